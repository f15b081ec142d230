"""The lowest ω² of K x = ω² GᵀG x.

The iteration is on G K⁻¹ Gᵀ, which is symmetric and does not mind unknowns that have no mass.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from gridform.analysis.solvers.tangent import Tangent
from gridform.errors import ConvergenceError
from gridform.linalg import SingularMatrixError, factorize
from gridform.model.arrays import Floats

_DENSE = 300
_APART = 1e-5


def lowest_squares(tangent: Tangent, samples: sp.csr_array, count: int) -> tuple[Floats, Floats]:
    """Return ω², ascending, and the modes as rows. ``samples`` is G, by unknown."""
    samples = samples[abs(samples).sum(axis=1) > 0]
    back, size = sp.csr_array(samples.T), samples.shape[0]

    def flexibility(vectors: Floats) -> Floats:
        return samples @ tangent.factor.solve(back @ vectors)

    if size <= max(_DENSE, 3 * count):
        values, vectors = np.linalg.eigh(flexibility(np.eye(size)))
    else:
        values, vectors = np.zeros(0), np.zeros((size, 0))
        # Lanczos's method can miss one of several equal modes, and the inertia cannot.
        for _ in range(count + 1):
            more, further = _largest(flexibility, vectors, count)
            values, vectors = np.append(values, more), np.hstack([vectors, further])
            last = max(np.sort(values)[-count], 1e-13 * values.max()) * (1 + _APART)
            if _count_below(tangent, back @ samples, 1 / last) <= np.count_nonzero(values > last):
                break
    order = np.argsort(-values)[: min(count, np.count_nonzero(values > 1e-13 * values.max()))]
    return 1 / values[order], tangent.factor.solve(back @ vectors[:, order]).T


def _largest(apply: Any, known: Floats, count: int) -> tuple[Floats, Floats]:
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

    def apart(vector: Floats) -> Floats:
        return vector - known @ (known.T @ vector) if known.size else vector

    size = len(known)
    operator = LinearOperator((size, size), lambda each: apart(apply(apart(each))), dtype=float)
    start = np.random.default_rng(known.size).normal(size=size)
    try:
        return eigsh(operator, count, v0=start, tol=1e-8, ncv=min(size, 2 * count + 16))
    except ArpackError:
        raise ConvergenceError(f"The lowest {count} modes did not settle. Ask for fewer.") from None


def _count_below(tangent: Tangent, mass: Any, square: float) -> int:
    diagonal = mass.diagonal()
    try:
        if abs(mass - sp.diags_array(diagonal)).max() <= 1e-14 * diagonal.max():
            pattern = tangent.state.system.pattern
            return pattern.count_negative(tangent.values, -square * diagonal) or 0
        factor = factorize(tangent.matrix - square * mass, definite=True, check=False)
    except SingularMatrixError:
        return 0
    return factor.count_negative() or 0
