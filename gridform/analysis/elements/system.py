"""What stays the same through an analysis: the unknowns and the pattern of the stiffness."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from gridform.analysis.elements.beams import Bending
from gridform.analysis.elements.freedoms import Freedoms
from gridform.analysis.elements.mesh import Mesh
from gridform.linalg import SymmetricPattern
from gridform.model.arrays import Floats, sum_at

_UPPER_3, _UPPER_12 = np.triu_indices(3), np.triu_indices(12)


class System:
    """A mesh on its supports, by first-order theory or with large displacements."""

    def __init__(
        self, mesh: Mesh, plane: Floats | None, *, nonlinear: bool, holds: Floats | None = None
    ) -> None:
        self.mesh, self.nonlinear = mesh, nonlinear
        self.freedoms = Freedoms(mesh, plane, holds)
        count = len(mesh.bars)
        self.apart = sp.csr_array(
            (np.tile([-1.0, 1.0], count), mesh.bar_ends.ravel(), 2 * np.arange(count + 1)),
            shape=(count, mesh.point_count),
        )
        self.together = sp.csr_array(self.apart.T)
        self.drawn_directions = mesh.bar_chords / mesh.bar_lengths[:, None]

    @cached_property
    def drawn_bending(self) -> Bending:
        """The beam elements as drawn."""
        return Bending(self.mesh)

    @cached_property
    def pattern(self) -> SymmetricPattern:
        """The places of ``assemble``'s values."""
        shifts = self.freedoms.index[:, 0]
        first, second = (shifts[points] for points in self.mesh.bar_ends.T)
        ends = self.freedoms.index[self.mesh.beam_ends].reshape(-1, 12)
        rows = [shifts[:, _UPPER_3[0]], np.repeat(first, 3, axis=1), ends[:, _UPPER_12[0]]]
        columns = [shifts[:, _UPPER_3[1]], np.tile(second, 3), ends[:, _UPPER_12[1]]]
        return SymmetricPattern(
            self.freedoms.size, np.concatenate(rows, axis=None), np.concatenate(columns, axis=None)
        )

    @cached_property
    def point_stiffness(self) -> Floats:
        """The elastic stiffness that meets at each point, for shifts and for scaled turns."""
        mesh = self.mesh
        total = np.zeros((mesh.point_count, 2))
        total[:, 0] = abs(self.together) @ mesh.bar_stiffness
        if len(mesh.beams):
            gradient = self.drawn_bending.gradient
            diagonal = (gradient * (mesh.beam_stiffness @ gradient)).sum(axis=1)
            traces = diagonal.reshape(-1, 2, 3).sum(axis=2) / [1, mesh.length**2]
            total += sum_at(mesh.beam_ends.ravel(), traces, mesh.point_count)
        return total

    @cached_property
    def scale(self) -> Floats:
        """The stiffness that each unknown's own is judged against."""
        return self.point_stiffness.ravel()[self.freedoms.slots]

    def assemble(self, directions: Floats, along: Floats, across: Floats, beams: Floats) -> Floats:
        """Return the values of a stiffness matrix for ``pattern``.

        The bars have these stiffnesses along and across ``directions``, and ``beams`` holds the
        12 × 12 matrices of the beam elements.
        """
        mesh, frames = self.mesh, self.freedoms.frames
        blocks = ((along - across)[:, None] * directions)[:, :, None] * directions[:, None]
        blocks.reshape(-1, 9)[:, ::4] += across[:, None]
        own = (abs(self.together) @ blocks.reshape(-1, 9)).reshape(-1, 3, 3)
        units = np.tile(np.repeat([1.0, 1 / mesh.length], 3), 2)
        beams = beams * np.outer(units, units)
        if frames is not None:
            shifts = frames[:, 0]
            own = shifts.mT @ own @ shifts
            blocks = shifts[mesh.bar_ends[:, 0]].mT @ blocks @ shifts[mesh.bar_ends[:, 1]]
            turned = frames[mesh.beam_ends].reshape(-1, 4, 3, 3)
            whole = np.einsum("ab,eaij->eaibj", np.eye(4), turned).reshape(-1, 12, 12)
            beams = whole.mT @ beams @ whole
        return np.concatenate([own[:, *_UPPER_3], -blocks, beams[:, *_UPPER_12]], axis=None)
