"""The results of the force method, Mohr's integral and influence lines."""

from dataclasses import dataclass

import numpy as np

from gridform.model.arrays import Floats, Indices, Mask
from gridform.model.quantities import Force, Movement, Quantity
from gridform.model.response import FrozenArrays, Response
from gridform.model.structure import Structure


@dataclass(frozen=True, eq=False, repr=False)
class ForceMethod(FrozenArrays):
    """A solution of δ X + Δ = 0, with its working.

    With slack cables the equations are δ X + Δ = ``unit_forces @ slack_lengths``.

    Attributes:
        response: The solved structure.
        redundants: The r forces that were cut to leave a determinate primary structure.
        labels: Their names, in the user's ids.
        values: Their final values X, (r,).
        flexibility: δ, the gap that opens at cut i under a unit value of redundant j, (r, r).
        load_terms: Δ, the gaps from loads, prestress, temperature and settlement, (r,).
        unit_forces: Axial forces under a unit value of each redundant, (r, m).
        primary_forces: Axial forces of the primary structure under the load, (m,).
        unit_moments, primary_moments: With beams, T, My and Mz at both ends of each member in
            those states, (r, m, 2, 3) and (m, 2, 3).
        passes: X with every cable in place, and then after each step, (steps + 1, r).
        step_cables: The cable that each step removed or took up again, (steps,).
        step_removed: Whether each step was a removal, (steps,).
        slack_lengths: How much longer each slack cable is than the gap that it spans, (m,).
    """

    response: Response
    redundants: tuple[Force, ...]
    labels: tuple[str, ...]
    values: Floats
    flexibility: Floats
    load_terms: Floats
    unit_forces: Floats
    primary_forces: Floats
    unit_moments: Floats | None
    primary_moments: Floats | None
    passes: Floats
    step_cables: Indices
    step_removed: Mask
    slack_lengths: Floats

    @property
    def removed(self) -> Indices:
        """The cables that were removed and stayed so, in the order of their removal."""
        cables, place = np.unique(self.step_cables[::-1], return_index=True)
        last = np.sort(len(self.step_cables) - 1 - place)
        return self.step_cables[last[self.step_removed[last]]] if cables.size else cables

    def __repr__(self) -> str:
        return (
            f"ForceMethod({self.response.structure!r}, redundants={len(self.redundants)}, "
            f"removed={len(self.removed)})"
        )


@dataclass(frozen=True, eq=False, repr=False)
class MohrIntegral(FrozenArrays):
    """A movement as the work of a unit load's forces on the real strains, member by member.

    Attributes:
        response: The real state.
        quantity: The movement.
        label: Its name, in the user's ids.
        axial: Each member's ∫ N N̄ / EA, (m,).
        bending: Each member's ∫ M M̄ / EI about both axes, (m,).
        torsion: Each member's ∫ T T̄ / GJ, (m,).
        imposed: N̄ times each member's lack of fit, thermal extension and slack, (m,).
        settlement: Each node's −R̄ · (its support's movement), (n,).
        unit_forces: The axial forces N̄ under the unit load, (m,).
        unit_moments: With beams, its T, My and Mz at both ends of each member, (m, 2, 3).
    """

    response: Response
    quantity: Movement
    label: str
    axial: Floats
    bending: Floats
    torsion: Floats
    imposed: Floats
    settlement: Floats
    unit_forces: Floats
    unit_moments: Floats | None

    @property
    def shares(self) -> Floats:
        """Each member's part of the movement, (m,). Settlement makes up the rest."""
        return self.axial + self.bending + self.torsion + self.imposed

    @property
    def value(self) -> float:
        """The movement."""
        return float(self.shares.sum() + self.settlement.sum())

    def __repr__(self) -> str:
        return f"MohrIntegral({self.label} = {self.value:.6g})"


@dataclass(frozen=True, eq=False, repr=False)
class Influence(FrozenArrays):
    """How quantities depend on the place of a unit load.

    The arrays have a first axis of quantities, which is left out if a single one was asked for.

    Attributes:
        structure: What was analysed.
        quantities: What is measured.
        labels: Their names, in the user's ids.
        direction: The unit load.
        nodes: The places of the load, (p,).
        values: The quantities under the unit load at each of those nodes, (q, p).
        shapes: The quantities under a unit load along x, y and z at every node, (q, n, 3). Drawn
            as displacements, they are Müller-Breslau's shapes.
        beams: The members that are beams, (b,).
        at: Places along them, as shares of the length, (t,).
        beam_values: The quantities under the unit load at those places, (q, b, t).
    """

    structure: Structure
    quantities: tuple[Quantity, ...]
    labels: tuple[str, ...]
    direction: Floats
    nodes: Indices
    values: Floats
    shapes: Floats
    beams: Indices
    at: Floats
    beam_values: Floats

    def __repr__(self) -> str:
        what = self.labels[0] if len(self.labels) == 1 else f"{len(self.labels)} quantities"
        return f"Influence({what}, {len(self.nodes)} nodes)"
