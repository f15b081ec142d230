"""What a fit may change: factors on q and on loads, and supports' coordinates."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gridform.errors import InputError
from gridform.form.fit.loads import LoadFactors
from gridform.model.arrays import Floats, Indices, Mask, as_values
from gridform.model.network import Network

# A member that keeps its sign may fade to this share of its start.
_FAINTEST = 1e-7
_STRONGEST = 1e7


class Variables:
    """The variables θ: first those of single members, then of groups, of supports and of loads.

    With ``signed``, a factor may pass through zero where the bounds allow.

    Attributes:
        owner: The variable of each member, or -1 if its q is pinned.
        singles: How many variables belong to one member each.
        factors: How many belong to members or groups.
        coordinates: The coordinate of each support's variable.
        moves, weights: Where those of supports, and those of loads, are in θ.
        idle: Marks the variables whose members all lie between supports.
    """

    def __init__(
        self,
        network: Network,
        q: Floats,
        bounds: tuple[Floats, Floats],
        groups: Any,
        movable: Any,
        reach: Any,
        loads: LoadFactors,
        signed: bool = False,
    ) -> None:
        lower, upper = bounds
        label = _labels(network, groups)
        self.base = q
        varied = (lower < upper) & (q != 0)
        sizes = np.bincount(label[varied], minlength=len(label))
        used = np.flatnonzero(sizes)
        used = used[np.argsort(sizes[used] > 1, kind="stable")]
        number = np.full(len(label), -1)
        number[used] = np.arange(len(used))
        self.owner = np.where(varied, number[label], -1)
        self.singles, self.factors = int((sizes == 1).sum()), len(used)
        low, high = np.full(len(used), _FAINTEST), np.full(len(used), _STRONGEST)
        if signed:
            low[:], high[:] = -np.inf, np.inf
        ends = np.sort(np.array([lower[varied], upper[varied]]) / q[varied], axis=0)
        np.maximum.at(low, self.owner[varied], ends[0])
        np.minimum.at(high, self.owner[varied], ends[1])
        if signed and (stuck := low >= high).any():
            # The bounds of a group's members may leave its factor no room.
            pinned = varied & stuck[self.owner]
            bounds = np.where(pinned, q, lower), np.where(pinned, q, upper)
            vars(self).update(
                vars(Variables(network, q, bounds, groups, movable, reach, loads, True))
            )
            return
        self._bounds, self.loads = bounds, loads

        rooms = np.full(3, np.inf) if reach is None else as_values(reach, 3, "reach")
        if (rooms < 0).any():
            raise InputError("reach must not be negative.")
        self.coordinates: Indices = np.flatnonzero(_movable(network, movable) & (rooms > 0))
        room = rooms[self.coordinates % 3]
        self.moves = slice(len(used), len(used) + len(room))
        self.weights = slice(self.moves.stop, None)
        self.lower = np.concatenate([low, -room, loads.lower])
        self.upper = np.concatenate([high, room, loads.upper])
        self.start = np.concatenate([np.ones(len(used)), np.zeros(len(room)), loads.start])
        self.idle = np.zeros(len(self.start), dtype=bool)
        self.idle[: len(used)] = (
            self.by_factor(np.where(network.fixed[network.edges].all(axis=(1, 2)), 0.0, 1.0)) == 0
        )
        self.span = float(np.median(network.lengths)) or network.size or 1.0

    def densities(self, theta: Floats) -> Floats:
        """Return the q of every member."""
        return np.clip(self.base * np.append(theta, 1.0)[self.owner], *self._bounds)

    def endless(self, theta: Floats) -> Mask:
        """Mark the variables that no bound keeps from growing further."""
        return np.isinf(np.where(theta > 0, self.upper, self.lower))

    def by_factor(self, values: Floats) -> Floats:
        """Sum a value of each member at its variable."""
        return np.bincount(self.owner + 1, values, self.factors + 1)[1:].astype(float)

    def scales(self, sizes: Floats, theta: Floats) -> Floats:
        """Return a large change of each variable at θ, given one of each q."""
        factors = self.by_factor(sizes) / self.by_factor(np.abs(self.base))
        others = np.append(np.full(len(self.coordinates), self.span), self.loads.scales)
        return np.append(
            factors, np.maximum(others, np.abs(theta - self.start)[self.factors :] / 2)
        )


def _labels(network: Network, groups: Any) -> Indices:
    """Give the members of each group one label, and every other member its own."""
    count = len(network.edges)
    label = np.arange(count)
    if groups is None:
        return label
    groups = [groups] if isinstance(groups, str) else groups
    if not isinstance(groups, Sequence | np.ndarray):
        raise InputError("groups must be a list of member groups, or one number per member.")
    if len(groups) == count and all(isinstance(each, int | np.integer) for each in groups):
        return np.unique(groups, return_inverse=True)[1]
    # A member of two groups goes with the later one.
    for place, group in enumerate(groups):
        label[network.select_members(group)] = count + place
    return np.unique(label, return_inverse=True)[1]


def _movable(network: Network, movable: Any) -> np.ndarray:
    try:
        mask = network._support_mask(movable)
    except InputError as error:
        raise InputError(str(error).replace("fixed", "movable", 1)) from None
    if (free := np.flatnonzero(mask.any(axis=1) & ~(mask & network.fixed).any(axis=1))).size:
        raise InputError(
            f"Only supports can be movable, and there is none at {network.name_nodes(free)}.",
            nodes=free,
        )
    return mask & network.fixed
