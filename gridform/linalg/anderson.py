"""Anderson's acceleration of a fixed-point iteration."""

import numpy as np

from gridform.linalg.interface import Array
from gridform.linalg.kernels.memory import lent
from gridform.linalg.kernels.switch import WIDTH

_RIDGE = 1e-12
# For a larger matrix BLAS starts threads that go on spinning, and slow the sparse solves.
_UNTHREADED = 400_000


class Anderson:
    """Mix the last few steps of a fixed-point iteration so as to cancel most of the next."""

    def __init__(self, size: int, depth: int = 8) -> None:
        self._depth = depth
        self._room = lent(-(-2 * depth * size // WIDTH))
        changes = self._room.ravel()[: 2 * depth * size].reshape(2, depth, size)
        self._step_changes, self._image_changes = changes
        self._gram, self._overlaps = np.zeros((depth, depth)), np.zeros(depth)
        self.restart()

    def restart(self) -> None:
        """Forget the steps so far."""
        self._last: tuple[Array, Array] | None = None
        self._count = 0

    def carry_over(self) -> None:
        """Go on to a problem much like the last, whose steps still tell how steps respond."""
        self._last = None

    def next(self, point: Array, step: Array) -> Array:
        """Return the next point, given the plain step from this one."""
        step = step.ravel()
        image = point.ravel() + step
        last, self._last = self._last, (step, image)
        if last is None and not self._count:
            return image.reshape(point.shape)
        if last is None:
            used = min(self._count, self._depth)
            self._overlaps[:used] = _times(self._step_changes[:used], step)
        else:
            used = self._add(step, image, last)
        norms = np.sqrt(self._gram.diagonal()[:used])
        if not 0 < norms.min() <= norms.max() < np.inf:
            return image.reshape(point.shape)
        gram = self._gram[:used, :used] / (norms[:, None] * norms)
        gram.flat[:: used + 1] += _RIDGE
        weights = np.linalg.solve(gram, self._overlaps[:used] / norms) / norms
        return (image - _times(self._image_changes[:used].T, weights)).reshape(point.shape)

    def _add(self, step: Array, image: Array, last: tuple[Array, Array]) -> int:
        """Keep the changes since the last step, and return how many are kept."""
        slot = self._count % self._depth
        self._count += 1
        used = min(self._count, self._depth)
        change = np.subtract(step, last[0], out=self._step_changes[slot])
        np.subtract(image, last[1], out=self._image_changes[slot])
        products = _times(self._step_changes[:used], change)
        self._gram[slot, :used] = self._gram[:used, slot] = products
        self._overlaps[:used] += products
        self._overlaps[slot] = np.einsum("n,n->", change, step)
        return used


def _times(matrix: Array, vector: Array) -> Array:
    return matrix @ vector if matrix.size < _UNTHREADED else np.einsum("ij,j->i", matrix, vector)
