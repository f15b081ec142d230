"""What a structure does under one load."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gridform.errors import InputError
from gridform.model.actions import Actions
from gridform.model.arrays import Floats, Indices, Mask, as_floats, frozen
from gridform.model.labels import Selection
from gridform.model.structure import Structure


class FrozenArrays:
    """Makes the array fields of a result read-only."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                frozen(value)


class BeamForces(NamedTuple):
    """Forces inside members, in their local axes: N, Qy, Qz, T, My and Mz.

    Tension is positive. ``moment_y`` is positive when it stretches the −z side (sagging), and
    ``moment_z`` the −y side. Along local x, ``shear_z`` = d(moment_y)/dx and ``shear_y`` =
    d(moment_z)/dx. ``torsion`` is positive when the twist about local x grows along the member.
    """

    axial: Floats
    shear_y: Floats
    shear_z: Floats
    torsion: Floats
    moment_y: Floats
    moment_z: Floats


@dataclass(frozen=True, eq=False, repr=False)
class BeamCurves(FrozenArrays):
    """Forces and displacements along all beams, as piecewise polynomials.

    Attributes:
        members: The beam of each piece, ascending; the pieces of one beam are in order.
        spans: Where each piece starts and ends, as shares of its beam's length, (k, 2).
        forces: Coefficients, lowest power first, of the six ``BeamForces`` in a variable that
            runs from 0 to 1 over the piece, (k, 6, 6).
        displacements: The same for the global displacement, (k, 3, 6).
    """

    members: Indices
    spans: Floats
    forces: Floats
    displacements: Floats

    def evaluate(self, coefficients: Floats, members: Indices, at: Floats) -> Floats:
        """Return values (members, points, components); at a jump, those just after it."""
        # Complex numbers sort by member and then by place, with no rounding.
        starts = self.members + 1j * self.spans[:, 0]
        pieces = np.searchsorted(starts, members[:, None] + 1j * at, side="right") - 1
        start, end = np.moveaxis(self.spans[pieces], -1, 0)
        powers = ((at - start) / (end - start))[..., None] ** np.arange(coefficients.shape[-1])
        return np.einsum("mpck,mpk->mpc", coefficients[pieces], powers)


@dataclass(frozen=True, eq=False, repr=False)
class Response(FrozenArrays):
    """A structure in equilibrium under one load.

    Attributes:
        structure: What was analysed.
        displacements: Movement of each node from the drawn shape, (n, 3).
        forces: Axial force of each member, tension positive; for a beam, the mean along it.
        reactions: The forces of the supports on the structure, (n, 3).
        slack: Whether each member is a cable that has gone slack.
        residual: The largest nodal imbalance over the largest member force or load.
        loads: The forces applied, (n, 3), with loads along members shared between their ends.
        moments: The moments applied to the nodes, (n, 3).
        rotations: Rotation vector of each node, (n, 3); zero where no beam is joined to it.
        reaction_moments: The moments of the supports on the structure, (n, 3).
        loose: Whether slack cables leave each node free to move, so that its place is one of many.
        curves: What ``beam_forces`` and ``beam_displacements`` read; None without beams.
        case: The name of the load case or combination, if it has one.
        method: ``"linear"``, ``"nonlinear"`` or ``"force method"``.
        stable: Whether the tangent stiffness is positive definite; None if it was not tested.
        notes: What the reader should know about this result, as sentences.
        limit_state: That of the combination: ``"ultimate"``, ``"service"`` or ``""`` for both.
        actions: The whole load as it acts on the structure, for ``check``.
        spring_forces: For each node or pair of the structure's springs, in order, the forces along
            its axes and the moments about them, (k, 6). Tension is positive. Those of springs to
            the ground are in the reactions too.
        stresses: With membranes, the force per present width in each face, along the warp, across
            it and in shear, (faces, 3). It is NaN where there is no cloth.
        wrinkled: With membranes, 1 for each face that is wrinkled, 2 if it is slack, and else 0.
        air_changes: How much the pressure of each ``SealedAir`` has risen.
    """

    structure: Structure
    displacements: Floats
    forces: Floats
    reactions: Floats
    slack: Mask
    residual: float
    loads: Floats
    moments: Floats
    rotations: Floats
    reaction_moments: Floats
    loose: Mask
    curves: BeamCurves | None = None
    case: str = ""
    method: str = "linear"
    stable: bool | None = None
    notes: tuple[str, ...] = ()
    limit_state: str = ""
    actions: Actions | None = None
    spring_forces: Floats | None = None
    stresses: Floats | None = None
    wrinkled: Indices | None = None
    air_changes: Floats | None = None

    @property
    def nodes(self) -> Floats:
        """The displaced positions, (n, 3)."""
        return self.structure.network.nodes + self.displacements

    def beam_forces(self, members: Selection, at: ArrayLike = (0.0, 0.5, 1.0)) -> BeamForces:
        """Return the forces inside members, ``at`` shares of the length from their first node.

        Each array has shape (members, points), less an axis for a single index or a single
        share. Rods and cables have only their axial force.
        """
        rows, shares, shape = self._places(members, at)
        values = np.zeros((len(rows), len(shares), 6))
        values[..., 0] = self.forces[rows, None]
        if self.curves is not None:
            bent = self.structure._bending[rows]
            values[bent] = self.curves.evaluate(self.curves.forces, rows[bent], shares)
        return BeamForces(*np.moveaxis(values.reshape(*shape, 6), -1, 0))

    def beam_displacements(self, members: Selection, at: ArrayLike = (0.0, 0.5, 1.0)) -> Floats:
        """Return global displacements along members, shaped as in ``beam_forces`` by 3."""
        rows, shares, shape = self._places(members, at)
        ends = self.displacements[self.structure.network.edges[rows]]
        values = ends[:, :1] + shares[:, None] * (ends[:, 1:] - ends[:, :1])
        if self.curves is not None:
            bent = self.structure.beams[rows]
            values[bent] = self.curves.evaluate(self.curves.displacements, rows[bent], shares)
        return values.reshape(*shape, 3)

    def _places(self, members: Selection, at: ArrayLike) -> tuple[Indices, Floats, tuple[int, ...]]:
        rows = self.structure.network.select_members(members)
        shares = as_floats(at, "at")
        if not ((shares >= 0) & (shares <= 1)).all():
            raise InputError("at must be shares of the member's length, from 0 to 1.")
        lead = () if isinstance(members, int | np.integer) else (len(rows),)
        return rows, shares.ravel(), lead + shares.shape

    def __repr__(self) -> str:
        case = f"case={self.case!r}, " if self.case else ""
        warning = ", UNSTABLE" if self.stable is False else ""
        return (
            f"Response({self.structure!r}, {case}method={self.method!r}, "
            f"residual={self.residual:.1e}{warning})"
        )
