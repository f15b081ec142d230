"""The order of elimination and the pattern of L in A = L D Lᵀ, fixed once for a pattern."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

# Numba tests a signed index for counting from the end, at every use.
Unsigned = NDArray[np.uint32]


class Elimination(NamedTuple):
    """L below its diagonal, in the order of elimination.

    Column j has the entries ``starts[j]:starts[j + 1]``, in ``rows``. Row j has those listed in
    ``row_entries[row_starts[j]:row_starts[j + 1]]``, in ``row_columns``. ``alike`` counts how many
    of these columns in succession have the same rows below j, and so can be applied in one pass.
    """

    starts: Unsigned
    rows: Unsigned
    row_starts: Unsigned
    row_entries: Unsigned
    row_columns: Unsigned
    alike: Unsigned


def unsigned(indices: Any) -> Unsigned:
    """Return indices as the kernels take them."""
    return np.array(indices, dtype=np.uint32, order="C")


def eliminate(
    size: int, first: NDArray[Any], second: NDArray[Any]
) -> tuple[Elimination, NDArray[Any], NDArray[Any]]:
    """Analyse the symmetric pattern that links the unknowns ``first[k]`` and ``second[k]``.

    Return it with each unknown's turn in the elimination, and each link's entry in L.
    """
    lower, order = _model_factor(size, first, second)
    turn = np.argsort(order)
    starts, rows = lower.indptr.astype(np.int64), lower.indices.astype(np.int64)
    columns = np.repeat(np.arange(size), np.diff(starts))
    low, high = np.sort([turn[first], turn[second]], axis=0)
    entries = np.searchsorted(columns * size + rows, low * size + high)

    by_row = sp.csc_array((np.arange(len(rows)), rows, starts), shape=(size, size)).tocsr()
    below = starts[by_row.indices + 1] - by_row.data
    # A column's rows are among those of its parent, which is its first row.
    parents = rows[starts[by_row.indices]]
    same = (parents[:-1] == by_row.indices[1:]) & (below[:-1] == below[1:])
    same &= rows[by_row.data[:-1]] == rows[by_row.data[1:]]
    ends = np.append(np.flatnonzero(~same) + 1, len(rows))
    alike = np.repeat(ends, np.diff(ends, prepend=0)) - np.arange(len(rows))
    arrays = starts, rows, by_row.indptr, by_row.data, by_row.indices, alike
    return Elimination(*map(unsigned, arrays)), turn, entries


def _model_factor(size: int, first: NDArray[Any], second: NDArray[Any]) -> tuple[Any, NDArray[Any]]:
    """Have qdldl order (by approximate minimum degree) and factor a matrix of the pattern."""
    import qdldl

    every = np.arange(size)
    degrees = np.bincount(np.concatenate([first, second]), minlength=size)
    places = (
        np.concatenate([np.minimum(first, second), every]),
        np.concatenate([np.maximum(first, second), every]),
    )
    values = np.concatenate([np.full(len(first), -1.0), degrees + 1e-6])
    upper = sp.csc_matrix((values, places), shape=(size, size))
    lower, _, order = qdldl.Solver(upper, upper=True).factors()
    lower = sp.csc_array(lower)
    lower.sort_indices()
    return lower, order
