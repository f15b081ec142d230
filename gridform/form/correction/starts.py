"""Shapes to start from. The equations may have several solutions, and the start picks one."""

from collections.abc import Iterator

import numpy as np

from gridform.errors import GridformError
from gridform.form.constraints.curvatures import CurvatureEquations
from gridform.form.constraints.members import MemberEquations
from gridform.form.correction import one_factor
from gridform.form.correction.system import System
from gridform.form.correction.tracker import Tracker
from gridform.form.laplacian import ForceDensityFactor, incidence
from gridform.geometry.orientation import oriented_mesh
from gridform.model.arrays import Floats, row_norms

_RETUNING_STEPS = 300
_BULGING_STEPS = 6


def has_openings(system: System) -> bool:
    """Whether curvature is set on a surface with several boundaries, by Euler's formula."""
    if not any(isinstance(each, CurvatureEquations) for each in system.conditions):
        return False
    mesh = oriented_mesh(system.frame.network)
    edges = len(mesh.twin) - np.count_nonzero(mesh.twin >= 0) // 2
    nodes = np.count_nonzero(np.bincount(mesh.polygons.corners))
    return bool(nodes - edges + len(mesh.polygons) < 1)


def first_shapes(system: System, plain: Floats) -> list[Floats]:
    """Return the plain form and, if it is a proper net, the drawing: the more promising first."""
    frame = system.frame
    drawn = frame.network.nodes - frame.origin
    shapes = [plain]
    if (
        system.count
        and frame.network.lengths.all()
        and np.abs(drawn - plain).max() > frame.rounding
    ):
        shapes.append(drawn)
    if has_openings(system):
        # A thin tube leads to the unstable catenoid or pinches off, so the fullest shape leads.
        members = incidence(frame.network)
        shapes.append(_ruled(system, drawn))
        return sorted(shapes, key=lambda shape: -np.log(row_norms(members @ shape)).mean())
    return sorted(shapes, key=lambda shape: _miss(system, shape)) if len(shapes) > 1 else shapes


def newton_starts(
    system: System, factor: ForceDensityFactor, shapes: list[Floats]
) -> Iterator[tuple[Floats, Floats | None]]:
    """Yield positions nearer to the conditions, with multipliers if q has been retuned."""
    if (retuned := _retuned(system, shapes[0])) is not None:
        yield _projected(system, retuned[0]), retuned[1]
    gaussian = [
        each for each in system.conditions if isinstance(each, CurvatureEquations) and each.gaussian
    ]
    if gaussian:
        bulges = [_bulged(system, factor, shapes[0], side) for side in (1.0, -1.0)]
        # The smoother leads; rounded, so that of two mirror images it is the upper one.
        bulges.sort(key=lambda shape: float(f"{gaussian[0].bending(shape):.3g}"))
        close = _miss(system, shapes[0]) < _miss(system, bulges[0]) / 10
        shapes = [*shapes, *bulges] if close else [*bulges, *shapes]
    for shape in shapes:
        yield _projected(system, shape), None
    if any(each.shapes_surface and each.applies_to == "node" for each in system.conditions):
        # A flat start may lie midway between two solutions, as a disc does in a sphere.
        lift = factor.solve(np.outer(system.stiffness, [0.0, 0.0, 1.0]))
        height = np.abs(lift).max()
        if height and not any(isinstance(each, CurvatureEquations) for each in system.conditions):
            yield (
                _projected(system, shapes[0] + np.abs(lift) * system.frame.size / (3 * height)),
                None,
            )


def _miss(system: System, positions: Floats) -> float:
    """How far a shape is from the conditions; those on members tell nothing without their q."""
    misses = [
        each.read(positions, system.frame.q, np.zeros(len(each.items))).misses.mean()
        for each in system.conditions
        if each.q_spread is None
    ]
    return float(np.nan_to_num(np.sum(misses), nan=np.inf, posinf=np.inf))


def _projected(system: System, positions: Floats) -> Floats:
    for condition in system.conditions:
        positions = condition.project(positions)
    return positions


def _ruled(system: System, drawn: Floats) -> Floats:
    """Solve with the hoops slack, so that the other members run straight between the supports."""
    from scipy.sparse.csgraph import dijkstra

    network = system.frame.network
    members = abs(incidence(network))
    supports = np.flatnonzero(network.fixed.any(axis=1))
    hops = dijkstra(members.T @ members, indices=supports, unweighted=True, min_only=True)
    first, second = hops[network.edges.T]
    q = np.where(first == second, 1e-3, 1.0)
    return ForceDensityFactor(network, q).shape(drawn, np.zeros(drawn.shape))


def _retuned(system: System, positions: Floats) -> tuple[Floats, Floats] | None:
    """Alternate plain solves with scaling each q by how far its member is off (after Schek)."""
    tuned = [each for each in system.conditions if each.q_spread is not None]
    if not tuned:
        return None
    network, q = system.frame.network, system.frame.q.copy()
    drift, momentum = np.ones(len(q)), np.zeros(len(q))
    for each in tuned:
        if isinstance(each, MemberEquations):
            momentum[each.members] = 0.85
    factor = ForceDensityFactor(network, q)
    for _ in range(_RETUNING_STEPS):
        last = q.copy()
        for each in tuned:
            q[each.members] = each.better_q(positions, q, factor.solve)
        ratio = q / last
        if np.allclose(ratio[last != 0], 1, rtol=1e-4):
            break
        drift = np.where(ratio > 0, np.clip(ratio * drift**momentum, 0.5, 2.0), 1.0)
        q = np.where(ratio > 0, last * drift, q)
        try:
            factor = ForceDensityFactor(network, q)
        except GridformError:
            return None
        positions = factor.shape(positions, system.loading.at(positions))
    return positions, system.multipliers_for(q)


def _bulged(system: System, factor: ForceDensityFactor, positions: Floats, side: float) -> Floats:
    """Approach K through H = ±√(H² − K + K_target), as Benamou, Froese and Oberman do.

    Newton's method alone cannot leave a flat or minimal net, where K has no slope.
    """
    frame = system.frame
    for _ in range(_BULGING_STEPS):
        stand_ins = [
            each.as_mean_curvature(positions, side)
            for each in system.conditions
            if isinstance(each, CurvatureEquations)
        ]
        simpler = System(frame, system.loading, list(stand_ins))
        state = one_factor.solve(simpler, factor, positions, Tracker(0, None), steps=8)
        positions = state.positions
    return positions
