"""The report's charts, as plain SVG."""

from collections.abc import Mapping

import numpy as np

from gridform.model.arrays import Floats
from gridform.model.result import Table
from gridform.model.units import Units, number
from gridform.report import svg
from gridform.report.cells import unit_of
from gridform.report.markup import Html, tag

_COLOURS = ("#1f6fb4", "#e2701a", "#2c9a48", "#c62f3a", "#8558b8", "#7d5a48", "#d062b0", "#667085")
_LEFT, _TOP, _WIDTH, _HEIGHT = 22.0, 4.0, 116.0, 56.0
_MOST_POINTS = 2000


def convergence_chart(histories: Mapping[str, Floats]) -> Html:
    """Draw each stage's error against its steps."""
    curves = {
        name: (np.arange(1, len(errors) + 1), np.log10(np.clip(errors, 1e-17, 1e17)))
        for name, errors in histories.items()
    }
    return _chart(curves, "step", "solver's error", logarithmic=True)


def table_chart(table: Table, units: Units) -> Html:
    """Draw a table that asks for it."""
    if table.plot is None:
        return Html()
    across, ups = table.plot
    if any(table[name].dtype.kind not in "if" for name in (across, *ups)):
        return Html()

    def title(name: str) -> str:
        return unit_of(name, units).heading(name.replace("_", " "))

    def shown(name: str) -> Floats:
        factor = unit_of(name, units).factor
        return table[name] if factor == 1 else table[name] * factor

    curves = {title(name): (shown(across), shown(name)) for name in ups}
    return _chart(curves, title(across), title(ups[0]) if len(ups) == 1 else "")


def _chart(
    curves: Mapping[str, tuple[np.ndarray, Floats]], across: str, up: str, logarithmic: bool = False
) -> Html:
    points = [np.column_stack(each).astype(float) for each in curves.values()]
    points = [each[np.isfinite(each).all(axis=1)] for each in points]
    if not any(map(len, points)):
        return Html()
    low, high = np.vstack(points).min(axis=0), np.vstack(points).max(axis=0)
    spare = np.where(high > low, 0.04 * (high - low), np.abs(low) / 10 + 1.0 * (low == 0))
    low, high = low - spare, high + spare
    scale = np.array([_WIDTH, -_HEIGHT]) / (high - low)
    corner = np.array([_LEFT, _TOP + _HEIGHT])
    whole = all(x.dtype.kind == "i" for x, _ in curves.values())
    parts, grid = [], []
    for value in svg.round_values(low[0], high[0], 7, least_step=float(whole)):
        x = _LEFT + (value - low[0]) * scale[0]
        grid.append([[x, _TOP], [x, corner[1]]])
        parts.append(svg.text(number(value, 7), x, corner[1] + 3))
    for value in svg.round_values(low[1], high[1], 6, least_step=float(logarithmic)):
        y = corner[1] + (value - low[1]) * scale[1]
        grid.append([[_LEFT, y], [_LEFT + _WIDTH, y]])
        label = f"1e{value:.0f}" if logarithmic else number(value, 7)
        parts.append(svg.text(label, _LEFT - 1.5, y, "end"))
    parts += [svg.lines(np.array(grid), "rule"), svg.box(_LEFT, _TOP, _WIDTH, _HEIGHT, "frame")]
    parts.append(svg.text(across, _LEFT + _WIDTH / 2, corner[1] + 8))
    parts.append(svg.text(up, 3, _TOP + _HEIGHT / 2, angle=-90))
    for place, (name, own) in enumerate(zip(curves, points, strict=True)):
        colour, seen = _COLOURS[place % len(_COLOURS)], corner + (own - low) * scale
        if len(seen) > _MOST_POINTS:
            seen = seen[np.linspace(0, len(seen) - 1, _MOST_POINTS).astype(np.intp)]
        parts.append(svg.lines(np.stack([seen[:-1], seen[1:]], axis=1), "curve", stroke=colour))
        parts.append(svg.dots(seen[: len(seen) * (len(seen) <= 60)], "point", stroke=colour))
        if (logarithmic or len(curves) > 1) and place < 16:
            x, y = _LEFT + _WIDTH + 3, _TOP + 2 + 4 * place
            parts.append(svg.lines(np.array([[[x, y], [x + 5, y]]]), "curve", stroke=colour))
            parts.append(svg.text(name, x + 6.5, y, "start"))
    return tag("figure", svg.sheet(parts, corner[1] + 11, f"{up} against {across}".strip()))
