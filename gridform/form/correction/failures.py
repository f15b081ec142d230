"""Say why no sound shape was found, and what to try."""

from collections.abc import Callable, Iterable

import numpy as np

from gridform.errors import ConvergenceError
from gridform.form.correction import soap_film
from gridform.form.correction.judge import Flaw
from gridform.form.correction.system import System
from gridform.form.correction.tracker import Tracker
from gridform.model.advice import term
from gridform.model.arrays import Floats, Indices, row_norms

Trial = Callable[[Floats], bool]
"""Whether the same problem has a sound solution with other force densities."""

_HOOP_FACTORS = (0.5, 0.2, 0.05, 0.01)


def explain(
    system: System, tracker: Tracker, flaws: list[Flaw], works_with: Trial | None
) -> ConvergenceError:
    """Return the error for a search that met only these flaws, or no solution at all."""
    remedy, hoops = _slacker_hoops(system, works_with)
    if flaws:
        fault, nodes, advice = flaws[0]
        message = f"No sound shape was found: {fault}. {remedy or advice}".strip()
        return _failure(system, tracker, message, nodes, hoops)
    if remedy:
        message = f"No sound shape was found: the hoops pull the net towards the opening. {remedy}"
        return _failure(
            system, tracker, message, np.unique(system.frame.network.edges[hoops]), hoops
        )
    return _unmet(system, tracker)


def _slacker_hoops(system: System, works_with: Trial | None) -> tuple[str, Indices]:
    """Find by trial how far q must be lowered round an opening; return that advice, and where."""
    network = system.frame.network
    if works_with and soap_film.has_openings(system) and (hoops := soap_film.hoops(network)).size:
        for factor in _HOOP_FACTORS:
            q = system.frame.q.copy()
            q[hoops] *= factor
            if works_with(q):
                return (
                    f"Multiply q by {factor:g} in the hoops and any diagonals round the opening, "
                    f"{network.name_members(hoops)}: that gives a sound shape.",
                    hoops,
                )
    return "", np.zeros(0, dtype=np.intp)


def necking(system: System, tracker: Tracker, neck: Indices) -> ConvergenceError:
    """Return the error for a film that pinches off."""
    return _failure(
        system,
        tracker,
        f"{term('MeanCurvature')} cannot be met because of necking: the surface pinches off at "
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
    if system.frame.is_free_standing:
        return " With no supports, struts (q < 0) and cables (q > 0) must balance at every node."
    if soap_film.has_openings(system):
        return " Between separate boundaries the surface may be close to necking; refine the mesh."
    return "".join(dict.fromkeys(f" {each.advice}" for each in system.conditions if each.advice))


def _failure(
    system: System, tracker: Tracker, message: str, nodes: Indices, members: Iterable[int] = ()
) -> ConvergenceError:
    best = tracker.best
    usable = best is not None and np.isfinite(best.error) and np.abs(best.positions).max() < 1e40
    state = system.result(best, "failed", tracker.history, check=False) if best and usable else None
    return ConvergenceError(message, nodes=nodes, members=members, state=state)
