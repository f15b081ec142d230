"""Choose the lightest sections that pass the checks."""

import inspect
import logging
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gridform.analysis.responses import quietly
from gridform.analysis.stiffness import analyze_cases, named
from gridform.design.checks import check
from gridform.design.choices import Group, read_choices, with_sections
from gridform.design.members.stresses import Stresses
from gridform.design.search import Design, Search
from gridform.design.strength import stress_check
from gridform.errors import (
    EquilibriumError,
    GridformError,
    InputError,
    SizingError,
    StabilityError,
    suggest,
)
from gridform.model.assessment import Check, Checks
from gridform.model.cases import Combination, LoadCase
from gridform.model.progress import Progress, ProgressCallback, as_callback
from gridform.model.result import Table
from gridform.model.sections import Section
from gridform.model.structure import Structure, require_structure

_log = logging.getLogger(__name__)
# A failure with no utilisation ranks behind any that has one.
_COLLAPSE = 1e6


def size_members(
    structure: Structure,
    cases: Mapping[str, Any] | Sequence[LoadCase],
    choices: Mapping[Any, Sequence[Section]],
    combinations: Mapping[str, Mapping[str, float]] | Sequence[Combination] = (),
    *,
    nonlinear: bool = True,
    divisions: int | None = None,
    progress: ProgressCallback | None = None,
    **checks: Any,
) -> Structure:
    """Give each group of members the lightest of its sections with which no check fails.

    Each trial is analysed and checked in full, with its own weight, and with rest lengths that
    keep the prestress. No group of the result can be made lighter on its own. A section that
    leaves its own members unexamined is not chosen.

    Args:
        cases, combinations, nonlinear, divisions: As for ``analyze_cases``.
        choices: Sections to choose from, by member group or indices. A member of several groups
            goes with the last.
        **checks: The keywords of ``check``.

    Raises:
        SizingError: No choice passes. It names the group and the check.
    """
    groups = read_choices(require_structure(structure), choices)
    known = list(inspect.signature(check).parameters)[1:]
    for key in checks.keys() - set(known):
        raise InputError(f"size_members takes no {key!r}. {suggest(key, known)}")
    rated = any(each.breaking_load for group in groups for each in group.sections)
    if rated and checks.get("cable_factor") is None:
        raise InputError("Sections with a breaking load need a cable_factor to be sized by.")
    listed = named(cases, LoadCase, "cases"), named(combinations, Combination, "combinations")
    if not listed[0]:
        raise InputError("Sizing needs at least one load case.")
    analysis = {"nonlinear": nonlinear, "divisions": divisions}
    trials = _Trials(structure, groups, *listed, analysis, checks, as_callback(progress))
    with quietly():
        design = Search(groups, trials.excess, trials.culprits).lightest()
        outcome = trials.outcome(design)
    if outcome.excess:
        raise trials.refusal(design)
    for gap in dict.fromkeys(outcome.gaps):
        _log.warning("The sized structure is not examined in full. %s", gap)
    return trials.built(design)


def sizes_table(structure: Structure, choices: Mapping[Any, Sequence[Section]]) -> Table:
    """List the section that each group of a sized structure has."""
    groups, lengths = read_choices(structure, choices), structure.network.lengths
    weights = structure.section_values("area") * structure.section_values("unit_weight") * lengths
    sections = [structure.sections[structure.section_index[each.members[0]]] for each in groups]
    columns = {
        "group": [each.name for each in groups],
        "section": [each._label for each in sections],
        "members": [len(each.members) for each in groups],
        "total_length": [lengths[each.members].sum() for each in groups],
        "weight": [weights[each.members].sum() for each in groups],
    }
    chosen = (f"{group.name}: {each._label}" for group, each in zip(groups, sections, strict=True))
    return Table(columns, f"The lightest that pass. {'; '.join(chosen)}.")


class _Outcome(NamedTuple):
    """A trial. ``excess`` is 0 if it passes, and grows with how badly it fails."""

    excess: float = 0.0
    reason: str = ""
    members: Sequence[int] = ()
    gaps: Sequence[str] = ()


