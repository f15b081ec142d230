"""The equilibrium matrix of a structure, and quantities as linear forms on its forces."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from gridform.analysis.assembly.freedoms import projectors
from gridform.analysis.assembly.loading import Load
from gridform.analysis.assembly.state import State
from gridform.analysis.assembly.system import System
from gridform.analysis.responses import results_of
from gridform.analysis.solvers.failures import mechanism, name_direction
from gridform.elements.family import Family
from gridform.errors import InputError, suggest
from gridform.linalg.rank import Spectrum
from gridform.model import quantities
from gridform.model.arrays import Floats, as_direction, as_number
from gridform.model.response import BeamForces


class Form(NamedTuple):
    """A quantity as ``forces · s + points · u``, where the terms of the load are left out.

    For a reaction, ``points`` is its direction; for a movement, the unit load. Both are (n, 6).
    """

    label: str
    forces: Floats
    points: Floats


class Equations:
    """A s = p. The forces s are the mesh's rows that are independent.

    Moments are divided by ``length``, so the entries of ``matrix`` are of order one. ``members``
    and ``kinds`` give each force's member and its place among its element's natural forces.
    """

    def __init__(self, system: System) -> None:
        self.system, self.mesh = system, system.mesh
        mesh, self.freedoms = system.mesh, system.freedoms
        self.network, self.length = mesh.network, mesh.length
        self.basis, self.dof_nodes = system.freedoms.basis, system.freedoms.points
        self.kept = mesh.by_row(lambda each: each.independent(system.freedoms.plane))
        self.members, self.units = mesh.members[self.kept], mesh.units[self.kept]
        self.kinds = mesh.by_row(lambda each: np.arange(each.size) % each.stiffness.shape[1])
        self.kinds = self.kinds[self.kept]
        gradient = sp.vstack([_gradient(each) for each in mesh.families], format="csr")[self.kept]
        self.everywhere = sp.csc_array(gradient.T @ sp.diags_array(self.units))
        self.everywhere.eliminate_zeros()
        per_length = np.tile(np.repeat([1.0, 1 / self.length], 3), mesh.point_count)
        self.matrix = sp.csr_array(self.basis.T @ sp.diags_array(per_length) @ self.everywhere)

    def spectrum(self, tolerance: float | None = None) -> Spectrum:
        """Return the small singular values; by default those within round-off count as zero."""
        if tolerance is None:
            rounding = np.abs(self.network.nodes).max() / self.network.lengths.min()
            tolerance = max(1e-10, 10 * np.finfo(float).eps * rounding)
        return Spectrum(self.matrix, tolerance=tolerance, scale=1.0)

    def require_stiff(self) -> Spectrum:
        """Refuse a mechanism."""
        spectrum = self.spectrum()
        if spectrum.rank < self.matrix.shape[0]:
            raise mechanism(self.freedoms, spectrum.left_null_space(1)[0])
        return spectrum

    @cached_property
    def flexibility(self) -> sp.csr_array:
        """The deformations per unit force."""
        return self._blocks([each.flexibility() for each in self.mesh.families], self.units)

    @cached_property
    def stiffness(self) -> sp.csr_array:
        """Its inverse."""
        return self._blocks([each.stiffness for each in self.mesh.families], 1 / self.units)

    def free_strains(self, load: Load) -> Floats:
        """Return the deformations that the members have under this load while s is zero."""
        return -self.units * load.misfit[self.kept]

    def pack(self, forces: Floats) -> Floats:
        """Return s."""
        return forces[self.kept] / self.units

    def unpack(self, vector: Floats) -> Floats:
        """Return the forces that s stands for."""
        forces = np.zeros(len(self.kept))
        forces[self.kept] = vector * self.units
        return forces

    def by_member(self, vectors: Floats) -> tuple[Floats, Floats | None]:
        """Split rows s into axial forces (k, m) and, if any turn, end moments (k, m, 2, 3)."""
        turning, own = self.mesh.turning, self.members >= 0
        natural = np.zeros((len(vectors), len(self.network.edges), 6 if turning else 1))
        natural[:, self.members[own], self.kinds[own]] = (vectors * self.units)[:, own]
        return natural[..., 0], natural[..., [[1, 2, 4], [1, 3, 5]]] if turning else None

    def form(self, quantity: Any) -> Form:
        """Describe a quantity."""
        if isinstance(quantity, quantities.MemberForce):
            return self._member_form(quantity)
        if not isinstance(
            quantity, quantities.Reaction | quantities.ReactionMoment | quantities.Movement
        ):
            raise InputError(
                "A quantity is a MemberForce, Reaction, ReactionMoment, Displacement or Rotation, "
                f"not {type(quantity).__name__}."
            )
        turning = isinstance(quantity, quantities.Rotation | quantities.ReactionMoment)
        nodes = [self._one(quantity.node, "node")]
        if (other := getattr(quantity, "relative_to", None)) is not None:
            nodes.append(self._one(other, "node"))
        given = getattr(quantity, "axis" if turning else "direction")
        if given is None:
            given = "z" if other is None else -np.diff(self.network.nodes[nodes], axis=0)[0]
        direction = as_axis(given)
        points = np.zeros((self.mesh.point_count, 6))
        part = points[:, 3:] if turning else points[:, :3]
        np.add.at(part, nodes, np.outer([1, -1][: len(nodes)], direction))
        sense = "-" * bool(direction[np.abs(direction).argmax()] < 0)
        label = (
            f"{type(quantity).__name__} {sense}{name_direction(direction)} at "
            + " relative to ".join(map(self.network.name_nodes, nodes))
        )
        if isinstance(quantity, quantities.Movement):
            return Form(label, np.zeros(len(self.members)), points)
        held = self.freedoms.supports + self.mesh.structure._sprung * [[[1]], [[0]]]
        if np.linalg.norm(projectors(held)[nodes[0], int(turning)] @ direction) < 1 - 1e-9:
            raise InputError(f"{label}: no support holds the node in that direction.", nodes=nodes)
        # Springs to the ground are part of the reaction. Only they resist a shift of the whole.
        shifted = self.everywhere.T @ np.outer(~self.mesh.layout.scalar, points[nodes[0]]).ravel()
        inner = turning | (self.members >= 0) | (np.abs(shifted) < 1e-12)
        return Form(label, inner * (self.everywhere.T @ points.ravel()), points)

    def load_term(self, quantity: Any, form: Form, load: Load) -> float:
        """Return the part of a force that comes from the load while s is zero."""
        if not isinstance(quantity, quantities.MemberForce):
            return -float(np.vdot(form.points, load.forces))
        member = self._one(quantity.member, "member")
        unstrained = State.drawn(self.system, load)
        if (
            curves := results_of(unstrained, 0 * load.misfit).more.get("curves")
        ) is None or member not in curves.members:
            return 0.0
        values = curves.evaluate(curves.forces, np.array([member]), np.array([quantity.at]))
        return float(values[0, 0, BeamForces._fields.index(quantity.component)])

    def _member_form(self, quantity: quantities.MemberForce) -> Form:
        member, at = self._one(quantity.member, "member"), as_number(quantity.at, "at")
        component, name = quantity.component, self.network.name_members(member)
        if component not in BeamForces._fields:
            raise InputError(
                f"There is no {component!r}. {suggest(str(component), BeamForces._fields)}"
            )
        if not 0 <= at <= 1:
            raise InputError("at must be a share of the member's length, from 0 to 1.")
        forces = (self.members == member).astype(float)
        label = f"{component} in {name}"
        if self.mesh.structure._bending[member]:
            slope = np.array([-1, 1]) / self.network.lengths[member]
            weights = np.zeros((6, 6))
            weights[0, 0] = weights[3, 1] = 1
            weights[1, 4:] = weights[2, 2:4] = slope
            weights[5, 4:] = weights[4, 2:4] = 1 - at, at
            row = weights[BeamForces._fields.index(component)]
            forces *= row[self.kinds]
            label += f" at {at:g}"
        elif component != "axial":
            raise InputError(f"Only beams have {component}, and {name} is none.", members=[member])
        return Form(label, forces * self.units, np.zeros((self.mesh.point_count, 6)))

    def _one(self, selection: Any, noun: str) -> int:
        rows = getattr(self.network, f"select_{noun}s")(selection)
        if len(rows) != 1:
            raise InputError(f"A quantity belongs to one {noun}, but {selection!r} is {len(rows)}.")
        return int(rows[0])

    def _blocks(self, matrices: list[Floats], units: Floats) -> sp.csr_array:
        parts = [
            sp.bsr_array((each, np.arange(len(each)), np.arange(len(each) + 1)))
            for each in matrices
        ]
        whole = sp.block_diag(parts, format="csr")[self.kept][:, self.kept]
        return sp.csr_array(sp.diags_array(units) @ whole @ sp.diags_array(units))


def _gradient(family: Family) -> sp.csr_array:
    """Return the derivatives of a family's rows by the movements of all the points."""
    gradient = family.drawn.gradient
    columns = (6 * family.points[:, :, None] + np.arange(family.width)).reshape(len(gradient), -1)
    columns = np.repeat(columns, gradient.shape[1], axis=0)
    return sp.csr_array(
        (gradient.ravel(), columns.ravel(), columns.shape[1] * np.arange(family.size + 1)),
        shape=(family.size, 6 * family.point_count),
    )


def as_axis(direction: Any) -> Floats:
    """Read ``"x"``, ``"-z"`` or a vector as a unit vector."""
    if not isinstance(direction, str):
        return as_direction(direction, "The direction")
    if direction.removeprefix("-") not in ("x", "y", "z"):
        raise InputError(f"A direction is 'x', 'y', 'z', '-z' or a vector, not {direction!r}.")
    return np.eye(3)["xyz".index(direction[-1])] * (-1.0 if direction[0] == "-" else 1.0) + 0.0
