"""Split faces into triangles that stay inside them."""

import numpy as np

from gridform.model.arrays import Floats, Indices, row_dots, sum_at
from gridform.model.faces import Polygons


def area_vectors(points: Floats, polygons: Polygons) -> Floats:
    """Return each face's normal times its area."""
    apex = points[polygons.corners[polygons.starts[:-1]]][polygons.face_of]
    spokes = points[polygons.corners] - apex
    halves = np.cross(spokes, spokes[polygons.following]) / 2
    return sum_at(polygons.face_of, halves, len(polygons))


def triangle_normals(points: Floats, triangles: Indices) -> Floats:
    """Return each triangle's normal times twice its area."""
    first, second, third = (points[corner] for corner in triangles.T)
    return np.cross(second - first, third - first)


def triangulate(points: Floats, polygons: Polygons) -> Indices:
    """Fan each face from its first corner, unless it is concave and the fan would leave it."""
    if len(polygons.corners) == 3 * len(polygons):
        return polygons.corners.reshape(-1, 3)
    triangles, faces = polygons.triangles()
    normals = area_vectors(points, polygons)
    areas = row_dots(triangle_normals(points, triangles), normals[faces])
    folded = np.unique(faces[areas < 1e-12 * row_dots(normals, normals)[faces]])
    firsts = np.searchsorted(faces, folded)
    quads = polygons.sizes[folded] == 4
    corners = polygons.corners[polygons.starts[folded[quads], None] + np.arange(4)]
    triangles[firsts[quads]], triangles[firsts[quads] + 1] = corners[:, 1:], corners[:, [1, 3, 0]]
    for face, first in zip(folded[~quads], firsts[~quads], strict=True):
        ring = polygons.corners[polygons.starts[face] : polygons.starts[face + 1]]
        ears = _clip_ears(points[ring] - points[ring[0]], normals[face])
        triangles[first : first + len(ears)] = ring[ears]
    return triangles


def _clip_ears(points: Floats, normal: Floats) -> Indices:
    plane = np.linalg.svd(normal[None])[2][1:]
    if np.cross(*plane) @ normal < 0:
        plane = plane[::-1]
    flat = points @ plane[0] + 1j * (points @ plane[1])
    tiny = 1e-12 * np.linalg.norm(normal)
    ring, ears = np.arange(len(points)), []
    while len(ring) > 3:
        here = flat[ring]
        before, after = np.roll(here, 1), np.roll(here, -1)
        convex = np.flatnonzero(((here - before).conj() * (after - here)).imag > tiny)
        # A face that crosses itself may have no ear; any corner will then do.
        tip = 0
        for corner in convex:
            ear = np.array([before[corner], here[corner], after[corner]])[:, None]
            sides = ((np.roll(ear, -1, axis=0) - ear).conj() * (here - ear)).imag
            if (sides >= -tiny).all(axis=0).sum() <= 3:
                tip = int(corner)
                break
        ears.append(ring.take([tip - 1, tip, tip + 1], mode="wrap"))
        ring = np.delete(ring, tip)
    return np.array([*ears, ring])
