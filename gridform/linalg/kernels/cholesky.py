"""A = L Lᵀ front by front. ``fronts`` describes the layout.

The kernel takes the fronts from ``start`` to ``stop``, so that threads can share the tree.
L is kept band by band, with zeros on and above its diagonal, whose inverse is kept apart.
"""

import math
from typing import Any

from gridform.linalg.kernels.compiling import step
from gridform.linalg.kernels.fronts import band_start, cell, extent
from gridform.linalg.kernels.lanes import below, filled, get, put, read, write


def factor(
    fronts: Any,
    data: Any,
    signed: bool,
    lower: Any,
    inverses: Any,
    work: Any,
    start: int,
    stop: int,
) -> bool:
    """Factor, and say whether all pivots were positive. ``work[0]`` numbers the lanes.

    If ``signed``, they need only differ from zero. ``inverses`` then has their signs, and L is
    of no use to ``substitution``.
    """
    for front in range(start, stop):
        first, own, rows = extent(fronts, front)
        base, bands = read(fronts.squares, front), (rows + 7) >> 3
        for column in range(base, base + band_start(bands)):
            put(work, column, filled(work, 0.0))
        for row in range(own):
            diagonal = read(fronts.diagonal, read(fronts.order, first + row))
            write(work, 8 * base + cell(row, row), read(data, diagonal))
        for slot in range(fronts.entry_starts[front], fronts.entry_starts[front + 1]):
            write(
                work, 8 * base + read(fronts.targets, slot), read(data, read(fronts.sources, slot))
            )
        for side in range(2):
            child = read(fronts.children, 2 * front + side)
            if child >= 0:
                _add_child(fronts, child, work, base)
        stored = read(fronts.stored, front)
        for band in range(bands):
            if not _eliminate(work, base, band, own, rows, inverses, first, signed):
                return False
            for column in range(min(own, 8 * band + 8)):
                put(lower, stored, get(work, base + band_start(band) + column))
                stored += 1
    return True


@step
def _add_child(fronts: Any, child: int, work: Any, base: int) -> None:
    """Add what is left of a child's front to its parent's."""
    _, own, rows = extent(fronts, child)
    shift, source = read(fronts.rim_starts, child) - own, 8 * read(fronts.squares, child)
    in_parent = fronts.in_parent
    for row in range(own, rows):
        given, taken = source + cell(row, 0), 8 * base + cell(read(in_parent, shift + row), 0)
        for column in range(own, row + 1):
            target = taken + 8 * read(in_parent, shift + column)
            write(work, target, read(work, target) + read(work, given + 8 * column))


@step
def _eliminate(
    work: Any, base: int, band: int, own: int, rows: int, inverses: Any, first: int, signed: bool
) -> bool:
    """Finish one band from those above it, four columns at a time."""
    here = base + band_start(band)
    for group in range(0, min(rows, 8 * band + 8), 4):
        across = 8 * base + cell(group, 0)
        a, b = get(work, here + group), get(work, here + group + 1)
        c, d = get(work, here + group + 2), get(work, here + group + 3)
        for k in range(min(group, own)):
            column, at = get(work, here + k), across + 8 * k
            if signed:
                column = column * math.copysign(1.0, read(inverses, first + k))
            a, b = a - column * read(work, at), b - column * read(work, at + 1)
            c, d = c - column * read(work, at + 2), d - column * read(work, at + 3)
        put(work, here + group, a)
        put(work, here + group + 1, b)
        put(work, here + group + 2, c)
        put(work, here + group + 3, d)
        for k in range(group, min(group + 4, own)):
            column = get(work, here + k)
            if k >= 8 * band:
                pivot = read(work, across + 8 * k + k - group)
                if not (pivot > 0 or (signed and pivot < 0)):
                    return False
                write(inverses, first + k, math.copysign(1 / math.sqrt(abs(pivot)), pivot))
                column = column * below(filled(work, float(k & 7)), get(work, 0))
            column = column * read(inverses, first + k)
            put(work, here + k, column)
            if signed:
                column = column * math.copysign(1.0, read(inverses, first + k))
            for later in range(k + 1, group + 4):
                weight = read(work, across + 8 * k + later - group)
                put(work, here + later, get(work, here + later) - column * weight)
    return True
