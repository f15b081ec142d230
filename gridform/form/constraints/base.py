"""What every condition gives the solvers."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from gridform.errors import InputError
from gridform.model.advice import term
from gridform.model.arrays import Floats, Indices, Mask, as_values, listing
from gridform.model.labels import Selection
from gridform.model.network import Network

EPSILON = float(np.finfo(float).eps)

Response = Callable[[Floats], Floats]
"""From forces (n, 3) to the movement (n, 3) that they cause in the net as it stands."""


@dataclass(frozen=True, eq=False)
class Frame:
    """The net being solved. The solvers' positions are measured from ``origin``.

    ``free`` marks the coordinates that may change, those of sliding supports included. ``plain``
    is the form without conditions, or the drawing if there is none, and ``size`` is the length
    that misses are compared with.
    """

    network: Network
    free: Mask
    q: Floats
    origin: Floats
    plain: Floats
    size: float

    @cached_property
    def drawn(self) -> Floats:
        """The drawing."""
        return self.network.nodes - self.origin

    @cached_property
    def is_drawn(self) -> bool:
        """Whether the drawing is a proper net, and not just a list of supports."""
        return bool(self.network.lengths.all())

    @cached_property
    def has_both_signs(self) -> bool:
        """Whether there are cables and struts."""
        return bool(self.q.min(initial=0.0) < 0 < self.q.max(initial=0.0))

    @cached_property
    def is_free_standing(self) -> bool:
        """Whether there are no supports at all."""
        return not self.network.fixed.any()

    @property
    def rounding(self) -> float:
        """How finely a position can be given in the user's coordinates."""
        return 4 * EPSILON * (float(np.abs(self.origin).max()) + self.size)


class Constraint(ABC):
    """Base of the exact conditions that ``find_form`` takes."""

    def _sliding_nodes(self, network: Network) -> Indices:
        """Return the nodes that this condition supports."""
        return np.zeros(0, dtype=np.intp)

    @abstractmethod
    def _bind(self, frame: Frame) -> "Equations":
        """Check the condition against a net and return its equations."""


class Reading(NamedTuple):
    """Equations at one state: their values as lengths, relative misses, and nodal forces."""

    values: Floats
    misses: Floats
    forces: Floats | None


class Slopes(NamedTuple):
    """Derivatives of k equations c and of their forces f; positions x count as (3n,).

    ``directions`` is (∂f/∂λ)ᵀ. Conditions on members have no forces of their own: they leave it
    and ``stiffness``, which is ∂f/∂x, as ``None``.
    """

    by_position: sp.csr_array
    directions: sp.csr_array | None = None
    stiffness: sp.csr_array | None = None
    by_q: sp.csr_array | None = None


class Equations(ABC):
    """One condition bound to a net: k equations, each with a multiplier λ.

    Signs are such that a positive multiplier pushes its equation's value up.
    """

    name = ""
    advice = ""
    applies_to = "node"
    is_support = False
    is_load = False
    """Whether its forces are a real load, as the pressure in a cushion is."""
    shapes_surface = False
    single_valued = False
    """Whether a net with q of one sign can meet it in only one way."""
    q_spread: sp.csr_array | None = None
    """For conditions on members, the (m, k) matrix that turns multipliers into changes of q."""
    members: Indices
    """For conditions on members, those whose q changes."""

    def __init__(self, frame: Frame, items: Indices, nodes: Indices) -> None:
        """``items`` (k,) and ``nodes`` (k, s) say where each equation acts."""
        self.frame, self.items, self.nodes = frame, items, nodes

    @abstractmethod
    def read(self, positions: Floats, q: Floats, multipliers: Floats) -> Reading:
        """Evaluate the equations."""

    @abstractmethod
    def slopes(self, positions: Floats, q: Floats, multipliers: Floats) -> Slopes:
        """Differentiate the equations."""

    def steering(self, positions: Floats, q: Floats, multipliers: Floats) -> Slopes:
        """Return ``slopes``, of which the stiffness may be left out."""
        return self.slopes(positions, q, multipliers)

    def through_binding(
        self, multipliers: Floats, by_value: Floats, by_q: Floats
    ) -> tuple[Floats | float, Floats | float]:
        """Pull a gradient back to the given q and the plain form, if binding made use of them.

        ``by_value`` is the gradient by the equations' values, and ``by_q`` by the final q.
        """
        return 0.0, 0.0

    def project(self, positions: Floats) -> Floats:
        """Move nodes to where the condition holds, if that is simple, as a start."""
        return positions

    def better_q(self, positions: Floats, q: Floats, response: Response) -> Floats:
        """For conditions on members, return a q for ``members`` that would come nearer."""
        return q[self.members]

    def shortfall(self, positions: Floats, row: int) -> str:
        """Say how near an equation came in the best shape found, and what to ask for."""
        return ""

    def flaw(self, positions: Floats) -> tuple[str, Indices] | None:
        """Say why, and at which nodes, a solution of the equations misses the condition's point."""
        return None

    def place(self, rows: Indices) -> str:
        """Name this condition and where some of its equations act."""
        network = self.frame.network
        items = self.items[rows][np.sort(np.unique(self.items[rows], return_index=True)[1])]
        if self.applies_to == "face":
            corners = network.name_nodes(network.faces[items[0]])
            return f"{term(self.name)} on {listing('face', items, len(items))} (round {corners})"
        if self.applies_to == "member":
            return f"{term(self.name)} on {network.name_members(items)}"
        return f"{term(self.name)} at {network.name_nodes(items)}"


def chosen_nodes(frame: Frame, nodes: Selection | None) -> Indices:
    """Return the selected nodes, or every free node."""
    if nodes is None:
        return np.flatnonzero(frame.network._cached(unfixed))
    return distinct(frame.network.select_nodes(nodes), frame.network, "node")


def unfixed(network: Network) -> Mask:
    """Mark the nodes that are free along some axis."""
    return ~np.all(network.fixed, axis=1)


def chosen_members(frame: Frame, members: Selection | None) -> Indices:
    """Return the selected members, or every member that can move."""
    network = frame.network
    if members is None:
        movable = frame.free[network.edges].any(axis=(1, 2))
        return distinct(np.flatnonzero(movable), network, "member")
    return distinct(network.select_members(members), network, "member")


def member_values(
    frame: Frame, value: ArrayLike, chosen: Indices, what: str, positive: bool
) -> Floats:
    """Take one number, one for each chosen member, or one for every member of the net."""
    network = frame.network
    if np.iterable(value) and len(chosen) != len(value) == len(network.edges):
        value = as_values(value, len(network.edges), what, network.name_members)[chosen]
    return as_values(
        value, len(chosen), what, lambda rows: network.name_members(chosen[rows]), positive=positive
    )


def distinct(indices: Indices, network: Network, noun: str) -> Indices:
    """Refuse a selection that is empty or names something twice."""
    if not indices.size:
        raise InputError(f"it is given no {noun}s.")
    if (repeated := np.flatnonzero(np.bincount(indices) > 1)).size:
        names = {"node": network.name_nodes, "member": network.name_members}
        place = names[noun](repeated) if noun in names else listing(noun, repeated, len(repeated))
        raise InputError(f"it repeats {place}. List each once.")
    return indices
