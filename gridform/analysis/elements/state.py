"""A mesh in some position under some load: its strains, forces and imbalance."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridform.analysis.elements.beams import Bending, extensions, turn_matrices
from gridform.analysis.elements.loading import Load
from gridform.analysis.elements.system import System
from gridform.model.arrays import Floats, row_dots, sum_at

# Imposed strains that cause no force still set the size of the round-off.
_IMPOSED_SHARE = 1e-4


class Forces(NamedTuple):
    """The axial forces of the bars, and the natural forces of the beam elements."""

    bars: Floats
    beams: Floats

    def towards(self, other: "Forces", share: float) -> "Forces":
        """Go a share of the way to other forces."""
        return Forces(*(own + share * (new - own) for own, new in zip(self, other, strict=True)))


@dataclass(frozen=True, eq=False)
class State:
    """A position that need not be in equilibrium.

    Attributes:
        moves: The sum of the steps taken, (points, 6). Settlement is not in it.
        turns: With large rotations, each point's rotation matrix less the identity.
    """

    system: System
    load: Load
    moves: Floats
    turns: Floats | None = None

    @classmethod
    def drawn(cls, system: System, load: Load) -> "State":
        """Return the state in which nothing but the supports has moved."""
        return cls(system, load, np.zeros((system.mesh.point_count, 6)))

    def under(self, load: Load) -> "State":
        """Return the same position under another load."""
        return State(self.system, load, self.moves, self.turns)

    def moved(self, step: Floats) -> "State":
        """Return the state after a step, (points, 6)."""
        turns = None
        if self.system.nonlinear and len(self.system.mesh.beams):
            turns = turn_matrices(step[:, 3:])
            turns = turns if self.turns is None else turns + self.turns + turns @ self.turns
        return State(self.system, self.load, self.moves + step, turns)

    @cached_property
    def shifts(self) -> Floats:
        """The displacement of each point."""
        return self.moves[:, :3] + self.load.settlement

    @cached_property
    def bars(self) -> tuple[Floats, Floats, Floats]:
        """The length and direction of each bar, and how far it is stretched."""
        system, mesh = self.system, self.system.mesh
        apart = system.apart @ self.shifts
        if system.nonlinear:
            lengths, directions, growth = extensions(mesh.bar_chords, mesh.bar_lengths, apart)
        else:
            lengths, directions = mesh.bar_lengths, system.drawn_directions
            growth = row_dots(directions, apart)
        return lengths, directions, growth + self.load.bar_misfit

    @cached_property
    def bending(self) -> Bending:
        """The geometry of the beam elements, in which equilibrium is written."""
        if self.system.nonlinear and len(self.system.mesh.beams):
            return Bending(self.system.mesh, self.shifts, self.turns)
        return self.system.drawn_bending

    @cached_property
    def bow(self) -> Floats:
        """The derivative of each element's length by its bending, (elements, 6)."""
        return _times(self.system.mesh.bowing, self.bending.deformations)

    @cached_property
    def beam_gradient(self) -> Floats:
        """The derivatives of the elements' strains, bowing included, (elements, 6, 12)."""
        gradient = self.bending.gradient
        if self.system.nonlinear:
            gradient = gradient.copy()
            gradient[:, 0] += _times(gradient.mT, self.bow)
        return gradient

    @cached_property
    def elastic(self) -> Forces:
        """The forces if cables could push."""
        mesh = self.system.mesh
        bars = mesh.bar_stiffness * self.bars[2]
        if not len(mesh.beams):
            return Forces(bars, np.zeros((0, 6)))
        if self.system.nonlinear:
            strains = self.bending.deformations.copy()
            strains[:, 0] += row_dots(self.bow, strains) / 2
        else:
            strains = self._beam_rates(np.hstack([self.shifts, self.moves[:, 3:]]))
        return Forces(bars, _times(mesh.beam_stiffness, strains + self.load.beam_misfit))

    @cached_property
    def forces(self) -> Forces:
        """The true forces."""
        bars, beams = self.elastic
        return Forces(np.where(self.system.mesh.cables & (bars < 0), 0.0, bars), beams)

    def predicted(self, step: Floats) -> Forces:
        """Return ``elastic`` after a step, to first order."""
        mesh, (bars, beams) = self.system.mesh, self.elastic
        if len(beams):
            beams = beams + _times(mesh.beam_stiffness, self._beam_rates(step))
        growth = row_dots(self.bars[1], self.system.apart @ step[:, :3])
        return Forces(bars + mesh.bar_stiffness * growth, beams)

    def end_forces(self, natural: Floats) -> Floats:
        """Return what holds the two ends of each beam element, (elements, 2, 6)."""
        return _times(self.beam_gradient.mT, natural).reshape(-1, 2, 6)

    def holding(self, forces: Forces) -> Floats:
        """Return the loads on the points that these forces balance, (points, 6)."""
        mesh = self.system.mesh
        total = np.zeros((mesh.point_count, 6))
        total[:, :3] = self.system.together @ (forces.bars[:, None] * self.bars[1])
        if len(mesh.beams):
            ends = self.end_forces(forces.beams).reshape(-1, 6)
            total += sum_at(mesh.beam_ends.ravel(), ends, mesh.point_count)
        return total

    def left_over(self, forces: Forces) -> Floats:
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
        settled = np.abs(load.settlement).max()
        parts = [
            self.forces.bars,
            self.system.freedoms.gather(load.forces),
            _IMPOSED_SHARE * mesh.bar_stiffness * (load.bar_misfit.clip(0) * mesh.cables + settled),
            _IMPOSED_SHARE * mesh.bar_stiffness * load.bar_misfit * ~mesh.cables,
        ]
        if len(mesh.beams):
            units = np.array([1, *[mesh.length] * 5])
            locked = _times(mesh.beam_stiffness, load.beam_misfit + settled * np.eye(6)[0])
            parts += [self.forces.beams / units, _IMPOSED_SHARE * locked / units]
        return max(float(np.abs(part).max(initial=0.0)) for part in parts)

    @cached_property
    def error(self) -> float:
        """The largest imbalance over ``scale``."""
        return float(np.abs(self.imbalance).max(initial=0.0)) / (self.scale or 1.0)

    def _beam_rates(self, step: Floats) -> Floats:
        return _times(self.beam_gradient, step[self.system.mesh.beam_ends].reshape(-1, 12))


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return np.einsum("eij,ej->ei", matrices, vectors)
