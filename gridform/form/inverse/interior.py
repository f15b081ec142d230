"""Bounded problems on A x = b, by Mehrotra's predictor-corrector interior-point method."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gridform.form.inverse.bounds import Box, longest_step
from gridform.form.inverse.equations import Equations
from gridform.model.arrays import Floats

_log = logging.getLogger(__name__)

_MOST_STEPS = 120
_PATIENCE = 15
_TO_BOUNDARY = 0.995
_GOAL = 1e-11
# A problem whose solutions are all this many times the size of the start counts as having none.
_REMOTE = 1e7

Report = Callable[[float], None]
_Solver = Callable[[Floats, Floats], tuple[Floats, Floats]]


@dataclass(frozen=True, eq=False)
class Iterate:
    """The unknowns x, the multipliers y of the equations, and the bounds' slacks and forces."""

    x: Floats
    y: Floats
    slacks: Floats
    forces: Floats

    @property
    def gap(self) -> float:
        """The most by which the objective exceeds its least value, once all else is met."""
        return float(self.slacks @ self.forces)

    def moved(self, step: "Iterate", primal: float, dual: float) -> "Iterate":
        """Take shares of a step."""
        return Iterate(
            self.x + primal * step.x,
            self.y + dual * step.y,
            self.slacks + primal * step.slacks,
            self.forces + dual * step.forces,
        )


def minimise(
    equations: Equations,
    box: Box,
    curvature: float,
    slope: Floats,
    start: Floats,
    report: Report,
    goal: float = _GOAL,
) -> tuple[Iterate, float]:
    """Minimise ½ curvature ‖x‖² + slope·x in the box, subject to the equations.

    Return the best iterate and its error, which stays large if there is no solution.
    """
    now = best = _first_iterate(equations, box, start, max(1.0, float(np.abs(slope).mean())))
    least, idle = np.inf, 0
    for _ in range(_MOST_STEPS):
        pull = equations.transpose @ now.y + box.push(now.forces)
        gradient = curvature * now.x + slope
        residual, size = equations.residual(now.x), max(_norm(now.x), 1e-2)
        misses = (
            max(_norm(residual) - equations.floor(now.x), _norm(box.slacks(now.x) - now.slacks))
            / size,
            _norm(gradient - pull) / (_norm(gradient) + _norm(slope) + size * curvature),
            now.gap / (abs(float(slope @ now.x)) + curvature * size**2 + 1e-12),
        )
        _log.debug("Interior point: primal %.1e, dual %.1e, gap %.1e", *misses)
        error = max(misses)
        idle = 0 if error < 0.9 * least else idle + 1
        if error < least:
            best, least = now, error
        report(least)
        proof = equations.rhs @ now.y + (box.signs * box.limits) @ now.forces
        hopeless = proof > _REMOTE * _norm(pull) * np.sqrt(len(start)) and error > 1e-6
        patience = 3 if least < 1e-8 else _PATIENCE
        if not error > goal or hopeless or idle > patience:
            break
        stiffness = curvature + box.total(now.forces / now.slacks)
        solver = _exact_solver(equations, stiffness, now)
        now = _advance(now, box, solver, pull - gradient, residual, together=curvature > 0)
    return best, least


def least_miss(equations: Equations, box: Box, start: Floats, report: Report) -> Floats:
    """Return an x in the box with the least ‖A x − b‖, and of modest size if there are many."""
    damping = 1e-14
    now = _first_iterate(equations, box, start, 1e-2)
    for step in range(_MOST_STEPS):
        residual = equations.residual(now.x)
        force = equations.transpose @ residual + box.push(now.forces) - damping * now.x
        value = float(residual @ residual + damping * now.x @ now.x)
        error = (now.gap + abs(force @ now.x)) / max(value, 1e-20)
        # What is left of ``force`` once the gap has closed is rounding.
        if step > 3 and (not error > 1e-8 or now.gap <= 1e-12 * max(value, 1e-20)):
            break
        report(max(error, 1e-8))
        stiffness = damping + box.total(now.forces / now.slacks)
        solver = _least_squares_solver(equations, stiffness)
        now = _advance(now, box, solver, force, residual, together=True)
    return box.clip(now.x)


def _first_iterate(equations: Equations, box: Box, start: Floats, force: float) -> Iterate:
    margin = max(1.0, float(np.abs(start - box.clip(start)).max()))
    x = box.clip(start, margin)
    slacks = box.slacks(x)
    return Iterate(x, np.zeros(len(equations.rhs)), slacks, force * margin / slacks)


def _exact_solver(equations: Equations, stiffness: Floats, now: Iterate) -> _Solver:
    """Return the solver of stiffness·dx − Aᵀ dy = force, A dx = residual."""
    weights = 1 / (stiffness + 1e-9)
    factor = equations.rows.factor(weights, 1e-16)

    def solve(force: Floats, residual: Floats) -> tuple[Floats, Floats]:
        free = weights * force
        enough = max(1e-3 * _norm(residual), equations.floor(now.x), 1e-13 * _norm(now.x))
        wanted = residual - equations.matrix @ free
        step, dual = equations.least_change(factor, weights, wanted, enough, most=8)
        return free + step, dual

    return solve


def _least_squares_solver(equations: Equations, stiffness: Floats) -> _Solver:
    factor = equations.columns.factor(np.ones(len(equations.rhs)), stiffness)
    return lambda force, residual: (factor.solve(force), np.zeros(len(residual)))


def _advance(
    now: Iterate, box: Box, solve: _Solver, force: Floats, residual: Floats, *, together: bool
) -> Iterate:
    """Take one step. ``together`` gives primal and dual one length, as a quadratic needs."""
    drift = box.slacks(now.x) - now.slacks

    def direction(products: Floats) -> tuple[Iterate, float, float]:
        """Return the step that changes slack times force by ``products``, and its reach."""
        dx, dy = solve(force + box.push((products - now.forces * drift) / now.slacks), residual)
        slacks = box.change(dx) + drift
        forces = (products - now.forces * slacks) / now.slacks
        primal = min(1.0, _TO_BOUNDARY * longest_step(now.slacks, slacks))
        dual = min(1.0, _TO_BOUNDARY * longest_step(now.forces, forces))
        if together:
            primal = dual = min(primal, dual)
        return Iterate(dx, dy, slacks, forces), primal, dual

    products = now.slacks * now.forces
    guess, primal, dual = direction(-products)
    if not len(box):
        return now.moved(guess, primal, dual)
    centre = products.mean() * (now.moved(guess, primal, dual).gap / now.gap) ** 3
    return now.moved(*direction(centre - products - guess.slacks * guess.forces))


def _norm(vector: Floats) -> float:
    return float(np.linalg.norm(vector))
