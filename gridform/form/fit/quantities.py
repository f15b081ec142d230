"""The objects that a custom function is given, and formulas as such functions."""

import re
from collections.abc import Callable
from difflib import get_close_matches
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from gridform.errors import InputError, suggest
from gridform.geometry.formula import Formula
from gridform.model.arrays import Floats, row_norms

MEMBER_VARIABLES = ("dx", "dy", "dz", "length", "q", "force")
NODE_VARIABLES = ("x", "y", "z", "rx", "ry", "rz", "x0", "y0", "z0")


class MemberQuantities:
    """Chosen members: ``vectors`` (k, 3) from first end to second, and ``lengths``, ``q`` and
    ``forces`` (k,)."""

    names = ("vectors", "lengths", "q", "forces")

    def __init__(self, inputs: Floats) -> None:
        self._inputs = inputs

    @cached_property
    def vectors(self) -> Floats:
        return self._inputs[:, :3].copy()

    @cached_property
    def lengths(self) -> Floats:
        return row_norms(self._inputs[:, :3])

    @cached_property
    def q(self) -> Floats:
        return self._inputs[:, 3].copy()

    @cached_property
    def forces(self) -> Floats:
        return self._inputs[:, 3] * row_norms(self._inputs[:, :3])

    def _chain(self, name: str, slopes: Floats) -> Floats:
        """Turn derivatives (k, d, ·) by one quantity into those by vector and q."""
        vectors, q, lengths = self._inputs[:, :3], self._inputs[:, 3:], self.lengths[:, None]
        if name == "vectors":
            return np.dstack([slopes, 0 * slopes[..., 0]])
        by_length = np.hstack([vectors / lengths, 0 * q])
        by_q = np.array([0.0, 0.0, 0.0, 1.0]) + 0 * q
        chains = {"lengths": by_length, "q": by_q, "forces": q * by_length + lengths * by_q}
        return slopes * chains[name][:, None]


class NodeQuantities:
    """Chosen nodes: ``positions`` and ``reactions``, (k, 3) or (k, s, 3)."""

    names = ("positions", "reactions")

    def __init__(self, inputs: Floats, drawn: Floats, held: tuple[str, ...]) -> None:
        self._inputs, self._drawn, self._held = inputs, drawn, held

    @cached_property
    def positions(self) -> Floats:
        return self._part("positions")

    @cached_property
    def reactions(self) -> Floats:
        return self._part("reactions")

    def _part(self, name: str) -> Floats:
        if name not in self._held:
            raise InputError(f"it reads {name} only in some calls. Read them in every call.")
        parts = self._inputs.reshape(len(self._inputs), len(self._held), -1)
        return parts[:, self._held.index(name)].reshape(self._drawn.shape).copy()

    def _chain(self, name: str, slopes: Floats) -> Floats:
        """Put derivatives (k, d, 3 s) by one quantity among those by all inputs."""
        return np.dstack([slopes * (name == each) for each in self._held])


class _FirstReadError(Exception):
    pass


class _Spy:
    def __getattr__(self, name: str) -> NoReturn:
        raise _FirstReadError(name)


def first_read(function: str | Callable[..., Any]) -> str:
    """Return a quantity that the function reads, which tells nodes from members."""
    if isinstance(function, str):
        _require_one_kind(function)
        Formula(function, MEMBER_VARIABLES + NODE_VARIABLES)
        if words_of(function) & {*MEMBER_VARIABLES}:
            return "lengths"
        return "reactions" if reaction_axes(function) else "positions"
    try:
        function(_Spy())
    except _FirstReadError as read:
        if (name := str(read)) not in (known := MemberQuantities.names + NodeQuantities.names):
            raise InputError(no_quantity(name, known)) from None
        return name
    return ""


def no_quantity(name: str, known: tuple[str, ...]) -> str:
    """Say what a function may read in place of ``name``."""
    kinds = {"members": MemberQuantities.names, "nodes": NodeQuantities.names}
    owners = [kind for kind, names in kinds.items() if names[0] in known]
    lists = " ".join(f"{kind.capitalize()} have {', '.join(kinds[kind])}." for kind in owners)
    if others := [kind for kind, names in kinds.items() if name in names]:
        advice = f"It belongs to {others[0]}, and one function cannot mix the two. "
    else:
        advice = f"{suggest(name, known)} " * bool(get_close_matches(name, known))
    opening = f"{owners[0]} have no" if len(owners) == 1 else "there is no quantity"
    return f"{opening} {name!r}. {advice}{lists}"


def reaction_axes(text: str) -> str:
    """Return the axes of the reactions that a formula reads."""
    return "".join(axis for axis in "xyz" if f"r{axis}" in words_of(text))


def _require_one_kind(text: str, chosen: str | None = None) -> None:
    """Refuse names of both nodes and members, or of the kind that was not ``chosen``."""
    words = words_of(text)
    used = {
        kind: min(words & {*names})
        for kind, names in (("members", MEMBER_VARIABLES), ("nodes", NODE_VARIABLES))
        if words & {*names}
    }
    if len(used) == 2:
        raise InputError(
            f"{used['members']!r} belongs to members and {used['nodes']!r} to nodes, and one "
            f"formula cannot mix the two. Members have {', '.join(MEMBER_VARIABLES)}. Nodes have "
            f"{', '.join(NODE_VARIABLES)}."
        )
    for kind, word in used.items():
        if chosen not in (None, kind):
            raise InputError(f"{word!r} belongs to {kind}, so give {kind} in place of {chosen}.")


def words_of(text: str) -> set[str]:
    """Return the names in a formula."""
    return set(re.findall(r"(?<![\w.])[^\W\d]\w*", text))


def member_formula(text: str) -> Callable[[MemberQuantities], Floats]:
    """Return a formula in dx, dy, dz, length, q and force as a function."""
    _require_one_kind(text, "members")
    formula = Formula(text, MEMBER_VARIABLES)
    return lambda each: formula(*each.vectors.T, each.lengths, each.q, each.forces)


def node_formula(text: str, width: int | None) -> Callable[[NodeQuantities], Floats]:
    """Return a formula as a function. For rows of ``width`` nodes its names are x1, y1, z1, x2…"""
    if width is not None:
        formula = Formula(text, [f"{axis}{at + 1}" for at in range(width) for axis in "xyz"])
        return lambda each: formula(*each.positions.reshape(-1, 3 * width).T)
    _require_one_kind(text, "nodes")
    formula, held = Formula(text, NODE_VARIABLES), bool(reaction_axes(text))
    return lambda each: formula(
        *each.positions.T, *(each.reactions if held else each._drawn).T, *each._drawn.T
    )
