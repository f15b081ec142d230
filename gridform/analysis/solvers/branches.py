"""Tell whether two equilibria lie on one branch, or a snap separates them."""

import numpy as np

from gridform.analysis.assembly.state import State
from gridform.analysis.solvers.tangent import NOISE, Tangent
from gridform.model.arrays import Floats, Indices, row_dots, row_norms, sum_at, unit_rows

_MOST_TURN = 0.25
_PREDICTED_WITHIN = 0.35
# Flat cloth passes smoothly from one side to the other, by steps that turn it less than this.
_LEAST_FLIP = 0.05


def continuous(before: Tangent, after: Tangent) -> bool:
    """Say whether the structure moves from one state to the other without a jump.

    To snap through, a strut must pass through more compression than it has at either end
    of the step. If none does on the straight way between the two, there is no snap. Otherwise
    the tangents at both ends must each predict how those members moved.
    """
    first, second = before.state, after.state
    if first.system.mesh.wrinkles and _cloth_flips(first, second):
        return False
    ends, rows, chords = _struts(first)
    stiffness = first.system.mesh.stiffness[rows]
    moved = _apart(second.shifts - first.shifts, ends)
    dips = stiffness * _shortcut(chords, moved)
    forces = np.array([first.forces[rows], second.forces[rows]])
    least = forces.min(axis=0)
    pressed = least - dips < -NOISE * second.scale
    if not pressed.any():
        return True
    spin = row_norms((second.moves - first.moves)[:, 3:]).max()
    if max(largest_turn(first, second), spin / 2) > _MOST_TURN:
        return False
    doubtful = pressed & (dips > 0.01 * np.maximum(-least, 1e-4 * second.scale))
    if not doubtful.any():
        return True
    step = second.moves - first.moves
    harmless = np.sqrt(0.08 * row_norms(chords) * np.abs(forces).max(axis=0) / stiffness)
    allowed = np.maximum(_PREDICTED_WITHIN * row_norms(moved), harmless)

    def predicts(tangent: Tangent, other: State, sign: float) -> bool:
        predicted = sign * tangent.step(tangent.state.under(other.load).imbalance)
        return not (row_norms(_apart(predicted - step, ends)) > allowed)[doubtful].any()

    # Where a support lifts off or lands, the path has a corner, which only one tangent can see.
    mesh = first.system.mesh
    corner = (before.taut != after.taut)[(mesh.sense < 0) | (mesh.members < 0)].any()
    verdicts = (predicts(*each) for each in ((before, second, 1), (after, first, -1)))
    return any(verdicts) if corner else all(verdicts)


def largest_turn(first: State, second: State) -> float:
    """Return the largest angle between a strut's directions in two states."""
    before, after = (unit_rows(_struts(state)[2]) for state in (first, second))
    return float(np.arccos(row_dots(before, after).min(initial=1.0).clip(-1, 1)))


def turned_inside_out(first: State, second: State) -> bool:
    """Say whether cables that now carry the load would have had to push it before.

    That is, with their present force densities they pull along the load in the first shape, and
    they go slack on the way between the two.
    """
    mesh, freedoms = first.system.mesh, first.system.freedoms
    ends, _, rows = mesh.chords
    pulls = second.forces[rows] * (mesh.sense[rows] > 0)
    forces = (pulls / row_norms(second.chords))[:, None] * first.chords
    nodal = sum_at(ends[:, 1], forces, mesh.point_count) - sum_at(
        ends[:, 0], forces, mesh.point_count
    )
    held, load = (
        freedoms.gather(np.pad(nodal, ((0, 0), (0, 3)))),
        freedoms.gather(second.load.forces),
    )
    if not held @ load < -0.05 * (load @ load):
        return False
    dips = _shortcut(first.chords, second.chords - first.chords)
    stretch = np.minimum(first.elastic[rows], second.elastic[rows])
    slackened = (dips > 0) & (stretch < dips * mesh.stiffness[rows])
    moving = (freedoms.index[ends, 0] >= 0).any(axis=(1, 2))
    return bool(pulls @ slackened > 0.75 * (pulls @ moving))


def _cloth_flips(first: State, second: State) -> bool:
    """Say whether cloth has jumped from bulging one way to hanging the other, as a dome does.

    In the first shape, the stresses that now carry the load would then have pulled along it.
    """
    mesh, step = first.system.mesh, second.moves - first.moves
    if max(shape.reach(step) for shape in first.shapes) < _LEAST_FLIP:
        return False
    inner = np.zeros(mesh.point_count, dtype=bool)
    inner[: mesh.node_count] = ~mesh.structure.supported
    inner[mesh.network.edges] = False
    before, after = (
        row_dots(state.holding(second.forces * mesh.wrinkling), step)[inner]
        for state in (first, second)
    )
    return bool(after[(after > 0) & (before < -0.2 * after)].sum() > 0.25 * np.abs(after).sum())


def _struts(state: State) -> tuple[Indices, Indices, Floats]:
    """Return the ends, rows and present vectors of the chords that can push."""
    ends, _, rows = state.system.mesh.chords
    pushing = state.system.mesh.sense[rows] <= 0
    return ends[pushing], rows[pushing], state.chords[pushing]


def _apart(moves: Floats, ends: Indices) -> Floats:
    return moves[ends[:, 1], :3] - moves[ends[:, 0], :3]


def _shortcut(chords: Floats, moved: Floats) -> Floats:
    """Return how much shorter than at both ends each chord gets as it moves in a straight line."""
    speed = row_dots(moved, moved)
    when = (-row_dots(chords, moved) / np.where(speed > 0, speed, 1.0)).clip(0, 1)
    shortest = row_norms(chords + when[:, None] * moved)
    gain = speed * np.minimum(when, 1 - when) ** 2
    return gain / np.maximum(np.sqrt(shortest**2 + gain) + shortest, 1e-300)
