"""What a finished fit says of its limits, and the nets that it refuses to return."""

import logging

import numpy as np

from gridform.errors import ConvergenceError
from gridform.form.fit.interior import MET, Interior
from gridform.form.fit.optimality import AT_BOUND
from gridform.form.fit.terms import Layout
from gridform.form.inverse.bounds import the_bounds
from gridform.model.advice import worded
from gridform.model.arrays import Floats, Indices, row_norms
from gridform.model.equilibrium import Equilibrium, LimitResult

_log = logging.getLogger("gridform")

# A share of a typical length.
_COLLAPSED = 1e-3
# Where a moderate step promises more than this share of the objective, no multipliers balance it.
_UNBALANCED = 1e-4


def collapsed_members(layout: Layout, lengths: Floats, points: Floats | None) -> Indices:
    """Return the members that have shrunk to nothing, unless they are drawn or wanted so."""
    network = layout.network
    drawn = network.lengths
    typical = max(
        np.median(lengths), min(np.median(drawn), np.median(row_norms(layout.start.spans)))
    )
    short = (lengths <= _COLLAPSED * typical) & ((drawn == 0) | (lengths < 0.01 * drawn))
    short &= layout.moving[network.edges].any(axis=(1, 2))
    if points is not None:
        ends = np.where(layout.moving, points, network.nodes - layout.origin)[network.edges.T]
        short &= ~(row_norms(ends[1] - ends[0]) <= 2 * lengths + 1e-9 * typical)
    members = np.flatnonzero(short)
    return members[np.argsort(lengths[members], kind="stable")]


def require_bounded(walk: Interior, form: Equilibrium) -> None:
    """Refuse a walk that a summed aim has led out of all proportion."""
    program, start = walk.program, walk.start
    cost, members = program.greatest_gain(start, walk.point), _overgrown(program.layout, form)
    if cost is None or cost.penalty != "sum":
        return
    network, variables = program.layout.network, program.variables
    members = members[
        np.append(variables.endless(walk.point.theta), False)[variables.owner[members]]
    ]
    if not walk.ran_away and (not members.size or walk.optimality().multipliers.any()):
        return
    moves = row_norms(walk.point.shape.positions - start.shape.positions)
    growth = np.abs(walk.point.theta - start.theta) / walk.barrier.scales
    places = {}
    if growth.argmax() >= variables.weights.start:
        cause = "a variable load grows without end. Give it bounds"
    elif moves.max() > 100 * max(network.size, np.abs(start.shape.positions).max()):
        places["nodes"] = np.argsort(-moves)[:3]
        cause = (
            f"it drives {network.name_nodes(places['nodes'])} away without end. Keep q away from "
            f"zero with {_bounds()}, give movable supports a reach"
        )
    else:
        places["members"] = members if members.size else np.argsort(-np.abs(form.q))[:3]
        grown = network.name_members(places["members"])
        cause = f"q grows without end in {grown}. Give {_bounds()}"
    raise ConvergenceError(
        f"{cost.term.name} has no least value: {cause}, or add {a_limit()}.", state=form, **places
    )


def a_limit() -> str:
    """Name a limit in a message."""
    return worded("a Limit", scene="an entry of limits")


def _bounds() -> str:
    return worded("bounds", scene="lower and upper")


def _overgrown(layout: Layout, form: Equilibrium) -> Indices:
    """Return the members whose forces have grown to many thousand times the loads."""
    carried = np.abs(form.loads).sum() or np.inf
    grown = np.abs(form.q) > 1e5 * np.abs(layout.start.q).max(initial=0.0)
    return np.flatnonzero(grown & (np.abs(form.forces) > 1e4 * carried))


