"""What the meshers share: nodes along runs, rows across a region, and a triangulation."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pythoncdt
import shapely

from gridform.errors import InputError
from gridform.geometry.meshing.edges import spot
from gridform.geometry.meshing.plan import Plan, fault_of
from gridform.model.arrays import Floats, Indices, row_norms
from gridform.model.faces import Polygons, pair_keys


class Frame(NamedTuple):
    """The nodes whose place in space is known, and the chain of them along each run."""

    nodes: Floats
    chains: list[Indices]


@dataclass(frozen=True, eq=False)
class Filling:
    """A flat mesh, wound anticlockwise. Its first nodes are the frame's.

    ``families`` names sets of members, as pairs of nodes.
    """

    frame: Frame
    flat: Floats
    faces: Polygons
    families: dict[str, Indices] = field(default_factory=dict)


def divide(plan: Plan, stations: list[Floats]) -> Frame:
    """Put nodes at distances along each run, the first and last of which are its ends."""
    nodes, chains, count = [plan.nodes], [], len(plan.nodes)
    for run, (start, end), along in zip(plan.runs, plan.ends, stations, strict=True):
        nodes.append(run.at(along[1:-1]))
        chains.append(np.concatenate([[start], count + np.arange(len(along) - 2), [end]]))
        count += len(along) - 2
    return Frame(np.concatenate(nodes), chains)


def links(chains: list[Indices]) -> Indices:
    """Return the pairs of neighbours along chains."""
    pairs = [np.column_stack([chain[:-1], chain[1:]]) for chain in chains]
    return np.concatenate([np.zeros((0, 2), np.intp), *pairs])


def outlined(plan: Plan, frame: Frame, flat: Floats) -> tuple[shapely.Polygon, Indices, Indices]:
    """Return the region within the frame, its rim's links and those of the inner lines.

    Chords stray from their curves, so they can cross where the curves did not.
    """
    loops: dict[int, list[Indices]] = {}
    for run, chain in zip(plan.runs, frame.chains, strict=True):
        loops.setdefault(run.loop, []).append(chain)
    inner = links(loops.pop(-1, []))
    rim = links([chain for chains in loops.values() for chain in chains])
    rings = [flat[links(chains)[:, 0]] for chains in loops.values()]
    region = shapely.Polygon(rings[0], rings[1:])
    place = fault_of(region)
    if place is None:
        shapely.prepare(region)
        pairs = np.concatenate([inner, rim])
        strings = shapely.linestrings(flat[pairs])
        crossed = shapely.STRtree(strings).query(strings[: len(inner)], "crosses")[0]
        keys, uses = np.unique(pair_keys(pairs), return_counts=True)
        doubled = pairs[np.isin(pair_keys(pairs), keys[uses > 1])]
        within = np.setdiff1d(np.arange(len(frame.nodes)), rim)
        outside = within[~shapely.contains_xy(region, *flat[within].T)]
        faults = np.concatenate([inner[crossed, 0], doubled[:, 0], outside])
        if not faults.size:
            return region, rim, inner
        place = flat[faults[0]]
    node = row_norms(flat[: len(frame.nodes)] - place).argmin()
    raise InputError(
        f"Edges, holes or inner lines come too close near {spot(frame.nodes[node])} for meshes "
        "of this size. Use a smaller size, or move them apart."
    )


def counted(counts: Indices) -> tuple[Indices, Indices]:
    """Return i and k for every k below ``counts[i]``."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]


def row_crossings(starts: Floats, ends: Floats) -> tuple[Indices, Indices, Floats]:
    """Return where segments cross whole numbers: the segment, the number, and how far along."""
    low, high = np.ceil(np.minimum(starts, ends)), np.ceil(np.maximum(starts, ends))
    segments, steps = counted((high - low).astype(np.intp))
    rows = low[segments].astype(np.intp) + steps
    return segments, rows, (rows - starts[segments]) / (ends - starts)[segments]


def lattice_within(sides: Floats) -> Indices:
    """Return the whole-number points inside closed loops of sides (k, 2, 2), row by row."""
    segments, rows, shares = row_crossings(sides[:, 0, 1], sides[:, 1, 1])
    x = sides[segments, 0, 0] + shares * (sides[segments, 1, 0] - sides[segments, 0, 0])
    order = np.lexsort([x, rows])
    first, last = np.ceil(x[order]).astype(np.intp).reshape(-1, 2).T
    spans, steps = counted(last - first)
    return np.column_stack([first[spans] + steps, rows[order][::2][spans]])


def triangulate(flat: Floats, rim: Indices, inner: Indices) -> Indices:
    """Return the constrained Delaunay triangles within the rim, anticlockwise."""
    mesh: Any = pythoncdt.Triangulation(
        pythoncdt.VertexInsertionOrder.AUTO, pythoncdt.IntersectingConstraintEdges.NOT_ALLOWED, 0.0
    )
    mesh.insert_vertices(np.ascontiguousarray(flat))
    # Crossing an edge changes inside to outside, so inner edges go in twice.
    mesh.insert_edges(np.concatenate([rim, inner, inner]).astype(np.uintc, order="C"))
    mesh.erase_outer_triangles_and_holes()
    return mesh.triangles_array()["vertices"].astype(np.intp)


def cross(first: Floats, second: Floats) -> Floats:
    """Return the cross product of flat vectors."""
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def as_polygons(*blocks: Indices) -> Polygons:
    """Join arrays of faces, each of one size."""
    sizes = np.concatenate([np.full(len(block), block.shape[1]) for block in blocks])
    corners = np.concatenate([block.ravel() for block in blocks])
    return Polygons(corners, np.append(0, np.cumsum(sizes)))
