"""A factorisation that has been tested for singularity and for lost accuracy."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import scipy.sparse as sp

from gridform.errors import GridformError
from gridform.linalg import backends
from gridform.linalg.interface import Array, Numeric

SINGULAR = 1e-14
"""A scaled matrix whose smallest eigenvalue is below this is singular to working precision."""

_BACKWARD_ERROR = 1e-11


class SingularMatrixError(GridformError):
    """The matrix is singular; ``mode`` is a vector that it sends to nearly zero."""

    def __init__(self, message: str, *, mode: Any = None) -> None:
        super().__init__(message)
        self.mode = mode


class Factor:
    """A factored matrix.

    ``rcond`` estimates the smallest eigenvalue, in magnitude, of the matrix scaled to entries
    of order one, and ``mode`` is its vector. Both are ``None`` if the check was left out.
    """

    def __init__(self, numeric: Numeric, backend: str) -> None:
        self._numeric = numeric
        self.backend = backend
        self.rcond: float | None = None
        self.mode: Array | None = None

    def solve(self, rhs: Array) -> Array:
        """Solve for one right-hand side (size,) or several (size, k)."""
        rhs = np.asarray(rhs, dtype=np.float64)
        return self._numeric.solve(rhs) if rhs.size else rhs.copy()

    def count_negative(self) -> int | None:
        """Count a symmetric matrix's negative eigenvalues; ``None`` if it needed row swaps."""
        return self._numeric.count_negative()


def first_sound_factor(
    names: Iterable[str],
    factor_with: Callable[[str], Numeric],
    whole_matrix: Callable[[], Any],
    data: Array,
    *,
    size: int,
    check: bool,
    scale: Array | None = None,
) -> Factor:
    """Try the back ends in turn, and return the first factor that solves accurately.

    Every back end will factor a singular matrix and return values of 1e16, so with ``check``
    two steps of inverse iteration measure both the smallest eigenvalue and the backward error.
    """
    if size == 0:
        return Factor(Numeric(np.copy, lambda: 0), "none")
    if not np.isfinite(data).all():
        raise SingularMatrixError("The matrix holds NaN or infinity.", mode=np.zeros(size))
    for name in names:
        try:
            factor = Factor(factor_with(name), name)
        except RuntimeError:
            continue
        if not check:
            return factor
        matrix = whole_matrix()
        rcond, mode, error = _probe(factor, matrix, _root_scale(matrix, scale))
        if not error < _BACKWARD_ERROR:
            continue
        if rcond < SINGULAR:
            raise SingularMatrixError("The matrix is singular to working precision.", mode=mode)
        factor.rcond, factor.mode = rcond, mode
        return factor
    matrix = whole_matrix()
    raise SingularMatrixError(
        "The matrix is singular.", mode=_null_vector(matrix, _root_scale(matrix, scale))
    )


def _root_scale(matrix: Any, scale: Array | None) -> Array:
    """Return s such that the entries of A / (s sᵀ) are at most about one."""
    if scale is None:
        magnitude = abs(matrix)
        scale = np.abs(matrix.diagonal())
        # The diagonal is free of the unknowns' units, but only serves if it is not tiny.
        guess = np.sqrt(np.where(scale > 0, scale, np.inf))
        if not scale.all() or (magnitude @ (1 / guess) / guess).max() > 1e3:
            scale = (magnitude.sum(axis=0) + magnitude.sum(axis=1)) / 2
    return np.sqrt(np.where(scale > 0, scale, scale.max() or 1.0))


def _probe(factor: Factor, matrix: Any, root: Array) -> tuple[float, Array, float]:
    """Return the smallest scaled eigenvalue, its vector and the backward error of a solve."""
    vector = np.random.default_rng(0).random(len(root)) - 0.4
    with np.errstate(all="ignore"):
        for _ in range(2):
            rhs = vector / np.linalg.norm(vector)
            mode = factor.solve(rhs * root)
            vector = mode * root
        growth = np.linalg.norm(vector)
        error = np.linalg.norm(matrix @ mode / root - rhs) / (growth + 1)
        return float(1 / growth), mode / np.abs(mode).max(), float(error)


def _null_vector(matrix: Any, root: Array) -> Array:
    """Find a null vector of an exactly singular matrix by inverse iteration with a shift."""
    shifted = sp.csc_array(matrix + sp.diags_array(1e-11 * root**2))
    with suppress(RuntimeError):
        factor = Factor(backends.factor_general("superlu", shifted), "superlu")
        return np.nan_to_num(_probe(factor, shifted, root)[1])
    return np.zeros(len(root))
