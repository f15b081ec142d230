"""Closed solids for printing: a thickened shell, or struts with a ball at each joint."""

import logging
from itertools import combinations

import numpy as np

from gridform.errors import InputError
from gridform.geometry.orientation import OrientedMesh, oriented_mesh
from gridform.io.writers.shape import Shape
from gridform.io.writers.triangles import area_vectors, triangle_normals, triangulate
from gridform.linalg.graphs import connected_parts
from gridform.model.advice import setting
from gridform.model.arrays import Floats, Indices, row_dots, row_norms, sum_at, unit_rows
from gridform.model.faces import Polygons, pair_keys
from gridform.model.network import Network

_log = logging.getLogger(__name__)

_SIDES = 8
_GOLDEN = (1 + 5**0.5) / 2
# An icosahedron this much wider than a strut encloses the strut's end.
_BALL = 1.35


def shell(shape: Shape, network: Network, thickness: Floats) -> Shape:
    """Move the surface half the thickness (one per node) each way, and wall in its edge."""
    if not len(shape.polygons):
        raise InputError(
            f"A shell needs faces, and this net has none. Use {setting('solid', 'members')}."
        )
    _require_one_sheet(network)
    mesh = oriented_mesh(network)
    vertex_of, node_of = _fans(mesh)
    polygons, count = Polygons(vertex_of, mesh.polygons.starts), len(node_of)
    middle = shape.points[node_of]
    # Where two sheets touch at one node, each gets its own vertex, drawn a little apart.
    if (touching := np.bincount(node_of)[node_of] > 1).any():
        inward = middle[vertex_of[polygons.following]] + middle[vertex_of[polygons.preceding]]
        inward = unit_rows(sum_at(vertex_of, inward - 2 * middle[vertex_of], count))
        middle[touching] += 0.01 * (thickness[node_of, None] * inward)[touching]
    facing = unit_rows(area_vectors(middle, polygons))[polygons.face_of]
    ahead = unit_rows(middle[vertex_of[polygons.following]] - middle[vertex_of])
    behind = unit_rows(middle[vertex_of[polygons.preceding]] - middle[vertex_of])
    angles = np.arccos(np.clip(row_dots(ahead, behind), -1, 1)) + 1e-9
    total = sum_at(vertex_of, facing * angles[:, None], count)
    # At a crease the offset is longer, so that the faces keep their thickness.
    cosine = row_norms(total) / np.bincount(vertex_of, angles)
    if (flat := node_of[cosine < 1e-9]).size:
        raise InputError(
            f"The surface has no normal at {network.name_nodes(flat)}: its faces there have no "
            f"area or fold back. Use {setting('solid', 'members')}.",
            nodes=flat,
        )
    offset = unit_rows(total) * (thickness[node_of] / 2 / np.maximum(cosine, 0.5))[:, None]
    top = triangulate(middle, polygons)
    normals = triangle_normals(middle, top)
    for side in (middle + offset, middle - offset):
        if (turned := row_dots(triangle_normals(side, top), normals) < 0).any():
            place = network.name_nodes(np.unique(node_of[top[turned]]))
            _log.warning("The shell is too thick for its curvature at %s, and folds.", place)
    start, end = polygons.sides()[mesh.twin < 0].T
    walls = [[end, start, start + count], [end, start + count, end + count]]
    triangles = np.concatenate([top, top[:, ::-1] + count, *map(np.column_stack, walls)])
    points = np.concatenate([middle + offset, middle - offset])
    return Shape.of_triangles(points, triangles, shape.length_unit)


def struts(shape: Shape, diameters: Floats) -> Shape:
    """Make each member a closed prism that ends inside a closed ball at each of its nodes."""
    spans = shape.points[shape.lines[:, 1]] - shape.points[shape.lines[:, 0]]
    lengths = row_norms(spans)
    real = np.flatnonzero(lengths > 0)
    if not real.size:
        raise InputError("There are no members of any length to make a solid of.")
    lines, radii, along = shape.lines[real], diameters[real] / 2, unit_rows(spans[real])
    # Every strut stops at its own depth, so no two share a vertex that a reader would merge.
    inset = np.minimum(radii, lengths[real]) * (0.1 + 0.2 * (real * _GOLDEN % 1))
    ends = shape.points[lines] + (inset[:, None] * along)[:, None] * [[1], [-1]]
    across = unit_rows(np.cross(along, np.eye(3)[np.abs(along).argmin(axis=1)]))
    angles = 2 * np.pi * (np.arange(_SIDES) + 0.5) / _SIDES
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    rings = circle @ np.stack([across, np.cross(along, across)], axis=1) * radii[:, None, None]
    prisms = (ends[:, :, None] + rings[:, None]).reshape(-1, 3)
    centres, joint = np.unique(shape.points[lines.ravel()] + 0.0, axis=0, return_inverse=True)
    widest = np.zeros(len(centres))
    np.maximum.at(widest, joint.ravel(), np.repeat(radii, 2))
    corners, faces = _icosahedron()
    balls = (centres[:, None] + _BALL * widest[:, None, None] * corners).reshape(-1, 3)
    triangles = [
        _prism() + 2 * _SIDES * np.arange(len(lines))[:, None, None],
        faces + len(prisms) + len(corners) * np.arange(len(centres))[:, None, None],
    ]
    return Shape.of_triangles(
        np.concatenate([prisms, balls]),
        np.concatenate([each.reshape(-1, 3) for each in triangles]),
        shape.length_unit,
    )


def _require_one_sheet(network: Network) -> None:
    sides = network._polygons.sides()
    _, first, uses = np.unique(pair_keys(sides), return_index=True, return_counts=True)
    if (nodes := np.unique(sides[first[uses > 2]])).size:
        raise InputError(
            f"More than two faces share a side at {network.name_nodes(nodes)}, so the surface "
            f"cannot be thickened. Use {setting('solid', 'members')}.",
            nodes=nodes,
        )


def _fans(mesh: OrientedMesh) -> tuple[Indices, Indices]:
    """Give each fan of faces round a node a vertex; return it by corner, and its node."""
    corners = mesh.polygons.corners
    paired = np.flatnonzero(mesh.twin >= 0)
    across = mesh.polygons.following[mesh.twin[paired]]
    count, vertex_of = connected_parts(len(corners), paired, across)
    node_of = np.empty(count, np.intp)
    node_of[vertex_of] = corners
    return vertex_of.astype(np.intp), node_of


def _prism() -> Indices:
    here = np.arange(_SIDES)
    ahead, inner = np.roll(here, -1), here[1:-1]
    parts = [
        [here, ahead, ahead + _SIDES],
        [here, ahead + _SIDES, here + _SIDES],
        [0 * inner, inner + 1, inner],
        [0 * inner + _SIDES, inner + _SIDES, inner + 1 + _SIDES],
    ]
    return np.concatenate([np.column_stack(part) for part in parts])


def _icosahedron() -> tuple[Floats, Indices]:
    rectangle = np.array([[0, short, long] for short in (-1, 1) for long in (-_GOLDEN, _GOLDEN)])
    corners = np.concatenate([np.roll(rectangle, turn, axis=1) for turn in range(3)])
    triples = np.array(list(combinations(range(12), 3)))
    sides = row_norms(corners[triples] - corners[np.roll(triples, 1, axis=1)])
    faces = triples[(sides < 2.5).all(axis=1)]
    inward = np.linalg.det(corners[faces]) < 0
    faces[inward] = faces[inward, ::-1]
    return unit_rows(corners), faces
