"""The equilibrium of a given shape as equations in q, scaled to order one."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from gridform.form.balance import TOLERANCE, checked_equilibrium, member_pull, rounding_allowance
from gridform.form.inverse.bounds import Box
from gridform.form.inverse.equations import Equations
from gridform.form.laplacian import incidence
from gridform.linalg.rank import TOLERANCE as RANK_TOLERANCE
from gridform.linalg.rank import rank
from gridform.model.arrays import Floats, row_norms
from gridform.model.equilibrium import Equilibrium
from gridform.model.network import Network, require_lengths

_EPSILON = float(np.finfo(float).eps)


def equilibrium_matrix(network: Network) -> sp.csr_array:
    """Return A of A q = p: a row for each free coordinate and a column for each member."""
    spans = incidence(network) @ network.nodes
    rows = 3 * network.edges[:, :, None] + np.arange(3)
    values = np.stack([-spans, spans], axis=1)
    shape = (network.nodes.size, len(spans))
    whole = sp.csc_array((values.ravel(), rows.ravel(), 6 * np.arange(len(spans) + 1)), shape=shape)
    matrix = sp.csr_array(whole)[~network.fixed.ravel()]
    matrix.eliminate_zeros()
    return matrix


class Statics:
    """A q = p for the members that are neither pinned nor idle between supports.

    The solvers see x = q / ``unit`` for those members, with lengths in units of a typical member.
    """

    def __init__(
        self, network: Network, loads: Floats, lower: Floats, upper: Floats, wanted: Floats
    ) -> None:
        self.network, self.loads, self.lower, self.upper = network, loads, lower, upper
        self.lengths = require_lengths(network)
        self.typical = float(np.sqrt(np.mean(self.lengths**2))) if len(wanted) else 1.0
        noise = _EPSILON * max(1.0, 0.5 * np.abs(network.nodes).max() / self.typical)
        matrix = equilibrium_matrix(network) / self.typical
        self.acting = abs(matrix).sum(axis=0) > 8 * noise
        self.unknown = self.acting & (lower < upper)
        self.pinned = self.acting & ~self.unknown
        self.free_loads = np.where(network.fixed, 0.0, loads)
        self.kept = np.clip(wanted, lower, upper)
        rhs = loads[~network.fixed] / self.typical - matrix @ np.where(self.unknown, 0.0, self.kept)
        self.equations = Equations(matrix[:, self.unknown], rhs, noise)
        self._limits = lower[self.unknown], upper[self.unknown]
        self.unit = 1.0
        self.rescale_to(self.kept[self.unknown], rhs)

    @property
    def forced(self) -> bool:
        """Whether loads or pinned members act on the unknown ones."""
        return bool(self.free_loads.any() or self.kept[self.pinned].any())

    @property
    def may_rest(self) -> bool:
        """Whether no force at all is a solution, so that it is a prestress that is wanted."""
        lower, upper = self._limits
        return bool(len(lower) and not self.forced and (lower <= 0).all() and (upper >= 0).all())

    @property
    def box(self) -> Box:
        """The bounds on x."""
        lower, upper = self._limits
        return Box(lower / self.unit, upper / self.unit)

    def rescale_to(self, typical: Floats, x: Floats) -> Floats:
        """Change the unit so that ``typical`` is of order one, and return x in the new unit."""
        size = max(rms(typical), rms(self.equations.rhs))
        # A power of two keeps a q that lies on its bound exactly there.
        power = 2.0 ** round(float(np.log2(size))) if size > 1e-100 else 1.0
        self.unit *= power
        self.equations.rhs = self.equations.rhs / power
        return x / power

    def scaled(self, q: Floats) -> Floats:
        """Return the x for a q of every member."""
        return q[self.unknown] / self.unit

    def densities(self, x: Floats) -> Floats:
        """Return the q of every member."""
        q = self.kept.copy()
        q[self.unknown] = x * self.unit
        return q

    def left_over(self, q: Floats) -> Floats:
        """Return the size of the force that is left at each node."""
        total = member_pull(self.network, q, self.network.nodes)[0] + self.loads
        return row_norms(np.where(self.network.fixed, 0.0, total))

    def imbalance(self, q: Floats) -> float:
        """Return ‖A q − p‖ over ‖p‖ or, with no loads, over the norm of the member forces."""
        scale = np.linalg.norm(self.free_loads) or np.linalg.norm((q * self.lengths)[self.acting])
        return float(np.linalg.norm(self.left_over(q)) / scale) if scale else 0.0

    def balances(self, x: Floats) -> bool:
        """Say whether x holds the shape, judged against the member forces and against the loads.

        The second test keeps a huge self-stress from hiding loads that are not carried.
        """
        q = np.where(self.acting, self.densities(x), 0.0)
        misses, rounding = self.left_over(q), rounding_allowance(self.network, q)
        scale = max(np.abs(q * self.lengths).max(initial=0.0), np.abs(self.free_loads).max())
        if not (misses <= TOLERANCE * scale + rounding).all():
            return False
        load = np.linalg.norm(self.free_loads)
        asked = np.where(self.acting, self.kept, 0.0)
        allowed = (
            1e-6 * load
            + min(np.linalg.norm(rounding), 1e-4 * load)
            + TOLERANCE * np.linalg.norm(asked * self.lengths)
            + np.linalg.norm(rounding_allowance(self.network, asked))
        )
        return bool(not load or np.linalg.norm(misses) <= allowed)

    def self_stress_count(self, tolerance: float = RANK_TOLERANCE) -> int:
        """Count the independent ways in which the unknown q can change with no load."""
        cosines = self.equations.matrix * (self.typical / self.lengths[self.unknown])
        if not cosines.shape[1]:
            return 0
        tolerance = max(tolerance, 10 * self.equations.noise)
        return cosines.shape[1] - rank(cosines, tolerance=tolerance, scale=1.0)

    def form(self, x: Floats, **details: Any) -> Equilibrium:
        """Return the net with these force densities."""
        return checked_equilibrium(self.network, self.densities(x), self.loads.copy(), **details)


def rms(values: Floats) -> float:
    """Return the root mean square, or zero if there are no values."""
    return float(np.sqrt(np.mean(values**2))) if values.size else 0.0
