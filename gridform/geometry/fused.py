"""Hand the stencils to compiled kernels, once NumPy has spent as long as loading those takes."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from gridform.linalg.kernels import switch
from gridform.model.arrays import Floats

# NumPy gets through this many stencils or triangles in half a second.
_WORTH_LOADING = 3_000_000
# Below this many in one call, the work round the stencils outweighs them.
_FEW = 1_000

_done = 0


def measured(name: str, nodes: int, work: int, *arguments: Any) -> Floats | None:
    """Return what a kernel of ``stencil_kernels`` finds, or None if NumPy is to do the work."""
    global _done
    if work < _FEW:
        return None
    _done += work
    if _done < _WORTH_LOADING or not switch.allowed():
        return None
    # One layout each, so that each kernel is compiled once.
    given = [np.require(a, requirements="CW") if np.ndim(a) else a for a in arguments]
    _kernel(name)(*given, found := np.empty((6, nodes)))
    return found


@cache
def _kernel(name: str) -> Callable[..., None]:
    from gridform.geometry import stencil_kernels
    from gridform.linalg.kernels.compiling import compile_kernel

    table, indices = np.zeros((2, 2)), np.zeros((2, 2), np.intp)
    own = (1.0, 1.0) if name == "quads" else (indices[0], table[0], True)
    return compile_kernel(getattr(stencil_kernels, name), (table, indices, *own, table))
