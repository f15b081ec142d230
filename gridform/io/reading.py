"""Read a network from a drawing, a mesh, a COMPAS file or tables."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from gridform.errors import InputError
from gridform.io.atomic import remember_sources
from gridform.io.readers.assemble import assemble, keep_only, reorient
from gridform.io.readers.draft import Draft, Options
from gridform.io.text import PathLike, as_path
from gridform.model.arrays import as_number
from gridform.model.labels import FrozenMap, Selection
from gridform.model.limits import require_file_size
from gridform.model.network import Network

_log = logging.getLogger(__name__)

_READERS = {
    ".obj": "obj",
    ".stl": "stl",
    ".ply": "ply",
    ".dxf": "dxf",
    ".json": "compas",
    **dict.fromkeys([".csv", ".tsv", ".txt", ".xlsx", ".xlsm"], "tables"),
}
_SAVE_AS = {
    **dict.fromkeys([".3dm", ".blend", ".skp", ".fbx"], "OBJ"),
    **dict.fromkeys([".xls", ".ods", ".numbers"], "xlsx or CSV"),
    ".dwg": "DXF",
}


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
    """

    network: Network
    files: tuple[Path, ...]
    weld: float
    merged: int
    skipped: Mapping[str, int]
    supports: str
    notes: tuple[str, ...]

    def __str__(self) -> str:
        net = self.network
        counts = (
            f"{' and '.join(path.name for path in self.files)}: {len(net.nodes)} nodes, "
            f"{len(net.edges)} members, {len(net._polygons)} faces, "
            f"{net.fixed.any(axis=1).sum()} supports."
        )
        return "\n".join([counts, *self.notes])


def read_network(path: PathLike, **options: Any) -> Network:
    """Read a network from an OBJ, STL, PLY, DXF, COMPAS JSON, CSV or xlsx file.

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
    """
    path = as_path(path)
    scale = as_number(scale, "scale", positive=True)
    if weld is not None and (weld := as_number(weld, "weld")) < 0:
        raise InputError(f"weld must be a distance of zero or more, not {weld:g}.")
    if not isinstance(up, str) or up.lower() not in ("y", "z"):
        raise InputError(f"up must be 'z' or 'y', not {up!r}.")
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', not {decimal!r}.")
    names = [only] if isinstance(only, str) else only
    if not isinstance(names, Sequence | None) or not all(isinstance(n, str) for n in names or ()):
        raise InputError("only must be the name of a layer or group, or a list of them.")
    draft = read_draft(path, Options(encoding, members, decimal, case))
    try:
        reorient(draft, up.lower(), scale)
        if names is not None:
            keep_only(draft, names)
        built = assemble(draft, weld, partial=names is not None)
        skipped = {what: int(count) for what, count in draft.skipped.items() if count}
        if skipped:
            listed = ", ".join(f"{what} ({count})" for what, count in skipped.items())
            draft.notes.append(f"Skipped {listed}.")
        network, supports = _supported(built.network, fixed, draft)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    remember_sources(draft.files, network)
    files, notes = tuple(draft.files), tuple(dict.fromkeys(draft.notes))
    return Reading(network, files, built.weld, built.merged, FrozenMap(skipped), supports, notes)


def read_draft(path: Path, options: Options) -> Draft:
    """Return what a file holds, before anything is merged."""
    suffix = path.suffix.lower()
    require_file_size(path)
    if suffix not in _READERS:
        advice = f"Use one of {', '.join(_READERS)}."
        if suffix in _SAVE_AS:
            advice = f"Save it as {_SAVE_AS[suffix]}."
        raise InputError(f"{path}: files of type {suffix!r} cannot be read. {advice}")
    kind = _READERS[suffix]
    for name in ("members", "decimal", "case"):
        if kind != "tables" and getattr(options, name) is not None:
            raise InputError(f"{name} applies to CSV and xlsx tables, not to {path.name}.")
    return getattr(import_module(f"gridform.io.readers.{kind}"), f"read_{kind}")(path, options)


def _supported(network: Network, fixed: Selection | None, draft: Draft) -> tuple[Network, str]:
    if fixed is not None:
        if isinstance(fixed, str) and fixed == "boundary" and fixed not in network.node_groups:
            fixed = network.boundary
        return network.replace(fixed=fixed), "given"
    if network.fixed.any():
        if network.fixed.all():
            draft.notes.append("The file marks every node as a support, so nothing can move.")
        return network, "file"
    meeting = np.bincount(network.edges.ravel(), minlength=len(network.nodes))
    ends = np.flatnonzero(meeting == 1)
    rim = network.boundary if len(network._polygons) else ends[:0]
    if draft.supports_stated or not (len(rim) or len(ends)):
        lack = "" if draft.supports_stated else ", and the net has no boundary or loose ends"
        draft.notes.append(f"The file marks no supports{lack}. Choose some before solving.")
        return network, "none"
    parts = [f"{len(rim)} boundary nodes"] * bool(len(rim))
    parts += [f"{len(ends)} loose ends"] * bool(len(ends))
    draft.notes.append(f"The file marks no supports, so its {' and '.join(parts)} were fixed.")
    return network.replace(fixed=np.union1d(rim, ends)), "boundary" if len(rim) else "loose ends"
