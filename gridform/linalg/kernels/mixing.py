"""``Anderson.next`` in two passes over the history, for Numba to compile.

``room`` has the changes of the steps, those of the images, the last step and the last image. Each
of these rows is padded with zeros to whole numbers of ``lanes``.
"""

import math
from typing import Any

from gridform.linalg.kernels.compiling import step
from gridform.linalg.kernels.lanes import filled, get, put, read, total, write


def mix(
    point: Any, move: Any, room: Any, slot: int, used: int, small: Any, ridge: float, mixed: Any
) -> None:
    """Keep the changes in ``slot`` unless it is -1, and fill ``mixed`` with the next point."""
    gram, overlaps, lower, weights = small
    depth, columns = len(gram), len(mixed)
    last_step, last_image = 2 * depth * columns, (2 * depth + 1) * columns
    for i in range(len(move)):
        write(mixed, i, read(point, i) + read(move, i))
    if slot >= 0:
        for i in range(len(move)):
            write(room, 8 * slot * columns + i, read(move, i) - read(room, 8 * last_step + i))
        for k in range(columns):
            put(room, (depth + slot) * columns + k, get(mixed, k) - get(room, last_image + k))
    for i in range(len(move)):
        write(room, 8 * last_step + i, read(move, i))
    for k in range(columns):
        put(room, last_image + k, get(mixed, k))
    for row in range(used):
        product = overlap = filled(room, 0.0)
        for k in range(columns):
            change = get(room, row * columns + k)
            product = product + change * get(room, max(slot, 0) * columns + k)
            overlap = overlap + change * get(room, last_step + k)
        overlaps[row] = total(overlap)
        if slot >= 0:
            gram[slot, row] = gram[row, slot] = total(product)
    if _solved(gram, overlaps, used, ridge, lower, weights):
        for k in range(columns):
            value = get(mixed, k)
            for row in range(used):
                value = value - get(room, (depth + row) * columns + k) * read(weights, row)
            put(mixed, k, value)


@step
def _solved(gram: Any, overlaps: Any, used: int, ridge: float, lower: Any, weights: Any) -> bool:
    """Solve the normal equations by Cholesky's method, unless a change is zero or not finite."""
    for row in range(used):
        weights[row] = overlaps[row]
        for column in range(row + 1):
            entry = gram[row, column] * (1 + ridge * (row == column))
            for k in range(column):
                entry -= lower[row, k] * lower[column, k]
            if column < row:
                lower[row, column] = entry / lower[column, column]
                weights[row] -= lower[row, column] * weights[column]
            elif 0 < entry < math.inf:
                lower[row, row] = math.sqrt(entry)
            else:
                return False
        weights[row] /= lower[row, row]
    for row in range(used - 1, -1, -1):
        weights[row] /= lower[row, row]
        for k in range(row):
            weights[k] -= lower[row, k] * weights[row]
    return True
