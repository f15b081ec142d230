"""Join nets into one, and repeat or mirror a net."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridform.errors import InputError
from gridform.geometry.weld import weld_points
from gridform.model.arrays import Floats, Indices, as_count, as_direction, as_number, as_vectors
from gridform.model.faces import Polygons, pair_keys
from gridform.model.labels import extend_ids
from gridform.model.limits import require_node_count
from gridform.model.network import Network, require_network

WELD = 1e-6
"""Points this close, as a share of the whole model's size, are one node."""


def join(networks: Sequence[Network], weld: float | None = None) -> Network:
    """Make one net of several. Nodes that meet become one, and so do members and faces.

    The first net keeps its order and ids. Supports stay, and groups of one name are united. Where
    two fields of faces meet, their edge leaves the groups ``boundary`` and joins ``seams``.

    Args:
        weld: How close nodes must be to meet; by default a millionth of the whole size.
    """
    if isinstance(networks, Network) or not isinstance(networks, Sequence) or not networks:
        raise InputError("join takes a list of networks.")
    nets = [require_network(each, "Each of networks") for each in networks]
    points = np.concatenate([net.nodes for net in nets])
    require_node_count(len(points) // 2, "The joined net")
    reach = (
        WELD * np.linalg.norm(np.ptp(points, axis=0)) if weld is None else as_number(weld, "weld")
    )
    if reach < 0:
        raise InputError(f"weld must not be negative, and is {reach:g}.")
    nodes = _Merged(weld_points(points, float(reach)), [len(net.nodes) for net in nets])
    edges = np.concatenate([own[net.edges] for net, own in zip(nets, nodes.places, strict=True)])
    if (lost := edges[edges[:, 0] == edges[:, 1], 0]).size:
        raise InputError(
            f"A member at {_point(points[nodes.kept][lost[0]])} is shorter than the weld "
            f"distance, {reach:.3g}. Lengthen it, or weld less."
        )
    members = _Merged(_firsts(pair_keys(edges)), [len(net.edges) for net in nets])
    fixed = np.zeros((len(nodes.kept), 3), dtype=bool)
    np.logical_or.at(
        fixed, np.concatenate(nodes.places), np.concatenate([net.fixed for net in nets])
    )
    joined = Network(
        points[nodes.kept],
        edges[members.kept],
        fixed,
        _faces(nets, nodes.places),
        node_ids=nodes.ids([net.node_ids for net in nets], "node"),
        member_ids=members.ids([net.member_ids for net in nets], "member"),
        node_groups=nodes.groups([net.node_groups for net in nets]),
        member_groups=members.groups([net.member_groups for net in nets]),
        node_data=nodes.data([net.node_data for net in nets]),
        member_data=members.data([net.member_data for net in nets]),
    )
    return _with_seams(joined, nets, nodes.places)


def repeat(
    network: Network,
    count: int,
    centre: ArrayLike = (0.0, 0.0, 0.0),
    axis: ArrayLike = (0.0, 0.0, 1.0),
    *,
    angle: float | None = None,
    shift: ArrayLike = (0.0, 0.0, 0.0),
) -> Network:
    """Join ``count`` copies of a net, turned about an axis through a centre.

    Args:
        angle: From each copy to the next, in degrees. By default they fill the circle or, with
            ``shift``, are not turned.
        shift: The movement from each copy to the next.
    """
    from scipy.spatial.transform import Rotation

    count, step = as_count(count, "count"), as_vectors(shift, 1, "shift")[0]
    require_node_count(count * len(require_network(network).nodes), "The repeated net")
    turn = (0.0 if step.any() else 360 / count) if angle is None else as_number(angle, "angle")
    about, origin = as_direction(axis, "axis"), as_vectors(centre, 1, "centre")[0]
    turns = Rotation.from_rotvec(np.outer(np.arange(1, count) * turn, about), degrees=True)
    copies = [
        _mapped(network, matrix, origin, place * step)
        for place, matrix in enumerate(turns.as_matrix() if count > 1 else (), 1)
    ]
    return join([network, *copies])


def mirror(network: Network, normal: ArrayLike, point: ArrayLike = (0.0, 0.0, 0.0)) -> Network:
    """Join a net to its image in the plane through a point."""
    across = as_direction(normal, "normal")
    matrix = np.eye(3) - 2 * np.outer(across, across)
    image = _mapped(require_network(network), matrix, as_vectors(point, 1, "point")[0], 0.0)
    return join([network, image])


def _mapped(network: Network, matrix: Floats, origin: Floats, shift: Any) -> Network:
    """Return a turned or mirrored copy, whose supports and vectors turn with it."""
    held = np.einsum("ij,nj->ni", matrix**2, network.fixed)
    if (skew := np.flatnonzero(np.abs(held - held.round()).max(axis=1) > 1e-9)).size:
        raise InputError(
            f"The supports at {network.name_nodes(skew)} hold only some axes, and cannot be turned "
            "off them. Repeat the net first, and support it after.",
            nodes=skew,
        )
    faces = network._polygons
    if np.linalg.det(matrix) < 0:
        back = (faces.starts[:-1] + faces.starts[1:] - 1)[faces.face_of] - np.arange(
            len(faces.corners)
        )
        faces = Polygons(faces.corners[back], faces.starts)
    return network.replace(
        nodes=origin + (network.nodes - origin) @ matrix.T + shift,
        fixed=held > 0.5,
        faces=faces,
        node_ids=None,
        member_ids=None,
        node_data={
            name: rows @ matrix.T if rows.shape[1:] == (3,) else rows
            for name, rows in network.node_data.items()
        },
    )


class _Merged:
    """The things of several nets, end to end, with each merged into an earlier net's ``leader``.

    Attributes:
        kept: Those that remain.
        places: For each net, where its things now are.
    """

    def __init__(self, leaders: Indices, counts: list[int]) -> None:
        owner, own = np.repeat(np.arange(len(counts)), counts), np.arange(len(leaders))
        # Twins within one net are meant, as at a spring between two nodes.
        leaders = np.where(owner[leaders] == owner, own, leaders)
        self.kept = np.flatnonzero(leaders == own)
        self.places = np.split(np.searchsorted(self.kept, leaders), np.cumsum(counts)[:-1])
        self._counts = counts

    def ids(self, ids: list[Any], stem: str) -> Any:
        """Keep the first net's ids, and the names that others have if those are free."""
        fresh = extend_ids(ids[0], len(self.kept) - len(ids[0]), stem)
        if all(each.dtype.kind == "i" for each in ids[1:]):
            return fresh
        names, taken = fresh.astype(str).tolist(), set(fresh.astype(str).tolist())
        for own, places in zip(ids[1:], self.places[1:], strict=True):
            for name, place in zip(own.tolist(), places.tolist(), strict=True):
                if isinstance(name, str) and place >= len(ids[0]) and name not in taken:
                    names[place] = name
                    taken.add(name)
        return names

    def groups(self, groups: list[Mapping[str, Indices]]) -> dict[str, Indices]:
        """Unite groups by name, in their order."""
        found: dict[str, list[Indices]] = {}
        for own, places in zip(groups, self.places, strict=True):
            for name, rows in own.items():
                found.setdefault(name, []).append(places[rows])
        united = {name: np.concatenate(parts) for name, parts in found.items()}
        return {name: rows[np.unique(_firsts(rows))] for name, rows in united.items()}

    def data(self, data: list[Mapping[str, Floats]]) -> dict[str, Floats]:
        """Keep the first value that each thing has, and NaN where it has none."""
        found: dict[str, Floats] = {}
        for own, places in zip(data[::-1], self.places[::-1], strict=True):
            for name, rows in own.items():
                whole = found.setdefault(name, np.full((len(self.kept), *rows.shape[1:]), np.nan))
                if whole.shape[1:] != rows.shape[1:]:
                    raise InputError(f"The nets' data {name!r} have rows of different shapes.")
                whole[places] = np.where(np.isnan(rows), whole[places], rows)
        return found


def _firsts(keys: Any) -> Indices:
    """Return for each key the place of the first that equals it."""
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True, axis=0)
    return first[inverse.ravel()]


