"""The greatest stress in each member, from all six of its forces."""

from functools import cached_property

import numpy as np

from gridform.design.members.bars import bent_rods, cable_tensions
from gridform.design.members.fibres import FIBRES, fibre_bounds, is_circular
from gridform.model.arrays import Floats, Indices
from gridform.model.response import Response

_NOISE = 1e-9
# The stresses of so many members stay in the processor's cache.
_BATCH = 128
_NORMAL = np.array([1, 0, 0, 0, 1, 1])


class Stresses:
    """The members of one response.

    Attributes:
        tensions: Each member's axial force, with that of a cable raised by its own sag.
        least, most: Bounds on von Mises's stress, which differ where a section lacks some value.
            NaN without a section.
        peaks: The greatest push, and the greatest size of the other five forces, (m, 6).
    """

    def __init__(self, response: Response) -> None:
        self.response, self.structure = response, response.structure
        self.rods, self.tensions = bent_rods(response), cable_tensions(response)
        self.least = np.abs(self.tensions) / self.structure.section_values("area")
        self.most, self.peaks = self.least.copy(), np.zeros((len(self.least), 6))
        self.peaks[:, 0] = np.maximum(-response.forces, 0)
        if len(self.rods.members):
            self._take(self.rods.members, self.rods.forces)
        if (curves := response.curves) is not None:
            count = 5 if np.diff(curves.spans).max() < 0.13 else 17
            powers = np.linspace(0, 1, count) ** np.arange(curves.forces.shape[-1])[:, None]
            values = self._take(curves.members, (curves.forces @ powers).mT)
            at = _summits(values)[:, None, None] ** np.arange(curves.forces.shape[-1])
            self._take(curves.members, (curves.forces * at).sum(axis=-1)[:, None])
        self.peaks[self.peaks[:, 0] <= _NOISE * np.abs(response.forces).max(initial=0.0), 0] = 0.0
        rigid = self.structure.rigid
        self.least[rigid], self.most[rigid], self.peaks[rigid] = np.nan, np.nan, 0.0

    @cached_property
    def _fibres(self) -> Floats:
        """The coefficients of each section, with shear weighted by its strength."""
        tables = []
        for section in self.structure.sections:
            strength, shear = section.material.strength, section.material.shear_strength
            weight = strength / shear if strength and shear else np.sqrt(3)
            tables.append(fibre_bounds(section) * np.where(_NORMAL, 1.0, weight))
        return np.array([*tables, np.full((2, FIBRES, 6), np.nan)])

    def _take(self, members: Indices, forces: Floats) -> Floats:
        """Count forces (k, stations, 6) towards these members, and return their least stresses."""
        sizes = np.abs(forces)
        levers = np.where(np.arange(6) < 3, 1.0, self.structure.network.lengths[members, None])
        peaks = sizes.max(axis=1)
        floors = _NOISE * levers * max((peaks / levers).max(), np.abs(self.response.forces).max())
        sizes[sizes < floors[:, None]], peaks[peaks < floors] = 0.0, 0.0
        peaks[:, 0] = -forces[..., 0].min(axis=1)
        np.maximum.at(self.peaks, members, peaks)

        index = self.structure.section_index[members]
        circular = np.array([*map(is_circular, self.structure.sections), False])[index]
        for rows in np.array_split(np.flatnonzero(circular), circular.sum() // _BATCH + 1):
            sizes[rows] = _resultants(forces[rows] * (sizes[rows] > 0))
        least = _equivalent(sizes, self._fibres[index, 0])
        np.fmax.at(self.least, members, least.max(axis=1))
        vague = np.ptp(self._fibres, axis=1).max(axis=(1, 2))[index] > 0
        most = _equivalent(sizes[vague], self._fibres[index[vague], 1])
        np.fmax.at(self.most, members[vague], most.max(axis=1))
        self.most = np.fmax(self.most, self.least)
        return least


def _equivalent(sizes: Floats, fibres: Floats) -> Floats:
    squares = np.zeros(sizes.shape[:2])
    for start in range(0, len(sizes), _BATCH):
        rows = slice(start, start + _BATCH)
        normal, shear = (fibres[rows] * part @ sizes[rows].mT for part in (_NORMAL, 1 - _NORMAL))
        squares[rows] = (normal**2 + shear**2).max(axis=1)
    return np.sqrt(squares)


def _resultants(forces: Floats) -> Floats:
    """Turn the axes of a circular section so that its whole moment is My."""
    axial, shear_y, shear_z, torsion, moment_y, moment_z = np.moveaxis(forces, -1, 0)
    moment = np.hypot(moment_y, moment_z)
    unbent = moment == 0
    cos, sin = moment_y / (moment + unbent), moment_z / (moment + unbent)
    turned = np.zeros(forces.shape)
    turned[..., 0], turned[..., 3], turned[..., 4] = axial, torsion, moment
    turned[..., 1] = shear_z * sin - shear_y * cos
    turned[..., 2] = shear_z * cos + shear_y * sin
    turned[..., 2][unbent] = np.hypot(shear_y[unbent], shear_z[unbent])
    return np.abs(turned, out=turned)


def _summits(values: Floats) -> Floats:
    """Return where, from 0 to 1, a parabola through the greatest of even samples peaks."""
    last = values.shape[1] - 1
    middle = np.nan_to_num(values).argmax(axis=1).clip(1, last - 1)
    before, at, after = (values[np.arange(len(values)), middle + side] for side in (-1, 0, 1))
    bend = 2 * at - before - after
    shift = np.divide(after - before, 2 * bend, out=np.zeros(len(bend)), where=bend > 0)
    return ((middle + shift) / last).clip(0, 1)
