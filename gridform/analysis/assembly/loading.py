"""A load as the elements feel it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gridform.analysis.assembly.freedoms import Freedoms
from gridform.analysis.assembly.mesh import joined
from gridform.model.actions import Actions
from gridform.model.arrays import Floats


@dataclass(frozen=True, eq=False)
class Load:
    """One load on a mesh, prestress included.

    Attributes:
        forces: Forces and moments on the points, (points, 6).
        settlement: The shifts of the supports, (points, 3).
        misfit: The natural strains while no point moves, by row.
        inside: Each family's ``Imposed.inside``.
        actions: What it was made from; None for a load on the way between two others.
    """

    forces: Floats
    settlement: Floats
    misfit: Floats
    inside: tuple[Any, ...]
    actions: Actions | None = None

    @classmethod
    def of(cls, freedoms: Freedoms, actions: Actions, *, prestressed: bool = True) -> "Load":
        """Spread checked actions over a mesh."""
        freedoms.require_admissible(actions)
        mesh = freedoms.mesh
        forces, settlement = np.zeros((mesh.point_count, 6)), np.zeros((mesh.point_count, 3))
        forces[: mesh.node_count] = actions.nodal
        if actions.settlement.any():
            settlement[: mesh.node_count] = freedoms.settled(actions)
        parts = [family.imposed(actions, prestressed) for family in mesh.families]
        for part in parts:
            if part.forces is not None:
                forces[:, :3] += part.forces
        misfit = joined([part.misfit for part in parts])
        return cls(forces, settlement, misfit, tuple(part.inside for part in parts), actions)

    def towards(self, other: "Load", share: float) -> "Load":
        """Go a share of the way to another load that jumps at the same places along members."""
        if share == 1:
            return other
        pairs = zip(self.inside, other.inside, strict=True)
        return Load(
            self.forces + share * (other.forces - self.forces),
            self.settlement + share * (other.settlement - self.settlement),
            self.misfit + share * (other.misfit - self.misfit),
            tuple(own and own.towards(new, share) for own, new in pairs),
        )
