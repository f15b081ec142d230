"""The ways in which a plane model is held while its stability is examined."""

from typing import NamedTuple

import numpy as np

from gridform.analysis.assembly.freedoms import held_directions
from gridform.analysis.assembly.mesh import Mesh
from gridform.analysis.assembly.plane import find_plane
from gridform.analysis.assembly.spinning import spinning_runs
from gridform.analysis.assembly.state import State
from gridform.elements.beams.family import Beams
from gridform.model.actions import Actions
from gridform.model.arrays import Floats, Indices
from gridform.model.structure import Structure

_SAY_BRACED = "If it is braced out of its plane, say so with braced; or model the bracing."


class Bracing(NamedTuple):
    """Restraints beyond the structure's own.

    Attributes:
        plane: The normal of the plane that every point is held in.
        holds: Further directions held at the nodes, as ``held_directions`` gives them.
        assumed: Whether it leans on bracing that nobody has vouched for.
        spinning: The beams that only ``holds`` keep from spinning about their own axis.
        unheld_plane: The normal of the plane that the model lies in, if it may leave it.
    """

    plane: Floats | None = None
    holds: Floats | None = None
    assumed: bool = False
    spinning: Indices = np.zeros(0, dtype=np.intp)
    unheld_plane: Floats | None = None

    def doubt(self, state: State) -> str:
        """Say what these restraints leave unexamined in a state, if anything."""
        if self.assumed:
            return (
                "The model lies in one plane and cannot stand out of it, so its sway out of that "
                f"plane was not examined. {_SAY_BRACED}"
            )
        mesh = state.system.mesh
        bent = np.abs(strong_moments(mesh, state.forces)) > 1e-6 * state.scale * mesh.length
        rolling = np.intersect1d(self.spinning, mesh.members[bent])
        if not rolling.size:
            return ""
        return (
            f"Nothing keeps {mesh.network.name_members(rolling)} from rolling over, out of the "
            f"model's plane, under a moment about the strong axis. {_SAY_BRACED}"
        )


def bracings(structure: Structure, actions: Actions, braced: bool) -> list[Bracing]:
    """List the restraints to try, the fewest first. The first that lets it stand is used."""
    plane = find_plane(structure, actions)
    if plane is None or braced:
        return [Bracing(plane)]
    if not structure.beams.any():
        return [Bracing(unheld_plane=plane), Bracing(plane, assumed=True)]
    forks, spinning = _forks(structure)
    at_nodes = forks.copy()
    at_nodes[:, 0] = np.outer(plane, plane)
    # Beams can still buckle out of the plane between nodes that are braced.
    return [
        Bracing(holds=forks, spinning=spinning, unheld_plane=plane),
        Bracing(holds=at_nodes, assumed=True, unheld_plane=plane),
        Bracing(plane, assumed=True),
    ]


def strong_moments(mesh: Mesh, forces: Floats) -> Floats:
    """Keep of some forces by row only the moments that can tip a beam's section over."""
    beams, rows = mesh.find(Beams)
    _, _, about_y, about_z = beams.division.rigidities.T
    kept = np.zeros(len(forces))
    own = kept[rows].reshape(-1, 6)
    own[:, 2:4] = (about_y > 1.001 * about_z)[:, None]
    own[:, 4:] = (about_z > 1.001 * about_y)[:, None]
    return forces * kept


def _forks(structure: Structure) -> tuple[Floats, Indices]:
    """Hold the twist of each straight run of beams that could spin, at its supports or ends."""
    runs, axes, free, beams = spinning_runs(structure, held_directions(structure)[:, 1])
    supported, ends = structure.supported, structure.network.edges[beams]
    hung = np.bincount(runs, supported) == 0
    tips = np.bincount(ends.ravel(), minlength=len(runs)) == 1
    forked = free & (supported | (tips & hung[runs]))
    holds = np.zeros((len(runs), 2, 3, 3))
    holds[forked, 1] = axes[forked, :, None] * axes[forked, None]
    return holds, beams[free[ends[:, 0]]]
