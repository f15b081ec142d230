"""What the kernel needs to know of a net, and the memory that it works in."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridform.linalg.kernels.elimination import Elimination, Unsigned, eliminate, unsigned
from gridform.linalg.kernels.memory import aligned
from gridform.model.arrays import Floats
from gridform.model.network import Network


class Plan(NamedTuple):
    """A net's equations. Axes with different supports have their own rows in the one matrix.

    Attributes:
        ends: The members' nodes, end to end.
        places: For each coordinate, its place among the right-hand sides, or -1 if it is held.
        row_nodes: The node of each row.
        links: Pairs of an entry of L and a member that adds to it.
        anchors: Triples of a place, a member, and the held coordinate that it pulls towards.
        origin: A held coordinate on each axis. Working from it keeps survey coordinates' digits.
        noise: A start for inverse iteration.
    """

    ends: Unsigned
    places: NDArray[np.int32]
    row_nodes: Unsigned
    links: Unsigned
    anchors: Unsigned
    origin: Unsigned
    noise: Floats


class Work(NamedTuple):
    """One block of designs: values by member, entry of L, row, node and coordinate.

    After a solve, ``forces`` holds the reactions.
    """

    q: Floats
    lower: Floats
    pivots: Floats
    column: Floats
    sides: Floats
    sums: Floats
    stiffness: Floats
    local: Floats
    positions: Floats
    forces: Floats
    lengths: Floats
    residual: Floats


def make_plan(network: Network) -> tuple[Plan, Elimination]:
    """Number the equations of a net that has something free and something held on each axis."""
    free, edges = ~network.fixed, network.edges
    rows, row_nodes, members, pairs = np.full(free.shape, -1), [], [], []
    for axis in range(3):
        twins = [other for other in range(axis) if (free[:, other] == free[:, axis]).all()]
        if twins:
            rows[:, axis] = rows[:, twins[0]]
            continue
        nodes = np.flatnonzero(free[:, axis])
        rows[nodes, axis] = rows.max() + 1 + np.arange(len(nodes))
        row_nodes.append(nodes)
        members.append(np.flatnonzero(free[edges, axis].all(axis=1)))
        pairs.append(rows[edges[members[-1]], axis])
    size = int(rows.max()) + 1
    pattern, turn, entries = eliminate(size, *np.concatenate(pairs).T)
    places = np.where(free, 3 * turn[rows] + np.arange(3), -1)
    member, end, axes = np.nonzero(free[edges] & ~free[edges[:, ::-1]])
    anchors = places[edges[member, end], axes], member, 3 * edges[member, 1 - end] + axes
    plan = Plan(
        unsigned(edges.ravel()),
        places.ravel().astype(np.int32),
        unsigned(np.concatenate(row_nodes)[np.argsort(turn)]),
        unsigned(np.column_stack([entries, np.concatenate(members)]).ravel()),
        unsigned(np.column_stack(anchors).ravel()),
        unsigned(3 * network.fixed.argmax(axis=0) + np.arange(3)),
        np.random.default_rng(0).random(3 * size) - 0.4,
    )
    return plan, pattern


def make_work(plan: Plan, pattern: Elimination, width: int) -> Work:
    """Allocate for ``width`` designs, 1 or WIDTH, with no value astride two cache lines."""
    rows, coordinates = len(plan.row_nodes), len(plan.places)
    sizes = [len(plan.ends) // 2, len(pattern.rows), rows, rows, 3 * rows]
    sizes += [coordinates // 3] * 2 + [coordinates] * 3 + [sizes[0], 1]
    memory = aligned(sum(sizes)) if width > 1 else np.empty(sum(sizes))
    return Work(*np.split(memory, np.cumsum(sizes[:-1])))
