"""Divide members as finely as their forces ask for."""

from collections.abc import Callable
from typing import TypeVar

from gridform.analysis.assembly.mesh import Mesh
from gridform.analysis.assembly.state import State
from gridform.analysis.solvers.tangent import Tangent, definite_factor, stiffness_values
from gridform.model.structure import Structure

DIVISIONS = 8
TOLERANCE = 5e-3
"""The error in forces, displacements and critical loads that refinement aims for."""
COARSE = 0.02
"""An error that is too large to leave unmentioned."""

_MOST_DIVISIONS = 128
_MOST_ELEMENTS = 200_000
_T = TypeVar("_T")


def first_divisions(structure: Structure) -> int:
    """Return the divisions to begin with: the usual ones, or those of its erected shape."""
    erected = structure.erected
    return erected.beam_moves.shape[1] - 1 if erected and len(erected.beam_moves) else DIVISIONS


def more_divisions(mesh: Mesh, error: float, tolerance: float) -> int:
    """Return the divisions that bring an error of the second order within a tolerance."""
    count = mesh.divisions
    while error > tolerance and 2 * count <= min(_MOST_DIVISIONS, _MOST_ELEMENTS // mesh.divided):
        count, error = 2 * count, error / 4
    return count


def refined(
    solve: Callable[[int], tuple[Tangent, _T | None]], structure: Structure, divisions: int | None
) -> tuple[Tangent, _T | None]:
    """Solve with the given divisions or, for None, with more and more until they are enough.

    ``solve`` returns the last equilibrium, and the loss of stability that ends the path there.
    """
    count = first_divisions(structure) if divisions is None else divisions
    while True:
        tangent, limit = solve(count)
        if divisions is not None or (needed := finer_divisions(tangent, bool(limit))) == count:
            return tangent, limit
        count = needed


def finer_divisions(tangent: Tangent, critical: bool, allowed: float = 0.0) -> int:
    """Return the divisions to try next, which are the present ones if they are enough.

    An error in a ``critical`` load that is within ``allowed`` does no harm.
    """
    mesh = tangent.state.system.mesh
    count, error = mesh.divisions, stiffness_error(tangent.state, critical)
    if error < max(1e-5, allowed) or (
        error <= TOLERANCE and (critical or _has_margin(tangent, error))
    ):
        return count
    most = min(_MOST_DIVISIONS, _MOST_ELEMENTS // mesh.divided)
    while 2 * count <= most and (count == mesh.divisions or error > 2 * TOLERANCE):
        count, error = 2 * count, error / (4 if error < 1 else 16)
    return count


def stiffness_error(state: State, critical: bool = False) -> float:
    """Estimate by what share the elements misjudge the stiffness, or a ``critical`` load."""
    if not state.system.nonlinear or not state.system.mesh.divided:
        return 0.0
    parts = zip(state.split(state.forces), state.load.inside, strict=True)
    plane = state.system.freedoms.plane
    return max(shape.coarseness(own, inside, plane, critical) for (shape, own), inside in parts)


def _has_margin(tangent: Tangent, error: float) -> bool:
    """Say whether the forces are so far from critical that this error is not amplified."""
    if tangent.unstable_count:
        return True
    state = tangent.state
    raised = (1 + error / TOLERANCE) * state.forces
    values = stiffness_values(state, tangent.taut, raised, tangent.limp)
    return definite_factor(state.system, values) is not None
