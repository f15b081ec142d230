"""Fit force densities to a target and to aims, within limits."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridform.errors import ConvergenceError, InputError
from gridform.form.balance import checked_equilibrium
from gridform.form.constraints.base import Constraint
from gridform.form.fit.aims import SquaresAim
from gridform.form.fit.custom import CustomAim, Limit
from gridform.form.fit.loads import LoadFactors, VariableLoad
from gridform.form.fit.ready import (
    ConditionAim,
    DirectionAim,
    EvenAim,
    ReactionSizeAim,
    SmoothnessAim,
)
from gridform.form.fit.search import NEAR, Search
from gridform.form.fit.starts import in_proportion, signed_starts
from gridform.form.fit.strategy import Task, by_newton, by_squares
from gridform.form.fit.target import Target
from gridform.form.fit.variables import Variables
from gridform.form.fit.verdict import (
    a_limit,
    limit_results,
    require_bounded,
    require_sound,
    unmet_limits,
)
from gridform.form.inverse.bounds import Bounds, as_bounds, the_bounds
from gridform.form.laplacian import local_origin
from gridform.geometry.loading import Loading
from gridform.model.advice import setting
from gridform.model.arrays import as_count, as_number
from gridform.model.equilibrium import Equilibrium
from gridform.model.labels import Selection
from gridform.model.loads import Loads
from gridform.model.network import Network, require_network
from gridform.model.progress import ProgressCallback, as_callback

Aim = (
    SquaresAim
    | CustomAim
    | ConditionAim
    | DirectionAim
    | EvenAim
    | ReactionSizeAim
    | SmoothnessAim
    | Constraint
)


def fit_form(
    network: Network,
    target: ArrayLike | Network | Equilibrium | str | Callable[..., Any] | None,
    loads: Loads = None,
    q: ArrayLike | None = None,
    bounds: Bounds | None = None,
    *,
    nodes: Selection | None = None,
    weights: ArrayLike = 1.0,
    groups: Sequence[Selection] | ArrayLike | None = None,
    aims: Sequence[Aim] | Aim = (),
    limits: Sequence[Limit] | Limit = (),
    variable_loads: Sequence[VariableLoad] | VariableLoad = (),
    movable: Selection | None = None,
    reach: ArrayLike | None = None,
    near_enough: float = 0.0,
    tolerance: float = 1e-4,
    max_steps: int = 3000,
    progress: ProgressCallback | None = None,
) -> Equilibrium:
    """Change q so that the loaded net comes as near as it can to a target.

    The result is a true equilibrium, with no artificial forces. Its ``distances`` say how far
    each node stays from the target, and its ``limits`` which limits are active. The optimum is a
    local one.

    Args:
        network: The net. Only the supports' positions matter.
        target: Points (n, 3), where NaN leaves a coordinate free; a form, for its points; a mesh;
            or a surface φ(x, y, z) = 0 as formula text or a function. None fits the aims alone.
        loads: Nodal forces, loads that follow the shape, or a list of these.
        q: The force densities to start from. Each may change its sign if ``bounds`` allow both,
            as no bounds do. By default they are uniform, of the better sign.
        bounds: ``(lower, upper)`` on q, as for ``solve_force_densities``.
        nodes: The nodes that have a target; by default all.
        weights: A factor on the squared distance of each of them.
        groups: Sets of members whose q change by one factor, or a group number per member.
        aims: What to weigh against the distances: ``CustomAim``, its ready forms, or conditions.
        limits: What must stay between bounds.
        variable_loads: Further loads, whose sizes may change too.
        movable: Supports whose positions may change too, given like ``Network.fixed``.
        reach: How far they may move along each axis: one number, or three.
        near_enough: Stop at this root-mean-square distance.
        tolerance: Stop when 30 steps together gain less than this share of the miss.
        max_steps: The most steps to take.
        progress: Called after each step.

    Raises:
        ConvergenceError: Limits cannot be met, the net collapses, or the fit was still gaining at
            ``max_steps``; ``state`` is the best form.
    """
    progress = as_callback(progress)
    require_network(network)
    aims = _listed(aims, Aim, "aims must hold aims, such as CustomAim or LengthAim, or conditions.")
    aims = [ConditionAim(each) if isinstance(each, Constraint) else each for each in aims]
    limits = _listed(limits, Limit, "limits must hold Limit. Bounds on q go under bounds.")
    varied = _listed(variable_loads, VariableLoad, "variable_loads must hold VariableLoad.")
    steps, enough = as_count(max_steps, "max_steps"), as_number(near_enough, "near_enough")
    tolerance = as_number(tolerance, "tolerance", positive=True)
    ends, loading, origin = (
        as_bounds(network, bounds),
        Loading(network, loads),
        local_origin(network),
    )
    starts = signed_starts(network, q, *ends, either_sign=q is None or bounds is not None)
    factors = LoadFactors(network, varied)
    variables = partial(
        Variables, network, bounds=ends, groups=groups, movable=movable, reach=reach, loads=factors
    )
    moving = ~network.fixed
    moving.flat[variables(starts[0]).coordinates] = True
    goal = Target(network, target, nodes, weights, moving, origin)
    if not goal.weights.any() and not aims and not limits:
        raise InputError("There is nothing to fit: no free node has a target, and there is no aim.")

    unit = np.sqrt(goal.weights.sum() or 1.0) * (network.size or 1.0)
    search = Search(unit, tolerance, steps, goal, enough, progress)
    task = Task(
        network, origin, moving, loading, goal, aims, limits, variables, starts, loads, ends
    )
    if limits or varied or not all(isinstance(each, SquaresAim) for each in aims):
        if q is None:
            forces = loading.at(network.nodes) + factors.constant + factors.forces(factors.start)
            task.starts = [in_proportion(network, forces, each, ends) for each in starts]
        found = by_newton(task, search)
    else:
        found = by_squares(task, search, exact_first=bounds is not None and groups is None)
    walk, shape = found.walk, found.shape
    finish = partial(
        checked_equilibrium,
        network.with_nodes(np.where(moving, shape.positions + origin, network.nodes)),
        shape.q,
        shape.loads.copy(),
        method="interior-point" if walk else "levenberg-marquardt",
        history=np.array(search.history),
        distances=goal.distances(shape.positions),
        objective=found.value,
        limits=limit_results(walk, not found.gaining) if walk else (),
        load_factors=factors.complete(walk.point.theta[walk.program.variables.weights])
        if walk and varied
        else None,
    )
    state = finish(check=False)
    if walk and (walk.feasible or walk.was_feasible):
        require_bounded(walk, state)
    if walk and not walk.feasible:
        opening = "These limits cannot be met"
        if found.gaining:
            opening = f"After {steps} steps these limits are not met"
        elif walk.was_feasible:
            opening = "These limits can be met, but the fit left them and found no way back"
        raise unmet_limits(walk, state, opening)
    require_sound(task.layout, state, goal.points)
    if walk and walk.jammed:
        raise ConvergenceError(
            "The fit is stuck short of an optimum: the slope leads on, but no step gains. Either a "
            "function has a kink, as abs, min and max do, or loads that follow the shape are about "
            f"to run away. Write kinks with {setting('penalty', 'absolute')} or as {a_limit()}, "
            f"or narrow {the_bounds()}.",
            state=state,
        )
    if found.gaining and (limits or abs(search.error(found.value)) > NEAR):
        farthest = np.argsort(-np.nan_to_num(goal.distances(shape.positions)) * (goal.weights > 0))[
            :3
        ]
        where = f", and is farthest off at {network.name_nodes(farthest)}" * bool(
            goal.weights.any()
        )
        raise ConvergenceError(
            f"The fit was still gaining after {steps} steps{where}. Raise max_steps or tolerance, "
            f"or narrow {the_bounds()}.",
            nodes=farthest if where else (),
            state=state,
        )
    return finish()


def _listed(given: Any, kind: Any, refusal: str) -> list[Any]:
    listed = [given] if isinstance(given, kind) else given
    if not isinstance(listed, Sequence) or not all(isinstance(each, kind) for each in listed):
        raise InputError(refusal)
    return list(listed)
