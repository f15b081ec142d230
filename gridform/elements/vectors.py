"""The geometry of chords and of turning that several families need."""

import numpy as np

from gridform.model.arrays import Floats, row_dots, row_norms


def extensions(chords: Floats, lengths: Floats, apart: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the new lengths, the unit chords, and the growth in length free of cancellation."""
    moved = chords + apart
    new = np.maximum(row_norms(moved), 1e-12 * lengths)
    return new, moved / new[:, None], row_dots(chords + moved, apart) / (new + lengths)


def cross_matrices(vectors: Floats) -> Floats:
    """Return the matrices [v] with [v] w = v × w."""
    return np.cross(np.eye(3), vectors[:, None])


def turn_matrices(vectors: Floats) -> Floats:
    """Return R − I for the rotations by these vectors, by Rodrigues' formula."""
    angles, cross = row_norms(vectors)[:, None, None] / np.pi, cross_matrices(vectors)
    return np.sinc(angles) * cross + np.sinc(angles / 2) ** 2 / 2 * (cross @ cross)


def outer(first: Floats, second: Floats) -> Floats:
    """Return the outer product of each pair of vectors."""
    return first[:, :, None] * second[:, None, :]


def spin_spin(u: Floats, v: Floats) -> Floats:
    """Return the second derivative of u · v as either vector turns."""
    return (outer(u, v) + outer(v, u)) / 2 - row_dots(u, v)[:, None, None] * np.eye(3)


def spin_pair(u: Floats, v: Floats) -> Floats:
    """Return the mixed derivative of u · v as u turns, and as v turns."""
    return row_dots(u, v)[:, None, None] * np.eye(3) - outer(v, u)
