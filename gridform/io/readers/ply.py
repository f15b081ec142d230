"""PLY, text or binary, with faces of any size, edges, and supports and loads as properties."""

import re
import struct
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from gridform.io.readers import headers
from gridform.io.readers.draft import Draft, Options, parse_floats
from gridform.io.text import decode_text, fault, quoted, read_bytes
from gridform.model.arrays import LARGEST, Floats, Indices
from gridform.model.limits import require_member_count, require_node_count

_TYPES = "char uchar short ushort int uint float double"
_SIZED_TYPES = "int8 uint8 int16 uint16 int32 uint32 float32 float64"
_CODES = dict(zip(f"{_TYPES} {_SIZED_TYPES}".split(), "bBhHiIfd" * 2, strict=True))
_CODES |= {"int64": "q", "uint64": "Q"}
_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_APPEARANCE = {"nx", "ny", "nz", "red", "green", "blue", "alpha", "s", "t"}
_ELEMENTS = ("vertex", "face", "edge", "member")
_CORNERS = ("vertex_indices", "vertex_index")


@dataclass
class _Element:
    """``properties`` gives the type of each one's length (None unless a list) and of its values."""

    name: str
    count: int
    properties: dict[str, tuple[str | None, str]] = field(default_factory=dict)
    values: dict[str, Floats] = field(default_factory=dict)
    sizes: dict[str, Indices] = field(default_factory=dict)
    lines: list[int] = field(default_factory=list)

    def uses(self, name: str) -> bool:
        if self.name == "face":
            return name in _CORNERS
        return self.name in _ELEMENTS and name not in _APPEARANCE and not self.properties[name][0]

    @property
    def scalars(self) -> dict[str, Floats]:
        return {name: rows for name, rows in self.values.items() if name not in self.sizes}


def read_ply(path: Path, options: Options) -> Draft:
    """Read the vertices, faces and edges."""
    draft, data = Draft([path]), read_bytes(path)
    end = re.search(rb"end_header[ \t]*(?:\r\n|\n|\r)", data[:100_000])
    binary = end is not None and b"format binary" in data[: end.end()]
    text = decode_text(data[: end.end()] if end and binary else data, path, options.encoding)
    lines = text.split("\n")
    elements, order, used = _header(path, lines)
    needed = list(elements.values())
    while needed and needed[-1].name not in _ELEMENTS:
        needed.pop()
    if order and end:
        offset = end.end()
        for element in needed:
            offset = _read_binary(path, element, data, offset, order)
        if len(needed) == len(elements) and data[offset:].strip(b" \t\r\n\0"):
            raise fault(path, None, "there is more data than the header announces.")
    else:
        rows = (
            (n, words) for n, line in enumerate(lines[used:], used + 1) if (words := line.split())
        )
        for element in needed:
            _read_text(path, element, list(islice(rows, element.count)), len(lines))
        if len(needed) == len(elements) and (extra := next(rows, None)):
            raise fault(path, extra[0], "there are more rows than the header announces.")
    _fill(draft, elements)
    if "comment gridform network" in lines[:used]:
        draft.connected = draft.supports_stated = True
        draft.sides_are_members = False
    return draft


def _header(path: Path, lines: list[str]) -> tuple[dict[str, _Element], str, int]:
    elements: dict[str, _Element] = {}
    order, element = None, None
    if next((line.strip().lower() for line in lines if line.strip()), "") != "ply":
        raise fault(path, 1, "a PLY file starts with 'ply'.")
    for number, line in enumerate(lines, 1):
        match line.split():
            case [] | ["ply" | "PLY"] | ["comment" | "obj_info", *_]:
                pass
            case ["format", name, _] if name in _ORDERS:
                order = _ORDERS[name]
            case ["element", name, count] if re.fullmatch("[0-9]{1,30}", count):
                require = require_node_count if name == "vertex" else require_member_count
                require(int(count), str(path))
                element = elements[name] = _Element(name, int(count))
            case ["property", "list", size, kind, name] if (
                element and _CODES.get(size, "f") not in "fd" and kind in _CODES
            ):
                element.properties[name] = (_CODES[size], _CODES[kind])
            case ["property", kind, name] if element and kind in _CODES:
                element.properties[name] = (None, _CODES[kind])
            case ["end_header"] if order is not None:
                return (
                    {k: e for k, e in elements.items() if e.count and e.properties},
                    order,
                    number,
                )
            case [word, *_] if not re.match("form|elem|prop|end_|[-+.0-9]", word.lower()):
                # Some programs sign the header without making it a comment.
                pass
            case _:
                raise fault(path, number, f"{quoted(line)} does not belong in a PLY header.")
    raise fault(path, len(lines), "the file ends before 'end_header'.")


