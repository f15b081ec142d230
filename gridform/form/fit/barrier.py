"""Limits, absolute values and bounds on the variables, smoothed by a barrier of strength μ.

Each side of a limit is a hinge, ν max(0, g), and so is |c| = 2 max(0, c) − c. A hinge becomes the
least of ν t − μ log t − μ log s over t − s = g, which has a closed form and a value for every g.
So a start need not meet the limits, and one that cannot be met leaves its own g above zero.
"""

import numpy as np

from gridform.form.fit.program import Program
from gridform.form.inverse.bounds import Box, longest_step
from gridform.model.arrays import Floats

# How far a multiplier may stray from the value that its slack implies.
_STRAY = 1e3


class Barrier:
    """The smoothed objective as a function of rows and variables, with the hinges' multipliers.

    ``units`` and ``scales`` are large changes of the rows and of the variables; ``worth`` is one
    of the objective.
    """

    def __init__(
        self, program: Program, theta: Floats, units: Floats, scales: Floats, worth: float
    ) -> None:
        self._program, self._start, self.scales = program, theta, scales
        limits, sized = Box(program.lower, program.upper), np.flatnonzero(program.absolutes)
        self.count = len(limits)
        self.rows = np.append(limits.variables, sized)
        self.signs = np.append(-limits.signs, np.ones(len(sized)))
        self._offsets = np.append(limits.limits, np.zeros(len(sized)))
        self.units, self._sums = units[limits.variables], program.sums - program.absolutes
        self.box = Box(program.variables.lower, program.variables.upper)
        self.terms = len(self.rows) + len(self.box) + len(theta) or 1
        self.mu = 0.1 * worth / self.terms
        self.prices = np.append(100 * self.mu / self.units, 2 * program.absolutes[sized])
        self._duals: tuple[Floats, Floats, Floats] | None = None

    def excess(self, rows: Floats) -> Floats:
        """Return how far each side of a limit is passed, in its units; negative inside."""
        return self.beyond(rows)[: self.count] / self.units

    def pressed(self, rows: Floats) -> bool:
        """Say whether a limit gives way because its price is too low."""
        excess = (self.beyond(rows) * self.prices)[: self.count]
        return bool((excess > 5 * self.mu).any())

    def raise_prices(self, factor: float) -> None:
        """Make passing a limit dearer."""
        self.prices[: self.count] *= factor
        self.mu *= np.sqrt(factor)
        self._duals = None

    def ease_prices(self, worth: float) -> None:
        """Lower prices that are far above need. They allow only tiny steps along a curved limit."""
        if not self.count or self._duals is None:
            return
        limits, pushes = slice(self.count), self._duals[0]
        rows, prices = self.rows[limits], self.prices[limits]
        net = np.abs(np.bincount(rows, (self.signs * pushes)[limits]))[rows]
        ample = 100 * max((net * self.units).max(), worth / self.terms) / self.units
        if (prices > 10 * ample).all():
            self.prices[limits], self._duals = ample, None

    def merit(self, rows: Floats, theta: Floats) -> float:
        """Return the smoothed objective."""
        inside, outside = self._slacks(rows)
        if ((room := self.box.slacks(theta)) <= 0).any():
            return np.inf
        logs = np.log(inside * outside).sum() + np.log(room).sum()
        # The barrier alone would drive a variable that matters to nothing away without end.
        leash = np.hypot(1, (theta - self._start) / self.scales).sum()
        smooth = self._program.squares @ rows**2 + self._sums @ rows
        return float(smooth + self.prices @ outside + self.mu * (leash - logs))

    def slopes(self, rows: Floats, theta: Floats) -> tuple[Floats, Floats]:
        """Return the merit's derivatives by the rows and by the variables."""
        away = (theta - self._start) / self.scales
        leash = away / np.hypot(1, away) / self.scales
        by_theta = self.mu * (leash - self.box.push(1 / self.box.slacks(theta)))
        return self.by_rows(rows, self.mu / self._slacks(rows)[0]), by_theta

    def bends(self, rows: Floats, theta: Floats) -> tuple[Floats, Floats, Floats]:
        """Return primal-dual second derivatives by rows and variables, and rows' multipliers."""
        slacks = (*self._slacks(rows), self.box.slacks(theta))
        implied = [self.mu / each for each in slacks]
        pushes, spare, holds = (
            dual.clip(each / _STRAY, each * _STRAY)
            for dual, each in zip(self._duals or implied, implied, strict=True)
        )
        self._duals = pushes, spare, holds
        self._firmness = 1 / (slacks[0] / pushes + slacks[1] / spare)
        weights = 2 * self._program.squares + np.bincount(self.rows, self._firmness, len(rows))
        leash = self.mu / np.hypot(1, (theta - self._start) / self.scales) / self.scales**2
        diagonal = self.box.total(holds / slacks[2]) + leash
        return weights, diagonal, self.by_rows(rows, np.minimum(pushes, self.prices))

    def room(self, theta: Floats, step: Floats) -> float:
        """Return the share of a step that keeps the variables inside their bounds."""
        return min(1.0, 0.99 * longest_step(self.box.slacks(theta), self.box.change(step)))

    def advance(self, rows: Floats, theta: Floats, change: Floats, step: Floats) -> None:
        """Move the multipliers by Newton's step."""
        assert self._duals is not None
        slacks, push = self.box.slacks(theta), self._firmness * self.signs * change[self.rows]
        inside, outside = self._slacks(rows)
        holds = (self.mu - self._duals[2] * self.box.change(step)) / slacks
        aims = self.mu / inside + push, self.mu / outside - push, holds
        pushes, spare, holds = (
            np.maximum(aim, 0.01 * now) for now, aim in zip(self._duals, aims, strict=True)
        )
        self._duals = pushes, spare, holds

    def by_rows(self, rows: Floats, pushes: Floats) -> Floats:
        """Return the objective's derivative by the rows, with these multipliers on the hinges."""
        hinges = np.bincount(self.rows, self.signs * pushes, len(rows))
        return 2 * self._program.squares * rows + self._sums + hinges

    def beyond(self, rows: Floats) -> Floats:
        """Return each hinge's g."""
        return self.signs * (rows[self.rows] - self._offsets)

    def _slacks(self, rows: Floats) -> tuple[Floats, Floats]:
        """Return s and t, each without cancellation."""
        excess, width = self.beyond(rows), self.mu / self.prices
        large = np.hypot(width, excess / 2) + np.abs(excess) / 2
        small, beyond = width * (width / large), excess > 0
        return width + np.where(beyond, small, large), width + np.where(beyond, large, small)
