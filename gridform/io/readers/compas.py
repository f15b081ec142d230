"""COMPAS JSON: graphs, networks and meshes of releases 0 to 2, RhinoVAULT, and lists of curves."""

import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from gridform.errors import InputError
from gridform.io.readers import compas_curves, headers
from gridform.io.readers.draft import DAMAGED_CURVES, Draft, Options, chain_links, grouped
from gridform.io.readers.thrust import Stored, choose, take_conventions
from gridform.io.text import parse_json, quoted, read_text
from gridform.model.advice import worded
from gridform.model.arrays import LARGEST, Floats, Indices, as_floats, as_indices, as_points
from gridform.model.faces import Polygons
from gridform.model.limits import require_node_count

Record = dict[str, Any]

_KEY = r"""\s*(?:'([^']*)'|"([^"]*)"|([^\s,()\[\]'"-]+|-\d+))\s*"""
_PAIR = re.compile(rf"[(\[]?{_KEY}[,-]{_KEY}[)\]]?")
_NUMBER = re.compile(r"[-+]?[0-9]+(\.[0-9]*)?([eE][-+]?[0-9]+)?")
_MOST_VALUES = 100
_WRAPPERS = ("data", "value")
_BOUNDS = {f"{name}{end}" for name in "lhfq" for end in ("min", "max")}


def read_compas(path: Path, options: Options) -> Draft:
    """Read nodes, members and faces, with supports, loads, q and other numeric attributes."""
    draft = Draft([path])
    document = parse_json(read_text(path, options.encoding, draft.notes), path)
    try:
        if isinstance(document, dict) and document.get("$type") == "Result":
            opener = worded("load_result", scene="gridform view")
            raise InputError(f"this is a saved result. Open it with {opener}.")
        found = list(_datastructures(document, 8, ()))
        if found:
            _read_diagram(draft, choose(found, options.diagram, draft.notes), found, options.scale)
        elif options.diagram is not None:
            raise InputError("it holds no diagram, mesh or graph to choose.")
        elif isinstance(document, dict) and document.keys() & {"vertices", "nodes"}:
            _read_arrays(draft, document)
        else:
            _read_geometry(draft, document if isinstance(document, list) else [document])
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None
    return draft


def _datastructures(value: Any, depth: int, titles: tuple[Any, ...]) -> Iterator[Stored]:
    if isinstance(value, dict) and any(isinstance(value.get(k), dict) for k in ("node", "vertex")):
        own = value.get("attributes")
        names = (*titles, own.get("name") if isinstance(own, dict) else None)
        yield Stored(value, tuple(each[:100] for each in names if isinstance(each, str) and each))
    elif depth and isinstance(value, dict):
        around = (value.get("dtype"), value.get("name"), *titles)
        for key, each in value.items():
            yield from _datastructures(each, depth - 1, around if key in _WRAPPERS else (key,))
    elif depth and isinstance(value, list):
        for each in value:
            yield from _datastructures(each, depth - 1, ())


def _read_diagram(draft: Draft, chosen: Stored, found: list[Stored], scale: float) -> None:
    data = chosen.data
    _read_datastructure(draft, data)
    on_nodes, on_edges = _defaults(data, "vertex"), _defaults(data, "edge")
    of_a_vault = "t" in on_nodes and bool(on_edges.keys() & {"_is_edge", "is_edge"})
    if "face" not in data or not (of_a_vault or chosen.diagram == "thrust"):
        return
    shape = draft.points
    # RhinoVAULT keeps the form diagram flat, and its weight is that of the thrust diagram.
    for other in found if chosen.diagram == "form" else ():
        if other.diagram == "thrust" and list(other.data.get("vertex", ())) == list(data["vertex"]):
            _read_datastructure(raised := Draft(draft.files), other.data)
            shape = raised.points
    edges = [on_edges, *_record(data.get("edgedata"), "edgedata").values()]
    attributes = data.get("attributes")
    take_conventions(
        draft,
        np.nan_to_num(draft.point_data.get("t", np.ones(len(shape))), nan=1.0),
        shape,
        scale=scale,
        tension=any(each and (each.get("_is_tension") or each.get("is_tension")) for each in edges),
        weighed=isinstance(attributes, dict) and bool(attributes.get("loads_from_envelope")),
    )


def _record(value: Any, what: str) -> Record:
    if not isinstance(value, dict | None):
        raise InputError(f"{what} must be an object of names and values, not {quoted(value)}.")
    return value or {}


def _defaults(data: Record, *nouns: str) -> Record:
    keys = [key for noun in nouns for key in (f"default_{noun}_attributes", f"d{noun[0]}a")]
    return _record(data.get(headers.first_of(keys, data) or ""), "the default attributes")


def _is(values: Record, defaults: Record, flag: str) -> bool:
    """Read a flag that is true unless set. Early releases wrote it without an underscore."""
    found = (each[key] for each in (values, defaults) for key in (f"_{flag}", flag) if key in each)
    return bool(next(found, True))


def _name(key: Any) -> str:
    """Keys are stored as text, and a key that was text is stored with its quotes."""
    text = str(int(key) if type(key) is float and key.is_integer() else key)
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else text


