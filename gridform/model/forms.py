"""The result of form-finding for many designs on one net."""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass

import numpy as np

from gridform.errors import GridformError, InputError
from gridform.model.arrays import Floats, Mask, frozen
from gridform.model.equilibrium import Equilibrium
from gridform.model.network import Network


@dataclass(frozen=True, eq=False, repr=False)
class Forms:
    """The forms of B designs on one net. Those that failed have NaN for nodes and forces.

    Attributes:
        network: The net as it was given.
        q: The force densities that were given, (B, m).
        nodes: The found positions, (B, n, 3).
        forces: The members' axial forces, (B, m).
        solved: Marks the designs that were solved and passed the equilibrium check, (B,).
        errors: For the index of each other design, the error that ``find_form`` gives.
    """

    network: Network
    q: Floats
    nodes: Floats
    forces: Floats
    solved: Mask
    errors: Mapping[int, GridformError]
    _whole: Callable[[int], Equilibrium]

    def __post_init__(self) -> None:
        for array in (self.q, self.nodes, self.forces, self.solved):
            frozen(array)

    def form(self, design: int) -> Equilibrium:
        """Return one design in full, with its reactions, or raise the error that it failed with."""
        count = len(self)
        whole = isinstance(design, int | np.integer) and not isinstance(design, bool)
        if not (whole and -count <= design < count):
            raise InputError(
                f"There is no design {design!r}: there are {count}, and indices start at 0."
            )
        if (index := int(design) % count) in self.errors:
            raise copy(self.errors[index])
        return self._whole(index)

    def __len__(self) -> int:
        return len(self.solved)

    def __repr__(self) -> str:
        return f"Forms({self.network!r}, {self.solved.sum()} of {len(self)} designs solved)"
