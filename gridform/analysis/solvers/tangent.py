"""The tangent stiffness of a state, and what its factors tell."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from gridform.analysis.assembly.mesh import joined
from gridform.analysis.assembly.state import State
from gridform.analysis.assembly.system import System
from gridform.linalg import Factor, SingularMatrixError
from gridform.linalg.graphs import connected_parts
from gridform.model.arrays import Floats, Indices, Mask, row_dots, row_norms

NOISE = 1e-10
"""The share of the largest force below which a one-sided row counts as neither taut nor slack."""

# A one-sided row without force keeps this share of the stiffness around it, in the matrix only.
_LIMP = 1e-10
_FIRM = 1e-6


def stiffness_values(
    state: State, shares: Any, forces: Floats | None, limp: Floats | float = 0.0
) -> Floats:
    """Return the values of the stiffness: elastic, and geometric if ``forces`` are given.

    Each row has ``shares`` of its elastic stiffness, and ``limp`` more in every direction.
    """
    shares, limp = (np.broadcast_to(each, state.system.mesh.sense.shape) for each in (shares, limp))
    parts = state.split(shares, forces, limp)
    return state.system.assemble([each for shape, *own in parts for each in shape.matrices(*own)])


def limp_stiffness(state: State, limp: Mask) -> Floats:
    """Return the trace of stiffness that keeps the points of these rows from drifting."""
    return _LIMP * limp * state.system.stiffness_around if limp.any() else np.zeros(len(limp))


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
        steady: Whether one-sided rows without force keep their points from drifting.
        values: The matrix, if it is not the one that these forces give.
    """

    def __init__(
        self,
        state: State,
        forces: Floats | None = None,
        *,
        check: bool = True,
        steady: bool = True,
        values: Floats | None = None,
    ) -> None:
        self.state, self._check = state, check
        system, mesh = state.system, state.system.mesh
        forces = state.elastic if forces is None else forces
        noise, acting = NOISE * state.scale, mesh.sense * forces
        self.taut = acting >= -noise
        weak = mesh.one_sided & (acting <= noise) if system.nonlinear else ~self.taut
        if mesh.wrinkles:
            weak = weak | joined([each.given_way(own, noise) for each, own in mesh.split(forces)])
        self.limp = limp_stiffness(state, weak & steady)
        self._forces = forces * self.taut if system.nonlinear else None
        self._about = forces
        if values is not None:
            self.values = values

    def acting(self, elastic: Floats) -> Floats:
        """Return the true forces for other ``elastic`` ones, with the same slack and wrinkles."""
        return self.state.system.mesh.relaxed(elastic, self._about) * self.taut

    @cached_property
    def values(self) -> Floats:
        """The matrix, for ``System.pattern``."""
        return stiffness_values(self.state, self.taut, self._forces, self.limp)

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
        """Whether nothing pushes, and tension ties every node to a full support.

        Such a stiffness is positive definite, which spares its factorisation.
        """
        if self._forces is None:
            return False
        mesh, forces = self.state.system.mesh, self._forces
        if any(
            each is None for each in self._ties(np.where(mesh.sense > 0, forces.clip(0), forces))
        ):
            return False
        anchors = np.pad(
            mesh.network.fixed.sum(axis=1) == 3, (0, mesh.point_count - mesh.node_count)
        )
        return bool(self._tied_to(anchors)[: mesh.node_count].all())

    def _ties(self, forces: Floats) -> list[Indices | None]:
        firm = _FIRM * self.state.scale
        return [family.ties(own, firm) for family, own in self.state.system.mesh.split(forces)]

    def _tied_to(self, anchors: Mask) -> Mask:
        """Mark the points that a chain of ties in tension joins to one of these."""
        if (forces := self._forces) is None:
            return anchors
        ties = self._ties(np.where(self.state.system.mesh.wrinkling, forces, forces.clip(0)))
        if not (pairs := [each for each in ties if each is not None]):
            return anchors
        part = connected_parts(len(anchors), *np.concatenate(pairs).T)[1]
        return np.isin(part, part[anchors])

    @cached_property
    def unstable_count(self) -> int:
        """The number of negative eigenvalues. A matrix that needed row swaps has at least one."""
        count = 0 if self.held_by_tension else self.folded.factor.count_negative()
        return 1 if count is None else count

    @cached_property
    def folded(self) -> "Tangent":
        """The same for judging stability, in which wrinkles that only deepen play no part."""
        mesh = self.state.system.mesh
        if not mesh.wrinkles or not self.limp[mesh.wrinkling].any():
            return self
        folding = joined([each.folding(own) for each, own in mesh.split(self._about)])
        values = self.values + stiffness_values(self.state, 0.0, None, folding)
        return Tangent(self.state, self._about, check=self._check, values=values)

    def step(self, imbalance: Floats) -> Floats:
        """Return the movement of the points, (points, 6), that takes up an imbalance."""
        return self.state.system.freedoms.spread(self.solve(imbalance))

    def solve(self, imbalance: Floats) -> Floats:
        """Return that movement by unknown."""
        unknowns = self.factor.solve(imbalance)
        if not self._skews:
            return unknowns
        # Loads that have no potential add a skew part, which is small or of low rank.
        from scipy.sparse.linalg import LinearOperator, gmres

        freedoms = self.state.system.freedoms

        def pushes(vector: Floats) -> Floats:
            step = freedoms.spread(vector)
            return freedoms.gather(sum((each(step) for each in self._skews), 0 * step))

        def apply(vector: Floats) -> Floats:
            return vector + self.factor.solve(pushes(vector))

        # An even pressure within held edges has none.
        if np.abs(pushes(unknowns)).max(initial=0.0) <= 1e-12 * np.abs(imbalance).max(initial=0.0):
            return unknowns

        operator = LinearOperator((len(unknowns),) * 2, apply, dtype=float)
        return gmres(operator, unknowns, x0=unknowns, rtol=1e-8, restart=30, maxiter=1)[0]

    @cached_property
    def _skews(self) -> list[Callable[[Floats], Floats]]:
        if self._forces is None:
            return []
        skews = [shape.skew(own) for shape, own in self.state.split(self._forces)]
        if (moments := self._moments()) is not None:
            skews.append(lambda step: np.pad(np.cross(step[:, 3:], moments) / 2, ((0, 0), (3, 0))))
        return list(filter(None, skews))

    def _moments(self) -> Floats | None:
        """Return the moments that act from outside on points that can turn in space."""
        state, system = self.state, self.state.system
        if self._forces is None or system.freedoms.plane is not None or not system.mesh.turning:
            return None
        free = (system.freedoms.index[:, 1] >= 0).sum(axis=1, keepdims=True)
        moments = state.load.forces[:, 3:] * (free == 3)
        if (free == 2).any():
            moments = moments + state.holding(self._forces)[:, 3:] * (free == 2)
        return moments if moments.any() else None

    def loose_points(self) -> Mask:
        """Mark the points that nothing but one-sided rows without force holds in some direction."""
        system = self.state.system
        if not self.limp.any() or self.held_by_tension:
            return np.zeros(system.mesh.point_count, dtype=bool)
        unknowns = np.random.default_rng(0).normal(size=system.freedoms.size)
        moves = system.freedoms.spread(unknowns)
        trace = system.pattern.matrix(stiffness_values(self.state, 0.0, None, self.limp))
        # A loose movement comes back whole each time. Beside very stiff members the trace of
        # stiffness is not small, and a movement that is held dies away slowly.
        for _ in range(60):
            before, unknowns = moves[:, :3], self.factor.solve(trace @ unknowns)
            moves = system.freedoms.spread(unknowns)
            sizes = row_norms(moves[:, :3])
            if ((sizes <= 1e-5) | (row_norms(moves[:, :3] - before) < 1e-3 * sizes)).all():
                break
        return ~self._tied_to(sizes <= 1e-5) & ~system.mesh.layout.scalar


def relative_step(state: State, step: Floats) -> float:
    """Return the largest angle, or strain, by which a step moves any element."""
    ends, shifts = state.system.mesh.chords.ends, np.ascontiguousarray(step[:, :3])
    apart = shifts.take(ends[:, 1], 0) - shifts.take(ends[:, 0], 0)
    squares = max(
        (row_dots(apart, apart) / row_dots(state.chords, state.chords)).max(initial=0.0),
        row_dots(*[step[:, 3:]] * 2).max(),
    )
    return max(float(np.sqrt(squares)), *(shape.reach(step) for shape in state.shapes))
