"""The equilibrium matrix of a structure, and quantities as linear forms on its forces."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from gridform.analysis.elements.curves import beam_curves
from gridform.analysis.elements.loading import Load
from gridform.analysis.elements.state import Forces
from gridform.analysis.elements.system import System
from gridform.analysis.solvers.failures import mechanism, name_direction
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
    """A s = p. The forces s are the bars' and then the beams' natural forces that are carried.

    Moments are divided by ``length``, so the entries of ``matrix`` are of order one. ``members``
    and ``kinds`` give each force's member and its place among the natural forces.
    """

    def __init__(self, system: System) -> None:
        self.system, self.mesh = system, system.mesh
        mesh, self.freedoms = system.mesh, system.freedoms
        self.network, self.length = mesh.network, mesh.length
        self.basis, self.dof_nodes = system.freedoms.basis, system.freedoms.points
        self._carried = mesh.carried > 0
        if (plane := system.freedoms.plane) is not None:
            self._carried[:, 1] = False
            self._carried[:, 2:] &= np.repeat(np.abs(mesh.axes[:, 1:] @ plane) > 1e-6, 2, axis=1)
        elements, kinds = np.nonzero(self._carried)
        self.members = np.concatenate([mesh.bars, mesh.owners[elements]])
        self.kinds = np.append(np.zeros(len(mesh.bars), dtype=np.intp), kinds)
        self.units = np.where(self.kinds, self.length, 1.0)
        bars = np.pad(system.drawn_directions[:, None] * [[-1], [1]], ((0, 0), (0, 0), (0, 3)))
        entries = np.concatenate(
            [bars.reshape(-1, 12), system.drawn_bending.gradient[self._carried]]
        )
        rows = 6 * self.network.edges[self.members][:, :, None] + np.arange(6)
        self.everywhere = sp.csc_array(
            ((entries * self.units[:, None]).ravel(), rows.ravel(), 12 * np.arange(len(rows) + 1)),
            shape=(6 * mesh.node_count, len(rows)),
        )
        self.everywhere.eliminate_zeros()
        per_length = np.tile(np.repeat([1.0, 1 / self.length], 3), mesh.node_count)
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
        return self._blocks(1 / self.mesh.bar_stiffness, self.mesh.flexibility, self.units)

    @cached_property
    def stiffness(self) -> sp.csr_array:
        """Its inverse."""
        return self._blocks(self.mesh.bar_stiffness, self.mesh.beam_stiffness, 1 / self.units)

    def free_strains(self, load: Load) -> Floats:
        """Return the deformations that the members have under this load while s is zero."""
        return -self.units * np.append(load.bar_misfit, load.beam_misfit[self._carried])

    def pack(self, forces: Forces) -> Floats:
        """Return s."""
        return np.append(forces.bars, forces.beams[self._carried]) / self.units

    def unpack(self, vector: Floats) -> Forces:
        """Return the forces that s stands for."""
        count, beams = len(self.mesh.bars), np.zeros(self._carried.shape)
        beams[self._carried] = (vector * self.units)[count:]
        return Forces(vector[:count], beams)

    def by_member(self, vectors: Floats) -> tuple[Floats, Floats | None]:
        """Split rows s into axial forces (k, m) and, with beams, end moments (k, m, 2, 3)."""
        mesh = self.mesh
        natural = np.zeros((len(vectors), len(self.network.edges), 6 if len(mesh.beams) else 1))
        natural[:, self.members, self.kinds] = vectors * self.units
        return natural[..., 0], natural[..., [[1, 2, 4], [1, 3, 5]]] if len(mesh.beams) else None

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
        points = np.zeros((self.mesh.node_count, 6))
        part = points[:, 3:] if turning else points[:, :3]
        np.add.at(part, nodes, np.outer([1, -1][: len(nodes)], direction))
        sense = "-" * bool(direction[np.abs(direction).argmax()] < 0)
        label = (
            f"{type(quantity).__name__} {sense}{name_direction(direction)} at "
            + " relative to ".join(map(self.network.name_nodes, nodes))
        )
        if isinstance(quantity, quantities.Movement):
            return Form(label, np.zeros(len(self.members)), points)
        if np.linalg.norm(self.freedoms.supports[nodes[0], int(turning)] @ direction) < 1 - 1e-9:
            raise InputError(f"{label}: no support holds the node in that direction.", nodes=nodes)
        return Form(label, self.everywhere.T @ points.ravel(), points)

    def load_term(self, quantity: Any, form: Form, load: Load) -> float:
        """Return the part of a force that comes from the load while s is zero."""
        if not isinstance(quantity, quantities.MemberForce):
            return -float(np.vdot(form.points, load.forces))
        member = self._one(quantity.member, "member")
        if not self.mesh.structure.beams[member]:
            return 0.0
        curves = beam_curves(self.mesh, load.spans, 0 * load.settlement, 0 * load.beam_misfit)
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
        if self.mesh.structure.beams[member]:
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
        return Form(label, forces * self.units, np.zeros((self.mesh.node_count, 6)))

    def _one(self, selection: Any, noun: str) -> int:
        rows = getattr(self.network, f"select_{noun}s")(selection)
        if len(rows) != 1:
            raise InputError(f"A quantity belongs to one {noun}, but {selection!r} is {len(rows)}.")
        return int(rows[0])

    def _blocks(self, bars: Floats, beams: Floats, units: Floats) -> sp.csr_array:
        count = len(beams)
        whole = sp.bsr_array(
            (beams, np.arange(count), np.arange(count + 1)), shape=(6 * count,) * 2
        )
        kept = np.flatnonzero(self._carried)
        joined = sp.block_diag([sp.diags_array(bars), sp.csr_array(whole)[kept][:, kept]])
        return sp.csr_array(sp.diags_array(units) @ joined @ sp.diags_array(units))


def as_axis(direction: Any) -> Floats:
    """Read ``"x"``, ``"-z"`` or a vector as a unit vector."""
    if not isinstance(direction, str):
        return as_direction(direction, "The direction")
    if direction.removeprefix("-") not in ("x", "y", "z"):
        raise InputError(f"A direction is 'x', 'y', 'z', '-z' or a vector, not {direction!r}.")
    return np.eye(3)["xyz".index(direction[-1])] * (-1.0 if direction[0] == "-" else 1.0) + 0.0
