"""Rigid links: single beam elements that are far stiffer than whatever they join."""

from functools import cached_property

import numpy as np

from gridform.elements.beams.division import Division
from gridform.elements.beams.family import Beams
from gridform.elements.layout import Layout
from gridform.model.actions import Actions
from gridform.model.arrays import Floats


class RigidLinks(Beams):
    """The members that are ``rigid``."""

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout, _Undivided(layout, layout.claim(layout.structure.rigid), 1))

    def _stretch(self, actions: Actions, prestressed: bool) -> Floats:
        structure, rows = self.structure, self.owners
        # A prestress is a force here, unless it was given as a lack of fit.
        by_force = structure.prestress[rows] / self.division.axial
        own = np.where(structure.shortening[rows] != 0, structure.shortening[rows], by_force)
        return prestressed * own - (actions.strain * structure.rest_lengths)[rows]


class _Undivided(Division):
    @cached_property
    def rigidities(self) -> Floats:
        along, about = self.layout.rigid_stiffness(self.ends).T
        bending = np.maximum(about, along * self.lengths**2 / 100) * self.lengths
        return np.column_stack([along * self.lengths, bending, bending, bending])

    @cached_property
    def axial(self) -> Floats:
        return self.rigidities[:, 0] / self.lengths
