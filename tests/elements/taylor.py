"""The test that every family's tangent must pass."""

import numpy as np

from gridform.analysis.assembly.actions import read_actions
from gridform.analysis.assembly.loading import Load
from gridform.analysis.assembly.state import State
from gridform.analysis.solvers.tangent import Tangent
from gridform.analysis.stiffness import build_system


def assert_second_order(structure, loads, kind, seed=0, size=0.1, system=None):
    """Far from equilibrium, what the tangent misses must fall fourfold as the step halves."""
    actions = read_actions(structure, loads)
    system = system or build_system(structure, actions, True, 2)
    assert system.mesh.find(kind)[0].size
    random, freedoms = np.random.default_rng(seed), system.freedoms
    state = State.drawn(system, Load.of(freedoms, actions))
    state = state.moved(freedoms.spread(random.normal(size=freedoms.size) * size))
    way = random.normal(size=freedoms.size)
    step, tangent = freedoms.spread(way), Tangent(state, steady=False)
    # Rotations do not commute, which adds a skew part wherever moments are out of balance.
    turning = np.cross(step[:, 3:], state.holding(state.forces)[:, 3:]) / 2
    skew = np.hstack([0 * turning, turning])
    for shape, own in state.split(state.forces):
        skew += (shape.skew(own) or np.zeros_like)(step)
    slope = tangent.matrix @ way + freedoms.gather(skew)
    misses = [
        np.linalg.norm(state.imbalance - state.moved(h * step).imbalance - h * slope)
        for h in size * np.array([2e-4, 1e-4])
    ]
    assert abs(np.log2(misses[0] / misses[1]) - 2) < 0.02
    assert misses[1] < 1e-3 * size * 1e-4 * np.linalg.norm(slope)
