"""A curve through points, for nodes to slide along. Internal."""

import numpy as np
from numpy.typing import ArrayLike

from gridform.errors import InputError
from gridform.model.arrays import Floats, as_points, row_dots, row_norms, unit_rows

_SAMPLES = 2000
_FOOT_STEPS = 30


class Curve:
    """A cubic spline through points or, if not ``smooth``, the polyline through them.

    An open curve runs on along its end tangents, so that an iteration may overshoot.
    """

    def __init__(self, points: ArrayLike, closed: bool, smooth: bool) -> None:
        from scipy.interpolate import CubicSpline, make_interp_spline
        from scipy.spatial import KDTree

        knots = as_points(points, "A curve's points")
        knots = np.concatenate([knots, knots[:1]]) if closed else knots
        chords = row_norms(np.diff(knots, axis=0))
        distinct = chords > 1e-9 * chords.sum()
        if distinct.sum() < (3 if closed else 1):
            raise InputError("A curve needs two distinct points, or three if it is closed.")
        self._origin, self._closed = knots[0], closed
        knots = np.concatenate([knots[:1], knots[1:][distinct]]) - self._origin
        if closed:
            knots[-1] = knots[0]
        places = np.concatenate([[0], np.cumsum(chords[distinct])])
        self._length = places[-1]
        if smooth:
            self._point = CubicSpline(places, knots, bc_type="periodic" if closed else "not-a-knot")
            self._tangent = self._point.derivative()
        else:
            # Tangents that turn gradually let a node find a balance near a corner.
            self._point = make_interp_spline(places, knots, k=1)
            self._tangent = make_interp_spline(places, _corner_tangents(knots, closed), k=1)
        self._samples = np.union1d(places, np.linspace(0, self._length, _SAMPLES))
        self._tree = KDTree(self._point(self._samples))
        self._reference = _across(unit_rows(self._tangent(self._samples)))

    def estimate(self, points: Floats) -> tuple[Floats, Floats]:
        """Return each point's offsets (k, 2) along two normals (k, 2, 3) of the curve."""
        offsets, tangents = self._offsets(points)
        first = unit_rows(np.cross(tangents, self._reference))
        normals = np.stack([first, np.cross(tangents, first)], axis=1)
        return row_dots(normals, offsets[:, None]), normals

    def distance(self, points: Floats) -> Floats:
        """Return each point's distance from the curve proper, which stops at its ends."""
        return row_norms(self._offsets(points)[0])

    def _offsets(self, points: Floats) -> tuple[Floats, Floats]:
        """Find, by secant steps, the place whose normal plane holds each point."""
        local = points - self._origin
        place = self._samples[self._tree.query(np.nan_to_num(local))[1]]
        rate = np.ones(len(points))
        ahead = self._ahead(local, place)
        for _ in range(_FOOT_STEPS):
            step = np.clip(ahead / rate, -0.05 * self._length, 0.05 * self._length)
            step = step if self._closed else self._wrap(place + step) - place
            if not (np.abs(step) > 1e-15 * self._length).any():
                break
            place, behind = self._wrap(place + step), ahead
            ahead = self._ahead(local, place)
            moved = np.abs(step) > 1e-12 * self._length
            rate[moved] = np.maximum((behind - ahead)[moved] / step[moved], 0.1)
        return local - self._point(place), unit_rows(self._tangent(place))

    def _ahead(self, local: Floats, place: Floats) -> Floats:
        return row_dots(local - self._point(place), unit_rows(self._tangent(place)))

    def _wrap(self, place: Floats) -> Floats:
        return place % self._length if self._closed else np.clip(place, 0, self._length)


def _corner_tangents(knots: Floats, closed: bool) -> Floats:
    sides = unit_rows(np.diff(knots, axis=0))
    before, after = (sides[-1:], sides[:1]) if closed else (sides[:1], sides[-1:])
    return unit_rows(np.concatenate([before, sides]) + np.concatenate([sides, after]))


def _across(tangents: Floats) -> Floats:
    """Return a direction that is far from parallel to every tangent."""
    candidates = unit_rows(np.random.default_rng(0).normal(size=(64, 3)))
    return candidates[np.abs(tangents @ candidates.T).max(axis=0).argmin()]
