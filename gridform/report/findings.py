"""The checks, what governs each of them, the extreme forces and the balance of loads."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from gridform.model.arrays import row_norms
from gridform.model.assessment import Check
from gridform.model.equilibrium import Equilibrium
from gridform.model.network import Network
from gridform.model.response import Response
from gridform.model.result import Result
from gridform.model.units import Units, number
from gridform.report.cells import Column, numbers, table, utilisations, words
from gridform.report.drawings.numbering import Numbering
from gridform.report.figures import axial_ranges
from gridform.report.markup import Html, tag
from gridform.report.wording import with_units

State = Equilibrium | Response
_MOST_TIES = 1000
_VERDICTS = {
    True: tag("span", "passed", kind="passed"),
    None: tag("span", "not\u00a0checked", kind="incomplete"),
    False: tag("span", "FAILED", kind="failed"),
}


class Worst(NamedTuple):
    """The case in which a check comes out worst, and the member, node or face that governs it."""

    case: str
    check: Check
    item: tuple[str, int] | None


def worst_checks(result: Result, net: Network | None) -> list[Worst]:
    """Return an entry for each kind of check. A gap in any case outranks every pass."""
    by_name: dict[str, list[Worst]] = {}
    for case, checks in result.checks.items():
        for check in checks.items:
            item = _governing_item(check, net) if net else None
            by_name.setdefault(check.name, []).append(Worst(case, check, item))
    ranks = {True: 0, None: 1, False: 2}

    def rank(each: Worst) -> tuple[int, float, float]:
        check = each.check
        return ranks[check.passed], check.utilisation or 0.0, np.nansum(check.values)

    return [max(listed, key=rank) for listed in by_name.values()]


def governing_table(worst: list[Worst], numbering: Numbering | None, units: Units) -> Html:
    """Return each check's worst case, with the place of its governing item on the drawings."""
    items = [each.item if numbering else None for each in worst]
    columns = [
        words("check", (each.check.name for each in worst)),
        words("verdict", (_VERDICTS[each.check.passed] for each in worst)),
        utilisations(each.check.utilisation for each in worst),
        words("case", (each.case for each in worst)),
        words("governed by", (numbering.name(*i) if numbering and i else "" for i in items)),
        words("drawing", (numbering.link(*i) if numbering and i else "" for i in items)),
        words("finding", (with_units(each.check.message, units) for each in worst)),
    ]
    return table(columns, "The worst case of each check. A utilisation above 1 fails")


def checks_table(result: Result, units: Units) -> Html:
    """Return every check of every case."""
    rows = [
        (case * (not place), check)
        for case, checks in result.checks.items()
        for place, check in enumerate(checks.items)
    ]
    return table(
        [
            words("case", (case for case, _ in rows)),
            words("check", (check.name for _, check in rows)),
            words("verdict", (_VERDICTS[check.passed] for _, check in rows)),
            utilisations(check.utilisation for _, check in rows),
            words("finding", (with_units(check.message, units) for _, check in rows)),
        ]
    )


def extremes_table(states: Mapping[str, State], units: Units) -> Html:
    """Return the greatest and least axial force and the greatest reaction of each state."""
    rows: list[tuple[Any, ...]] = []
    for name, state in states.items():
        net, reactions = network_of(state), row_norms(state.reactions)
        row: list[Any] = [name]
        for pick, forces in zip((np.argmax, np.argmin), axial_ranges(state)[::-1], strict=True):
            row += (
                [forces[pick(forces)], net.member_ids[pick(forces)]]
                if forces.size
                else [np.nan, ""]
            )
        rows.append((*row, reactions.max(), net.node_ids[reactions.argmax()]))
    if not rows:
        return Html()
    names, greatest, first, least, second, reaction, node = zip(*rows, strict=True)
    force, among = units["force"], [greatest, least, reaction]
    columns = [
        words("case", names),
        numbers("greatest force", greatest, force, among),
        words("in member", first),
        numbers("least force", least, force, among),
        words("in member", second),
        numbers("greatest reaction", reaction, force, among),
        words("at node", node),
    ]
    return table(columns, "Axial forces anywhere along the members; tension is positive")


def balance_table(states: Mapping[str, State], units: Units) -> Html:
    """Return the totals of each state along each axis that has any, so that each row sums to 0."""
    rows = []
    for name, state in states.items():
        added = state.constraint_forces if isinstance(state, Equilibrium) else 0 * state.loads
        parts = np.array([state.loads, added, state.reactions])
        sums = np.vstack([parts.sum(axis=1), parts.sum(axis=(0, 1))])
        noise = 1e-7 * max(np.abs(parts).sum(), np.abs(state.forces).max(initial=0.0))
        sums = np.where(np.abs(sums) <= noise, 0.0, sums)
        share = getattr(state, "artificial_share", 0.0)
        about = name, state.method, f"{share:.2%}" * (share > 1e-8), number(state.residual, 1)
        for place, axis in enumerate(np.flatnonzero(np.abs(sums).sum(axis=0) + np.eye(3)[2])):
            rows.append((*(each * (not place) for each in about), "xyz"[axis], sums[:, axis]))
    if not rows:
        return Html()
    names, methods, shares, residuals, axes, totals = zip(*rows, strict=True)
    headings = ("loads", "artificial forces", "reactions", "sum")
    columns = [words("case", names), words("method", methods), words("axis", axes)]
    for heading, values in zip(headings, np.transpose(totals), strict=True):
        columns.append(numbers(heading, values, units["force"], totals))
    columns += [Column("artificial share", shares, True), Column("residual", residuals, True)]
    return table(
        columns,
        "Artificial forces are those that a form's conditions add, and that no member gives. "
        + "Their share is the largest of them over the largest member force or load. " * any(shares)
        + "The residual is the largest force left over at any node, over the largest member force "
        "or load",
    )


def network_of(state: State) -> Network:
    """Return the net of a form, or that of a response before it moved."""
    return state.network if isinstance(state, Equilibrium) else state.structure.network


def _governing_item(check: Check, net: Network) -> tuple[str, int] | None:
    """Return what the finding names, among the items that are used as much as any."""
    if check.applies_to == "structure" or not (check.failed.size or check.utilisation):
        return None
    ratios = np.nan_to_num(check.values, nan=-1.0)
    if not (rows := np.flatnonzero(ratios >= ratios.max(initial=0.0) * (1 - 1e-5))).size:
        return None
    named = {}
    if check.applies_to == "member":
        named = {net.name_members(row): ("member", row) for row in rows[:_MOST_TIES].tolist()}
    elif check.applies_to == "node":
        # The sag of a member is charged to one of its nodes.
        joined = np.flatnonzero(np.isin(net.edges, rows).any(axis=1))[:_MOST_TIES]
        named = {net.name_members(row): ("member", row) for row in joined.tolist()}
        named |= {f"{net.name_nodes(row)} ": ("node", row) for row in rows[:_MOST_TIES].tolist()}
    elif check.applies_to == "face":
        named = {f"face {row} ": ("face", row) for row in rows[:_MOST_TIES].tolist()}
    found = (item for name, item in named.items() if name[1:] in check.message)
    return next(found, (check.applies_to, int(rows[0])))
