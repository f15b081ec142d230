"""The equations of a net under conditions: p(x) − D(q) x + Bᵀλ = 0 and c(x, q) = 0."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from gridform.errors import InputError
from gridform.form.balance import TOLERANCE, checked_equilibrium, member_pull
from gridform.form.constraints.base import Constraint, Equations, Frame
from gridform.form.laplacian import node_sums, pull_matrix
from gridform.geometry.differences import coordinates_of, scatter_blocks
from gridform.geometry.loading import Loading
from gridform.linalg import factorize
from gridform.model.advice import term
from gridform.model.arrays import Floats, Indices, Mask, row_norms
from gridform.model.equilibrium import ConditionResult, Equilibrium


@dataclass(frozen=True, eq=False)
class State:
    """The equations at some positions and multipliers.

    ``error`` is the largest of the conditions' relative misses and the relative imbalance.
    """

    positions: Floats
    multipliers: Floats
    q: Floats
    loads: Floats
    artificial: Floats
    imbalance: Floats
    values: Floats
    misses: Floats
    error: float


class Linearisation(NamedTuple):
    """The Newton matrix in blocks, on the free coordinates: [[K, Bᵀ], [J, G]]; and ∂c/∂q."""

    stiffness: sp.csr_array
    directions: sp.csr_array
    by_position: sp.csr_array
    by_multiplier: sp.csr_array
    by_q: sp.csr_array


@contextmanager
def naming(constraints: Sequence[Constraint], index: int) -> Iterator[str]:
    """Yield a condition's name, and put it before any input error."""
    kind = type(constraints[index])
    name = getattr(constraints[index], "name", None) or kind.__name__
    if sum(type(each) is kind for each in constraints) > 1:
        name += f" (condition {index + 1} of {len(constraints)})"
    try:
        yield name
    except InputError as error:
        raise InputError(
            f"{term(name)}: {error}", nodes=error.nodes, members=error.members
        ) from None


def bind(constraints: Sequence[Constraint], frame: Frame) -> list[Equations]:
    """Turn each condition into its equations on this net."""
    bound = []
    for index, constraint in enumerate(constraints):
        with naming(constraints, index) as name:
            bound.append(constraint._bind(frame))
        bound[-1].name = name
    return bound


def least_squares(rows: sp.sparray, target: Floats, damping: float) -> Floats:
    """Return the weights with which some rows add up nearest to ``target``."""
    gram = rows @ rows.T
    diagonal = gram.diagonal()
    gram += sp.diags_array(np.where(diagonal > 0, damping * diagonal, 1.0))
    return factorize(gram, definite=True, check=False).solve(rows @ target)


