"""Find the surface on which a given stress balances.

Each triangle acts as three members whose force densities follow from its stress and its present
shape, as in Pauletti's natural force density method and Bletzinger and Ramm's updated reference
strategy. Only the forces across the surface and across its cables are solved for.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from gridform.form.correction.system import State
from gridform.form.correction.tracker import Tracker
from gridform.form.membranes.chains import Chains
from gridform.form.membranes.film import Film, Step
from gridform.form.membranes.sliding import Sliding
from gridform.geometry.differences import coordinates_of, scatter_blocks
from gridform.geometry.strains import FlatTriangles
from gridform.linalg import SingularMatrixError, factorize
from gridform.linalg.anderson import Anderson
from gridform.model.arrays import Floats, Indices, row_dots, row_norms, sum_at, unit_rows
from gridform.model.cloth import Cloth, corner_pulls, weave_axes
from gridform.model.faces import pair_keys
from gridform.model.triangulation import doubled_areas, shape_quality
from gridform.model.weaving import Warps

_SETTLED = 1e-8
# Steps below this share of the size are near enough to keep their matrix, and to be mixed.
_NEAR = 4e-3
_LONGEST_STEP = 0.25
_LEAST_SHARE = 1 / 64
# A triangle has collapsed when this share of its drawn quality, or of its part of the area, is
# left.
_COLLAPSED = 2e-3
_MOST_RENEWALS = 8


class Stuck(NamedTuple):
    """The last state of a search that did not settle, and the triangles that gave way, if any."""

    state: State
    crushed: Indices
    step: Floats


class Shaping:
    """One search. ``triangles`` are those of the cloth, wound alike."""

    def __init__(self, film: Film, cloth: Cloth, triangles: Indices, warps: Warps) -> None:
        self._film, self._cloth, self._triangles, self._warps = film, cloth, triangles, warps
        self._system, self._frame = film.system, film.system.frame
        network, pulling = self._frame.network, film.pulling
        self._sliding = Sliding(self._frame, triangles, self._system.conditions, pulling)
        self._even = np.flatnonzero(pulling & ~film.exact)
        ends = network.edges[self._even]
        passed = np.bincount(ends.ravel(), minlength=len(network.nodes)) == 2
        passed &= np.isin(np.arange(len(passed)), self._sliding.chains.nodes)
        self._cables = Chains(ends, passed, self._frame.drawn)
        self.cables = self._even[passed[ends].any(axis=1)]
        self._drawn = self._measures(self._frame.drawn)
        self._renewals = 0

    def run(self, tracker: Tracker) -> State | Stuck:
        """Return the state on the surface, or how far the search came."""
        size, state, last = self._frame.size, self._warmed_up(), np.inf
        mixer, step, near = Anderson(state.positions.size + self._system.count), None, False
        moves = np.zeros(state.positions.shape)
        while tracker.newton_steps > 0:
            tracker.newton_steps -= 1
            directions = self._sliding.directions(state.positions)
            try:
                if step is None or not near:
                    step = self._step(state, directions, self._film.rows)
                    mixer.restart()
            except SingularMatrixError:
                break
            moves, change = self._solved(step, state, directions)
            if isinstance(ahead := self._advance(state, directions, moves, change), Stuck):
                return ahead
            positions, multipliers, share = ahead
            moved = max(np.abs(positions - state.positions).max(), np.abs(moves).max()) / size
            moved = max(moved, np.abs(change * step.weights).max(initial=0.0) / size)
            tracker.record("membrane", moved)
            if moved < _SETTLED + self._frame.rounding / size:
                return self._state(positions, multipliers)
            # Mixing may run off where a plain step would not.
            near, last = share == 1 and moved < max(_NEAR, min(last, 10 * _NEAR)), moved
            if near:
                positions, multipliers, near = self._mixed(
                    mixer, step, state, positions, multipliers
                )
            state = self._state(positions, multipliers)
        return Stuck(state, np.zeros(0, dtype=np.intp), moves)

    def unstable_nodes(self, state: State) -> Indices:
        """Return where a soap film would give way: nowhere, if its energy is at a minimum."""
        system, positions = self._system, state.positions
        basis = self._sliding.basis(directions := self._sliding.directions(positions))
        warp, weft, _ = self._cloth.prestress.T
        normals = unit_rows(doubled_areas(positions[self._triangles]))
        # The area also changes by that of the triangle which the corners' movements span.
        turning = np.cross(normals[:, None], np.eye(3)) * (warp * (warp == weft))[:, None, None]
        here, ahead = (
            coordinates_of(self._triangles[:, at].ravel()) for at in ([0, 1, 2], [1, 2, 0])
        )
        shape = (positions.size,) * 2
        rest = scatter_blocks(np.repeat(turning, 3, axis=0), here, ahead, shape)
        rest -= system.loading.jacobian(positions)
        for each, rows in zip(system.conditions, system.rows, strict=True):
            if each.is_load:
                rest -= each.slopes(positions, state.q, state.multipliers[rows]).stiffness
        rest = basis.T @ rest @ basis
        steady = self._stiffness(state, directions, basis)
        matrix = steady * (1 + 1e-3) + (rest + rest.T) / 2
        try:
            factor = factorize(matrix, definite=True, check=False)
        except SingularMatrixError:
            return np.zeros(0, dtype=np.intp)
        allowed = len(self._film.rows) + 3 * np.count_nonzero(state.q < 0)
        if (factor.count_negative() or 0) <= allowed:
            return np.zeros(0, dtype=np.intp)
        mode = np.ones(len(directions))
        for _ in range(8):
            mode = factor.solve(steady @ mode)
            mode /= np.abs(mode).max()
        return self._sliding.owners[
            np.argsort(-np.abs(mode))[: np.count_nonzero(np.abs(mode) > 0.9)]
        ]

    def sharpest_kink(self, positions: Floats) -> tuple[float, Indices]:
        """Return the largest angle between two triangles that was not drawn, and their side."""
        sides = self._triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
        order = np.argsort(keys := pair_keys(sides), kind="stable")
        first = np.flatnonzero(
            (np.diff(keys[order]) == 0) & ~np.isin(keys[order[1:]], self._sliding.creases)
        )
        if not first.size:
            return 0.0, first
        drawn, found = (
            np.degrees(
                np.arccos(
                    row_dots(normals[order[first] // 3], normals[order[first + 1] // 3]).clip(-1, 1)
                )
            )
            for normals in (
                unit_rows(doubled_areas(x[self._triangles])) for x in (self._frame.drawn, positions)
            )
        )
        found *= found > drawn + 15
        return float(found.max()), sides[order[first[found.argmax()]]]

    def _state(self, positions: Floats, multipliers: Floats, q: Floats | None = None) -> State:
        """Evaluate the equations. A cable's force changes along it only as the cloth shears it."""
        film, cables, corners = self._film, self._cables, positions[self._triangles]
        q = self._frame.q + self._system.change_of_q(multipliers) if q is None else q.copy()
        lengths = cables.lengths(positions)
        given = film.forces[self._even]
        totals = np.bincount(cables.runs, np.where(np.isnan(given), q[self._even] * lengths, given))
        q[self._even] = (totals / np.bincount(cables.runs))[cables.runs] / lengths
        pulls = corner_pulls(corners, self._axes(positions), self._cloth.prestress).reshape(-1, 3)
        state = film.state(
            positions, multipliers, q, sum_at(self._triangles.ravel(), pulls, len(positions))
        )
        if not cables.nodes.size:
            return state
        q = state.q.copy()
        shear = cables.tensions(positions, state.imbalance) / lengths
        q[self._even] += shear.clip(-0.9 * np.abs(q[self._even]))
        return film.with_q(state, q)

    def _axes(self, positions: Floats) -> Floats:
        return weave_axes(positions[self._triangles], self._warps.at(positions, self._frame.origin))

    def _stiffness(self, state: State, directions: Floats, basis: sp.csr_array) -> sp.csr_array:
        """Return that of the stresses against turning, which is never negative for cloth."""
        corners, axes = state.positions[self._triangles], self._axes(state.positions)
        blocks = FlatTriangles((corners - corners[:, :1]) @ axes.mT).densities(
            self._cloth.prestress
        )
        count = self._triangles.size
        normals = np.repeat(np.cross(axes[:, 0], axes[:, 1]), 3, axis=0)
        arrays = normals.ravel(), coordinates_of(self._triangles).ravel(), 3 * np.arange(count + 1)
        rises = sp.csr_array(arrays, shape=(count, basis.shape[0])) @ basis
        places = np.repeat(np.arange(count).reshape(-1, 3), 3, axis=0).ravel()
        densities = sp.csr_array((blocks.ravel(), places, 3 * np.arange(count + 1)))
        members = basis.T @ self._film.member_stiffness(state.q) @ basis
        least = 1e-9 * self._cloth.prestress.max() * sp.eye_array(len(directions))
        return sp.csr_array(rises.T @ (densities @ rises) + members + least)

    def _step(
        self, state: State, directions: Floats, rows: Indices, held: Floats | None = None
    ) -> Step:
        stiffness = self._stiffness(state, directions, basis := self._sliding.basis(directions))
        if held is not None:
            stiffness += sp.diags_array(1e9 * abs(stiffness).max() * held[self._sliding.owners])
        return Step(self._film, state, basis, stiffness, rows)

    def _solved(self, step: Step, state: State, directions: Floats) -> tuple[Floats, Floats]:
        owners = self._sliding.owners
        amounts, change = step.solve(row_dots(state.imbalance[owners], directions), state.values)
        return sum_at(owners, amounts[:, None] * directions, len(state.positions)), change

    def _advance(
        self, state: State, directions: Floats, moves: Floats, change: Floats
    ) -> tuple[Floats, Floats, float] | Stuck:
        """Take as much of a step as leaves every triangle whole, and the sign of every cable."""
        if not (np.isfinite(moves).all() and np.isfinite(change).all()):
            return Stuck(state, np.zeros(0, dtype=np.intp), np.zeros(moves.shape))
        share = min(1.0, _LONGEST_STEP * self._frame.size / max(np.abs(moves).max(), 1e-300))
        now = self._frame.q + self._system.change_of_q(state.multipliers)
        loss = (
            -self._system.change_of_q(change)[self._even] / np.where(now == 0, 1.0, now)[self._even]
        )
        cable = np.isin(self._frame.network.edges[self._even], self._cables.nodes).any(axis=1)
        share = first = min(share, 0.7 / loss[cable].max(initial=0.7))
        while True:
            positions = self._sliding.respaced(state.positions + share * moves, directions)
            if not (spoilt := self._spoilt(state.positions, positions)).size:
                break
            if (share := share / 2) < _LEAST_SHARE * first:
                # The drawn mesh no longer suits the shape, so the present one takes its place.
                if (renewals := self._renewals + 1) > _MOST_RENEWALS:
                    return Stuck(state, spoilt, moves)
                self._sliding.remember(state.positions)
                self._renewals, share = renewals, first
        if (
            crushed := np.flatnonzero((self._measures(positions) < _COLLAPSED * self._drawn).any(0))
        ).size:
            return Stuck(state, crushed, moves)
        return positions, state.multipliers + share * change, share

    def _measures(self, positions: Floats) -> Floats:
        areas = row_norms(doubled_areas(corners := positions[self._triangles]))
        return np.array([shape_quality(corners), areas / areas.sum()])

    def _spoilt(self, before: Floats, after: Floats) -> Indices:
        """Return the triangles that a step would turn far, or rob of most of their area."""
        old, new = (doubled_areas(each[self._triangles]) for each in (before, after))
        return np.flatnonzero(
            ~(
                row_dots(old, new)
                > 0.2 * np.maximum(row_dots(old, old), row_norms(old) * row_norms(new))
            )
        )

    def _mixed(
        self, mixer: Anderson, step: Step, state: State, positions: Floats, multipliers: Floats
    ) -> tuple[Floats, Floats, bool]:
        """Return a better guess than the plain step, unless that would go too far."""
        now = np.append(state.positions, state.multipliers * step.weights)
        mixed = mixer.next(now, np.append(positions, multipliers * step.weights) - now)
        guess = mixed[: positions.size].reshape(-1, 3)
        if (
            np.abs(guess - positions).max() > 20 * _NEAR * self._frame.size
            or self._spoilt(positions, guess).size
        ):
            return positions, multipliers, False
        return guess, mixed[positions.size :] / step.weights, True

    def _warmed_up(self) -> State:
        """Bring q near to what the conditions on members need, with the struts held still."""
        system, network = self._system, self._frame.network
        rows = self._film.rows
        tuned = [
            each
            for each, own in zip(system.conditions, system.rows, strict=True)
            if each.q_spread is not None and ((rows >= own.start) & (rows < own.stop)).any()
        ]
        positions, multipliers, q = self._frame.drawn, np.zeros(system.count), self._frame.q.copy()
        held = np.zeros(len(positions))
        held[network.edges[q < 0]] = 1.0
        still = (held + ~self._frame.free.any(axis=1))[network.edges].all(axis=1)
        rows = rows[~system.changes_q[rows]]
        for _ in range(4 if tuned else 0):
            directions = self._sliding.directions(positions)
            for _ in range(16):
                state = self._state(positions, multipliers, q)
                step = self._step(state, directions, rows, held)
                moves, change = self._solved(step, state, directions)

                def response(
                    forces: Floats, step: Step = step, at: Floats = directions, state: State = state
                ) -> Floats:
                    return self._solved(
                        step, replace(state, imbalance=forces, values=0 * state.values), at
                    )[0]

                better = q.copy()
                for each in tuned:
                    better[each.members] = each.better_q(positions + moves, q, response)
                better[still] = q[still]
                if np.allclose(better, q, rtol=0.03, atol=0):
                    break
                q = better
            if isinstance(ahead := self._advance(state, directions, moves, change), Stuck):
                break
            positions, multipliers, share = ahead
            if share == 1 and np.abs(moves).max() < 0.03 * self._frame.size:
                break
        if tuned:
            multipliers = np.where(system.changes_q, system.multipliers_for(q), multipliers)
        return self._state(positions, multipliers)
