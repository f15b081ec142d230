"""The stage that fits a net, with its aims, limits and variable loads."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from gridform.errors import InputError
from gridform.form import fit
from gridform.form.constraints.base import Constraint
from gridform.form.fit.quantities import (
    MEMBER_VARIABLES,
    NODE_VARIABLES,
    member_formula,
    node_formula,
    words_of,
)
from gridform.model.arguments import Holds
from gridform.scene.places import SELECTORS, Places, expand, rows_of
from gridform.scene.schema import base
from gridform.scene.schema.base import Id, Point, Positive, Selector, Values
from gridform.scene.schema.conditions import Condition
from gridform.scene.schema.derived import DerivedKeys, by_type
from gridform.scene.schema.geometry import Shape, Sources
from gridform.scene.schema.stages import Inverse, Setting, Solver

AIMS: dict[str, type] = {
    "length": fit.LengthAim,
    "force": fit.ForceAim,
    "load_path": fit.LoadPathAim,
    "reaction": fit.ReactionAim,
    "reaction_size": fit.ReactionSizeAim,
    "direction": fit.DirectionAim,
    "even": fit.EvenAim,
    "smoothness": fit.SmoothnessAim,
    "condition": fit.ConditionAim,
    "custom": fit.CustomAim,
}
"""The class of each ``type``."""


class _Part(DerivedKeys):
    key_types: ClassVar[Mapping[Any, Any]] = {
        **DerivedKeys.key_types,
        Holds.PARTIAL_VECTOR_EACH: Annotated[list[base.Limit], Field(min_length=3, max_length=3)],
        Holds.NODES_OR_ROWS: Selector | list[list[Id]],
        Constraint: Condition,
    }
    default_groups: ClassVar[Mapping[str, str]] = {"nodes": "free", "members": "free"}

    def build(self, places: Places, sources: Sources) -> Any:
        arguments = self.given("type")
        name, rows = self._selected(places)
        for key, mark in self.marks().items():
            with self.blame(key):
                value: Any = arguments.get(key)
                if mark is Constraint:
                    arguments[key] = value.build(places, sources)
                elif value is not None and mark is Holds.VECTOR_EACH:
                    arguments[key] = places.vectors(SELECTORS[name], value, rows)
                elif mark is Holds.FORMULA:
                    arguments[key] = _formula(str(value), name, rows, places)
                elif isinstance(value, str | list | dict) and mark is Holds.NUMBER_EACH:
                    first = rows.reshape(len(rows), -1)[:, 0]
                    absent = {"lower": -np.inf, "upper": np.inf}.get(key)
                    arguments[key] = places.values(SELECTORS[name], value, first, absent)
        return self.makes(**arguments | ({name: rows} if name else {}))

    def _selected(self, places: Places) -> tuple[str, Any]:
        """Return the one selector that counts, and what it chooses."""
        names = [name for name in ("members", "nodes") if name in type(self).model_fields]
        given = [name for name in names if getattr(self, name) is not None]
        named = [name for name in given if name in self.model_fields_set] or given
        if not names:
            return "", None
        if len(named) != 1:
            with self.blame():
                raise InputError("needs either nodes or members.")
        name, selector = named[0], getattr(self, named[0])
        with self.blame(name):
            if isinstance(selector, list) and selector and isinstance(selector[0], list):
                if len({len(row) for row in selector}) > 1 or not selector[0]:
                    raise InputError("every row needs the same number of nodes.")
                ids = [each for row in selector for each in row]
                return name, rows_of(places.network.node_ids, ids, "node").reshape(
                    len(selector), -1
                )
            return name, places.select(SELECTORS[name], selector)


def _formula(text: str, selector: str, rows: Any, places: Places) -> str:
    """Put the parameters into an aim's formula, and check it."""
    width = rows.shape[1] if rows.ndim == 2 else None
    own = [f"{axis}{at + 1}" for at in range(width or 0) for axis in "xyz"]
    names = MEMBER_VARIABLES if selector == "members" else own or NODE_VARIABLES
    if both := sorted(words_of(text) & {*names} & {*places.parameters}):
        raise InputError(
            f"{both[0]!r} is a parameter and a quantity of the net. Rename the parameter."
        )
    text = expand(text, places.parameters)
    if selector == "members":
        member_formula(text)
    else:
        node_formula(text, width)
    return text


