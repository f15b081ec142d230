"""The loads of a scene's load cases."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from gridform.errors import InputError, suggest
from gridform.model import cases, loads
from gridform.model.arrays import sum_at
from gridform.scene.places import Places
from gridform.scene.schema.base import Keys, Names, Selector, Values, Vectors

_Share = Annotated[float, Field(ge=0, le=1)]


class _Load(Keys):
    makes: ClassVar[type]

    def build(self, places: Places) -> Any:
        values = "per_area", "per_length", "change", "expansion", "at"
        vectors = "force", "moment", "start", "end", "displacement"
        return self.makes(**places.arguments(self, values=values, vectors=vectors))


class NodeLoad(_Load):
    """A force on each of some nodes."""

    makes = cases.NodeLoad
    type: Literal["force"]
    force: Vectors
    """The force; `"loads"` is what the model's file holds."""
    nodes: Selector = "all"
    """The nodes."""


class SelfWeight(_Load):
    """A weight per length of member."""

    makes = loads.SelfWeight
    type: Literal["self_weight"]
    per_length: Values
    """Force per length, downward."""
    members: Selector = "all"
    """The members."""


class _AreaLoad(_Load):
    per_area: Values
    """Force per area."""
    faces: Selector = "all"
    """The faces."""
    at_nodes: bool = False
    """Whether the cladding is fixed at the nodes alone, and so bends no beam or rod."""


class SurfaceWeight(_AreaLoad):
    """A weight per area of surface."""

    makes = loads.SurfaceWeight
    type: Literal["surface_weight"]


class Snow(_AreaLoad):
    """A weight per area of plan."""

    makes = loads.Snow
    type: Literal["snow"]


class Pressure(_AreaLoad):
    """A pressure along the normal of the faces, by the right-hand rule."""

    makes = loads.Pressure
    type: Literal["pressure"]


class OwnWeight(_Load):
    """The weight of members, from their sections and materials. For analysis only."""

    makes = cases.OwnWeight
    type: Literal["own_weight"]
    members: Selector = "all"
    """The members."""


class NodeMoment(_Load):
    """A moment on nodes that beams meet. For analysis only."""

    makes = cases.NodeMoment
    type: Literal["moment"]
    moment: Vectors
    """The moment about the global axes."""
    nodes: Selector
    """The nodes."""


class _MemberLoad(_Load):
    members: Selector
    """The members."""
    local: bool = False
    """Whether the vectors are in each member's own axes."""


class LineLoad(_MemberLoad):
    """A uniform or linearly varying load along members. For analysis only."""

    makes = cases.LineLoad
    type: Literal["line"]
    start: Vectors
    """Force per length where the load starts."""
    end: Vectors | None = None
    """The same where it ends; by default it is uniform."""
    per: Literal["length", "plan"] = "length"
    """Per length of member, or per length seen from above."""
    span: Annotated[list[_Share], Field(min_length=2, max_length=2)] = Field([0.0, 1.0])
    """Where it starts and ends, as shares of the length."""


class PointLoad(_MemberLoad):
    """A force part of the way along members. For analysis only."""

    makes = cases.PointLoad
    type: Literal["point"]
    force: Vectors
    """The force."""
    at: Values = 0.5
    """Its place, as a share of the length from the first node."""


class Temperature(_Load):
    """A uniform rise in temperature. For analysis only."""

    makes = cases.Temperature
    type: Literal["temperature"]
    change: Values
    """The rise, in degrees."""
    members: Selector = "all"
    """The members."""
    expansion: Values | None = None
    """Strain per degree, in place of that of the materials."""


class Settlement(_Load):
    """A movement of supports. For analysis only."""

    makes = cases.Settlement
    type: Literal["settlement"]
    displacement: Vectors
    """The movement, in directions that the supports hold."""
    nodes: Selector
    """The supports."""


Load = Annotated[
    NodeLoad
    | SelfWeight
    | SurfaceWeight
    | Snow
    | Pressure
    | OwnWeight
    | NodeMoment
    | LineLoad
    | PointLoad
    | Temperature
    | Settlement,
    Field(discriminator="type"),
]


@dataclass(frozen=True)
class LoadBook:
    """A scene's load cases and combinations, by name."""

    cases: Mapping[str, list[Load]]
    combinations: Mapping[str, Mapping[str, float]]

    def factors(self, names: Names | None) -> dict[str, float]:
        """Return the factor on each load case in the sum of some cases and combinations."""
        total: dict[str, float] = {}
        for name in [names] if isinstance(names, str) else names or ():
            if name not in self.cases and name not in self.combinations:
                advice = suggest(name, [*self.cases, *self.combinations])
                raise InputError(f"There is no load case or combination {name!r}. {advice}")
            for case, factor in self.combinations.get(name, {name: 1.0}).items():
                total[case] = total.get(case, 0.0) + factor
        return total

    def for_form(self, names: Names | None, places: Places) -> list[Any]:
        """Return loads as form-finding takes them."""
        return [
            _scaled(load, factor, places)
            for case, factor in self.factors(names).items()
            for load in self.cases[case]
        ]


def _scaled(load: Load, factor: float, places: Places) -> Any:
    built = load.build(places)
    if isinstance(built, cases.NodeLoad):
        nodes, forces = np.asarray(built.nodes), np.asarray(built.force)
        return factor * sum_at(nodes, forces, len(places.network.nodes))
    if isinstance(built, loads.SelfWeight):
        return replace(built, per_length=np.multiply(factor, built.per_length))
    if isinstance(built, loads.SurfaceWeight | loads.Snow | loads.Pressure):
        return replace(built, per_area=np.multiply(factor, built.per_area))
    with load.blame("type"):
        raise InputError(
            f"a load of type {load.type!r} acts only in analysis, so it cannot shape the net. "
            "Put it in a load case of its own."
        )
