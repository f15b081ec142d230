"""All that the page shows, as JSON. Its script draws and looks up, and works nothing out."""

from base64 import b64encode
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from gridform.model import colours
from gridform.model.arrays import Floats, Indices
from gridform.model.network import Network
from gridform.model.result import Result
from gridform.model.units import Units
from gridform.view import fields, geometry, symbols
from gridform.view.frames import Frame, frames_of

# Points along all beams together, beyond which each is drawn in fewer pieces.
_MOST_BEAM_POINTS = 40_000
_VERDICTS = {
    "passed": "Checks passed",
    "failed": "Checks FAILED",
    "incomplete": "Not checked in full",
}


def page_data(result: Result, judged: Result) -> dict[str, Any]:
    """Return the frames of a result, with their nets and arrays each stored once."""
    frames = frames_of(result)
    start = min(max(len(result.stages) - 1, 0), len(frames) - 1)
    nodes = frames[start].network.nodes
    packer = _Packer(Units(result.units), (nodes.min(axis=0) + nodes.max(axis=0)) / 2)
    checked = bool(judged.cases or judged.checks)
    return {
        "start": start,
        "verdict": [judged.verdict, _VERDICTS[judged.verdict] if checked else "Not checked"],
        "gaps": judged.gaps,
        "origin": packer.origin.tolist(),
        "lengthUnit": packer.units["length"].label,
        "direction": geometry.view_direction(nodes)[0].tolist(),
        "colours": {
            "unknown": colours.UNKNOWN,
            "slack": colours.SLACK,
            "partHeld": symbols.PART_HELD,
            **{n.lower(): getattr(symbols, n) for n in ("INK", "PLAIN", "GHOST", "SKIN", "MARK")},
        },
        "frames": [packer.frame(each) for each in frames],
        "nets": packer.nets,
        "arrays": [f"{kind}{b64encode(content).decode()}" for kind, content in packer.arrays],
    }


class _Packer:
    def __init__(self, units: Units, origin: Floats) -> None:
        self.units, self.origin = units, origin
        self.arrays: dict[tuple[str, bytes], int] = {}
        self.nets: list[dict[str, Any]] = []
        self._networks: dict[int, int] = {}

    def frame(self, frame: Frame) -> dict[str, Any]:
        structure = frame.structure
        held, partly = symbols.supports(frame)
        packed = {
            "name": frame.name,
            "net": self._net(frame.network),
            "isCloth": frame.cloth is not None,
            "traces": [self._traces(each) for each in symbols.traces(frame)],
            "isMode": frame.is_mode,
            "scale": geometry.usual_scale(frame),
            "radius": geometry.radius(frame.network),
            "widths": self._array(255 * geometry.widths(frame), "u1"),
            "held": self._array(held),
            "partHeld": self._array(partly),
            "slack": self._array(np.flatnonzero(getattr(frame.source, "slack", []))),
            "rigid": self._array(np.flatnonzero(structure.rigid if structure else [])),
            "members": self._fields(fields.member_values(frame)),
            "nodes": self._fields(fields.node_values(frame)),
            "faces": self._fields(
                _by_face(each, frame.network) for each in fields.face_values(frame)
            ),
            "arrows": [self._arrows(each) for each in symbols.arrows(frame)],
        }
        if frame.moves is not None:
            packed["moves"] = self._array(frame.moves, "f4")
        if frame.beam_moves is not None and frame.beam_moves.size:
            packed["beams"] = self._beams(frame.beams, frame.beam_moves)
        if (coils := symbols.coils(frame)) is not None:
            packed["coils"] = {
                "colour": symbols.SPRING,
                "ends": self._array(coils.ends),
                "shares": self._array(coils.shares, "f4"),
                "offsets": self._array(coils.offsets, "f4"),
            }
        return packed

    def _array(self, values: np.ndarray, kind: str = "i4") -> int:
        """Return the place of an array in the list of distinct ones."""
        with np.errstate(over="ignore"):
            content = np.asarray(values).astype(f"<{kind}").tobytes()
        return self.arrays.setdefault((kind, content), len(self.arrays))

    def _net(self, net: Network) -> int:
        if id(net) not in self._networks:
            self._networks[id(net)] = len(self.nets)
            triangles, faces = net._polygons.triangles()
            self.nets.append(
                {
                    "nodes": self._array(net.nodes - self.origin, "f8"),
                    "edges": self._array(net.edges),
                    "triangles": self._array(triangles),
                    "faceOf": self._array(faces),
                    "nodeIds": _ids(net.node_ids),
                    "memberIds": _ids(net.member_ids),
                    "nodeGroups": self._groups(net.node_groups),
                    "memberGroups": self._groups(net.member_groups),
                }
            )
        return self._networks[id(net)]

    def _groups(self, groups: Mapping[str, Indices]) -> list[tuple[str, int]]:
        return [(name, self._array(rows)) for name, rows in groups.items() if len(rows)]

    def _fields(self, listed: Iterable[fields.Field]) -> list[dict[str, Any]]:
        return [self._field(each) for each in listed if not np.isnan(each.values).all()]

    def _field(self, field: fields.Field) -> dict[str, Any]:
        unit = self.units[field.kind]
        values = np.where(np.abs(field.values) <= field.noise, 0.0, field.values * unit.factor)
        packed = {
            "name": field.name.removesuffix(", tension +"),
            "unit": unit.label,
            "figures": field.figures,
            "words": field.words,
            "values": self._array(values, "f4"),
        }
        if field.scale is not None:
            bands, places = field.banded(self.units)
            packed |= {"title": unit.heading(field.name), "bands": self._array(places, "u1")}
            packed |= {"colours": bands.colours, "ticks": bands.ticks}
        return packed

    def _beams(self, beams: Indices, moves: Floats) -> dict[str, int]:
        count = moves.shape[1]
        kept = min(count, max(3, _MOST_BEAM_POINTS // len(beams)) | 1)
        places = np.linspace(0, count - 1, kept).round().astype(np.intp)
        return {
            "members": self._array(beams),
            "shares": self._array(places / (count - 1), "f4"),
            "moves": self._array(moves[:, places], "f4"),
        }

    def _traces(self, traces: symbols.Traces) -> dict[str, Any]:
        arrays = {
            "corners": self._array(traces.corners),
            "weights": self._array(traces.weights, "f4"),
        }
        return traces._asdict() | arrays

    def _arrows(self, arrows: symbols.Arrows) -> dict[str, Any]:
        return {
            "name": arrows.name,
            "colour": arrows.colour,
            "note": f"largest {arrows.name} {self.units.write(arrows.largest, 'force')}",
            "nodes": self._array(arrows.nodes),
            "offsets": self._array(arrows.offsets, "f4"),
            "vectors": self._array(arrows.vectors, "f4"),
        }


def _ids(ids: np.ndarray) -> list[str] | None:
    """Return None for the plain indices. Others go as text, which keeps long numbers whole."""
    plain = ids.dtype.kind == "i" and np.array_equal(ids, np.arange(len(ids)))
    return None if plain else ids.astype(str).tolist()


def _by_face(field: fields.Field, net: Network) -> fields.Field:
    """Give each face the greatest value at its corners, so that no peak is lost."""
    if not field.on_nodes:
        return field
    polygons = net._polygons
    values = np.fmax.reduceat(field.values[polygons.corners], polygons.starts[:-1])
    return field._replace(values=values, on_nodes=False)
