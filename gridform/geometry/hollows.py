"""Find where rain would stand on a surface of triangles. Internal."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from gridform.linalg.graphs import connected_parts
from gridform.model.arrays import Floats, Indices, Mask, row_dots, row_norms
from gridform.model.triangulation import doubled_areas
from gridform.model.weaving import side_uses


class Hollow(NamedTuple):
    """A basin: its nodes, the deepest first, and the level at which it spills."""

    nodes: Indices
    level: float


def find_hollows(points: Floats, triangles: Indices, drains: Indices, least: float) -> list[Hollow]:
    """List the basins deeper than ``least`` that rain can reach, the deepest first.

    Water leaves at the ``drains``, over any edge of the surface, and where that curls under.
    The triangles must be wound alike.
    """
    sides, uses = side_uses(triangles)
    upward = doubled_areas(points[triangles])[:, 2] > 0
    outlets = np.intersect1d(triangles[upward], triangles[~upward])
    outlets = np.unique(np.concatenate([outlets, sides[uses == 1].ravel(), drains]))
    levels = _spill_levels(points[:, 2], sides, outlets)
    depths = levels - points[:, 2]
    wet = depths > least
    basin = connected_parts(len(points), *sides[wet[sides].all(axis=1)].T)[1]
    nodes = np.flatnonzero(wet)
    # Rain finds its way under another roof, but not into a body that is closed all round.
    body = connected_parts(len(points), *sides.T)[1]
    for closed in np.setdiff1d(body[nodes], body[sides[uses == 1]]):
        own = nodes[body[nodes] == closed]
        covered = _covered(points[own], points[triangles[body[triangles[:, 0]] == closed]], least)
        nodes = np.setdiff1d(nodes, own[~np.isin(basin[own], basin[own[~covered]])])
    nodes = nodes[np.lexsort((-depths[nodes], basin[nodes]))]
    parts = np.split(nodes, np.flatnonzero(np.diff(basin[nodes])) + 1) if nodes.size else []
    found = [Hollow(part, float(levels[part[0]])) for part in parts]
    return sorted(found, key=lambda each: -depths[each.nodes[0]])


def _spill_levels(heights: Floats, sides: Indices, outlets: Indices) -> Floats:
    """Return the height that water at each node must reach to find an outlet.

    The lowest pass between two nodes lies on their path in a minimum spanning tree.
    """
    from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

    sea = len(heights)
    links = np.vstack([sides, np.column_stack([outlets, np.full(len(outlets), sea)])])
    levels = np.append(heights, heights.min())
    ranks = np.argsort(np.argsort(levels))[links].max(axis=1) + 1.0
    graph = sp.csr_array((ranks, tuple(links.T.astype(np.int32))), shape=(sea + 1, sea + 1))
    downstream = breadth_first_order(minimum_spanning_tree(graph), sea, directed=False)[1]
    downstream = np.where(downstream < 0, sea, downstream)
    while (downstream != sea).any():
        levels, downstream = np.maximum(levels, levels[downstream]), downstream[downstream]
    return levels[:sea]


def _covered(points: Floats, corners: Floats, least: float) -> Mask:
    """Mark the points that have one of these triangles above them."""
    import shapely

    normals = doubled_areas(corners)
    lying = np.abs(normals[:, 2]) > 1e-6 * row_norms(normals)
    corners, normals = corners[lying], normals[lying]
    tree = shapely.STRtree(shapely.polygons(corners[..., :2]))
    point, triangle = tree.query(shapely.points(points[:, :2]), "intersects")
    above = row_dots(corners[triangle, 0] - points[point], normals[triangle]) / normals[triangle, 2]
    return np.bincount(point, above > 10 * least, len(points)) > 0
