"""Coordinates on a surface along whose lines length is true, as on a net of equal meshes.

This is Chebyshev's net. On each triangle |∂x/∂u| = |∂x/∂v| = 1, which is |∇u| = |∇v| = ∇u × ∇v.
Of the many such nets, weak terms choose one that is little sheared and turned.
"""

import numpy as np
import scipy.sparse as sp

from gridform.errors import ConvergenceError
from gridform.linalg import factorize
from gridform.model.arrays import Floats, Indices, row_dots, row_norms, unit_rows

_WEAK = 0.02
_MOST_STEPS = 60


def chebyshev_coordinates(nodes: Floats, triangles: Indices, start: Floats) -> Floats:
    """Return (u, v) for each node, from a rough ``start`` that sets their directions."""
    slopes, areas = _slopes(nodes[triangles])
    weights = np.sqrt(areas / areas.mean())[:, None] * [1.0, 1.0, _WEAK, _WEAK]
    columns = np.repeat((2 * triangles[:, :, None] + [0, 1]).reshape(-1, 6), 4, axis=0).ravel()

    def jacobians(places: Floats) -> Floats:
        return places[triangles].mT @ slopes

    start = _conformal(start, triangles, slopes, areas)
    drawn = _terms(jacobians(start))[0] * [0, 0, 0, 1]

    def misses(places: Floats) -> Floats:
        found = _terms(jacobians(places))[0] - drawn
        found[:, 3] = (found[:, 3] + np.pi) % (2 * np.pi) - np.pi
        return (weights * found).ravel()

    places, left = start, misses(start)
    if not np.isfinite(left).all():
        raise ConvergenceError("The surface folds over itself, so no net lies on it.")
    for _ in range(_MOST_STEPS):
        rates = np.einsum("traj,tcj->trca", _terms(jacobians(places))[1], slopes)
        matrix = sp.csr_array(
            ((weights[:, :, None, None] * rates).ravel(), columns, 6 * np.arange(len(left) + 1)),
            shape=(len(left), places.size),
        )
        normal = matrix.T @ matrix
        steady = sp.eye_array(places.size) * 1e-9 * normal.diagonal().mean()
        step = factorize(normal + steady, definite=True, check=False).solve(-matrix.T @ left)
        for share in 0.5 ** np.arange(20):
            trial = misses(moved := places + share * step.reshape(-1, 2))
            if trial @ trial < left @ left:
                break
        else:
            break
        places, gain, left = moved, 1 - trial @ trial / (left @ left), trial
        if gain < 1e-4:
            break
    return places


def _conformal(start: Floats, triangles: Indices, slopes: Floats, areas: Floats) -> Floats:
    """Return a map near the start that keeps angles, and so does not fold where that does."""
    rates = np.sqrt(areas)[:, None] * (slopes[..., 0] + 1j * slopes[..., 1])
    matrix = sp.csr_array((rates.ravel(), triangles.ravel(), 3 * np.arange(len(rates) + 1)))
    real = sp.block_array([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]])
    near = _WEAK / len(start)
    whole = factorize(real.T @ real + near * sp.eye_array(start.size), definite=True, check=False)
    places = whole.solve(near * start.T.ravel()).reshape(2, -1).T
    return places * np.sqrt(areas.sum() / abs(areas @ np.linalg.det(places[triangles].mT @ slopes)))


def _slopes(corners: Floats) -> tuple[Floats, Floats]:
    """Return the gradient of each corner's share in its triangle's plane, and the areas."""
    first, second = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    normal, along = np.cross(first, second), unit_rows(first)
    flat = (corners - corners[:, :1]) @ np.stack(
        [along, np.cross(unit_rows(normal), along)], axis=2
    )
    opposite = np.roll(flat, 1, axis=1) - np.roll(flat, -1, axis=1)
    twice = row_norms(normal)
    return opposite[..., ::-1] * [-1, 1] / twice[:, None, None], twice / 2


def _terms(jacobians: Floats) -> tuple[Floats, Floats]:
    """Return the two strains, the shear and the turn, (t, 4), and their rates, (t, 4, 2, 2)."""
    across = jacobians[..., ::-1] * [-1, 1]
    squares, area = row_dots(jacobians, jacobians), row_dots(across[:, 0], jacobians[:, 1])
    with np.errstate(all="ignore"):
        strains = np.log(squares) / 2 - np.log(area)[:, None]
    shear = row_dots(jacobians[:, 0], jacobians[:, 1]) / area
    mean = jacobians[:, 0] - across[:, 1]
    values = np.column_stack([strains, shear, np.arctan2(mean[:, 1], mean[:, 0])])

    growth = np.stack([-across[:, 1], across[:, 0]], axis=1) / area[:, None, None]
    rates = np.zeros((len(area), 4, 2, 2))
    for own in (0, 1):
        rates[:, own] = -growth
        rates[:, own, own] += jacobians[:, own] / squares[:, own, None]
    rates[:, 2] = jacobians[:, ::-1] / area[:, None, None] - shear[:, None, None] * growth
    turning = mean[:, ::-1] * [-1, 1] / row_dots(mean, mean)[:, None]
    rates[:, 3] = np.stack([turning, turning[:, ::-1] * [-1, 1]], axis=1)
    return values, rates
