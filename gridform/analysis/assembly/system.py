"""What stays the same through an analysis: the unknowns and the pattern of the stiffness."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gridform.analysis.assembly.freedoms import Freedoms
from gridform.analysis.assembly.mesh import Mesh
from gridform.elements.family import Block
from gridform.linalg import SymmetricPattern
from gridform.model.arrays import Floats, Indices


class System:
    """A mesh on its supports, by first-order theory or with large displacements."""

    def __init__(
        self, mesh: Mesh, plane: Floats | None, *, nonlinear: bool, holds: Floats | None = None
    ) -> None:
        self.mesh, self.nonlinear = mesh, nonlinear
        self.freedoms = Freedoms(mesh, plane, holds, gauged=nonlinear)
        self._blocks = [block for family in mesh.families for block in family.blocks]

    @cached_property
    def pattern(self) -> SymmetricPattern:
        """The places of ``assemble``'s values."""
        rows, columns = [], []
        for block in self._blocks:
            down, across = (self._unknowns(points, block.width) for points in _sides(block))
            first, second = _entries(block)
            rows.append(down[:, first])
            columns.append(across[:, second])
        return SymmetricPattern(
            self.freedoms.size, np.concatenate(rows, axis=None), np.concatenate(columns, axis=None)
        )

    @cached_property
    def point_stiffness(self) -> Floats:
        """The elastic stiffness that meets at each point, for shifts and for scaled turns."""
        total = sum(family.point_stiffness() for family in self.mesh.families)
        return total / np.array([1, self.mesh.length**2])

    @cached_property
    def stiffness_around(self) -> Floats:
        """By row, the greatest stiffness at its element's points."""
        shifts = self.point_stiffness[:, 0]
        around = self.mesh.by_row(
            lambda each: np.repeat(shifts[each.points].max(axis=1), each.stiffness.shape[1])
        )
        around = around * self.mesh.units**2
        # A soft bed under a stiff footing must not be outdone by a trace of that footing.
        return np.where(
            self.mesh.members < 0, np.minimum(around, 1e3 * self.mesh.stiffness), around
        )

    @cached_property
    def scale(self) -> Floats:
        """The stiffness that each unknown's own is judged against."""
        return self.point_stiffness.ravel()[self.freedoms.slots]

    def assemble(self, matrices: Sequence[Floats]) -> Floats:
        """Return the values for ``pattern``, from the matrices of all the families' blocks."""
        values = []
        for block, matrix in zip(self._blocks, matrices, strict=True):
            if block.width == 6:
                units = np.tile(np.repeat([1.0, 1 / self.mesh.length], 3), block.rows.shape[1])
                matrix = matrix * np.outer(units, units)
            if self.freedoms.frames is not None:
                down, across = (self._turning(points, block.width) for points in _sides(block))
                matrix = down.mT @ matrix @ across
            values.append(matrix[:, *_entries(block)] if block.columns is None else matrix)
        return np.concatenate(values, axis=None)

    def _unknowns(self, points: Indices, width: int) -> Indices:
        return self.freedoms.index[points, : width // 3].reshape(len(points), -1)

    def _turning(self, points: Indices, width: int) -> Floats:
        assert self.freedoms.frames is not None
        frames = self.freedoms.frames[points, : width // 3].reshape(len(points), -1, 3, 3)
        whole = np.einsum("ab,eaij->eaibj", np.eye(frames.shape[1]), frames)
        return whole.reshape(len(points), *[3 * frames.shape[1]] * 2)


def _sides(block: Block) -> tuple[Indices, Indices]:
    return block.rows, block.rows if block.columns is None else block.columns


def _entries(block: Block) -> tuple[Indices, Indices]:
    size = block.rows.shape[1] * block.width
    if block.columns is None:
        first, second = np.triu_indices(size)
        return first, second
    return np.divmod(np.arange(size**2), size)
