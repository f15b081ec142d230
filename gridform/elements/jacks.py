"""Members that take a given force or force density, whatever their length."""

import numpy as np

from gridform.elements.bars import Bars, StretchedBars
from gridform.elements.family import Imposed, Pose
from gridform.elements.layout import Layout
from gridform.model.actions import Actions
from gridform.model.arrays import Floats

# A given force is that of a very long spring: it changes by this share over its own length.
_GIVE = 1e-14
# Where nothing else holds a node along such members, this share of their real stiffness does, in
# the matrix only.
_DRAG = 1e-10


class Jacks(Bars):
    """The members for which ``values`` is not NaN: forces or, with ``densities``, q."""

    def __init__(self, layout: Layout, values: Floats, densities: bool) -> None:
        super().__init__(layout, ~np.isnan(values))
        own, self.real, self.convex = values[self.owners], self.axial, False
        self.axial = own if densities else _GIVE * own / self.lengths
        self.stiffness = np.abs(self.axial)[:, None, None]
        self._misfit = self.lengths / (1.0 if densities else _GIVE)

    @property
    def sense(self) -> Floats:
        return np.zeros(self.size)

    def deformed(self, pose: Pose) -> "StretchedJacks":
        return StretchedJacks(self, pose)

    def imposed(self, actions: Actions, prestressed: bool) -> Imposed:
        return Imposed(self._misfit)

    def point_stiffness(self) -> Floats:
        return np.outer(self.meeting @ self.real, [1.0, 0.0])


class StretchedJacks(StretchedBars):
    """Such members in a pose."""

    family: Jacks

    def matrices(self, shares: Floats, forces: Floats | None, limp: Floats) -> list[Floats]:
        return super().matrices(shares, forces, limp + _DRAG * self.family.real)
