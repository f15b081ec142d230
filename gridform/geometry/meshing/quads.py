"""Fill a plan with a grid of two families of straight lines, trimmed at the edges."""

from collections.abc import Collection

import numpy as np
import shapely

from gridform.geometry.meshing.cells import cells
from gridform.geometry.meshing.plan import Plan, ring
from gridform.geometry.meshing.planar import (
    Filling,
    counted,
    divide,
    lattice_within,
    links,
    outlined,
)
from gridform.geometry.meshing.runs import Run
from gridform.geometry.meshing.trimming import Trim, grid_keys, look_up, started_on_grid, trim
from gridform.model.arrays import Floats, Indices, Mask, row_dots, row_norms
from gridform.model.faces import pair_keys

_SHORTEST = 0.2
_MOST_TURN = np.radians(50)
_LEAST_ANGLE = np.radians(12)
_AROUND = grid_keys(np.mgrid[-2:3, -2:3].reshape(2, -1).T)


def fill_quads(
    plan: Plan, sizes: Floats, angle: float, centre: Floats | None, shared: Collection[str]
) -> Filling:
    """Return the grid whose members along u and v have the lengths ``sizes``."""
    cos, sin = np.cos(angle), np.sin(angle)
    basis: Floats = sizes[:, None] * np.array([[cos, sin], [-sin, cos]])
    inverse = np.linalg.inv(basis).astype(np.float64)
    origin = _origin(plan, inverse) @ basis if centre is None else centre

    def to_grid(points: Floats) -> Floats:
        places = (plan.view.flat(points) - origin) @ inverse
        # An edge along a grid line must not weave across it by rounding.
        return np.where(np.abs(places - places.round()) < 1e-7, places.round(), places)

    even = {k: run.even(sizes.min()) for k, run in enumerate(plan.runs) if run.name in shared}
    plan = started_on_grid(plan, to_grid, even)
    cut = trim(plan, to_grid, even)
    stations = [_stations(run, cut.along[cut.runs == k]) for k, run in enumerate(plan.runs)]
    stations = [even.get(k, each) for k, each in enumerate(stations)]
    frame = divide(plan, stations)
    known = to_grid(frame.nodes)
    region, rim, lines = outlined(plan, frame, known)
    stops = (
        chain[np.searchsorted(stations[k], cut.along[cut.runs == k])]
        for k, chain in enumerate(frame.chains)
    )
    renumber = np.concatenate([np.arange(len(plan.nodes)), *stops])
    cut = cut._replace(moved_to=renumber[cut.moved_to], cut_to=renumber[cut.cut_to])

    free = lattice_within(known[rim])
    free = free[~np.isin(grid_keys(free), grid_keys(cut.moved))]
    free = free[_clear_of(free, known[np.concatenate([rim, lines])])]
    flat: Floats = np.concatenate([known, free.astype(np.float64)])
    pairs, axes = _grid_members(cut, free, len(known))
    kept = _sound(pairs, flat, len(known), links(frame.chains), region)
    kept[_through(pairs, flat, plan.points)] = False
    pairs, axes = pairs[kept], axes[kept]
    inner = np.concatenate([lines, pairs])
    faces = cells(flat, rim, inner, _whole_squares(free, flat, np.concatenate([rim, inner])))
    families = {"u": pairs[axes == 0], "v": pairs[axes == 1]}
    return Filling(frame, origin + flat @ basis, faces, families)


def _origin(plan: Plan, inverse: Floats) -> Floats:
    """Put a grid point on the first inner point, or else leave equal margins on both sides."""
    if plan.points.size:
        return plan.view.flat(plan.nodes[plan.points[0]]) @ inverse
    outline = plan.view.flat(ring(plan.runs, 0)) @ inverse
    width = np.ptp(outline, axis=0)
    return outline.min(axis=0) + (width - np.floor(width + 0.500001)) / 2


def _stations(run: Run, stops: Floats) -> Floats:
    """Add nodes between the stops where the run bends too much to be left as a chord."""
    stations = np.concatenate([[0], stops, [run.length]])
    bends = np.diff(np.interp(stations, run.along, run.turned))
    parts = np.maximum(np.ceil(bends / _MOST_TURN), 1 + (not stops.size and bends[0] > 0.2))
    spans, steps = counted(parts.astype(np.intp))
    return np.append(stations[spans] + steps * (np.diff(stations) / parts)[spans], run.length)


def _clear_of(points: Indices, sides: Floats) -> Mask:
    """Tell which grid points are not almost on a side, as a chord can leave them."""
    samples = _samples(sides, 0.05)
    close = samples[row_norms(samples - samples.round()) < 0.1]
    return ~np.isin(grid_keys(points), grid_keys(close.round()))


