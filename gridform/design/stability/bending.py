"""Buckling with no jump. A column with a side load bends away, and its path stays stable.

It has buckled once its forces would be critical in its drawn shape.
"""

from gridform.analysis.assembly.state import State
from gridform.analysis.solvers.modes import lowest_factors
from gridform.analysis.solvers.tangent import (
    Tangent,
    definite_factor,
    relative_step,
    stiffness_values,
)
from gridform.design.stability.bracing import strong_moments
from gridform.design.stability.outlook import Outlook
from gridform.elements.beams.family import Beams
from gridform.elements.family import times
from gridform.model.arrays import Floats, row_dots

# A stable path cannot pass a critical load by much without turning by more than this.
_LEAST_TURN = 0.02


def has_bent_away(tangent: Tangent) -> bool:
    """Say whether a stable state is beyond a critical load of the drawn shape."""
    state = tangent.state
    if relative_step(state, state.moves) < _LEAST_TURN or tangent.held_by_tension:
        return False
    return definite_factor(state.system, _drawn_stiffness(tangent)) is None


def bending_point(before: Outlook, after: Outlook) -> tuple[float, Floats] | None:
    """Return the factor between two points at which that began, and the mode."""
    system = before.state.system
    first, last = _drawn_stiffness(before.tangent), _drawn_stiffness(after.tangent)
    if definite_factor(system, first) is None:
        return None
    shares, modes = lowest_factors(system, first, last - first, 1, 10.0)
    if not len(shares):
        return None
    return before.factor + min(shares[0], 1.0) * (after.factor - before.factor), modes[0]


def _drawn_stiffness(tangent: Tangent) -> Floats:
    state = tangent.state
    mesh, forces = state.system.mesh, state.forces.copy()
    drawn, (beams, rows) = State.drawn(state.system, state.load), mesh.find(Beams)
    # A member that bends away sheds its push, and one that tips over turns its moment onto its
    # weak axis. So the forces are resolved along the drawn axes.
    if beams.size:
        place, division = mesh.families.index(beams), beams.division
        ends = state.shapes[place].end_forces(forces[rows])
        moments = (ends * [0, 0, 0, 1, 1, 1]).reshape(-1, 12)
        forces[rows] = (times(beams.drawn.gradient, moments) * division.carried).ravel()
        forces[rows] = strong_moments(mesh, forces)[rows]
        forces[rows][::6] = row_dots(ends[:, 1, :3], division.axes[:, 0])
    return stiffness_values(drawn, tangent.taut, forces, tangent.limp)
