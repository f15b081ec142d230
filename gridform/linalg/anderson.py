"""Anderson's acceleration of a fixed-point iteration."""

import numpy as np

from gridform.linalg.interface import Array
from gridform.linalg.kernels import loader, switch
from gridform.linalg.kernels.memory import lent

_RIDGE = 1e-12
# For a larger matrix BLAS starts threads that go on spinning, and slow the sparse solves.
_UNTHREADED = 400_000
# With fewer unknowns, no other kernel would have been loaded.
_FEW = 3_000


class Anderson:
    """Mix the last few steps of a fixed-point iteration so as to cancel most of the next."""

    def __init__(self, size: int, depth: int = 8) -> None:
        self._depth, self._columns = depth, -(-size // switch.WIDTH)
        self._room = lent((2 * depth + 2) * self._columns)
        rows = self._room.reshape(2 * depth + 2, -1)
        rows[:, size:] = 0
        self._step_changes, self._image_changes = rows[:depth, :size], rows[depth:-2, :size]
        self._last_step, self._last_image = rows[-2:, :size]
        self._gram, self._overlaps = np.zeros((depth, depth)), np.zeros(depth)
        self._small = self._gram, self._overlaps, np.empty((depth, depth)), np.empty(depth)
        self._is_fused = False
        self.restart()

    def restart(self) -> None:
        """Forget the steps so far."""
        self._has_last, self._count = False, 0

    def carry_over(self) -> None:
        """Go on to a problem much like the last, whose steps still tell how steps respond."""
        self._has_last = False

    def next(self, point: Array, step: Array) -> Array:
        """Return the next point, given the plain step from this one."""
        slot = self._count % self._depth if self._has_last else -1
        self._count, self._has_last = self._count + self._has_last, True
        given = point.ravel(), step.ravel(), slot, min(self._count, self._depth)
        self._is_fused = self._is_fused or (point.size >= _FEW and switch.pays())
        mixed = self._fused(*given) if self._is_fused else None
        return (self._mixed(*given) if mixed is None else mixed).reshape(point.shape)

    def _fused(self, point: Array, step: Array, slot: int, used: int) -> Array | None:
        mixed = np.empty((self._columns, switch.WIDTH))
        mixed[-1] = 0
        arguments = point, step, self._room, slot, used, self._small, _RIDGE, mixed
        if not (kernel := loader.kernel("gridform.linalg.kernels.mixing.mix", arguments)):
            return None
        kernel(*arguments)
        return mixed.ravel()[: len(point)]

    def _mixed(self, point: Array, step: Array, slot: int, used: int) -> Array:
        image = point + step
        if slot < 0:
            self._overlaps[:used] = _times(self._step_changes[:used], step)
        else:
            change = np.subtract(step, self._last_step, out=self._step_changes[slot])
            np.subtract(image, self._last_image, out=self._image_changes[slot])
            products = _times(self._step_changes[:used], change)
            self._gram[slot, :used] = self._gram[:used, slot] = products
            self._overlaps[:used] += products
            self._overlaps[slot] = np.einsum("n,n->", change, step)
        self._last_step[:], self._last_image[:] = step, image
        norms = np.sqrt(self._gram.diagonal()[:used])
        if not (used and 0 < norms.min() <= norms.max() < np.inf):
            return image
        gram = self._gram[:used, :used] / (norms[:, None] * norms)
        gram.flat[:: used + 1] += _RIDGE
        weights = np.linalg.solve(gram, self._overlaps[:used] / norms) / norms
        return image - _times(self._image_changes[:used].T, weights)


def _times(matrix: Array, vector: Array) -> Array:
    return matrix @ vector if matrix.size < _UNTHREADED else np.einsum("ij,j->i", matrix, vector)
