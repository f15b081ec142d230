"""The arithmetic of ``stepping`` in one pass each, for Numba to compile. Vectors are (n, 3)."""

import math
from typing import Any

from gridform.linalg.kernels.lanes import read, write


def place(nodes: Any, columns: Any, vectors: Any) -> None:
    """Set the vectors of some nodes from columns (3, k)."""
    for k in range(len(nodes)):
        for axis in range(3):
            write(vectors, 3 * read(nodes, k) + axis, read(columns, axis * len(nodes) + k))


def pull_one(edges: Any, q: Any, values: Any, pulls: Any) -> None:
    """Add −D times one value of each node to ``pulls``."""
    for member in range(len(q)):
        first, second = read(edges, 2 * member), read(edges, 2 * member + 1)
        pull = read(q, member) * (read(values, second) - read(values, first))
        write(pulls, first, read(pulls, first) + pull)
        write(pulls, second, read(pulls, second) - pull)


def balance(
    edges: Any,
    q: Any,
    positions: Any,
    free: Any,
    normals: Any,
    rounding: Any,
    forces: Any,
    pushes: Any,
    excesses: Any,
) -> None:
    """``Correction._balance``. ``forces`` comes with the loads."""
    for member in range(len(q)):
        first, second = 3 * read(edges, 2 * member), 3 * read(edges, 2 * member + 1)
        for axis in range(3):
            span = read(positions, second + axis) - read(positions, first + axis)
            pull = read(q, member) * span
            write(forces, first + axis, read(forces, first + axis) + pull)
            write(forces, second + axis, read(forces, second + axis) - pull)
    for node in range(len(pushes)):
        push = squared = 0.0
        for axis in range(3):
            forces[node, axis] = forces[node, axis] if free[node, axis] else 0.0
            push -= forces[node, axis] * normals[node, axis]
        for axis in range(3):
            forces[node, axis] += push * normals[node, axis]
            squared += forces[node, axis] ** 2
        pushes[node], excesses[node] = push, math.sqrt(squared) - rounding[node]


def add_normal(normals: Any, sizes: Any, replace: bool, vectors: Any) -> None:
    """``Correction._add_normal``."""
    for node in range(len(sizes)):
        size = sizes[node]
        if replace:
            for axis in range(3):
                size -= vectors[node, axis] * normals[node, axis]
        for axis in range(3):
            vectors[node, axis] += size * normals[node, axis]