_SELECTORS: dict[type, dict[str, Any]] = {
    fit.ReactionAim: {"nodes": "supports"},
    fit.ReactionSizeAim: {"nodes": "supports"},
    fit.DirectionAim: {"nodes": None},
    fit.CustomAim: {"nodes": None, "members": None},
    fit.Limit: {"nodes": None, "members": None},
}

if TYPE_CHECKING:
    Aim = _Part
    Limit = _Part
    VariableLoad = _Part
else:
    Aim = by_type(_Part.derive(tag, kind, **_SELECTORS.get(kind, {})) for tag, kind in AIMS.items())
    Limit = _Part.derive(None, fit.Limit, **_SELECTORS[fit.Limit])
    VariableLoad = _Part.derive(None, fit.VariableLoad)


class Fit(Inverse):
    """Force densities that bring the net near a target, as `fit_form`.

    Without `surface`, `mesh` or `points`, the target is the shape so far.
    """

    surface: str | None = None
    """A formula in x, y and z that is zero on the target, or an equation."""
    mesh: Shape | None = None
    """A target mesh, given like `geometry`."""
    points: list[Point] | Literal["none"] | None = None
    """A point for each of `nodes`; `"none"` fits the aims alone."""
    nodes: Selector = "all"
    """The nodes that have a target."""
    weights: Values = 1.0
    """A factor on each one's squared distance."""
    groups: list[Selector] = Field([])
    """Sets of members whose q change by one factor."""
    aims: list[Aim] = Field([])
    """Further aims."""
    limits: list[Limit] = Field([])
    """What must stay between bounds."""
    variable_loads: list[VariableLoad] = Field([])
    """Further loads, whose sizes may change too."""
    movable: Selector | None = None
    """Supports that may move too."""
    reach: Annotated[float, Field(ge=0)] | Point | None = None
    """How far they may move, or how far along each axis."""
    near_enough: float = 0.0
    """Stop at this root-mean-square distance."""
    tolerance: Positive = 1e-4
    """Stop when 30 steps gain less than this share of the miss."""
    max_steps: Annotated[int, Field(ge=1)] = 3000
    """The most steps."""

    def prepare(self, setting: Setting) -> Solver:
        """Check the stage."""
        places = setting.places
        loads, q, bounds = self._loads(setting), self._values("q", setting), self._kept(setting)
        given = places.arguments(self, values=("weights",))
        kept = ("nodes", "weights", "reach", "near_enough", "tolerance", "max_steps")
        options = {key: given[key] for key in kept if key in given}
        for key in ("aims", "limits", "variable_loads"):
            options[key] = [each.build(places, setting.sources) for each in getattr(self, key)]
        with self.blame("groups"):
            options["groups"] = [places.select("member", each) for each in self.groups]
        if self.movable is not None:
            with self.blame("movable"):
                options["movable"] = places.select("node", self.movable)
        targets = [key for key in ("surface", "mesh", "points") if key in given]
        if len(targets) > 1:
            with self.blame(targets[1]):
                raise InputError(f"does not go with {targets[0]}.")
        target: Any = None if self.points == "none" else self.points
        if self.surface is not None:
            target = expand(self.surface, places.parameters)
        if self.mesh is not None:
            target = self.mesh.build(setting.sources)
        return lambda net, before, progress: fit.fit_form(
            net,
            target if targets else net.nodes,
            loads,
            before.q if q is None and before else q,
            bounds(q, before),
            progress=progress,
            **options,
        )
