"""Make faces of the cells that members enclose."""

import numpy as np
from numpy.typing import ArrayLike

from gridform.errors import InputError
from gridform.geometry.loading import area_vectors
from gridform.model.arrays import Floats, Indices, as_direction, as_points, row_norms
from gridform.model.faces import Polygons, pair_keys
from gridform.model.labels import Selection
from gridform.model.network import Network, require_network


def add_faces(
    network: Network,
    members: Selection = "all",
    *,
    openings: ArrayLike = (),
    towards: ArrayLike = (0.0, 0.0, 1.0),
) -> Network:
    """Make a face of each cell that some members enclose, to carry snow, wind and cladding.

    Args:
        members: Those of one surface. Seen from ``towards``, they must not cross.
        openings: A point in each cell that stays open.
        towards: The side that they are seen from, and that the faces' normals point to.
    """
    rows, normal = (
        require_network(network).select_members(members),
        as_direction(towards, "towards"),
    )
    across = np.cross(np.eye(3)[np.abs(normal).argmin()], normal)
    frame = np.array([across, np.cross(normal, across)]) / np.linalg.norm(across)
    flat, edges = network.nodes @ frame.T, network.edges[rows]
    edges = _without_tails(edges[np.unique(pair_keys(edges), return_index=True)[1]])
    _refuse_crossings(network, flat, edges)
    cells = [
        each
        for each in _cells(flat, edges)
        if area_vectors(network.nodes[each][None])[0] @ normal > 0
    ]
    if not cells:
        raise InputError("These members enclose no cell, seen from that side.")
    for point in as_points(openings, "openings") if np.size(openings) else ():
        around = [each for each in cells if _contains(flat[each], frame @ point)]
        if not around:
            raise InputError(
                "The opening at ({:.4g}, {:.4g}, {:.4g}) is in no cell.".format(*point)
            )
        cells = [each for each in cells if each is not around[0]]
    known = {frozenset(face.tolist()) for face in network.faces}
    fresh = [each for each in cells if frozenset(each.tolist()) not in known]
    return network.replace(faces=Polygons.parse([*network.faces, *fresh], len(flat)))


def _without_tails(edges: Indices) -> Indices:
    while len(edges) and (loose := (np.bincount(edges.ravel())[edges] == 1).any(axis=1)).any():
        edges = edges[~loose]
    return edges


def _refuse_crossings(network: Network, flat: Floats, edges: Indices) -> None:
    import shapely

    lines = shapely.linestrings(flat[edges]) if len(edges) else np.zeros(0, dtype=object)
    first, second = shapely.STRtree(lines).query(lines, predicate="intersects")
    apart = ~(edges[first][:, :, None] == edges[second][:, None]).any(axis=(1, 2))
    upright = row_norms(np.diff(flat[edges], axis=1)[:, 0]) < 1e-9 * network.size
    if (bad := np.append(np.flatnonzero(upright), first[apart])).size:
        raise InputError(
            f"Seen from that side, the member between {network.name_nodes(edges[bad[0]])} lies "
            "over another, or has no length. Choose the members of one surface.",
            nodes=edges[bad[0]],
        )


def _cells(flat: Floats, edges: Indices) -> list[Indices]:
    """Walk round each cell with it on the left."""
    halves = np.vstack([edges, edges[:, ::-1]])
    along = flat[halves[:, 1]] - flat[halves[:, 0]]
    order = np.lexsort([np.arctan2(along[:, 1], along[:, 0]), halves[:, 0]])
    starts = halves[order, 0]
    first, last = (np.searchsorted(starts, starts, side) for side in ("left", "right"))
    places, clockwise = np.arange(len(order)), np.empty(len(order), dtype=np.intp)
    clockwise[order] = order[np.where(places == first, last - 1, places - 1)]
    following, seen, cells = np.roll(clockwise, len(edges)).tolist(), [False] * len(order), []
    for half in range(len(order)):
        cell = []
        while not seen[half]:
            seen[half] = True
            cell.append(half)
            half = following[half]
        cells += [halves[cell, 0]] * bool(cell)
    return cells


def _contains(polygon: Floats, point: Floats) -> bool:
    import shapely

    return bool(shapely.contains_xy(shapely.Polygon(polygon), *point))
