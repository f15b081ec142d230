"""Choose supports for a file that marks none, and say which of them may hang in mid-air."""

import numpy as np

from gridform.geometry.touching import points_on_segments
from gridform.io.readers.assemble import NEAR_MISS, Assembly
from gridform.io.readers.dividing import Curves
from gridform.io.readers.draft import Draft
from gridform.io.readers.notes import spots
from gridform.io.readers.nurbs import Nurbs
from gridform.linalg.graphs import connected_parts
from gridform.model.arrays import Floats, Indices, Mask, row_norms
from gridform.model.faces import pair_keys
from gridform.model.labels import Selection
from gridform.model.network import Network


def supported(built: Assembly, fixed: Selection | None, draft: Draft) -> tuple[Network, str]:
    """Return the net with its supports, and where they came from."""
    network = built.network
    if fixed is not None:
        if isinstance(fixed, str) and fixed == "boundary" and fixed not in network.node_groups:
            fixed = network.boundary
        return network.replace(fixed=fixed), "given"
    if network.fixed.any():
        if network.fixed.all():
            draft.notes.append("The file marks every node as a support, so nothing can move.")
        return network, "file"
    meeting = np.bincount(network.edges.ravel(), minlength=len(network.nodes))
    meeting[network._polygons.corners] = 0
    ends = np.flatnonzero((meeting == 1) & (not draft.supports_stated))
    ends = ends if draft.connected else _without_near_misses(network, ends, draft)
    rim = network.boundary if len(network._polygons) else ends[:0]
    if draft.supports_stated or not (len(rim) or len(ends)):
        lack = "" if draft.supports_stated else ", and the net has no boundary or loose ends"
        draft.notes.append(f"The file marks no supports{lack}. Choose some before solving.")
        return network, "none"
    parts = [f"{len(rim)} boundary nodes"] * bool(len(rim))
    parts += [f"{len(ends)} loose ends"] * bool(len(ends))
    draft.notes.append(f"The file marks no supports, so its {' and '.join(parts)} were fixed.")
    _note_doubts(network, rim, ends, draft, built.weld)
    return network.replace(fixed=np.union1d(rim, ends)), "boundary" if len(rim) else "loose ends"


def _without_near_misses(network: Network, ends: Indices, draft: Draft) -> Indices:
    """An end that all but touches another member was meant to meet it, and not to be held."""
    if not len(ends):
        return ends
    nodes, reach = network.nodes, NEAR_MISS * float(np.median(network.lengths))
    first, second = nodes[network.edges.T]
    rows, found, _ = points_on_segments(nodes[ends], first, second, reach)
    near = np.unique(ends[found[(network.edges[rows] != ends[found, None]).all(axis=1)]])
    if near.size:
        draft.notes.append(
            f"Did not fix the loose ends within {reach:.3g} of another member: "
            f"{_named(network, near)}. If they should meet it, raise the weld distance."
        )
    return np.setdiff1d(ends, near)


def _note_doubts(network: Network, rim: Indices, ends: Indices, draft: Draft, weld: float) -> None:
    nodes, both = network.nodes, np.union1d(rim, ends)
    doubts = []
    raised = both[nodes[both, 2] > nodes[:, 2].min() + 1e-3 * network.size]
    if raised.size:
        # A loose end is likelier than a boundary to be a tip that nothing holds.
        order = np.lexsort([-nodes[raised, 2], ~np.isin(raised, ends)])
        doubts.append(f"{len(raised)} above the lowest level: {_named(network, raised[order])}")
    if (inner := ends[_inside_plan(nodes, ends, 0.05 * network.size)]).size:
        doubts.append(f"{len(inner)} well inside the plan: {_named(network, inner)}")
    if (holes := _round_holes(network) if len(rim) else rim).size:
        doubts.append(f"{len(holes)} round holes or gaps between faces: {_named(network, holes)}")
    if draft.curves and len(ends):
        met = ends[_on_curves(nodes[ends], draft.curves, weld)]
        doubts += [f"{len(met)} on skipped curves: {_named(network, met)}"] * bool(met.size)
    if doubts:
        draft.notes.append(
            f"Check that something holds these supports, or choose your own. {'. '.join(doubts)}."
        )


def _named(network: Network, rows: Indices) -> str:
    return spots(network.nodes[rows], network.size, network.node_ids[rows])


def _on_curves(points: Floats, curves: list[Nurbs], reach: float) -> Indices:
    from scipy.spatial import KDTree

    # A curve stays within the ball round its control points, which rules out most at once.
    starts = np.array([each.points[0] for each in curves])
    radii = [row_norms(each.points - each.points[0]).max() + reach for each in curves]
    near = [curves[k] for k in np.flatnonzero(KDTree(points).query(starts)[0] <= radii)]
    return np.unique(Curves(near).passing(points, reach)[2]) if near else np.zeros(0, np.intp)


def _inside_plan(nodes: Floats, rows: Indices, margin: float) -> Mask:
    inside = np.full(len(rows), bool(len(rows)))
    # The extent in 32 directions stands for the convex hull.
    for angle in np.arange(32) * np.pi / 16 if len(rows) else ():
        reach = nodes[:, :2] @ [np.cos(angle), np.sin(angle)]
        inside &= reach[rows] < reach.max() - margin
    return inside


def _round_holes(network: Network) -> Indices:
    """Return the boundary nodes that are not on the longest loop of their sheet of faces."""
    sides, count = network._polygons.sides(), len(network.nodes)
    _, first, uses = np.unique(pair_keys(sides), return_index=True, return_counts=True)
    rim = sides[first[uses == 1]]
    loops = connected_parts(count, *rim.T)[1][rim[:, 0]]
    if not np.ptp(loops):
        return rim[:0, 0]
    sheets = connected_parts(count, *sides.T)[1][rim[:, 0]]
    lengths = np.bincount(loops, np.linalg.norm(np.diff(network.nodes[rim], axis=1)[:, 0], axis=1))
    order = np.argsort(-lengths[loops], kind="stable")
    longest = loops[order[np.unique(sheets[order], return_index=True)[1]]]
    return np.unique(rim[~np.isin(loops, longest)])
