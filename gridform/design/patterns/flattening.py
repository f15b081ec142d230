"""Lay a piece of cloth flat with the least strain energy of its weave.

The start is the least-squares conformal map of Lévy, Petitjean, Ray and Maillot.
"""

import numpy as np

from gridform.geometry.strains import FlatTriangles, strain_of
from gridform.linalg import SymmetricPattern
from gridform.model.arrays import Floats, Indices, row_dots, row_norms, sum_at, unit_rows
from gridform.model.cloth import as_tensors, principal

_PAIRS = np.triu_indices(6)
_FOIL = np.diag([1.0, 1.0, 0.5])
_CRUSHED = 0.7
_SETTLED = 1e-9
_MOST_STEPS = 100
# How much stiffer than the cloth around it a side is made, to bring it to its length.
_HOLD = 1e3


class Flattening:
    """A piece in the plane.

    Args:
        faces: Its triangles.
        rest: Their unstressed corners along warp and weft, anticlockwise, (t, 3, 2).
        moduli: Their stiffness, (t, 3, 3).
        points: Its nodes in space, from which two that are far apart are chosen to hold it.

    Attributes:
        nodes: The flat positions, (k, 2).
    """

    def __init__(self, faces: Indices, rest: Floats, moduli: Floats, points: Floats) -> None:
        self.faces, self.rest = faces, FlatTriangles(rest)
        self._moduli = moduli / moduli.max()
        self._size = float(np.sqrt(self.rest.areas.sum()))
        first = int(row_norms(points - points.mean(axis=0)).argmax())
        second = int(row_norms(points - points[first]).argmax())
        self._free = np.ones(2 * len(points), dtype=bool)
        self._free[[2 * first, 2 * first + 1, 2 * second + 1]] = False
        places = np.where(self._free, np.cumsum(self._free) - 1, -1).reshape(-1, 2)
        own = places[faces].reshape(-1, 6)
        self._pattern = SymmetricPattern(len(self._free) - 3, own[:, _PAIRS[0]], own[:, _PAIRS[1]])
        self.nodes = start = self._conformal(second)
        self.settled = self._relax(np.zeros((len(faces), 3)))
        if not self.settled or np.linalg.det(self.threads).min() < _CRUSHED:
            # Squeezed by several per cent, a weave folds up like a trellis. A foil does not.
            weights = np.maximum(1, np.median(self.rest.areas) / self.rest.areas)
            self.nodes, self._moduli = start, _FOIL * weights[:, None, None]
            self.settled = self._relax(np.zeros((len(faces), 3)))

    @property
    def threads(self) -> Floats:
        """What a unit of warp and of weft have become, (t, 2, 2)."""
        return self.rest.threads(self.nodes[self.faces])

    def lengths(self, sides: Indices) -> Floats:
        """Return the flat lengths of some sides."""
        return row_norms(self._vectors(sides))

    def fit_sides(self, sides: Indices, lengths: Floats) -> bool:
        """Bring sides to these lengths with the least further energy, and say if that was done.

        The sides are pushed along the directions that they had, since a short side that pushed
        along its own would buckle.
        """
        for last in (False, False, True):
            if np.abs(self.lengths(sides) - lengths).max(initial=0) < 1e-12 * self._size:
                return True
            start, threads = self.nodes, self.threads
            gradient = self._gradient(threads)
            matrices = gradient.mT @ (self._moduli * self.rest.areas[:, None, None] @ gradient)
            rows, along = sides // 3, unit_rows(self._vectors(sides))
            pulls: Floats = np.zeros((len(sides), 3, 2))
            pulls[np.arange(len(sides)), sides % 3] = -along
            pulls[np.arange(len(sides)), (sides + 1) % 3] = along
            pulls = pulls.reshape(-1, 6)
            springs = _HOLD * (self._size / lengths + matrices[rows].max(axis=(1, 2)))
            np.add.at(matrices, rows, springs[:, None, None] * pulls[:, :, None] * pulls[:, None])
            factor = self._pattern.factor(matrices[:, *_PAIRS], definite=True, check=False)
            for _ in range(30 if last else 1):
                misses = lengths - self.lengths(sides)
                if np.abs(misses).max() < 1e-12 * self._size:
                    break
                if not np.abs(misses).max() < self._size:
                    self.nodes = start
                    return False
                forces = self._gathered(pulls * (springs * misses)[:, None], rows)
                self.nodes = self.nodes + self._spread(factor.solve(forces))
            if not last:
                # A linear step stretches what it turns. Keep its strains, and turn exactly.
                moves = (self.nodes - start)[self.faces].reshape(-1, 6, 1)
                self._relax(strain_of(threads) + (gradient @ moves)[..., 0], 1e-6)
        return bool(np.abs(self.lengths(sides) - lengths).max() < 1e-8 * self._size)

    def _vectors(self, sides: Indices) -> Floats:
        rows = sides // 3
        return (
            self.nodes[self.faces[rows, (sides + 1) % 3]] - self.nodes[self.faces[rows, sides % 3]]
        )

    def _conformal(self, pulled: int) -> Floats:
        along, across = np.moveaxis(self.rest.gradients, -1, 0)
        rows = np.stack([np.stack([along, -across], -1), np.stack([across, along], -1)], axis=1)
        rows = rows.reshape(-1, 2, 6)
        matrices = rows.mT @ rows * self.rest.areas[:, None, None]
        spring = np.zeros(len(self._free))
        spring[2 * pulled] = 1.0
        spring = spring[self._free]
        factor = self._pattern.factor(matrices[:, *_PAIRS], spring, definite=True, check=False)
        nodes = self._spread(factor.solve(spring))
        area = np.abs(np.linalg.det(self.rest.threads(nodes[self.faces]))) @ self.rest.areas
        return nodes * self._size / np.sqrt(area)

    def _relax(self, natural: Floats, tolerance: float = _SETTLED) -> bool:
        """Minimise the energy of the strains beyond the natural ones, by Newton's method."""
        areas = self.rest.areas

        def state(nodes: Floats) -> tuple[float, Floats, Floats]:
            threads = self.rest.threads(nodes[self.faces])
            strains = strain_of(threads) - natural
            stresses = np.einsum("tij,tj->ti", self._moduli, strains)
            upright = threads[:, 0, 0] * threads[:, 1, 1] > threads[:, 0, 1] * threads[:, 1, 0]
            # Green's strain is blind to a triangle that turns over.
            folds = np.count_nonzero(~upright) * areas.sum()
            return float(row_dots(strains, stresses) @ areas + folds), threads, stresses

        energy, threads, stresses = state(self.nodes)
        for _ in range(_MOST_STEPS):
            forces = -self._gathered(self.rest.holding(threads, stresses), slice(None))
            step = self._step(threads, stresses, forces)
            if np.abs(step).max() < tolerance * self._size:
                self.nodes = self.nodes + step
                return True
            for share in 0.5 ** np.arange(20):
                if (trial := state(self.nodes + share * step))[0] < energy:
                    break
            else:
                return bool(np.abs(step).max() < 1e-5 * self._size)
            self.nodes, (energy, threads, stresses) = self.nodes + share * step, trial
        return False

    def _step(self, threads: Floats, stresses: Floats, forces: Floats) -> Floats:
        gradient, shapes = self._gradient(threads), self.rest.gradients
        areas = self.rest.areas[:, None, None]
        material = gradient.mT @ (self._moduli * areas @ gradient)
        # Where compression makes the tangent indefinite, more and more of it is left out.
        for dropped in (0.0, 0.3, 1.0):
            lift = dropped * np.maximum(-principal(stresses)[1], 0)[:, None] * [1, 1, 0]
            densities = shapes @ (as_tensors(stresses + lift) * areas) @ shapes.mT
            matrices = material.copy()
            matrices[:, ::2, ::2] += densities
            matrices[:, 1::2, 1::2] += densities
            factor = self._pattern.factor(matrices[:, *_PAIRS], definite=True, check=False)
            step = factor.solve(forces)
            if step @ forces >= 0 and not factor.count_negative():
                break
        return self._spread(step)

    def _gradient(self, threads: Floats) -> Floats:
        along, across = self.rest.gradients[:, :, 0, None], self.rest.gradients[:, :, 1, None]
        warp, weft = threads[:, None, 0], threads[:, None, 1]
        rows = [along * warp, across * weft, along * weft + across * warp]
        return np.stack(rows, axis=1).reshape(-1, 3, 6)

    def _gathered(self, forces: Floats, rows: Indices | slice) -> Floats:
        total = sum_at(self.faces[rows].ravel(), forces.reshape(-1, 2), len(self._free) // 2)
        return total.ravel()[self._free]

    def _spread(self, values: Floats) -> Floats:
        moves = np.zeros(len(self._free))
        moves[self._free] = values
        return moves.reshape(-1, 2)
