"""Cutting patterns as DXF (AutoCAD 2010) and as SVG, at full size and on the same layers."""

import io
import re
from html import escape
from math import isclose

import numpy as np

from gridform.io.writers.dxf import _UNITS
from gridform.io.writers.pattern_sheet import Sheet, key_plan, pattern_sheet
from gridform.model.patterns import Patterns
from gridform.model.units import Units

# The colour of each layer, in DXF and in SVG.
_LAYERS = {
    "CUT": (1, "#c1121f"),
    "OUTLINE": (5, "#1d4ed8"),
    "MARKS": (3, "#15803d"),
    "WARP": (6, "#9d179d"),
    "LABELS": (7, "#000000"),
    "KEY_PLAN": (8, "#333333"),
    "TABLE": (7, "#000000"),
}
# The height of capitals over the size of the font.
_CAPITALS = 0.72


def write_patterns(patterns: Patterns, suffix: str, unit: str, scale: float, key: bool) -> str:
    """Return the file: the whole sheet, or with ``key`` the key plan alone."""
    unit = _scaled_unit(unit.strip(), scale)
    if key:
        sheet = key_plan(patterns)
        sheet, unit = sheet.scaled(180 / np.ptp(sheet.bounds, axis=0).max()), "mm"
    else:
        sheet = pattern_sheet(patterns, unit, scale)
    return _dxf(sheet, unit) if suffix == ".dxf" else _svg(sheet, unit)


def _metres(unit: str) -> float | None:
    return Units({"length": unit}).metres


def _scaled_unit(unit: str, scale: float) -> str:
    """Return the unit in which the scaled drawing is still at full size, if there is one."""
    if scale == 1:
        return unit
    size = (_metres(unit) or 0.0) / scale
    return next((each for each in _UNITS if isclose(_metres(each) or -1.0, size)), "")


def _plain(text: str) -> str:
    return re.sub("[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]", " ", text)


def _dxf(sheet: Sheet, unit: str) -> str:
    from ezdxf.enums import TextEntityAlignment
    from ezdxf.filemanagement import new

    document = new("R2010", units=_UNITS.get(unit, 0))
    space = document.modelspace()
    for name, (colour, _) in _LAYERS.items():
        document.layers.add(name, color=colour)
    for stroke in sheet.strokes:
        points, layer = stroke.points.tolist(), {"layer": stroke.layer}
        if len(points) == 2:
            space.add_line(points[0], points[1], dxfattribs=layer)
        else:
            space.add_lwpolyline(points, "xy", close=stroke.closed, dxfattribs=layer)
    for words in sheet.words:
        # These would start a control code.
        text = re.sub("%(?=%)", "% ", _plain(words.text)).replace("^", "^ ").replace("\\", "/")
        text = text.replace("%<", "% <")
        align = TextEntityAlignment["MIDDLE_CENTER" if words.centred else "MIDDLE_LEFT"]
        space.add_text(
            text, height=words.height, rotation=words.angle, dxfattribs={"layer": words.layer}
        ).set_placement(words.point.tolist(), align=align)
    low, high = sheet.bounds
    space.reset_extents([*low.tolist(), 0.0], [*high.tolist(), 0.0])
    document.set_modelspace_vport(1.1 * float((high - low).max()), ((low + high) / 2).tolist())
    stream = io.StringIO()
    document.write(stream)
    return stream.getvalue()


def _svg(sheet: Sheet, unit: str) -> str:
    """The coordinates are the sheet's with y turned down, so that it looks the same."""
    low, high = sheet.bounds
    margin = float((high - low).max()) / 50
    width, height = high - low + 2 * margin
    size = ""
    if metres := _metres(unit):
        size = f' width="{1e3 * metres * width:.10g}mm" height="{1e3 * metres * height:.10g}mm"'
    origin = np.array([low[0] - margin, high[1] + margin])
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        f'<svg xmlns="http://www.w3.org/2000/svg"{size} viewBox="0 0 {width:.10g} {height:.10g}" '
        f'font-family="sans-serif" stroke-width="{margin / 40:.3g}" stroke-linejoin="round">',
    ]
    for layer, (_, colour) in _LAYERS.items():
        lines.append(f'<g id="{layer}" stroke="{colour}" fill="none">')
        for stroke in (each for each in sheet.strokes if each.layer == layer):
            places = ((stroke.points - origin) * [1, -1]).tolist()
            points = " ".join(f"{x:.10g},{y:.10g}" for x, y in places)
            lines.append(f'<{"polygon" if stroke.closed else "polyline"} points="{points}"/>')
        for words in (each for each in sheet.words if each.layer == layer):
            x, y = (words.point - origin) * [1, -1]
            # Browsers draw very small fonts badly, so a usual one is scaled.
            lines.append(
                f'<text transform="translate({x:.8g} {y:.8g}) rotate({-words.angle:.2f}) '
                f'scale({words.height / _CAPITALS / 20:.5g})" y="{10 * _CAPITALS:g}" '
                f'font-size="20" text-anchor="{"middle" if words.centred else "start"}" '
                f'stroke="none" fill="{colour}">{escape(_plain(words.text))}</text>'
            )
        lines.append("</g>")
    return "\n".join([*lines, "</svg>\n"])
