"""Springs along fixed directions, and about axes that turn with their nodes."""

from functools import cached_property
from typing import Any

import numpy as np

from gridform.elements.family import Deformed, Family, Imposed, Pose, Results
from gridform.elements.layout import Layout
from gridform.elements.vectors import outer, spin_pair, spin_spin
from gridform.model.actions import Actions
from gridform.model.arrays import Floats, Indices, Mask, row_dots, sum_at
from gridform.model.response import Response


class _Springs(Family):
    """One element for each axis of a spring that has a stiffness.

    One to the ground has its node as both points, and ``signs`` gives the first no say.
    """

    kind: int

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self.all = springs = self.structure._spring_rows
        self.springs, self.places = np.nonzero(springs.stiffness[:, self.kind])
        ends = springs.ends[self.springs]
        self.points, self.owners = np.where(ends < 0, ends[:, 1:], ends), np.full(len(ends), -1)
        self.signs = np.where(ends < 0, 0.0, [-1.0, 1.0])
        self.axes = springs.axes[self.springs, self.places]
        stiffness = springs.stiffness[self.springs, self.kind, self.places]
        if np.isinf(stiffness).any():
            rigid = layout.rigid_stiffness(self.points)[:, self.kind]
            stiffness = np.where(np.isinf(stiffness), rigid, stiffness)
        self.stiffness = stiffness[:, None, None]

    @property
    def sense(self) -> Floats:
        return self.all.sense[self.springs]

    def recalled(self, response: Response) -> tuple[Floats, Mask]:
        assert response.spring_forces is not None
        forces = response.spring_forces[self.springs, 3 * self.kind + self.places]
        return forces, (self.sense == 0) | (forces != 0)

    def name(self, rows: Indices) -> str:
        nodes = np.unique(self.points[rows])
        return f"the springs at {self.structure.network.name_nodes(nodes)}"


class _Sprung(Deformed):
    family: _Springs

    def report(self, forces: Floats, idle: Mask, inside: Any, moved: Pose, into: Results) -> None:
        family, kind = self.family, self.family.kind
        table = into.more.setdefault("spring_forces", np.zeros((len(family.all.ends), 6)))
        table[family.springs, 3 * kind + family.places] = forces
        grounded = family.signs[:, 0] == 0
        held = self.end_forces(forces)[grounded, 1, 3 * kind :]
        into.reactions[:, kind] -= sum_at(family.points[grounded, 1], held, len(into.reactions))


class Springs(_Springs):
    """Springs along an axis. The ground end follows a settlement."""

    kind, convex = 0, True

    def deformed(self, pose: Pose) -> "StretchedSprings":
        return StretchedSprings(self, pose)

    def imposed(self, actions: Actions, prestressed: bool) -> Imposed:
        settled = row_dots(self.axes, actions.settlement[self.points[:, 1]])
        return Imposed(-settled * (self.signs[:, 0] == 0))

    def grounded(self) -> Floats:
        return self.all.grounded(len(self.structure.network.nodes))[:, 0]

    def independent(self, plane: Floats | None) -> Mask:
        return np.abs(self.axes @ (np.zeros(3) if plane is None else plane)) < 1 - 1e-9


class StretchedSprings(_Sprung):
    """Such springs in a pose."""

    @property
    def strains(self) -> Floats:
        return self.rates(self.pose.shifts)

    @cached_property
    def gradient(self) -> Floats:
        return (self.family.signs[:, :, None] * self.family.axes[:, None]).reshape(-1, 1, 6)

    def curvature(self, forces: Floats) -> Floats:
        return np.zeros((len(forces), 6, 6))


class TurningSprings(_Springs):
    """Springs about an axis."""

    kind, width = 1, 6

    @property
    def is_moment(self) -> Mask:
        return np.ones(self.size, dtype=bool)

    def deformed(self, pose: Pose) -> "TurnedSprings":
        return TurnedSprings(self, pose)

    def imposed(self, actions: Actions, prestressed: bool) -> Imposed:
        return Imposed(np.zeros(self.size))

    def resisted(self) -> Floats:
        grams = np.zeros((len(self.structure.network.nodes), 3, 3))
        np.add.at(grams, self.points, outer(self.axes, self.axes)[:, None])
        return grams

    def independent(self, plane: Floats | None) -> Mask:
        return super().independent(plane) if plane is None else np.abs(self.axes @ plane) > 1e-9


class TurnedSprings(_Sprung):
    """With u × v the axis, the sine of the angle is half of u₂ · v₁ − v₂ · u₁."""

    def __init__(self, family: TurningSprings, pose: Pose) -> None:
        super().__init__(family, pose)
        u = family.all.axes[family.springs, (family.places + 1) % 3]
        drawn = np.stack([u, np.cross(family.axes, u)], axis=1)
        turns = np.zeros((len(u), 2, 3, 3)) if pose.turns is None else pose.turns[family.points]
        first, second = np.moveaxis(drawn[:, None] @ turns.mT, 1, 0)
        first = first * -family.signs[:, :1, None]
        self._pairs = [
            (sign / 2, drawn[:, 1 - own] + first[:, 1 - own], drawn[:, own] + second[:, own])
            for own, sign in ((0, 1.0), (1, -1.0))
        ]
        # Formed from changes alone, so that the smallest angle keeps all its digits.
        sines = sum(
            weight * (row_dots(second[:, own], near) + row_dots(drawn[:, own], first[:, 1 - own]))
            for own, (weight, near, _) in enumerate(self._pairs)
        )
        self._sines = np.clip(sines, -0.999, 0.999)
        self._secants = 1 / np.sqrt(1 - self._sines**2)

    @property
    def strains(self) -> Floats:
        return np.arcsin(self._sines)

    @cached_property
    def gradient(self) -> Floats:
        turning = sum(weight * np.cross(far, near) for weight, near, far in self._pairs)
        rows = np.zeros((len(self._sines), 2, 6))
        rows[..., 3:] = self.family.signs[:, :, None] * (self._secants[:, None] * turning)[:, None]
        return rows.reshape(-1, 1, 12)

    def curvature(self, forces: Floats) -> Floats:
        weights, joined = forces * self._secants, -self.family.signs[:, 0, None, None]
        matrix = self.gradient.mT @ ((weights * self._sines)[:, None, None] * self.gradient)
        for weight, near, far in self._pairs:
            weighted = (weight * weights)[:, None] * near
            matrix[:, 3:6, 3:6] += joined * spin_spin(weighted, far)
            matrix[:, 9:, 9:] += spin_spin(weighted, far)
            matrix[:, 3:6, 9:] += joined * spin_pair(weighted, far)
            matrix[:, 9:, 3:6] += joined * spin_pair(weighted, far).mT
        return matrix
