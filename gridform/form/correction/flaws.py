"""Recognise shapes that solve the equations but are no answer, and surfaces that pinch off."""

import numpy as np
import scipy.sparse as sp

from gridform.form.constraints.base import Equations
from gridform.form.constraints.curvatures import CurvatureEquations
from gridform.form.correction.system import System
from gridform.form.laplacian import incidence
from gridform.geometry.loading import area_vectors
from gridform.geometry.orientation import oriented_mesh
from gridform.geometry.stencils import corner_triangles
from gridform.linalg import SingularMatrixError, SymmetricPattern
from gridform.linalg.graphs import connected_parts
from gridform.model.arrays import Floats, Indices, Mask, row_dots, row_norms, unit_rows
from gridform.model.network import Network

# The cosine of the sharpest angle between neighbouring faces that is not a fold.
_FOLD = -0.7
_FLOW_STEPS = 200


def find_flaw(system: System, positions: Floats) -> tuple[str, Indices] | None:
    """Say what is wrong with a solution, and at which nodes."""
    network = system.frame.network
    for condition in system.conditions:
        if flaw := condition.flaw(positions):
            return flaw
    shaping = [each for each in system.conditions if each.shapes_surface]
    if shaping and (nodes := folded(network, positions, _mask(network, shaping))).size:
        return (
            f"the net folds over or collapses at {network.name_nodes(nodes)} under "
            f"{' and '.join(each.name for each in shaping)}. Even out q there, refine the mesh, "
            "or draw the net nearer to the shape that you expect",
            nodes,
        )
    sliding = _mask(network, [each for each in system.conditions if each.is_support])
    ends = network.edges[sliding[network.edges].all(axis=1)]
    merged = row_norms(positions[ends[:, 0]] - positions[ends[:, 1]]) < 1e-7 * system.frame.size
    if merged.any():
        nodes = np.unique(ends[merged])
        return (
            f"the sliding supports at {network.name_nodes(nodes)} run together. Fix some of them, "
            "or give the members between them a length",
            nodes,
        )
    return None


def folded(network: Network, positions: Floats, among: Mask) -> Indices:
    """Return those of the nodes ``among`` where faces turn over or have no area."""
    mesh = oriented_mesh(network)
    polygons = mesh.polygons
    if not len(polygons):
        return np.zeros(0, dtype=np.intp)
    areas = np.empty((len(polygons), 3))
    for faces, nodes in polygons.by_size():
        areas[faces] = area_vectors(positions.take(nodes, axis=0))
    sizes, normals = row_norms(areas), unit_rows(areas)
    bad = ~(sizes > 1e-10 * sizes.mean())
    sides = np.flatnonzero(mesh.twin > np.arange(len(mesh.twin)))
    one, other = polygons.face_of[sides], polygons.face_of[mesh.twin[sides]]
    turned = sides[row_dots(normals.take(one, axis=0), normals.take(other, axis=0)) < _FOLD]
    creases = np.column_stack([polygons.corners[turned], polygons.corners[mesh.twin[turned]]])
    nodes = np.union1d(polygons.corners[bad[polygons.face_of]], creases[among[creases].all(axis=1)])
    return nodes[among[nodes]]


def minimal_nodes(system: System) -> Mask:
    """Return the nodes that must have H = 0."""
    mask = np.zeros(len(system.frame.network.nodes), dtype=bool)
    for each in system.conditions:
        if isinstance(each, CurvatureEquations) and not each.gaussian:
            mask[each.items[each.targets == 0]] = True
    return mask


def shrink_area(network: Network, start: Floats, moving: Mask) -> tuple[Floats, Indices]:
    """Let a soap film relax, by Pinkall and Polthier's iteration, which only ever loses area.

    Return where it settles, and the nodes of a neck if it pinches off instead.
    """
    triangles, shares = corner_triangles(network, moving)
    centre, ends = np.repeat(triangles[:, 0], 2), triangles[:, 1:].ravel()
    nodes = np.flatnonzero(moving)
    row = np.full(len(moving), -1)
    row[nodes] = np.arange(len(nodes))
    pattern = SymmetricPattern(len(nodes), row[centre], row[ends])
    members = incidence(network)
    drawn, positions, last_area = row_norms(members @ start), start.copy(), np.inf
    for _ in range(_FLOW_STEPS):
        spokes = positions[triangles[:, 1:]] - positions[triangles[:, :1]]
        areas = row_norms(np.cross(spokes[:, 0], spokes[:, 1]))
        if not abs(last_area - areas @ shares) > 1e-7 * (areas @ shares):
            break
        last_area = float(areas @ shares)
        across = row_dots(spokes[:, ::-1], spokes[:, ::-1] - spokes)
        weights = (across * (shares / areas)[:, None]).ravel()
        gather = sp.csr_array((weights, (row[centre], np.arange(len(ends)))))
        try:
            # Both ends list each link, so each gives half of its entry.
            factor = pattern.factor(-weights / 2, gather.sum(axis=1), definite=True, check=False)
        except SingularMatrixError:
            break
        positions[nodes] += factor.solve(gather @ spokes.reshape(-1, 3))
        shrunk = network.edges[row_norms(members @ positions) < 0.05 * drawn]
        if (neck := _on_loops(shrunk, len(moving))).size:
            return positions, neck
    return positions, nodes[:0]


def _on_loops(edges: Indices, count: int) -> Indices:
    """Return the nodes of those connected sets of edges that close a loop."""
    parts, part = connected_parts(count, *edges.T)
    closed = np.bincount(part[edges[:, 0]], minlength=parts) >= np.bincount(part)
    return np.flatnonzero(closed[part])


def _mask(network: Network, conditions: list[Equations]) -> Mask:
    mask = np.zeros(len(network.nodes), dtype=bool)
    for each in conditions:
        mask[each.nodes] = True
    return mask
