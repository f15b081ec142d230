"""``mesh_outline``: check the arguments, and choose the plane and the mesher."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridform.errors import InputError, suggest
from gridform.geometry.meshing.edges import Arc, Circle, Edge, as_point
from gridform.geometry.meshing.lifting import lift
from gridform.geometry.meshing.plan import Plan, area_vector, lay_flat, normals_to_try, ring
from gridform.geometry.meshing.quads import fill_quads
from gridform.geometry.meshing.radial import fill_radial
from gridform.geometry.meshing.runs import Run, edges_of, is_loop, is_straight, runs_of
from gridform.geometry.meshing.triangles import fill_triangles
from gridform.model.arrays import Floats, as_direction, as_number, as_values, row_norms, unit_rows
from gridform.model.limits import MAX_NODES
from gridform.model.network import Network

_KINDS = ("triangles", "quads", "radial")
_RESERVED = (
    "all",
    "boundary",
    "outline",
    "corners",
    "u",
    "v",
    "radials",
    "hoops",
    "ties",
    "braces",
)


def mesh_outline(
    points: Any,
    size: float | Sequence[float],
    holes: Any = (),
    kind: str = "triangles",
    *,
    lines: Any = (),
    inner_points: Any = (),
    names: Sequence[str] | None = None,
    scallop: ArrayLike = 0.0,
    angle: float = 0.0,
    centre: ArrayLike | None = None,
    shared: Sequence[str] = (),
    normal: ArrayLike | None = None,
) -> Network:
    """Fill an outline in space with a net. The boundary and the inner points are fixed.

    The corners are the first nodes. Each edge, hole and line is a group of nodes and of members,
    in order along it; so are ``outline`` and, with the holes, ``boundary``. Inner nodes start on
    a smooth surface, and the normals point up.

    Args:
        points: The corners in order, with an ``Arc``, ``Spline`` or ``Polyline`` for each edge
            that is not straight; or one closed curve, such as a ``Circle``.
        size: The length of a member. For quads it may be a pair, along u and along v.
        holes: Loops like ``points``: a list (``hole_1``, ...) or a dict by name.
        kind: ``"triangles"``; ``"quads"``, with the member groups ``u`` and ``v``; or
            ``"radial"``, with ``radials`` and ``hoops`` round the one hole or inner point.
        lines: Ridges and valleys, each of points and curves: a list (``line_1``, ...) or a dict.
        inner_points: Points that become nodes: a list (``point_1``, ...) or a dict.
        names: A name for each edge, in place of ``edge_1``, ... Edges may share one.
        scallop: Bows the straight edges inward by this share of their length; one, or one each.
        angle: Turns the grid anticlockwise, in degrees. At 0, u lies along x, or level on a wall.
        centre: A point that the grid passes through, or that the radials aim at.
        shared: For quads: edges to divide evenly, as the other kinds do, to meet another field.
        normal: The direction from which the outline is seen and meshed, and that the faces turn
            to. By default it is z or, for an outline steeper than 30°, the outline's own.
    """
    if not isinstance(kind, str) or kind not in _KINDS:
        raise InputError(f"There is no kind of mesh {kind!r}. {suggest(str(kind), _KINDS)}")
    if kind != "quads":
        size = as_number(size, "size")
    sizes = as_values(size, 2, "size", positive=True)
    least, turn = float(sizes.min()), np.radians(as_number(angle, "angle"))
    if turn and kind == "radial":
        raise InputError("angle does not apply to a radial mesh.")
    edges = edges_of(points, True, "the outline")
    labels = _edge_names(names, len(edges))
    bows = as_values(scallop, len(edges), "scallop")
    inner = _inner_runs(holes, lines, least)
    marks = [(name, as_point(each, name)) for name, each in _named(inner_points, "inner_points")]
    known = {*labels, *(run.name for run in inner)}
    shared = [shared] if isinstance(shared, str) else shared
    for name in shared if isinstance(shared, list | tuple | set) else [shared]:
        if not isinstance(name, str) or name not in known:
            raise InputError(f"shared: there is no edge {name!r}. {suggest(str(name), known)}")

    plan = _plan(edges, labels, bows, inner, marks, normal, least)
    per_node = float(sizes[0]) * float(sizes[1]) * (0.866 if kind == "triangles" else 1)
    length = sum(run.length for run in plan.runs)
    if plan.region.area > MAX_NODES * per_node or length > MAX_NODES * least:
        fits = 1.1 * max((plan.region.area / MAX_NODES / 0.866) ** 0.5, length / MAX_NODES)
        raise InputError(
            f"size {least:g} on an area of {plan.region.area:.4g} would pass the limit of "
            f"{MAX_NODES:,} nodes. Check its unit: it must be at least {fits:.2g}."
        )
    middle = None if centre is None else plan.view.flat(as_point(centre, "centre"))
    if kind == "triangles":
        filling = fill_triangles(plan, least, turn, middle)
    elif kind == "quads":
        filling = fill_quads(plan, sizes, turn, middle, shared)
    else:
        filling = fill_radial(plan, least, middle)
    starts = [e.points[0] for e in edges if not (isinstance(e, Circle) or is_loop(e))]
    return lift(plan, filling, np.reshape(starts, (-1, 3)), [name for name, _ in marks])


def _plan(
    edges: list[Edge],
    labels: list[str],
    bows: Floats,
    inner: list[Run],
    marks: list[tuple[str, Floats]],
    normal: ArrayLike | None,
    size: float,
) -> Plan:
    """Return the plan from the first direction in which nothing is wrong."""

    def outline(chosen: list[Edge]) -> list[Run]:
        return [
            replace(run, name=name, loop=0)
            for edge, name in zip(chosen, labels, strict=True)
            for run in runs_of(edge, size)
        ]

    if (np.abs(bows) > 0.5).any():
        raise InputError("scallop is a share of an edge's length, such as 0.1, and at most 0.5.")
    samples, errors = ring(outline(edges), 0), []
    for seen in normals_to_try(samples) if normal is None else [as_direction(normal, "normal")]:
        up = seen if area_vector(samples) @ seen >= 0 else -seen
        bowed = [_bowed(edge, bow, up) for edge, bow in zip(edges, bows, strict=True)]
        try:
            return lay_flat([*outline(bowed), *inner], marks, seen, size)
        except InputError as error:
            errors.append(error)
    if bows.any() and "The outline crosses" in str(errors[0]):
        raise InputError(f"{errors[0]} At a sharp corner, less scallop may be all it needs.")
    raise errors[0]


def _bowed(edge: Edge, bow: float, up: Floats) -> Edge:
    if not bow or isinstance(edge, Circle) or not is_straight(edge):
        return edge
    start, end = edge.points
    inward = unit_rows(np.cross(up, end - start))
    return Arc(start, (start + end) / 2 + bow * row_norms(end - start) * inward, end)


def _inner_runs(holes: Any, lines: Any, size: float) -> list[Run]:
    loops = [(k + 1, *each) for k, each in enumerate(_named(holes, "holes"))]
    return [
        replace(run, name=name, loop=loop)
        for loop, name, items in [*loops, *((-1, *each) for each in _named(lines, "lines"))]
        for edge in edges_of(items, loop > 0, name)
        for run in runs_of(edge, size)
    ]


def _named(given: Any, what: str) -> list[tuple[str, Any]]:
    if isinstance(given, Mapping):
        return [(_name(name), each) for name, each in given.items()]
    if isinstance(given, Edge):
        given = [given]
    if not isinstance(given, list | tuple | np.ndarray) or not np.iterable(given):
        raise InputError(f"{what} must be a list, or a dict by name.")
    stem = what.removeprefix("inner_").removesuffix("s")
    first = given[0] if len(given) else None
    if stem != "point" and isinstance(first, list | tuple | np.ndarray) and np.iterable(first):
        first = next(iter(first), None)
    if np.isscalar(first):
        raise InputError(f"{what} must be a list of {stem}s. Put one {stem} in a list of its own.")
    return [(f"{stem}_{k + 1}", each) for k, each in enumerate(given)]


def _edge_names(names: Any, count: int) -> list[str]:
    if names is None:
        return [f"edge_{k + 1}" for k in range(count)]
    if not isinstance(names, list | tuple) or len(names) != count:
        raise InputError(f"names must be a list of {count} names, one for each edge.")
    return list(map(_name, names))


def _name(name: Any) -> str:
    if not isinstance(name, str) or not name or name in _RESERVED:
        raise InputError(
            f"{name!r} cannot name a group. Give text other than {', '.join(_RESERVED)}."
        )
    return name
