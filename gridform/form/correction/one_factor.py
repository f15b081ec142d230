"""The fast solver for mean curvature and for loads that follow the shape.

It eliminates the multipliers: the normal part of each node's imbalance is replaced by its miss
in curvature, and the one factor of D turns that into a step. Anderson mixing accelerates it.
Where q is far from the weights of the surface's own Laplacian, that converges slowly; the misses
then pass through a factor of this Laplacian first.
"""

from contextlib import suppress
from typing import Literal

import numpy as np
import scipy.sparse as sp

from gridform.form.balance import TOLERANCE
from gridform.form.constraints.curvatures import CurvatureEquations
from gridform.form.correction.surface_laplacian import SurfaceLaplacian, distortion
from gridform.form.correction.system import State, System
from gridform.form.correction.tracker import Tracker
from gridform.form.laplacian import ForceDensityFactor, incidence, node_sums, pull_matrix
from gridform.geometry.fused import as_columns
from gridform.linalg import SingularMatrixError
from gridform.linalg.anderson import Anderson
from gridform.model.arrays import Floats, row_dots, row_norms

_MOST_STEPS = 400
# Give way to Newton once this many steps have not gained a digit.
_PATIENCE = 40
# Factoring the surface's Laplacian pays if more steps than this are left at the present rate.
_WORTH_FACTORING = 22
_MOST_FACTORS = 4
# It pays from the first step on if faces are more skewed or oblong than this.
_DISTORTED = 1.2
# Above this error, moving along the normals by that Laplacian's answer could fold the net.
_NEAR = 0.1
# Once near, the error must rise above this to count as far, as each change restarts the mixing.
_FAR_AGAIN = 1.0
# Below this error, a step along the normals hardly disturbs forces that balance already.
_SLIGHT = 1e-5

_Stage = Literal["far", "near", "balanced"]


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
        correction.factor_surface(start)
    mixer = Anderson(start.size)
    positions, best = start, (np.inf, start, np.zeros(system.count))
    milestone, last_gain = np.inf, 0
    errors: list[float] = []
    stage: _Stage = "far"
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
        if correction.surface and (reached := _next_stage(stage, imbalance, error)) != stage:
            stage = reached
            mixer.restart()
        if _slow(errors, 5 + correction.surface_factors) and correction.factor_surface(positions):
            mixer.restart()
            errors.clear()
        positions = mixer.next(positions, correction.step(forces, factor, stage))
    return system.evaluate(*best[1:])


def _next_stage(stage: _Stage, imbalance: float, error: float) -> _Stage:
    if error > (_NEAR if stage == "far" else _FAR_AGAIN):
        return "far"
    return "balanced" if imbalance <= TOLERANCE / 2 < error < _SLIGHT else "near"


def _slow(errors: list[float], window: int) -> bool:
    if len(errors) <= window:
        return False
    rate = min(errors[-1] / errors[-1 - window], 1.0) ** (1 / window) if errors[-1] else 0.0
    return errors[-1] * rate**_WORTH_FACTORING > TOLERANCE


class Correction:
    """What is left to correct at a shape, and the step that would correct it.

    ``like`` is that of an earlier solve of the same net, whose matrices serve again.
    """

    def __init__(self, system: System, start: Floats, like: "Correction | None" = None) -> None:
        self._system, frame = system, system.frame
        self._members = incidence(frame.network)
        if like is not None and np.array_equal(like._system.frame.q, frame.q):
            self._pull: sp.csr_array = like._pull
        else:
            self._pull = pull_matrix(frame.network, frame.q)
        self._held = np.flatnonzero(~frame.free)
        self._diagonal = node_sums(frame.network, frame.q)
        self._rounding = frame.rounding / 4 * system.stiffness
        self._normals, self._offsets = np.zeros(start.shape), np.zeros(len(start))
        self.surface: SurfaceLaplacian | None = like.surface if like else None
        self.surface_factors = 0
        self.rescale(start)

    def factor_surface(self, positions: Floats) -> bool:
        """Factor the surface's Laplacian as it now stands, if that may still help."""
        system = self._system
        if not system.count or self.surface_factors >= _MOST_FACTORS:
            return False
        self.surface_factors += 1
        nodes = np.concatenate([each.items for each in system.conditions])
        self.surface = None
        with suppress(SingularMatrixError):
            self.surface = SurfaceLaplacian(system.frame.network, nodes, positions, rough=True)
        return True

    def rescale(self, positions: Floats) -> None:
        """Measure the largest force, which changes too little to follow at every step."""
        forces = self._system.frame.q * row_norms(self._members @ positions)
        self._scale = max(np.abs(forces).max(), np.abs(self._system.loading.at(positions)).max())

    def at(self, positions: Floats) -> tuple[Floats, Floats, float, float]:
        """Return the forces (n, 3) left after the multipliers, those, the imbalance and the error.

        The imbalance is the relative size of these forces; the error also covers the curvature.
        """
        system = self._system
        forces = self._pull @ positions
        loading = system.loading
        forces += loading.at(positions) if loading.follows_shape else loading.constant
        forces.ravel()[self._held] = 0
        columns = as_columns(positions)
        multipliers, worst = np.empty(system.count), [0.0]
        for condition in system.conditions:
            assert isinstance(condition, CurvatureEquations)
            self._offsets[condition.items], misses, found = condition.measure(columns)
            for axis in range(3):
                self._normals[:, axis][condition.items] = found[axis]
            worst.append(misses.max())
        pushes = -row_dots(forces, self._normals)
        for condition, rows in zip(system.conditions, system.rows, strict=True):
            multipliers[rows] = pushes.take(condition.items)
        forces += self._along_normals(pushes)
        imbalance = (row_norms(forces) - self._rounding).max() / (self._scale or 1.0)
        return forces, multipliers, float(imbalance), float(np.max([*worst, imbalance]))

    def step(self, forces: Floats, factor: ForceDensityFactor, stage: _Stage) -> Floats:
        """Return the move that undoes ``forces`` and the misses that ``at`` last measured."""
        if self.surface is None:
            forces -= self._along_normals(self._offsets * self._diagonal)
            return factor.solve(forces)
        offsets = self.surface.movement(self._offsets)
        if stage == "balanced":
            return self._along_normals(-offsets)
        forces += self._along_normals(self._pull @ offsets)
        step = factor.solve(forces)
        if stage == "near":
            # Along the normal that Laplacian's own answer is better than its echo through D.
            step -= self._along_normals(row_dots(step, self._normals) + offsets)
        return step

    def _along_normals(self, sizes: Floats) -> Floats:
        vectors = np.repeat(sizes, 3).reshape(-1, 3)
        vectors *= self._normals
        return vectors
