"""Anderson's acceleration of a fixed-point iteration."""

import numpy as np

from gridform.linalg.interface import Array

_DEPTH = 8


class Anderson:
    """Mix the last few steps of a fixed-point iteration so as to cancel most of the next."""

    def __init__(self, size: int) -> None:
        self._step_changes, self._image_changes = np.empty((2, _DEPTH, size))
        self._gram, self._overlaps = np.zeros((_DEPTH, _DEPTH)), np.zeros(_DEPTH)
        self.restart()

    def restart(self) -> None:
        """Forget the steps so far."""
        self._last: tuple[Array, Array] | None = None
        self._count = 0

    def next(self, point: Array, step: Array) -> Array:
        """Return the next point, given the plain step from this one."""
        step = step.ravel()
        image = point.ravel() + step
        last, self._last = self._last, (step, image)
        if last is None:
            return image.reshape(point.shape)
        slot = self._count % _DEPTH
        self._count += 1
        used = min(self._count, _DEPTH)
        change = np.subtract(step, last[0], out=self._step_changes[slot])
        np.subtract(image, last[1], out=self._image_changes[slot])
        changes = self._step_changes[:used]
        # BLAS would start threads that go on spinning, and slow the sparse solves that follow.
        products = np.einsum("kn,n->k", changes, change)
        self._gram[slot, :used] = self._gram[:used, slot] = products
        self._overlaps[:used] += products
        self._overlaps[slot] = np.einsum("n,n->", change, step)
        norms = np.sqrt(self._gram.diagonal()[:used])
        if not (np.isfinite(norms).all() and norms.all()):
            return image.reshape(point.shape)
        gram = self._gram[:used, :used] / np.outer(norms, norms)
        weights = np.linalg.lstsq(gram, self._overlaps[:used] / norms, rcond=1e-13)[0] / norms
        return (image - np.einsum("k,kn->n", weights, self._image_changes[:used])).reshape(
            point.shape
        )