def _samples(sides: Floats, spacing: float) -> Floats:
    spans = sides[:, 1] - sides[:, 0]
    counts = np.ceil(row_norms(spans) / spacing).astype(np.intp)
    owners, steps = counted(counts)
    return sides[owners, 0] + (steps / counts[owners])[:, None] * spans[owners]


def _grid_members(cut: Trim, free: Indices, first: int) -> tuple[Indices, Indices]:
    """Link the successive nodes on each grid line, and return the pairs and their axes."""
    found = []
    for axis in (0, 1):
        own = cut.axes == axis
        places = np.concatenate([free, cut.moved, cut.cuts[own]])
        nodes = np.concatenate([first + np.arange(len(free)), cut.moved_to, cut.cut_to[own]])
        order = np.lexsort([places[:, axis], places[:, 1 - axis]])
        steps = np.diff(places[order], axis=0)
        pairs = links([nodes[order]])
        next_door = (steps[:, 1 - axis] == 0) & (steps[:, axis] < 1.000001)
        found.append(pairs[next_door & (pairs[:, 0] != pairs[:, 1])])
    return np.concatenate(found), np.repeat([0, 1], [len(each) for each in found])


def _whole_squares(free: Indices, flat: Floats, members: Indices) -> Indices:
    """Return the grid's squares, anticlockwise, that are far from all that has been trimmed.

    The ``free`` grid points are the last of ``flat``.
    """
    first = len(flat) - len(free)
    trimmed = flat[members[np.minimum(*members.T) < first]]
    marks = np.concatenate([flat[:first], _samples(trimmed, 0.5)]).round()
    near = np.unique(grid_keys(marks))[:, None] + _AROUND
    keys, nodes = grid_keys(free), first + np.arange(len(free))
    far = ~np.isin(keys, near)
    keys, nodes = keys[far], nodes[far]
    corners = grid_keys(np.array([[0, 0], [1, 0], [1, 1], [0, 1]]))
    squares = np.column_stack([look_up(keys, nodes, keys + corner) for corner in corners])
    return squares[(squares >= 0).all(axis=1)]


def _through(pairs: Indices, flat: Floats, points: Indices) -> Indices:
    """Return the members that graze an inner point, and would leave a face without area."""
    near = np.isin(grid_keys(flat.round()), grid_keys(flat[points].round())[:, None] + _AROUND)
    rows = np.flatnonzero(near[pairs[:, 0]] | near[pairs[:, 1]])
    tree = shapely.STRtree(shapely.linestrings(flat[pairs[rows]]))
    point, found = tree.query(shapely.points(flat[points]), "dwithin", 0.02)
    arms = flat[pairs[rows[found]]] - flat[points[point], None]
    opposed = -row_dots(arms[:, 0], arms[:, 1]) > np.cos(_LEAST_ANGLE) * row_norms(arms).prod(1)
    return rows[found[opposed]]


def _sound(
    pairs: Indices, flat: Floats, known: int, walls: Indices, region: shapely.Polygon
) -> Mask:
    """Tell which members stay: those inside that neither repeat, cross nor graze another."""
    kept = np.ones(len(pairs), bool)
    # Whole members matter only next to a node that has moved or a wall.
    touching = pairs.min(axis=1) < known
    ringed = np.zeros(len(flat), bool)
    ringed[pairs[touching]] = True
    rows = np.flatnonzero(ringed[pairs].any(axis=1))
    own, keys = pairs[rows], pair_keys(pairs[rows])
    good = look_up(keys, rows, keys) == rows
    good &= ~np.isin(keys, pair_keys(walls))
    good &= shapely.contains_xy(region, *flat[own].mean(axis=1).T)
    bridging = own.max(axis=1) < known
    good &= ~bridging | (row_norms(flat[own[:, 1]] - flat[own[:, 0]]) > _SHORTEST)

    # Of two that clash, a wall stays, and then a member with a grid point at an end.
    order = np.flatnonzero(good)[np.argsort(bridging[good], kind="stable")]
    every = np.concatenate([walls, own[order]])
    strings = shapely.linestrings(flat[every])
    later, earlier = shapely.STRtree(strings).query(strings, "dwithin", 0.02)
    chosen = (later > earlier) & (later >= len(walls))
    later, earlier = later[chosen], earlier[chosen]
    same = every[later][:, :, None] == every[earlier][:, None, :]
    spans = flat[every[:, 1]] - flat[every[:, 0]]
    spans /= row_norms(spans)[:, None]
    cosines = (spans[later] * spans[earlier]).sum(axis=1) * (same * [[1, -1], [-1, 1]]).sum((1, 2))
    clash = ~same.any(axis=(1, 2)) | (cosines > np.cos(_LEAST_ANGLE))
    good[order[later[clash] - len(walls)]] = False
    kept[rows] = good
    return kept
