"""A structure as elements: each rod and cable is one bar, and each beam is one or more."""

from functools import cached_property

import numpy as np

from gridform.model.arrays import Floats, row_dots, row_norms, unit_rows
from gridform.model.structure import Structure


class Mesh:
    """The elements of a structure. The points are its nodes and then those inside its beams.

    A beam element has six natural forces: N, T, My at its start and end, and Mz at its start and
    end. Its natural deformations are what these do work on.

    Args:
        structure: What to divide.
        divisions: The number of elements in each beam.
        first_order: Whether a lack of fit is measured against the drawn length.
        moves: Displacements that give another shape than the drawn one to start from.
        imperfection: How far each point stands from its drawn place, with no strain, (points, 3).
    """

    def __init__(
        self,
        structure: Structure,
        divisions: int = 1,
        *,
        first_order: bool = False,
        moves: Floats | None = None,
        imperfection: Floats | None = None,
    ) -> None:
        self.structure, self.divisions = structure, divisions
        self.network = network = structure.network
        self.node_count = len(network.nodes)
        chords = np.diff(network.nodes[network.edges], axis=1)[:, 0]
        if moves is not None:
            chords = chords + np.diff(moves[network.edges], axis=1)[:, 0]
        gauge = structure.rest_lengths + (structure.shortening if first_order else 0.0)
        stiffness = structure.EA / gauge
        if imperfection is not None:
            # The members are cut to fit the imperfect shape, with the same prestress.
            apart = np.diff(imperfection[network.edges], axis=1)[:, 0]
            recut = row_norms(chords + apart) / row_norms(chords)
            stiffness = stiffness / recut
        # L − L0 from the force, which keeps its digits however stiff the member is.
        self.misfit = structure.prestress * structure.rest_lengths / structure.EA
        if imperfection is not None:
            self.misfit = self.misfit * recut

        self.bars = np.flatnonzero(~structure.beams)
        self.bar_ends = network.edges[self.bars]
        self.bar_chords = chords[self.bars]
        if imperfection is not None:
            self.bar_chords += np.diff(imperfection[self.bar_ends], axis=1)[:, 0]
        self.bar_lengths = row_norms(self.bar_chords)
        self.bar_stiffness = stiffness[self.bars]
        self.cables = structure.cables[self.bars]

        self.beams = np.flatnonzero(structure.beams)
        self.owners = np.repeat(self.beams, divisions)
        self.point_count = self.node_count + len(self.beams) * (divisions - 1)
        inner = np.arange(self.node_count, self.point_count).reshape(len(self.beams), divisions - 1)
        first, last = network.edges[self.beams].T
        self.beam_points = np.column_stack([first, inner, last])
        self.beam_ends = np.stack([self.beam_points[:, :-1], self.beam_points[:, 1:]], axis=-1)
        self.beam_ends = self.beam_ends.reshape(-1, 2)
        self.beam_chords = chords[self.owners] / divisions
        if imperfection is not None:
            self.beam_chords += np.diff(imperfection[self.beam_ends], axis=1)[:, 0]
        self.beam_lengths = row_norms(self.beam_chords)
        along, up = unit_rows(self.beam_chords), structure.up[self.owners]
        up = unit_rows(up - along * row_dots(up, along)[:, None])
        self.axes = np.stack([along, np.cross(up, along), up], axis=1)
        # Turns loads from the drawn members' axes into those of imperfect elements.
        self.from_drawn: Floats | None = None
        if imperfection is not None:
            stretch = self.beam_lengths * divisions / network.lengths[self.owners]
            self.from_drawn = structure.axes[self.owners] @ self.axes.mT / stretch[:, None, None]
        self._axial_stiffness = stiffness[self.owners] * divisions
        self.length = float(np.median(self.beam_lengths)) if len(self.beams) else 1.0

    @cached_property
    def rigidities(self) -> Floats:
        """EA, GJ, EIy and EIz of each beam element."""
        value = self.structure.section_values
        columns = [
            self.structure.EA,
            value("shear_modulus") * value("torsion_constant"),
            value("modulus") * value("inertia_y"),
            value("modulus") * value("inertia_z"),
        ]
        return np.column_stack(columns)[self.owners]

    @cached_property
    def carried(self) -> Floats:
        """1 for each natural force that no release takes away, else 0; (elements, 6)."""
        released = self.structure.releases[self.beams]
        carried = np.ones((len(self.beams), self.divisions, 6))
        carried[:, 0, [2, 4]] = ~released[:, 0, 1:]
        carried[:, -1, [3, 5]] = ~released[:, 1, 1:]
        # With both ends free to twist, one is kept, or the points between them would spin.
        carried[:, 0, 1] = ~released[:, 0, 0] | released[:, 1, 0]
        carried[:, -1, 1] *= ~released[:, 1, 0]
        return carried.reshape(-1, 6)

    @cached_property
    def flexibility(self) -> Floats:
        """Natural deformations per unit natural force, (elements, 6, 6)."""
        scaled = self.beam_lengths[:, None] / self.rigidities
        matrix = np.zeros((len(scaled), 6, 6))
        matrix[:, 0, 0], matrix[:, 1, 1] = 1 / self._axial_stiffness, scaled[:, 1]
        pair = np.array([[2.0, 1.0], [1.0, 2.0]]) / 6
        matrix[:, 2:4, 2:4] = scaled[:, 2, None, None] * pair
        matrix[:, 4:, 4:] = scaled[:, 3, None, None] * pair
        return matrix

    @cached_property
    def beam_stiffness(self) -> Floats:
        """The inverse of the flexibility over the forces that are carried."""
        both = self.carried[:, :, None] * self.carried[:, None, :]
        return both * np.linalg.inv(self.flexibility * np.maximum(both, np.eye(6)))

    @cached_property
    def bowing(self) -> Floats:
        """G, such that bending by d makes an element longer than its chord by ½ dᵀ G d."""
        shape = np.zeros((6, 6))
        shape[2:4, 2:4] = shape[4:, 4:] = np.array([[4.0, 1.0], [1.0, 4.0]]) / 30
        # A released end turns as the other one makes it.
        actual = self.flexibility @ self.beam_stiffness
        return self.beam_lengths[:, None, None] * (actual.mT @ shape @ actual)

    def member_forces(self, bar_forces: Floats, beam_forces: Floats) -> Floats:
        """Return each member's mean axial force."""
        forces = np.empty(len(self.network.edges))
        forces[self.bars] = bar_forces
        forces[self.beams] = beam_forces[:, 0].reshape(-1, self.divisions).mean(axis=1)
        return forces
