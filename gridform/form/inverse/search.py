"""The order of work in the inverse solve: project, then choose within bounds, or find the cause."""

import numpy as np

from gridform.errors import ConvergenceError
from gridform.form.inverse import choice, verdict
from gridform.form.inverse.bounds import Box
from gridform.form.inverse.interior import Report, least_miss
from gridform.form.inverse.statics import Statics
from gridform.model.arrays import Floats
from gridform.model.network import Network


def hold(statics: Statics, wanted: Floats, objective: str, report: Report) -> Floats:
    """Return the chosen solution, or raise the reason why there is none."""
    equations = statics.equations
    near = wanted if objective == "nearest" else np.zeros(len(wanted))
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
            costs = statics.lengths[statics.unknown] ** 2
            x = choice.cheapest(equations, statics.box, costs, start, report)
        if x is not None and statics.balances(x):
            return x
        # Either there is no solution, or it is far larger than the start suggested.
        start = least_miss(equations, statics.box, start, report)
        if equations.miss(start) > 1e-6 * np.linalg.norm(start):
            break
    if statics.balances(start):
        raise _unfinished(statics, start)
    raise verdict.blame_bounds(statics, start, statics.scaled(example))


def prestress(
    network: Network, loads: Floats, lower: Floats, upper: Floats, wanted: Floats, report: Report
) -> tuple[Statics, Floats]:
    """Return the self-stress nearest to ``wanted`` or, if that is zero, any within the bounds."""
    references = [wanted]
    if not wanted.any():
        references = [np.where(upper > 0, 1.0, -1.0)]
        if (either := (lower < 0) & (upper > 0)).any():
            # By symmetry every self-stress may be orthogonal to a uniform q.
            uneven = np.random.default_rng(0).standard_normal(len(wanted))
            references += [np.where(either, sign * uneven, references[0]) for sign in (1, -1)]
    for near in references:
        statics = Statics(network, loads, lower, upper, near)
        x = _self_stress(statics, statics.scaled(near), report)
        if x is not None:
            return statics, x
    statics = Statics(network, loads, lower, upper, references[0])
    raise verdict.blame_prestress(statics, statics.scaled(statics.kept))


def _self_stress(statics: Statics, near: Floats, report: Report) -> Floats | None:
    box = statics.box
    least = 1e-4 * np.linalg.norm(box.clip(near))
    x = statics.equations.project(near, np.ones(len(near)))
    if np.linalg.norm(x) > least and not np.array_equal(x, box.clip(x)):
        found = choice.nearest(statics.equations, box, near, x, report)
        if found is None:
            raise _unfinished(statics, 0 * x)
        x = found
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


def _unfinished(statics: Statics, x: Floats) -> ConvergenceError:
    return ConvergenceError(
        "The best force densities within the bounds were not found: the shape leaves them almost "
        "no room. Widen the bounds, or let the shape move a little with fit_form.",
        state=statics.form(x, check=False, method="least squares"),
    )
