"""The compiled back end: Cholesky's factor of a definite matrix, by fronts and in threads.

It breaks down at a pivot of the other sign, and at a pattern that its dissection does not suit.
So whatever it returns is backward stable without pivoting.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridform.linalg.interface import Array, Numeric
from gridform.linalg.kernels import loader
from gridform.linalg.kernels.memory import lent
from gridform.linalg.kernels.spreading import for_each
from gridform.linalg.kernels.switch import WIDTH

Small = NDArray[np.int32]
Large = NDArray[np.int64]
Wave = list[tuple[int, int]]

# An unknown with this many times the mean number of neighbours would shorten every path.
_HUB = 8
# A surface takes about 0.5 entries^1.5 multiplications. Far beyond that, the cuts are poor.
_MOST_WORK = 3
# With fewer columns of bands in L, starting threads takes longer than they save.
_THREADED = 100_000
_SHARED_DEPTH = 4
_SIDES_AT_ONCE = 8
# The signs of pivots are trusted if each is within this factor of its diagonal entry.
_MOST_GROWTH = 1e8
_KERNELS = "gridform.linalg.kernels."
_SUBSTITUTIONS = "substitution.forward", "substitution.backward"


class Fronts(NamedTuple):
    """The fronts in the order of elimination, children before parents.

    Front f eliminates ``order[firsts[f]:firsts[f + 1]]``. From ``rim_starts[f]`` on, ``in_parent``
    has the parent's rows of its further unknowns. From ``entry_starts[f]`` on, entries ``sources``
    of the matrix go to its cells ``targets``. ``stored`` is its place in L,
    ``squares`` that in the work of factoring, and ``strips`` that in the work of solving.
    """

    order: Small
    diagonal: Small
    firsts: Small
    parents: Small
    children: Small
    rim_starts: Large
    in_parent: Small
    entry_starts: Large
    sources: Small
    targets: Small
    stored: Large
    squares: Large
    strips: Large


class Multifrontal:
    """A pattern dissected for the kernels. Several threads may use it at once."""

    def __init__(self, indptr: NDArray[Any], indices: NDArray[Any]) -> None:
        indptr, indices = (np.ascontiguousarray(each, np.int32) for each in (indptr, indices))
        size, links = len(indptr) - 1, 2 * (len(indices) - len(indptr) + 1)
        graph = np.zeros(size + 1, np.int32), np.empty(links, np.int32), np.empty(links, np.int32)
        _call("dissection.link", indptr, indices, *graph)
        order, firsts, parents, depths = _dissected(graph)
        own = np.diff(firsts).astype(np.int64)
        turns, owners = np.empty_like(order), np.repeat(np.arange(len(own), dtype=np.int32), own)
        turns[order] = np.arange(size)

        def trace(fronts: Fronts, fill: bool) -> Small:
            tallies = np.tile(np.array([0, 0, -1], np.int32), (len(own), 1))
            _call("fronts.trace", graph, fronts, turns, owners, tallies, fill)
            return tallies

        small, large = np.empty(0, np.int32), np.empty(0, np.int64)
        unknown = large, small, large, small, small, large, large, large
        fronts = Fronts(order, indptr, firsts, parents, _children(parents), *unknown)
        rim, entries, _ = trace(fronts, fill=False).T
        rows = own + rim
        self.work = float(np.sum(rows**3.0 - rim**3.0) / 6)
        self.suits = self.work <= _MOST_WORK * (links + size) ** 1.5 and rows.max() < 2**15
        if not self.suits:
            return
        bands, full = (rows + 7) // 8, own // 8
        stored = _starts(4 * full * (full + 1) + (bands - full) * own)
        self._waves, slots = _schedule(parents, depths, stored)
        squares, self._square_room = _places(slots, 4 * bands * (bands + 1))
        strips, self._strip_room = _places(slots, rows + 3)
        self._fronts = fronts._replace(
            rim_starts=_starts(rim),
            in_parent=np.empty(rim.sum(), np.int32),
            entry_starts=_starts(entries),
            sources=np.empty(links // 2, np.int32),
            targets=np.empty(links // 2, np.int32),
            stored=stored,
            squares=squares,
            strips=strips,
        )
        trace(self._fronts, fill=True)

    def factor(self, data: Array) -> Numeric:
        negative = bool(data[0] < 0)
        lower, inverses = self._eliminate(-data if negative else data, signed=False)
        # Another back end can take over now, but not once the factor has been handed out.
        for name in _SUBSTITUTIONS:
            _call(name, self._fronts, lower, inverses, lower[:0], lower, 0, 0)

        def solve(rhs: Array) -> Array:
            sides = (-rhs if negative else rhs).reshape(len(rhs), -1)
            parts = [
                self._substitute(lower, inverses, sides[:, k : k + _SIDES_AT_ONCE].copy())
                for k in range(0, sides.shape[1], _SIDES_AT_ONCE)
            ]
            return (parts[0] if len(parts) == 1 else np.hstack(parts)).reshape(rhs.shape)

        return Numeric(solve, lambda: len(inverses) * negative)

    def count_negative(self, data: Array) -> int:
        """Count the negative eigenvalues, unless a small pivot may have spoilt the later ones."""
        inverses = self._eliminate(data, signed=True)[1]
        diagonal = np.abs(data[self._fronts.diagonal[self._fronts.order]])
        shrinking = inverses**2 * diagonal
        if not 1 / _MOST_GROWTH < shrinking.min() <= shrinking.max() < _MOST_GROWTH:
            raise RuntimeError("The matrix needs pivoting.")
        return int((inverses < 0).sum())

    def _eliminate(self, data: Array, signed: bool) -> tuple[Array, Array]:
        if not self.suits:
            raise RuntimeError("The pattern has no short cuts.")
        fronts, inverses = self._fronts, np.empty(len(self._fronts.order))
        lower, work = lent(fronts.stored[-1]), lent(self._square_room)
        work[0] = np.arange(WIDTH)
        given = fronts, np.ascontiguousarray(data), signed, lower, inverses, work

        def eliminate(start: int, stop: int) -> None:
            if not _call("cholesky.factor", *given, start, stop):
                raise RuntimeError("The matrix is not definite.")

        for wave in self._waves:
            _run(eliminate, wave)
        return lower, inverses

    def _substitute(self, lower: Array, inverses: Array, sides: Array) -> Array:
        given = self._fronts, lower, inverses, sides, lent(self._strip_room)
        forward, backward = (partial(_call, name, *given) for name in _SUBSTITUTIONS)
        # The fronts above the subtrees are too few to be worth a thread's start here.
        subtrees, *above = self._waves
        trunk = [span for wave in above for span in wave]
        _run(forward, subtrees)
        for span in trunk:
            forward(*span)
        for span in reversed(trunk):
            backward(*span)
        _run(backward, subtrees)
        return sides


def _dissected(graph: tuple[Small, Small, Small]) -> tuple[Small, Small, Small, Small]:
    """Return the order of elimination, and each front's first turn, parent and depth."""
    degrees = np.diff(graph[0])
    size, hubs = len(degrees), degrees > _HUB * (degrees.mean() + 1)
    order = np.concatenate([np.flatnonzero(~hubs), np.flatnonzero(hubs)], dtype=np.int32)
    levels, tree = np.empty(4 * size, np.int32), np.empty((2 * size + 2, 3), np.int32)
    queue, counts = np.empty((2, 2 * size + 2), np.int32)
    scratch = queue, counts, np.empty((size + 1, 3), np.int64), np.empty(size + 1)
    count = _call("dissection.dissect", graph, order, int(hubs.sum()), levels, scratch, tree)
    firsts, parents, depths = tree[:count][::-1].T
    return order, np.append(firsts, np.int32(size)), count - 1 - parents, depths


