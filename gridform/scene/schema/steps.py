"""The steps that build on a scene's net, each working on what the steps before have left."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Annotated, Any, Literal, get_args

import numpy as np
from pydantic import Field

import gridform as gf
from gridform.errors import InputError
from gridform.geometry.building import adding, joining
from gridform.geometry.building.cladding import add_faces
from gridform.geometry.building.layers import add_layer
from gridform.geometry.formula import Formula
from gridform.model.arrays import Floats
from gridform.model.network import Network
from gridform.scene.places import Places, expand
from gridform.scene.schema.base import Keys, Selector, Values, Vector
from gridform.scene.schema.later import Later

_Count = Annotated[int, Field(ge=1)]
_Number = float | str


class _Step(Keys):
    def apply(self, network: Network | None, parameters: Mapping[str, float]) -> Network:
        """Return the net after this step."""
        with self.blame():
            if network is None:
                return self._first(parameters)
            return self._applied(Places(network, parameters))

    @abstractmethod
    def _applied(self, places: Places) -> Network: ...

    def _first(self, parameters: Mapping[str, float]) -> Network:
        raise InputError("there is no net yet. Begin with a line or a ring.")

    def _numbers(self, parameters: Mapping[str, float], *keys: str) -> dict[str, Any]:
        """Return those of these keys that have a value, with their formulas worked out."""
        found = {}
        for key in keys:
            with self.blame(key):
                if (given := getattr(self, key)) is not None:
                    found[key] = _evaluated(given, parameters)
        return found

    def _chosen(self, places: Places, key: str) -> Any:
        with self.blame(key):
            kind: Any = {"members": "member", "faces": "face"}.get(key, "node")
            return places.select(kind, getattr(self, key))


def _evaluated(given: Any, parameters: Mapping[str, float]) -> Any:
    if isinstance(given, list):
        return np.array([_evaluated(each, parameters) for each in given], dtype=float)
    value = float(Formula(expand(given, parameters), ())()) if isinstance(given, str) else given
    if not np.isfinite(value):
        raise InputError(f"the formula {given!r} has no finite value.")
    return value


class Line(_Step):
    """Members through some points. A point becomes the node that is there, or a new one."""

    type: Literal["line"]
    points: Annotated[list[Vector], Field(min_length=2)]
    """The points, in order. Coordinates may be formulas in the parameters, here and below."""
    group: str = ""
    """A group for the members, and one for their nodes."""
    divisions: _Count = 1
    """The number of members between two points."""
    anchored: bool = False
    """Whether the last point is fixed, and joins the node group `anchors`."""

    def _first(self, parameters: Mapping[str, float]) -> Network:
        points = self._numbers(parameters, "points")["points"]
        return adding.lines(points[None], self.group, self.divisions, self.anchored)

    def _applied(self, places: Places) -> Network:
        return joining.join([places.network, self._first(places.parameters)])


class Members(_Step):
    """A strut, stay or hanger from each of some nodes, as `add_members` and `add_hangers`."""

    one_of = ("to", "point", "by")

    type: Literal["members"]
    nodes: Selector
    """Where they start."""
    to: Selector | None = None
    """Each goes to the one of these nodes that is nearest in plan."""
    point: Vector | None = None
    """Or all go to this point."""
    by: Vector | None = None
    """Or each ends this far from its start, which may be a formula in the start's x, y and z."""
    group: str = ""
    """A group for the members, and one for their nodes."""
    anchored: bool = False
    """With `point` or `by`: whether the ends are fixed, and join the node group `anchors`."""

    def _applied(self, places: Places) -> Network:
        net, nodes = places.network, self._chosen(places, "nodes")
        if self.to is not None:
            if self.anchored:
                with self.blame("anchored"):
                    raise InputError("does not go with to.")
            return adding.add_hangers(net, nodes, self._chosen(places, "to"), self.group)
        if self.by is None:
            ends = self._numbers(places.parameters, "point")["point"][None]
        else:
            with self.blame("by"):
                ends = net.nodes[nodes] + places.vectors("node", self.by, nodes)
        return adding.add_members(net, nodes, ends, self.group, anchored=self.anchored)


