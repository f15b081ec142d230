"""Mechanisms and states of self-stress, from the rank of the equilibrium matrix."""

import logging

import numpy as np
from numpy.typing import ArrayLike

from gridform.analysis.assembly.mesh import Mesh
from gridform.analysis.assembly.plane import find_plane
from gridform.analysis.assembly.system import System
from gridform.analysis.solvers.failures import describe_mode, name_direction
from gridform.analysis.statics.bases import mechanism_basis, self_stress_basis
from gridform.analysis.statics.equations import Equations
from gridform.analysis.statics.rigid import rigid_motions
from gridform.analysis.statics.stiffening import Stiffening, stiffening
from gridform.errors import InputError
from gridform.linalg.rank import affordable
from gridform.model.arrays import Floats, as_number, as_values
from gridform.model.equilibrium import Equilibrium
from gridform.model.kinematics import Kinematics
from gridform.model.network import Network
from gridform.model.structure import Structure

_log = logging.getLogger(__name__)

_NEAR = 1e-5
_SAMPLE = 6
_ALL_AT_ONCE = 200_000


def kinematics(
    model: Network | Equilibrium | Structure,
    forces: ArrayLike | None = None,
    *,
    plane: bool | None = None,
    tolerance: float | None = None,
) -> Kinematics:
    """Find how a model can move without strain, and what forces it can hold without load.

    Cables count as bars. The method is that of Pellegrino and Calladine.

    Args:
        model: A network, a form or a structure.
        forces: A prestress, to test whether it stiffens the mechanisms; by default the model's.
        plane: Whether a model that lies in one plane is held in it. By default that is done for
            a structure with ``hold_plane`` that is not made of cables alone.
        tolerance: The singular value that counts as zero; by default 1e-10, or more if the
            coordinates are too large to hold so many digits.
    """
    if not isinstance(model, Network | Equilibrium | Structure):
        raise InputError(
            f"kinematics takes a Network, a form or a Structure, not {type(model).__name__}."
        )
    if isinstance(model, Structure):
        structure, own = model, model.prestress
        plane = model.hold_plane and not model.cables.all() if plane is None else plane
    else:
        structure = Structure(model if isinstance(model, Network) else model.network)
        own = structure.prestress if isinstance(model, Network) else model.forces
    network = structure.network
    prestress = (
        own if forces is None else as_values(forces, len(own), "forces", network.name_members)
    )
    normal = find_plane(structure.replace(hold_plane=True, design_loads=None)) if plane else None
    equations = Equations(System(Mesh(structure), normal, nonlinear=False))
    if tolerance is not None:
        tolerance = as_number(tolerance, "tolerance", positive=True)
    spectrum = equations.spectrum(tolerance)
    rows, columns = equations.matrix.shape
    loose, redundant = rows - spectrum.rank, columns - spectrum.rank
    rigid = rigid_motions(equations, max(spectrum.tolerance, 1e-9))[:loose]

    def mechanisms(count: int) -> Floats:
        return mechanism_basis(spectrum, rigid, count)

    def moves(basis: Floats) -> Floats:
        spread = (equations.basis @ basis.T).T.reshape(len(basis), equations.mesh.point_count, 6)
        return spread[:, : len(network.nodes)] / np.repeat([1.0, equations.length], 3)

    axial = (equations.members >= 0) & ~structure._bending[equations.members]

    def states(count: int) -> tuple[Floats, Floats | None]:
        return equations.by_member(self_stress_basis(spectrum, count, axial))

    basis = mechanisms(_first(loose, rows))
    modes, (tensions, moments) = moves(basis), states(_first(redundant, columns))
    notes, near_mode = [], None
    if normal is not None:
        notes.append(f"The model was held in its plane (normal {name_direction(normal)}).")
    if loose:
        notes.append(f"In the first mechanism {describe_mode(equations.freedoms, basis[0])[0]}.")
    if near := max(spectrum.rank - spectrum.count_above(_NEAR), 0):
        words, _, near_mode = describe_mode(equations.freedoms, spectrum.weakest()[1])
        notes.append(f"The model is nearly a mechanism: {words} with almost no strain.")
        _log.warning("%s", notes[-1])
    verdict = Stiffening()
    if prestress.any():
        verdict = stiffening(equations, prestress, basis, loose, spectrum.tolerance)
    return Kinematics(
        network=network,
        mechanism_count=loose,
        rigid_count=rigid.shape[0],
        self_stress_count=redundant,
        rank=spectrum.rank,
        tolerance=spectrum.tolerance,
        modes=modes[..., :3].copy(),
        states=tensions,
        mode_rotations=None if moments is None else modes[..., 3:].copy(),
        state_moments=moments,
        plane=normal,
        near_mechanism_count=near,
        near_mode=near_mode,
        **verdict._asdict(),
        notes=tuple(notes),
        _all_modes=(lambda: moves(mechanisms(loose))[..., :3])
        if affordable(rows, loose, asked=True)
        else None,
        _all_states=(lambda: states(redundant)[0])
        if affordable(columns, redundant, asked=True)
        else None,
    )


def _first(count: int, size: int) -> int:
    """Return how many vectors of a basis to find unasked."""
    return count if count * size <= _ALL_AT_ONCE else min(count, _SAMPLE)
