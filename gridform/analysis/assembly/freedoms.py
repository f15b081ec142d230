"""The directions in which the points are free to shift and to turn."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from gridform.analysis.assembly.mesh import Mesh
from gridform.analysis.assembly.spinning import idle_spins
from gridform.elements.family import times
from gridform.elements.vectors import outer
from gridform.errors import InputError, MechanismError
from gridform.model.actions import Actions
from gridform.model.arrays import Floats, Mask, row_norms
from gridform.model.structure import Structure

_EMPTY = 1e-12
_AXES = np.arange(3)


class Freedoms:
    """The unknowns of a mesh. A turn is multiplied by ``mesh.length``, so all are lengths.

    With ``gauged``, a round mast or strut that could spin about its own axis is kept from it.

    Attributes:
        plane: The normal of the plane that the model is held in, if it is.
        index: The unknown of each point's shift and turn along each of its three directions, or
            -1 where it is held, (points, 2, 3).
        frames: Those directions as columns, (points, 2, 3, 3); None if all are the global axes.
        basis: The shifts and scaled turns that each unknown stands for, (6·points, unknowns).
        spreading: The same for shifts and turns that are not scaled.
        supports: Projectors on the directions that supports and ``holds`` hold, (nodes, 2, 3, 3).
    """

    def __init__(
        self, mesh: Mesh, plane: Floats | None, holds: Floats | None = None, *, gauged: bool = False
    ) -> None:
        self.mesh, self.plane = mesh, plane
        self.supports = projectors(
            held_directions(mesh.structure) + (0 if holds is None else holds)
        )
        held = np.zeros((mesh.point_count, 2, 3, 3))
        held[: mesh.node_count] = self.supports
        if plane is not None:
            held += [np.outer(plane, plane), np.eye(3) - np.outer(plane, plane)]
            held = projectors(held)
        unheld = np.eye(3) - held[: mesh.node_count, 1]
        self._hinged = unheld
        if mesh.turning:
            resisted = np.asarray(sum(family.resisted() for family in mesh.families))
            self._hinged = unheld - projectors(unheld @ resisted @ unheld)
        held[: mesh.node_count, 1] += self._hinged
        if gauged and plane is None and mesh.turning:
            every, one = idle_spins(mesh.structure, self.supports[:, 1])
            self._hinged = self._hinged + outer(every, every)
            held[: mesh.node_count, 1] = projectors(held[: mesh.node_count, 1] + outer(one, one))
        held[mesh.layout.scalar] = [np.diag([0.0, 1.0, 1.0]), np.eye(3)]

        amounts = held[..., _AXES, _AXES]
        frames = np.broadcast_to(np.eye(3), held.shape)
        self.frames: Floats | None = None
        if (skew := _is_skew(held)).any():
            self.frames = frames = frames.copy()
            amounts[skew], frames[skew] = np.linalg.eigh(held[skew])
        free = amounts < 0.5
        self.size = int(free.sum())
        self.index = np.where(free, np.cumsum(free).reshape(free.shape) - 1, -1)
        self.points, kinds, _ = np.nonzero(free)
        self.slots = 2 * self.points + kinds
        columns = (frames.mT[free].ravel(), (3 * self.slots[:, None] + _AXES).ravel())
        self.basis = sp.csc_array(
            (*columns, 3 * np.arange(self.size + 1)), shape=(6 * mesh.point_count, self.size)
        )
        self.basis.eliminate_zeros()
        units = np.tile(np.repeat([1.0, 1 / mesh.length], 3), mesh.point_count)
        self.spreading = sp.csc_array(sp.diags_array(units) @ self.basis)
        self._gather = self.spreading.T

    @cached_property
    def grounded(self) -> Floats:
        """Σ d dᵀ over the directions d in which elements join each node to the ground."""
        nowhere = np.zeros((self.mesh.node_count, 3, 3))
        return nowhere + sum(family.grounded() for family in self.mesh.families)

    def gather(self, forces: Floats) -> Floats:
        """Return the part of the points' forces and moments, (points, 6), on each unknown."""
        return self._gather @ forces.ravel()

    def spread(self, unknowns: Floats) -> Floats:
        """Return the points' shifts and turns, (points, 6)."""
        return (self.spreading @ unknowns).reshape(-1, 6)

    def require_admissible(self, actions: Actions) -> None:
        """Refuse a moment on a hinge, and a settlement that no support can make."""
        network, moments = self.mesh.network, actions.nodal[:, 3:]
        if moments.any():
            lost = row_norms((self._hinged @ moments[:, :, None])[:, :, 0])
            if (rows := np.flatnonzero(lost > 1e-9 * row_norms(moments))).size:
                raise MechanismError(
                    f"Nothing resists the moment at {network.name_nodes(rows)}: no beam is held "
                    "there about its axis. Apply it as a pair of forces, or clamp that axis.",
                    nodes=rows,
                    mode=np.zeros(network.nodes.shape),
                    state=self.mesh.structure,
                )
        if actions.settlement.any():
            held = projectors(self.supports[:, 0] + self.grounded)
            free = row_norms(actions.settlement - times(held, actions.settlement))
            if (rows := np.flatnonzero(free > 1e-9 * row_norms(actions.settlement))).size:
                raise InputError(
                    f"The settlement of {network.name_nodes(rows)} is in a direction that no "
                    "support holds there. Fix the node in that direction.",
                    nodes=rows,
                )

    def settled(self, actions: Actions) -> Floats:
        """Return the part of the settlement that is along the supports, (nodes, 3)."""
        return np.einsum("nij,nj->ni", self.supports[:, 0], actions.settlement)


def held_directions(structure: Structure) -> Floats:
    """Return Σ d dᵀ over the directions d in which each node may not shift, and not turn."""
    held = np.zeros((len(structure.network.nodes), 2, 3, 3))
    held[..., _AXES, _AXES] = np.stack([structure.network.fixed, structure.fixed_rotations], axis=1)
    for roller in structure.rollers:
        normals = np.asarray(roller.normal)
        np.add.at(held[:, 0], np.asarray(roller.nodes), normals[:, :, None] * normals[:, None])
    return held


def projectors(grams: Floats) -> Floats:
    """Return the projector on the range of each symmetric 3 × 3 matrix."""
    result = (grams > _EMPTY) * np.eye(3)
    if (skew := _is_skew(grams)).any():
        sizes, directions = np.linalg.eigh(grams[skew])
        result[skew] = (directions * (sizes > _EMPTY)[:, None]) @ directions.mT
    return result


def _is_skew(grams: Floats) -> Mask:
    return np.abs(grams[..., [0, 0, 1], [1, 2, 2]]).max(axis=-1, initial=0.0) > 1e-15
