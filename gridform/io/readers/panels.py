"""The sides of faces that a drawing does not show: they only cut a panel into triangles."""

import numpy as np

from gridform.io.readers.draft import Draft
from gridform.io.readers.notes import option, several
from gridform.linalg.graphs import connected_parts
from gridform.model.arrays import Floats, Indices
from gridform.model.faces import pair_keys

_FLAT = 1e-3


def find_unseen_sides(draft: Draft) -> None:
    """Keep, of the sides marked as not drawn, those that no other face shows either."""
    marked = draft.unseen_sides[draft.unseen_sides[:, 0] != draft.unseen_sides[:, 1]]
    keys, first, hiding = np.unique(pair_keys(marked), return_index=True, return_counts=True)
    sides = np.sort(pair_keys(draft.polygons.sides()))
    uses = np.searchsorted(sides, keys, "right") - np.searchsorted(sides, keys, "left")
    unseen = (hiding == uses) & ~np.isin(keys, pair_keys(draft.lines))
    draft.unseen_sides = marked[first[unseen]]
    if unseen.any():
        draft.notes.append(
            f"Made no member of {several(unseen.sum(), 'hidden side')} of faces. "
            f"To read what is hidden, give {option('hidden', True)}."
        )


def merge_panels(draft: Draft) -> Indices:
    """Unite two faces, or more in one plane, across unseen sides. Return each one's first face.

    That face gets the panel's corners, and the others are for the caller to drop.
    """
    polygons = draft.polygons
    sides, leaders = polygons.sides(), np.arange(len(polygons))
    keys = pair_keys(sides)
    rows = np.flatnonzero(np.isin(keys, pair_keys(draft.unseen_sides)))
    rows = rows[np.argsort(keys[rows], kind="stable")]
    _, first, uses = np.unique(keys[rows], return_index=True, return_counts=True)
    twins = rows[first[uses == 2] + np.arange(2)[:, None]]
    parts = connected_parts(len(polygons), *polygons.face_of[twins])[1]
    outer = np.ones(len(sides), bool)
    outer[twins] = False
    rims: dict[int, list[list[int]]] = {}
    for part, side in zip(
        parts[polygons.face_of[outer]].tolist(), sides[outer].tolist(), strict=True
    ):
        rims.setdefault(part, []).append(side)
    rings = np.split(draft.corners, polygons.starts[1:-1])
    panels = np.split(np.argsort(parts, kind="stable"), np.cumsum(np.bincount(parts))[:-1])
    for part, faces in enumerate(panels):
        if len(faces) < 2 or not (ring := _ring(rims.get(part, []))):
            continue
        if len(faces) == 2 or _is_flat(draft.points[np.concatenate([rings[k] for k in faces])]):
            rings[faces[0]], leaders[faces] = np.array(ring), faces[0]
    draft.corners, draft.sizes = np.concatenate(rings), np.fromiter(map(len, rings), np.intp)
    return leaders


def _ring(sides: list[list[int]]) -> list[int]:
    """Return the one loop that sides make, or nothing."""
    around: dict[int, list[int]] = {}
    for a, b in sides:
        around.setdefault(a, []).append(b)
        around.setdefault(b, []).append(a)
    if len(sides) < 3 or any(len(each) != 2 for each in around.values()):
        return []
    ring = list(sides[0])
    while (ahead := sum(around[ring[-1]]) - ring[-2]) != ring[0]:
        ring.append(ahead)
    return ring if len(ring) == len(sides) else []


def _is_flat(points: Floats) -> bool:
    extents = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    return bool(extents[2] <= _FLAT * extents[0])
