"""The order of work in the inverse solve: project, then choose within bounds, or find the cause."""

from itertools import chain

import numpy as np

from gridform.errors import InputError
from gridform.form.inverse import choice, verdict
from gridform.form.inverse.bounds import Box
from gridform.form.inverse.interior import Report, least_miss
from gridform.form.inverse.request import Request
from gridform.form.inverse.statics import Statics
from gridform.model.arrays import Floats

# Up to this many unknowns a second opinion from HiGHS costs next to nothing.
_FEW = 1000


def solve_exactly(
    request: Request, movement: Floats | None, report: Report
) -> tuple[Statics, Floats]:
    """Return the equations of one shape and the chosen solution, or raise why there is none."""
    statics = request.statics(movement)
    references = request.references(statics)
    if not statics.may_rest:
        return statics, _hold(statics, references[0], request.objective, report)
    if request.objective != "nearest":
        raise InputError(
            "With no loads the least load path is no force at all. Give loads, a min_tension or "
            "bounds that exclude zero."
        )
    for near in references:
        statics = request.statics(movement, near)
        if (x := _self_stress(statics, statics.scaled(near), report)) is not None:
            return statics, x
    statics = request.statics(movement, references[0])
    raise verdict.blame_prestress(statics, statics.scaled(statics.kept))


def _hold(statics: Statics, near: Floats, objective: str, report: Report) -> Floats:
    equations, costs = statics.equations, statics.lengths[statics.unknown] ** 2
    start = _unbounded(statics, statics.scaled(near), report)
    inside = np.array_equal(start, statics.box.clip(start))
    if not len(start) or (objective == "nearest" and inside):
        return start
    example = statics.densities(start)
    for _ in range(2):
        start = statics.rescale_to(statics.box.clip(start), start)
        if objective == "nearest":
            x = choice.nearest(equations, statics.box, statics.scaled(near), start, report)
        else:
            x = choice.cheapest(equations, statics.box, costs, start, report)
        if x is not None and statics.balances(x):
            return x
        # Either there is no solution, or it is far larger than the start suggested.
        start = least_miss(equations, statics.box, start, report)
        if equations.miss(start) > 1e-6 * np.linalg.norm(start):
            break
    close = equations.miss(start) <= 1e-5 * np.linalg.norm(start)
    if close and objective == "nearest":
        for x in choice.yielding(equations, statics.box, statics.scaled(near), start, report):
            if statics.balances(x):
                return x
    if close or len(start) <= _FEW:
        x = choice.vertex(equations, statics.box, costs)
        if x is not None and statics.balances(x):
            return x
    if statics.balances(start):
        return start
    if not statics.forced:
        raise verdict.blame_prestress(statics, start)
    raise verdict.blame_bounds(statics, start, statics.scaled(example))


def _self_stress(statics: Statics, near: Floats, report: Report) -> Floats | None:
    box = statics.box
    least = 1e-4 * np.linalg.norm(box.clip(near))
    x = statics.equations.project(near, np.ones(len(near)))
    if np.linalg.norm(x) > least and not np.array_equal(x, box.clip(x)):
        found = choice.nearest(statics.equations, box, near, x, report)
        if found is not None and np.linalg.norm(found) <= least:
            return None
        tries = choice.yielding(statics.equations, box, near, x, report)
        x = next(filter(statics.balances, chain([] if found is None else [found], tries)), 0 * x)
    return x if np.linalg.norm(x) > least > 0 and statics.balances(x) else None


def _unbounded(statics: Statics, near: Floats, report: Report) -> Floats:
    """Return the nearest solution with no regard to bounds; if there is none, raise."""
    equations, box = statics.equations, statics.box
    x = equations.project(near, np.ones(len(near)))
    if statics.balances(x):
        return x
    if not len(x):
        raise verdict.blame_geometry(statics, x, x)
    if not equations.rhs.any() and not statics.free_loads.any():
        return np.zeros(len(x))
    unlimited = np.full(len(x), np.inf)
    free = least_miss(equations, Box(-unlimited, unlimited), near, report)
    if statics.balances(x := equations.project(free, np.ones(len(x)))):
        return x
    best = free
    if not np.array_equal(free, box.clip(free)):
        free = statics.rescale_to(box.clip(free), free)
        best = least_miss(equations, statics.box, free, report)
    raise verdict.blame_geometry(statics, best, free)
