"""Loads as they act on one structure. A response keeps them, so that checks can raise them."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from gridform.model.arrays import Floats, Indices, frozen


@dataclass(frozen=True, eq=False, repr=False)
class SpanLoads:
    """Loads along members, as the places where they change.

    At the share ``at`` of a member, the slope of its line load, the line load and the shear each
    jump by a vector in the member's own axes, (k, 3, 3).
    """

    members: Indices = field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    at: Floats = field(default_factory=lambda: np.zeros(0))
    jumps: Floats = field(default_factory=lambda: np.zeros((0, 3, 3)))

    def __post_init__(self) -> None:
        for value in vars(self).values():
            frozen(value)

    def among(self, chosen: np.ndarray) -> "SpanLoads":
        """Return the loads on the members of a mask."""
        kept = chosen[self.members]
        return SpanLoads(self.members[kept], self.at[kept], self.jumps[kept])


@dataclass(frozen=True, eq=False, repr=False)
class Fluid:
    """Water on some faces, up to a ``level``; or air that they seal off from the ``atmosphere``.

    ``size`` is the water's unit weight, or the air's pressure in the drawn shape.
    """

    faces: Indices
    size: float
    level: float | None = None
    atmosphere: float | None = None

    @property
    def key(self) -> tuple[Any, ...]:
        """What is the same in two loads that are one body of fluid."""
        return self.faces.tobytes(), self.level, self.atmosphere


class Following(NamedTuple):
    """What follows the surface in some loads: whether any pressure does, and their fluids."""

    pressure: bool = False
    fluids: tuple[Fluid, ...] = ()

    @property
    def key(self) -> tuple[Any, ...]:
        """What is the same in two loads that need the same elements."""
        return self.pressure, *((each.key, each.size) for each in self.fluids)


@dataclass(frozen=True, eq=False, repr=False)
class Actions:
    """Everything that one load does to a structure.

    Attributes:
        nodal: Forces and moments on the nodes, (n, 6).
        settlement: Movements of the supports, (n, 3).
        strain: The free thermal strain of each member.
        on_beams: The loads along beams.
        on_bars: The loads along rods and cables. What they give their ends is in ``nodal``.
        permanent: The part of all this that is marked as permanent, if any is.
        pressure: The pressure on each face that follows it, if any does. What that does to the
            drawn shape is in the rest.
        own_weight: How many times each member's own weight is in all this, if at all.
        fluids: Water and sealed air. What they do to the drawn shape is in the rest.
    """

    nodal: Floats
    settlement: Floats
    strain: Floats
    on_beams: SpanLoads = field(default_factory=SpanLoads)
    on_bars: SpanLoads = field(default_factory=SpanLoads)
    permanent: "Actions | None" = None
    pressure: Floats | None = None
    own_weight: Floats | None = None
    fluids: tuple[Fluid, ...] = ()

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                frozen(value)

    @property
    def acts(self) -> bool:
        """Whether it is anything but zero."""
        parts = self.nodal, self.settlement, self.strain, self.on_beams.jumps
        return any(map(np.any, parts)) or any(each.size for each in self.fluids)

    def exceeds(self, part: "Actions") -> bool:
        """Say whether there is more to it than a part of it."""
        whole, held = (
            [np.abs(each).sum() for each in (a.on_beams.jumps, a.settlement, a.strain)]
            + [sum(each.size for each in a.fluids)]
            for a in (self, part)
        )
        same = np.abs(self.nodal - part.nodal).max() <= 1e-12 * np.abs(self.nodal).max()
        return not (same and np.allclose(whole, held, rtol=1e-12, atol=0))


def combine(parts: Iterable[tuple[float, Actions]]) -> Actions:
    """Return a factored sum of at least one load. A load with a factor of 0 still cuts beams."""
    parts = list(parts)
    held = [(f, load.permanent) for f, load in parts if load.permanent is not None and f]
    return Actions(
        np.sum([f * load.nodal for f, load in parts], axis=0),
        np.sum([f * load.settlement for f, load in parts], axis=0),
        np.sum([f * load.strain for f, load in parts], axis=0),
        join_spans([(f, load.on_beams) for f, load in parts]),
        join_spans([(f, load.on_bars) for f, load in parts if f]),
        combine(held) if held else None,
        _sum_of_some([(f, load.pressure) for f, load in parts]),
        _sum_of_some([(f, load.own_weight) for f, load in parts]),
        join_fluids((f, each) for f, load in parts for each in load.fluids),
    )


def join_fluids(parts: Iterable[tuple[float, Fluid]]) -> tuple[Fluid, ...]:
    """Return a factored sum of fluids, each body once."""
    bodies: dict[Any, Fluid] = {}
    for factor, each in parts:
        before = bodies[each.key].size if each.key in bodies else 0.0
        bodies[each.key] = replace(each, size=before + factor * each.size)
    return tuple(bodies.values())


def _sum_of_some(parts: list[tuple[float, Floats | None]]) -> Floats | None:
    terms = [factor * values for factor, values in parts if values is not None]
    return np.sum(terms, axis=0) if terms else None


def join_spans(parts: Iterable[tuple[float, SpanLoads]]) -> SpanLoads:
    """Return a factored sum of any number of loads along members."""
    parts = [(1.0, SpanLoads()), *parts]
    return SpanLoads(
        np.concatenate([load.members for _, load in parts]),
        np.concatenate([load.at for _, load in parts]),
        np.concatenate([factor * load.jumps for factor, load in parts]),
    )
