"""Polygon faces as flat arrays, so that mixed meshes need no Python loop. Internal."""

from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from gridform.errors import InputError
from gridform.model.arrays import Indices, as_indices, frozen


@dataclass(frozen=True, eq=False)
class Polygons:
    """Face f has the nodes ``corners[starts[f]:starts[f + 1]]``."""

    corners: Indices
    starts: Indices

    @classmethod
    def parse(cls, faces: Any, node_count: int) -> "Polygons":
        """Check faces given as an (f, k) array or as lists of any lengths."""
        if isinstance(faces, Polygons):
            return cls(as_indices(faces.corners, node_count, "face corners"), faces.starts)
        if faces is None:
            return cls(frozen(np.zeros(0, np.intp)), frozen(np.zeros(1, np.intp)))
        if isinstance(faces, np.ndarray) and faces.ndim == 2:
            sizes, flat = np.full(len(faces), faces.shape[1]), faces.ravel()
        else:
            try:
                sizes = np.fromiter(map(len, faces), np.intp)
                flat = np.array(list(chain.from_iterable(faces)))
            except (TypeError, ValueError):
                raise InputError("faces must be a list of lists of node indices.") from None
        if (sizes < 3).any():
            raise InputError(f"Face {np.argmax(sizes < 3)} has fewer than three nodes.")
        starts = frozen(np.concatenate([[0], np.cumsum(sizes)]).astype(np.intp))
        if flat.ndim != 1:
            raise InputError("faces must be a list of lists of node indices.")
        if flat.dtype.kind in "iuf" and (outside := (flat < 0) | (flat >= node_count)).any():
            corner = np.argmax(outside)
            raise InputError(
                f"Face {np.searchsorted(starts, corner, 'right') - 1} refers to node "
                f"{flat[corner]}, which is out of range: there are {node_count} nodes, and "
                "indices start at 0."
            )
        polygons = cls(as_indices(flat, node_count, "faces"), starts)
        polygons._refuse_repeats()
        return polygons

    def _refuse_repeats(self) -> None:
        for faces, rows in self.by_size():
            if rows.shape[1] <= 4:
                first, second = np.triu_indices(rows.shape[1], 1)
                repeats = rows.T[first] == rows.T[second]
            else:
                repeats = np.diff(np.sort(rows, axis=1), axis=1).T == 0
            if repeats.any():
                raise InputError(f"Face {faces[repeats.any(axis=0)][0]} uses a node twice.")

    def __len__(self) -> int:
        return len(self.starts) - 1

    @cached_property
    def sizes(self) -> Indices:
        """The number of corners of each face."""
        return np.diff(self.starts)

    @cached_property
    def face_of(self) -> Indices:
        """The face that each corner belongs to."""
        return np.repeat(np.arange(len(self)), self.sizes)

    @cached_property
    def following(self) -> Indices:
        """The next corner round the same face, as a position in ``corners``."""
        following = np.arange(1, len(self.corners) + 1)
        following[self.starts[1:] - 1] = self.starts[:-1]
        return following

    @cached_property
    def preceding(self) -> Indices:
        """The previous corner round the same face, as a position in ``corners``."""
        preceding = np.arange(-1, len(self.corners) - 1)
        preceding[self.starts[:-1]] = self.starts[1:] - 1
        return preceding

    @cached_property
    def rows(self) -> Indices | tuple[Indices, ...]:
        """An (f, k) array if all faces have k corners, else one array per face."""
        if not len(self):
            return self.corners.reshape(0, 4)
        if self.sizes.min() == self.sizes.max():
            return self.corners.reshape(len(self), -1)
        return tuple(np.split(self.corners, self.starts[1:-1]))

    def of_size(self, size: int) -> tuple[Indices, Indices]:
        """Return the faces with ``size`` corners: their indices, and their nodes (f, size)."""
        faces = np.flatnonzero(self.sizes == size)
        if len(faces) == len(self):
            return faces, self.corners.reshape(-1, size)
        return faces, self.corners[self.starts[faces, None] + np.arange(size)]

    def by_size(self) -> list[tuple[Indices, Indices]]:
        """Return ``of_size`` for every size present."""
        return [self.of_size(int(size)) for size in np.flatnonzero(np.bincount(self.sizes))]

    def sides(self) -> Indices:
        """Return the side that leaves each corner, as node pairs."""
        return np.column_stack([self.corners, self.corners[self.following]])

    def triangles(self) -> tuple[Indices, Indices]:
        """Fan each face from its first corner; return the triangles and the face of each."""
        first = self.starts[self.face_of]
        middle = np.flatnonzero((first != np.arange(len(first))) & (first != self.following))
        corners = np.column_stack([first[middle], middle, middle + 1])
        return self.corners[corners], self.face_of[middle]

    def edges_and_boundary(self) -> tuple[Indices, Indices]:
        """Return the distinct sides in the order met, and the nodes on sides of one face only."""
        sides = self.sides()
        _, first, uses = np.unique(pair_keys(sides), return_index=True, return_counts=True)
        return sides[np.sort(first)], np.unique(sides[first[uses == 1]])


def triangle_sides(triangles: Indices) -> Indices:
    """Return the three sides of each triangle in turn, as node pairs."""
    return triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)


def pair_keys(pairs: Indices) -> Indices:
    """Return one integer for each unordered pair of nodes."""
    first, second = pairs.T.astype(np.int64)
    return np.minimum(first, second) << 32 | np.maximum(first, second)
