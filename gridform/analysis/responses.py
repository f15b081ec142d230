"""Turn a solved state into a Response, and check its equilibrium apart from the solver."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gridform.analysis.assembly.erected import rotation_vectors
from gridform.analysis.assembly.state import State
from gridform.analysis.solvers.failures import describe_mode, name_direction
from gridform.analysis.solvers.refinement import COARSE, stiffness_error
from gridform.analysis.solvers.tangent import NOISE, Tangent
from gridform.elements.family import Results
from gridform.errors import EquilibriumError
from gridform.model.arrays import Floats, Mask, row_norms
from gridform.model.response import Response

_log = logging.getLogger(__name__)

ACCEPTED = 1e-6
"""No response is returned with a larger ``residual``."""

_NEARLY_SINGULAR = 1e-11
_QUIET = ContextVar("quiet", default=False)


class Position(NamedTuple):
    """Where the points inside beams are too, so that a solver can go on from a response."""

    divisions: int
    moves: Floats
    turns: Floats | None


def position_of(response: Response) -> Position | None:
    """Return the position of a nonlinear response, unless it has been through a file."""
    return vars(response).get("_position")


def amended(response: Response, **changes: Any) -> Response:
    """Return a response with other labels or notes."""
    copy = replace(response, **changes)
    vars(copy)["_position"] = position_of(response)
    return copy


@contextmanager
def quietly() -> Iterator[None]:
    """Log no notes, as for trials that the user never sees."""
    token = _QUIET.set(True)
    try:
        yield
    finally:
        _QUIET.reset(token)


def respond(
    tangent: Tangent, case: str = "", *, whole: Tangent | None = None, partial: bool = False
) -> Response:
    """Describe the equilibrium of a tangent. ``whole`` is the first-order stiffness, if used."""
    state, system = tangent.state, tangent.state.system
    mesh, notes = system.mesh, []
    loose = tangent.loose_points()[: mesh.node_count]
    if loose.any():
        notes.append(
            f"Slack {'cloth leaves' if mesh.wrinkles else 'cables leave'} "
            f"{mesh.network.name_nodes(np.flatnonzero(loose))} free to move, "
            "so the place given is one of many."
        )
    if (lifted := np.flatnonzero(~tangent.taut & ((mesh.sense < 0) | (mesh.members < 0)))).size:
        notes.append(f"Out of action under this load: {mesh.name_rows(lifted)}.")
    weakest = None if tangent.held_by_tension or loose.any() else (whole or tangent).factor
    if weakest and weakest.rcond is not None and weakest.rcond < _NEARLY_SINGULAR:
        words = describe_mode(system.freedoms, np.asarray(weakest.mode))[0]
        notes.append(
            f"The structure is nearly a mechanism: {words} against little resistance. Or some "
            "members are so stiff that the rest seem soft."
        )
    stable = not tangent.unstable_count if system.nonlinear else None
    if stable is False:
        notes.append(
            "This equilibrium is unstable: the tangent stiffness is not positive definite. "
            "Brace the structure, or give it stiffer members or beams."
        )
    if not system.nonlinear and row_norms(state.shifts).max() > mesh.network.size / 50:
        notes.append("The displacements are too large for first-order theory. Analyse nonlinearly.")
    if (error := stiffness_error(state)) > COARSE:
        notes.append(
            f"With {mesh.divisions} divisions the beams are too coarse for their forces, and may "
            f"be off by {min(error, 1):.0%}. Raise divisions, or make very slender beams rods."
        )
    for note in () if partial or _QUIET.get() else notes:
        _log.warning("%s%s", case and f"Case {case!r}: ", note)
    method = "nonlinear" if system.nonlinear else "linear"
    response = checked_response(state, state.forces, method, case, loose, stable, notes)
    if system.nonlinear:
        vars(response)["_position"] = Position(mesh.divisions, state.moves, state.turns)
    return response


def checked_response(
    state: State,
    forces: Floats,
    method: str,
    case: str = "",
    loose: Mask | None = None,
    stable: bool | None = None,
    notes: list[str] | None = None,
) -> Response:
    """Return the response with these forces, or raise if they do not balance the load."""
    freedoms, mesh = state.system.freedoms, state.system.mesh
    count, notes = mesh.node_count, list(notes or ())
    if freedoms.plane is not None:
        notes.append(
            f"The model lies in one plane with its loads, and was held in it (normal "
            f"{name_direction(freedoms.plane)}). This analysis does not examine stability out of "
            "that plane."
        )
    needed = -state.load.forces
    inner_misses = max(shape.verify(own, needed) for shape, own in state.split(forces))
    reactions = np.einsum("nkij,nkj->nki", freedoms.supports, needed[:count].reshape(-1, 2, 3))
    needed[:count] -= reactions.reshape(-1, 6)
    misses = np.maximum(row_norms(needed[:, :3]), row_norms(needed[:, 3:]) / mesh.length)
    scale = max(state.scale, np.abs(forces / mesh.units).max()) or 1.0
    results = results_of(state, forces, NOISE * scale)
    reactions += results.reactions
    response = Response(
        structure=mesh.structure,
        displacements=state.shifts[:count].copy(),
        forces=mesh.member_forces(forces),
        reactions=reactions[:, 0].copy(),
        slack=results.slack,
        residual=float(max(misses.max(), inner_misses) / scale),
        loads=results.loads[:count].copy(),
        moments=state.load.forces[:count, 3:].copy(),
        rotations=rotation_vectors(state)[:count],
        reaction_moments=reactions[:, 1].copy(),
        loose=np.zeros(count, dtype=bool) if loose is None else loose,
        case=case,
        method=method,
        stable=stable,
        notes=tuple(notes),
        actions=state.load.actions,
        **results.more,
    )
    if not response.residual <= ACCEPTED:
        worst = np.argsort(-misses[:count])[:3]
        raise EquilibriumError(
            f"The solution failed its check: {response.residual:.1e} of the forces is left over, "
            f"most at {mesh.network.name_nodes(worst)}. Look for a near mechanism, or members "
            "of very different stiffness.",
            imbalance=response.residual,
            nodes=worst,
            state=response,
        )
    return response


def results_of(state: State, forces: Floats, noise: float = 0.0) -> Results:
    """Gather what the families have to say of these forces."""
    mesh = state.system.mesh
    idle = (mesh.sense * state.elastic < -noise) & (forces == 0)
    results = Results(
        np.zeros(len(mesh.network.edges), dtype=bool),
        state.load.forces[:, :3].copy(),
        np.zeros((mesh.node_count, 2, 3)),
    )
    for (shape, *own), inside in zip(state.split(forces, idle), state.load.inside, strict=True):
        shape.report(*own, inside, state.pose, results)
    return results
