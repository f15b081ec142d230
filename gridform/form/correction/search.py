"""The one pass of a solve under conditions: take a start, solve from it, judge the result."""

import numpy as np

from gridform.form.correction import failures, judge, one_factor
from gridform.form.correction.free_standing import FreeStanding
from gridform.form.correction.newton import Newton
from gridform.form.correction.starts import Start, Starts
from gridform.form.correction.system import State, System
from gridform.form.correction.tracker import Tracker
from gridform.form.laplacian import ForceDensityFactor
from gridform.model.equilibrium import Equilibrium


def correct(
    system: System,
    factor: ForceDensityFactor | None,
    fast: bool,
    tracker: Tracker,
    works_with: failures.Trial | None,
) -> Equilibrium:
    """Return the sound solution nearest the drawing, or raise an error that says why not.

    ``factor`` is ``None`` if there is no plain form. ``works_with`` tries out advice on q.
    """
    starts = Starts(system, factor, tracker)
    sound: list[tuple[State, str]] = []
    flaws: list[judge.Flaw] = []
    # Trial states may leave a formula's domain; they are rejected by their infinite error.
    with np.errstate(all="ignore"):
        for start in starts.in_order(fast, lambda: bool(sound)):
            state = _solve(system, starts, start, tracker)
            tracker.offer(state)
            if not system.solved(state):
                continue
            if flaw := judge.find_flaw(system, state):
                flaws.append(flaw)
                continue
            sound.append((state, "one-factor" if start.solver == "one-factor" else "newton"))
            if judge.is_final(system, state, start.from_drawing):
                break
        if not sound:
            raise failures.explain(system, tracker, flaws, works_with)
        state, method = min(sound, key=lambda each: judge.rank(system, each[0]))
        return system.result(state, method, tracker.history)


def _solve(system: System, starts: Starts, start: Start, tracker: Tracker) -> State:
    if start.solver == "one-factor":
        assert starts.factor is not None
        return one_factor.solve(system, starts.factor, start.positions, tracker)
    typical, active = starts.linearised
    if start.solver in ("given q", "any q"):
        assert start.q is not None
        solver = FreeStanding(system, tracker)
        solve = solver.with_given_q if start.solver == "given q" else solver.with_any_q
        return solve(start.positions, start.q)
    newton = Newton(system, typical, active, tracker)
    if start.solver == "stiffening":
        return newton.stiffening(start.positions)
    return newton.direct(
        start.positions, None if start.q is None else system.multipliers_for(start.q)
    )
