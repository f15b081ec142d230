"""Bring q near to what the conditions on members need, as a start for Newton's method."""

import numpy as np

from gridform.errors import GridformError
from gridform.form.constraints.members import MemberEquations
from gridform.form.correction.system import System
from gridform.form.laplacian import ForceDensityFactor
from gridform.model.arrays import Floats

_RETUNING_STEPS = 300


def retuned(
    system: System, factor: ForceDensityFactor, positions: Floats
) -> tuple[Floats, Floats] | None:
    """Alternate plain solves with scaling each q by how far its member is off (after Schek)."""
    tuned = [each for each in system.conditions if each.q_spread is not None]
    network, q = system.frame.network, system.frame.q.copy()
    drift, momentum = np.ones(len(q)), np.zeros(len(q))
    for each in tuned:
        if isinstance(each, MemberEquations):
            # The overall level of tension responds slowly.
            momentum[each.members] = 0.85
    for _ in range(_RETUNING_STEPS):
        last = q.copy()
        for each in tuned:
            q[each.members] = each.better_q(positions, q, factor.solve)
        ratio = q / last
        if np.allclose(ratio[last != 0], 1, rtol=1e-4):
            break
        drift = np.where(ratio > 0, np.clip(ratio * drift**momentum, 0.5, 2.0), 1.0)
        q = np.where(ratio > 0, last * drift, q)
        try:
            factor = ForceDensityFactor(network, q)
        except GridformError:
            return None
        positions = factor.shape(positions, system.loading.at(positions))
    return positions, q
