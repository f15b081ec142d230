"""Find the points that stand for one node."""

import numpy as np

from gridform.linalg.graphs import connected_parts
from gridform.model.arrays import Floats, Indices

_SHARE_OF_SIZE = 1e-6
_SHARE_OF_SHORT_MEMBER = 0.05
_NEIGHBOURS = 8
_PASSES = 30


def default_distance(
    points: Floats, lengths: Floats, precision: type[np.floating], tolerance: float = 0.0
) -> float:
    """The most of 1e-6 of the size, the file's rounding and its tolerance; well below a member."""
    size = float(np.linalg.norm(np.ptp(points, axis=0)))
    rounding = 2 * float(np.finfo(precision).eps) * float(np.abs(points).max())
    real = lengths[lengths > 1e-12 * size]
    short = float(np.quantile(real, 0.25, method="higher")) if real.size else 0.0
    return min(max(_SHARE_OF_SIZE * size, rounding, tolerance), _SHARE_OF_SHORT_MEMBER * short)


def weld_points(points: Floats, distance: float) -> Indices:
    """Return for each point the first of those that it is merged with."""
    order = np.lexsort(points.T)
    fresh = np.concatenate([[True], np.diff(points[order], axis=0).any(axis=1)])
    first = np.empty(len(points), np.intp)
    first[order] = order[fresh][np.cumsum(fresh) - 1]
    active = np.sort(order[fresh])
    # Listing all pairs could take n² memory, so each pass links only the nearest few.
    for _ in range(_PASSES if distance else 0):
        active = active[nearest_gaps(points[active], distance) <= distance]
        if not active.size:
            break
        leaders = np.arange(len(points))
        leaders[active] = active[_clusters(points[active], distance)]
        first, active = leaders[first], np.unique(leaders[active])
    return first


def nearest_gaps(points: Floats, reach: float) -> Floats:
    """Return each point's distance from the nearest other; infinity beyond ``reach``."""
    return _nearest(points, reach, 2)[0][:, 1]


def _nearest(points: Floats, reach: float, count: int) -> tuple[Floats, Indices]:
    from scipy.spatial import KDTree

    tree = KDTree(points, balanced_tree=False, compact_nodes=False)
    return tree.query(points, count, distance_upper_bound=reach * (1 + 1e-9))


def _clusters(points: Floats, distance: float) -> Indices:
    gaps, others = _nearest(points, distance, _NEIGHBOURS)
    near = gaps <= distance
    labels = connected_parts(len(points), np.nonzero(near)[0], others[near])[1]
    return np.unique(labels, return_index=True)[1][labels]
