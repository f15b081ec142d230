"""Form-finding by the force density method (Linkwitz and Schek)."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from gridform.errors import GridformError, InputError, MechanismError, suggest
from gridform.form.balance import checked_equilibrium
from gridform.form.constraints.base import Constraint, Frame
from gridform.form.constraints.curvatures import MeanCurvature
from gridform.form.correction.failures import Trial
from gridform.form.correction.free_standing import require_balanced_loads, require_one_body
from gridform.form.correction.search import correct
from gridform.form.correction.system import System, bind, naming
from gridform.form.correction.tracker import Tracker
from gridform.form.laplacian import ForceDensityFactor, local_origin, require_supports
from gridform.geometry.loading import Loading
from gridform.model.arrays import Floats, Mask, as_count, as_values
from gridform.model.equilibrium import Equilibrium
from gridform.model.loads import Loads
from gridform.model.network import Network, require_lengths, require_network
from gridform.model.progress import ProgressCallback, as_callback

_log = logging.getLogger(__name__)
_SOLVERS = ("auto", "newton")
_TRIAL_STEPS = 30


def find_form(
    network: Network,
    q: ArrayLike = 1.0,
    loads: Loads = None,
    constraints: Sequence[Constraint] | Constraint | None = (),
    *,
    solver: Literal["auto", "newton"] = "auto",
    max_steps: int = 120,
    progress: ProgressCallback | None = None,
) -> Equilibrium:
    """Find the shape in which Σ q (x_j − x_i) + p + Σ λ ∂φ/∂x_i = 0 and every φ = 0.

    Args:
        network: The net. Without conditions, only the supports' positions matter; with them,
            the drawing also picks among several solutions, such as the two sides of a sphere.
            A net with conditions may have no supports at all, as a tensegrity has none.
        q: Force density, one number or one per member. Tension is positive. If a net with no
            supports cannot stand with these, only their signs are kept.
        loads: Nodal forces, loads that follow the shape, or a list of these.
        constraints: Exact conditions, such as ``MeanCurvature(0.0)``.
        solver: ``"auto"`` tries the fast one-factor iteration where it applies, with Newton's
            method behind it; ``"newton"`` goes straight to Newton's method.
        max_steps: The most Newton steps to take in all.
        progress: Called after each step of an iteration.

    Raises:
        InputError: A part has no support, q cancels at a node, conditions conflict, or the
            loads on a net with no supports do not balance.
        MechanismError: The force densities leave the shape undetermined.
        ConvergenceError: No shape was found that meets the conditions and carries the loads.
    """
    require_network(network)
    if solver not in _SOLVERS:
        raise InputError(f"There is no solver {solver!r}. {suggest(str(solver), _SOLVERS)}")
    tracker = Tracker(as_count(max_steps, "max_steps"), as_callback(progress))
    densities = as_values(q, len(network.edges), "q", network.name_members)
    loading = Loading(network, loads)
    conditions = _as_conditions(constraints)
    network, free = _pin_sliding_supports(network, conditions)
    if conditions or loading.follows_shape:
        problem = _Problem(network, free, loading, conditions, fast=solver == "auto")
        form = problem.solve(densities, tracker, problem.works_with)
        if (turned := np.flatnonzero(form.q * densities < 0)).size:
            _log.warning(
                "The conditions reverse the sign of q in %s: tension became compression, or the "
                "other way round.",
                network.name_members(turned),
            )
    else:
        origin = local_origin(network)
        plain = ForceDensityFactor(network, densities).shape(
            network.nodes - origin, loading.constant
        )
        found = network.with_nodes(np.where(free, plain + origin, network.nodes))
        form = checked_equilibrium(found, densities, loading.constant)
    _report_zero_lengths(form)
    return form


@dataclass(frozen=True, eq=False)
class _Problem:
    """A net with its loads and conditions, to be solved for any force densities."""

    network: Network
    free: Mask
    loading: Loading
    conditions: list[Constraint]
    fast: bool

    def solve(self, q: Floats, tracker: Tracker, works_with: Trial | None = None) -> Equilibrium:
        network, origin = self.network, local_origin(self.network)
        factor, plain = self._factor(q), network.nodes - origin
        if factor:
            plain = factor.shape(plain, self.loading.constant)
        size = float(np.linalg.norm([np.ptp(axis) for axis in plain.T]))
        if q.min(initial=0.0) < 0 < q.max(initial=0.0) and network.lengths.all():
            # Where tension and compression nearly cancel, the plain form is of any size.
            size = network.size
        frame = Frame(network, self.free, q, origin, plain, size or network.size or 1.0)
        system = System(frame, self.loading, bind(self.conditions, frame))
        if frame.is_free_standing:
            require_balanced_loads(system)
        return correct(system, factor, self.fast, tracker, works_with)

    def works_with(self, q: Floats) -> bool:
        # Where the fast solver applies, a trial is left to it alone.
        quick = self.fast and all(isinstance(each, MeanCurvature) for each in self.conditions)
        try:
            self.solve(q, Tracker(0 if quick else _TRIAL_STEPS, None))
        except GridformError:
            return False
        return True

    def _factor(self, q: Floats) -> ForceDensityFactor | None:
        """Factor D, unless it is singular and the conditions may yet settle the shape."""
        network = self.network
        if self.conditions and not network.fixed.any():
            require_one_body(network, q)
            return None
        try:
            return ForceDensityFactor(network, q)
        except (InputError, MechanismError):
            if not (self.conditions and network.lengths.all()):
                raise
            require_supports(network, q)
            return None


def _as_conditions(constraints: Any) -> list[Constraint]:
    if constraints is None:
        return []
    conditions = list(constraints) if isinstance(constraints, Iterable) else [constraints]
    for each in conditions:
        if not isinstance(each, Constraint):
            raise InputError(
                f"constraints must hold conditions such as MeanCurvature(0.0), not {each!r}. "
                "Wrap a function of your own in CustomConstraint."
            )
    return conditions


def _pin_sliding_supports(network: Network, conditions: list[Constraint]) -> tuple[Network, Mask]:
    """Return the net with its sliding supports held, and the coordinates that may move."""
    free = ~network.fixed
    if not conditions:
        return network, free
    sliding = np.zeros(len(free), dtype=bool)
    for index, condition in enumerate(conditions):
        with naming(conditions, index):
            sliding[condition._sliding_nodes(network)] = True
    free[sliding & ~free.any(axis=1)] = True
    if not network.fixed[sliding].all():
        network = network.replace(fixed=network.fixed | sliding[:, None])
    return network, free


def _report_zero_lengths(form: Equilibrium) -> None:
    """A member drawn and found without length is a slip; one that collapses is only noted."""
    network = form.network
    if not form.lengths.size or form.lengths.min() > 1e-12 * form.lengths.max():
        return
    short = np.flatnonzero(form.lengths <= 1e-12 * form.lengths.max())
    anchored = short[network.fixed[network.edges[short]].all(axis=(1, 2))]
    require_lengths(network, anchored)
    _log.warning(
        "Nothing pulls the ends of %s apart, so the length is zero. Add a support or a load.",
        network.name_members(short),
    )