class Ring(_Step):
    """A ring of members through some nodes, as `add_ring`, or a new level one."""

    one_of = ("nodes", "radius")

    type: Literal["ring"]
    nodes: Selector | None = None
    """The nodes that it joins."""
    radius: _Number | Annotated[list[_Number], Field(min_length=2, max_length=2)] | None = None
    """For a new one: its radius, or those of an ellipse along x and y."""
    count: Annotated[int, Field(ge=3, le=1_000_000)] = 24
    """Its number of members."""
    centre: Vector = Field([0.0, 0.0, 0.0])
    """Its centre."""
    group: str = "ring"
    """A group for the members, and one for their nodes."""

    def _first(self, parameters: Mapping[str, float]) -> Network:
        if self.radius is None:
            return super()._first(parameters)
        given = self._numbers(parameters, "radius", "centre")
        turns = 2 * np.pi * (np.arange(self.count + 1) % self.count) / self.count
        flat: Floats = given["radius"] * np.column_stack([np.cos(turns), np.sin(turns)])
        return adding.lines((given["centre"] + np.pad(flat, ((0, 0), (0, 1))))[None], self.group)

    def _applied(self, places: Places) -> Network:
        if self.nodes is None:
            return joining.join([places.network, self._first(places.parameters)])
        return adding.add_ring(places.network, self._chosen(places, "nodes"), self.group)


class Spokes(_Step):
    """Spokes from a convex rim to an inner ring of the shape that suits it, as `add_spokes`."""

    type: Literal["spokes"]
    nodes: Selector
    """The nodes of the rim."""
    depth: _Number
    """How much further in the ring is, in plan."""
    rise: _Number = 0.0
    """How much higher it is."""
    group: str = "spokes"
    """A group for the spokes, and one for their nodes."""
    ring: str = "inner_ring"
    """The same for the ring."""
    divisions: _Count = 1
    """The number of members in each spoke."""

    def _applied(self, places: Places) -> Network:
        options = self.given("type", "nodes") | self._numbers(places.parameters, "depth", "rise")
        return adding.add_spokes(places.network, self._chosen(places, "nodes"), **options)


class Masts(_Step):
    """Masts with guys, as `add_masts`. Their feet are fixed, and join the node group `anchors`."""

    one_of = ("nodes", "points")

    type: Literal["masts"]
    nodes: Selector | None = None
    """The nodes at their tops."""
    points: list[Vector] | None = None
    """Or points for new ones."""
    lean: _Number | list[_Number] = 0.0
    """Outward, in degrees."""
    guys: Annotated[int, Field(ge=0, le=1000)] = 2
    """The number for each mast."""
    reach: _Number | list[_Number] | None = None
    """How far out from a top its guys land, in plan; by default its height."""
    spread: _Number | None = None
    """The angle from one guy to the next; by default 70 degrees, or all round for three or more."""
    ground: _Number | list[_Number] = 0.0
    """The level of the feet."""
    centre: Vector | None = None
    """What they lean away from; by default the middle of the faces or the net."""
    group: str = "masts"
    """A group for the masts."""
    guy_group: str = "guys"
    """A group for the guys."""

    def _applied(self, places: Places) -> Network:
        keys = "points", "lean", "reach", "spread", "ground", "centre"
        options = self.given("type", "nodes") | self._numbers(places.parameters, *keys)
        tops = options.pop("points") if self.nodes is None else self._chosen(places, "nodes")
        return adding.add_masts(places.network, tops, **options)


