"""The solver for nets with no supports.

Such a net stands in space only if D has four zero eigenvalues, which q must be tuned to give, and
then every affine image of it stands too. So the equations have no solution or many. Gauss-Newton
steps of least size in the positions and in log q reach one, keep every sign and need no supports.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from gridform.errors import InputError
from gridform.form.correction.relaxation import at_scale
from gridform.form.correction.system import State, System
from gridform.form.correction.tracker import Tracker
from gridform.form.laplacian import node_sums
from gridform.linalg import SingularMatrixError, factorize
from gridform.linalg.graphs import connected_parts
from gridform.model.arrays import Floats, Mask, row_norms
from gridform.model.network import Network, require_lengths

_REACHING_STEPS = 25
_SLIDING_STEPS = 40
# The cost of a unit change in log q, against that of moving a node by a member's length, squared.
_COST_TO_REACH, _COST_TO_SLIDE = 0.05, 1e-3
# A couple up to this share of the loads' leverage is put down to a rough drawing.
_ROUGH = 0.1


def require_one_body(network: Network, q: Floats) -> None:
    """Refuse a net with no supports unless it is drawn, and all of one piece."""
    parts, part = connected_parts(len(network.nodes), *network.edges[q != 0].T)
    if parts > 1 or not q.size:
        loose = np.flatnonzero((part != np.bincount(part).argmax()) | (not q.size))
        raise InputError(
            f"No support holds {network.name_nodes(loose)}, and a free-standing net must be of one "
            "piece. Join that part to the rest with members whose q is not zero, or add supports.",
            nodes=loose,
        )
    require_lengths(network)


def require_balanced_loads(system: System) -> None:
    """Refuse loads with a resultant, unless a condition on nodes may carry it."""
    if not system.changes_q.all():
        return
    drawn = system.frame.drawn
    loads, arms = system.loading.at(drawn), drawn - drawn.mean(axis=0)
    force, moment = loads.sum(axis=0), np.cross(arms, loads).sum(axis=0)
    for name, resultant, allowed in (
        ("force", force, 1e-10 * row_norms(loads).sum()),
        ("moment", moment, _ROUGH * row_norms(loads) @ row_norms(arms)),
    ):
        if np.linalg.norm(resultant) > allowed:
            parts = np.where(np.abs(resultant) > 1e-9 * np.abs(resultant).max(), resultant, 0.0)
            raise InputError(
                f"The net has no supports, so its loads must balance, but they add up to a {name} "
                f"of ({', '.join(f'{each:.4g}' for each in parts)}). Find the form without them "
                "and add them in analysis, or add supports.",
                nodes=np.flatnonzero(loads.any(axis=1)),
            )


class FreeStanding:
    """The unknowns are positions over a typical length, log q, and the forces of conditions."""

    def __init__(self, system: System, tracker: Tracker) -> None:
        self._system, self._tracker, frame = system, tracker, system.frame
        self._drawn = at_scale(system)
        self._length = (
            float(np.median(frame.network.lengths)) * np.ptp(self._drawn) / np.ptp(frame.drawn)
        )
        self._force = float(system.stiffness.mean()) * self._length
        self._pushing = np.flatnonzero(~system.changes_q)
        self._sizes = [self._drawn.size, len(frame.q), len(self._pushing)]

    def with_given_q(self, positions: Floats, q: Floats) -> State:
        """Solve with q changing only in the members that have conditions."""
        system = self._system
        tunable = abs(system.q_spread).sum(axis=1) > 0
        return self._finish(self._reach(system.evaluate(positions, q=q), tunable, counted=True))

    def with_any_q(self, positions: Floats, q: Floats) -> State:
        """Solve with every q free to change, and move among the solutions towards the drawing."""
        system = self._system
        state = self._reach(system.evaluate(positions, q=q), q != 0, counted=True)
        if system.solved(state):
            state = self._slide(self._levelled(state), system.frame.q)
            # The pull towards the given q keeps a drawing that stands from being met exactly.
            while self._distance(state) > 1e-11:
                nearer = self._slide(state, state.q)
                if not self._distance(nearer) < self._distance(state) / 3:
                    break
                state = nearer
        return self._finish(self._levelled(state))

    def _reach(self, state: State, tunable: Mask, counted: bool = False) -> State:
        """Take the shortest steps that satisfy the linearised equations."""
        system, tracker = self._system, self._tracker
        softness = np.concatenate(
            [np.ones(self._sizes[0]), tunable / _COST_TO_REACH, np.full(self._sizes[2], 1e2)]
        )
        for _ in range(min(_REACHING_STEPS, tracker.newton_steps) if counted else 8):
            if state.error < 1e-12 or not np.isfinite(state.error):
                break
            step = self._step(state, softness, np.zeros(len(softness)))
            before = np.linalg.norm(self._residual(state))
            for share in (1.0, 0.4, 0.1, 0.02):
                trial = self._moved(state, share * step)
                if np.linalg.norm(self._residual(trial)) < before:
                    break
            else:
                break
            state = trial
            if counted:
                tracker.newton_steps -= 1
                tracker.record("newton", state.error)
            if system.solved(state) and not counted:
                break
        return state

    def _slide(self, state: State, q: Floats) -> State:
        """Lower the distance from the drawing and from ``q``, through solutions only."""
        costs = np.repeat([1.0, _COST_TO_SLIDE, 0.0], self._sizes)
        damping = 1e-2

        def offsets(state: State) -> Floats:
            logs = np.where(q != 0, np.log(state.q / q), 0.0)
            moves = (state.positions - self._drawn).ravel() / self._length
            return np.concatenate([moves, logs, np.zeros(self._sizes[2])])

        for _ in range(_SLIDING_STEPS):
            now, softness = offsets(state), 1 / (costs + damping)
            step = self._step(state, softness, -softness * costs * now)
            trial = self._reach(self._moved(state, step), q != 0)
            gain = 1 - (costs @ offsets(trial) ** 2) / (costs @ now**2)
            if self._system.solved(trial) and gain > 0:
                state, damping = trial, max(damping / 5, 1e-5)
                self._tracker.record("newton", state.error)
            else:
                damping *= 8
            if not abs(gain) > 1e-7 or damping > 1e3:
                break
        return state

    def _step(self, state: State, softness: Floats, wish: Floats) -> Floats:
        """Return the step nearest ``wish`` that satisfies the linearised equations."""
        system, length = self._system, self._length
        blocks, per_log = system.linearise(state), sp.diags_array(state.q)
        slopes = sp.block_array(
            [
                [
                    blocks.stiffness * length,
                    system.pull_per_q(state.positions).T @ per_log,
                    blocks.directions[self._pushing].T * self._force,
                ],
                [blocks.by_position * length, blocks.by_q @ per_log, None],
            ]
        )
        slopes = sp.diags_array(self._row_scales(state)) @ slopes
        residual = self._residual(state)
        # Six equations repeat the others, as the members' forces have no resultant.
        shift = (1e-12 + 1e-2 * np.abs(residual).max() ** 2) * sp.eye_array(len(residual))
        try:
            gram = slopes @ sp.diags_array(softness) @ slopes.T + shift
            factor = factorize(gram, definite=True, check=False)
        except SingularMatrixError:
            return np.zeros(len(wish))
        step = wish - softness * (slopes.T @ factor.solve(residual + slopes @ wish))
        moves, logs, _ = self._split(np.abs(step))
        return step / max(1.0, moves.max() / 0.3, logs.max())

    def _row_scales(self, state: State) -> Floats:
        """Scale by the present q, so that slackening the net is no way to balance it."""
        stiffness = node_sums(self._system.frame.network, np.abs(state.q))
        return (
            1
            / np.concatenate([np.repeat(stiffness, 3), np.ones(self._system.count)])
            / self._length
        )

    def _residual(self, state: State) -> Floats:
        return np.concatenate([state.imbalance.ravel(), state.values]) * self._row_scales(state)

    def _split(self, step: Floats) -> list[Floats]:
        return np.split(step, np.cumsum(self._sizes)[:2])

    def _moved(self, state: State, step: Floats) -> State:
        moves, logs, pushes = self._split(step)
        multipliers = state.multipliers.copy()
        multipliers[self._pushing] += pushes * self._force
        positions = state.positions + self._length * moves.reshape(-1, 3)
        return self._system.evaluate(positions, multipliers, state.q * np.exp(logs))

    def _distance(self, state: State) -> float:
        return float(np.abs(state.positions - self._drawn).max()) / self._length

    def _levelled(self, state: State) -> State:
        """Give q the geometric mean that was given, if no load or force sets its level."""
        given = self._system.frame.q
        ratio = np.exp(np.log((given / state.q)[given != 0]).mean())
        scaled = self._system.evaluate(state.positions, ratio * state.multipliers, ratio * state.q)
        return scaled if self._system.solved(scaled) else state

    def _finish(self, state: State) -> State:
        """Lay the form over the drawing (Kabsch), as far as loads and conditions allow."""
        system = self._system
        if not system.solved(state):
            return state
        centre, arms = self._drawn.mean(axis=0), state.positions - state.positions.mean(axis=0)
        left, _, right = np.linalg.svd(arms.T @ (self._drawn - centre))
        left[:, 2] *= np.sign(np.linalg.det(left @ right))
        laid = system.evaluate(centre + arms @ left @ right, state.multipliers, state.q)
        state = laid if system.solved(laid) else state
        changes = system.multipliers_for(state.q)
        return replace(state, multipliers=np.where(system.changes_q, changes, state.multipliers))
