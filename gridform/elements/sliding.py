"""Cables that slide through their inner nodes without friction.

Each member stays a bar, and the length of cable that slips through each inner node is one more
unknown. Its equation says that the forces on both sides are equal, and the matrix stays sparse.
"""

from functools import cached_property

import numpy as np

from gridform.elements.bars import Bars, StretchedBars
from gridform.elements.family import Block, Deformed, Family, Pose
from gridform.elements.layout import Layout
from gridform.model.arrays import Floats, Indices
from gridform.model.connections import passed_nodes


class SlidingCables(Bars):
    """Each element joins its two nodes and the slips at its two ends, with the signs ``slips``."""

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout, layout.structure._sliding)
        further, self.slips = self.ends.copy(), np.zeros(self.ends.shape)
        for cable in self.structure.sliding:
            rows, own = np.searchsorted(self.owners, cable), np.isin(cable, self.owners)
            nodes = passed_nodes(self.structure.network, cable)[1:-1]
            slides = self.structure._rolling[nodes] & own[:-1] & own[1:]
            before, after = rows[:-1][slides], rows[1:][slides]
            further[after, 0] = further[before, 1] = layout.add_points(
                cable[1:][slides], scalar=True
            )
            self.slips[after, 0], self.slips[before, 1] = -1.0, 1.0
        self.points = np.hstack([self.ends, further])

    @property
    def blocks(self) -> list[Block]:
        return [Block(self.points, 3)]

    def deformed(self, pose: Pose) -> "SlidCables":
        return SlidCables(self, pose)

    def ties(self, forces: Floats, firm: float) -> Indices | None:
        return Family.ties(self, forces, firm)

    def point_stiffness(self) -> Floats:
        return Family.point_stiffness(self)


class SlidCables(StretchedBars):
    """Such cables in a pose."""

    family: SlidingCables

    @property
    def strains(self) -> Floats:
        slipped = self.pose.shifts[self.family.points[:, 2:], 0]
        return self.growth + (self.family.slips * slipped).sum(axis=1)

    @cached_property
    def gradient(self) -> Floats:
        rows = np.pad(super().gradient, ((0, 0), (0, 0), (0, 6)))
        rows[:, 0, 6::3] = self.family.slips
        return rows

    def curvature(self, forces: Floats) -> Floats:
        return np.pad(super().curvature(forces), ((0, 0), (0, 6), (0, 6)))

    def rates(self, step: Floats) -> Floats:
        return Deformed.rates(self, step)

    def hold(self, forces: Floats, total: Floats) -> None:
        Deformed.hold(self, forces, total)

    def verify(self, forces: Floats, total: Floats) -> float:
        np.add.at(total[:, 0], self.family.points[:, 2:], self.family.slips * forces[:, None])
        return super().verify(forces, total)

    def matrices(self, shares: Floats, forces: Floats | None, limp: Floats) -> list[Floats]:
        (matrix,) = Deformed.matrices(self, shares, forces, 0 * limp)
        matrix[:, :6, :6] += limp[:, None, None] * np.kron([[1, -1], [-1, 1]], np.eye(3))
        matrix[:, [6, 9], [6, 9]] += limp[:, None] * np.abs(self.family.slips)
        return [matrix]
