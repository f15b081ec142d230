"""The cloth in bands of colour: its stresses, wrinkles and slopes."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from gridform.geometry.cloth_lines import pull_angles, seam_pieces, strokes
from gridform.geometry.slopes import face_slopes
from gridform.model.arrays import Floats, Indices, Mask, row_norms
from gridform.model.cloth import Cloth
from gridform.model.colours import PONDS, WRINKLES, Bands, slope_bands, surface_bands
from gridform.model.equilibrium import Equilibrium
from gridform.model.governing import ponding
from gridform.model.network import Network
from gridform.model.patterns import Patterns
from gridform.model.result import Result
from gridform.model.structure import Structure
from gridform.model.triangulation import doubled_areas
from gridform.model.units import Units
from gridform.report import svg
from gridform.report.drawings.labels import Paper, label_widths
from gridform.report.drawings.windows import PLAN, SQUARE_ON, WIDTH, Window
from gridform.report.markup import Html, joined, tag

_TALLEST, _MOST_TRIANGLES, _MOST_STROKES = 100.0, 8000, 2500
_SIDES = {True: ("upper side", "lower side"), False: ("near side", "far side")}


class _Map(NamedTuple):
    """``values`` are by triangle. ``names`` lie along ``strokes``, which are then not drawn."""

    caption: str
    title: str
    values: Floats
    bands: Bands
    strokes: Floats = np.zeros((0, 2, 3))
    names: tuple[str, ...] = ()


def cloth_maps(model: Structure | Equilibrium, result: Result, units: Units) -> Html:
    """Return maps of the extremes of all cases, or of the prestress if there are none."""
    if (cloth := model.cloth) is None:
        return Html()
    net, maps = model.network, _maps(model, cloth, result, units)
    by_triangle = (each._replace(values=each.values[cloth.faces]) for each in maps)
    cut = [each for each in result.studies.values() if isinstance(each, Patterns)]
    seams = seam_pieces(cut[0]) if cut else np.zeros((0, 2, 3))
    return _figures(net.nodes[cloth.triangles], net, seams, by_triangle, _TALLEST, units)


def panel_map(patterns: Patterns, units: Units) -> Html:
    """Return the panels in place, with their names."""
    corners = [patterns.nodes[each.sewn_nodes[each.faces]] for each in patterns]
    strains = np.array([100 * each.strain for each in patterns])
    lines = []
    for panel, own in zip(patterns, corners, strict=True):
        flat = panel.nodes[panel.faces]
        middles, areas = flat.mean(axis=1), np.abs(_areas(flat))
        row = row_norms(middles - areas @ middles / areas.sum()).argmin()
        warp = np.linalg.solve((flat[row, 1:] - flat[row, 0]).T, [1, 0]) @ (
            own[row, 1:] - own[row, 0]
        )
        lines.append(own[row].mean(axis=0) + np.outer([-0.5, 0.5], panel.length * warp))
    shown = _Map(
        "The panels and their seams. Each name runs along the warp.",
        "Flattening strain [%]",
        np.repeat(strains, [len(each) for each in corners]),
        surface_bands(strains, 1e-6),
        np.array(lines),
        tuple(each.name for each in patterns),
    )
    net = patterns.structure.network
    return _figures(np.concatenate(corners), net, seam_pieces(patterns), [shown], 160.0, units)


def _figures(
    corners: Floats, net: Network, seams: Floats, maps: Iterable[_Map], tallest: float, units: Units
) -> Html:
    """Draw triangles as they are best seen, and from both sides if some hide others."""
    facing = np.abs(doubled_areas(corners)).sum(axis=0)[::-1] * [1.5, 1, 1]
    view = SQUARE_ON[int(facing.argmax())]
    window = Window.around(view, corners.reshape(-1, 3), tallest, units)
    places, nearness = window.place(corners), corners.mean(axis=1) @ np.cross(*view.axes)
    sides = dict(zip(_SIDES[view is PLAN], (1, -1), strict=True)) if _layered(places) else {"": 0}

    def seen(lines: Floats, side: int) -> Mask:
        return (
            _seen(window, lines.mean(axis=1), corners, side) if side else np.ones(len(lines), bool)
        )

    def drawn(lines: Floats, kind: str, side: int) -> Html:
        return svg.lines(window.clipped(window.place(lines[seen(lines, side)]))[0], kind)

    fixed = {
        s: [drawn(net.nodes[net.edges], "member", s), drawn(seams, "seam", s)]
        for s in sides.values()
    }
    figures = []
    for each in maps:
        for name, side in sides.items():
            bands = each.bands.of(each.values)
            order = np.argsort(side * nearness if side else bands, kind="stable")
            inside = _patches(places[order], bands[order], each.bands) + fixed[side]
            if each.names:
                some = seen(each.strokes, side)
                inside += _names(window, np.array(each.names)[some], each.strokes[some])
            else:
                inside.append(drawn(each.strokes, "thread", side))
            drawing = window.drawn(inside, units, each.caption, _key(each, window.height + 9))
            where = ", ".join(filter(None, [view.name, name, window.ratio(units)]))
            figures.append(tag("figure", drawing, tag("figcaption", f"{each.caption} {where}")))
    return joined(figures)


def _names(window: Window, names: np.ndarray, lines: Floats) -> list[Html]:
    none, count = np.zeros((0, 2, 2)), len(names)
    paper, every = Paper(window.size, none, np.zeros(0, np.intp), none[:, 0]), np.ones(count, bool)
    paper.label(np.arange(count), window.place(lines), every, label_widths(names), ~every)
    placed, centres, angles, *_ = paper.labels
    rows = zip(names[placed], centres[placed], np.degrees(angles[placed]), strict=True)
    return [svg.text(str(name), x, y, "panel", angle) for name, (x, y), angle in rows]


def _maps(
    model: Structure | Equilibrium, cloth: Cloth, result: Result, units: Units
) -> Iterator[_Map]:
    net, unit = model.network, units["per length"]
    cases = {name: each for name, each in result.cases.items() if each.stresses is not None}
    prestress = cloth.by_face(cloth.prestress, net.nodes, len(net._polygons))
    stresses = np.max([np.asarray(each.stresses) for each in cases.values()] or [prestress], axis=0)

    def threads(triangles: Indices, angles: Floats) -> Floats:
        some = np.random.default_rng(0).permutation(len(triangles))[:_MOST_STROKES]
        weights = strokes(cloth, net.nodes, triangles[some], angles[some])
        return weights @ net.nodes[cloth.triangles[triangles[some]]]

    for axis, thread in enumerate(("warp", "weft")):
        what = f"The greatest {thread} stress of all cases" if cases else f"The {thread} prestress"
        every = np.arange(len(cloth.faces))
        along = threads(every, np.full(len(every), axis * np.pi / 2))
        title, values = unit.heading(f"{thread.capitalize()} stress"), stresses[:, axis]
        yield _Map(
            f"{what}, with strokes along the {thread}.", title, values, surface_bands(values), along
        )
    areas = cloth.areas(net.nodes)
    loose = {n: areas @ (np.asarray(each.wrinkled)[cloth.faces] > 0) for n, each in cases.items()}
    for state in dict.fromkeys(each.limit_state for each in cases.values()):
        name = max((n for n in cases if cases[n].limit_state == state), key=loose.__getitem__)
        if loose[name]:
            wrinkled = np.asarray(cases[name].wrinkled)
            rows = np.flatnonzero(wrinkled[cloth.faces] == 1)
            along = threads(rows, pull_angles(np.asarray(cases[name].stresses)[cloth.faces[rows]]))
            which = f"{state} case".strip()
            what = f"Wrinkles in {name}, the {which} with the most, with strokes along them."
            yield _Map(what, "State", wrinkled.astype(float), WRINKLES, along)
    slopes = np.min([face_slopes(net, each.nodes) for each in cases.values() or [net]], axis=0)
    what = "The least slope of all cases." if cases else "The slope."
    yield _Map(what, "Slope [°]", slopes, slope_bands(slopes))
    ponds = {name: ponding(each) for name, each in result.checks.items()}
    if wet := {name: each for name, each in ponds.items() if each is not None and (each > 0).any()}:
        what = f"Hollows that cannot drain, in {', '.join(wet)}."
        yield _Map(what, "Ponding", np.max(list(wet.values()), axis=0), PONDS)


def _patches(corners: Floats, places: Indices, bands: Bands) -> list[Html]:
    """Draw triangles in order. A fine mesh is drawn on a grid, on which most of them vanish."""
    grid, kept, snapped = 0.6, np.ones(len(corners), dtype=bool), corners
    while kept.sum() > _MOST_TRIANGLES and grid < 3:
        snapped, grid = (corners / grid).round() * grid, 1.3 * grid
        kept = np.abs(_areas(snapped)) > 1e-9
    corners, places = snapped[kept], places[kept]
    # Within one path, shapes that are wound in opposite ways would cancel.
    corners = np.where((_areas(corners) < 0)[:, None, None], corners[:, ::-1], corners)
    cuts = np.flatnonzero(np.diff(places)) + 1
    return [
        svg.polygons(part, "", fill=bands.colours[own[0]], stroke=bands.colours[own[0]])
        for part, own in zip(np.split(corners, cuts), np.split(places, cuts), strict=True)
        if len(own)
    ]


def _areas(corners: Floats) -> Floats:
    first, second = corners[..., 1, :] - corners[..., 0, :], corners[..., 2, :] - corners[..., 0, :]
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def _covering(corners: Floats, points: Floats) -> tuple[Indices, Indices]:
    """Return the pairs of a point and a triangle that it is in, on paper."""
    from shapely import STRtree, polygons
    from shapely import points as as_points

    first, second = STRtree(polygons(corners)).query(as_points(points), "intersects")
    return first, second


def _layered(corners: Floats) -> bool:
    """Say whether the cloth hides a part of itself that matters, as a cushion does."""
    areas = np.abs(_areas(corners))
    tried = np.searchsorted(np.cumsum(areas), np.linspace(0.01, 0.99, 40) * areas.sum())
    layers = 0
    for point in [0.31, 0.32, 0.37] @ corners[tried]:
        spokes = corners - point
        turns = spokes[..., 0] * np.roll(spokes[..., 1], 1, 1) - spokes[..., 1] * np.roll(
            spokes[..., 0], 1, 1
        )
        layers += int(((turns > 0).all(axis=1) | (turns < 0).all(axis=1)).sum() > 1)
    return layers > 1


def _seen(window: Window, points: Floats, corners: Floats, side: int) -> Mask:
    """Say which points on the cloth have no other layer of it before them."""
    towards = side * np.cross(*window.view.axes)
    point, triangle = _covering(window.place(corners), window.place(points))
    depths = corners @ towards
    before = depths.min(axis=1)[triangle] > points[point] @ towards + 1e-9 * np.ptp(depths)
    return np.bincount(point[before], minlength=len(points)) == 0


def _key(shown: _Map, top: float) -> list[Html]:
    colours = shown.bands.colours
    step = 10.0 if len(colours) > 4 else 14.0
    left = WIDTH - step * len(colours) - 2
    parts = [svg.text(shown.title, left - 5, top + 1.5, "end")]
    parts += [svg.box(left + k * step, top, step, 3, "", fill=c) for k, c in enumerate(colours)]
    return parts + [svg.text(words, left + at * step, top + 5.2) for at, words in shown.bands.ticks]
