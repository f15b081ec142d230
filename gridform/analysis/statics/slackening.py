"""Remove compressed cables one at a time, and take up again those that end up stretched.

A removed cable is given the slack g ≥ 0 at which it carries nothing, so that the cables' forces
are N = N₀ + M g. Taking the most compressed first, and restoring a cable when its slack runs out,
is the dual active-set method of Goldfarb and Idnani. The energy rises at each step, so no set
of cables comes twice.
"""

from dataclasses import dataclass, field

import numpy as np

from gridform.errors import ConvergenceError
from gridform.model.advice import worded
from gridform.model.arrays import Floats, Indices, Mask

_DEPENDENT = 1e-11


class CollapseError(Exception):
    """A compressed cable cannot be spared; ``slack`` is how the cables shorten as it gives way."""

    def __init__(self, cable: int, slack: Floats) -> None:
        self.cable, self.slack = cable, slack


@dataclass
class Slackening:
    """The search for the slack cables.

    Attributes:
        forces: The cables' forces, at first with all in place.
        reach: Rows Y with M = Y Yᵀ, (cables, redundants).
        stiffness: Each cable's own EA / L, which M cannot exceed.
        noise: The force that is round-off.
        steps: For each step the cable, whether it was removed, and Yᵀ g afterwards.
    """

    forces: Floats
    reach: Floats
    stiffness: Floats
    noise: float
    removed: list[int] = field(default_factory=list)
    steps: list[tuple[int, bool, Floats]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.slack = np.zeros(len(self.forces))
        # The QR factors of the removed cables' rows of Y, as columns.
        self._q, self._r = np.eye(self.reach.shape[1]), np.zeros((self.reach.shape[1], 0))

    def run(self) -> None:
        """Step until no cable is compressed."""
        for _ in range(20 * len(self.forces) + 1):
            forces = self.forces.copy()
            forces[self.removed] = 0.0
            least = forces.min(initial=0.0)
            if least >= -self.noise:
                return
            # Of cables that are alike, the first goes, whatever the round-off.
            self._remove(int(np.argmax(forces <= least * (1 - 1e-9))))
        advice = worded("Try analyze.", scene="Leave this study out, and see [analysis].")
        raise ConvergenceError(f"The set of slack cables did not settle. {advice}")

    def unloaded(self) -> Mask:
        """Mark the removed cables, and those that can carry nothing once these are gone."""
        left = np.linalg.norm(self.reach @ self._q[:, len(self.removed) :], axis=1) ** 2
        floor = _DEPENDENT * self.stiffness
        coupled = np.linalg.norm(self.reach, axis=1) ** 2 > floor
        mask = coupled & (left <= floor) & (np.abs(self.forces) <= self.noise)
        mask[self.removed] = True
        return mask

    def _remove(self, cable: int) -> None:
        from scipy.linalg import qr_delete, qr_insert, solve_triangular

        for _ in range(len(self.removed) + 1):
            count = len(self.removed)
            parts = self.reach[cable] @ self._q
            # Per unit of this cable's slack, the others' slack that keeps them unloaded.
            rates = np.zeros(len(self.forces))
            rates[cable] = 1.0
            if count:
                rates[self.removed] = -solve_triangular(self._r[:count], parts[:count])
            gain = parts[count:] @ parts[count:]
            spare = gain > _DEPENDENT * self.stiffness[cable]
            enough = -self.forces[cable] / gain if spare else np.inf
            closing: Indices = np.flatnonzero(rates < -1e-9 * np.abs(rates).max())
            limits = self.slack[closing] / -rates[closing]
            step = min(enough, limits.min(initial=np.inf))
            if step == np.inf:
                raise CollapseError(cable, rates)
            self.slack = np.maximum(self.slack + step * rates, 0.0)
            self.forces = self.forces + step * self.reach @ (self._q[:, count:] @ parts[count:])
            if step == enough:
                self._q, self._r = qr_insert(self._q, self._r, self.reach[cable], count, "col")
                self.removed.append(cable)
                self.steps.append((cable, True, self.slack @ self.reach))
                return
            taken = int(closing[limits.argmin()])
            self._q, self._r = qr_delete(self._q, self._r, self.removed.index(taken), which="col")
            self.removed.remove(taken)
            self.slack[taken] = 0.0
            self.steps.append((taken, False, self.slack @ self.reach))
