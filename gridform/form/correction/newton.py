"""Newton's method on positions and multipliers together, for any conditions."""

import numpy as np
import scipy.sparse as sp

from gridform.form.correction.system import Linearisation, State, System
from gridform.form.correction.tracker import Tracker
from gridform.linalg import Factor, SingularMatrixError, factorize
from gridform.model.arrays import Floats, Indices

_DIRECT_STEPS = 25
_SOFT_STEPS = 8
_LEAST_DAMPING = 2e-3
# Keeps the matrix regular where the solution is not unique, as when a ring of supports can turn.
_SHIFT = 1e-12


def _row_lengths(matrix: sp.csr_array) -> Floats:
    return np.sqrt(matrix.multiply(matrix).sum(axis=1))


class Newton:
    """Damped Newton steps under Deuflhard's natural monotonicity test.

    A step is judged by the size of the next correction, not of the residual, so the test does
    not depend on how the equations are scaled.
    """

    def __init__(
        self, system: System, typical: Linearisation, active: Indices, tracker: Tracker
    ) -> None:
        self._system, self._active, self._tracker = system, active, tracker
        self._stiffness = system.stiffness[system.free // 3]
        moves = typical.directions @ sp.diags_array(1 / self._stiffness)
        own = np.abs(typical.by_multiplier.diagonal())
        # Roughly how far a unit multiplier moves its own nodes: this makes multipliers lengths.
        self._compliance = (_row_lengths(moves) + own)[active]
        self._sign = -1.0 if system.frame.q.sum() < 0 else 1.0

    def direct(self, positions: Floats, multipliers: Floats | None) -> State:
        """Solve from ``positions``; return the last state, solved or not.

        Given multipliers mark a start with well-tuned q, whose signs are then kept.
        """
        tuned = multipliers is not None
        start = self._balanced(
            positions, np.zeros(self._system.count) if multipliers is None else multipliers
        )
        self._tracker.offer(start)
        return self._iterate(start, 0.0, _DIRECT_STEPS, keep_signs=tuned)[0]

    def stiffening(self, plain: Floats) -> State:
        """Solve from the plain form, with each condition a spring that is stiffened in stages."""
        state = self._system.evaluate(plain)
        softness, ratio = float(len(plain)), 0.1
        reached = softness / ratio
        while self._tracker.newton_steps > 0 and ratio < 0.8:
            before = self._tracker.newton_steps
            trial, converged = self._iterate(state, softness, _SOFT_STEPS)
            if self._system.solved(trial):
                return trial
            if converged:
                state, reached = trial, softness
                ratio = max(ratio**2, 1e-2) if before - self._tracker.newton_steps <= 2 else ratio
            else:
                ratio = np.sqrt(ratio)
            if not softness and not converged:
                break
            softness = reached * ratio if reached * ratio > 1e-10 else 0.0
        return state

    def _balanced(self, positions: Floats, multipliers: Floats) -> State:
        """Start the forces of the conditions at what best balances the net as it stands."""
        system = self._system
        state = system.evaluate(positions, multipliers)
        rows = self._active[~system.changes_q[self._active]]
        if not rows.size or not np.isfinite(state.error):
            return state
        directions = system.linearise(state).directions[rows]
        gram = directions @ directions.T + 1e-3 * sp.eye_array(len(rows))
        multipliers = multipliers.copy()
        try:
            factor = factorize(gram, definite=True, check=False)
        except SingularMatrixError:
            return state
        multipliers[rows] = -factor.solve(directions @ state.imbalance.ravel()[system.free])
        return system.evaluate(positions, multipliers)

    def _iterate(
        self, state: State, softness: float, steps: int, keep_signs: bool = False
    ) -> tuple[State, bool]:
        system, tracker = self._system, self._tracker
        damping = 1.0
        for _ in range(min(steps, tracker.newton_steps)):
            if system.solved(state) or not np.isfinite(state.error):
                break
            tracker.newton_steps -= 1
            try:
                factor = self._factor(state, softness)
            except SingularMatrixError:
                break
            step = self._correction(factor, state, softness)
            damping = min(1.0, 4 * damping, self._room(state, step) if keep_signs else 1.0)
            advanced = self._advance(factor, state, step, softness, damping)
            if advanced is None:
                break
            state, damping, remaining = advanced
            tracker.record("newton", state.error)
            tracker.offer(state)
            if softness and damping == 1 and remaining < 1e-3 * system.frame.size:
                return state, True
        return state, system.solved(state)

    def _room(self, state: State, step: Floats) -> float:
        """Return the share of a step that leaves every q a fifth of its value."""
        loss = 1 - self._moved(state, step).q / state.q
        return float(0.8 / np.nanmax(loss, initial=0.8))

    def _advance(
        self, factor: Factor, state: State, step: Floats, softness: float, damping: float
    ) -> tuple[State, float, float] | None:
        """Take a damped step; return the state, the damping and the next correction's size."""
        length = np.linalg.norm(step)
        while damping >= _LEAST_DAMPING and np.isfinite(length):
            trial = self._moved(state, damping * step)
            if self._system.solved(trial):
                return trial, damping, 0.0
            following = self._correction(factor, trial, softness)
            if np.linalg.norm(following) <= (1 - damping / 4) * length:
                if damping == 1:
                    trial, following = self._reuse(
                        factor, trial, following, float(length), softness
                    )
                return trial, damping, float(np.abs(following).max())
            bend = np.linalg.norm(following - (1 - damping) * step)
            predicted = 0.5 * length * damping**2 / bend if np.isfinite(bend) else damping / 3
            damping = float(np.clip(predicted, damping / 5, damping / 2))
        return None

    def _reuse(
        self, factor: Factor, state: State, step: Floats, last: float, softness: float
    ) -> tuple[State, Floats]:
        """Go on with the same factor for as long as it converges quickly."""
        for _ in range(12):
            length = float(np.linalg.norm(step))
            if length > last / 4 or self._system.solved(state):
                break
            trial = self._moved(state, step)
            following = self._correction(factor, trial, softness)
            if not (np.linalg.norm(following) < length or self._system.solved(trial)):
                break
            state, step, last = trial, following, length
        return state, step

    def _factor(self, state: State, softness: float) -> Factor:
        """Factor the Newton matrix, with forces scaled to lengths."""
        blocks, active = self._system.linearise(state), self._active
        per_force = sp.diags_array(1 / self._stiffness)
        per_length = sp.diags_array(1 / self._compliance)
        matrix = sp.block_array(
            [
                [
                    per_force @ blocks.stiffness,
                    per_force @ blocks.directions[active].T @ per_length,
                ],
                [blocks.by_position[active], blocks.by_multiplier[active][:, active] @ per_length],
            ],
            format="csc",
        )
        shift = np.repeat([-_SHIFT, _SHIFT + softness], [len(self._stiffness), len(active)])
        return factorize(matrix + sp.diags_array(self._sign * shift), symmetric=False, check=False)

    def _correction(self, factor: Factor, state: State, softness: float) -> Floats:
        give = self._sign * softness * self._compliance * state.multipliers[self._active]
        unbalanced = state.imbalance.ravel()[self._system.free] / self._stiffness
        residual = np.concatenate([unbalanced, state.values[self._active] + give])
        return -factor.solve(residual) if np.isfinite(residual).all() else residual

    def _moved(self, state: State, step: Floats) -> State:
        free = self._system.free
        positions, multipliers = state.positions.copy(), state.multipliers.copy()
        positions.ravel()[free] += step[: len(free)]
        multipliers[self._active] += step[len(free) :] / self._compliance
        return self._system.evaluate(positions, multipliers)
