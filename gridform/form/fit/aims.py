"""The aims that are sums of squares with known derivatives, and so suit both methods.

``_bind`` gives the misses for ``descent``, and ``_cost`` the same aim for ``interior``.
"""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass

import numpy as np

from gridform.errors import InputError
from gridform.form.fit.custom import how_to_maximise
from gridform.form.fit.functions import FunctionTerm
from gridform.form.fit.shape import NO_ENTRIES, Balance, Entries, Rows, Shape
from gridform.form.fit.terms import Cost, Layout, Term
from gridform.geometry.loading import Loading
from gridform.model import advice
from gridform.model.arguments import NumberEach, PartialVectorEach
from gridform.model.arrays import (
    Floats,
    Indices,
    Mask,
    as_floats,
    as_values,
    as_vectors,
    row_norms,
    unit_rows,
)
from gridform.model.labels import Selection
from gridform.model.network import Network

Misses = Callable[[Shape], Rows]


@dataclass(frozen=True, eq=False)
class LengthAim:
    """Bring members near a length.

    Args:
        length: One number, or one for each member.
        members: The members; by default all.
        weight: Its weight against the squared distances.
    """

    length: NumberEach
    members: Selection | None = None
    _: KW_ONLY
    weight: NumberEach = 1.0

    def _bind(self, network: Network, loading: Loading) -> Misses:
        members, root = _members(network, self)
        wanted = as_values(self.length, len(members), advice.term("LengthAim"), positive=True)

        def misses(shape: Shape) -> Rows:
            spans = shape.spans[members]
            slopes = _by_ends(network, members, root[:, None] * unit_rows(spans))
            return Rows(root * (row_norms(spans) - wanted), slopes, NO_ENTRIES)

        return misses

    def _cost(self, layout: Layout, label: str) -> Cost:
        members = chosen_members(layout.network, self.members)
        wanted = as_values(self.length, len(members), advice.term("LengthAim"), positive=True)
        term = FunctionTerm(layout, label, "member", members, lambda at: at.lengths - wanted)
        return weighted(term, self.weight)


@dataclass(frozen=True, eq=False)
class ForceAim:
    """Bring members near a force.

    Args:
        force: One number, or one for each member.
        members: The members; by default all.
        weight: Its weight against the squared distances.
    """

    force: NumberEach
    members: Selection | None = None
    _: KW_ONLY
    weight: NumberEach = 1.0

    def _bind(self, network: Network, loading: Loading) -> Misses:
        members, root = _members(network, self)
        wanted = as_values(self.force, len(members), advice.term("ForceAim"))

        def misses(shape: Shape) -> Rows:
            spans, q = shape.spans[members], shape.q[members]
            return Rows(
                root * (q * row_norms(spans) - wanted),
                _by_ends(network, members, (root * q)[:, None] * unit_rows(spans)),
                Entries(np.arange(len(members)), members, root * row_norms(spans)),
            )

        return misses

    def _cost(self, layout: Layout, label: str) -> Cost:
        members = chosen_members(layout.network, self.members)
        wanted = as_values(self.force, len(members), advice.term("ForceAim"))
        term = FunctionTerm(layout, label, "member", members, lambda at: at.forces - wanted)
        return weighted(term, self.weight)


@dataclass(frozen=True, eq=False)
class ReactionAim:
    """Bring supports near a reaction.

    Args:
        reaction: One vector or, in Python, one for each support. NaN leaves a component free.
        nodes: The supports; by default all.
        weight: Its weight against the squared distances.
    """

    reaction: PartialVectorEach
    nodes: Selection | None = None
    _: KW_ONLY
    weight: NumberEach = 1.0

    def _bind(self, network: Network, loading: Loading) -> Misses:
        nodes, wanted, counted = self._wanted(network)
        row, axis = np.nonzero(counted)
        root = _root(self, len(nodes))[row]
        balance = Balance(network, loading, 3 * nodes[row] + axis)

        def misses(shape: Shape) -> Rows:
            values, *slopes = balance.at(shape)
            scaled = (each._replace(values=each.values * root[each.rows]) for each in slopes)
            return Rows(root * (values - wanted[row, axis]), *scaled)

        return misses

    def _cost(self, layout: Layout, label: str) -> Cost:
        nodes, wanted, counted = self._wanted(layout.network)
        term = FunctionTerm(
            layout, label, "node", nodes, lambda at: (at.reactions - wanted) * counted
        )
        return weighted(term, self.weight, 3)

    def _wanted(self, network: Network) -> tuple[Indices, Floats, Mask]:
        nodes = chosen_supports(network, self.nodes, advice.term("ReactionAim"))
        given = as_floats(self.reaction, advice.term("ReactionAim"))
        wanted = as_vectors(
            np.where(np.isnan(given), 0.0, given), len(nodes), advice.term("ReactionAim")
        )
        return nodes, wanted, network.fixed[nodes] & ~np.isnan(given)


