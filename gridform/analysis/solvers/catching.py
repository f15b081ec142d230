"""Let slack cables catch a structure that begins to sway, as crossed ties do in a pinned bay."""

import numpy as np

from gridform.analysis.solvers.newton import newton
from gridform.analysis.solvers.tangent import NOISE, Tangent, relative_step
from gridform.linalg import SingularMatrixError
from gridform.model.arrays import Floats

# A structure that sways by more than this angle before its cables take hold has buckled.
_MOST_SWAY = 0.01
_MOST_NUDGES = 4
# A cable is idle below this strain, and this share of the largest push.
_IDLE_STRAIN, _IDLE_SHARE = 1e-4, 5e-3


def caught(unstable: Tangent) -> Tangent | None:
    """Return the stable equilibrium just beside an unstable one, if there is one to each side."""
    if unstable.taut.all():
        return None
    try:
        found = [_swayed(unstable, sign) for sign in (1.0, -1.0)]
    except SingularMatrixError:
        return None
    return None if None in found else found[0]


def leans_on_idle_cables(tangent: Tangent) -> bool:
    """Say whether a stable state falls over if it sways away from cables that are barely taut.

    A pinned bay with a single tie finds such a state, by leaning on the tie.
    """
    state, mesh = tangent.state, tangent.state.system.mesh
    push, members = -state.forces[mesh.chords.rows].min(initial=0.0), mesh.members
    rigidity = np.append(mesh.structure.EA, np.inf)[members]
    idle = np.minimum(_IDLE_STRAIN * rigidity, _IDLE_SHARE * push) > mesh.sense * state.elastic
    if push <= NOISE * state.scale or not (idle := idle & mesh.one_sided & tangent.taut).any():
        return False
    without = Tangent(state, np.where(idle, -mesh.sense * state.scale, state.elastic), check=False)
    return bool(without.unstable_count) and caught(without) is None


def _swayed(tangent: Tangent, sign: float) -> Tangent | None:
    start = tangent.state
    for _ in range(_MOST_NUDGES):
        if (sway := _sway(tangent)) is None:
            return None
        step = sign * _MOST_SWAY / 2 / relative_step(tangent.state, sway) * sway
        state = newton(tangent.state.moved(step), _tautened(tangent, step), most=16)
        if state is None or relative_step(start, state.moves - start.moves) > _MOST_SWAY:
            return None
        if not (tangent := Tangent(state)).unstable_count:
            return tangent
    return None


def _sway(tangent: Tangent) -> Floats | None:
    """Return a mixture of the movements that only the slack cables would resist, if they can."""
    state, system = tangent.state, tangent.state.system
    whole = Tangent(state, state.forces, check=False)
    if whole.unstable_count:
        return None
    lost = system.pattern.matrix(whole.values - tangent.values)
    unknowns = np.random.default_rng(0).normal(size=system.freedoms.size)
    for _ in range(10):
        unknowns = whole.factor.solve(lost @ unknowns)
        unknowns /= np.abs(unknowns).max() or 1.0
    return system.freedoms.spread(unknowns) if unknowns.any() else None


def _tautened(tangent: Tangent, step: Floats) -> Floats:
    """Return the present forces, with zero for the slack rows that a step would take up."""
    state, sense = tangent.state, tangent.state.system.mesh.sense
    return np.where(
        tangent.taut, state.elastic, sense * (sense * state.predicted(step)).clip(max=0)
    )
