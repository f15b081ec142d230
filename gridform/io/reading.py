"""Read a network from a drawing, a mesh, a COMPAS file or tables."""

import logging
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from gridform.errors import InputError, suggest
from gridform.io.atomic import remember_sources
from gridform.io.readers.assemble import assemble
from gridform.io.readers.choosing import keep_chosen, reorient
from gridform.io.readers.draft import DAMAGED_CURVES, UNREAD, Draft, Loss, Options
from gridform.io.readers.notes import LEAVE_OUT, skipped_note
from gridform.io.readers.supports import supported
from gridform.io.text import PathLike, as_path
from gridform.model.arrays import as_flag, as_number
from gridform.model.labels import FrozenMap, Selection
from gridform.model.limits import require_file_size
from gridform.model.network import Network

_log = logging.getLogger(__name__)

_READERS = {
    ".obj": "obj",
    ".stl": "stl",
    ".ply": "ply",
    ".dxf": "dxf",
    ".3dm": "rhino",
    **dict.fromkeys([".json", ".rv2"], "compas"),
    **dict.fromkeys([".csv", ".tsv", ".txt", ".xlsx", ".xlsm"], "tables"),
}
_SAVE_AS = {
    **dict.fromkeys([".blend", ".skp", ".fbx"], "OBJ"),
    **dict.fromkeys([".xls", ".ods", ".numbers"], "xlsx or CSV"),
    ".dwg": "DXF",
}
_ONLY_FOR = {
    **dict.fromkeys(["members", "case"], (("tables",), "CSV and xlsx tables")),
    "decimal": (("tables", "rhino"), "CSV and xlsx tables and to Rhino's user text"),
    "diagram": (("compas",), "RhinoVAULT and COMPAS files"),
}
_OBJECTS = ("lines", "meshes", "surfaces")


@dataclass(frozen=True, eq=False)
class Reading:
    """A network, and what was done to get it from its file. ``str`` gives it as sentences.

    Attributes:
        network: The model.
        files: The files that were read.
        weld: The distance within which points were merged.
        merged: How many points were merged into others.
        skipped: How many things of each kind were left out, such as ``{"arcs": 22}``.
        supports: Where they came from: ``"file"``, ``"boundary"``, ``"loose ends"``,
            ``"given"`` or ``"none"``.
        notes: What was merged, skipped and assumed, as sentences.
        unit: The unit of length that the file names, such as ``"feet"``. It is not applied.
    """

    network: Network
    files: tuple[Path, ...]
    weld: float
    merged: int
    skipped: Mapping[str, int]
    supports: str
    notes: tuple[str, ...]
    unit: str = ""
    _losses: tuple[Loss, ...] = field(default=(), repr=False)
    _value_units: Mapping[str, set[str]] = field(default_factory=dict, repr=False)
    _support_notes: tuple[str, ...] = field(default=(), repr=False)

    def __str__(self) -> str:
        net = self.network
        counts = (
            f"{' and '.join(path.name for path in self.files)}: {len(net.nodes)} nodes, "
            f"{len(net.edges)} members, {len(net._polygons)} faces, "
            f"{net.fixed.any(axis=1).sum()} supports."
        )
        return "\n".join([counts, *self.notes])


def read_network(path: PathLike, **options: Any) -> Network:
    """Read a network from a Rhino, OBJ, STL, PLY, DXF, COMPAS, RhinoVAULT, CSV or xlsx file.

    The options are those of ``read_model``, which also returns what was merged, skipped and
    assumed. Here that is logged.
    """
    reading = read_model(path, **options)
    for note in reading.notes:
        _log.info("%s: %s", reading.files[0].name, note)
    return reading.network


