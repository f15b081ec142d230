"""Plain forms and their gradients from the compiled kernel, for the designs that it vouches for."""

from threading import Lock

import numpy as np

from gridform.form.many.compiled import Designs, compiled_net
from gridform.form.many.plan import Work
from gridform.model.arrays import Floats, Mask
from gridform.model.network import Network


class CompiledSolves:
    """The kernel bound to a net and its other loads. ``None`` means that it is not for the job.

    A lone design's factor waits for the backward pass. A batch is factored again, which costs
    less than keeping its factors would.
    """

    def __init__(self, network: Network, constant: Floats) -> None:
        self._network, self._constant = network, constant if constant.any() else None
        self._work: Work | None = None
        self._in_work: list[bytes] = []
        self._lock = Lock()

    def solve(self, q: Floats, loads: Floats, nodes: Floats | None) -> tuple[Mask, Floats] | None:
        """Return the designs vouched for and their nodes, with one leading axis."""
        designs = self._designs(q, loads, nodes)
        if not (net := compiled_net(self._network, designs.size)):
            return None
        if designs.size > 1:
            shapes = net.solve(designs)
            return shapes.vouched, shapes.nodes
        with self._lock:
            self._in_work = []
            shapes, self._work = net.solve_one(designs, self._work)
            self._in_work = _contents(designs) if shapes.vouched[0] else []
        return shapes.vouched, shapes.nodes

    def pull_back(
        self, q: Floats, loads: Floats, nodes: Floats | None, by_found: Floats
    ) -> tuple[Mask, list[Floats]] | None:
        """Return the designs vouched for and their gradients, with one leading axis."""
        designs = self._designs(q, loads, nodes)
        if not (net := compiled_net(self._network, designs.size)):
            return None
        by_found = by_found.reshape(designs.loads.shape)
        with self._lock:
            kept = designs.size == 1 and self._in_work == _contents(designs)
            if kept and self._work and (gradients := net.pull_back_one(self._work, by_found)):
                return np.array([True]), gradients
        return net.solve_and_pull_back(designs, by_found)

    def _designs(self, q: Floats, loads: Floats, nodes: Floats | None) -> Designs:
        points = self._network.nodes
        loads = loads.reshape(-1, *points.shape)
        q = q.reshape(len(loads), len(self._network.edges))
        if self._constant is not None:
            loads = loads + self._constant
        return Designs(
            len(q), q, loads, points[None] if nodes is None else nodes.reshape(loads.shape)
        )


def _contents(designs: Designs) -> list[bytes]:
    return [each.tobytes() for each in designs[1:]]
