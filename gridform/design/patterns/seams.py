"""Lay the seams that the user gives."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from gridform.design.patterns.geodesics import geodesic
from gridform.design.patterns.mesh import SeamMesh, keys_of
from gridform.errors import InputError, suggest
from gridform.model.arrays import (
    Floats,
    Indices,
    Mask,
    as_count,
    as_floats,
    as_indices,
    require_finite,
    row_dots,
    row_norms,
    unit_rows,
)
from gridform.model.network import Network
from gridform.model.triangulation import doubled_areas

Stop = int | Floats
# How far a point may be from the cloth, as a share of the model's size.
_ASTRAY = 0.2


class Route(NamedTuple):
    """A seam as it was asked for: along the sides between ``pairs``, or by way of ``stops``."""

    name: str
    pairs: Indices | None
    stops: list[Stop]


class Request(NamedTuple):
    """The seams given, whether to add those that the roll needs, or how many strips to make."""

    routes: list[Route]
    automatic: bool = False
    strips: int | None = None


def as_request(mesh: SeamMesh, seams: Any) -> Request:
    """Understand the argument ``seams``."""
    if isinstance(seams, int | np.integer):
        return Request([], strips=as_count(seams, "A number of strips"))
    if isinstance(seams, Mapping):
        named = [(f"Seam {name!r}", each) for name, each in seams.items()]
    else:
        listed = [] if seams is None else [seams] if isinstance(seams, str) else _listed(seams)
        points = len(listed) > 1 and all(map(_is_point, listed))
        if points or (listed and all(map(_is_number, listed))):
            listed = [listed]
        named = [(f"Seam {place + 1}", each) for place, each in enumerate(listed)]
    given = [(name, each) for name, each in named if not (isinstance(each, str) and each == "auto")]
    return Request([_route(mesh, name, each) for name, each in given], len(given) < len(named))


def lay_seams(mesh: SeamMesh, routes: list[Route]) -> SeamMesh:
    """Return the mesh with these seams, numbered from 1."""
    layers, pending = mesh.regions, dict(enumerate(routes, 1))
    for number, route in enumerate(routes, 1):
        if route.pairs is not None:
            mesh = mesh.marked(route.pairs, number)
            del pending[number]
    while pending:
        # A seam that ends on another waits for it.
        ready = (n for n, route in pending.items() if _lands(mesh, route))
        number = next(ready, min(pending))
        mesh = _traced(mesh, pending.pop(number), number, layers)
    return mesh


def _listed(value: Any) -> list[Any]:
    try:
        return list(value)
    except TypeError:
        raise InputError(
            "seams must be a list. Each seam is a group's name, or two or more nodes or points; "
            f"not {value!r}."
        ) from None


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | np.number) and not isinstance(value, bool)


def _is_point(value: Any) -> bool:
    """Whether this can only be a point, and not a list of nodes."""
    if not isinstance(value, list | tuple | np.ndarray) or len(value) not in (2, 3):
        return False
    return all(map(_is_number, value)) and any(isinstance(x, float | np.floating) for x in value)


def _route(mesh: SeamMesh, name: str, given: Any) -> Route:
    network = mesh.network
    if isinstance(given, str):
        return _group(mesh, f"Seam {given!r}", given)
    if isinstance(given, np.ndarray) and given.dtype.kind == "b":
        given = set(network.select_nodes(given).tolist())
    if isinstance(given, set | frozenset):
        return _among(mesh, name, as_indices(given, len(network.nodes), name))
    if len(listed := _listed(given)) < 2:
        raise InputError(f"{name} needs at least two nodes or points.")
    stops = [_stop(network, name, each, listed[abs(k - 1)]) for k, each in enumerate(listed)]
    nodes = np.array([each for each in stops if isinstance(each, int)], dtype=np.intp)
    if (off := nodes[~np.isin(nodes, mesh.triangles)]).size:
        raise InputError(
            f"{name} cannot be followed: there is no cloth at {mesh.place(off[0])}.",
            nodes=off,
        )
    pairs = np.column_stack([nodes[:-1], nodes[1:]])
    if len(nodes) == len(stops) and np.isin(keys_of(pairs), mesh.keys).all():
        return Route(name, pairs, [])
    return Route(name, None, stops)


def _stop(network: Network, name: str, given: Any, beside: Any) -> Stop:
    """Return a node or a point. Of a group, take the node nearest to the stop beside it."""
    if isinstance(given, str):
        nodes = np.flatnonzero(network.node_ids.astype(str) == given)
        if not len(nodes := network.node_groups.get(given, nodes)):
            advice = suggest(given, network.node_groups)
            raise InputError(f"{name}: there is no node or node group {given!r}. {advice}")
        if len(nodes) == 1:
            return int(nodes[0])
        if beside is None:
            raise InputError(f"{name}: beside the group {given!r} there must be one node or point.")
        point = _stop(network, name, beside, None)
        point = network.nodes[point] if isinstance(point, int) else point
        return int(nodes[row_norms(network.nodes[nodes, : len(point)] - point).argmin()])
    if _is_number(given):
        return int(as_indices([given], len(network.nodes), name)[0])
    point = as_floats(given, f"{name}: each point")
    if point.shape not in ((2,), (3,)):
        raise InputError(f"{name}: each point must be (x, y, z), or (x, y) in plan, not {given!r}.")
    require_finite(point, f"{name}: each point")
    return point


def _group(mesh: SeamMesh, name: str, group: str) -> Route:
    network = mesh.network
    if len(members := network.member_groups.get(group, np.zeros(0, np.intp))):
        if (off := members[~np.isin(keys_of(network.edges[members]), mesh.keys)]).size:
            raise InputError(
                f"{name} cannot be followed: the cloth has no side along "
                f"{network.name_members(off)}.",
                members=off,
            )
        return Route(name, network.edges[members], [])
    if group in network.node_groups:
        nodes = network.node_groups[group]
        ordered = _route(mesh, name, nodes)
        return (
            ordered if ordered.pairs is not None or len(nodes) == 2 else _among(mesh, name, nodes)
        )
    if group in network.member_groups:
        raise InputError(f"{name} cannot be followed: that group has no members left.")
    known = {*network.node_groups, *network.member_groups, "auto"}
    raise InputError(f"There is no group {group!r} for a seam. {suggest(group, known)}")


def _among(mesh: SeamMesh, name: str, nodes: Indices) -> Route:
    """Return the seam along all sides between nodes that come in no order."""
    chosen = np.isin(mesh.ends, nodes).all(axis=1)
    if (lone := np.setdiff1d(nodes, mesh.ends[chosen])).size:
        raise InputError(
            f"{name} cannot be followed: no side of the mesh joins "
            f"{mesh.place(lone[0])} to its other nodes. List them in order, to get geodesics.",
            nodes=lone,
        )
    # Where the line turns, the third side of a triangle is a short cut.
    whole = np.flatnonzero(chosen.reshape(-1, 3).all(axis=1))
    short_cuts = mesh.keys[3 * whole + mesh.lengths.reshape(-1, 3)[whole].argmax(axis=1)]
    return Route(name, mesh.ends[chosen & ~np.isin(mesh.keys, short_cuts)], [])


def _lands(mesh: SeamMesh, route: Route) -> bool:
    return all(
        isinstance(stop, int) or _landing(mesh, stop) is not None
        for stop in (route.stops[0], route.stops[-1])
    )


def _landing(mesh: SeamMesh, point: Floats) -> tuple[Indices, Floats] | None:
    """Return the side of an edge or seam that a point is meant to be on, and the share along it."""
    sides = np.flatnonzero(mesh.joined < 0)
    if not sides.size:
        return None
    shares, gaps = mesh.nearest_on(sides, point)
    best = gaps.argmin()
    slack = min(float(np.median(mesh.lengths)) / 2, mesh.network.size / 100)
    if gaps[best] > slack and gaps[best] > slack + 1.5 * _nearest(mesh, point)[2]:
        return None
    return sides[[best]], shares[[best]]


def _nearest(mesh: SeamMesh, point: Floats) -> tuple[int, Floats, float]:
    """Return the triangle nearest to a point, the place in it, and the distance.

    For a point in plan that is the highest triangle over it.
    """
    shares, gaps = mesh.nearest_on(np.arange(len(mesh.ends)), point)
    side = int(gaps.argmin())
    start, end = mesh.points[mesh.ends[side]]
    best = side // 3, start + shares[side] * (end - start), float(gaps[side])
    corners = mesh.points[mesh.triangles]
    seen = corners if len(point) == 3 else corners * [1, 1, 0]
    doubled, arms = doubled_areas(seen), seen - np.append(point, 0.0)[:3]
    weights = row_dots(np.cross(np.roll(arms, -1, 1), np.roll(arms, 1, 1)), doubled[:, None])
    over = np.flatnonzero((weights >= 0).all(axis=1) & (weights.sum(axis=1) > 0))
    if not over.size:
        return best
    places = np.einsum("ta,tai->ti", weights[over], corners[over]) / weights[over].sum(1)[:, None]
    heights = np.abs(row_dots(arms[over, 0], unit_rows(doubled[over])))
    chosen = heights.argmin() if len(point) == 3 else places[:, 2].argmax()
    found = int(over[chosen]), places[chosen], float(heights[chosen])
    return found if found[2] <= best[2] else best


def _node_at(mesh: SeamMesh, route: Route, place: int) -> tuple[SeamMesh, int]:
    stop = route.stops[place]
    if isinstance(stop, int):
        return mesh, stop
    if place in (0, len(route.stops) - 1) and (landing := _landing(mesh, stop)) is not None:
        mesh, nodes = mesh.split(*landing)
        node = int(nodes[0])
    else:
        mesh, node = mesh.pierced(*_nearest(mesh, stop)[:2])
    if (gap := np.linalg.norm(mesh.points[node, : len(stop)] - stop)) > _ASTRAY * mesh.network.size:
        raise InputError(
            f"{route.name} cannot be followed: its point {mesh.place(stop)}, is "
            f"{gap:.4g} from the cloth.",
            nodes=[mesh.nearest_node(stop)],
        )
    return mesh, node


def _traced(mesh: SeamMesh, route: Route, number: int, layers: Indices) -> SeamMesh:
    nodes = []
    for place in range(len(route.stops)):
        mesh, node = _node_at(mesh, route, place)
        nodes.append(node)
    legs = [(start, end) for start, end in pairwise(nodes) if start != end]
    if not legs:
        raise InputError(f"{route.name} starts and ends at {mesh.place(nodes[0])}.")
    for start, end in legs:
        mesh = _leg(mesh, route.name, start, end, number, layers)
    return mesh


def _leg(mesh: SeamMesh, name: str, start: int, end: int, number: int, layers: Indices) -> SeamMesh:
    """Join two nodes in each layer that has both, as on a cushion, or else across the layers."""

    def layers_at(node: int) -> Indices:
        return layers[mesh.parents[(mesh.triangles == node).any(axis=1)]]

    laid = False
    for layer in np.intersect1d(layers_at(start), layers_at(end)):
        twins = np.where(mesh.seams.ravel() == 0, -1, mesh.twins)
        line = geodesic(mesh, start, end, twins, layers[mesh.parents] == layer)
        if line is not None and not line.deflected:
            within: Mask = layers[line.mesh.parents] == layer
            mesh, laid = line.mesh.marked(line.pairs, number, within), True
    if laid:
        return mesh
    line = geodesic(mesh, start, end, mesh.twins, np.ones(len(mesh.triangles), dtype=bool))
    way = f"{name} cannot be followed from {mesh.place(start)} to {mesh.place(end)}"
    if line is None:
        own = [mesh.nearest_node(mesh.points[node]) for node in (start, end)]
        raise InputError(f"{way}: no cloth joins them.", nodes=own)
    if line.deflected:
        node = line.deflected[len(line.deflected) // 2]
        raise InputError(
            f"{way}: the shortest way runs into the edge of the cloth at {mesh.place(node)}. Move "
            "an end, or give a point in between.",
            nodes=[mesh.nearest_node(mesh.points[node])],
        )
    return line.mesh.marked(line.pairs, number)
