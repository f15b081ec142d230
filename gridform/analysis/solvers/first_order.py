"""First-order theory, with cables that go slack."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from gridform.analysis.assembly.loading import Load
from gridform.analysis.assembly.state import State
from gridform.analysis.assembly.system import System
from gridform.analysis.solvers.barrier import settle_slack
from gridform.analysis.solvers.failures import describe_mode, let_go, mechanism
from gridform.analysis.solvers.newton import newton
from gridform.analysis.solvers.tangent import Tangent
from gridform.errors import ConvergenceError, GridformError
from gridform.linalg import SingularMatrixError


class FirstOrder:
    """Solves any number of loads with one factorisation, as long as no cable goes slack."""

    def __init__(self, system: System, load: Load) -> None:
        self.system = system
        self._drawn = State.drawn(system, load)
        self._unstressed = np.zeros(len(system.mesh.sense))

    @cached_property
    def whole(self) -> Tangent:
        """The stiffness with every cable in place."""
        tangent = Tangent(self._drawn, self._unstressed)
        try:
            _ = tangent.factor
        except SingularMatrixError as error:
            advice = "Add a member or a support that stops this movement."
            if (self.system.mesh.structure.prestress > 0).any() or (
                self.system.mesh.sense > 0
            ).any():
                advice += " A net that stands by its tension needs nonlinear analysis."
            cause = "The structure is a mechanism in first-order theory"
            raise mechanism(self.system.freedoms, error.mode, cause, advice) from None
        return tangent

    def taut_states(self, loads: Sequence[Load]) -> list[State]:
        """Return the states that these loads would give if cables could push, by one solve."""
        starts = [State.drawn(self.system, load) for load in loads]
        steps = self.whole.factor.solve(np.column_stack([s.left_over(s.elastic) for s in starts]))
        spread = self.system.freedoms.spread
        return [start.moved(spread(step)) for start, step in zip(starts, steps.T, strict=True)]

    def solve(self, taut: State) -> Tangent:
        """Go on from one of those states, and return the stiffness at the equilibrium."""
        start, sided = State.drawn(self.system, taut.load), self.system.mesh.one_sided
        state = newton(taut, first=self.whole, reach=float(np.abs(taut.moves).max()))
        if state is None and sided.any():
            state = settle_slack(start, float(np.abs(taut.elastic[sided]).mean()))
        if state is None:
            raise self._failure(start)
        return Tangent(state, check=False)

    def _failure(self, start: State) -> GridformError:
        freedoms, mesh = self.system.freedoms, self.system.mesh
        state, tangent, first = start, self.whole, 0.0
        for _ in range(25 if mesh.one_sided.any() else 0):
            unknowns = tangent.solve(state.left_over(state.elastic * tangent.taut))
            size = np.abs(unknowns).max(initial=0.0)
            first = first or size
            if size > 1e4 * first:
                return let_go(freedoms, unknowns, ~tangent.taut)
            state = replace(state, moves=state.moves + freedoms.spread(unknowns))
            tangent = Tangent(state, check=False)
        words, nodes, _ = describe_mode(freedoms, np.asarray(self.whole.factor.mode))
        return ConvergenceError(
            f"Round-off hides the forces, because {words} against almost no resistance. Brace "
            "that movement, or make the stiffest members less stiff.",
            nodes=nodes,
            state=mesh.structure,
        )