class System:
    """All equations of one solve, with the multipliers of its conditions end to end."""

    def __init__(self, frame: Frame, loading: Loading, conditions: list[Equations]) -> None:
        self.frame, self.loading, self.conditions = frame, loading, conditions
        ends = np.cumsum([0, *(len(each.items) for each in conditions)])
        self.rows = [slice(*pair) for pair in pairwise(ends)]
        self.count = int(ends[-1])
        self.stiffness = node_sums(frame.network, np.abs(frame.q))

    def evaluate(
        self, positions: Floats, multipliers: Floats | None = None, q: Floats | None = None
    ) -> State:
        """Evaluate every equation; the error is infinite where one has no value.

        ``q`` overrules the force densities that the multipliers would give.
        """
        frame = self.frame
        multipliers = np.zeros(self.count) if multipliers is None else multipliers
        q = frame.q + self.change_of_q(multipliers) if q is None else q
        loads = self.loading.at(positions)
        imbalance, spans = member_pull(frame.network, q, positions)
        imbalance += loads
        artificial = np.zeros(positions.shape)
        values, misses = np.empty((2, self.count))
        for condition, rows in self._each():
            values[rows], misses[rows], forces = condition.read(positions, q, multipliers[rows])
            if forces is not None:
                imbalance += forces
                if condition.is_load:
                    loads = loads + forces
                elif not condition.is_support:
                    artificial += forces
        imbalance *= frame.free
        scale = max(np.abs(q * row_norms(spans)).max(initial=0.0), np.abs(loads).max()) or 1.0
        unbalanced = row_norms(imbalance) - frame.rounding / 4 * self.stiffness
        error = float(np.max([unbalanced.max() / scale, misses.max(initial=0.0), 0.0]))
        error = error if np.isfinite(error) else np.inf
        return State(positions, multipliers, q, loads, artificial, imbalance, values, misses, error)

    def change_of_q(self, multipliers: Floats) -> Floats:
        """Return what the multipliers of conditions on members add to q."""
        change = np.zeros(len(self.frame.q))
        for condition, rows in self._each():
            if condition.q_spread is not None:
                change += condition.q_spread @ multipliers[rows]
        return change

    def multipliers_for(self, q: Floats) -> Floats:
        """Return the multipliers that come nearest to giving these force densities."""
        return least_squares(self.q_spread.T, q - self.frame.q, 1e-13)

    @cached_property
    def free(self) -> Indices:
        """The coordinates that may change, node by node."""
        return np.flatnonzero(self.frame.free)

    @cached_property
    def q_spread(self) -> sp.csr_array:
        """The (m, k) matrix that turns all the multipliers into changes of q."""
        count = len(self.frame.q)
        parts = [
            sp.csr_array((count, len(each.items))) if each.q_spread is None else each.q_spread
            for each in self.conditions
        ]
        return sp.hstack([sp.csr_array((count, 0)), *parts], format="csr")

    @cached_property
    def changes_q(self) -> Mask:
        """Mark the equations that are met by changing q, and not by forces of their own."""
        marks = np.array([each.q_spread is not None for each in self.conditions], dtype=bool)
        return np.repeat(marks, [len(each.items) for each in self.conditions])

    def solved(self, state: State) -> bool:
        """Whether a state meets every equation, with a margin below the final check."""
        return state.error <= TOLERANCE / 2

    def linearise(self, state: State, coordinates: Indices | None = None) -> Linearisation:
        """Differentiate the imbalance and the conditions, by default by the free coordinates."""
        kept = self.free if coordinates is None else coordinates
        network, positions = self.frame.network, state.positions
        pull = sp.kron(pull_matrix(network, state.q), sp.eye_array(3), "csr")
        stiffness, directions, by_position, by_q = self._slopes(state, whole=True)
        return Linearisation(
            sp.csr_array(self.loading.jacobian(positions) + pull + stiffness)[kept][:, kept],
            directions[:, kept],
            by_position[:, kept],
            sp.csr_array(by_q @ self.q_spread),
            by_q,
        )

    def steering(self, state: State) -> tuple[sp.csr_array, ...]:
        """Return part of the conditions' stiffness, their directions and their two derivatives."""
        return self._slopes(state, whole=False)

    def _slopes(self, state: State, whole: bool) -> tuple[sp.csr_array, ...]:
        positions = state.positions
        stiffness = sp.csr_array((positions.size, positions.size))
        none = sp.csr_array((0, positions.size))
        directions, by_position = [none], [none]
        by_q = [sp.csr_array((0, len(state.q)))]
        for condition, rows in self._each():
            differentiate = condition.slopes if whole else condition.steering
            slopes = differentiate(positions, state.q, state.multipliers[rows])
            by_position.append(slopes.by_position)
            if condition.q_spread is None:
                stiffness += 0 if slopes.stiffness is None else slopes.stiffness
                directions.append(slopes.directions)
                by_q.append(sp.csr_array((len(condition.items), len(state.q))))
            else:
                directions.append(condition.q_spread.T @ self.pull_per_q(positions))
                by_q.append(slopes.by_q)
        return stiffness, *(sp.vstack(x, format="csr") for x in (directions, by_position, by_q))

    def result(
        self, state: State, method: str, history: list[float], check: bool = True, **details: Any
    ) -> Equilibrium:
        """Return a state as a form, in the user's coordinates."""
        frame = self.frame
        nodes = np.where(frame.free, state.positions + frame.origin, frame.network.nodes)
        conditions = tuple(
            ConditionResult(
                condition.name,
                condition.applies_to,
                condition.items,
                state.multipliers[rows],
                float(state.misses[rows].max()),
            )
            for condition, rows in self._each()
        )
        return checked_equilibrium(
            frame.network.with_nodes(nodes),
            state.q,
            state.loads,
            np.where(frame.network.fixed, 0.0, state.artificial),
            check=check,
            conditions=conditions,
            method=method,
            history=np.array(history),
            **details,
        )

    def places(self, rows: Indices) -> tuple[list[str], Indices]:
        """Name some equations condition by condition, and return the nodes that they act on."""
        names, nodes = [], [np.zeros(0, dtype=np.intp)]
        for condition, own in self._each():
            mine = rows[(rows >= own.start) & (rows < own.stop)] - own.start
            if mine.size:
                names.append(condition.place(mine))
                nodes.append(condition.nodes[mine].ravel())
        joined = np.concatenate(nodes)
        return names, joined[np.sort(np.unique(joined, return_index=True)[1])]

    def _each(self) -> Iterator[tuple[Equations, slice]]:
        return zip(self.conditions, self.rows, strict=True)

    def pull_per_q(self, positions: Floats) -> sp.csr_array:
        """The nodal forces of a unit force density in each member, (m, 3n)."""
        edges = self.frame.network.edges
        spans = positions[edges[:, 1]] - positions[edges[:, 0]]
        return scatter_blocks(
            np.hstack([spans, -spans])[:, None],
            np.arange(len(edges))[:, None],
            coordinates_of(edges),
            (len(edges), positions.size),
        )
