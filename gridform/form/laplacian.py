"""The force density matrix D = CᵀQC, and the linear solve D_ff x_f = p_f − D_fs x_s. Internal."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from gridform.errors import InputError, MechanismError
from gridform.linalg import Factor, SingularMatrixError, SymmetricPattern
from gridform.linalg.graphs import connected_parts, outward_order
from gridform.model.advice import term
from gridform.model.arrays import Floats, Indices, Mask
from gridform.model.network import Network

# Up to this spread of same-signed q, every supported net of a size that fits in memory is regular.
SAFE_SPREAD = 1e4
# Members' ends that are numbered further apart than this, on average, cost cache misses.
_SCATTERED = 2_000
_ROW = np.dtype((np.void, 24))


@dataclass(frozen=True, eq=False)
class _Block:
    """The axes that share one set of free nodes, and so one matrix."""

    axes: list[int]
    free: Indices
    pattern: SymmetricPattern


class ForceDensityFactor:
    """D_ff factored for one set of force densities. The symbolic analysis is kept on the net."""

    def __init__(self, network: Network, q: Floats) -> None:
        self._network, self._q = network, q
        blocks = network._cached(_analyse)
        self._diagonal = node_sums(network, q)
        low, high = (q.min(), q.max()) if q.size else (1.0, 1.0)
        definite = low >= 0 or high <= 0
        safe = low * high > 0 and max(high / low, low / high) < SAFE_SPREAD
        self.stiffness = np.abs(self._diagonal) if definite else node_sums(network, np.abs(q))
        if not safe:
            self._refuse_loose_nodes()
        self._factors = [(block, self._factor(block, definite, not safe)) for block in blocks]

    def solve(self, forces: Floats) -> Floats:
        """Return the movement (n, 3) that forces (n, 3) cause; held axes stay at zero."""
        movement = np.zeros(forces.shape)
        for block, factor in self._factors:
            if len(block.axes) == 3:
                solved = np.ascontiguousarray(factor.solve(forces.take(block.free, axis=0)))
                # Whole rows are put in place several times faster than their numbers.
                movement.view(_ROW).put(block.free, solved.view(_ROW))
            else:
                places = block.free[:, None], block.axes
                movement[places] = factor.solve(forces[places])
        return movement

    def shape(self, positions: Floats, loads: Floats) -> Floats:
        """Return the equilibrium under ``loads``, with the supports at their ``positions``."""
        held = np.where(self._network.fixed, positions, 0.0)
        forces = loads.copy()
        members, near, far = self._network._cached(_anchorages)
        np.add.at(forces, near, self._q[members, None] * held[far])
        return held + self.solve(forces)

    def _factor(self, block: _Block, definite: bool, check: bool) -> Factor:
        try:
            return block.pattern.factor(
                -self._q,
                self._diagonal[block.free],
                definite=definite,
                check=check,
                scale=self.stiffness[block.free] if check else None,
            )
        except SingularMatrixError as error:
            mode = np.zeros(self._network.nodes.shape)
            mode[block.free, block.axes[-1]] = error.mode
            size = np.abs(mode).max(axis=1)
            moving = np.argsort(-size, kind="stable")[: np.count_nonzero(size > 0.1)]
            cause = (
                "they are held only by members of far smaller force density"
                if definite
                else "the tension and compression among them cancel"
            )
            raise MechanismError(
                f"The force densities do not fix the position of "
                f"{self._network.name_nodes(moving)}: {cause}, so the matrix is singular or "
                "nearly so. Change q there, or add a support.",
                nodes=moving,
                mode=mode,
                state=self._network,
            ) from None

    def _refuse_loose_nodes(self) -> None:
        network = self._network
        if not self._q.all():
            require_supports(network, self._q)
        cancelled = np.abs(self._diagonal) <= 1e-13 * self.stiffness
        if (nodes := np.flatnonzero(cancelled & ~network.fixed.all(axis=1))).size:
            raise InputError(
                f"The force densities cancel at {network.name_nodes(nodes)}: their sum is zero, "
                "so nothing there resists a movement. Change q in one of the members that meet.",
                nodes=nodes,
            )


def require_supports(network: Network, q: Floats) -> None:
    """Refuse a part that no member with a force density joins to a support."""
    for block in network._cached(_analyse):
        _require_supports(network, network.fixed[:, block.axes[0]], block.axes, q != 0)


def node_sums(network: Network, values: Floats) -> Floats:
    """Sum a value of each member at both its ends."""
    return np.bincount(network.edges.ravel(), np.repeat(values, 2), len(network.nodes)).astype(
        float
    )


def incidence(network: Network) -> sp.csr_array:
    """Return C, (m, n): ``C @ nodes`` gives each member's vector from first end to second."""
    return network._cached(_incidence)


