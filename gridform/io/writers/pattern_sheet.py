"""Draw patterns as lines and words on layers, for any format: panels, key plan and table."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from gridform.model.arrays import Floats, row_norms
from gridform.model.patterns import Panel, Patterns
from gridform.model.triangulation import doubled_areas
from gridform.model.units import number

# The width of a letter over its height, at most about.
_LETTER = 0.85
# The directions that are right and up in each view.
_VIEWS = {
    "above": [[1, 0, 0], [0, 1, 0]],
    "below": [[-1, 0, 0], [0, 1, 0]],
    "+x": [[0, 1, 0], [0, 0, 1]],
    "+y": [[-1, 0, 0], [0, 0, 1]],
    "-x": [[0, -1, 0], [0, 0, 1]],
    "-y": [[1, 0, 0], [0, 0, 1]],
}


class Stroke(NamedTuple):
    """A line through points."""

    layer: str
    points: Floats
    closed: bool = False


class Words(NamedTuple):
    """Text with the height of its capitals, centred on a point or starting there."""

    layer: str
    text: str
    point: Any
    height: float
    angle: float = 0.0
    centred: bool = True


@dataclass
class Sheet:
    """A drawing with y upward."""

    strokes: list[Stroke] = field(default_factory=list)
    words: list[Words] = field(default_factory=list)

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        """The lower left and upper right corners of what is on it."""
        points = [each.points for each in self.strokes]
        for each in self.words:
            length = _LETTER * each.height * len(each.text) * (not each.angle)
            reach = np.array([[0, -each.height], [length, each.height]])
            points.append(each.point + reach - [each.centred * length / 2, 0])
        return np.vstack(points).min(axis=0), np.vstack(points).max(axis=0)

    def add(self, other: "Sheet", left: float, top: float) -> Floats:
        """Put another drawing on it, and return that one's lower right corner."""
        low, high = other.bounds
        shift = np.array([left - low[0], top - high[1]])
        self.strokes += [each._replace(points=each.points + shift) for each in other.strokes]
        self.words += [each._replace(point=each.point + shift) for each in other.words]
        return np.array([high[0], low[1]]) + shift

    def scaled(self, factor: float) -> "Sheet":
        """Return it at another size, with its lower left corner at the origin."""
        low = self.bounds[0]
        return Sheet(
            [each._replace(points=(each.points - low) * factor) for each in self.strokes],
            [
                each._replace(point=(each.point - low) * factor, height=each.height * factor)
                for each in self.words
            ],
        )


def pattern_sheet(patterns: Patterns, unit: str, scale: float) -> Sheet:
    """Return the panels in columns, with the key plan and the table beside them."""
    sheet, gap = Sheet(), 0.15 * float(np.median([panel.width for panel in patterns]))
    area = sum((panel.length + gap) * (panel.width + gap) for panel in patterns)
    depth = max(1.1 * np.sqrt(area), max(panel.width for panel in patterns))
    left = right = bottom = 0.0
    # Upward, each strip then lies beside the one that it is sewn to.
    for panel in patterns:
        if bottom + panel.width > depth:
            left, bottom = right + gap, 0.0
        corner = sheet.add(_panel(panel), left, bottom + panel.width)
        right, bottom = max(right, corner[0]), bottom + panel.width + gap
    size = max(depth, 0.6 * right)
    plan = key_plan(patterns)
    plan = plan.scaled(0.6 * size / np.ptp(plan.bounds, axis=0).max())
    corner = sheet.add(plan, right + size / 20, sheet.bounds[1][1])
    sheet.add(_table(patterns, unit, scale, size / 110), right + size / 20, corner[1] - size / 25)
    return sheet.scaled(scale)


def key_plan(patterns: Patterns) -> Sheet:
    """Return the cloth in place, from each side that panels are seen from, with their names."""
    views: dict[str, list[Panel]] = {}
    for panel in patterns:
        views.setdefault(panel.seen_from if panel.seen_from in _VIEWS else "-y", []).append(panel)
    sheet, size = Sheet(), float(np.ptp(patterns.nodes, axis=0).max())
    left = top = bottom = 0.0
    for place, name in enumerate(name for name in _VIEWS if name in views):
        if place and place % 2 == 0:
            left, top = 0.0, bottom - size / 10
        corner = sheet.add(_view(patterns, name, views[name], size), left, top)
        left, bottom = corner[0] + size / 10, min(bottom, corner[1])
    return sheet


