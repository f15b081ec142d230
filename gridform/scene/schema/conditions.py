"""The exact conditions of a scene's form-finding."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from gridform import form
from gridform.scene.places import Places, expand
from gridform.scene.schema.base import Keys, Point, Selector, Values, Vectors
from gridform.scene.schema.geometry import Shape, Sources

_VALUES = "value", "height", "length", "force", "rest_length", "EA"


class _Condition(Keys):
    makes: ClassVar[type]

    def build(self, places: Places, sources: Sources) -> Any:
        arguments = places.arguments(self, values=_VALUES, vectors=("point",))
        if "surface" in arguments:
            arguments["surface"] = expand(arguments["surface"], places.parameters)
        if "mesh" in arguments:
            arguments["mesh"] = arguments["mesh"].build(sources)
        if "faces" in arguments and "faces" not in self.model_fields_set:
            del arguments["faces"]
        with self.blame():
            return self.makes(**arguments)


class _Curvature(_Condition):
    value: Values = 0.0
    """The curvature."""
    nodes: Selector = "free"
    """A patch. Supports and nodes on an open edge are skipped."""
    cotangent: bool = False
    """Use the cotangent formula even where four quads meet."""


class MeanCurvature(_Curvature):
    """A mean curvature H; zero makes a minimal surface."""

    makes = form.MeanCurvature
    type: Literal["mean_curvature"]


class GaussianCurvature(_Curvature):
    """A Gaussian curvature K."""

    makes = form.GaussianCurvature
    type: Literal["gaussian_curvature"]


class _Position(_Condition):
    nodes: Selector = "free"
    """The nodes."""
    support: bool = False
    """Make them sliding supports, whose forces count as reactions."""


class OnSurface(_Position):
    """Nodes on an implicit surface."""

    makes = form.OnSurface
    type: Literal["on_surface"]
    surface: str
    """A formula in x, y and z that is zero on the surface, or an equation."""


class OnMesh(_Position):
    """Nodes on the faces of another mesh."""

    makes = form.OnMesh
    type: Literal["on_mesh"]
    mesh: Shape
    """The mesh, given like `geometry`."""


class OnPlane(_Position):
    """Nodes on a plane."""

    makes = form.OnPlane
    type: Literal["on_plane"]
    point: Vectors
    """A point of the plane."""
    normal: Point
    """Its normal."""


class OnLine(_Position):
    """Nodes on an endless line."""

    makes = form.OnLine
    type: Literal["on_line"]
    point: Vectors
    """A point of the line; `["x", "y", "z"]` gives each node a line through itself."""
    direction: Point
    """Its direction."""


class OnCurve(_Position):
    """Nodes on a curve."""

    makes = form.OnCurve
    type: Literal["on_curve"]
    points: list[Point]
    """Points of the curve, in order."""
    closed: bool = False
    """Whether it is a loop."""
    smooth: bool = True
    """A cubic spline, or if false a polyline."""


class AtPoint(_Position):
    """Nodes at given points."""

    makes = form.AtPoint
    type: Literal["at_point"]
    nodes: Selector
    """The nodes."""
    point: Vectors
    """Where they are to be."""


class AtHeight(_Position):
    """Nodes at given heights, free in plan."""

    makes = form.AtHeight
    type: Literal["at_height"]
    nodes: Selector
    """The nodes."""
    height: Values
    """Their z."""


class FlatQuads(_Condition):
    """Quads that are flat."""

    makes = form.FlatQuads
    type: Literal["flat_quads"]
    faces: Selector = "all"
    """The quads."""


class _OnMembers(_Condition):
    members: Selector = "free"
    """The members."""


class Length(_OnMembers):
    """Members of given length."""

    makes = form.Length
    type: Literal["length"]
    length: Values
    """The length."""


class Force(_OnMembers):
    """Members of given axial force."""

    makes = form.Force
    type: Literal["force"]
    force: Values
    """The force; tension is positive."""


class RestLength(_OnMembers):
    """Elastic members of given unstressed length."""

    makes = form.RestLength
    type: Literal["rest_length"]
    rest_length: Values
    """The unstressed length."""
    EA: Values
    """The axial stiffness."""


class EqualLength(_OnMembers):
    """Members of one length, which keep their mean force density."""

    makes = form.EqualLength
    type: Literal["equal_length"]


class EqualForce(_OnMembers):
    """Members of one force: the mean of what they carry without conditions."""

    makes = form.EqualForce
    type: Literal["equal_force"]


Condition = Annotated[
    MeanCurvature
    | GaussianCurvature
    | OnSurface
    | OnMesh
    | OnPlane
    | OnLine
    | OnCurve
    | AtPoint
    | AtHeight
    | FlatQuads
    | Length
    | Force
    | RestLength
    | EqualLength
    | EqualForce,
    Field(discriminator="type"),
]
