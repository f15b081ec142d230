"""The fast solver for mean curvature and for loads that follow the shape.

It eliminates the multipliers: the normal part of each node's imbalance is replaced by its miss
in curvature, and the one factor of D turns that into a step. Anderson mixing accelerates it.
Where q is far from the weights of the surface's own Laplacian, that converges slowly; the misses
then pass through a factor of this Laplacian first.
"""

import numpy as np

from gridform.form.balance import TOLERANCE
from gridform.form.constraints.curvatures import CurvatureEquations
from gridform.form.correction.stepping import Correction, Stage
from gridform.form.correction.surface_laplacian import distortion
from gridform.form.correction.system import State, System
from gridform.form.correction.tracker import Tracker
from gridform.form.laplacian import ForceDensityFactor
from gridform.linalg.anderson import Anderson
from gridform.model.arrays import Floats

_MOST_STEPS = 400
# Give way to Newton once this many steps have not gained a digit.
_PATIENCE = 40
# Factoring the surface's Laplacian pays if more steps than this are left at the present rate.
_WORTH_FACTORING = 22
# It pays from the first step on if faces are more skewed or oblong than this.
_DISTORTED = 1.2
# Above this error, moving along the normals by that Laplacian's answer could fold the net.
_NEAR = 0.1
# If it took more steps to come near, the shape has changed enough for a new factor to pay.
_FEW_STEPS = 2
# Once near, the error must rise above this to count as far, as each change restarts the mixing.
_FAR_AGAIN = 1.0
# Below this error, a step along the normals hardly disturbs forces that balance already.
_SLIGHT = 1e-5


def suits(system: System) -> bool:
    """Whether every condition is on mean curvature, each at free nodes of its own."""
    conditions = system.conditions
    if not all(isinstance(each, CurvatureEquations) and not each.gaussian for each in conditions):
        return False
    nodes = np.concatenate([np.zeros(0, np.intp), *(each.items for each in conditions)])
    return bool(system.frame.free[nodes].all()) and np.bincount(nodes).max(initial=0) <= 1


def solve(
    system: System,
    factor: ForceDensityFactor,
    start: Floats,
    tracker: Tracker,
    steps: int = _MOST_STEPS,
) -> State:
    """Iterate from ``start`` and return the best state, solved or not."""
    correction = Correction(system, start)
    if system.count and distortion(system.frame.network, start) > _DISTORTED:
        correction.factor_surface(start, near=False)
    mixer = Anderson(start.size)
    positions, best = start, (np.inf, start, np.zeros(system.count))
    milestone, last_gain = np.inf, 0
    errors: list[float] = []
    stage: Stage = "far"
    for step in range(steps):
        forces, multipliers, imbalance, error = correction.at(positions)
        if not np.isfinite(error):
            break
        tracker.record("one-factor", error)
        if error < best[0]:
            best = error, positions, multipliers
        if error <= TOLERANCE / 2:
            if system.solved(state := system.evaluate(positions, multipliers)):
                return state
            correction.rescale(positions)
        if error < milestone / 10:
            milestone, last_gain = error, step
        if step - last_gain > _PATIENCE:
            break
        errors.append(error)
        stale = _slow(errors, 5 + correction.surface_factors)
        if correction.surface and (reached := _next_stage(stage, imbalance, error)) != stage:
            stale |= stage == "far" and len(errors) > _FEW_STEPS
            stage = reached
            mixer.restart()
        if stale and correction.factor_surface(positions, near=error < _NEAR):
            mixer.restart()
            errors.clear()
        positions = mixer.next(positions, correction.step(forces, factor, stage))
    return system.evaluate(*best[1:])


def _next_stage(stage: Stage, imbalance: float, error: float) -> Stage:
    if error > (_NEAR if stage == "far" else _FAR_AGAIN):
        return "far"
    return "balanced" if imbalance <= TOLERANCE / 2 < error < _SLIGHT else "near"


def _slow(errors: list[float], window: int) -> bool:
    if len(errors) <= window:
        return False
    rate = min(errors[-1] / errors[-1 - window], 1.0) ** (1 / window) if errors[-1] else 0.0
    return errors[-1] * rate**_WORTH_FACTORING > TOLERANCE
