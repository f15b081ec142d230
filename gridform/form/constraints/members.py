"""Conditions on members. Their multipliers are changes of q, so they add no artificial forces."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from gridform.errors import InputError
from gridform.form.constraints.base import (
    Constraint,
    Equations,
    Frame,
    Reading,
    Response,
    Slopes,
    chosen_members,
    member_values,
)
from gridform.geometry.differences import coordinates_of, scatter_blocks
from gridform.model.arguments import (
    NumberEach,
)
from gridform.model.arrays import Floats, Indices, row_norms, sum_at, unit_rows
from gridform.model.labels import Selection


class MemberEquations(Equations):
    """Equations T (a L + b N + c) = 0 in the lengths L and forces N = q L of some members.

    T is the identity or, to make the lengths equal, the difference of each from the next. The
    changes of q are Tᵀ λ, so members made equal keep their mean q.
    """

    applies_to = "member"
    single_valued = True

    def __init__(
        self,
        frame: Frame,
        members: Indices,
        *,
        per_length: float = 0.0,
        per_force: Floats | float = 0.0,
        constant: Floats | float = 0.0,
        equal: bool = False,
    ) -> None:
        count = len(members)
        if equal and count < 2:
            raise InputError("it needs at least two members.")
        self.members, self._ends = members, frame.network.edges[members]
        super().__init__(frame, members[: count - equal], self._ends[: count - equal])
        self._terms, self._equal = (per_length, per_force, constant), equal
        self._combine = sp.eye_array(count - equal, count, format="csr")
        if equal:
            self._combine -= sp.eye_array(count - 1, count, k=1, format="csr")
        shape = (count, len(frame.q))
        self._pick = sp.csr_array((np.ones(count), (np.arange(count), members)), shape=shape)
        self.q_spread = sp.csr_array((self._combine @ self._pick).T)

    def read(self, positions: Floats, q: Floats, multipliers: Floats) -> Reading:
        per_length, per_force, constant = self._terms
        lengths = row_norms(self._spans(positions))
        values = self._combine @ ((per_length + per_force * q[self.members]) * lengths + constant)
        return Reading(values, np.abs(values) / (lengths.mean() or self.frame.size), None)

    def slopes(self, positions: Floats, q: Floats, multipliers: Floats) -> Slopes:
        per_length, per_force, _ = self._terms
        spans = self._spans(positions)
        along = unit_rows(spans) * (per_length + per_force * q[self.members])[:, None]
        by_position = scatter_blocks(
            np.hstack([-along, along])[:, None],
            np.arange(len(spans))[:, None],
            coordinates_of(self._ends),
            (len(spans), positions.size),
        )
        by_q = sp.diags_array(per_force * row_norms(spans)) @ self._pick
        return Slopes(self._combine @ by_position, by_q=self._combine @ by_q)

    def better_q(self, positions: Floats, q: Floats, response: Response) -> Floats:
        """Scale each member's q by how far its length or force is off."""
        per_length, per_force, constant = self._terms
        own, lengths = q[self.members], row_norms(self._spans(positions))
        if self._equal:
            better = own * lengths * own.sum() / (own @ lengths)
        elif per_length:
            better = own * np.clip(lengths / (per_force * own * lengths + constant), 0.5, 2.0)
        else:
            better = -constant / (per_force * lengths)
        return np.where(np.isfinite(better), better, own)

    def targets(self) -> tuple[Floats | None, Floats | None]:
        """Return the lengths, or else the forces, that are asked for; neither if only equality."""
        per_length, per_force, constant = self._terms
        if self._equal:
            return None, None
        return (
            (np.asarray(constant), None)
            if per_length
            else (None, np.asarray(-constant / per_force))
        )

    def _spans(self, positions: Floats) -> Floats:
        return positions[self._ends[:, 1]] - positions[self._ends[:, 0]]


def _compliance(frame: Frame, chosen: Indices) -> float:
    """A length per force, to write conditions on forces as lengths like all others."""
    return 1 / float(np.abs(frame.q[chosen]).mean() or np.abs(frame.q).mean() or 1.0)


class _MeanForceEquations(MemberEquations):
    """Each member carries the mean of the members' forces in the plain form."""

    def __init__(self, frame: Frame, members: Indices) -> None:
        first, second = frame.network.edges[members].T
        force = np.mean(frame.q[members] * row_norms(frame.plain[second] - frame.plain[first]))
        self._scale = _compliance(frame, members)
        constant = np.full(len(members), -self._scale * force)
        super().__init__(frame, members, per_force=self._scale, constant=constant)

    def through_binding(
        self, multipliers: Floats, by_value: Floats, by_q: Floats
    ) -> tuple[Floats | float, Floats | float]:
        frame, by_force = self.frame, -self._scale * by_value.mean()
        spans = self._spans(frame.plain)
        pulls = by_force * frame.q[self.members, None] * unit_rows(spans)
        by_plain = sum_at(self._ends.T.ravel(), np.vstack([-pulls, pulls]), len(frame.plain))
        return self._pick.T @ (by_force * row_norms(spans)), by_plain


@dataclass(frozen=True, eq=False)
class Length(Constraint):
    """Give members a length.

    Args:
        length: One number, or one for each member.
        members: The members; by default all that can move.
    """

    length: NumberEach
    members: Selection | None = None

    def _bind(self, frame: Frame) -> Equations:
        chosen = chosen_members(frame, self.members)
        length = member_values(frame, self.length, chosen, "length", positive=True)
        return MemberEquations(frame, chosen, per_length=-1.0, constant=length)


@dataclass(frozen=True, eq=False)
class Force(Constraint):
    """Give members an axial force.

    Args:
        force: One number, or one for each member. Tension is positive.
        members: The members; by default all that can move.
    """

    force: NumberEach
    members: Selection | None = None

    def _bind(self, frame: Frame) -> Equations:
        chosen = chosen_members(frame, self.members)
        force = member_values(frame, self.force, chosen, "force", positive=False)
        scale = _compliance(frame, chosen)
        return MemberEquations(frame, chosen, per_force=scale, constant=-scale * force)


@dataclass(frozen=True, eq=False)
class RestLength(Constraint):
    """Give elastic members an unstressed length L0, so that L = L0 (1 + N / EA).

    Args:
        rest_length: The unstressed length.
        EA: The axial stiffness.
        members: The members; by default all that can move.
    """

    rest_length: NumberEach
    EA: NumberEach
    members: Selection | None = None

    def _bind(self, frame: Frame) -> Equations:
        chosen = chosen_members(frame, self.members)
        rest = member_values(frame, self.rest_length, chosen, "rest_length", positive=True)
        stretch = rest / member_values(frame, self.EA, chosen, "EA", positive=True)
        return MemberEquations(frame, chosen, per_length=-1.0, per_force=stretch, constant=rest)


@dataclass(frozen=True, eq=False)
class EqualLength(Constraint):
    """Make members equally long. They keep their mean force density.

    Args:
        members: The members; by default all that can move.
    """

    members: Selection | None = None

    def _bind(self, frame: Frame) -> Equations:
        return MemberEquations(
            frame, chosen_members(frame, self.members), per_length=-1.0, equal=True
        )


@dataclass(frozen=True, eq=False)
class EqualForce(Constraint):
    """Make members carry the same force: the mean of what they carry without conditions.

    Args:
        members: The members; by default all that can move.
    """

    members: Selection | None = None

    def _bind(self, frame: Frame) -> Equations:
        return _MeanForceEquations(frame, chosen_members(frame, self.members))
