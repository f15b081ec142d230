"""Hand the stencils to compiled kernels, once NumPy has spent as long as loading those takes."""

from typing import Any

import numpy as np

from gridform.linalg.kernels import loader, switch
from gridform.model.arrays import Floats

# A kernel saves so many seconds for each stencil or triangle.
_SAVED = 1.3e-7
# Below this many nodes, the work round the stencils outweighs them.
_FEW = 1_000


def in_use(nodes: int) -> bool:
    """Say whether kernels do the work on a net of this size."""
    return nodes >= _FEW and switch.pays()


def as_columns(positions: Floats) -> Floats:
    """Return positions (n, 3) as (3, n), laid out for whichever of the two will measure them."""
    return _plain(positions).T if in_use(len(positions)) else np.ascontiguousarray(positions.T)


def measured(name: str, nodes: int, work: int, columns: Floats, *arguments: Any) -> Floats | None:
    """Return what a kernel of ``stencil_kernels`` finds, or None if NumPy is to do the work."""
    if columns.shape[1] < _FEW or not switch.pays(_SAVED * work) or not columns.flags.f_contiguous:
        return None
    # One layout each, so that each kernel is compiled once.
    given = [_plain(a) if isinstance(a, np.ndarray) else a for a in (columns.T, *arguments)]
    given.append(found := np.empty((6, nodes)))
    if not (kernel := loader.kernel(f"gridform.geometry.stencil_kernels.{name}", tuple(given))):
        return None
    kernel(*given)
    return found


def _plain(array: Any) -> Any:
    usable = array.flags.c_contiguous and array.flags.writeable
    return array if usable else np.array(array, order="C")
