"""Pressure that follows the surface.

A load holds what it does to the drawn shape. These elements add only what changes as each face
turns and stretches: p (A − A₀), shared equally among its nodes, with A its vector of area.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from gridform.elements.family import Chords, Deformed, Family, Imposed, Pose, Results, times
from gridform.elements.layout import Layout
from gridform.elements.vectors import cross_matrices
from gridform.geometry.fluids import across
from gridform.geometry.loading import area_vectors
from gridform.geometry.orientation import oriented_mesh
from gridform.model.actions import Actions
from gridform.model.arrays import Floats, Indices, Mask, row_norms, sum_at
from gridform.model.response import Response


def following_pressures(layout: Layout) -> list[Family]:
    """Return a family for each size of face, if any pressure follows."""
    if not layout.following.pressure:
        return []
    polygons = oriented_mesh(layout.structure.network).polygons
    return [FollowingPressure(layout, faces, nodes) for faces, nodes in polygons.by_size()]


class FollowingPressure(Family):
    """Faces of one size. The one row of each is its pressure times its drawn area."""

    def __init__(self, layout: Layout, faces: Indices, nodes: Indices) -> None:
        super().__init__(layout)
        self.faces, self.points, self.owners = faces, nodes, np.full(len(faces), -1)
        self.stiffness = np.ones((len(faces), 1, 1))
        corners = self.structure.network.nodes[nodes]
        self.corners = corners - corners[:, :1]
        for moves in (layout.moves, layout.imperfection):
            self.corners += 0.0 if moves is None else moves[nodes]
        areas = row_norms(area_vectors(self.corners))
        self.areas = np.where(areas > 0, areas, 1.0)

    def deformed(self, pose: Pose) -> "PressedFaces":
        return PressedFaces(self, pose)

    def imposed(self, actions: Actions, prestressed: bool) -> Imposed:
        return Imposed(self._forces(actions))

    def recalled(self, response: Response) -> tuple[Floats, Mask]:
        return self._forces(response.actions), np.ones(self.size, dtype=bool)

    def ties(self, forces: Floats, firm: float) -> Indices | None:
        return None if forces.any() else Chords().ends

    def point_stiffness(self) -> Floats:
        return np.zeros((self.point_count, 2))

    def _forces(self, actions: Actions | None) -> Floats:
        if actions is None or actions.pressure is None:
            return np.zeros(self.size)
        return actions.pressure[self.faces] * self.areas


class PressedFaces(Deformed):
    """Such faces in a pose. They have no strain, so their force is the load's."""

    family: FollowingPressure

    @property
    def strains(self) -> Floats:
        return np.zeros(self.family.size)

    def rates(self, step: Floats) -> Floats:
        return self.strains

    @cached_property
    def gradient(self) -> Floats:
        corners, shifts = self.family.corners, self.pose.shifts[self.family.points]
        # The area is quadratic, so its change is exact with the derivative at half the way.
        change = np.cross(across(corners + shifts / 2), shifts - shifts[:, :1]).sum(axis=1)
        return np.tile(change * self._shares[:, None], corners.shape[1])[:, None]

    def curvature(self, forces: Floats) -> Floats:
        if not forces.any():
            return np.zeros((len(forces), *[3 * self.family.points.shape[1]] * 2))
        half = self._slope * (forces / 2)[:, None, None]
        return half + half.mT

    def matrices(self, shares: Floats, forces: Floats | None, limp: Floats) -> list[Floats]:
        return [self.curvature(0 * shares if forces is None else forces)]

    def skew(self, forces: Floats) -> Callable[[Floats], Floats] | None:
        if not forces.any():
            return None
        points, part = (
            self.family.points,
            (self._slope - self._slope.mT) * (forces / 2)[:, None, None],
        )

        def apply(step: Floats) -> Floats:
            pushes = times(part, step[points, :3].reshape(len(points), -1)).reshape(-1, 3)
            return np.pad(sum_at(points.ravel(), pushes, len(step)), ((0, 0), (0, 3)))

        return apply

    def report(self, forces: Floats, idle: Mask, inside: Any, moved: Pose, into: Results) -> None:
        held = self.end_forces(forces).reshape(-1, 3)
        into.loads -= sum_at(self.family.points.ravel(), held, len(into.loads))

    @property
    def _shares(self) -> Floats:
        return -1 / (self.family.areas * self.family.points.shape[1])

    @cached_property
    def _slope(self) -> Floats:
        """The derivative of ``gradient``, which is not symmetric."""
        count, size = self.family.points.shape
        sides = across(self.family.corners + self.pose.shifts[self.family.points])
        blocks = cross_matrices(sides.reshape(-1, 3)).reshape(count, size, 3, 3)
        row = blocks.transpose(0, 2, 1, 3).reshape(count, 3, -1)
        return np.tile(row * self._shares[:, None, None], (size, 1))
