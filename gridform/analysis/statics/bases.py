"""Bases of the mechanisms and of the states of self-stress, in a form that is easy to read."""

import numpy as np
import scipy.sparse as sp

from gridform.linalg.rank import Spectrum
from gridform.model.arrays import Floats, Mask

_LOCALISING_WORK = 2e9


def mechanism_basis(spectrum: Spectrum, rigid: sp.csr_array, count: int) -> Floats:
    """Return ``count`` orthonormal mechanisms, the rigid motions first."""
    first = rigid[:count].toarray()
    if len(first) == count:
        return _signed(first)
    rest = spectrum.left_null_space(count)
    if len(first):
        rest = np.linalg.svd(rest @ first.T)[0].T[len(first) :] @ rest
    return _signed(np.concatenate([first, _localised(rest)]))


def self_stress_basis(spectrum: Spectrum, count: int, axial: Mask) -> Floats:
    """Return ``count`` orthonormal states, mostly in tension over their ``axial`` terms."""
    states = _signed(_localised(spectrum.null_space(count)))
    return states * np.where(states[:, axial].sum(axis=1) < -1e-8, -1.0, 1.0)[:, None]


def _localised(basis: Floats) -> Floats:
    """Turn the rows among themselves so that each is concentrated in one place.

    The places are the columns that a pivoted QR picks (Damle, Lin and Ying).
    """
    from scipy.linalg import qr

    if len(basis) < 2 or basis.size * len(basis) > _LOCALISING_WORK:
        return basis
    places = np.sort(qr(basis, mode="r", pivoting=True)[1][: len(basis)])
    left, _, right = np.linalg.svd(basis[:, places])
    return (left @ right).T @ basis


def _signed(basis: Floats) -> Floats:
    """Make the first of each row's largest terms positive."""
    if not basis.size:
        return basis
    sizes = np.abs(basis)
    largest = (sizes >= (1 - 1e-6) * sizes.max(axis=1, keepdims=True)).argmax(axis=1)
    return basis * np.sign(basis[np.arange(len(basis)), largest])[:, None]
