"""Find the slack cables where Newton's method cannot: a primal-dual interior-point method.

Every cable keeps a tension N > 0 and a slack s > 0, with N / k − s its stretch, while the
products N s shrink together (Mehrotra). The stiffness is then never singular, so nets that start
slack, or lose many cables at once, need no special care.
"""

import numpy as np

from gridform.analysis.elements.state import Forces, State
from gridform.analysis.solvers.newton import ROUND_OFF, newton
from gridform.analysis.solvers.tangent import limp_stiffness, relative_step, stiffness_values
from gridform.linalg import Factor, SingularMatrixError
from gridform.model.arrays import Floats

_MOST_STEPS = 150
_LONGEST_STEP = 0.5
_TO_BOUNDARY = 0.99


def settle_cables(state: State, tension: float) -> State | None:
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
        self.state, self.cables = state, mesh.cables
        self.stiffness = mesh.bar_stiffness[self.cables]
        bars, beams = state.elastic
        pulls = bars[self.cables]
        self.forces = Forces(bars.copy(), beams)
        self.forces.bars[self.cables] = np.maximum(pulls, tension)
        # The slack is kept as the force that would take it up.
        self.slack = np.maximum(-pulls, 0.0) + max(tension, float(np.abs(pulls).mean()))
        self._start = float(self.slack.max())

    @property
    def pulls(self) -> Floats:
        return self.forces.bars[self.cables]

    def doubt(self) -> float:
        """Return how far the iterate is from an equilibrium, as a share of the forces."""
        undecided = np.minimum(self.pulls, self.slack).mean()
        left = np.abs(self.state.left_over(self.forces)).max(initial=0.0)
        return max(undecided, left) / max(self.pulls.max(), self.state.scale)

    def guess(self) -> Forces:
        """Return the forces, negative for the cables that look slack."""
        bars = self.forces.bars.copy()
        bars[self.cables] = np.where(self.pulls > self.slack, self.pulls, -self.slack)
        return Forces(bars, self.forces.beams)

    def advance(self) -> bool:
        """Take one step, and say whether there is still hope."""
        state, system, pulls = self.state, self.state.system, self.pulls
        along = system.mesh.bar_stiffness.copy()
        along[self.cables] *= pulls / (pulls + self.slack)
        geometric = self.forces if system.nonlinear else None
        limp = 1e-3 * limp_stiffness(state, self.cables)
        values = stiffness_values(state, along, geometric, limp=limp)
        factor = system.pattern.factor(values, definite=True, check=False)

        _, forces, slack, share = self._direction(factor, np.zeros(len(pulls)))
        pull_change = forces.bars[self.cables] - pulls
        gap = float(pulls @ self.slack)
        hoped = float((pulls + share * pull_change) @ (self.slack + share * slack))
        # Products that shrink faster than the geometry settles would jam the iteration.
        misfit = float(np.abs(state.elastic.bars[self.cables] + self.slack - pulls) @ pulls)
        centre = max(gap * min(hoped / gap, 1.0) ** 3, min(0.1 * misfit, gap)) / len(pulls)
        step, forces, slack, share = self._direction(
            factor, centre - share**2 * pull_change * slack
        )
        self.forces = self.forces.towards(forces, share)
        self.slack = self.slack + share * slack
        self.state = state.moved(share * step)
        return share > 1e-10 and self.slack.max() < 1e14 * self._start

    def _direction(self, factor: Factor, products: Floats) -> tuple[Floats, Forces, Floats, float]:
        """Return a step towards these products: moves, new forces, change in slack, and reach."""
        state, pulls = self.state, self.pulls
        weight = pulls / (pulls + self.slack)

        def yielding(forces: Forces) -> Forces:
            bars = forces.bars.copy()
            bars[self.cables] = pulls + weight * (bars[self.cables] + products / pulls - pulls)
            return Forces(bars, forces.beams)

        step = state.system.freedoms.spread(factor.solve(state.left_over(yielding(state.elastic))))
        if not np.abs(step).max() < 1e40:
            raise SingularMatrixError("The step is not finite.")
        forces = yielding(state.predicted(step))
        change = forces.bars[self.cables] - pulls
        slack = (products - self.slack * change) / pulls - self.slack
        steepest = max((-change / pulls).max(), (-slack / self.slack).max()) / _TO_BOUNDARY
        if state.system.nonlinear:
            steepest = max(steepest, relative_step(state, step) / _LONGEST_STEP)
        return step, forces, slack, 1 / max(float(steepest), 1.0)
