"""One step of ``one_factor``: what is left to correct at a shape, and the move that would."""

from contextlib import suppress
from functools import cached_property
from typing import Any, Literal, cast

import numpy as np
import scipy.sparse as sp

from gridform.form.constraints.curvatures import CurvatureEquations
from gridform.form.correction.surface_laplacian import SurfaceLaplacian
from gridform.form.correction.system import System
from gridform.form.laplacian import ForceDensityFactor, incidence, node_sums, pull_matrix
from gridform.geometry import fused
from gridform.linalg import SingularMatrixError
from gridform.model.arrays import Floats, Indices, row_dots, row_norms

_MOST_FACTORS = 5
# Taking in less than all the curvature bounds the step of a film that is about to give way.
_TRUSTED, _SOFTEST = 0.95, 0.1

Stage = Literal["far", "near", "balanced"]


class Correction:
    """What is left to correct at a shape, and the step that would correct it.

    ``like`` is that of an earlier solve of the same net, whose matrices and scale serve again.
    """

    def __init__(self, system: System, start: Floats, like: "Correction | None" = None) -> None:
        self._system, frame = system, system.frame
        self._conditions = cast("list[CurvatureEquations]", system.conditions)
        self._members = incidence(frame.network)
        self._net = frame.network.edges, frame.q
        self._rounding = frame.rounding / 4 * system.stiffness
        self._normals, self._offsets = np.zeros(start.shape), np.zeros(len(start))
        self.surface: SurfaceLaplacian | None = like.surface if like else None
        self.surface_factors, self._is_fused = 0, fused.in_use(len(start))
        if like is None or not np.array_equal(like._system.frame.q, frame.q):
            self.rescale(start)
            return
        self._scale: float = like._scale
        if "_pull" in vars(like):
            self._pull = like._pull

    def factor_surface(self, positions: Floats, near: bool) -> bool:
        """Factor the surface's Laplacian as it now stands, if that may still help.

        A move u along the normal changes 2H by (Δ + k₁² + k₂²) u. ``near`` the answer, the
        curvatures are good enough to be taken in, as long as the matrix stays definite.
        """
        system = self._system
        if not system.count or self.surface_factors >= _MOST_FACTORS:
            return False
        self.surface_factors += 1
        nodes = np.concatenate([each.items for each in system.conditions])
        self.surface, given = None, (system.frame.network, nodes, positions)
        if near:
            with suppress(SingularMatrixError):
                softened = SurfaceLaplacian(*given, self._softening(positions), rough=True)
                self.surface = softened if softened.is_definite() else None
        with suppress(SingularMatrixError):
            self.surface = self.surface or SurfaceLaplacian(*given, rough=True)
        return True

    def rescale(self, positions: Floats) -> None:
        """Measure the largest force, which changes too little to follow at every step."""
        forces = self._system.frame.q * row_norms(self._members @ positions)
        self._scale = max(np.abs(forces).max(), np.abs(self._system.loading.at(positions)).max())

    def at(self, positions: Floats) -> tuple[Floats, Floats, float, float]:
        """Return the forces (n, 3) left after the multipliers, those, the imbalance and the error.

        The imbalance is the relative size of these forces; the error also covers the curvature.
        """
        system, loading = self._system, self._system.loading
        self._is_fused = self._is_fused or fused.in_use(len(positions))
        columns = positions.T if self._is_fused else np.ascontiguousarray(positions.T)
        misses = [self._measure(condition, columns) for condition in self._conditions]
        loads = loading.at(positions) if loading.follows_shape else loading.constant
        forces, pushes, excesses = self._balance(positions, loads)
        multipliers = np.empty(system.count)
        for condition, rows in zip(system.conditions, system.rows, strict=True):
            pushes.take(condition.items, out=multipliers[rows], mode="clip")
        imbalance = excesses.max() / (self._scale or 1.0)
        return forces, multipliers, float(imbalance), float(np.max([0.0, *misses, imbalance]))

    def step(self, forces: Floats, factor: ForceDensityFactor, stage: Stage) -> Floats:
        """Return the move that undoes ``forces`` and the misses that ``at`` last measured."""
        if self.surface is None:
            return factor.solve(self._add_normal(forces, -self._offsets * self._diagonal))
        offsets = self.surface.movement(self._offsets)
        if stage == "balanced":
            return self._add_normal(np.zeros(forces.shape), -offsets)
        if not self._fused("pull_one", *self._net, offsets, pulls := np.zeros(len(offsets))):
            pulls = self._pull @ offsets
        step = factor.solve(self._add_normal(forces, pulls))
        # Along the normal that Laplacian's own answer is better than its echo through D.
        return self._add_normal(step, -offsets, replace=True) if stage == "near" else step

    @cached_property
    def _pull(self) -> sp.csr_array:
        return pull_matrix(self._system.frame.network, self._system.frame.q)

    @cached_property
    def _diagonal(self) -> Floats:
        return node_sums(self._system.frame.network, self._system.frame.q)

    @cached_property
    def _held(self) -> Indices:
        return np.flatnonzero(~self._system.frame.free)

    def _softening(self, positions: Floats) -> Floats:
        found = [each.pointwise(positions) for each in self._conditions]
        shares = [(2 * each.mean**2 - each.gaussian) * each.spacing2 for each in found]
        return np.clip(_TRUSTED * np.concatenate(shares), 0.0, _SOFTEST)

    def _measure(self, condition: CurvatureEquations, columns: Floats) -> float:
        """Keep a condition's offsets and normals by node, and return its worst miss."""
        offsets, misses, normals = condition.measure(columns)
        self._offsets[condition.items] = offsets
        if not self._fused("place", condition.items, normals, self._normals):
            for axis in range(3):
                self._normals[:, axis][condition.items] = normals[axis]
        return misses.max()

    def _balance(self, positions: Floats, loads: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the forces off the normals, the pushes along them, and what exceeds rounding."""
        forces, (pushes, excesses) = np.array(loads, order="C"), np.empty((2, len(positions)))
        given = positions, self._system.frame.free, self._normals, self._rounding
        if self._fused("balance", *self._net, *given, forces, pushes, excesses):
            return forces, pushes, excesses
        forces += self._pull @ positions
        forces.ravel()[self._held] = 0
        pushes = -row_dots(forces, self._normals)
        return forces, pushes, row_norms(self._add_normal(forces, pushes)) - self._rounding

    def _add_normal(self, vectors: Floats, sizes: Floats, replace: bool = False) -> Floats:
        """Add ``sizes`` along the normals in place, or with ``replace`` put them there."""
        if not self._fused("add_normal", self._normals, sizes, replace, vectors):
            sizes = sizes - row_dots(vectors, self._normals) if replace else sizes
            along = np.repeat(sizes, 3).reshape(-1, 3)
            along *= self._normals
            vectors += along
        return vectors

    def _fused(self, name: str, *arguments: Any) -> bool:
        return self._is_fused and fused.ran(f"gridform.form.force_kernels.{name}", *arguments)
