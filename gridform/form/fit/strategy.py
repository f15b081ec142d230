"""Which method a fit uses, and from which start.

Sums of squares go to the Levenberg-Marquardt steps of ``descent``, which are cheap but keep the
sign of each q. Newton's method in ``interior`` takes everything else, and takes over from them
where they crawl or a q wants to pass through zero.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gridform.errors import ConvergenceError, InputError
from gridform.form.fit.custom import Limit
from gridform.form.fit.interior import Interior
from gridform.form.fit.problem import Problem, Trial
from gridform.form.fit.program import Program
from gridform.form.fit.search import EXACT, Search, ranked_starts
from gridform.form.fit.shape import Shape, equilibrate
from gridform.form.fit.starts import RUNAWAY, best_scaled
from gridform.form.fit.target import Target
from gridform.form.fit.terms import Cost, Layout, Range
from gridform.form.fit.variables import Variables
from gridform.form.fit.verdict import collapsed_members
from gridform.geometry.loading import Loading
from gridform.model.arrays import Floats, Mask, row_norms
from gridform.model.network import Network

# A q has faded if it is this share of its neighbours'.
_FADED = 1e-2
# Newton's method gets so many steps to better a result that is already sound.
_SECOND_CHANCE = 200


@dataclass(eq=False)
class Task:
    """A fit's checked arguments. ``exact`` gives the q that hold the target points, if any do."""

    network: Network
    origin: Floats
    moving: Mask
    loading: Loading
    target: Target
    aims: list[Any]
    limits: list[Limit]
    variables: Callable[..., Variables]
    starts: list[Floats]
    exact: Callable[[], Floats | None]

    @cached_property
    def layout(self) -> Layout:
        """The net, with the shape that the first start gives."""
        network, loads = self.network, self.variables(self.starts[0]).loads
        added, drawn = loads.constant + loads.forces(loads.start), network.nodes - self.origin
        for power in range(14):
            if shape := equilibrate(network, self.loading, 3**power * self.starts[0], drawn, added):
                return Layout(network, self.origin, self.moving, shape)
        raise ConvergenceError(RUNAWAY)

    @cached_property
    def _terms(self) -> tuple[list[Cost], list[Range]]:
        layout = self.layout
        costs = [
            aim._cost(layout, f"{type(aim).__name__} at aims[{at}]")
            for at, aim in enumerate(self.aims)
        ]
        ranges = [each._range(layout, f"limits[{at}]") for at, each in enumerate(self.limits)]
        return self.target.costs(layout) + costs, ranges

    def program(self, q: Floats) -> Program:
        """Return the problem for Newton's method, with factors on these q."""
        return Program(self.layout, self.loading, self.variables(q, signed=True), *self._terms)

    def collapsed(self, shape: Shape) -> bool:
        """Say whether members have shrunk to nothing."""
        return bool(collapsed_members(self.layout, row_norms(shape.spans), self.target.points).size)


class Found(NamedTuple):
    """Where a fit ended, and the walk if Newton's method took it there."""

    shape: Shape
    value: float
    gaining: bool
    walk: Interior | None = None


def by_newton(task: Task, search: Search) -> Found:
    """Walk from the best start, and from the others only if that fails."""
    exact = task.exact()
    starts = task.starts if exact is None or not exact.all() else [*task.starts, exact]
    failures = []
    for program, start in ranked_starts([task.program(each) for each in starts]):
        walk, gaining = search.walk(program, start)
        found = Found(walk.point.shape, walk.point.value, gaining, walk)
        if walk.feasible and not task.collapsed(found.shape):
            return found
        failures.append((walk.excess().clip(0).sum(), len(failures), found))
        if search.spent:
            break
    return min(failures)[2]


def by_squares(task: Task, search: Search, exact_first: bool) -> Found:
    """Descend, and go on by other means if that crawls or a change of sign would help."""
    misses = [each._bind(task.network, task.loading) for each in task.aims]

    def begun(q: Floats) -> tuple[Problem, Trial]:
        drawn = task.network.nodes - task.origin
        problem = Problem(task.network, drawn, task.loading, task.target, misses, task.variables(q))
        return problem, _first_trial(problem)

    exact = task.exact() if exact_first else None
    starts = task.starts if exact is None else [*task.starts, exact]
    problem, best = min(map(begun, starts), key=lambda pair: pair[1].value)
    best, gaining = search.descend(problem, best)

    def finished() -> bool:
        return search.spent or search.near_enough(best.shape) or search.error(best.value) <= EXACT

    if not finished() and not exact_first and (exact := task.exact()) is not None:
        other, trial = begun(exact)
        if trial.value < best.value:
            problem, (best, gaining) = other, search.descend(other, trial)
            search.history.append(search.error(best.value))
    if finished() or not (gaining or _would_cross(task, problem, best)):
        return Found(best.shape, best.value, gaining and search.spent)
    program, before = task.program(problem.variables.base), len(search.history)
    if len(program.variables.start) == len(best.theta) and (start := program.point(best.theta)):
        walk, going = search.walk(program, start, _SECOND_CHANCE)
        point = walk.point
        if point.value < best.value and not (walk.ran_away or task.collapsed(point.shape)):
            if going and gaining and not search.spent:
                walk, going = search.resume(walk)
            return Found(walk.point.shape, walk.point.value, going and gaining, walk)
        del search.history[before:]
    if gaining:
        best, gaining = search.descend(problem, best, patient=True)
    return Found(best.shape, best.value, gaining)


def _would_cross(task: Task, problem: Problem, best: Trial) -> bool:
    """Say whether a q has faded that its bounds would let pass through zero."""
    variables = task.variables(problem.variables.base, signed=True)
    sizes = task.layout.split(task.layout.sizes(best.shape))[2][:, 3]
    faded = (np.abs(best.shape.q) < _FADED * sizes) & (variables.owner >= 0)
    return bool((variables.lower[variables.owner[faded]] < 0).any())


def _first_trial(problem: Problem) -> Trial:
    best = best_scaled(problem.variables, problem.trial)
    if np.isnan(best.value):
        lost = np.flatnonzero(np.isnan(best.offsets).any(axis=1))
        raise InputError(
            f"The target surface has no value or no slope at {problem.network.name_nodes(lost)}, "
            "where the fit starts. Start from other force densities, or write it without roots.",
            nodes=lost,
        )
    return best
