"""Buckling factors and modes by linearised theory."""

from typing import Any

import numpy as np

from gridform.analysis.elements.actions import read_actions
from gridform.analysis.elements.loading import Load
from gridform.analysis.elements.mesh import Mesh
from gridform.analysis.elements.plane import find_plane
from gridform.analysis.elements.state import Forces, State
from gridform.analysis.elements.system import System
from gridform.analysis.solvers.tangent import NOISE, limp_stiffness, stiffness_values
from gridform.analysis.stiffness import DIVISIONS, analyze
from gridform.errors import ConvergenceError, InputError
from gridform.linalg import Factor, SingularMatrixError
from gridform.model.arrays import Floats, as_count, row_norms
from gridform.model.assessment import Buckling
from gridform.model.cases import NodeMoment
from gridform.model.response import Response
from gridform.model.structure import Structure

_DENSE = 150
_LEAST_FACTOR = 1e-7


def buckling(
    subject: Response | Structure, loads: Any = None, *, count: int = 1, divisions: int = DIVISIONS
) -> Buckling:
    """Find the lowest factors λ at which K + λ Kg is singular, and their modes.

    K is the elastic stiffness, without slack cables, and Kg the geometric stiffness of all the
    forces in the members, prestress included. Rods buckle between their nodes too, which
    ``check`` covers by Euler's formula. A factor of 0 marks a mechanism that the forces upset.

    Args:
        subject: A response, taken in its displaced shape if it is nonlinear; or a structure, which
            is first analysed under ``loads`` by first-order theory.
        count: How many factors to seek.
        divisions: The number of elements in each beam.
    """
    if isinstance(subject, Response) and loads is not None:
        raise InputError("A response has its loads already. Leave loads out.")
    response = subject if isinstance(subject, Response) else analyze(subject, loads, False)
    problem = _Problem(response, as_count(divisions, "divisions"))
    factors, vectors = problem.lowest(as_count(count, "count"))
    mesh, freedoms = problem.system.mesh, problem.system.freedoms
    modes = np.zeros((len(factors), mesh.point_count, 3))
    for mode, vector in zip(modes, vectors, strict=True):
        moves = freedoms.spread(vector)
        size = max(row_norms(moves[:, :3]).max(), 1e-6 * mesh.length * np.abs(moves[:, 3:]).max())
        mode[:] = moves[:, :3] / size * np.sign(moves[:, :3].flat[np.abs(moves[:, :3]).argmax()])
    return Buckling(
        mesh.structure, factors, modes[:, : mesh.node_count], modes[:, mesh.beam_points]
    )


class _Problem:
    def __init__(self, response: Response, divisions: int) -> None:
        structure = response.structure
        moves = response.displacements if response.method == "nonlinear" else None
        mesh = Mesh(structure, divisions, moves=moves)
        everywhere = np.arange(mesh.node_count)
        applied = read_actions(
            structure, [response.loads, NodeMoment(everywhere, response.moments)]
        )
        # A model that moved out of its plane, for whatever cause, is not held in it.
        applied.settlement = response.displacements
        self.system = System(mesh, find_plane(structure, applied), nonlinear=True)
        state = State.drawn(self.system, Load.of(self.system.freedoms, read_actions(structure, 0)))
        forces = Forces(response.forces[mesh.bars], _natural_forces(response, mesh))
        noise = NOISE * np.abs(response.forces).max()
        along = mesh.bar_stiffness * ~response.slack[mesh.bars]
        limp = limp_stiffness(state, mesh.cables & (forces.bars <= noise))
        self.elastic = stiffness_values(state, along, None, limp=limp)
        self.geometric = stiffness_values(state, 0 * along, forces, elastic=0.0)
        # Linearised theory means nothing once a member would be squashed to no length.
        strains = [np.where(forces.bars < -noise, forces.bars, 0) / structure.EA[mesh.bars]]
        if len(mesh.beams):
            strains.append(
                np.einsum("eij,ej->ei", mesh.flexibility, forces.beams)[:, 1:] * divisions
            )
            strains.append(np.minimum(forces.beams[:, 0], 0) / mesh.rigidities[:, 0])
        self.strain = max(float(np.abs(each).max(initial=0.0)) for each in strains)

    def lowest(self, count: int) -> tuple[Floats, Floats]:
        """Bracket the lowest factor by inertia, then iterate with a shift just below it."""
        none = np.zeros(0), np.zeros((0, self.system.freedoms.size))
        if self.strain < 1e-14 or not self.system.freedoms.size:
            return none
        shift, factor = 1.0, self._definite(1.0)
        while factor is None and shift > _LEAST_FACTOR:
            shift /= 10
            factor = self._definite(shift)
        if factor is None:
            firm = self.system.pattern.factor(self.elastic, 1e-9 * self.system.scale, definite=True)
            matrix = self.system.pattern.matrix(self.elastic, 1e-9 * self.system.scale)
            return np.zeros(1), self._largest(matrix, firm, 1)[1]
        while shift >= 1 and (higher := self._definite(10 * shift)) is not None:
            shift, factor = 10 * shift, higher
            if shift * self.strain > 1:
                return none
        matrix = self.system.pattern.matrix(self.elastic + shift * self.geometric)
        inverses, vectors = self._largest(matrix, factor, count)
        found = inverses > 1e-9 / shift
        return shift + 1 / inverses[found], vectors[found]

    def _definite(self, shift: float) -> Factor | None:
        values = self.elastic + shift * self.geometric
        try:
            factor = self.system.pattern.factor(values, definite=True, scale=self.system.scale)
        except SingularMatrixError:
            return None
        return factor if factor.count_negative() == 0 else None

    def _largest(self, matrix: Any, factor: Factor, count: int) -> tuple[Floats, Floats]:
        """Return the largest μ of −Kg x = μ A x, falling, and their vectors as rows."""
        from scipy.linalg import eigh
        from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

        pushing, size = -self.system.pattern.matrix(self.geometric), matrix.shape[0]
        if size <= max(_DENSE, 2 * count):
            values, vectors = eigh(pushing.toarray(), matrix.toarray())
        else:
            inverse = LinearOperator(matrix.shape, factor.solve, dtype=float)
            start = np.random.default_rng(0).normal(size=size)
            try:
                values, vectors = eigsh(
                    pushing, count, matrix, Minv=inverse, which="LA", v0=start, tol=1e-9,
                    maxiter=300, ncv=min(size, 2 * count + 30),
                )  # fmt: skip
            except ArpackError:
                raise ConvergenceError(
                    f"The lowest {count} buckling factors did not settle. Ask for fewer."
                ) from None
        return values[::-1][:count], vectors.T[::-1][:count]


def _natural_forces(response: Response, mesh: Mesh) -> Floats:
    """Read the natural forces of a mesh's beam elements from the response's diagrams."""
    if not len(mesh.beams):
        return np.zeros((0, 6))
    ends = response.beam_forces(mesh.beams, np.linspace(0, 1, mesh.divisions + 1))
    middles = response.beam_forces(mesh.beams, (np.arange(mesh.divisions) + 0.5) / mesh.divisions)
    moments = [each[:, part] for each in ends[4:] for part in (slice(-1), slice(1, None))]
    return (
        np.stack([middles.axial, middles.torsion, *moments], axis=-1).reshape(-1, 6) * mesh.carried
    )
