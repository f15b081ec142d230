"""A primal-dual interior-point method: when the barrier weakens, and when the walk has ended."""

from collections.abc import Iterator

import numpy as np

from gridform.form.fit.barrier import Barrier
from gridform.form.fit.program import Point, Program, Tangent, natural_units
from gridform.form.fit.stride import Strider
from gridform.model.arrays import Floats

MET = 1e-9
"""The share of a large change in its value by which a limit may be passed."""

_MOST_RAISES = 9
_WINDOW = 10
_FARTHEST = 1e7
# Where one moderate step still promises this share of the objective, there is no optimum.
_STEEP = 3e-3


class Interior:
    """The walk from one start. Every point of it is in equilibrium.

    Attributes:
        jammed: It ended where the slope still leads downhill, but no step does.
    """

    def __init__(self, program: Program, start: Point, tolerance: float) -> None:
        self.program, self._tolerance = program, tolerance
        variables, layout = program.variables, program.layout
        scales = variables.scales(layout.split(layout.sizes(start.shape))[2][:, 3])
        margin = np.minimum(0.01 * scales, (variables.upper - variables.lower) / 10)
        inside = start.theta.clip(variables.lower + margin, variables.upper - margin)
        for share in 0.1 ** np.arange(9):
            if point := program.point(start.theta + share * (inside - start.theta), start.shape):
                break
        self.point = start = point or program.point(inside) or start
        tangent, rows = Tangent(program, start), start.rows
        self._units = units = natural_units(program, tangent.units(), rows)
        whole = float(program.squares @ units**2 + (program.sums + program.absolutes) @ units)
        self._whole = whole or 1.0
        excess = (np.maximum(program.lower - rows, rows - program.upper) / units).clip(0, 1).max()
        worth = self._size() + self._whole * (1e-8 + 0.01 * excess**2)
        self.barrier = Barrier(program, start.theta, units, scales, worth)
        self._strider, self._raises, self.jammed = Strider(self.barrier, tangent), 0, False

    def excess(self) -> Floats:
        """Return how far each side of each limit is passed, beyond rounding, in its units."""
        rounding = 1e-15 * np.abs(self.program.layout.origin).max() / self.program.variables.span
        return self.barrier.excess(self.point.rows) - rounding

    @property
    def multipliers(self) -> Floats:
        """The multiplier of each side of each limit."""
        return self._strider.multipliers * (self._size() > 1e-22 * self._whole)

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
            if self.point is not before:
                yield self.point
            gains.append(gain)
            pressed, beyond = (
                barrier.pressed(self.point.rows) and not self.feasible,
                self.excess().clip(0),
            )
            passed.append(float(beyond.sum()) if pressed else np.inf)
            level = size + pressed * barrier.prices[: barrier.count] @ (beyond * barrier.units)
            stalled = len(gains) >= _WINDOW and sum(gains[-_WINDOW:]) < self._tolerance * level / 3
            settled = promise < 0.01 * gap or stalled
            if pressed and self._raises < _MOST_RAISES:
                # A limit that is passed only because the step curved comes back by itself.
                yields = self.point is before or barrier.pressed(before.rows + change)
                if (settled and yields) or passed[-1] > 0.9 * max(passed[-4:-1]):
                    barrier.raise_prices(10.0)
                    self._raises, gains, passed = self._raises + 1, [], [np.inf] * 3
            elif settled:
                fine = max(np.clip(1e-4 * self._tolerance, 1e-11, 1e-8) * level, least)
                if gap <= fine and (self.feasible or pressed or gap < 1e-6 * fine):
                    smooth = all(term.smooth for term in self.program.terms)
                    if smooth and self.feasible and size > 1e-12 * self._whole:
                        steep = max(_STEEP, 30 * self._tolerance)
                        self.jammed = self._strider.slope(self.point, size) > steep
                    return
                barrier.mu *= 0.1 if gap > 1e-3 * level else 0.02

    def _size(self) -> float:
        """The objective's size. A sum may hold any constant, so its units stand in for it."""
        program, rows = self.program, self.point.rows
        sums = program.sums @ self._units
        return float(program.squares @ rows**2 + program.absolutes @ np.abs(rows) + 0.1 * sums)
