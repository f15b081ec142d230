"""Climb a ramp in steps that forecasts choose and the inertia of the stiffness verifies."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridform.analysis.solvers import branches
from gridform.analysis.solvers.catching import leans_on_idle_cables
from gridform.analysis.solvers.stepping import critical_mode, solve_step
from gridform.analysis.solvers.tangent import Tangent
from gridform.design.stability.bending import bending_point, has_bent_away
from gridform.design.stability.outlook import Outlook
from gridform.design.stability.ramps import Ramp
from gridform.model.arrays import Floats, row_norms

_PRECISION, _ROUGH_PRECISION = 2e-4, 0.025
_STEP_TOLERANCE = 1e-8
_LONGEST_TURN = 0.15
_MOST_STEPS = 400
# A check stops raising the load beyond this multiple of the factor needed; sooner if the steps
# have become short and no event is in sight.
_ENOUGH, _ENOUGH_IF_LABOURED = 2.0, 1.25
# Beyond these the structure is no longer the one that was drawn.
_MOST_TURN, _MOST_STRAIN = 2.0, 0.5


class Event(NamedTuple):
    """What happens at a factor. ``kind`` is a ``Reserve.event``, and ``mode`` is by unknown."""

    factor: float
    kind: str
    mode: Floats | None = None
    member: int = -1


NEVER = Event(np.inf, "none")


@dataclass
class Climb:
    """One climb. With ``needed``, it ends at the first event of any kind, or well past that factor.

    Attributes:
        end: What ended it.
        rod, bending: The first rod to reach its Euler load, and the bending away, on the way.
        last: The stiffness at the last stable point.
        loaded: That at a factor of 1, if it was reached.
        forecast: Where it was stopped, the event that seemed to come next.
    """

    ramp: Ramp
    needed: float | None
    last: Tangent
    loaded: Tangent | None = None
    end: Event = NEVER
    rod: Event = NEVER
    bending: Event = NEVER
    forecast: Event = NEVER

    def run(self, factor: float) -> None:
        """Go on from ``last``, which is at this factor."""
        self._now = Outlook(self.ramp, factor, self.last)
        self._before: Outlook | None = None
        self._longest, self._watch_bending = np.inf, True
        for _ in range(_MOST_STEPS):
            if (end := self._step()) is not None:
                break
        self.end = end or Event(self._now.factor, "stopped")
        if self.end.kind == "none" and self.bending is not NEVER:
            self.end = self.bending

    def _step(self) -> Event | None:
        now, needed = self._now, self.needed
        safe = needed is not None and now.factor >= max(needed, 1.0)
        near = (_ROUGH_PRECISION if safe else _PRECISION) * now.factor
        to_rod, member = now.rod_buckling if self.rod is NEVER else (np.inf, -1)
        if to_rod <= near:
            self.rod, to_rod = Event(max(now.factor + to_rod, 0.0), "rod", None, member), np.inf
        first = min(self.rod, self.bending, key=lambda event: event.factor)
        if needed is not None and first is not NEVER and self.loaded is not None:
            return first
        if not now.speed or self._is_distorted():
            return NEVER

        mode = now.buckling[1]
        to_buckle = self._corrected(lambda outlook: outlook.buckling[0], 0.05)
        to_snap = self._corrected(lambda outlook: outlook.snapping, 0.25)
        distance = min(to_buckle, to_snap)
        # Slack cables may catch a bifurcation, and a cable that goes slack may only mimic one.
        certain = to_snap < to_buckle or not now.state.system.mesh.gives_way
        if distance <= near and certain:
            return self._lost(now.factor + distance)
        asked = np.inf if needed is None else max(needed, 1.0)
        enough = _ENOUGH * asked
        laboured = self._longest < np.inf and now.factor + min(distance, to_rod) > enough
        if now.factor >= (_ENOUGH_IF_LABOURED * asked if laboured else enough):
            self.forecast = Event(now.factor + distance, "buckles", mode)
            return Event(now.factor, "stopped")

        stride = min(0.98 * to_buckle, 0.9 * to_snap, to_rod, self._longest)
        stride = min(stride, max(_LONGEST_TURN / now.speed, now.factor / 4))
        if stride > (left := enough - now.factor):
            # Forecasts run high, and a step that fails costs as much as four that do not.
            bold = min(stride, distance / 2, 4 * enough) if self._before is None else 0.0
            stride = max(1.000001 * left, bold)
        if distance <= near:
            stride = distance + near
        goal = now.factor + stride
        if self._advance(1.0 if needed is not None and now.factor < 1 < goal else goal):
            self._longest = max(self._longest, 1.5 * stride)
            return None
        if distance <= near or stride <= max(near, 1e-9 * min(1.0, 1 / now.speed)):
            return self._lost(now.factor + min(distance, stride / 2) * bool(now.factor))
        self._longest = stride / (2 if now.factor else 8)
        return None

    def _advance(self, factor: float) -> bool:
        now = self._now
        found = solve_step(now.state, self.ramp.at(factor), now.tangent, _STEP_TOLERANCE)
        if found is None or found.unstable_count or not branches.continuous(now.tangent, found):
            return False
        if leans_on_idle_cables(found):
            return False
        self._before, self._now, self.last = now, Outlook(self.ramp, factor, found), found
        self.loaded = found if factor == 1 else self.loaded
        if self._watch_bending and has_bent_away(found):
            # A member that is bent into shape is beyond that point from the start.
            self._watch_bending = False
            if point := bending_point(now, self._now):
                self.bending = Event(point[0], "bends away", point[1])
        return True

    def _corrected(self, forecast: Callable[[Outlook], float], slowest: float) -> float:
        """Correct a forecast by how fast it has been closing in."""
        now, before = self._now, self._before
        if before is None or not forecast(now) < forecast(before) < np.inf:
            return forecast(now)
        closing = (forecast(before) - forecast(now)) / (now.factor - before.factor)
        return forecast(now) / float(np.clip(closing, slowest, 1.0))

    def _is_distorted(self) -> bool:
        state = self._now.state
        mesh = state.system.mesh
        strain = np.abs(mesh.member_forces(state.forces) / mesh.structure.EA).max(initial=0.0)
        return bool(strain > _MOST_STRAIN or row_norms(state.moves[:, 3:]).max() > _MOST_TURN)

    def _lost(self, factor: float) -> Event:
        now = self._now
        mode, driven = critical_mode(now.tangent, now.push)
        distance, forecast = now.buckling
        if not driven and forecast is not None and distance < 0.1 * factor:
            mode = forecast
        return Event(factor, "snaps" if driven else "buckles", mode)