def require_sound(layout: Layout, form: Equilibrium, points: Floats | None) -> None:
    """Refuse a net that has collapsed or run away, and warn of q that has."""
    network, start = layout.network, layout.start
    reach = row_norms(form.nodes - layout.origin)
    if reach.max() > 1e4 * max(network.size, np.abs(start.positions).max()) and points is None:
        farthest = np.argsort(-reach)[:3]
        raise ConvergenceError(
            f"The aims have no least value: the fit drives {network.name_nodes(farthest)} away "
            f"without end. Keep q away from zero with {_bounds()}, or add {a_limit()}.",
            nodes=farthest,
            state=form,
        )
    if (members := collapsed_members(layout, form.lengths, points)).size:
        raise ConvergenceError(
            f"The fit collapses the net: it shrinks {network.name_members(members)} to a length "
            f"of {form.lengths[members[0]]:.2g}. Add {a_limit()} on lengths, narrow "
            f"{the_bounds()}, or start with q of the sign that each member needs.",
            members=members,
            state=form,
        )
    if (members := _overgrown(layout, form)).size:
        _log.warning(
            "The fit gains only as q grows without end, in %s: their forces are many thousand "
            "times the loads. Give %s.",
            network.name_members(members),
            _bounds(),
        )


def limit_results(walk: Interior, ended: bool) -> tuple[LimitResult, ...]:
    """Return each limit's values, where it is active, and its multipliers."""
    program, barrier, rows = walk.program, walk.barrier, walk.point.rows
    if not barrier.count:
        sizes, touching = np.zeros(0), np.zeros(0, dtype=bool)
    elif ended and walk.feasible and not walk.ran_away:
        touching, sizes, slope = walk.optimality()
        sizes = np.where(touching & (slope > _UNBALANCED), np.nan, sizes)
    else:
        touching = walk.excess() > -AT_BOUND
        sizes = np.where(touching, np.nan, 0.0)
    sides, pushes = barrier.rows[: barrier.count], barrier.signs[: barrier.count] * sizes
    active, multipliers = (np.bincount(sides, each, len(rows)) for each in (touching, pushes))
    spans = program.spans[len(program.spans) - len(program.ranges) :]
    return tuple(
        LimitResult(
            term.name,
            term.applies_to,
            term.items,
            rows[span].reshape(term.shape),
            active[span].reshape(term.shape) > 0,
            multipliers[span].reshape(term.shape).astype(float),
        )
        for (term, _, _), span in zip(program.ranges, spans, strict=True)
    )


def unmet_limits(walk: Interior, form: Equilibrium, opening: str) -> ConvergenceError:
    """Return the error that names the limits that are passed, and those that stand against them."""
    program, barrier = walk.program, walk.barrier
    excess = np.full(len(walk.point.rows), -np.inf)
    np.maximum.at(excess, barrier.rows[: barrier.count], walk.excess())
    spans = program.spans[len(program.spans) - len(program.ranges) :]
    passed, tight, places = [], [], {"nodes": [], "members": []}  # type: ignore[var-annotated]
    for (term, lower, upper), span in zip(program.ranges, spans, strict=True):
        own = excess[span].reshape(lower.shape)
        worst = own.max(axis=1)
        if rows := int((worst > max(MET, 1e-4 * excess.max())).sum()):
            order, at = np.argsort(-worst, kind="stable")[:rows], own.argmax()
            value = walk.point.rows[span][at]
            bound = np.clip(value, lower.flat[at], upper.flat[at])
            side = "at most" if value > bound else "at least"
            digits = int(np.clip(2 - np.log10(abs(value - bound) / (abs(bound) or 1.0)), 6, 15))
            where = f" at {term.place(order[:1])}" if rows > 1 else ""
            passed.append(
                f"{term.name} at {term.place(order)}: it is {value:.{digits}g}{where}, and must be "
                f"{side} {bound:.{digits}g}"
            )
            for key, items in term.places(order).items():
                places[key] += list(items)
        elif worst.max() > -100 * AT_BOUND:
            tight.append(term.name)
    against = f" Also at a bound: {', '.join(tight)}." if tight else ""
    return ConvergenceError(
        f"{opening}: {'; '.join(passed)}.{against} Widen these limits or the bounds on q, or start "
        "from other force densities: the search is local.",
        state=form,
        **places,
    )