def _read_datastructure(draft: Draft, data: Record) -> None:
    stored = data["node"] if isinstance(data.get("node"), dict) else data["vertex"]
    require_node_count(len(stored), "the file")
    names = list(map(_name, stored))
    place = {name: row for row, name in enumerate(names)}
    if not names or len(max(names, key=len)) > 1000:
        raise InputError("there are no nodes, or one has a name of more than 1000 letters.")

    def rows_of(keys: Any, what: str) -> list[int]:
        try:
            return [place[_name(key)] for key in keys]
        except KeyError as error:
            missing = quoted(error.args[0])
            raise InputError(f"{what} refers to node {missing}, which is not there.") from None

    draft.connected = True
    whole = all(re.fullmatch("0|-?[1-9][0-9]{0,17}", name) for name in names)
    draft.point_ids = np.array(list(map(int, names)) if whole else names)
    labels = [f"node {name}" for name in names]
    nodes = [
        dict(zip("xyz", each, strict=False)) if isinstance(each, list) else _record(each, label)
        for each, label in zip(stored.values(), labels, strict=True)
    ]
    _read_nodes(draft, nodes, _defaults(data, "node", "vertex"), labels)
    if "face" in data:
        members = _read_faces(draft, data, rows_of)
    else:
        members = {}
        for start, ends in _record(data.get("edge"), "edge").items():
            for end, values in _record(ends, f"edge {start}").items():
                what = f"edge {_name(start)}-{_name(end)}"
                members[tuple(rows_of((start, end), what))] = _record(values, what)
    _read_members(draft, members, _defaults(data, "edge"), names)


def _read_nodes(draft: Draft, nodes: list[Record], defaults: Record, labels: list[str]) -> None:
    if not any(each.keys() & {"x", "y", "z"} for each in nodes):
        raise InputError("its nodes have no coordinates x, y and z.")
    values = _numbers(nodes, {"x": 0, "y": 0, "z": 0, **defaults}, labels)
    for name in filter(None, headers.load_keys(values)):
        values[name] = np.nan_to_num(values[name])
    draft.points = np.column_stack([values.pop(axis) for axis in "xyz"])
    if (bad := np.flatnonzero(np.isnan(draft.points).any(axis=1))).size:
        raise InputError(f"{labels[bad[0]]} lacks a coordinate, or has one that is not finite.")
    vectors = [each.get("load", defaults.get("load")) for each in nodes]
    vectors = [each.get("data") if isinstance(each, dict) else each for each in vectors]
    if any(isinstance(each, list) for each in vectors):
        loads = as_points([each or [0, 0, 0] for each in vectors], "The loads")
        for axis, column in zip("xyz", loads.T, strict=True):
            values[f"p{axis}"] = values.get(f"p{axis}", 0.0) + column
    if np.nansum(rollers := values.get("is_roller", 0)):
        draft.skipped["rollers, whose direction is not stated"] += int(np.nansum(rollers))
    draft.take_node_values(values)
    draft.point_data = _stated(draft.point_data, nodes, defaults, "loads")
    draft.point_groups = _groups(nodes, defaults)


def _read_faces(draft: Draft, data: Record, rows_of: Any) -> dict[tuple[int, ...], Record]:
    """Set the faces, and return their sides with the attributes stored for them."""
    faces = []
    sides: dict[tuple[int, int], tuple[int, int]] = {}
    facedata, defaults = _record(data.get("facedata"), "facedata"), _defaults(data, "face")
    for key, corners in _record(data["face"], "face").items():
        if not isinstance(corners, list) or len(corners) < 3:
            raise InputError(f"face {key} must be a list of three or more vertices.")
        ring = rows_of(corners, f"face {key}")
        for side in zip(ring, ring[1:] + ring[:1], strict=True):
            sides.setdefault((min(side), max(side)), side)
        if _is(_record(facedata.get(key), f"face {key}"), defaults, "is_loaded"):
            faces.append(ring)
        else:
            draft.skipped["faces marked as openings"] += 1
    draft.corners = np.fromiter(chain.from_iterable(faces), np.intp)
    draft.sizes = np.fromiter(map(len, faces), np.intp)
    draft.sides_are_members = False
    members: dict[tuple[int, ...], Record] = {}
    for key, values in _record(data.get("edgedata"), "edgedata").items():
        if not (found := _PAIR.fullmatch(key)):
            raise InputError(f"the key {quoted(key)} in edgedata is not a pair of vertices.")
        ends = tuple(rows_of([end for end in found.groups() if end is not None], f"edge {key}"))
        if sides.pop((min(ends), max(ends)), None):
            members[ends] = _record(values, f"edge {key}")
        elif ends[::-1] in members:
            members[ends[::-1]] |= _record(values, f"edge {key}")
        else:
            draft.skipped["edges of no face"] += 1
    return members | {side: {} for side in sides.values()}


