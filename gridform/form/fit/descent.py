"""Levenberg-Marquardt steps, each factorisation serving several.

Between factorisations the matrix is the first guess of a limited-memory BFGS update, which also
learns the curvature that Gauss-Newton leaves out where the target cannot be reached.
"""

from collections.abc import Callable, Iterator

import numpy as np

from gridform.form.fit.folding import Folding, Place
from gridform.form.fit.problem import Problem, Trial
from gridform.form.fit.step import Stepper
from gridform.linalg import SingularMatrixError
from gridform.model.arrays import Floats

_STEPS_PER_FACTOR = 10
_MOST_REFUSALS = 8
_LONGEST_STEP = 1.5
_LEAST_DAMPING = 3.0
# A variable on a bound has no slope. If it wants to leave, it is given this push.
_PUSH = 0.1

_Memory = list[tuple[Floats, Floats]]


def descend(problem: Problem, start: Trial) -> Iterator[Trial]:
    """Yield ever better trials, until no step gains anything."""
    if not len(start.theta) or not start.value:
        return
    walker, caution, steps, refusals = _Walker(problem, start), 1.0, 2, 0
    while walker.now.value and refusals < _MOST_REFUSALS:
        memory: _Memory = []
        before, cuts, taken = walker.now.value, 0, 0
        inverse = walker.inverse(caution)
        # A large gain outdates the damping, which follows the miss.
        while inverse and taken < steps and walker.now.value > before / 5:
            if (tries := walker.step(inverse, memory, push=not taken and not refusals)) is None:
                break
            cuts, taken = cuts + tries, taken + 1
            if walker.now.value < start.value:
                yield walker.now
        refusals = 0 if taken else refusals + 1
        caution *= 10.0 if not taken else 2.0 if cuts > taken / 2 else 0.5
        steps = min(2 * steps, _STEPS_PER_FACTOR)


class _Walker:
    def __init__(self, problem: Problem, start: Trial) -> None:
        self.problem, self.stepper = problem, Stepper(problem)
        self.folding = Folding(problem.variables)
        coordinates = self.folding.coordinates(start.theta)
        place = self.folding.at(coordinates)
        self._arrive(coordinates, place, problem.trial(place.theta, start) or start)

    def inverse(self, caution: float) -> Callable[[Floats], Floats] | None:
        """Factor the damped Gauss-Newton matrix, and return its inverse in the coordinates."""
        now, place = self.now, self.place
        self.stepper.linearise(now)
        floor = 1e-10 * self.stepper.firmness * float(np.mean(now.shape.spans**2))
        share = max(caution * now.value / len(now.theta), floor)
        # The bend of the map is curvature that is known exactly. Doubled, it sends a variable
        # only half way to its bound, so that fewer arrive there only to leave again.
        bend = 2 * np.abs(self.pull * place.bends)
        damping = share * (place.slopes**2 + _LEAST_DAMPING) + bend
        rates = place.scales * np.where(np.abs(place.slopes) > 1e-9, place.slopes, 1e-9)
        try:
            solve = self.stepper.factor(damping / rates**2)
        except SingularMatrixError:
            return None
        return lambda gradient: solve(gradient / rates) / rates

    def step(self, inverse: Callable[[Floats], Floats], memory: _Memory, push: bool) -> int | None:
        """Move downhill, and return how often the step had to be cut; None if it could not."""
        place, gradient = self.place, self.gradient
        direction = -_updated(inverse, memory, gradient)
        if not np.abs(direction).max() < 1e30:
            return None
        if push:
            stuck = (np.abs(place.slopes) < 0.01) & (self.pull * place.bends < 0)
            direction[stuck] = -np.copysign(_PUSH, gradient[stuck])
        for cuts in range(6):
            step = (0.35**cuts * direction).clip(-_LONGEST_STEP, _LONGEST_STEP)
            place = self.folding.at(self.coordinates + step)
            trial = self.problem.trial(place.theta, self.now)
            if trial is not None and trial.value < self.now.value:
                self._arrive(self.coordinates + step, place, trial)
                if step @ (change := self.gradient - gradient) > 0:
                    memory.append((step, change))
                return cuts
        return None

    def _arrive(self, coordinates: Floats, place: Place, trial: Trial) -> None:
        self.coordinates, self.place, self.now = coordinates, place, trial
        self.pull = self.problem.gradient(trial) * place.scales
        self.gradient = self.pull * place.slopes


def _updated(inverse: Callable[[Floats], Floats], memory: _Memory, gradient: Floats) -> Floats:
    """Apply the inverse after the BFGS updates in ``memory`` (Nocedal's two loops)."""
    shares = []
    for step, change in reversed(memory):
        shares.append(step @ gradient / (step @ change))
        gradient = gradient - shares[-1] * change
    direction = inverse(gradient)
    for (step, change), share in zip(memory, reversed(shares), strict=True):
        direction += step * (share - change @ direction / (step @ change))
    return direction
