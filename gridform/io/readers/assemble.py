"""Weld and clean a draft, and make it a network."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gridform.errors import InputError
from gridform.geometry.weld import default_distance, nearest_gaps, weld_points
from gridform.io.readers.cleaning import (
    clean_faces,
    clean_lines,
    first_alike,
    keep_faces,
    marked,
    new_numbers,
    pass_on,
    renumbered,
)
from gridform.io.readers.dividing import curve_crossings, divide_curves
from gridform.io.readers.draft import Draft, Options
from gridform.io.readers.junctions import join_crossings, join_lines
from gridform.io.readers.notes import LEAVE_OUT, load_total, several, spots
from gridform.io.readers.panels import find_unseen_sides, merge_panels
from gridform.linalg.graphs import connected_parts
from gridform.model.advice import worded
from gridform.model.arrays import Floats, Indices, Mask, row_norms
from gridform.model.faces import pair_keys
from gridform.model.labels import extend_ids
from gridform.model.limits import require_member_count, require_node_count
from gridform.model.network import Network

NEAR_MISS = 0.01
_MOST_SINGLES = 1000


@dataclass(frozen=True)
class Assembly:
    """A network with the supports that its file marks, and how its points were merged."""

    network: Network
    weld: float
    merged: int


def assemble(draft: Draft, weld: float | None, options: Options) -> Assembly:
    """Make the network."""
    partial = options.only is not None or options.objects is not None
    dividing = bool(draft.curves) and options.divide is not None
    if draft.curves and not dividing:
        draft.skipped.update(Counter(curve.kind for curve in draft.curves))
        name = worded("divide", command="--divide")
        draft.lose(
            f"Left out {several(len(draft.curves), 'curve')}. To make members of the curves, give "
            f"their size as {name}. {LEAVE_OUT}"
        )
    if not len(draft.lines) and not len(draft.sizes) and not dividing:
        found = ", ".join(f"{what} ({count})" for what, count in (+draft.skipped).items())
        cause = f"there are no lines or faces{f', only {found}' if found else ''}."
        raise InputError(" ".join([cause, *draft.notes]))
    require_member_count(len(draft.lines), "The model")
    asked = options.join_ends or options.merge_overlaps or options.join_crossings
    exact, loose = draft.connected and weld is None and not (asked or dividing), not draft.connected
    switches = {"join_ends": options.join_ends, "merge_overlaps": options.merge_overlaps}
    usual: dict[str, Any] = {
        k: loose and not draft.joined for k, v in switches.items() if v is None
    }
    options = replace(options, **usual)
    if loose:
        _drop_object_names(draft)
    weld = 0.0 if exact else _weld_distance(draft, weld, options.divide if dividing else None)
    # Even with no weld, a point that was worked out to lie on a line misses it by rounding.
    extent = max(np.abs(each).max(initial=0) for each in (draft.points, draft.control_points))
    reach = max(weld, 1e-13 * extent)
    if dividing:
        weld = reach
        _divide(draft, reach, options)
    used = marked(len(draft.points), draft.lines, draft.corners)
    mentioned = used | marked(len(used), draft.marks, draft.tagged)
    first = np.arange(len(used))
    if not exact:
        rows = np.flatnonzero(mentioned)
        first[rows] = rows[weld_points(draft.points[rows], weld)]
    merged = int(used.sum() - marked(len(used), first[used]).sum())
    if merged:
        draft.notes.append(
            f"Merged {used.sum()} points into {used.sum() - merged} nodes "
            f"(weld distance {weld:.3g})."
        )
    for name in ("lines", "corners", "marks", "tagged", "unseen_sides"):
        setattr(draft, name, first[getattr(draft, name)])
    _clean(draft, exact)
    if not len(draft.lines) and not len(draft.sizes):
        raise InputError("every line and face has zero size.")
    if asked or (loose and not draft.joined):
        join(draft, reach, options)
    kept = marked(len(draft.points), draft.lines, draft.corners)
    if draft.connected and not partial:
        kept[: len(used)] |= ~used & (first == np.arange(len(used)))
    elif not partial and not dividing:
        draft.skipped["unused vertices"] += (~mentioned).sum()
    require_node_count(int(kept.sum()), "The model")
    first = np.append(first, np.arange(len(first), len(kept)))
    node_of = np.where(kept, np.cumsum(kept) - 1, -1)[first]
    network = _network(draft, kept, node_of)
    _note_oddities(draft, network, exact)
    return Assembly(network, weld, merged)


def join(draft: Draft, reach: float, options: Options) -> None:
    """Join and merge the lines of a welded draft."""
    if join_lines(draft, reach, options):
        clean_lines(draft, False, counted=False)
        clean_faces(draft, False)
    if not options.outline and join_crossings(draft, reach, options.join_crossings):
        clean_lines(draft, False, counted=False)


def _weld_distance(draft: Draft, weld: float | None, size: float | None) -> float:
    drawn = np.concatenate([draft.lines, draft.polygons.sides()])
    points = draft.points[marked(len(draft.points), drawn)]
    lengths = row_norms(draft.points[drawn[:, 0]] - draft.points[drawn[:, 1]])
    if size is not None:
        extents = [
            min(size, float(row_norms(np.ptp(curve.points, axis=0)))) for curve in draft.curves
        ]
        points, lengths = np.vstack([points, draft.control_points]), np.append(lengths, extents)
    if weld is None:
        return default_distance(points, lengths, draft.precision, draft.tolerance)
    if weld >= lengths.max() > 0:
        raise InputError(
            f"The weld distance {weld:g} is longer than every member (the longest is "
            f"{lengths.max():g}). Use a distance well below the shortest one."
        )
    return weld


def _divide(draft: Draft, reach: float, options: Options) -> None:
    assert options.divide is not None
    if options.divide <= 2 * reach:
        raise InputError(f"divide must be well above the weld distance, which is {reach:g}.")
    meeting = []
    if options.join_ends:
        rows = marked(len(draft.points), draft.lines, draft.corners, draft.marks, draft.tagged)
        meeting.append(draft.points[rows])
    if options.join_crossings:
        meeting.append(curve_crossings(draft, draft.lines, reach))
    divide_curves(draft, options.divide, reach, np.concatenate(meeting) if meeting else None)


def _clean(draft: Draft, exact: bool) -> None:
    if len(draft.unseen_sides):
        find_unseen_sides(draft)
    clean_lines(draft, exact)
    clean_faces(draft, exact)
    if len(draft.unseen_sides) and len(draft.sizes):
        leaders = merge_panels(draft)
        keep_faces(draft, leaders == np.arange(len(leaders)), leaders)


def _drop_object_names(draft: Draft) -> None:
    """CAD programs can give every line a group of its own; thousands of those are only a burden."""
    for groups in (draft.line_groups, draft.face_groups, draft.point_groups, draft.curve_groups):
        singles = [name for name, rows in groups.items() if len(rows) == 1]
        if len(singles) > _MOST_SINGLES:
            draft.skipped["names of groups of one object"] += len(singles)
            for name in singles:
                del groups[name]


def _network(draft: Draft, kept: Mask, node_of: Indices) -> Network:
    _note_strays(draft, node_of)
    draft.lines, draft.corners = node_of[draft.lines], node_of[draft.corners]
    draft.unseen_sides = node_of[draft.unseen_sides]
    polygons = draft.polygons
    edges, member_of_side = _members(draft, polygons.sides())
    added = len(edges) - len(draft.lines)
    member_groups = dict(draft.line_groups)
    node_groups = renumbered(draft.point_groups, node_of)
    for name, faces in draft.face_groups.items():
        sizes = polygons.sizes[faces]
        ahead = np.repeat(polygons.starts[faces] - np.cumsum(sizes) + sizes, sizes)
        members = member_of_side[ahead + np.arange(len(ahead))]
        _join(member_groups, name, members[members >= 0])
    for name, members in member_groups.items():
        # In a table a group of nodes is stated, and is not widened by members of the same name.
        if not (draft.connected and name in node_groups):
            _join(node_groups, name, edges[members].ravel())
    marks = node_of[draft.marks]
    fixed = np.zeros((kept.sum(), 3), bool)
    np.logical_or.at(fixed, marks[marks >= 0], draft.held[marks >= 0])
    return Network(
        draft.points[kept],
        edges,
        fixed,
        polygons,
        node_ids=None if draft.point_ids is None else draft.point_ids[kept],
        member_ids=None if draft.line_ids is None else extend_ids(draft.line_ids, added, "side"),
        node_groups=dict(sorted(node_groups.items())),
        member_groups=dict(sorted(member_groups.items())),
        node_data=_node_data(draft, kept, node_of),
        member_data=_member_data(draft, len(edges), member_of_side),
    )


def _note_strays(draft: Draft, node_of: Indices) -> None:
    """Say which supports and loads are on no node."""
    marks, tagged = (rows[node_of[rows] < 0] for rows in (draft.marks, draft.tagged))
    if not len(marks) + len(tagged):
        return
    draft.skipped["points that are on no node"] += len(marks) + len(tagged)

    def where(rows: Indices, so: str = "") -> str:
        places = spots(draft.points[rows], draft.size)
        return f"No node is at {several(len(rows), 'point')}{so}: {places}."

    so = ", so any support or load there is lost"
    if draft.connected:
        # Such a file has no stray points. These are the nodes of the groups that were not chosen.
        draft.notes.append(where(np.append(marks, tagged), so))
        return
    advice = "Move each onto a node, raise the weld distance, or hide it."
    if marks.size:
        draft.lose(f"{where(marks, so)} {advice}")
    loads = draft.point_data.get("loads", np.zeros(draft.points.shape))
    if (loaded := np.flatnonzero(loads.any(axis=1) & (node_of < 0))).size:
        lead = "A load was lost" if len(loaded) == 1 else "Loads were lost"
        draft.lose(f"{lead}, of {load_total(loads[loaded])}. {where(loaded)} {advice}", loads=True)
    if (others := np.setdiff1d(tagged, loaded)).size:
        draft.notes.append(where(others))


def _join(groups: dict[str, Indices], name: str, rows: Indices) -> None:
    groups[name] = np.union1d(groups.get(name, rows), rows)


def _members(draft: Draft, sides: Indices) -> tuple[Indices, Indices]:
    """Return the lines followed by the other sides, and the member along each side or -1."""
    pairs, count = np.concatenate([draft.lines, sides]), len(draft.lines)
    twin = first_alike(pair_keys(pairs))
    keep = (twin == np.arange(len(pairs))) & draft.sides_are_members
    keep &= ~np.isin(pair_keys(pairs), pair_keys(draft.unseen_sides))
    keep[:count] = True
    return pairs[keep], new_numbers(keep, twin)[count:]


def _member_data(draft: Draft, count: int, member_of_side: Indices) -> dict[str, Floats]:
    data = {name: np.full(count, np.nan) for name in {**draft.line_data, **draft.face_data}}
    for name, rows in draft.line_data.items():
        data[name][: len(rows)] = rows
    for name, rows in draft.face_data.items():
        # A line that is drawn along a side overrules the face.
        free = member_of_side >= 0
        free[free] = np.isnan(data[name][member_of_side[free]])
        pass_on(draft, name, data[name], member_of_side[free], np.repeat(rows, draft.sizes)[free])
    return data


def _node_data(draft: Draft, kept: Mask, node_of: Indices) -> dict[str, Any]:
    data: dict[str, Floats] = {name: rows[kept] for name, rows in draft.point_data.items()}
    absorbed = ~kept & (node_of >= 0)
    for name, rows in draft.point_data.items():
        if name == "loads":
            np.add.at(data[name], node_of[absorbed], rows[absorbed])
            counts = np.bincount(node_of[rows.any(axis=1) & (node_of >= 0)])
            if (shared := np.flatnonzero(counts > 1)).size:
                nodes = draft.points[kept]
                places = spots(nodes[shared], float(row_norms(np.ptp(nodes, axis=0))))
                draft.notes.append(
                    f"Added up the loads of {counts[shared].sum()} points that share "
                    f"{several(len(shared), 'node')}: {places}. Check that none is a copy."
                )
        elif len(draft.tagged) or np.isnan(data[name]).any():
            pass_on(draft, name, data[name], node_of[absorbed], rows[absorbed])
    return data


def _note_oddities(draft: Draft, network: Network, exact: bool) -> None:
    faced = network._polygons.corners if exact else network.edges
    lone = np.flatnonzero(~marked(len(network.nodes), network.edges, faced))
    if lone.size:
        draft.notes.append(f"No member meets {network.name_nodes(lone)}.")
    if (unset := np.flatnonzero(np.isnan(network.member_data.get("q", [])))).size:
        draft.notes.append(f"The file gives no q for {network.name_members(unset)}.")
    if exact:
        twin = first_alike(pair_keys(network.edges))
        if (double := np.flatnonzero(twin != np.arange(len(twin)))).size:
            draft.notes.append(
                f"Kept {network.name_members(double)}, though another member joins the same "
                "nodes. Give a weld distance to drop duplicates."
            )
        return
    links = np.concatenate([network.edges, network._polygons.sides()])
    if (parts := connected_parts(len(network.nodes), *links.T)[0]) > 1:
        draft.notes.append(f"The net is in {parts} separate parts.")
    typical = float(np.median(network.lengths)) if len(network.edges) else 0.0
    gaps = nearest_gaps(network.nodes, NEAR_MISS * typical)
    if (near := np.flatnonzero(np.isfinite(gaps))).size:
        draft.notes.append(
            f"Did not merge {network.name_nodes(near)}, each within {gaps[near].max():.3g} of "
            "another node. If they should meet, raise the weld distance above that."
        )
    rounding = np.finfo(draft.precision).eps * np.abs(network.nodes).max()
    if rounding > 1e-3 * typical:
        draft.notes.append(
            f"This far from the origin the file holds coordinates only to about {rounding:.1g}. "
            "Move the model to the origin before saving it, or use OBJ or DXF."
        )
