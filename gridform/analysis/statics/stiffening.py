"""Whether a prestress stiffens the mechanisms: the product-force test of Calladine and Pellegrino.

A mechanism u strains no member, so all its stiffness is geometric: Σ (N / L) |u₂ − u₁|².
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from gridform.analysis.statics.equations import Equations
from gridform.analysis.statics.rigid import rigid_motions
from gridform.errors import ConvergenceError
from gridform.linalg import SingularMatrixError, factorize
from gridform.model.arrays import Floats

# Both are shares of the largest force density.
_NO_STIFFNESS = 1e-9
_INEXTENSIBLE = 1e5


class Stiffening(NamedTuple):
    """The verdict, how many mechanisms gain stiffness, and their stiffnesses if known."""

    stiffened: bool | None = None
    stiffened_count: int | None = None
    stiffnesses: Floats | None = None


def stiffening(
    equations: Equations, forces: Floats, mechanisms: Floats, count: int, tolerance: float
) -> Stiffening:
    """Test ``count`` mechanisms, on their basis ``mechanisms`` if that holds them all."""
    if not count:
        return Stiffening(True, 0, np.zeros(0))
    network = equations.network
    q = forces / network.lengths
    largest = np.abs(q).max() or 1.0
    rows, signs = np.repeat(np.arange(len(q)), 2), np.tile([-1.0, 1.0], len(q))
    ends = sp.csr_array(
        (signs, (rows, network.edges.ravel())), shape=(len(q), equations.mesh.point_count)
    )
    apart = sp.kron(ends, sp.eye_array(3, 6), format="csr") @ equations.basis
    geometric = apart.T @ sp.diags_array(np.repeat(q / largest, 3)) @ apart

    values = None
    if len(mechanisms) == count:
        values = np.linalg.eigvalsh(mechanisms @ (geometric @ mechanisms.T))
        stiff = int((values > _NO_STIFFNESS).sum())
        values = largest * np.where(np.abs(values) > _NO_STIFFNESS, values, 0.0)
    else:
        stiff = max(count - _soft_directions(equations, geometric), 0)
    unaffected = 0
    if stiff < count:
        unaffected = rigid_motions(equations, max(tolerance, 1e-7), geometric).shape[0]
    return Stiffening(stiff + unaffected >= count, stiff, values)


def _soft_directions(equations: Equations, geometric: sp.csr_array) -> int:
    """Count the movements with no positive stiffness when the members can hardly stretch."""
    tangent = geometric + _INEXTENSIBLE * (equations.matrix @ equations.matrix.T)
    for shift in (_NO_STIFFNESS, 1.1 * _NO_STIFFNESS):
        try:
            shifted = tangent - shift * sp.eye_array(tangent.shape[0])
            negative = factorize(shifted, check=False).count_negative()
        except SingularMatrixError:
            continue
        if negative is not None:
            return negative
    raise ConvergenceError("The stiffness that the prestress gives could not be tested.")
