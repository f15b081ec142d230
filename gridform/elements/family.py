"""The interface of a family of elements, which is all that the solvers know of it.

A family has k elements, each of which joins p points and has s natural strains. The natural forces
are what do work on these. Across the interface they travel as flat *rows*, k·s of them. A family
gives its strains, their first and second derivatives, and its stiffness; the rest has defaults.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from gridform.elements.layout import Layout
from gridform.model.actions import Actions
from gridform.model.arrays import Floats, Indices, Mask, sum_at
from gridform.model.response import Response


class Pose(NamedTuple):
    """Where the points are: their shifts, and their rotation matrices less the identity."""

    shifts: Floats
    turns: Floats | None = None


class Block(NamedTuple):
    """Square matrices on the first ``width`` movements of rows of points, (k, p).

    With ``columns`` they couple ``rows`` to those other points, and are mirrored.
    """

    rows: Indices
    width: int
    columns: Indices | None = None


class Chords(NamedTuple):
    """Straight lines that carry an axial force: their points, drawn vectors and rows."""

    ends: Indices = np.zeros((0, 2), dtype=np.intp)
    vectors: Floats = np.zeros((0, 3))
    rows: Indices = np.zeros(0, dtype=np.intp)


class Imposed(NamedTuple):
    """What a load does to a family.

    Attributes:
        misfit: The strains while no point moves, by row.
        forces: What the elements pass on to the points, (points, 3).
        inside: Whatever else the family needs. It has a method ``towards(other, share)``.
    """

    misfit: Floats
    forces: Floats | None = None
    inside: Any = None


@dataclass(eq=False)
class Results:
    """The parts of a ``Response`` that families add to. ``more`` holds further fields of it."""

    slack: Mask
    loads: Floats
    reactions: Floats
    more: dict[str, Any] = field(default_factory=dict)


class Family(ABC):
    """All the elements of one kind in a mesh. Its constructor takes a ``Layout``.

    Attributes:
        points: Those of each element, (k, p).
        stiffness: Natural forces per unit natural strain, (k, s, s).
        owners: The member of each element, or -1.
        width: 3 if only the points' shifts count, and 6 if their turns do too.
        length: A length by which its turns compare with shifts, if it has one.
        convex: Whether its energy is convex in the movements, so that nothing can snap.
        wrinkles: Whether each element's rows are a plane stress (xx, yy, xy) that can only pull.
        divided: How many members it cuts into ``Layout.divisions`` elements.
    """

    points: Indices
    stiffness: Floats
    owners: Indices
    width = 3
    length = 0.0
    convex = False
    wrinkles = False
    divided = 0

    def __init__(self, layout: Layout) -> None:
        self.layout, self.structure = layout, layout.structure

    @abstractmethod
    def deformed(self, pose: Pose) -> "Deformed":
        """Return the elements in a pose."""

    @abstractmethod
    def imposed(self, actions: Actions, prestressed: bool) -> Imposed:
        """Return what a load, and the prestress if asked, does to the elements."""

    @abstractmethod
    def recalled(self, response: Response) -> tuple[Floats, Mask]:
        """Return the forces that a response has in these elements, and which rows act."""

    @cached_property
    def drawn(self) -> "Deformed":
        """The elements as drawn."""
        return self.deformed(Pose(np.zeros((self.point_count, 3))))

    @property
    def point_count(self) -> int:
        """The number of points in the mesh."""
        return len(self.layout.owners)

    @property
    def size(self) -> int:
        """The number of rows."""
        return self.stiffness.shape[0] * self.stiffness.shape[1]

    @property
    def sense(self) -> Floats:
        """1 for a row that can only pull, -1 for one that can only push, and otherwise 0."""
        return np.zeros(self.size)

    @property
    def is_moment(self) -> Mask:
        """Whether each row is a moment."""
        return np.zeros(self.size, dtype=bool)

    @property
    def chords(self) -> Chords:
        """The straight lines among the elements."""
        return Chords()

    @property
    def blocks(self) -> list[Block]:
        """The places of the matrices of ``Deformed.matrices``."""
        return [Block(self.points, self.width)]

    def elastic(self, strains: Floats) -> Floats:
        """Return the forces of these strains, as if every row acted both ways."""
        return times(self.stiffness, strains.reshape(self.stiffness.shape[:2])).ravel()

    def relaxed(self, forces: Floats, about: Floats) -> Floats:
        """Return what wrinkling leaves of ``elastic`` forces, to first order ``about`` others."""
        return forces

    def given_way(self, forces: Floats, noise: float) -> Mask:
        """Mark the rows that wrinkle under these ``elastic`` forces, or are about to."""
        return np.zeros(self.size, dtype=bool)

    def folding(self, forces: Floats) -> Floats:
        """Return, by row, a stiffness in every direction that stops wrinkles from deepening."""
        return np.zeros(self.size)

    def steadied(self, forces: Floats, pull: float) -> Floats:
        """Return forces with a made-up tension, which steadies the first steps of a mechanism."""
        return forces

    def ties(self, forces: Floats, firm: float) -> Indices | None:
        """Return pairs of points that a tension over ``firm`` holds together in every direction.

        None says that these forces might take stiffness away.
        """
        return Chords().ends if self.convex else None

    def point_stiffness(self) -> Floats:
        """Return the elastic stiffness that meets at each point, for shifts and for turns."""
        gradient = self.drawn.gradient
        diagonal = (gradient * (self.stiffness @ gradient)).sum(axis=1)
        traces = diagonal.reshape(-1, self.width // 3, 3).sum(axis=2)
        traces = np.pad(traces, ((0, 0), (0, 2 - self.width // 3)))
        return sum_at(self.points.ravel(), traces, self.point_count)

    def resisted(self) -> Floats | float:
        """Return Σ a aᵀ over the axes a about which each node's turning is resisted."""
        return 0.0

    def grounded(self) -> Floats | float:
        """Return Σ d dᵀ over the directions d in which each node is joined to the ground."""
        return 0.0

    def flexibility(self) -> Floats:
        """Return natural strains per unit natural force."""
        return np.asarray(np.linalg.inv(self.stiffness), dtype=float)

    def independent(self, plane: Floats | None) -> Mask:
        """Mark the rows that are unknowns of statics, in a model held in a plane or not."""
        return np.ones(self.size, dtype=bool)

    def name(self, rows: Indices) -> str:
        """Write rows for a message."""
        return self.structure.network.name_members(self.owners[rows // self.stiffness.shape[1]])


class Deformed(ABC):
    """A family in one pose. Derivatives are by the shifts and spins of each element's points."""

    def __init__(self, family: Any, pose: Pose) -> None:
        self.family, self.pose = family, pose

    @property
    @abstractmethod
    def strains(self) -> Floats:
        """The natural strains since the drawn shape, by row."""

    @property
    @abstractmethod
    def gradient(self) -> Floats:
        """Their first derivatives, (k, s, p·width)."""

    @abstractmethod
    def curvature(self, forces: Floats) -> Floats:
        """Return the geometric stiffness: their second derivatives, weighted by the forces."""

    def rates(self, step: Floats) -> Floats:
        """Return the strains of a small step of the points, (points, 6)."""
        moves = step[self.family.points, : self.family.width]
        return times(self.gradient, moves.reshape(len(moves), -1)).ravel()

    def reach(self, step: Floats) -> float:
        """Return the largest angle or strain by which a step moves an element that is no chord."""
        return 0.0

    def end_forces(self, forces: Floats) -> Floats:
        """Return what holds the points of each element, (k, p, width)."""
        ends = times(self.gradient.mT, forces.reshape(self.gradient.shape[:2]))
        return ends.reshape(*self.family.points.shape, self.family.width)

    def hold(self, forces: Floats, total: Floats) -> None:
        """Add the loads on the points that these forces balance to ``total``, (points, 6)."""
        ends = self.end_forces(forces).reshape(-1, width := self.family.width)
        total[:, :width] += sum_at(self.family.points.ravel(), ends, len(total))

    def verify(self, forces: Floats, total: Floats) -> float:
        """Do as ``hold`` for the final check, and return the elements' own largest imbalance."""
        self.hold(forces, total)
        return 0.0

    def matrices(self, shares: Floats, forces: Floats | None, limp: Floats) -> list[Floats]:
        """Return the tangent stiffness for each of ``Family.blocks``.

        Each row has ``shares`` of its elastic stiffness, and ``limp`` more to keep it in place.
        """
        gradient = self.gradient
        if shares.any() or limp.any() or forces is None:
            natural = self.family.stiffness * shares.reshape(*gradient.shape[:2], 1)
            np.einsum("eii->ei", natural)[:] += limp.reshape(gradient.shape[:2])
            return Deformed.yielded(self, natural, forces, limp)
        return [self.curvature(forces)]

    def yielded(self, natural: Floats, forces: Floats | None, limp: Floats) -> list[Floats]:
        """Return ``matrices`` for another natural stiffness. A family that wrinkles needs this."""
        elastic = self.gradient.mT @ natural @ self.gradient
        return [elastic if forces is None else elastic + self.curvature(forces)]

    def skew(self, forces: Floats) -> Callable[[Floats], Floats] | None:
        """Return the unsymmetric rest of the tangent, if any, as a function of a step."""
        return None

    def inertia(self, line_masses: Floats) -> sp.sparray | Floats:
        """Return the mass, from that of each member per length.

        It is either lumped at the points, or a matrix G on their movements with the mass GᵀG.
        """
        return np.zeros(self.family.point_count)

    def coarseness(
        self, forces: Floats, inside: Any, plane: Floats | None, critical: bool
    ) -> float:
        """Estimate by what share too few divisions misjudge the stiffness under these forces."""
        return 0.0

    def report(self, forces: Floats, idle: Mask, inside: Any, moved: Pose, into: Results) -> None:
        """Add what the elements contribute to a response. ``idle`` marks rows that have let go.

        By first-order theory the elements are as drawn, and only ``moved`` has the shifts.
        """
        return


def times(matrices: Floats, vectors: Floats) -> Floats:
    """Multiply each matrix by its vector."""
    return np.einsum("eij,ej->ei", matrices, vectors)
