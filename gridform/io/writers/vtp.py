"""VTK PolyData for ParaView and PyVista, written without loading VTK."""

import base64
import re
from collections.abc import Iterator
from html import escape
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridform.io.text import xml_safe
from gridform.io.writers.shape import Shape

_TYPES = {"b": ("UInt8", "u1"), "i": ("Int64", "<i8"), "f": ("Float64", "<f8")}
_ON_FACES = {"b": False, "i": -1, "f": np.nan, "U": ""}


def write_vtp(shape: Shape) -> Iterator[str]:
    """Yield the file. The cells are the members and then the faces, whose values are blank."""
    lines, polygons = shape.lines, shape.polygons
    yield (
        '<?xml version="1.0" encoding="UTF-8"?>\n<VTKFile type="PolyData" version="1.0" '
        'byte_order="LittleEndian" header_type="UInt64">\n<PolyData>\n'
        f'<Piece NumberOfPoints="{len(shape.points)}" NumberOfLines="{len(lines)}" '
        f'NumberOfPolys="{len(polygons)}">\n'
    )
    on_cells = {}
    for name, values in shape.line_data.items():
        blank = np.full((len(polygons), *values.shape[1:]), _ON_FACES[values.dtype.kind])
        on_cells[name] = np.concatenate([values, blank])
    sections = {
        "PointData": shape.point_data,
        "CellData": on_cells,
        "Points": {"Points": shape.points},
        "Lines": {"connectivity": lines.ravel(), "offsets": 2 * np.arange(1, len(lines) + 1)},
        "Polys": {"connectivity": polygons.corners, "offsets": polygons.starts[1:]},
    }
    for tag, arrays in sections.items():
        active = ' Scalars="force"' if tag == "CellData" and "force" in arrays else ""
        yield f"<{tag}{active}>\n"
        yield from (_data_array(name, v) for name, v in arrays.items() if all(v.shape[1:]))
        yield f"</{tag}>\n"
    yield "</Piece>\n</PolyData>\n</VTKFile>\n"


def _data_array(name: str, values: NDArray[Any]) -> str:
    if values.dtype.kind == "U":
        tag, kind = "Array", "String"
        data = "\0".join([*values.tolist(), ""]).encode(errors="replace")
    else:
        tag, (kind, stored) = "DataArray", _TYPES[values.dtype.kind]
        data = values.astype(stored).tobytes()
    encoded = base64.b64encode(len(data).to_bytes(8, "little") + data).decode()
    label = escape(re.sub(r"[\x00-\x1f]", " ", xml_safe(name)) or "unnamed")
    return (
        f'<{tag} type="{kind}" Name="{label}" format="binary" '
        f'NumberOfComponents="{int(np.prod(values.shape[1:]))}">\n{encoded}\n</{tag}>\n'
    )
