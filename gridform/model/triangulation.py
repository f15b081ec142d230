"""Cut faces into triangles of good shape, with no new nodes. Internal."""

from functools import cache

import numpy as np

from gridform.errors import InputError
from gridform.model.arrays import Floats, Indices, row_dots, unit_rows
from gridform.model.network import Network

_MOST_SIDES = 8


def triangulate(network: Network, faces: Indices) -> tuple[Indices, Indices]:
    """Return the triangles of some faces, wound as those are, and the face of each, ascending."""
    triangles, owners = [], []
    for rows, nodes in network._polygons.by_size():
        chosen = np.isin(rows, faces)
        if not chosen.any():
            continue
        rows, nodes, size = rows[chosen], nodes[chosen], nodes.shape[1]
        if size > _MOST_SIDES:
            raise InputError(
                f"Face {rows[0]}, round {network.name_nodes(nodes[0])}, has {size} sides, and "
                f"cloth takes at most {_MOST_SIDES}. Mesh it.",
                nodes=nodes[0],
            )
        if size > 3:
            ways = np.array(_ways(tuple(range(size))))
            best = ways[_best_way(network.nodes[nodes], ways)]
            nodes = np.take_along_axis(nodes, best.reshape(len(nodes), -1), axis=1)
        triangles.append(nodes.reshape(-1, 3))
        owners.append(np.repeat(rows, size - 2))
    order = np.argsort(owner := np.concatenate(owners), kind="stable")
    return np.concatenate(triangles)[order], owner[order]


def doubled_areas(corners: Floats) -> Floats:
    """Return twice the area times the unit normal of triangles, (..., 3, 3)."""
    return np.cross(
        corners[..., 1, :] - corners[..., 0, :], corners[..., 2, :] - corners[..., 0, :]
    )


def shape_quality(corners: Floats, normals: Floats | None = None) -> Floats:
    """Return 1 for an equilateral triangle, 0 for a flat one, and less if it is turned over."""
    areas, sides = doubled_areas(corners), corners - np.roll(corners, 1, axis=-2)
    seen = row_dots(areas, unit_rows(areas) if normals is None else normals)
    return 2 * np.sqrt(3) * seen / np.maximum(row_dots(sides, sides).sum(axis=-1), 1e-300)


def _best_way(corners: Floats, ways: Indices) -> Indices:
    """Choose the way whose worst triangle is best. The first wins a near tie, as on a grid."""
    normals = unit_rows(doubled_areas(corners[:, ways[0]]).sum(axis=1))[:, None]
    worst = np.array([shape_quality(corners[:, way], normals).min(axis=1) for way in ways])
    best = worst.max(axis=0)
    return (worst >= best - 0.2 * np.abs(best)).argmax(axis=0)


@cache
def _ways(corners: tuple[int, ...]) -> list[list[tuple[int, int, int]]]:
    """List every triangulation of a polygon. The first is the fan from its first corner."""
    if len(corners) < 3:
        return [[]]
    return [
        [*before, (corners[0], corners[apex], corners[-1]), *after]
        for apex in range(len(corners) - 2, 0, -1)
        for before in _ways(corners[: apex + 1])
        for after in _ways(corners[apex:])
    ]
