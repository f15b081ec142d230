"""PLY in double precision, with members as edges, and supports and values as properties."""

import re
from collections.abc import Iterator

import numpy as np

from gridform.io.writers.shape import Arrays, Shape, formatted, formatted_faces

_TYPES = {"b": ("uchar", "u1"), "i": ("int", "<i4"), "f": ("double", "<f8")}


def write_ply(shape: Shape) -> Iterator[str | bytes]:
    """Yield the file: binary, or text if faces differ in size, as trimesh needs."""
    polygons = shape.polygons
    sizes = np.unique(polygons.sizes)
    binary = len(sizes) <= 1
    counter = "b" if sizes.max(initial=0) < 256 else "i"
    vertex = dict(zip("xyz", shape.points.T + 0.0, strict=True))
    edge = {"vertex1": shape.lines[:, 0], "vertex2": shape.lines[:, 1]}
    vertex = _with_values(vertex, shape.point_data)
    # trimesh refuses edges with further properties, so their values are an element of their own.
    on_lines = (
        {"edge": edge, "member": _with_values({}, shape.line_data)} if len(shape.lines) else {}
    )
    header = ["ply", f"format {'binary_little_endian' if binary else 'ascii'} 1.0"]
    header += [f"comment gridform {'solid' if shape.held is None else 'network'}"]
    header += _declared("vertex", vertex)
    if len(polygons):
        header += [f"element face {len(polygons)}"]
        header += [f"property list {_TYPES[counter][0]} int vertex_indices"]
    for element, columns in on_lines.items():
        header += _declared(element, columns)
    yield "\n".join([*header, "end_header\n"])
    yield from _rows(vertex, binary)
    if not binary:
        yield from formatted_faces(polygons, "{}", 0)
    elif len(polygons):
        faces = np.empty(len(polygons), [("size", _TYPES[counter][1]), ("of", "<i4", (sizes[0],))])
        faces["size"], faces["of"] = sizes[0], polygons.rows
        yield faces.tobytes()
    for columns in on_lines.values():
        yield from _rows(columns, binary)


def _with_values(columns: Arrays, data: Arrays) -> Arrays:
    for name, values in data.items():
        stem = re.sub(r"\W+", "_", name, flags=re.ASCII)
        if values.dtype.kind not in "bf" or not stem:
            continue
        if values.ndim == 1:
            columns.setdefault(stem, values)
        elif values.shape[1:] == (3,) and name != "loads":
            for axis, column in zip("xyz", values.T, strict=True):
                columns.setdefault(f"{stem}_{axis}", column)
        elif values.shape[1:] == (3,):
            columns = _with_values(columns, {"load": values})
    return columns


def _declared(element: str, columns: Arrays) -> list[str]:
    lines = [f"property {_TYPES[rows.dtype.kind][0]} {name}" for name, rows in columns.items()]
    return [f"element {element} {len(next(iter(columns.values())))}", *lines]


def _rows(columns: Arrays, binary: bool) -> Iterator[str | bytes]:
    if binary:
        layout = [(name, _TYPES[rows.dtype.kind][1]) for name, rows in columns.items()]
        yield np.rec.fromarrays(list(columns.values()), dtype=layout).tobytes()
    else:
        fields = ["%r" if rows.dtype.kind == "f" else "%d" for rows in columns.values()]
        yield from formatted(" ".join(fields) + "\n", *columns.values())
