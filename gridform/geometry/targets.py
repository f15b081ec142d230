"""Surfaces that nodes can lie on or be fitted to: implicit surfaces and meshes. Internal."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from gridform.errors import InputError
from gridform.geometry.differences import fine_gradient
from gridform.geometry.formula import Formula
from gridform.geometry.orientation import oriented_mesh
from gridform.model.arrays import Floats, Indices, row_dots, row_norms, sum_at, unit_rows
from gridform.model.network import Network, require_network

_PROJECTION_STEPS = 40
_CANDIDATES_AT_ONCE = 500_000


class ImplicitSurface:
    """The surface φ(x, y, z) = 0.

    ``surface`` is formula text, a function of x, y and z, or a function of points (k, 3).
    ``size`` is the model's size, which sets the step for differentiating a function.
    """

    def __init__(self, surface: str | Callable[..., Any], size: float | None = None) -> None:
        self._size = size
        self._function: Formula | _PointFunction
        if isinstance(surface, str):
            self._function = Formula(surface)
        elif callable(surface):
            self._function = _PointFunction(surface)
        else:
            raise InputError(
                f"A surface must be formula text or a function, not {type(surface).__name__}."
            )

    def estimate(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the first-order distance φ / |∇φ| and the unit normal; NaN where undefined."""
        with np.errstate(all="ignore"):
            if isinstance(self._function, Formula):
                value, gradient = self._function.with_gradient(*points.T)
            else:
                value = self._function(points)
                gradient = fine_gradient(self._function, points, self._extent(points))
            slope = row_norms(gradient)
            slope[~((slope > 0) & (slope < np.inf))] = np.nan
            return value / slope, gradient / slope[:, None]

    def locate(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the signed distance to the nearest point of the surface, and the normal there.

        Where the search finds no point of the surface, the first-order estimate stands.
        """
        tolerance = 1e-12 * self._extent(points) + 1e-15 * np.abs(points).max(initial=0.0)
        first_distance, first_normal = self.estimate(points)
        feet, normals = self._project(points, tolerance)
        reach = np.ones(len(points))
        for _ in range(_PROJECTION_STEPS):
            offsets = points - feet
            slide = reach[:, None] * (offsets - row_dots(offsets, normals)[:, None] * normals)
            moving = np.flatnonzero(row_norms(slide) > 1e-7 * row_norms(offsets) + tolerance)
            if not moving.size:
                break
            trial, trial_normals = self._project(feet[moving] + slide[moving], tolerance)
            nearer = row_norms(points[moving] - trial) < row_norms(offsets[moving])
            feet[moving[nearer]], normals[moving[nearer]] = trial[nearer], trial_normals[nearer]
            reach[moving[~nearer]] /= 2
        distance = row_dots(points - feet, normals)
        lost = np.isnan(distance)
        distance[lost], normals[lost] = first_distance[lost], first_normal[lost]
        return distance, normals

    def _project(self, points: Floats, tolerance: float) -> tuple[Floats, Floats]:
        feet, normals = points.copy(), np.full(points.shape, np.nan)
        moving = np.arange(len(points))
        for _ in range(_PROJECTION_STEPS):
            if not moving.size:
                break
            distance, normals[moving] = self.estimate(feet[moving])
            feet[moving] -= distance[:, None] * normals[moving]
            moving = moving[np.abs(distance) > tolerance]
        feet[moving] = np.nan
        return feet, normals

    def _extent(self, points: Floats) -> float:
        if self._size is None:
            self._size = float(np.ptp(points, axis=0).max() or np.abs(points).max() or 1.0)
        return self._size


class _PointFunction:
    """A user's φ, whether it takes x, y, z or a point, and arrays or one point at a time."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        try:
            inspect.signature(function).bind(0.0)
            self._takes_point = True
        except TypeError:
            self._takes_point = False
        except ValueError:
            self._takes_point = True

    def __call__(self, points: Floats) -> Floats:
        # With exactly three points, p[0] would pass for the x of each.
        rows = np.concatenate([points, points[:1]]) if len(points) == 3 else points.copy()
        try:
            values = np.asarray(
                self._function(rows) if self._takes_point else self._function(*rows.T)
            )
            if values.shape in ((len(rows),), (len(rows), 1)):
                return values.astype(float).reshape(-1)[: len(points)]
        except (TypeError, ValueError, IndexError):
            pass
        return np.array([self._at(point) for point in points.copy()])

    def _at(self, point: Floats) -> float:
        try:
            return float(self._function(point) if self._takes_point else self._function(*point))
        except (ValueError, ArithmeticError):
            return np.nan
        except (TypeError, IndexError) as error:
            raise InputError(
                "A surface's function must take x, y and z, or points of shape (k, 3), and return "
                f"one number per point. Calling it failed: {error}"
            ) from error


class MeshSurface:
    """The faces of a network as a surface; polygons are fanned into triangles."""

    def __init__(self, mesh: Network) -> None:
        from scipy.spatial import KDTree

        if not len(require_network(mesh, "A target mesh")._polygons):
            raise InputError("A target mesh needs faces, and this network has none.")
        triangles = oriented_mesh(mesh).polygons.triangles()[0]
        # trimesh's tolerances are absolute, so the mesh is kept at a fixed, large size.
        self._origin, self._unit = mesh.nodes.mean(axis=0), (mesh.size or 1.0) / 1e4
        corners = (mesh.nodes[triangles] - self._origin) / self._unit
        areas = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        proper = row_norms(areas) > 1e-12 * row_norms(areas).max()
        if not proper.any():
            raise InputError("The faces of the target mesh have no area.")
        triangles, self._corners = triangles[proper], corners[proper]
        self._normals = unit_rows(areas[proper])
        summed = sum_at(triangles.ravel(), np.repeat(areas[proper], 3, axis=0), len(mesh.nodes))
        self._corner_normals = unit_rows(summed)[triangles]
        centres = self._corners.mean(axis=1)
        self._radii = row_norms(self._corners - centres[:, None]).max(axis=1)
        self._tree = KDTree(centres)

    def locate(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the signed distance to the nearest point, and the direction in which it grows."""
        local = (points - self._origin) / self._unit
        feet, triangles = self._nearest(local)
        offsets, normals = local - feet, self._normals[triangles]
        distance = np.copysign(row_norms(offsets), row_dots(offsets, normals))
        apart = np.abs(distance) > 1e-5
        normals[apart] = offsets[apart] / distance[apart, None]
        return distance * self._unit, normals

    def estimate(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the distance along a normal that varies smoothly over the facets, and that normal.

        With the facets' own normals a node pulled towards an edge would find no balance.
        """
        from trimesh.triangles import points_to_barycentric

        local = (points - self._origin) / self._unit
        feet, triangles = self._nearest(local)
        weights = points_to_barycentric(self._corners[triangles], feet)
        normals = unit_rows(np.einsum("kc,kci->ki", weights, self._corner_normals[triangles]))
        return row_dots(local - feet, normals) * self._unit, normals

    def _nearest(self, points: Floats) -> tuple[Floats, Indices]:
        """Search ever more triangles until no farther one could hold a nearer point."""
        feet, triangles = np.full(points.shape, np.inf), np.zeros(len(points), dtype=np.intp)
        unsure = np.flatnonzero(np.isfinite(points).all(axis=1))
        searched = 0
        while unsure.size and searched < len(self._radii):
            wanted = min(max(1, 6 * searched), len(self._radii))
            ranks = np.arange(searched, wanted) + 1
            still = []
            for rows in np.array_split(unsure, 1 + len(unsure) * wanted // _CANDIDATES_AT_ONCE):
                reach, found = self._tree.query(points[rows], ranks)
                best = row_norms(points[rows] - feet[rows])
                row, column = np.nonzero(reach - self._radii[found] < best[:, None])
                self._improve(points, rows[row], found[row, column], feet, triangles)
                still.append(rows[reach[:, -1] - self._radii.max() < best])
            unsure, searched = np.concatenate(still), wanted
        return np.where(np.isfinite(feet), feet, np.nan), triangles

    def _improve(
        self, points: Floats, rows: Indices, candidates: Indices, feet: Floats, triangles: Indices
    ) -> None:
        from trimesh.triangles import closest_point

        if not rows.size:
            return
        trial = closest_point(self._corners[candidates], points[rows])
        distance = row_norms(points[rows] - trial)
        order = np.lexsort((distance, rows))
        best = order[np.unique(rows[order], return_index=True)[1]]
        best = best[distance[best] < row_norms(points[rows[best]] - feet[rows[best]])]
        feet[rows[best]], triangles[rows[best]] = trial[best], candidates[best]
