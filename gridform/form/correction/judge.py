"""Judge a solution of the equations: whether it is an answer, and whether another may be nearer."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from gridform.form.constraints.base import Equations
from gridform.form.constraints.curvatures import CurvatureEquations
from gridform.form.correction import soap_film
from gridform.form.correction.relaxation import at_scale
from gridform.form.correction.system import State, System
from gridform.form.laplacian import incidence
from gridform.geometry import fused
from gridform.geometry.loading import area_vectors
from gridform.geometry.orientation import oriented_mesh
from gridform.model.advice import term
from gridform.model.arrays import Floats, Indices, Mask, row_dots, row_norms
from gridform.model.network import Network

# The cosine of the sharpest angle between neighbouring faces that is not a fold.
_FOLD = -0.7
_HALF_FOLD = ((1 + _FOLD) / 2) ** 0.5
# Depth over width of the members round a strut: plainly in space, and flat.
_SOLID, _FLAT = 0.15, 1e-4
# A solution within this share of the size from the drawing is the one drawn.
_AS_DRAWN = 0.02
# Beyond this share it is another structure, however rough the drawing.
_UNLIKE = 0.15


class Flaw(NamedTuple):
    """What is wrong, where, and what to try if nothing better is known."""

    fault: str
    nodes: Indices
    advice: str = ""


def find_flaw(system: System, state: State) -> Flaw | None:
    """Say what is wrong with a solution."""
    for condition in system.conditions:
        if flaw := condition.flaw(state.positions):
            return Flaw(*flaw)
    return (
        _surface_flaw(system, state.positions)
        or _merged_supports(system, state.positions)
        or _collapse(system, state)
    )


def rank(system: System, state: State) -> tuple[bool, float]:
    """Order sound solutions: those that keep the signs of q first, then by distance."""
    reverses = bool((state.q * system.frame.q < 0).any())
    drawn = at_scale(system) if system.frame.is_free_standing else system.frame.drawn
    # Rounded, so that of two ways to the same solution the first counts.
    return reverses, round(distance(drawn, state.positions) / system.frame.size, 7)


def distance(one: Floats, other: Floats) -> float:
    """Return the root-mean-square distance between two shapes."""
    return float(np.sqrt(np.mean(row_norms(one - other) ** 2)))


def is_final(system: System, state: State, from_drawing: bool) -> bool:
    """Whether a sound solution makes it needless to start again from the drawing."""
    frame = system.frame
    if not system.count or not frame.is_drawn:
        return True
    reverses, away = rank(system, state)
    if reverses:
        return False
    if frame.is_free_standing:
        # Force densities of one size give only signs, so it is no merit to have kept them.
        kept = away < 1e-6 or np.ptp(np.abs(frame.q)) > 0 or not frame.has_both_signs
        return bool((kept or not from_drawing) and (away < _UNLIKE or not frame.has_both_signs))
    if away < _AS_DRAWN or frame.has_both_signs:
        return away < _AS_DRAWN
    if from_drawing or all(each.single_valued for each in system.conditions):
        return True
    # A drawing that is all but the plain form favours no solution.
    if distance(frame.drawn, frame.plain) < 0.1 * away * frame.size:
        return True
    # A solution that has come most of the way from the plain form to the drawing is the one drawn.
    if away * frame.size < 0.3 * distance(frame.drawn, frame.plain):
        return True
    minimal = all(
        each.single_valued
        or (isinstance(each, CurvatureEquations) and not each.gaussian and not each.targets.any())
        for each in system.conditions
    )
    return minimal and soap_film.is_graph(_area_vectors(frame.network, state.positions))


def _surface_flaw(system: System, positions: Floats) -> Flaw | None:
    network = system.frame.network
    shaping = [each for each in system.conditions if each.shapes_surface]
    if not shaping or not len(network._polygons):
        return None
    areas = _area_vectors(network, positions)
    if (nodes := _folded(network, areas, _mask(network, shaping))).size:
        return Flaw(
            f"the net folds over or collapses at {network.name_nodes(nodes)} under "
            f"{' and '.join(each.name for each in shaping)}",
            nodes,
            "Even out q there, refine the mesh, or draw the net nearer to the shape that you "
            "expect.",
        )
    if not soap_film.minimal_nodes(system).any() or soap_film.is_graph(areas):
        return None
    if (nodes := soap_film.unstable_nodes(system, positions)).size:
        return Flaw(
            "the minimal surface that these q lead to is an unstable soap film, which would give "
            f"way at {network.name_nodes(nodes)}",
            nodes,
            "Draw the net nearer to the film that you expect.",
        )
    return None


def _merged_supports(system: System, positions: Floats) -> Flaw | None:
    network = system.frame.network
    sliding = _mask(network, [each for each in system.conditions if each.is_support])
    if not sliding.any():
        return None
    ends = network.edges[sliding[network.edges].all(axis=1)]
    merged = row_norms(positions[ends[:, 0]] - positions[ends[:, 1]]) < 1e-7 * system.frame.size
    if not merged.any():
        return None
    nodes = np.unique(ends[merged])
    return Flaw(
        f"the sliding supports at {network.name_nodes(nodes)} run together",
        nodes,
        "Fix some of them, or give the members between them a length.",
    )


def _collapse(system: System, state: State) -> Flaw | None:
    """Find struts and cables that were drawn in space and have fallen flat, or gone slack."""
    frame, network = system.frame, system.frame.network
    if not (frame.has_both_signs or frame.is_free_standing) or not frame.is_drawn:
        return None
    if frame.is_free_standing:
        shrunk = row_norms(incidence(network) @ state.positions) < _FLAT * network.lengths
        slack = (np.abs(state.q) < 1e-6 * np.abs(state.q).max()) & (frame.q != 0)
        if (lost := np.flatnonzero(shrunk | slack)).size:
            return Flaw(
                f"no length or no force is left in {network.name_members(lost)}",
                np.unique(network.edges[lost]),
                "Check the signs of q: every node needs cables and a strut that can balance.",
            )
    # Conditions on nodes may ask for a flat net.
    if any(each.q_spread is None and not each.is_support for each in system.conditions):
        return None
    struts = np.flatnonzero(frame.q < 0)
    drawn, found = (_depths(network, struts, each) for each in (frame.drawn, state.positions))
    if not system.count or not (fallen := struts[(drawn > _SOLID) & (found < _FLAT)]).size:
        return None
    return Flaw(
        f"the net is drawn in space, but falls flat round {network.name_members(fallen)}",
        np.unique(network.edges[fallen]),
        f"Lengthen those struts, or give the cables that pull them down a {term('Length')} too.",
    )


def _depths(network: Network, members: Indices, positions: Floats) -> Floats:
    """Return the least over the greatest extent of the members that meet each of ``members``."""
    links = incidence(network)
    spans = links @ positions
    meeting = sp.csr_array(abs(links[members]) @ abs(links).T > 0, dtype=float)
    moments = meeting @ (spans[:, :, None] * spans[:, None]).reshape(-1, 9)
    extents = np.linalg.eigvalsh(moments.reshape(-1, 3, 3))
    return np.sqrt(np.abs(extents[:, 0]) / extents[:, 2])


def _area_vectors(network: Network, positions: Floats) -> Floats:
    polygons = oriented_mesh(network).polygons
    areas = np.empty((len(polygons), 3))
    given = positions, polygons.corners, polygons.starts, areas
    if fused.in_use(len(positions)) and fused.ran(fused.STENCILS + "areas", *given):
        return areas
    for faces, nodes in polygons.by_size():
        areas[faces] = area_vectors(positions.take(nodes, axis=0))
    return areas


def _folded(network: Network, areas: Floats, among: Mask) -> Indices:
    """Return those of the nodes ``among`` where faces turn over or have no area."""
    mesh = oriented_mesh(network)
    polygons = mesh.polygons
    sizes = row_norms(areas)
    bad = ~(sizes > 1e-10 * sizes.mean())
    # Of two normals that part by a fold's angle, one is more than half of it from the mean.
    mean = np.ones(len(areas)) @ areas
    steep = ~(areas @ mean > _HALF_FOLD * np.linalg.norm(mean) * sizes)
    sides = np.flatnonzero(steep.take(polygons.face_of) & (mesh.twin >= 0))
    one, other = polygons.face_of[sides], polygons.face_of[mesh.twin[sides]]
    between = row_dots(areas.take(one, axis=0), areas.take(other, axis=0))
    turned = sides[between < _FOLD * sizes[one] * sizes[other]]
    if not turned.size and not bad.any():
        return turned
    creases = np.column_stack([polygons.corners[turned], polygons.corners[mesh.twin[turned]]])
    nodes = np.union1d(polygons.corners[bad[polygons.face_of]], creases[among[creases].all(axis=1)])
    return nodes[among[nodes]]


def _mask(network: Network, conditions: list[Equations]) -> Mask:
    mask = np.zeros(len(network.nodes), dtype=bool)
    for each in conditions:
        mask[each.nodes] = True
    return mask
