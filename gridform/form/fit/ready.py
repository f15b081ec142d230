"""Short forms of common aims, and exact conditions as aims."""

from dataclasses import KW_ONLY, dataclass
from typing import Annotated

import numpy as np
import scipy.sparse as sp

from gridform.errors import InputError, suggest
from gridform.form.constraints.base import Constraint, Frame
from gridform.form.fit.aims import chosen_members, chosen_supports, weighted
from gridform.form.fit.custom import Penalty, as_penalty
from gridform.form.fit.functions import FunctionTerm
from gridform.form.fit.shape import Entries
from gridform.form.fit.terms import Cost, Layout, Term
from gridform.form.laplacian import pull_matrix
from gridform.geometry.differences import coordinates_of
from gridform.model import advice
from gridform.model.arguments import NumberEach, OneOf, VectorEach
from gridform.model.arrays import Floats, Indices, as_values, as_vectors, row_norms, unit_rows
from gridform.model.labels import Selection

_EVEN = {"q": "q", "length": "lengths", "force": "forces"}


@dataclass(frozen=True, eq=False)
class DirectionAim:
    """Turn members, or reactions, along a direction either way. The miss is the angle's sine.

    Args:
        direction: One vector, or one for each.
        members: The members; by default all.
        nodes: Supports whose reactions to turn, in place of members.
        weight: Its weight against the squared distances.
    """

    direction: VectorEach
    members: Selection | None = None
    _: KW_ONLY
    nodes: Selection | None = None
    weight: NumberEach = 1.0

    def _cost(self, layout: Layout, label: str) -> Cost:
        if self.nodes is None:
            kind, read, items = "member", "vectors", chosen_members(layout.network, self.members)
        elif self.members is None:
            kind, read = "node", "reactions"
            items = chosen_supports(layout.network, self.nodes, label)
        else:
            raise InputError(f"{label}: give it nodes or members, not both.")
        along = as_vectors(self.direction, len(items), label)
        if not row_norms(along).all():
            raise InputError(f"{label}: its direction must not be zero.")
        along = unit_rows(along)

        def across(each: object) -> Floats:
            unit = unit_rows(getattr(each, read))
            return unit - (unit * along).sum(axis=1, keepdims=True) * along

        return weighted(FunctionTerm(layout, label, kind, items, across), self.weight, 3)


@dataclass(frozen=True, eq=False)
class ReactionSizeAim:
    """Bring reactions near a size, whatever their direction.

    Args:
        size: One number, or one for each support.
        nodes: The supports; by default all.
        weight: Its weight against the squared distances.
    """

    size: NumberEach
    nodes: Selection | None = None
    _: KW_ONLY
    weight: NumberEach = 1.0

    def _cost(self, layout: Layout, label: str) -> Cost:
        nodes = chosen_supports(layout.network, self.nodes, label)
        if ((size := as_values(self.size, len(nodes), label)) < 0).any():
            raise InputError(f"{label}: a size must not be negative.")
        term = FunctionTerm(layout, label, "node", nodes, lambda at: row_norms(at.reactions) - size)
        return weighted(term, self.weight)


@dataclass(frozen=True, eq=False)
class EvenAim:
    """Bring the q, lengths or forces of members near their own mean, whatever that becomes.

    Args:
        quantity: What to make even.
        members: The members; by default all.
        weight: Its weight against the squared distances.
    """

    quantity: Annotated[str, OneOf(*_EVEN)] = "q"
    members: Selection | None = None
    _: KW_ONLY
    weight: NumberEach = 1.0

    def _cost(self, layout: Layout, label: str) -> Cost:
        if (word := str(self.quantity)) not in _EVEN:
            raise InputError(f"{label} has no quantity {word!r}. {suggest(word, _EVEN)}")
        members = chosen_members(layout.network, self.members)
        term = FunctionTerm(layout, label, "member", members, lambda at: getattr(at, _EVEN[word]))
        return weighted(term, self.weight, penalty="spread")


