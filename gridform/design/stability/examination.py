"""The whole search for a reserve: the bracing, the mesh, the start and the imperfections."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from gridform.analysis.responses import Position
from gridform.analysis.solvers.modes import lowest_factors, unit_mode
from gridform.analysis.solvers.refinement import finer_divisions, first_divisions
from gridform.analysis.solvers.tangent import Tangent, stiffness_values
from gridform.design.stability.bending import has_bent_away
from gridform.design.stability.bracing import Bracing, bracings
from gridform.design.stability.climbing import Climb
from gridform.design.stability.outlook import Outlook
from gridform.design.stability.ramps import Ramp
from gridform.errors import ConvergenceError
from gridform.model.actions import Actions
from gridform.model.arrays import Floats, row_norms
from gridform.model.structure import Structure


@dataclass(frozen=True, eq=False)
class Examination:
    """What to examine.

    Attributes:
        whole, held: The load at a factor of 1, and the part of it that stays as it is.
        needed: The factor that a check asks for; None to find the reserve however large it is.
        beyond: Whether to look past a factor of 1.
        position: The response to the whole load, if it is known.
    """

    structure: Structure
    whole: Actions
    held: Actions | None = None
    braced: bool = False
    needed: float | None = None
    beyond: bool = True
    position: Position | None = None
    divisions: int | None = None

    def perfect(self) -> Climb | None:
        """Climb the structure as drawn; None if it is stable under no part of the load."""
        for bracing in bracings(self.structure, self.whole, self.braced):
            if (climb := self._refined(bracing)) is not None:
                return climb
        return None

    def imperfect(self, perfect: Climb, size: float, count: int) -> list[Climb | None]:
        """Climb it with each of the lowest modes as an imperfection of this size, in both signs."""
        return [
            self._climb(perfect.ramp.imperfect(sign * size * shape), None)
            for shape in _imperfections(perfect, count)
            for sign in (1, -1)
        ]

    def _refined(self, bracing: Bracing) -> Climb | None:
        position = self.position
        count = self.divisions or (
            position.divisions if position else first_divisions(self.structure)
        )
        while True:
            ramp = Ramp(self.structure, self.whole, self.held, bracing, count)
            known = position if position and position.divisions == count else None
            if (climb := self._climb(ramp, known)) is None or self.divisions:
                return climb
            if (needed := self._divisions_for(climb)) == count:
                return climb
            count = needed

    def _divisions_for(self, climb: Climb) -> int:
        count, end = climb.ramp.system.mesh.divisions, climb.end
        if climb.loaded is not None:
            count = finer_divisions(climb.loaded, False)
        if end.kind == "none":
            return count
        # Where the search was ended far past what is needed, a small error changes no verdict.
        spare = (
            end.factor / self.needed - 1 if self.needed and end.kind in ("stopped", "rod") else 0
        )
        return max(count, finer_divisions(climb.last, True, spare / 4))

    def _climb(self, ramp: Ramp, position: Position | None) -> Climb | None:
        loaded: Tangent | None = None
        from_form = self.structure.design_loads is not None or self.structure.erected is not None
        if self.needed is not None or from_form or ramp.lowest is None:
            loaded = ramp.standing(1.0) if position is None else ramp.resumed(position)
        start = None if loaded is None else (1.0, loaded)
        if loaded is None or (self.beyond and has_bent_away(loaded)):
            start = ramp.lowest or start
        if start is None:
            return None
        climb = Climb(ramp, self.needed, start[1], loaded)
        # The energy of cables is convex, so no load makes them snap.
        if (loaded is None or self.beyond) and not ramp.system.mesh.convex:
            climb.run(start[0])
        return climb


def _imperfections(perfect: Climb, count: int) -> list[Floats]:
    """Return the linear modes of the raised load or, if it has none, the way it gives."""
    ramp, system = perfect.ramp, perfect.ramp.system
    factor, tangent = ramp.lowest or (1.0, perfect.loaded or perfect.last)
    outlook, modes = Outlook(ramp, factor, tangent), []
    # A cable that this growth would compress goes slack, and buckles nothing.
    growth = np.where((system.mesh.sense > 0) & (outlook.growth < 0), 0.0, outlook.growth)
    if outlook.speed:
        geometric = stiffness_values(tangent.state, 0.0, growth)
        with suppress(ConvergenceError):
            found = lowest_factors(
                system, tangent.folded.values, geometric, count, 100 / outlook.speed
            )
            modes = list(found[1])
    if not modes and perfect.end.mode is not None:
        modes = [perfect.end.mode]
    shapes = map(partial(unit_mode, system), modes)
    return [shape for shape in shapes if row_norms(shape).max() > 0.5]
