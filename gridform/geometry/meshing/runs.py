"""Runs: the stretches of curve between the points that must become nodes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from gridform.errors import InputError
from gridform.geometry.meshing.edges import (
    Arc,
    Circle,
    Edge,
    Polyline,
    Spline,
    as_point,
    plane_axes,
    spot,
)
from gridform.model.arrays import Floats, row_dots, row_norms, unit_rows

KINK = np.radians(20)
_MOST_TURN = np.radians(30)
_SAMPLES = 720
_Open = Arc | Spline | Polyline


@dataclass(frozen=True, eq=False)
class Run:
    """The curve ``trace(t)``, sampled at ``places`` finely enough to be taken as a polyline.

    ``loop`` is 0 on the outline, counts the holes from 1, and is -1 on an inner line.
    """

    trace: Callable[[Floats], Floats]
    places: Floats
    name: str = ""
    loop: int = -1

    @cached_property
    def points(self) -> Floats:
        return self.trace(self.places)

    @cached_property
    def along(self) -> Floats:
        """The distance from the start to each sample."""
        return distances(self.points)

    @property
    def length(self) -> float:
        return float(self.along[-1])

    @cached_property
    def turned(self) -> Floats:
        """The angle turned through up to each sample."""
        return np.concatenate([[0], np.cumsum(np.append(turns(self.points), 0))])

    def at(self, along: Floats) -> Floats:
        """Return the points at distances from the start."""
        return self.trace(np.interp(along, self.along, self.places))

    def even(self, size: float) -> Floats:
        """Return the distances that divide it evenly. They depend on nothing but it and size."""
        # The margins keep rounding from deciding a tie differently in the two directions.
        count = max(
            int(self.length / size + 0.500001), np.ceil(self.turned[-1] / _MOST_TURN - 0.01)
        )
        return np.linspace(0, self.length, int(max(count, 1 + (self.turned[-1] > 0.2))) + 1)

    def split(self, along: Any) -> list["Run"]:
        """Cut it at distances from the start."""
        cuts = np.interp([0, *sorted(along), self.length], self.along, self.places)
        margin, t = 1e-7 * (cuts[-1] - cuts[0]), self.places
        return [
            replace(self, places=np.concatenate([[a], t[(t > a + margin) & (t < b - margin)], [b]]))
            for a, b in pairwise(cuts)
        ]


def distances(points: Floats) -> Floats:
    """Return the distance along a polyline to each of its points."""
    return np.append(0, np.cumsum(row_norms(np.diff(points, axis=0))))


def turns(points: Floats) -> Floats:
    """Return the angle by which a polyline turns at each inner point."""
    sides = unit_rows(np.diff(points, axis=0))
    return 2 * np.arctan2(row_norms(sides[1:] - sides[:-1]), row_norms(sides[1:] + sides[:-1]))


def edges_of(items: Any, closed: bool, what: str) -> list[Edge]:
    """Turn points and curves into edges end to end; straight ones fill the gaps."""
    if isinstance(items, Edge):
        items = [items]
    if not isinstance(items, list | tuple | np.ndarray) or not np.iterable(items) or not len(items):
        raise InputError(f"{what} must be a list of points (x, y, z) and curves, or one curve.")
    if whole := [each for each in items if is_loop(each)]:
        if len(items) > 1:
            raise InputError(f"{what} has a closed curve among other items; it must stand alone.")
        return whole
    paths = [
        each.points if isinstance(each, _Open) else as_point(each, f"Item {k + 1} of {what}")[None]
        for k, each in enumerate(items)
    ]
    near = 1e-7 * np.ptp(np.concatenate(paths), axis=0).max()
    edges: list[Edge] = []
    for k, item in enumerate(items):
        before, after = paths[k - 1][[-1] if k else [0, -1]], paths[(k + 1) % len(paths)][[0, -1]]
        meets = [
            [(row_norms(other - end) <= near).any() for end in paths[k][[0, -1]]]
            for other in (before if k or closed else before[:0], after)
        ]
        # A curve that two outlines share runs backwards in one of them.
        if int(meets[0][1]) + meets[1][0] > int(meets[0][0]) + meets[1][1]:
            paths[k] = paths[k][::-1]
        if k and row_norms(paths[k][0] - paths[k - 1][-1]) > near:
            edges.append(Polyline([paths[k - 1][-1], paths[k][0]]))
        if isinstance(item, _Open):
            edges.append(Arc(*paths[k]) if isinstance(item, Arc) else type(item)(paths[k]))
    if closed and row_norms(paths[0][0] - paths[-1][-1]) > near:
        edges.append(Polyline([paths[-1][-1], paths[0][0]]))
    if len(edges) < 1 + closed or (closed and len(edges) == 2 and all(map(is_straight, edges))):
        raise InputError(f"{what} needs at least {'three' if closed else 'two'} distinct points.")
    return edges


def is_loop(edge: Any) -> bool:
    return isinstance(edge, Circle) or (isinstance(edge, Spline | Polyline) and edge.closed)


def is_straight(edge: Edge) -> bool:
    return not isinstance(edge, Circle) and len(edge.points) == 2


def runs_of(edge: Edge, size: float) -> list[Run]:
    """Return an edge as one run or, if it is a polyline, as one between each pair of kinks."""
    if isinstance(edge, Circle):
        # Turned up, so that a circle is divided alike whichever way its normal points.
        normal = edge.normal * np.sign(edge.normal[np.abs(edge.normal).argmax()])
        u, v, _ = plane_axes(normal) * edge.radius
        return [_arc(edge.centre + u, -u, v * np.sign(normal @ edge.normal), 2 * np.pi)]
    if isinstance(edge, Arc):
        return [_arc_through(*edge.points)]
    points = edge.points
    if edge.closed:
        bends = turns(np.concatenate([points[-1:], points, points[:1]])) > KINK
        points = np.roll(points, -np.lexsort([*points.T, ~bends])[0], axis=0)
        points = np.concatenate([points, points[:1]])
    places = distances(points)
    if isinstance(edge, Spline) and len(points) > 2:
        from scipy.interpolate import CubicSpline

        spline = CubicSpline(places, points, bc_type="periodic" if edge.closed else "not-a-knot")
        return [Run(spline, np.linspace(0, places[-1], max(_SAMPLES, 16 * len(points)) + 1))]
    long = np.diff(places) >= 0.499999 * size
    kept = (turns(points) > KINK) | (long[1:] & long[:-1])
    cuts = [0, *np.flatnonzero(kept) + 1, len(points) - 1]
    return [_polyline(points[a : b + 1]) for a, b in pairwise(cuts)]


def _polyline(points: Floats) -> Run:
    places = distances(points)
    return Run(lambda t: np.stack([np.interp(t, places, each) for each in points.T], -1), places)


def _arc_through(start: Floats, through: Floats, end: Floats) -> Run:
    a, b = through - start, end - start
    normal = np.cross(a, b)
    if row_norms(normal) <= 1e-9 * row_norms(a) * row_norms(b):
        if not 0 < a @ b < b @ b:
            raise InputError(
                f"The arc from {spot(start)} has its points in one line, and not in order."
            )
        return _polyline(np.stack([start, end]))
    inward = np.cross(row_dots(a, a) * b - row_dots(b, b) * a, normal) / (2 * normal @ normal)
    ahead = np.cross(inward, unit_rows(normal))
    return _arc(start, inward, ahead, 2 * turns(np.stack([start, through, end]))[0])


def _arc(start: Floats, inward: Floats, ahead: Floats, angle: float) -> Run:
    def trace(t: Floats) -> Floats:
        return start + np.outer(2 * np.sin(t / 2) ** 2, inward) + np.outer(np.sin(t), ahead)

    return Run(trace, np.linspace(0, angle, _SAMPLES + 1))
