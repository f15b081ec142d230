"""Put a node into each line or side of a face that another line ends on, runs along or crosses."""

import numpy as np

from gridform.errors import InputError
from gridform.geometry.touching import crossing_segments, points_on_segments, repeats
from gridform.geometry.weld import weld_points
from gridform.io.readers.draft import MOST_PAIRS, TOO_MANY_CROSSINGS, Draft, Options
from gridform.io.readers.notes import option, several, spots
from gridform.model.arrays import Floats, Indices, Mask, row_norms, unit_rows
from gridform.model.faces import pair_keys

# Looking for crossings only to mention them must not hold up a large drawing.
_MOST_LINES_NOTED, _MOST_PAIRS_NOTED = 20_000, 500_000


def join_lines(draft: Draft, reach: float, options: Options) -> bool:
    """Split lines and sides as the options ask, say so, and return whether any was split."""
    sides = draft.polygons.sides()
    _, first, uses = np.unique(pair_keys(sides), return_index=True, return_counts=True)
    shown = ~np.isin(pair_keys(sides[first]), pair_keys(draft.unseen_sides))
    shown &= ~np.isin(pair_keys(sides[first]), pair_keys(draft.lines))
    outer = np.concatenate([draft.lines, sides[first[shown & (uses == 1)]]])
    pairs = np.concatenate([outer, sides[first[shown & (uses > 1)]]])
    # Within a sound mesh nothing ends on a side, so only lines and points are tried against those.
    drawn = _distinct(draft, draft.lines, draft.marks, draft.tagged)
    tried = _distinct(draft, drawn, pairs if len(draft.lines) else outer)
    found = _hits(draft, outer, tried, reach), _hits(draft, pairs[len(outer) :], drawn, reach)
    rows = np.append(found[0][0], found[1][0] + len(outer))
    nodes, shares = np.append(found[0][1], found[1][1]), np.append(found[0][2], found[1][2])
    along = _runs_along(draft.points, pairs, rows, nodes, reach)
    _report(draft, nodes, along, options)
    wanted = np.where(along, bool(options.merge_overlaps), bool(options.join_ends))
    if wanted.any():
        _split(draft, pairs[rows[wanted]], nodes[wanted], shares[wanted])
    return bool(wanted.any())


def join_crossings(draft: Draft, reach: float, wanted: bool) -> bool:
    """Give lines that cross a common node, or only mention them. Return whether any was split."""
    if not wanted and len(draft.lines) > _MOST_LINES_NOTED:
        return False
    ends = draft.points[draft.lines]
    most = MOST_PAIRS if wanted else _MOST_PAIRS_NOTED
    if (found := crossing_segments(ends[:, 0], ends[:, 1], reach, most)) is None:
        if wanted:
            raise InputError(TOO_MANY_CROSSINGS)
        return False
    rows, shares = found
    vectors = ends[rows, 1] - ends[rows, 0]
    inner = (np.minimum(shares, 1 - shares) * row_norms(vectors) > reach).all(axis=1)
    inner &= (draft.lines[rows[:, 0], :, None] != draft.lines[rows[:, 1], None]).all(axis=(1, 2))
    if not inner.any():
        return False
    points = (ends[rows, 0] + shares[..., None] * vectors)[inner].mean(axis=1)
    leaders, number = np.unique(weld_points(points, reach), return_inverse=True)
    where = f"{several(len(leaders), 'place')}: {spots(points[leaders], draft.size)}"
    if not wanted:
        draft.notes.append(
            f"Lines cross without a node at {where}. "
            f"To join them, give {option('join_crossings', True)}."
        )
        return False
    draft.notes.append(f"Joined lines that cross, at {where}.")
    nodes = np.repeat(draft.add_points(points[leaders])[number], 2)
    _split(draft, draft.lines[rows[inner].ravel()], nodes, shares[inner].ravel())
    return True


