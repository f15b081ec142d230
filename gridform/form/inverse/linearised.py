"""Equilibrium to first order in both the force densities and the positions of the nodes.

With D = ∂(A q − p)/∂x, A q + D dx = p. The unknowns are x, as in ``Statics``, and
s = dx / ``give``, so that a move of ``give`` typical members weighs as much as doubling a q.
"""

import numpy as np
import scipy.sparse as sp

from gridform.form.inverse import choice
from gridform.form.inverse.interior import Report
from gridform.form.inverse.statics import Statics, rms
from gridform.form.laplacian import incidence
from gridform.geometry.loading import Loading
from gridform.model.arrays import Floats, Mask
from gridform.model.network import Network

# An imbalance is allowed at this share of ``give``, so that every step has a solution.
_SLACK = 1e-4


def stiffness(network: Network, loading: Loading, q: Floats) -> sp.csr_array:
    """Return ∂(A q − p)/∂x: a row for each free coordinate, and a column for every coordinate."""
    members = incidence(network)
    whole = sp.kron(members.T @ sp.diags_array(q) @ members, sp.eye_array(3), format="csr")
    if loading.follows_shape:
        whole = whole - loading.jacobian(network.nodes)
    return sp.csr_array(whole)[~network.fixed.ravel()]


class Linearised:
    """The equations near one shape and one q. ``freedom``, (n, 3), weights each coordinate."""

    def __init__(
        self, statics: Statics, loading: Loading, q: Floats, freedom: Floats, give: float
    ) -> None:
        statics.rescale_to(q[statics.acting] / statics.unit, statics.scaled(q))
        self._statics, self._moving = statics, freedom > 0
        self._count = int(statics.unknown.sum())
        size = rms(q[statics.acting]) / statics.unit or 1.0
        weights = give * freedom[self._moving] / size
        self._lengths = statics.typical * weights
        moves = stiffness(statics.network, loading, q)[:, self._moving.ravel()] / statics.unit
        self._moves = moves @ sp.diags_array(weights)
        slack = _SLACK * give * sp.eye_array(moves.shape[0])
        self._equations = statics.equations.widened(sp.hstack([self._moves, slack]))
        self._box = statics.box.widened(sum(moves.shape))

    def nearest(self, near: Floats, movement: Floats, report: Report) -> tuple[Floats, Floats]:
        """Return the q nearest to ``near`` with the least movement, of which some is made."""
        reference = self._joined(near, -movement)
        found = choice.approach(self._equations, self._box, reference, report)
        q, step = self._parted(found)
        return q, movement + step

    def corrected(self, q: Floats, held: Mask) -> tuple[Floats, Floats, Mask]:
        """Return q and a move after the least change, and all members now held at a bound."""
        start = self._joined(q, np.zeros(self._moving.shape))
        weights = np.ones(len(start))
        weights[: self._count] = ~held[self._statics.unknown]
        free = self._equations.project(start, weights)
        found, held = self._box.clip(free), held.copy()
        held[self._statics.unknown] |= (found != free)[: self._count]
        return *self._parted(found), held

    def _joined(self, q: Floats, step: Floats) -> Floats:
        moves = step[self._moving] / self._lengths
        return np.concatenate([self._statics.scaled(q), moves, np.zeros(self._moves.shape[0])])

    def _parted(self, found: Floats) -> tuple[Floats, Floats]:
        step = np.zeros(self._moving.shape)
        step[self._moving] = found[self._count :][: len(self._lengths)] * self._lengths
        return self._statics.densities(found[: self._count]), step
