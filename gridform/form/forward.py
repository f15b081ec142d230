"""Form-finding by the force density method (Linkwitz and Schek)."""

import logging
from collections.abc import Iterable, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from gridform.errors import InputError, suggest
from gridform.form.balance import checked_equilibrium
from gridform.form.constraints.base import Constraint, Frame
from gridform.form.correction.strategy import correct
from gridform.form.correction.system import System, bind, naming
from gridform.form.correction.tracker import Tracker
from gridform.form.laplacian import ForceDensityFactor, local_origin
from gridform.geometry.loading import Loading
from gridform.model.arrays import Mask, as_count, as_values
from gridform.model.equilibrium import Equilibrium
from gridform.model.loads import Loads
from gridform.model.network import Network, require_lengths, require_network
from gridform.model.progress import ProgressCallback, as_callback

_log = logging.getLogger(__name__)
_SOLVERS = ("auto", "newton")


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
        q: Force density, one number or one per member. Tension is positive.
        loads: Nodal forces, loads that follow the shape, or a list of these.
        constraints: Exact conditions, such as ``MeanCurvature(0.0)``.
        solver: ``"auto"`` tries the fast one-factor iteration where it applies, with Newton's
            method behind it; ``"newton"`` goes straight to Newton's method.
        max_steps: The most Newton steps to take in all.
        progress: Called after each step of an iteration.

    Raises:
        InputError: A part has no support, q cancels at a node, or conditions conflict.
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
    factor = ForceDensityFactor(network, densities)
    origin = local_origin(network)
    drawn = network.nodes - origin
    plain = factor.shape(drawn, loading.constant)
    if conditions or loading.follows_shape:
        size = float(np.linalg.norm([np.ptp(axis) for axis in plain.T])) or network.size or 1.0
        frame = Frame(network, free, densities, origin, plain, size)
        form = correct(
            System(frame, loading, bind(conditions, frame)), factor, plain, solver, tracker
        )
        if (turned := np.flatnonzero(form.q * densities < 0)).size:
            _log.warning(
                "The conditions reverse the sign of q in %s: tension became compression, or the "
                "other way round.",
                network.name_members(turned),
            )
    else:
        found = network.with_nodes(np.where(free, plain + origin, network.nodes))
        form = checked_equilibrium(found, densities, loading.constant)
    _report_zero_lengths(form)
    return form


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
