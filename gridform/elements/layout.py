"""What the families of one mesh are built from, and share out among themselves."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gridform.model.actions import Following
from gridform.model.arrays import Floats, Indices, Mask, row_norms
from gridform.model.structure import Structure

# What is rigid is this much stiffer than its neighbours. More would cost more in round-off than
# it gains.
_RIGID = 1e5


@dataclass(eq=False)
class Layout:
    """A structure, how it is to be idealised, and the points and members given out so far.

    Attributes:
        divisions: The number of elements in each member that is divided.
        first_order: Whether a lack of fit is measured against the drawn length.
        moves: Displacements that give another shape than the drawn one to start from.
        imperfection: How far each point stands from its drawn place, with no strain, (points, 3).
        following: The loads that follow the surface.
        owners: The member that each point lies in, or -1 for a node.
        scalar: Whether each point stands for one number, kept as its x, and not for a place.
    """

    structure: Structure
    divisions: int = 1
    first_order: bool = False
    moves: Floats | None = None
    imperfection: Floats | None = None
    following: Following = field(default_factory=Following)
    owners: Indices = field(init=False)
    scalar: Mask = field(init=False)

    def __post_init__(self) -> None:
        count = len(self.structure.network.nodes)
        self.owners, self.scalar = np.full(count, -1), np.zeros(count, dtype=bool)
        self._unclaimed = np.ones(len(self.structure.EA), dtype=bool)

    def claim(self, wanted: Mask | bool) -> Indices:
        """Return those of these members that no family has taken yet."""
        rows = np.flatnonzero(self._unclaimed & wanted)
        self._unclaimed[rows] = False
        return rows

    def add_points(self, owners: Indices, *, scalar: bool = False) -> Indices:
        """Return a new point in each of these members."""
        first = len(self.owners)
        self.owners = np.append(self.owners, owners)
        self.scalar = np.append(self.scalar, np.full(len(owners), scalar))
        return np.arange(first, len(self.owners))

    def bent(self, vectors: Floats, ends: Indices) -> Floats:
        """Add the imperfection to the vectors between pairs of points."""
        if self.imperfection is None:
            return vectors
        return vectors + (self.imperfection[ends[:, 1]] - self.imperfection[ends[:, 0]])

    @cached_property
    def vectors(self) -> Floats:
        """Each member's, from its first node to its second, without the imperfection."""
        nodes, (first, second) = self.structure.network.nodes, self.structure.network.edges.T
        vectors = nodes[second] - nodes[first]
        return vectors if self.moves is None else vectors + (self.moves[second] - self.moves[first])

    @cached_property
    def stiffness(self) -> Floats:
        """Each member's force per unit of stretch."""
        structure = self.structure
        gauge = structure.rest_lengths + (structure.shortening if self.first_order else 0.0)
        return structure.EA / gauge / self._recut

    def misfit(self, strain: Floats, prestressed: bool) -> Floats:
        """Return how far each member is stretched while no node moves, given its free strain."""
        structure = self.structure
        # L − L0 from the force, which keeps its digits however stiff the member is.
        own = structure.prestress * structure.rest_lengths / structure.EA * self._recut
        return prestressed * own - strain * structure.rest_lengths

    def rigid_stiffness(self, nodes: Indices) -> Floats:
        """Return a stiffness along and one about an axis that count as rigid at rows of nodes."""
        if not len(nodes):
            return np.zeros((0, 2))
        structure, value = self.structure, self.structure.section_values
        lengths, inertia = (
            structure.network.lengths,
            np.fmax(value("inertia_y"), value("inertia_z")),
        )
        bending = np.where(structure.beams, 4 * value("modulus") * inertia / lengths, 0.0)
        own = np.column_stack(
            [structure.EA / lengths * (~structure.rigid | structure.rigid.all()), bending]
        )
        at_nodes = np.zeros((len(structure.network.nodes), 2))
        np.maximum.at(at_nodes, structure.network.edges, own[:, None])
        near, anywhere = at_nodes[nodes].max(axis=1), own.max(axis=0, initial=0.0)
        anywhere[1] = anywhere[1] or anywhere[0] * np.median(lengths if lengths.size else 0) ** 2
        return _RIGID * np.where(near > 0, near, anywhere)

    @cached_property
    def _recut(self) -> Floats | float:
        """The members are cut to fit an imperfect shape, with the same prestress."""
        if self.imperfection is None:
            return 1.0
        bent = self.bent(self.vectors, self.structure.network.edges)
        return row_norms(bent) / row_norms(self.vectors)