@dataclass(frozen=True, eq=False)
class SmoothnessAim:
    """Bring nodes near the mean of their neighbours, which takes out kinks and uneven spacing.

    Args:
        nodes: The nodes; by default every free node.
        weight: Its weight against the squared distances.
    """

    nodes: Selection | None = None
    _: KW_ONLY
    weight: NumberEach = 1.0

    def _cost(self, layout: Layout, label: str) -> Cost:
        network = layout.network
        nodes = network.select_nodes(
            ~network.fixed.all(axis=1) if self.nodes is None else self.nodes
        )
        if not nodes.size:
            raise InputError(f"{label} is given no nodes.")
        return weighted(_Offsets(layout, label, nodes), self.weight, 3)


class _Offsets(Term):
    def __init__(self, layout: Layout, name: str, nodes: Indices) -> None:
        super().__init__(layout, name, "node", nodes)
        pulls = pull_matrix(layout.network, np.ones(len(layout.network.edges)))
        self._matrix = sp.diags_array(1 / pulls.diagonal()[nodes].clip(max=-1)) @ pulls[nodes]
        each = self._matrix.tocoo()
        rows, columns = (coordinates_of(at).ravel() for at in (each.row, each.col))
        self._slopes = Entries(rows, columns, np.repeat(each.data, 3))

    def values(self, state: Floats) -> Floats:
        return self._matrix @ self.layout.split(state)[0]

    def slopes(self, state: Floats, sizes: Floats) -> Entries:
        return self._slopes


@dataclass(frozen=True, eq=False)
class ConditionAim:
    """Come near an exact condition by real forces alone. Its misses count as lengths.

    Args:
        condition: Any condition that ``find_form`` takes.
        weight: Its weight against the squared distances: one number.
        penalty: Whether to add up the misses' squares, the misses, or their sizes.
    """

    condition: Constraint
    _: KW_ONLY
    weight: float = 1.0
    penalty: Penalty = "square"

    def _cost(self, layout: Layout, label: str) -> Cost:
        if not isinstance(self.condition, Constraint):
            raise InputError(f"{label} takes a condition, such as FlatQuads().")
        kind = advice.term(type(self.condition).__name__)
        term = _Condition(layout, f"{label} ({kind})", self.condition)
        weight = as_values(self.weight, 1, f"{label}'s weight")[0]
        return weighted(term, weight, penalty=as_penalty(self.penalty, label))


class _Condition(Term):
    def __init__(self, layout: Layout, name: str, condition: Constraint) -> None:
        network, start = layout.network, layout.start
        size = network.size or float(np.ptp(start.positions)) or 1.0
        frame = Frame(network, layout.moving, start.q, layout.origin, start.positions, size)
        try:
            if condition._sliding_nodes(network).size:
                raise InputError("an aim has no force to support nodes. List them under movable.")
            self._equations = equations = condition._bind(frame)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        super().__init__(layout, name, equations.applies_to, equations.items)
        self._idle = np.zeros(len(self.items))

    def values(self, state: Floats) -> Floats:
        positions, _, members = self.layout.split(state)
        return self._equations.read(positions, members[:, 3], self._idle).values[:, None]

    def slopes(self, state: Floats, sizes: Floats) -> Entries:
        positions, _, members = self.layout.split(state)
        slopes = self._equations.slopes(positions, members[:, 3], self._idle)
        by_position = slopes.by_position.tocoo()
        by_q = sp.coo_array((len(self.items), len(members)) if slopes.by_q is None else slopes.by_q)
        entries = Entries(
            np.append(by_position.row, by_q.row),
            np.append(by_position.col, self.layout.member_columns(by_q.col)[:, 3]),
            np.append(by_position.data, by_q.data),
        )
        sums = np.bincount(entries.rows, entries.values, len(self.items))
        self.require_finite(sums.astype(float), "no slope")
        return entries
