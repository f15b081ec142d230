"""The slopes of faces."""

import numpy as np

from gridform.geometry.loading import area_vectors
from gridform.model.arrays import Floats
from gridform.model.network import Network


def face_slopes(network: Network, nodes: Floats) -> Floats:
    """Return the angle of each face to the horizontal, in degrees, with its nodes there."""
    normals = np.zeros((len(network._polygons), 3))
    for faces, corners in network._polygons.by_size():
        normals[faces] = area_vectors(nodes[corners])
    return np.degrees(np.arctan2(np.hypot(*normals.T[:2]), np.abs(normals[:, 2])))
