"""Solve again after a small change, with what the last solves have learnt."""

import numpy as np

from gridform.form.balance import TOLERANCE
from gridform.form.correction import judge
from gridform.form.correction.stepping import Correction
from gridform.form.correction.system import State, System
from gridform.form.laplacian import ForceDensityFactor
from gridform.linalg.anderson import Anderson
from gridform.model.arrays import Floats
from gridform.model.equilibrium import Equilibrium

_DEPTH = 16
# A change that takes more steps than these was not small.
_MOST_STEPS = 30
# After this many, the surface's Laplacian is out of date.
_MANY_STEPS = 15
_FURTHEST_GUESS, _RIDGE = 2.0, 1e-4


class WarmStart:
    """The one-factor iteration, from the last solution and with its factor and its mixing."""

    def __init__(self, plain: Floats, solution: Floats) -> None:
        self._plain, self._offsets = plain, solution - plain
        self._changes: list[tuple[Floats, Floats]] = []
        self._correction: Correction | None = None
        self._mixer = Anderson(plain.size, _DEPTH)

    def solve(self, system: System, factor: ForceDensityFactor) -> Equilibrium | None:
        """Return the form if it is found, and passes as that of a solve from scratch must."""
        plain, errors = system.frame.plain, list[float]()
        with np.errstate(all="ignore"):
            start = np.where(system.frame.free, self._guess(plain), plain)
            state = self._iterate(system, factor, start, errors)
            if state is None or judge.find_flaw(system, state):
                return None
            if not judge.is_final(system, state, from_drawing=False):
                return None
        offsets = state.positions - plain
        self._changes = [*self._changes[-1:], (plain - self._plain, offsets - self._offsets)]
        self._plain, self._offsets = plain, offsets
        if len(errors) > _MANY_STEPS:
            self.forget_factor()
        return system.result(state, "one-factor", errors)

    def forget_factor(self) -> None:
        """Have the next solve factor the surface's Laplacian anew."""
        self._correction = None

    def _guess(self, plain: Floats) -> Floats:
        """Take the last offsets from the plain form, changed as far as the last changes recur.

        Two of them span a drag, which stays in the plane of the screen.
        """
        guess = plain + self._offsets
        moved = np.array([change[0].ravel() for change in self._changes])
        if moved.any():
            gram = moved @ moved.T
            gram += _RIDGE * gram.trace() * np.eye(len(gram))
            shares = np.linalg.solve(gram, moved @ (plain - self._plain).ravel())
            shares /= max(1.0, np.abs(shares).max() / _FURTHEST_GUESS)
            for share, (_, change) in zip(shares, self._changes, strict=True):
                guess += share * change
        return guess

    def _iterate(
        self, system: System, factor: ForceDensityFactor, positions: Floats, errors: list[float]
    ) -> State | None:
        correction = self._correction = Correction(system, positions, self._correction)
        if correction.surface is None and correction.factor_surface(positions, near=True):
            self._mixer.restart()
        self._mixer.carry_over()
        while len(errors) < _MOST_STEPS:
            forces, multipliers, _, error = correction.at(positions)
            errors.append(error)
            if not np.isfinite(error):
                break
            if error <= TOLERANCE / 2:
                if system.solved(state := system.evaluate(positions, multipliers)):
                    return state
                correction.rescale(positions)
            positions = self._mixer.next(positions, correction.step(forces, factor, "near"))
        return None
