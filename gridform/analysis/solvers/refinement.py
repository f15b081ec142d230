"""Divide beams as finely as their forces ask for."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from gridform.analysis.elements.state import Forces, State
from gridform.analysis.solvers.tangent import Tangent, definite_factor, stiffness_values

DIVISIONS = 8
TOLERANCE = 5e-3
"""The error in forces, displacements and critical loads that refinement aims for."""
COARSE = 0.02
"""An error that is too large to leave unmentioned."""

_MOST_DIVISIONS = 128
_MOST_ELEMENTS = 200_000
_T = TypeVar("_T")


def refined(
    solve: Callable[[int], tuple[Tangent, _T | None]], divisions: int | None
) -> tuple[Tangent, _T | None]:
    """Solve with the given divisions or, for None, with more and more until they are enough.

    ``solve`` returns the last equilibrium, and the loss of stability that ends the path there.
    """
    count = DIVISIONS if divisions is None else divisions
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
    most = min(_MOST_DIVISIONS, _MOST_ELEMENTS // len(mesh.beams))
    while 2 * count <= most and (count == mesh.divisions or error > 2 * TOLERANCE):
        count, error = 2 * count, error / (4 if error < 1 else 16)
    return count


def stiffness_error(state: State, critical: bool = False) -> float:
    """Estimate by what share the elements misjudge a critical load, from their leading errors.

    With l the element's length, these are (N l²/EI)²/720 for an axial force, and
    (M l)²/(12 EI GJ) for the twist that a moment causes. An element also takes its axial force as
    constant, which counts in a ``critical`` load.
    """
    mesh, forces = state.system.mesh, state.forces.beams
    if not len(mesh.beams) or not state.system.nonlinear:
        return 0.0
    lengths, plane = mesh.beam_lengths, state.system.freedoms.plane
    _, twisting, about_y, about_z = mesh.rigidities.T
    moment_y, moment_z = (np.abs(forces[:, ends]).max(axis=1) for ends in ([2, 3], [4, 5]))
    if plane is None:
        bending = np.minimum(about_y, about_z)
        error = (moment_y**2 / about_z + moment_z**2 / about_y) * lengths**2 / (12 * twisting)
    else:
        bending = np.where(np.abs(mesh.axes[:, 1] @ plane) > 0.7, about_y, about_z)
        error = (np.hypot(moment_y, moment_z) * lengths / bending) ** 4 / 720
    error += (forces[:, 0] * lengths**2 / bending) ** 2 / 720
    if critical and (push := -forces[:, 0].min()) > 0:
        steps = state.load.spans.totals[:, 2, 0] * (forces[:, 0] < 0)
        error += 0.4 * np.minimum((steps / push) ** 2, np.abs(steps) * lengths**2 / bending)
    return float(error.max())


def _has_margin(tangent: Tangent, error: float) -> bool:
    """Say whether the forces are so far from critical that this error is not amplified."""
    if tangent.unstable_count:
        return True
    state = tangent.state
    raised = Forces(*((1 + error / TOLERANCE) * each for each in state.forces))
    along = state.system.mesh.bar_stiffness * tangent.taut
    values = stiffness_values(state, along, raised, limp=tangent.limp)
    return definite_factor(state.system, values) is not None