class Repeat(_Step):
    """Copies of all that there is so far, turned about an axis or shifted, as `repeat`."""

    type: Literal["repeat"]
    count: _Count
    """How many there are in the end."""
    centre: Vector = Field([0.0, 0.0, 0.0])
    """A point on the axis."""
    axis: Vector = Field([0.0, 0.0, 1.0])
    """Its direction."""
    angle: _Number | None = None
    """From one to the next, in degrees; by default they fill the circle or, with `shift`, 0."""
    shift: Vector = Field([0.0, 0.0, 0.0])
    """The movement from one to the next."""

    def _applied(self, places: Places) -> Network:
        options = self._numbers(places.parameters, "centre", "axis", "angle", "shift")
        return joining.repeat(places.network, self.count, **options)


class Mirror(_Step):
    """The mirror image of all that there is so far, as `mirror`."""

    type: Literal["mirror"]
    normal: Vector
    """The normal of the mirror's plane."""
    point: Vector = Field([0.0, 0.0, 0.0])
    """A point on it."""

    def _applied(self, places: Places) -> Network:
        return joining.mirror(places.network, **self._numbers(places.parameters, "normal", "point"))


class Faces(_Step):
    """A face in each cell that some members enclose, as `add_faces`."""

    type: Literal["faces"]
    members: Selector = "all"
    """The members of one surface."""
    openings: list[Vector] = Field([])
    """A point in each cell that stays open."""
    towards: Vector = Field([0.0, 0.0, 1.0])
    """The side that they are seen from."""

    def _applied(self, places: Places) -> Network:
        options = self._numbers(places.parameters, "openings", "towards")
        return add_faces(places.network, self._chosen(places, "members"), **options)


class Layer(_Step):
    """A second layer under all the faces, to make a cushion, as `add_layer`.

    The nodes that each layer has to itself are the groups `upper` and `lower`.
    """

    type: Literal["layer"]

    def _applied(self, places: Places) -> Network:
        return add_layer(places.network)


class EqualMesh(_Step):
    """Find a form, and put a net of equal meshes in its place, as `equal_mesh`.

    Its force densities and lengths are then the columns `q` and `length`.
    """

    type: Literal["equal_mesh"]
    size: _Number
    """The length of a mesh."""
    angle: _Number = 0.0
    """From x to the direction u, in degrees."""
    supports: Selector = "supports"
    """The nodes that are fixed."""
    q: Values = 1.0
    """The force densities of the form."""
    sag: Values | None = None
    """The sag of the edge cables. With a table, only those in its groups get one."""

    def _applied(self, places: Places) -> Network:
        net = places.network.replace(fixed=self._chosen(places, "supports"))
        with self.blame("q"):
            q = places.values("member", self.q)
        conditions = []
        with self.blame("sag"):
            if self.sag is not None:
                edges = np.setdiff1d(places.select("member", "boundary"), net.between_supports)
                sags = places.values("member", self.sag, edges, default=0.0)
                conditions = [gf.Sag(sags[sags != 0], edges[sags != 0])]
        form = gf.find_form(net, q, None, conditions)
        found = gf.equal_mesh(form, **self._numbers(places.parameters, "size", "angle"))
        return found.network.replace(member_data={"q": found.q, "length": found.lengths})


class Remove(_Step):
    """Take out members, or nodes with the members and faces that they are in."""

    one_of = ("nodes", "members")

    type: Literal["remove"]
    nodes: Selector | None = None
    """The nodes."""
    members: Selector | None = None
    """The members. A node that this leaves in no member or face goes too."""

    def _applied(self, places: Places) -> Network:
        if self.nodes is not None:
            net = places.network.without_nodes(self._chosen(places, "nodes"))
        else:
            net = places.network.without_members(self._chosen(places, "members"))
        used = np.union1d(net.edges, net._polygons.corners)
        return net.without_nodes(np.setdiff1d(np.arange(len(net.nodes)), used))


_Any = Line | Members | Ring | Spokes | Masts | Repeat | Mirror | Faces | Layer | EqualMesh | Remove
Step = Annotated[_Any, Later(*get_args(_Any))]
