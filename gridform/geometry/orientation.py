"""Wind the faces of a mesh consistently, and pair up their sides. Internal."""

from dataclasses import dataclass

import numpy as np

from gridform.errors import InputError
from gridform.linalg.graphs import connected_parts
from gridform.model.arrays import Indices, Mask
from gridform.model.faces import Polygons, pair_keys
from gridform.model.network import Network


@dataclass(frozen=True, eq=False)
class OrientedMesh:
    """Faces wound consistently.

    ``twin[c]`` is the corner whose side runs against the side that leaves corner c, or -1 where
    that side belongs to one face or to more than two.
    """

    polygons: Polygons
    twin: Indices

    def sheets(self) -> tuple[int, Indices]:
        """Count the pieces whose faces share sides, and return that of each face."""
        paired, face_of = self.twin >= 0, self.polygons.face_of
        return connected_parts(len(self.polygons), face_of[paired], face_of[self.twin[paired]])


def oriented_mesh(network: Network) -> OrientedMesh:
    """Orient each connected sheet of faces as most of its faces are."""
    return network._cached(_orient)


def closed_sheets(network: Network) -> Indices:
    """Return for each face the number of the closed surface that it is part of, or -1."""
    twin, face_of = _pair_sides(network._polygons), network._polygons.face_of
    sheet = OrientedMesh(network._polygons, twin).sheets()[1]
    return np.where(np.isin(sheet, sheet[face_of[twin < 0]]), -1, sheet)


def wholly_chosen(network: Network, chosen: Mask) -> Indices:
    """Return ``closed_sheets``, with -1 for those that have a face which is not chosen."""
    sheet = network._cached(closed_sheets)
    return np.where(np.isin(sheet, sheet[~chosen]), -1, sheet)


def wound_alike(network: Network, triangles: Indices, faces: Indices) -> Indices:
    """Wind the triangles of these faces as ``oriented_mesh`` winds the faces."""
    given, first = network._polygons.corners, network._polygons.starts[faces, None]
    kept = oriented_mesh(network).polygons.corners[first] == given[first]
    return np.where(kept, triangles, triangles[:, ::-1])


def _orient(network: Network) -> OrientedMesh:
    polygons = network._polygons
    twin = _pair_sides(polygons)
    paired = np.flatnonzero(twin >= 0)
    clash = polygons.corners[paired] == polygons.corners[twin[paired]]
    if not clash.any():
        return OrientedMesh(polygons, twin)
    flipped = _faces_to_flip(
        polygons.face_of[paired], polygons.face_of[twin[paired]], clash, network
    )
    face = polygons.face_of
    place = np.arange(len(face))
    mirrored = polygons.starts[face] + polygons.starts[face + 1] - 1 - place
    turned = Polygons(polygons.corners[np.where(flipped[face], mirrored, place)], polygons.starts)
    return OrientedMesh(turned, _pair_sides(turned))


def _pair_sides(polygons: Polygons) -> Indices:
    keys = pair_keys(polygons.sides())
    order = np.argsort(keys, kind="stable")
    same = np.concatenate([[False], np.diff(keys[order]) == 0, [False]])
    first = np.flatnonzero(same[1:-1] & ~same[:-2] & ~same[2:])
    twin = np.full(len(keys), -1)
    twin[order[first]], twin[order[first + 1]] = order[first + 1], order[first]
    return twin


def _faces_to_flip(faces: Indices, others: Indices, clash: Mask, network: Network) -> Mask:
    """Each face has two sides; the two sides of an orientable sheet are separate components."""
    count = len(network._polygons)
    rows = np.concatenate([faces, faces + count])
    cols = np.concatenate([others + count * clash, others + count * ~clash])
    parts, side = connected_parts(2 * count, rows, cols)
    front, back = side[:count], side[count:]
    if (one_sided := np.flatnonzero(front == back)).size:
        nodes = network.faces[one_sided[0]]
        raise InputError(
            f"The surface through {network.name_nodes(nodes)} is one-sided, like a Möbius band, "
            "so it has no normal. Cut it along a line of members.",
            nodes=nodes,
        )
    votes = np.bincount(front, minlength=parts).astype(float)
    # In a tie the side of the sheet's first face wins.
    sides, first_face = np.unique(front, return_index=True)
    votes[sides] += 0.5 - first_face / (2 * count)
    return votes[back] > votes[front]
