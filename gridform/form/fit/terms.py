"""What aims and limits give Newton's method: rows that depend on one flat state.

The state holds each node's position, then each node's reaction, then each member's vector and q.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from gridform.errors import InputError
from gridform.form.fit.shape import Entries, Shape
from gridform.form.laplacian import incidence, node_sums
from gridform.geometry.differences import coordinates_of
from gridform.model.arrays import Floats, Indices, Mask, listing, row_norms
from gridform.model.network import Network


@dataclass(frozen=True, eq=False)
class Layout:
    """The net being fitted. Positions are measured from ``origin``; ``moving`` ones may change."""

    network: Network
    origin: Floats
    moving: Mask
    start: Shape

    def split(self, state: Floats) -> tuple[Floats, Floats, Floats]:
        """Return views of the positions (n, 3), the reactions (n, 3) and the members (m, 4)."""
        count = self.moving.size
        nodes = state[: 2 * count].reshape(2, -1, 3)
        return nodes[0], nodes[1], state[2 * count :].reshape(-1, 4)

    def state(self, shape: Shape) -> Floats:
        """Return the state of a shape."""
        network = self.network
        reactions = network._cached(gathering) @ (shape.q[:, None] * shape.spans) - shape.loads
        members = np.column_stack([shape.spans, shape.q])
        return np.concatenate([shape.positions, reactions * network.fixed, members], axis=None)

    def sizes(self, shape: Shape) -> Floats:
        """Return what a large change is for each entry of the state; zero if it cannot change."""
        network, lengths, q = self.network, row_norms(shape.spans), np.abs(shape.q)
        span = float(lengths.mean()) or network.size or 1.0
        # A q near zero is judged by its neighbours, or it could never pass through zero.
        around = node_sums(network, q) / node_sums(network, np.ones(len(q))).clip(1)
        around[network.fixed.any(axis=1)] = q.max(initial=0.0)
        densities = q + 0.3 * around[network.edges].min(axis=1) + 1e-9 * q.mean()
        forces = node_sums(network, densities * lengths) + row_norms(shape.loads)
        members = np.column_stack([*[lengths + 1e-3 * span] * 3, densities])
        parts = [span * self.moving, forces[:, None] * network.fixed, members]
        return np.concatenate(parts, axis=None)

    def reaction_columns(self, nodes: Indices) -> Indices:
        """Return the places in the state of these nodes' reactions."""
        return self.moving.size + coordinates_of(nodes)

    def member_columns(self, members: Indices) -> Indices:
        """Return the places in the state of these members' vectors and q, (k, 4)."""
        return 2 * self.moving.size + 4 * members[:, None] + np.arange(4)


def gathering(network: Network) -> sp.csr_array:
    """Return Cᵀ, which sums members' vectors at their nodes."""
    return incidence(network).T.tocsr()


class Blocks(NamedTuple):
    """Derivatives of k × d rows, each k by its own w entries of the state.

    The shapes are (k, w), (k, d, w) and, for second derivatives if any, (k, d, w, w).
    """

    columns: Indices
    slopes: Floats
    bends: Floats | None = None

    def entries(self) -> Entries:
        """Return the first derivatives as a sparse matrix."""
        count, depth, width = self.slopes.shape
        columns = np.repeat(self.columns, depth, axis=0).ravel()
        return Entries(np.repeat(np.arange(count * depth), width), columns, self.slopes.ravel())


class Term(ABC):
    """Rows of values for some nodes, members or faces."""

    smooth = True
    """False if it has kinks by nature, so that a fit may rest on one."""
    shape: tuple[int, ...] = ()
    """The shape in which a user's function returns them."""

    def __init__(self, layout: Layout, name: str, applies_to: str, items: Indices) -> None:
        self.layout, self.name, self.applies_to, self.items = layout, name, applies_to, items

    @abstractmethod
    def values(self, state: Floats) -> Floats:
        """Return the values, (k, d)."""

    @abstractmethod
    def slopes(self, state: Floats, sizes: Floats) -> Blocks | Entries:
        """Differentiate the values by the state."""

    def place(self, rows: Indices) -> str:
        """Name some of the k items."""
        network, items = self.layout.network, self.items[rows]
        items = items.reshape(len(items), -1)[:, 0]
        if self.applies_to == "face":
            return listing("face", items, len(items))
        return (network.name_members if self.applies_to == "member" else network.name_nodes)(items)

    def places(self, rows: Indices) -> dict[str, Indices]:
        """Return the same items as keywords of an error."""
        return (
            {} if self.applies_to == "face" else {f"{self.applies_to}s": self.items[rows].ravel()}
        )

    def require_finite(self, values: Floats, what: str) -> None:
        """Refuse NaN and infinity, by naming the rows that hold them."""
        if not np.isfinite(values).all():
            rows = np.flatnonzero(~np.isfinite(values).reshape(len(values), -1).all(axis=1))
            raise InputError(
                f"{self.name} has {what} in {listing('row', rows, len(rows))}, at "
                f"{self.place(rows)}: it gives NaN or infinity. Write it so that it is defined "
                "there, or start from other force densities.",
                **self.places(rows),
            )


class Cost(NamedTuple):
    """An aim: weights (k, d) on a penalty of a term. ``"spread"`` squares about the mean."""

    term: Term
    weights: Floats
    penalty: str = "square"


class Range(NamedTuple):
    """A limit: bounds (k, d) on a term."""

    term: Term
    lower: Floats
    upper: Floats
