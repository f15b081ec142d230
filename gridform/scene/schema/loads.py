"""The loads of a scene's load cases."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from gridform.errors import InputError, suggest
from gridform.model import cases, loads
from gridform.model.arrays import Floats, sum_at
from gridform.scene.places import Places
from gridform.scene.schema.base import Names
from gridform.scene.schema.derived import DerivedKeys, by_type

LOADS: dict[str, type] = {
    "force": cases.NodeLoad,
    "self_weight": loads.SelfWeight,
    "surface_weight": loads.SurfaceWeight,
    "snow": loads.Snow,
    "pressure": loads.Pressure,
    "wind": cases.Wind,
    "water": cases.Water,
    "sealed_air": cases.SealedAir,
    "own_weight": cases.OwnWeight,
    "moment": cases.NodeMoment,
    "line": cases.LineLoad,
    "point": cases.PointLoad,
    "temperature": cases.Temperature,
    "settlement": cases.Settlement,
}
"""The class of each ``type``."""


class _Load(DerivedKeys):
    def build(self, places: Places) -> Any:
        arguments = self.arguments(places)
        with self.blame():
            return self.makes(**arguments)


def _table(tag: str, kind: type) -> Any:
    if kind is cases.NodeLoad:
        # A scene has no bare arrays of forces, so this load stands in for them too.
        note = '`force = "loads"` is what the model\'s file holds.'
        return _Load.derive(tag, kind, note, nodes="all")
    shaping = issubclass(kind, loads.ShapeLoad | cases.OwnWeight | cases.LineLoad)
    return _Load.derive(tag, kind, "" if shaping else "For analysis only.")


if TYPE_CHECKING:
    Load = _Load
else:
    Load = by_type(_table(tag, kind) for tag, kind in LOADS.items())


@dataclass(frozen=True)
class LoadBook:
    """A scene's load cases and combinations, by name."""

    cases: Mapping[str, list[Load]]
    combinations: Mapping[str, Mapping[str, float]]
    weights: Callable[[Places], Floats]
    """Gives the weight per length of each member, or NaN."""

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
            _scaled(load, factor, places, self.weights)
            for case, factor in self.factors(names).items()
            for load in self.cases[case]
        ]


def _scaled(load: Load, factor: float, places: Places, weights: Callable[[Places], Floats]) -> Any:
    built = load.build(places)
    if isinstance(built, cases.OwnWeight):
        rows = np.asarray(built.members)
        with load.blame():
            if (bare := rows[np.isnan(own := weights(places)[rows])]).size:
                raise InputError(
                    "to shape the net, own weight needs a section in [structure] whose material "
                    f"has a unit_weight, and there is none for {places.network.name_members(bare)}."
                )
        return loads.SelfWeight(factor * own, rows)
    if isinstance(built, cases.LineLoad) and not built.local:
        end = None if built.end is None else np.multiply(factor, built.end)
        return replace(built, start=np.multiply(factor, built.start), end=end)
    if isinstance(built, cases.NodeLoad):
        nodes, forces = np.asarray(built.nodes), np.asarray(built.force)
        return factor * sum_at(nodes, forces, len(places.network.nodes))
    if isinstance(built, loads.ShapeLoad):
        size = fields(built)[0].name
        scaled: dict[str, Any] = {size: np.multiply(factor, getattr(built, size))}
        return replace(built, **scaled)
    with load.blame("type"):
        raise InputError(
            f"a load of type {load.given()['type']!r} acts only in analysis, so it cannot shape "
            "the net. Put it in a load case of its own."
        )
