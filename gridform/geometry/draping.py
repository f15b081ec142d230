"""Lay a net of equal meshes on a surface, and trim it at the surface's edges."""

from typing import Any, NamedTuple

import numpy as np

from gridform.errors import InputError
from gridform.geometry.chebyshev import chebyshev_coordinates
from gridform.geometry.loading import area_vectors
from gridform.geometry.meshing.edges import Spline
from gridform.geometry.meshing.outlines import mesh_outline
from gridform.geometry.orientation import oriented_mesh
from gridform.linalg.graphs import connected_parts
from gridform.model.arrays import Floats, Indices, row_dots, row_norms, unit_rows
from gridform.model.faces import Polygons, pair_keys
from gridform.model.network import Network

_KINK = np.radians(35)
_OWN_GROUPS = ("u", "v", "meshes", "ends", "ties")


class Draped(NamedTuple):
    """The net, the force of each edge member or NaN, and the surface's force per length."""

    network: Network
    edge_forces: Floats
    tension: float


def drape(surface: Network, forces: Floats, size: float, angle: float) -> Draped:
    """Return the net, with the surface's supports and the groups of its edges."""
    points, triangles = _triangles(surface)
    sides, members = _edge_members(surface)
    areas = area_vectors(points[triangles])
    normal = unit_rows(areas.sum(axis=0))
    if normal[2] < 0:
        triangles, normal = triangles[:, ::-1], -normal
    along = np.eye(3)[int(abs(normal[0]) > 0.9)]
    along = unit_rows(along - normal * (along @ normal))
    along = np.cos(angle) * along + np.sin(angle) * np.cross(normal, along)
    start = (points - points.mean(axis=0)) @ np.column_stack([along, np.cross(normal, along)])
    places = chebyshev_coordinates(points, triangles, start)

    loops = sorted(_loops(sides), key=lambda loop: -np.ptp(places[loop], axis=0).prod())
    outline, *holes = (_curves(surface, places, loop) for loop in loops)
    flat = mesh_outline(outline, size, holes, "quads")
    nodes = _lifted(flat.nodes[:, :2], places[triangles], points[triangles])
    rim, rim_nodes = flat.member_groups["boundary"], flat.node_groups["boundary"]
    nearest = _nearest(flat.nodes[flat.edges[rim], :2].mean(axis=1), places[sides])
    beside = sides[_nearest(flat.nodes[rim_nodes, :2], places[sides])]
    on_node = row_norms(places[beside] - flat.nodes[rim_nodes, None, :2]) < 1e-9 * size

    def inherited(marks: np.ndarray) -> np.ndarray:
        """Mark the new nodes that lie on a marked node, or between two."""
        found = np.zeros(len(nodes), dtype=bool)
        found[rim_nodes] = marks[beside].all(axis=1) | (marks[beside] & on_node).any(axis=1)
        return found

    nodes[rim_nodes[on_node.any(axis=1)]] = surface.nodes[beside[on_node]]
    every, inner = np.arange(len(surface.nodes)), np.setdiff1d(np.arange(len(flat.edges)), rim)
    whole = ~np.isin(flat.edges[inner], rim_nodes).any(axis=1)
    whole &= np.abs(flat.lengths[inner] - size) < 1e-9 * size
    groups = {
        name: rim[np.isin(members[nearest], rows)]
        for name, rows in surface.member_groups.items()
        if name not in _OWN_GROUPS and np.isin(rows, members).all()
    }
    groups |= {name: flat.member_groups[name] for name in ("u", "v", "boundary")}
    net = flat.replace(
        nodes=nodes,
        fixed=np.column_stack([inherited(axis) for axis in surface.fixed.T]),
        node_groups={
            name: inherited(np.isin(every, rows))
            for name, rows in surface.node_groups.items()
            if np.isin(rows, sides).all()
        },
        member_groups=groups | {"meshes": inner[whole], "ends": inner[~whole]},
    )
    kept, before = rim_nodes[on_node.any(axis=1)], beside[on_node]
    net = _renumbered(net, kept[before < len(nodes)], before[before < len(nodes)])
    edge_forces = np.full(len(net.edges), np.nan)
    edge_forces[rim] = forces[members[nearest]]
    work = np.delete(forces * surface.lengths, members).sum()
    return Draped(net, edge_forces, float(work / (2 * row_norms(areas).sum())))


