"""The schemes of ``stencils`` in one pass over the nodes each, for Numba to compile.

They take positions as (n, 3), and fill ``found``, (6, k), with the normal, H, K and ``spacing2``.
"""

import math
from typing import Any

from gridform.linalg.kernels.compiling import step
from gridform.linalg.kernels.lanes import prefetch, read

Vector = tuple[float, float, float]
# Nodes may be numbered at random, so their positions are sent for this many triangles ahead.
_AHEAD = 24


def quads(positions: Any, block: Any, even: float, uneven: float, found: Any) -> None:
    """``QuadStencil.measure``."""
    for k in range(block.shape[1]):
        node = block[8, k]
        east, west = _spoke(positions, node, block[0, k]), _spoke(positions, node, block[4, k])
        north, south = _spoke(positions, node, block[2, k]), _spoke(positions, node, block[6, k])
        rising = _spoke(positions, block[3, k], block[1, k])
        falling = _spoke(positions, block[7, k], block[5, k])
        x_u, x_v = _mix(0.5, east, -0.5, west), _mix(0.5, north, -0.5, south)
        x_uu, x_vv = _mix(1.0, east, 1.0, west), _mix(1.0, north, 1.0, south)
        area = _cross(x_u, x_v)
        W, E, F, G = _dot(area, area), _dot(x_u, x_u), _dot(x_u, x_v), _dot(x_v, x_v)
        normal = _unit(area)
        L, N = _dot(x_uu, normal), _dot(x_vv, normal)
        M = _dot(_mix(0.25, rising, 0.25, falling), normal)
        mean, spacing2 = (L * G - 2 * F * M + E * N) / (2 * W), W / (E + G)
        squared = max((_dot(x_uu, x_uu) - L * L) / E, (_dot(x_vv, x_vv) - N * N) / G)
        if squared > even**2:
            ramp = min((math.sqrt(squared) - even) / (uneven - even), 1.0)
            share, sums = ramp**2 * (3 - 2 * ramp), _NOTHING
            for place in range(0, 8, 2):
                side = _spoke(positions, node, block[place, k])
                corner = _spoke(positions, node, block[place + 1, k])
                following = _spoke(positions, node, block[(place + 2) % 8, k])
                sums = _add_triangle(sums, side, corner, 0.5, False)
                sums = _add_triangle(sums, corner, following, 0.5, False)
                sums = _add_triangle(sums, side, following, 0.5, False)
            fan_normal, fan_mean, _, fan_spacing2 = _finish(sums)
            normal = _unit(_mix(1 - share, normal, share, fan_normal))
            mean += share * (fan_mean - mean)
            spacing2 += share * (fan_spacing2 - spacing2)
        found[0, k], found[1, k], found[2, k] = normal
        found[3, k], found[4, k], found[5, k] = mean, (L * N - M * M) / W, spacing2


def fans(positions: Any, corners: Any, starts: Any, weights: Any, angles: bool, found: Any) -> None:
    """``CotangentFan.measure``. Node k has the triangles from ``starts[k]`` on."""
    count = len(weights)
    for k in range(found.shape[1]):
        sums = _NOTHING
        for each in range(starts[k], starts[k + 1]):
            prefetch(positions, 3 * read(corners, count + each + _AHEAD * (count > _AHEAD)))
            first = _spoke(positions, read(corners, each), read(corners, count + each))
            second = _spoke(positions, read(corners, each), read(corners, 2 * count + each))
            sums = _add_triangle(sums, first, second, read(weights, each), angles)
        normal, found[3, k], gaussian, found[5, k] = _finish(sums)
        found[0, k], found[1, k], found[2, k] = normal
        found[4, k] = gaussian if angles else math.nan


def areas(positions: Any, corners: Any, starts: Any, found: Any) -> None:
    """``area_vectors`` of all polygons, as (f, 3)."""
    for face in range(len(found)):
        first, summed = read(starts, face), (0.0, 0.0, 0.0)
        for corner in range(first + 1, read(starts, face + 1) - 1):
            one = _spoke(positions, read(corners, first), read(corners, corner))
            other = _spoke(positions, read(corners, first), read(corners, corner + 1))
            summed = _mix(1.0, summed, 0.5, _cross(one, other))
        found[face, 0], found[face, 1], found[face, 2] = summed


_NOTHING = ((0.0, 0.0, 0.0), (0.0, 0.0, 0.0), 0.0, 0.0, 0.0)


@step
def _add_triangle(sums: Any, first: Vector, second: Vector, share: float, angles: bool) -> Any:
    laplacian, area_vector, voronoi, angle, weight = sums
    double = _cross(first, second)
    area = math.sqrt(_dot(double, double)) / 2
    between, first2, second2 = _dot(first, second), _dot(first, first), _dot(second, second)
    inverse = 0.25 / area if area > 1e-9 * (first2 + second2) else 0.0
    on_first, on_second = (second2 - between) * inverse, (first2 - between) * inverse
    return (
        _mix(1.0, laplacian, share, _mix(on_first, first, on_second, second)),
        _mix(1.0, area_vector, share / 2, double),
        voronoi + share * (on_first * first2 + on_second * second2) / 4,
        angle + share * math.atan2(2 * area, between) if angles else angle,
        weight + share * (on_first + on_second),
    )


@step
def _finish(sums: Any) -> tuple[Vector, float, float, float]:
    laplacian, area_vector, voronoi, angle, weight = sums
    normal = _unit(area_vector)
    area = max(voronoi, math.sqrt(_dot(area_vector, area_vector)) / 12)
    mean = _dot(laplacian, normal) / (2 * area)
    return normal, mean, (2 * math.pi - angle) / area, 2 * area / weight


@step
def _spoke(positions: Any, start: int, end: int) -> Vector:
    return (
        read(positions, 3 * end) - read(positions, 3 * start),
        read(positions, 3 * end + 1) - read(positions, 3 * start + 1),
        read(positions, 3 * end + 2) - read(positions, 3 * start + 2),
    )


@step
def _mix(s: float, a: Vector, t: float, b: Vector) -> Vector:
    return s * a[0] + t * b[0], s * a[1] + t * b[1], s * a[2] + t * b[2]


@step
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@step
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@step
def _unit(a: Vector) -> Vector:
    scale = 1 / math.sqrt(_dot(a, a))
    return scale * a[0], scale * a[1], scale * a[2]
