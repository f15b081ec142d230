"""Fit force densities to a target."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridform.errors import ConvergenceError, GridformError, InputError
from gridform.form.balance import checked_equilibrium
from gridform.form.fit.aims import Aim
from gridform.form.fit.descent import descend
from gridform.form.fit.problem import Problem, Trial
from gridform.form.fit.target import Target
from gridform.form.fit.variables import Variables
from gridform.form.forward import find_form
from gridform.form.inverse import solve_force_densities
from gridform.form.inverse.bounds import Bounds, as_bounds, as_densities
from gridform.form.laplacian import local_origin
from gridform.geometry.loading import Loading
from gridform.model.arrays import Floats, as_count, as_number, row_dots, row_norms
from gridform.model.equilibrium import Equilibrium
from gridform.model.labels import Selection
from gridform.model.loads import Loads
from gridform.model.network import Network, require_network
from gridform.model.progress import Progress, ProgressCallback, as_callback

_WINDOW = 30
# Shares of the model's size: a fit this near is exact, or too near to be called a failure.
_EXACT = 1e-11
_NEAR = 1e-5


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
    movable: Selection | None = None,
    reach: ArrayLike | None = None,
    near_enough: float = 0.0,
    tolerance: float = 1e-4,
    max_steps: int = 3000,
    progress: ProgressCallback | None = None,
) -> Equilibrium:
    """Change q so that the loaded net comes as near as it can to a target.

    The result is a true equilibrium, with no artificial forces. Its ``distances`` say how far
    each node stays from the target. The optimum is a local one.

    Args:
        network: The net. Only the supports' positions matter.
        target: Points (n, 3), where NaN leaves a coordinate free; a form, for its points; a mesh;
            or a surface φ(x, y, z) = 0 as formula text or a function. None fits the aims alone.
        loads: Nodal forces, loads that follow the shape, or a list of these.
        q: The force densities to start from. Each keeps its sign, unless ``bounds`` allow both
            and another start fits better. By default they are uniform, of the better sign.
        bounds: ``(lower, upper)`` on q, as for ``solve_force_densities``.
        nodes: The nodes that have a target; by default all.
        weights: A factor on the squared distance of each of them.
        groups: Sets of members whose q change by one factor, or a group number per member.
        aims: Lengths, forces, reactions or a load path to weigh against the distances.
        movable: Supports whose positions may change too, given like ``Network.fixed``.
        reach: How far they may move along each axis: one number, or three.
        near_enough: Stop at this root-mean-square distance.
        tolerance: Stop when 30 steps together gain less than this share of the miss.
        max_steps: The most steps to take.
        progress: Called after each step.

    Raises:
        ConvergenceError: The fit was still gaining at ``max_steps``; ``state`` is the best form.
    """
    progress = as_callback(progress)
    require_network(network)
    listed = [aims] if isinstance(aims, Aim) else aims
    if not isinstance(listed, Sequence) or not all(isinstance(each, Aim) for each in listed):
        raise InputError("aims must hold LengthAim, ForceAim, ReactionAim or LoadPathAim.")
    steps, enough = as_count(max_steps, "max_steps"), as_number(near_enough, "near_enough")
    tolerance = as_number(tolerance, "tolerance", positive=True)
    limits, loading, origin = (
        as_bounds(network, bounds),
        Loading(network, loads),
        local_origin(network),
    )
    misses = [each._bind(network, loading) for each in listed]
    starts = _starts(network, q, *limits, either_sign=q is None or bounds is not None)
    choices = [Variables(network, start, limits, groups, movable, reach) for start in starts]
    moving = ~network.fixed
    moving.flat[choices[0].coordinates] = True
    goal = Target(network, target, nodes, weights, moving, origin)
    if bounds is not None and len(starts) > 1 and groups is None and goal.points is not None:
        # Only a start of mixed signs can reach a target that needs both cables and struts.
        with suppress(GridformError):
            shape = network.with_nodes(np.where(moving, goal.points + origin, network.nodes))
            exact = solve_force_densities(shape, loads, q=starts[0], bounds=limits, tolerance=0).q
            find_form(shape, exact)
            choices.append(Variables(network, exact, limits, groups, movable, reach))
    if not goal.weights.any() and not misses:
        raise InputError("There is nothing to fit: no free node has a target, and there is no aim.")
    problems = [
        Problem(network, network.nodes - origin, loading, goal, misses, each) for each in choices
    ]
    problem, best = min(
        ((each, _first_trial(each)) for each in problems), key=lambda pair: pair[1].value
    )

    def distance(trial: Trial) -> float:
        squares = row_dots(trial.offsets, trial.offsets)[goal.weights > 0]
        return float(np.sqrt(squares.mean())) if squares.size else np.inf

    unit = np.sqrt(goal.weights.sum() or 1.0) * (network.size or 1.0)
    history, gaining = [np.sqrt(best.value) / unit], False
    for best in descend(problem, best):  # noqa: B020
        history.append(np.sqrt(best.value) / unit)
        gain = 1 - history[-1] / history[-1 - _WINDOW] if len(history) > _WINDOW else 1.0
        done = np.clip(np.log(max(gain, tolerance)) / np.log(tolerance), len(history) / steps, 1)
        progress(Progress("Fitting", len(history) - 1, min(float(done), 1.0), history[-1]))
        gaining = gain > tolerance and history[-1] > _EXACT and distance(best) > enough
        if not gaining or len(history) > steps:
            break
    else:
        gaining = False
    positions = np.where(moving, best.shape.positions + origin, network.nodes)
    form = checked_equilibrium(
        network.with_nodes(positions),
        best.shape.q,
        loading.at(best.shape.positions),
        method="levenberg-marquardt",
        history=np.array(history),
        distances=goal.distances(best.shape.positions),
    )
    if gaining and history[-1] > _NEAR:
        farthest = np.argsort(-row_norms(best.offsets) * (goal.weights > 0))[:3]
        raise ConvergenceError(
            f"The fit was still gaining after {steps} steps, and is farthest off at "
            f"{network.name_nodes(farthest)}. Raise max_steps or tolerance, or narrow the bounds.",
            nodes=farthest,
            state=form,
        )
    return form


def _starts(
    network: Network, q: ArrayLike | None, lower: Floats, upper: Floats, either_sign: bool
) -> list[Floats]:
    """Return the force densities to start from: one set, or one of each sign."""
    given = np.zeros(len(lower)) if q is None else as_densities(network, q)
    inside = np.clip(given, lower, upper)
    size = 0.1 * np.abs(inside[given != 0]).mean() if inside[given != 0].any() else 1.0
    size = np.minimum(size, (upper - lower) / 2)
    either = (lower < 0) & (upper > 0)
    sign = np.where(either, np.sign(given.sum()) or 1.0, np.where(upper > 0, 1.0, -1.0))
    # A member with no force could never gain one, so it starts with a little.
    start = np.where(given * inside > 0, inside, sign * size)
    mirrored = [np.where(either, -start, start)] if either_sign and either.any() else []
    return [np.clip(each, lower, upper) for each in (start, *mirrored)]


def _first_trial(problem: Problem) -> Trial:
    """Return the start, with all q scaled by the power of three that fits best."""
    variables = problem.variables

    def scaled(factor: float, near: Trial | None) -> Trial | None:
        theta = variables.start.copy()
        theta[: variables.factors] = factor
        return problem.trial(theta.clip(variables.lower, variables.upper), near)

    best, factor = scaled(1.0, None), 1.0
    while best is None and factor < 1e6:
        factor *= 3
        best = scaled(factor, None)
    if best is None:
        raise ConvergenceError(
            "The loads grow with the sag faster than these force densities hold."
        )
    if np.isnan(best.value):
        lost = np.flatnonzero(np.isnan(best.offsets).any(axis=1))
        raise InputError(
            f"The target surface has no value or no slope at {problem.network.name_nodes(lost)}, "
            "where the fit starts. Start from other force densities, or write it without roots.",
            nodes=lost,
        )
    for ratio in (3.0, 1 / 3):
        start = best
        while (
            trial := scaled(factor * ratio, best)
        ) is not None and trial.value < 0.98 * best.value:
            best, factor = trial, factor * ratio
        if best is not start:
            break
    return best
