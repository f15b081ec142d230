"""Step from the drawing to the surface on which the stress balances."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridform.form.constraints.base import Equations
from gridform.form.correction.system import State
from gridform.form.correction.tracker import Tracker
from gridform.form.membranes.film import Step
from gridform.form.membranes.surface import Move, Surface
from gridform.linalg import SingularMatrixError
from gridform.linalg.anderson import Anderson
from gridform.model.arrays import Floats, Indices, row_dots, row_norms
from gridform.model.triangulation import doubled_areas, shape_quality

_SETTLED = 1e-8
# Steps below this share of the size are near enough to keep their matrix, and to be mixed.
_NEAR = 4e-3
_LONGEST_STEP = 0.25
_LEAST_SHARE = 1 / 64
# A triangle has collapsed with this share of its drawn quality, or of its part of the area.
_COLLAPSED = 2e-3
_MOST_RENEWALS = 8
_NONE = np.zeros(0, dtype=np.intp)


class Stuck(NamedTuple):
    """The last state of a search that did not settle, and the triangles that gave way, if any."""

    state: State
    crushed: Indices
    step: Floats


class Shaping:
    """One search."""

    def __init__(self, surface: Surface) -> None:
        self._surface, self._system, self._frame = surface, surface.system, surface.frame
        self._drawn, self._renewals = self._measures(self._frame.drawn), 0

    def run(self, tracker: Tracker) -> State | Stuck:
        """Return the state on the surface, or how far the search came."""
        surface, size, state = self._surface, self._frame.size, self._warmed_up()
        mixer, step, near = Anderson(state.positions.size + self._system.count), None, False
        last, moves = np.inf, np.zeros(state.positions.shape)
        while tracker.newton_steps > 0:
            tracker.newton_steps -= 1
            if step is None or not near:
                mixer.restart()
                try:
                    step = surface.factored(state, surface.film.rows)
                except SingularMatrixError:
                    break
            move = surface.move(step, state)
            if isinstance(ahead := self._advance(state, move), Stuck):
                return ahead
            (positions, multipliers, share), moves = ahead, move.nodes
            changes = positions - state.positions, moves, move.multipliers * step.weights
            moved = max(np.abs(each).max(initial=0.0) for each in changes) / size
            tracker.record("membrane", moved)
            if moved < _SETTLED + self._frame.rounding / size:
                return surface.state(positions, multipliers)
            near, last = share == 1 and moved < max(_NEAR, min(last, 10 * _NEAR)), moved
            mixed = self._mixed(mixer, step, state, positions, multipliers) if near else None
            near, state = mixed is not None, surface.state(*mixed or (positions, multipliers))
        return Stuck(state, _NONE, moves)

    def _advance(self, state: State, move: Move) -> tuple[Floats, Floats, float] | Stuck:
        """Take as much of a step as leaves every triangle whole, and the sign of every cable."""
        system, sliding, cables = self._system, self._surface.sliding, self._surface.cables
        if not (np.isfinite(move.nodes).all() and np.isfinite(move.multipliers).all()):
            return Stuck(state, _NONE, np.zeros(move.nodes.shape))
        now = (self._frame.q + system.change_of_q(state.multipliers))[cables]
        loss = -system.change_of_q(move.multipliers)[cables] / np.where(now == 0, 1.0, now)
        reach = np.abs(move.nodes).max() / (_LONGEST_STEP * self._frame.size)
        share = first = 1 / max(1.0, reach, loss.max(initial=0.0) / 0.7)
        while True:
            positions = sliding.respaced(state.positions + share * move.nodes, move.directions)
            if not (spoilt := self._spoilt(state.positions, positions)).size:
                break
            if (share := share / 2) < _LEAST_SHARE * first:
                if self._renewals == _MOST_RENEWALS:
                    return Stuck(state, spoilt, move.nodes)
                # The drawn mesh no longer suits the shape, so the present one takes its place.
                sliding.remember(state.positions)
                self._renewals, share = self._renewals + 1, first
        crushed = (self._measures(positions) < _COLLAPSED * self._drawn).any(axis=0)
        if crushed.any():
            return Stuck(state, np.flatnonzero(crushed), move.nodes)
        return positions, state.multipliers + share * move.multipliers, share

    def _measures(self, positions: Floats) -> Floats:
        areas = row_norms(doubled_areas(corners := positions[self._surface.triangles]))
        return np.array([shape_quality(corners), areas / areas.sum()])

    def _spoilt(self, before: Floats, after: Floats) -> Indices:
        """Return the triangles that a step would turn far, or rob of most of their area."""
        old, new = (doubled_areas(each[self._surface.triangles]) for each in (before, after))
        least = 0.2 * row_norms(old) * np.maximum(row_norms(old), row_norms(new))
        return np.flatnonzero(~(row_dots(old, new) > least))

    def _mixed(
        self, mixer: Anderson, step: Step, state: State, positions: Floats, multipliers: Floats
    ) -> tuple[Floats, Floats] | None:
        """Return a better guess than the plain step, unless that would go too far."""
        now = np.append(state.positions, state.multipliers * step.weights)
        mixed = mixer.next(now, np.append(positions, multipliers * step.weights) - now)
        guess = mixed[: positions.size].reshape(-1, 3)
        far = np.abs(guess - positions).max() > 20 * _NEAR * self._frame.size
        if far or self._spoilt(positions, guess).size:
            return None
        return guess, mixed[positions.size :] / step.weights

    def _warmed_up(self) -> State:
        """Start where q is near to what the conditions on members need."""
        system, rows = self._system, self._surface.film.rows
        tuned = [
            each
            for each, own in zip(system.conditions, system.rows, strict=True)
            if each.q_spread is not None and ((rows >= own.start) & (rows < own.stop)).any()
        ]
        positions, multipliers, q = self._frame.drawn, np.zeros(system.count), self._frame.q
        for _ in range(4 if tuned else 0):
            q, state, move = self._tuned(tuned, positions, multipliers, q)
            if isinstance(ahead := self._advance(state, move), Stuck):
                break
            positions, multipliers, share = ahead
            if share == 1 and np.abs(move.nodes).max() < 0.03 * self._frame.size:
                break
        if tuned:
            multipliers = np.where(system.changes_q, system.multipliers_for(q), multipliers)
        return self._surface.state(positions, multipliers)

    def _tuned(
        self, conditions: list[Equations], positions: Floats, multipliers: Floats, q: Floats
    ) -> tuple[Floats, State, Move]:
        """Scale q until one step would nearly meet these conditions, with the struts held still."""
        surface, edges = self._surface, self._frame.network.edges
        held = np.isin(np.arange(len(positions)), edges[q < 0])
        still = (held | (self._frame.free.sum(axis=1) == 0))[edges].all(axis=1)
        rows = surface.film.rows[~self._system.changes_q[surface.film.rows]]

        def response(forces: Floats) -> Floats:
            return surface.move(
                step, replace(state, imbalance=forces, values=0 * state.values)
            ).nodes

        for _ in range(16):
            state, better = surface.state(positions, multipliers, q), q.copy()
            move = surface.move(step := surface.factored(state, rows, held.astype(float)), state)
            for each in conditions:
                better[each.members] = each.better_q(positions + move.nodes, q, response)
            if np.allclose(better := np.where(still, q, better), q, rtol=0.03, atol=0):
                break
            q = better
        return q, state, move
