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
_FURTHEST_GUESS = 2.0


class WarmStart:
    """The one-factor iteration, from the last solution and with its factor and its mixing."""

    def __init__(self, plain: Floats, solution: Floats) -> None:
        self._plain, self._offsets = plain, solution - plain
        self._last_change: tuple[Floats, Floats] | None = None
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
        self._last_change = plain - self._plain, offsets - self._offsets
        self._plain, self._offsets = plain, offsets
        if len(errors) > _MANY_STEPS:
            self._correction = None
        return system.result(state, "one-factor", errors)

    def _guess(self, plain: Floats) -> Floats:
        """Take the last offsets from the plain form, changed as far as the last change recurs."""
        guess = plain + self._offsets
        if self._last_change is not None and (moved := self._last_change[0]).any():
            share = np.sum((plain - self._plain) * moved) / np.sum(moved**2)
            guess += np.clip(share, -_FURTHEST_GUESS, _FURTHEST_GUESS) * self._last_change[1]
        return guess

    def _iterate(
        self, system: System, factor: ForceDensityFactor, positions: Floats, errors: list[float]
    ) -> State | None:
        correction = self._correction = Correction(system, positions, self._correction)
        if correction.surface is None and correction.factor_surface(positions):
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
