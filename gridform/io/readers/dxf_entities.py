"""The lines, curves, faces or point that one DXF entity stands for."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gridform.io.readers.draft import DAMAGED_CURVES
from gridform.io.readers.nurbs import Nurbs, bulged, conic, lines_and_curves, spline

_PLURALS = {
    **dict.fromkeys(["TEXT", "MTEXT", "ATTDEF"], "texts"),
    "DIMENSION": "dimensions",
    "HATCH": "hatches",
}
_CURVES = ("ARC", "CIRCLE", "ELLIPSE", "SPLINE")
READ = {"LINE", "POINT", "3DFACE", "MESH", "LWPOLYLINE", "POLYLINE", "INSERT", *_CURVES}


class Found(NamedTuple):
    """The vertices of things of one kind, curves, and for each face a bit per side not drawn."""

    kind: str = "lines"
    items: Sequence[Any] = ()
    curves: Sequence[Nurbs] = ()
    unseen: Sequence[int] = ()


def items_of(entity: Any, skipped: Counter[str]) -> Found:
    """Return what an entity makes, or count it as skipped."""
    from ezdxf.math import Vec3

    kind, dxf = entity.dxftype(), entity.dxf
    if kind == "LINE":
        return Found("lines", [_stated(dxf, "start", "end")])
    if kind == "POINT" and dxf.layer.lower() != "defpoints":
        return Found("points", [(dxf.location,)])
    if kind == "3DFACE":
        corners = [*_stated(dxf, "vtx0", "vtx1", "vtx2"), dxf.get("vtx3", dxf.vtx2)]
        return Found("faces", [corners], unseen=[dxf.invisible_edges & 15])
    if kind == "MESH":
        vertices = dict(enumerate(map(Vec3, entity.vertices)))
        return Found("faces", [[vertices[i] for i in face] for face in entity.faces if len(face)])
    if kind == "LWPOLYLINE":
        bulges = [bulge for (bulge,) in entity.get_points("b")]
        return _segments(entity, list(entity.vertices_in_wcs()), bulges, entity.closed, skipped)
    if kind == "POLYLINE":
        return _polyline(entity, skipped)
    if kind not in _CURVES:
        skipped[_PLURALS.get(kind, f"{kind[:40]} entities")] += 1
        return Found()
    try:
        return _spline(entity, skipped) if kind == "SPLINE" else Found(curves=[_conic(entity)])
    except Exception:
        # ezdxf fails in many ways on a curve of no size, and CAD programs do leave those behind.
        skipped[DAMAGED_CURVES] += 1
        return Found()


def _stated(dxf: Any, *names: str) -> list[Any]:
    """Return points that the entity must have; ezdxf would put a missing one at the origin."""
    if not all(map(dxf.hasattr, names)):
        raise AttributeError(names)
    return [dxf.get(name) for name in names]


def _conic(entity: Any) -> Nurbs:
    kind, dxf = entity.dxftype(), entity.dxf
    if kind == "ELLIPSE":
        axes = [dxf.center, dxf.major_axis, entity.minor_axis]
        start, end = dxf.start_param, dxf.end_param
    else:
        plane, radius = entity.ocs(), abs(dxf.radius)
        axes = [plane.to_wcs(dxf.center), plane.ux * radius, plane.uy * radius]
        start, end = np.radians([dxf.start_angle, dxf.end_angle] if kind == "ARC" else [0, 360])
    sweep = (end - start) % (2 * np.pi)
    if sweep < 1e-9 and (kind != "ARC" or abs(end - start) > 1):
        sweep = 2 * np.pi
    if axes[1].is_null:
        raise ValueError("no size")
    centre, first, second = (each.xyz for each in axes)
    return conic(centre, first, second, start, sweep, f"{kind.lower()}s")


def _spline(entity: Any, skipped: Counter[str]) -> Found:
    from ezdxf.math import Vec3

    dxf, fitted = entity.dxf, not len(entity.control_points)
    points = list(map(Vec3, entity.fit_points if fitted else entity.control_points))
    steered = dxf.hasattr("start_tangent") and dxf.hasattr("end_tangent")
    if len(points) < 2:
        raise ValueError("too few points")
    if dxf.degree == 1 or (len(points) == 2 and not (fitted and steered)):
        return _segments(entity, points, [0] * len(points), entity.closed, skipped)
    if fitted and entity.closed:
        return Found(curves=[_closed_through(np.array([each.xyz for each in points]))])
    made = entity.construction_tool()
    controls = [each.xyz for each in made.control_points]
    curve = spline(controls, made.degree, made.knots(), made.weights(), "splines")
    return Found("lines", *lines_and_curves(curve))


def _closed_through(points: Any) -> Nurbs:
    from scipy.interpolate import make_interp_spline

    ring = np.vstack([points, points[0]])
    steps = np.linalg.norm(np.diff(ring, axis=0), axis=1)
    ring, steps = ring[np.append(True, steps > 0)], steps[steps > 0]
    made = make_interp_spline(np.append(0, np.cumsum(steps)), ring, bc_type="periodic")
    return spline(made.c, 3, made.t, (), "splines")


def _polyline(entity: Any, skipped: Counter[str]) -> Found:
    if entity.is_poly_face_mesh:
        places = [vertex.dxf.location for vertex in entity.vertices if not vertex.is_face_record]
        records = [vertex.dxf for vertex in entity.vertices if vertex.is_face_record]
        faces = [[n for k in range(4) if (n := each.get(f"vtx{k}", 0))] for each in records]
        corners = [[places[abs(number) - 1] for number in face] for face in faces if face]
        # A negative number starts a side that is not drawn.
        unseen = [sum((n < 0) << k for k, n in enumerate(face)) for face in faces if face]
        return Found("faces", corners, unseen=unseen)
    if entity.is_polygon_mesh:
        m, n = entity.dxf.m_count, entity.dxf.n_count
        places = [vertex.dxf.location for vertex in entity.vertices]
        if m * n != len(places) or not places:
            skipped["smoothed or incomplete meshes"] += 1
            return Found()
        quads = [
            [places[(i + a) % m * n + (j + b) % n] for a, b in ((0, 0), (1, 0), (1, 1), (0, 1))]
            for i in range(m - (not entity.is_m_closed))
            for j in range(n - (not entity.is_n_closed))
        ]
        return Found("faces", quads)
    points = list(entity.points_in_wcs())
    if not entity.dxf.flags & entity.SPLINE_FIT_VERTICES_ADDED:
        bulges = [vertex.dxf.bulge for vertex in entity.vertices]
        return _segments(entity, points, bulges, entity.is_closed, skipped)
    # The frame's own vertices are not on the curve.
    frame = [each.dxf.flags & each.SPLINE_FRAME_CONTROL_POINT for each in entity.vertices]
    on = [point.xyz for point, apart in zip(points, frame, strict=True) if not apart]
    try:
        return Found(curves=[spline(on + on[: entity.is_closed], 1, (), (), "splines")])
    except ValueError:
        skipped[DAMAGED_CURVES] += 1
        return Found()


def _segments(
    entity: Any, points: list[Any], bulges: list[Any], closed: bool, skipped: Counter[str]
) -> Found:
    ahead = points[1:] + points[: closed and len(points) > 1 and points[0] != points[-1]]
    lines, arcs = [], []
    for start, end, bulge in zip(points, ahead, bulges, strict=False):
        if abs(bulge) < 1e-6 or start == end:
            lines.append((start, end))
            continue
        try:
            normal = np.array(entity.ocs().uz.xyz)
            arcs.append(bulged(np.array(start.xyz), np.array(end.xyz), bulge, normal))
        except ValueError:
            skipped[DAMAGED_CURVES] += 1
    return Found("lines", lines, arcs)
