"""The faces between members that are drawn in a plane."""

import numpy as np

from gridform.geometry.meshing.planar import as_polygons, cross, triangulate
from gridform.geometry.meshing.trimming import look_up
from gridform.linalg.graphs import connected_parts
from gridform.model.arrays import Floats, Indices
from gridform.model.faces import Polygons, pair_keys, triangle_sides

_MOST_SIDES = 7
# The least share of a face in any triangle of its fan: to be a face at all, and to be as good
# as any other fan.
_SOUND_FAN, _GOOD_FAN = 0.02, 0.25


def cells(flat: Floats, rim: Indices, inner: Indices, squares: Indices) -> Polygons:
    """Return the faces, of which the ``squares`` are known already.

    Areas and curvature fan a face from its first corner, so that corner must see all of it; a
    face with no such corner is left in triangles.
    """
    rim, inner = _around(squares, rim, inner, len(flat))
    used = np.ones(len(flat), bool)
    used[squares] = False
    used[rim] = True
    number = np.cumsum(used) - 1
    triangles = np.flatnonzero(used)[triangulate(flat[used], number[rim], number[inner])]
    sides = triangle_sides(triangles)
    keys = pair_keys(sides)
    members = pair_keys(np.concatenate([rim, inner]))
    drawn = look_up(members, np.zeros(len(members), np.intp), keys) == 0
    hidden = np.flatnonzero(~drawn)
    twins = hidden[np.argsort(keys[hidden], kind="stable")].reshape(-1, 2) // 3
    count, cell_of = connected_parts(len(triangles), *twins.T)
    owners, sides = np.repeat(cell_of, 3)[drawn].astype(np.int64), sides[drawn]
    starts, ends = (owners << 32 | sides[:, end] for end in (0, 1))
    following = look_up(starts, np.arange(len(sides)), ends)
    sizes = np.bincount(owners, minlength=count)
    simple = sizes == np.bincount(cell_of) + 2
    simple[owners[np.bincount(following, minlength=len(sides)) != 1]] = False
    first = np.zeros(count, np.intp)
    first[owners] = np.arange(len(sides))

    blocks, whole = [squares], np.zeros(count, bool)
    for size in range(4, _MOST_SIDES + 1):
        chosen = np.flatnonzero(simple & (sizes == size))
        walk = [first[chosen]]
        for _ in range(size - 1):
            walk.append(following[walk[-1]])
        faces, share = _best_fans(flat, sides[np.column_stack(walk), 0])
        whole[chosen] = share > _SOUND_FAN
        blocks.append(faces[share > _SOUND_FAN])
    return as_polygons(*blocks, triangles[~whole[cell_of]])


def _around(squares: Indices, rim: Indices, inner: Indices, count: int) -> tuple[Indices, Indices]:
    """Return the rim and the inner members of what is left without the squares."""
    buried = np.bincount(squares.ravel(), minlength=count) == 4
    inner = inner[~(buried[inner[:, 0]] | buried[inner[:, 1]])]
    sides = as_polygons(squares[~buried[squares].all(axis=1)]).sides()
    keys, uses = np.unique(pair_keys(sides), return_counts=True)
    beside = look_up(keys, uses, pair_keys(inner))
    return np.concatenate([rim, inner[beside == 1]]), inner[beside < 0]


def _best_fans(flat: Floats, faces: Indices) -> tuple[Indices, Floats]:
    """Start each face at its best corner; among equals the lowest, so that braces are parallel."""
    size, corners = faces.shape[1], flat[faces]
    shares = np.empty(faces.shape)
    for start in range(size):
        arms = np.roll(corners, -start, axis=1)[:, 1:] - corners[:, start, None]
        areas = cross(arms[:, :-1], arms[:, 1:])
        shares[:, start] = np.minimum(areas.min(axis=1) / areas.sum(axis=1), _GOOD_FAN)
    best = shares.max(axis=1)
    start = np.where(shares == best[:, None], corners.sum(axis=2), np.inf).argmin(axis=1)
    return np.take_along_axis(faces, (start[:, None] + np.arange(size)) % size, axis=1), best
