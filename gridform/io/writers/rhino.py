"""Rhino's .3dm: members, nodes and faces on layers, coloured, with their values as user text."""

import base64
from collections.abc import Mapping
from typing import Any

import numpy as np

from gridform.io.readers.rhino_own import LOAD_CASE, MODEL, WRITTEN, layer_name
from gridform.io.tables import GROUP_SEPARATOR, group_labels
from gridform.io.text import xml_safe
from gridform.io.writers.shape import Arrays, Shape, member_layers
from gridform.io.writers.triangles import area_vectors, triangulate
from gridform.model.arrays import Floats, Indices, row_norms
from gridform.model.colours import UNKNOWN, signed_bands
from gridform.model.faces import Polygons

# Rhino 6 and all later releases open it.
_VERSION = 6
_UNITS = {"in": "Inches", "ft": "Feet", "mm": "Millimeters", "cm": "Centimeters", "m": "Meters"}
_UNITS |= {"km": "Kilometers"}
_IDLE, _SUPPORT, _PLAIN = (150, 150, 150), (30, 142, 62), (40, 40, 40)


def write_rhino(shape: Shape, cases: Mapping[str, Shape]) -> list[bytes]:
    """Return the file. Each of the load ``cases`` is a layer of its own, which is turned off."""
    import rhino3dm

    writer = _Writer(rhino3dm)
    settings = writer.model.Settings
    settings.ModelUnitSystem = getattr(rhino3dm.UnitSystem, _UNITS.get(shape.length_unit, "None"))
    settings.ModelAbsoluteTolerance = 10 ** np.floor(np.log10(1e-4 * shape.typical_length or 1e-3))
    writer.add(shape, (), {WRITTEN: MODEL} if shape.held is not None else {})
    for name, each in cases.items():
        writer.add(each, ("load cases", name), {WRITTEN: LOAD_CASE, "case": name})
    options = rhino3dm.File3dmWriteOptions()
    options.Version = _VERSION
    return [base64.b64decode(writer.model.Encode(options))]


class _Writer:
    def __init__(self, library: Any) -> None:
        self._rhino, self.model = library, library.File3dm()
        self._layers: dict[tuple[str, ...], int] = {}

    def add(self, shape: Shape, parent: tuple[str, ...], common: dict[str, str]) -> None:
        places = [self._rhino.Point3d(*each) for each in shape.points.tolist()]
        if len(shape.lines):
            self._add_members(shape, places, parent, common)
        if len(shape.polygons):
            self._add_faces(shape, parent, common)
        if shape.held is not None:
            self._add_nodes(shape, places, parent, common)

    def _layer(self, path: tuple[str, ...], colour: tuple[int, ...] = _PLAIN) -> int:
        if path not in self._layers:
            layer = self._rhino.Layer()
            layer.Name, layer.Color = layer_name(path[-1]), (*colour, 255)
            if len(path) > 1:
                layer.ParentLayerId = self.model.Layers.FindIndex(self._layer(path[:-1])).Id
            if path[0] == "load cases" and len(path) > 1:
                layer.Visible = False
                # So that turning on a case shows what is under it.
                layer.SetPersistentVisibility(len(path) > 2)
            self._layers[path] = self.model.Layers.Add(layer)
        return self._layers[path]

    def _attributes(self, layer: int, text: Any) -> Any:
        attributes = self._rhino.ObjectAttributes()
        attributes.LayerIndex = layer
        for key, value in text:
            if value:
                attributes.SetUserString(key, value)
        return attributes

    def _add_members(
        self, shape: Shape, places: list[Any], parent: tuple[str, ...], common: dict[str, str]
    ) -> None:
        data, ids = dict(shape.line_data), shape.point_data["node_id"]
        named = {"member": data.pop("member_id"), "start": ids[shape.lines[:, 0]]}
        named |= {"end": ids[shape.lines[:, 1]], "group": _groups(shape.groups, len(shape.lines))}
        keys, rows = _texts(named, data, common)
        forces = data.get("force", np.zeros(0))
        colours = _colours(forces).tolist() if forces.shape == (len(rows),) else None
        layers = member_layers(shape, "")
        for row, (start, end) in enumerate(shape.lines.tolist()):
            layer = self._layer((*parent, "members", *filter(None, layers[row].split("::"))))
            attributes = self._attributes(layer, zip(keys, rows[row], strict=True))
            if colours:
                attributes.ColorSource = self._rhino.ObjectColorSource.ColorFromObject
                attributes.ObjectColor = (*colours[row], 255)
            self.model.Objects.AddLine(places[start], places[end], attributes)

    def _add_nodes(
        self, shape: Shape, places: list[Any], parent: tuple[str, ...], common: dict[str, str]
    ) -> None:
        assert shape.held is not None
        data = {name: rows for name, rows in shape.point_data.items() if name != "fixed"}
        axes = np.array(["no", "x", "y", "xy", "z", "xz", "yz", "xyz"])[shape.held @ [1, 2, 4]]
        named = {"node": data.pop("node_id"), "fixed": axes}
        named["group"] = _groups(shape.node_groups, len(places))
        # The loads that were solved for, or else those that the model came with.
        loads = data.pop("load", data.pop("loads", None))
        if loads is not None and loads.shape == shape.points.shape:
            named |= dict(zip(("px", "py", "pz"), loads.T, strict=True))
        keys, rows = _texts(named, data, common)
        for place, text, held in zip(places, rows, axes != "no", strict=True):
            path = (*parent, "supports" if held else "nodes")
            layer = self._layer(path, _SUPPORT if held else _IDLE)
            attributes = self._attributes(layer, zip(keys, text, strict=True))
            self.model.Objects.AddPoint(place, attributes)

    def _add_faces(self, shape: Shape, parent: tuple[str, ...], common: dict[str, str]) -> None:
        polygons, text = shape.polygons, dict(common)
        mesh = self._rhino.Mesh()
        vertices, faces = mesh.Vertices, mesh.Faces
        vertices.UseDoublePrecisionVertices = True
        for point in shape.points.tolist():
            vertices.AddPoint3d(*point)
        for corners in _triangles_and_quads(shape.points, polygons):
            faces.AddFace(*corners)
        if polygons.sizes.max() > 4 and shape.held is not None:
            text["polygons"] = ",".join(" ".join(map(str, face)) for face in polygons.rows)
        if (stresses := shape.face_data.get("stress")) is not None:
            for colour in _colours(_at_nodes(shape, stresses)).tolist():
                mesh.VertexColors.Add(*colour)
            text["colours"] = (
                f"greater principal stress, {np.nanmin(stresses):.4g} to {np.nanmax(stresses):.4g}"
            )
        mesh.Normals.ComputeNormals()
        layer = self._layer((*parent, "faces"), (200, 200, 200))
        self.model.Objects.AddMesh(mesh, self._attributes(layer, text.items()))


