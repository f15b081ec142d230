"""Nested dissection (George) along the level sets of a few breadth-first searches.

Neighbours differ by at most one in their distance from a landmark, so the unknowns at one
distance cut any region in two. One survey from four landmarks thus serves for many cuts.
"""

import math
from typing import Any

from gridform.linalg.kernels.compiling import step
from gridform.linalg.kernels.lanes import read, write

LANDMARKS = 4
# A region of so few unknowns is factored as one dense block.
_LEAF = 16
# A region is surveyed afresh once its cut, for its size, is this much longer than the first was.
_STALE = 1.7
# The smaller side of a cut has at least this share.
_LOPSIDED = 1 / 16
_CUT, _UNSEEN = -2, -1


def link(indptr: Any, indices: Any, starts: Any, neighbours: Any, sources: Any) -> None:
    """List each unknown's neighbours, and their entries in a lower triangle. ``starts`` is zero."""
    size = len(indptr) - 1
    for column in range(size):
        starts[column] += indptr[column + 1] - indptr[column] - 1
        for entry in range(indptr[column] + 1, indptr[column + 1]):
            starts[indices[entry]] += 1
    for column in range(size):
        starts[column + 1] += starts[column]
    for column in range(size):
        for entry in range(indptr[column] + 1, indptr[column + 1]):
            row = read(indices, entry)
            for near, far in ((row, column), (column, row)):
                place = read(starts, near) - 1
                write(starts, near, place)
                write(neighbours, place, far)
                write(sources, place, entry)


def dissect(graph: Any, order: Any, hubs: int, levels: Any, scratch: Any, tree: Any) -> int:
    """Sort ``order`` into the order of elimination, and return the number of fronts.

    The last ``hubs`` unknowns stay where they are, as the root. ``tree`` gets a row for each front,
    the last to be eliminated first: its first turn, its parent, and its depth.
    """
    queue, counts, waiting, qualities = scratch
    inner = len(order) - hubs
    for turn in range(len(order)):
        for mark in range(LANDMARKS):
            write(levels, LANDMARKS * order[turn] + mark, 0 if turn < inner else _CUT)
    tree[0, 0], tree[0, 1], tree[0, 2] = inner, -1, 0
    waiting[0, 0], waiting[0, 1], waiting[0, 2], qualities[0] = 0, inner, 0, 0.0
    fronts = pending = 1
    while pending:
        pending -= 1
        low, high, parent = waiting[pending]
        quality, middle, first = qualities[pending], low, low
        if high - low > _LEAF:
            mark, level, length = _best_cut(order, low, high, levels, counts)
            if mark < 0 or length > _STALE * quality * math.sqrt(high - low):
                _survey(graph, order, low, high, levels, queue)
                mark, level, length = _best_cut(order, low, high, levels, counts)
                quality = length / math.sqrt(high - low)
            if mark >= 0:
                middle, first = _part(graph, order, low, high, levels, queue, mark, level)
        tree[fronts, 0], tree[fronts, 1], tree[fronts, 2] = first, parent, tree[parent, 2] + 1
        if first > low:
            for start, stop in ((low, middle), (middle, first)):
                waiting[pending, 0], waiting[pending, 1], waiting[pending, 2] = start, stop, fronts
                qualities[pending] = quality
                pending += 1
        fronts += 1
    return fronts


@step
def _survey(graph: Any, order: Any, low: int, high: int, levels: Any, queue: Any) -> None:
    """Measure a region from landmarks, each of which is as far as can be from those before."""
    landmark = read(order, low)
    for search in range(LANDMARKS + 1):
        mark = max(search - 1, 0)
        _search(graph, order, low, high, levels, queue, mark, landmark)
        furthest = -1
        for turn in range(low, high):
            row = LANDMARKS * read(order, turn)
            nearest = read(levels, row)
            for other in range(1, mark + 1):
                nearest = min(nearest, read(levels, row + other))
            if nearest > furthest:
                furthest, landmark = nearest, read(order, turn)


@step
def _search(
    graph: Any, order: Any, low: int, high: int, levels: Any, queue: Any, mark: int, root: int
) -> None:
    """Count the steps from ``root``. A further piece goes on after an empty level."""
    starts, neighbours, _ = graph
    for turn in range(low, high):
        write(levels, LANDMARKS * read(order, turn) + mark, _UNSEEN)
    head, tail, level, unseen = 0, 0, -1, low
    while head < high - low:
        if head == tail:
            while read(levels, LANDMARKS * root + mark) != _UNSEEN:
                root, unseen = read(order, unseen), unseen + 1
            write(levels, LANDMARKS * root + mark, level + 1)
            write(queue, tail, root)
            tail += 1
        near = read(queue, head)
        head, level = head + 1, read(levels, LANDMARKS * near + mark) + 1
        for place in range(read(starts, near), read(starts, near + 1)):
            # Without a branch, which on an irregular net would often be guessed wrong.
            far = read(neighbours, place)
            known = read(levels, LANDMARKS * far + mark)
            write(levels, LANDMARKS * far + mark, level if known == _UNSEEN else known)
            write(queue, tail, far)
            tail += known == _UNSEEN


@step
def _best_cut(order: Any, low: int, high: int, levels: Any, counts: Any) -> tuple[int, int, int]:
    """Return the landmark, level and length of the cut that is shortest for what it parts."""
    size, best, cost = high - low, (-1, 0, 0), math.inf
    least, most = (2**31, 2**31, 2**31, 2**31), (0, 0, 0, 0)
    for turn in range(low, high):
        row = LANDMARKS * read(order, turn)
        a, b = read(levels, row), read(levels, row + 1)
        c, d = read(levels, row + 2), read(levels, row + 3)
        least = min(least[0], a), min(least[1], b), min(least[2], c), min(least[3], d)
        most = max(most[0], a), max(most[1], b), max(most[2], c), max(most[3], d)
    for mark in range(LANDMARKS):
        origin, span = least[mark], most[mark] - least[mark] + 1
        if span > 2 * size:
            continue
        for level in range(span):
            write(counts, level, 0)
        for turn in range(low, high):
            level = read(levels, LANDMARKS * read(order, turn) + mark) - origin
            write(counts, level, read(counts, level) + 1)
        before = 0
        for level in range(span):
            length = read(counts, level)
            after = size - before - length
            if min(before, after) > _LOPSIDED * size and length + 0.1 < cost * before * after:
                best, cost = (mark, origin + level, length), (length + 0.1) / (before * after)
            before += length
    return best


@step
def _part(
    graph: Any, order: Any, low: int, high: int, levels: Any, queue: Any, mark: int, level: int
) -> tuple[int, int]:
    """Sort a region into near side, far side and cut, and return where the last two begin."""
    starts, neighbours, _ = graph
    near, far, cut = low, 0, len(queue) - 1
    for turn in range(low, high):
        unknown = read(order, turn)
        own = read(levels, LANDMARKS * unknown + mark)
        if own == level:
            touches = False
            for place in range(read(starts, unknown), read(starts, unknown + 1)):
                touches |= read(levels, LANDMARKS * read(neighbours, place) + mark) > level
            if touches:
                write(queue, cut, unknown)
                cut -= 1
                continue
        write(order, near, unknown)
        write(queue, far, unknown)
        near, far = near + (own <= level), far + (own > level)
    for place in range(far):
        write(order, near + place, read(queue, place))
    for turn in range(near + far, high):
        unknown = read(queue, len(queue) - 1 - (turn - near - far))
        write(order, turn, unknown)
        for other in range(LANDMARKS):
            write(levels, LANDMARKS * unknown + other, _CUT)
    return near, near + far
