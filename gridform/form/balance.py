"""The equilibrium check that every form passes. It uses no solver's matrix. Internal."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from gridform.errors import EquilibriumError
from gridform.form.laplacian import incidence
from gridform.geometry import fused
from gridform.model.arrays import Floats, Indices, largest, row_norms
from gridform.model.equilibrium import Equilibrium
from gridform.model.network import Network

TOLERANCE = 1e-9
"""The largest nodal imbalance allowed, over the largest member force or load."""

ROUNDING = 4 * np.finfo(float).eps
"""How far storing a position may move it, over its distance from zero, with a margin."""

# Below this, setting up a sparse product takes longer than the product.
_FEW_MEMBERS = 2_000
_ONES = np.ones(3)


def member_pull(network: Network, q: Floats, positions: Floats) -> tuple[Floats, Floats]:
    """Return Σ q (x_j − x_i) at each node, and the members' vectors."""
    if fused.in_use(len(positions)):
        spans, pull = np.empty((len(q), 3)), np.zeros(positions.shape)
        if fused.ran("gridform.form.force_kernels.pull", network.edges, q, positions, spans, pull):
            return pull, spans
    members = incidence(network)
    spans = members @ positions
    ends = np.repeat(-q, 2) * members.data, members.indices, members.indptr
    return sp.csc_array(ends, shape=members.shape[::-1]) @ spans, spans


def _pull_of_few(network: Network, q: Floats, positions: Floats) -> tuple[Floats, Floats]:
    first, second = network._cached(_end_coordinates)
    flat = positions.ravel()
    spans = flat[second] - flat[first]
    forces = q.repeat(3) * spans
    pull: Any = np.bincount(first, forces, flat.size) - np.bincount(second, forces, flat.size)
    return pull.reshape(-1, 3), spans.reshape(-1, 3)


def _end_coordinates(network: Network) -> tuple[Indices, Indices]:
    first, second = (3 * network.edges.T[:, :, None] + np.arange(3)).reshape(2, -1)
    return first.copy(), second.copy()


def _few_norms(vectors: Floats) -> Floats:
    return np.sqrt((vectors * vectors).dot(_ONES))


def rounding_allowance(network: Network, q: Floats) -> Floats:
    """Return the imbalance at each node that rounding the coordinates to float64 can cause.

    It matters only far from the origin: survey coordinates are stored to about a nanometre.
    """
    stiffness = np.bincount(network.edges.ravel(), np.repeat(np.abs(q), 2), len(network.nodes))
    return ROUNDING * np.abs(network.nodes).max() * stiffness


def checked_equilibrium(
    network: Network,
    q: Floats,
    loads: Floats,
    constraint_forces: Floats | None = None,
    *,
    check: bool = True,
    **details: Any,
) -> Equilibrium:
    """Sum the forces at each node of the net as it stands, and return the form if they balance.

    The arrays become the result's own. ``details`` are further fields of ``Equilibrium``.
    Without ``check`` the result is a state to hang on an error.
    """
    small = 0 < len(q) < _FEW_MEMBERS
    norms = _few_norms if small else row_norms
    imbalance, spans = (_pull_of_few if small else member_pull)(network, q, network.nodes)
    imbalance += loads
    if (cloth := details.get("cloth")) is not None:
        imbalance += cloth.pull(network.nodes)
    if constraint_forces is None:
        constraint_forces = np.zeros(loads.shape)
    else:
        imbalance += constraint_forces
    reactions = np.where(network.fixed, 0.0 - imbalance, 0.0)
    misses = norms(imbalance + reactions)
    lengths = norms(spans)
    scale = max(largest(np.abs(q * lengths)) if len(q) else 0.0, largest(np.abs(loads)))
    scale = max(scale, cloth.largest_force(network.nodes) if cloth else 0.0) or 1.0
    residual = float(largest(misses) / scale)
    form = Equilibrium(
        network, q, lengths, loads, reactions, constraint_forces, residual, **details
    )
    if check and not residual <= TOLERANCE:
        allowed = TOLERANCE * scale + rounding_allowance(network, q)
        if cloth is not None:
            allowed += 10 * ROUNDING * np.abs(network.nodes).max() * cloth.prestress.max()
        failed = np.flatnonzero(~(misses <= allowed))
        if failed.size:
            worst = failed[np.argsort(-misses[failed])]
            raise EquilibriumError(
                f"The result failed its equilibrium check: {residual:.1e} of the largest force is "
                f"left over, most at {network.name_nodes(worst)}. The equations are too "
                "ill-conditioned; narrow the spread of the force densities.",
                imbalance=residual,
                nodes=worst,
                state=form,
            )
    return form
