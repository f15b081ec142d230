"""A fixed symmetric pattern: assemble by scattering, and analyse only once."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from gridform.linalg import backends
from gridform.linalg.backends import Array, Backend, Numeric
from gridform.linalg.factor import Factor, first_sound_factor


class SymmetricPattern:
    """The places of the contributions to a symmetric matrix.

    Contribution k adds to entry ``(rows[k], cols[k])`` and to its mirror image, so list each
    off-diagonal pair once, in either triangle. Repeats are summed. A negative index drops the
    contribution, which is how held degrees of freedom are left out.
    """

    def __init__(self, size: int, rows: NDArray[Any], cols: NDArray[Any]) -> None:
        self.size = size
        low = np.minimum(rows, cols).astype(np.int64, copy=False).ravel()
        high = np.maximum(rows, cols).ravel()
        bits = size.bit_length()
        diagonal = np.arange(size, dtype=np.int64)
        # Dropped contributions share a last key, and the whole diagonal is always stored.
        dropped = size << bits
        keys = np.where(low < 0, dropped, low << bits | high)
        unique, slots = _unique(np.concatenate([keys, diagonal << bits | diagonal, [dropped]]))
        self._slots = slots[: len(keys)]
        self._indices = (unique[:-1] & ((1 << bits) - 1)).astype(np.int32)
        self._indptr = slots[len(keys) :].astype(np.int32)
        self._backends: dict[str, Backend] = {}

    def matrix(self, values: Array, diagonal: Array | float | None = None) -> sp.csc_array:
        """Return the whole matrix, with ``diagonal`` added to its diagonal."""
        return self._whole(self._assemble(values, diagonal))

    def factor(
        self,
        values: Array,
        diagonal: Array | float | None = None,
        *,
        definite: bool = False,
        check: bool = True,
        scale: Array | None = None,
    ) -> Factor:
        """Factor the matrix of these contributions, with ``diagonal`` added to its diagonal.

        ``definite`` says that no pivoting is needed: the matrix is definite or quasi-definite.
        ``check`` costs two solves and raises ``SingularMatrixError`` for a singular or nearly
        singular matrix; without it the caller must verify the solutions. ``scale`` gives the
        size that each diagonal entry should be judged against, so that one which is nothing
        but round-off counts as zero.
        """
        data = self._assemble(values, diagonal)

        def factor_with(name: str) -> Numeric:
            if name not in self._backends:
                self._backends[name] = backends.analyse(name, self._indptr, self._indices)
            return self._backends[name].factor(data)

        return first_sound_factor(
            backends.symmetric_choices(self.size, len(data), definite),
            factor_with,
            lambda: self._whole(data),
            data,
            size=self.size,
            check=check,
            scale=scale,
        )

    def _assemble(self, values: Array, diagonal: Array | float | None) -> Array:
        summed = np.bincount(self._slots, values.ravel(), len(self._indices) + 1)
        data = summed[:-1].astype(np.float64, copy=False)
        if diagonal is not None:
            data[self._indptr[:-1]] += diagonal
        return data

    def _whole(self, data: Array) -> sp.csc_array:
        return backends.mirror(backends.lower_matrix(self._indptr, self._indices, data))


def _unique(keys: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return the distinct keys, of which the last is the largest, and each key's place in them."""
    bits = len(keys).bit_length()
    if int(keys[-1]).bit_length() + bits > 63:
        return np.unique(keys, return_inverse=True)
    # Sorting keys with their places packed in is several times faster than an argsort.
    packed = keys << bits | np.arange(len(keys))
    packed.sort()
    ordered = packed >> bits
    new = np.concatenate([[True], ordered[1:] != ordered[:-1]])
    places = np.empty(len(keys), dtype=np.intp)
    places[packed & ((1 << bits) - 1)] = np.cumsum(new, dtype=np.int32) - 1
    return ordered[new], places
