"""Sparse A = L D Lᵀ without pivoting, in lanes. A bad pivot spoils only its own lane."""

from typing import Any

from gridform.linalg.kernels.compiling import step
from gridform.linalg.kernels.elimination import Elimination
from gridform.linalg.kernels.lanes import add, below, filled, get, larger, magnitude, put, root


@step
def factor(pattern: Elimination, lower: Any, pivots: Any, column: Any) -> None:
    """Turn A, given as ``lower`` and its diagonal ``pivots``, into L and D, column by column."""
    starts, rows, row_starts, entries, columns, alike = pattern
    zero = filled(lower, 0.0)
    for j in range(len(starts) - 1):
        for p in range(starts[j], starts[j + 1]):
            put(column, rows[p], get(lower, p))
        pivot, at = get(pivots, j), row_starts[j] + 0
        while at < row_starts[j + 1]:
            a, end = entries[at] + 0, starts[columns[at] + 1] + 0
            wa = zero - get(lower, a) * get(pivots, columns[at])
            pivot = pivot + wa * get(lower, a)
            if alike[at] < 4:
                for p in range(a + 1, end):
                    add(column, rows[p], get(lower, p) * wa)
                at += 1
                continue
            b, c, d = entries[at + 1] + 0, entries[at + 2] + 0, entries[at + 3] + 0
            wb = zero - get(lower, b) * get(pivots, columns[at + 1])
            wc = zero - get(lower, c) * get(pivots, columns[at + 2])
            wd = zero - get(lower, d) * get(pivots, columns[at + 3])
            pivot = pivot + (wb * get(lower, b) + wc * get(lower, c) + wd * get(lower, d))
            for k in range(1, end - a):
                row = rows[a + k]
                value = get(column, row) + get(lower, a + k) * wa + get(lower, b + k) * wb
                put(column, row, value + get(lower, c + k) * wc + get(lower, d + k) * wd)
            at += 4
        put(pivots, j, pivot)
        inverse = filled(lower, 1.0) / pivot
        for p in range(starts[j], starts[j + 1]):
            put(lower, p, get(column, rows[p]) * inverse)


@step
def solve(pattern: Elimination, lower: Any, pivots: Any, sides: Any) -> None:
    """Solve in place for three right-hand sides, stored row by row."""
    starts, rows = pattern.starts, pattern.rows
    size = len(starts) - 1
    for j in range(size):
        x, y, z = get(sides, 3 * j), get(sides, 3 * j + 1), get(sides, 3 * j + 2)
        for p in range(starts[j], starts[j + 1]):
            i, entry = 3 * rows[p], get(lower, p)
            put(sides, i, get(sides, i) - entry * x)
            put(sides, i + 1, get(sides, i + 1) - entry * y)
            put(sides, i + 2, get(sides, i + 2) - entry * z)
    for j in range(size - 1, -1, -1):
        inverse = filled(lower, 1.0) / get(pivots, j)
        x, y = get(sides, 3 * j) * inverse, get(sides, 3 * j + 1) * inverse
        z = get(sides, 3 * j + 2) * inverse
        for p in range(starts[j], starts[j + 1]):
            i, entry = 3 * rows[p], get(lower, p)
            x, y = x - entry * get(sides, i), y - entry * get(sides, i + 1)
            z = z - entry * get(sides, i + 2)
        put(sides, 3 * j, x)
        put(sides, 3 * j + 1, y)
        put(sides, 3 * j + 2, z)


@step
def is_sound(
    pattern: Elimination, lower: Any, pivots: Any, scale: Any, noise: Any, sides: Any
) -> Any:
    """Return 1 in the lanes whose solves keep at least seven digits, and 0 in the others.

    With rows judged against ``scale``, the digits lost are the growth of |L| |D| |Lᵀ| over the
    smallest eigenvalue. Two steps of inverse iteration from ``noise`` estimate that eigenvalue.
    """
    row_starts, size = pattern.row_starts, len(pattern.starts) - 1
    growth = filled(lower, 1.0)
    for j in range(size):
        gross = magnitude(get(pivots, j))
        for at in range(row_starts[j], row_starts[j + 1]):
            entry = get(lower, pattern.row_entries[at])
            gross = gross + entry * entry * magnitude(get(pivots, pattern.row_columns[at]))
        growth = larger(growth, gross / get(scale, j))
        weight = root(get(scale, j))
        for i in range(3 * j, 3 * j + 3):
            put(sides, i, weight * noise[i])
    before = after = filled(lower, 0.0)
    for _ in range(2):
        solve(pattern, lower, pivots, sides)
        before, after = after, filled(lower, 0.0)
        for i in range(3 * size):
            weighted = get(sides, i) * get(scale, i // 3)
            after = after + weighted * get(sides, i)
            put(sides, i, weighted)
    return below(growth * root(after), root(before) * 1e9)