def _view(patterns: Patterns, name: str, panels: list[Panel], size: float) -> Sheet:
    axes = np.array(_VIEWS[name], dtype=float)
    sheet, drawn, seen = Sheet(), set(), patterns.nodes @ axes.T
    small = min(size / 70, 0.12 * float(np.median([panel.width for panel in panels])))
    for panel in panels:
        places = seen[panel.sewn_nodes]
        doubled = doubled_areas(patterns.nodes[panel.sewn_nodes[panel.faces]])
        facing = doubled @ np.cross(*axes)
        loop = np.concatenate([side.nodes[:-1] for side in panel.sides])
        middle, room = _roomiest(places[loop], places[panel.faces[facing.argmax()]].mean(axis=0))
        height = float(np.clip(0.5 * room, 0.6 * small, 1.8 * small))
        sheet.words.append(Words("KEY_PLAN", panel.name, middle, height))
        for side in panel.sides:
            if side.seam in drawn:
                continue
            drawn |= {side.seam} - {-1}
            line = places[side.nodes]
            sheet.strokes.append(Stroke("KEY_PLAN", line))
            label = patterns.seams[side.seam].name if side.seam >= 0 else side.label
            if label != "edge" and np.ptp(line, axis=0).max() > 2 * small * len(label):
                inner = side.seam >= 0
                sheet.words.append(_along("KEY_PLAN", label, line, small, inner, 0.5 - inner / 5))
    low = sheet.bounds[0]
    right, up = ("-" * bool(row.sum() < 0) + "xyz"[np.abs(row).argmax()] for row in axes)
    title = f"Key plan from {name}: {right} to the right, {up} up. Not to scale."
    sheet.words.append(Words("KEY_PLAN", title, low - [0, size / 20], size / 55, centred=False))
    return sheet


def _panel(panel: Panel) -> Sheet:
    sheet = Sheet([Stroke("CUT", panel.cut_line, True), Stroke("OUTLINE", panel.outline, True)])
    middle, room = _roomiest(panel.outline, panel.nodes[panel.faces[0]].mean(axis=0))
    height = min(room / 3.6, panel.length / 22)
    note = f"warp; seen from {panel.seen_from}"
    arrow = np.array([[-3, 0], [3, 0], [2.4, 0.25], [2.4, -0.25], [3, 0]]) * height
    sheet.strokes.append(Stroke("WARP", middle + arrow))
    sheet.words.append(Words("LABELS", panel.name, middle + np.array([0, height]), height))
    sheet.words.append(Words("LABELS", note, middle - [0, 0.8 * height], 0.36 * height))
    for side in panel.sides:
        sheet.strokes += [Stroke("MARKS", mark) for mark in side.marks]
        small = min(0.45 * height, 0.7 * side.length / (_LETTER * len(side.label)))
        sheet.words.append(_along("LABELS", side.label, panel.nodes[side.nodes], small, True, 0.5))
    return sheet


def _along(layer: str, text: str, line: Floats, height: float, inside: bool, at: float) -> Words:
    """Write at a share of the way along a line, to its left if inside, and never upside down."""
    reached = np.append(0, np.cumsum(row_norms(np.diff(line, axis=0))))
    places = reached[-1] * (at + np.array([-0.02, 0, 0.02]))
    before, middle, after = np.interp(places, reached, line @ [1, 1j])
    point = middle + (1.3j if inside else -1.3j) * height * np.exp(1j * np.angle(after - before))
    angle = (np.degrees(np.angle(after - before)) + 89) % 180 - 89
    return Words(layer, text, np.array([point.real, point.imag]), height, float(angle))


def _roomiest(loop: Floats, fallback: Floats) -> tuple[Floats, float]:
    """Return a point well inside a loop, near its centre, and its distance from the loop."""
    import shapely
    from shapely.ops import polylabel

    shape = shapely.Polygon(loop)
    if not shape.is_valid:
        return fallback, float(np.ptp(loop, axis=0).min()) / 4
    best = polylabel(shape, 0.1 * shape.area / shape.length)
    room, centre = shape.exterior.distance(best), shape.centroid
    if shape.contains(centre) and (near := shape.exterior.distance(centre)) > 0.5 * room:
        best, room = centre, near
    return np.array(best.coords[0]), room


def _table(patterns: Patterns, unit: str, scale: float, height: float) -> Sheet:
    table = patterns.panel_table()
    columns = {name: table[name].tolist() for name in ("panel", "field")}
    for heading, name, factor, figures in (
        ("length", "length", scale, 5),
        ("width", "width", scale, 4),
        ("area", "area", scale**2, 4),
        ("seams", "seam_length", scale, 5),
        ("warp %", "warp_compensation_percent", 1, 3),
        ("weft %", "weft_compensation_percent", 1, 3),
        ("strain %", "strain_percent", 1, 2),
    ):
        values = table[name].round(4) if "%" in heading else table[name] * factor
        columns[heading] = [number(value, figures) for value in values]
    size = "in the model's units" if scale == 1 else f"at {scale:g} times the model's size"
    notes = [
        f"Panels at full size, in {unit}." if unit else f"Panels {size}.",
        "Cut on CUT and sew on OUTLINE. Double marks meet.",
        "Length and width include the allowances.",
        "Warp % and weft % are the compensation.",
        f"Length of cloth without nesting: {number(patterns.cloth_length * scale)} {unit}".strip(),
    ]
    sheet, left = Sheet(), 0.0
    for row, note in enumerate(notes):
        sheet.words.append(Words("TABLE", note, np.array([0, -2 * row * height]), height, 0, False))
    for heading, cells in columns.items():
        for row, cell in enumerate([heading, *cells], len(notes) + 1):
            point = np.array([left, -2 * row * height])
            sheet.words.append(Words("TABLE", cell, point, height, centred=False))
        left += _LETTER * height * (2 + max(map(len, [heading, *cells])))
    return sheet
