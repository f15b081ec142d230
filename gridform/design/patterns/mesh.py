"""The triangles of a cloth, divided where seams cross them.

Side ``3 t + k`` runs from corner k of triangle t to the next corner. A triangle is only ever
divided within its own plane, so the surface stays the same.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from gridform.linalg.graphs import connected_parts
from gridform.model.arrays import Floats, Indices, Mask, row_dots, row_norms
from gridform.model.faces import triangle_sides
from gridform.model.network import Network
from gridform.model.triangulation import doubled_areas
from gridform.model.units import coordinates

# A seam this near to a node, as a share of the usual side, goes through it.
_SNAP = 1e-3


def following(sides: Any) -> Any:
    """Return the next side of the same triangle."""
    return sides - sides % 3 + (sides + 1) % 3


def keys_of(pairs: Indices) -> Indices:
    """Return one number for each pair of nodes, whichever comes first."""
    first, second = pairs[:, 0].astype(np.int64), pairs[:, 1].astype(np.int64)
    return np.minimum(first, second) << 32 | np.maximum(first, second)


@dataclass(frozen=True, eq=False)
class SeamMesh:
    """Triangles that are wound alike, and the seams along their sides.

    Attributes:
        parents: The cloth's triangle that each lies in, ascending.
        sources: The same for the mesh on which ``restarted`` was last called.
        origins: For each side, that of the undivided mesh which it lies on, or -1, (t, 3).
        seams: For each side, the number of its seam, or -1, (t, 3). The structure's own are 0.
        snap: The distance within which points count as one.
    """

    network: Network
    points: Floats
    triangles: Indices
    parents: Indices
    sources: Indices
    origins: Indices
    seams: Indices
    snap: float

    @classmethod
    def of(cls, network: Network, triangles: Indices) -> "SeamMesh":
        """Return the mesh with no seams."""
        rows, corners = np.arange(len(triangles)), network.nodes[triangles]
        lengths = row_norms(corners - np.roll(corners, 1, axis=1))
        snap = min(_SNAP * float(np.median(lengths)), 0.05 * float(lengths.min()))
        sides = np.arange(triangles.size).reshape(-1, 3)
        return cls(network, network.nodes, triangles, rows, rows, sides, 0 * sides - 1, snap)

    def restarted(self) -> "SeamMesh":
        """Return the mesh as its own source."""
        return replace(self, sources=np.arange(len(self.triangles)))

    @cached_property
    def ends(self) -> Indices:
        """The two nodes of each side."""
        return triangle_sides(self.triangles)

    @cached_property
    def keys(self) -> Indices:
        """The key of each side."""
        return keys_of(self.ends)

    @cached_property
    def lengths(self) -> Floats:
        """The length of each side."""
        return row_norms(self.points[self.ends[:, 1]] - self.points[self.ends[:, 0]])

    @cached_property
    def areas(self) -> Floats:
        """The area of each triangle."""
        return row_norms(doubled_areas(self.points[self.triangles])) / 2

    @cached_property
    def _sharing(self) -> tuple[Indices, Indices]:
        order = np.argsort(self.keys, kind="stable")
        starts = np.flatnonzero(np.diff(self.keys[order], prepend=-1))
        counts = np.diff(starts, append=len(order))
        uses, twins = np.empty_like(order), np.full(len(order), -1)
        uses[order] = np.repeat(counts, counts)
        # Both layers of a cushion share the side that cuts off a corner of its rim.
        first = np.concatenate([starts[(counts == 2) | (counts == 4)], starts[counts == 4] + 2])
        one, other = order[first], order[first + 1]
        opposed = self.ends[one, 0] == self.ends[other, 1]
        twins[one[opposed]], twins[other[opposed]] = other[opposed], one[opposed]
        return uses, twins

    @property
    def uses(self) -> Indices:
        """How many triangles have each side."""
        return self._sharing[0]

    @property
    def twins(self) -> Indices:
        """The side that runs against each, or -1."""
        return self._sharing[1]

    @cached_property
    def joined(self) -> Indices:
        """The twins, but -1 at seams too."""
        return np.where(self.seams.ravel() < 0, self.twins, -1)

    @cached_property
    def regions(self) -> Indices:
        """The number of the piece that each triangle is in."""
        inner = np.flatnonzero(self.joined >= 0)
        return connected_parts(len(self.triangles), inner // 3, self.joined[inner] // 3)[1]

    @cached_property
    def opened(self) -> Indices:
        """The triangles with nodes of their own on either side of each seam."""
        inner = np.flatnonzero(self.joined >= 0)
        parts = connected_parts(self.triangles.size, inner, following(self.joined[inner]))[1]
        return parts.reshape(-1, 3).astype(np.intp)

    def marked(self, pairs: Indices, seam: int, within: Mask | None = None) -> "SeamMesh":
        """Put a seam on the sides between these pairs of nodes, where there is none yet."""
        chosen = np.isin(self.keys, keys_of(pairs)) & (self.joined >= 0)
        if within is not None:
            chosen &= np.repeat(within, 3)
        seams = self.seams.ravel().copy()
        seams[chosen] = seams[self.joined[chosen]] = seam
        return self.with_seams(seams)

    def with_seams(self, seams: Indices) -> "SeamMesh":
        """Return the same triangles with other seams."""
        mesh = replace(self, seams=seams.reshape(-1, 3))
        kept = ("ends", "keys", "lengths", "areas", "_sharing")
        vars(mesh).update({name: vars(self)[name] for name in kept if name in vars(self)})
        return mesh

    def split(self, sides: Indices, shares: Floats) -> tuple["SeamMesh", Indices]:
        """Return the mesh with a node at a share of the way along some sides, and those nodes.

        Two such nodes on one triangle are joined by a side.
        """
        ends = self.ends[sides]
        nodes = np.where(shares < 0.5, ends[:, 0], ends[:, 1])
        new = np.flatnonzero(np.minimum(shares, 1 - shares) * self.lengths[sides] > self.snap)
        if not new.size:
            return self, nodes
        keys, first, inverse = np.unique(self.keys[sides[new]], True, True)
        nodes[new] = len(self.points) + inverse
        start, end = self.points[ends[new[first]].T]
        added = start + shares[new[first], None] * (end - start)
        mesh = replace(self, points=np.vstack([self.points, added]))
        vars(mesh).update(ends=self.ends, keys=self.keys)
        while (hit := np.flatnonzero(np.isin(mesh.keys, keys))).size:
            # The longest side first leaves the better triangles.
            lengths = row_norms(np.diff(mesh.points[mesh.ends[hit]], axis=1)[:, 0])
            hit = hit[np.argsort(-lengths, kind="stable")]
            hit = hit[np.unique(hit // 3, return_index=True)[1]]
            middles = len(self.points) + np.searchsorted(keys, mesh.keys[hit])
            mesh = mesh._divided(hit, middles, [[0, 3, 2], [3, 1, 2]], [[0, 3, 2], [0, 1, 3]])
        return mesh, nodes

    def pierced(self, triangle: int, point: Floats) -> tuple["SeamMesh", int]:
        """Return the mesh with a node at a point of a triangle, and that node."""
        sides = 3 * triangle + np.arange(3)
        shares, gaps = self.nearest_on(sides, point)
        if gaps.min() <= self.snap:
            mesh, nodes = self.split(sides[[gaps.argmin()]], shares[[gaps.argmin()]])
            return mesh, int(nodes[0])
        mesh, node = replace(self, points=np.vstack([self.points, point])), len(self.points)
        corners, kept = [[0, 1, 3], [1, 2, 3], [2, 0, 3]], [[0, 3, 3], [1, 3, 3], [2, 3, 3]]
        return mesh._divided(sides[:1], np.array([node]), corners, kept), node

    def nearest_on(self, sides: Indices, point: Floats) -> tuple[Floats, Floats]:
        """Return the share along each side that is nearest to a point, and how far that is.

        A point with two coordinates is one in plan.
        """
        start, end = self.points[self.ends[sides].T][..., : len(point)]
        along = end - start
        shares = row_dots(point - start, along) / np.maximum(row_dots(along, along), 1e-300)
        shares = shares.clip(0, 1)
        return shares, row_norms(start + shares[:, None] * along - point)

    def place(self, where: Any) -> str:
        """Write a node, or a point, for a message."""
        known = np.ndim(where) == 0
        point = self.points[where] if known else np.asarray(where)
        text = coordinates(point, self.network.size)
        if known and where < len(self.network.nodes):
            return f"{self.network.name_nodes(where)} at {text}"
        return f"{text}, near {self.network.name_nodes(self.nearest_node(point))}"

    def nearest_node(self, point: Floats) -> int:
        """Return the cloth's own node that is nearest to a point."""
        nodes = np.unique(self.triangles[self.triangles < len(self.network.nodes)])
        return int(nodes[row_norms(self.points[nodes, : len(point)] - point).argmin()])

    def _divided(self, sides: Indices, nodes: Indices, corners: Any, kept: Any) -> "SeamMesh":
        """Replace triangles by parts, whose corners and sides count from the given side.

        The number 3 stands for the new node, and for a new side.
        """
        rows, turned = sides // 3, (sides[:, None] + np.arange(3)) % 3
        copies = np.ones(len(self.triangles), np.intp)
        copies[rows] = len(corners)
        old = np.repeat(np.arange(len(copies)), copies)
        places = (np.cumsum(copies) - copies)[rows, None] + np.arange(len(corners))
        changes: dict[str, Any] = {"parents": self.parents[old], "sources": self.sources[old]}
        for name, fourth, order in (
            ("triangles", nodes, corners),
            ("origins", 0 * nodes - 1, kept),
            ("seams", 0 * nodes - 1, kept),
        ):
            values = getattr(self, name)
            changes[name] = values.take(old, axis=0)
            changes[name][places] = np.column_stack([values[rows[:, None], turned], fourth])[
                :, order
            ]
        return replace(self, **changes)
