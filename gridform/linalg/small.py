"""A small definite matrix that is factored again and again, with next to no work in Python."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from gridform.linalg import backends
from gridform.linalg.factor import Factor
from gridform.linalg.interface import Array, Numeric


class SmallDefinite:
    """The places of the contributions to a matrix that the caller knows to be definite.

    List each off-diagonal pair once, and every diagonal entry. Contribution k belongs at
    ``slots[k]`` among the ``entries`` stored numbers. Several threads may solve at once.
    """

    def __init__(self, size: int, rows: NDArray[Any], cols: NDArray[Any]) -> None:
        keys = np.maximum(rows, cols) * size + np.minimum(rows, cols)
        stored, self.slots = np.unique(keys, return_inverse=True)
        self.entries, self._size = len(stored), size
        starts = np.searchsorted(stored, size * np.arange(size + 1))
        self._pattern = stored % size, starts
        self._idle: list[tuple[Any, Any, Factor]] = []

    @staticmethod
    def is_available() -> bool:
        """Say whether its back end is there, and wanted."""
        return backends.has_simplicial()

    def solve(self, data: Array, sides: Array) -> Array:
        """Factor the stored numbers, and solve for (size, k). The caller must verify the answer."""
        try:
            solver, upper, factor = self._idle.pop()
            upper.data = data
            solver.update(upper, True)
        except IndexError:
            solver, upper, factor = self._first_factor(data)
        solution = factor.solve(sides)
        self._idle.append((solver, upper, factor))
        return solution

    def _first_factor(self, data: Array) -> tuple[Any, Any, Factor]:
        import qdldl

        upper = sp.csc_matrix((data, *self._pattern), shape=(self._size, self._size))
        solver = qdldl.Solver(upper, upper=True)
        numeric = Numeric(lambda sides: np.array([*map(solver.solve, sides.T)]).T)
        return solver, upper, Factor(numeric, "qdldl")
