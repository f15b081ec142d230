"""Tension-field theory for orthotropic cloth (Wagner; Pipkin's relaxed energy).

Of all stresses with no compression, the cloth takes the one nearest in energy to that of a sheet
that could push. In wrinkled cloth that stress acts along one direction only, which for a woven
fabric is not a principal direction of the sheet's stress.
"""

import numpy as np

from gridform.elements.family import times
from gridform.elements.vectors import outer
from gridform.model.arrays import Floats, row_dots
from gridform.model.cloth import principal

_SAMPLES = np.linspace(-1, 1, 25)
_MOST_STEPS = 40


def tangent_moduli(moduli: Floats, compliance: Floats, sheet: Floats) -> Floats:
    """Return the stress per unit strain, (t, 3, 3), where a sheet would have these stresses.

    The law is homogeneous, so these moduli times the whole strain are the stress too.
    """
    pushing = np.flatnonzero(principal(sheet)[1] < 0)
    if not pushing.size:
        return moduli
    tangents = moduli.copy()
    tangents[pushing] = 0.0
    strains = times(compliance[pushing], sheet[pushing])
    pulled = principal(strains * [1, 1, 0.5])[0] > 1e-12 * np.abs(strains).max(axis=1)
    rows, strains = pushing[pulled], strains[pulled]
    tangents[rows] = _Wrinkles(compliance[rows], strains).moduli()
    return tangents


class _Wrinkles:
    """Wrinkled triangles. An angle here is twice that from the warp to the tension."""

    def __init__(self, compliance: Floats, strains: Floats) -> None:
        self._compliance, self._strains = compliance, strains

    def moduli(self) -> Floats:
        along, turning, flexibility, stress, _, resistance = self._at(self._angles(), slice(None))
        weight = np.divide(stress, resistance, out=0 * stress, where=resistance > 0)
        return outer(along, along / flexibility[:, None]) + outer(
            turning, turning * weight[:, None]
        )

    def _angles(self) -> Floats:
        """Find the tension that stores most energy: sample, then refine within the bracket."""
        warp, weft, shear = self._strains.T
        mean, radius = warp + weft, np.maximum(np.hypot(warp - weft, shear), 1e-300)
        reach = np.arccos((-mean / radius).clip(-1, 1))
        samples = np.arctan2(shear, warp - weft)[:, None] + reach[:, None] * _SAMPLES
        cosine, sine = np.cos(samples), np.sin(samples)
        first, second = (1 + cosine) / 2, (1 - cosine) / 2
        own = self._compliance[:, :, :, None]
        flexibility = own[:, 0, 0] * first**2 + own[:, 1, 1] * second**2
        flexibility += (2 * own[:, 0, 1] + own[:, 2, 2]) * first * second
        strain = warp[:, None] * first + weft[:, None] * second + shear[:, None] * sine / 2
        angles = samples[np.arange(len(mean)), (strain / np.sqrt(flexibility)).argmax(axis=1)]
        width = reach * (_SAMPLES[1] - _SAMPLES[0])
        low, high, rows = angles - width, angles + width, np.arange(len(mean))
        for _ in range(_MOST_STEPS):
            *_, slope, resistance = self._at(now := angles[rows], rows)
            low[rows], high[rows] = np.where(slope > 0, [now, high[rows]], [low[rows], now])
            ahead = now + slope / np.where(resistance > 0, resistance, np.nan)
            inside = (ahead >= low[rows]) & (ahead <= high[rows])
            angles[rows] = np.where(inside, ahead, (low[rows] + high[rows]) / 2)
            if not (rows := rows[np.abs(angles[rows] - now) > np.where(inside, 1e-8, 1e-13)]).size:
                break
        return angles

    def _at(self, angles: Floats, rows: "slice | np.ndarray") -> tuple[Floats, ...]:
        """Return what a tension at these angles has.

        That is its unit stress; the part of the turning of that stress which does no work on its
        strain; that strain along it; its size; and the first and less the second derivative of the
        energy by the angle, over that size.
        """
        compliance, strains = self._compliance[rows], self._strains[rows]
        cosine, sine = np.cos(angles) / 2, np.sin(angles) / 2
        along = np.column_stack([0.5 + cosine, 0.5 - cosine, sine])
        turn, unit_strain = np.column_stack([-sine, sine, cosine]), times(compliance, along)
        flexibility = row_dots(along, unit_strain)
        stress = row_dots(along, strains) / flexibility
        gathered = strains - stress[:, None] * unit_strain
        turning = turn - along * (row_dots(turn, unit_strain) / flexibility)[:, None]
        resistance = stress * row_dots(turning, times(compliance, turning))
        resistance += row_dots(along - [0.5, 0.5, 0.0], gathered)
        return along, turning, flexibility, stress, row_dots(turn, gathered), resistance
