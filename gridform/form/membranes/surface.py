"""The forces across a surface of given stress, and the linear step that balances them.

Each triangle acts as three members whose force densities follow from its stress and its present
shape, as in Pauletti's natural force density method and Bletzinger and Ramm's updated reference
strategy.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from gridform.form.correction.system import State
from gridform.form.membranes.chains import Chains
from gridform.form.membranes.film import Film, Step
from gridform.form.membranes.sliding import Sliding
from gridform.geometry.differences import coordinates_of
from gridform.geometry.strains import FlatTriangles
from gridform.model.arrays import Floats, Indices, row_dots, sum_at
from gridform.model.cloth import Cloth, corner_pulls, weave_axes
from gridform.model.weaving import Warps


class Move(NamedTuple):
    """The nodes' movements along ``directions``, (n, 3), and the change of the multipliers."""

    directions: Floats
    nodes: Floats
    multipliers: Floats


class Surface:
    """A cloth that has its prestress in any shape.

    Attributes:
        triangles: Those of the cloth, wound alike.
        cables: The members along which nodes slide, unless their force is exact.
    """

    def __init__(self, film: Film, cloth: Cloth, triangles: Indices, warps: Warps) -> None:
        self.film, self.cloth, self.triangles, self._warps = film, cloth, triangles, warps
        self.system, self.frame = film.system, film.system.frame
        self.sliding = Sliding(self.frame, triangles, self.system.conditions, film.pulling)
        members = np.flatnonzero(film.pulling & ~film.exact)
        ends = self.frame.network.edges[members]
        passed = np.bincount(ends.ravel(), minlength=len(self.frame.free)) == 2
        passed &= np.isin(np.arange(len(passed)), self.sliding.chains.nodes)
        self._evened, self._runs = members, Chains(ends, passed, self.frame.drawn)
        self.cables = members[passed[ends].any(axis=1)]

    def state(self, positions: Floats, multipliers: Floats, q: Floats | None = None) -> State:
        """Evaluate the equations. A cable's force changes along it only as the cloth shears it."""
        film, rows, runs = self.film, self._evened, self._runs.runs
        q = self.frame.q + self.system.change_of_q(multipliers) if q is None else q.copy()
        lengths = self._runs.lengths(positions)
        forces = np.where(np.isnan(film.forces[rows]), q[rows] * lengths, film.forces[rows])
        q[rows] = (np.bincount(runs, forces) / np.bincount(runs))[runs] / lengths
        pulls = corner_pulls(positions[self.triangles], self._axes(positions), self.cloth.prestress)
        pull = sum_at(self.triangles.ravel(), pulls.reshape(-1, 3), len(positions))
        state = film.state(positions, multipliers, q, pull)
        if not self.cables.size:
            return state
        q, shear = state.q.copy(), self._runs.tensions(positions, state.imbalance) / lengths
        q[rows] += shear.clip(-0.9 * np.abs(q[rows]))
        return film.with_q(state, q)

    def stiffness(self, state: State, basis: sp.csr_array) -> sp.csr_array:
        """Return that of the stresses against turning, which is never negative for cloth."""
        corners, axes = state.positions[self.triangles], self._axes(state.positions)
        flat, count = FlatTriangles((corners - corners[:, :1]) @ axes.mT), self.triangles.size
        normals = np.repeat(np.cross(axes[:, 0], axes[:, 1]), 3, axis=0)
        starts = 3 * np.arange(count + 1)
        arrays = normals.ravel(), coordinates_of(self.triangles).ravel(), starts
        rises = sp.csr_array(arrays, shape=(count, basis.shape[0])) @ basis
        places = np.repeat(np.arange(count).reshape(-1, 3), 3, axis=0).ravel()
        densities = sp.csr_array((flat.densities(self.cloth.prestress).ravel(), places, starts))
        members = basis.T @ self.film.member_stiffness(state.q) @ basis
        least = 1e-9 * self.cloth.prestress.max() * sp.eye_array(basis.shape[1])
        return sp.csr_array(rises.T @ (densities @ rises) + members + least)

    def factored(self, state: State, rows: Indices, held: Floats | None = None) -> Step:
        """Return the matrix of a step with some of the equations, and with some nodes held."""
        basis = self.sliding.basis(self.sliding.directions(state.positions))
        stiffness = self.stiffness(state, basis)
        if held is not None:
            stiffness += sp.diags_array(1e9 * abs(stiffness).max() * held[self.sliding.owners])
        return Step(self.film, state, basis, stiffness, rows)

    def move(self, step: Step, state: State) -> Move:
        """Return what would balance a state, by a matrix that may be that of an earlier one."""
        owners, directions = self.sliding.owners, self.sliding.directions(state.positions)
        amounts, change = step.solve(row_dots(state.imbalance[owners], directions), state.values)
        nodes = sum_at(owners, amounts[:, None] * directions, len(state.positions))
        return Move(directions, nodes, change)

    def _axes(self, positions: Floats) -> Floats:
        return weave_axes(positions[self.triangles], self._warps.at(positions, self.frame.origin))
