"""Water that stands on faces, and air that is sealed behind them.

As with a pressure that follows, the load holds what they do to the drawn shape, and these elements
add what changes as the faces move.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from gridform.elements.family import Block, Deformed, Family, Imposed, Pose, Results
from gridform.elements.layout import Layout
from gridform.elements.pressure import FollowingPressure, PressedFaces
from gridform.elements.vectors import cross_matrices
from gridform.geometry.fluids import Enclosure, across, pond_heads, pond_triangles
from gridform.geometry.loading import area_vectors
from gridform.model.actions import Actions, Fluid
from gridform.model.arrays import Floats, Mask
from gridform.model.response import Response


def fluids(layout: Layout) -> list[Family]:
    """Return a family for each pond and each chamber of air."""
    return [
        Chamber(layout, each) if each.level is None else Pond(layout, each)
        for each in layout.following.fluids
    ]


class Pond(FollowingPressure):
    """Triangles under water. The row of each is the weight of a cube of it, of the same area."""

    def __init__(self, layout: Layout, water: Fluid) -> None:
        network, self._water = layout.structure.network, water
        triangles = pond_triangles(network, water.faces)
        super().__init__(layout, np.arange(len(triangles)), triangles)
        first = network.nodes[triangles[:, :1], 2]
        self.depths = np.float64(water.level) - first - self.corners[..., 2]
        self.volumes = self.areas**1.5

    def deformed(self, pose: Pose) -> "SunkFaces":
        return SunkFaces(self, pose)

    def _forces(self, actions: Actions | None) -> Floats:
        listed = actions.fluids if actions else ()
        return self.volumes * sum(each.size for each in listed if each.key == self._water.key)


class SunkFaces(PressedFaces):
    """Such triangles in a pose."""

    family: Pond

    @cached_property
    def gradient(self) -> Floats:
        family, shifts = self.family, self.pose.shifts[self.family.points]
        before, now = (
            pond_heads(family.depths - moved[..., 2])[..., None]
            * area_vectors(family.corners + moved)[:, None]
            for moved in (0 * shifts, shifts)
        )
        return (before - now).reshape(-1, 1, 9) / family.volumes[:, None, None]

    @cached_property
    def _slope(self) -> Floats:
        family, shifts = self.family, self.pose.shifts[self.family.points]
        corners, depths = family.corners + shifts, family.depths - shifts[..., 2]
        turning = cross_matrices(across(corners).reshape(-1, 3)).reshape(-1, 3, 3, 3)
        slope = -np.einsum("ta,tbij->taibj", pond_heads(depths), turning)
        deepening = (1 + np.eye(3)) * (depths >= 0)[:, None] / 12
        slope[..., 2] += np.einsum("tab,ti->taib", deepening, area_vectors(corners))
        return slope.reshape(-1, 9, 9) / family.volumes[:, None, None]


class Chamber(Family):
    """Air at a steady temperature: its absolute pressure times its volume stays as drawn.

    The one row is the pressure that it has lost, times the drawn area. That loss acts on the faces
    as any pressure does, and the stiffness of the air itself is a matrix of rank one.
    """

    def __init__(self, layout: Layout, air: Fluid) -> None:
        super().__init__(layout)
        network, self._key = self.structure.network, air.key
        self.enclosure = Enclosure(network, air.faces)
        self.points = np.unique(np.concatenate(self.enclosure.faces, axis=None))[None]
        self.owners = np.full(1, -1)
        self.nodes = network.nodes - network.nodes[self.points[0, 0]]
        for moves in (layout.moves, layout.imperfection):
            self.nodes = self.nodes + (0.0 if moves is None else moves[: len(self.nodes)])
        self.volume = self.enclosure.volume(self.nodes)
        self.sheets = [FollowingPressure(layout, n[:, 0], n) for n in self.enclosure.faces]
        self.area = np.copysign(sum(each.areas.sum() for each in self.sheets), self.volume)
        # Spread like this, the row is about as large as the force on one node.
        self.area /= self.points.size
        absolute = np.float64(air.atmosphere) + air.size
        self.stiffness = np.full((1, 1, 1), absolute * self.area**2 / abs(self.volume))

    @property
    def blocks(self) -> list[Block]:
        return [Block(each.points, 3) for each in self.sheets]

    def deformed(self, pose: Pose) -> "SqueezedAir":
        return SqueezedAir(self, pose)

    def imposed(self, actions: Actions, prestressed: bool) -> Imposed:
        return Imposed(np.zeros(1))

    def recalled(self, response: Response) -> tuple[Floats, Mask]:
        drawn = self.enclosure.volume(self.nodes - response.displacements)
        strain = (self.volume - drawn) / self.area
        return self.elastic(np.array([strain])), np.ones(1, dtype=bool)

    def point_stiffness(self) -> Floats:
        return np.zeros((self.point_count, 2))


class SqueezedAir(Deformed):
    """Such air in a pose."""

    family: Chamber

    def __init__(self, family: Chamber, pose: Pose) -> None:
        super().__init__(family, pose)
        shifts, enclosure = pose.shifts[: len(family.nodes)], family.enclosure
        self._growth = enclosure.gradient(family.nodes + shifts)
        self._pushes = enclosure.pushes(family.nodes + shifts) / family.area
        self._sheets = [each.deformed(pose) for each in family.sheets]
        # The volume is a cubic, so Simpson's rule gives its change exactly, and keeps the digits.
        start, middle = (enclosure.gradient(family.nodes + at * shifts) for at in (0.0, 0.5))
        free = ~family.structure.network.fixed.all(axis=1, keepdims=True)
        self._gain = np.vdot(start + 4 * middle + self._growth, shifts) / 6
        if (shifts * ~free).any():
            self._gain = enclosure.volume(family.nodes + shifts) - family.volume
        self._squeeze = 1 / max(1 + self._gain / family.volume, 1e-3)

    @property
    def strains(self) -> Floats:
        return np.array([self._gain * self._squeeze / self.family.area])

    @property
    def gradient(self) -> Floats:
        return self._pushes[self.family.points].reshape(1, 1, -1)

    def rates(self, step: Floats) -> Floats:
        gain = np.vdot(self._growth, step[: len(self._growth), :3])
        return np.array([gain * self._squeeze**2 / self.family.area])

    def curvature(self, forces: Floats) -> Floats:
        raise TypeError("The air's stiffness comes face by face, from matrices.")

    def matrices(self, shares: Floats, forces: Floats | None, limp: Floats) -> list[Floats]:
        own = np.zeros(1) if forces is None else forces
        return [sheet.curvature(self._on(sheet, own)) for sheet in self._sheets]

    def skew(self, forces: Floats) -> Callable[[Floats], Floats] | None:
        parts = list(filter(None, (sheet.skew(self._on(sheet, forces)) for sheet in self._sheets)))

        def apply(step: Floats) -> Floats:
            total = sum((each(step) for each in parts), np.zeros(step.shape))
            total[: len(self._pushes), :3] += self.family.elastic(self.rates(step)) * self._pushes
            return total

        return apply

    def report(self, forces: Floats, idle: Mask, inside: Any, moved: Pose, into: Results) -> None:
        into.loads[: len(self._pushes)] -= forces * self._pushes
        into.more["air_changes"] = np.append(
            into.more.get("air_changes", []), -forces / abs(self.family.area)
        )

    def _on(self, sheet: PressedFaces, forces: Floats) -> Floats:
        return -forces * sheet.family.areas / self.family.area
