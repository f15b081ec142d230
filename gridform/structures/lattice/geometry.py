"""Nodes, members and supports of the lattice truss. Comments use the paper's numbers, from 1."""

import numpy as np

from gridform.model.arrays import Floats, Indices, frozen, row_norms
from gridform.model.network import Network

CASES = ("upper", "lower", "point", "upper_all")


def build_network(n: int, a: float, h: float) -> Network:
    """Draw the truss in the x-z plane, with the paper's order of nodes and members."""
    end = np.array([[0.5, 1.5], [1, 3], [2, 4], [3.5, 4.5]])
    lower = np.arange(2 * n + 1)
    x = np.concatenate([2 * lower, end[:, 0], np.arange(5, 4 * n - 4, 2), 4 * n - end[::-1, 0]])
    z = np.concatenate([0 * lower, end[:, 1], np.full(2 * n - 4, 5), end[::-1, 1]])
    upper = np.arange(len(lower), len(x))
    outline = np.concatenate([[0], upper, [2 * n]])
    rows = {
        "lower_chord": (lower[:-1], lower[1:]),
        "upper_chord": (outline[:-1], outline[1:]),
        "rising": (lower[:-1], upper[4:]),
        "falling": (lower[1:], upper[:-4]),
    }
    edges = np.concatenate([np.stack(ends, axis=1) for ends in rows.values()])
    stops = np.cumsum([len(first) for first, _ in rows.values()])
    groups = dict(zip(rows, np.split(np.arange(len(edges)), stops[:-1]), strict=True))
    supports = [0, 1, 2 * n - 1, 2 * n]
    fixed = np.zeros((len(x), 3), dtype=bool)
    fixed[supports, 2] = fixed[2 * n, 0] = True
    return Network(
        np.stack([a * x, 0 * x, h * z], axis=1),
        edges,
        fixed,
        node_ids=np.arange(1, len(x) + 1),
        member_ids=np.arange(1, len(edges) + 1),
        node_groups={
            "lower_chord": lower,
            "upper_chord": upper,
            "supports": supports,
            "midspan": [n],
        },
        member_groups={
            **groups,
            "diagonals": np.arange(stops[1], stops[3]),
            "upper_middle": [3 * n + 2],
            "lower_middle": [n - 1],
        },
    )


def loaded_nodes(n: int, case: str) -> Indices:
    """Return the nodes that carry P in a load case."""
    first, last = {
        "upper": (2 * n + 3, 4 * n + 4),
        "lower": (3, 2 * n - 1),
        "point": (n + 1, n + 1),
        "upper_all": (2 * n + 2, 4 * n + 5),
    }[case]
    return np.arange(first - 1, last)


def mechanism_velocities(n: int, a: float, h: float) -> Floats:
    """Return the mode of a panel count that is a mechanism; the greatest speed is 1.

    Each chain of diagonals repeats after five panels, and moves up or down as one.
    """
    pattern = {3: [0, 0, 1, -1, 1], 4: [0, 0, 0, 0, 1], 0: [0, 0, 1, -1, 0]}[n % 5]
    lower = np.resize(pattern, 2 * n + 1)
    end = np.array([[0, 0, 0], [-3, 0, 1], [-1, 0, 3], [-1, 0, 3]]) / 4
    up = np.array([0.0, 0.0, 1.0])
    parts = (
        np.outer(lower, up),
        end * lower[1:5, None],
        np.outer(lower[: 2 * n - 4], up),
        (end * lower[-2:-6:-1, None])[::-1] * [-1, 1, 1],
    )
    mode = np.concatenate(parts) * [h, 0, a]
    return frozen(mode / row_norms(mode).max())
