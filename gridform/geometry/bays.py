"""The span of the bay that a point lies in, between its supports."""

import numpy as np

from gridform.model.arrays import Floats, Indices, row_dots, row_norms

_STRAIGHT = 1e-3
_ON_EDGE = 1e-6
# Supports lie all round a point if it sees no wider opening between them.
_WIDEST_OPENING = np.radians(70)


def local_spans(points: Floats, supports: Floats, axis: int) -> Floats:
    """Return the span at each point, for a movement along a global axis.

    Between supports in a row it is their spacing. Within supports all round it is the shorter way
    across, and between columns the panel's longer side. For a cantilever it is twice the reach.
    """
    from scipy.spatial import KDTree

    distances, nearest = KDTree(supports).query(points)
    frame = _frame(supports, axis)
    origin = supports.mean(axis=0)
    seen, held = (points - origin) @ frame.T, (supports - origin) @ frame.T
    spans, bays = np.zeros(len(points)), np.full(len(points), -1)
    outside = np.ones(len(points), dtype=bool)
    if len(frame):
        spans, bays, outside = (_in_a_row if len(frame) == 1 else _in_a_plane)(seen, held)
    bays = np.where(bays < 0, bays.max() + 1 + nearest, bays)
    across = row_norms(np.delete(points - supports[nearest], axis, axis=1))
    reaches = np.zeros(bays.max() + 1)
    np.maximum.at(reaches, bays, np.where(outside, distances, across))
    reach = reaches[bays]
    return np.where(outside | (reach > 2 * spans), np.maximum(2 * reach, spans), spans)


def _frame(supports: Floats, axis: int) -> Floats:
    """Return as rows the directions in which the supports are spread: none, one or two."""
    offsets = supports - supports.mean(axis=0)
    sizes, directions = _principal(offsets)
    if sizes[1] <= _STRAIGHT * sizes[0]:
        return directions[: int(sizes[0] > 0)]
    facade = axis != 2 and sizes[2] < 0.5 * sizes[1] and abs(directions[2, axis]) > 0.5
    if facade and abs(directions[2, 2]) < 0.7:
        return directions[:2]
    sizes, directions = _principal(offsets * [1, 1, 0])
    return directions[: 1 + int(sizes[1] > _STRAIGHT * sizes[0])]


def _principal(offsets: Floats) -> tuple[Floats, Floats]:
    squares, directions = np.linalg.eigh(offsets.T @ offsets)
    return np.sqrt(squares.clip(0))[::-1], directions.T[::-1]


def _in_a_row(points: Floats, supports: Floats) -> tuple[Floats, Indices, np.ndarray]:
    places = np.sort(supports[:, 0])
    close = _STRAIGHT * np.ptp(places)
    places = places[np.append(True, np.diff(places) > close / len(places))]
    bays = np.searchsorted(places, points[:, 0]).clip(1, len(places) - 1)
    before, after = points[:, 0] < places[0] - close, points[:, 0] > places[-1] + close
    outside = before | after
    return np.where(outside, 0.0, np.diff(places)[bays - 1]), bays - before + after, outside


def _in_a_plane(points: Floats, supports: Floats) -> tuple[Floats, Indices, np.ndarray]:
    """Triangulate the supports. An obtuse triangle belongs to the bay beyond its longest side."""
    from scipy.spatial import Delaunay

    mesh = Delaunay(supports)
    corners = supports[mesh.simplices]
    sides = row_norms(np.roll(corners, -1, axis=1) - np.roll(corners, 1, axis=1))
    # Negative where the angle opposite a side is obtuse.
    sharpness = ((sides**2).sum(axis=1, keepdims=True) - 2 * sides**2) / sides.max(
        axis=1, keepdims=True
    ) ** 2
    every, longest = np.arange(len(sides)), sides.argmax(axis=1)
    obtuse, beyond = sharpness[every, longest] < -_ON_EDGE, mesh.neighbors[every, longest]
    bay = np.where(obtuse & (beyond >= 0), beyond, every)
    for _ in range(len(bay).bit_length()):
        bay = bay[bay]
    widths = sides.max(axis=1)
    widths[~obtuse] = _widths(corners[~obtuse], sides[~obtuse], sharpness[~obtuse], supports)

    found = mesh.find_simplex(points, tol=_ON_EDGE)
    outside = found < 0
    spans, bays = widths[bay[found]], np.where(outside, -1, bay[found])
    # A point on the line between two neighbouring supports spans between those two.
    shares = np.einsum("pij,pj->pi", mesh.transform[found, :2], points - mesh.transform[found, 2])
    shares = np.nan_to_num(np.column_stack([shares, 1 - shares.sum(axis=1)]), nan=1.0)
    side = shares.argmin(axis=1)
    other = mesh.neighbors[found, side]
    facing = (mesh.neighbors[other] == found[:, None]).argmax(axis=1)
    clear = (sharpness[found, side] > _ON_EDGE) & (
        (other < 0) | (sharpness[other, facing] > _ON_EDGE)
    )
    lined = ~outside & clear & (np.count_nonzero(shares < _ON_EDGE, axis=1) == 1)
    lined &= sides[found, side] < spans
    spans[lined], bays[lined] = sides[found, side][lined], (len(bay) + 3 * found + side)[lined]
    spans[outside] = _beside(points[outside], supports[mesh.convex_hull])
    return spans, bays, outside


def _widths(corners: Floats, sides: Floats, sharpness: Floats, supports: Floats) -> Floats:
    """Return the middle side of each triangle or, if supports lie all round, the circle's width."""
    from scipy.spatial import KDTree

    weights = sides**2 * sharpness
    centres = np.einsum("ta,tai->ti", weights / weights.sum(axis=1, keepdims=True), corners)
    across, middle = 2 * row_norms(corners[:, 0] - centres), np.median(sides, axis=1)
    widths, rows = middle.copy(), np.flatnonzero(middle < 0.95 * across)
    found = KDTree(supports).query_ball_point(centres[rows], 0.575 * across[rows])
    for row, near in zip(rows, found, strict=True):
        if len(near) > 5:
            angles = np.sort(np.arctan2(*(supports[near] - centres[row]).T))
            if np.diff(angles, append=angles[0] + 2 * np.pi).max() < _WIDEST_OPENING:
                widths[row] = across[row]
    return widths


def _beside(points: Floats, edges: Floats) -> Floats:
    """Return the length of the outer edge that each point is beside, or 0 off a corner."""
    spans, least = np.zeros(len(points)), np.full(len(points), np.inf)
    for start, end in edges if len(points) else ():
        along = end - start
        share = (points - start) @ along / (along @ along)
        offsets = points - start - share.clip(0, 1)[:, None] * along
        nearer = (distances := row_dots(offsets, offsets)) < least
        least[nearer] = distances[nearer]
        spans[nearer] = (np.linalg.norm(along) * ((share > 0) & (share < 1)))[nearer]
    return spans
