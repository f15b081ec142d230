"""Find what is slack where Newton's method cannot: a primal-dual interior-point method.

Every one-sided row, such as a cable, keeps a force N > 0 and a slack s > 0, with N / k − s its
stretch, while the products N s shrink together (Mehrotra). Cloth does so in every direction. The
stiffness is then never singular, so what starts slack, or slackens widely, needs no special care.
"""

import numpy as np

from gridform.analysis.assembly.mesh import joined
from gridform.analysis.assembly.state import State
from gridform.analysis.solvers.cones import Change, Rays, Tensions
from gridform.analysis.solvers.newton import ROUND_OFF, newton
from gridform.analysis.solvers.tangent import (
    Tangent,
    limp_stiffness,
    relative_step,
    stiffness_values,
)
from gridform.linalg import SingularMatrixError
from gridform.model.arrays import Floats

_MOST_STEPS, _MOST_NEAR_CLOTH = 150, 30
_LONGEST_STEP = 0.5
_TO_BOUNDARY = 0.99
# A step of less than this share is jammed. After so many against an indefinite matrix, a fold is
# due.
_JAMMED, _MOST_JAMS = 0.1, 3
_FAR = 0.02
_LEAST_STEADYING = 1e-3


def settle_slack(state: State, tension: float, near: bool = False) -> State | None:
    """Return an equilibrium, or None. ``tension`` is a guess at the size of the forces.

    ``near`` says that the state comes from an equilibrium, so that a shorter step can be tried.
    """
    iterate = _Iterate(state, tension)
    due = 1e-4
    for _ in range(_MOST_NEAR_CLOTH if near and state.system.mesh.wrinkles else _MOST_STEPS):
        try:
            if not iterate.advance():
                break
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
    # Stiff cloth runs out of digits before its last wrinkles are decided.
    close = state.system.mesh.wrinkles and iterate.doubt() < 1e-5
    return newton(iterate.state, iterate.guess(), most=40) if close else None


