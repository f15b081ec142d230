"""DXF: lines, polylines, faces, meshes and points, also inside blocks. Layers become groups."""

import io
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from gridform.errors import InputError
from gridform.io.readers.draft import Draft, Options, grouped
from gridform.io.readers.dxf_bulk import Batch, lift_plain_entities
from gridform.io.text import decode_text, fault, read_bytes
from gridform.model import limits
from gridform.model.arrays import LARGEST, Floats, Indices

_DEEPEST = 32
_UNITS = {1: "inches", 2: "feet", 4: "millimetres", 5: "centimetres", 6: "metres"}
_PLURALS = {
    **dict.fromkeys(["TEXT", "MTEXT", "ATTDEF"], "texts"),
    **{kind: f"{kind.lower()}s" for kind in ("ARC", "CIRCLE", "ELLIPSE", "SPLINE", "DIMENSION")},
    "HATCH": "hatches",
}
_KINDS = ("lines", "faces", "points")


@dataclass
class _Geometry:
    """What a block holds. For each kind there are vertices end to end, and a size and a layer for
    each item. Layer 0 takes on the layer of the block reference."""

    points: list[Floats] = field(default_factory=list)
    sizes: list[Indices] = field(default_factory=list)
    layers: list[Indices] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)


def read_dxf(path: Path, options: Options) -> Draft:
    """Read the model space."""
    draft, data = Draft([path]), read_bytes(path)
    try:
        document, batches = _load(path, data, options.encoding, draft.notes)
        walker = _Walker(path, document, options.curves)
        with np.errstate(all="ignore"):
            found = walker.collect(document.modelspace(), (), batches)
        hidden = [each.dxf.name for each in document.layers if each.is_off() or each.is_frozen()]
        unit = _UNITS.get(document.header.get("$INSUNITS", 0))
    except InputError:
        raise
    except Exception as error:
        # A damaged drawing can fail anywhere in ezdxf, with an error of any type.
        cause = " ".join(str(error).split())[:150].rstrip(".") or "it ends too early"
        raise fault(path, None, f"this is not a readable DXF drawing: {cause}.") from None
    names = [[name] for name in walker.names]
    draft.points, draft.skipped = np.concatenate(found.points), found.skipped
    if not (np.abs(draft.points) < LARGEST).all():
        raise fault(path, None, "a coordinate, or the scale of a block, is not a finite number.")
    lines, corners, marks = np.split(
        np.arange(len(draft.points)), np.cumsum([len(each) for each in found.points[:2]])
    )
    draft.lines, draft.line_groups = lines.reshape(-1, 2), grouped(found.layers[0], names)
    draft.corners, draft.sizes = corners, found.sizes[1]
    draft.face_groups = grouped(found.layers[1], names)
    draft.mark(marks, grouped(found.layers[2], names))
    present = {name.casefold() for name in (*draft.line_groups, *draft.face_groups)}
    if hidden := [repr(name) for name in hidden if name.casefold() in present]:
        draft.notes.append(f"Hidden layers were read too: {', '.join(hidden)}.")
    if unit:
        draft.notes.append(f"The drawing gives its unit as {unit}.")
    return draft


def _load(
    path: Path, data: bytes, encoding: str | None, notes: list[str]
) -> tuple[Any, list[Batch]]:
    from ezdxf.document import Drawing
    from ezdxf.lldxf.tagger import binary_tags_loader
    from ezdxf.tools.codepage import toencoding

    if data.startswith(b"AutoCAD Binary DXF"):
        return Drawing.load(binary_tags_loader(data)), []
    if re.match(rb"AC10\d\d", data):
        raise fault(path, None, "this is a DWG drawing. Save it as DXF.")
    # From 2007 on the text is UTF-8, whatever code page the header names.
    page = re.search(rb"\$DWGCODEPAGE\s+3\s+(\w+)", data[:100_000])
    older = not re.search(rb"\$ACADVER\s+1\s+AC10[2-9]", data[:100_000])
    if page and older and not encoding and data.decode(errors="ignore").encode() != data:
        encoding = toencoding(page[1].decode())
    text = decode_text(data, path, encoding, notes)
    if not re.search(r"(?i)\n\s*0\s*\n\s*EOF\s*\Z", text[-1000:]):
        cause = "the file does not end with EOF, so it is cut short or is not DXF."
        raise fault(path, text.count("\n") + 1, cause)
    lines = list(map(str.strip, text.strip().split("\n")))
    # Whatever goes wrong here is met again below, where ezdxf gives the true line number.
    with suppress(Exception):
        batches, rest = lift_plain_entities(lines)
        return Drawing.read(io.StringIO("\n".join([*rest, ""]))), batches
    return Drawing.read(io.StringIO("\n".join([*lines, ""]))), []


