"""The result of form-finding and of the inverse solves."""

from dataclasses import dataclass, field

import numpy as np

from gridform.model.arrays import Floats, Indices, Mask, row_norms
from gridform.model.cloth import Cloth
from gridform.model.membranes import Membrane
from gridform.model.network import Network

ROUND_OFF = 1e-6
"""The share of a form's largest force below which an optimiser's choice of sign means nothing."""


@dataclass(frozen=True, eq=False)
class ConditionResult:
    """How one condition was met.

    Attributes:
        name: The condition, as messages name it.
        applies_to: ``"node"``, ``"member"`` or ``"face"``.
        items: The node, member or face of each equation.
        multipliers: One per equation: a force for nodes and faces, a change in q for members.
        error: The largest miss that is left, as a length over the model's size.
    """

    name: str
    applies_to: str
    items: Indices
    multipliers: Floats
    error: float


@dataclass(frozen=True, eq=False)
class LimitResult:
    """How one limit of a fit was met.

    Attributes:
        name: The limit, as messages name it.
        applies_to: ``"node"`` or ``"member"``.
        items: The member, node or row of nodes of each row.
        values: What its function gives in this form, (k,) or (k, d).
        active: Marks the values that are at a bound.
        multipliers: How fast the objective falls as that bound is raised: positive at an upper
            bound, negative at a lower one, and zero where the limit is not active. Limits that
            repeat each other share theirs. NaN if the fit stopped short of an optimum.
    """

    name: str
    applies_to: str
    items: Indices
    values: Floats
    active: Mask
    multipliers: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium:
    """A net in equilibrium: members, loads, reactions and artificial forces balance at each node.

    Attributes:
        network: The net in its found shape.
        q: Force density of each member, force over length. Tension is positive.
        lengths: Length of each member.
        loads: The loads on the nodes in this shape, (n, 3).
        reactions: The forces of the supports on the net, (n, 3), zero where it is free.
        constraint_forces: The artificial forces that the conditions add, (n, 3).
        residual: The largest nodal imbalance over the largest member force or load.
        conditions: One entry per condition, in the order given.
        method: The solver that gave the result.
        history: The solver's error after each step.
        distances: From ``fit_form``, each node's distance from its target (NaN if it has none).
        self_stress_count: From ``solve_force_densities``, the number of independent states of
            self-stress that could be added to q.
        movement: From ``solve_force_densities``, how each node was moved from the drawing so that
            it could be held, (n, 3). It is zero if the drawing itself is held.
        objective: From ``fit_form``, the weighted squared distances plus all aims.
        limits: From ``fit_form``, one entry per limit, in the order given.
        load_factors: From ``fit_form``, the factors of its variable loads, end to end.
        membranes: Those that were shaped, with the prestress that was asked for.
        cloth: Their triangles, with the stress achieved. ``stresses`` gives that by face.
    """

    network: Network
    q: Floats
    lengths: Floats
    loads: Floats
    reactions: Floats
    constraint_forces: Floats
    residual: float
    conditions: tuple[ConditionResult, ...] = ()
    method: str = "linear"
    history: Floats = field(default_factory=lambda: np.zeros(0))
    distances: Floats | None = None
    self_stress_count: int | None = None
    movement: Floats | None = None
    objective: float | None = None
    limits: tuple[LimitResult, ...] = ()
    load_factors: Floats | None = None
    membranes: tuple[Membrane, ...] = ()
    cloth: Cloth | None = None

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)

    @property
    def nodes(self) -> Floats:
        """The found positions, (n, 3)."""
        return self.network.nodes

    @property
    def forces(self) -> Floats:
        """The axial force of each member."""
        return self.q * self.lengths

    @property
    def stresses(self) -> Floats | None:
        """The warp, weft and shear stress that membranes achieve, (faces, 3); NaN off the cloth."""
        if (cloth := self.cloth) is None:
            return None
        return cloth.by_face(cloth.prestress, self.nodes, len(self.network._polygons))

    @property
    def _signs(self) -> Floats:
        """1 for tension, -1 for compression, and 0 for a force that is round-off."""
        sizes = np.abs(self.forces)
        return np.sign(self.q) * (sizes > ROUND_OFF * sizes.max(initial=0.0))

    @property
    def multipliers(self) -> Floats:
        """The multipliers of all conditions, end to end; ``conditions`` has them one by one."""
        return np.concatenate([np.zeros(0), *(each.multipliers for each in self.conditions)])

    @property
    def load_path(self) -> float:
        """Σ |q| L², which is proportional to the volume of a fully stressed design."""
        return float(np.abs(self.q) @ self.lengths**2)

    @property
    def artificial_share(self) -> float:
        """The largest artificial force over the largest member force or load."""
        scale = max(np.abs(self.forces).max(initial=0.0), row_norms(self.loads).max())
        scale = max(scale, self.cloth.largest_force(self.nodes)) if self.cloth else scale
        return float(row_norms(self.constraint_forces).max() / scale) if scale else 0.0

    @property
    def unique(self) -> bool | None:
        """From ``solve_force_densities``, whether equilibrium alone fixes q."""
        return None if self.self_stress_count is None else self.self_stress_count == 0

    def __repr__(self) -> str:
        return (
            f"Equilibrium({self.network!r}, method={self.method!r}, residual={self.residual:.1e})"
        )
