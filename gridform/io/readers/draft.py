"""What a reader finds in a file, before anything is merged."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridform.errors import InputError
from gridform.geometry.touching import repeats
from gridform.io.readers import headers
from gridform.io.readers.nurbs import Nurbs
from gridform.io.text import quoted
from gridform.model.arrays import LARGEST, Floats, Indices, Mask, require_finite, row_norms
from gridform.model.faces import Polygons
from gridform.model.labels import extend_ids

Blame = Callable[[int, str], InputError]
"""Makes the error for the item at a position in a list, given the cause."""

MOST_PAIRS = 30_000_000
TOO_MANY_CROSSINGS = (
    "too many lines pass close together to join their crossings. Read fewer layers."
)
DAMAGED_CURVES = "damaged curves"
UNREAD = {
    *(DAMAGED_CURVES, "surfaces without a stored mesh", "smoothed or incomplete meshes"),
    *("SubD objects", "linked or empty blocks", "objects that are damaged or belong to a plug-in"),
    *("NURBS surfaces", "external references", "edges without vertex1 and vertex2"),
    *(f"{kind} entities" for kind in ("3DSOLID", "BODY", "REGION", "HELIX", "MLINE", "SURFACE")),
    *(f"{kind}SURFACE entities" for kind in ("PLANE", "EXTRUDED", "LOFTED", "REVOLVED", "SWEPT")),
    *("NURBSURFACE entities", "NURBSSURFACE entities"),
}
"""The skipped kinds that may be part of a structure, as text and dimensions are not."""

# The values of a whole line that its parts share by their length.
_SHARED = ("rest_length", "length")
_BY_AXIS = re.compile(r"(?:supports?|fixed|fix)[ _-]([xyz]{1,3})", re.IGNORECASE)


class Loss(NamedTuple):
    """A sentence on what was left out unasked, and whether that is only loads."""

    note: str
    loads: bool


@dataclass(frozen=True)
class Options:
    """The arguments of ``read_model`` that readers need. ``outline``: one is sought, not a net."""

    encoding: str | None = None
    members: Any = None
    decimal: str | None = None
    case: str | None = None
    only: tuple[str, ...] | None = None
    objects: tuple[str, ...] | None = None
    hidden: bool = False
    diagram: str | None = None
    divide: float | None = None
    scale: float = 1.0
    join_ends: bool | None = None
    merge_overlaps: bool | None = None
    join_crossings: bool = False
    outline: bool = False


def _no_indices() -> Indices:
    return np.zeros(0, np.intp)


def _no_pairs() -> Indices:
    return np.zeros((0, 2), np.intp)


@dataclass
class Draft:
    """Points, and the lines, faces and supports that refer to them by index.

    Attributes:
        corners, sizes: The points of all faces end to end, and how many each face has.
        marks, held: The points that are supports, and the axes held at each, (k, 3).
        tagged: Point objects that hold nothing, but give their node a load, a group or a value.
        curves: What is not straight, until it is divided or skipped.
        unseen_sides: The ends of the sides of faces that are marked as not drawn.
        point_groups, line_groups, face_groups, curve_groups: Indices by name.
        face_data: Values for the members along each face's sides.
        joined: Each line is known to be one member, though its ends still need welding.
        tolerance: The distance within which the program that drew it takes points for one.
        unit: The unit of length that it names, in the plural.
        flaws: Errors that count only if one of their groups is read.
        connected: The file states its topology, so nodes and members are taken as they stand.
        supports_stated: An absence of supports is meant.
        sides_are_members: The sides of faces are members even where no line runs along them.
        precision: The type in which the file stores coordinates.
        skipped: How many things of each kind, named in the plural, were left out.
        losses: What was chosen and is not in the net.
        value_units: The units that headers or keys state for ``"loads"`` and ``"q"``.
    """

    files: list[Path]
    points: Floats = field(default_factory=lambda: np.zeros((0, 3)))
    lines: Indices = field(default_factory=_no_pairs)
    corners: Indices = field(default_factory=_no_indices)
    sizes: Indices = field(default_factory=_no_indices)
    marks: Indices = field(default_factory=_no_indices)
    held: Mask = field(default_factory=lambda: np.zeros((0, 3), bool))
    point_ids: NDArray[Any] | None = None
    line_ids: NDArray[Any] | None = None
    point_groups: dict[str, Indices] = field(default_factory=dict)
    line_groups: dict[str, Indices] = field(default_factory=dict)
    face_groups: dict[str, Indices] = field(default_factory=dict)
    point_data: dict[str, Floats] = field(default_factory=dict)
    line_data: dict[str, Floats] = field(default_factory=dict)
    face_data: dict[str, Floats] = field(default_factory=dict)
    tagged: Indices = field(default_factory=_no_indices)
    curves: list[Nurbs] = field(default_factory=list)
    curve_groups: dict[str, Indices] = field(default_factory=dict)
    curve_data: dict[str, Floats] = field(default_factory=dict)
    unseen_sides: Indices = field(default_factory=_no_pairs)
    tolerance: float = 0.0
    unit: str = ""
    flaws: list[tuple[Sequence[str], InputError]] = field(default_factory=list)
    joined: bool = False
    connected: bool = False
    supports_stated: bool = False
    sides_are_members: bool = True
    precision: type[np.floating] = np.float64
    skipped: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    losses: list[Loss] = field(default_factory=list)
    value_units: dict[str, set[str]] = field(default_factory=dict)

    def lose(self, note: str, *, loads: bool = False) -> None:
        """Note something that was meant to be in the net."""
        self.notes.append(note)
        self.losses.append(Loss(note, loads))

    def take_unit(self, name: str, header: str) -> None:
        """Keep the unit that a header states for the values of this name, if it is a known one."""
        if unit := headers.unit_label(header):
            self.value_units.setdefault(name, set()).add(unit)

    @property
    def polygons(self) -> Polygons:
        """The faces."""
        return Polygons(self.corners, np.append(0, np.cumsum(self.sizes)).astype(np.intp))

    @property
    def size(self) -> float:
        """The diagonal of the box round the lines and faces."""
        points = self.points[np.append(self.lines, self.corners)]
        return float(row_norms(np.ptp(points, axis=0))) if len(points) else 0.0

    @property
    def control_points(self) -> Floats:
        """Those of all the curves."""
        return np.concatenate([np.zeros((0, 3)), *(curve.points for curve in self.curves)])

    def add_points(self, points: Floats) -> Indices:
        """Append points that have no values, and return their indices."""
        count, added = len(self.points), len(points)
        self.points = np.concatenate([self.points, points])
        if self.point_ids is not None:
            self.point_ids = extend_ids(self.point_ids, added, "node")
        for name, rows in self.point_data.items():
            blank = np.full((added, *rows.shape[1:]), 0.0 if name == "loads" else np.nan)
            self.point_data[name] = np.concatenate([rows, blank])
        return count + np.arange(added)

    def add_lines(
        self, lines: Indices, owner: Indices, groups: dict[str, Indices], data: dict[str, Floats]
    ) -> None:
        """Append the parts of some objects, in their order, with those objects' groups and data."""
        count = len(self.lines)
        counts = np.bincount(owner)
        firsts = count + np.cumsum(counts) - counts
        for name, rows in groups.items():
            rows = rows[rows < len(counts)]
            which, step = repeats(counts[rows])
            known = self.line_groups.get(name, _no_indices())
            self.line_groups[name] = np.append(known, firsts[rows][which] + step)
        for name in {**self.line_data, **data}:
            values = data[name][owner] if name in data else np.full(len(lines), np.nan)
            if name in _SHARED:
                lengths = row_norms(self.points[lines[:, 0]] - self.points[lines[:, 1]])
                values = values * (lengths / np.bincount(owner, lengths)[owner].clip(1e-300))
            self.line_data[name] = np.append(self.line_data.get(name, [np.nan] * count), values)
        if self.line_ids is not None:
            self.line_ids = extend_ids(self.line_ids, len(lines), "part")
        self.lines = np.concatenate([self.lines, lines])

    def split_lines(self, lines: Indices, owner: Indices) -> None:
        """Replace the lines by their parts. The first part of each keeps its id."""
        groups, data, ids = self.line_groups, self.line_data, self.line_ids
        self.lines, self.line_groups, self.line_data, self.line_ids = _no_pairs(), {}, {}, None
        self.add_lines(lines, owner, groups, data)
        if ids is not None:
            later = np.diff(owner, prepend=-1) == 0
            every = extend_ids(ids, int(later.sum()), "part")
            self.line_ids = every[np.where(later, len(ids) + np.cumsum(later) - 1, owner)]

    def hold(self, mask: Mask) -> None:
        """Set the supports from a mask of shape (points, 3)."""
        self.marks = np.flatnonzero(mask.any(axis=1))
        self.held = mask[self.marks]

    def take_node_values(self, values: dict[str, Floats]) -> None:
        """Sort named numbers, one per point, into supports, loads and other data."""
        named = {headers.key_of(name): name for name in values}
        held = np.zeros(self.points.shape, bool)
        for key, name in named.items():
            if meaning := headers.support_meaning(key):
                flags = values.pop(name)
                held[:, meaning[1]] |= (np.abs(flags) > 0 if meaning[0] else flags == 0)[:, None]
        self.hold(held)
        none = np.zeros(len(held))
        parts = [values.pop(named[key]) if key else none for key in headers.load_keys(named)]
        loads = np.column_stack(parts)
        require_finite(loads, f"{self.files[0]}: the loads")
        self.point_data = {name: rows for name, rows in values.items() if name != "loads"}
        if loads.any():
            self.point_data["loads"] = loads

    def mark(self, points: Indices, groups: dict[str, Indices]) -> None:
        """Make point objects supports. A group such as ``supports_z`` holds only those axes."""
        self.marks = points
        self.held = np.zeros((len(points), 3), bool)
        for name, rows in groups.items():
            self.point_groups[name] = points[rows]
            if found := _BY_AXIS.fullmatch(name):
                self.held[rows] |= [axis in found[1].lower() for axis in "xyz"]
        self.held[~self.held.any(axis=1)] = True


