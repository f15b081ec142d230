"""DXF (AutoCAD 2010): members as lines on their group's layer, faces, and supports as points."""

import io
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridform.io.writers.shape import Shape, formatted, member_layers

_UNITS = {"in": 1, "ft": 2, "mm": 4, "cm": 5, "m": 6, "km": 7}
_SUBCLASSES = {"LINE": "AcDbLine", "3DFACE": "AcDbFace", "POINT": "AcDbPoint"}
_ENTITIES = "\n  0\nSECTION\n  2\nENTITIES\n"


def write_dxf(shape: Shape) -> Iterator[str]:
    """Yield the file. ezdxf makes the document, and the many plain entities are added in bulk."""
    from ezdxf.filemanagement import new

    document = new("R2010", units=_UNITS.get(shape.length_unit, 0))
    space, polygons = document.modelspace(), shape.polygons
    small = np.flatnonzero(polygons.sizes <= 4)
    # A triangle is a 3DFACE whose last corner is repeated.
    places = np.minimum(np.arange(4), polygons.sizes[small, None] - 1)
    faces = polygons.corners[polygons.starts[small, None] + places]
    batches = [
        ("LINE", shape.lines, _member_layers(shape)),
        ("3DFACE", faces, np.full(len(faces), "faces")),
    ]
    for name, nodes in shape.supports().items():
        batches.append(("POINT", nodes[:, None], np.full(len(nodes), name)))
    if large := [rows for _, rows in polygons.by_size() if rows.shape[1] > 4]:
        used = np.unique(np.concatenate([rows.ravel() for rows in large]))
        with space.add_mesh({"layer": "faces"}).edit_data() as mesh:
            mesh.vertices = shape.points[used].tolist()
            mesh.faces = [face for rows in large for face in np.searchsorted(used, rows).tolist()]
    layers = {name for batch in batches for name in batch[2].tolist()}
    for index, name in enumerate(sorted(layers | ({"faces"} if large else set()))):
        if name not in document.layers:
            document.layers.add(name, color=8 if name == "faces" else 1 + index % 6)
    low, high = shape.points.min(axis=0), shape.points.max(axis=0)
    space.reset_extents(low.tolist(), high.tolist())
    document.set_modelspace_vport(1.2 * (high - low).max() or 1.0, ((low + high) / 2)[:2].tolist())
    handle = int(document.entitydb.next_handle(), 16)
    document.entitydb.handles.reset(f"{handle + sum(len(batch[1]) for batch in batches):X}")
    stream = io.StringIO()
    document.write(stream)
    before, after = stream.getvalue().split(_ENTITIES)
    from gridform.io.readers.dxf_document import MARK

    yield MARK * (shape.held is not None) + before + _ENTITIES
    coordinates = np.array(list(map(repr, shape.points.ravel().tolist())), object).reshape(-1, 3)
    for kind, nodes, names in batches:
        template = f"  0\n{kind}\n  5\n%X\n330\n{space.layout_key}\n100\nAcDbEntity\n  8\n%s\n"
        template += f"100\n{_SUBCLASSES[kind]}\n"
        template += "".join(f" 1{k}\n%s\n 2{k}\n%s\n 3{k}\n%s\n" for k in range(nodes.shape[1]))
        corners = coordinates[nodes].reshape(len(nodes), 3 * nodes.shape[1])
        yield from formatted(template, handle + np.arange(len(nodes)), names, corners)
        handle += len(nodes)
    yield after


def _member_layers(shape: Shape) -> NDArray[Any]:
    layers = member_layers(shape, "members").tolist()
    safe = {
        name: re.sub(r'[<>/\\":;?*|=`,\x00-\x1f]', "_", name.replace("::", "$")).strip()[:255]
        or "_"
        for name in set(layers)
    }
    return np.array([safe[name] for name in layers], dtype=object)
