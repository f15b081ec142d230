"""The compiled solve of plain forms, with their check and their gradients. It loads Numba.

The kernel never refuses a design. It vouches for those that pass every test of ``find_form`` with
a wide margin, and leaves the others to ``find_form`` itself. A truth value is 1 or 0 in each lane.
"""

from typing import Any

from gridform.form.balance import ROUNDING, TOLERANCE
from gridform.form.many.plan import Plan, Work
from gridform.linalg.kernels import ldl
from gridform.linalg.kernels.compiling import step
from gridform.linalg.kernels.elimination import Elimination
from gridform.linalg.kernels.lanes import (
    add,
    below,
    filled,
    gather,
    get,
    larger,
    magnitude,
    put,
    root,
    scatter,
    smaller,
    total,
)
from gridform.model.arrays import LARGEST

_HUGE = LARGEST / 10


def find_shapes(
    plan: Plan,
    pattern: Elimination,
    work: Work,
    start: int,
    stop: int,
    q: Any,
    loads: Any,
    nodes: Any,
    found: Any,
    forces: Any,
    vouched: Any,
) -> None:
    """Solve and check designs ``start:stop``. Every table has a row for each, or one for all."""
    one = filled(work.q, 1.0)
    for first in range(start, stop, int(total(one))):
        good, regular = _assemble(plan, work, first, q)
        ldl.factor(pattern, work.lower, work.pivots, work.column)
        if total(one - regular):
            for row in range(len(plan.row_nodes)):
                put(work.column, row, get(work.stiffness, plan.row_nodes[row]))
            sound = ldl.is_sound(
                pattern, work.lower, work.pivots, work.column, plan.noise, work.sides
            )
            good = good * larger(regular, sound)
        good = good * _load(plan, work, first, loads, nodes)
        ldl.solve(pattern, work.lower, work.pivots, work.sides)
        rounding = _place(plan, work, first, found)
        scatter(vouched, first, 0, good * _check(plan, work, first, rounding, forces))


@step
def _assemble(plan: Plan, work: Work, first: int, q: Any) -> tuple[Any, Any]:
    """Build D. Return whether q is fit for use, and whether its spread proves D regular."""
    zero = filled(work.q, 0.0)
    for node in range(len(work.sums)):
        put(work.sums, node, zero)
        put(work.stiffness, node, zero)
    low = high = gather(q, first, 0, work.q)
    for member in range(len(work.q)):
        value = gather(q, first, member, work.q)
        put(work.q, member, value)
        low, high = smaller(low, value), larger(high, value)
        a, b = plan.ends[2 * member], plan.ends[2 * member + 1]
        add(work.sums, a, value)
        add(work.sums, b, value)
        add(work.stiffness, a, magnitude(value))
        add(work.stiffness, b, magnitude(value))
    for entry in range(len(work.lower)):
        put(work.lower, entry, zero)
    for at in range(0, len(plan.links), 2):
        add(work.lower, plan.links[at], zero - get(work.q, plan.links[at + 1]))
    good = below(larger(high, zero - low), _HUGE)
    for row in range(len(plan.row_nodes)):
        node = plan.row_nodes[row]
        put(work.pivots, row, get(work.sums, node))
        least = get(work.stiffness, node) * 1e-12 + 1 / _HUGE
        good = good * below(least, magnitude(get(work.sums, node)))
    pulls, pushes = below(high, low * 9e3), below(high * 9e3, low)
    return good, larger(pulls * below(zero, low), pushes * below(high, zero))


@step
def _load(plan: Plan, work: Work, first: int, loads: Any, nodes: Any) -> Any:
    """Build the right-hand sides. Return whether the loads and the nodes are finite."""
    size = zero = filled(work.q, 0.0)
    for place in range(len(work.sides)):
        put(work.sides, place, zero)
    for axis in range(3):
        origin = gather(nodes, first, plan.origin[axis], work.q)
        for at in range(axis, len(plan.places), 3):
            put(work.local, at, origin)
    for at in range(len(plan.places)):
        load, given = gather(loads, first, at, work.q), gather(nodes, first, at, work.q)
        size = size + (magnitude(load) + magnitude(given))
        put(work.forces, at, load)
        if plan.places[at] < 0:
            put(work.positions, at, given)
            put(work.local, at, given - get(work.local, at))
        else:
            put(work.sides, plan.places[at], load)
    anchors = plan.anchors
    for at in range(0, len(anchors), 3):
        pull = get(work.q, anchors[at + 1]) * get(work.local, anchors[at + 2])
        add(work.sides, anchors[at], pull)
    return below(size, _HUGE)


