"""A primal-dual interior-point method with damped Newton steps. Every trial is in equilibrium."""

from collections.abc import Iterator

import numpy as np

from gridform.form.fit.barrier import Barrier
from gridform.form.fit.newton import Curvature, NewtonSystem
from gridform.form.fit.program import Point, Program, Tangent
from gridform.model.arrays import Floats

MET = 1e-9
"""The share of a large change in its value by which a limit may be passed."""

_LEAST_DAMPING, _MOST_DAMPING = 1e-9, 1e12
_MOST_RAISES = 9
_WINDOW = 10
_FARTHEST = 1e7


class Interior:
    """The walk from one start. Once ``steps`` has ended by itself, ``point`` is the optimum."""

    def __init__(self, program: Program, start: Point, tolerance: float) -> None:
        self.program, self._tolerance, variables = program, tolerance, program.variables
        self._system = NewtonSystem(program)
        scales = variables.scales(program.layout.split(program.layout.sizes(start.shape))[2][:, 3])
        margin = np.minimum(0.01 * scales, (variables.upper - variables.lower) / 10)
        inside = start.theta.clip(variables.lower + margin, variables.upper - margin)
        self.point = start = program.point(inside, start.shape) or program.point(inside) or start
        self._tangent = Tangent(program, start)
        units, rows = self._tangent.units(), start.rows
        excess = np.maximum(program.lower - rows, rows - program.upper).clip(0)
        self._units = units = natural_units(program, units, rows)
        self._whole = float(program.squares @ units**2 + (program.sums + program.absolutes) @ units)
        self._whole = self._whole or 1.0
        worth = self._size(start) + self._whole * (
            1e-8 + 0.01 * min((excess / units).max(), 1) ** 2
        )
        self.barrier = Barrier(program, start.theta, units, scales, worth)
        self._damping, self._raises, self._worth = 1.0, 0, worth
        self._wait, self._yields = 0, True
        self._least = 1e-22 * self._whole
        self.multipliers = np.zeros(self.barrier.count)

    def excess(self) -> Floats:
        """Return how far each side of each limit is passed, beyond rounding, in its units."""
        layout, barrier = self.program.layout, self.barrier
        rounding = 1e-15 * np.abs(layout.origin).max() / self.program.variables.span
        return barrier.excess(self.point.rows) - rounding

    @property
    def feasible(self) -> bool:
        """Whether every limit is met."""
        return bool(self.excess().max(initial=0.0) <= MET)

    @property
    def ran_away(self) -> bool:
        """Whether the shape or the variables have left all proportion."""
        point, layout = self.point, self.program.layout
        size = max(layout.network.size, np.abs(layout.start.positions).max())
        factors = np.abs(point.theta[: self.program.variables.factors]).max(initial=0.0)
        return bool(np.abs(point.shape.positions).max() > 1e4 * size or factors > _FARTHEST)

    def steps(self) -> Iterator[Point]:
        """Yield the point after each step."""
        barrier, gains, passed = self.barrier, [], [np.inf] * 3
        while len(self.point.theta) and not self.ran_away:
            before, size = self.point, self._size(self.point)
            if size <= self._least and self.feasible:
                self.multipliers[:] = 0.0
                return
            gain, promise = self._step()
            gains.append(gain)
            if self.point is not before:
                yield self.point
            gap = barrier.mu * barrier.terms
            pressed = barrier.pressed(self.point.rows) and not self.feasible
            passed.append(float(self.excess().clip(0).sum()) if pressed else np.inf)
            level = size + pressed * barrier.prices[: barrier.count] @ (
                self.excess().clip(0) * barrier.units
            )
            stalled = len(gains) >= _WINDOW and sum(gains[-_WINDOW:]) < self._tolerance * level / 3
            settled = promise < 0.1 * gap or stalled or self.point is before
            if pressed and self._raises < _MOST_RAISES:
                if (settled and self._yields) or passed[-1] > 0.9 * max(passed[-4:-1]):
                    barrier.raise_prices(10.0)
                    self._raises, gains, passed = self._raises + 1, [], [np.inf] * 3
                continue
            if settled:
                fine = max(min(1e-4 * self._tolerance, 1e-8) * level, self._least)
                if gap <= fine and (self.feasible or pressed or gap < 1e-6 * fine):
                    return
                barrier.mu *= 0.1 if promise > 0.01 * gap or gap > 1e-3 * level else 0.02

    def _size(self, point: Point) -> float:
        """The objective's size. A sum may hold any constant, so its units stand in for it."""
        program, rows = self.program, point.rows
        sums = program.sums @ self._units
        return float(program.squares @ rows**2 + program.absolutes @ np.abs(rows) + 0.1 * sums)

    def _step(self) -> tuple[float, float]:
        """Move downhill if that can be done; return the gain, and what Newton's step promised."""
        program, barrier, point = self.program, self.barrier, self.point
        if self._tangent.point is not point:
            self._tangent = Tangent(program, point)
        tangent, rows, theta = self._tangent, point.rows, point.theta
        by_rows, by_theta = barrier.slopes(rows, theta)
        weights, diagonal, multipliers = barrier.bends(rows, theta)
        gradient = tangent.by_variables(tangent.by_state(by_rows))[0]
        # A q that nothing depends on stays as it is.
        gradient += by_theta * ((gradient != 0) | ~program.variables.idle)
        apart = tangent.by_variables(tangent.by_state(multipliers))[1]
        self._wait -= 1
        exact = self._wait <= 0
        curvature = Curvature(tangent, weights, multipliers, apart if exact else None)
        scales = program.variables.scales(program.layout.split(tangent.sizes)[2][:, 3])
        extent = max(float(np.ptp(point.shape.positions, axis=0).max()), program.variables.span)
        merit = barrier.merit(rows, theta)
        level = max(self._size(point) + barrier.mu * barrier.terms, 1e-13 * self._whole)
        while self._damping < _MOST_DAMPING:
            share = self._damping * level / len(theta)
            found = None
            if self._system.factor(curvature, diagonal + share / scales**2, share / extent**2):
                found = self._system.solve(gradient)
            if found is None and exact:
                exact, self._wait = False, 2
                curvature = Curvature(tangent, weights, multipliers, None)
                continue
            if found is None:
                self._damping *= 5
                continue
            step, moved = found
            change, promise = tangent.row_change(moved), -float(gradient @ step)
            self.multipliers = barrier.estimates(rows, change)[: barrier.count]
            self._yields = barrier.pressed(rows + change)
            if promise < 1e-14 * (abs(merit) + level):
                barrier.advance(rows, theta, change, step, 1.0)
                break
            # Heavy damping makes any promise small, so that says nothing of the optimum.
            damped = share * float(((step / scales) ** 2).sum()) / promise
            bend = float(moved @ curvature.bend(moved))
            length = min(barrier.room(theta, step), 2 / np.abs(step / scales).max())
            for _ in range(30):
                hoped = merit - barrier.merit(rows + length * change, theta + length * step)
                hoped -= 0.5 * length**2 * bend
                if hoped > 0.1 * length * promise:
                    break
                length *= 0.6
            trial, gain = self._try(length * step, length * change, weights, merit, hoped)
            if trial is not None and gain > max(0.01 * hoped, 0.0):
                barrier.advance(rows, theta, change, step, length)
                factor = 0.2 if gain > 0.75 * hoped else 0.6 if gain > 0.4 * hoped else 2.0
                if length < 0.2:
                    factor = max(factor, 2.0, 0.02 / damped)
                elif length < 0.6:
                    factor = max(factor, 1.0)
                self.point, self._damping = trial, max(self._damping * factor, _LEAST_DAMPING)
                return gain, promise * (30 if damped > 0.5 else 1)
            self._damping *= max(5, 0.02 / damped)
        self._damping = min(self._damping, 1.0)
        return 0.0, 0.0

    def _try(
        self, step: Floats, change: Floats, weights: Floats, merit: float, hoped: float
    ) -> tuple[Point | None, float]:
        """Take a step, bent back with the same factor where the rows curve away from it."""
        point, tangent, barrier = self.point, self._tangent, self.barrier
        best, most, bent, expected = None, -np.inf, step, change
        variables = self.program.variables
        low, high = (
            point.theta + 0.999 * (end - point.theta) for end in (variables.lower, variables.upper)
        )
        for last in (False, False, True):
            theta = (point.theta + bent).clip(low, high)
            if (barrier.box.slacks(theta) <= 0).any():
                break
            if (trial := self.program.point(theta, point.shape)) is None:
                break
            if not (gain := merit - barrier.merit(trial.rows, theta)) > most:
                break
            best, most = trial, gain
            if gain > 0.6 * hoped or last:
                break
            pulls = tangent.by_state(weights * (trial.rows - point.rows - expected))
            if (found := self._system.solve(tangent.by_variables(pulls)[0])) is None:
                break
            bent, expected = step + found[0], change + tangent.row_change(found[1])
        return best, most


def natural_units(program: Program, units: Floats, rows: Floats) -> Floats:
    """Return a large change of each row, given one from its slopes, which may be level there."""
    units = units.copy()
    for span in program.spans:
        bounds = np.abs(np.append(program.lower[span], program.upper[span]))
        typical = (
            units[span].mean()
            or np.abs(rows[span]).mean()
            or bounds[bounds < np.inf].max(initial=0)
        )
        units[span] = np.maximum(units[span], 0.1 * typical or 1.0)
    return units
