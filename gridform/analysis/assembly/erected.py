"""Carry a position from one mesh of a structure to another."""

import numpy as np

from gridform.analysis.assembly.loading import Load
from gridform.analysis.assembly.state import State
from gridform.analysis.assembly.system import System
from gridform.elements.vectors import turn_matrices
from gridform.model.arrays import Floats


def rotation_vectors(state: State) -> Floats:
    """Return the rotation of each point."""
    summed = state.moves[:, 3:].copy()
    if state.turns is None:
        return summed
    from scipy.spatial.transform import Rotation

    # About one axis the steps add up, and so they count whole turns too.
    spatial = np.abs(turn_matrices(summed) - state.turns).max(axis=(1, 2)) > 1e-10
    if spatial.any():
        summed[spatial] = Rotation.from_matrix(np.eye(3) + state.turns[spatial]).as_rotvec()
    return summed


def moves_of(state: State) -> tuple[Floats, Floats]:
    """Return the displacements and rotations of the nodes, and of the points along the beams."""
    mesh, moves = state.system.mesh, np.hstack([state.shifts, rotation_vectors(state)])
    return moves[: mesh.node_count], moves[mesh.stations()]


def state_at(system: System, load: Load, nodes: Floats, beams: Floats) -> State:
    """Return the state with such movements, which a spline carries to other divisions."""
    mesh = system.mesh
    if len(beams) and beams.shape[1] != mesh.divisions + 1:
        from scipy.interpolate import CubicSpline

        spline = CubicSpline(np.linspace(0, 1, beams.shape[1]), beams, axis=1)
        beams = spline(np.linspace(0, 1, mesh.divisions + 1))
    moves = np.zeros((mesh.point_count, 6))
    moves[mesh.stations()] = beams if len(beams) else 0.0
    moves[: mesh.node_count] = nodes
    moves[:, :3] -= load.settlement
    return State.drawn(system, load).moved(moves)
