"""The shape that a structure takes once it is prestressed."""

from dataclasses import dataclass

from gridform.model.actions import Actions
from gridform.model.arrays import Floats, Indices, frozen


@dataclass(frozen=True, eq=False, repr=False)
class ErectedShape:
    """What ``find_prestress`` found. Analysis starts from here, and deflections count from here.

    Attributes:
        moves: The displacement and the rotation vector of each node, (n, 6).
        beam_moves: The same at equally spaced points along each beam, (beams, points, 6).
        loads: What acts in this shape.
        members, forces: The members that were stressed, and their forces.
    """

    moves: Floats
    beam_moves: Floats
    loads: Actions
    members: Indices
    forces: Floats

    def __post_init__(self) -> None:
        for value in (self.moves, self.beam_moves, self.members, self.forces):
            frozen(value)
