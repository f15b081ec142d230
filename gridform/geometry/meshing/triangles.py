"""Fill a plan with triangles: an equilateral lattice, eased into the edges."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from gridform.geometry.meshing.plan import Plan
from gridform.geometry.meshing.planar import (
    Filling,
    as_polygons,
    cross,
    divide,
    lattice_within,
    outlined,
    triangulate,
)
from gridform.model.arrays import Floats, Indices, Mask, row_dots, row_norms, sum_at

_LATTICE = np.array([[1.0, 0.0], [0.5, 0.75**0.5]])
# Distances from the frame, in meshes: no lattice point, points that move, points that hold them.
_CLEAR, _MOVING, _HOLDING = 0.55, 3.0, 5.5
_LEAST_ANGLE = np.radians(30)
_MOST_PASSES, _SETTLING_PASSES = 24, 3


class _Walls:
    """The members of the frame, from which inner nodes keep their distance."""

    def __init__(self, sides: Floats, region: shapely.Polygon) -> None:
        self._sides, self._region = sides, region
        self._tree = KDTree(sides.mean(axis=1))

    def allow(self, points: Floats) -> Mask:
        """Tell which points are inside, and would make no flat triangle on a member."""
        sides = self._sides[self._tree.query(points, [1, 2, 3])[1]]
        spans, arms = sides[..., 1, :] - sides[..., 0, :], points[:, None] - sides[..., 0, :]
        shares = np.clip(row_dots(arms, spans) / row_dots(spans, spans), 0, 1)
        clear = row_norms(arms - shares[..., None] * spans) > 0.25 * row_norms(spans)
        return clear.all(axis=1) & shapely.contains_xy(self._region, *points.T)

    def spacing(self, points: Floats) -> Floats:
        """Return the finest mesh that the members nearby call for. It stops a runaway."""
        gaps, rows = self._tree.query(points, [1, 2, 3])
        return (row_norms(self._sides[rows, 1] - self._sides[rows, 0]) + 0.3 * gaps).min(axis=1)


def fill_triangles(plan: Plan, size: float, angle: float, centre: Floats | None) -> Filling:
    """Return triangles with sides of about ``size``, and smaller ones beside short members."""
    frame = divide(plan, [run.even(size) for run in plan.runs])
    known = plan.view.flat(frame.nodes)
    region, rim, inner = outlined(plan, frame, known)
    sides = known[np.concatenate([rim, inner])]
    cos, sin = np.cos(angle), np.sin(angle)
    basis = size * _LATTICE @ [[cos, sin], [-sin, cos]]
    origin = shapely.get_coordinates(region.centroid)[0] if centre is None else centre
    lattice = origin + lattice_within(((known - origin) @ np.linalg.inv(basis))[rim]) @ basis
    marks = np.concatenate([known, *(s * sides[:, 0] + (1 - s) * sides[:, 1] for s in (0.3, 0.7))])
    depth = KDTree(marks).query(lattice, distance_upper_bound=_HOLDING * size)[0] / size
    held = np.concatenate([known, lattice[(depth >= _MOVING) & (depth < _HOLDING)]])
    moving, walls = lattice[(depth > _CLEAR) & (depth < _MOVING)], _Walls(sides, region)

    # Only the band along the frame is worked on, so the cost grows with the perimeter.
    settled = 0
    for done in range(_MOST_PASSES):
        flat = np.concatenate([held, moving])
        faces = triangulate(flat, rim, inner)
        flat = _smoothed(flat, faces, len(held), walls)
        moving = flat[len(held) :]
        faces = faces[((faces < len(known)) | (faces >= len(held))).any(axis=1)]
        if 0 < done < _MOST_PASSES - _SETTLING_PASSES:
            fresh = _wanted(flat, faces, size, walls)
            moving = np.concatenate([moving, fresh])
            settled = 0 if len(fresh) else settled + 1
        if settled == _SETTLING_PASSES:
            break
    flat = np.concatenate([held, moving, lattice[depth >= _HOLDING]])
    return Filling(frame, flat, as_polygons(triangulate(flat, rim, inner)))


def _smoothed(flat: Floats, faces: Indices, first: int, walls: _Walls) -> Floats:
    """Move each node from ``first`` on towards the mean of its neighbours."""
    nodes, others = faces.ravel(), faces[:, [1, 2, 0]].ravel()
    counts = np.bincount(nodes, minlength=len(flat))[first:, None]
    flat = flat.copy()
    for _ in range(2):
        means = sum_at(nodes, flat[others], len(flat))[first:] / counts
        moved = 0.2 * flat[first:] + 0.8 * means
        flat[first:] = np.where(walls.allow(moved)[:, None], moved, flat[first:])
    return flat


def _wanted(flat: Floats, faces: Indices, size: float, walls: _Walls) -> Floats:
    """Return new nodes for thin or large triangles: their circumcentres, kept apart."""
    corners = flat[faces]
    a, b = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    doubled = np.maximum(cross(a, b), 1e-12 * row_dots(a, a))
    arms = (row_dots(a, a)[:, None] * b - row_dots(b, b)[:, None] * a)[:, ::-1] * [1, -1]
    arms /= 2 * doubled[:, None]
    radii, shortest = row_norms(arms), row_norms(np.stack([a, b, a - b])).min(axis=0)
    poor = (shortest < 2 * radii * np.sin(_LEAST_ANGLE)) | (radii > 0.85 * size)
    points, radii = (corners[:, 0] + arms)[poor], np.minimum(radii[poor], size)
    kept = walls.allow(points) & (KDTree(flat).query(points)[0] > 0.6 * radii)
    kept &= radii > 0.6 * np.minimum(walls.spacing(points), size)
    order = np.argsort(-radii[kept], kind="stable")
    points, radii = points[kept][order], radii[kept][order]
    gaps, others = KDTree(points).query(points, 8)
    crowded = (gaps < radii[:, None]) & (others < np.arange(len(points))[:, None])
    return points[~crowded.any(axis=1)]
