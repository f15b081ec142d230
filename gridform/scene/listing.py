"""A scene's loads and combinations as tables, for the report. Internal."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gridform.analysis.assembly.actions import read_actions
from gridform.errors import InputError
from gridform.geometry.loading import nodal_loads
from gridform.model.arrays import Floats
from gridform.model.result import Result, Table
from gridform.model.units import Units, number
from gridform.scene.places import SELECTORS, Places
from gridform.scene.plan import Plan
from gridform.scene.schema.base import Keys

_KINDS = {
    **dict.fromkeys(("per_area", "pressure", "atmosphere"), "pressure"),
    **dict.fromkeys(("per_length", "start", "end"), "per length"),
    "unit_weight": "unit weight",
    "level": "length",
    "force": "force",
    "moment": "moment",
    "displacement": "small length",
    "change": "degrees",
}
_MOST_LISTED = 8


def load_tables(plan: Plan, places: Places, result: Result) -> dict[str, Table]:
    """Return the tables ``loads`` and ``combinations``, if the scene has any of them."""
    book, units, rows = plan.book, Units(result.units), []
    permanent = plan.keys.checks.marked("permanent") if plan.keys.checks else []
    for case, loads in book.cases.items():
        total = _total(plan, places, result, case)
        named = {"case": case + " (permanent)" * (case in permanent)}
        sums = {f"total_{axis}": total[k] for k, axis in enumerate("xyz")}
        for given in [load.given() for load in loads] or [{}]:
            kind = given.pop("type", "").replace("_", " ")
            where = [f"{key}: {_text(given.pop(key), units)}" for key in SELECTORS if key in given]
            sizes = (
                f"{key.replace('_', ' ')} {_text(value, units, _KINDS.get(key, ''))}"
                for key, value in given.items()
            )
            row = named | {"load": kind}
            row |= {"size": "; ".join(sizes), "on": "; ".join(where) or "all" * bool(kind)}
            rows.append(row | (dict.fromkeys(sums, np.nan) if len(loads) > 1 else sums))
        if len(loads) > 1:
            rows.append(named | {"load": "total", "size": "", "on": ""} | sums)
    tables = {}
    if rows:
        caption = "The totals are those of each whole case, with no factor, before anything moves."
        tables["loads"] = Table({key: [row[key] for row in rows] for key in rows[0]}, caption)
    if book.combinations:
        states = {each.name: each.limit_state or "both" for each in plan.combinations()}
        columns = {
            "combination": list(book.combinations),
            "limit_state": [
                states.get(name, "") if name in result.cases else "not analysed"
                for name in book.combinations
            ],
            "sum": [_sum(factors) for factors in book.combinations.values()],
        }
        tables["combinations"] = Table(columns, "The prestress acts once in each, with no factor.")
    return tables


def _sum(factors: Mapping[str, float]) -> str:
    return " + ".join(f"{number(factor, 6)} × {case}" for case, factor in factors.items())


def _total(plan: Plan, places: Places, result: Result, case: str) -> Floats:
    """Return the resultant of a case, or NaN for one that was not used and cannot act here."""
    structure = result.structure
    try:
        if structure is None:
            net = result.form.network if result.form else plan.start
            return nodal_loads(net, plan.book.for_form(case, places)).sum(axis=0)
        actions = read_actions(structure, plan.loads(places, case))
    except InputError:
        return np.full(3, np.nan)
    spans = actions.on_beams
    rest = (1 - spans.at) * structure.network.lengths[spans.members]
    powers = np.column_stack([rest**2 / 2, rest, np.ones(len(rest))])
    along = np.einsum("kp,kpi,kij->j", powers, spans.jumps, structure.axes[spans.members])
    return actions.nodal[:, :3].sum(axis=0) + along


def _text(value: Any, units: Units, kind: str = "") -> str:
    """Write a key's value much as the scene has it."""
    if isinstance(value, Keys):
        value = value.given()
    if isinstance(value, dict):
        return ", ".join(f"{key} {_text(each, units, kind)}" for key, each in value.items())
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return units.write(value, kind, 6)
    if not isinstance(value, list):
        return str(value)
    plain = all(isinstance(each, float) for each in value)
    unit = units[kind]
    parts = [
        number(each * unit.factor, 6) if plain else _text(each, units, kind)
        for each in value[:_MOST_LISTED]
    ]
    more = f" and {len(value) - len(parts):,} more" * (len(value) > len(parts))
    return f"({', '.join(parts)}{more}) {unit.label * plain}".strip()