class _Trials:
    def __init__(
        self,
        structure: Structure,
        groups: list[Group],
        cases: list[LoadCase],
        combinations: list[Combination],
        analysis: dict[str, Any],
        checks: dict[str, Any],
        progress: ProgressCallback,
    ) -> None:
        self._structure, self._groups, self._progress = structure, groups, progress
        self._runs: list[tuple[list[LoadCase], list[Combination]]] = [
            (cases, [each]) for each in combinations
        ] or [([each], []) for each in cases]
        self._analysis, self._checks = analysis, checks
        self._outcomes: dict[Design, _Outcome] = {}
        self._sized = np.concatenate([group.members for group in groups])

    def built(self, design: Design) -> Structure:
        return with_sections(self._structure, self._groups, design)

    def excess(self, design: Design) -> float:
        return self.outcome(design).excess

    def culprits(self, design: Design) -> list[int]:
        """Return the groups that hold the members that fail."""
        members = self.outcome(design).members
        return [n for n, group in enumerate(self._groups) if np.isin(group.members, members).any()]

    def outcome(self, design: Design) -> _Outcome:
        if design not in self._outcomes:
            done = len(self._outcomes)
            self._progress(Progress("Sizing", done, done / (done + 5 * len(design))))
            try:
                self._outcomes[design] = self._tried(self.built(design))
            except (StabilityError, EquilibriumError) as error:
                self._outcomes[design] = _Outcome(3 * _COLLAPSE, str(error))
        return self._outcomes[design]

    def refusal(self, design: Design) -> SizingError:
        outcome = self.outcome(design)
        blamed = self.culprits(design) or range(len(design))
        names = ", ".join(
            f"{self._groups[n].name!r} ({self._groups[n].sections[design[n]]._label})"
            for n in blamed
        )
        advice = "Offer other sections, or change the structure."
        if len(outcome.members) and not self.culprits(design):
            advice = "Those members are in no group of choices: add them, or make them stronger."
        return SizingError(
            f"No choice of sections passes. The best found for group{'s' * (len(blamed) > 1)} "
            f"{names} leaves this. {outcome.reason} {advice}",
            members=outcome.members,
            state=self.built(design) if outcome.excess < 3 * _COLLAPSE else self._structure,
        )

    def _tried(self, structure: Structure) -> _Outcome:
        gaps: list[str] = []
        for place, run in enumerate(self._runs):
            outcome = self._checked(structure, *run)
            if outcome.excess:
                # What failed once will most likely fail the next trial too.
                self._runs.insert(0, self._runs.pop(place))
                return outcome
            gaps += outcome.gaps
        return _Outcome(gaps=gaps)

    def _checked(
        self, structure: Structure, cases: list[LoadCase], combinations: list[Combination]
    ) -> _Outcome:
        try:
            ((name, response),) = analyze_cases(
                structure, cases, combinations, **self._analysis
            ).items()
        except InputError:
            raise
        except GridformError as error:
            share = error.factor or 0.0 if isinstance(error, StabilityError) else 0.0
            return _Outcome(_COLLAPSE * (2 - share), f"It fails the check of stability. {error}")
        # Most trials that fail are overstressed, which is far quicker to see than their reserve.
        state = self._checks.get("limit_state") or response.limit_state
        checks = Checks(name, () if state == "service" else (stress_check(Stresses(response)),))
        if checks.passed:
            checks = check(response, **self._checks)
        faults = [each for each in checks.items if self._is_fault(each)]
        if not faults:
            return _Outcome(gaps=checks.gaps)
        worst = max(faults, key=_excess)
        members = np.concatenate([self._at_fault(each) for each in faults])
        verb = "fails" if worst.passed is False else "cannot pass"
        reason = f"Case {name!r} {verb} the check of {worst.name}: {worst.message}"
        return _Outcome(_excess(worst), reason, members.tolist())

    def _is_fault(self, item: Check) -> bool:
        return item.passed is False or bool(np.isin(item.unexamined, self._sized).any())

    def _at_fault(self, item: Check) -> np.ndarray:
        failed = (
            item.failed if item.applies_to == "member" and item.name != "slack" else item.failed[:0]
        )
        return np.append(failed, item.unexamined[np.isin(item.unexamined, self._sized)])


def _excess(item: Check) -> float:
    return (
        min(max(item.utilisation or 1.0, 1.0), _COLLAPSE) if item.name != "stability" else _COLLAPSE
    )