@dataclass(frozen=True, eq=False)
class LoadPathAim:
    """Lessen Σ |q| L². This sum, not its square, is what the weight multiplies.

    Args:
        members: The members; by default all.
        weight: Its weight against the squared distances.
    """

    members: Selection | None = None
    _: KW_ONLY
    weight: NumberEach = 1.0

    def _bind(self, network: Network, loading: Loading) -> Misses:
        members, root = _members(network, self)
        rows = np.arange(3 * len(members))
        ends = (3 * network.edges[members].T[:, :, None] + np.arange(3)).ravel()

        def misses(shape: Shape) -> Rows:
            q = np.repeat(shape.q[members], 3)
            slopes = np.repeat(root, 3) * np.sqrt(np.abs(q))
            values = slopes * shape.spans[members].ravel()
            return Rows(
                values,
                Entries(np.tile(rows, 2), ends, np.append(-slopes, slopes)),
                Entries(rows, np.repeat(members, 3), values / np.where(q == 0, np.inf, 2 * q)),
            )

        return misses

    def _cost(self, layout: Layout, label: str) -> Cost:
        members = chosen_members(layout.network, self.members)
        term = FunctionTerm(layout, label, "member", members, lambda at: at.forces * at.lengths)
        return weighted(term, self.weight, penalty="absolute")


SquaresAim = LengthAim | ForceAim | ReactionAim | LoadPathAim


def chosen_members(network: Network, members: Selection | None) -> Indices:
    """Return the selected members, or all."""
    return np.arange(len(network.edges)) if members is None else network.select_members(members)


def chosen_supports(network: Network, nodes: Selection | None, label: str) -> Indices:
    """Return the selected supports, or all."""
    supported = network.fixed.sum(axis=1) > 0
    chosen = network.select_nodes(supported if nodes is None else nodes)
    if (free := chosen[~supported[chosen]]).size:
        raise InputError(f"{label}: there is no support at {network.name_nodes(free)}.")
    return chosen


def weighted(term: Term, weight: NumberEach, depth: int = 1, penalty: str = "square") -> Cost:
    """Return an aim with one weight, or one for each item, on its ``depth`` values."""
    weights = _weights(weight, len(term.items), term.name)
    return Cost(term, np.repeat(weights[:, None], depth, axis=1), penalty)


def _members(network: Network, aim: LengthAim | ForceAim | LoadPathAim) -> tuple[Indices, Floats]:
    members = chosen_members(network, aim.members)
    return members, _root(aim, len(members))


def _root(aim: SquaresAim, count: int) -> Floats:
    return np.sqrt(_weights(aim.weight, count, advice.term(type(aim).__name__)))


def _weights(weight: NumberEach, count: int, name: str) -> Floats:
    what = f"{name}'s weight"
    if (least := as_values(weight, count, what).min(initial=0.0)) < 0:
        raise InputError(f"{what} must be greater than zero, but is {least:g}. {how_to_maximise()}")
    return as_values(weight, count, what, positive=True)


def _by_ends(network: Network, members: Indices, slopes: Floats) -> Entries:
    """Return the derivatives of one row per member, given those by the member's vector."""
    columns = 3 * network.edges[members][:, :, None] + np.arange(3)
    values = np.stack([-slopes, slopes], axis=1)
    return Entries(np.repeat(np.arange(len(members)), 6), columns.ravel(), values.ravel())