def _faces(nets: list[Network], places: list[Indices]) -> Polygons:
    corners = np.concatenate(
        [own[net._polygons.corners] for net, own in zip(nets, places, strict=True)]
    )
    sizes = np.concatenate([net._polygons.sizes for net in nets])
    every, kept = Polygons(corners, np.append(0, np.cumsum(sizes))), np.zeros(len(sizes), bool)
    for faces, rows in every.by_size():
        kept[faces[_firsts(np.sort(rows, axis=1))]] = True
    return Polygons(corners[kept[every.face_of]], np.append(0, np.cumsum(sizes[kept])))


def _with_seams(joined: Network, nets: list[Network], places: list[Indices]) -> Network:
    if sum(bool(len(net._polygons)) for net in nets) < 2:
        return joined
    before = np.concatenate([_open_sides(net, own) for net, own in zip(nets, places, strict=True)])
    closed = np.setdiff1d(before, _open_sides(joined, np.arange(len(joined.nodes))))
    if not closed.size:
        return joined
    seams = np.flatnonzero(np.isin(pair_keys(joined.edges), closed))
    along = np.unique(np.divmod(closed, 1 << 32))
    nodes, members = dict(joined.node_groups), dict(joined.member_groups)
    for groups, rows, inner in (
        (nodes, along, np.setdiff1d(along, joined.boundary)),
        (members, seams, seams),
    ):
        groups["seams"] = np.union1d(groups.get("seams", rows), rows)
        if "boundary" in groups:
            groups["boundary"] = groups["boundary"][~np.isin(groups["boundary"], inner)]
    return joined.replace(node_groups=nodes, member_groups=members)


def _open_sides(network: Network, places: Indices) -> Indices:
    keys, uses = np.unique(pair_keys(places[network._polygons.sides()]), return_counts=True)
    return keys[uses == 1]


def _point(point: Floats) -> str:
    return "({:.6g}, {:.6g}, {:.6g})".format(*point)
