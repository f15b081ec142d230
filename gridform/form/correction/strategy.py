"""Choose starts and solvers, quickest first, and explain a failure."""

from collections.abc import Iterator

import numpy as np

from gridform.errors import ConvergenceError
from gridform.form.correction import conflicts, flaws, one_factor, starts
from gridform.form.correction.newton import Newton
from gridform.form.correction.system import State, System
from gridform.form.correction.tracker import Tracker
from gridform.form.laplacian import ForceDensityFactor
from gridform.model.arrays import Floats, Indices, row_norms
from gridform.model.equilibrium import Equilibrium


def correct(
    system: System, factor: ForceDensityFactor, plain: Floats, solver: str, tracker: Tracker
) -> Equilibrium:
    """Solve the system, or raise an error that says why not."""
    flaw = None
    # Trial states may leave a formula's domain; they are rejected by their infinite error.
    with np.errstate(all="ignore"):
        for method, state in _attempts(system, factor, plain, solver, tracker):
            tracker.offer(state)
            if system.solved(state):
                found = flaws.find_flaw(system, state.positions)
                if found is None:
                    return system.result(state, method, tracker.history)
                flaw = flaw or found
        if flaw:
            raise _failure(system, tracker, f"No sound shape was found: {flaw[0]}.", flaw[1])
        raise _unmet(system, tracker)


def _attempts(
    system: System, factor: ForceDensityFactor, plain: Floats, solver: str, tracker: Tracker
) -> Iterator[tuple[str, State]]:
    shapes = starts.first_shapes(system, plain)
    if solver == "auto" and one_factor.suits(system):
        yield "one-factor", one_factor.solve(system, factor, shapes[0], tracker)
    shaken = conflicts.general_position(system, shapes[0])
    blocks = system.linearise(shaken)
    newton = Newton(system, blocks, conflicts.independent_rows(system, shaken, blocks), tracker)
    if starts.has_openings(system) and (film := flaws.minimal_nodes(system)).any():
        relaxed, neck = flaws.shrink_area(system.frame.network, shapes[0], film)
        if neck.size:
            raise _necking(system, tracker, neck)
        shapes = [relaxed]
    for positions, multipliers in starts.newton_starts(system, factor, shapes):
        yield "newton", newton.direct(positions, multipliers)
    if system.count:
        yield "newton", newton.stiffening(plain)


def _necking(system: System, tracker: Tracker, neck: Indices) -> ConvergenceError:
    return _failure(
        system,
        tracker,
        f"MeanCurvature cannot be met because of necking: the surface pinches off at "
        f"{system.frame.network.name_nodes(neck)}, so no minimal surface joins these boundaries. "
        "Bring them closer together or widen them: two rings of radius R hold a catenoid only up "
        "to a gap of 1.3255 R.",
        neck,
    )


def _unmet(system: System, tracker: Tracker) -> ConvergenceError:
    network, best = system.frame.network, tracker.best
    assert best is not None
    ran_out = " Raising max_steps may help." if tracker.newton_steps <= 0 else ""
    if not system.count:
        left = np.nan_to_num(row_norms(best.imbalance), nan=np.inf)
        nodes = np.argsort(-left, kind="stable")[: np.count_nonzero(left >= left.max() / 2)]
        message = (
            f"No shape carries these loads: they grow faster than the net's resistance as it "
            f"moves, most at {network.name_nodes(nodes)}. Raise q or lower the loads.{ran_out}"
        )
        return _failure(system, tracker, message, nodes)
    misses = np.nan_to_num(best.misses, nan=np.inf)
    order = np.argsort(-misses, kind="stable")
    names, nodes = system.places(order[: np.count_nonzero(misses >= misses.max() / 10)])
    for each, rows in zip(system.conditions, system.rows, strict=True):
        if rows.start <= order[0] < rows.stop and (
            shortfall := each.shortfall(best.positions, order[0] - rows.start)
        ):
            return _failure(
                system,
                tracker,
                f"{each.place(order[:1] - rows.start)} cannot be met. {shortfall}",
                nodes,
            )
    message = (
        f"No shape was found that meets {' together with '.join(names)}: the best of "
        f"{len(tracker.history)} steps is off by {best.error:.1e} (relative). The conditions may "
        "conflict, or no such shape may span these supports. Ease or remove a condition, or draw "
        f"the net nearer to the shape that you expect.{_advice(system)}{ran_out}"
    )
    return _failure(system, tracker, message, nodes)


def _advice(system: System) -> str:
    if starts.has_openings(system):
        return " Between separate boundaries the surface may be close to necking; refine the mesh."
    return "".join(dict.fromkeys(f" {each.advice}" for each in system.conditions if each.advice))


def _failure(system: System, tracker: Tracker, message: str, nodes: Indices) -> ConvergenceError:
    best = tracker.best
    usable = best is not None and np.isfinite(best.error) and np.abs(best.positions).max() < 1e40
    state = system.result(best, "failed", tracker.history, check=False) if best and usable else None
    return ConvergenceError(message, nodes=nodes, state=state)