def _triangles_and_quads(points: Floats, polygons: Polygons) -> list[list[int]]:
    large = polygons.sizes > 4
    faces = [face.tolist() for face, apart in zip(polygons.rows, large, strict=True) if not apart]
    if large.any():
        starts = np.append(0, np.cumsum(polygons.sizes[large]))
        others = Polygons(polygons.corners[large[polygons.face_of]], starts)
        faces += triangulate(points, others).tolist()
    return faces


def _at_nodes(shape: Shape, values: Floats) -> Floats:
    """Average values on faces at their corners, by area. NaN where no face has one."""
    polygons, count = shape.polygons, len(shape.points)
    areas = row_norms(area_vectors(shape.points, polygons)) * np.isfinite(values)
    total, weight = (
        np.bincount(polygons.corners, each[polygons.face_of], count)
        for each in (areas * np.nan_to_num(values), areas)
    )
    return total / np.where(weight > 0, weight, np.nan)


def _colours(values: Floats) -> Indices:
    """Return red, green and blue: the bands of gridform's own pictures."""
    if not np.isfinite(values).any():
        return np.tile(_IDLE, (len(values), 1))
    bands = signed_bands(values)
    return np.array([list(bytes.fromhex(each[1:])) for each in (*bands.colours, UNKNOWN)])[
        bands.of(values)
    ]


def _groups(groups: Mapping[str, Indices], count: int) -> Any:
    sets, labels = group_labels(groups, count)
    return np.array([GROUP_SEPARATOR.join(each) for each in sets])[labels]


def _texts(named: Arrays, data: Arrays, common: dict[str, str]) -> tuple[list[str], list[Any]]:
    """Return the keys, and each object's values as text with every digit; blank for NaN."""
    count, columns = len(next(iter(named.values()))), dict(named)
    for name, values in data.items():
        stem, colon, case = name.partition(": ")
        if values.ndim == 1:
            columns.setdefault(name, values)
        elif values.shape[1:] == (3,):
            for axis, column in zip("xyz", values.T, strict=True):
                columns.setdefault(f"{stem}_{axis}{colon}{case}", column)
    columns |= {key: np.full(count, value) for key, value in common.items()}
    cells = []
    for values in columns.values():
        if values.dtype.kind == "U":
            safe = {text: xml_safe(text) for text in set(values.tolist())}
            cells.append([safe[text] for text in values.tolist()])
        else:
            cells.append([repr(each) if each == each else "" for each in (values + 0).tolist()])
    return [xml_safe(key) or "_" for key in columns], list(zip(*cells, strict=True))
