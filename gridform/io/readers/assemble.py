"""Weld and clean a draft, and make it a network."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridform.errors import InputError, suggest
from gridform.geometry.weld import default_distance, nearest_gaps, weld_points
from gridform.io.readers.draft import Draft
from gridform.model.arrays import Floats, Indices, Mask, require_finite, row_norms
from gridform.model.faces import Polygons, pair_keys
from gridform.model.labels import extend_ids
from gridform.model.limits import require_member_count, require_node_count
from gridform.model.network import Network

_NEAR_MISS = 0.01
_MOST_SINGLES = 1000


@dataclass(frozen=True)
class Assembly:
    """A network with the supports that its file marks, and how its points were merged."""

    network: Network
    weld: float
    merged: int


def reorient(draft: Draft, up: str, scale: float) -> None:
    """Scale the points, and turn a Y-up model with its loads and supports so that z is up."""
    draft.points = draft.points * scale
    require_finite(draft.points, "The coordinates")
    if up == "y":
        turn, signs = [0, 2, 1], [1.0, -1.0, 1.0]
        draft.points = draft.points[:, turn] * signs + 0.0
        draft.held = draft.held[:, turn]
        if "loads" in draft.point_data:
            draft.point_data["loads"] = draft.point_data["loads"][:, turn] * signs + 0.0


def keep_only(draft: Draft, names: Sequence[str]) -> None:
    """Leave out the lines, faces and point objects that are in none of the named groups."""
    known = {*draft.line_groups, *draft.face_groups, *draft.point_groups}
    for name in names:
        if name not in known:
            raise InputError(f"There is no layer or group {name!r}. {suggest(name, known)}")

    def chosen(groups: dict[str, Indices], count: int) -> Mask:
        mask = np.zeros(count, bool)
        for name in groups.keys() & set(names):
            mask[groups[name]] = True
        return mask

    lines = chosen(draft.line_groups, len(draft.lines))
    faces = chosen(draft.face_groups, len(draft.sizes))
    marks = chosen(draft.point_groups, len(draft.points))[draft.marks] | draft.connected
    draft.skipped["objects of other groups"] += sum((~m).sum() for m in (lines, faces, marks))
    _keep_lines(draft, lines)
    _keep_faces(draft, faces)
    draft.marks, draft.held = draft.marks[marks], draft.held[marks]


def assemble(draft: Draft, weld: float | None, *, partial: bool = False) -> Assembly:
    """Make the network. ``partial`` says that some of the file was left out on purpose."""
    if not len(draft.lines) and not len(draft.sizes):
        found = ", ".join(f"{what} ({count})" for what, count in (+draft.skipped).items())
        raise InputError(f"there are no lines or faces{f', only {found}' if found else ''}.")
    require_member_count(len(draft.lines), "The model")
    exact = draft.connected and weld is None
    if not draft.connected:
        _drop_object_names(draft)
    drawn = np.concatenate([draft.lines, _polygons(draft).sides()])
    used = _mask(len(draft.points), drawn)
    mentioned = used | _mask(len(used), draft.marks)
    lengths = row_norms(draft.points[drawn[:, 0]] - draft.points[drawn[:, 1]])
    if weld is None:
        weld = 0.0 if exact else default_distance(draft.points[used], lengths, draft.precision)
    elif weld >= lengths.max() > 0:
        raise InputError(
            f"The weld distance {weld:g} is longer than every member (the longest is "
            f"{lengths.max():g}). Use a distance well below the shortest one."
        )
    first = np.arange(len(used))
    if not exact:
        rows = np.flatnonzero(mentioned)
        first[rows] = rows[weld_points(draft.points[rows], weld)]
    merged = int(used.sum() - _mask(len(used), first[used]).sum())
    draft.lines, draft.corners = first[draft.lines], first[draft.corners]
    _clean_lines(draft, exact)
    _clean_faces(draft, exact)
    kept = _mask(len(used), draft.lines, draft.corners)
    if not kept.any():
        raise InputError("every line and face has zero size.")
    if draft.connected and not partial:
        kept |= ~used & (first == np.arange(len(used)))
    elif not partial:
        draft.skipped["unused vertices"] += (~mentioned).sum()
    require_node_count(int(kept.sum()), "The model")
    network = _network(draft, kept, np.where(kept, np.cumsum(kept) - 1, -1)[first])
    if merged:
        draft.notes.append(
            f"Merged {used.sum()} points into {used.sum() - merged} nodes "
            f"(weld distance {weld:.3g})."
        )
    _note_oddities(draft, network, exact)
    return Assembly(network, weld, merged)


def _drop_object_names(draft: Draft) -> None:
    """CAD programs can give every line a group of its own; thousands of those are only a burden."""
    for groups in (draft.line_groups, draft.face_groups, draft.point_groups):
        singles = [name for name, rows in groups.items() if len(rows) == 1]
        if len(singles) > _MOST_SINGLES:
            draft.skipped["names of groups of one object"] += len(singles)
            for name in singles:
                del groups[name]


def _mask(count: int, *chosen: Indices) -> Mask:
    mask = np.zeros(count, bool)
    for rows in chosen:
        mask[rows] = True
    return mask


def _polygons(draft: Draft) -> Polygons:
    return Polygons(draft.corners, np.concatenate([[0], np.cumsum(draft.sizes)]).astype(np.intp))


def _renumbered(groups: dict[str, Indices], number: Indices) -> dict[str, Indices]:
    """Renumber groups; -1 drops an item, and empty groups go."""
    moved = {name: number[rows] for name, rows in groups.items()}
    return {name: np.unique(rows[rows >= 0]) for name, rows in moved.items() if (rows >= 0).any()}


def _numbers(keep: Mask, twin: Indices | None) -> Indices:
    number = np.where(keep, np.cumsum(keep) - 1, -1)
    return number if twin is None else number[twin]


def _keep_lines(draft: Draft, keep: Mask, twin: Indices | None = None) -> None:
    """Drop lines; a dropped copy passes its groups to its ``twin``."""
    draft.lines = draft.lines[keep]
    draft.line_ids = None if draft.line_ids is None else draft.line_ids[keep]
    draft.line_data = {name: rows[keep] for name, rows in draft.line_data.items()}
    draft.line_groups = _renumbered(draft.line_groups, _numbers(keep, twin))


def _keep_faces(draft: Draft, keep: Mask, twin: Indices | None = None) -> None:
    draft.corners, draft.sizes = draft.corners[np.repeat(keep, draft.sizes)], draft.sizes[keep]
    draft.face_groups = _renumbered(draft.face_groups, _numbers(keep, twin))


def _first_alike(keys: Indices) -> Indices:
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return first[inverse]


def _clean_lines(draft: Draft, exact: bool) -> None:
    real = draft.lines[:, 0] != draft.lines[:, 1]
    own = np.arange(len(real))
    twin = own if exact else _first_alike(pair_keys(draft.lines))
    draft.skipped["zero-length lines"] += (~real).sum()
    draft.skipped["duplicate lines"] += (real & (twin != own)).sum()
    _keep_lines(draft, real & (twin == own), twin)


def _clean_faces(draft: Draft, exact: bool) -> None:
    """Drop repeated corners (a triangle is often stored as a quad), then flat and double faces."""
    polygons = _polygons(draft)
    distinct = draft.corners != draft.corners[polygons.following]
    draft.corners = draft.corners[distinct]
    draft.sizes = np.bincount(polygons.face_of[distinct], minlength=len(polygons))
    sound, own = draft.sizes >= 3, np.arange(len(polygons))
    twin = own.copy()
    for faces, rows in _polygons(draft).by_size() if sound.any() else ():
        if rows.shape[1] >= 3:
            rows = np.sort(rows, axis=1)
            sound[faces] = np.diff(rows, axis=1).all(axis=1)
            if not exact:
                whole = np.ascontiguousarray(rows).view(f"V{rows[0].nbytes}").ravel()
                twin[faces] = faces[_first_alike(whole)]
    draft.skipped["degenerate faces"] += (~sound).sum()
    draft.skipped["duplicate faces"] += (sound & (twin != own)).sum()
    _keep_faces(draft, sound & (twin == own), twin)


def _network(draft: Draft, kept: Mask, node_of: Indices) -> Network:
    draft.lines, draft.corners = node_of[draft.lines], node_of[draft.corners]
    polygons = _polygons(draft)
    edges, member_of_side = _members(draft, polygons.sides())
    added = len(edges) - len(draft.lines)
    member_groups = dict(draft.line_groups)
    node_groups = _renumbered(draft.point_groups, node_of)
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
    draft.skipped["points that are on no node"] += (marks < 0).sum()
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
        member_data={
            name: np.concatenate([rows, np.full(added, np.nan)])
            for name, rows in draft.line_data.items()
        },
    )


def _join(groups: dict[str, Indices], name: str, rows: Indices) -> None:
    groups[name] = np.union1d(groups.get(name, rows), rows)


def _members(draft: Draft, sides: Indices) -> tuple[Indices, Indices]:
    """Return the lines followed by the other sides, and the member along each side or -1."""
    pairs, count = np.concatenate([draft.lines, sides]), len(draft.lines)
    twin = _first_alike(pair_keys(pairs))
    keep = (twin == np.arange(len(pairs))) & draft.sides_are_members
    keep[:count] = True
    return pairs[keep], _numbers(keep, twin)[count:]


def _node_data(draft: Draft, kept: Mask, node_of: Indices) -> dict[str, Any]:
    data: dict[str, Floats] = {name: rows[kept] for name, rows in draft.point_data.items()}
    if "loads" in data:
        absorbed = ~kept & (node_of >= 0)
        np.add.at(data["loads"], node_of[absorbed], draft.point_data["loads"][absorbed])
    return data


def _note_oddities(draft: Draft, network: Network, exact: bool) -> None:
    lone = np.flatnonzero(~_mask(len(network.nodes), network.edges))
    if lone.size:
        draft.notes.append(f"No member meets {network.name_nodes(lone)}.")
    if (unset := np.flatnonzero(np.isnan(network.member_data.get("q", [])))).size:
        draft.notes.append(f"The file gives no q for {network.name_members(unset)}.")
    if exact:
        twin = _first_alike(pair_keys(network.edges))
        if (double := np.flatnonzero(twin != np.arange(len(twin)))).size:
            draft.notes.append(
                f"Kept {network.name_members(double)}, though another member joins the same "
                "nodes. Give a weld distance to drop duplicates."
            )
        return
    typical = float(np.median(network.lengths)) if len(network.edges) else 0.0
    gaps = nearest_gaps(network.nodes, _NEAR_MISS * typical)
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
