"""Where the vault's nodes, members and supports are. Ribs, faces and stations count from 0 here."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridform.model.arrays import Floats, Indices, row_dots, unit_rows
from gridform.model.network import Network
from gridform.model.rollers import Roller


@dataclass(frozen=True)
class Layout:
    """The geometry of a vault of m faces and n panels. Angles are in radians.

    Face f lies between ribs f and f + 1. Its top rib is the one nearer the crown.
    """

    m: int
    n: int
    beta: float
    phi: float
    length: float
    sliding: bool
    normal_edges: bool

    @property
    def crown(self) -> int:
        """The rib at the top."""
        return self.m // 2

    @property
    def radius(self) -> float:
        """The radius of the circle through the ribs."""
        return float(self.length * np.tan(self.phi) / (2 * np.sin(self.beta)))

    @cached_property
    def top(self) -> Indices:
        """The top rib of each face."""
        return np.arange(self.m) + (np.arange(self.m) < self.crown)

    @cached_property
    def bottom(self) -> Indices:
        """The bottom rib of each face."""
        return np.arange(self.m) + (np.arange(self.m) >= self.crown)

    @cached_property
    def upper_end(self) -> Indices:
        """The station at which each panel's diagonal meets the top rib: the one nearer a gable."""
        return np.arange(self.n) + (np.arange(self.n) >= self.n // 2)

    @cached_property
    def lower_end(self) -> Indices:
        """The station at which each panel's diagonal meets the bottom rib."""
        return np.arange(self.n) + (np.arange(self.n) < self.n // 2)

    @cached_property
    def profile(self) -> Floats:
        """The position of each rib in the first gable, (m + 1, 3)."""
        angles = (2 * np.arange(self.m + 1) - self.m) * self.beta
        heights = np.cos(angles) - np.cos(self.m * self.beta)
        return self.radius * np.stack([0 * angles, np.sin(angles), heights], axis=1)

    @cached_property
    def slopes(self) -> Floats:
        """The unit vector down each face, (m, 3)."""
        return unit_rows(self.profile[self.bottom] - self.profile[self.top])

    @cached_property
    def edge_holds(self) -> Floats:
        """The direction in which each of the two long edges is held."""
        if self.normal_edges:
            return np.cross(self.slopes[[0, -1]], [1.0, 0.0, 0.0])
        return np.array([[0.0, 0.0, 1.0]] * 2)

    @cached_property
    def splitters(self) -> tuple[Floats, Floats]:
        """Vectors whose product with a load on a face's top or bottom rib is that face's share.

        They are the dual basis of the two directions that meet at a rib, so they also put the
        faces' own movements together again.
        """
        chain = np.concatenate([self.edge_holds[:1], self.slopes, self.edge_holds[1:]])
        normals = np.cross(chain, [1.0, 0.0, 0.0])
        faces = np.arange(self.m)

        def dual(ribs: Indices) -> Floats:
            other = normals[np.where(ribs == faces, faces, faces + 2)]
            return other / row_dots(other, self.slopes)[:, None]

        return dual(self.top), dual(self.bottom)

    def split_members(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """Shape values per member as ribs (m + 1, n), posts (m, n + 1) and diagonals (m, n)."""
        m, n = self.m, self.n
        ribs, posts, diagonals = np.split(values, np.cumsum([(m + 1) * n, m * (n + 1)]))
        return ribs.reshape(m + 1, n), posts.reshape(m, n + 1), diagonals.reshape(m, n)

    @cached_property
    def network(self) -> Network:
        """The net, with the supports that lie along axes. Members are ribs, posts, diagonals."""
        m, n, crown = self.m, self.n, self.crown
        node = np.arange((m + 1) * (n + 1)).reshape(m + 1, n + 1)
        stations = np.outer(np.arange(n + 1) * self.length, [1, 0, 0])
        ends = (
            (node[:, :-1], node[:, 1:]),
            (node[:-1], node[1:]),
            (node[self.top][:, self.upper_end], node[self.bottom][:, self.lower_end]),
        )
        edges = np.concatenate([np.stack(pair, axis=-1).reshape(-1, 2) for pair in ends])
        ribs, posts, diagonals = self.split_members(np.arange(len(edges), dtype=float))
        corners, gables = node[::m, ::n].ravel(), node[:, ::n].ravel()
        fixed = np.zeros((node.size, 3), dtype=bool)
        fixed[corners if self.sliding else gables, 1:] = True
        fixed[node[::m, 1:-1], 2] = not self.normal_edges
        fixed[node[crown, 0], 0] = True
        quads = np.stack([node[:-1, :-1], node[:-1, 1:], node[1:, 1:], node[1:, :-1]], axis=-1)
        return Network(
            (self.profile[:, None] + stations).reshape(-1, 3),
            edges,
            fixed,
            quads.reshape(-1, 4),
            node_ids=node.ravel() + 1,
            member_ids=np.arange(len(edges)) + 1,
            node_groups={
                "crown": node[crown],
                "edges": node[::m, 1:-1].ravel(),
                "gables": gables,
                "corners": corners,
                "midspan": node[:, n // 2],
                "interior": node[1:-1, 1:-1].ravel(),
            },
            member_groups={
                "ribs": ribs.ravel(),
                "posts": posts.ravel(),
                "diagonals": diagonals.ravel(),
                "crown": ribs[crown],
                "edges": ribs[::m].ravel(),
                "gables": posts[:, ::n].ravel(),
            },
        )

    @cached_property
    def rollers(self) -> list[Roller]:
        """The supports that do not lie along axes."""
        rollers = []
        if self.sliding:
            inner = np.arange(1, self.m - 1)
            nodes = self.bottom[inner, None] * (self.n + 1) + [0, self.n]
            rollers.append(Roller(nodes.ravel(), np.repeat(-self.slopes[inner], 2, axis=0)))
        if self.normal_edges:
            normals = np.repeat(self.edge_holds, self.n - 1, axis=0)
            rollers.append(Roller(self.network.node_groups["edges"], normals))
        return rollers
