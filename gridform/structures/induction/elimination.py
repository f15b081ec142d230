"""Sparse Gaussian elimination in rational arithmetic."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction
from heapq import heapify, heappop, heappush

Sparse = dict[int, Fraction]


class Elimination:
    """Equations ``rows[r] · x = b[r]``, reduced once and then solved for any b.

    The shortest equation goes first. On a simple truss that is the method of joints.

    Attributes:
        pivots: The (equation, unknown) pairs in the order used; their number is the rank.
        dependent: The equations that the others reduce to nothing.
    """

    def __init__(self, rows: Iterable[Mapping[int, Fraction]]) -> None:
        self._rows = [{key: value for key, value in row.items() if value} for row in rows]
        self._steps: list[tuple[int, int, Fraction]] = []
        self.pivots: list[tuple[int, int]] = []
        self.dependent: list[int] = []
        users: dict[int, set[int]] = defaultdict(set)
        for index, row in enumerate(self._rows):
            for unknown in row:
                users[unknown].add(index)
        waiting = set(range(len(self._rows)))
        queue = [(len(row), index) for index, row in enumerate(self._rows)]
        heapify(queue)
        while queue:
            length, index = heappop(queue)
            row = self._rows[index]
            if index not in waiting or length != len(row):
                continue
            waiting.remove(index)
            if not row:
                self.dependent.append(index)
                continue
            for unknown in row:
                users[unknown].remove(index)
            pivot = min(row, key=lambda unknown: len(users[unknown]))
            self.pivots.append((index, pivot))
            for other in sorted(users[pivot]):
                self._clear(other, index, pivot, users)
                heappush(queue, (len(self._rows[other]), other))

    def _clear(self, target: int, source: int, pivot: int, users: dict[int, set[int]]) -> None:
        row = self._rows[target]
        factor = row[pivot] / self._rows[source][pivot]
        self._steps.append((target, source, factor))
        for unknown, value in self._rows[source].items():
            if left := row.get(unknown, 0) - factor * value:
                row[unknown] = left
                users[unknown].add(target)
            else:
                del row[unknown]
                users[unknown].remove(target)

    def solve(self, right: Mapping[int, Fraction]) -> Sparse | None:
        """Return the non-zero unknowns, with any free ones at zero; None if no solution exists."""
        reduced = dict(right)
        for target, source, factor in self._steps:
            if reduced.get(source):
                reduced[target] = reduced.get(target, 0) - factor * reduced[source]
        if any(reduced.get(index) for index in self.dependent):
            return None
        known: Sparse = {}
        for index, pivot in reversed(self.pivots):
            row = self._rows[index]
            used = sum(value * known[key] for key, value in row.items() if key in known)
            if left := reduced.get(index, 0) - used:
                known[pivot] = left / row[pivot]
        return known

    def vanishing_sum(self, dependent: int) -> Sparse:
        """Return weights under which the equations add up to nothing."""
        weights = {dependent: Fraction(1)}
        for target, source, factor in reversed(self._steps):
            if weights.get(target):
                weights[source] = weights.get(source, 0) - factor * weights[target]
        return weights
