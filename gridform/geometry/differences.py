"""Sparse Jacobians of functions that act on many small blocks of nodes at once. Internal."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from gridform.model.arrays import Floats, Indices


def block_derivative(
    function: Callable[[Floats], Floats], blocks: Floats, steps: Floats | float
) -> Floats:
    """Differentiate a function of k independent blocks by central differences.

    ``blocks`` has shape (k, ...) and ``steps`` broadcasts to (k, inputs per block). The result
    has shape (k, outputs per block, inputs per block).
    """
    flat = blocks.reshape(len(blocks), -1).copy()
    widths = np.broadcast_to(steps, flat.shape)
    columns = []
    for entry in range(flat.shape[1]):
        middle = flat[:, entry].copy()
        upper, lower = middle + widths[:, entry], middle - widths[:, entry]
        flat[:, entry] = upper
        ahead = np.array(function(flat.reshape(blocks.shape)))
        flat[:, entry] = lower
        change = ahead - function(flat.reshape(blocks.shape))
        flat[:, entry] = middle
        columns.append(change.reshape(len(flat), -1) / (upper - lower)[:, None])
    return np.stack(columns, axis=-1)


def shape_derivative(function: Callable[[Floats], Floats], points: Floats) -> Floats:
    """Differentiate a function of blocks of points (k, s, 3) that a translation leaves alone."""
    local = points - points[:, :1]
    extent = np.abs(local).max(axis=(1, 2))
    return block_derivative(function, local, 1e-6 * np.where(extent > 0, extent, 1.0)[:, None])


def coordinates_of(nodes: Indices) -> Indices:
    """Return, for k nodes or k rows of nodes, their places in ``positions.ravel()``."""
    width = 3 * int(np.prod(nodes.shape[1:]))
    return (3 * nodes[..., None] + np.arange(3)).reshape(len(nodes), width)


def scatter_blocks(
    blocks: Floats, rows: Indices, cols: Indices, shape: tuple[int, int]
) -> sp.csr_array:
    """Sum blocks (k, r, c) into a sparse matrix at ``rows`` (k, r) and ``cols`` (k, c)."""
    all_rows = np.broadcast_to(rows[:, :, None], blocks.shape).ravel()
    all_cols = np.broadcast_to(cols[:, None, :], blocks.shape).ravel()
    return sp.csr_array((blocks.ravel(), (all_rows, all_cols)), shape=shape)


def binary_step(length: float) -> float:
    """Round a step to a power of two, which adds exactly even to survey coordinates."""
    return float(2.0 ** np.round(np.log2(length)))


def fine_gradient(function: Callable[[Floats], Floats], blocks: Floats, size: float) -> Floats:
    """Differentiate one value per block to fourth order, by Richardson extrapolation."""
    step = binary_step(1e-4 * size)
    near, far = (block_derivative(function, blocks, width) for width in (step, 2 * step))
    return ((4 * near - far) / 3).reshape(blocks.shape)
