"""Sums of forces and moves along normals in one pass each, for Numba. Vectors are (n, 3)."""

import math
from typing import Any

from gridform.linalg.kernels.compiling import step
from gridform.linalg.kernels.lanes import read, write


def place(nodes: Any, columns: Any, vectors: Any) -> None:
    """Set the vectors of some nodes from columns (3, k)."""
    for k in range(len(nodes)):
        for axis in range(3):
            write(vectors, 3 * read(nodes, k) + axis, read(columns, axis * len(nodes) + k))


def pull(edges: Any, q: Any, positions: Any, spans: Any, forces: Any) -> None:
    """``member_pull``. ``forces`` comes as zeros."""
    for member in range(len(q)):
        span = _add_member(edges, q, positions, member, forces)
        spans[member, 0], spans[member, 1], spans[member, 2] = span


@step
def _add_member(edges: Any, q: Any, positions: Any, member: int, forces: Any) -> Any:
    first, second = 3 * read(edges, 2 * member), 3 * read(edges, 2 * member + 1)
    span = (
        read(positions, second) - read(positions, first),
        read(positions, second + 1) - read(positions, first + 1),
        read(positions, second + 2) - read(positions, first + 2),
    )
    for place, density in ((first, read(q, member)), (second, -read(q, member))):
        write(forces, place, read(forces, place) + density * span[0])
        write(forces, place + 1, read(forces, place + 1) + density * span[1])
        write(forces, place + 2, read(forces, place + 2) + density * span[2])
    return span


def pull_one(edges: Any, q: Any, values: Any, pulls: Any) -> None:
    """Add −D times one value of each node to ``pulls``."""
    for member in range(len(q)):
        first, second = read(edges, 2 * member), read(edges, 2 * member + 1)
        force = read(q, member) * (read(values, second) - read(values, first))
        write(pulls, first, read(pulls, first) + force)
        write(pulls, second, read(pulls, second) - force)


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
        _add_member(edges, q, positions, member, forces)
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
