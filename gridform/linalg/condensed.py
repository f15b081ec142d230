"""Eliminate unknowns that do not touch one another by array operations, and factor the rest.

On a quad net that is every second node. A supernodal solver spends much of its time on ordering
and on bookkeeping for just those nodes, which carry almost none of the arithmetic.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from gridform.linalg.interface import Array, Backend, Numeric, lower_matrix

_MOST_NEIGHBOURS = 6


class Condensed:
    """A back end for definite matrices, in front of another.

    With e the unknowns eliminated, k those kept and W = [−A_ee⁻¹ A_ek; I], the rest is A_k: W.
    """

    def __init__(
        self,
        indptr: NDArray[Any],
        indices: NDArray[Any],
        analyse: Callable[[NDArray[Any], NDArray[Any]], Backend],
    ) -> None:
        self._analyse, self._diagonal = analyse, indptr[:-1]
        # Each entry holds its place in the data, from 1, so that slicing yields the gather maps.
        lower = lower_matrix(indptr, indices, np.arange(1, len(indices) + 1, dtype=np.int32))
        whole = lower.T.maximum(lower.tocsr())
        whole.data -= 1
        self._gone = gone = _chessboard(whole)
        self._rows = whole[np.flatnonzero(~gone)]
        counts = np.diff(whole.indptr)
        own = np.repeat(np.arange(len(gone), dtype=np.int32), counts) == whole.indices
        used = np.flatnonzero(own != np.repeat(gone, counts))
        self._counts = np.where(gone, counts - 1, 1)
        starts = np.concatenate([[0], np.cumsum(self._counts)]).astype(np.int32)
        number = np.cumsum(~gone, dtype=np.int32) - 1
        self._spread = sp.csr_array(
            (whole.data.take(used), number.take(whole.indices.take(used)), starts),
            shape=self._rows.shape[::-1],
        )
        self._inner: tuple[NDArray[Any], Backend, NDArray[Any]] | None = None

    def factor(self, data: Array) -> Numeric:
        diagonal = data[self._diagonal]
        if not diagonal.all():
            raise RuntimeError("A pivot is zero.")
        inverse = self._gone / diagonal
        pivots = np.repeat(np.where(self._gone, -diagonal, diagonal), self._counts)
        spread = _refilled(self._spread, data.take(self._spread.data) / pivots)
        rest = _refilled(self._rows, data.take(self._rows.data)) @ spread
        if not rest.diagonal().all():
            raise RuntimeError("A pivot is zero.")
        # SciPy drops entries that come out as zero, so new values can change the pattern.
        if self._inner is None or not np.array_equal(self._inner[0], rest.indices):
            lower = _lower_places(rest)
            self._inner = rest.indices, self._analyse(lower.indptr, lower.indices), lower.data
        _, backend, places = self._inner
        inner, gather = backend.factor(rest.data.take(places)), spread.T

        def solve(rhs: Array) -> Array:
            solution = spread @ inner.solve(gather @ rhs)
            solution += (rhs.T * inverse).T
            return solution

        def count_negative() -> int | None:
            count = inner.count_negative()
            return None if count is None else count + int((inverse < 0).sum())

        return Numeric(solve, count_negative)


def _refilled(matrix: sp.csr_array, data: NDArray[Any]) -> sp.csr_array:
    return sp.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


def _lower_places(matrix: sp.csr_array) -> sp.csc_array:
    """Return the sorted lower triangle, each entry holding its place in ``matrix.data``."""
    rows = np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))
    places = np.flatnonzero(matrix.indices <= rows).astype(np.int32)
    starts = np.searchsorted(places, matrix.indptr).astype(np.int32)
    return sp.csr_array((places, matrix.indices.take(places), starts), shape=matrix.shape).tocsc()


def _chessboard(graph: sp.csr_array) -> NDArray[np.bool_]:
    """Choose the nodes an odd number of steps from a root, if no neighbour is one too."""
    size = graph.shape[0]
    links = _refilled(graph, np.ones(graph.nnz))
    # Each node's lowest neighbour often gives a tree without a search.
    parent, nodes = graph.indices.take(graph.indptr[:-1]), np.arange(size)
    if np.count_nonzero(parent == nodes) > 1:
        from scipy.sparse.csgraph import breadth_first_order

        parent = breadth_first_order(links, size // 2)[1]
    parent = np.where(parent < 0, nodes, parent)
    odd = parent != nodes
    for _ in range(size.bit_length()):
        odd ^= odd.take(parent)
        parent, last = parent.take(parent), parent
        if np.array_equal(parent, last):
            break
    odd &= np.diff(graph.indptr) <= _MOST_NEIGHBOURS + 1
    return odd & (links @ odd.astype(float) == 1)
