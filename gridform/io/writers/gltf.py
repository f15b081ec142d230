"""glTF 2.0, as one .gltf or .glb file: the surface, and the members coloured by force."""

import base64
import json
import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridform.io.writers.shape import Shape
from gridform.io.writers.stl import local_origin
from gridform.io.writers.triangles import triangulate
from gridform.model.arrays import Floats

_LINES, _TRIANGLES = 1, 4
_FLOAT, _UNSIGNED_INT = 5126, 5125
_VERTEX_BUFFER, _INDEX_BUFFER = 34962, 34963
# Linear RGB for the greatest compression, no force and the greatest tension.
_COLOURS = np.array([[0.02, 0.13, 0.6], [0.3, 0.3, 0.3], [0.6, 0.02, 0.02]])


def write_gltf(shape: Shape, detail: float, *, binary: bool, y_up: bool) -> list[bytes]:
    """Return the file's bytes.

    The vertices keep the model's axes. The turn to glTF's Y-up, and the offset of a model far
    from the origin, are the transform of their node, which has double precision.
    """
    origin = local_origin(shape.points, detail)
    points = shape.points - origin
    arrays: list[NDArray[Any]] = []

    def add(values: NDArray[Any]) -> int:
        arrays.append(np.ascontiguousarray(values, "<u4" if values.ndim == 1 else "<f4"))
        return len(arrays) - 1

    parts: dict[str, dict[str, Any]] = {}
    if len(shape.polygons):
        triangles = add(triangulate(points, shape.polygons).ravel())
        parts["surface"] = {"attributes": {"POSITION": add(points)}, "indices": triangles}
        parts["surface"] |= {"mode": _TRIANGLES, "material": 0}
    if len(shape.lines):
        forces = shape.line_data.get("force", np.zeros(0))
        forces = forces if forces.shape == (len(shape.lines),) else np.zeros(len(shape.lines))
        attributes = {"POSITION": add(points[shape.lines.ravel()])}
        attributes["COLOR_0"] = add(np.repeat(_colours(forces), 2, axis=0))
        parts["members"] = {"attributes": attributes, "mode": _LINES, "material": 1}
    turn = np.array([[1, 0, 0], [0, 0, 1], [0, -1, 0]]) if y_up else np.eye(3)
    matrix = np.eye(4)
    matrix[:3] = np.column_stack([turn, turn @ origin])
    placed = {"matrix": matrix.T.ravel().tolist()} if y_up or origin.any() else {}
    document = {
        "asset": {"version": "2.0", "generator": "gridform"},
        "scene": 0,
        "scenes": [{"nodes": list(range(len(parts)))}],
        "nodes": [{"name": name, "mesh": index, **placed} for index, name in enumerate(parts)],
        "meshes": [{"name": name, "primitives": [part]} for name, part in parts.items()],
        "materials": [_material("surface", 0.8), _material("members", 1.0)],
    }
    return _packed(document, arrays, binary)


def _colours(forces: Floats) -> Floats:
    forces = np.where(np.isfinite(forces), forces, 0.0)
    shares = forces / (np.abs(forces).max(initial=0.0) or 1.0)
    return np.column_stack([np.interp(shares, [-1, 0, 1], channel) for channel in _COLOURS.T])


def _material(name: str, grey: float) -> dict[str, Any]:
    finish = {"baseColorFactor": [grey, grey, grey, 1], "metallicFactor": 0, "roughnessFactor": 0.8}
    return {"name": name, "pbrMetallicRoughness": finish, "doubleSided": True}


def _packed(document: dict[str, Any], arrays: list[NDArray[Any]], binary: bool) -> list[bytes]:
    views, accessors, offset = [], [], 0
    for index, array in enumerate(arrays):
        target = _INDEX_BUFFER if array.ndim == 1 else _VERTEX_BUFFER
        views.append(
            {"buffer": 0, "byteOffset": offset, "byteLength": array.nbytes, "target": target}
        )
        offset += array.nbytes
        kind: dict[str, Any] = {"componentType": _UNSIGNED_INT, "type": "SCALAR"}
        if array.ndim == 2:
            kind = {"componentType": _FLOAT, "type": "VEC3"}
            kind |= {"min": array.min(axis=0).tolist(), "max": array.max(axis=0).tolist()}
        accessors.append({"bufferView": index, "count": len(array), **kind})
    data = b"".join(array.tobytes() for array in arrays)
    buffer: dict[str, Any] = {"byteLength": len(data)}
    if not binary:
        buffer["uri"] = "data:application/octet-stream;base64," + base64.b64encode(data).decode()
    document |= {"accessors": accessors, "bufferViews": views, "buffers": [buffer]}
    text = json.dumps(document, allow_nan=False).encode()
    if not binary:
        return [text]
    text += b" " * (-len(text) % 4)
    head = struct.pack("<4sIII4s", b"glTF", 2, 28 + len(text) + len(data), len(text), b"JSON")
    return [head, text, struct.pack("<I4s", len(data), b"BIN\0"), data]