class _Iterate:
    def __init__(self, state: State, tension: float) -> None:
        mesh, self.state = state.system.mesh, state
        self.cones: list[Rays | Tensions] = [
            Tensions(family, rows, state.elastic, tension)
            for family, rows in zip(mesh.families, mesh.rows, strict=True)
            if family.wrinkles
        ]
        if mesh.one_sided.any():
            self.cones.append(Rays(mesh.one_sided, mesh.sense, state.elastic, tension))
        self.forces = self._with(state.elastic, [cone.forces for cone in self.cones])
        self._start, self._steadying = self._most_slack(), 0.0
        self._jams, self._share = 0, 1.0

    def _with(self, forces: Floats, parts: list[Floats]) -> Floats:
        forces = forces.copy()
        for cone, own in zip(self.cones, parts, strict=True):
            forces[cone.rows] = own
        return forces

    def _most_slack(self) -> float:
        return max(float(cone.slack.max()) for cone in self.cones)

    def doubt(self) -> float:
        """Return how far the iterate is from an equilibrium, as a share of the forces."""
        undecided = np.concatenate([cone.undecided() for cone in self.cones]).mean()
        left = np.abs(self.state.left_over(self.forces)).max(initial=0.0)
        return max(undecided, left) / max(self.state.scale, *(c.pulls.max() for c in self.cones))

    def guess(self) -> Floats:
        """Return the forces, of the wrong sign for the rows that look slack."""
        return self._with(self.forces, [cone.guess for cone in self.cones])

    def advance(self) -> bool:
        """Take one step, and say whether there is still hope."""
        state, cones, tangent = self.state, self.cones, self._tangent()
        wrinkles = state.system.mesh.wrinkles
        if self._jams >= _MOST_JAMS:
            tangent = self._definite(tangent)
        for cone in cones:
            cone.aim(0.0)
        step, _, changes, share = self._direction(tangent)
        self._jams += wrinkles and share < _JAMMED and bool(tangent.factor.count_negative())
        gap = sum(cone.gap() for cone in cones)
        hoped = sum(cone.gap(own, share) for cone, own in zip(cones, changes, strict=True))
        # Products that shrink faster than the geometry settles would jam the iteration.
        misfit = sum(cone.misfit(state.elastic) for cone in cones)
        bend: Floats | float = 0.0
        centre = max(gap * min(hoped / gap, 1.0) ** 3, min(0.1 * misfit, gap))
        if wrinkles and self._share < _JAMMED:
            centre = 3 * gap
        if wrinkles and share * relative_step(state, step) > _FAR:
            # Cloth turns far as it fills, and must keep the slack that this will take up.
            bend = state.moved(share * step).elastic - state.predicted(share * step)
            created = sum(cone.misfit(state.elastic + bend) for cone in cones)
            centre = max(centre, min(0.1 * created, 10 * gap))
        for cone, own in zip(cones, changes, strict=True):
            cone.aim(centre / sum(len(each.pulls) for each in cones), own, share)
        step, forces, changes, share = self._direction(tangent, bend)
        self.forces = self.forces + share * (forces - self.forces)
        for cone, own in zip(cones, changes, strict=True):
            cone.advance(own, share)
        self.state, self._share = state.moved(share * step), share
        least = 1e-3 if wrinkles and self.doubt() < 1e-6 else 1e-10
        return share > least and self._most_slack() < 1e14 * self._start

    def _tangent(self) -> Tangent:
        state, system = self.state, self.state.system
        shares, naturals = np.ones(len(self.forces)), {}
        for cone in self.cones:
            if isinstance(cone, Rays):
                shares[cone.rows] = cone.shares
            else:
                naturals[cone.family] = cone.natural
        limp = 1e-3 * limp_stiffness(state, system.mesh.one_sided | system.mesh.wrinkling)
        matrices = []
        for shape, *own in state.split(shares, self.forces if system.nonlinear else None, limp):
            natural = naturals.get(shape.family)
            matrices += (
                shape.matrices(*own) if natural is None else shape.yielded(natural, *own[1:])
            )
        return Tangent(state, self.forces, check=False, values=system.assemble(matrices))

    def _definite(self, tangent: Tangent) -> Tangent:
        """Steady the wrinkles by as little as makes the stiffness definite, to step into a fold."""
        folding = [each.folding(own) for each, own in self.state.system.mesh.split(self.guess())]
        steady = stiffness_values(self.state, 0.0, None, joined(folding))
        self._steadying = self._steadying / 2 if self._steadying > _LEAST_STEADYING else 0.0
        while True:
            values = tangent.values + self._steadying * steady
            steadied = Tangent(self.state, self.forces, check=False, values=values)
            if self._steadying >= 1 or not steadied.factor.count_negative():
                return steadied
            self._steadying = 4 * max(self._steadying, _LEAST_STEADYING)

    def _direction(
        self, tangent: Tangent, bend: Floats | float = 0.0
    ) -> tuple[Floats, Floats, list[Change], float]:
        """Return a step towards what the cones aim at: moves, new forces, changes, and reach."""
        state, cones = self.state, self.cones

        def yielding(forces: Floats) -> Floats:
            return self._with(forces, [cone.yielding(forces) for cone in cones])

        step = tangent.step(state.left_over(yielding(state.elastic + bend)))
        if not np.abs(step).max() < 1e40:
            raise SingularMatrixError("The step is not finite.")
        forces = yielding(elastic := state.predicted(step) + bend)
        changes = [cone.change(forces, elastic) for cone in cones]
        steepest = (
            max(c.steepest(own) for c, own in zip(cones, changes, strict=True)) / _TO_BOUNDARY
        )
        if state.system.nonlinear:
            steepest = max(steepest, relative_step(state, step) / _LONGEST_STEP)
        return step, forces, changes, 1 / max(float(steepest), 1.0)
