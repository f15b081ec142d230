"""Searches over links between numbered nodes. SciPy's are imported late, to keep start-up short."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray


def connected_parts(
    count: int, first: NDArray[Any], second: NDArray[Any]
) -> tuple[int, NDArray[Any]]:
    """Return how many parts the links ``first[k]``-``second[k]`` form, and each node's part."""
    from scipy.sparse.csgraph import connected_components

    return connected_components(_graph(count, first, second), directed=False)


def outward_order(
    count: int, first: NDArray[Any], second: NDArray[Any], start: int
) -> NDArray[np.intp]:
    """List the nodes that the links join to ``start``, the nearest first."""
    from scipy.sparse.csgraph import breadth_first_order

    graph = _graph(count, first, second)
    order = breadth_first_order(graph, start, directed=False, return_predecessors=False)
    return order.astype(np.intp)


def _graph(count: int, first: NDArray[Any], second: NDArray[Any]) -> sp.csr_array:
    ends = first.astype(np.int32), second.astype(np.int32)
    return sp.csr_array((np.ones(len(first)), ends), shape=(count, count))
