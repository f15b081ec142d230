"""The seams that a structure has of itself, and the corners of its cloth."""

import numpy as np

from gridform.design.patterns.mesh import SeamMesh, keys_of
from gridform.geometry.orientation import wound_alike
from gridform.model.arrays import Indices, Mask, row_dots, row_norms, sum_at, unit_rows
from gridform.model.cloth import Cloth
from gridform.model.network import Network
from gridform.model.triangulation import doubled_areas

_FOLD = np.cos(np.radians(100))
_CORNER = np.radians(35)
# Members or supports on more than this share of the inner sides are a mesh, and not lines.
_MOSTLY = 0.3


def bordered_mesh(network: Network, cloth: Cloth) -> SeamMesh:
    """Return the cloth with seams between fields, and along folds, members and supported lines."""
    mesh = SeamMesh.of(network, wound_alike(network, cloth.triangles, cloth.faces))
    own, other = np.arange(len(mesh.twins)) // 3, mesh.twins // 3
    inner = mesh.twins >= 0
    needed = ~inner | (cloth.fields[own] != cloth.fields[other])
    rim = np.zeros(len(mesh.points), dtype=bool)
    rim[mesh.ends[needed]] = True
    held = _held(mesh) & ~rim[mesh.ends].all(axis=1)
    between_faces = ~needed & (cloth.faces[own] != cloth.faces[other]) & (mesh.uses == 2)
    lines = _folded(mesh) & ~needed
    for found in (np.isin(mesh.keys, keys_of(network.edges)), held):
        if np.count_nonzero(found & between_faces) <= _MOSTLY * np.count_nonzero(between_faces):
            lines |= found & between_faces
    # A cable that stops in mid-field lies in a pocket on the cloth.
    while True:
        degrees = np.bincount(mesh.ends[lines | needed, 0], minlength=len(rim))
        if not (loose := lines & (degrees[mesh.ends] == 1).any(axis=1)).any():
            return mesh.with_seams(np.where((lines | needed) & (mesh.uses > 1), 0, -1))
        lines &= ~loose


def rims(mesh: SeamMesh) -> Mask:
    """Mark the seams that are an edge too, as where the layers of a cushion meet in a frame."""
    held = _held(mesh) & (mesh.uses > 1).all()
    return (mesh.seams.ravel() == 0) & (_folded(mesh) | held)


def _held(mesh: SeamMesh) -> Mask:
    return mesh.network.fixed[mesh.ends].sum(axis=(1, 2)) == 6


def _folded(mesh: SeamMesh) -> Mask:
    normals = unit_rows(doubled_areas(mesh.points[mesh.triangles]))
    cosines = row_dots(np.repeat(normals, 3, axis=0), normals[mesh.twins // 3])
    return (mesh.twins >= 0) & (cosines < _FOLD)


def corner_nodes(mesh: SeamMesh) -> Mask:
    """Mark the nodes at which seams and edges meet, end or turn sharply."""
    sides = np.flatnonzero(mesh.joined < 0)
    ends: Indices = mesh.ends[sides[np.unique(mesh.keys[sides], return_index=True)[1]]]
    along = unit_rows(mesh.points[ends[:, 1]] - mesh.points[ends[:, 0]])
    degrees = np.bincount(ends.ravel(), minlength=len(mesh.points))
    bends = row_norms(sum_at(ends.T.ravel(), np.vstack([along, -along]), len(degrees)))
    return (degrees > 0) & ((degrees != 2) | (bends > 2 * np.sin(_CORNER / 2)))
