"""Run either method step by step: when to stop, and what to tell of the progress."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from gridform.form.fit.descent import descend
from gridform.form.fit.interior import Interior
from gridform.form.fit.problem import Problem, Trial
from gridform.form.fit.program import Point, Program, Tangent
from gridform.form.fit.starts import best_scaled, lower_value
from gridform.form.fit.target import Target
from gridform.model.arrays import Floats, row_dots
from gridform.model.progress import Progress, ProgressCallback

_WINDOW = 30
# Shares of the model's size: a fit this near is exact, or too near to be called a failure.
EXACT = 1e-11
NEAR = 1e-5
# A net of so few members has crawled after so many steps, or passes for loads that follow.
_SMALL, _PATIENCE, _MOST_PASSES = 1500, 300, 3000


@dataclass(eq=False)
class Search:
    """The rules for stopping, and the error after each step so far."""

    unit: float
    tolerance: float
    max_steps: int
    target: Target
    enough: float
    progress: ProgressCallback
    history: list[float] = field(default_factory=list)
    _descent: tuple[Problem, Iterator[Trial], list[float]] = field(init=False)

    @property
    def spent(self) -> bool:
        """Whether no step is left."""
        return len(self.history) > self.max_steps

    def error(self, value: float) -> float:
        """Return the objective as a share of the model's size."""
        return float(np.sign(value) * np.sqrt(abs(value)) / self.unit)

    def near_enough(self, offsets: Floats) -> bool:
        """Say whether the root-mean-square distance is as small as was asked for."""
        squares = row_dots(offsets, offsets)[self.target.weights > 0]
        return bool(squares.size and np.sqrt(squares.mean()) <= self.enough)

    def descend(self, problem: Problem, start: Trial) -> tuple[Trial, bool]:
        """Return the best trial, and whether it was still gaining: out of steps, or crawling."""
        self._descent = problem, iter(descend(problem, start)), [self.error(start.value)]
        self.history = self.history or [self.error(start.value)]
        return self.descend_further(start, patient=problem.target.faceted)

    def descend_further(self, best: Trial, patient: bool = True) -> tuple[Trial, bool]:
        """Go on with the last descent. If ``patient``, crawling does not end it."""
        (problem, trials, own), small = self._descent, len(best.shape.q) <= _SMALL
        for best in trials:
            own.append(self.error(best.value))
            gain = 1 - own[-1] / own[-1 - _WINDOW] if len(own) > _WINDOW else 1.0
            self._record(own[-1], np.log(max(gain, self.tolerance)) / np.log(self.tolerance))
            if (
                gain <= self.tolerance
                or own[-1] <= EXACT
                or (self.enough and self.near_enough(best.offsets))
            ):
                break
            crawls = own[-1] < NEAR and gain < 0.5
            crawls |= small and (len(own) > _PATIENCE or problem.passes > _MOST_PASSES)
            if self.spent or (crawls and not patient):
                return best, True
        return best, False

    def walk(self, program: Program, start: Point, most: float = np.inf) -> tuple[Interior, bool]:
        """Return the walk of Newton's method, and whether it was still gaining."""
        walk = Interior(program, start, self.tolerance)
        self.history = self.history or [self.error(start.value)]
        return self.resume(walk, most)

    def resume(self, walk: Interior, most: float = np.inf) -> tuple[Interior, bool]:
        """Go on with a walk, for ``most`` steps."""
        first = walk.barrier.mu
        for count, point in enumerate(walk.steps(), 1):
            self._record(self.error(point.value), np.log10(first / walk.barrier.mu) / 10)
            if (
                self.enough
                and self.near_enough(self.target.offsets(point.shape.positions)[0])
                and walk.feasible
            ):
                break
            if self.spent or count >= most:
                return walk, True
        return walk, False

    def _record(self, error: float, done: float) -> None:
        self.history.append(error)
        done = min(max(float(done), len(self.history) / self.max_steps), 1.0)
        self.progress(Progress("Fitting", len(self.history) - 1, done, error))


def ranked_starts(programs: list[Program], by_value: bool) -> list[tuple[Program, Point]]:
    """Scale each start, and list them: the nearest to the limits first, then the least in value.

    Without a target, aims may gain from a q of any size, so ``by_value`` leaves it to the limits.
    """
    first = programs[0]

    def scaled(program: Program, most: int) -> Point:
        def evaluate(theta: Floats, near: Point | None) -> Point | None:
            return program.point(theta, near.shape if near else None)

        return best_scaled(program.variables, evaluate, better, most)

    def excess(point: Point) -> float:
        beyond = np.maximum(first.lower - point.rows, point.rows - first.upper)
        return float((beyond.clip(0) / units).sum())

    def better(trial: Point, best: Point) -> bool:
        if excess(trial) < 0.7 * excess(best):
            return True
        return by_value and excess(trial) <= 1.000001 * excess(best) and lower_value(trial, best)

    units: Floats | float = 1.0
    if first.ranges:
        units = Tangent(first, scaled(first, 0)).units
    starts = [(each, scaled(each, 8)) for each in programs]
    # Mirror images differ by rounding alone, which must not turn the given q over.
    return sorted(
        starts, key=lambda pair: [float(f"{each:.9g}") for each in (excess(pair[1]), pair[1].value)]
    )
