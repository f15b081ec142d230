"""Read an outline, with its holes, inner lines and points, from a drawing."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from gridform.errors import InputError
from gridform.geometry.meshing.edges import Polyline, spot
from gridform.geometry.meshing.runs import KINK, turns
from gridform.geometry.weld import weld_points
from gridform.io.readers.assemble import join
from gridform.io.readers.dividing import flatten_curves
from gridform.io.readers.draft import Draft, Options
from gridform.io.readers.notes import skipped_note
from gridform.io.reading import as_names, read_draft
from gridform.linalg.graphs import connected_parts
from gridform.model.arrays import Floats, Indices, Mask, row_norms
from gridform.model.faces import Polygons, pair_keys


def read_outline(
    path: Path,
    weld: float | None = None,
    up: str = "z",
    scale: float = 1.0,
    only: str | Sequence[str] | None = None,
    *,
    objects: str | Sequence[str] | None = None,
    hidden: bool = False,
    merge_overlaps: bool = True,
    notes: list[str] | None = None,
) -> dict[str, Any]:
    """Return ``points``, ``holes``, ``lines`` and ``inner_points`` for ``mesh_outline``.

    The widest loop is the outline. Faces count by their open edges, so a mesh can be meshed anew.
    What was left out or merged is added to ``notes``.
    """
    options = Options(
        only=as_names(only, "only"),
        objects=as_names(objects, "objects"),
        hidden=hidden,
        scale=scale,
        merge_overlaps=merge_overlaps,
        outline=True,
    )
    draft = read_draft(path, options, up.lower())
    try:
        if draft.curves:
            flatten_curves(draft)
        points, pairs, same = _welded(draft, weld, options)
        inner = _ridges(points, pairs)
        chains = _chains(points, pairs[~inner]) + _split_at_junctions(pairs, inner)
        loops = [points[chain[:-1]] for chain in chains if chain[0] == chain[-1]]
        lines = [points[chain] for chain in chains if chain[0] != chain[-1]]
        if not loops:
            gap = f": a line ends at {spot(lines[0][-1])}. Close the gap, or give a larger weld"
            raise InputError(f"there is no closed outline{gap if lines else ''}.")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if notes is not None:
        notes += draft.notes + skipped_note(draft.skipped)
    outline = loops.pop(int(np.argmax([row_norms(np.ptp(loop, axis=0)) for loop in loops])))
    return {
        "points": _edges(outline),
        "holes": [_edges(loop) for loop in loops],
        "lines": [Polyline(line) for line in lines],
        "inner_points": [] if draft.connected else list(points[np.unique(same[draft.marks])]),
    }


def _welded(draft: Draft, weld: float | None, options: Options) -> tuple[Floats, Indices, Indices]:
    """Return the points, the distinct lines between them, and the point that each has become."""
    if not len(draft.lines) and not len(draft.sizes):
        raise InputError(" ".join(["there are no lines, curves or faces.", *draft.notes]))
    drawn = draft.points[np.append(draft.lines, draft.corners)]
    size = float(row_norms(np.ptp(drawn, axis=0)))
    weld = 1e-6 * size if weld is None else weld
    same = weld_points(draft.points, weld)
    pairs = same[draft.lines]
    if len(draft.sizes):
        sides = Polygons(same[draft.corners], np.append(0, np.cumsum(draft.sizes))).sides()
        _, first, uses = np.unique(pair_keys(sides), return_index=True, return_counts=True)
        pairs = pairs[~np.isin(pair_keys(pairs), pair_keys(sides))]
        pairs = np.concatenate([sides[np.sort(first[uses == 1])], pairs])
    pairs = pairs[np.sort(np.unique(pair_keys(pairs), return_index=True)[1])]
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    # The program's tolerance may exceed a curve's fine chords, so it closes only the gaps.
    tips = np.flatnonzero(np.bincount(pairs.ravel()) == 1)
    if len(tips) and (gap := min(draft.tolerance, 1e-3 * size)) > weld:
        closed = np.arange(len(same))
        closed[tips] = tips[weld_points(draft.points[tips], gap)]
        pairs, same = closed[pairs], closed[same]
    bare = Draft(draft.files, draft.points, pairs[pairs[:, 0] != pairs[:, 1]], notes=draft.notes)
    join(bare, weld, options)
    return draft.points, bare.lines, same


def _ridges(points: Floats, pairs: Indices) -> Mask:
    """Mark the lines that branch off a loop into it, unless they close loops of their own."""
    import shapely

    inner = np.zeros(len(pairs), dtype=bool)
    parts = connected_parts(len(points), *pairs.T)[1]
    axes = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2]
    for part in np.unique(parts[np.bincount(pairs.ravel(), minlength=len(points)) > 2]):
        rows = np.flatnonzero(parts[pairs[:, 0]] == part)
        # As for meshing, the plan comes first.
        views = [
            shapely.linestrings(each[pairs[rows]]) for each in (points[:, :2], points @ axes[:2].T)
        ]
        regions = [shapely.union_all(shapely.get_parts(shapely.polygonize(each))) for each in views]
        view = int(regions[0].area < 0.5 * regions[1].area)
        if regions[view].area:
            inner[rows] = ~shapely.covers(regions[view].boundary, views[view])
    count = connected_parts(len(points), *pairs[inner].T)[0]
    return inner & (count + inner.sum() == len(points))


def _split_at_junctions(pairs: Indices, inner: Mask) -> list[list[int]]:
    """Follow the inner lines, each from one junction or loose end to the next."""
    meeting, left = np.bincount(pairs.ravel()), pairs[inner].tolist()
    chains = []
    while left:
        chain = left.pop(0)
        for _ in range(2):
            while meeting[chain[-1]] == 2:
                step = left.pop(next(k for k, pair in enumerate(left) if chain[-1] in pair))
                chain.append(sum(step) - chain[-1])
            chain.reverse()
        chains.append(chain)
    return chains


def _chains(points: Floats, pairs: Indices) -> list[list[int]]:
    """Follow the lines end to end, as first drawn. A loop ends on its first point."""
    meeting = np.bincount(pairs.ravel(), minlength=len(points))
    if (meeting > 2).any():
        raise InputError(
            f"{meeting.max()} lines meet at {spot(points[meeting.argmax()])}, so the outline is "
            "not clear. Choose its layers with only, and give the other lines as lines."
        )
    neighbours: dict[int, list[int]] = {}
    for a, b in pairs.tolist():
        neighbours.setdefault(a, []).append(b)
        neighbours.setdefault(b, []).append(a)
    starts = np.append(np.flatnonzero(meeting == 1), pairs[:, 0])
    parts = connected_parts(len(points), *pairs.T)[1][starts]
    chains = []
    for start in starts[np.sort(np.unique(parts, return_index=True)[1])].tolist():
        chain = [start, neighbours[start][0]]
        while chain[-1] != start and len(around := neighbours[chain[-1]]) == 2:
            chain.append(around[around[0] == chain[-2]])
        chains.append(chain)
    return chains


def _edges(loop: Floats) -> list[Polyline]:
    """Cut a loop into edges at its sharp corners."""
    corners = np.flatnonzero(turns(np.concatenate([loop[-1:], loop, loop[:1]])) > KINK)
    if len(corners) < 2:
        return [Polyline(loop, closed=True)]
    twice = np.concatenate([loop, loop])
    cuts = pairwise([*corners, corners[0] + len(loop)])
    return [Polyline(_straightened(twice[a : b + 1])) for a, b in cuts]


def _straightened(points: Floats) -> Floats:
    """Leave out the points at which a line does not turn, such as an old mesh's nodes."""
    return points[np.concatenate([[True], turns(points) > 1e-6, [True]])]
