"""Buckling factors and modes by linearised theory."""

from dataclasses import replace
from typing import Any

import numpy as np

from gridform.analysis.assembly.actions import follows, read_actions
from gridform.analysis.assembly.loading import Load
from gridform.analysis.assembly.mesh import Mesh, joined
from gridform.analysis.assembly.plane import find_plane
from gridform.analysis.assembly.state import State
from gridform.analysis.assembly.system import System
from gridform.analysis.solvers.failures import mechanism, too_stiff
from gridform.analysis.solvers.modes import lowest_factors, unit_mode
from gridform.analysis.solvers.refinement import DIVISIONS
from gridform.analysis.solvers.tangent import NOISE, limp_stiffness, stiffness_values
from gridform.analysis.stiffness import analyze
from gridform.errors import InputError
from gridform.model.arrays import Floats, as_count
from gridform.model.assessment import Buckling
from gridform.model.cases import NodeMoment
from gridform.model.response import Response
from gridform.model.structure import Structure


def buckling(
    subject: Response | Structure, loads: Any = None, *, count: int = 1, divisions: int = DIVISIONS
) -> Buckling:
    """Find the lowest factors λ at which K + λ Kg is singular, and their modes.

    K is the elastic stiffness, without slack cables, and Kg the geometric stiffness of all the
    forces in the members, prestress included. So the factor is no margin of safety: that is
    ``reserve``. A factor of 0 marks a mechanism that the forces upset.

    Args:
        subject: A response, taken in its displaced shape if it is nonlinear; or a structure, which
            is first analysed under ``loads`` by first-order theory.
        count: How many factors to seek.
        divisions: The number of elements in each beam.
    """
    if isinstance(subject, Response) and loads is not None:
        raise InputError("A response has its loads already. Leave loads out.")
    response = subject if isinstance(subject, Response) else analyze(subject, loads, False)
    problem = _Problem(response, as_count(divisions, "divisions"))
    factors, vectors = problem.lowest(as_count(count, "count"))
    mesh = problem.system.mesh
    if len(factors) and not factors[0] and too_stiff(mesh):
        raise mechanism(problem.system.freedoms, vectors[0])
    modes = np.reshape(
        [unit_mode(problem.system, each) for each in vectors], (-1, mesh.point_count, 3)
    )
    return Buckling(mesh.structure, factors, modes[:, : mesh.node_count], modes[:, mesh.stations()])


class _Problem:
    def __init__(self, response: Response, divisions: int) -> None:
        structure = response.structure
        moves = response.displacements if response.method == "nonlinear" else None
        mesh = Mesh(
            structure, divisions, moves=moves, following=follows(structure, response.actions)
        )
        everywhere = np.arange(mesh.node_count)
        applied = read_actions(
            structure, [response.loads, NodeMoment(everywhere, response.moments)]
        )
        # A model that moved out of its plane, for whatever cause, is not held in it.
        applied = replace(applied, settlement=response.displacements)
        self.system = System(mesh, find_plane(structure, applied), nonlinear=True)
        state = State.drawn(self.system, Load.of(self.system.freedoms, read_actions(structure, 0)))
        recalled = (family.recalled(response) for family in mesh.families)
        forces, acting = map(joined, zip(*recalled, strict=True))
        noise = NOISE * np.abs(response.forces).max(initial=0.0)
        limp = limp_stiffness(
            state, mesh.one_sided & (mesh.sense * forces <= noise) | mesh.wrinkling
        )
        self.elastic = stiffness_values(state, acting, None, limp)
        self.geometric = stiffness_values(state, 0.0, forces)
        # Linearised theory means nothing once a member would be squashed to no length.
        rows = mesh.chords.rows
        squash = np.where(forces[rows] < -noise, forces[rows], 0) / structure.EA[mesh.members[rows]]
        bent = mesh.is_moment & (mesh.stiffness > 0)
        turns = forces[bent] / mesh.stiffness[bent] * divisions
        self.strain = float(np.abs(np.append(squash, turns)).max(initial=0.0))

    def lowest(self, count: int) -> tuple[Floats, Floats]:
        if self.strain < 1e-14:
            return np.zeros(0), np.zeros((0, self.system.freedoms.size))
        return lowest_factors(self.system, self.elastic, self.geometric, count, 1 / self.strain)
