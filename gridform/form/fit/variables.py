"""What a fit may change: a factor on the q of each member or group, and supports' coordinates."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gridform.errors import InputError
from gridform.model.arrays import Floats, Indices, as_values
from gridform.model.network import Network

# A member may fade to this share of its start. Its sign never changes.
_FAINTEST = 1e-7
_STRONGEST = 1e7


class Variables:
    """The variables θ: first those of single members, then of groups, then of supports.

    Attributes:
        owner: The variable of each member, or -1 if its q is pinned.
        singles: How many variables belong to one member each.
        factors: How many belong to members or groups.
        coordinates: The coordinate of each of the rest.
    """

    def __init__(
        self,
        network: Network,
        q: Floats,
        bounds: tuple[Floats, Floats],
        groups: Any,
        movable: Any,
        reach: Any,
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
        ends = np.sort(np.array([lower[varied], upper[varied]]) / q[varied], axis=0)
        np.maximum.at(low, self.owner[varied], ends[0])
        np.minimum.at(high, self.owner[varied], ends[1])
        self._bounds = bounds

        self.coordinates: Indices = np.flatnonzero(_movable(network, movable))
        room = np.full(len(self.coordinates), np.inf)
        if reach is not None:
            room = as_values(reach, 3, "reach", positive=True)[self.coordinates % 3]
        self.lower, self.upper = np.append(low, -room), np.append(high, room)
        self.start = np.append(np.ones(len(used)), np.zeros(len(room)))
        self.span = float(np.median(network.lengths)) or network.size or 1.0

    def densities(self, theta: Floats) -> Floats:
        """Return the q of every member."""
        return np.clip(self.base * np.append(theta, 1.0)[self.owner], *self._bounds)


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
