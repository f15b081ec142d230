"""Look at a surface that balances for what makes it no answer."""

import numpy as np

from gridform.form.correction.system import State
from gridform.form.membranes.surface import Surface
from gridform.geometry.differences import coordinates_of, scatter_blocks
from gridform.linalg import SingularMatrixError, factorize
from gridform.model.arrays import Floats, Indices, row_dots, unit_rows
from gridform.model.faces import pair_keys, triangle_sides
from gridform.model.triangulation import doubled_areas


def unstable_nodes(surface: Surface, state: State) -> Indices:
    """Return where a soap film would give way: nowhere, if its energy is at a minimum."""
    system, positions, triangles = surface.system, state.positions, surface.triangles
    warp, weft, _ = surface.cloth.prestress.T
    normals = unit_rows(doubled_areas(positions[triangles]))
    # The area also changes by that of the triangle which the corners' movements span.
    turning = np.cross(normals[:, None], np.eye(3)) * (warp * (warp == weft))[:, None, None]
    here, ahead = (coordinates_of(triangles[:, at].ravel()) for at in ([0, 1, 2], [1, 2, 0]))
    rest = scatter_blocks(
        np.repeat(turning, 3, axis=0), here, ahead, (positions.size, positions.size)
    )
    rest -= system.loading.jacobian(positions)
    for each, rows in zip(system.conditions, system.rows, strict=True):
        if each.is_load:
            rest -= each.slopes(positions, state.q, state.multipliers[rows]).stiffness
    basis = surface.sliding.basis(surface.sliding.directions(positions))
    rest, steady = basis.T @ rest @ basis, surface.stiffness(state, basis)
    try:
        factor = factorize(1.001 * steady + (rest + rest.T) / 2, definite=True, check=False)
    except SingularMatrixError:
        return np.zeros(0, dtype=np.intp)
    # Each equation may hold one way of giving way, and a strut is no part of the film.
    allowed = len(surface.film.rows) + 3 * np.count_nonzero(state.q < 0)
    if (factor.count_negative() or 0) <= allowed:
        return np.zeros(0, dtype=np.intp)
    mode = np.ones(basis.shape[1])
    for _ in range(8):
        mode = factor.solve(steady @ mode)
        mode /= np.abs(mode).max()
    return surface.sliding.owners[np.argsort(-np.abs(mode))[: np.count_nonzero(abs(mode) > 0.9)]]


def sharpest_kink(surface: Surface, positions: Floats) -> tuple[float, Indices]:
    """Return the largest angle between two triangles that was not drawn, and their side."""
    sides = triangle_sides(surface.triangles)
    order = np.argsort(keys := pair_keys(sides), kind="stable")
    shared = (np.diff(keys[order]) == 0) & ~np.isin(keys[order[1:]], surface.sliding.creases)
    one, other = order[:-1][shared], order[1:][shared]
    if not one.size:
        return 0.0, one

    def angles(points: Floats) -> Floats:
        normals = unit_rows(doubled_areas(points[surface.triangles]))
        return np.degrees(np.arccos(row_dots(normals[one // 3], normals[other // 3]).clip(-1, 1)))

    found = angles(positions)
    found *= found > angles(surface.frame.drawn) + 15
    return float(found.max()), sides[one[found.argmax()]]
