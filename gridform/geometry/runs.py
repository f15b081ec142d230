"""Find the continuous cables that members make up."""

import numpy as np

from gridform.model.arrays import Indices, Mask, row_dots, unit_rows
from gridform.model.network import Network


def continuous_runs(
    network: Network, members: Indices, kinds: Indices, stops: Mask, most_turn: float
) -> list[Indices]:
    """Return members in order along each run.

    At a node that is not among ``stops``, two members of one kind go on from each other if they
    turn by less than ``most_turn`` radians. The straightest pairs are joined first.
    """
    ends = network.edges[members]
    along = unit_rows(network.nodes[ends[:, 1]] - network.nodes[ends[:, 0]])
    nodes, leaving = ends.ravel(), np.stack([along, -along], axis=1).reshape(-1, 3)
    order = np.argsort(nodes, kind="stable")
    pairs = [np.zeros((0, 2), dtype=np.intp)]
    for gap in range(1, np.bincount(nodes).max(initial=0)):
        first, second = order[:-gap], order[gap:]
        alike = (nodes[first] == nodes[second]) & (kinds[first // 2] == kinds[second // 2])
        pairs.append(np.column_stack([first, second])[alike & ~stops[nodes[first]]])
    joints = np.concatenate(pairs)
    straightness = -row_dots(leaving[joints[:, 0]], leaving[joints[:, 1]])
    ranked = np.argsort(-straightness, kind="stable")[
        : np.count_nonzero(straightness > np.cos(most_turn))
    ]
    partner = [-1] * len(nodes)
    for one, other in joints[ranked].tolist():
        if partner[one] < 0 and partner[other] < 0:
            partner[one], partner[other] = other, one

    runs, seen = [], [False] * len(members)
    # Open runs are walked from an end, and what is left then is loops.
    for half in sorted(range(len(nodes)), key=lambda each: partner[each] >= 0):
        run = []
        while half >= 0 and not seen[half // 2]:
            seen[half // 2] = True
            run.append(half // 2)
            half = partner[half ^ 1]
        runs += [members[run]] * bool(run)
    return runs
