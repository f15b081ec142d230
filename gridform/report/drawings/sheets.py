"""Choose what to number, and draw the sheets."""

from collections.abc import Sequence

import numpy as np

from gridform.model.arrays import Floats, Indices
from gridform.model.faces import pair_keys
from gridform.model.governing import governing
from gridform.model.network import Network
from gridform.model.result import Result
from gridform.model.structure import Structure
from gridform.model.units import Units
from gridform.report import svg
from gridform.report.drawings.labels import HEIGHT
from gridform.report.drawings.numbering import Numbering, Sheet
from gridform.report.drawings.windows import Window
from gridform.report.markup import Html, joined, note, tag

MOST_NUMBERED = 5000
_FEW, _MOST_LINES = 10, 30_000


def numbered(
    result: Result,
    net: Network,
    structure: Structure | None,
    marked: Sequence[tuple[str, int]],
    units: Units,
) -> Numbering:
    """Number every member and its nodes or, in a very large net, those that matter most."""
    held = net.fixed.sum(axis=1) > 0 if structure is None else structure.supported
    counts = {"member": len(net.edges), "node": len(net.nodes), "face": len(net._polygons)}
    marked = [(kind, row) for kind, row in marked if row < counts[kind]]
    members, supports = np.arange(len(net.edges)), np.flatnonzero(held)
    if len(members) <= MOST_NUMBERED:
        nodes = np.union1d(net.edges, supports if len(supports) <= MOST_NUMBERED else [])
    else:
        members = chief_members(result, net)[:_FEW]
        nodes = supports if len(supports) <= 4 * _FEW else supports[:0]
    chosen = {"member": members, "node": nodes, "face": members[:0]}
    rows = {
        kind: np.union1d(own, [row for each, row in marked if each == kind]).astype(np.intp)
        for kind, own in chosen.items()
    }
    return Numbering(net, rows, marked, held, units)


def chief_members(result: Result, net: Network) -> Indices:
    """Return the members from the most used to the least, or failing that from the most loaded."""
    states = (result.cases or result.stages).values()
    forces = [np.abs(each.forces) for each in states if len(each.forces) == len(net.edges)]
    used = np.nan_to_num(governing(result.checks, "member", len(net.edges)).utilisation)
    return np.lexsort((-np.max([np.zeros(len(used)), *forces], axis=0), -used))


def drawings(numbering: Numbering, structure: Structure | None, details: bool) -> Html:
    """Return the figures of the whole net, or those of its details."""
    sides = _face_sides(numbering.network)
    figures = [
        _figure(numbering, structure, sides, sheet, number)
        for number, sheet in enumerate(numbering.sheets, 1)
        if sheet.is_detail == details
    ]
    if details:
        lead = "Each detail numbers the members that are drawn dark. The rest of the net is pale"
    else:
        lead = (
            "Members have their numbers in black, and nodes in blue italics. Red marks what "
            "governs a check, and is dotted where its number is on another drawing. Triangles are "
            "supports, and heavy lines are beams and rigid links. "
            "Where one hides another, the number is that of the nearer. The scales hold on A4 at "
            "full size"
        )
        if any(each.is_detail for each in numbering.sheets):
            lead += ". Numbers that have no clear place here are on the details further on"
        lead += ". The lists of members and nodes give the drawing and the square of each"
        if len(numbering.rows["member"]) < len(numbering.network.edges):
            lead += ". This net is too large to number in full; model.html finds any member"
        if numbering.missing:
            lead += f". For {numbering.missing:,} of those listed there was no room"
    return joined([note(lead), *figures]) if figures else Html()