def pull_matrix(network: Network, q: Floats) -> sp.csr_array:
    """Return −D, (n, n): times the positions, it gives the members' pull on each node."""
    members = incidence(network)
    weighted = np.repeat(-q, 2) * members.data, members.indices, members.indptr
    return members.T.tocsr() @ sp.csr_array(weighted, shape=members.shape)


def local_origin(network: Network) -> Floats:
    """Return a point among the supports. Working from it keeps the digits of survey coordinates."""
    return network.nodes[network._cached(_first_supports), [0, 1, 2]]


def _first_supports(network: Network) -> Indices:
    return network.fixed.argmax(axis=0)


def _incidence(network: Network) -> sp.csr_array:
    count = len(network.edges)
    ends, starts = network.edges.ravel().astype(np.int32), 2 * np.arange(count + 1, dtype=np.int32)
    arrays = np.tile([-1.0, 1.0], count), ends, starts
    return sp.csr_array(arrays, shape=(count, len(network.nodes)))


def _anchorages(network: Network) -> tuple[Indices, Indices, Indices]:
    """List each member end at a support: the member, its other end, and the support."""
    held = network.fixed[:, 0] | network.fixed[:, 1] | network.fixed[:, 2]
    ends = network.edges.ravel()
    places = np.flatnonzero(held[ends])
    return places >> 1, ends[places ^ 1], ends[places]


def _analyse(network: Network) -> list[_Block]:
    groups: dict[bytes, list[int]] = {}
    for axis in range(3):
        groups.setdefault(network.fixed[:, axis].tobytes(), []).append(axis)
    blocks = []
    for axes in groups.values():
        held = network.fixed[:, axes[0]]
        free = free_nodes(network, held, axes)
        number = np.full(len(held), -1)
        number[free] = np.arange(len(free))
        blocks.append(_Block(axes, free, SymmetricPattern(len(free), *number[network.edges.T])))
    return blocks


def free_nodes(network: Network, held: Mask, axes: list[int]) -> Indices:
    """List the free nodes with neighbours near each other, having seen that all are supported."""
    # If each free node has a neighbour of lower number, stepping down from it ends at a support.
    first, second = network.edges.T
    leads_down = held.copy()
    leads_down[np.maximum(first, second)] = True
    if leads_down.all():
        return np.flatnonzero(~held)
    if held.any() and np.abs(first - second).sum() > _SCATTERED * len(first):
        order = outward_order(len(held), first, second, int(held.argmax()))
        if len(order) == len(held):
            return order[~held[order]]
    _require_supports(network, held, axes)
    return np.flatnonzero(~held)


def _require_supports(
    network: Network, held: Mask, axes: list[int], carrying: Mask | None = None
) -> None:
    edges = network.edges if carrying is None else network.edges[carrying]
    parts, part = connected_parts(len(held), *edges.T)
    supported = np.zeros(parts, dtype=bool)
    supported[part[held]] = True
    if not supported.all():
        loose = np.flatnonzero(~supported[part])
        along = "" if len(axes) == 3 else " in " + " and ".join("xyz"[axis] for axis in axes)
        advice = (
            "Fix a node of that part, or join it to the rest with a member."
            if carrying is None
            else "Every member that joins that part to a support has q = 0."
        )
        if not network.fixed.any():
            advice += (
                " A free-standing tensegrity needs a condition, such as "
                f"{term('Length')} on its struts."
            )
        raise InputError(
            f"No support{along} holds {network.name_nodes(loose)}. {advice}", nodes=loose
        )
