"""One solved form, and the gradients of any function of its nodes, by the adjoint method."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from gridform.errors import MechanismError
from gridform.form.balance import checked_equilibrium, member_pull
from gridform.form.constraints.base import Constraint
from gridform.form.correction.search import correct
from gridform.form.correction.system import Linearisation, State
from gridform.form.correction.tracker import Tracker
from gridform.form.laplacian import ForceDensityFactor, incidence, local_origin
from gridform.form.problem import MOST_STEPS, Problem, pin_sliding_supports
from gridform.geometry.loading import Loading
from gridform.linalg import Factor, SingularMatrixError, factorize
from gridform.model.arrays import Floats, Indices, row_dots
from gridform.model.network import Network

# Checks by finite differences need more digits than the solvers' tolerance. Up to this many nodes
# a further Newton step, which gives them, costs little.
_POLISHED_NODES = 500


class Gradients(NamedTuple):
    """Gradients by the force densities (m,), the loads (n, 3) and the given nodes (n, 3)."""

    q: Floats
    loads: Floats
    nodes: Floats


class PlainSolution:
    """A form without conditions. D is symmetric, so its factor serves the adjoint too."""

    def __init__(self, network: Network, q: Floats, loads: Floats) -> None:
        self._network, self._q, origin = network, q, local_origin(network)
        self._factor = ForceDensityFactor(network, q)
        self._positions = self._factor.shape(network.nodes - origin, loads)
        self.nodes = np.where(network.fixed, network.nodes, self._positions + origin)
        checked_equilibrium(network.with_nodes(self.nodes), q, loads)

    def pull_back(self, by_nodes: Floats) -> Gradients:
        """Turn a gradient by the form's nodes into gradients by the inputs."""
        return _through_plain(self._network, self._factor, self._q, self._positions, by_nodes)


class CorrectedSolution:
    """A form under conditions or following loads. Its adjoint is Newton's matrix, transposed."""

    def __init__(
        self, network: Network, q: Floats, loading: Loading, conditions: list[Constraint]
    ) -> None:
        network, free = pin_sliding_supports(network, conditions)
        problem = Problem(network, free, loading, conditions, fast=True)
        self._system, self._factor = system, factor = problem.equations(q)
        form = correct(system, factor, True, Tracker(MOST_STEPS, None), problem.works_with)
        self._state = system.evaluate(form.nodes - system.frame.origin, form.multipliers)
        if len(form.nodes) <= _POLISHED_NODES:
            self._state = self._polished(self._state)
        self.nodes = np.where(free, self._state.positions + system.frame.origin, network.nodes)

    def pull_back(self, by_nodes: Floats) -> Gradients:
        """Turn a gradient by the form's nodes into gradients by the inputs."""
        system, state, frame = self._system, self._state, self._system.frame
        slopes, transposed = self._adjoint
        wanted = np.concatenate([-by_nodes.ravel(), np.zeros(system.count)])
        by_force, by_value = np.split(transposed.solve(wanted), [by_nodes.size])
        by_loads = by_force.reshape(-1, 3)
        moved = slopes.stiffness.T @ by_force + slopes.by_position.T @ by_value
        by_supports = np.where(frame.free, 0.0, by_nodes + moved.reshape(-1, 3))
        by_final_q = system.pull_per_q(state.positions) @ by_force + slopes.by_q.T @ by_value
        by_q, by_plain = by_final_q.copy(), np.zeros(by_nodes.shape)
        for condition, rows in zip(system.conditions, system.rows, strict=True):
            more = condition.through_binding(state.multipliers[rows], by_value[rows], by_final_q)
            by_q += more[0]
            by_plain += more[1]
        if self._factor is None or not by_plain.any():
            return Gradients(by_q, by_loads, by_supports + by_plain)
        plain = _through_plain(frame.network, self._factor, frame.q, frame.plain, by_plain)
        return Gradients(by_q + plain.q, by_loads + plain.loads, by_supports + plain.nodes)

    @cached_property
    def _adjoint(self) -> tuple[Linearisation, "_Solver"]:
        system = self._system
        slopes = system.linearise(self._state, np.arange(system.frame.free.size))
        try:
            return slopes, _Solver(_matrix(slopes).T, self._unknowns(slopes))
        except SingularMatrixError:
            raise MechanismError(
                "The form has no derivative here: it can move freely, or some of its conditions "
                "say the same thing twice. Take out those that follow from the others.",
                state=system.frame.network.with_nodes(self.nodes),
            ) from None

    def _polished(self, state: State) -> State:
        system, size = self._system, state.positions.size
        slopes = system.linearise(state, np.arange(size))
        try:
            solver = _Solver(_matrix(slopes), self._unknowns(slopes))
        except SingularMatrixError:
            return state
        step = solver.solve(-np.concatenate([state.imbalance.ravel(), state.values]))
        moved = state.positions + step[:size].reshape(-1, 3)
        better = system.evaluate(moved, state.multipliers + step[size:])
        return better if better.error <= state.error else state

    def _unknowns(self, slopes: Linearisation) -> Indices:
        """The free coordinates, and the equations that supports do not meet by themselves."""
        free = self._system.free
        acting = abs(slopes.by_position[:, free]).sum(axis=1) + abs(slopes.by_multiplier).sum(
            axis=1
        )
        return np.concatenate([free, self._system.frame.free.size + np.flatnonzero(acting)])


class _Solver:
    """A factor of some rows and columns of a matrix, scaled free of the user's units."""

    def __init__(self, matrix: sp.sparray, kept: Indices) -> None:
        part = sp.csr_array(matrix)[kept][:, kept]
        self._kept, self._rows, self._columns = kept, np.ones(len(kept)), np.ones(len(kept))
        for _ in range(6 * bool(len(kept))):
            rows, columns = (_inverse_root(abs(part).max(axis=axis)) for axis in (1, 0))
            part = sp.diags_array(rows) @ part @ sp.diags_array(columns)
            self._rows, self._columns = self._rows * rows, self._columns * columns
        self._factor: Factor = factorize(part, symmetric=False)

    def solve(self, right: Floats) -> Floats:
        whole = np.zeros(len(right))
        whole[self._kept] = self._columns * self._factor.solve(self._rows * right[self._kept])
        return whole


def _inverse_root(largest: sp.sparray) -> Floats:
    values = largest.toarray().ravel()
    return 1 / np.sqrt(np.where(values > 0, values, 1.0))


def _matrix(slopes: Linearisation) -> sp.csr_array:
    blocks = [[slopes.stiffness, slopes.directions.T], [slopes.by_position, slopes.by_multiplier]]
    return sp.block_array(blocks, format="csr")


def _through_plain(
    network: Network, factor: ForceDensityFactor, q: Floats, positions: Floats, by_nodes: Floats
) -> Gradients:
    by_loads = factor.solve(by_nodes)
    pull, stretch = member_pull(network, q, by_loads)
    by_q = -row_dots(stretch, incidence(network) @ positions)
    return Gradients(by_q, by_loads, np.where(network.fixed, by_nodes + pull, 0.0))
