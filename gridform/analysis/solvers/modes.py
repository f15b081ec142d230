"""The factors λ at which a stiffness K + λ G is singular, and their modes."""

from typing import Any

import numpy as np

from gridform.analysis.assembly.system import System
from gridform.analysis.solvers.tangent import definite_factor
from gridform.errors import ConvergenceError
from gridform.linalg import Factor
from gridform.model.arrays import Floats, row_norms

_DENSE = 150
_LEAST_FACTOR = 1e-7


def lowest_factors(
    system: System, elastic: Floats, geometric: Floats, count: int, most: float
) -> tuple[Floats, Floats]:
    """Bracket the lowest factor by inertia, then iterate with a shift just below it.

    None is sought beyond ``most``. A factor of 0 marks a mechanism that G upsets.
    """
    none = np.zeros(0), np.zeros((0, system.freedoms.size))
    if not system.freedoms.size:
        return none
    pushing = -system.pattern.matrix(geometric)
    shift, factor = 1.0, definite_factor(system, elastic + geometric)
    while factor is None and shift > _LEAST_FACTOR:
        shift /= 10
        factor = definite_factor(system, elastic + shift * geometric)
    if factor is None:
        firm = system.pattern.factor(elastic, 1e-9 * system.scale, definite=True)
        matrix = system.pattern.matrix(elastic, 1e-9 * system.scale)
        return np.zeros(1), largest_ratios(pushing, matrix, firm, 1)[1]
    while shift >= 1 and (higher := definite_factor(system, elastic + 10 * shift * geometric)):
        shift, factor = 10 * shift, higher
        if shift > most:
            return none
    matrix = system.pattern.matrix(elastic + shift * geometric)
    inverses, vectors = largest_ratios(pushing, matrix, factor, count)
    found = inverses > 1e-9 / shift
    return shift + 1 / inverses[found], vectors[found]


def largest_ratios(
    pushing: Any,
    matrix: Any,
    factor: Factor,
    count: int,
    *,
    tolerance: float = 1e-9,
    restarts: int = 300,
    basis: int = 30,
) -> tuple[Floats, Floats]:
    """Return the largest μ of ``pushing`` x = μ ``matrix`` x, falling, and the x as rows."""
    from scipy.linalg import eigh
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

    size = matrix.shape[0]
    try:
        if size <= max(_DENSE, 2 * count):
            wanted = [max(size - count, 0), size - 1]
            values, vectors = eigh(pushing.toarray(), matrix.toarray(), subset_by_index=wanted)
        else:
            inverse = LinearOperator(matrix.shape, factor.solve, dtype=float)
            start = np.random.default_rng(0).normal(size=size)
            values, vectors = eigsh(
                pushing, count, matrix, Minv=inverse, which="LA", v0=start, tol=tolerance,
                maxiter=restarts, ncv=min(size, 2 * count + basis),
            )  # fmt: skip
    except (ArpackError, np.linalg.LinAlgError):
        raise ConvergenceError(
            f"The lowest {count} buckling factors did not settle. Ask for fewer."
        ) from None
    return values[::-1], vectors.T[::-1]


def unit_mode(system: System, unknowns: Floats) -> Floats:
    """Return the shifts of the points, (points, 3), scaled so that the largest is 1."""
    moves = system.freedoms.spread(unknowns)
    moves[system.mesh.layout.scalar] = 0.0
    shifts, turn = moves[:, :3], system.mesh.length * np.abs(moves[:, 3:]).max()
    size = max(row_norms(shifts).max(), 1e-6 * turn) or 1.0
    return shifts / size * np.sign(shifts.flat[np.abs(shifts).argmax()])
