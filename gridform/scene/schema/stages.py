"""The stages that shape a net: form and hold, and what they share with the fit."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from gridform.errors import InputError
from gridform.form.forward import find_form
from gridform.form.inverse import solve_force_densities
from gridform.model.equilibrium import Equilibrium
from gridform.model.membranes import Membrane
from gridform.model.network import Network
from gridform.model.progress import ProgressCallback
from gridform.scene.places import Places
from gridform.scene.schema.base import Keys, Limits, Names, Selector, Values
from gridform.scene.schema.conditions import Condition
from gridform.scene.schema.geometry import Move, Sources, Support, mover
from gridform.scene.schema.loads import LoadBook

Solver = Callable[[Network, Equilibrium | None, ProgressCallback | None], Equilibrium]
"""A checked stage. It takes the net in its present shape, and the form before it."""


@dataclass(frozen=True)
class Setting:
    """What a table is checked against."""

    places: Places
    book: LoadBook
    sources: Sources
    membranes: tuple[Membrane, ...] = ()


class _Stage(Keys):
    loads: Names | None = None
    """The load cases or combinations that act, added up."""
    supports: list[Support] | None = None
    """The supports from this stage on, as when masts take over; `[]` for none."""

    def _loads(self, setting: Setting) -> list[Any]:
        with self.blame("loads"):
            return setting.book.for_form(self.loads, setting.places)

    def _values(self, key: str, setting: Setting, default: Any = None) -> Any:
        if (given := getattr(self, key)) is None:
            return None
        with self.blame(key):
            return setting.places.values("member", given, default=default)


class Form(_Stage):
    """Form-finding by force densities, as `find_form`."""

    q: Values = 1.0
    """The force densities; tension is positive."""
    conditions: list[Condition] = Field([])
    """Exact conditions."""
    solver: Literal["auto", "newton"] = "auto"
    """Whether to try the fast iteration first."""
    max_steps: Annotated[int, Field(ge=1)] = 120
    """The most Newton steps."""

    def problem(self, setting: Setting) -> tuple[Any, list[Any], list[Any]]:
        """Return q, the loads and the conditions."""
        conditions = [each.build(setting.places, setting.sources) for each in self.conditions]
        return self._values("q", setting), self._loads(setting), conditions

    def prepare(self, setting: Setting) -> Solver:
        """Check the stage."""
        problem, cloth = self.problem(setting), setting.membranes
        return lambda net, _, progress: find_form(
            net,
            *problem,
            membranes=cloth,
            solver=self.solver,
            max_steps=self.max_steps,
            progress=progress,
        )


class Inverse(_Stage):
    """The keys of the stages that choose q."""

    brace: bool = False
    """First add a diagonal to each quad; they are the member group `braces`."""
    q: Values | None = None
    """The force densities to start from or stay near; by default those of the stage before."""
    lower: Limits | None = None
    """The least q; 0 makes cables."""
    upper: Limits | None = None
    """The greatest q; 0 makes struts."""
    keep: Selector | None = None
    """Members that keep their q, as a net does while its masts and guys get theirs."""

    def _kept(self, setting: Setting) -> Callable[[Any, Any], tuple[Any, Any]]:
        """Return a function that gives the bounds, from the q to stay near."""
        bounds, count = self._bounds(setting), len(setting.places.network.edges)
        with self.blame("keep"):
            kept = None if self.keep is None else setting.places.mask("member", self.keep)

        def pinned(q: Any, before: Equilibrium | None) -> tuple[Any, Any]:
            if kept is None:
                return bounds
            if q is None and before is None:
                with self.blame("keep"):
                    raise InputError("needs a q, or a stage before this one.")
            near = np.pad(own := before.q if q is None and before else q, (0, count - len(own)))
            lower, upper = (
                np.where(kept, near, far if given is None else given)
                for given, far in zip(bounds, (-np.inf, np.inf), strict=True)
            )
            return lower, upper

        return pinned

    def _bounds(self, setting: Setting) -> tuple[Any, Any]:
        return self._values("lower", setting, -np.inf), self._values("upper", setting, np.inf)


class Hold(Inverse):
    """Force densities that hold the shape exactly, as `solve_force_densities`."""

    min_tension: Limits | None = None
    """The least force."""
    objective: Literal["nearest", "load_path"] = "nearest"
    """Which of many solutions to take."""
    moves: list[Move] = Field([])
    """Nodes to move by hand first."""
    ring: Selector | None = None
    """Supports of the stage before, first slid into a ring that suits them: `funicular_ring`."""
    tolerance: Annotated[float, Field(ge=0, lt=1)] = 1e-7
    """How far a node may move, as a share of the model's size, if the shape cannot be held."""

    def prepare(self, setting: Setting) -> Solver:
        """Check the stage."""
        loads, q, bounds = self._loads(setting), self._values("q", setting), self._kept(setting)
        moves, tension = mover(self.moves, setting.places), self.min_tension
        if not isinstance(tension, float):
            tension = self._values("min_tension", setting, -np.inf)
        with self.blame("ring"):
            ring = None if self.ring is None else setting.places.select("node", self.ring)

        def solve(net: Network, before: Equilibrium | None, progress: Any) -> Equilibrium:
            if ring is not None:
                with self.blame("ring"):
                    if before is None:
                        raise InputError("needs a stage before this one, to give the spokes' pull.")
                    from gridform.design.rings import funicular_ring

                    net = net.with_nodes(funicular_ring(before, ring).nodes)
            clothed = before if setting.membranes else None
            return solve_force_densities(
                moves.apply(net),
                clothed.loads if clothed and self.loads is None else loads,
                cloth=clothed,
                q=before.q if q is None and before else q,
                bounds=bounds(q, before),
                min_tension=tension,
                objective=self.objective,
                tolerance=self.tolerance,
                progress=progress,
            )

        return solve