def _figure(
    numbering: Numbering, structure: Structure | None, sides: Indices, sheet: Sheet, number: int
) -> Html:
    net, window, units = numbering.network, sheet.window, numbering.units
    places, is_line = window.place(net.nodes), numbering.is_line[sheet.items]
    own = numbering.rows["member"][sheet.items[is_line]]
    dark = np.isin(np.arange(len(net.edges)), own) | (not sheet.is_detail)
    heavy = np.zeros(len(net.edges), dtype=bool) if structure is None else structure._bending
    thin = "member" if sheet.is_detail or len(net.edges) < 2000 else "fine"
    shown = numbering.marked & np.isin(np.arange(len(numbering.marked)), sheet.items)
    elsewhere = numbering.marked & ~shown & numbering.is_line & (not sheet.is_detail)
    held = numbering.held & window.holds(places)
    if sheet.is_detail:
        held &= np.isin(np.arange(len(held)), np.append(net.edges[dark], numbering.nodes_on(sheet)))
    supports = places[held]
    size = 1.0 if len(supports) <= 150 else 0.5
    triangle = size * np.array([[0, 0], [0.9, 1.5], [-0.9, 1.5]])
    points = window.place(numbering.ends[sheet.items[~is_line], 0])
    inside = [
        _lines(window, places[np.concatenate([sides, net.edges[~dark]])], "pale"),
        _lines(window, places[net.edges[dark & ~heavy]], thin),
        _lines(window, places[net.edges[dark & heavy]], "heavy"),
        _lines(window, window.place(numbering.ends[shown & numbering.is_line]), "governs"),
        _lines(window, window.place(numbering.ends[elsewhere]), "governs hidden"),
        svg.polygons(_distinct(supports)[:, None] + triangle, "support"),
        svg.dots(points, "node"),
        svg.dots(window.place(numbering.ends[shown & ~numbering.is_line, 0]), "governs spot"),
        *_labels(numbering, sheet),
    ]
    title = window.view.name + ", detail" * sheet.is_detail
    caption = ", ".join(filter(None, [title, window.ratio(units)]))
    return tag(
        "figure",
        window.drawn(inside, units, title),
        tag("figcaption", tag("b", f"Drawing {number}. "), caption),
        id=f"drawing-{number}",
    )


def _labels(numbering: Numbering, sheet: Sheet) -> list[Html]:
    found, widths = sheet.labels, numbering.widths[sheet.items]
    halves = np.column_stack([widths, np.full(len(widths), HEIGHT)]) / 2
    nearest = found.anchors.clip(found.centres - halves, found.centres + halves)
    # A white strip under each number keeps the lines out of it.
    along = np.column_stack([np.cos(found.angles), np.sin(found.angles)]) * (halves[:, :1] + 0.15)
    parts = [
        svg.lines(np.stack([found.centres - along, found.centres + along], axis=1), "strip"),
        svg.lines(np.stack([found.anchors, nearest], axis=1)[found.led], "leader"),
        svg.dots(found.anchors[found.led & numbering.is_line[sheet.items]], "leader end"),
    ]
    kinds = np.where(numbering.is_line[sheet.items], "m", "k")
    kinds = np.strings.add(kinds, np.where(numbering.marked[sheet.items], " red", ""))
    columns = (numbering.texts[sheet.items], found.centres, kinds, np.degrees(found.angles), widths)
    for words, (x, y), kind, angle, width in zip(*(c.tolist() for c in columns), strict=True):
        # Letters differ in width from font to font, so a name is made to fit its room.
        fit = (
            {}
            if words.isdigit()
            else {"textLength": f"{width:.1f}", "lengthAdjust": "spacingAndGlyphs"}
        )
        parts.append(svg.text(words, x, y, kind, angle, **fit))
    return parts


def _lines(window: Window, ends: Floats, kind: str) -> Html:
    """Draw lines within the frame. Too many to tell apart are drawn on a coarser grid."""
    ends, grid = window.clipped(ends)[0], 0.5
    while len(ends) > _MOST_LINES:
        keys = np.unique(
            np.ravel_multi_index(
                tuple((ends / grid).round().astype(int).reshape(-1, 4).T), (512,) * 4
            )
        )
        ends = np.column_stack(np.unravel_index(keys, (512,) * 4)).reshape(-1, 2, 2).astype(float)
        ends *= grid
        grid *= 1.5
    return svg.lines(ends, kind)


def _distinct(places: Floats) -> Floats:
    return np.unique((2 * places).round() / 2, axis=0) if len(places) > 500 else places


def _face_sides(net: Network) -> Indices:
    """Return the sides of faces that are not members; of a fine mesh, only its open edge."""
    sides = net._polygons.sides()
    keys, first, uses = np.unique(pair_keys(sides), return_index=True, return_counts=True)
    bare = ~np.isin(keys, pair_keys(net.edges))
    return sides[first[bare if bare.sum() <= 6000 else bare & (uses == 1)]]
