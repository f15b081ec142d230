"""Hand the load on each face to the members round it, by the area nearest to each."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from gridform.geometry.loading import area_vectors
from gridform.model.arrays import Floats, Indices, Mask, row_dots, row_norms, unit_rows
from gridform.model.faces import pair_keys
from gridform.model.network import Network

# Members lie along a side if they stray from it by less than this share of its length.
_ALONG = 0.05


class SideLoads(NamedTuple):
    """Line loads in the shape of a trapezium, each on the whole of one side of a face.

    Attributes:
        members: The loaded members; one between two faces comes twice.
        peaks: The force per length on the level part, (k, 3).
        levels: Where that part starts and ends, as shares of the side, (k, 2).
        sides: The nodes at the ends of the side, in the member's sense, (k, 2).
        extents: The member's ends as shares of the side: 0 and 1, unless other nodes divide it.
        faces: The place of the face among those given.
    """

    members: Indices
    peaks: Floats
    levels: Floats
    sides: Indices
    extents: Floats
    faces: Indices


def side_loads(
    network: Network, faces: Indices, resultants: Floats, last: Mask | None = None
) -> SideLoads:
    """Spread the resultants of faces of one size, given by their nodes, over their sides.

    The bisectors of the corners bound each side's share, which is exact for triangles and
    rectangles. A face with an open side spans between the others, and loads them evenly unless
    it has four. A side from support to support is a rigid edge, if the face has a free node.
    Of two members that join the same nodes, one marked ``last`` is passed over.
    """
    ahead = np.roll(faces, -1, axis=1)
    owners, rows, extents = _members_along(
        network, np.stack([faces, ahead], -1).reshape(-1, 2), last
    )
    found = np.bincount(owners, minlength=faces.size).reshape(faces.shape) > 0
    held = np.asarray(network.fixed[faces].all(axis=-1))
    rigid = held & np.roll(held, -1, axis=1) & ~held.all(axis=1, keepdims=True)
    carried, corners = found | rigid, network.nodes[faces]
    sides = network.nodes[ahead] - corners
    lengths, along = row_norms(sides), unit_rows(sides)
    before = np.roll(along, 1, axis=1)
    turn = row_dots(np.cross(before, along), unit_rows(area_vectors(corners))[:, None])
    # How far the bisector of a corner runs along the side, for each unit that it runs inward.
    start = np.tan(np.arctan2(turn, row_dots(before, along)).clip(0, 3.1) / 2)
    start *= carried & np.roll(carried, 1, axis=1)
    end = np.roll(start, -1, axis=1)
    depth = lengths / np.maximum(start + end, 1e-9)
    if faces.shape[1] > 3:
        inward = corners.mean(axis=1, keepdims=True) - corners
        # Where the opposite side is open, a share reaches right across.
        reach = row_norms(np.cross(inward, along)) * (2 - np.roll(carried, 2, axis=1))
        depth = np.minimum(depth, reach) * carried
    ramps = np.stack([start, end], axis=-1) * (depth / np.maximum(lengths, 1e-300))[..., None]

    even = ~carried.all(axis=1) & (faces.shape[1] != 4)
    ramps[even], depth[even] = 0.0, carried[even]
    ramps = np.where(ramps < 1e-4, 0.0, ramps).round(9)
    areas = (depth * lengths * (1 - ramps.sum(axis=-1) / 2)).sum(axis=1, keepdims=True)
    peaks = (depth / np.where(areas > 0, areas, 1.0))[..., None] * resultants[:, None]

    ends = np.column_stack([faces.ravel()[owners], ahead.ravel()[owners]])
    ramps, back = ramps.reshape(-1, 2)[owners], extents[:, 0] > extents[:, 1]
    ends[back], ramps[back], extents[back] = ends[back, ::-1], ramps[back, ::-1], 1 - extents[back]
    levels = np.column_stack([ramps[:, 0], np.maximum((1 - ramps[:, 1]).round(9), ramps[:, 0])])
    peaks = peaks.reshape(-1, 3)[owners]
    return SideLoads(rows, peaks, levels, ends, extents, owners // faces.shape[1])


def _members_along(
    network: Network, sides: Indices, last: Mask | None
) -> tuple[Indices, Indices, Floats]:
    """Return the side that each member lies along, that member, and its ends as shares of it."""
    order = np.arange(len(network.edges)) if last is None else np.argsort(last, kind="stable")
    keys, first = np.unique(pair_keys(network.edges[order]), return_index=True)
    places = np.searchsorted(keys, wanted := pair_keys(sides)).clip(0, len(keys) - 1)
    direct = np.flatnonzero(keys[places] == wanted)
    rows = order[first[places[direct]]]
    extents = (network.edges[rows] == sides[direct, 1:]).astype(float)
    chained = _chains(network, order[first], sides, np.flatnonzero(keys[places] != wanted))
    owners, rows, extents = map(np.concatenate, zip((direct, rows, extents), *chained, strict=True))
    return owners, rows, extents


def _chains(
    network: Network, members: Indices, sides: Indices, open_ones: Indices
) -> list[tuple[Indices, Indices, Floats]]:
    """Walk from the start of each open side along it, and keep the walks that reach its end."""
    if not open_ones.size:
        return []
    nodes, edges = network.nodes, network.edges
    meeting = sp.csr_array(
        (np.ones(2 * len(members)), (edges[members].ravel(), np.repeat(members, 2))),
        shape=(len(nodes), len(edges)),
    )
    walking, at, reached = open_ones, sides[open_ones, 0], np.zeros(len(open_ones))
    steps, arrived = [], np.zeros(len(sides), dtype=bool)
    while walking.size:
        walk, rows = meeting[at].nonzero()
        start, end = sides[walking[walk]].T
        far, side = edges[rows].sum(axis=1) - at[walk], nodes[end] - nodes[start]
        squares = np.maximum(row_dots(side, side), 1e-300)
        share = np.where(far == end, 1.0, row_dots(nodes[far] - nodes[start], side) / squares)
        astray = row_norms(nodes[far] - nodes[start] - share[:, None] * side) / np.sqrt(squares)
        good = np.flatnonzero((share > reached[walk]) & (share <= 1) & (astray < _ALONG))
        good = good[np.argsort(astray[good], kind="stable")]
        best = good[np.unique(walk[good], return_index=True)[1]]
        walk, rows, far, share = walk[best], rows[best], far[best], share[best]
        extents = np.where(edges[rows] == far[:, None], share[:, None], reached[walk, None])
        steps.append((walking[walk], rows, extents))
        done = far == end[best]
        arrived[walking[walk[done]]] = True
        walking, at, reached = walking[walk[~done]], far[~done], share[~done]
    return [
        (own[arrived[own]], rows[arrived[own]], ends[arrived[own]]) for own, rows, ends in steps
    ]
