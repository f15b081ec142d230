"""What an equilibrium tells of the load that can still be added."""

from contextlib import suppress
from functools import cached_property

import numpy as np

from gridform.analysis.assembly.state import State
from gridform.analysis.solvers.modes import largest_ratios
from gridform.analysis.solvers.tangent import Tangent, relative_step, stiffness_values
from gridform.design.stability.ramps import Ramp
from gridform.elements.bars import Bars
from gridform.errors import ConvergenceError
from gridform.model.arrays import Floats, row_dots

# Less compression than this share of the largest force is round-off, even for a rope.
_PUSH_NOISE = 1e-6


class Outlook:
    """A stable point of a ramp, and forecasts from it. Distances are in load factor.

    Attributes:
        push: The growth of the imbalance with the factor.
        velocity: That of the points' shifts and turns, (points, 6).
        growth: That of the forces.
        speed: That of the largest angle or strain.
    """

    def __init__(self, ramp: Ramp, factor: float, tangent: Tangent) -> None:
        self.ramp, self.factor, self.tangent = ramp, factor, tangent
        self.state = state = tangent.state
        mesh, nudge = state.system.mesh, 1e-3 * max(factor, 1.0)
        raised = state.under(ramp.at(factor + nudge))
        self.push = (self._left_over(raised) - self._left_over(state)) / nudge
        self.velocity = tangent.folded.step(self.push)
        self.growth = (
            tangent.acting(raised.predicted(nudge * self.velocity) - state.elastic) / nudge
        )
        strains = mesh.member_forces(self.growth) / mesh.structure.EA
        self.speed = max(
            relative_step(state, self.velocity), float(np.abs(strains).max(initial=0.0))
        )

    @cached_property
    def buckling(self) -> tuple[float, Floats | None]:
        """The distance to a bifurcation if the forces grew in this shape, and its mode."""
        system = self.state.system
        softening = any(
            each.ties(own, np.inf) is None for each, own in system.mesh.split(self.growth)
        )
        if system.freedoms.size and softening:
            pushing = -system.pattern.matrix(stiffness_values(self.state, 0.0, self.growth))
            # Without a forecast the steps are still judged by the inertia of their stiffness.
            with suppress(ConvergenceError):
                ratios, modes = largest_ratios(
                    pushing, self.tangent.folded.matrix, self.tangent.folded.factor, 1,
                    tolerance=1e-2, restarts=5, basis=10,
                )  # fmt: skip
                if ratios[0] > 1e-3 * self.speed:
                    return float(1 / ratios[0]), modes[0]
        return np.inf, None

    @cached_property
    def snapping(self) -> float:
        """The distance to a limit point, near which the movement goes as its square root."""
        shifts = self.velocity[:, :3]
        # Wrinkles come and go at every step, and leave no smooth path to forecast from.
        if (
            not (fastest := row_dots(shifts, shifts).max())
            or self.tangent.folded is not self.tangent
        ):
            return np.inf
        step = 1e-4 / self.speed
        ahead = self.state.under(self.ramp.at(self.factor + step)).moved(step * self.velocity)
        bend = 2 * self.tangent.step(self._left_over(ahead) - self._left_over(self.state)) / step**2
        gain = row_dots(bend[:, :3], shifts) / np.maximum(row_dots(shifts, shifts), fastest / 25)
        return float(1 / (2 * gain.max())) if gain.max() > 0 else np.inf

    @cached_property
    def rod_buckling(self) -> tuple[float, int]:
        """The distance at which the first rod has its Euler load, and that member."""
        bars, rows = self.state.system.mesh.find(Bars)
        if not bars.size:
            return np.inf, -1
        left = np.maximum(self.ramp.euler_loads[bars.owners], _PUSH_NOISE * self.state.scale)
        left, rates = left + self.state.forces[rows], -self.growth[rows]
        pressed = rates > _PUSH_NOISE * np.abs(rates).max()
        distances = np.divide(left, rates, out=np.where(left < 0, -np.inf, np.inf), where=pressed)
        return float(distances.min()), int(bars.owners[distances.argmin()])

    def _left_over(self, state: State) -> Floats:
        """Return the imbalance with the same cables taut, so that it is smooth."""
        return state.left_over(self.tangent.acting(state.elastic))
