"""The stiffness method, for one load or for cases and their combinations."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from gridform.analysis import handover
from gridform.analysis.assembly.actions import follows, read_actions
from gridform.analysis.assembly.erected import state_at
from gridform.analysis.assembly.loading import Load
from gridform.analysis.assembly.mesh import Mesh
from gridform.analysis.assembly.plane import find_plane
from gridform.analysis.assembly.state import State
from gridform.analysis.assembly.system import System
from gridform.analysis.responses import amended, respond
from gridform.analysis.solvers.first_order import FirstOrder
from gridform.analysis.solvers.newton import newton
from gridform.analysis.solvers.refinement import DIVISIONS, refined
from gridform.analysis.solvers.stepping import approach
from gridform.analysis.solvers.tangent import Tangent
from gridform.errors import GridformError, InputError, StabilityError, suggest
from gridform.model.actions import Actions, Following, combine
from gridform.model.arrays import Indices, as_count, as_flag
from gridform.model.cases import Combination, LoadCase
from gridform.model.limits import require_node_count
from gridform.model.progress import Progress, ProgressCallback, as_callback
from gridform.model.response import Response
from gridform.model.structure import Structure, require_structure

_BATCH = 20
_Key = tuple[int, bytes, tuple[Any, ...]]


def analyze(
    structure: Structure,
    loads: Any = None,
    nonlinear: bool = True,
    *,
    divisions: int | None = None,
    progress: ProgressCallback | None = None,
) -> Response:
    """Find the displacements and forces of a structure under one load.

    Args:
        structure: What to analyse.
        loads: The whole load, not a change from the design load: nodal forces (one vector or
            (n, 3)), any load object, a ``LoadCase``, or a list of these. Loads keep the size and
            direction that they have on the drawn shape.
        nonlinear: Whether equilibrium is found in the displaced shape, or by first-order theory.
            Cables go slack in both.
        divisions: The number of elements in each beam, for large displacements. By default
            there are 8, and more where the forces ask for them.
        progress: Called after each load step.

    Raises:
        MechanismError: The structure can move without resistance.
        StabilityError: It snaps through or buckles before the whole load is on.
    """
    solver = _Solver(require_structure(structure), nonlinear, divisions)
    progress = as_callback(progress)
    case = loads.name if isinstance(loads, LoadCase) else ""
    return solver.solve(read_actions(structure, loads), case, progress)


def analyze_cases(
    structure: Structure,
    cases: Mapping[str, Any] | Sequence[LoadCase],
    combinations: Mapping[str, Mapping[str, float]] | Sequence[Combination] = (),
    *,
    nonlinear: bool = True,
    divisions: int | None = None,
    progress: ProgressCallback | None = None,
) -> dict[str, Response]:
    """Analyse each combination or, if there is none, each load case.

    A combination is solved as one load, never by adding results. ``cases`` may be a dict of
    loads by name, and ``combinations`` a dict of factors by name. First-order theory factors
    the stiffness once for all.
    """
    solver = _Solver(require_structure(structure), nonlinear, divisions)
    progress = as_callback(progress)
    loads = {}
    for case in named(cases, LoadCase, "cases"):
        with _in_case(case.name):
            loads[case.name] = read_actions(structure, case)
    listed = named(combinations, Combination, "combinations")
    combined = {each.name: _combined(structure, each, loads) for each in listed}
    wanted, responses = combined or loads, {}
    for done, (name, actions) in enumerate(wanted.items()):

        def report(step: Progress, done: int = done, name: str = name) -> None:
            share = (done + step.fraction) / len(wanted)
            progress(replace(step, task=f"Analysing {name}", fraction=share))

        report(Progress("", 0, 0.0))
        if not nonlinear and not done % _BATCH:
            solver.begin(list(wanted.values())[done : done + _BATCH])
        with _in_case(name):
            responses[name] = solver.solve(actions, name, report)
    for each in listed:
        responses[each.name] = amended(responses[each.name], limit_state=each.limit_state)
    return responses


def build_system(
    structure: Structure, actions: Actions | None, nonlinear: bool, divisions: int = DIVISIONS
) -> System:
    """Return the elements and unknowns for a load."""
    divisions = as_count(divisions, "divisions")
    require_node_count(int(structure.beams.sum()) * divisions, "The divided structure")
    erected = structure.erected
    if structure.membranes and not nonlinear:
        raise InputError(
            "Cloth carries a load by changing its shape, which first-order theory leaves out. "
            "Analyse it nonlinearly."
        )
    if actions is not None and actions.fluids and not nonlinear:
        raise InputError(
            "Water and sealed air act by how the faces move, which first-order theory leaves out. "
            "Analyse them nonlinearly."
        )
    if erected and not nonlinear:
        moved = np.concatenate([erected.moves, erected.beam_moves.reshape(-1, 6)])[:, :3]
        if np.abs(moved).max() > structure.network.size / 50:
            raise InputError(
                "The prestress takes this structure far from its drawing, where first-order theory "
                "means nothing. Analyse it nonlinearly."
            )
    following = follows(structure, actions) if nonlinear else Following()
    mesh = Mesh(
        structure, divisions if nonlinear else 1, first_order=not nonlinear, following=following
    )
    return System(mesh, find_plane(structure, actions), nonlinear=nonlinear)


def drawn_state(system: System, actions: Actions) -> State:
    """Return the prestressed structure under its design loads, cut for ``actions`` too."""
    structure = system.mesh.structure
    erected = structure.erected
    design = erected.loads if erected else read_actions(structure, structure.design_loads)
    load = Load.of(system.freedoms, combine([(1.0, design), (0.0, actions)]))
    if erected is None:
        return State.drawn(system, load)
    state = state_at(system, load, erected.moves, erected.beam_moves)
    # Carried to other points, stiff members are strained by far more than their forces.
    most = np.abs(erected.forces).sum() + np.abs(design.nodal[:, :3]).sum()
    rough = structure._sliding.any() or np.abs(state.elastic / system.mesh.units).max() > 10 * most
    guess = np.where(
        structure._sliding[system.mesh.members], np.abs(erected.forces).max(), state.elastic
    )
    guess = np.where(structure.beams[system.mesh.members], 0.0, guess) if rough else state.elastic
    return newton(state, guess) or state


class _Solver:
    """Keeps what several loads on one structure can share."""

    def __init__(self, structure: Structure, nonlinear: bool, divisions: int | None) -> None:
        self.structure, self.nonlinear = structure, as_flag(nonlinear, "nonlinear")
        self.divisions = None if divisions is None else as_count(divisions, "divisions")
        self._systems: dict[_Key, System] = {}
        self._first_order: dict[_Key, FirstOrder] = {}
        self._begun: dict[Actions, State] = {}

    def solve(self, actions: Actions, case: str, progress: ProgressCallback | None) -> Response:
        response = self._respond(actions, case, progress)
        structure, notes = self.structure, self._hand_over
        if not notes and handover.is_design_load(structure, actions, response):
            notes = handover.changed_prestress(response)
        if self._along_edge.size:
            notes = notes + handover.share_of_reactions(
                structure.network, response.forces, self._along_edge
            )
        return amended(response, notes=(*response.notes, *notes)) if notes else response

    @cached_property
    def _along_edge(self) -> Indices:
        """The prestressed rods and cables that run between two supports."""
        structure = self.structure
        plain = ~(structure._bending | structure._sliding) & (structure.prestress != 0)
        edge = structure.network.between_supports if plain.any() else np.zeros(0, dtype=np.intp)
        return edge[plain[edge]]

    @cached_property
    def _hand_over(self) -> list[str]:
        """The note on a form that the structure's own supports do not hold as it was found."""
        if (left := handover.unbalanced_forces(self.structure)) is None:
            return []
        design = read_actions(self.structure, self.structure.design_loads)
        try:
            return handover.changed_prestress(self._respond(design, "", None, quiet=True))
        except GridformError:
            return handover.unheld_prestress(self.structure, left)

    def _respond(
        self, actions: Actions, case: str, progress: ProgressCallback | None, quiet: bool = False
    ) -> Response:
        if self.nonlinear:
            found, failure = refined(
                partial(self._approach, actions, progress), self.structure, self.divisions
            )
            if failure is not None:
                raise failure
            return respond(found, case, partial=quiet)
        key, load = self._placed(actions)
        solver = self._first_order[key]
        taut = self._begun.pop(actions, None) or solver.taut_states([load])[0]
        return respond(solver.solve(taut), case, whole=solver.whole, partial=quiet)

    def _approach(
        self, actions: Actions, progress: ProgressCallback | None, divisions: int
    ) -> tuple[Tangent, StabilityError | None]:
        key, load = self._placed(actions, divisions)
        return approach(drawn_state(self._systems[key], actions), load, progress)

    def begin(self, batch: Sequence[Actions]) -> None:
        """Take the first step of several first-order solves together, which is much faster."""
        # A fault is met again, and named by its case, when that case is solved.
        with suppress(GridformError):
            placed = {actions: self._placed(actions) for actions in batch}
            for key, solver in self._first_order.items():
                if alike := [actions for actions in batch if placed[actions][0] == key]:
                    states = solver.taut_states([placed[actions][1] for actions in alike])
                    self._begun.update(zip(alike, states, strict=True))

    def _placed(self, actions: Actions, divisions: int = 1) -> tuple[_Key, Load]:
        """Return the key of the system that takes a load, and the load on it."""
        plane = find_plane(self.structure, actions)
        key = (
            divisions,
            b"" if plane is None else plane.tobytes(),
            follows(self.structure, actions).key if self.nonlinear else (),
        )
        if key not in self._systems:
            self._systems[key] = build_system(self.structure, actions, self.nonlinear, divisions)
        load = Load.of(self._systems[key].freedoms, actions)
        if not self.nonlinear and key not in self._first_order:
            self._first_order[key] = FirstOrder(self._systems[key], load)
        return key, load


def named(given: Any, kind: Any, what: str) -> list[Any]:
    """Return load cases or combinations as a list, each name once."""
    items = [kind(*pair) for pair in given.items()] if isinstance(given, Mapping) else given
    if not isinstance(items, Sequence) or not all(isinstance(each, kind) for each in items):
        raise InputError(f"{what} must be a list of {kind.__name__}, or a dict by name.")
    names = [each.name for each in items]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{what} holds the name {name!r} twice.")
    return list(items)


def _combined(structure: Structure, combination: Combination, loads: dict[str, Actions]) -> Actions:
    for name in combination.factors:
        if name not in loads:
            raise InputError(
                f"Combination {combination.name!r} names the load case {name!r}, which is not "
                f"given. {suggest(name, loads)}"
            )
    parts = [(factor, loads[name]) for name, factor in combination.factors.items()]
    return combine(parts) if parts else read_actions(structure, None)


@contextmanager
def _in_case(name: str) -> Iterator[None]:
    try:
        yield
    except GridformError as error:
        error.args = (f"Case {name!r}: {error}",)
        raise
