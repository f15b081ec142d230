"""Aims and limits on any function of a few nodes or of a member."""

from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any

import numpy as np

from gridform.errors import InputError, suggest
from gridform.form.fit.functions import FunctionTerm
from gridform.form.fit.quantities import (
    MemberQuantities,
    first_read,
    member_formula,
    node_formula,
    reaction_axes,
)
from gridform.form.fit.terms import Cost, Layout, Range
from gridform.model.advice import worded
from gridform.model.arguments import FormulaOrFunction, Function, NodesOrRows, NumberEach, OneOf
from gridform.model.arrays import Floats, Indices, as_floats, as_indices
from gridform.model.labels import Selection
from gridform.model.network import Network

PENALTIES = ("square", "sum", "absolute")
Penalty = Annotated[str, OneOf(*PENALTIES)]


@dataclass(frozen=True, eq=False)
class CustomAim:
    """Lessen any function of a few nodes or of a member.

    Args:
        function: A formula: for nodes in x, y, z, the reaction rx, ry, rz and the drawn x0, y0, z0;
            for members in dx, dy, dz, length, q and force. In Python, also a function of one
            object with a row for each chosen item, that returns (k,) or (k, d). Nodes have
            ``positions`` and ``reactions``; members have ``vectors``, ``lengths``, ``q`` and
            ``forces``. Each row must depend on its own item alone.
        nodes: k nodes, or k rows of s nodes, whose coordinates a formula calls x1, y1, z1, x2 and
            so on. In Python, with no selection, the function tells: every free node, every
            support if it reads reactions, or every member.
        members: k members, in place of nodes.
        weight: A factor on the penalty: one number, or one for each row.
        penalty: Whether to add up the values' squares, the values, or their sizes.
        gradient: Takes the same object, and returns a dict with the derivatives by each quantity
            that the function reads, shaped as the values and then as one row of the quantity. It
            is checked against differences, which stand in for it if it is left out.
        name: What messages call this aim.
    """

    function: FormulaOrFunction
    nodes: NodesOrRows | None = None
    members: Selection | None = None
    weight: NumberEach = 1.0
    penalty: Penalty = "square"
    _: KW_ONLY
    gradient: Function | None = None
    name: str | None = None

    def _cost(self, layout: Layout, label: str) -> Cost:
        term = _term(self, layout, label)
        weights = spread(self.weight, term, "weight")
        if not np.isfinite(weights).all():
            raise InputError(f"{term.name}: its weight must be finite.")
        if (weights < 0).any():
            raise InputError(
                f"{term.name}: its weight must be zero or more, not negative. {how_to_maximise()}"
            )
        return Cost(term, weights, as_penalty(self.penalty, term.name))


@dataclass(frozen=True, eq=False)
class Limit:
    """Keep any function of a few nodes or of a member between bounds, by real forces alone.

    Args:
        function: A formula or function, as for ``CustomAim``.
        lower: The least value: one number, or one for each row. In Python ``None`` is no bound,
            and values (k, d) may have bounds (d,) or (k, d).
        upper: The greatest value, likewise. It may equal ``lower``.
        nodes: k nodes or k rows of nodes, as for ``CustomAim``.
        members: k members, in place of nodes.
        gradient: The derivatives, as for ``CustomAim``.
        name: What messages and results call this limit.
    """

    function: FormulaOrFunction
    lower: NumberEach | None = None
    upper: NumberEach | None = None
    nodes: NodesOrRows | None = None
    members: Selection | None = None
    _: KW_ONLY
    gradient: Function | None = None
    name: str | None = None

    def _range(self, layout: Layout, label: str) -> Range:
        term = _term(self, layout, label)
        if self.lower is None and self.upper is None:
            raise InputError(f"{term.name} needs a lower or an upper bound.")
        lower = spread(filled(self.lower, -np.inf), term, "lower bound")
        upper = spread(filled(self.upper, np.inf), term, "upper bound")
        for side, bound, none in (("lower", lower, "-inf"), ("upper", upper, "inf")):
            if (rows := np.flatnonzero(np.isnan(bound).any(axis=1))).size:
                raise InputError(
                    f"{term.name}: its {side} bound is NaN at {term.place(rows)}. Where there is "
                    f"no {side} bound, write {worded('None or ', scene='')}{none}.",
                    **term.places(rows),
                )
        sound = (lower <= upper) & (lower < np.inf) & (upper > -np.inf)
        if (rows := np.flatnonzero(~sound.all(axis=1))).size:
            raise InputError(
                f"{term.name}: no value lies between its lower and upper bounds at "
                f"{term.place(rows)}. Compression is negative, and infinity is no bound.",
                **term.places(rows),
            )
        return Range(term, lower, upper)


