"""How a structure can move without strain, and what forces it can hold without load."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from gridform.errors import InputError
from gridform.model.arrays import Floats, frozen
from gridform.model.network import Network
from gridform.model.response import FrozenArrays


@dataclass(frozen=True, eq=False, repr=False)
class Kinematics(FrozenArrays):
    """The mechanisms and states of self-stress of a structure, from its equilibrium matrix.

    ``mechanisms`` and ``self_stresses`` are whole bases. ``modes`` and ``states`` are their
    first rows, which are always at hand: all of them for a small model, a few for a large one.

    Attributes:
        network: What was examined.
        mechanism_count: The number k of independent movements that strain no member.
        rigid_count: How many of those move a connected part as one body. They come first.
        self_stress_count: The number s of independent sets of forces that need no load.
        rank: The rank of the equilibrium matrix, which has rank + k rows and rank + s columns.
        tolerance: The singular value, of a matrix of direction cosines, that counted as zero.
        modes: Node velocities of the first mechanisms, (j, n, 3).
        states: Axial forces of the first states of self-stress, (j, m).
        mode_rotations: With beams, the nodes' rotations in ``modes``, (j, n, 3).
        state_moments: With beams, T, My and Mz at both ends in ``states``, (j, m, 2, 3).
        plane: The normal of the plane that the model was held in, if it was.
        near_mechanism_count: The number of further movements that strain the members very little.
        near_mode: The weakest of those, (n, 3), if there is one.
        stiffened: Whether the prestress gives stiffness to every mechanism, apart from rigid
            motions that it cannot affect. None if there is no prestress.
        stiffened_count: How many independent mechanisms it stiffens.
        stiffnesses: The principal stiffnesses that it gives the mechanisms, as force over
            length, rising, (k,). A negative one is unstable. None for a large model.
        notes: What the reader should know, as sentences.
    """

    network: Network
    mechanism_count: int
    rigid_count: int
    self_stress_count: int
    rank: int
    tolerance: float
    modes: Floats
    states: Floats
    mode_rotations: Floats | None = None
    state_moments: Floats | None = None
    plane: Floats | None = None
    near_mechanism_count: int = 0
    near_mode: Floats | None = None
    stiffened: bool | None = None
    stiffened_count: int | None = None
    stiffnesses: Floats | None = None
    notes: tuple[str, ...] = ()
    _all_modes: Callable[[], Floats] | None = field(default=None, kw_only=True)
    _all_states: Callable[[], Floats] | None = field(default=None, kw_only=True)

    @cached_property
    def mechanisms(self) -> Floats:
        """Node velocities of all mechanisms, (k, n, 3); orthonormal if there are no beams."""
        return _whole(self.modes, self.mechanism_count, self._all_modes, "mechanism", "modes")

    @cached_property
    def self_stresses(self) -> Floats:
        """Axial forces of all states of self-stress, (s, m); orthonormal if there are no beams."""
        return _whole(
            self.states, self.self_stress_count, self._all_states, "self_stress", "states"
        )

    @property
    def internal_count(self) -> int:
        """The number of mechanisms that change the shape."""
        return self.mechanism_count - self.rigid_count

    @property
    def determinate(self) -> bool:
        """Whether equilibrium alone gives one set of forces for every load: k = s = 0."""
        return not self.mechanism_count and not self.self_stress_count

    @property
    def near_singular(self) -> bool:
        """Whether some movement that is not a mechanism is nearly one."""
        return self.near_mechanism_count > 0

    def __getstate__(self) -> dict[str, Any]:
        # Factorisations cannot be copied or sent to another process.
        return {**vars(self), "_all_modes": None, "_all_states": None}

    def __repr__(self) -> str:
        rigid = f" ({self.rigid_count} rigid)" if self.rigid_count else ""
        stiffened = "" if self.stiffened is None else f", stiffened={self.stiffened}"
        return (
            f"Kinematics({self.network!r}, mechanisms={self.mechanism_count}{rigid}, "
            f"self_stresses={self.self_stress_count}{stiffened}"
            f"{', NEARLY SINGULAR' * self.near_singular})"
        )


def _whole(
    first: Floats, count: int, find: Callable[[], Floats] | None, stem: str, sample: str
) -> Floats:
    if len(first) == count:
        return first
    if find is None:
        raise InputError(
            f"The model is too large to list all {count:,} vectors. Read .{stem}_count for their "
            f"number and .{sample} for the first {len(first)}, or run kinematics on a part of the "
            "model or a coarser one."
        )
    return frozen(find())
