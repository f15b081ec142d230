"""Form-finding for many designs on one net."""

import logging
from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from gridform.errors import GridformError
from gridform.form.balance import checked_equilibrium
from gridform.form.constraints.base import Constraint
from gridform.form.correction.system import naming
from gridform.form.forward import find_form_quietly
from gridform.form.many.arguments import as_designs
from gridform.form.many.compiled import Designs, Shapes, compiled_net
from gridform.form.problem import as_conditions
from gridform.model.arrays import Floats, listing
from gridform.model.equilibrium import Equilibrium
from gridform.model.forms import Forms
from gridform.model.loads import Loads
from gridform.model.network import Network, require_network

_log = logging.getLogger(__name__)

# Work is counted in members, and starting a solve costs as much as some hundreds. The kernel is
# loaded once a process has asked for more than a small job.
_WORK_OF_A_CALL = 300
_SMALL_JOB = 30_000
_work_so_far = 0


def find_forms(
    network: Network,
    q: ArrayLike = 1.0,
    loads: Loads = None,
    constraints: Sequence[Constraint] | Constraint | None = (),
    *,
    nodes: ArrayLike | None = None,
) -> Forms:
    """Find the forms of B designs on one net. One that fails is flagged, and the rest go on.

    Each design is solved if and only if ``find_form`` would solve it, and passes the same check.
    An argument without the leading axis B holds for all designs.

    Args:
        network: The net.
        q: Force densities, (B, m), or (B, 1) for one number in each design.
        loads: Nodal forces, (B, n, 3), or (B, 1, 3) for one vector in each design. A list may add
            loads such as ``SelfWeight``; a list of nothing but arrays is one array.
        constraints: Exact conditions. With these, or loads that follow the shape, the designs
            are solved one by one, no faster than by ``find_form``.
        nodes: Positions, (B, n, 3), which place the supports. By default the net's.

    Raises:
        InputError: An argument has the wrong shape or kind.
    """
    require_network(network)
    conditions = as_conditions(constraints)
    _require_groups(network, conditions)
    designs, following = as_designs(network, q, loads, nodes)
    is_plain = not (conditions or following)
    found, forces, solved = (
        _side_by_side(network, designs) if is_plain else _blank(network, designs)
    )
    errors: dict[int, GridformError] = {}
    kept: dict[int, Equilibrium] = {}
    remarks: dict[str, list[int]] = {}
    for index in [] if solved.all() else np.flatnonzero(~solved).tolist():
        densities, constant, positions = designs.one(index)
        try:
            placed = network if nodes is None else network.with_nodes(positions)
            form, said = find_form_quietly(placed, densities, [constant, *following], conditions)
        except GridformError as error:
            # The frames of a traceback would keep every failed factorisation alive.
            error.__context__ = None
            errors[index] = error.with_traceback(None)
            found[index] = forces[index] = np.nan
            continue
        found[index], forces[index], solved[index] = form.nodes, form.forces, True
        if not is_plain:
            kept[index] = form
        for remark in said:
            remarks.setdefault(remark, []).append(index)
    for remark, places in remarks.items():
        _log.warning("In %s: %s", listing("design", places, len(places)), remark)
    if errors:
        _log.warning(
            "No form was found for %s, out of %d. In the first: %s",
            listing("design", errors, len(errors)),
            designs.size,
            next(iter(errors.values())),
        )
    all_q = (
        designs.q if len(designs.q) == designs.size else np.broadcast_to(designs.q, forces.shape)
    )
    whole = partial(_plain_form, network, designs, found) if is_plain else kept.__getitem__
    return Forms(network, all_q, found, forces, solved, errors, whole)


def _require_groups(network: Network, conditions: list[Constraint]) -> None:
    """A misspelt group is a fault of the call, and not of each design."""
    for index, condition in enumerate(conditions):
        for field, select in (("nodes", network.select_nodes), ("members", network.select_members)):
            if isinstance(name := getattr(condition, field, None), str):
                with naming(conditions, index):
                    select(name)


def _side_by_side(network: Network, designs: Designs) -> Shapes:
    global _work_so_far
    _work_so_far += designs.size * (len(network.edges) + _WORK_OF_A_CALL)
    compiled = compiled_net(network, designs.size) if _work_so_far > _SMALL_JOB else None
    return compiled.solve(designs) if compiled else _blank(network, designs)


def _blank(network: Network, designs: Designs) -> Shapes:
    count = designs.size
    found, forces = np.empty((count, *network.nodes.shape)), np.empty((count, len(network.edges)))
    return Shapes(found, forces, np.zeros(count, dtype=bool))


def _plain_form(network: Network, designs: Designs, found: Floats, index: int) -> Equilibrium:
    q, loads, _ = designs.one(index)
    return checked_equilibrium(network.with_nodes(found[index]), q.copy(), loads.copy())
