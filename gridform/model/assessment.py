"""Results drawn from responses: envelopes, checks, buckling modes and load paths."""

from dataclasses import dataclass, field

import numpy as np

from gridform.errors import InputError, suggest
from gridform.model.arrays import Floats, Indices, Mask, row_norms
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
        name: Such as ``"stress"``, ``"compression"``, ``"deflection"`` or ``"buckling"``.
        passed: The verdict; None if something was not examined, which the message names.
        utilisation: The worst demand over capacity, at most 1 to pass; None if there is no ratio.
        message: The finding as a sentence, in the user's ids.
        applies_to: ``"member"``, ``"node"``, ``"face"`` or ``"structure"``.
        values: The utilisation of each member, node or face, NaN where it is not checked.
        failed: Those that fail, worst first.
        unexamined: The members that it could not examine.
    """

    name: str
    passed: bool | None
    utilisation: float | None
    message: str
    applies_to: str
    values: Floats
    failed: Indices
    unexamined: Indices = field(default_factory=lambda: np.zeros(0, dtype=np.intp))

    def __str__(self) -> str:
        words = {True: "passed", False: "FAILED", None: "not checked"}
        return f"{self.name}: {words[self.passed]}. {self.message}"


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


@dataclass(frozen=True, eq=False, repr=False)
class Reserve(FrozenArrays):
    """How far the loads can be raised, with prestress and permanent loads held.

    Attributes:
        structure: What was analysed.
        factor: The factor on the loads at the ``event``.
        event: ``"snaps"`` at a limit point; ``"buckles"`` at a bifurcation; ``"bends away"`` if it
            passes its critical load with no jump; ``"unstable"``, at 0, if it stands under no part
            of the loads; ``"none"``, at infinity; or ``"stopped"`` if the search ended with the
            structure still standing. ``check`` also ends at a ``"rod"`` with its Euler load.
        mode: How the nodes give way, (n, 3), scaled so that the largest movement anywhere is 1.
        beam_mode: The same at equally spaced points along each beam, (beams, points, 3).
        rod_factor, rod: The factor at which the first rod has its Euler load, and that member, if
            one has on the way. The analysis takes rods as straight.
        bending_factor: The factor at which it begins to bend away, if it does on the way.
        imperfection: The size of the imperfections that were tried.
        notes: What was not examined, as sentences.
    """

    structure: Structure
    factor: float
    event: str
    mode: Floats | None = None
    beam_mode: Floats | None = None
    rod_factor: float = np.inf
    rod: int | None = None
    bending_factor: float = np.inf
    imperfection: float = 0.0
    notes: tuple[str, ...] = ()

    @property
    def least(self) -> float:
        """The least of the three factors, which is what ``buckling_factor`` is held against."""
        return min(self.factor, self.rod_factor, self.bending_factor)

    def _words(self, load: str = "the load") -> str:
        """Say what happens, when and where."""
        network, when = self.structure.network, f"at {self.factor:.4g} times {load}"
        rod = "" if self.rod is None else network.name_members(self.rod)
        words = {
            "none": f"no factor on {load} makes it snap or buckle",
            "unstable": f"it is unstable under any part of {load}",
            "stopped": f"it still stands {when}",
            "rod": f"{rod} buckles between its nodes {when}",
        }.get(self.event, f"it {self.event} {when}")
        if self.mode is not None and self.beam_mode is not None:
            moved, inner = row_norms(self.mode), row_norms(self.beam_mode).max(axis=1, initial=0.0)
            place = network.name_nodes(moved.argmax())
            if inner.max(initial=0.0) > 1.000001 * moved.max():
                place = network.name_members(np.flatnonzero(self.structure.beams)[inner.argmax()])
            words += f", most at {place}"
        if self.imperfection:
            words += f", with an imperfection of {self.imperfection:.4g}"
        if self.bending_factor < self.factor:
            words += f". It begins to bend away at {self.bending_factor:.4g}"
        if self.rod_factor < self.factor:
            words += f". The Euler load of {rod} is reached at {self.rod_factor:.4g}"
        return words

    def __str__(self) -> str:
        words = self._words()
        return " ".join([f"{words[0].upper()}{words[1:]}.", *self.notes])

    def __repr__(self) -> str:
        return f"Reserve({self.structure!r}, factor={self.factor:.6g}, event={self.event!r})"


@dataclass(frozen=True, eq=False)
class Checks:
    """All checks of one response; ``checks["stress"]`` picks one.

    Attributes:
        case: The response's case.
        items: The checks.
        buckling: The reserve as a buckling factor and mode or, if the search stopped short of it,
            the linearised forecast from there.
        reserve: How far the load was raised and what happened, if that was sought.
        limit_state: ``"ultimate"`` or ``"service"``, or ``""`` if the checks of both were made.
    """

    case: str
    items: tuple[Check, ...]
    buckling: Buckling | None = None
    reserve: Reserve | None = None
    limit_state: str = ""

    @property
    def verdict(self) -> str:
        """``"failed"`` if a check failed, or else ``"incomplete"`` if there are ``gaps``, or else
        ``"passed"``."""
        return "failed" if not self.passed else "incomplete" if self.gaps else "passed"

    @property
    def gaps(self) -> tuple[str, ...]:
        """What was not examined, as sentences."""
        gaps = [f"{each.name}: {each.message}" for each in self.items if each.passed is None]
        names = {each.name for each in self.items}
        if "euler" in names and "compression" not in names:
            gaps.append("An earlier release made these checks, and examined less. Check again.")
        return tuple(gaps) if names else ("No check was made.",)

    @property
    def passed(self) -> bool:
        """Whether no check failed. One that was not made does not count: see ``verdict``."""
        return all(item.passed is not False for item in self.items)

    def __getitem__(self, name: str) -> Check:
        known = {item.name: item for item in self.items}
        if name not in known:
            raise InputError(f"There is no check {name!r}. {suggest(str(name), known)}")
        return known[name]

    def __str__(self) -> str:
        open_ones = ", ".join(c.name for c in self.items if c.passed is None)
        lead = f"Verdict: {self.verdict}." + f" Not examined in full: {open_ones}." * bool(
            open_ones
        )
        return "\n".join([lead, *map(str, self.items)])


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
