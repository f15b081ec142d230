"""Follow equilibrium through limit points, by the arc-length method of Riks."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gridform.analysis.assembly.actions import read_actions
from gridform.analysis.assembly.loading import Load
from gridform.analysis.assembly.state import State
from gridform.analysis.responses import respond
from gridform.analysis.solvers.failures import mechanism
from gridform.analysis.solvers.newton import ROUND_OFF
from gridform.analysis.solvers.refinement import finer_divisions, first_divisions
from gridform.analysis.solvers.stepping import follow
from gridform.analysis.solvers.tangent import Tangent, relative_step
from gridform.analysis.stiffness import build_system, drawn_state
from gridform.errors import InputError
from gridform.linalg import SingularMatrixError
from gridform.model.actions import combine
from gridform.model.arrays import Floats, as_count, as_number, row_norms
from gridform.model.assessment import EquilibriumPath
from gridform.model.progress import Progress, ProgressCallback, as_callback
from gridform.model.structure import Structure, require_structure

_MOST_BEND = 0.15
_MOST_TURN = 0.03


def trace_path(
    structure: Structure,
    loads: Any,
    *,
    base: Any = None,
    factor: float = 1.0,
    displacement: float | None = None,
    most_steps: int = 500,
    divisions: int | None = None,
    progress: ProgressCallback | None = None,
) -> EquilibriumPath:
    """Trace the equilibria under ``base`` plus a multiple of ``loads``, stable or not.

    The path keeps to its branch: a perfect column stays straight, and only ``stable`` changes.

    Args:
        base: A load that stays on throughout.
        factor: Stop when the multiple reaches this.
        displacement: Or stop when any node has moved this far from where it started.
        most_steps: Or stop after this many steps, with ``complete`` false.
        divisions: The number of elements in each beam; by default as many as it takes up to the
            first loss of stability.
    """
    progress = as_callback(progress)
    require_structure(structure)
    goal = as_number(factor, "factor", positive=True)
    reach = (
        np.inf if displacement is None else as_number(displacement, "displacement", positive=True)
    )
    steps = as_count(most_steps, "most_steps")
    fixed, varied = read_actions(structure, base), read_actions(structure, loads)
    low, high = (combine([(1.0, fixed), (share, varied)]) for share in (0.0, 1.0))
    either = combine([(1.0, fixed), (np.pi, varied)])
    count = first_divisions(structure) if divisions is None else divisions
    while True:
        system = build_system(structure, either, True, count)
        start, end = (Load.of(system.freedoms, actions) for actions in (low, high))
        tracer = _Tracer(follow(drawn_state(system, low), start), start, end, goal)
        complete = tracer.run(steps, reach, progress)
        if divisions is not None or (needed := finer_divisions(tracer.last_stable, True)) == count:
            break
        count = needed
    factors, shifts, forces, stable = map(np.array, zip(*tracer.records, strict=True))
    limits = np.array(tracer.limits, dtype=np.intp)
    final = respond(tracer.now.tangent, partial=True)
    return EquilibriumPath(structure, factors, shifts, forces, stable, limits, complete, final)


@dataclass(frozen=True, eq=False)
class _Point:
    """An equilibrium, and the unit direction of the path there: the unknowns, then the factor."""

    tangent: Tangent
    factor: float
    heading: Floats


class _Tracer:
    def __init__(self, tangent: Tangent, start: Load, end: Load, goal: float) -> None:
        self.start, self.end, self.goal = start, end, goal
        self.freedoms = tangent.state.system.freedoms
        rate = tangent.solve(self._load_rate(tangent.state, 0.0))
        if not rate.any():
            raise InputError("These loads move nothing, so there is no path to trace.")
        if tangent.loose_points().any():
            cause = "The path cannot start from slack cables"
            raise mechanism(self.freedoms, rate, cause, "Give prestress, or a base load.")
        # Displacements are measured by the factor that would cause them at the first stiffness.
        self.unit = float(np.linalg.norm(rate))
        self.now = _Point(tangent, 0.0, np.append(rate / self.unit, 1.0) / np.sqrt(2))
        self.length = min(
            goal / 20, 1e-4 / relative_step(tangent.state, self.freedoms.spread(rate))
        )
        self.records: list[tuple[float, Floats, Floats, bool]] = []
        self.limits: list[int] = []
        self.last_stable = tangent
        self._record(self.now)

    def run(self, steps: int, reach: float, progress: ProgressCallback) -> bool:
        """Take steps, and say whether the goal or the displacement ``reach`` was met."""
        origin = self.records[0][1]
        for step in range(steps):
            if not self.advance():
                break
            moved = row_norms(self.records[-1][1] - origin).max()
            share = max(0.0, self.now.factor / self.goal, moved / reach, step / steps)
            progress(Progress("Tracing the path", step + 1, min(share, 1.0)))
            if self.now.factor >= self.goal * (1 - 1e-12) or moved >= reach:
                return True
        return False

    def advance(self) -> bool:
        """Take one step, and say whether that was possible."""
        now = self.now
        along = self.freedoms.spread(self.unit * now.heading[:-1])
        self.length = min(
            self.length,
            _MOST_TURN / max(relative_step(now.tangent.state, along), 1e-300),
            self.goal / 15 / max(abs(now.heading[-1]), 1e-300),
        )
        for _ in range(30):
            found = self._corrected(now, self.length)
            if found is not None and found.factor > self.goal:
                share = (self.goal - now.factor) / (found.factor - now.factor)
                found = self._corrected(now, share * self.length, self.goal)
            if found is not None:
                bend = float(np.linalg.norm(found.heading - now.heading))
                # Where a cable goes slack the path has a corner, however short the step.
                corner = not np.array_equal(found.tangent.taut, now.tangent.taut)
                if bend < _MOST_BEND or corner:
                    break
            self.length /= 2
        else:
            return False
        if found.heading[-1] * now.heading[-1] < 0:
            self.limits.append(len(self.records))
            self._record(self._limit_point(now, found))
        self._record(found)
        self.now = found
        self.length *= 2.0 if bend < _MOST_BEND / 4 else 1.2 if bend < _MOST_BEND / 2 else 0.9
        return True

    def _limit_point(self, before: _Point, after: _Point) -> _Point:
        """Find by bisection where the load factor turns."""
        sign, low, high = np.sign(before.heading[-1]), 0.0, self.length
        best = max(before, after, key=lambda point: sign * point.factor)
        for _ in range(16):
            middle = self._corrected(before, (low + high) / 2)
            if middle is None:
                break
            best = max(best, middle, key=lambda point: sign * point.factor)
            if middle.heading[-1] * sign > 0:
                low = (low + high) / 2
            else:
                high = (low + high) / 2
        return best

    def _corrected(self, origin: _Point, length: float, at: float | None = None) -> _Point | None:
        """Return the equilibrium on the plane square to the path, or at the factor ``at``."""
        heading, state = origin.heading, origin.tangent.state
        normal = heading if at is None else np.append(0 * heading[:-1], 1.0)
        change, factor = length * heading, origin.factor
        if at is not None:
            change[-1] = at - factor
        travelled, previous = np.zeros(len(change)), np.inf
        for _ in range(12):
            step = self.freedoms.spread(self.unit * change[:-1])
            factor, travelled = factor + change[-1], travelled + change
            if not np.linalg.norm(travelled) < 2 * length:
                return None
            state = state.under(self.start.towards(self.end, factor))
            guess, state = state.predicted(step), state.moved(step)
            done = state.error <= 1e-10 or previous / 2 < state.error <= ROUND_OFF
            tangent, previous = Tangent(state, None if done else guess, check=False), state.error
            try:
                rate = np.append(tangent.solve(self._load_rate(state, factor)) / self.unit, 1.0)
                if done:
                    rate *= np.sign(rate @ travelled) / np.linalg.norm(rate)
                    return _Point(tangent, factor if at is None else at, rate)
                change = np.append(tangent.solve(state.imbalance) / self.unit, 0.0)
            except SingularMatrixError:
                return None
            change -= rate * (normal @ change) / (normal @ rate)
        return None

    def _load_rate(self, state: State, factor: float) -> Floats:
        """Return the growth of the imbalance with the load factor."""
        start, end = self.start, self.end
        imposed = ("settlement", "misfit")
        if all(np.array_equal(getattr(start, name), getattr(end, name)) for name in imposed):
            return self.freedoms.gather(end.forces - start.forces)
        nudge = 1e-6 * self.goal
        return (state.under(start.towards(end, factor + nudge)).imbalance - state.imbalance) / nudge

    def _record(self, point: _Point) -> None:
        state = point.tangent.state
        mesh = state.system.mesh
        shifts, forces = state.shifts[: mesh.node_count], mesh.member_forces(state.forces)
        self.records.append((point.factor, shifts, forces, not point.tangent.unstable_count))
        if all(record[3] for record in self.records):
            self.last_stable = point.tangent
