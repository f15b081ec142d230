"""Shapes near the drawing that can be held.

They minimise ‖q − near‖² + ‖movement / give‖². As ``give`` falls, the movement first falls with
its square, while q drops what the true shape would not hold. It then rests on a plateau, where it
only undoes the errors of the drawing, and q is that of the true shape. Below that q bends to suit
those errors, and the movement is the least of all.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from gridform.errors import GridformError
from gridform.form.inverse import choice
from gridform.form.inverse.interior import Report
from gridform.form.inverse.linearised import Linearised
from gridform.form.inverse.request import Request
from gridform.form.inverse.statics import Statics, rms
from gridform.model.arrays import Floats, row_norms

_GIVES = 0.1 / 2.5 ** np.arange(19)
_PLATEAU = 0.8
# A movement above this share of a member is no error of drawing.
_ROUGH = 2e-3
_MOST_CORRECTIONS = 30
_LEVELLING_ROUNDS = 20
_MOST_LEVELLING = 5


@dataclass(frozen=True, eq=False)
class Moved:
    """A movement of the nodes, (n, 3), with its force densities and the weight that gave them."""

    movement: Floats
    q: Floats
    give: float

    @property
    def reach(self) -> float:
        """The farthest that a node moves."""
        return float(row_norms(self.movement).max())


class Mover:
    """Seeks shapes whose q is near ``near``, moving the coordinates that have ``freedom``."""

    def __init__(self, request: Request, near: Floats, freedom: Floats, report: Report) -> None:
        self._request, self._near, self._freedom, self._report = request, near, freedom, report
        self._drawn = request.statics(near=near)

    def shapes(self) -> Iterator[Moved]:
        """Yield the shape on the plateau, if there is one, and then that of least movement."""
        for estimate in self._estimates():
            if (found := self._settled(estimate)) is not None:
                yield found

    def levelled(self, found: Moved, goal: float) -> Moved:
        """Try to share the movement out until no node exceeds ``goal``, by Lawson's reweighting."""
        now, weights = found, np.ones(len(found.movement))
        if not goal < found.reach < _MOST_LEVELLING * goal:
            return found
        with suppress(GridformError):
            for _ in range(_LEVELLING_ROUNDS):
                weights *= row_norms(now.movement) / now.reach
                weights = np.maximum(weights / weights.max(), 1e-4)
                freedom = self._freedom / np.sqrt(weights)[:, None]
                now = self._step(now, now.q, freedom)
                if now.reach <= 0.999 * goal:
                    return self._balanced(now, freedom) or found
                # The weighted mean square is a lower bound on the square of the least reach.
                if weights @ row_norms(now.movement) ** 2 > goal**2 * weights.sum():
                    break
        return found

    def _estimates(self) -> Iterator[Moved]:
        """Lower ``give`` with the equations of the drawing, so that no step can stray from it."""
        drawn, rest = self._drawn, np.zeros(self._freedom.shape)
        q, before, waiting = self._first_q(), np.inf, True
        for give in _GIVES:
            linear = Linearised(drawn, self._request.loading, q, self._freedom, give)
            q, movement = linear.nearest(self._near, rest, self._report)
            if not (growth := self._growth(q)):
                return
            q, movement = self._grown(q, growth), growth * movement
            size = float(np.linalg.norm(movement)) / drawn.typical
            level, before = size >= _PLATEAU * before, size
            forces = q[drawn.acting]
            change = max(np.linalg.norm(forces), np.linalg.norm((q - self._near)[drawn.acting]))
            if level and (not size or size * rms(forces) >= 5 * give * change):
                break
            if level and waiting and size < _ROUGH * np.sqrt(len(movement)):
                waiting = False
                yield Moved(movement, q, give)
        yield Moved(movement, q, give)

    def _first_q(self) -> Floats:
        """Return a q to linearise about: one that leaves a small imbalance."""
        drawn = self._drawn
        rows, near = len(drawn.equations.rhs), drawn.scaled(self._near)
        equations = drawn.equations.widened(_GIVES[1] * sp.eye_array(rows))
        reference = np.concatenate([near, np.zeros(rows)])
        x = choice.approach(equations, drawn.box.widened(rows), reference, self._report)
        q = drawn.densities(x[: len(near)])
        return self._grown(q, self._growth(q) or 1.0)

    def _growth(self, q: Floats) -> float:
        """Return the factor that undoes the shrinking of a prestress, or 0 if none is left."""
        drawn = self._drawn
        if not drawn.may_rest:
            return 1.0
        x, near, box = drawn.scaled(q), drawn.scaled(self._near), drawn.box
        if not x @ near > 1e-9 * (near @ near):
            return 0.0
        used = x != 0
        room = np.where(x > 0, box.upper, box.lower)[used] / x[used]
        return float(min(x @ near / (x @ x), room.min()))

    def _grown(self, q: Floats, growth: float) -> Floats:
        return np.where(self._drawn.unknown, growth * q, q)

    def _settled(self, estimate: Moved) -> Moved | None:
        """Turn an estimate into a shape in equilibrium, by Gauss-Newton steps."""
        freedom = self._freedom
        try:
            found = self._step(estimate, self._near, freedom)
            # With its own q as the reference, the movement is no longer traded for nearness.
            for _ in range(4):
                last, found = found, self._step(found, found.q, freedom)
                if np.abs(found.movement - last.movement).max() < 1e-2 * found.reach:
                    break
        except GridformError:
            return None
        return self._balanced(found, freedom)

    def _step(self, now: Moved, near: Floats, freedom: Floats) -> Moved:
        statics = self._request.statics(now.movement, self._near)
        # An imbalance above ``give`` would be mended by shrinking q.
        give = max(now.give, 3 * _miss(statics, now.q))
        linear = Linearised(statics, self._request.loading, now.q, freedom, give)
        q, movement = linear.nearest(near, now.movement, self._report)
        return Moved(movement, q, now.give)

    def _balanced(self, found: Moved, freedom: Floats) -> Moved | None:
        """Remove the imbalance by Newton's method. Return None if it stays, or members collapse."""
        q, movement, held = found.q, found.movement, np.zeros(len(found.q), dtype=bool)
        best, least, idle = None, np.inf, 0
        for _ in range(_MOST_CORRECTIONS):
            try:
                statics = self._request.statics(movement, self._near)
            except GridformError:
                break
            x = statics.box.clip(statics.scaled(q))
            q = statics.densities(x)
            miss = _miss(statics, q)
            if (statics.lengths < 0.5 * self._drawn.lengths).any() or not q[statics.acting].any():
                break
            if miss < least and statics.balances(x):
                best = Moved(movement, q, found.give)
            idle, least = 0 if miss < 0.7 * least else idle + 1, min(miss, least)
            if idle > (3 if best is None else 0) or (best and miss < 4 * statics.equations.noise):
                break
            self._report(miss)
            linear = Linearised(
                statics, self._request.loading, q, freedom, max(found.give, 1e-3, 10 * miss)
            )
            q, step, held = linear.corrected(q, held)
            movement = movement + step
        return best if best is not None and self._growth(best.q) else None


def _miss(statics: Statics, q: Floats) -> float:
    """Return the imbalance over the size of the member forces."""
    forces = np.linalg.norm(q[statics.acting]) * statics.typical
    return float(np.linalg.norm(statics.left_over(q)) / forces) if forces else 0.0