def grouped(labels: Any, names: Sequence[Sequence[str]]) -> dict[str, Indices]:
    """Return the items of each group, where item i is in the groups ``names[labels[i]]``."""
    labels = np.asarray(labels, dtype=np.intp)
    order = np.argsort(labels, kind="stable")
    present, starts = np.unique(labels[order], return_index=True)
    parts: dict[str, list[Indices]] = {}
    for label, rows in zip(present, np.split(order, starts[1:]), strict=False):
        for name in names[label]:
            parts.setdefault(unicodedata.normalize("NFC", name), []).append(rows)
    return {
        name: rows[0] if len(rows) == 1 else np.unique(np.concatenate(rows))
        for name, rows in parts.items()
    }


def chain_links(sizes: Indices) -> tuple[Indices, Indices]:
    """Return the segments of polylines that lie end to end in a list, and each one's polyline."""
    owner = np.repeat(np.arange(len(sizes)), sizes)
    first = np.flatnonzero(owner[:-1] == owner[1:])
    return np.column_stack([first, first + 1]), owner[first]


def parse_floats(words: Sequence[Any], blame: Blame) -> Floats:
    """Return finite numbers. A decimal comma and a typographic minus are understood."""
    try:
        values = np.array(words, dtype=np.float64)
    except ValueError:
        values = np.array([_lenient_float(word) for word in words])
    if (bad := np.flatnonzero(~(np.abs(values) < LARGEST))).size:
        raise blame(bad[0], f"{quoted(words[bad[0]])} is not a finite number.")
    return values


def parse_integers(words: Sequence[str], blame: Blame) -> Indices:
    """Return whole numbers."""
    try:
        return np.array(words, dtype=np.intp)
    except (ValueError, OverflowError):
        bad = next(i for i, word in enumerate(words) if not re.fullmatch(r"[+-]?\d{1,18}", word))
        raise blame(bad, f"{quoted(words[bad])} is not a vertex number.") from None


def _lenient_float(word: str) -> float:
    try:
        return float(word.replace(",", ".").replace("−", "-"))
    except ValueError:
        return np.nan
