"""Fill a plan with radials and hoops round one hole or point."""

import numpy as np
import shapely

from gridform.errors import InputError
from gridform.geometry.meshing.edges import spot
from gridform.geometry.meshing.plan import Plan, restarted, ring
from gridform.geometry.meshing.planar import Filling, Frame, as_polygons, cross, divide, links
from gridform.model.advice import setting
from gridform.model.arrays import Floats, Indices, row_norms
from gridform.model.limits import require_node_count


def fill_radial(plan: Plan, size: float, centre: Floats | None) -> Filling:
    """Return a radial from each node of the outline. An inner line takes the place of one."""
    view, loops = plan.view, np.array([run.loop for run in plan.runs])
    outer, hole, lines = (np.flatnonzero(loops == loop) for loop in (0, 1, -1))
    apex = np.setdiff1d(np.arange(len(plan.nodes)), plan.ends[loops >= 0])
    if loops.max() + len(apex) > 1:
        raise InputError(
            f"A radial mesh has one hub, but there are {loops.max()} holes and {len(apex)} inner "
            f"points or ends of lines. Make a field for each hub, {_otherwise()}."
        )
    hub = view.flat(ring(plan.runs, 1) if hole.size else plan.nodes[apex])
    if apex.size:
        centre = hub[0]
    elif centre is None:
        around = shapely.Polygon(hub) if hole.size else plan.region
        centre = shapely.get_coordinates(around.centroid)[0]
    if len(hole) == 1:
        plan = _facing_corner(plan, hole[0], centre)

    stations = [run.even(size) for run in plan.runs]
    frame = divide(plan, stations)
    rim = links([frame.chains[k] for k in outer])[:, 0]
    sense = _sense(frame.nodes[rim], view.flat(frame.nodes[rim]) - centre, "outline")
    arms = view.flat(frame.nodes[rim]) - centre
    spokes = _spokes(plan, lines, rim)
    if hole.size:
        bearings = np.arctan2(arms[:, 1], arms[:, 0])
        first, step = _divide_hole(plan, hole, bearings, sense, centre, spokes, stations)
        frame = divide(plan, stations)
        inner = links([frame.chains[k] for k in hole])[:, 0]
        inner = inner[step * (np.arange(len(rim)) - first) % len(rim)]
        tops = frame.nodes[inner]
    else:
        level = view.heights(frame.nodes[rim]).mean(keepdims=True)
        tops = plan.nodes[apex] if apex.size else view.lift(centre[None], level)
    count = max(int(row_norms(frame.nodes[rim] - tops).mean() / size + 0.5), 2)
    require_node_count(len(rim) * (count + 1), f"A radial mesh of size {size:g}")
    for k in lines:
        stations[k] = np.linspace(0, plan.runs[k].length, count + 1)
    frame = divide(plan, stations)

    # Row 0 is the outline, and the last row the hub.
    grid = np.full((count + 1, len(rim)), -1)
    grid[0], known = rim, view.flat(frame.nodes)
    if hole.size:
        grid[-1] = inner
    else:
        known = known if apex.size else np.concatenate([known, centre[None]])
        grid[-1] = apex[0] if apex.size else len(known) - 1
    places = np.linspace(known[grid[0]], known[grid[-1]], count + 1)
    bends = np.zeros((count + 1, len(spokes), 2))
    for place, (column, (line, _)) in enumerate(spokes.items()):
        chain = frame.chains[line]
        grid[:, column] = chain if chain[0] == rim[column] else chain[::-1]
        bends[:, place] = known[grid[:, column]] - places[:, column]
    # The radials beside a curved line bend with it.
    for place, share in enumerate(np.eye(len(spokes))):
        shares = np.interp(np.arange(len(rim)), list(spokes), share, period=len(rim))
        places += shares[:, None] * bends[:, place, None]
    fresh = grid < 0
    grid[fresh] = len(known) + np.arange(fresh.sum())
    flat = np.concatenate([known, places[fresh]])
    return _woven(frame, flat, grid[:, ::sense], bool(hole.size))


def _facing_corner(plan: Plan, k: int, centre: Floats) -> Plan:
    """Start a smooth hole facing the first corner, so that no radial has to twist to its start."""
    run, aim = plan.runs[k], plan.view.flat(plan.nodes[0]) - centre
    arms = plan.view.flat(run.points) - centre
    bearings = np.arctan2(cross(aim, arms), arms @ aim)
    order = np.argsort(bearings[:-1])
    pair = order.take(np.searchsorted(bearings[order], 0) - np.array([1, 0]), mode="wrap")
    along = run.along[pair]
    along[along.argmin()] += run.length * (np.ptp(pair) > 1)
    return restarted(plan, k, float(np.interp(0, bearings[pair], along)))


