"""The plain solve of a small net, whose time goes on calls and not on arithmetic. Internal."""

from typing import Any

import numpy as np

from gridform.form.laplacian import SAFE_SPREAD, free_nodes, local_origin
from gridform.linalg.small import SmallDefinite
from gridform.model.arrays import LARGEST, Floats, largest, smallest
from gridform.model.network import Network

_MOST_MEMBERS = 2_000


def small_net_shape(network: Network, q: Floats, loads: Floats) -> Floats | None:
    """Return the nodes in equilibrium, or ``None`` unless the net is small and surely regular."""
    if not 0 < len(q) <= _MOST_MEMBERS:
        return None
    low, high = smallest(q), largest(q)
    least, most = (low, high) if low > 0 else (-high, -low)
    if not (least > 1 / LARGEST and most < SAFE_SPREAD * least and SmallDefinite.is_available()):
        return None
    equations = network._cached(_equations)
    return equations.solve(network, q, loads) if equations else None


class _Equations:
    """D_ff and the three right-hand sides, as one sum of multiples of q and the loads."""

    def __init__(self, network: Network) -> None:
        free = free_nodes(network, network.fixed[:, 0], [0, 1, 2])
        size, axes, count = len(free), np.arange(3)[:, None], len(network.edges)
        row = np.full(len(network.nodes), -1)
        row[free] = np.arange(size)
        near, far = row[network.edges].ravel(), row[network.edges[:, ::-1]].ravel()
        ends = np.flatnonzero(near >= 0)
        links, anchors = ends[near[ends] < far[ends]], ends[far[ends] < 0]
        self._matrix = matrix = SmallDefinite(
            size, np.append(near[ends], near[links]), np.append(near[ends], far[links])
        )
        sides = matrix.entries + size * axes + np.arange(size)
        self._free = (3 * free + axes).ravel()
        self._slots = np.concatenate([matrix.slots, sides.ravel(), sides[:, near[anchors]].ravel()])
        self._sources = np.concatenate(
            [ends // 2, links // 2, count + self._free, *[anchors // 2] * 3]
        )
        self._signs = np.repeat([1.0, -1.0, 1.0], [len(ends), len(links), 3 * size])
        self._supports = network.edges.ravel()[anchors ^ 1]
        self._placed = self._place(network)

    def solve(self, network: Network, q: Floats, loads: Floats) -> Floats:
        nodes, multiples, origin = self._placed
        if nodes is not network.nodes:
            nodes, multiples, origin = self._placed = self._place(network)
        terms = np.concatenate((q, loads.ravel())).take(self._sources)
        terms *= multiples
        sums: Any = np.bincount(self._slots, terms)
        entries = self._matrix.entries
        moved = self._matrix.solve(sums[:entries], sums[entries:].reshape(3, -1).T)
        found = nodes.copy()
        found.ravel()[self._free] = moved.ravel("F") + origin
        return found

    def _place(self, network: Network) -> tuple[Floats, Floats, Floats]:
        """Work out what depends on the supports' positions."""
        origin = local_origin(network)
        multiples = np.append(self._signs, (network.nodes[self._supports] - origin).T)
        return network.nodes, multiples, origin.repeat(len(self._free) // 3)


def _equations(network: Network) -> _Equations | None:
    fixed = network.fixed
    alike = (fixed == fixed[:, :1]).all()
    return _Equations(network) if alike and not fixed.all() else None