def _read_text(path: Path, element: _Element, rows: list[Any], last_line: int) -> None:
    if len(rows) < element.count:
        cause = f"the file ends after {len(rows)} of {element.count} rows of {element.name}."
        raise fault(path, last_line, cause)
    element.lines = [number for number, _ in rows]
    names = list(element.properties)
    while names and not element.uses(names[-1]):
        names.pop()
    # What follows the last property that is used, such as a colour, may be anything.
    open_ended = len(names) < len(element.properties)
    words: dict[str, list[str]] = {name: [] for name in names}
    sizes: dict[str, list[int]] = {name: [] for name in names if element.properties[name][0]}
    for number, row in rows:
        at = 0
        for name, found in words.items():
            size = 1
            if name in sizes:
                stated = re.fullmatch("[0-9]{1,9}", row[at]) if at < len(row) else None
                size = int(stated[0]) if stated else len(row)
                sizes[name].append(size)
                at += 1
            found += row[at : at + size]
            at += size
        if at > len(row) or (at < len(row) and not open_ended):
            raise fault(path, number, f"this {element.name} does not fit the header.")
    for name in filter(element.uses, names):
        found = words[name]
        if name in sizes:
            element.sizes[name] = np.array(sizes[name])
        element.values[name] = _floats(path, found, element.lines, element.sizes.get(name, 1))


def _floats(path: Path, words: list[str], lines: list[int], sizes: Any) -> Floats:
    try:
        return np.array(words, dtype=np.float64)
    except ValueError:
        return parse_floats(
            words, lambda at, cause: fault(path, np.repeat(lines, sizes)[at], cause)
        )


def _read_binary(path: Path, element: _Element, data: bytes, offset: int, order: str) -> int:
    """Read all rows at once if they are as long as the first, and otherwise one by one."""
    try:
        first, _ = _unpack(element, data, offset, order, 1)
        layout: list[Any] = []
        for name, (size, kind) in element.properties.items():
            layout += [(f"{name} size", order + size)] if size else []
            layout += [(name, order + kind, (len(first[name][0]),))]
        end = offset + element.count * np.dtype(layout).itemsize
        block = np.frombuffer(data, layout, element.count, offset) if end <= len(data) else None
        lists = [name for name, (size, _) in element.properties.items() if size]
        if block is not None and all(np.ptp(block[f"{name} size"]) == 0 for name in lists):
            with np.errstate(invalid="ignore"):
                element.values = {name: block[name].ravel().astype(np.float64) for name in first}
            element.sizes = {name: block[f"{name} size"].astype(np.intp) for name in lists}
            return end
        rows, end = _unpack(element, data, offset, order, element.count)
    except struct.error:
        cause = f"the file ends within its {element.count} rows of {element.name}."
        raise fault(path, None, f"{cause} It is damaged or cut short.") from None
    for name, found in rows.items():
        element.values[name] = np.array([value for row in found for value in row], np.float64)
    element.sizes = {name: np.array(list(map(len, rows[name]))) for name in lists}
    return end


def _unpack(
    element: _Element, data: bytes, offset: int, order: str, count: int
) -> tuple[dict[str, list[tuple[Any, ...]]], int]:
    rows: dict[str, list[tuple[Any, ...]]] = {name: [] for name in element.properties}
    for _ in range(count):
        for name, (size, kind) in element.properties.items():
            length = 1
            if size:
                (length,) = struct.unpack_from(order + size, data, offset)
                offset += struct.calcsize(order + size)
            rows[name].append(struct.unpack_from(f"{order}{length}{kind}", data, offset))
            offset += length * struct.calcsize(order + kind)
    return rows, offset


def _fill(draft: Draft, elements: dict[str, _Element]) -> None:
    path, vertex = draft.files[0], elements.get("vertex", _Element("vertex", 0))

    def require(element: _Element, sound: Any, cause: str, sizes: Any = 1) -> None:
        if not sound.all():
            row = np.repeat(np.arange(element.count), sizes)[np.argmin(sound)]
            line = element.lines[row] if element.lines else None
            raise fault(path, line, f"{element.name} {row} {cause}")

    def indices(element: _Element, name: str) -> Indices:
        values = element.values[name]
        sound = (values >= 0) & (values < vertex.count) & (values == np.floor(values))
        cause = f"refers to a vertex that is not there. The file has {vertex.count}, from 0."
        require(element, sound, cause, element.sizes.get(name, 1))
        return values.astype(np.intp)

    scalars = vertex.scalars
    if not scalars.keys() >= {"x", "y", "z"}:
        raise fault(path, None, "there are no vertices with x, y and z.")
    draft.points = np.column_stack([scalars.pop(axis) for axis in "xyz"])
    require(vertex, (np.abs(draft.points) < LARGEST).all(axis=1), "is not a finite point.")
    draft.point_ids = np.arange(vertex.count)
    draft.precision = np.float32 if vertex.properties["x"][1] == "f" else np.float64
    draft.take_node_values({k: rows for k, rows in scalars.items() if k not in _APPEARANCE})
    face, edge = elements.get("face"), elements.get("edge")
    if face and (name := headers.first_of(_CORNERS, face.sizes)):
        require(face, face.sizes[name] >= 3, "has fewer than three vertices.")
        draft.corners, draft.sizes = indices(face, name), face.sizes[name]
    elif face:
        raise fault(path, None, "its faces have no list named vertex_indices.")
    if edge and (ends := headers.end_keys(edge.scalars)):
        draft.lines = np.column_stack([indices(edge, name) for name in ends])
        for element in (edge, elements.get("member", edge)):
            names = element.scalars.keys() - _APPEARANCE - {*ends}
            if element.count == edge.count:
                draft.line_data |= {name: element.values[name] for name in sorted(names)}
    elif edge:
        draft.skipped["edges without vertex1 and vertex2"] += edge.count
    for name in sorted(elements.keys() - {*_ELEMENTS}):
        draft.skipped[f"rows of {quoted(name)}"] += elements[name].count