class _Walker:
    """Gathers each block once, and then places copies of it as arrays."""

    def __init__(self, path: Path, document: Any, curves: bool) -> None:
        self._path, self._document, self._curves = path, document, curves
        self._blocks: dict[str, _Geometry] = {}
        self._layers: dict[str, int] = {"0": 0}
        self._placed = 0
        self.names = ["0"]

    def collect(
        self, entities: Iterable[Any], parents: tuple[str, ...], batches: Sequence[Batch] = ()
    ) -> _Geometry:
        own: dict[str, list[tuple[Any, int]]] = {kind: [] for kind in _KINDS}
        whole, parts = _Geometry(), []
        for entity in entities:
            kind = entity.dxftype()
            if kind == "INSERT":
                parts.append(self._place(entity, parents))
                whole.skipped += parts[-1].skipped
                continue
            try:
                chords = _chords(entity) if self._curves else []
                target, items = ("lines", chords) if chords else _items(entity, whole.skipped)
            except (LookupError, TypeError, AttributeError):
                cause = f"the {kind} with handle {entity.dxf.handle} lacks a vertex."
                raise fault(self._path, None, cause) from None
            if items:
                layer = self._layer(entity.dxf.layer)
                own[target] += [(item, layer) for item in items]
        direct = _Geometry()
        for listed in own.values():
            vertices = chain.from_iterable(item for item, _ in listed)
            direct.points.append(np.array([each.xyz for each in vertices], float).reshape(-1, 3))
            direct.sizes.append(np.array([len(item) for item, _ in listed], np.intp))
            direct.layers.append(np.array([layer for _, layer in listed], np.intp))
        parts = [*([self._lifted(batches)] if batches else []), direct, *parts]
        for index in range(len(_KINDS)):
            whole.points.append(np.concatenate([part.points[index] for part in parts]))
            whole.sizes.append(np.concatenate([part.sizes[index] for part in parts]))
            whole.layers.append(np.concatenate([part.layers[index] for part in parts]))
        return whole

    def _lifted(self, batches: Sequence[Batch]) -> _Geometry:
        return _Geometry(
            [batch.corners.reshape(-1, 3) for batch in batches],
            [np.full(len(batch.corners), batch.corners.shape[1]) for batch in batches],
            [np.array(list(map(self._layer, batch.layers)), np.intp) for batch in batches],
        )

    def _layer(self, name: str) -> int:
        if name.casefold() not in self._layers:
            self._layers[name.casefold()] = len(self.names)
            self.names.append(re.sub(r"\\U\+([0-9A-Fa-f]{4})", lambda m: chr(int(m[1], 16)), name))
        return self._layers[name.casefold()]

    def _block(self, name: str, parents: tuple[str, ...]) -> _Geometry:
        key = name.casefold()
        if key in parents:
            raise fault(self._path, None, f"the block {name!r} contains itself.")
        if len(parents) >= _DEEPEST:
            raise fault(self._path, None, f"blocks are nested more than {_DEEPEST} deep.")
        if key not in self._blocks:
            block = self._document.blocks.get(name)
            if block is None:
                raise fault(self._path, None, f"the block {name!r} is used but not defined.")
            self._blocks[key] = self.collect(block, (*parents, key))
            self._blocks[key].skipped["external references"] += block.block.is_xref
        return self._blocks[key]

    def _place(self, insert: Any, parents: tuple[str, ...]) -> _Geometry:
        from ezdxf.math import Vec3

        block, dxf = self._block(insert.dxf.name, parents), insert.dxf
        columns = max(dxf.column_count, 1) if dxf.column_spacing else 1
        rows = max(dxf.row_count, 1) if dxf.row_spacing else 1
        skipped = Counter({what: n * rows * columns for what, n in block.skipped.items()})
        if not (vertices := sum(map(len, block.points))):
            return _Geometry(block.points, block.sizes, block.layers, skipped)
        self._placed += vertices * rows * columns
        limits.require_count(
            self._placed, limits.MAX_NODES, "vertices or more in copies of blocks", str(self._path)
        )
        matrix = np.array(list(insert.matrix44().rows()))
        steps = [
            insert.ocs().to_wcs(step.rotate_deg(dxf.rotation)).xyz
            for step in (Vec3(0, dxf.row_spacing, 0), Vec3(dxf.column_spacing, 0, 0))
        ]
        shifts = np.indices((rows, columns)).reshape(2, -1).T @ np.array(steps) + matrix[3, :3]
        layer = self._layer(dxf.layer)
        return _Geometry(
            [(each @ matrix[:3, :3] + shifts[:, None]).reshape(-1, 3) for each in block.points],
            [np.tile(each, len(shifts)) for each in block.sizes],
            [np.tile(np.where(each, each, layer), len(shifts)) for each in block.layers],
            skipped,
        )


