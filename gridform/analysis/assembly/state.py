"""A mesh in some position under some load: its strains, forces and imbalance."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from gridform.analysis.assembly.loading import Load
from gridform.analysis.assembly.mesh import joined
from gridform.analysis.assembly.system import System
from gridform.elements.family import Deformed, Pose
from gridform.elements.vectors import turn_matrices
from gridform.model.arrays import Floats

# Imposed strains that cause no force still set the size of the round-off.
_IMPOSED_SHARE = 1e-4


@dataclass(frozen=True, eq=False)
class State:
    """A position that need not be in equilibrium. Forces are by row, as in ``Mesh``.

    Attributes:
        moves: The sum of the steps taken, (points, 6). Settlement is not in it.
        turns: With large rotations, each point's rotation matrix less the identity.
        trim: What the forces gained in steps that were too small for the position to hold.
    """

    system: System
    load: Load
    moves: Floats
    turns: Floats | None = None
    trim: Floats | float = 0.0

    @classmethod
    def drawn(cls, system: System, load: Load) -> "State":
        """Return the state in which nothing but the supports has moved."""
        return cls(system, load, np.zeros((system.mesh.point_count, 6)))

    def under(self, load: Load) -> "State":
        """Return the same position under another load."""
        return replace(self, load=load)

    def moved(self, step: Floats) -> "State":
        """Return the state after a step, (points, 6)."""
        turns = None
        if self.system.nonlinear and self.system.mesh.turning:
            turns = turn_matrices(step[:, 3:])
            turns = turns if self.turns is None else turns + self.turns + turns @ self.turns
        return State(self.system, self.load, self.moves + step, turns)

    def trimmed(self, step: Floats) -> "State":
        """Take a tiny step by its forces, which in a very stiff member outlast its digits."""
        moved = self.moved(step)
        return replace(moved, trim=self.predicted(step) - moved.elastic)

    @cached_property
    def shifts(self) -> Floats:
        """The displacement of each point."""
        return self.moves[:, :3] + self.load.settlement

    @cached_property
    def pose(self) -> Pose:
        """Where the points are."""
        return Pose(self.shifts, self.turns)

    @cached_property
    def shapes(self) -> list[Deformed]:
        """Each family in the geometry in which equilibrium is written."""
        families, nonlinear = self.system.mesh.families, self.system.nonlinear
        return [each.deformed(self.pose) if nonlinear else each.drawn for each in families]

    def split(self, *values: Any) -> Iterator[tuple[Any, ...]]:
        """Yield each of ``shapes`` with its parts of some values by row."""
        for shape, rows in zip(self.shapes, self.system.mesh.rows, strict=True):
            yield shape, *(None if each is None else each[rows] for each in values)

    @cached_property
    def chords(self) -> Floats:
        """The vectors of the mesh's chords."""
        ends, vectors, _ = self.system.mesh.chords
        if not self.system.nonlinear:
            return vectors
        return vectors + (self.shifts.take(ends[:, 1], 0) - self.shifts.take(ends[:, 0], 0))

    @cached_property
    def elastic(self) -> Floats:
        """The forces if every row acted both ways."""
        if self.system.nonlinear:
            strains = joined([shape.strains for shape in self.shapes])
        else:
            strains = self._rates(np.hstack([self.shifts, self.moves[:, 3:]]))
        return self.system.mesh.elastic(strains + self.load.misfit) + self.trim

    @cached_property
    def forces(self) -> Floats:
        """The true forces."""
        mesh = self.system.mesh
        forces = mesh.relaxed(self.elastic, self.elastic)
        return np.where(mesh.sense * forces < 0, 0.0, forces) if mesh.one_sided.any() else forces

    def predicted(self, step: Floats) -> Floats:
        """Return ``elastic`` after a step, to first order."""
        return self.elastic + self.system.mesh.elastic(self._rates(step))

    def holding(self, forces: Floats) -> Floats:
        """Return the loads on the points that these forces balance, (points, 6)."""
        total = np.zeros(self.moves.shape)
        for shape, own in self.split(forces):
            shape.hold(own, total)
        return total

    def left_over(self, forces: Floats) -> Floats:
        """Return the load on each unknown that these forces do not balance."""
        return self.system.freedoms.gather(self.load.forces - self.holding(forces))

    @cached_property
    def imbalance(self) -> Floats:
        """``left_over`` of the true forces."""
        return self.left_over(self.forces)

    @cached_property
    def scale(self) -> float:
        """The largest force about."""
        mesh, load = self.system.mesh, self.load
        parts = [self.forces / mesh.units, self.system.freedoms.gather(load.forces)]
        if (settled := np.abs(load.settlement).max()) or load.misfit.any():
            locked = np.where(mesh.sense * load.misfit < 0, 0.0, load.misfit)
            locked = np.abs(locked) + settled * ~mesh.is_moment if settled else locked
            parts.append(_IMPOSED_SHARE * mesh.elastic(locked) / mesh.units)
        return max(float(np.abs(part).max(initial=0.0)) for part in parts)

    @cached_property
    def error(self) -> float:
        """The largest imbalance over ``scale``."""
        return float(np.abs(self.imbalance).max(initial=0.0)) / (self.scale or 1.0)

    def _rates(self, step: Floats) -> Floats:
        return joined([shape.rates(step) for shape in self.shapes])
