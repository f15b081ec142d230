"""Where a scene's net comes from, and its supports."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from gridform.errors import GridformError, InputError
from gridform.geometry.building.joining import join
from gridform.geometry.formula import Formula
from gridform.geometry.meshing.subdivision import subdivide
from gridform.io.reads import note_read
from gridform.io.text import as_path
from gridform.model.arrays import Floats, Mask
from gridform.model.labels import as_ids
from gridform.model.limits import require_node_count
from gridform.model.network import Network
from gridform.model.rollers import Roller
from gridform.scene.places import Places, expand, rows_of
from gridform.scene.schema.base import (
    Axes,
    Id,
    Keys,
    Names,
    Point,
    Positive,
    Selector,
    Vectors,
    refusal,
)
from gridform.scene.schema.outline import Objects, Outline
from gridform.scene.schema.steps import Step

if TYPE_CHECKING:
    from gridform.io.reading import Reading

_ROUTINE = re.compile(r": (Merged \d+ points|The drawing gives its unit)")
_Span = Annotated[list[float | str], Field(min_length=2, max_length=2)]
_Divisions = Annotated[int, Field(ge=1)]


class Sources:
    """What building a net needs, and the files and notes that it gathers."""

    def __init__(self, folder: Path, parameters: Mapping[str, float]) -> None:
        self.folder, self.parameters = folder, parameters
        self.files: list[Path] = []
        self.notes: list[str] = []
        self.readings: list[tuple[str, Reading]] = []

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Add the notes to an error, because what was read often holds its cause."""
        try:
            yield
        except GridformError as error:
            for note in dict.fromkeys(self.notes):
                if not _ROUTINE.search(note) and note not in getattr(error, "__notes__", ()):
                    error.add_note(note)
            raise

    def path(self, name: str) -> Path:
        """Return a path that is relative to the scene, with either kind of slash."""
        note_read(path := self.folder / as_path(name.replace("\\", "/")))
        return path


class Grid(Keys):
    """A quad net on a surface in u and v, with its boundary fixed.

    Node (a, b) has the id a·(nodes along v) + b. The member groups are `u`, `v` and `boundary`.
    """

    divisions: _Divisions | Annotated[list[_Divisions], Field(min_length=2, max_length=2)]
    """The number of meshes along u and v."""
    u: _Span = Field([-1.0, 1.0])
    """The range of u; numbers or formulas."""
    v: _Span = Field([-1.0, 1.0])
    """The range of v."""
    x: float | str = "u"
    """A formula in u and v."""
    y: float | str = "v"
    """Likewise."""
    z: float | str = 0.0
    """Likewise."""
    corners: Annotated[list[Point], Field(min_length=4, max_length=4)] | None = None
    """Four points in order round the net, in place of the formulas."""
    closed: bool = False
    """Join the end of u to its start, making a tube. Its rings are the groups `start` and `end`."""

    def build(self, parameters: Mapping[str, float]) -> Network:
        """Make the net."""
        counts = [self.divisions] * 2 if isinstance(self.divisions, int) else self.divisions
        with self.blame("divisions"):
            require_node_count((counts[0] + 1) * (counts[1] + 1), "The grid")
            if self.closed and counts[0] < 3:
                raise InputError("a closed grid needs at least 3 divisions along u.")
        if self.corners is None:
            lines = (
                self._line(key, count, parameters) for key, count in zip("uv", counts, strict=True)
            )
            u, v = np.meshgrid(*lines, indexing="ij")
            points = np.stack(
                [self._formula(key, getattr(self, key), parameters, u=u, v=v) for key in "xyz"], -1
            )
        elif clash := self.model_fields_set & {*"uvxyz", "closed"}:
            with self.blame(min(clash)):
                raise InputError("does not go with corners.")
        else:
            a, b, c, d = self.corners
            near, far = (np.linspace(*ends, counts[0] + 1) for ends in ((a, b), (d, c)))
            points = np.linspace(near, far, counts[1] + 1, axis=1)
        with self.blame():
            return _tube(points[:-1]) if self.closed else Network.from_grid(points)

    def _line(self, key: str, count: int, parameters: Mapping[str, float]) -> Floats:
        start, end = (self._formula(key, each, parameters) for each in getattr(self, key))
        return np.linspace(start, end, count + 1)

    def _formula(
        self, key: str, given: float | str, parameters: Mapping[str, float], **at: Floats
    ) -> Floats:
        with self.blame(key):
            values = Formula(expand(str(given), parameters), tuple(at))(*at.values())
            if (bad := ~(np.abs(values) < 1e50)).any():
                place = ", ".join(f"{name} = {each[bad][0]:g}" for name, each in at.items())
                raise InputError(f"the formula has no finite value{' at ' * bool(at)}{place}.")
        return values


