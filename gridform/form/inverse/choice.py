"""Choose among the solutions of A x = b: the nearest to a reference, or the cheapest."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from gridform.form.inverse.bounds import Box
from gridform.form.inverse.equations import Equations
from gridform.form.inverse.interior import Iterate, Report, minimise
from gridform.model.arrays import Floats, Indices, Mask

_OPTIMAL = 1e-6
_POLISH_ROUNDS = 6
_ROUND_OFF = 1e-13
_SLACKS = (1e-6, 1e-8)


def nearest(
    equations: Equations, box: Box, reference: Floats, start: Floats, report: Report
) -> Floats | None:
    """Return the solution in the box that is nearest to ``reference``, or None."""
    found, error = minimise(equations, box, 1.0, -reference, start, report)
    if not error < _OPTIMAL:
        return None
    x, held = _snapped(found, box)
    # With the right bounds held, one projection of the reference gives the optimum exactly.
    exact = equations.project(np.where(held, x, reference), (~held).astype(float))
    close = np.linalg.norm(exact - x) < 1e-3 * np.linalg.norm(x)
    if close and np.array_equal(exact, box.clip(exact)) and _is_exact(equations, exact):
        return exact
    return _polished(equations, box, found.x, x, held)


def approach(equations: Equations, box: Box, reference: Floats, report: Report) -> Floats:
    """Return the nearest solution as well as it can be found, for equations that have one."""
    start = equations.project(reference, np.ones(len(reference)))
    if np.array_equal(start, box.clip(start)):
        return start
    return box.clip(minimise(equations, box, 1.0, -reference, start, report, goal=1e-9)[0].x)


def yielding(
    equations: Equations, box: Box, reference: Floats, start: Floats, report: Report
) -> Iterator[Floats]:
    """Yield tries at the nearest solution where the solutions all lie on the box's surface.

    The interior-point method needs room, and gets it by allowing an imbalance at a high price.
    """
    rows, count = equations.matrix.shape
    wide, rest = box.widened(rows), np.zeros(rows)
    slope, start = -np.concatenate([reference, rest]), np.concatenate([start, rest])
    for slack in _SLACKS:
        soft = equations.widened(slack * sp.eye_array(rows))
        found = minimise(soft, wide, 1.0, slope, start, report)[0]
        x, held = _snapped(found, wide)
        yield _polished(equations, box, found.x[:count], x[:count], held[:count])


def vertex(equations: Equations, box: Box, costs: Floats) -> Floats | None:
    """Return a solution with the least Σ cost·|x| by HiGHS, which needs no room in the box."""
    from scipy.optimize import linprog

    join, owner, parts = _split(box)
    for feasibility in (1e-10, 1e-7):
        found = linprog(
            costs[owner] / costs.mean(),
            A_eq=equations.matrix @ join,
            b_eq=equations.rhs,
            bounds=np.column_stack([parts.lower, parts.upper]),
            options={"primal_feasibility_tolerance": feasibility, "presolve": feasibility > 1e-9},
        )
        if found.success:
            x = box.clip(join @ found.x)
            return _polished(equations, box, x, x, (x == box.lower) | (x == box.upper))
    return None


def cheapest(
    equations: Equations, box: Box, costs: Floats, start: Floats, report: Report
) -> Floats | None:
    """Return a solution in the box with the least Σ cost·|x|, or None."""
    join, owner, parts_box = _split(box)
    split = Equations(equations.matrix @ join, equations.rhs, equations.noise)
    slope = costs[owner] / costs.mean()
    found, error = minimise(split, parts_box, 0.0, slope, np.maximum(join.T @ start, 0.0), report)
    if not error < _OPTIMAL:
        return None
    parts, held = _snapped(found, parts_box)
    loose = np.bincount(owner, ~held, len(start)) > 0
    return _polished(equations, box, join @ found.x, join @ parts, ~loose)


def _split(box: Box) -> tuple[sp.csr_array, Indices, Box]:
    """Part each unknown by sign. Return the matrix that joins the parts, their owners and box."""
    positive, negative = np.flatnonzero(box.upper > 0), np.flatnonzero(box.lower < 0)
    owner = np.concatenate([positive, negative])
    signs = np.repeat([1.0, -1.0], [len(positive), len(negative)])
    ends = np.maximum(signs * [box.lower[owner], box.upper[owner]], 0.0)
    join = sp.csr_array((signs, (owner, np.arange(len(owner)))), shape=(len(box.lower), len(owner)))
    return join, owner, Box(ends.min(axis=0), ends.max(axis=0))


def _snapped(found: Iterate, box: Box) -> tuple[Floats, Mask]:
    """Put the unknowns that press on a bound exactly on it, and say which they are."""
    pressing = (found.slacks < found.forces) & (found.slacks < 1e-5 * np.abs(found.x).max())
    x, held = box.clip(found.x), np.zeros(len(found.x), dtype=bool)
    x[box.variables[pressing]], held[box.variables[pressing]] = box.limits[pressing], True
    return x, held


def _polished(
    equations: Equations, box: Box, inside: Floats, snapped: Floats, held: Mask
) -> Floats:
    """Remove what is left of the residual, if possible with the held unknowns left alone."""
    best = box.clip(inside)
    for x, stay in ((snapped, held), (best, np.zeros(len(held), dtype=bool))):
        for trial in _corrections(equations, box, x, stay):
            if np.linalg.norm(trial - inside) > 1e-3 * np.linalg.norm(inside):
                break
            if _is_exact(equations, trial):
                return _settled(equations, trial, snapped, held)
            best = min(best, trial, key=equations.miss)
    return _settled(equations, best, snapped, held)


def _settled(equations: Equations, x: Floats, snapped: Floats, held: Mask) -> Floats:
    """Put on their bounds the held unknowns that miss them by round-off, if that costs nothing."""
    settled = np.where(held & (np.abs(x - snapped) < _ROUND_OFF * np.abs(x).max()), snapped, x)
    harmless = _is_exact(equations, settled) or equations.miss(settled) <= 2 * equations.miss(x)
    return settled if harmless else x


def _corrections(equations: Equations, box: Box, x: Floats, held: Mask) -> Iterator[Floats]:
    """Project again and again, each time holding as well whatever crossed a bound."""
    for _ in range(_POLISH_ROUNDS):
        projected = equations.project(x, (~held).astype(float))
        x = box.clip(projected)
        yield x
        if np.array_equal(x, projected):
            return
        held = held | (x != projected)


def _is_exact(equations: Equations, x: Floats) -> bool:
    return equations.miss(x) <= max(2 * equations.floor(x), 1e-13 * float(np.linalg.norm(x)))
