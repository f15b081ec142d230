"""Memory for the kernels. Touching fresh pages can take longer than the arithmetic done in them."""

import weakref
from collections import deque
from contextlib import suppress

import numpy as np

from gridform.linalg.interface import Array
from gridform.linalg.kernels.switch import WIDTH

# Blocks of so many bytes are kept for the next factor, which bounds what is held back.
_SMALLEST, _LARGEST = 2**20, 2**26
_spare: deque[Array] = deque(maxlen=8)


def aligned(columns: int) -> Array:
    """Return room for numbers of ``lanes``, each of which then lies in one cache line."""
    return _within(np.empty(WIDTH * (columns + 1)), columns)


def lent(columns: int) -> Array:
    """Return the same, to be used again once it is dropped. No view of it may outlive it."""
    size = WIDTH * (columns + 1)
    if not _SMALLEST <= 8 * size <= _LARGEST:
        return aligned(columns)
    room = _within(block := _take(size), columns)
    weakref.finalize(room, _spare.append, block).atexit = False
    return room


def _take(size: int) -> Array:
    # Popping is atomic, so two threads never get one block.
    with suppress(IndexError):
        for _ in range(len(_spare)):
            block = _spare.popleft()
            if size <= len(block) <= 2 * size:
                return block
            _spare.append(block)
    return np.empty(size)


def _within(block: Array, columns: int) -> Array:
    skip = -block.__array_interface__["data"][0] % (8 * WIDTH) // 8
    return block[skip : skip + WIDTH * columns].reshape(columns, WIDTH)
