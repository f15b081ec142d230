"""Natural frequencies and modes about a prestressed, loaded state."""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from gridform.analysis.assembly.actions import actions_of, read_actions, without_own_weight
from gridform.analysis.assembly.loading import Load
from gridform.analysis.responses import position_of
from gridform.analysis.solvers.frequencies import lowest_squares
from gridform.analysis.solvers.modes import unit_mode
from gridform.analysis.solvers.refinement import first_divisions, more_divisions
from gridform.analysis.solvers.tangent import Tangent
from gridform.design.stability.bracing import Bracing, bracings
from gridform.design.stability.ramps import Ramp, euler_loads
from gridform.elements.beams.family import Beams
from gridform.errors import InputError, MechanismError, StabilityError
from gridform.model.actions import Actions
from gridform.model.arrays import Floats, as_count, as_flag, as_number, as_values, row_norms
from gridform.model.limits import require_count, require_node_count
from gridform.model.response import Response
from gridform.model.structure import Structure
from gridform.model.vibration import Vibration

_log = logging.getLogger(__name__)
_TOLERANCE = 2e-4
_MOST_NUMBERS = 500_000_000


def vibration(
    response: Response,
    count: int = 6,
    masses: ArrayLike | None = None,
    gravity: float = 9.81,
    *,
    loads: Any = None,
    braced: bool = False,
    divisions: int | None = None,
) -> Vibration:
    """Find the lowest natural frequencies and modes about the equilibrium of a response.

    The members' mass is their weight over ``gravity``, where their material has a ``unit_weight``.
    That of rods and cables is lumped at their nodes. Slack cables stay slack.

    Args:
        count: How many modes to seek.
        masses: Further mass at each node, in the model's units: tonnes with kN and m.
        gravity: Its acceleration in the model's unit of length, such as 9810 with mm.
        loads: Loads whose downward part is further mass, such as the cladding. Any ``OwnWeight``
            among them is not counted a second time.
        braced: Whether a plane model is braced out of its plane. If not, it may swing out of it.
        divisions: The number of elements in each beam; by default as many as the modes need.
    """
    if not isinstance(response, Response):
        raise InputError(f"vibration takes the result of analyze, not {type(response).__name__}.")
    structure, network = response.structure, response.structure.network
    count, gravity = as_count(count, "count"), as_number(gravity, "gravity", positive=True)
    nodal = as_values(0.0 if masses is None else masses, len(network.nodes), "masses")
    if (negative := np.flatnonzero(nodal < 0)).size:
        raise InputError(f"The mass at {network.name_nodes(negative)} is negative.", nodes=negative)
    weights = structure.section_values("area") * structure.section_values("unit_weight")
    carried = (
        None if loads is None else without_own_weight(structure, read_actions(structure, loads))
    )
    mass = _Mass(np.nan_to_num(weights) / gravity, nodal, carried, gravity)

    position = position_of(response)
    parts = position.divisions if position else first_divisions(structure)
    if divisions is not None:
        parts = as_count(divisions, "divisions")
        require_node_count(int(structure.beams.sum()) * parts, "The divided structure")
    while True:
        tangent, bracing = _equilibrium(response, as_flag(braced, "braced"), parts)
        freedoms = tangent.state.system.freedoms
        require_count(min(count, freedoms.size) * freedoms.size, _MOST_NUMBERS, "numbers", "Modes")
        samples, lumps = mass.samples(tangent)
        moving = sp.csr_array(samples @ freedoms.spreading)
        if not moving.count_nonzero():
            raise InputError(
                "Nothing that can move has any mass. Give the materials a unit_weight, or give "
                "masses or loads. A rod or cable between two supports must be divided."
            )
        squares, vectors = lowest_squares(tangent.folded, moving, count)
        error = _coarseness(tangent, mass.lines, lumps, squares[-1])
        finer = more_divisions(tangent.state.system.mesh, error, _TOLERANCE)
        if divisions is not None or finer == parts:
            break
        parts = finer

    notes = []
    if bracing.assumed:
        notes.append(
            "The model lies in one plane and cannot stand out of it, so it was held in it."
        )
    if (bare := np.flatnonzero(np.isnan(weights) & ~structure.rigid)).size:
        notes.append(f"No mass was counted for {network.name_members(bare)}: give a unit_weight.")
    if structure.membranes:
        notes.append(
            "The cloth's mass is only what was given as masses or loads. The air that moves with "
            "it is left out, and may outweigh it many times."
        )
    if gravity == 9.81 and network.size > 2000 and (mass.lines.any() or carried is not None):
        notes.append("A gravity of 9.81 is for a model in metres. In millimetres, give 9810.")
    own = _member_frequencies(tangent, mass.along_bars(structure))
    if own.min(initial=np.inf) < np.sqrt(squares[-1]) / (2 * np.pi):
        notes.append(
            f"Between its own nodes {network.name_members(own.argmin())} vibrates at "
            f"{own.min():.4g} Hz, which these modes do not show. Divide it to see that."
        )
    for note in notes:
        _log.warning("%s", note)
    return _described(tangent, samples, squares, vectors, own, notes)


