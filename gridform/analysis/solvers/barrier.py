"""Find what is slack where Newton's method cannot: a primal-dual interior-point method.

Every one-sided row, such as a cable, keeps a force N > 0 and a slack s > 0, with N / k − s its
stretch, while the products N s shrink together (Mehrotra). The stiffness is then never singular, so
nets that start slack, or lose many cables at once, need no special care.
"""

import numpy as np

from gridform.analysis.assembly.state import State
from gridform.analysis.solvers.newton import ROUND_OFF, newton
from gridform.analysis.solvers.tangent import limp_stiffness, relative_step, stiffness_values
from gridform.linalg import Factor, SingularMatrixError
from gridform.model.arrays import Floats

_MOST_STEPS = 150
_LONGEST_STEP = 0.5
_TO_BOUNDARY = 0.99


def settle_slack(state: State, tension: float) -> State | None:
    """Return an equilibrium, or None. ``tension`` is a guess at the size of the forces."""
    iterate = _Iterate(state, tension)
    due = 1e-4
    for _ in range(_MOST_STEPS):
        try:
            if not iterate.advance():
                return None
        except SingularMatrixError:
            return None
        if iterate.doubt() < due:
            due = iterate.doubt() / 30
            if (found := newton(iterate.state, iterate.guess(), most=6)) is not None:
                return found
            if iterate.state.error < ROUND_OFF / 100:
                return iterate.state
            if due < 1e-12:
                break
    return None


class _Iterate:
    def __init__(self, state: State, tension: float) -> None:
        mesh = state.system.mesh
        self.state, self.rows, self.sense = state, mesh.one_sided, mesh.sense[mesh.one_sided]
        pulls = self._pulls(state.elastic)
        self.forces = self._with_pulls(state.elastic, np.maximum(pulls, tension))
        # The slack is kept as the force that would take it up.
        self.slack = np.maximum(-pulls, 0.0) + max(tension, float(np.abs(pulls).mean()))
        self._start = float(self.slack.max())

    @property
    def pulls(self) -> Floats:
        return self._pulls(self.forces)

    def _pulls(self, forces: Floats) -> Floats:
        return self.sense * forces[self.rows]

    def _with_pulls(self, forces: Floats, pulls: Floats) -> Floats:
        forces = forces.copy()
        forces[self.rows] = self.sense * pulls
        return forces

    def doubt(self) -> float:
        """Return how far the iterate is from an equilibrium, as a share of the forces."""
        undecided = np.minimum(self.pulls, self.slack).mean()
        left = np.abs(self.state.left_over(self.forces)).max(initial=0.0)
        return max(undecided, left) / max(self.pulls.max(), self.state.scale)

    def guess(self) -> Floats:
        """Return the forces, of the wrong sign for the rows that look slack."""
        pulls = np.where(self.pulls > self.slack, self.pulls, -self.slack)
        return self._with_pulls(self.forces, pulls)

    def advance(self) -> bool:
        """Take one step, and say whether there is still hope."""
        state, system, pulls = self.state, self.state.system, self.pulls
        shares = np.ones(len(self.rows))
        shares[self.rows] = pulls / (pulls + self.slack)
        geometric = self.forces if system.nonlinear else None
        limp = 1e-3 * limp_stiffness(state, self.rows)
        values = stiffness_values(state, shares, geometric, limp)
        factor = system.pattern.factor(values, definite=True, check=False)

        _, forces, slack, share = self._direction(factor, np.zeros(len(pulls)))
        pull_change = self._pulls(forces) - pulls
        gap = float(pulls @ self.slack)
        hoped = float((pulls + share * pull_change) @ (self.slack + share * slack))
        # Products that shrink faster than the geometry settles would jam the iteration.
        misfit = float(np.abs(self._pulls(state.elastic) + self.slack - pulls) @ pulls)
        centre = max(gap * min(hoped / gap, 1.0) ** 3, min(0.1 * misfit, gap)) / len(pulls)
        step, forces, slack, share = self._direction(
            factor, centre - share**2 * pull_change * slack
        )
        self.forces = self.forces + share * (forces - self.forces)
        self.slack = self.slack + share * slack
        self.state = state.moved(share * step)
        return share > 1e-10 and self.slack.max() < 1e14 * self._start

    def _direction(self, factor: Factor, products: Floats) -> tuple[Floats, Floats, Floats, float]:
        """Return a step towards these products: moves, new forces, change in slack, and reach."""
        state, pulls = self.state, self.pulls
        weight = pulls / (pulls + self.slack)

        def yielding(forces: Floats) -> Floats:
            gain = weight * (self._pulls(forces) + products / pulls - pulls)
            return self._with_pulls(forces, pulls + gain)

        step = state.system.freedoms.spread(factor.solve(state.left_over(yielding(state.elastic))))
        if not np.abs(step).max() < 1e40:
            raise SingularMatrixError("The step is not finite.")
        forces = yielding(state.predicted(step))
        change = self._pulls(forces) - pulls
        slack = (products - self.slack * change) / pulls - self.slack
        steepest = max((-change / pulls).max(), (-slack / self.slack).max()) / _TO_BOUNDARY
        if state.system.nonlinear:
            steepest = max(steepest, relative_step(state, step) / _LONGEST_STEP)
        return step, forces, slack, 1 / max(float(steepest), 1.0)
