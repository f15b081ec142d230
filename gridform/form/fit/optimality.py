"""How near a point is to an optimum, and the multipliers that balance the objective's slope there.

The walk's own multipliers carry its damping and its rounding. These come from the point alone:
they are those of one moderate step, within the limits as linearised there. The method of
multipliers finds that step. It starts from zero, so limits that repeat each other share evenly.
"""

from typing import NamedTuple

import numpy as np

from gridform.form.fit.barrier import Barrier
from gridform.form.fit.newton import Curvature, NewtonSystem
from gridform.form.fit.program import Tangent
from gridform.model.arrays import Floats, Mask

AT_BOUND = 1e-7
"""A value is at its bound within this share of a large change in it."""

# The barrier keeps a value further off, the smaller its multiplier is.
_NEAR_BOUND = 1e-4
_DAMPING, _FIRMNESS = 10.0, 1e6
_MOST_STEPS, _MOST_ROUNDS = 60, 6


class Optimality(NamedTuple):
    """For each side of each limit, whether it is active and its multiplier.

    ``slope`` is the share of the objective that a moderate step promises: zero at an optimum.
    """

    active: Mask
    multipliers: Floats
    slope: float


def examine(
    barrier: Barrier, tangent: Tangent, system: NewtonSystem, level: float, whole: float
) -> Optimality:
    """Judge the tangent's point. ``level`` is the objective's size, ``whole`` a large change."""
    program, point, box, hinges = tangent.program, tangent.point, barrier.box, len(barrier.rows)
    scales, count = tangent.scales, program.layout.moving.size
    units = np.append(tangent.units[barrier.rows], scales[box.variables])
    gaps = np.append(barrier.beyond(point.rows), -box.slacks(point.theta))
    touching = np.abs(gaps) < AT_BOUND * units
    gaps[touching] = 0.0
    firmness = _FIRMNESS * max(whole, level) / len(scales) / units**2
    most, centre = np.full(len(gaps), np.inf), np.zeros(len(gaps))
    sized = slice(barrier.count, hinges)
    most[sized], centre[sized] = barrier.prices[sized], barrier.prices[sized] / 2
    share = _DAMPING * level / len(scales)
    damping, stiffening = share / scales**2, share / tangent.extent**2

    def sides(step: Floats, change: Floats) -> Floats:
        return np.append(barrier.signs * change[barrier.rows], -box.change(step))

    def energy(step: Floats, moved: Floats, change: Floats) -> float:
        stiff = stiffening * moved[:count] @ moved[:count]
        return float(damping @ step**2 + stiff + 2 * program.squares @ change**2)

    step, moved, change = 0 * scales, 0 * tangent.sizes, 0 * point.rows
    trial, rounds, factored = centre + firmness * gaps, 0, None
    for _ in range(_MOST_STEPS):
        pushes = trial.clip(0, most)
        springs = firmness * (touching if factored is None else (trial > 0) & (trial < most))
        if factored is None or (springs != factored).any():
            factored = springs
            weights = 2 * program.squares + np.bincount(barrier.rows, springs[:hinges], len(change))
            curvature = Curvature(tangent, weights, 0 * weights, None)
            system.factor(curvature, damping + box.total(springs[hinges:]), stiffening)
        pulls = tangent.by_state(barrier.by_rows(point.rows + change, pushes[:hinges]))
        pulls[:count] += stiffening * moved[:count]
        gradient = tangent.by_variables(pulls)[0] + damping * step - box.push(pushes[hinges:])
        if (found := system.solve(gradient)) is None:
            break
        more = *found, tangent.row_change(found[1])
        promise, rates = -float(gradient @ found[0]), firmness * sides(more[0], more[2])
        if promise > 0:
            length = _least_along(promise, energy(*more), trial, rates, most, firmness)
            step, moved, change = (
                now + length * each for now, each in zip((step, moved, change), more, strict=True)
            )
            trial = trial + length * rates
        if promise <= 1e-8 * (pushes**2 / firmness).sum() + 1e-18 * level:
            pushes, rounds = trial.clip(0, most), rounds + 1
            unsure = np.abs(pushes - centre) > 1e-4 * pushes + 1e-7 * share / units
            if rounds == _MOST_ROUNDS or not unsure.any():
                break
            trial, firmer = trial - centre, np.where(unsure & (1 < rounds < 5), 100.0, 1.0)
            trial, centre, firmness = pushes + firmer * trial, pushes, firmness * firmer
    pushes = trial.clip(0)
    active = touching | ((gaps > -_NEAR_BOUND * units) & (pushes > 1e-7 * share / units))
    slope = energy(step, moved, change) / level
    return Optimality(active[: barrier.count], (pushes * active)[: barrier.count], slope)


def _least_along(
    promise: float, bend: float, trial: Floats, rates: Floats, most: Floats, firmness: Floats
) -> float:
    """Return the share of a step, up to all of it, at which its piecewise linear slope is zero."""
    pushes, arms = trial.clip(0, most), rates / firmness

    def slope(length: float) -> float:
        return length * bend - promise + ((trial + length * rates).clip(0, most) - pushes) @ arms

    low, high = 0.0, 1.0
    if slope(high) < 1e-3 * promise:
        return high
    while high - low > 1e-3 * high > 1e-15:
        middle = (low + high) / 2
        low, high = (middle, high) if slope(middle) < 0 else (low, middle)
    return high
