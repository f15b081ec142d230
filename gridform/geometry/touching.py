"""Find the points that lie on segments, and the segments that cross, without trying all pairs."""

from itertools import chain

import numpy as np

from gridform.model.arrays import Floats, Indices, row_dots, row_norms

_NEIGHBOURS = 4
_HALVINGS = 40
_CHUNK = 500_000
_MOST_PIECES = 2_000_000
_SAMPLE = 1000


def repeats(counts: Indices) -> tuple[Indices, Indices]:
    """Return each index as often as its count says, and the number of each repeat from 0."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def points_on_segments(
    points: Floats, starts: Floats, ends: Floats, reach: float | Floats
) -> tuple[Indices, Indices, Floats]:
    """Return the segments and points within ``reach`` of each other, and the share along each.

    A segment is halved until the ball round each piece holds few points. So a long line through
    a dense net costs as much as the points beside it.
    """
    from scipy.spatial import KDTree

    if not len(points) or not len(starts):
        return np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0)
    tree = KDTree(points, balanced_tree=False)
    vectors, reaches = ends - starts, np.broadcast_to(reach, len(starts))
    lengths = row_norms(vectors)
    rows, middles, half = np.arange(len(starts)), np.full(len(starts), 0.5), 0.5
    keys = []
    for level in range(_HALVINGS + 1):
        centres = starts[rows] + middles[:, None] * vectors[rows]
        radii = (half * lengths[rows] + reaches[rows]) * (1 + 1e-9)
        gaps, near = tree.query(centres, _NEIGHBOURS, distance_upper_bound=1.01 * radii.max())
        inside = gaps <= radii[:, None]
        crowded = inside[:, -1]
        piece, place = np.nonzero(inside & ~crowded[:, None])
        keys.append(rows[piece] * len(points) + near[piece, place])
        short = crowded & ((half * lengths[rows] <= reaches[rows]) | (level == _HALVINGS))
        if short.any():
            lists = tree.query_ball_point(centres[short], radii[short])
            owners = np.repeat(rows[short], list(map(len, lists)))
            keys.append(owners * len(points) + np.fromiter(chain.from_iterable(lists), np.intp))
        if not (again := crowded & ~short).any():
            break
        half /= 2
        rows = np.repeat(rows[again], 2)
        middles = (middles[again, None] + [-half, half]).ravel()
    rows, found = np.divmod(_distinct(np.concatenate(keys)), len(points))
    offsets = points[found] - starts[rows]
    shares = (row_dots(offsets, vectors[rows]) / np.maximum(lengths[rows] ** 2, 1e-300)).clip(0, 1)
    on = row_norms(offsets - shares[:, None] * vectors[rows]) <= reaches[rows]
    return rows[on], found[on], shares[on]


def crossing_segments(
    starts: Floats, ends: Floats, reach: float | Floats, most: int
) -> tuple[Indices, Floats] | None:
    """Return the pairs (k, 2) of segments that pass within ``reach``, and the share along each.

    Parallel segments do not cross. The answer is None if over ``most`` pairs would need trying.
    """
    from scipy.spatial import KDTree

    vectors, reaches = ends - starts, np.broadcast_to(reach, len(starts))
    lengths = row_norms(vectors)
    pairs, shares = [np.zeros((0, 2), np.intp)], [np.zeros((0, 2))]
    if not lengths.any():
        return pairs[0], shares[0]
    shortest = lengths.sum() / min(_MOST_PIECES, most)
    step = max(1.001 * float(np.median(lengths)), shortest)
    while True:
        counts = np.ceil(lengths / step).astype(np.intp)
        owner, place = repeats(counts)
        middles = starts[owner] + ((place + 0.5) / counts[owner])[:, None] * vectors[owner]
        tree, radius = KDTree(middles), step + 2 * reaches.max()
        # Counting all pairs takes as long as listing them, so a sample is counted.
        sample = middles[:: 1 + len(middles) // _SAMPLE]
        if (
            tree.query_ball_point(sample, radius, return_length=True).mean() * len(middles)
            <= 2 * most
        ):
            break
        if (step := step / 8) < max(shortest, reaches.max()):
            return None
    near = owner[tree.query_pairs(radius, output_type="ndarray")]
    keys = _distinct(near[:, 0] * len(starts) + near[:, 1])
    for begin in range(0, len(keys), _CHUNK):
        a, b = np.divmod(keys[begin : begin + _CHUNK], len(starts))
        along, gaps = closest_approach(starts[b] - starts[a], vectors[a], vectors[b])
        both = np.column_stack([a, b])
        slack = reaches[both] / lengths[both]
        meet = (np.abs(along - 0.5) <= 0.5 + slack).all(axis=1) & (gaps <= reaches[both].max(1))
        pairs.append(both[meet])
        shares.append(along[meet].clip(0, 1))
    return np.concatenate(pairs), np.concatenate(shares)


def closest_approach(offsets: Floats, first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Return (s, t) at which s·first is nearest to offsets + t·second, and the gap there.

    The gap of parallel lines is infinite.
    """
    normals = np.cross(first, second)
    squares = row_dots(normals, normals)
    skew = squares > 1e-12 * row_dots(first, first) * row_dots(second, second)
    squares = np.where(skew, squares, np.inf)
    along = [row_dots(np.cross(offsets, each), normals) / squares for each in (second, first)]
    gaps = np.abs(row_dots(offsets, normals)) / np.sqrt(squares)
    return np.column_stack(along), np.where(skew, gaps, np.inf)


def _distinct(keys: Indices) -> Indices:
    # Sorting is several times quicker than the hashing that np.unique does.
    keys = np.sort(keys)
    return keys[np.diff(keys, prepend=-1) != 0]
