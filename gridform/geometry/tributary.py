"""Hand the load on each face to the members round it, by the area nearest to each."""

from typing import NamedTuple

import numpy as np

from gridform.geometry.loading import area_vectors
from gridform.model.arrays import Floats, Indices, row_dots, row_norms, unit_rows
from gridform.model.faces import pair_keys
from gridform.model.network import Network


class SideLoads(NamedTuple):
    """Line loads in the shape of a trapezium, each on the whole of one member.

    Attributes:
        members: The loaded members; one between two faces comes twice.
        peaks: The force per length on the level part, (k, 3).
        levels: Where that part starts and ends, as shares from the member's first node, (k, 2).
    """

    members: Indices
    peaks: Floats
    levels: Floats


def side_loads(network: Network, faces: Indices, resultants: Floats) -> SideLoads:
    """Spread the resultants of faces of one size, given by their nodes, over their sides.

    The bisectors of the corners bound each side's share, which is exact for triangles and
    rectangles. A face with an open side spans between the others, and loads them evenly unless
    it has four. A side from support to support is a rigid edge, if the face has a free node.
    """
    ahead = np.roll(faces, -1, axis=1)
    members = _members_between(network, faces, ahead)
    held = np.asarray(network.fixed[faces].all(axis=-1))
    rigid = held & np.roll(held, -1, axis=1) & ~held.all(axis=1, keepdims=True)
    carried, corners = (members >= 0) | rigid, network.nodes[faces]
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

    found = members >= 0
    rows, ramps = members[found], ramps[found]
    ramps = np.where((network.edges[rows, 0] == faces[found])[:, None], ramps, ramps[:, ::-1])
    levels = np.column_stack([ramps[:, 0], np.maximum((1 - ramps[:, 1]).round(9), ramps[:, 0])])
    return SideLoads(rows, peaks[found], levels)


def _members_between(network: Network, first: Indices, second: Indices) -> Indices:
    """Return the first member that joins each pair of nodes, or -1."""
    keys, rows = np.unique(pair_keys(network.edges), return_index=True)
    wanted = pair_keys(np.column_stack([first.ravel(), second.ravel()]))
    places = np.searchsorted(keys, wanted).clip(0, len(keys) - 1)
    return np.where(keys[places] == wanted, rows[places], -1).reshape(first.shape)
