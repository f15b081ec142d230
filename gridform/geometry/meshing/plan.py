"""An outline with its holes, lines and points, checked and laid flat."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from gridform.errors import InputError
from gridform.geometry.meshing.edges import plane_axes, spot
from gridform.geometry.meshing.runs import KINK, Run, distances, turns
from gridform.model.arrays import Floats, Indices, row_norms

_UP = np.array([0.0, 0.0, 1.0])


@dataclass(frozen=True, eq=False)
class View:
    """The plane in which an outline is meshed. The rows of ``axes`` are u, v and the normal."""

    origin: Floats
    axes: Floats

    def flat(self, points: Floats) -> Floats:
        return (points - self.origin) @ self.axes[:2].T

    def heights(self, points: Floats) -> Floats:
        return (points - self.origin) @ self.axes[2]

    def lift(self, flat: Floats, heights: Floats) -> Floats:
        return self.origin + np.column_stack([flat, heights]) @ self.axes


@dataclass(frozen=True, eq=False)
class Plan:
    """What a mesher must respect: ``nodes``, and runs that meet only there, at their ``ends``.

    ``points`` are the nodes of the inner points, and ``region`` is the flat polygon to fill.
    """

    view: View
    nodes: Floats
    runs: list[Run]
    ends: Indices
    points: Indices
    region: Any


def ring(runs: list[Run], loop: int) -> Floats:
    """Return the samples round the outline or a hole."""
    return np.concatenate([run.points[:-1] for run in runs if run.loop == loop])


def restarted(plan: Plan, k: int, along: float) -> Plan:
    """Move the start of run ``k`` along it, if it is a smooth loop whose start means nothing."""
    run, (node, end) = plan.runs[k], plan.ends[k]
    if node != end or node in plan.points or (plan.ends == node).sum() > 2 or run.loop < 0:
        return plan
    if turns(run.points[[-2, 0, 1]])[0] > KINK:
        return plan
    low, period = run.places[0], np.ptp(run.places)
    shift = np.interp(along % run.length, run.along, run.places) - low
    places = np.unique(
        np.append((run.places[:-1] - low - shift) % period / period, [0, 1]).round(9)
    )
    moved = replace(
        run, trace=lambda t: run.trace(low + (t * period + shift) % period), places=places
    )
    nodes = plan.nodes.copy()
    nodes[node] = moved.points[0]
    return replace(plan, nodes=nodes, runs=[*plan.runs[:k], moved, *plan.runs[k + 1 :]])


def area_vector(points: Floats) -> Floats:
    """Return a loop's area times its normal by the right-hand rule."""
    arms = points - points[0]
    return np.cross(arms, np.roll(arms, -1, axis=0)).sum(axis=0) / 2


def normals_to_try(outline: Floats) -> list[Floats]:
    """Prefer the plan unless the outline is steep. A wall faces by the right-hand rule."""
    if len(outline) < 3:
        return [_UP]
    area = area_vector(outline)
    if row_norms(area) <= 1e-9 * np.ptp(outline, axis=0).max() ** 2:
        # The two halves of a figure of eight cancel.
        area = np.linalg.svd(outline - outline.mean(axis=0), full_matrices=False)[2][-1]
    own = area / row_norms(area) * (-1 if area[2] < -1e-6 * row_norms(area) else 1)
    plan, across = (shapely.Polygon(outline @ plane_axes(each)[:2].T) for each in (_UP, own))
    if not plan.is_valid and plan.convex_hull.area > across.convex_hull.area:
        # A roof with two corners swapped could be meshed from the side, but nobody means that.
        return [_UP]
    return [_UP, own] if own[2] > np.cos(np.radians(30)) else [own, _UP]


def lay_flat(
    runs: list[Run], points: list[tuple[str, Floats]], normal: Floats, size: float
) -> Plan:
    """Check everything as seen along ``normal``, and cut the runs where they meet."""
    view = View(runs[0].points[0], plane_axes(normal))
    region = _region(runs, view)
    near = min(0.05 * size, 1e-3 * np.ptp(ring(runs, 0), axis=0).max())
    lines = [run for run in runs if run.loop < 0]
    _require_inside(lines, points, region, view, near)
    stops = [*points, *((run.name, end) for run in lines for end in run.points[[0, -1]])]
    runs = _cut(runs, [*stops, *_crossings(lines, view)], view, near)

    loops = np.array([run.loop for run in runs if run.loop >= 0])
    nodes = [run.points[0] for run in runs[: len(loops)]]
    following = np.arange(1, len(loops) + 1)
    following[np.diff(loops, append=-1) != 0] = np.unique(loops, return_index=True)[1]

    def node_at(point: Floats) -> int:
        gaps = row_norms(view.flat(np.array(nodes)) - view.flat(point))
        if gaps.min() <= 2 * near:
            return int(gaps.argmin())
        nodes.append(point)
        return len(nodes) - 1

    marked = np.array([node_at(point) for _, point in points], np.intp)
    for (name, point), node in zip(points, marked, strict=True):
        _require_meeting(name, "another point", point, nodes[node], near)
    ends = list(enumerate(following.tolist()))
    ends += [(node_at(run.points[0]), node_at(run.points[-1])) for run in runs[len(loops) :]]
    return Plan(view, np.array(nodes), runs, np.array(ends, np.intp), marked, region)


def _nearest(runs: list[Run], view: View, place: Any) -> tuple[list[str], Floats]:
    """Return the names of the runs that pass nearest to a flat place, and their point there."""
    gaps = shapely.distance(_strings(runs, view), place)
    close = np.flatnonzero(gaps <= gaps.min() + 1e-6 * max(run.length for run in runs))
    run = runs[close[0]]
    return list(dict.fromkeys(runs[k].name for k in close)), run.at(_foot(run, view, place))[0]