def _read_members(
    draft: Draft, members: dict[tuple[int, ...], Record], defaults: Record, names: list[str]
) -> None:
    active = {ends: values for ends, values in members.items() if _is(values, defaults, "is_edge")}
    draft.skipped["edges marked as not structural"] += len(members) - len(active)
    draft.lines = np.array(list(active), np.intp).reshape(-1, 2)
    records = list(active.values())
    values = _numbers(records, defaults, [f"edge {names[a]}-{names[b]}" for a, b in active])
    # Libraries give q a default of zero, which says nothing.
    given = [k for k in headers.FORCE_DENSITIES if k in values and np.nan_to_num(values[k]).any()]
    q = {"q": values[given[0]]} if given else {}
    draft.line_data = q | _stated({k: v for k, v in values.items() if k != "q"}, records, defaults)
    draft.line_groups = _groups(records, defaults)


def _numbers(records: list[Record], defaults: Record, labels: list[str]) -> dict[str, Floats]:
    """Return the attributes that are numbers. One that gridform acts on must be a number."""
    names = [n for n in dict.fromkeys(chain(defaults, *records)) if not n.startswith("_")]
    acted_on = {"x", "y", "z", "px", "py", "pz", *headers.FORCE_DENSITIES}
    acted_on |= {name for name in names if headers.support_meaning(headers.key_of(name))}
    values = {}
    for name in [n for count, n in enumerate(names) if n in acted_on or count < _MOST_VALUES]:
        default = defaults.get(name)
        cells = [record.get(name, default) for record in records]
        if name in acted_on:
            # Grasshopper's panels hand on numbers as text.
            cells = [float(c) if type(c) is str and _NUMBER.fullmatch(c) else c for c in cells]
        sound = [c is None or (type(c) in (int, float, bool) and abs(c) < LARGEST) for c in cells]
        if all(sound):
            values[name] = np.array(cells, dtype=np.float64)
        elif name in acted_on:
            row = sound.index(False)
            raise InputError(
                f"{labels[row]} has {name} = {quoted(cells[row])}, not a finite number."
            )
    return values


def _stated(
    values: dict[str, Floats], records: list[Record], defaults: Record, *kept: str
) -> dict[str, Floats]:
    """Leave out flags, and the defaults that libraries give to what nobody has set."""
    stated = {n for record in records for n, cell in record.items() if type(cell) in (int, float)}
    stated |= {n for n, cell in defaults.items() if type(cell) in (int, float) and cell} - _BOUNDS
    stated |= {"t"} & defaults.keys()
    return {name: rows for name, rows in values.items() if name in stated or name in kept}


def _groups(records: list[Record], defaults: Record) -> dict[str, Indices]:
    places: dict[Any, int] = {None: 0}
    usual = defaults.get("group", defaults.get("layer"))
    cells = [record.get("group", record.get("layer", usual)) for record in records]
    labels = [places.setdefault(c if isinstance(c, str) else None, len(places)) for c in cells]
    return grouped(labels, [[name] if name else [] for name in places])


def _read_arrays(draft: Draft, document: Record) -> None:
    draft.points = as_points(document.get("vertices", document.get("nodes")), "vertices")
    count = len(draft.points)
    polygons = Polygons.parse(document.get("faces"), count)
    draft.corners, draft.sizes = polygons.corners, polygons.sizes
    edges = as_indices(document.get("edges", []), count, "edges")
    if edges.size and edges.shape[1:] != (2,):
        raise InputError("edges must be pairs of indices.")
    draft.lines, draft.connected = edges.reshape(-1, 2), True
    draft.mark(as_indices(document.get("fixed", []), count, "fixed").ravel(), {})


def _read_geometry(draft: Draft, items: list[Any]) -> None:
    """Read lines and curves, as COMPAS objects or as lists of points; a point is a support."""
    chains: list[Floats] = []
    for number, item in enumerate(items):
        while isinstance(item, dict) and item.keys() & {"data", "value"}:
            kind = str(item.get("dtype", "Line")).rpartition("/")[2][:40]
            if kind in compas_curves.KINDS:
                try:
                    lines, curves = compas_curves.curve_parts(
                        kind, item.get("data", item.get("value"))
                    )
                    chains += lines
                    draft.curves += curves
                except ValueError:
                    draft.skipped[DAMAGED_CURVES] += 1
                break
            if kind not in ("Line", "Polyline", "Point"):
                draft.skipped[f"objects of type {kind}"] += 1
                break
            item = item.get("data", item.get("value"))
        else:
            if isinstance(item, dict):
                item = item.get("points") or [item.get("start"), item.get("end")]
            points = np.atleast_2d(as_floats(item, f"Item {number}, as a line,"))
            if points.ndim != 2 or points.shape[1] not in (2, 3) or np.isnan(points).any():
                raise InputError(f"item {number} is not a COMPAS network, mesh, line or point.")
            chains.append(np.pad(points, [(0, 0), (0, 1)]) if points.shape[1] == 2 else points)
    sizes = np.fromiter(map(len, chains), np.intp)
    draft.points = as_points(np.concatenate([draft.points, *chains]), "The points")
    draft.lines = chain_links(sizes)[0]
    draft.mark((np.cumsum(sizes) - 1)[sizes == 1], {})
