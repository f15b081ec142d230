"""The forces of a determinate truss, from the equilibrium of its joints alone."""

from typing import Any

import numpy as np

from gridform.analysis.assembly.actions import read_actions
from gridform.analysis.assembly.loading import Load
from gridform.analysis.assembly.state import State
from gridform.analysis.responses import checked_response
from gridform.analysis.statics.equations import Equations
from gridform.analysis.stiffness import build_system
from gridform.errors import InputError, MechanismError
from gridform.linalg import factorize
from gridform.model.advice import worded
from gridform.model.equilibrium import Equilibrium
from gridform.model.network import Network
from gridform.model.structure import Structure, require_structure


def solve_joints(truss: Network | Structure, loads: Any) -> Equilibrium:
    """Solve A N = p for a statically determinate truss. No stiffness is used.

    A member that joins two supports carries nothing. Temperature, settlement and lack of fit cause
    no force in such a truss.
    """
    structure = Structure(truss) if isinstance(truss, Network) else require_structure(truss)
    network = structure.network
    structure._require_plain("Joint equilibrium")
    if (beams := np.flatnonzero(structure.beams)).size:
        raise InputError(
            f"Joint equilibrium is for trusses, and there are beams: "
            f"{network.name_members(beams)}. Use {_other_methods()}.",
            members=beams,
        )
    actions = read_actions(structure, loads)
    system = build_system(structure, actions, nonlinear=False)
    equations = Equations(system)
    spectrum = equations.require_stiff()
    used = abs(equations.matrix).sum(axis=0) > 1e-12
    if extra := int(used.sum()) - spectrum.rank:
        state = np.abs(spectrum.null_space(1)[0]) * used
        members = np.argsort(-state)[: np.count_nonzero(state > 1e-6 * state.max())]
        raise InputError(
            f"The truss is statically indeterminate to degree {extra}: "
            f"{network.name_members(members)} can hold forces with no load. Use "
            f"{_other_methods()}, which take stiffness into account.",
            members=members,
        )
    load = Load.of(system.freedoms, actions, prestressed=False)
    matrix, wanted = equations.matrix[:, used], system.freedoms.gather(load.forces)
    factor, forces = factorize(matrix, symmetric=False, check=False), np.zeros(len(used))
    for _ in range(2):
        forces[used] += factor.solve(wanted - matrix @ forces[used])
    if (pushed := np.flatnonzero(structure.cables & (forces < -1e-10 * np.abs(forces).max()))).size:
        shortened = factorize(matrix.T, symmetric=False).solve(
            -1.0 * (np.flatnonzero(used) == pushed[0])
        )
        mode = system.freedoms.spread(shortened)[:, :3]
        raise MechanismError(
            f"This load compresses {network.name_members(pushed)}, and without those cables the "
            "truss is a mechanism. Make them rods.",
            members=pushed,
            mode=mode / np.abs(mode).max(),
            state=structure,
        )
    forces[structure.cables] = forces[structure.cables].clip(0)
    response = checked_response(State.drawn(system, load), forces, "joints")
    return Equilibrium(
        network,
        forces / network.lengths,
        network.lengths,
        response.loads,
        response.reactions,
        np.zeros(network.nodes.shape),
        response.residual,
        method="joints",
        self_stress_count=0,
    )


def _other_methods() -> str:
    return worded("force_method or analyze", scene='[analysis] or a study of type = "force_method"')
