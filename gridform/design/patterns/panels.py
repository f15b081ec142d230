"""Flatten the pieces of a mesh so that their seams match, and lay each along the roll."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridform.design.patterns.compensation import Shrinkage
from gridform.design.patterns.flattening import Flattening
from gridform.design.patterns.pieces import Piece
from gridform.errors import ConvergenceError
from gridform.linalg import SingularMatrixError
from gridform.model.arrays import Floats, Indices, row_norms, sum_at

# Less than this share of a triangle, which a seam has cut off, is a sliver.
_SLIVER = 0.1


class Fault(NamedTuple):
    """Why a piece cannot be cut, and a point of it in space."""

    cause: str
    point: Floats


@dataclass(frozen=True, eq=False)
class FlatPiece:
    """A piece in the plane, with its warp along x.

    Attributes:
        sides: The mesh's sides round it, in order.
        loop: Its own node at the start of each.
        unmatched: Their lengths before the seams were matched.
        fault: What is wrong with it, if anything.
    """

    piece: Piece
    nodes: Floats
    sides: Indices
    loop: Indices
    unmatched: Floats
    strains: Floats
    strain_range: Floats
    skew: float
    fault: Fault | None


def flatten_pieces(pieces: list[Piece], shrinkage: Shrinkage, released: Floats) -> list[FlatPiece]:
    """Flatten each piece, and then give each side of a seam the mean of its lengths.

    ``released`` is the share of the compensation to leave out along each undivided side, or NaN.
    """
    mesh = pieces[0].mesh
    flats = [_flattening(piece, shrinkage) for piece in pieces]
    loops = [piece.in_mesh(piece.loops[0]) for piece in pieces]
    free = [flat.lengths(piece.loops[0]) for piece, flat in zip(pieces, flats, strict=True)]
    sides = np.concatenate(loops)
    shares = released[mesh.origins.ravel()[sides]]
    vectors = np.diff(mesh.points[mesh.ends[sides]], axis=1)
    shrunk = row_norms((vectors @ shrinkage.maps[mesh.parents[sides // 3]].mT)[:, 0])
    chosen = shares > 0
    wanted = np.where(
        chosen, shrunk + shares * (mesh.lengths[sides] - shrunk), np.concatenate(free)
    )
    _, shared, uses = np.unique(mesh.keys[sides], return_inverse=True, return_counts=True)
    wanted = np.where(chosen | (uses[shared] > 1), (np.bincount(shared, wanted) / uses)[shared], 0)
    targets = np.split(wanted, np.cumsum([len(loop) for loop in loops])[:-1])
    return [_finished(*each) for each in zip(pieces, flats, free, targets, strict=True)]


def _flattening(piece: Piece, shrinkage: Shrinkage) -> Flattening:
    parents, corners = piece.mesh.parents[piece.rows], piece.points[piece.faces]
    rest = (corners - corners[:, :1]) @ shrinkage.maps[parents].mT
    # The weft of a face that was wound the other way points the other way.
    rest[np.linalg.det(rest[:, 1:]) < 0, :, 1] *= -1
    try:
        return Flattening(piece.faces, rest, shrinkage.moduli[parents], piece.points)
    except SingularMatrixError:
        raise ConvergenceError(
            f"The panel round {piece.mesh.place(piece.middle)}, cannot be laid flat. Divide it "
            "with more seams.",
            nodes=[piece.mesh.nearest_node(piece.middle)],
        ) from None


def _finished(piece: Piece, flat: Flattening, free: Floats, targets: Floats) -> FlatPiece:
    loop, fault = piece.loops[0], None
    strain_range = _strain_range(piece, _strains(flat))
    fitted = flat.settled and flat.fit_sides(loop[targets > 0], targets[targets > 0])
    threads, areas = flat.threads, flat.rest.areas
    if (ratios := np.linalg.det(threads)).min() <= 0 or not fitted:
        worst = piece.points[piece.faces[ratios.argmin()]].mean(axis=0)
        cause = "cannot be brought to the lengths of its seams and edges"
        fault = Fault(cause if flat.settled else "is too curved to be laid flat", worst)
    warps = threads[:, 0] @ [1, 1j]
    # A thread has no sense, so the mean is taken of twice its angle.
    turn = np.exp(-0.5j * np.angle(areas @ (warps / np.abs(warps)) ** 2))
    turn *= -1 if (areas @ warps * turn).real < 0 else 1
    turned = flat.nodes @ [1, 1j] * turn
    nodes = np.column_stack([turned.real, turned.imag])
    skews = np.abs(np.angle((warps * turn) ** 2))[areas > 0.1 * areas.mean()] / 2
    return FlatPiece(
        piece,
        nodes - nodes.min(axis=0),
        piece.in_mesh(loop),
        piece.pairs(loop)[:, 0],
        free,
        _strains(flat),
        strain_range,
        float(np.degrees(skews.max())),
        fault,
    )


def _strains(flat: Flattening) -> Floats:
    warps, wefts = (flat.threads @ [1, 1j]).T
    shear = np.pi / 2 - np.angle(wefts * warps.conj())
    return np.column_stack([np.abs(warps) - 1, np.abs(wefts) - 1, shear])


def _strain_range(piece: Piece, strains: Floats) -> Floats:
    """Return the least and greatest strains of the cloth's triangles, or of their parts here."""
    mesh, faces, parents = piece.mesh, piece.faces, piece.mesh.parents[piece.rows]
    weighted = np.column_stack([strains, np.ones(len(faces))]) * mesh.areas[piece.rows, None]
    sums = sum_at(parents, weighted, parents[-1] + 1)[parents]
    around = sum_at(faces.ravel(), np.repeat(weighted, 3, axis=0), len(piece.nodes))
    slivers = sums[:, 3] < _SLIVER * np.bincount(mesh.parents, mesh.areas)[parents]
    sums[slivers] = around[faces[slivers]].sum(axis=1)
    means = sums[:, :3] / sums[:, 3:]
    return np.array([means.min(axis=0), means.max(axis=0)])
