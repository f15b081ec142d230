"""One self-contained page that shows a result."""

from base64 import b64encode
from collections.abc import Callable, Mapping, Sequence
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np

import gridform
from gridform.model.arrays import row_norms
from gridform.model.equilibrium import Equilibrium
from gridform.model.response import Response
from gridform.model.result import Result, Table
from gridform.report.summary import number, summarise, verdict_paragraph

_MOST_ROWS = 2000
_MOST_SCENE_CHARACTERS = 100_000
_OWN_SECTIONS = {
    "nodes",
    "members",
    "reactions",
    "springs",
    "beam_forces",
    "cutting_list",
    "checks",
}
# Lengths are cut to a finer tolerance than forces are known to.
_PRECISE = {
    "rest_length",
    "length",
    "stressed_length",
    "unstressed_length",
    "cut_length",
    "mark",
    "stressed_distance",
}


class _Shown(NamedTuple):
    caption: str
    headers: list[str]
    numeric: list[bool]
    rows: list[tuple[str, ...]]
    total: int


def render_report(
    result: Result,
    builders: Mapping[str, Callable[[], Table]],
    pictures: Sequence[tuple[str, bytes]],
    no_pictures: str,
) -> str:
    """Return the page, given its tables by name, and captioned PNG pictures or why it has none."""
    from jinja2 import Environment, StrictUndefined

    from gridform.report.charts import convergence_chart, table_chart

    states: dict[str, Equilibrium | Response] = {**result.stages, **result.cases}
    histories = {name: form.history for name, form in result.stages.items() if len(form.history)}
    studies = {name: build() for name, build in builders.items() if name not in _OWN_SECTIONS}
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["base64"] = lambda content: b64encode(content).decode()
    template = environment.from_string((files(__package__) / "report.html").read_text("utf-8"))
    return template.render(
        result=result,
        version=gridform.__version__,
        verdict=verdict_paragraph(result),
        summary=summarise(result),
        pictures=pictures,
        no_pictures=no_pictures,
        convergence=convergence_chart(histories) if histories else None,
        balance=shown(_balance(states)) if states else None,
        extremes=shown(_extremes(states)) if states else None,
        tables={
            name: shown(builders[name]())
            for name in ("reactions", "springs", "cutting_list")
            if name in builders
        },
        studies=[(name, shown(table), table_chart(table)) for name, table in studies.items()],
        scene=result.scene[:_MOST_SCENE_CHARACTERS],
        scene_is_cut=len(result.scene) > _MOST_SCENE_CHARACTERS,
    )


def shown(table: Table, most: int = _MOST_ROWS) -> _Shown:
    """Write a table's first rows as text."""
    columns = [_cells(name, column[:most]) for name, column in table.columns.items()]
    return _Shown(
        table.caption,
        [name.replace("_", " ") for name in table.columns],
        [column.dtype.kind in "if" for column in table.columns.values()],
        list(zip(*columns, strict=True)),
        len(table),
    )


def _cells(name: str, column: Any) -> list[str]:
    if column.dtype.kind == "b":
        return ["yes" if cell else "no" for cell in column]
    if column.dtype.kind != "f":
        return [str(cell) for cell in column]
    largest = np.abs(column[np.isfinite(column)]).max(initial=0.0)
    if name in _PRECISE and largest:
        decimals = max(0, 5 - int(np.log10(largest)))
        return [f"{cell:.{decimals}f}" for cell in column]
    cleaned = np.where(np.abs(column) < 1e-11 * largest, 0.0, column)
    return ["" if np.isnan(cell) else number(cell) for cell in cleaned]


def _balance(states: Mapping[str, Equilibrium | Response]) -> Table:
    def totals(state: Equilibrium | Response) -> np.ndarray:
        sums = np.array([state.loads.sum(axis=0), state.reactions.sum(axis=0)])
        return np.where(np.abs(sums) < 1e-9 * np.abs(state.reactions).sum(), 0.0, sums)

    loads, reactions = np.swapaxes([totals(state) for state in states.values()], 0, 1)
    columns: dict[str, Any] = {"case": list(states), "method": [s.method for s in states.values()]}
    columns |= {f"load {axis}": loads[:, place] for place, axis in enumerate("xyz")}
    columns |= {f"reaction {axis}": reactions[:, place] for place, axis in enumerate("xyz")}
    artificial = [getattr(state, "artificial_share", 0.0) for state in states.values()]
    columns["artificial share"] = artificial
    columns["residual"] = [f"{state.residual:.1e}" for state in states.values()]
    return Table(
        columns,
        "Total loads and reactions. The residual is the largest force left over at any node, and "
        "the artificial share the largest force that a condition adds, each over the largest "
        "member force or load.",
    )


def _extremes(states: Mapping[str, Equilibrium | Response]) -> Table:
    rows = []
    for name, state in states.items():
        net = state.network if isinstance(state, Equilibrium) else state.structure.network
        if not len(net.edges):
            continue
        reactions = row_norms(state.reactions)
        rows.append(
            {
                "case": name,
                "greatest force": state.forces.max(),
                "in": net.name_members(state.forces.argmax()),
                "least force": state.forces.min(),
                "in ": net.name_members(state.forces.argmin()),
                "greatest reaction": reactions.max(),
                "at": net.name_nodes(reactions.argmax()),
            }
        )
    columns = {key: [row[key] for row in rows] for key in (rows[0] if rows else ())}
    return Table(columns, "Axial forces; tension is positive.")
