"""Soap films: whether one is stable, where it settles, and how it runs round an opening."""

import numpy as np
import scipy.sparse as sp

from gridform.form.constraints.curvatures import CurvatureEquations
from gridform.form.correction.surface_laplacian import SurfaceLaplacian
from gridform.form.correction.system import System
from gridform.form.laplacian import incidence
from gridform.geometry.orientation import oriented_mesh
from gridform.geometry.stencils import corner_triangles
from gridform.linalg import SingularMatrixError, SymmetricPattern
from gridform.linalg.graphs import connected_parts
from gridform.model.arrays import Floats, Indices, Mask, row_dots, row_norms
from gridform.model.network import Network

_FLOW_STEPS = 200
# A coarse net overstates K at a waist, so a film on the very limit gets the benefit of the doubt.
_MARGIN = 0.95


def has_openings(system: System) -> bool:
    """Whether curvature is set on a surface with several boundaries, by Euler's formula."""
    if not any(isinstance(each, CurvatureEquations) for each in system.conditions):
        return False
    mesh = oriented_mesh(system.frame.network)
    edges = len(mesh.twin) - np.count_nonzero(mesh.twin >= 0) // 2
    nodes = np.count_nonzero(np.bincount(mesh.polygons.corners))
    return bool(nodes - edges + len(mesh.polygons) < 1)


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


def is_graph(normals: Floats) -> bool:
    """Whether all normals point to one side of a plane, which makes a minimal surface stable."""
    return bool((normals @ normals.sum(axis=0)).min() > 0)


def unstable_nodes(system: System, positions: Floats) -> Indices:
    """Return where a minimal surface gives way, if the Jacobi operator −Δ + 2K is indefinite."""
    nodes = np.flatnonzero(minimal_nodes(system))
    softening = np.zeros(len(positions))
    for each in system.conditions:
        if isinstance(each, CurvatureEquations):
            found = each.pointwise(positions)
            softening[each.items] = _MARGIN * np.maximum(-found.gaussian * found.spacing2, 0)
    try:
        jacobi = SurfaceLaplacian(system.frame.network, nodes, positions, softening[nodes])
    except SingularMatrixError:
        return nodes
    if jacobi.is_definite():
        return nodes[:0]
    return nodes[softening[nodes] >= softening[nodes].max() / 2]


def hoops(network: Network) -> Indices:
    """Return the members that run round the openings: all but each node's shortest way to one."""
    from scipy.sparse.csgraph import dijkstra

    mesh = oriented_mesh(network)
    rim = np.flatnonzero(mesh.twin < 0)
    if not rim.size:
        return rim
    first, second = mesh.polygons.corners[[rim, mesh.polygons.following[rim]]]
    loop = connected_parts(len(network.nodes), first, second)[1][first]
    girths = np.bincount(loop, row_norms(network.nodes[first] - network.nodes[second]))
    inner = first[loop != girths.argmax()]
    if not inner.size:
        return inner
    links = abs(incidence(network))
    hops = dijkstra(links.T @ links, indices=inner, unweighted=True, min_only=True)
    level = hops[network.edges]
    outward = np.flatnonzero(level[:, 0] != level[:, 1])
    outward = outward[np.argsort(network.lengths[outward], kind="stable")]
    outer_ends = network.edges[outward, level[outward].argmax(axis=1)]
    around = np.isfinite(level[:, 0]) & ~np.isin(network.edges, first).all(axis=1)
    around[outward[np.unique(outer_ends, return_index=True)[1]]] = False
    return np.flatnonzero(around)
