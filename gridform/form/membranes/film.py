"""The equations of a net with cloth, and a linear step towards them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from gridform.form.balance import member_pull
from gridform.form.constraints.members import MemberEquations
from gridform.form.correction.conflicts import general_position, independent_rows
from gridform.form.correction.system import State, System
from gridform.form.laplacian import pull_matrix
from gridform.linalg import Factor, factorize
from gridform.model.arrays import Floats, Indices, Mask, row_norms


@dataclass(frozen=True, eq=False)
class Film:
    """A net's equations, with the cloth's own forces left to the caller.

    A given force is met directly, by q = N / L. All other conditions keep their equations.

    Attributes:
        sheared: The members whose force cannot be even, so that one given is their run's mean.
    """

    system: System
    sheared: Mask

    @cached_property
    def exact(self) -> Mask:
        """Whether each member has just the force that is given."""
        return ~np.isnan(self.forces) & ~self.sheared

    @cached_property
    def pulling(self) -> Mask:
        """Whether each member has any force."""
        return np.where(np.isnan(self.forces), self.system.frame.q, self.forces) != 0

    @cached_property
    def forces(self) -> Floats:
        """The force that is asked of each member, or NaN."""
        forces = np.full(len(self.system.frame.q), np.nan)
        for each in self.system.conditions:
            if isinstance(each, MemberEquations) and (wanted := each.targets()[1]) is not None:
                forces[each.members] = wanted
        return forces

    @cached_property
    def rows(self) -> Indices:
        """The equations to solve, once none is seen to conflict."""
        system = self.system
        direct = [
            isinstance(each, MemberEquations) and each.targets()[1] is not None
            for each in system.conditions
        ]
        rows = np.flatnonzero(
            ~np.repeat(direct, [len(x.items) for x in system.conditions]).astype(bool)
        )
        if not rows.size:
            return rows
        shaken = general_position(system, system.frame.drawn)
        return np.intersect1d(rows, independent_rows(system, shaken, system.linearise(shaken)))

    def lengths(self, positions: Floats) -> Floats:
        """Return the length of each member."""
        first, second = self.system.frame.network.edges.T
        return row_norms(positions[second] - positions[first])

    def state(self, positions: Floats, multipliers: Floats, q: Floats, pull: Floats) -> State:
        """Evaluate the equations with the cloth's ``pull``, and the given forces in place of q."""
        q = np.where(self.exact, self.forces / self.lengths(positions), q)
        state = self.system.evaluate(positions, multipliers, q)
        return replace(state, imbalance=state.imbalance + pull * self.system.frame.free)

    def with_q(self, state: State, q: Floats) -> State:
        """Return a state with slightly other force densities."""
        pull = member_pull(self.system.frame.network, q - state.q, state.positions)[0]
        return replace(state, q=q, imbalance=state.imbalance + pull * self.system.frame.free)

    def member_stiffness(self, q: Floats) -> sp.csr_array:
        """Return that of the members at these force densities, (3n, 3n)."""
        return sp.kron(-pull_matrix(self.system.frame.network, q), sp.eye_array(3), "csr")


class Step:
    """A factored matrix of movements along a ``basis``, bordered by some equations."""

    def __init__(
        self, film: Film, state: State, basis: sp.csr_array, stiffness: sp.sparray, rows: Indices
    ) -> None:
        self._rows, self._count = rows, film.system.count
        if not rows.size:
            self._units = np.zeros(0)
            self._factor: Factor = factorize(
                stiffness, definite=state.q.min(initial=0) >= 0, check=False
            )
            self._scale = 1.0
            return
        own, directions, by_position, by_q = film.system.steering(state)
        self._scale = float(np.median(np.abs(stiffness.diagonal()))) or 1.0
        directions, by_position = directions[rows] @ basis, by_position[rows] @ basis
        pushes = np.sqrt(directions.multiply(directions).sum(axis=1))
        self._units = self._scale / np.where(pushes > 0, pushes, 1.0)
        units = sp.diags_array(self._units)
        by_multiplier = (by_q @ film.system.q_spread)[rows][:, rows] @ units
        blocks = [
            [
                (stiffness - basis.T @ own @ basis) / self._scale,
                -directions.T @ units / self._scale,
            ],
            [by_position, by_multiplier + 1e-12 * sp.eye_array(len(rows))],
        ]
        self._factor = factorize(sp.block_array(blocks, format="csc"), symmetric=False, check=False)

    def solve(self, forces: Floats, values: Floats) -> tuple[Floats, Floats]:
        """Return the amounts along the basis, and the change of all the multipliers."""
        found = self._factor.solve(np.concatenate([forces / self._scale, -values[self._rows]]))
        change = np.zeros(self._count)
        change[self._rows] = found[len(forces) :] * self._units
        return found[: len(forces)], change

    @property
    def weights(self) -> Floats:
        """What turns each multiplier into a length, for comparing steps."""
        weights = np.ones(self._count)
        weights[self._rows] = 1 / self._units
        return weights
