"""A primal-dual interior-point method: when the barrier weakens, and when the walk has ended."""

from collections.abc import Iterator

import numpy as np

from gridform.form.fit.barrier import Barrier
from gridform.form.fit.newton import NewtonSystem
from gridform.form.fit.optimality import AT_BOUND, Optimality, examine
from gridform.form.fit.program import Point, Program, Tangent
from gridform.form.fit.stride import Strider
from gridform.model.arrays import Floats

MET = 1e-9
"""The share of a large change in its value by which a limit may be passed."""

_MOST_RAISES, _MOST_REOPENINGS = 9, 2
_WINDOW = 10
_EXACT = 1e-12
_FAR_BEYOND = 0.05
_FARTHEST = 1e7
# Where one moderate step still promises this share of the objective, there is no optimum.
_STEEP = 3e-3
# Where it promises less than this, the multipliers are right to about 0.3 %.
_LEVEL = 1e-6


class Interior:
    """The walk from one start. Every point of it is in equilibrium.

    Attributes:
        jammed: It ended where the slope still leads downhill, but no step does.
        was_feasible: Some point of it met every limit.
    """

    def __init__(self, program: Program, start: Point, tolerance: float) -> None:
        self.program, self._tolerance = program, tolerance
        variables, layout = program.variables, program.layout
        scales = variables.scales(layout.split(layout.sizes(start.shape))[2][:, 3], start.theta)
        margin = np.minimum(0.01 * scales, (variables.upper - variables.lower) / 10)
        inside = start.theta.clip(variables.lower + margin, variables.upper - margin)
        for share in 0.1 ** np.arange(9):
            if point := program.point(start.theta + share * (inside - start.theta), start.shape):
                break
        self.point = start = point or program.point(inside) or start
        tangent, rows = Tangent(program, start), start.rows
        self._units = self._first_units = units = tangent.units
        self._whole = self._large_change(units)
        excess = (np.maximum(program.lower - rows, rows - program.upper) / units).clip(0, 1).max()
        worth = self._size() + self._whole * (1e-8 + 0.01 * excess**2)
        self.barrier = Barrier(program, start.theta, units, scales, worth)
        self._system = NewtonSystem(program)
        self._examined: tuple[Point, Optimality] | None = None
        self._strider = Strider(self.barrier, tangent, self._system)
        self._raises, self._reopenings, self.jammed = 0, 0, False
        self.start, self.was_feasible = start, self.feasible

    def excess(self) -> Floats:
        """Return how far each side of each limit is passed, beyond rounding, in its units."""
        rounding = 1e-15 * np.abs(self.program.layout.origin).max() / self.program.variables.span
        return self.barrier.excess(self.point.rows) - rounding

    def optimality(self) -> Optimality:
        """Return the active limits and their multipliers, and how steep the objective still is."""
        if self._examined is None or self._examined[0] is not self.point:
            if self._size() <= 1e-22 * self._whole or not len(self.point.theta):
                active = self.excess() > -AT_BOUND
                return Optimality(active, np.zeros(len(active)), 0.0)
            tangent = self._strider.tangent(self.point)
            whole = self._large_change(tangent.units)
            found = examine(self.barrier, tangent, self._system, self._size(), whole)
            self._examined = self.point, found
        return self._examined[1]

    @property
    def feasible(self) -> bool:
        """Whether every limit is met."""
        return bool(self.excess().max(initial=0.0) <= MET)

    @property
    def ran_away(self) -> bool:
        """Whether the shape or the variables have left all proportion."""
        point, layout = self.point, self.program.layout
        size = max(layout.network.size, np.abs(layout.start.positions).max())
        grown = np.abs(point.theta) > _FARTHEST * np.maximum(self.barrier.scales, 1.0)
        grown &= self.program.variables.endless(point.theta)
        return bool(np.abs(point.shape.positions).max() > 1e4 * size or grown.any())

    def steps(self) -> Iterator[Point]:
        """Yield the point after each step, until it is the optimum."""
        barrier, least = self.barrier, 1e-22 * self._whole
        gains: list[float] = []
        passed = [np.inf] * 3
        while len(self.point.theta) and not self.ran_away:
            before, size, gap = self.point, self._size(), barrier.mu * barrier.terms
            if size <= least and self.feasible:
                return
            self.point, gain, promise, change = self._strider.step(
                before, max(size + gap, 1e-13 * self._whole)
            )
            if self._flees(before, change):
                self.point, gains, passed = before, [], [np.inf] * 3
                self._raise_prices()
                continue
            if self.point is not before:
                self.was_feasible |= self.feasible
                yield self.point
            gains.append(gain)
            pressed, beyond = (
                barrier.pressed(self.point.rows) and not self.feasible,
                self.excess().clip(0),
            )
            passed.append(float(beyond.sum()) if pressed else np.inf)
            level = size + pressed * barrier.prices[: barrier.count] @ (beyond * barrier.units)
            # What is all but exact must go on gaining fast, or it would crawl on for nothing.
            enough = 0.5 if level < _EXACT * self._whole else self._tolerance / 3
            stalled = len(gains) >= _WINDOW and sum(gains[-_WINDOW:]) < enough * level
            settled = promise < 0.01 * gap or stalled
            if pressed and self._raises < _MOST_RAISES:
                # A limit that is passed only because the step curved comes back by itself.
                yields = self.point is before or barrier.pressed(before.rows + change)
                if (settled and yields) or passed[-1] > 0.9 * max(passed[-4:-1]):
                    self._raise_prices()
                    gains, passed = [], [np.inf] * 3
            elif settled:
                fine = max(np.clip(1e-4 * self._tolerance, 1e-11, 1e-8) * level, least)
                if gap > fine or not (self.feasible or pressed or gap < 1e-6 * fine):
                    barrier.mu *= 0.1 if gap > 1e-3 * level else 0.02
                    self._renew_units()
                elif self._reopens():
                    gains = []
                else:
                    return

    def _reopens(self) -> bool:
        """Strengthen the barrier again if the slope leads on: a weak one allows only tiny steps."""
        smooth, size = all(term.smooth for term in self.program.terms), self._size()
        if not (smooth and self.feasible and size > _EXACT * self._whole):
            return False
        slope, barrier = self.optimality().slope, self.barrier
        steep = slope > max(_STEEP, 30 * self._tolerance)
        if self._reopenings < _MOST_REOPENINGS and barrier.count and slope > _LEVEL:
            barrier.mu = min(100 * slope, 0.01) * size / barrier.terms
            self._reopenings += 1
            return True
        self.jammed = steep
        return False

    def _renew_units(self) -> None:
        """Judge by the sizes that things have now: the start may have been out of all scale."""
        barrier, first = self.barrier, self._first_units
        self._units = self._strider.tangent(self.point).units.clip(1e-6 * first)
        barrier.units = self._units.clip(1e-3 * first, first)[barrier.rows[: barrier.count]]
        if not self._raises:
            barrier.ease_prices(self._size())

    def _flees(self, before: Point, change: Floats) -> bool:
        """Say whether the last step meant to pass the limits further, because that pays.

        An aim may gain without end where a limit's excess levels off, as the thrust of an arch
        does while it flattens. No price brings the walk back from far out there.
        """
        barrier, rows = self.barrier, before.rows
        if self._raises >= _MOST_RAISES or not self.program.sums.any():
            return False
        if self.excess().max(initial=0.0) < _FAR_BEYOND:
            return False
        was, now, meant = (
            barrier.excess(each).clip(0).sum() for each in (rows, self.point.rows, rows + change)
        )
        return bool(min(now, meant) > was and self.point.value < before.value)

    def _raise_prices(self) -> None:
        self.barrier.raise_prices(10.0)
        self._raises += 1

    def _large_change(self, units: Floats) -> float:
        program = self.program
        return float(program.squares @ units**2 + (program.sums + program.absolutes) @ units) or 1.0

    def _size(self) -> float:
        """The objective's size. A sum may hold any constant, so its units stand in for it."""
        program, rows = self.program, self.point.rows
        sums = program.sums @ self._units
        return float(program.squares @ rows**2 + program.absolutes @ np.abs(rows) + 0.1 * sums)
