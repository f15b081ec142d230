"""The point of a face from which all of it can be seen."""

import numpy as np

from gridform.model.arrays import Floats, Mask, row_dots, unit_rows
from gridform.model.faces import Polygons

_TRIALS, _BATCH = 4000, 200


def centre_weights(nodes: Floats, faces: Polygons) -> tuple[Floats, Mask]:
    """Return each corner's share in its face's middle, and the faces that are not convex.

    The mean of such a face may lie outside it, so its middle is the best of many blends.
    """
    weights, hollow = 1 / faces.sizes[faces.face_of], np.zeros(len(faces), bool)
    for rows, corners in faces.by_size():
        if (size := corners.shape[1]) == 3:
            continue
        arms = nodes[corners] - nodes[corners[:, :1]]
        sides = np.roll(arms, -1, axis=1) - arms
        inward = np.cross(unit_rows(np.cross(arms, sides).sum(axis=1))[:, None], unit_rows(sides))
        bent = (row_dots(np.roll(inward, 1, axis=1), unit_rows(sides)) < 0.05).any(axis=1)
        if not bent.any():
            continue
        # A fan's first corner sees the whole face, so the blends lean towards it.
        blends = np.random.default_rng(0).dirichlet(np.full(size, 0.5), _TRIALS)
        blends *= np.linspace(1, 0.02, _TRIALS)[:, None]
        blends[:, 0] += 1 - blends.sum(axis=1)
        arms, inward = arms[bent], inward[bent]
        offsets = row_dots(inward[:, :, None], arms[:, None] - arms[:, :, None])
        batches = np.array_split(offsets, 1 + len(offsets) // _BATCH)
        best = np.concatenate([(each @ blends.T).min(axis=1).argmax(axis=1) for each in batches])
        hollow[rows[bent]] = True
        weights[faces.starts[rows[bent], None] + np.arange(size)] = blends[best]
    return weights, hollow
