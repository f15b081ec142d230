"""A structure under its permanent load and any multiple of the rest."""

from functools import cached_property

import numpy as np

from gridform.analysis.assembly.actions import follows
from gridform.analysis.assembly.loading import Load
from gridform.analysis.assembly.mesh import Mesh
from gridform.analysis.assembly.state import State
from gridform.analysis.assembly.system import System
from gridform.analysis.responses import Position
from gridform.analysis.solvers.catching import leans_on_idle_cables
from gridform.analysis.solvers.newton import ROUND_OFF, newton
from gridform.analysis.solvers.stepping import approach
from gridform.analysis.solvers.tangent import Tangent
from gridform.analysis.stiffness import drawn_state
from gridform.design.stability.bracing import Bracing
from gridform.errors import GridformError
from gridform.model.actions import Actions, combine
from gridform.model.arrays import Floats
from gridform.model.structure import Structure


class Ramp:
    """The loads ``held`` + factor · (``whole`` − ``held``) on one mesh."""

    def __init__(
        self,
        structure: Structure,
        whole: Actions,
        held: Actions | None,
        bracing: Bracing,
        divisions: int,
        imperfection: Floats | None = None,
    ) -> None:
        self.bracing = bracing
        mesh = Mesh(
            structure,
            divisions,
            imperfection=imperfection,
            following=follows(structure, whole, held),
        )
        self.system = System(mesh, bracing.plane, nonlinear=True, holds=bracing.holds)
        self._whole, self._held = whole, held
        self._full = Load.of(self.system.freedoms, self._mixed(1.0))

    def imperfect(self, imperfection: Floats) -> "Ramp":
        """Return the same with every point moved, free of strain."""
        mesh = self.system.mesh
        bracing = self.bracing._replace(unheld_plane=None)
        return Ramp(mesh.structure, self._whole, self._held, bracing, mesh.divisions, imperfection)

    def at(self, factor: float) -> Load:
        """Return the load at a factor."""
        return self._full if factor == 1 else self._base.towards(self._full, factor)

    def standing(self, factor: float) -> Tangent | None:
        """Return the stable equilibrium that an analysis finds at a factor, if it finds one."""
        if self._flat is not None:
            flat = self._flat.standing(factor)
            return flat and self.resumed(flat.state, factor)
        try:
            found, failure = approach(drawn_state(self.system, self._mixed(1.0)), self.at(factor))
            return found if failure is None and _is_sound(found) else None
        except GridformError:
            return None

    def resumed(self, known: Position | State, factor: float = 1.0) -> Tangent | None:
        """Return a known equilibrium, if it is stable with these restraints too."""
        state = State(self.system, self.at(factor), known.moves, known.turns)
        try:
            settled = newton(state, tolerance=ROUND_OFF)
            return found if settled and _is_sound(found := Tangent(settled)) else None
        except GridformError:
            return None

    @cached_property
    def lowest(self) -> tuple[float, Tangent] | None:
        """The stable state with none of the raised load or, if that is limp, with very little."""
        for factor in (0.0, 1e-3):
            found = self.standing(factor)
            if found is not None and not found.loose_points().any():
                return factor, found
        return None

    @cached_property
    def euler_loads(self) -> Floats:
        """The push at which each rod buckles between its nodes; otherwise infinite."""
        mesh = self.system.mesh
        return np.nan_to_num(euler_loads(mesh.structure), nan=np.inf, posinf=np.inf)

    @cached_property
    def _flat(self) -> "Ramp | None":
        """The same model held in its plane. Left to itself, it might swing round and hang."""
        if self.bracing.unheld_plane is None:
            return None
        mesh, bracing = self.system.mesh, Bracing(self.bracing.unheld_plane)
        return Ramp(mesh.structure, self._whole, self._held, bracing, mesh.divisions)

    @cached_property
    def _base(self) -> Load:
        return Load.of(self.system.freedoms, self._mixed(0.0))

    def _mixed(self, factor: float) -> Actions:
        held = [] if self._held is None else [(1 - factor, self._held)]
        return combine([(factor, self._whole), *held])


def euler_loads(structure: Structure) -> Floats:
    """Return π²EI/L² of each rod: 0 for a rope, NaN if unknown, and infinity for other members."""
    value = structure.section_values
    rigidity = value("modulus") * np.minimum(value("inertia_y"), value("inertia_z"))
    loads = np.where(structure._ropes, 0.0, np.pi**2 * rigidity / structure.network.lengths**2)
    return np.where(structure.cables | structure._bending, np.inf, loads)


def _is_sound(tangent: Tangent) -> bool:
    return not tangent.unstable_count and not leans_on_idle_cables(tangent)
