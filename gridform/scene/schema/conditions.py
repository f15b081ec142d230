"""The exact conditions of a scene's form-finding."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

from gridform import form
from gridform.model.arguments import Holds
from gridform.model.network import Network
from gridform.scene.places import SELECTORS, Kind, Places
from gridform.scene.schema.base import Selector
from gridform.scene.schema.derived import DerivedKeys, by_type
from gridform.scene.schema.geometry import Shape, Sources

CONDITIONS: dict[str, type] = {
    "mean_curvature": form.MeanCurvature,
    "gaussian_curvature": form.GaussianCurvature,
    "on_surface": form.OnSurface,
    "on_mesh": form.OnMesh,
    "on_plane": form.OnPlane,
    "on_line": form.OnLine,
    "on_curve": form.OnCurve,
    "at_point": form.AtPoint,
    "at_height": form.AtHeight,
    "flat_quads": form.FlatQuads,
    "length": form.Length,
    "force": form.Force,
    "rest_length": form.RestLength,
    "equal_length": form.EqualLength,
    "equal_force": form.EqualForce,
    "sag": form.Sag,
    "height": form.Height,
    "volume": form.Volume,
}
"""The class of each ``type``."""


class _Condition(DerivedKeys):
    key_types: ClassVar[Mapping[Any, Any]] = {
        **DerivedKeys.key_types,
        Network: Shape,
        Holds.NODES: Selector,
    }
    default_groups: ClassVar[Mapping[str, str]] = {
        "nodes": "free",
        "members": "free",
        "faces": "all",
    }

    def build(self, places: Places, sources: Sources) -> Any:
        arguments = {
            name: value.build(sources) if isinstance(value, Shape) else value
            for name, value in self.arguments(places).items()
        }
        for key, kind in self._further_selectors().items():
            with self.blame(key):
                arguments[key] = places.select(kind, getattr(self, key))
        if "faces" not in self.model_fields_set:
            # Left to itself, a condition takes the faces that it suits, such as the quads.
            arguments.pop("faces", None)
        with self.blame():
            return self.makes(**arguments)

    def _further_selectors(self) -> dict[str, Kind]:
        """Return the selectors beside the first, which is the one that values refer to."""
        own = [(key, kind) for key, kind in SELECTORS.items() if key in type(self).model_fields]
        return dict(own[1:]) | ({"ends": "node"} if getattr(self, "ends", None) else {})


if TYPE_CHECKING:
    Condition = _Condition
else:
    Condition = by_type(_Condition.derive(tag, kind) for tag, kind in CONDITIONS.items())