def _items(entity: Any, skipped: Counter[str]) -> tuple[str, list[Any]]:
    """Return the kind of thing that an entity makes, and the vertices of each such thing."""
    from ezdxf.math import Vec3

    kind, dxf = entity.dxftype(), entity.dxf
    if kind == "LINE":
        return "lines", [_stated(dxf, "start", "end")]
    if kind == "POINT" and dxf.layer.lower() != "defpoints":
        return "points", [(dxf.location,)]
    if kind == "3DFACE":
        return "faces", [[*_stated(dxf, "vtx0", "vtx1", "vtx2"), dxf.get("vtx3", dxf.vtx2)]]
    if kind == "MESH":
        vertices = dict(enumerate(map(Vec3, entity.vertices)))
        return "faces", [[vertices[i] for i in face] for face in entity.faces if len(face)]
    if kind == "LWPOLYLINE":
        bulges = [bulge for (bulge,) in entity.get_points("b")]
        return "lines", _segments(list(entity.vertices_in_wcs()), bulges, entity.closed, skipped)
    if kind == "POLYLINE":
        return _polyline(entity, skipped)
    if kind == "SPLINE" and (dxf.degree == 1 or len(entity.control_points) == 2):
        points = list(map(Vec3, entity.control_points))
        return "lines", _segments(points, [0] * len(points), entity.closed, skipped)
    skipped[_PLURALS.get(kind, f"{kind[:40]} entities")] += 1
    return "lines", []


def _chords(entity: Any) -> list[Any]:
    """Return a curve as many short lines, and nothing for any other entity."""
    from ezdxf.path import make_path

    kind = entity.dxftype()
    if kind in ("ARC", "CIRCLE"):
        points = list(entity.flattening(1e-5 * abs(entity.dxf.radius)))
    elif kind in ("ELLIPSE", "SPLINE") or ("POLYLINE" in kind and entity.has_arc):
        path = make_path(entity, segments=4)
        if not (extent := path.bbox().size.magnitude if len(path) else 0):
            return []
        points = list((path if "POLYLINE" in kind else entity).flattening(1e-5 * extent))
    else:
        return []
    return list(pairwise(points))


def _stated(dxf: Any, *names: str) -> list[Any]:
    """Return points that the entity must have; ezdxf would put a missing one at the origin."""
    if not all(map(dxf.hasattr, names)):
        raise AttributeError(names)
    return [dxf.get(name) for name in names]


def _polyline(entity: Any, skipped: Counter[str]) -> tuple[str, list[Any]]:
    if entity.is_poly_face_mesh:
        places = [vertex.dxf.location for vertex in entity.vertices if not vertex.is_face_record]
        records = [vertex.dxf for vertex in entity.vertices if vertex.is_face_record]
        faces = [[abs(n) for k in range(4) if (n := each.get(f"vtx{k}", 0))] for each in records]
        return "faces", [[places[number - 1] for number in face] for face in faces if face]
    if entity.is_polygon_mesh:
        m, n = entity.dxf.m_count, entity.dxf.n_count
        places = [vertex.dxf.location for vertex in entity.vertices]
        if m * n == len(places) > 0:
            return "faces", [
                [places[(i + a) % m * n + (j + b) % n] for a, b in ((0, 0), (1, 0), (1, 1), (0, 1))]
                for i in range(m - (not entity.is_m_closed))
                for j in range(n - (not entity.is_n_closed))
            ]
        skipped["smoothed or incomplete meshes"] += 1
    elif entity.dxf.flags & (entity.CURVE_FIT_VERTICES_ADDED | entity.SPLINE_FIT_VERTICES_ADDED):
        skipped["splines"] += 1
    else:
        bulges = [vertex.dxf.bulge for vertex in entity.vertices]
        return "lines", _segments(list(entity.points_in_wcs()), bulges, entity.is_closed, skipped)
    return "lines", []


def _segments(
    points: list[Any], bulges: list[Any], closed: bool, skipped: Counter[str]
) -> list[Any]:
    ahead = points[1:] + points[: closed and len(points) > 1 and points[0] != points[-1]]
    straight = [(a, b) for a, b, bulge in zip(points, ahead, bulges, strict=False) if not bulge]
    skipped["arcs"] += len(ahead) - len(straight)
    return straight
