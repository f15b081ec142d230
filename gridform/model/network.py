"""The network: nodes, members, supports and faces."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gridform.errors import InputError
from gridform.model import labels
from gridform.model.arrays import (
    Floats,
    Indices,
    Mask,
    as_floats,
    as_indices,
    as_points,
    frozen,
    listing,
    row_norms,
)
from gridform.model.faces import Polygons, pair_keys
from gridform.model.labels import Selection

_T = TypeVar("_T")


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Network:
    """A frozen net of nodes joined by members.

    Args:
        nodes: Positions, shape (n, 3).
        edges: The two end nodes of each member, shape (m, 2).
        fixed: Supports: node indices, a group's name, an (n,) mask, or an (n, 3) mask by axis.
            The attribute is always the (n, 3) mask.
        faces: Polygons as lists of node indices, for curvature, area loads and export.
        node_ids, member_ids: The user's own numbers or names, used in messages and tables.
        node_groups, member_groups: Named sets, as indices or masks.
        node_data, member_data: Named arrays with a row per node or member, such as the
            ``"loads"`` and ``"q"`` that a file holds. No solver reads them unasked.
    """

    nodes: Floats
    edges: Indices
    fixed: Mask
    node_ids: NDArray[Any]
    member_ids: NDArray[Any]
    node_groups: Mapping[str, Indices]
    member_groups: Mapping[str, Indices]
    node_data: Mapping[str, Floats]
    member_data: Mapping[str, Floats]
    _polygons: Polygons
    _derived: dict[Any, Any] = field(compare=False)

    def __init__(
        self,
        nodes: ArrayLike,
        edges: ArrayLike,
        fixed: Selection | None = None,
        faces: Any = None,
        *,
        node_ids: ArrayLike | None = None,
        member_ids: ArrayLike | None = None,
        node_groups: Mapping[str, Any] | None = None,
        member_groups: Mapping[str, Any] | None = None,
        node_data: Mapping[str, ArrayLike] | None = None,
        member_data: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        own = self.__dict__
        count = len(np.atleast_1d(as_floats(nodes, "nodes")))
        own["node_ids"] = labels.as_ids(node_ids, count, "node")
        own["nodes"] = as_points(nodes, "nodes", self.name_nodes)
        if not count:
            raise InputError("A network needs at least one node.")
        pairs = as_indices(edges, count, "edges")
        if pairs.size and (pairs.ndim != 2 or pairs.shape[1] != 2):
            raise InputError(f"edges must have shape (m, 2), not {pairs.shape}.")
        own["edges"] = pairs = pairs.reshape(-1, 2)
        own["member_ids"] = labels.as_ids(member_ids, len(pairs), "member")
        if (loops := np.flatnonzero(pairs[:, 0] == pairs[:, 1])).size:
            raise InputError(
                f"Zero length in {self.name_members(loops)}: both ends are the same node.",
                members=loops,
            )
        own["node_groups"] = labels.as_groups(node_groups, count, "node")
        own["member_groups"] = labels.as_groups(member_groups, len(pairs), "member")
        own["node_data"] = labels.as_data(node_data, count, "node")
        own["member_data"] = labels.as_data(member_data, len(pairs), "member")
        own["fixed"] = self._support_mask(fixed)
        own["_polygons"] = Polygons.parse(faces, count)
        own["_derived"] = {}

    @classmethod
    def from_grid(cls, points: ArrayLike, fixed: Selection | None = "boundary") -> "Network":
        """Make a quad net from points of shape (nu, nv, 3); node (a, b) has index a·nv + b.

        The members along u come first (group ``"u"``), then those along v (``"v"``). The node
        groups are ``"boundary"`` and ``"corners"``, and the member group ``"boundary"`` runs
        round the edge. The surface normal is x_u × x_v.
        """
        grid = as_floats(points, "points")
        if grid.ndim != 3 or grid.shape[2] != 3 or min(grid.shape[:2]) < 2:
            raise InputError(
                f"points must have shape (nu, nv, 3) with nu and nv at least 2, not {grid.shape}."
            )
        index = np.arange(grid.size // 3).reshape(grid.shape[:2])
        along_u = np.stack([index[:-1], index[1:]], axis=-1)
        along_v = np.stack([index[:, :-1], index[:, 1:]], axis=-1)
        quads = np.stack([index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]], axis=-1)
        u = np.arange(along_u.size // 2).reshape(along_u.shape[:2])
        v = u.size + np.arange(along_v.size // 2).reshape(along_v.shape[:2])
        return cls(
            grid.reshape(-1, 3),
            np.concatenate([along_u.reshape(-1, 2), along_v.reshape(-1, 2)]),
            fixed,
            quads.reshape(-1, 4),
            node_groups={
                "boundary": np.union1d(index[[0, -1]], index[:, [0, -1]]),
                "corners": index[[0, 0, -1, -1], [0, -1, 0, -1]],
            },
            member_groups={
                "u": u.ravel(),
                "v": v.ravel(),
                "boundary": np.union1d(u[:, [0, -1]], v[[0, -1]]),
            },
        )

    @classmethod
    def from_mesh(
        cls, nodes: ArrayLike, faces: Any, fixed: Selection | None = None, **named: Any
    ) -> "Network":
        """Make a net whose members are the sides of the faces.

        The boundary is fixed unless ``fixed`` says otherwise (``[]`` for no supports). Further
        keywords are those of ``Network``.
        """
        points = as_points(nodes, "nodes")
        polygons = Polygons.parse(faces, len(points))
        if not len(polygons):
            raise InputError("A mesh needs at least one face.")
        edges, boundary = polygons.edges_and_boundary()
        return cls(points, edges, boundary if fixed is None else fixed, polygons, **named)

    @property
    def faces(self) -> Indices | tuple[Indices, ...]:
        """The faces: an (f, k) array if all have k nodes, otherwise one array per face."""
        return self._polygons.rows

    @property
    def lengths(self) -> Floats:
        """The length of each member."""
        spans = self.nodes.take(self.edges[:, 1], axis=0)
        spans -= self.nodes.take(self.edges[:, 0], axis=0)
        return row_norms(spans)

    @property
    def size(self) -> float:
        """The diagonal of the bounding box."""
        return float(np.linalg.norm([np.ptp(axis) for axis in self.nodes.T]))

    @property
    def boundary(self) -> Indices:
        """The nodes on the open edge of the faces; without faces, the nodes with one member."""
        if len(self._polygons):
            return self._polygons.edges_and_boundary()[1]
        return np.flatnonzero(np.bincount(self.edges.ravel(), minlength=len(self.nodes)) == 1)

    @property
    def between_supports(self) -> Indices:
        """The members with both ends held along all axes. They load nothing but the supports."""
        held = self.fixed[:, 0] & self.fixed[:, 1] & self.fixed[:, 2]
        return np.flatnonzero(held[self.edges[:, 0]] & held[self.edges[:, 1]])

    def without_members(self, members: Selection) -> "Network":
        """Return the net less some members. The rest keep their ids; nodes and faces all stay."""
        kept = np.ones(len(self.edges), dtype=bool)
        kept[self.select_members(members)] = False
        places = np.cumsum(kept) - 1
        return self.replace(
            edges=self.edges[kept],
            member_ids=self.member_ids[kept],
            member_groups={
                name: places[rows[kept[rows]]] for name, rows in self.member_groups.items()
            },
            member_data={name: rows[kept] for name, rows in self.member_data.items()},
        )

    def only_members(self, members: Selection) -> "Network":
        """Return the net with just these members, as when the rest only divide a membrane."""
        return self.without_members(
            np.setdiff1d(np.arange(len(self.edges)), self.select_members(members))
        )

    def without_nodes(self, nodes: Selection) -> "Network":
        """Return the net less some nodes, and the members and faces that they are in."""
        kept = np.ones(len(self.nodes), dtype=bool)
        kept[self.select_nodes(nodes)] = False
        places, faces = np.cumsum(kept) - 1, self._polygons
        net = self.without_members(~kept[self.edges].all(axis=1))
        whole = np.bincount(faces.face_of, ~kept[faces.corners], len(faces)) == 0
        corners = places[faces.corners[whole[faces.face_of]]]
        return net.replace(
            nodes=self.nodes[kept],
            edges=places[net.edges],
            fixed=self.fixed[kept],
            faces=Polygons(corners, np.append(0, np.cumsum(faces.sizes[whole]))),
            node_ids=self.node_ids[kept],
            node_groups={name: places[rows[kept[rows]]] for name, rows in self.node_groups.items()},
            node_data={name: rows[kept] for name, rows in self.node_data.items()},
        )

    def with_nodes(self, nodes: ArrayLike) -> "Network":
        """Return the same net at new positions. It shares the solvers' symbolic analysis."""
        points = as_points(nodes, "nodes", self.name_nodes)
        if points.shape != self.nodes.shape:
            raise InputError(f"nodes must have shape {self.nodes.shape}, not {points.shape}.")
        return self._at(points)

    def replace(self, **changes: Any) -> "Network":
        """Return a copy with some of the constructor's arguments changed."""
        kept = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return Network(**{**kept, "faces": self._polygons, **changes})

    def braced(self) -> "Network":
        """Add one diagonal per quad, from its first node to its third, after the existing members.

        A quad that has a diagonal already gets none. The new members form the group
        ``"braces"``, their ids follow on from the existing ones, and their data is zero.
        """
        if not len(self._polygons):
            raise InputError("Bracing needs faces, and this network has none.")
        quads = self._polygons.of_size(4)[1]
        present = pair_keys(self.edges)
        crossed = [np.isin(pair_keys(quads[:, ends]), present) for ends in ([0, 2], [1, 3])]
        braces = quads[~(crossed[0] | crossed[1])][:, [0, 2]]
        added = len(self.edges) + np.arange(len(braces))
        return self.replace(
            edges=np.concatenate([self.edges, braces]),
            member_ids=labels.extend_ids(self.member_ids, len(braces), "brace"),
            member_groups={
                **self.member_groups,
                "braces": np.union1d(self.member_groups.get("braces", added), added),
            },
            member_data={
                name: np.concatenate([rows, np.zeros((len(braces), *rows.shape[1:]))])
                for name, rows in self.member_data.items()
            },
        )

    def select_nodes(self, selection: Selection) -> Indices:
        """Return the indices for a group's name, an (n,) mask or indices, in the order given."""
        return labels.select(selection, len(self.nodes), self.node_groups, "node")

    def select_members(self, selection: Selection) -> Indices:
        """Return the indices for a group's name, an (m,) mask or indices, in the order given."""
        return labels.select(selection, len(self.edges), self.member_groups, "member")

    def name_nodes(self, indices: ArrayLike) -> str:
        """Write nodes for a message in the user's ids, such as 'nodes A, B and 9 more'."""
        rows = np.atleast_1d(np.asarray(indices, dtype=np.intp))
        ids = self.node_ids
        return listing("node", (ids[row] if row < len(ids) else row for row in rows), len(rows))

    def name_members(self, indices: ArrayLike) -> str:
        """Write members for a message, with their end nodes, such as 'member 7 (A-B)'."""
        rows = np.atleast_1d(np.asarray(indices, dtype=np.intp))
        names = (
            "{} ({}-{})".format(self.member_ids[row], *self.node_ids[self.edges[row]])
            for row in rows
        )
        return listing("member", names, len(rows))

    @property
    def _shortest_side(self) -> float:
        """The length of the shortest member or, if there is none, side of a face."""
        ends = self.nodes[self.edges if len(self.edges) else self._polygons.sides()]
        return float(row_norms(ends[:, 1] - ends[:, 0]).min())

    def _at(self, points: Floats) -> "Network":
        """Return the net at positions that are checked and read-only already."""
        moved = object.__new__(type(self))
        moved.__dict__.update(self.__dict__, nodes=points)
        return moved

    def _cached(self, build: Callable[["Network"], _T]) -> _T:
        """Build once what depends on members, faces and supports but not on positions."""
        if build not in self._derived:
            self._derived[build] = build(self)
        return self._derived[build]

    def _support_mask(self, fixed: Selection | None) -> Mask:
        mask = np.zeros(self.nodes.shape, dtype=bool)
        if fixed is None:
            return frozen(mask)
        try:
            given = np.asarray(fixed)
        except ValueError:
            raise InputError("fixed must be node indices or an (n, 3) mask by axis.") from None
        if given.ndim < 2:
            mask[labels.select(fixed, len(mask), self.node_groups, "node", "fixed")] = True
        elif given.shape == mask.shape and np.isin(given, (0, 1)).all():
            mask[:] = given
        else:
            raise InputError(
                f"fixed must be node indices or a true/false mask of shape {mask.shape}, "
                f"not an array of shape {given.shape}."
            )
        return frozen(mask)

    def __getstate__(self) -> dict[str, Any]:
        # Factorisations cannot be copied or sent to another process.
        return {**vars(self), "_derived": {}}

    def __repr__(self) -> str:
        return (
            f"Network({len(self.nodes)} nodes, {len(self.edges)} members, "
            f"{len(self._polygons)} faces, {self.fixed.any(axis=1).sum()} supports)"
        )


def require_network(value: Any, what: str = "network") -> Network:
    """Refuse anything but a Network, with advice for the usual slip."""
    if not isinstance(value, Network):
        advice = " Pass its .network." if hasattr(value, "network") else ""
        raise InputError(f"{what} must be a Network, not {type(value).__name__}.{advice}")
    return value


def require_lengths(network: Network, among: Indices | None = None) -> Floats:
    """Return the members' lengths, refusing any that is zero for the model's size."""
    lengths = network.lengths
    short = np.flatnonzero(lengths <= 1e-12 * network.size)
    if (short := short if among is None else np.intersect1d(short, among)).size:
        raise InputError(
            f"Zero length in {network.name_members(short)}: both ends are at the same point. "
            "Merge the two nodes or remove the member.",
            members=short,
        )
    return lengths