def _distinct(draft: Draft, *indices: Indices) -> Indices:
    every = np.concatenate([each.ravel() for each in indices])
    return np.flatnonzero(np.bincount(every, minlength=len(draft.points)))


def _hits(
    draft: Draft, pairs: Indices, among: Indices, reach: float
) -> tuple[Indices, Indices, Floats]:
    points = draft.points
    rows, found, shares = points_on_segments(
        points[among], points[pairs[:, 0]], points[pairs[:, 1]], reach
    )
    inner = (among[found, None] != pairs[rows]).all(axis=1) & (shares > 0) & (shares < 1)
    return rows[inner], among[found[inner]], shares[inner]


def _runs_along(
    points: Floats, pairs: Indices, rows: Indices, nodes: Indices, reach: float
) -> Mask:
    """Mark the nodes from which a line leaves along the one that they lie on."""
    if not len(rows):
        return np.zeros(0, bool)
    order = np.argsort(pairs.ravel(), kind="stable")
    degree = np.bincount(pairs.ravel(), minlength=len(points))
    hit, step = repeats(degree[nodes])
    far = pairs[:, ::-1].ravel()[order[(np.cumsum(degree) - degree)[nodes[hit]] + step]]
    leaving = points[far] - points[nodes[hit]]
    host = np.diff(points[pairs[rows[hit]]], axis=1)[:, 0]
    sine = row_norms(np.cross(unit_rows(leaving), unit_rows(host)))
    parallel = sine * np.minimum(row_norms(leaving), row_norms(host)) <= 2 * reach
    return np.bincount(hit[parallel & (sine < 0.1)], minlength=len(rows)) > 0


def _report(draft: Draft, nodes: Indices, along: Mask, options: Options) -> None:
    if (ending := np.unique(nodes[~along])).size and not options.outline:
        where = f"{several(len(ending), 'place')}: {spots(draft.points[ending], draft.size)}"
        draft.notes.append(
            f"Joined lines to what ends on them, at {where}. "
            f"To keep them apart, give {option('join_ends', False)}."
            if options.join_ends
            else f"Lines are not joined to what ends on them, at {where}."
        )
    if (lapping := np.unique(nodes[along])).size:
        where = spots(draft.points[lapping], draft.size)
        draft.notes.append(
            f"Merged lines that overlap, at {where}. "
            f"To keep each, give {option('merge_overlaps', False)}."
            if options.merge_overlaps
            else f"Lines overlap at {where}, and each is a member."
        )


def _split(draft: Draft, hosts: Indices, nodes: Indices, shares: Floats) -> None:
    """Put nodes into every line and side that joins the two points of their ``hosts``."""
    keys = pair_keys(hosts)
    once = np.unique(np.column_stack([keys, nodes]), axis=0, return_index=True)[1]
    upward = np.where(hosts[:, 0] < hosts[:, 1], shares, 1 - shares)
    order = once[np.lexsort([upward[once], keys[once]])]
    keys, nodes = keys[order], nodes[order]

    def starts_of_pieces(pairs: Indices) -> tuple[Indices, Indices]:
        low, high = (np.searchsorted(keys, pair_keys(pairs), side) for side in ("left", "right"))
        owner, step = repeats(high - low + 1)
        rising = pairs[owner, 0] < pairs[owner, 1]
        place = np.where(rising, low[owner] + step - 1, high[owner] - step).clip(0, len(keys) - 1)
        return np.where(step, nodes[place], pairs[owner, 0]), owner

    starts, owner = starts_of_pieces(draft.lines)
    ends = np.where(np.diff(owner, append=-1) == 0, np.roll(starts, -1), draft.lines[owner, 1])
    draft.split_lines(np.column_stack([starts, ends]), owner)
    polygons = draft.polygons
    draft.corners, owner = starts_of_pieces(polygons.sides())
    draft.sizes = np.bincount(polygons.face_of[owner], minlength=len(polygons))
