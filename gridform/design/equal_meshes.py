"""Nets of equal meshes, as are made from one clamped grid and trimmed at the edge cables."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from gridform.errors import ConvergenceError, GridformError, InputError
from gridform.form.constraints.members import Length
from gridform.form.forward import find_form
from gridform.geometry.draping import Draped, drape
from gridform.geometry.runs import continuous_runs
from gridform.model.arrays import as_number
from gridform.model.equilibrium import Equilibrium

_ROUNDS, _TIGHTENINGS = 3, 12
_LEAST_PULL = 0.25
_SHORTEST_END, _LONGEST_END = 0.15, 1.6
_ADVICE = "Turn the net so that its cables follow the curvature, or flatten the form there."


def equal_mesh(form: Equilibrium, size: float, angle: float = 0.0) -> Equilibrium:
    """Replace the surface of a prestressed form by a net of equal meshes, in equilibrium.

    The edges, their groups and the supports stay. Supported corners keep their numbers, and other
    nodes are new. The member groups ``u`` and ``v`` are the two directions; ``meshes`` all have
    the length ``size``, and ``ends`` reach the edges. The forces are about those of the form, with
    no load, and the edge cables keep their lengths.

    Args:
        form: One sheet of faces in tension, held along or at points of its edges.
        angle: From x to the direction u, in degrees. Both directions should follow the curvature.
    """
    if not isinstance(form, Equilibrium):
        raise InputError(f"equal_mesh takes the result of form-finding, not {type(form).__name__}.")
    size, turn = as_number(size, "size", positive=True), np.radians(as_number(angle, "angle"))
    if (pushed := np.flatnonzero(form._signs < 0)).size:
        raise InputError(
            f"equal_mesh needs a form in tension, and {form.network.name_members(pushed)} push.",
            members=pushed,
        )
    draped = drape(form.network, form.forces, size, turn)
    pull = draped.tension * size
    best = found = _solved(draped, pull, size)
    # A net finds a surface of its own, and so may need more or fewer meshes at its edges.
    for _ in range(_ROUNDS):
        if _misfit(found, size) <= 1:
            break
        try:
            found = _solved(drape(found.network, found.forces, size, turn), pull, size)
        except GridformError:
            break
        best = min(best, found, key=lambda each: _misfit(each, size))
    return best


def _solved(draped: Draped, pull: float, size: float) -> Equilibrium:
    """Find the form in which the edge cables keep their lengths, and the meshes have ``size``."""
    net, given = draped.network, ~np.isnan(draped.edge_forces)
    lengths, q = net.lengths, np.where(given, draped.edge_forces, pull) / net.lengths
    lengths[net.member_groups["meshes"]], given[net.member_groups["meshes"]] = size, True
    given[net.between_supports] = False
    cables = [
        run
        for rows in (net.member_groups[name] for name in "uv")
        for run in continuous_runs(net, rows, 0 * rows, np.zeros(len(net.nodes), bool), np.pi / 2)
    ]
    # A cable that curves round a high point sheds force on its way, so its ends must pull harder.
    for _ in range(_TIGHTENINGS):
        try:
            with _unlogged():
                found = find_form(net, q, None, [Length(lengths[given], given)])
        except ConvergenceError as error:
            error.args = (f"No net of equal meshes was found. {_ADVICE} {error}",)
            raise
        if found.forces[net.member_groups["meshes"]].min(initial=pull) > _LEAST_PULL * pull:
            break
        net, q = found.network, np.maximum(found.q, 0.1 * pull / size)
        for run in cables:
            lacking = max(2 * _LEAST_PULL * pull - found.forces[run].min(), 0.0)
            q[run] += lacking / np.maximum(found.lengths[run], size / 3)
    if (slack := np.flatnonzero(found.q <= 0)).size:
        x, y, z = found.nodes[net.edges[found.q.argmin(), 0]]
        raise ConvergenceError(
            f"{len(slack)} meshes would hang slack, most near ({x:.4g}, {y:.4g}, {z:.4g}). "
            f"{_ADVICE}",
            members=slack,
            state=found,
        )
    return found


@contextmanager
def _unlogged() -> Iterator[None]:
    """Keep quiet about the trials in which a cable pushes."""
    log = logging.getLogger(find_form.__module__)

    def wanted(record: logging.LogRecord) -> bool:
        return False

    log.addFilter(wanted)
    try:
        yield
    finally:
        log.removeFilter(wanted)


def _misfit(form: Equilibrium, size: float) -> float:
    """Say by what factor the worst end is too long or too short."""
    ends = form.lengths[form.network.member_groups["ends"]] / size
    return float(max(ends.max() / _LONGEST_END, _SHORTEST_END / ends.min()))