@dataclass(frozen=True, eq=False)
class _Mass:
    lines: Floats
    nodal: Floats
    carried: Actions | None
    gravity: float

    def along_bars(self, structure: Structure) -> Floats:
        """Return each member's mass per length, with what hangs on it between its nodes."""
        if self.carried is None:
            return self.lines
        loads, lengths = self.carried.on_bars, structure.network.lengths
        left = (1 - loads.at) * lengths[loads.members]
        # A point mass counts as if at the middle, where it weighs twice as much in the mode.
        local = np.einsum(
            "ka,kai->ki", np.column_stack([left**2 / 2, left, 2 + 0 * left]), loads.jumps
        )
        down = -np.bincount(
            loads.members, (local * structure.axes[loads.members, :, 2]).sum(axis=1), len(lengths)
        )
        return self.lines + down.clip(0) / lengths / self.gravity

    def samples(self, tangent: Tangent) -> tuple[sp.csr_array, Floats]:
        """Return G on the movements of the points, with the mass GᵀG, and the lumps in it."""
        freedoms, mesh = tangent.state.system.freedoms, tangent.state.system.mesh
        lumps, spread = np.pad(self.nodal, (0, mesh.point_count - mesh.node_count)), []
        if self.carried is not None:
            down = -Load.of(freedoms, self.carried, prestressed=False).forces[:, 2]
            lumps += (
                np.where(down > 1e-12 * self.lines.max(initial=0.0) * mesh.length, down, 0)
                / self.gravity
            )
        for shape in tangent.state.shapes:
            if isinstance(own := shape.inertia(self.lines), np.ndarray):
                lumps += own
            else:
                spread.append(own)
        lumped = sp.kron(sp.diags_array(np.sqrt(lumps)), sp.eye_array(3, 6))
        return sp.csr_array(sp.vstack([lumped, *spread])), lumps


def _equilibrium(response: Response, braced: bool, divisions: int) -> tuple[Tangent, Bracing]:
    structure, whole, position = response.structure, actions_of(response), position_of(response)
    if (loose := np.flatnonzero(response.loose)).size:
        raise MechanismError(
            f"Slack cables leave {structure.network.name_nodes(loose)} free to move, with no "
            "frequency. Add prestress or weight.",
            nodes=loose,
        )
    for bracing in bracings(structure, whole, braced):
        ramp = Ramp(structure, whole, None, bracing, divisions)
        known = position is not None and position.divisions == divisions
        tangent = ramp.resumed(position) if position and known else ramp.standing(1.0)
        if tangent is not None and not tangent.loose_points().any():
            return tangent, bracing
    raise StabilityError(
        "The structure has no stable equilibrium under this load, so it has no frequencies. check "
        "says where it gives way."
    )


def _coarseness(tangent: Tangent, lines: Floats, lumps: Floats, square: float) -> float:
    """Estimate the error of a frequency: (βl)⁴/1440 in bending, and (kl)²/24 in other waves."""
    division = tangent.state.system.mesh.find(Beams)[0].division
    if not len(division.members):
        return 0.0
    value, lengths = division.structure.section_values, division.lengths
    inner = lumps[division.stations[:, 1:-1]].max(axis=1, initial=0.0).repeat(division.count)
    inertia = square * (lines[division.owners] + inner / lengths)
    axial, twisting, about_y, about_z = division.rigidities.T
    polar = ((value("inertia_y") + value("inertia_z")) / value("area"))[division.owners]
    bending = inertia * lengths**4 / np.minimum(about_y, about_z) / 1440
    softest = np.minimum(np.minimum(axial, twisting / polar), division.shear_rigidities.min(axis=1))
    # Those waves converge slowly and are seldom among the lowest, so they get five times the room.
    return float(np.maximum(bending, inertia * lengths**2 / softest / 120).max())


def _member_frequencies(tangent: Tangent, lines: Floats) -> Floats:
    """Return the first frequency of each rod or taut cable between pins."""
    mesh, structure = tangent.state.system.mesh, tangent.state.system.mesh.structure
    forces = mesh.member_forces(tangent.state.forces)
    pull = forces + np.where(structure.cables, 0.0, euler_loads(structure))
    known = (lines > 0) & np.isfinite(pull) & (pull > 0)
    speeds = np.sqrt(np.divide(pull, lines, out=np.full(len(pull), np.inf), where=known))
    return speeds / (2 * structure.network.lengths)


def _described(
    tangent: Tangent,
    samples: sp.csr_array,
    squares: Floats,
    vectors: Floats,
    own: Floats,
    notes: list[str],
) -> Vibration:
    system, mesh = tangent.state.system, tangent.state.system.mesh
    shifts = np.array([unit_mode(system, each) for each in vectors])
    moves = np.array([system.freedoms.spread(each) for each in vectors])
    real = ~mesh.layout.scalar
    sizes = row_norms(moves[:, real, :3]).max(axis=1)
    sizes = np.maximum(sizes, 1e-6 * mesh.length * np.abs(moves[..., 3:]).max(axis=(1, 2)))
    sampled = samples @ (moves.reshape(len(moves), -1).T / sizes)
    ground = samples @ np.tile(np.eye(6, 3), (mesh.point_count, 1))
    modal = (sampled**2).sum(axis=0)
    return Vibration(
        mesh.structure,
        np.sqrt(squares) / (2 * np.pi),
        shifts[:, : mesh.node_count],
        shifts[:, mesh.stations()],
        modal,
        (sampled.T @ ground) ** 2 / modal[:, None],
        float((ground[:, 0] ** 2).sum()),
        float(own.min(initial=np.inf)),
        int(own.argmin()) if np.isfinite(own).any() else None,
        tuple(notes),
    )
