"""Let the cloth take up what the given stress leaves unbalanced within its surface.

Unequal prestress seldom has an exact equilibrium, and no mesh has one to the last digit. So the
cloth is made elastic, and strains by just enough. Its stress is then the one achieved.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from gridform.elements.family import times
from gridform.form.balance import TOLERANCE
from gridform.form.correction.system import State
from gridform.form.membranes.film import Film, Step
from gridform.geometry.differences import coordinates_of, scatter_blocks
from gridform.geometry.strains import FlatTriangles, strain_change, true_stresses
from gridform.linalg.anderson import Anderson
from gridform.model.arrays import Floats, Indices, row_dots, row_norms, sum_at, unit_rows
from gridform.model.cloth import Cloth
from gridform.model.membranes import Fabric

# Per unit of prestress: stiff along the threads and soft in shear, as woven cloth is.
_WOVEN = np.linalg.inv(Fabric(400.0, 400.0, 0.0, 30.0).compliance)
_CABLE = 1000.0
_MOST_RECUTS = 12
# A recut may change the stress by this share of what it has strayed already.
_CHEAP = 0.15
_MOST_STEPS = 60


class Finishing:
    """The cloth and its ``cables`` as elastic bodies, cut to their stresses in a shape."""

    def __init__(self, film: Film, cloth: Cloth, start: State, cables: Indices) -> None:
        self._film, self._system, self._cloth, self._start = film, film.system, cloth, start
        self._flat = FlatTriangles(cloth.flat(start.positions))
        self._threads = self._flat.threads(start.positions[cloth.triangles])
        self._moduli = _WOVEN * cloth.prestress[:, :2].mean(axis=1)[:, None, None]
        self._spans, lengths = self._apart(start.positions), film.lengths(start.positions)
        self._rigidity = np.zeros(len(lengths))
        self._rigidity[cables] = _CABLE * np.abs(start.q[cables]) / lengths[cables] ** 2
        self._scale = np.abs(start.q * lengths).max(initial=cloth.largest_force(start.positions))
        self._prestress, self._q = cloth.prestress, start.q

    def run(self) -> tuple[State, Cloth]:
        """Return the state in which all forces balance, as nearly as was found, and its cloth."""
        free, count = self._system.free, self._system.count
        moves, change = np.zeros(self._start.positions.shape), np.zeros(count)
        state, threads, stresses = self._at(moves, change)
        if state.error > TOLERANCE / 10:
            self._recut(step := self._factored(state, threads, stresses), state)
            state, threads, stresses = self._at(moves, change)
        mixer = Anderson(len(free) + count)
        for done in range(_MOST_STEPS):
            if not state.error > TOLERANCE / 10:
                break
            if done % 15 == 14:
                step = self._factored(state, threads, stresses)
                mixer.restart()
            amounts, more = step.solve(state.imbalance.ravel()[free], state.values)
            here = np.append(moves.ravel()[free], change * step.weights)
            mixed = mixer.next(here, np.append(amounts, more * step.weights))
            moves.ravel()[free], change = mixed[: len(free)], mixed[len(free) :] / step.weights
            state, threads, stresses = self._at(moves, change)
        achieved = true_stresses(threads, stresses)
        return state, replace(self._cloth, warp=unit_rows(threads[:, 0]), prestress=achieved)

    def _recut(self, step: Step, state: State) -> None:
        """Cut the cloth again for the stress that it would take, so that it need hardly move.

        That is worth it where stress alone can balance, as on a cone. Where the shape must give,
        it would only drive the stress further from the one asked for.
        """
        still, before = np.zeros(state.positions.shape), None
        for _ in range(_MOST_RECUTS):
            moves, free = still.copy(), self._system.free
            moves.ravel()[free], change = step.solve(state.imbalance.ravel()[free], state.values)
            stretch = self._flat.threads(moves[self._cloth.triangles])
            gain = times(self._moduli, strain_change(self._threads, stretch))
            strayed = np.abs(self._prestress - self._cloth.prestress).max()
            if before is not None and np.abs(gain).max() > _CHEAP * strayed:
                self._prestress, self._q = before
                return
            if np.abs(moves).max() < 1e-6 * self._system.frame.size:
                return
            before, self._prestress = (self._prestress, self._q), self._prestress + gain
            self._q = self._q + self._system.change_of_q(change)
            self._q += self._rigidity * row_dots(self._spans, self._apart(moves))
            state = self._at(still, 0 * change)[0]

    def _at(self, moves: Floats, change: Floats) -> tuple[State, Floats, Floats]:
        """Return the state after these movements and changes of multipliers, and the cloth's."""
        triangles, start, apart = self._cloth.triangles, self._start, self._apart(moves)
        stretch = self._flat.threads(moves[triangles])
        strains = strain_change(self._threads + stretch / 2, stretch)
        threads, stresses = self._threads + stretch, self._prestress + times(self._moduli, strains)
        holding = self._flat.holding(threads, stresses).reshape(-1, 3)
        q = self._q + self._system.change_of_q(change)
        q += self._rigidity * row_dots(self._spans + apart / 2, apart)
        pull = -sum_at(triangles.ravel(), holding, len(moves))
        state = self._film.state(start.positions + moves, start.multipliers + change, q, pull)
        misses = state.misses[self._film.rows].max(initial=0.0)
        error = max(row_norms(state.imbalance).max() / self._scale, misses)
        return replace(state, error=error), threads, stresses

    def _factored(self, state: State, threads: Floats, stresses: Floats) -> Step:
        places, free = coordinates_of(self._cloth.triangles), self._system.free
        blocks, size = self._flat.stiffness(threads, self._moduli, stresses), state.positions.size
        pulls = self._system.pull_per_q(state.positions)
        members = (
            self._film.member_stiffness(state.q) + pulls.T @ sp.diags_array(self._rigidity) @ pulls
        )
        matrix = scatter_blocks(blocks, places, places, (size, size)) + members
        basis = sp.eye_array(size, format="csr")[:, free]
        return Step(self._film, state, basis, matrix[free][:, free], self._film.rows)

    def _apart(self, positions: Floats) -> Floats:
        first, second = self._system.frame.network.edges.T
        return positions[second] - positions[first]
