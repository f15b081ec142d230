"""Single numbers of a response: what to make redundant, integrate or draw the influence of."""

from dataclasses import KW_ONLY, dataclass

from numpy.typing import ArrayLike

from gridform.model.labels import Selection

Direction = str | ArrayLike
"""``"x"``, ``"y"`` or ``"z"``, with a minus sign or without, or a vector of any length."""


@dataclass(frozen=True)
class MemberForce:
    """A force or moment inside one member.

    Attributes:
        member: An index, or a group of one member.
        component: A name from ``BeamForces``. Rods and cables have only ``"axial"``.
        at: The place along a beam, as a share of its length from the first node.
    """

    member: Selection
    component: str = "axial"
    at: float = 0.5


@dataclass(frozen=True)
class Reaction:
    """The force of a support on the structure, along a direction."""

    node: Selection
    direction: Direction = "z"


@dataclass(frozen=True)
class ReactionMoment:
    """The moment of a clamped support on the structure, about an axis."""

    node: Selection
    axis: Direction = "y"


@dataclass(frozen=True)
class Displacement:
    """A node's movement along a direction, less that of the node ``relative_to`` if given.

    The direction is by default z or, for two nodes, the line between them: how far they part.
    """

    node: Selection
    direction: Direction | None = None
    _: KW_ONLY
    relative_to: Selection | None = None


@dataclass(frozen=True)
class Rotation:
    """A beam joint's rotation about an axis, less that of the node ``relative_to`` if given."""

    node: Selection
    axis: Direction = "y"
    _: KW_ONLY
    relative_to: Selection | None = None


Force = MemberForce | Reaction | ReactionMoment
Movement = Displacement | Rotation
Quantity = Force | Movement
