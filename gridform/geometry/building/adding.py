"""Add members to a net: lines, rings, hangers, spokes, and masts with guys.

Each takes places as a selection of nodes or as points, (k, 3). A point becomes the node that is
there, or else a new one. The new members, and the nodes along them, join the groups named.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridform.errors import InputError
from gridform.geometry.building.joining import WELD, join
from gridform.geometry.weld import weld_points
from gridform.model.arrays import (
    Floats,
    as_count,
    as_number,
    as_points,
    as_values,
    as_vectors,
    row_dots,
    row_norms,
    unit_rows,
)
from gridform.model.limits import require_node_count
from gridform.model.network import Network, require_network

Places = Any
"""A group's name, a mask or indices of nodes; or points, (k, 3)."""


def add_members(
    network: Network,
    starts: Places,
    ends: Places,
    group: str = "",
    *,
    divisions: int = 1,
    anchored: bool = False,
) -> Network:
    """Add a member from each start to each end in turn; one of either stands for all.

    Args:
        starts, ends: Nodes, or points as rows. A point becomes the node there, or a new one.
        group: The name of a group for the members, and one for the nodes along them.
        divisions: The number of equal members in each.
        anchored: Whether the ends are fixed, and join the node group ``anchors``.
    """
    first, last = _points(network, starts, "starts"), _points(network, ends, "ends")
    if len(first) != len(last) and 1 not in (len(first), len(last)):
        raise InputError(
            f"There are {len(first)} starts and {len(last)} ends, which do not pair up."
        )
    paths = np.stack(np.broadcast_arrays(first, last), axis=1)
    return join([network, lines(paths, group, divisions, anchored)])


def add_ring(network: Network, places: Places, group: str = "ring") -> Network:
    """Close a ring of members through some nodes or points, in their order round their centre."""
    points = _in_order(_points(network, places, "places"))
    return join([network, lines(np.vstack([points, points[:1]])[None], group)])


def add_hangers(network: Network, nodes: Places, to: Places, group: str = "hangers") -> Network:
    """Join each of some nodes to the one among ``to`` that is nearest in plan."""
    from scipy.spatial import KDTree

    upper, lower = _points(network, nodes, "nodes"), _points(network, to, "to")
    # Height only settles ties.
    nearest = KDTree(lower * [1, 1, 1e-3]).query(upper * [1, 1, 1e-3])[1]
    apart = row_norms(upper - lower[nearest]) > WELD * network.size
    if not apart.any():
        raise InputError("Each of these nodes is itself among those that it should be joined to.")
    return add_members(network, upper[apart], lower[nearest[apart]], group)


def add_spokes(
    network: Network,
    nodes: Places,
    depth: float,
    rise: float = 0.0,
    *,
    group: str = "spokes",
    ring: str = "inner_ring",
    divisions: int = 1,
) -> Network:
    """Add spokes from the nodes of a convex rim to an inner ring that suits it.

    In plan each side of the ring is parallel to that of the rim, so the same spoke forces bend
    neither. The ring is ``depth`` further in, and ``rise`` higher.
    """
    rim, depth = _in_order(_points(network, nodes, "nodes"), True), as_number(depth, "depth")
    sides = (np.roll(rim, -1, axis=0) - rim) * [1, 1, 0]
    inward = np.cross([0.0, 0.0, 1.0], unit_rows(sides))
    before = np.roll(inward, 1, axis=0)
    if (flat := np.cross(before, inward)[:, 2] < 1e-9).any():
        raise InputError(
            "The rim must turn the same way at every node, or a spoke would be slack. It does not "
            "at ({:.4g}, {:.4g}).".format(*rim[flat.argmax()])
        )
    mitres = (before + inward) / (1 + row_dots(before, inward))[:, None]
    closing = -row_dots(np.roll(mitres, -1, axis=0) - mitres, unit_rows(sides))
    if not 0 < depth < (most := (row_norms(sides) / closing).min()):
        raise InputError(
            f"depth must be above 0 and below {most:.4g}, where the spokes would cross."
        )
    inner = rim + depth * mitres + [0.0, 0.0, as_number(rise, "rise")]
    spoked = add_members(network, rim, inner, group, divisions=divisions)
    return join([spoked, lines(np.vstack([inner, inner[:1]])[None], ring)])


