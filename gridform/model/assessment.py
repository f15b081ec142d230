"""Results drawn from responses: envelopes, checks, buckling modes and load paths."""

from dataclasses import dataclass

import numpy as np

from gridform.errors import InputError, suggest
from gridform.model.arrays import Floats, Indices, Mask
from gridform.model.response import FrozenArrays, Response
from gridform.model.structure import Structure


@dataclass(frozen=True, eq=False, repr=False)
class Extremes(FrozenArrays):
    """The least and greatest of a quantity, and for each the index of the case that gives it."""

    least: Floats
    greatest: Floats
    least_case: Indices
    greatest_case: Indices


@dataclass(frozen=True, eq=False, repr=False)
class Envelope(FrozenArrays):
    """The extremes of several responses of one structure.

    Attributes:
        structure: What was analysed.
        cases: The names of the responses, which the indices in ``Extremes`` refer to.
        forces: Axial force, anywhere along each member, (m,).
        displacements, reactions, reaction_moments: By node and axis, (n, 3).
        beam_forces: The six ``BeamForces``, anywhere along each member, (m, 6).
        slack: Whether each member is slack in any case.
    """

    structure: Structure
    cases: tuple[str, ...]
    forces: Extremes
    displacements: Extremes
    reactions: Extremes
    reaction_moments: Extremes
    beam_forces: Extremes
    slack: Mask


@dataclass(frozen=True, eq=False)
class Check(FrozenArrays):
    """One check of one response.

    Attributes:
        name: ``"stress"``, ``"euler"``, ``"slack"``, ``"deflection"``, ``"stability"`` or
            ``"buckling"``.
        passed: The verdict; None if the model lacks the data for the check.
        utilisation: The worst demand over capacity, at most 1 to pass; None if there is no ratio.
        message: The finding as a sentence, in the user's ids.
        applies_to: ``"member"``, ``"node"`` or ``"structure"``.
        values: The utilisation of each member or node, NaN where it is not checked.
        failed: The members or nodes that fail, worst first.
    """

    name: str
    passed: bool | None
    utilisation: float | None
    message: str
    applies_to: str
    values: Floats
    failed: Indices


@dataclass(frozen=True, eq=False, repr=False)
class Buckling(FrozenArrays):
    """The lowest factors on a load at which a structure buckles, by linearised theory.

    Attributes:
        structure: What was analysed.
        factors: Ascending, (k,); empty if the load cannot buckle the structure.
        modes: Movement of the nodes, (k, n, 3), scaled so that the largest anywhere is 1.
        beam_modes: Movement at equally spaced points along each beam, ends included, in the order
            of the members, (k, beams, points, 3). A beam can buckle between nodes that stay put.
    """

    structure: Structure
    factors: Floats
    modes: Floats
    beam_modes: Floats

    @property
    def factor(self) -> float:
        """The lowest factor; infinity if there is none."""
        return float(self.factors.min(initial=np.inf))

    @property
    def mode(self) -> Floats | None:
        """The mode of the lowest factor, (n, 3)."""
        return self.modes[0] if len(self.modes) else None

    def __repr__(self) -> str:
        return f"Buckling({self.structure!r}, factor={self.factor:.6g})"


@dataclass(frozen=True, eq=False)
class Checks:
    """All checks of one response; ``checks["stress"]`` picks one.

    Attributes:
        case: The response's case.
        items: The checks.
        buckling: The lowest buckling factor and its mode, if they were sought.
    """

    case: str
    items: tuple[Check, ...]
    buckling: Buckling | None = None

    @property
    def passed(self) -> bool:
        """Whether no check failed. One that lacked its data does not count."""
        return all(item.passed is not False for item in self.items)

    def __getitem__(self, name: str) -> Check:
        known = {item.name: item for item in self.items}
        if name not in known:
            raise InputError(f"There is no check {name!r}. {suggest(str(name), known)}")
        return known[name]

    def __str__(self) -> str:
        words = {True: "passed", False: "FAILED", None: "not checked"}
        return "\n".join(f"{c.name}: {words[c.passed]}. {c.message}" for c in self.items)


@dataclass(frozen=True, eq=False, repr=False)
class EquilibriumPath(FrozenArrays):
    """States of equilibrium under a growing and falling multiple of one load.

    Attributes:
        structure: What was analysed.
        factors: The load factor of each state, (k,).
        displacements: (k, n, 3).
        forces: Axial forces, (k, m).
        stable: Whether each state's tangent stiffness is positive definite.
        limit_points: The states at which the load factor turns, as indices.
        complete: Whether the path reached the factor or displacement asked for.
        final: The last state in full.
    """

    structure: Structure
    factors: Floats
    displacements: Floats
    forces: Floats
    stable: Mask
    limit_points: Indices
    complete: bool
    final: Response

    @property
    def limit_factor(self) -> float | None:
        """The load factor at the first limit point, where the structure snaps through."""
        return float(self.factors[self.limit_points[0]]) if len(self.limit_points) else None

    def __repr__(self) -> str:
        return f"EquilibriumPath({len(self.factors)} states, limit_factor={self.limit_factor})"
