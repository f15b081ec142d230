"""Form-finding by the force density method (Linkwitz and Schek)."""

import logging
from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from gridform.errors import EquilibriumError, InputError, suggest
from gridform.form.balance import checked_equilibrium, member_pull
from gridform.form.constraints.base import Constraint
from gridform.form.correction.tracker import Tracker
from gridform.form.laplacian import ForceDensityFactor, local_origin
from gridform.form.many.loops import once_it_pays
from gridform.form.problem import MOST_STEPS, Problem, as_conditions, pin_sliding_supports
from gridform.form.small import small_net_shape
from gridform.geometry.loading import Loading
from gridform.model.arrays import LARGEST, Floats, as_count, as_values, largest, smallest
from gridform.model.equilibrium import Equilibrium
from gridform.model.loads import Loads
from gridform.model.membranes import Membrane
from gridform.model.network import Network, require_lengths, require_network
from gridform.model.progress import ProgressCallback, as_callback
from gridform.model.weaving import as_membranes

_log = logging.getLogger(__name__)
_SOLVERS = ("auto", "newton")


def find_form(
    network: Network,
    q: ArrayLike = 1.0,
    loads: Loads = None,
    constraints: Sequence[Constraint] | Constraint | None = (),
    *,
    membranes: Sequence[Membrane] | Membrane = (),
    solver: Literal["auto", "newton"] = "auto",
    max_steps: int = MOST_STEPS,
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
        membranes: Fields of cloth on the faces, each under its prestress. The members are then
            the cables and masts, and may be none. The drawing gives the mesh its spacing.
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
    form, remarks = find_form_quietly(
        network, q, loads, constraints, membranes, tracker, fast=solver == "auto"
    )
    for remark in remarks:
        _log.warning("%s", remark)
    return form


def find_form_quietly(
    network: Network,
    q: ArrayLike,
    loads: Loads,
    constraints: Sequence[Constraint] | Constraint | None = (),
    membranes: Sequence[Membrane] | Membrane = (),
    tracker: Tracker | None = None,
    *,
    fast: bool = True,
) -> tuple[Equilibrium, list[str]]:
    """Return what ``find_form`` does, and its warnings for the caller to give."""
    tracker = tracker or Tracker(MOST_STEPS, None)
    densities = as_values(q, len(network.edges), "q", network.name_members)
    loading = Loading(network, loads)
    conditions = as_conditions(constraints)
    fields = as_membranes(network, membranes)
    if not (conditions or fields or loading.follows_shape):
        return _plain_form(network, densities, loading.constant)
    network, free = pin_sliding_supports(network, conditions)
    if fields:
        from gridform.form.membranes.solve import find_cloth_form

        form = find_cloth_form(network, free, densities, loads, conditions, fields, tracker)
    else:
        problem = Problem(network, free, loading, conditions, fast)
        form = problem.solve(densities, tracker, problem.works_with)
    remarks = []
    if conditions and (turned := np.flatnonzero(form.q * densities < 0)).size:
        remarks.append(
            f"The conditions reverse the sign of q in {network.name_members(turned)}: tension "
            "became compression, or the other way round."
        )
    return form, remarks + _zero_lengths(form)


def _plain_form(network: Network, q: Floats, loads: Floats) -> tuple[Equilibrium, list[str]]:
    if (compiled := once_it_pays(network)) and (form := compiled.find_form(network, q, loads)):
        return form, []
    factor = None
    if (nodes := small_net_shape(network, q, loads)) is None:
        origin, factor = local_origin(network), ForceDensityFactor(network, q)
        plain = factor.shape(network.nodes - origin, loads)
        nodes = np.where(network.fixed, network.nodes, plain + origin)
    try:
        form = checked_equilibrium(_placed(network, nodes), q, loads)
    except EquilibriumError:
        # Rounding adds up at a node of many members, by more in some solvers than in others.
        left = member_pull(network, q, nodes)[0] + loads
        nodes = nodes + (factor or ForceDensityFactor(network, q)).solve(left)
        form = checked_equilibrium(_placed(network, nodes), q, loads)
    return form, _zero_lengths(form)


def _placed(network: Network, nodes: Floats) -> Network:
    try:
        return network.with_nodes(nodes)
    except InputError:
        far = np.flatnonzero(~(np.abs(nodes) < LARGEST).all(axis=1))
        raise InputError(
            f"The force densities are too small for the loads, which carry "
            f"{network.name_nodes(far)} further than {LARGEST:g}. Check the units of both.",
            nodes=far,
        ) from None


def _zero_lengths(form: Equilibrium) -> list[str]:
    """A member drawn and found without length is a slip; one that collapses is only noted."""
    network = form.network
    if not form.lengths.size or smallest(form.lengths) > 1e-12 * largest(form.lengths):
        return []
    # A node that is all but loose may be so far away that the rest of the net seems a point.
    supports = network.nodes[np.any(network.fixed, axis=1)]
    size = min(form.lengths.max(), (len(supports) and np.ptp(supports, axis=0).max()) or np.inf)
    if not (short := np.flatnonzero(form.lengths <= 1e-12 * size)).size:
        return []
    anchored = short[network.fixed[network.edges[short]].all(axis=(1, 2))]
    require_lengths(network, anchored)
    return [
        f"Nothing pulls the ends of {network.name_members(short)} apart, so the length is zero. "
        "Add a support or a load."
    ]
