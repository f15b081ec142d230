"""The movements of each connected part as one body that the supports allow."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from gridform.analysis.statics.equations import Equations
from gridform.model.arrays import Floats, Indices, sum_at


def rigid_motions(equations: Equations, tolerance: float, also_null: Any = None) -> sp.csr_array:
    """Return them as orthonormal rows over the degrees of freedom.

    ``also_null`` is a matrix on the degrees of freedom that they must send to zero too.
    """
    network, basis = equations.network, equations.basis
    mesh, part = equations.mesh, equations.mesh.structure._parts
    parts, extra = int(part.max()) + 1, mesh.layout.owners[mesh.node_count :]
    motions = _six_motions(network.nodes, part, parts, equations.length)
    motions = np.pad(motions, ((0, len(extra)), (0, 0), (0, 0)))
    part = np.append(part, part[network.edges[extra, 0]])
    own = part[equations.dof_nodes]
    free = basis.T @ motions.reshape(-1, 6)
    held = (motions - (basis @ free).reshape(motions.shape))[:, :3].reshape(-1, 6)
    blocks = [(held, np.repeat(part, 3))]
    # A line of pin joints turning about itself, or a lone node, does not move at all.
    sizes, turn = np.linalg.eigh(_grams([(free, own), *blocks], parts))
    real = sizes > 1e-13 * sizes[:, -1:]
    turn = turn * (real / np.sqrt(np.where(real, sizes, 1.0)))[:, None]

    firsts = mesh.by_row(lambda each: np.repeat(each.points[:, 0], each.stiffness.shape[1]))
    blocks.append((equations.matrix.T @ free, part[firsts[equations.kept]]))
    if also_null is not None:
        blocks.append((also_null @ free, own))
    faults = _grams(_turned(blocks, turn), parts)
    turn = turn @ np.linalg.eigh(faults + ~real[:, None] * np.eye(6))[1]
    # The faults are measured again because a Gram matrix hides all below 1e-8.
    faults = np.einsum("pii->pi", _grams(_turned(blocks, turn), parts))
    moving = np.einsum("pii->pi", _grams(_turned([(free, own)], turn), parts)) > 0.5
    allowed = moving & (faults <= tolerance**2)

    row = np.cumsum(allowed).reshape(allowed.shape) - 1
    dofs, which = np.nonzero(allowed[own])
    values = _turned([(free, own)], turn)[0][0][dofs, which]
    return sp.csr_array((values, (row[own[dofs], which], dofs)), shape=(allowed.sum(), len(own)))


def _six_motions(nodes: Floats, part: Indices, parts: int, length: float) -> Floats:
    """Return three translations and three rotations of every part, (n, 6 components, 6)."""
    sizes = np.bincount(part)[:, None]
    arms = nodes - nodes[np.unique(part, return_index=True)[1]][part]
    arms -= (sum_at(part, arms, parts) / sizes)[part]
    radius = np.sqrt(sum_at(part, arms**2, parts).sum(axis=1, keepdims=True) / sizes)
    radius = np.where(radius > 0, radius, length)[part]
    motions = np.zeros((len(nodes), 6, 6))
    motions[:, :3, :3] = np.eye(3)
    motions[:, :3, 3:] = np.cross((arms / radius)[:, None], np.eye(3))
    motions[:, 3:, 3:] = np.eye(3) * (length / radius)[:, None]
    return motions


def _turned(blocks: list[tuple[Floats, Indices]], turn: Floats) -> list[tuple[Floats, Indices]]:
    if len(turn) == 1:
        return [(rows @ turn[0], part) for rows, part in blocks]
    return [(np.einsum("ri,rij->rj", rows, turn[part]), part) for rows, part in blocks]


def _grams(blocks: list[tuple[Floats, Indices]], parts: int) -> Floats:
    """Return RᵀR over the rows of each part, (parts, 6, 6)."""
    total = np.zeros((parts, 6, 6))
    for rows, part in blocks:
        if parts == 1:
            total += rows.T @ rows
            continue
        for column in range(6):
            total[:, column] += sum_at(part, rows * rows[:, [column]], parts)
    return total