def _renumbered(net: Network, nodes: Indices, wanted: Indices) -> Network:
    """Give some nodes the indices wanted, so that a corner is still the node that it was."""
    every = np.arange(len(net.nodes))
    index = every.copy()
    index[nodes], index[np.setdiff1d(every, nodes)] = wanted, np.setdiff1d(every, wanted)
    order = np.argsort(index)
    return net.replace(
        nodes=net.nodes[order],
        edges=index[net.edges],
        faces=Polygons(index[net._polygons.corners], net._polygons.starts),
        fixed=net.fixed[order],
        node_groups={name: np.sort(index[rows]) for name, rows in net.node_groups.items()},
    )


def _triangles(surface: Network) -> tuple[Floats, Indices]:
    """Return the nodes and the faces' centres, and triangles from each side to its centre."""
    faces = oriented_mesh(surface).polygons
    sides = faces.sides()
    if not len(faces) or connected_parts(len(surface.nodes), *sides.T)[0] > 1:
        raise InputError(
            "A net of equal meshes needs one sheet of faces, and no other nodes. Add masts after."
        )
    if (inner := np.setdiff1d(np.flatnonzero(surface.fixed.any(axis=1)), surface.boundary)).size:
        raise InputError(
            f"The support at {surface.name_nodes(inner)} is not on an edge. A net of equal meshes "
            "needs a hole there, with a loop of cable round it.",
            nodes=inner,
        )
    centres = (
        np.add.reduceat(surface.nodes[faces.corners], faces.starts[:-1]) / faces.sizes[:, None]
    )
    points = np.vstack([surface.nodes, centres])
    return points, np.column_stack([sides, len(surface.nodes) + faces.face_of])


def _edge_members(surface: Network) -> tuple[Indices, Indices]:
    mesh = oriented_mesh(surface)
    sides, keys = mesh.polygons.sides()[mesh.twin < 0], pair_keys(surface.edges)
    order = np.argsort(keys)
    members = order[np.searchsorted(keys, pair_keys(sides), sorter=order).clip(max=len(keys) - 1)]
    if not len(sides) or (keys[members] != pair_keys(sides)).any():
        raise InputError("A net of equal meshes needs a surface with members all along its edges.")
    return sides, members


def _loops(sides: Indices) -> list[Indices]:
    following, loops = dict(sides.tolist()), []
    while following:
        loop, node = [], next(iter(following))
        while node in following:
            loop.append(node)
            node = following.pop(node)
        loops.append(np.array(loop))
    return loops


def _curves(surface: Network, places: Floats, loop: Indices) -> list[Any]:
    """Cut a loop into smooth edges, at its kinks and at the ends of its supports."""
    held = np.asarray(surface.fixed[loop].any(axis=1))
    along = unit_rows(surface.nodes[np.roll(loop, -1)] - surface.nodes[loop])
    kinked = row_dots(along, np.roll(along, 1, axis=0)) < np.cos(_KINK)
    named = np.isin(loop, surface.node_groups.get("corners", ()))
    cuts = np.flatnonzero(held & (kinked | named | ~(np.roll(held, 1) & np.roll(held, -1))))
    first = cuts[0] if cuts.size else 0
    cuts = cuts if len(cuts) > 1 else np.array([first, first + len(loop) // 2])
    flat = np.pad(places[loop], ((0, 0), (0, 1)))
    runs = zip(cuts, np.append(cuts[1:], cuts[0] + len(loop)), strict=True)
    return [Spline(flat[np.arange(start, end + 1) % len(loop)]) for start, end in runs]


def _nearest(points: Floats, shapes: Floats) -> Indices:
    import shapely

    made = (shapely.linestrings if shapes.shape[1] == 2 else shapely.polygons)(shapes)
    return shapely.STRtree(made).nearest(shapely.points(points))


def _lifted(points: Floats, flat: Floats, corners: Floats) -> Floats:
    rows = _nearest(points, flat)
    flat, corners = flat[rows], corners[rows]
    shares = np.linalg.solve((flat[:, 1:] - flat[:, :1]).mT, (points - flat[:, 0])[..., None])
    return corners[:, 0] + (shares * (corners[:, 1:] - corners[:, :1])).sum(axis=1)
