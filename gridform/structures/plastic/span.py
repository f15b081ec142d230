"""The deflected member, second order: M = P g − N y, and y'' = −κ(M).

States are found by the curvature of their worst section, which goes on rising after the load
has passed its peak.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridform.errors import ConvergenceError
from gridform.model.arrays import Floats
from gridform.structures.plastic.section import Bending

_TOLERANCE = 1e-11
_MOST_PASSES = 5000
_MOST_NEWTON_STEPS = 200
_SEARCH_POINTS = 17


class Bent(NamedTuple):
    """One state: the transverse force, and the deflection and curvature at each station."""

    load: float
    deflections: Floats
    curvatures: Floats


@dataclass(frozen=True, eq=False)
class Span:
    """A simply supported member with axial ``force``, loaded at the share ``position``."""

    law: Bending
    force: float
    length: float
    position: float
    intervals: int

    @property
    def loaded(self) -> int:
        """The station under the load."""
        return self.intervals // 2

    @cached_property
    def stations(self) -> Floats:
        """Points along the member, crowded towards the load, where curvature peaks sharply."""
        left = 1 - np.linspace(1, 0, self.loaded + 1) ** 2
        right = np.linspace(0, 1, self.intervals - self.loaded + 1)[1:] ** 2
        at = self.position
        return self.length * np.concatenate([at * left, at + (1 - at) * right])

    @cached_property
    def lever(self) -> Floats:
        """The moment at each station due to a unit transverse force, g."""
        x, at = self.stations, self.stations[self.loaded]
        return np.minimum(x, at) * (x[-1] - np.maximum(x, at)) / x[-1]

    def deflect(self, curvatures: Floats) -> Floats:
        """Take Mohr's integral at every station by two running sums; exact for linear κ."""
        steps = np.diff(self.stations)
        turns = np.cumsum(steps * (curvatures[:-1] + curvatures[1:]) / 2)
        drops = steps * (turns - steps * (curvatures[:-1] + 2 * curvatures[1:]) / 6)
        fall = np.concatenate([[0.0], np.cumsum(drops)])
        return fall[-1] * (self.stations / self.stations[-1]) - fall

    def at_curvature(self, worst: float) -> Bent | None:
        """Return the state whose worst section has this curvature; None if it needs P ≤ 0."""
        return self._in_tension(worst) if self.force > 0 else self._in_compression(worst)

    def load_at(self, worst: float) -> float:
        """Return the force for a curvature, or zero where no positive force gives it."""
        state = self.at_curvature(worst) if worst > 0 else None
        return state.load if state else 0.0

    def peak(self) -> float:
        """Return the curvature, up to the limit, at which the member carries the most."""
        from scipy.optimize import minimize_scalar

        limit = float(self.law.curvatures[-1])
        if self.force >= 0 or self.load_at(limit) > self.load_at(limit * (1 - 1e-4)):
            return limit
        tried = np.geomspace(self.law.curvatures[1] * 0.999, limit, _SEARCH_POINTS)
        best = int(np.argmax([self.load_at(each) for each in tried]))
        found = minimize_scalar(
            lambda worst: -self.load_at(worst),
            bounds=(tried[max(best - 1, 0)], tried[min(best + 1, len(tried) - 1)]),
            method="bounded",
            options={"xatol": 1e-6 * tried[best]},
        )
        return float(found.x if -found.fun > self.load_at(tried[best]) else tried[best])

    def _in_compression(self, worst: float) -> Bent | None:
        """The paper's iteration: size P to put the worst section at its moment, and deflect."""
        law, lever = self.law, self.lever
        moment = np.interp(worst, law.curvatures, law.moments)
        y = np.zeros(len(lever))
        for _ in range(_MOST_PASSES):
            load = float(((moment + self.force * y[1:-1]) / lever[1:-1]).min())
            if load <= 0:
                return None
            curvatures = np.interp(load * lever - self.force * y, law.moments, law.curvatures)
            before, y = y, self.deflect(curvatures)
            if np.abs(y - before).max() <= _TOLERANCE * y.max():
                return Bent(load, y, curvatures)
        raise self._unsettled()

    def _in_tension(self, worst: float) -> Bent:
        """Solve the same equations by Newton's method, since in a slender tie the passes diverge.

        The worst section is under the load, and on each side of it M'' = N κ.
        """
        from scipy.linalg import solve_banded

        law, loaded, steps = self.law, self.loaded, np.diff(self.stations)
        stiffnesses = np.diff(law.moments) / np.diff(law.curvatures)
        near = self.force * steps / 6
        curvatures = np.zeros(len(steps) + 1)
        curvatures[loaded] = worst
        for _ in range(_MOST_NEWTON_STEPS):
            piece = (np.searchsorted(law.curvatures, curvatures) - 1).clip(0, len(stiffnesses) - 1)
            tangent = stiffnesses[piece]
            moments = law.moments[piece] + tangent * (curvatures - law.curvatures[piece])
            before, here, after = curvatures[:-2], curvatures[1:-1], curvatures[2:]
            miss = near[:-1] * (before + 2 * here) + near[1:] * (2 * here + after)
            miss -= np.diff(np.diff(moments) / steps)
            bands = np.zeros((3, len(here)))
            bands[0, 1:] = near[1:-1] - tangent[2:-1] / steps[1:-1]
            bands[1] = 2 * (near[:-1] + near[1:]) + tangent[1:-1] * (1 / steps[:-1] + 1 / steps[1:])
            bands[2, :-1] = near[1:-1] - tangent[1:-2] / steps[1:-1]
            bands[0, loaded] = bands[2, loaded - 2] = miss[loaded - 1] = 0.0
            change = solve_banded((1, 1), bands, miss, check_finite=False)
            curvatures[1:-1] -= change
            if np.abs(change).max() <= 100 * _TOLERANCE * worst:
                y = self.deflect(curvatures)
                load = (moments[loaded] + self.force * y[loaded]) / self.lever[loaded]
                return Bent(float(load), y, curvatures)
        raise self._unsettled()

    def _unsettled(self) -> ConvergenceError:
        return ConvergenceError(
            "The member's deflection did not settle. Lower strain_limit or the axial force."
        )


def highest_point(x: Floats, y: Floats) -> tuple[float, float]:
    """Return the place and height of the top of the parabola through the three highest points."""
    top = int(np.clip(y.argmax(), 1, len(y) - 2))
    left, right = np.diff(y[top - 1 : top + 2]) / np.diff(x[top - 1 : top + 2])
    bend = (right - left) / (x[top + 1] - x[top - 1])
    slope = left + bend * (x[top] - x[top - 1])
    shift = -slope / (2 * bend) if bend < 0 else 0.0
    return float(x[top] + shift), float(y[top] + slope * shift / 2)
