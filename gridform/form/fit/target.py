"""What the nodes are fitted to: points, a mesh or an implicit surface."""

from typing import Any

import numpy as np

from gridform.errors import InputError
from gridform.form.fit.terms import Blocks, Cost, Layout, Term
from gridform.geometry.differences import coordinates_of
from gridform.geometry.targets import ImplicitSurface, MeshSurface
from gridform.model.arrays import Floats, Mask, as_floats, as_values, require_finite, row_norms
from gridform.model.equilibrium import Equilibrium
from gridform.model.network import Network


class Target:
    """The offsets of chosen nodes from their target, in coordinates local to ``origin``."""

    def __init__(
        self, network: Network, target: Any, nodes: Any, weights: Any, moving: Mask, origin: Floats
    ) -> None:
        count, self._origin = len(network.nodes), origin
        rows = np.arange(count) if nodes is None else network.select_nodes(nodes)
        self.weights = np.zeros(count)
        self.weights[rows] = as_values(weights, len(rows), "weights")
        if (self.weights < 0).any():
            raise InputError("weights must not be negative.")
        self.points: Floats | None = None
        self._surface: ImplicitSurface | MeshSurface | None = None
        if isinstance(target, Equilibrium) or (
            isinstance(target, Network) and not len(target.faces)
        ):
            target = target.nodes
        self.listed = np.isin(np.arange(count), rows) & (target is not None)
        if isinstance(target, Network):
            self._surface = MeshSurface(target)
        elif isinstance(target, str) or callable(target):
            self._surface = ImplicitSurface(target, network.size)
        elif target is not None:
            given = as_floats(target, "target")
            if given.shape not in ((len(rows), 3), (count, 3)):
                raise InputError(
                    f"target must be points of shape ({len(rows)}, 3), a mesh, a formula or a "
                    f"function, not an array of shape {given.shape}."
                )
            self.points = np.full((count, 3), np.nan)
            self.points[rows] = (given if len(given) == len(rows) else given[rows]) - origin
            require_finite(np.nan_to_num(self.points, posinf=np.inf, neginf=-np.inf), "target")
            self._wanted = ~np.isnan(self.points)
            self.listed = self._wanted.sum(axis=1) > 0
            self._blocks = self._wanted[:, :, None] * np.eye(3)
        self.faceted = isinstance(self._surface, MeshSurface)
        self.weights *= self.listed & moving.any(axis=1)

    def offsets(self, positions: Floats) -> tuple[Floats, Floats]:
        """Return each node's offset (n, 3), and the projectors (n, 3, 3) that give its change."""
        if self.points is not None:
            return np.where(self._wanted, positions - self.points, 0.0), self._blocks
        distance, normals = np.zeros(len(positions)), np.zeros(positions.shape)
        if self._surface is not None:
            found = self._surface.locate(positions[self.listed] + self._origin)
            distance[self.listed], normals[self.listed] = found
        lost = np.isnan(distance + normals.sum(axis=1)) & (self.weights == 0)
        distance[lost], normals[lost] = 0.0, 0.0
        return distance[:, None] * normals, normals[:, :, None] * normals[:, None]

    def distances(self, positions: Floats) -> Floats:
        """Return each node's distance, or NaN if it has no target."""
        return np.where(self.listed, row_norms(self.offsets(positions)[0]), np.nan)

    def costs(self, layout: Layout) -> list[Cost]:
        """Return the squared distances as an aim, if any node has a target."""
        term = _Distances(layout, self)
        weights = np.repeat(self.weights[term.items, None], 3, axis=1)
        return [Cost(term, weights)] if weights.size else []


class _Distances(Term):
    def __init__(self, layout: Layout, target: Target) -> None:
        super().__init__(layout, "The target", "node", np.flatnonzero(target.weights))
        self._target, self.smooth = target, not target.faceted

    def values(self, state: Floats) -> Floats:
        return self._target.offsets(self.layout.split(state)[0])[0][self.items]

    def slopes(self, state: Floats, sizes: Floats) -> Blocks:
        projectors = self._target.offsets(self.layout.split(state)[0])[1]
        return Blocks(coordinates_of(self.items), projectors[self.items])