def _woven(frame: Frame, flat: Floats, grid: Indices, open_hub: bool) -> Filling:
    ahead = np.roll(grid, -1, axis=1)
    quads = np.stack([grid[:-1], ahead[:-1], ahead[1:], grid[1:]], axis=-1)
    blocks = [quads.reshape(-1, 4)] if open_hub else [quads[:-1].reshape(-1, 4), quads[-1, :, :3]]
    faces = as_polygons(*blocks)
    a, b, c = flat[faces.triangles()[0].T]
    if (folded := cross(b - a, c - a) <= 0).any():
        near = row_norms(flat[grid[0]] - a[folded][0]).argmin()
        raise InputError(
            f"The radials cross one another on the way to {spot(frame.nodes[grid[0, near]])}."
            f" Move the hub towards the middle, {_otherwise()}."
        )
    families = {
        "radials": np.stack([grid[:-1].T, grid[1:].T], axis=-1).reshape(-1, 2),
        "hoops": np.stack([grid[1:-1], ahead[1:-1]], axis=-1).reshape(-1, 2),
    }
    return Filling(frame, flat, faces, families)


def _sense(points: Floats, arms: Floats, what: str) -> int:
    """Return 1 if a loop runs anticlockwise, else -1. All of it must be in sight of the hub."""
    swept = cross(arms, np.roll(arms, -1, axis=0))
    sense = 1 if swept.sum() > 0 else -1
    if (hidden := sense * swept <= 1e-9 * np.abs(swept).max()).any():
        raise InputError(
            f"No straight radial from the hub reaches the {what} at {spot(points[hidden][0])}. "
            f"Move the hub, make the edges less hollow, {_otherwise()}."
        )
    return sense


def _spokes(plan: Plan, lines: Indices, rim: Indices) -> dict[int, tuple[int, int]]:
    """Return, by radial, the inner line that takes its place and that line's node on the hub."""
    spokes: dict[int, tuple[int, int]] = {}
    for k in lines:
        outside = np.isin(plan.ends[k], rim)
        column = int(np.argmax(rim == plan.ends[k, outside.argmax()]))
        if outside.sum() != 1 or column in spokes:
            raise InputError(
                f"In a radial mesh {plan.runs[k].name} must run from a point of its own on the "
                f"outline to the hub, with no kink. Change it, {_otherwise()}."
            )
        spokes[column] = k, plan.ends[k, outside.argmin()]
    return spokes


def _divide_hole(
    plan: Plan,
    hole: Indices,
    bearings: Floats,
    sense: int,
    centre: Floats,
    spokes: dict[int, tuple[int, int]],
    stations: list[Floats],
) -> tuple[int, int]:
    """Give the hole a node for each radial, in ``stations``, keeping its corners.

    Returns the radial at its first node, and 1 if it runs the outline's way round, else -1.
    """
    samples, count = ring(plan.runs, 1), len(bearings)
    own = _sense(samples, plan.view.flat(samples) - centre, "hole")
    step = own * sense
    arms = plan.view.flat(plan.nodes[plan.ends[hole, 0]]) - centre
    corners = np.arctan2(arms[:, 1], arms[:, 0])
    columns = np.cos(corners[:, None] - bearings).round(12).argmax(axis=1)
    for column, (_, node) in spokes.items():
        columns[plan.ends[hole, 0] == node] = column
    spans = step * (np.roll(columns, -1) - columns) % count if len(hole) > 1 else np.array([count])
    ends = [node for _, node in spokes.values()]
    if not spans.all() or spans.sum() != count or len(set(ends)) < len(ends):
        raise InputError(
            f"The corners of {plan.runs[hole[0]].name}, and the lines that end on it, need a "
            f"radial each, and there are {count} radials. Use a smaller size, or a circle."
        )
    for k, column, span in zip(hole, columns, spans, strict=True):
        run = plan.runs[k]
        fine = np.linspace(0, run.length, 721)
        x, y = (plan.view.flat(run.at(fine)) - centre).T
        turned = own * np.unwrap(np.arctan2(y, x))
        wanted = own * bearings[(column + step * np.arange(span + 1)) % count]
        wanted = np.append(0, np.cumsum(np.diff(wanted) % (2 * np.pi)))
        stations[k] = np.interp(turned[0] + wanted / wanted[-1] * np.ptp(turned), turned, fine)
    return int(columns[0]), step


def _otherwise() -> str:
    return f"or use {setting('kind', 'triangles')} or {setting('kind', 'quads')}"
