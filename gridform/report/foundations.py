"""The envelope of reactions, for whoever designs the foundations."""

from collections.abc import Mapping

import numpy as np

from gridform.model.arrays import Floats, row_norms
from gridform.model.response import Response
from gridform.model.result import Result, Table
from gridform.model.units import Unit, Units
from gridform.report.cells import MOST_ROWS, Column, numbers, table, words
from gridform.report.drawings.numbering import Numbering
from gridform.report.markup import Html, joined, note, tag

_MOMENTS = ("mx", "my", "mz")
_STATES = {
    "ultimate": "Ultimate limit state",
    "service": "Service limit state",
    "": "Cases with no limit state of their own",
}


def reaction_envelope(cases: Mapping[str, Response], numbering: Numbering, units: Units) -> Html:
    """Return the extremes at each support, with each limit state kept apart."""
    parts, states = [], {each.limit_state for each in cases.values()}
    for state in (each for each in _STATES if each in states):
        own = {name: each for name, each in cases.items() if each.limit_state == state}
        parts += [tag("h3", _STATES[state])] * (states != {""})
        parts.append(_tables(own, numbering, units))
    lead = (
        "These are the forces of the supports on the structure: the foundation takes the opposite, "
        "and a negative z is uplift on it. The small number is the case that gives each extreme. "
        "Extremes from different cases do not act together; the table of reactions has those "
        "that do"
    )
    return joined([note(lead), *parts]) if parts else Html()


def final_reactions(reactions: Table, result: Result) -> Table:
    """Keep the rows of the load cases or the last form. Earlier supports may never be built."""
    kept = np.isin(reactions["case"], list(result.cases) or list(result.stages)[-1:])
    columns = {name: values[kept] for name, values in reactions.columns.items()}
    if not any(columns[name].any() for name in _MOMENTS if name in columns):
        columns = {name: values for name, values in columns.items() if name not in _MOMENTS}
    return Table(columns, reactions.caption)


def _tables(cases: Mapping[str, Response], numbering: Numbering, units: Units) -> Html:
    supports = np.flatnonzero(np.any([each.structure.supported for each in cases.values()], axis=0))
    rows = supports[:MOST_ROWS]
    forces = np.array([each.reactions[rows] for each in cases.values()])
    moments = np.array([each.reaction_moments[rows] for each in cases.values()])
    lead = [
        words("node", numbering.network.node_ids[rows]),
        words("drawing", (numbering.link("node", row) for row in rows)),
    ]
    key = "Cases: " + "; ".join(f"{number} {name}" for number, name in enumerate(cases, 1))
    if len(rows) < len(supports):
        key += f". These are the first {len(rows):,} of {len(supports):,} supports"
    columns = _extremes(forces, "", units["force"])
    columns += [
        _extreme("greatest horizontal", row_norms(forces[..., :2]), 1, units["force"], forces),
        _extreme("greatest resultant", row_norms(forces), 1, units["force"], forces),
    ]
    found = [table(lead + columns, key)]
    if np.abs(moments).max(initial=0.0) > 1e-9 * numbering.network.size * np.abs(forces).max(
        initial=0
    ):
        found.append(table(lead + _extremes(moments, "M", units["moment"]), "Moments"))
    return joined(found)


def _extremes(values: Floats, stem: str, unit: Unit) -> list[Column]:
    return [
        _extreme(f"{word} {stem}{axis}", values[..., place], sign, unit, values)
        for place, axis in enumerate("xyz")
        for word, sign in (("least", -1), ("greatest", 1))
    ]


def _extreme(heading: str, values: Floats, sign: int, unit: Unit, among: Floats) -> Column:
    which = (sign * values).argmax(axis=0)
    column = numbers(heading, values[which, np.arange(len(which))], unit, among)
    differ = np.ptp(values, axis=0) > 1e-7 * np.abs(among).max(initial=0.0)
    marks = np.where(differ, (which + 1).astype(str), "\u2007").tolist()
    cells = [Html(f"{a}<sub>{b}</sub>") for a, b in zip(column.cells, marks, strict=True)]
    return column._replace(cells=cells)