def _strings(runs: list[Run], view: View) -> Any:
    return np.array([shapely.linestrings(view.flat(run.points)) for run in runs], object)


def _foot(run: Run, view: View, place: Any) -> Floats:
    flat = view.flat(run.points)
    reached = shapely.line_locate_point(shapely.linestrings(flat), place)
    return np.interp([reached], distances(flat), run.along)


def _region(runs: list[Run], view: View) -> Any:
    seen = "in plan" if view.axes[2, 2] == 1 else f"as seen along {spot(view.axes[2].round(3))}"
    shapes = []
    for loop in range(max(run.loop for run in runs) + 1):
        own = [run for run in runs if run.loop == loop]
        what = f"The hole {own[0].name}" if loop else "The outline"
        flat = view.flat(ring(runs, loop))
        shapes.append(shape := shapely.Polygon(flat if len(flat) > 2 else None))
        if shape.convex_hull.area <= 1e-9 * np.ptp(flat, axis=0).max() ** 2:
            raise InputError(f"{what} encloses no area {seen}: its points lie in one line.")
        if (place := fault_of(shape)) is not None:
            names, point = _nearest(own, view, shapely.points(place))
            raise InputError(
                f"{what} crosses or touches itself {seen}, on {' and '.join(names)} at "
                f"{spot(point)}. Give its points in order round it, split it into two fields, or "
                "give another normal to look along."
            )
        if upright := [run for run in own if _is_upright(run, view)]:
            raise InputError(
                f"{upright[0].name} has no length {seen}, at {spot(upright[0].points[0])}. "
                "Give another normal to look along, or split the outline into two fields."
            )
        if loop and not shapes[0].contains_properly(shape):
            cause = "crosses or touches" if shapes[0].exterior.intersects(shape) else "lies outside"
            raise InputError(
                f"{what}, at {spot(own[0].points[0])}, {cause} the outline {seen}. Move it "
                "inside, or make a notch part of the outline."
            )
    holes = np.array(shapes[1:], object)
    first, second = shapely.STRtree(holes).query(holes, "intersects")
    if (clash := np.flatnonzero(first < second)).size:
        a, b = (next(r for r in runs if r.loop == k[clash[0]] + 1) for k in (first, second))
        raise InputError(
            f"The holes {a.name} and {b.name} overlap {seen}, near {spot(b.points[0])}. "
            "Move them apart, or draw them as one."
        )
    region = shapely.Polygon(shapes[0].exterior, [hole.exterior for hole in holes])
    shapely.prepare(region)
    return region


def _is_upright(run: Run, view: View) -> bool:
    return distances(view.flat(run.points))[-1] <= 1e-6 * run.length


def fault_of(shape: Any) -> Floats | None:
    """Return the flat place where a polygon is not valid."""
    if shape.is_valid:
        return None
    return np.array(shapely.is_valid_reason(shape).split("[")[1].rstrip("]").split()[:2], float)


def _require_inside(
    lines: list[Run], points: list[tuple[str, Floats]], region: Any, view: View, near: float
) -> None:
    wider = region.buffer(near) if lines or points else region
    for name, point in points:
        if not shapely.intersects_xy(wider, *view.flat(point)):
            raise InputError(f"{name}, at {spot(point)}, lies outside the outline or in a hole.")
    for run, string in zip(lines, _strings(lines, view), strict=True):
        start = spot(run.points[0])
        if string.length <= 4 * near:
            raise InputError(f"{run.name} is too short to mesh at {start}. Make it an inner point.")
        if not string.is_simple:
            raise InputError(f"{run.name}, from {start}, crosses itself. Draw it as two lines.")
        if not wider.covers(string):
            point = _nearest([run], view, string.difference(wider).representative_point())[1]
            raise InputError(
                f"{run.name} runs outside the outline or through a hole, at {spot(point)}. "
                "End it on the edge."
            )
        if string.intersection(region.boundary.buffer(near / 100)).length > 4 * near:
            raise InputError(f"{run.name}, from {start}, runs along an edge. Use the edge's group.")


def _crossings(lines: list[Run], view: View) -> list[tuple[str, Floats]]:
    strings, found = _strings(lines, view), []
    for a, b in shapely.STRtree(strings).query(strings, "intersects").T:
        if a < b:
            common = strings[a].intersection(strings[b])
            if common.length:
                raise InputError(
                    f"{lines[a].name} and {lines[b].name} run along one another at "
                    f"{spot(_nearest([lines[a]], view, common.centroid)[1])}. Draw that part once."
                )
            places = shapely.get_parts(common)
            found += [(lines[a].name, lines[a].at(_foot(lines[a], view, p))[0]) for p in places]
    return found


def _cut(runs: list[Run], stops: list[tuple[str, Floats]], view: View, near: float) -> list[Run]:
    if not stops:
        return runs
    places = shapely.points(view.flat(np.array([point for _, point in stops])))
    cuts: list[list[float]] = [[] for _ in runs]
    for stop, k in shapely.STRtree(_strings(runs, view)).query(places, "dwithin", near).T:
        along = _foot(runs[k], view, places[stop])
        _require_meeting(stops[stop][0], runs[k].name, stops[stop][1], runs[k].at(along)[0], near)
        if np.abs(np.array([0, runs[k].length, *cuts[k]]) - along).min() > 2 * near:
            cuts[k].append(along[0])
    return [part for run, own in zip(runs, cuts, strict=True) for part in run.split(own)]


def _require_meeting(name: str, other: str, point: Floats, met: Floats, near: float) -> None:
    if row_norms(point - met) > 10 * near:
        raise InputError(
            f"{name} at {spot(point)} passes over or under {other} at {spot(met)}. "
            "One surface cannot hold both: bring them to the same height."
        )