def read_model(
    path: PathLike,
    *,
    members: PathLike | None = None,
    fixed: Selection | None = None,
    weld: float | None = None,
    up: str = "z",
    scale: float = 1.0,
    only: str | Sequence[str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    case: str | None = None,
    objects: str | Sequence[str] | None = None,
    hidden: bool = False,
    divide: float | None = None,
    join_ends: bool | None = None,
    merge_overlaps: bool | None = None,
    join_crossings: bool = False,
    diagram: str | None = None,
) -> Reading:
    """Read a network, and say what was merged, skipped and assumed.

    Groups come from the file's groups or layers, and ids from its numbers or names. Loads and
    force densities, if it has them, are in ``node_data["loads"]`` and ``member_data["q"]``.

    Args:
        path: The drawing, mesh, workbook or table of nodes.
        members: The table of members, or the name of its sheet. By default it is the file beside
            ``path`` with "members", "edges" or "bars" in place of "nodes" in its name.
        fixed: The supports, as for ``Network``, or ``"boundary"``. By default they are those that
            the file marks, or failing that the boundary of the faces and the loose ends of lines.
        weld: Points this close, after scaling, become one node. By default it is a millionth of
            the model's size; tables and COMPAS files are welded only if it is given.
        up: ``"y"`` if the file has y upward, as Blender writes OBJ.
        scale: A factor on the coordinates, such as 0.001 from millimetres to metres.
        only: The layers or groups to read; by default all.
        encoding: The encoding of a text file that does not show its own.
        decimal: The decimal mark of a table, ``"."`` or ``","``, where it is ambiguous.
        case: The rows to read from tables with a ``case`` column. By default they are those of
            the last case with force densities, or else of the last case.
        objects: The kinds to read, of ``"lines"`` (with curves), ``"meshes"`` and Rhino's
            ``"surfaces"``. By default surfaces are read only if there is nothing else.
        hidden: Whether to read the objects, layers and sides of faces that the CAD program hides.
        divide: The longest member, after scaling, that curves, arcs and surfaces are divided
            into. Without it curves are skipped. Straight lines stay whole.
        join_ends: Whether a line is split where another ends on it. By default it is in a drawing,
            and is not in a file that states what is joined, such as a table.
        merge_overlaps: Whether lines that overlap become one run of members; by default likewise.
        join_crossings: Whether lines and curves that cross get a common node.
        diagram: In a RhinoVAULT file, ``"thrust"``, ``"form"``, ``"pattern"`` or ``"force"``; by
            default the first of these that it has. In another COMPAS file, the name of a mesh.
    """
    path = as_path(path)
    if weld is not None and (weld := as_number(weld, "weld")) < 0:
        raise InputError(f"weld must be a distance of zero or more, not {weld:g}.")
    if not isinstance(up, str) or up.lower() not in ("y", "z"):
        raise InputError(f"up must be 'z' or 'y', not {up!r}.")
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', not {decimal!r}.")
    if not isinstance(diagram, str | None):
        raise InputError(f"diagram must be a name such as 'thrust', not {diagram!r}.")
    options = Options(
        encoding,
        members,
        decimal,
        case,
        only=as_names(only, "only"),
        objects=as_names(objects, "objects"),
        hidden=as_flag(hidden, "hidden"),
        diagram=diagram,
        divide=None if divide is None else as_number(divide, "divide", positive=True),
        scale=as_number(scale, "scale", positive=True),
        join_ends=None if join_ends is None else as_flag(join_ends, "join_ends"),
        merge_overlaps=(
            None if merge_overlaps is None else as_flag(merge_overlaps, "merge_overlaps")
        ),
        join_crossings=as_flag(join_crossings, "join_crossings"),
    )
    draft = read_draft(path, options, up.lower())
    try:
        built = assemble(draft, weld, options)
        skipped = {what: int(count) for what, count in draft.skipped.items() if count}
        draft.notes += skipped_note(skipped)
        earlier = len(draft.notes)
        network, supports = supported(built, fixed, draft)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    remember_sources(draft.files, network)
    files, notes = tuple(draft.files), tuple(dict.fromkeys(draft.notes))
    return Reading(
        network,
        files,
        built.weld,
        built.merged,
        FrozenMap(skipped),
        supports,
        notes,
        unit=draft.unit,
        _losses=(*draft.losses, *_unread(skipped, options)),
        _value_units=draft.value_units,
        _support_notes=tuple(draft.notes[earlier:]),
    )


def _unread(skipped: Mapping[str, int], options: Options) -> list[Loss]:
    """Name the geometry that could not be read, unless ``objects`` shows that it is not wanted."""
    kinds = {*UNREAD, "surfaces"}
    if options.objects is not None:
        kinds = {DAMAGED_CURVES} if "lines" in options.objects else set()
        kinds |= {"surfaces without a stored mesh"}
    advice = f"Draw them as lines or meshes, or name the kinds to read with objects. {LEAVE_OUT}"
    found = skipped_note({what: count for what, count in skipped.items() if what in kinds})
    return [Loss(f"{note} {advice}", False) for note in found]


def as_names(given: Any, what: str) -> tuple[str, ...] | None:
    """Return one name, or a list of them, as a tuple."""
    names = [given] if isinstance(given, str) else given
    if not isinstance(names, Sequence | None) or not all(isinstance(n, str) for n in names or ()):
        noun = "a layer or group" if what == "only" else "a kind of object"
        raise InputError(f"{what} must be the name of {noun}, or a list of them.")
    return None if names is None else tuple(unicodedata.normalize("NFC", each) for each in names)


def read_draft(path: Path, options: Options, up: str) -> Draft:
    """Return what is chosen of a file, scaled and upright, before anything is merged."""
    suffix = path.suffix.lower()
    require_file_size(path)
    if suffix not in _READERS:
        advice = f"Use one of {', '.join(_READERS)}."
        if suffix in _SAVE_AS:
            advice = f"Save it as {_SAVE_AS[suffix]}."
        raise InputError(f"{path}: files of type {suffix!r} cannot be read. {advice}")
    kind = _READERS[suffix]
    for name, (kinds, files) in _ONLY_FOR.items():
        if kind not in kinds and getattr(options, name) is not None:
            raise InputError(f"{name} applies to {files}, not to {path.name}.")
    for name in options.objects or ():
        if name not in _OBJECTS:
            raise InputError(f"There is no kind of object {name!r}. {suggest(name, _OBJECTS)}")
    draft = getattr(import_module(f"gridform.io.readers.{kind}"), f"read_{kind}")(path, options)
    if kind == "rhino":
        # It alone has surfaces, so it has chosen among the kinds itself.
        options = replace(options, objects=None)
    try:
        keep_chosen(draft, options)
        reorient(draft, up, options.scale)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if draft.unit and kind != "tables":
        draft.notes.append(f"The drawing gives its unit as {draft.unit}.")
    return draft