def _children(parents: Small) -> Small:
    """Return each front's two children, or -1. The second comes just before its parent."""
    children, below = np.full((len(parents), 2), -1, np.int32), np.arange(len(parents) - 1)
    children[parents[:-1], (parents[:-1] == below + 1).astype(np.intp)] = below
    return children


def _schedule(parents: Small, depths: Small, stored: Large) -> tuple[list[Wave], Large]:
    """Return waves of spans of fronts that can run at once, and each front's slot in the work.

    Within a span, two fronts of one depth are needed at the same time only if they are siblings.
    """
    deepest = _SHARED_DEPTH if stored[-1] >= _THREADED else 0
    stops = np.flatnonzero(depths <= deepest) + 1
    waves: list[Wave] = [[] for _ in range(deepest + 1)]
    for start, stop in zip([0, *stops[:-1].tolist()], stops.tolist(), strict=True):
        waves[deepest - depths[stop - 1]].append((start, stop))
    for wave in waves:
        wave.sort(key=lambda span: stored[span[0]] - stored[span[1]])
    spans = np.repeat(np.arange(len(stops)), np.diff(stops, prepend=0))
    second = parents == np.arange(1, len(parents) + 1)
    return waves, 2 * (spans * (depths.max() + 1) + depths) + second


def _places(slots: Large, sizes: Large) -> tuple[Large, int]:
    """Give each slot room for its largest front, after one spare column."""
    room = np.zeros(slots.max() + 1, np.int64)
    np.maximum.at(room, slots, sizes)
    starts = _starts(room) + 1
    return starts[slots], int(starts[-1])


def _starts(counts: NDArray[Any]) -> Large:
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])


def _call(name: str, *arguments: Any) -> Any:
    if not (kernel := loader.kernel(_KERNELS + name, arguments)):
        raise RuntimeError("There is no kernel.")
    return kernel(*arguments)


def _run(task: Callable[[int, int], None], wave: Wave) -> None:
    for_each(lambda span: task(*span), wave)
