"""Newton's method, with the one-sided rows that have let go as its active set.

The geometric stiffness uses the forces that the last step predicted, and not those of the
stretch that the step really caused (Magisano, Leonetti and Garcea). So stiff members that turn
far cost few steps.
"""

import numpy as np

from gridform.analysis.assembly.mesh import joined
from gridform.analysis.assembly.state import State
from gridform.analysis.solvers.tangent import NOISE, Tangent, relative_step
from gridform.linalg import SingularMatrixError
from gridform.model.arrays import Floats
from gridform.model.progress import checkpoint

TOLERANCE = 1e-11
ROUND_OFF = 1e-7
"""An iteration that stalls with less imbalance than this has met its round-off."""

_LONGEST_STEP = 0.7
_RUNAWAY = 1e4
# The square of a step this small, beside the whole movement, is lost in round-off.
_TINY = 1e-8


def newton(
    state: State,
    guess: Floats | None = None,
    *,
    first: Tangent | None = None,
    damping: float = 0.0,
    reach: float = 0.0,
    most: int = 25,
    tolerance: float = TOLERANCE,
) -> State | None:
    """Return an equilibrium near ``state``, or None.

    ``first`` is a tangent that serves for the first step. ``damping`` is a tension that steadies
    the early steps of a mechanism. In first-order theory, a step far beyond ``reach`` ends it.
    """
    system, mesh = state.system, state.system.mesh
    guess = state.elastic if guess is None else guess
    tangent, previous, best, stalls = first, np.inf, state, 0
    for count in range(most + 1):
        checkpoint()
        error = state.error
        stalls += previous / 2 < error <= ROUND_OFF
        best = min(best, state, key=lambda each: each.error)
        if error <= tolerance or stalls >= (1 if best.error < ROUND_OFF / 100 else 4):
            return best
        if count == most or not np.isfinite(error):
            break
        taut = mesh.sense * guess >= -NOISE * state.scale
        # Close to the answer the last factors are as good as new ones.
        close = not system.nonlinear or not count or error < min(1e-3, previous / 50)
        # With few digits left to gain, slower progress is still cheaper than new factors.
        close = close or error < min(1e-6, previous / 4)
        if tangent is None or not close or not np.array_equal(taut, tangent.taut):
            forces = guess
            if pull := damping * 0.1**count:
                steadied = joined([each.steadied(own, pull) for each, own in mesh.split(guess)])
                forces = np.where(taut, steadied, guess)
            tangent = Tangent(state, forces, check=False)
        try:
            step = tangent.step(state.left_over(mesh.relaxed(state.elastic, guess) * taut))
        except SingularMatrixError:
            break
        if not np.abs(step).max() < 1e40:
            break
        size = relative_step(state, step) if system.nonlinear else float(np.abs(step).max())
        reach = reach or size
        if size > _RUNAWAY * (1.0 if system.nonlinear else reach):
            break
        share = min(1.0, _LONGEST_STEP / size) if system.nonlinear and size else 1.0
        guess = guess + share * (state.predicted(step) - guess)
        tiny = error > previous / 50 and np.abs(step).max() < _TINY * np.abs(state.moves).max()
        state, previous = state.trimmed(step) if tiny else state.moved(share * step), error
    return best if stalls else None
