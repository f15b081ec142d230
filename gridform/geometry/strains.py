"""The strain of triangles that are flat at rest, by Green's measure. Internal.

Strains and stresses are rows of warp, weft and shear. The shear strain is the change of angle.
"""

import numpy as np
import scipy.sparse as sp

from gridform.model.arrays import Floats, Indices, row_dots, row_norms
from gridform.model.cloth import as_tensors


class FlatTriangles:
    """Triangles at rest, from the places of their corners along warp and weft, (t, 3, 2).

    Attributes:
        gradients: Those of the three shape functions, (t, 3, 2).
    """

    def __init__(self, flat: Floats) -> None:
        opposite = flat[:, [2, 0, 1]] - flat[:, [1, 2, 0]]
        doubled = opposite[:, 0, 0] * opposite[:, 1, 1] - opposite[:, 0, 1] * opposite[:, 1, 0]
        self.areas = np.abs(doubled) / 2
        self.gradients = opposite[..., ::-1] * [-1, 1] / doubled[:, None, None]

    def threads(self, corners: Floats) -> Floats:
        """Return what a unit of warp and of weft become with these corners, (t, 2, 3).

        For movements of the corners it returns the change of that.
        """
        return self.gradients[:, 1:].mT @ (corners[:, 1:] - corners[:, :1])

    def slopes(self, triangles: Indices, count: int) -> sp.csr_array:
        """Return the matrix that takes movements of ``count`` nodes to those of the threads."""
        columns, rows = np.repeat(triangles, 2, axis=0).ravel(), 2 * len(triangles)
        arrays = self.gradients.mT.ravel(), columns, 3 * np.arange(rows + 1)
        return sp.csr_array(arrays, shape=(rows, count))

    def pulls(self, threads: Floats, stresses: Floats) -> Floats:
        """Return the forces that do work on the threads, (t, 2, 3)."""
        weighted = (stresses * self.areas[:, None])[:, :, None]
        return weighted[:, :2] * threads + weighted[:, 2:] * threads[:, ::-1]

    def strain_gradient(self, threads: Floats) -> Floats:
        """Return the derivatives of the strains by the corners, (t, 3, 9)."""
        along, across = self.gradients[:, :, 0, None], self.gradients[:, :, 1, None]
        warp, weft = threads[:, None, 0], threads[:, None, 1]
        rows = [along * warp, across * weft, along * weft + across * warp]
        return np.stack(rows, axis=1).reshape(-1, 3, 9)

    def holding(self, threads: Floats, stresses: Floats) -> Floats:
        """Return the forces on the corners that balance these stresses, (t, 3, 3)."""
        return self.gradients @ self.pulls(threads, stresses)

    def densities(self, stresses: Floats) -> Floats:
        """Return the force density matrix of each triangle, (t, 3, 3)."""
        return self.gradients @ as_tensors(stresses * self.areas[:, None]) @ self.gradients.mT

    def stiffness(self, threads: Floats, moduli: Floats, stresses: Floats | None) -> Floats:
        """Return the tangent stiffness, (t, 9, 9), for these stresses per unit of each strain."""
        gradient = self.strain_gradient(threads)
        matrices = gradient.mT @ (moduli * self.areas[:, None, None] @ gradient)
        return matrices if stresses is None else add_by_axis(matrices, self.densities(stresses))


def add_by_axis(matrices: Floats, densities: Floats) -> Floats:
    """Add matrices on the corners, (t, 3, 3), to those on their coordinates, in place."""
    for axis in range(3):
        matrices[:, axis::3, axis::3] += densities
    return matrices


def strain_change(threads: Floats, change: Floats) -> Floats:
    """Return the strains that a small change of the threads adds.

    For a large change that is exact with the threads at half the way, and free of cancellation.
    """
    size = threads.shape[2]
    products = np.hstack([threads * change, threads * change[:, ::-1]]).reshape(-1, 4 * size)
    # One product sums the terms along the warp, along the weft and across both.
    return products @ np.repeat(np.eye(3), [size, size, 2 * size], axis=0)


def strain_of(threads: Floats) -> Floats:
    """Return the strains since the rest shape."""
    return (strain_change(threads, threads) - [1.0, 1.0, 0.0]) / 2


def true_stresses(threads: Floats, stresses: Floats) -> Floats:
    """Turn stresses on the rest shape into forces per present width, along and across the warp."""
    warp, weft = threads[:, 0], threads[:, 1]
    stretch = np.maximum(row_norms(warp), 1e-12)
    skew = row_dots(warp, weft) / stretch
    across = np.maximum(row_norms(np.cross(warp, weft)) / stretch, 1e-12)
    first, second, shear = stresses.T
    parts = [
        stretch**2 * first + 2 * stretch * skew * shear + skew**2 * second,
        across**2 * second,
        across * (stretch * shear + skew * second),
    ]
    return np.column_stack(parts) / (stretch * across)[:, None]
