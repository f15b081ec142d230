"""The tangent stiffness of a state, and what its factors tell."""

from functools import cached_property
from typing import Any

import numpy as np

from gridform.analysis.elements.state import Forces, State
from gridform.analysis.elements.system import System
from gridform.linalg import Factor, SingularMatrixError
from gridform.linalg.graphs import connected_parts
from gridform.model.arrays import Floats, Mask, row_dots, row_norms

NOISE = 1e-10
"""The share of the largest force below which a cable counts as neither taut nor slack."""

# A cable without tension keeps this share of the stiffness around it, in the matrix only.
_LIMP = 1e-10
_FIRM = 1e-6


def stiffness_values(
    state: State,
    along: Floats,
    forces: Forces | None,
    elastic: float = 1.0,
    limp: Floats | None = None,
) -> Floats:
    """Return the values of the stiffness: elastic, and geometric if ``forces`` are given.

    ``along`` is the bars' axial stiffness, ``elastic`` a factor on that of the beams, and
    ``limp`` a stiffness that the bars have in every direction.
    """
    mesh = state.system.mesh
    lengths, directions, _ = state.bars
    across = np.zeros(len(lengths)) if forces is None else forces.bars / lengths
    if limp is not None:
        along, across = along + limp, across + limp
    beams = np.zeros((0, 12, 12))
    if len(mesh.beams):
        beams = np.zeros((len(mesh.owners), 12, 12))
        if elastic:
            beams = elastic * state.beam_gradient.mT @ mesh.beam_stiffness @ state.beam_gradient
        if forces is not None:
            gradient, axial = state.bending.gradient, forces.beams[:, :1]
            beams += gradient.mT @ (axial[:, :, None] * mesh.bowing) @ gradient
            beams += state.bending.curvature(forces.beams + axial * state.bow)
    return state.system.assemble(directions, along, across, beams)


def limp_stiffness(state: State, limp: Mask) -> Floats:
    """Return the trace of stiffness that keeps the nodes of these bars from drifting."""
    system = state.system
    if not limp.any():
        return np.zeros(len(limp))
    return _LIMP * limp * system.point_stiffness[system.mesh.bar_ends, 0].max(axis=1)


def definite_factor(system: System, values: Floats) -> Factor | None:
    """Return the factors of a stiffness if it is positive definite."""
    try:
        factor = system.pattern.factor(values, definite=True, scale=system.scale)
    except SingularMatrixError:
        return None
    return factor if factor.count_negative() == 0 else None


