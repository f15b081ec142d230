"""The curves that an outline is made of."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gridform.errors import InputError
from gridform.model.advice import worded
from gridform.model.arrays import (
    Floats,
    as_direction,
    as_flag,
    as_floats,
    as_number,
    as_points,
    row_norms,
)
from gridform.model.units import coordinates


@dataclass(frozen=True, eq=False, init=False)
class Arc:
    """An edge of an outline: the circular arc from ``start`` to ``end`` by way of ``through``."""

    points: Floats

    def __init__(self, start: ArrayLike, through: ArrayLike, end: ArrayLike) -> None:
        points = as_points([start, through, end], "An arc's points")
        if row_norms(points - np.roll(points, 1, axis=0)).min() <= 1e-9 * np.ptp(points, 0).max():
            raise InputError(
                f"The arc from {spot(points[0])} needs three distinct points. "
                f"For a whole circle use {worded('Circle', scene='a radius and a centre')}."
            )
        self.__dict__["points"] = points


@dataclass(frozen=True, eq=False, init=False)
class _Through:
    points: Floats
    closed: bool

    def __init__(self, points: ArrayLike, closed: bool = False) -> None:
        noun = type(self).__name__.lower()
        given, closed = as_points(points, f"A {noun}'s points"), as_flag(closed, "closed")
        if len(given):
            given = np.concatenate([given, given[:1]]) if closed else given
            steps = row_norms(np.diff(given, axis=0))
            given = given[np.append(True, steps > 1e-9 * steps.sum())]
            closed |= len(given) > 1 and bool(row_norms(given[-1] - given[0]) <= 1e-9 * steps.sum())
        if len(given) < (4 if closed else 2):
            raise InputError(f"A {noun} needs two distinct points, or three if it is closed.")
        self.__dict__.update(points=as_points(given[: len(given) - closed], noun), closed=closed)


class Spline(_Through):
    """An edge of an outline: the cubic spline through points, or a whole loop if ``closed``."""


class Polyline(_Through):
    """One edge of an outline through several points, or a whole loop if ``closed``.

    A point becomes a node if the line turns there by more than 20°, or if both its neighbours
    are at least half a mesh away. So a finely drawn curve does not make a fine mesh.
    """


@dataclass(frozen=True, eq=False, init=False)
class Circle:
    """A whole outline or hole: the circle about ``centre``, square to ``normal``."""

    centre: Floats
    radius: float
    normal: Floats

    def __init__(self, centre: ArrayLike, radius: float, normal: ArrayLike = (0, 0, 1)) -> None:
        self.__dict__.update(
            centre=as_point(centre, "A circle's centre"),
            radius=as_number(radius, "A circle's radius", positive=True),
            normal=as_direction(normal, "A circle's normal"),
        )


Edge = Arc | Spline | Polyline | Circle


def as_point(value: ArrayLike, what: str) -> Floats:
    """Return one finite point."""
    if (point := as_floats(value, what)).shape != (3,):
        raise InputError(f"{what} must be one point (x, y, z), not shape {point.shape}.")
    return as_points([point], what, lambda _: "one coordinate")[0]


def spot(point: Floats) -> str:
    """Write a point for a message: to six figures, and far out to three decimals."""
    return coordinates(point, min(float(np.abs(point).max()) / 10, 10.0))


def plane_axes(normal: Floats) -> Floats:
    """Return rows u, v and the normal: u lies over x or, in a steep plane, is level."""
    if abs(normal[2]) > 0.5:
        first = np.array([1.0, 0.0, -normal[0] / normal[2]])
    else:
        first = np.array([-normal[1], normal[0], 0.0])
        first *= np.sign(first[np.abs(first).round(9).argmax()])
    first /= np.linalg.norm(first)
    return np.stack([first, np.cross(normal, first), normal])
