"""What every back end takes and returns: a lower triangle in, a numeric factorisation out."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Numeric:
    """One numeric factorisation."""

    solve: Callable[[Array], Array]
    count_negative: Callable[[], int | None] = lambda: None


class Backend(Protocol):
    """A solver bound to one pattern."""

    def factor(self, data: Array) -> Numeric: ...


def lower_matrix(indptr: NDArray[Any], indices: NDArray[Any], data: NDArray[Any]) -> sp.csc_array:
    """Wrap sorted, duplicate-free CSC arrays without copying them."""
    size = len(indptr) - 1
    matrix = sp.csc_array((data, indices, indptr), shape=(size, size))
    matrix.has_canonical_format = True
    return matrix


def mirror(lower: sp.csc_array) -> sp.csc_array:
    """Return the whole symmetric matrix of a lower triangle."""
    return sp.csc_array(lower + sp.tril(lower, -1).T)