class Tangent:
    """The stiffness of a state, factored when first needed.

    Args:
        state: The position.
        forces: The forces that give the geometric stiffness; by default those of the state.
        check: Whether to raise ``SingularMatrixError`` if the matrix is singular.
        steady: Whether cables without tension keep their nodes from drifting.
    """

    def __init__(
        self, state: State, forces: Forces | None = None, *, check: bool = True, steady: bool = True
    ) -> None:
        self.state, self._check = state, check
        system, mesh = state.system, state.system.mesh
        bars, beams = state.elastic if forces is None else forces
        noise = NOISE * state.scale
        self.taut = ~mesh.cables | (bars >= -noise)
        weak = mesh.cables & (bars <= noise) if system.nonlinear else ~self.taut
        self.limp = limp_stiffness(state, weak & steady)
        self._forces = Forces(bars * self.taut, beams) if system.nonlinear else None

    @cached_property
    def values(self) -> Floats:
        """The matrix, for ``System.pattern``."""
        along = self.state.system.mesh.bar_stiffness * self.taut
        return stiffness_values(self.state, along, self._forces, limp=self.limp)

    @cached_property
    def matrix(self) -> Any:
        """The same as a sparse matrix."""
        return self.state.system.pattern.matrix(self.values)

    @cached_property
    def factor(self) -> Factor:
        """Its factors."""
        system = self.state.system
        return system.pattern.factor(
            self.values, definite=True, check=self._check, scale=system.scale
        )

    @cached_property
    def held_by_tension(self) -> bool:
        """Whether nothing pushes, and bars in tension tie every node to a full support.

        Such a stiffness is positive definite, which spares its factorisation.
        """
        mesh = self.state.system.mesh
        if self._forces is None or len(mesh.beams) or (self._forces.bars[~mesh.cables] < 0).any():
            return False
        return bool(self._tied_to(mesh.network.fixed.sum(axis=1) == 3).all())

    def _tied_to(self, anchors: Mask) -> Mask:
        """Mark the points that a chain of bars in tension joins to one of these."""
        if self._forces is None:
            return anchors
        pulled = self._forces.bars > _FIRM * self.state.scale
        part = connected_parts(len(anchors), *self.state.system.mesh.bar_ends[pulled].T)[1]
        return np.isin(part, part[anchors])

    @cached_property
    def unstable_count(self) -> int:
        """The number of negative eigenvalues. A matrix that needed row swaps has at least one."""
        count = 0 if self.held_by_tension else self.factor.count_negative()
        return 1 if count is None else count

    def step(self, imbalance: Floats) -> Floats:
        """Return the movement of the points, (points, 6), that takes up an imbalance."""
        return self.state.system.freedoms.spread(self.solve(imbalance))

    def solve(self, imbalance: Floats) -> Floats:
        """Return that movement by unknown."""
        unknowns = self.factor.solve(imbalance)
        moments = self._moments
        if moments is None:
            return unknowns
        # A moment about a fixed axis has no potential, and adds a skew part of low rank.
        from scipy.sparse.linalg import LinearOperator, gmres

        freedoms = self.state.system.freedoms

        def apply(vector: Floats) -> Floats:
            skew = np.zeros((len(moments), 6))
            skew[:, 3:] = np.cross(moments, freedoms.spread(vector)[:, 3:]) / 2
            return vector - self.factor.solve(freedoms.gather(skew))

        operator = LinearOperator((len(unknowns),) * 2, apply, dtype=float)
        return gmres(operator, unknowns, x0=unknowns, rtol=1e-8, restart=30, maxiter=1)[0]

    @cached_property
    def _moments(self) -> Floats | None:
        """The moments that act from outside on points that can turn in space."""
        state, system = self.state, self.state.system
        if self._forces is None or system.freedoms.plane is not None or not len(system.mesh.beams):
            return None
        free = (system.freedoms.index[:, 1] >= 0).sum(axis=1, keepdims=True)
        moments = state.load.forces[:, 3:] * (free == 3)
        if (free == 2).any():
            moments = moments + state.holding(self._forces)[:, 3:] * (free == 2)
        return moments if moments.any() else None

    def loose_points(self) -> Mask:
        """Mark the points that nothing but cables without tension holds in some direction."""
        system = self.state.system
        if not self.limp.any() or self.held_by_tension:
            return np.zeros(system.mesh.point_count, dtype=bool)
        moves = system.freedoms.spread(np.random.default_rng(0).normal(size=system.freedoms.size))
        # A loose movement comes back whole each time. Beside very stiff members the trace of
        # stiffness is not small, and a movement that is held dies away slowly.
        for _ in range(60):
            before = moves[:, :3]
            pulls = self.limp[:, None] * (system.apart @ moves[:, :3])
            forces = np.pad(system.together @ pulls, ((0, 0), (0, 3)))
            moves = system.freedoms.spread(self.factor.solve(system.freedoms.gather(forces)))
            sizes = row_norms(moves[:, :3])
            if ((sizes <= 1e-5) | (row_norms(moves[:, :3] - before) < 1e-3 * sizes)).all():
                break
        return ~self._tied_to(sizes <= 1e-5)


def relative_step(state: State, step: Floats) -> float:
    """Return the largest angle, or strain, by which a step moves any element."""
    mesh = state.system.mesh
    ends = np.concatenate([mesh.bar_ends, mesh.beam_ends])
    apart = step[ends[:, 1], :3] - step[ends[:, 0], :3]
    lengths = np.concatenate([state.bars[0], mesh.beam_lengths])
    squares = max((row_dots(apart, apart) / lengths**2).max(), row_dots(*[step[:, 3:]] * 2).max())
    return float(np.sqrt(squares))
