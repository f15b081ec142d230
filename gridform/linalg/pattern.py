"""A fixed symmetric pattern: assemble by scattering, and analyse only once."""

from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from gridform.linalg import backends
from gridform.linalg.factor import Factor, first_sound_factor
from gridform.linalg.interface import Array, Backend, lower_matrix

if TYPE_CHECKING:
    from gridform.linalg.multifrontal import Multifrontal


class SymmetricPattern:
    """The places of the contributions to a symmetric matrix.

    Contribution k adds to entry ``(rows[k], cols[k])`` and to its mirror image, so list each
    off-diagonal pair once, in either triangle. Repeats are summed. A negative index drops the
    contribution, which is how held degrees of freedom are left out. ``busy`` asks for a slower
    analysis that makes each of many factorisations and solves faster. ``rough`` allows single
    precision, for factors that only speed up an iteration.
    """

    def __init__(
        self,
        size: int,
        rows: NDArray[Any],
        cols: NDArray[Any],
        *,
        busy: bool = False,
        rough: bool = False,
    ) -> None:
        self.size, self._busy, self._rough = size, busy, rough
        low, high = np.minimum(rows, cols).ravel(), np.maximum(rows, cols).ravel()
        # Dropped contributions share a last column, and the whole diagonal is always stored.
        dropped, diagonal = low < 0, np.arange(size + 1, dtype=np.int32)
        columns, entries = (
            np.concatenate([np.where(dropped, size, each), diagonal], dtype=np.int32)
            for each in (low, high)
        )
        self._indices, slots = _distinct(columns, entries, size + 1)
        self._indices, self._slots = self._indices[:-1], slots[: len(low)]
        self._indptr = slots[len(low) :].astype(np.int32)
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
        names = backends.symmetric_choices(self.size, len(data), definite)
        pivots = data[self._indptr[:-1]]
        one_sign = pivots.min(initial=1.0) > 0 or pivots.max() < 0
        if one_sign and backends.suits_kernels(len(data), new=not self._backends):
            names.insert(0, "compiled")
        return first_sound_factor(
            names,
            lambda name: self._backend(name).factor(data),
            lambda: self._whole(data),
            data,
            size=self.size,
            check=check,
            scale=scale,
        )

    def count_negative(self, values: Array, diagonal: Array) -> int | None:
        """Count the negative eigenvalues of a matrix that has few; ``None`` if that fails."""
        with suppress(RuntimeError):
            if compiled := cast("Multifrontal | None", self._backends.get("compiled")):
                return compiled.count_negative(self._assemble(values, diagonal))
        return self.factor(values, diagonal, definite=True, check=False).count_negative()

    def analyse(self, *, definite: bool = False) -> None:
        """Do now the symbolic analysis that the first ``factor`` would do."""
        entries = len(self._indices)
        name = backends.symmetric_choices(self.size, entries, definite)[0]
        with suppress(RuntimeError):
            self._backend(
                "compiled" if definite and backends.suits_kernels(entries, False) else name
            )

    def _backend(self, name: str) -> Backend:
        if name not in self._backends:
            self._backends[name] = backends.analyse(
                name, self._indptr, self._indices, self._busy, self._rough
            )
        return self._backends[name]

    def _assemble(self, values: Array, diagonal: Array | float | None) -> Array:
        summed = np.bincount(self._slots, values.ravel(), len(self._indices) + 1)
        data = summed[:-1].astype(np.float64, copy=False)
        if diagonal is not None:
            data[self._indptr[:-1]] += diagonal
        return data

    def _whole(self, data: Array) -> sp.csc_array:
        places = self._mirrored
        arrays = data.take(places.data), places.indices.copy(), places.indptr.copy()
        whole = sp.csc_array(arrays, shape=places.shape)
        whole.eliminate_zeros()
        return whole

    @cached_property
    def _mirrored(self) -> sp.csc_array:
        """The whole matrix, each entry holding its place in the lower triangle."""
        numbers = np.arange(1, len(self._indices) + 1, dtype=np.int32)
        lower = lower_matrix(self._indptr, self._indices, numbers)
        whole = lower.maximum(lower.T.tocsc())
        whole.data -= 1
        return whole


def _distinct(
    columns: NDArray[Any], rows: NDArray[Any], size: int
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return the rows of the distinct places, sorted by column, and each place's number there."""
    count = len(rows)
    # A transposition is a counting sort, several times faster than sorting by comparison.
    starts = np.arange(count + 1, dtype=np.int32)
    buckets = sp.csr_array((rows, columns, starts), shape=(count, size)).tocsc()
    ordered = sp.csc_array((buckets.indices, buckets.data, buckets.indptr), shape=(size, size))
    ordered.sort_indices()
    new = np.concatenate([[True], ordered.indices[1:] != ordered.indices[:-1]])
    new[ordered.indptr[:-1]] = True
    places = np.empty(count, dtype=np.intp)
    places[ordered.data] = np.cumsum(new, dtype=np.int32) - 1
    return ordered.indices[new], places
