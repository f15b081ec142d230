"""What acts on a structure besides the loads of form-finding: beam loads, cases, combinations."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any

from gridform.errors import InputError
from gridform.model.arguments import (
    NumberEach,
    NumberEachOrFormula,
    OneOf,
    OneVector,
    TwoShares,
    VectorEach,
)
from gridform.model.arrays import as_number
from gridform.model.labels import FrozenMap, Selection


@dataclass(frozen=True, eq=False)
class NodeLoad:
    """A force on each of some nodes.

    Args:
        nodes: The nodes.
        force: One vector, or one for each node.
    """

    nodes: Selection
    force: VectorEach


@dataclass(frozen=True, eq=False)
class NodeMoment:
    """A moment on nodes that beams meet.

    Args:
        nodes: The nodes.
        moment: About the global axes: one vector, or one for each node.
    """

    nodes: Selection
    moment: VectorEach


@dataclass(frozen=True, eq=False)
class LineLoad:
    """A uniform or linearly varying load along members.

    Rods and cables pass it to their ends, and ``check`` adds what it does between them.

    Args:
        members: The loaded members.
        start: Force per length where the load starts: one vector, or one for each member.
        end: The same where it ends; by default the load is uniform.
        per: ``"length"`` of the member, or ``"plan"``, its length seen from above.
        span: Where it starts and ends, as shares of the length from the member's first node.
        local: Whether the vectors are in the member's axes and not the global ones.
    """

    members: Selection
    start: VectorEach
    end: VectorEach | None = None
    _: KW_ONLY
    per: Annotated[str, OneOf("length", "plan")] = "length"
    span: TwoShares = (0.0, 1.0)
    local: bool = False


@dataclass(frozen=True, eq=False)
class PointLoad:
    """A force part of the way along members.

    Rods and cables take it as they take a ``LineLoad``.

    Args:
        members: The loaded members.
        force: One vector, or one for each member.
        at: Its place, as a share of the length from the member's first node.
        local: Whether the vectors are in the member's axes and not the global ones.
    """

    members: Selection
    force: VectorEach
    at: NumberEach = 0.5
    _: KW_ONLY
    local: bool = False


@dataclass(frozen=True, eq=False)
class Wind:
    """A pressure times a coefficient on each face. A positive one presses on the outer side.

    Args:
        pressure: The wind's own pressure: one number, or one for each face.
        coefficient: One number; one for each face; a formula in a face's centre x, y, z and its
            outward normal nx, ny, nz, on the shape that is analysed; or these by zone. A zone is
            `all`, or a group of nodes, which stands for the faces within it.
        faces: The faces; by default all.
        outside: A direction that points away from the outer side. By default that is the upper
            side of a roof, and the outside of a tube or a closed surface.
        at_nodes: Whether the cladding is fixed at the nodes alone, and so bends no beam or rod.
        follow: Whether it turns and grows with the faces in nonlinear analysis.
    """

    pressure: NumberEach
    coefficient: NumberEachOrFormula
    faces: Selection | None = None
    _: KW_ONLY
    outside: OneVector | None = None
    at_nodes: bool = False
    follow: bool = False


@dataclass(frozen=True, eq=False)
class Water:
    """Water that stands on faces, and gets deeper as they sink.

    Args:
        unit_weight: Its weight per volume, such as 9.81 in kN and m.
        level: The z of its surface, which stays where it is.
        faces: The faces that it can reach; by default all.
    """

    unit_weight: float
    level: float
    faces: Selection | None = None


@dataclass(frozen=True, eq=False)
class SealedAir:
    """Air in a closed chamber. As that is squeezed its pressure rises, by Boyle's law.

    Args:
        pressure: How far it is above the atmosphere in the drawn shape.
        atmosphere: The pressure outside, such as 101.3 in kN and m.
        faces: Those of one chamber; by default all. They must be closed, or end at supports.
    """

    pressure: float
    atmosphere: float
    faces: Selection | None = None


@dataclass(frozen=True, eq=False)
class OwnWeight:
    """The weight of members, downward, from their sections. That of cloth is a ``SurfaceWeight``.

    Args:
        members: The members; by default all.
    """

    members: Selection | None = None


@dataclass(frozen=True, eq=False)
class Temperature:
    """A uniform rise in temperature.

    Args:
        change: The rise, in degrees.
        members: The members; by default all.
        expansion: Strain per degree, in place of that of the materials.
    """

    change: NumberEach
    members: Selection | None = None
    _: KW_ONLY
    expansion: NumberEach | None = None


@dataclass(frozen=True, eq=False)
class Settlement:
    """A movement of supports, in directions that they hold.

    Args:
        nodes: The supports.
        displacement: One vector, or one for each support.
    """

    nodes: Selection
    displacement: VectorEach


@dataclass(frozen=True, eq=False)
class LoadCase:
    """A named load, or list of loads: anything that ``analyze`` takes.

    When ``check`` seeks the reserve, it holds the ``permanent`` cases and raises the others.
    """

    name: str
    loads: Any = None
    _: KW_ONLY
    permanent: bool = False

    def __post_init__(self) -> None:
        _require_name(self.name, "load case")
        if isinstance(self.loads, list):
            self.__dict__["loads"] = tuple(self.loads)


@dataclass(frozen=True, eq=False)
class Combination:
    """A factored sum of load cases, such as ``{"dead": 1.35, "snow": 1.5}``.

    The structure's own prestress acts once in every combination, with no factor. A
    ``limit_state`` of ``"ultimate"`` or ``"service"`` gives it the checks of that state alone.
    """

    name: str
    factors: Mapping[str, float]
    _: KW_ONLY
    limit_state: str = ""

    def __post_init__(self) -> None:
        _require_name(self.name, "combination")
        as_limit_state(self.limit_state)
        if not isinstance(self.factors, Mapping) or not all(
            isinstance(case, str) for case in self.factors
        ):
            raise InputError(f"Combination {self.name!r} needs a dict of case names and factors.")
        self.__dict__["factors"] = FrozenMap(
            (case, as_number(factor, f"The factor of {case!r} in combination {self.name!r}"))
            for case, factor in self.factors.items()
        )


def as_limit_state(given: Any) -> str:
    """Return ``"ultimate"``, ``"service"``, or ``""`` for both."""
    if not isinstance(given, str) or given not in ("", "ultimate", "service"):
        raise InputError(f"limit_state must be 'ultimate' or 'service', not {given!r}.")
    return given


def _require_name(name: Any, noun: str) -> None:
    if not isinstance(name, str) or not name:
        raise InputError(f"A {noun} needs a name as its first argument.")


StructuralLoad = (
    NodeLoad
    | NodeMoment
    | LineLoad
    | PointLoad
    | Wind
    | OwnWeight
    | Temperature
    | Settlement
    | Water
    | SealedAir
)
