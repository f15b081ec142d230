"""Bounds on force densities: the user's arguments, and the form that the solvers use."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridform.errors import InputError
from gridform.model.advice import worded
from gridform.model.arrays import LARGEST, Floats, as_floats, as_values
from gridform.model.network import Network, require_lengths

Bounds = Sequence[ArrayLike | None]
"""(lower, upper): each is None, one number, or one number per member."""


class Box:
    """The finite limits among lower ≤ x ≤ upper, each as a slack ±(x − limit) ≥ 0."""

    def __init__(self, lower: Floats, upper: Floats) -> None:
        self.lower, self.upper = lower, upper
        below, above = np.flatnonzero(lower > -np.inf), np.flatnonzero(upper < np.inf)
        self.variables = np.concatenate([below, above])
        self.signs = np.repeat([1.0, -1.0], [len(below), len(above)])
        self.limits = np.concatenate([lower[below], upper[above]])

    def __len__(self) -> int:
        return len(self.limits)

    def widened(self, count: int) -> "Box":
        """Return the box with ``count`` further unknowns, which have no limits."""
        free = np.full(count, np.inf)
        return Box(np.concatenate([self.lower, -free]), np.concatenate([self.upper, free]))

    def slacks(self, x: Floats) -> Floats:
        """Return the room left to each limit."""
        return self.signs * (x[self.variables] - self.limits)

    def change(self, step: Floats) -> Floats:
        """Return what a step in x adds to each slack."""
        return self.signs * step[self.variables]

    def total(self, values: Floats) -> Floats:
        """Sum a value of each limit at its variable."""
        return np.bincount(self.variables, values, len(self.lower)).astype(float, copy=False)

    def push(self, multipliers: Floats) -> Floats:
        """Return the force of the limits on each variable."""
        return self.total(self.signs * multipliers)

    def clip(self, x: Floats, margin: Floats | float = 0.0) -> Floats:
        """Move x inside, by ``margin`` where the limits are far enough apart."""
        margin = np.minimum(margin, (self.upper - self.lower) / 4)
        return np.clip(x, self.lower + margin, self.upper - margin)


def longest_step(values: Floats, changes: Floats) -> float:
    """Return how many times ``changes`` can be added before a positive value reaches zero."""
    return 1 / max(float((-changes / values).max(initial=0.0)), 1e-30)


def as_bounds(network: Network, bounds: Bounds | None) -> tuple[Floats, Floats]:
    """Return a lower and an upper bound for each member, infinite where there is none."""
    if bounds is None:
        bounds = (None, None)
    paired = isinstance(bounds, list | tuple) or getattr(bounds, "ndim", 0) > 0
    if not paired or len(bounds) != 2:
        raise InputError(
            "bounds must be a pair (lower, upper), such as (0, None) for cables or (None, 0) "
            "for rods in compression."
        )
    lower = as_limits(network, bounds[0], "The lower bound", -np.inf)
    upper = as_limits(network, bounds[1], "The upper bound", np.inf)
    if (crossed := np.flatnonzero(lower > upper)).size:
        raise InputError(
            f"The lower bound ({lower[crossed[0]]:g}) is above the upper bound "
            f"({upper[crossed[0]]:g}) at {network.name_members(crossed)}. Compression is negative.",
            members=crossed,
        )
    return lower, upper


def as_limits(network: Network, value: Any, what: str, absent: float) -> Floats:
    """Return one limit per member; None and the infinity ``absent`` both mean no limit."""
    if isinstance(value, list | tuple):
        value = [absent if each is None else each for each in value]
    limits = as_floats(absent if value is None else value, what)
    unlimited = np.sign(absent) * limits >= LARGEST
    count = len(network.edges)
    finite = as_values(np.where(unlimited, 0.0, limits), count, what, network.name_members)
    return np.where(unlimited, absent, finite)


def as_densities(network: Network, q: ArrayLike) -> Floats:
    """Return one q per member. Values for the net before ``braced()`` give the braces zero."""
    values, count = as_floats(q, "q"), len(network.edges)
    braces = network.member_groups.get("braces", np.zeros(0))
    if values.ndim == 1 and 0 < len(values) < count:
        missing = np.arange(len(values), count)
        if np.array_equal(missing, braces):
            values = np.concatenate([values, np.zeros(len(missing))])
    return as_values(values, count, "q", network.name_members)


def with_tension(network: Network, lower: Floats, upper: Floats, tension: ArrayLike) -> Floats:
    """Return the lower bounds, raised to give the least tension."""
    least = as_limits(network, tension, "min_tension", -np.inf) / require_lengths(network)
    if np.ndim(tension) == 0:
        exempt = (lower == upper) | (upper <= 0) & (least >= 0)
        if exempt.all() and (least > 0).any():
            raise InputError("min_tension applies to no member: all are pinned or in compression.")
        least[exempt] = -np.inf
    if (crossed := np.flatnonzero(least > upper)).size:
        raise InputError(
            f"min_tension needs q = {least[crossed[0]]:g}, above the upper bound of "
            f"{upper[crossed[0]]:g}, at {network.name_members(crossed)}.",
            members=crossed,
        )
    return np.maximum(lower, least)


def the_bounds() -> str:
    """Name the bounds on q in a message."""
    return worded("the bounds", scene="the bounds lower and upper")
