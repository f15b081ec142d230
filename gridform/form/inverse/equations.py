"""Sparse linear equations A x = b of any rank, and their weighted normal equations."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from gridform.linalg import Factor, SingularMatrixError, SymmetricPattern
from gridform.model.arrays import Floats

# Shares of the diagonal added to it, so that a rank-deficient matrix keeps positive pivots.
_SHIFTS = (2e-15, 1e-13, 1e-10)
_DIRECTIONS = 60


class Gram:
    """The matrices M diag(w) Mᵀ + diag(d), on one pattern."""

    def __init__(self, matrix: sp.sparray) -> None:
        columns = sp.csc_array(matrix)
        counts = np.diff(columns.indptr)
        column = np.repeat(np.arange(len(counts)), counts)
        # Pair each entry with itself and with those before it in its column.
        partners = np.arange(len(column)) - columns.indptr[column] + 1
        first = np.repeat(np.arange(len(column)), partners)
        second = first - (np.arange(len(first)) - (np.cumsum(partners) - partners)[first])
        self._column = column[first]
        self._products = columns.data[first] * columns.data[second]
        self._squares = columns.power(2)
        self._pattern = SymmetricPattern(
            columns.shape[0], columns.indices[first], columns.indices[second]
        )

    def factor(self, weights: Floats, diagonal: Floats | float) -> Factor:
        """Factor the matrix, shifted by the least that rounding allows."""
        values, own = self._products * weights[self._column], self._squares @ weights
        for shift in _SHIFTS[:-1]:
            try:
                return self._shifted(values, diagonal + shift * own)
            except SingularMatrixError:
                continue
        return self._shifted(values, diagonal + _SHIFTS[-1] * own)

    def _shifted(self, values: Floats, diagonal: Floats) -> Factor:
        return self._pattern.factor(values, diagonal, definite=True, check=False)


class Equations:
    """A x = b, with entries of A of order one. ``noise`` is the rounding error in them."""

    def __init__(self, matrix: sp.sparray, rhs: Floats, noise: float) -> None:
        self.matrix = sp.csr_array(matrix)
        self.transpose = sp.csr_array(matrix.T)
        self.rhs, self.noise = rhs, noise

    @cached_property
    def rows(self) -> Gram:
        """A W Aᵀ, whose rounding does no harm if the equations can be met."""
        return Gram(self.matrix)

    @cached_property
    def columns(self) -> Gram:
        """Aᵀ W A, whose rounding does no harm to a least-squares residual."""
        return Gram(self.transpose)

    def widened(self, columns: sp.sparray) -> "Equations":
        """Return the equations with further unknowns."""
        return Equations(sp.hstack([self.matrix, columns]), self.rhs, self.noise)

    def residual(self, x: Floats) -> Floats:
        """Return b − A x."""
        return self.rhs - self.matrix @ x

    def miss(self, x: Floats) -> float:
        """Return ‖b − A x‖."""
        return float(np.linalg.norm(self.residual(x)))

    def floor(self, x: Floats) -> float:
        """Return the miss that rounding alone explains."""
        return self.noise * float(np.linalg.norm(x))

    def project(self, x: Floats, weights: Floats) -> Floats:
        """Change x by the least Σ dx² / weight that meets the equations, as far as they can be."""
        factor = self.rows.factor(weights, 1e-15)
        step = self.least_change(factor, weights, self.residual(x), self.floor(x))[0]
        return x + step

    def least_change(
        self,
        factor: Factor,
        weights: Floats,
        wanted: Floats,
        enough: float,
        most: int = _DIRECTIONS,
    ) -> tuple[Floats, Floats]:
        """Return dx = W Aᵀ y with A dx near ``wanted``, and y.

        The factor of A W Aᵀ has lost the singular values below 1e-8. As a preconditioner for
        conjugate residuals (Eisenstat, Elman and Schultz), which work on A itself, it regains them.
        """
        left, size = wanted.copy(), float(np.linalg.norm(wanted))
        images, steps, duals = (np.empty((most, n)) for n in (len(left), len(weights), len(left)))
        step, dual = np.zeros(len(weights)), np.zeros(len(left))
        sizes = [size]
        for count in range(most):
            stalled = count >= 5 and sizes[-1] > 0.98 * sizes[-6]
            if stalled or sizes[-1] <= (max(enough, self.floor(step)) if count else 0.0):
                break
            y = factor.solve(images[count - 1] if count and sizes[-1] > 0.9 * sizes[-2] else left)
            dx = weights * (self.transpose @ y)
            image = self.matrix @ dx
            before = np.linalg.norm(image)
            for _ in range(2 if count else 0):
                overlap = images[:count] @ image
                image -= overlap @ images[:count]
                dx -= overlap @ steps[:count]
                y = y - overlap @ duals[:count]
            length = np.linalg.norm(image)
            if not length > 1e-10 * before:
                break
            images[count], steps[count], duals[count] = image / length, dx / length, y / length
            share = images[count] @ left
            left -= share * images[count]
            step += share * steps[count]
            dual += share * duals[count]
            sizes.append(float(np.linalg.norm(left)))
        return step, dual