def filled(bound: Any, absent: float) -> Any:
    """Put ``absent`` for each ``None``, which NumPy would read as NaN."""
    if isinstance(bound, list | tuple):
        return [filled(each, absent) for each in bound]
    return absent if bound is None else bound


def as_penalty(penalty: Any, name: str) -> str:
    """Refuse a penalty that is unknown."""
    if not isinstance(penalty, str) or penalty not in PENALTIES:
        raise InputError(f"{name} has no penalty {penalty!r}. {suggest(str(penalty), PENALTIES)}")
    return penalty


def spread(given: Any, term: FunctionTerm, what: str) -> Floats:
    """Return a number for each value (k, d), from one, one per row, one per column, or all."""
    values, (count, depth) = as_floats(given, f"{term.name}'s {what}"), (*term.shape, 1)[:2]
    if values.shape == (count,) and count == depth > 1 and (values != values[0]).any():
        raise InputError(
            f"{term.name}: its {what} could be for rows or for columns. Give it the shape "
            f"({count}, 1) or (1, {depth})."
        )
    try:
        return np.broadcast_to(
            values[:, None] if values.shape == (count,) else values, (count, depth)
        )
    except ValueError:
        raise InputError(
            f"{term.name}: its {what} must be one number or fit its values of shape {term.shape}, "
            f"not have shape {values.shape}."
        ) from None


def how_to_maximise() -> str:
    """Return the advice for a negative weight."""
    example = worded(
        'CustomAim("-rx", penalty="sum")',
        scene='{ type = "custom", function = "-rx", penalty = "sum", nodes = ... }',
    )
    return f"To maximise something, lessen its opposite: {example}."


def _term(given: CustomAim | Limit, layout: Layout, label: str) -> FunctionTerm:
    function: Any = given.function
    name = given.name or (f"{label} ({function})" if isinstance(function, str) else label)
    try:
        if not (isinstance(function, str) or callable(function)):
            raise InputError("its function must be a formula or a Python function.")
        if not (given.gradient is None or callable(given.gradient)):
            raise InputError("its gradient must be a Python function.")
        kind, items = _items(given, layout.network)
        if isinstance(function, str):
            width = items.shape[1] if items.ndim == 2 else None
            function = (
                member_formula(function) if kind == "member" else node_formula(function, width)
            )
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    term = FunctionTerm(layout, name, kind, items, function, given.gradient)
    term.require_separate_rows()
    _require_supports(term, given.function)
    return term


def _require_supports(term: FunctionTerm, function: Any) -> None:
    """Refuse a reaction that is zero whatever the fit does, because nothing holds the node."""
    if "reactions" not in term.read:
        return
    axes = reaction_axes(function) if isinstance(function, str) else "xyz"
    fixed = term.layout.network.fixed[term.items][..., ["xyz".index(each) for each in axes]]
    if (rows := np.flatnonzero(~fixed.reshape(len(fixed), -1).any(axis=1))).size:
        along = f" along {' or '.join(axes)}" * (axes != "xyz")
        raise InputError(
            f"{term.name} reads a reaction, but there is no support{along} at {term.place(rows)}. "
            "Choose only nodes that are held.",
            **term.places(rows),
        )


def _items(given: CustomAim | Limit, network: Network) -> tuple[str, Indices]:
    nodes, members = given.nodes, given.members
    if nodes is not None and members is not None:
        raise InputError("give it nodes or members, not both.")
    if members is not None:
        return "member", network.select_members(members)
    if nodes is None:
        if (read := first_read(given.function)) in MemberQuantities.names:
            return "member", np.arange(len(network.edges))
        if read != "reactions":
            return "node", np.flatnonzero(~network.fixed.all(axis=1))
        axes = reaction_axes(given.function) if isinstance(given.function, str) else "xyz"
        held = network.fixed[:, ["xyz".index(each) for each in axes]]
        return "node", np.flatnonzero(held.any(axis=1))
    first = nodes[0] if isinstance(nodes, list | tuple) and nodes else None
    if np.asarray(first).ndim == 1 or getattr(nodes, "ndim", 0) == 2:
        return "node", as_indices(nodes, len(network.nodes), "nodes")
    return "node", network.select_nodes(nodes)
