"""The solves with the L of ``cholesky``, for up to eight sides that share the lanes.

``sides`` is (size, k). A front's strip of ``work`` has one number of ``lanes`` for each row.
"""

from typing import Any

from gridform.linalg.kernels.fronts import extent
from gridform.linalg.kernels.lanes import add, filled, get, get_row, prefetch, put, put_row, read

# L is read once, from memory, and in runs too short for the processor to see them coming.
_AHEAD = 8 * 128


def forward(
    fronts: Any, lower: Any, inverses: Any, sides: Any, work: Any, start: int, stop: int
) -> None:
    """Turn ``sides`` into L⁻¹ of them. What a rim owes is handed to the parent."""
    for front in range(start, stop):
        first, own, rows = extent(fronts, front)
        base = read(fronts.strips, front)
        for row in range(own):
            put(work, base + row, get_row(sides, read(fronts.order, first + row)))
        for row in range(own, rows + 3):
            put(work, base + row, filled(work, 0.0))
        for which in range(2):
            child = read(fronts.children, 2 * front + which)
            if child >= 0:
                _, gone, all_rows = extent(fronts, child)
                given, rim = read(fronts.strips, child) + gone, read(fronts.rim_starts, child)
                for row in range(all_rows - gone):
                    add(work, base + read(fronts.in_parent, rim + row), get(work, given + row))
        stored = read(fronts.stored, front)
        for group in range(0, rows, 4):
            here, across = base + group, 8 * stored + (group & 7)
            a, b = get(work, here), get(work, here + 1)
            c, d = get(work, here + 2), get(work, here + 3)
            for k in range(min(group, own)):
                known, at = get(work, base + k), across + 8 * k
                prefetch(lower, at + _AHEAD)
                a, b = a - known * read(lower, at), b - known * read(lower, at + 1)
                c, d = c - known * read(lower, at + 2), d - known * read(lower, at + 3)
            at = across + 8 * group
            if group < own:
                a = a * read(inverses, first + group)
                b, c = b - a * read(lower, at + 1), c - a * read(lower, at + 2)
                d = d - a * read(lower, at + 3)
            if group + 1 < own:
                b = b * read(inverses, first + group + 1)
                c, d = c - b * read(lower, at + 10), d - b * read(lower, at + 11)
            if group + 2 < own:
                c = c * read(inverses, first + group + 2)
                d = d - c * read(lower, at + 19)
            if group + 3 < own:
                d = d * read(inverses, first + group + 3)
            put(work, here, a)
            put(work, here + 1, b)
            put(work, here + 2, c)
            put(work, here + 3, d)
            stored += min(own, group + 4) if group & 4 else 0
        for row in range(own):
            put_row(sides, read(fronts.order, first + row), get(work, base + row))


def backward(
    fronts: Any, lower: Any, inverses: Any, sides: Any, work: Any, start: int, stop: int
) -> None:
    """Turn ``sides`` into L⁻ᵀ of them. A rim's values are found in the parent's strip."""
    for front in range(stop - 1, start - 1, -1):
        first, own, rows = extent(fronts, front)
        base, rim = read(fronts.strips, front), read(fronts.rim_starts, front) - own
        for row in range(own):
            put(work, base + row, get_row(sides, read(fronts.order, first + row)))
        for row in range(own, rows):
            given = read(fronts.strips, read(fronts.parents, front))
            put(work, base + row, get(work, given + read(fronts.in_parent, rim + row)))
        for row in range(3):
            put(work, base + rows + row, filled(work, 0.0))
        stored = read(fronts.stored, front + 1) - own
        for group in range((rows - 1) & -4, -1, -4):
            here, across = base + group, 8 * stored + (group & 7)
            a, b = get(work, here), get(work, here + 1)
            c, d = get(work, here + 2), get(work, here + 3)
            at = across + 8 * group
            if group + 3 < own:
                d = d * read(inverses, first + group + 3)
            if group + 2 < own:
                c = (c - d * read(lower, at + 19)) * read(inverses, first + group + 2)
            if group + 1 < own:
                b = b - d * read(lower, at + 11) - c * read(lower, at + 10)
                b = b * read(inverses, first + group + 1)
            if group < own:
                a = a - d * read(lower, at + 3) - c * read(lower, at + 2) - b * read(lower, at + 1)
                a = a * read(inverses, first + group)
            put(work, here, a)
            put(work, here + 1, b)
            put(work, here + 2, c)
            put(work, here + 3, d)
            for k in range(min(group, own) - 1, -1, -1):
                at = across + 8 * k
                prefetch(lower, at - _AHEAD)
                left = get(work, base + k) - d * read(lower, at + 3) - c * read(lower, at + 2)
                put(work, base + k, left - b * read(lower, at + 1) - a * read(lower, at))
            stored -= 0 if group & 4 else min(own, group)
        for row in range(own):
            put_row(sides, read(fronts.order, first + row), get(work, base + row))
