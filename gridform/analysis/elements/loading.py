"""A load as the elements feel it."""

from dataclasses import dataclass

import numpy as np

from gridform.analysis.elements.freedoms import Freedoms
from gridform.analysis.elements.spans import Spans
from gridform.model.actions import Actions
from gridform.model.arrays import Floats


@dataclass(frozen=True, eq=False)
class Load:
    """One load on a mesh, prestress included.

    Attributes:
        forces: Forces and moments on the points, (points, 6).
        settlement: The shifts of the supports, (points, 3).
        bar_misfit: How far each bar is stretched while no point moves.
        beam_misfit: The same for the natural deformations of the beam elements, (elements, 6).
        spans: The loads along the beam elements.
        actions: What it was made from; None for a load on the way between two others.
    """

    forces: Floats
    settlement: Floats
    bar_misfit: Floats
    beam_misfit: Floats
    spans: Spans
    actions: Actions | None = None

    @classmethod
    def of(cls, freedoms: Freedoms, actions: Actions, *, prestressed: bool = True) -> "Load":
        """Spread checked actions over a mesh."""
        freedoms.require_admissible(actions)
        mesh = freedoms.mesh
        spans = Spans.of(mesh, actions.on_beams)
        forces, settlement = np.zeros((mesh.point_count, 6)), np.zeros((mesh.point_count, 3))
        forces[: mesh.node_count] = actions.nodal
        settlement[: mesh.node_count] = actions.settlement
        misfit = prestressed * mesh.misfit - actions.strain * mesh.structure.rest_lengths
        beam_misfit = np.zeros((len(mesh.owners), 6))
        if len(mesh.beams):
            forces[:, :3] += spans.end_forces(mesh)
            beam_misfit -= spans.deformations(mesh)
            beam_misfit[:, 0] = misfit[mesh.owners] / mesh.divisions
        return cls(forces, settlement, misfit[mesh.bars], beam_misfit, spans, actions)

    def towards(self, other: "Load", share: float) -> "Load":
        """Go a share of the way to another load that jumps at the same places along the beams."""
        if share == 1:
            return other
        return Load(
            self.forces + share * (other.forces - self.forces),
            self.settlement + share * (other.settlement - self.settlement),
            self.bar_misfit + share * (other.bar_misfit - self.bar_misfit),
            self.beam_misfit + share * (other.beam_misfit - self.beam_misfit),
            self.spans.towards(other.spans, share),
        )
