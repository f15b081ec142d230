"""The greatest stress in each member, from all six of its forces."""

from functools import cached_property

import numpy as np

from gridform.design.members.bars import bent_rods, cable_tensions
from gridform.design.members.fibres import FIBRES, fibre_bounds, is_circular
from gridform.model.arrays import Floats, Indices
from gridform.model.response import Response

_NOISE = 1e-9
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
        largest = max((sizes.max(axis=1) / levers).max(), np.abs(self.response.forces).max())
        sizes[sizes < _NOISE * largest * levers[:, None]] = 0.0
        peaks = sizes.max(axis=1)
        peaks[:, 0] = -forces[..., 0].min(axis=1)
        np.maximum.at(self.peaks, members, peaks)

        index = self.structure.section_index[members]
        circular = np.array([*map(is_circular, self.structure.sections), False])[index]
        sizes[circular] = _resultants(forces[circular] * (sizes[circular] > 0))
        least = _equivalent(sizes, self._fibres[index, 0])
        np.fmax.at(self.least, members, least.max(axis=1))
        vague = np.ptp(self._fibres, axis=1).max(axis=(1, 2))[index] > 0
        most = _equivalent(sizes[vague], self._fibres[index[vague], 1])
        np.fmax.at(self.most, members[vague], most.max(axis=1))
        self.most = np.fmax(self.most, self.least)
        return least


def _equivalent(sizes: Floats, fibres: Floats) -> Floats:
    normal, shear = (sizes @ (fibres * part).mT for part in (_NORMAL, 1 - _NORMAL))
    return np.sqrt((normal**2 + shear**2).max(axis=-1))


def _resultants(forces: Floats) -> Floats:
    """Turn the axes of a circular section so that its whole moment is My."""
    axial, shear_y, shear_z, torsion, moment_y, moment_z = np.moveaxis(forces, -1, 0)
    turn = np.where((moment_y != 0) | (moment_z != 0), np.arctan2(moment_z, moment_y), 0.0)
    turn -= np.arctan2(shear_y, shear_z) * ((moment_y != 0) | (moment_z != 0))
    shear = np.hypot(shear_y, shear_z)
    turned = shear * np.sin(turn), shear * np.cos(turn), torsion, np.hypot(moment_y, moment_z)
    return np.abs(np.stack([axial, *turned, 0 * axial], axis=-1))


def _summits(values: Floats) -> Floats:
    """Return where, from 0 to 1, a parabola through the greatest of even samples peaks."""
    last = values.shape[1] - 1
    middle = np.nan_to_num(values).argmax(axis=1).clip(1, last - 1)
    before, at, after = (values[np.arange(len(values)), middle + side] for side in (-1, 0, 1))
    bend = 2 * at - before - after
    shift = np.divide(after - before, 2 * bend, out=np.zeros(len(bend)), where=bend > 0)
    return ((middle + shift) / last).clip(0, 1)
