"""How far the forces in beams are from critical, in the structure that holds them.

This stands in for buckling lengths. The compression alone is raised, on the tangent stiffness of
the loaded state, so neither prestress nor a load that stabilises is raised with it.
"""

from functools import cached_property

import numpy as np

from gridform.analysis.solvers.modes import largest_ratios
from gridform.analysis.solvers.tangent import NOISE, Tangent, stiffness_values
from gridform.design.stability.bracing import strong_moments
from gridform.elements.beams.family import Beams, BentBeams
from gridform.elements.family import times
from gridform.errors import GridformError
from gridform.model.arrays import Floats, Mask, row_norms

_MOST_MODES = 12
_TOLERANCE = 1e-3
# A beam takes part in a mode if it turns or bends by this share of the most that any does.
_TAKING_PART = 0.1


class CriticalFactors:
    """For each member, the factor on some of the forces at which a mode that it is in buckles."""

    def __init__(self, tangent: Tangent, forces: Floats) -> None:
        self._tangent, self._forces, self._system = tangent, forces, tangent.state.system

    @classmethod
    def of_compression(cls, tangent: Tangent) -> "CriticalFactors":
        """For flexural buckling."""
        forces, rows = np.zeros(len(tangent.taut)), tangent.state.system.mesh.chords.rows
        forces[rows] = tangent.state.forces[rows].clip(max=0)
        return cls(tangent, forces)

    @classmethod
    def of_moments(cls, tangent: Tangent) -> "CriticalFactors":
        """For lateral-torsional buckling, which a model held in its plane is spared."""
        state = tangent.state
        moments = strong_moments(state.system.mesh, state.forces)
        return cls(tangent, moments * (state.system.freedoms.plane is None))

    @cached_property
    def lowest(self) -> tuple[float, Mask]:
        """The lowest factor, which is safe for all, and the members that it is true of."""
        nobody = np.zeros(len(self._system.mesh.structure.EA), dtype=bool)
        if (
            not np.abs(self._forces[self._system.mesh.find(Beams)[1]]).max(initial=0.0)
            > NOISE * self._tangent.state.scale
        ):
            return np.inf, nobody
        factors, modes = self._modes(1)
        return (
            (float(factors[0]), self._taking_part(modes[0])) if len(factors) else (np.inf, nobody)
        )

    @cached_property
    def by_member(self) -> Floats:
        """The factors after a look at more modes. A member that is in none gets the last."""
        lowest, first = self.lowest
        found = np.full(len(first), lowest)
        try:
            factors, modes = self._modes(_MOST_MODES)
            # Lanczos's method can miss one of several equal modes, and the inertia cannot.
            below = 1 + (factors[-1] - 1) * (1 - 10 * _TOLERANCE)
            shifted = self._tangent.values + (below - 1) * self._geometric
            count = self._system.pattern.factor(shifted, definite=True).count_negative()
        except (GridformError, IndexError):
            return found
        if count is not None and count <= np.count_nonzero(factors < below):
            found[:] = max(below, lowest)
            for factor, mode in zip(factors[::-1], modes[::-1], strict=True):
                found[self._taking_part(mode)] = factor
        return np.where(first, lowest, found)

    @cached_property
    def _geometric(self) -> Floats:
        return stiffness_values(self._tangent.state, 0.0, self._forces)

    def _modes(self, count: int) -> tuple[Floats, Floats]:
        if not self._system.freedoms.size:
            return np.zeros(0), np.zeros((0, 0))
        pushing, tangent = -self._system.pattern.matrix(self._geometric), self._tangent
        ratios, modes = largest_ratios(
            pushing, tangent.matrix, tangent.factor, count, tolerance=_TOLERANCE, basis=14
        )
        found = ratios > max(1e-6 * ratios[0], 1e-12)
        return 1 + 1 / ratios[found], modes[found]

    def _taking_part(self, mode: Floats) -> Mask:
        state, mesh = self._tangent.state, self._system.mesh
        moves = self._system.freedoms.spread(mode)
        shape = next(each for each in state.shapes if each.family is mesh.find(Beams)[0])
        assert isinstance(shape, BentBeams)
        division, (pairs, _, rows) = shape.division, mesh.chords
        ends = moves[division.ends]
        turns = np.maximum(
            row_norms(np.diff(ends[..., :3], axis=1)[:, 0]) / division.lengths,
            row_norms(ends[..., 3:]).max(axis=1) * division.carried.all(axis=1),
        )
        swings = row_norms(np.diff(moves[pairs, :3], axis=1)[:, 0]) / mesh.chord_lengths
        angles = times(shape.bending.gradient, ends.reshape(-1, 12)) * division.carried
        radii = np.sqrt(division.rigidities[:, [2, 2, 3, 3]] / division.rigidities[:, :1])
        strains = np.abs(angles[:, 2:] * radii).max(axis=1) / division.lengths
        moving = turns >= _TAKING_PART * max(turns.max(), swings[mesh.sense[rows] <= 0].max())
        members = np.zeros(len(mesh.structure.EA), dtype=bool)
        members[division.owners[moving | (strains >= _TAKING_PART * strains.max())]] = True
        return members
