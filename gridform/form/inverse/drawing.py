"""Hold a drawing that is not exact: choose among the shapes near it, within the tolerance."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from gridform.errors import GridformError
from gridform.form.inverse.interior import Report
from gridform.form.inverse.moving import Moved, Mover
from gridform.form.inverse.request import Request
from gridform.form.inverse.search import solve_exactly
from gridform.form.inverse.statics import Statics
from gridform.model.arrays import Floats, row_norms
from gridform.model.equilibrium import ROUND_OFF

ROUNDING = 1e-7
"""The share of a model's size that is put down to the rounding of its coordinates."""

_SLIGHT = 1e-2
# No other choice of q or of the moving nodes cuts a movement by this factor.
_HOPELESS = 300


@dataclass(frozen=True, eq=False)
class Held:
    """A solution x of ``statics``, whose shape is the drawing plus ``movement``."""

    statics: Statics
    x: Floats
    movement: Floats

    @property
    def q(self) -> Floats:
        """The force density of every member."""
        return self.statics.densities(self.x)


def hold_nearby(request: Request, tolerance: float, report: Report) -> Held | float:
    """Return a held shape within the tolerance, or else a movement that does, or infinity.

    The first shapes tried do not depend on the tolerance, so one that is advised is found again.
    """
    network, drawn = request.network, request.statics()
    limit, references = tolerance * network.size, request.references(drawn)
    reaches: list[float] = []
    truest: Floats | None = None

    def fits(found: Moved) -> bool:
        # A prestress can always save movement by leaving a part of the structure slack.
        return found.reach <= limit and (truest is None or not _slackens(found.q, truest))

    for near in references:
        mover = Mover(request, near, (~network.fixed).astype(float), report)
        for index, found in enumerate(mover.shapes()):
            if truest is None and drawn.may_rest and found.reach < _SLIGHT * drawn.typical:
                truest = np.where(drawn.unknown, found.q, 0.0)
            if fits(level := mover.levelled(found, limit)):
                return _finished(request, near, level, report)
            if not index and (truest is None or not _slackens(found.q, truest)):
                reaches.append(found.reach)
            if found.reach > _HOPELESS * limit:
                break
    least = min(reaches, default=np.inf)
    rounding = ROUNDING * network.size
    if network.fixed.any() and (least < _HOPELESS * rounding or not reaches):
        mover = Mover(request, references[0], np.ones(network.nodes.shape), report)
        for found in mover.shapes():
            level = mover.levelled(found, min(limit, rounding))
            if fits(level) and row_norms(level.movement * network.fixed).max() <= rounding:
                return _finished(request, references[0], level, report)
    # The earliest reference is the plainest, so it is worth some more movement.
    return next((each for each in reaches if each <= 3 * least), np.inf)


def revived(request: Request, exact: Held, tolerance: float, report: Report) -> Held:
    """Return a prestress for those members too that only the drawing's errors leave slack."""
    statics, sizes = exact.statics, np.abs(exact.x)
    if not (statics.may_rest and tolerance and sizes.min() < ROUND_OFF * sizes.max()):
        return exact
    level = min(4 * tolerance * request.network.size / statics.lengths.min(), _SLIGHT)
    if statics.self_stress_count(level) <= statics.self_stress_count():
        return exact
    moved = hold_nearby(request, tolerance, report)
    return moved if isinstance(moved, Held) and _slackens(exact.q, moved.q) else exact


def _slackens(q: Floats, other: Floats) -> bool:
    """Say whether q leaves next to nothing in a member that works under ``other``."""
    working = np.abs(other) > _SLIGHT * np.abs(other).max()
    return bool((working & (np.abs(q) < _SLIGHT * np.abs(other))).any())


def _finished(request: Request, near: Floats, found: Moved, report: Report) -> Held:
    """Choose q afresh for the moved shape, which puts it exactly on its bounds."""
    with suppress(GridformError):
        held = Held(*solve_exactly(request, found.movement, report), found.movement)
        if not (held.statics.may_rest and _slackens(held.q, found.q)):
            return held
    statics = request.statics(found.movement, near)
    return Held(statics, statics.scaled(found.q), found.movement)
