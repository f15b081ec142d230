"""One damped Newton step on the barrier's merit, with a search along it."""

from functools import cache
from typing import NamedTuple

import numpy as np

from gridform.form.fit.barrier import Barrier
from gridform.form.fit.newton import Curvature, NewtonSystem
from gridform.form.fit.program import Point, Tangent
from gridform.model.arrays import Floats

_LEAST_DAMPING, _MOST_DAMPING = 1e-9, 1e12
_TRIES = 3
# After a Gauss-Newton step gains this poor a share of its hope, so many steps do without it.
_POOR, _EXACT_STEPS = 0.25, 10
_GROWTH = 3.0
# The first steps are Gauss-Newton's: a start is seldom convex, and its multipliers mean little.
_FIRST_STEPS = 5


class Stride(NamedTuple):
    """Where a step led, and what it gained and promised.

    ``change`` is what Newton's whole step would do to the rows.
    """

    point: Point
    gain: float
    promise: float
    change: Floats


class Strider:
    """Takes steps, and keeps the damping between them. ``level`` is the objective's size."""

    _weights: Floats
    _diagonal: Floats
    _gradient: Floats
    _scales: Floats
    _share: float

    def __init__(self, barrier: Barrier, tangent: Tangent, system: NewtonSystem) -> None:
        self._barrier, self._tangent, self._program = barrier, tangent, tangent.program
        self._system, self._damping, self._wait = system, 1.0, _FIRST_STEPS + 1
        self._exact_for = 0

    def step(self, point: Point, level: float) -> Stride:
        """Move downhill if that can be done."""
        barrier, rows, theta = self._barrier, point.rows, point.theta
        multipliers = self._linearise(point, level)
        tangent, merit, self._wait = self._tangent, barrier.merit(rows, theta), self._wait - 1
        self._exact_for -= 1

        @cache
        def model(exact: bool) -> Curvature:
            apart = tangent.by_variables(tangent.by_state(multipliers))[1] if exact else None
            return Curvature(tangent, self._weights, multipliers, apart)

        change, growth, retried = 0 * rows, _GROWTH, False
        while self._damping < _MOST_DAMPING:
            curvature = model(exact := self._wait <= 0)
            if (found := self._newton(curvature, self._damping)) is None:
                if exact and self._exact_for <= 0:
                    # Where the problem is not convex, Gauss-Newton goes further than damping would.
                    self._wait = 2
                else:
                    self._damping *= growth
                    growth *= 2
                continue
            step, moved = found
            change, promise = tangent.row_change(moved), -float(self._gradient @ step)
            if promise < 1e-14 * (abs(merit) + level):
                barrier.advance(rows, theta, change, step)
                break
            damped = self._damping * self._share * ((step / self._scales) ** 2).sum() / promise
            damped = max(damped, 1e-12)
            bend = float(moved @ curvature.bend(moved))
            length = min(barrier.room(theta, step), 2 / np.abs(step / self._scales).max())
            for _ in range(30):
                hoped = merit - barrier.merit(rows + length * change, theta + length * step)
                hoped -= 0.5 * length**2 * bend
                if hoped > 0.1 * length * promise:
                    break
                length *= 0.6
            if length < 0.2 and not retried:
                # The multipliers were off. Solving again with better ones is cheaper than a step.
                barrier.advance(rows, theta, change, step)
                self._weights, self._diagonal, multipliers = barrier.bends(rows, theta)
                retried = True
                model.cache_clear()
                continue
            trial, gain = self._try(length * step, length * change, merit, hoped)
            if not exact and gain < _POOR * hoped:
                # It lacks curvature that matters, and would crawl or come to rest on a saddle.
                self._wait, self._exact_for = 0, _EXACT_STEPS
            if trial is not None and gain > max(0.01 * hoped, 0.0):
                # The multipliers take the whole step, so that limits that cut it short grow firm.
                barrier.advance(rows, theta, change, step)
                factor = 0.2 if gain > 0.75 * hoped else 0.6 if gain > 0.4 * hoped else 2.0
                if growth > _GROWTH:
                    factor = max(factor, 0.5)
                if length < 0.6:
                    factor = max(factor, 1.0)
                self._damping = float(np.clip(self._damping * factor, _LEAST_DAMPING, 1e10))
                # Heavy damping makes any promise small, so that says little of the optimum.
                return Stride(trial, gain, promise * (30 if damped > 0.5 else 1), change)
            self._damping *= max(5, 0.02 / damped)
        self._damping = min(self._damping, 1.0)
        return Stride(point, 0.0, 0.0, change)

    def tangent(self, point: Point) -> Tangent:
        """Return the derivatives at a point. The last are kept."""
        if self._tangent.point is not point:
            self._tangent = Tangent(self._program, point)
        return self._tangent

    def _linearise(self, point: Point, level: float) -> Floats:
        program, barrier = self._program, self._barrier
        tangent, variables = self.tangent(point), program.variables
        by_rows, by_theta = barrier.slopes(point.rows, point.theta)
        self._weights, self._diagonal, multipliers = barrier.bends(point.rows, point.theta)
        gradient = tangent.by_variables(tangent.by_state(by_rows))[0]
        # A q that nothing depends on stays as it is.
        self._gradient = gradient + by_theta * ((gradient != 0) | ~variables.idle)
        self._scales, self._share = tangent.scales, level / len(point.theta)
        return multipliers

    def _newton(self, curvature: Curvature, damping: float) -> tuple[Floats, Floats] | None:
        share = damping * self._share
        diagonal = self._diagonal + share / self._scales**2
        if not self._system.factor(curvature, diagonal, share / self._tangent.extent**2):
            return None
        return self._system.solve(self._gradient)

    def _try(
        self, step: Floats, change: Floats, merit: float, hoped: float
    ) -> tuple[Point | None, float]:
        """Take a step, bent back with the same factor where the rows curve away from it."""
        tangent, barrier, box = self._tangent, self._barrier, self._barrier.box
        point, best, most, bent, expected = tangent.point, None, -np.inf, step, change
        low, high = (point.theta + 0.999 * (end - point.theta) for end in (box.lower, box.upper))
        for left in reversed(range(_TRIES)):
            theta = (point.theta + bent).clip(low, high)
            if (box.slacks(theta) <= 0).any():
                break
            if (trial := self._program.point(theta, point.shape)) is None:
                break
            if not (gain := merit - barrier.merit(trial.rows, theta)) > most:
                break
            best, most = trial, gain
            if gain > 0.6 * hoped or not left:
                break
            pulls = tangent.by_state(self._weights * (trial.rows - point.rows - expected))
            if (found := self._system.solve(tangent.by_variables(pulls)[0])) is None:
                break
            bent, expected = step + found[0], change + tangent.row_change(found[1])
        return best, most
