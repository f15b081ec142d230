"""Hand the stencils to compiled kernels, once NumPy has spent as long as loading those takes."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from gridform.linalg.kernels import switch
from gridform.model.arrays import Floats

# NumPy gets through this many stencils or triangles in half a second.
_WORTH_LOADING = 3_000_000
# Below this many nodes, the work round the stencils outweighs them.
_FEW = 1_000

_done = 0


def as_columns(positions: Floats) -> Floats:
    """Return positions (n, 3) as (3, n), laid out for whichever of the two will measure them."""
    if len(positions) >= _FEW and _in_use():
        return _plain(positions).T
    return np.ascontiguousarray(positions.T)


def measured(name: str, nodes: int, work: int, columns: Floats, *arguments: Any) -> Floats | None:
    """Return what a kernel of ``stencil_kernels`` finds, or None if NumPy is to do the work."""
    global _done
    if columns.shape[1] < _FEW:
        return None
    _done += work
    if not columns.flags.f_contiguous or not _in_use():
        return None
    # One layout each, so that each kernel is compiled once.
    given = [_plain(a) if isinstance(a, np.ndarray) else a for a in (columns.T, *arguments)]
    _kernel(name)(*given, found := np.empty((6, nodes)))
    return found


def _plain(array: Any) -> Any:
    usable = array.flags.c_contiguous and array.flags.writeable
    return array if usable else np.array(array, order="C")


def _in_use() -> bool:
    return _done >= _WORTH_LOADING and switch.allowed()


@cache
def _kernel(name: str) -> Callable[..., None]:
    from gridform.geometry import stencil_kernels
    from gridform.linalg.kernels.compiling import compile_kernel

    table, indices = np.zeros((2, 2)), np.zeros((2, 2), np.intp)
    own = (1.0, 1.0) if name == "quads" else (indices[0], table[0], True)
    return compile_kernel(getattr(stencil_kernels, name), (table, indices, *own, table))