def _tube(points: Floats) -> Network:
    index = np.arange(points.size // 3).reshape(points.shape[:2])
    ahead = np.roll(index, -1, axis=0)
    hoops, lines = np.stack([index, ahead], -1), np.stack([index[:, :-1], index[:, 1:]], -1)
    quads = np.stack([index[:, :-1], ahead[:, :-1], ahead[:, 1:], index[:, 1:]], axis=-1)
    rings = index[:, [0, -1]].ravel()
    return Network(
        points.reshape(-1, 3),
        np.concatenate([hoops.reshape(-1, 2), lines.reshape(-1, 2)]),
        rings,
        quads.reshape(-1, 4),
        node_groups={"boundary": rings, "start": index[:, 0], "end": index[:, -1]},
        member_groups={
            "u": index.ravel(),
            "v": index.size + np.arange(lines.size // 2),
            "boundary": rings,
        },
    )


class Shape(Keys):
    """A net, from a file, a generated grid, an outline or the scene itself."""

    one_of = ("file", "grid", "outline", "nodes")
    elsewhere: ClassVar[Mapping[str, str]] = dict.fromkeys(
        ("fixed", "fix", "supports"), 'List supports in [[supports]], such as nodes = "boundary".'
    )

    file: str | None = None
    """A drawing, mesh or table, relative to the scene."""
    members: str | None = None
    """With a table of nodes: the table of members, or its sheet."""
    weld: Annotated[float, Field(ge=0)] | None = None
    """Points of the file this close become one node; by default a millionth of its size."""
    up: Literal["y", "z"] = "z"
    """The file's vertical axis."""
    scale: Positive = 1.0
    """A factor on the file's coordinates."""
    only: Names | None = None
    """The layers or groups of the file to read."""
    encoding: str | None = None
    """The encoding of a text file that does not show its own."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark of a table or of user text, where it is ambiguous."""
    case: str | None = None
    """The rows to read from tables with a `case` column."""
    objects: Objects | None = None
    """The kinds to read: `"lines"` (with curves), `"meshes"` and Rhino's `"surfaces"`."""
    hidden: bool = False
    """Read the objects, layers and sides of faces that the CAD program hides."""
    divide: Positive | None = None
    """The longest member that curves and surfaces are cut into; without it curves are skipped."""
    join_ends: bool | None = None
    """Split a line where another ends on it; by default in a drawing, and not in a table."""
    merge_overlaps: bool | None = None
    """Make lines that overlap one run of members; by default in a drawing, and not in a table."""
    join_crossings: bool = False
    """Give lines and curves that cross a common node."""
    diagram: str | None = None
    """Of a RhinoVAULT file, `"thrust"`, `"form"`, `"pattern"` or `"force"`; or a mesh's name."""
    grid: Grid | None = None
    """A generated quad net."""
    outline: Outline | None = None
    """An outline to fill with a mesh."""
    nodes: list[Point] | None = None
    """The positions of the nodes."""
    edges: list[Annotated[list[Id], Field(min_length=2, max_length=2)]] | None = None
    """With `nodes`: the ids of each member's ends; by default the sides of the faces."""
    faces: list[list[Id]] | None = None
    """With `nodes`: the ids round each face. Their boundary is fixed by default."""
    node_ids: list[Id] | None = None
    """With `nodes`: their numbers or names; by default they count from 0."""
    member_ids: list[Id] | None = None
    """With `nodes`: the members' numbers or names."""
    subdivide: Annotated[int, Field(ge=0)] = 0
    """How many times to halve every member and quarter every face."""

    @model_validator(mode="after")
    def _keys_fit_the_source(self) -> Self:
        for source, keys in (("file", ("members", *_READER_KEYS)), ("nodes", _INLINE_KEYS)):
            if getattr(self, source) is None and (stray := self.model_fields_set & set(keys)):
                raise refusal(f"goes only with {source}.", min(stray))
        if self.nodes is not None and self.edges is None and self.faces is None:
            raise refusal("needs edges or faces too.", "nodes")
        return self

    def build(self, sources: Sources) -> Network:
        """Read or make the net."""
        net = self._source(sources)
        with self.blame("subdivide"):
            return subdivide(net, self.subdivide)

    def _source(self, sources: Sources) -> Network:
        if self.grid is not None:
            return self.grid.build(sources.parameters)
        if self.outline is not None:
            files = [sources.path(self.outline.file)] if self.outline.file is not None else []
            sources.files += files
            return self.outline.build(sources.parameters, next(iter(files), None), sources.notes)
        with self.blame(*["file"] * (self.file is not None)):
            return self._inline() if self.file is None else self._read(sources, self.file)

    def _read(self, sources: Sources, file: str) -> Network:
        options = {key: value for key, value in self.given().items() if key in _READER_KEYS}
        if self.members is not None:
            beside = sources.path(self.members)
            sheet = Path(file).suffix.lower().startswith(".xls") and not beside.is_file()
            options["members"] = self.members if sheet else beside
        from gridform.io.reading import read_model

        reading = read_model(sources.path(file), **options)
        sources.files += reading.files
        sources.readings.append((Path(file).name, reading))
        sources.notes += [f"{Path(file).name}: {note}" for note in reading.notes]
        return reading.network

    def _inline(self) -> Network:
        assert self.nodes is not None
        with self.blame("node_ids"):
            ids = as_ids(self.node_ids, len(self.nodes), "node")
        with self.blame("faces"):
            corners = rows_of(ids, list(chain(*self.faces or ())), "node")
        ends = np.cumsum([len(face) for face in self.faces or ()], dtype=np.intp)
        faces = np.split(corners, ends)[:-1]
        if self.edges is None:
            return Network.from_mesh(self.nodes, faces, node_ids=ids, member_ids=self.member_ids)
        with self.blame("edges"):
            edges = rows_of(ids, list(chain(*self.edges)), "node").reshape(-1, 2)
        net = Network(self.nodes, edges, None, faces, node_ids=ids, member_ids=self.member_ids)
        return net.replace(fixed=net.boundary) if faces else net


_READER_KEYS = (
    "weld",
    "up",
    "scale",
    "only",
    "encoding",
    "decimal",
    "case",
    "objects",
    "hidden",
    "divide",
    "join_ends",
    "merge_overlaps",
    "join_crossings",
    "diagram",
)
_INLINE_KEYS = ("edges", "faces", "node_ids", "member_ids")


class Move(Keys):
    """Nodes moved by hand. Selectors and formulas still see them where they were drawn."""

    one_of = ("by", "to")

    nodes: Selector
    """The nodes."""
    by: Vectors | None = None
    """The movement."""
    to: Vectors | None = None
    """The new position."""


def mover(moves: list[Move], places: Places) -> "Mover":
    """Check moves against the net."""
    return Mover([places.arguments(move, vectors=("by", "to")) for move in moves])


class Mover(NamedTuple):
    """Checked moves."""

    steps: list[dict[str, np.ndarray]]

    def apply(self, network: Network) -> Network:
        """Return the net with the nodes moved."""
        nodes = network.nodes.copy()
        for step in self.steps:
            nodes[step["nodes"]] = step["to"] if "to" in step else nodes[step["nodes"]] + step["by"]
        return network.with_nodes(nodes)


class Geometry(Shape):
    """The net: from one source or several `parts`, and then built on by `steps`."""

    parts: list[Shape] = Field([])
    """Further nets, each given like this one. All are joined where their nodes meet, as `join`."""
    steps: list[Step] = Field([])
    """What is added, repeated or removed, in order."""
    brace: bool = False
    """Add a diagonal to each quad from the start; they are the member group `braces`."""
    drop_between_supports: bool = False
    """Leave out the members whose ends are both fully fixed, as where a rigid edge is built."""
    moves: list[Move] = Field([])
    """Nodes to move before anything is solved."""

    def _may_be_bare(self) -> bool:
        return bool(self.parts or self.steps)

    def assemble(self, sources: Sources) -> Network:
        """Make the whole net."""
        own = [self] if self.model_fields_set & set(self.one_of) else []
        parts = [part.build(sources) for part in (*own, *self.parts)]
        with self.blame("parts"):
            net = join(parts) if len(parts) > 1 else next(iter(parts), None)
        for step in self.steps:
            net = step.apply(net, sources.parameters)
        assert net is not None
        return net


class Support(Keys):
    """Supports. If a scene lists any, they replace those that the geometry brings."""

    nodes: Selector
    """The nodes; `"supports"` is those that the geometry brings."""
    fix: Axes | None = None
    """The axes held; by default `"xyz"`, or none for an inclined roller."""
    clamp: Axes = ""
    """For beams: the axes about which rotation is held."""
    normal: Vectors | None = None
    """For analysis: an inclined roller that holds this direction."""
    along: Vectors | None = None
    """For analysis: an inclined roller that leaves only this direction free."""


class Restraints(NamedTuple):
    """All the supports of a net."""

    fixed: Mask
    clamped: Mask
    rollers: list[Roller]


def restraints(supports: list[Support], places: Places) -> Restraints:
    """Gather a scene's supports; with none, those of the net stand."""
    fixed, clamped = np.zeros((2, *places.network.fixed.shape), dtype=bool)
    rollers = []
    for support in supports:
        given = places.arguments(support, vectors=("normal", "along"))
        inclined = "normal" in given or "along" in given
        fixed[given["nodes"]] |= [
            axis in given.get("fix", "" if inclined else "xyz") for axis in "xyz"
        ]
        clamped[given["nodes"]] |= [axis in support.clamp for axis in "xyz"]
        if inclined:
            rollers.append(Roller(given["nodes"], given.get("normal"), along=given.get("along")))
    return Restraints(fixed if supports else places.network.fixed, clamped, rollers)
