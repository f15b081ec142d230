"""The lines, curves and faces that a piece of Rhino geometry stands for."""

from collections import Counter
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import rhino3dm

from gridform.io.readers.nurbs import Nurbs, lines_and_curves, spline
from gridform.model.arrays import Floats, Indices, row_norms
from gridform.model.limits import require_node_count

_SAMPLES = 200


class Sheet(NamedTuple):
    """Points, and the corners of faces end to end."""

    points: Floats
    corners: Indices
    sizes: Indices


def xyz(point: Any) -> tuple[float, float, float]:
    """Return a point's coordinates."""
    return point.X, point.Y, point.Z


def curve_parts(curve: Any) -> tuple[list[Any], list[Nurbs]]:
    """Return the ends of a curve's straight parts, and its other parts; or raise ValueError."""
    kind = type(curve).__name__
    if kind == "LineCurve":
        return [(xyz(curve.PointAtStart), xyz(curve.PointAtEnd))], []
    if kind == "PolylineCurve":
        return list(pairwise(xyz(curve.Point(k)) for k in range(curve.PointCount))), []
    if (form := curve.ToNurbsCurve()) is None:
        raise ValueError("no NURBS form")
    values = np.array([(*xyz(point), point.W) for point in form.Points]).reshape(-1, 4)
    if not (values[:, 3] > 0).all():
        raise ValueError("a weight is not positive")
    name = "curves" if kind != "ArcCurve" else "circles" if curve.IsClosed else "arcs"
    points, weights = values[:, :3] / values[:, 3:], values[:, 3]
    return lines_and_curves(spline(points, form.Degree, list(form.Knots), weights, name))


def mesh_sheet(mesh: Any) -> Sheet:
    """Return a mesh's faces, in double precision if it has that."""
    points = np.array(list(map(xyz, mesh.Vertices.ToPoint3dArray())), float).reshape(-1, 3)
    faces = mesh.Faces
    quads = np.array([faces[k] for k in range(len(faces))], np.intp).reshape(-1, 4)
    if quads.size and not 0 <= quads.min() <= quads.max() < len(points):
        raise ValueError("a face has a vertex that is not there")
    # A triangle repeats its last corner.
    sizes = 4 - (quads[:, 2] == quads[:, 3])
    return Sheet(points, quads[np.arange(4) < sizes[:, None]], sizes)


def as_brep(geometry: Any) -> Any:
    """Return a surface of any kind as faces with edges, or raise ValueError."""
    if isinstance(geometry, rhino3dm.Extrusion):
        geometry = geometry.ToBrep(True)
    elif not isinstance(geometry, rhino3dm.Brep):
        geometry = rhino3dm.Brep.CreateFromSurface(geometry)
    if geometry is None:
        raise ValueError("no faces")
    return geometry


def free_edges(brep: Any) -> list[Any]:
    """Return the edges that bound only one face."""
    uses = Counter(k for face in brep.Faces for loop in face.Loops for k, _ in _trims(loop))
    return [brep.Edges[k] for k, count in uses.items() if count == 1]


def face_sheet(brep: Any, face: Any, size: float | None) -> tuple[Sheet, str] | None:
    """Return one face of a surface as faces, and a sentence on how, with {} for their count.

    rhino3dm cannot mesh a trimmed surface, so for that the mesh that Rhino drew it with must do.
    """
    if size is not None and face.DuplicateFace(False).IsSurface:
        return _grid(face, size), "Divided {} along u and v."
    if len(face.Loops) == 1:
        edges = [(brep.Edges[k], back) for k, back in _trims(face.Loops[0])]
        parts = [curve_parts(edge) for edge, _ in edges]
        if not any(curves for _, curves in parts) and face.IsPlanar(1e-6 * _extent(brep)):
            runs = [np.reshape(lines, (-1, 2, 3)) for lines, _ in parts]
            starts = [
                r[::-1, 1] if back else r[:, 0] for r, (_, back) in zip(runs, edges, strict=True)
            ]
            points = np.concatenate(starts)[:: -1 if face.OrientationIsReversed else 1]
            return Sheet(
                points, np.arange(len(points)), np.array([len(points)])
            ), "Read {} as flat panels."
    if (mesh := face.GetMesh(rhino3dm.MeshType.Any)) is None:
        return None
    return mesh_sheet(mesh), "Read {} from the mesh that Rhino stored for display."


def _trims(loop: Any) -> list[tuple[int, bool]]:
    trims = [loop.Trims[k] for k in range(loop.TrimCount)]
    return [(trim.EdgeIndex, trim.IsReversed) for trim in trims if trim.EdgeIndex >= 0]


def _extent(geometry: Any) -> float:
    box = geometry.GetBoundingBox()
    return float(row_norms(np.subtract(xyz(box.Max), xyz(box.Min))))


def _grid(surface: Any, size: float) -> Sheet:
    """Divide each direction evenly along its longest line, so that no side is above the size."""
    ranges = [(surface.Domain(k).T0, surface.Domain(k).T1) for k in (0, 1)]

    def points(first: Floats, second: Floats) -> Floats:
        return np.array([[xyz(surface.PointAt(u, v)) for v in second] for u in first])

    runs = []
    for k in (0, 1):
        along, across = np.linspace(*ranges[k], _SAMPLES + 1), np.linspace(*ranges[1 - k], 5)
        lines = points(across, along) if k else points(along, across).swapaxes(0, 1)
        steps = row_norms(np.diff(lines, axis=1)).max(axis=0)
        if not np.isfinite(steps).all():
            raise ValueError("a point is not finite")
        runs.append((along, np.append(0, np.cumsum(steps))))
    counts = [
        int(np.clip(np.ceil(run[-1] / size - 1e-6), 3 if surface.IsClosed(k) else 1, 1e18))
        for k, (_, run) in enumerate(runs)
    ]
    require_node_count((counts[0] + 1) * (counts[1] + 1), "A divided surface")
    first, second = (
        np.interp(np.linspace(0, run[-1], count + 1), run, along)
        for (along, run), count in zip(runs, counts, strict=True)
    )
    index = np.arange(len(first) * len(second)).reshape(len(first), -1)
    quads = np.stack([index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]], axis=-1)
    quads = quads[..., :: -1 if surface.OrientationIsReversed else 1]
    return Sheet(points(first, second).reshape(-1, 3), quads.ravel(), np.full(quads.size // 4, 4))