@step
def _place(plan: Plan, work: Work, first: int, found: Any) -> Any:
    """Write the nodes. Return how far storing them may move one, if they are far from zero."""
    reach = size = zero = filled(work.q, 0.0)
    for at in range(len(plan.places)):
        if plan.places[at] >= 0:
            moved = get(work.sides, plan.places[at])
            put(work.positions, at, moved + get(work.local, at))
            put(work.local, at, moved)
        position = get(work.positions, at)
        scatter(found, first, at, position)
        reach = larger(reach, magnitude(position))
        size = larger(size, magnitude(get(work.local, at)))
    return larger(zero, reach - size * 8.0) * (ROUNDING / 2) / below(reach, _HUGE)


@step
def _check(plan: Plan, work: Work, first: int, rounding: Any, forces: Any) -> Any:
    """Sum the forces at the nodes as written, without the matrix. Return whether they balance."""
    positions, left = work.positions, work.forces
    scale = longest = worst = zero = filled(work.q, 0.0)
    shortest = filled(work.q, _HUGE)
    for at in range(len(left)):
        scale = larger(scale, magnitude(get(left, at)))
    for member in range(len(work.q)):
        a, b = 3 * plan.ends[2 * member], 3 * plan.ends[2 * member + 1]
        density, square = get(work.q, member), zero
        for axis in range(3):
            span = get(positions, b + axis) - get(positions, a + axis)
            square = square + span * span
            add(left, a + axis, density * span)
            put(left, b + axis, get(left, b + axis) - density * span)
        length = root(square)
        put(work.lengths, member, length)
        scatter(forces, first, member, density * length)
        scale = larger(scale, magnitude(density * length))
        shortest, longest = smaller(shortest, length), larger(longest, length)
    good = below(longest * 1e-11, shortest) * below(rounding, _HUGE)
    for node in range(len(work.stiffness)):
        square = zero
        for at in range(3 * node, 3 * node + 3):
            # Times zero, NaN at a support stays NaN.
            miss = get(left, at) * (0.0 if plan.places[at] < 0 else 1.0)
            square = square + miss * miss
            put(left, at, miss - get(left, at))
        worst = larger(worst, square)
        allowed = scale * (TOLERANCE / 100) + rounding * get(work.stiffness, node)
        good = good * below(square, allowed * allowed)
    put(work.residual, 0, root(worst) / scale)
    return good


def pull_back(
    plan: Plan,
    pattern: Elimination,
    work: Work,
    first: int,
    by_found: Any,
    by_q: Any,
    by_loads: Any,
    by_nodes: Any,
) -> None:
    """Give the gradients of the block from ``first`` on, which ``work`` has just solved."""
    zero, adjoint, pull = filled(work.q, 0.0), work.positions, work.forces
    for place in range(len(work.sides)):
        put(work.sides, place, zero)
    for at in range(len(plan.places)):
        put(pull, at, gather(by_found, first, at, work.q))
        if plan.places[at] >= 0:
            put(work.sides, plan.places[at], get(pull, at))
    ldl.solve(pattern, work.lower, work.pivots, work.sides)
    for at in range(len(plan.places)):
        put(adjoint, at, zero if plan.places[at] < 0 else get(work.sides, plan.places[at]))
        scatter(by_loads, first, at, get(adjoint, at))
    for member in range(len(work.q)):
        a, b = 3 * plan.ends[2 * member], 3 * plan.ends[2 * member + 1]
        density, slope = get(work.q, member), zero
        for axis in range(3):
            stretch = get(adjoint, b + axis) - get(adjoint, a + axis)
            slope = slope - stretch * (get(work.local, b + axis) - get(work.local, a + axis))
            add(pull, a + axis, density * stretch)
            put(pull, b + axis, get(pull, b + axis) - density * stretch)
        scatter(by_q, first, member, slope)
    for at in range(len(plan.places)):
        scatter(by_nodes, first, at, get(pull, at) if plan.places[at] < 0 else zero)
