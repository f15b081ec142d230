"""Which method a fit uses, and from which start.

Sums of squares go to the Levenberg-Marquardt steps of ``descent``, which are cheap but keep the
sign of each q. Newton's method in ``interior`` takes everything else, and takes over from them
where they crawl or a q wants to pass through zero.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from gridform.errors import ConvergenceError, GridformError, InputError
from gridform.form.fit.custom import Limit
from gridform.form.fit.interior import Interior
from gridform.form.fit.problem import Problem, Trial
from gridform.form.fit.program import Point, Program
from gridform.form.fit.search import EXACT, Search, ranked_starts
from gridform.form.fit.shape import Shape, equilibrate
from gridform.form.fit.starts import RUNAWAY, best_scaled, holding, regular
from gridform.form.fit.target import Target
from gridform.form.fit.terms import Cost, Layout, Range
from gridform.form.fit.variables import Variables
from gridform.form.fit.verdict import collapsed_members
from gridform.form.laplacian import incidence
from gridform.geometry.loading import Loading
from gridform.model.advice import term
from gridform.model.arrays import Floats, Mask, row_norms
from gridform.model.equilibrium import Equilibrium
from gridform.model.loads import Loads
from gridform.model.network import Network

# A q has faded if it is this share of its neighbours'.
_FADED = 1e-2
# Newton's method gets so many steps to better a result that is already sound.
_SECOND_CHANCE = 200


@dataclass(eq=False)
class Task:
    """A fit's checked arguments."""

    network: Network
    origin: Floats
    moving: Mask
    loading: Loading
    target: Target
    aims: list[Any]
    limits: list[Limit]
    variables: Callable[..., Variables]
    starts: list[Floats]
    loads: Loads
    bounds: tuple[Floats, Floats]

    @property
    def either(self) -> Mask:
        """Marks the members whose q may have either sign."""
        return (self.bounds[0] < 0) & (self.bounds[1] > 0)

    @cached_property
    def held(self) -> Equilibrium | None:
        """The target points in equilibrium, if every node has one and any q hold them."""
        points, variables = self.target.points, self.variables(self.starts[0])
        if (
            points is None
            or np.isnan(points[self.moving]).any()
            or variables.factors > variables.singles
        ):
            return None
        nodes = np.where(self.moving, points + self.origin, self.network.nodes)
        moves = (nodes - self.network.nodes).ravel()[variables.coordinates]
        if (np.abs(moves) > variables.upper[variables.moves]).any():
            return None
        return holding(self.network.with_nodes(nodes), self.loads, self.starts[0], self.bounds)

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
            aim._cost(layout, f"{term(type(aim).__name__)} at aims[{at}]")
            for at, aim in enumerate(self.aims)
        ]
        ranges = [each._range(layout, f"limits[{at}]") for at, each in enumerate(self.limits)]
        return self.target.costs(layout) + costs, ranges

    def program(self, q: Floats, **changes: Any) -> Program:
        """Return the problem for Newton's method, with factors on these q."""
        return Program(
            self.layout, self.loading, self.variables(q, signed=True, **changes), *self._terms
        )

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
    starts = task.starts + [q for q in regular(task.held if task.either.any() else None) if q.all()]
    failures: list[Found] = []

    ranked = partial(ranked_starts, by_value=bool(task.target.weights.any()))

    def attempts() -> Iterator[tuple[Program, Point]]:
        yield from ranked([task.program(each) for each in starts])
        if failures[0].walk and failures[0].walk.jammed and task.either.any():
            # A function of abs(q) has its kink where q changes sign, and none on one side of it.
            lower, upper = task.bounds
            ends = (
                np.where(starts[0] > 0, lower.clip(0), lower),
                np.where(starts[0] < 0, upper.clip(max=0), upper),
            )
            yield from ranked([task.program(starts[0], bounds=ends)])
        elif len(task.starts) == 1 and task.either.any():
            # No walk turns a whole net over: on the way every q would be zero.
            with suppress(GridformError):
                yield from ranked(
                    [task.program(np.where(task.either, -starts[0], starts[0]).clip(*task.bounds))]
                )

    for program, start in attempts():
        walk, gaining = search.walk(program, start)
        found = Found(walk.point.shape, walk.point.value, gaining, walk)
        if walk.feasible and not walk.jammed and not task.collapsed(found.shape):
            return found
        failures.append(found)
        if search.spent:
            break
    return failures[0]


def by_squares(task: Task, search: Search, exact_first: bool) -> Found:
    """Descend, and go on by other means if that crawls or a change of sign would help."""
    misses = [each._bind(task.network, task.loading) for each in task.aims]

    def begun(q: Floats) -> tuple[Problem, Trial]:
        drawn = task.network.nodes - task.origin
        problem = Problem(task.network, drawn, task.loading, task.target, misses, task.variables(q))
        return problem, _first_trial(problem)

    def exact_starts() -> Iterator[tuple[Problem, Trial]]:
        # Only a start of mixed signs can reach a target that needs both cables and struts.
        with suppress(GridformError):
            yield from map(begun, regular(task.held if task.either.any() else None))

    def finished() -> bool:
        return search.spent or search.near_enough(best.offsets) or search.error(best.value) <= EXACT

    choices = [*map(begun, task.starts), *(exact_starts() if exact_first else ())]
    problem, best = min(choices, key=lambda pair: pair[1].value)
    best, gaining = search.descend(problem, best)
    for other, trial in () if finished() or exact_first else exact_starts():
        if trial.value < best.value:
            search.history.append(search.error(trial.value))
            problem, (best, gaining) = other, search.descend(other, trial)
    if finished():
        return Found(best.shape, best.value, gaining and search.spent)
    failed = gaining or task.collapsed(best.shape)
    if failed and not task.aims and (held := task.held) is not None:
        # Members without force may leave a support free to slide, so that no solve finds this form.
        positions = held.nodes - task.origin
        spans = incidence(task.network) @ positions
        search.history.append(0.0)
        shape = replace(best.shape, q=held.q, positions=positions, spans=spans, loads=held.loads)
        return Found(shape, 0.0, False)
    further = gaining or _would_cross(task, problem, best)
    if further and (found := _bettered(task, search, problem, best, gaining)):
        return found
    if gaining and not task.collapsed(best.shape):
        best, gaining = search.descend_further(best)
    return Found(best.shape, best.value, gaining)


def _bettered(
    task: Task, search: Search, problem: Problem, best: Trial, gaining: bool
) -> Found | None:
    """Go on by Newton's method; return None if that gives nothing sound and better."""
    program, before = task.program(problem.variables.base), len(search.history)
    same = len(program.variables.start) == len(best.theta)
    if same and (start := program.point(best.theta, best.shape)):
        walk, going = search.walk(program, start, _SECOND_CHANCE)
        if walk.point.value < best.value and not (
            walk.ran_away or task.collapsed(walk.point.shape)
        ):
            if going and not search.spent:
                walk, going = search.resume(walk)
            if gaining or not (
                going or walk.jammed or walk.ran_away or task.collapsed(walk.point.shape)
            ):
                return Found(walk.point.shape, walk.point.value, going, walk)
    del search.history[before:]
    return None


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
