"""Run the kernel on a net: choose the width, lend it memory, and share the designs out."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gridform.errors import InputError
from gridform.form.laplacian import require_supports
from gridform.form.many.plan import Work, make_plan, make_work
from gridform.linalg.kernels import loader, switch
from gridform.linalg.kernels.spreading import spread
from gridform.model.arrays import Floats, Mask, frozen
from gridform.model.equilibrium import Equilibrium
from gridform.model.network import Network

# Beyond so many nodes and members together, the supernodal solvers are faster for one design, and
# for a batch. The second also bounds the memory of a thread.
_LARGEST_ALONE = 45_000
_LARGEST = 130_000
_FEWEST_SIDE_BY_SIDE = 3
# A thread draws about this many entries of L and coordinates at a time: a millisecond's work.
_SHARE = 200_000
_KERNELS = "gridform.form.many.kernel."


class Designs(NamedTuple):
    """``size`` designs. Each array has a leading axis of that length, or of one for them all."""

    size: int
    q: Floats
    loads: Floats
    nodes: Floats

    def one(self, index: int) -> tuple[Floats, Floats, Floats]:
        """Return the q, loads and nodes of one design."""
        q, loads, nodes = (each[min(index, len(each) - 1)] for each in self[1:])
        return q, loads, nodes


class Shapes(NamedTuple):
    """The kernel's answers. Only the rows that it has ``vouched`` for mean anything."""

    nodes: Floats
    forces: Floats
    vouched: Mask


class CompiledNet:
    """A net analysed for the kernel. Several threads may use it at once."""

    def __init__(self, network: Network) -> None:
        self._plan, self._pattern = make_plan(network)
        self._nodes, self._members = len(network.nodes), len(network.edges)
        blocks = _SHARE // switch.WIDTH // (len(self._pattern.rows) + 3 * self._nodes)
        self._share = max(blocks, 1) * switch.WIDTH
        self._idle: dict[int, list[Work]] = {1: [], switch.WIDTH: []}

    def solve(self, designs: Designs) -> Shapes:
        """Solve and check the designs."""
        return self._run(designs, None)[0]

    def solve_and_pull_back(self, designs: Designs, by_found: Floats) -> tuple[Mask, list[Floats]]:
        """Return the designs vouched for, and the gradients by q, loads and nodes."""
        shapes, gradients = self._run(designs, by_found)
        return shapes.vouched, gradients

    def solve_one(self, designs: Designs, work: Work | None = None) -> tuple[Shapes, Work]:
        """Solve a lone design, and hand over the memory that holds its factor."""
        work = work or make_work(self._plan, self._pattern, 1)
        results = self._results(1)
        self._call("find_shapes", work, 0, 1, *_tables(designs[1:]), *results)
        return self._shapes(*results), work

    def find_form(self, network: Network, q: Floats, loads: Floats) -> Equilibrium | None:
        """Return a lone design in full, if vouched for. Its checked arrays become the result's."""
        work, nodes = self._borrow(1), network.nodes
        found, forces, vouched = np.empty((1, nodes.size)), np.empty((1, len(q))), np.zeros((1, 1))
        given = q[None], loads.reshape(1, -1), nodes.reshape(1, -1)
        self._call("find_shapes", work, 0, 1, *given, found, forces, vouched)
        lengths, reactions = work.lengths.copy(), work.forces.reshape(-1, 3).copy()
        residual = work.residual.item()
        self._idle[1].append(work)
        if not vouched.item():
            return None
        moved = network._at(frozen(found).reshape(-1, 3))
        return Equilibrium(moved, q, lengths, loads, reactions, np.zeros(nodes.shape), residual)

    def pull_back_one(self, work: Work, by_found: Floats) -> list[Floats] | None:
        """Return the gradients of the design that ``solve_one`` left in ``work``."""
        gradients = self._gradients(1)
        done = self._call("pull_back", work, 0, *_tables([by_found]), *gradients)
        return gradients if done else None

    def _run(self, designs: Designs, by_found: Floats | None) -> tuple[Shapes, list[Floats]]:
        count = designs.size
        width = switch.WIDTH if count >= _FEWEST_SIDE_BY_SIDE else 1
        tables = *_tables(designs[1:]), *(results := self._results(count))
        gradients = [] if by_found is None else self._gradients(count)
        backward = [] if by_found is None else [*_tables([by_found]), *gradients]

        def run(starts: Iterator[int]) -> None:
            work = self._borrow(width)
            for start in starts:
                stop = min(start + self._share, count)
                if not backward:
                    self._call("find_shapes", work, start, stop, *tables)
                    continue
                for first in range(start, stop, width):
                    self._call("find_shapes", work, first, first + 1, *tables)
                    if not self._call("pull_back", work, first, *backward):
                        results[-1][first : first + width] = 0
            self._idle[width].append(work)

        starts = range(0, count, self._share)
        # The first share compiles what is needed, before other threads would do the same.
        if not loader.is_loaded(_KERNELS + ("pull_back" if backward else "find_shapes"), 2):
            run(iter(starts[:1]))
            starts = starts[1:]
        spread(run, starts)
        return self._shapes(*results), gradients

    def _borrow(self, width: int) -> Work:
        try:
            return self._idle[width].pop()
        except IndexError:
            return make_work(self._plan, self._pattern, width)

    def _results(self, count: int) -> list[Floats]:
        return [
            np.empty((count, 3 * self._nodes)),
            np.empty((count, self._members)),
            np.zeros((count, 1)),
        ]

    def _gradients(self, count: int) -> list[Floats]:
        return [np.empty((count, size)) for size in (self._members, *[3 * self._nodes] * 2)]

    def _shapes(self, found: Floats, forces: Floats, vouched: Floats) -> Shapes:
        return Shapes(found.reshape(-1, self._nodes, 3), forces, vouched[:, 0] == 1)

    def _call(self, name: str, work: Work, *arguments: Any) -> bool:
        """Run a kernel, and say whether there is one."""
        arguments = self._plan, self._pattern, work, *arguments
        if kernel := loader.kernel(_KERNELS + name, arguments, work.q.ndim):
            kernel(*arguments)
        return kernel is not None


def compiled_net(network: Network, count: int) -> CompiledNet | None:
    """Return the net as the kernel takes it, or ``None`` if the kernel is not for this job."""
    largest = _LARGEST if count >= switch.WIDTH else _LARGEST_ALONE
    if not count or len(network.nodes) + len(network.edges) > largest or not switch.allowed():
        return None
    return network._cached(_compiled_net)


def _compiled_net(network: Network) -> CompiledNet | None:
    try:
        require_supports(network, np.ones(len(network.edges)))
    except InputError:
        return None
    return None if network.fixed.all() else CompiledNet(network)


def _tables(arrays: Any) -> list[Floats]:
    """Give each array a row a design, and the one layout that the kernels read."""
    return [np.ascontiguousarray(each, np.float64).reshape(len(each), -1) for each in arrays]
