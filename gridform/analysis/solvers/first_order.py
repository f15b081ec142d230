"""First-order theory, with cables that go slack."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from gridform.analysis.elements.loading import Load
from gridform.analysis.elements.state import Forces, State
from gridform.analysis.elements.system import System
from gridform.analysis.solvers.barrier import settle_cables
from gridform.analysis.solvers.failures import describe_mode, mechanism
from gridform.analysis.solvers.newton import newton
from gridform.analysis.solvers.tangent import Tangent
from gridform.errors import ConvergenceError, GridformError
from gridform.linalg import SingularMatrixError


class FirstOrder:
    """Solves any number of loads with one factorisation, as long as no cable goes slack."""

    def __init__(self, system: System, load: Load) -> None:
        self.system = system
        self._drawn = State.drawn(system, load)
        self._unstressed = Forces(np.zeros(len(system.mesh.bars)), self._drawn.elastic.beams)

    @cached_property
    def whole(self) -> Tangent:
        """The stiffness with every cable in place."""
        tangent = Tangent(self._drawn, self._unstressed)
        try:
            _ = tangent.factor
        except SingularMatrixError as error:
            advice = "Add a member or a support that stops this movement."
            if (self.system.mesh.structure.prestress > 0).any() or self.system.mesh.cables.any():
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
        start, cables = State.drawn(self.system, taut.load), self.system.mesh.cables
        state = newton(taut, first=self.whole, reach=float(np.abs(taut.moves).max()))
        if state is None and cables.any():
            state = settle_cables(start, float(np.abs(taut.elastic.bars[cables]).mean()))
        if state is None:
            raise self._failure(start)
        return Tangent(state, check=False)

    def _failure(self, start: State) -> GridformError:
        freedoms, mesh = self.system.freedoms, self.system.mesh
        state, tangent, first = start, self.whole, 0.0
        for _ in range(25 if mesh.cables.any() else 0):
            bars, beams = state.elastic
            unknowns = tangent.solve(state.left_over(Forces(bars * tangent.taut, beams)))
            size = np.abs(unknowns).max(initial=0.0)
            first = first or size
            if size > 1e4 * first:
                slack = mesh.bars[~tangent.taut]
                error = mechanism(
                    freedoms,
                    unknowns,
                    f"Cables cannot carry this load, and once {mesh.network.name_members(slack)} "
                    "went slack the structure is a mechanism",
                    "Add prestress, make some of them rods, or use nonlinear analysis.",
                )
                error.members = tuple(slack.tolist())
                return error
            state = replace(state, moves=state.moves + freedoms.spread(unknowns))
            tangent = Tangent(state, check=False)
        words, nodes, _ = describe_mode(freedoms, np.asarray(self.whole.factor.mode))
        return ConvergenceError(
            f"Round-off hides the forces, because {words} against almost no resistance. Brace "
            "that movement, or make the stiffest members less stiff.",
            nodes=nodes,
            state=mesh.structure,
        )
