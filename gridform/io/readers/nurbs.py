"""The curves of every format as NURBS, which stay exact when a block or a scale moves them."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gridform.model.arrays import LARGEST, Floats, row_norms

_HIGHEST_DEGREE = 25
_STRAIGHT = 1e-6
_KINK = 1e-3


class Nurbs(NamedTuple):
    """A curve. It has as many knots as points plus degree plus one, and ``kind`` is a plural."""

    points: Floats
    weights: Floats
    knots: Floats
    degree: int
    kind: str

    def homogeneous(self) -> Any:
        """Return the SciPy spline of (wx, wy, wz, w)."""
        from scipy.interpolate import BSpline

        values = np.column_stack([self.points * self.weights[:, None], self.weights])
        return BSpline.construct_fast(np.ascontiguousarray(self.knots), values, self.degree)

    def moved(self, matrix: Floats, shift: ArrayLike = 0.0) -> "Nurbs":
        """Return the curve with each point p at p @ matrix + shift."""
        return self._replace(points=self.points @ matrix + np.asarray(shift))


def spline(points: Any, degree: int, knots: Any, weights: Any, kind: str) -> Nurbs:
    """Check a curve, or raise ValueError. Without knots they are even, and without weights 1."""
    points = np.array(points, dtype=float).reshape(-1, 3)
    count = len(points)
    if not 1 <= degree < min(count, _HIGHEST_DEGREE + 1):
        raise ValueError("too few control points")
    knots = np.array(knots, dtype=float)
    if not knots.size:
        knots = np.arange(-degree, count + 1.0).clip(0, count - degree)
    elif knots.size == count + degree - 1:
        # Rhino leaves out the first and last, which have no effect.
        knots = np.concatenate([knots[:1], knots, knots[-1:]])
    weights = np.array(weights, dtype=float) if len(weights) else np.ones(count)
    if (knots.shape, weights.shape) != ((count + degree + 1,), (count,)):
        raise ValueError("the counts do not fit")
    if not (np.abs(np.concatenate([points.ravel(), knots, weights])) < LARGEST).all():
        raise ValueError("a number is not finite")
    if (np.diff(knots) < 0).any() or knots[degree] == knots[count] or weights.min() <= 0:
        raise ValueError("the knots or weights are out of order")
    return Nurbs(points, weights, knots, degree, kind)


def conic(centre: Any, first: Any, second: Any, start: float, sweep: float, kind: str) -> Nurbs:
    """Return centre + first·cos(a) + second·sin(a), for a from ``start`` through ``sweep``."""
    if not 0 < abs(sweep) < 6.3 or not abs(start) < LARGEST:
        raise ValueError("the angle is out of range")
    spans = int(abs(sweep) / 1.571) + 1
    angles = start + np.arange(2 * spans + 1) * (sweep / spans / 2)
    weights = np.ones(len(angles))
    weights[1::2] = np.cos(sweep / spans / 2)
    spokes = np.outer(np.cos(angles), first) + np.outer(np.sin(angles), second)
    knots = np.repeat(np.arange(spans + 1.0), 2)
    return spline(np.asarray(centre) + spokes / weights[:, None], 2, knots, weights, kind)


def bulged(start: Floats, end: Floats, bulge: float, normal: Floats) -> Nurbs:
    """Return a polyline's arc. The bulge is the tangent of a quarter of its angle."""
    chord = end - start
    centre = (start + end) / 2 + np.cross(normal, chord) * (1 / bulge - bulge) / 4
    spoke = start - centre
    arc = conic(centre, spoke, np.cross(normal, spoke), 0.0, 4 * np.arctan(bulge), "arcs")
    arc.points[[0, -1]] = start, end
    return arc


def trimmed(curve: Nurbs, start: float, end: float) -> Nurbs:
    """Return the part between two parameters."""
    degree, whole = curve.degree, curve.homogeneous()
    low, high = curve.knots[[degree, -degree - 1]]
    start, end = np.clip(sorted([start, end]), low, high)
    if end - start >= (1 - 1e-9) * (high - low):
        return curve
    for cut in (start, end):
        if low < cut < high and (missing := degree - int((whole.t == cut).sum())) > 0:
            whole = whole.insert_knot(cut, missing)
    first = np.searchsorted(whole.t, start, "right") - degree - 1
    last = np.searchsorted(whole.t, end, "left")
    values, knots = whole.c[first:last], whole.t[first : last + degree + 1]
    return spline(values[:, :3] / values[:, 3:], degree, knots, values[:, 3], curve.kind)


def lines_and_curves(curve: Nurbs) -> tuple[list[Floats], list[Nurbs]]:
    """Cut a curve at its corners. Return the ends of the straight parts, and the other parts."""
    points, knots, degree = curve.points, curve.knots, curve.degree
    # The curve passes through a control point where a knot is repeated as often as the degree.
    inner = np.arange(1, len(points) - 1)
    joints = [0, *inner[knots[inner + 1] == knots[inner + degree]].tolist(), len(points) - 1]
    lines: list[Floats] = []
    runs: list[list[int]] = []
    for first, last in pairwise(joints):
        if knots[first + degree] == knots[last + 1]:
            continue
        if _is_straight(points[first : last + 1]):
            lines.append(_ends(_part(curve, first, last)))
        elif runs and runs[-1][1] == first and _is_smooth(points[first - 1 : first + 2]):
            runs[-1][1] = last
        else:
            runs.append([first, last])
    return lines, [_part(curve, first, last) for first, last in runs]


def _part(curve: Nurbs, first: int, last: int) -> Nurbs:
    rows, knots = slice(first, last + 1), curve.knots[first : last + curve.degree + 2]
    return curve._replace(points=curve.points[rows], weights=curve.weights[rows], knots=knots)


def _ends(curve: Nurbs) -> Floats:
    knots, degree = curve.knots, curve.degree
    if knots[1] == knots[degree] and knots[-2] == knots[-degree - 1]:
        return curve.points[[0, -1]]
    values = curve.homogeneous()(knots[[degree, -degree - 1]])
    return values[:, :3] / values[:, 3:]


def _is_straight(points: Floats) -> bool:
    spokes = points - points[0]
    square = spokes[-1] @ spokes[-1]
    if not square:
        return not spokes.any()
    aside = spokes - np.outer(spokes @ spokes[-1] / square, spokes[-1])
    return bool(row_norms(aside).max() <= _STRAIGHT * np.sqrt(square))


def _is_smooth(points: Floats) -> bool:
    before, after = np.diff(points, axis=0)
    return bool(before @ after > np.cos(_KINK) * np.sqrt((before @ before) * (after @ after)))
