"""The natural deformations of beam elements under any movement, and their derivatives.

Each angle is the arcsine of a dot product of the chord and the axes that the two ends carry with
them, after Crisfield, so a rigid motion strains nothing. Derivatives are by the twelve movements
of the ends: shift and spin of the first, then of the second.
"""

from functools import cached_property

import numpy as np

from gridform.elements.beams.division import Division
from gridform.elements.vectors import cross_matrices, extensions, outer, spin_pair, spin_spin
from gridform.model.arrays import Floats, row_dots

_SHIFTS = (slice(0, 3), slice(6, 9))
_SPINS = (slice(3, 6), slice(9, 12))
# The bending deformations: their place, the end, the local axis that tilts, and the sign.
_BENDS = ((2, 0, 2, 1.0), (3, 1, 2, -1.0), (4, 0, 1, 1.0), (5, 1, 1, -1.0))


class Bending:
    """Beam elements whose points have shifted by ``shifts`` and turned by R = I + ``turns``.

    The angles are formed from changes alone, so the smallest load keeps all its digits.
    """

    def __init__(self, division: Division, shifts: Floats, turns: Floats | None) -> None:
        ends = division.ends
        apart = shifts[ends[:, 1]] - shifts[ends[:, 0]]
        self.lengths, self.chords, growth = extensions(division.vectors, division.lengths, apart)
        swing = (apart - division.axes[:, 0] * growth[:, None]) / self.lengths[:, None]
        turned = [
            0 * division.axes if turns is None else division.axes @ turns[end].mT for end in ends.T
        ]
        self.triads = [division.axes + change for change in turned]
        # Beside a hinge, twist is measured by the one product that turning the hinge leaves alone.
        carried = division.carried
        first = 1 + (carried[:, 2] - carried[:, 3] + carried[:, 5] - carried[:, 4]).clip(-1, 1)
        start, end = self.triads
        self._twists = (
            (first / 2, start[:, 2], end[:, 1]),
            (first / 2 - 1, start[:, 1], end[:, 2]),
        )
        sines = np.zeros((len(ends), 6))
        for (weight, _, v), near, far in zip(self._twists, (2, 1), (1, 2), strict=True):
            product = row_dots(turned[0][:, near], v) + row_dots(
                division.axes[:, near], turned[1][:, far]
            )
            sines[:, 1] += weight * product
        for place, side, axis, sign in _BENDS:
            tilt = row_dots(turned[side][:, axis], self.chords) + row_dots(
                division.axes[:, axis], swing
            )
            sines[:, place] = sign * tilt
        self._sines = sines = (sines * carried).clip(-0.999, 0.999)
        self._secants = 1 / np.sqrt(1 - sines**2)
        self.deformations = np.arcsin(sines)
        self.deformations[:, 0] = growth

    @cached_property
    def gradient(self) -> Floats:
        """The first derivatives, (elements, 6, 12)."""
        chords = self.chords
        rows = np.zeros((len(chords), 6, 12))
        rows[:, 0, _SHIFTS[1]] = chords
        for weight, u, v in self._twists:
            rows[:, 1, _SPINS[0]] += weight[:, None] * np.cross(u, v)
        rows[:, 1, _SPINS[1]] = -rows[:, 1, _SPINS[0]]
        for place, side, axis, sign in _BENDS:
            tilted = sign * self.triads[side][:, axis]
            rows[:, place, _SPINS[side]] = np.cross(tilted, chords)
            across = tilted - chords * row_dots(tilted, chords)[:, None]
            rows[:, place, _SHIFTS[1]] = across / self.lengths[:, None]
        rows[:, :, _SHIFTS[0]] = -rows[:, :, _SHIFTS[1]]
        return rows * self._secants[:, :, None]

    def curvature(self, forces: Floats) -> Floats:
        """Return the second derivatives, weighted by the natural forces; (elements, 12, 12)."""
        chords, lengths = self.chords, self.lengths[:, None, None]
        weights = forces * self._secants
        matrix = self.gradient.mT @ ((weights * self._sines)[:, :, None] * self.gradient)
        across = np.eye(3) - outer(chords, chords)
        shift_shift = forces[:, 0, None, None] * across / lengths
        for side in (0, 1):
            # The angles at one end are linear in its axes, so their weighted sum serves for both.
            u = sum(
                sign * weights[:, place, None] * self.triads[side][:, axis]
                for place, end, axis, sign in _BENDS
                if end == side
            )
            u = np.asarray(u)
            sine = row_dots(u, chords)[:, None, None]
            mixed = outer(u - chords * sine[:, 0], chords)
            shift_shift -= (mixed + mixed.mT + sine * across) / lengths**2
            matrix[:, _SPINS[side], _SPINS[side]] += spin_spin(u, chords)
            coupling = cross_matrices(u) @ across / lengths
            for shift, sign in zip(_SHIFTS, (-1, 1), strict=True):
                matrix[:, _SPINS[side], shift] += sign * coupling
                matrix[:, shift, _SPINS[side]] += sign * coupling.mT
        for row in (0, 1):
            for column in (0, 1):
                matrix[:, _SHIFTS[row], _SHIFTS[column]] += (-1) ** (row + column) * shift_shift
        for weight, first, v in self._twists:
            u = (weight * weights[:, 1])[:, None] * first
            coupling = spin_pair(u, v)
            matrix[:, _SPINS[0], _SPINS[1]] += coupling
            matrix[:, _SPINS[1], _SPINS[0]] += coupling.mT
            for spin in _SPINS:
                matrix[:, spin, spin] += spin_spin(u, v)
        return matrix
