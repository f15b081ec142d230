"""Where a square grid meets the runs of a plan. The grid's points are whole numbers here.

As in isosurface stuffing (Labelle and Shewchuk), a grid point close to a run moves onto it, and
the other cuts on its four members are given up. So no member or face is left tiny.
"""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from gridform.geometry.meshing.plan import Plan, restarted
from gridform.geometry.meshing.planar import row_crossings
from gridform.model.arrays import Floats, Indices, row_norms

SNAP = 0.3
_SNAP_TO_CORNER = 0.4


class Trim(NamedTuple):
    """The stops: places on the runs where grid lines end or cross.

    Stops are numbered after the plan's nodes. ``moved`` are the grid points that went to the
    nodes ``moved_to``. Each of ``cuts`` lies on a grid line along the axis ``axes``, and has
    become the node ``cut_to``.
    """

    runs: Indices
    along: Floats
    moved: Indices
    moved_to: Indices
    cuts: Floats
    axes: Indices
    cut_to: Indices


def grid_keys(points: Floats | Indices) -> Indices:
    """Return one integer for each grid point."""
    whole = points.astype(np.int64)
    return (whole[:, 1] << 32) + whole[:, 0]


def look_up(keys: Indices, values: Indices, wanted: Indices) -> Indices:
    """Return the value for each wanted key, or -1."""
    if not len(keys):
        return np.full(len(wanted), -1)
    order = np.argsort(keys, kind="stable")
    found = order[np.minimum(np.searchsorted(keys[order], wanted), len(keys) - 1)]
    return np.where(keys[found] == wanted, values[found], -1)


def started_on_grid(plan: Plan, to_grid: Callable[[Floats], Floats], but: Collection[int]) -> Plan:
    """Start each smooth loop where it would get a node anyway."""
    runs, along, cuts, _ = _cuts(plan, to_grid)
    gaps = row_norms(cuts - cuts.round())
    for k in np.flatnonzero(plan.ends[:, 0] == plan.ends[:, 1]).tolist():
        if k not in but and (own := runs == k).any():
            plan = restarted(plan, k, along[own][gaps[own].argmin()])
    return plan


def trim(plan: Plan, to_grid: Callable[[Floats], Floats], even: dict[int, Floats]) -> Trim:
    """Cut the grid. On the runs in ``even``, stops may lie only at the distances given."""
    runs, along, cuts, axes = _cuts(plan, to_grid)
    count, corners = len(plan.nodes), to_grid(plan.nodes)
    # Each grid point goes to the nearest of the plan's nodes or, failing that, of the cuts.
    places = np.concatenate([corners, cuts])
    gaps = row_norms(places - places.round())
    reach = np.append(np.full(count, _SNAP_TO_CORNER), np.full(len(cuts), SNAP))
    rank = np.append(np.zeros(count), np.full(len(cuts), 2))
    # A node within the surface would otherwise have no member.
    loose = np.setdiff1d(np.arange(count), plan.ends[[run.loop >= 0 for run in plan.runs]])
    reach[loose], rank[loose] = 1.0, gaps[loose] > _SNAP_TO_CORNER
    order = np.lexsort([gaps.round(9), rank])
    order = order[gaps[order] < reach[order]]
    keys, first = np.unique(grid_keys(places[order].round()), return_index=True)
    moved_to = order[first]

    kept = np.ones(len(cuts), bool)
    for rounded in (np.floor, np.ceil):
        node = look_up(keys, moved_to, grid_keys(rounded(cuts)))
        same_run = (node >= count) & (runs[np.maximum(node - count, 0)] == runs)
        kept &= ~(same_run | (plan.ends[runs] == node[:, None]).any(axis=1))
    used = np.union1d(np.flatnonzero(kept), moved_to[moved_to >= count] - count)

    becomes, stop_runs = np.arange(len(places)), []
    stops: list[float] = []
    groups = np.split(used, np.searchsorted(runs[used], np.arange(1, len(plan.runs))))
    for k, own in enumerate(groups):
        run = plan.runs[k]
        stations = even[k] if k in even else _spaced(along[own], run.length, run.at, to_grid)
        numbers = [plan.ends[k, 0], *(count + len(stops) + np.arange(len(stations) - 2))]
        nearest = np.searchsorted((stations[1:] + stations[:-1]) / 2, along[own])
        becomes[count + own] = np.array([*numbers, plan.ends[k, 1]])[nearest]
        stops += list(stations[1:-1])
        stop_runs += [k] * (len(stations) - 2)
    return Trim(
        np.array(stop_runs, np.intp),
        np.array(stops),
        places[moved_to].round().astype(np.intp),
        becomes[moved_to],
        cuts[kept],
        axes[kept],
        becomes[count:][kept],
    )


def _cuts(
    plan: Plan, to_grid: Callable[[Floats], Floats]
) -> tuple[Indices, Floats, Floats, Indices]:
    """Return every crossing's run, distance along it, place, and the axis of its grid line."""
    points = to_grid(np.concatenate([run.points for run in plan.runs]))
    along = np.concatenate([run.along for run in plan.runs])
    runs = np.repeat(np.arange(len(plan.runs)), [len(run.along) for run in plan.runs])
    starts = np.flatnonzero(runs[1:] == runs[:-1])
    found = []
    for axis in (0, 1):
        segments, rows, shares = row_crossings(*(points[k, 1 - axis] for k in (starts, starts + 1)))
        k = starts[segments]
        places = points[k] + shares[:, None] * (points[k + 1] - points[k])
        places[:, 1 - axis] = rows
        distances = along[k] + shares * (along[k + 1] - along[k])
        found.append((runs[k], distances, places, np.full(len(k), axis)))
    runs, along, places, axes = map(np.concatenate, zip(*found, strict=True))
    order = np.lexsort([along, runs])
    return runs[order], along[order], places[order], axes[order]


def _spaced(
    along: Floats,
    length: float,
    at: Callable[[Floats], Floats],
    to_grid: Callable[[Floats], Floats],
) -> Floats:
    """Merge neighbouring stops that are too close, into an end of the run or else midway."""
    stations = np.concatenate([[0], along, [length]])
    while len(stations) > 2:
        path = to_grid(at(np.stack([stations[:-1], (stations[:-1] + stations[1:]) / 2]).T.ravel()))
        steps = row_norms(np.diff(path, axis=0, append=to_grid(at(stations[-1:]))))
        gaps = np.concatenate([[np.inf], steps[::2] + steps[1::2], [np.inf]])
        least = (gaps[1:-1] < gaps[:-2]) & (gaps[1:-1] <= gaps[2:])
        if not (close := np.flatnonzero(least & (gaps[1:-1] < SNAP - 1e-9))).size:
            break
        middle = close[(close > 0) & (close < len(stations) - 2)]
        stations[middle + 1] = (stations[middle] + stations[middle + 1]) / 2
        stations = np.delete(stations, np.maximum(close, 1))
    return stations
