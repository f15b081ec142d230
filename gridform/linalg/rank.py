"""Rank and null spaces by singular values: a dense SVD if small, Sylvester's inertia if large."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from gridform.errors import ConvergenceError
from gridform.linalg.factor import Factor, SingularMatrixError
from gridform.linalg.interface import Array
from gridform.linalg.pattern import SymmetricPattern

TOLERANCE = 1e-10
"""Singular values below this share of the scale count as zero, unless the caller says otherwise."""

RESOLUTION = 1e-7
"""What a sparse factorisation can tell from zero, over the norm: it squares singular values."""

_DENSE_SIZE = 400
_SPARE_VECTORS = 6
_MOST_SWEEPS = 40


def rank(matrix: Any, *, tolerance: float = TOLERANCE, scale: float | None = None) -> int:
    """Count the singular values above ``tolerance * scale``; see ``Spectrum``."""
    return Spectrum(matrix, tolerance=tolerance, scale=scale).rank


def affordable(size: int, vectors: int, *, asked: bool = False) -> bool:
    """Say whether so many orthonormal vectors take only seconds to find or, if asked, a minute."""
    numbers, work = (3e7, 8e10) if asked else (6e6, 3e9)
    return size * vectors <= numbers and size * vectors**2 <= work


class Spectrum:
    """The small singular values of a sparse matrix, and their vectors.

    A singular value is zero if it is at most ``tolerance * scale``. ``scale`` defaults to a bound
    on the norm; give 1 for direction cosines, so that a matrix of pure round-off has rank 0.

    A large matrix is counted at ``RESOLUTION`` by one factorisation, whatever its nullity. The
    values below that are then found one by one if they are few, and all count as zero if they
    are many. ``tolerance`` is afterwards the one that the count obeys.
    """

    def __init__(
        self, matrix: Any, *, tolerance: float = TOLERANCE, scale: float | None = None
    ) -> None:
        matrix = sp.csr_array(matrix, dtype=np.float64)
        sums = [float(abs(matrix).sum(axis=axis).max(initial=0.0)) for axis in (0, 1)]
        norm = float(np.sqrt(sums[0]) * np.sqrt(sums[1]))
        scale = scale or norm or 1.0
        self.tolerance = tolerance
        # Empty rows and columns are null vectors as they stand, and often the only ones.
        self._used = {left: abs(matrix).sum(axis=int(left)) > 0 for left in (True, False)}
        self._matrix = matrix = matrix[self._used[True]][:, self._used[False]] / scale
        self._floor = RESOLUTION * max(norm / scale, 1.0)
        self._dense = max(matrix.shape) <= _DENSE_SIZE
        # How many values count as non-zero although the filter cannot tell them from zero.
        self._faint = 0
        self._bases: dict[bool, Array] = {}
        self.rank = self.count_above(tolerance)
        if not self._dense and tolerance < self._floor:
            self._resolve_faint_values()

    def count_above(self, level: float) -> int:
        """Count the singular values above ``level * scale``, or above the resolution if larger."""
        if self._dense:
            return int((self._values > level).sum())
        size = sum(self._matrix.shape)
        # [[-t, A], [Aᵀ, -t]] has the eigenvalues ±σ - t and -t. A zero pivot needs a new t.
        for nudge in (1.0, 1.01, 1.1):
            shift = nudge * max(level, self._floor)
            try:
                negative = self._factor(-shift, -shift).count_negative()
            except SingularMatrixError:
                continue
            if negative is not None:
                return size - negative
        raise ConvergenceError("The rank could not be counted. Try a larger tolerance.")

    def null_space(self, limit: int | None = None) -> Array:
        """Return orthonormal rows x with A x = 0: all of them, or any ``limit`` of them."""
        return self._basis(False, limit)

    def left_null_space(self, limit: int | None = None) -> Array:
        """Return orthonormal rows y with Aᵀ y = 0: all of them, or any ``limit`` of them."""
        return self._basis(True, limit)

    def weakest(self) -> tuple[float, Array]:
        """Estimate the least non-zero singular value, over ``scale``, and its left vector."""
        vector = np.zeros(len(self._used[True]))
        if not self.rank:
            return np.inf, vector
        if self._dense:
            left = self._svd[0][:, self.rank - 1]
        else:
            right = np.random.default_rng(0).standard_normal((self._matrix.shape[1], 1))
            for _ in range(4):
                column = self._correction(True, right)
                right = self._correction(False, column)
                right /= np.linalg.norm(right)
            left = column[:, 0] / np.linalg.norm(column)
        vector[self._used[True]] = left
        return float(np.linalg.norm(self._matrix.T @ left)), vector

    def _basis(self, left: bool, limit: int | None) -> Array:
        used = self._used[left]
        inner = self._inner_basis(left, limit)
        empty = np.flatnonzero(~used)[: None if limit is None else limit - len(inner)]
        basis = np.zeros((len(inner) + len(empty), len(used)))
        basis[: len(inner), used] = inner
        basis[len(inner) + np.arange(len(empty)), empty] = 1.0
        return basis

    def _inner_basis(self, left: bool, limit: int | None) -> Array:
        size = self._matrix.shape[0 if left else 1]
        count = size - self.rank if limit is None else min(limit, size - self.rank)
        if not count:
            return np.zeros((0, size))
        if self._dense:
            columns, _, rows = self._svd
            return np.array((columns.T if left else rows)[::-1][:count])
        if left in self._bases:
            return self._bases[left][:count]
        values, vectors = self._smallest(left, count, count + self._faint)
        if values[count - 1] > 2 * self.tolerance:
            raise ConvergenceError(
                "The null space could not be told from its neighbours: many singular values lie "
                f"near the tolerance of {self.tolerance:.1e}. Try another tolerance."
            )
        return vectors[:count]

    def _resolve_faint_values(self) -> None:
        """Measure the values that the count took for zero, on the side that has fewer."""
        rows, columns = self._matrix.shape
        size = min(rows, columns)
        doubtful = size - self.rank
        if not doubtful:
            return
        if not affordable(2 * size, doubtful):
            self.tolerance = self._floor
            return
        left = rows < columns
        values, vectors = self._smallest(left, doubtful, doubtful)
        self._faint = int((values[:doubtful] > self.tolerance).sum())
        self.rank += self._faint
        self._bases[left] = vectors[: doubtful - self._faint]

    def _smallest(self, left: bool, wanted: int, block: int) -> tuple[Array, Array]:
        """Return upper bounds on the smallest singular values, rising, and their vectors as rows.

        This is subspace iteration, then an SVD of the block's image, which squares nothing.
        """
        from scipy.linalg import qr

        operator = self._matrix.T if left else self._matrix
        size = operator.shape[1]
        block = min(size, block + _SPARE_VECTORS)
        vectors = np.random.default_rng(0).standard_normal((size, block))
        previous = np.full(wanted, np.inf)
        for _ in range(_MOST_SWEEPS):
            for _ in range(2):
                vectors -= self._correction(left, operator @ vectors)
            vectors = qr(vectors, mode="economic", overwrite_a=True, check_finite=False)[0]
            triangle = np.zeros((block, block))
            upper = np.linalg.qr(operator @ vectors, mode="r")
            triangle[: len(upper)] = upper
            _, falling, turn = np.linalg.svd(triangle)
            values, vectors = falling[::-1], vectors @ turn[::-1].T
            now = values[:wanted]
            if ((now < 1e-2 * self.tolerance) | (now > 0.99 * previous)).all():
                break
            previous = now
        return values, np.ascontiguousarray(vectors.T)

    def _correction(self, left: bool, image: Array) -> Array:
        """Return the damped least-squares solution for ``image``: the part that is not null."""
        rows = self._matrix.shape[0]
        known, sought = slice(rows), slice(rows, None)
        if left:
            known, sought = sought, known
        result = np.empty((self._matrix.shape[0 if left else 1], image.shape[1]))
        for start in range(0, image.shape[1], 32):
            part = image[:, start : start + 32]
            rhs = np.zeros((sum(self._matrix.shape), part.shape[1]))
            rhs[known] = part
            result[:, start : start + 32] = self._filter.solve(rhs)[sought]
        return result

    @cached_property
    def _filter(self) -> Factor:
        damping = max(self._floor, self.tolerance / 10)
        return self._factor(damping, -damping)

    def _factor(self, top: float, bottom: float) -> Factor:
        pattern, values = self._augmented
        diagonal = np.repeat([top, bottom], self._matrix.shape)
        return pattern.factor(values, diagonal, check=False)

    @cached_property
    def _augmented(self) -> tuple[SymmetricPattern, Array]:
        entries = self._matrix.tocoo()
        rows, columns = entries.shape
        return SymmetricPattern(rows + columns, entries.row, rows + entries.col), entries.data

    @cached_property
    def _values(self) -> Array:
        return np.linalg.svd(self._matrix.toarray(), compute_uv=False)

    @cached_property
    def _svd(self) -> tuple[Array, Array, Array]:
        return np.linalg.svd(self._matrix.toarray())
