"""The slopes of faces, and the directions in which cloth runs and wrinkles."""

import numpy as np

from gridform.geometry.loading import area_vectors
from gridform.model.arrays import Floats, Indices
from gridform.model.cloth import Cloth
from gridform.model.network import Network


def face_slopes(network: Network, nodes: Floats) -> Floats:
    """Return the angle of each face to the horizontal, in degrees, with its nodes there."""
    normals = np.zeros((len(network._polygons), 3))
    for faces, corners in network._polygons.by_size():
        normals[faces] = area_vectors(nodes[corners])
    return np.degrees(np.arctan2(np.hypot(*normals.T[:2]), np.abs(normals[:, 2])))


def pull_angles(stresses: Floats) -> Floats:
    """Return the angle from the warp to the greater principal stress, along which wrinkles run."""
    warp, weft, shear = stresses.T
    return np.arctan2(2 * shear, warp - weft) / 2


def strokes(cloth: Cloth, nodes: Floats, triangles: Indices, angles: Floats) -> Floats:
    """Return a short line through the middle of some triangles, at angles to their warp.

    Its ends are weights on the corners, (k, 2, 3), and so move with them.
    """
    flat = cloth.flat(nodes)[triangles]
    ways = np.column_stack([np.cos(angles), np.sin(angles)])
    steps = np.linalg.solve(flat[:, 1:].mT, ways[..., None])[..., 0]
    steps = np.column_stack([-steps.sum(axis=1), steps])
    steps *= 0.3 / np.abs(steps).max(axis=1, keepdims=True, initial=0.0)
    return 1 / 3 + np.stack([-steps, steps], axis=1)
