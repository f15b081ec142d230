"""What a finished fit says of its limits, and the nets that it refuses to return."""

import logging

import numpy as np

from gridform.errors import ConvergenceError
from gridform.form.fit.interior import MET, Interior
from gridform.form.fit.terms import Layout
from gridform.model.arrays import Floats, Indices, row_norms
from gridform.model.equilibrium import Equilibrium, LimitResult

_log = logging.getLogger("gridform")

# Shares of a typical length, and of a large change in a limit's value.
_COLLAPSED = 1e-3
_ACTIVE = 1e-5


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


def require_sound(layout: Layout, form: Equilibrium, points: Floats | None) -> None:
    """Refuse a net that has collapsed or run away, and warn of q that has."""
    network, start = layout.network, layout.start
    reach = row_norms(form.nodes - layout.origin)
    if reach.max() > 1e4 * max(network.size, np.abs(start.positions).max()) and points is None:
        farthest = np.argsort(-reach)[:3]
        raise ConvergenceError(
            f"The aims have no least value: the fit drives {network.name_nodes(farthest)} away "
            "without end. Keep q away from zero with bounds, or add a Limit.",
            nodes=farthest,
            state=form,
        )
    if (members := collapsed_members(layout, form.lengths, points)).size:
        raise ConvergenceError(
            f"The fit collapses the net: it shrinks {network.name_members(members)} to a length "
            f"of {form.lengths[members[0]]:.2g}. Add a Limit on lengths, narrow the bounds, or "
            "start with q of the sign that each member needs.",
            members=members,
            state=form,
        )
    carried = np.abs(form.loads).sum()
    grown = np.abs(form.q) > 1e5 * np.abs(start.q).max(initial=0.0)
    if carried and (members := np.flatnonzero(grown & (np.abs(form.forces) > 1e4 * carried))).size:
        _log.warning(
            "The fit gains only as q grows without end, in %s: their forces are many thousand "
            "times the loads. Give bounds.",
            network.name_members(members),
        )


def limit_results(walk: Interior) -> tuple[LimitResult, ...]:
    """Return each limit's values, where it is active, and its multipliers."""
    program, barrier, rows = walk.program, walk.barrier, walk.point.rows
    touching, sides = walk.excess() > -_ACTIVE, barrier.rows[: barrier.count]
    pushes = barrier.signs[: barrier.count] * walk.multipliers.clip(0) * touching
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
            side = "above its upper" if value > bound else "below its lower"
            passed.append(
                f"{term.name} at {term.place(order)}, with {value:.6g} {side} bound of {bound:.6g}"
            )
            for key, items in term.places(order).items():
                places[key] += list(items)
        elif worst.max() > -_ACTIVE:
            tight.append(term.name)
    against = f" Also at a bound: {', '.join(tight)}." if tight else ""
    return ConvergenceError(
        f"{opening}: {'; '.join(passed)}.{against} Widen these limits or the bounds on q, or start "
        "from other force densities: the search is local.",
        state=form,
        **places,
    )
