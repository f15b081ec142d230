"""An outline in a scene, and how to mesh it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from gridform.errors import InputError
from gridform.geometry.formula import Formula
from gridform.geometry.meshing.edges import Arc, Circle, Polyline, Spline, plane_axes
from gridform.io.atomic import remember_sources
from gridform.model.arrays import as_direction, as_number
from gridform.model.network import Network
from gridform.scene.places import expand
from gridform.scene.schema.base import Keys, Names, Positive, Vector, refusal

_Number = float | str
_READER_KEYS = ("weld", "up", "scale", "only", "objects", "hidden", "merge_overlaps")
_Kind = Literal["lines", "meshes", "surfaces"]
Objects = _Kind | list[_Kind]


def _numbers(given: Any, parameters: Mapping[str, float]) -> Any:
    """Work out the formulas in a number or in nested lists of them."""
    if isinstance(given, list):
        return [_numbers(each, parameters) for each in given]
    if not isinstance(given, str):
        return given
    return as_number(Formula(expand(given, parameters), ())(), f"The formula {given!r}")


class OutlineCurve(Keys):
    """An edge that is not straight. Straight edges join it to the points before and after it."""

    one_of = ("arc", "spline", "polyline")

    arc: Annotated[list[Vector], Field(min_length=3, max_length=3)] | None = None
    """A circular arc: its start, a point on the way, and its end."""
    spline: list[Vector] | None = None
    """The points of a cubic spline. If the last is the first, it is a whole smooth loop."""
    polyline: list[Vector] | None = None
    """The points of one edge with kinks."""

    def build(self, parameters: Mapping[str, float]) -> Arc | Spline | Polyline:
        """Make the curve."""
        if self.arc is not None:
            return Arc(*_numbers(self.arc, parameters))
        if self.spline is not None:
            return Spline(_numbers(self.spline, parameters))
        return Polyline(_numbers(self.polyline, parameters))


class OutlineRing(Keys):
    """A circle or, with `sides`, a regular polygon. Numbers may be formulas."""

    radius: _Number
    """The radius; of a polygon, to its corners."""
    centre: Vector = Field([0.0, 0.0, 0.0])
    """The centre."""
    normal: Vector = Field([0.0, 0.0, 1.0])
    """The axis."""
    sides: Annotated[int, Field(ge=3, le=10_000)] | None = None
    """The number of corners. They run anticlockwise, from the side of +x."""
    angle: _Number = 0.0
    """With `sides`: the turn to the first corner, in degrees."""
    heights: Annotated[list[_Number], Field(min_length=1)] = Field([0.0])
    """With `sides`: how far the corners lie above the centre, repeated round it."""

    @model_validator(mode="after")
    def _polygon_keys(self) -> Self:
        if self.sides is None and (stray := self.model_fields_set & {"angle", "heights"}):
            raise refusal("goes only with sides.", min(stray))
        return self

    def build(self, parameters: Mapping[str, float]) -> Any:
        """Make the circle, or the corners."""
        centre, radius, normal, angle, heights = _numbers(
            [self.centre, self.radius, self.normal, self.angle, self.heights], parameters
        )
        if self.sides is None:
            return Circle(centre, radius, normal)
        radius = as_number(radius, "radius", positive=True)
        turn = np.radians(angle + 360 * np.arange(self.sides) / self.sides)
        local = [radius * np.cos(turn), radius * np.sin(turn), np.resize(heights, self.sides)]
        return centre + np.column_stack(local) @ plane_axes(as_direction(normal, "normal"))


_Path = list[Vector | OutlineCurve] | OutlineRing


class Outline(Keys):
    """An outline filled with a mesh, with its boundary fixed. Numbers may be formulas.

    Each edge, hole and line is a group of nodes and of members, as are `outline` and `boundary`.
    The corners are the node group `corners`, and have the ids 0, 1, 2 and so on.
    """

    one_of = ("points", "file")

    points: _Path | None = None
    """The corners and curves in order, or a circle or regular polygon."""
    file: str | None = None
    """A drawing. Its widest loop is the outline, and the rest are holes, lines and points."""
    size: _Number | Annotated[list[_Number], Field(min_length=2, max_length=2)]
    """The length of a member; for quads it may be a pair, along u and v."""
    kind: Literal["triangles", "quads", "radial"] = "triangles"
    """Quads have the member groups `u` and `v`, and a radial mesh `radials` and `hoops`."""
    holes: list[_Path] | dict[str, _Path] = Field([])
    """Loops like `points`: a list (`hole_1` and so on), or a table by name."""
    lines: list[_Path] | dict[str, _Path] = Field([])
    """Ridges and valleys: a list (`line_1` and so on), or a table by name."""
    inner_points: list[Vector] | dict[str, Vector] = Field([])
    """Points that become fixed nodes: a list (`point_1` and so on), or a table by name."""
    names: list[str] | None = None
    """A name for each edge, in place of `edge_1` and so on."""
    scallop: _Number | list[_Number] = 0.0
    """Bows the straight edges inward by this share of their length; one, or one for each edge."""
    angle: _Number = 0.0
    """Turns the grid anticlockwise, in degrees."""
    centre: Vector | None = None
    """A point that the grid passes through, or that the radials aim at."""
    shared: Names = Field([])
    """For quads: edges to divide evenly, to meet another field."""
    normal: Vector | None = None
    """The direction from which the outline is seen and meshed; by default z, unless it is steep."""
    weld: Annotated[float, Field(ge=0)] | None = None
    """With `file`: ends this close are joined; by default a millionth of its size."""
    up: Literal["y", "z"] = "z"
    """With `file`: its vertical axis."""
    scale: Positive = 1.0
    """With `file`: a factor on its coordinates."""
    only: Names | None = None
    """With `file`: the layers or groups to read."""
    objects: Objects | None = None
    """With `file`: the kinds to read. Meshes and surfaces count by their open edges."""
    hidden: bool = False
    """With `file`: read what the CAD program hides."""
    merge_overlaps: bool = True
    """With `file`: lines that overlap count once."""

    @model_validator(mode="after")
    def _reader_keys(self) -> Self:
        if self.file is None and (stray := self.model_fields_set & set(_READER_KEYS)):
            raise refusal("goes only with file.", min(stray))
        return self

    def build(
        self, parameters: Mapping[str, float], path: Path | None, notes: list[str]
    ) -> Network:
        """Make the net. ``path`` is where ``file`` lies, and ``notes`` gets what it says of it."""
        from gridform.geometry.meshing.outlines import mesh_outline

        arguments = self.given("file", *_READER_KEYS)
        for key in arguments.keys() - {"kind", "names", "shared"}:
            with self.blame(key):
                arguments[key] = _built(arguments[key], parameters)
        if path is not None:
            said: list[str] = []
            from gridform.io.outlines import read_outline

            with self.blame("file"):
                options = {key: getattr(self, key) for key in _READER_KEYS}
                drawn = read_outline(path, **options, notes=said)
            notes += [f"{path.name}: {note}" for note in said]
            arguments["points"] = drawn.pop("points")
            for key, found in drawn.items():
                with self.blame(key):
                    arguments[key] = _together(key, found, arguments.get(key, []))
        with self.blame():
            net = mesh_outline(**arguments)
        remember_sources([path] if path else [], net)
        return net


def _built(given: Any, parameters: Mapping[str, float]) -> Any:
    if isinstance(given, OutlineCurve | OutlineRing):
        return given.build(parameters)
    if isinstance(given, dict):
        return {name: _built(each, parameters) for name, each in given.items()}
    if isinstance(given, list):
        return [_built(each, parameters) for each in given]
    return _numbers(given, parameters)


def _together(key: str, drawn: list[Any], own: Any) -> Any:
    """Put the scene's own holes, lines or points after those of the drawing."""
    if isinstance(own, list):
        return drawn + own
    stem = key.removeprefix("inner_").removesuffix("s")
    named = {f"{stem}_{k + 1}": each for k, each in enumerate(drawn)}
    if clash := named.keys() & own.keys():
        raise InputError(f"the drawing has a {min(clash)} already. Choose another name.")
    return named | own
