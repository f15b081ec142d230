"""Hand the work on a surface to compiled kernels, once loading them pays."""

from typing import Any

import numpy as np

from gridform.linalg.kernels import loader, switch
from gridform.model.arrays import Floats

# A kernel saves so many seconds for each stencil or triangle.
_SAVED = 1.3e-7
# And all kernels so many for each node of a net that is given a mean curvature.
_SAVED_IN_CORRECTION = 6e-6
# Below this many nodes, the work round the stencils outweighs them.
_FEW = 1_000
STENCILS = "gridform.geometry.stencil_kernels."


def in_use(nodes: int) -> bool:
    """Say whether kernels do the work on a net of this size."""
    return nodes >= _FEW and switch.pays()


def expect_correction(nodes: int) -> None:
    """Load the kernels now if the correction of a net this large will by itself pay for them."""
    switch.load_for(_SAVED_IN_CORRECTION * nodes)


def as_columns(positions: Floats) -> Floats:
    """Return positions (n, 3) as (3, n), laid out for whichever of the two will measure them."""
    if in_use(len(positions)):
        return np.ascontiguousarray(positions).T
    return np.ascontiguousarray(positions.T)


def measured(name: str, nodes: int, work: int, columns: Floats, *arguments: Any) -> Floats | None:
    """Return what a kernel of ``stencil_kernels`` finds, or None if NumPy is to do the work."""
    if columns.shape[1] < _FEW or not switch.pays(_SAVED * work) or not columns.flags.f_contiguous:
        return None
    found = np.empty((6, nodes))
    return found if ran(STENCILS + name, columns.T, *arguments, found) else None


def ran(path: str, *arguments: Any) -> bool:
    """Run a kernel if it compiles. The arrays that it writes to must be in C order."""
    given, kinds = [*arguments], []
    for place, each in enumerate(given):
        if isinstance(each, np.ndarray):
            given[place] = np.ascontiguousarray(each)
            kinds.append(each.dtype.num)
    if kernel := loader.kernel(path, tuple(given), tuple(kinds)):
        kernel(*given)
    return kernel is not None
