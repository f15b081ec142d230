"""Solves and their gradients on NumPy arrays with leading axes, for any framework to call."""

from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager
from hashlib import sha1
from threading import RLock
from typing import Any

import numpy as np

from gridform.errors import GridformError, InputError
from gridform.form.constraints.base import Constraint
from gridform.form.gradients.adjoint import CorrectedSolution, PlainSolution
from gridform.form.gradients.compiled import CompiledSolves
from gridform.geometry.loading import Loading, load_terms
from gridform.model.arrays import Floats, Mask, as_values, as_vectors
from gridform.model.loads import Loads
from gridform.model.network import Network

Shape = tuple[int, ...]
Inputs = tuple[Floats, Floats, Floats | None]
Solution = PlainSolution | CorrectedSolution

FIRST_ORDER_ONLY = (
    "Form-finding gives first derivatives only, and only in reverse mode: use grad, vjp or jacrev, "
    "not jvp or jacfwd. For second derivatives, take differences of the gradient."
)

# Solutions wait for their backward pass, up to this many nodes in all; others are solved again.
_KEPT_NODES = 100_000
_KEPT_CORRECTED_NODES = 10_000
_KEPT_SOLUTIONS = 1024


class Batches:
    """A net and its conditions. Arguments share their leading axes; ``nodes`` may be ``None``."""

    def __init__(self, network: Network, conditions: list[Constraint], other_loads: Loads) -> None:
        if not network.fixed.any():
            raise InputError(
                "The net has no supports, so it can move freely and its nodes have no derivatives."
            )
        self._network, self._conditions = network, conditions
        self._other_loads, self._loading = load_terms(other_loads), Loading(network, other_loads)
        self._is_plain = not (conditions or self._loading.follows_shape)
        self._compiled = CompiledSolves(network, self._loading.constant) if self._is_plain else None
        room = (_KEPT_NODES if self._is_plain else _KEPT_CORRECTED_NODES) // len(network.nodes)
        self._room = min(max(room, 1), _KEPT_SOLUTIONS)
        self._kept: OrderedDict[bytes, Solution] = OrderedDict()
        # JAX calls back from several threads.
        self._lock = RLock()

    def shapes(self, q: Shape, loads: Shape, nodes: Shape | None) -> tuple[Shape, Shape]:
        """Check the arguments' shapes, and return the common ones of q and of loads or nodes."""
        members, points = len(self._network.edges), self._network.nodes.shape
        if q[-1:] not in ((), (members,)):
            raise InputError(f"q must be one number or have shape ({members},), not {q}.")
        if loads != (3,) and loads[-2:] != points:
            raise InputError(f"loads must have shape (3,) or {points}, not {loads}.")
        if nodes is not None and nodes[-2:] != points:
            raise InputError(f"nodes must have shape {points}, not {nodes}.")
        leading = q[:-1], loads[:-2], () if nodes is None else nodes[:-2]
        try:
            batch = np.broadcast_shapes(*leading)
        except ValueError:
            raise InputError(
                "The batches of q, loads and nodes do not match: {}, {} and {}.".format(*leading)
            ) from None
        return (*batch, members), (*batch, *points)

    def solve(self, q: Any, loads: Any, nodes: Any) -> Floats:
        """Return the forms' nodes."""
        given = _floats(q, loads, nodes)
        answer = self._compiled and self._compiled.solve(*given)
        vouched, found = answer or (None, np.empty(given[1].shape))
        found = found.reshape(given[1].shape)
        for place, inputs in _designs_left(vouched, *given):
            with self._lock, _naming(place):
                found[place] = self._solution(*inputs).nodes
        return found

    def pull_back(self, q: Any, loads: Any, nodes: Any, by_found: Any) -> tuple[Floats, ...]:
        """Return the gradients by q, loads and nodes, given that by the forms' nodes."""
        given, by_found = _floats(q, loads, nodes), np.asarray(by_found, dtype=float)
        shapes = given[0].shape, by_found.shape, by_found.shape
        answer = self._compiled and self._compiled.pull_back(*given, by_found)
        vouched, tables = answer or (None, [np.empty(shape) for shape in shapes])
        by_q, by_loads, by_nodes = map(np.ndarray.reshape, tables, shapes)
        for place, inputs in _designs_left(vouched, *given):
            with self._lock, _naming(place):
                gradients = self._solution(*inputs).pull_back(by_found[place])
            by_q[place], by_loads[place], by_nodes[place] = gradients
        return by_q, by_loads, by_nodes

    def _solution(self, q: Floats, loads: Floats, nodes: Floats | None) -> Solution:
        digest = sha1(usedforsecurity=False)
        for each in (q, loads) if nodes is None else (q, loads, nodes):
            digest.update(each.tobytes())
        key = digest.digest()
        if key not in self._kept:
            if len(self._kept) >= self._room:
                self._kept.popitem(last=False)
            self._kept[key] = self._solved(q, loads, nodes)
        self._kept.move_to_end(key)
        return self._kept[key]

    def _solved(self, q: Floats, loads: Floats, nodes: Floats | None) -> Solution:
        network = self._network if nodes is None else self._network.with_nodes(nodes.copy())
        # The copies are safe from an optimiser that changes its arrays in place.
        q = as_values(q.copy(), len(network.edges), "q", network.name_members)
        loads = as_vectors(loads.copy(), len(network.nodes), "loads", network.name_nodes)
        if self._is_plain:
            return PlainSolution(network, q, loads + self._loading.constant)
        loading = Loading(network, [loads, *self._other_loads])
        return CorrectedSolution(network, q, loading, self._conditions)


def _floats(q: Any, loads: Any, nodes: Any) -> Inputs:
    nodes = None if nodes is None else np.asarray(nodes, dtype=float)
    return np.asarray(q, dtype=float), np.asarray(loads, dtype=float), nodes


def _designs_left(
    vouched: Mask | None, q: Floats, loads: Floats, nodes: Floats | None
) -> Iterator[tuple[Shape, Inputs]]:
    """List the designs that the kernel has not answered for."""
    if vouched is not None and vouched.all():
        return
    for index, place in enumerate(np.ndindex(q.shape[:-1])):
        if vouched is None or not vouched[index]:
            yield place, (q[place], loads[place], None if nodes is None else nodes[place])


@contextmanager
def _naming(place: Shape) -> Iterator[None]:
    """Say which design of a batch an error belongs to."""
    try:
        yield
    except GridformError as error:
        if place:
            error.args = (f"Design {', '.join(map(str, place))} of the batch: {error}",)
        raise
