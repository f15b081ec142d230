"""Lines on cloth, as weights on the corners of its triangles, so that they move with it."""

import numpy as np

from gridform.model.arrays import Floats, Indices, row_norms
from gridform.model.cloth import Cloth
from gridform.model.patterns import Patterns

_CANDIDATES = 24


def pull_angles(stresses: Floats) -> Floats:
    """Return the angle from the warp to the greater principal stress, along which wrinkles run."""
    warp, weft, shear = stresses.T
    return np.arctan2(2 * shear, warp - weft) / 2


def strokes(cloth: Cloth, nodes: Floats, triangles: Indices, angles: Floats) -> Floats:
    """Return a short line through the middle of some triangles, at angles to their warp.

    Its ends are weights on the corners, (k, 2, 3).
    """
    flat = cloth.flat(nodes)[triangles]
    ways = np.column_stack([np.cos(angles), np.sin(angles)])
    steps = np.linalg.solve(flat[:, 1:].mT, ways[..., None])[..., 0]
    steps = np.column_stack([-steps.sum(axis=1), steps])
    steps *= 0.3 / np.abs(steps).max(axis=1, keepdims=True, initial=0.0)
    return 1 / 3 + np.stack([-steps, steps], axis=1)


def seam_pieces(patterns: Patterns) -> Floats:
    """Return all seams as straight pieces in space, (k, 2, 3)."""
    pieces = (np.stack([each.points[:-1], each.points[1:]], axis=1) for each in patterns.seams)
    return np.concatenate([np.zeros((0, 2, 3)), *pieces])


def located(points: Floats, nodes: Floats, triangles: Indices) -> tuple[Indices, Floats]:
    """Return the corners of the triangle that each point lies on, and its weights on them."""
    from scipy.spatial import KDTree

    flat, count = points.reshape(-1, 3), min(_CANDIDATES, len(triangles))
    near = KDTree(nodes[triangles].mean(axis=1)).query(flat, range(1, count + 1))[1]
    corners = nodes[triangles[near]] - flat[:, None, None]
    sides = corners[..., 1:, :] - corners[..., :1, :]
    shares = np.linalg.solve(sides @ sides.mT, -sides @ corners[..., 0, :, None])[..., 0]
    weights = np.concatenate([1 - shares.sum(axis=-1, keepdims=True), shares], axis=-1).clip(0)
    weights /= weights.sum(axis=-1, keepdims=True)
    best = (
        np.arange(len(flat)),
        row_norms(np.einsum("pkc,pkci->pki", weights, corners)).argmin(axis=1),
    )
    return triangles[near[best]].reshape(points.shape), weights[best].reshape(points.shape)
