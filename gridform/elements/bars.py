"""Rods and cables: straight, with one axial force.

Large nets are all bars, so sparse products stand in for the interface's dense defaults.
"""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from gridform.elements.family import Block, Chords, Deformed, Family, Imposed, Pose, Results
from gridform.elements.layout import Layout
from gridform.elements.vectors import extensions, outer
from gridform.model.actions import Actions
from gridform.model.arrays import Floats, Indices, Mask, row_dots, row_norms, sum_at, unit_rows
from gridform.model.response import Response


class Bars(Family):
    """The chosen members; by default all that no other family has taken."""

    def __init__(self, layout: Layout, chosen: Mask | bool = True) -> None:
        super().__init__(layout)
        self.owners = layout.claim(chosen)
        self.points = self.ends = self.structure.network.edges[self.owners]
        self.vectors = layout.bent(layout.vectors[self.owners], self.ends)
        self.lengths = row_norms(self.vectors)
        self.axial = layout.stiffness[self.owners]
        self.stiffness = self.axial[:, None, None]
        self.convex = bool(self.structure.cables[self.owners].all())

    @cached_property
    def apart(self) -> sp.csr_array:
        """The matrix that takes the shift of each bar's first point from that of its second."""
        count = len(self.ends)
        return sp.csr_array(
            (np.tile([-1.0, 1.0], count), self.ends.ravel(), 2 * np.arange(count + 1)),
            shape=(count, self.point_count),
        )

    @cached_property
    def together(self) -> sp.csr_array:
        """Its transpose."""
        return sp.csr_array(self.apart.T)

    @cached_property
    def meeting(self) -> sp.csr_array:
        """The matrix that sums over the bars at each point."""
        return abs(self.together)

    @property
    def sense(self) -> Floats:
        return (1.0 * self.structure.cables - self.structure.compression_only)[self.owners]

    @property
    def chords(self) -> Chords:
        return Chords(self.ends, self.vectors, np.arange(len(self.ends)))

    @property
    def blocks(self) -> list[Block]:
        every = np.arange(self.point_count)[:, None]
        return [Block(every, 3), Block(self.ends[:, :1], 3, self.ends[:, 1:])]

    def deformed(self, pose: Pose) -> "StretchedBars":
        return StretchedBars(self, pose)

    def imposed(self, actions: Actions, prestressed: bool) -> Imposed:
        return Imposed(self.layout.misfit(actions.strain, prestressed)[self.owners])

    def recalled(self, response: Response) -> tuple[Floats, Mask]:
        forces = response.forces[self.owners]
        return forces, ~response.slack[self.owners] & ((self.sense >= 0) | (forces != 0))

    def elastic(self, strains: Floats) -> Floats:
        return self.axial * strains

    def steadied(self, forces: Floats, pull: float) -> Floats:
        return np.where(self.sense < 0, forces, np.maximum(forces, pull))

    def ties(self, forces: Floats, firm: float) -> Indices | None:
        return None if forces.min() < 0 else self.ends[forces > firm]

    def point_stiffness(self) -> Floats:
        return np.outer(self.meeting @ self.axial, [1.0, 0.0])


class StretchedBars(Deformed):
    """Bars in a pose, with their present ``lengths`` and ``directions``."""

    family: Bars

    def __init__(self, family: Bars, pose: Pose) -> None:
        super().__init__(family, pose)
        self.lengths, self.directions, self.growth = extensions(
            family.vectors, family.lengths, family.apart @ pose.shifts
        )

    @property
    def strains(self) -> Floats:
        return self.growth

    @property
    def gradient(self) -> Floats:
        return np.hstack([-self.directions, self.directions])[:, None]

    def curvature(self, forces: Floats) -> Floats:
        across = (np.eye(3) - outer(self.directions, self.directions)) / self.lengths[:, None, None]
        across *= forces[:, None, None]
        return np.block([[across, -across], [-across, across]])

    def rates(self, step: Floats) -> Floats:
        return row_dots(self.directions, self.family.apart @ step[:, :3])

    def hold(self, forces: Floats, total: Floats) -> None:
        total[:, :3] += self.family.together @ (forces[:, None] * self.directions)

    def verify(self, forces: Floats, total: Floats) -> float:
        first, second = self.family.ends.T
        apart = self.pose.shifts.take(second, 0) - self.pose.shifts.take(first, 0)
        pulls = forces[:, None] * unit_rows(self.family.vectors + apart)
        total[:, :3] += sum_at(second, pulls, len(total)) - sum_at(first, pulls, len(total))
        return 0.0

    def matrices(self, shares: Floats, forces: Floats | None, limp: Floats) -> list[Floats]:
        tension = 0.0 if forces is None else forces / self.lengths
        along = self.family.axial * shares - tension
        blocks = outer(along[:, None] * self.directions, self.directions)
        blocks.reshape(-1, 9)[:, ::4] += (tension + limp)[:, None]
        return [(self.family.meeting @ blocks.reshape(-1, 9)).reshape(-1, 3, 3), -blocks]

    def inertia(self, line_masses: Floats) -> Floats:
        return self.family.meeting @ (line_masses[self.family.owners] * self.family.lengths / 2)

    def report(self, forces: Floats, idle: Mask, inside: Any, moved: Pose, into: Results) -> None:
        into.slack[self.family.owners] = idle & (self.family.sense > 0)