def add_masts(
    network: Network,
    tops: Places,
    *,
    lean: ArrayLike = 0.0,
    guys: int = 2,
    reach: ArrayLike | None = None,
    spread: float | None = None,
    ground: ArrayLike = 0.0,
    centre: ArrayLike | None = None,
    group: str = "masts",
    guy_group: str = "guys",
) -> Network:
    """Stand a mast under each of some nodes or points, with guys to the ground behind it.

    The feet and the guys' ends are fixed, and join the node group ``anchors``. A top keeps any
    support that it has, so that a form can be found before the masts take over.

    Args:
        lean: Of each mast, outward, in degrees.
        guys: The number for each mast.
        reach: How far out from a top its guys land, in plan; by default its height.
        spread: The angle in plan from one guy to the next; by default 70°, or all round if there
            are more than two.
        ground: The level of the feet.
        centre: What the masts lean away from; by default the middle of the faces or the net.
    """
    points, count = _points(network, tops, "tops"), as_count(guys, "guys", 0)
    heights = points[:, 2] - as_values(ground, len(points), "ground")
    if (low := heights <= WELD * network.size).any():
        raise InputError(
            "The mast top at ({:.4g}, {:.4g}, {:.4g}) is not above the ground.".format(
                *points[low.argmax()]
            )
        )
    leans = as_values(lean, len(points), "lean")
    if np.abs(leans).max() >= 90:
        raise InputError("lean is in degrees from the vertical, and must be below 90.")
    clad = np.unique(network._polygons.corners) if len(network._polygons) else slice(None)
    middle = network.nodes[clad].mean(axis=0) if centre is None else as_vectors(centre, 1, "centre")
    away = (points - middle)[:, :2]
    bearings = np.arctan2(away[:, 1], away[:, 0]) * (row_norms(away) > WELD * network.size)

    def landing(distances: Floats, turn: float) -> Floats:
        flat = distances * np.array([np.cos(bearings + turn), np.sin(bearings + turn)])
        return points + np.vstack([flat, -heights]).T

    feet = landing(-heights * np.tan(np.radians(leans)), 0.0)
    network = add_members(network, points, feet, group, anchored=True)
    if not count:
        return network
    out = heights if reach is None else as_values(reach, len(points), "reach", positive=True)
    apart = (70.0 if count < 3 else 360 / count) if spread is None else as_number(spread, "spread")
    ends = np.vstack(
        [landing(out, turn) for turn in np.radians(apart * (np.arange(count) - (count - 1) / 2))]
    )
    return add_members(network, np.tile(points, (count, 1)), ends, guy_group, anchored=True)


def lines(paths: Floats, group: str = "", divisions: int = 1, anchored: bool = False) -> Network:
    """Return a net of polylines, (k, p, 3), in which points that meet are one node."""
    if not isinstance(group, str):
        raise InputError(f"group must be a name, not {group!r}.")
    shares = np.arange(count := as_count(divisions, "divisions")) / count
    require_node_count(paths.shape[0] * paths.shape[1] * count, "These lines")
    inner = paths[:, :-1, None] + shares[:, None] * np.diff(paths, axis=1)[:, :, None]
    points = np.concatenate([inner.reshape(len(paths), -1, 3), paths[:, -1:]], axis=1)
    flat = points.reshape(-1, 3)
    reach = WELD * float(np.linalg.norm(np.ptp(flat, axis=0)))
    kept, index = np.unique(weld_points(flat, reach), return_inverse=True)
    index = index.reshape(points.shape[:2])
    edges = np.stack([index[:, :-1], index[:, 1:]], axis=-1).reshape(-1, 2)
    if (lost := edges[edges[:, 0] == edges[:, 1], 0]).size:
        raise InputError(
            "A member would start and end at ({:.6g}, {:.6g}, {:.6g}).".format(*flat[kept[lost[0]]])
        )
    edges = edges[np.sort(np.unique(np.sort(edges, axis=1), axis=0, return_index=True)[1])]
    ends = np.unique(index[:, -1])[: len(paths) * anchored]
    return Network(
        flat[kept],
        edges,
        ends,
        node_groups=({group: np.arange(len(kept))} if group else {})
        | ({"anchors": ends} if anchored else {}),
        member_groups={group: np.arange(len(edges))} if group else {},
    )


def _points(network: Network, places: Places, what: str) -> Floats:
    try:
        given = np.asarray(places)
    except ValueError:
        raise InputError(f"{what} must be nodes, or points in rows of three.") from None
    if given.ndim == 2:
        points = as_points(given, what)
    elif given.dtype.kind == "f" and given.size:
        raise InputError(f"{what} must be node indices, or points in rows: [[x, y, z]].")
    else:
        points = require_network(network).nodes[network.select_nodes(places)]
    if not len(points):
        raise InputError(f"{what} holds no node.")
    return points


def _in_order(points: Floats, in_plan: bool = False) -> Floats:
    """Sort points by their angle round their centre, anticlockwise from above."""
    offsets = points - points.mean(axis=0)
    sizes, frame = np.linalg.svd(offsets * ([1, 1, 0] if in_plan else 1), full_matrices=False)[1:]
    if len(points) < 3 or sizes[1] < 1e-9 * sizes[0]:
        raise InputError("A ring needs at least three points that are not in a line.")
    level = in_plan or abs(frame[2, 2]) > 0.5
    across, up = (offsets[:, :2] if level else offsets @ frame[:2].T).T
    return points[np.argsort((np.arctan2(up, across) + 1e-9) % (2 * np.pi))]
