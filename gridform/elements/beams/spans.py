"""Loads along beam elements, each element taken as simply supported, integrated exactly."""

from dataclasses import dataclass, replace
from math import factorial

import numpy as np

from gridform.elements.beams.division import Division
from gridform.model.actions import SpanLoads
from gridform.model.arrays import Floats, Indices, sum_at

_FACTORIALS = np.array([factorial(power) for power in range(6)], dtype=float)


@dataclass(frozen=True, eq=False)
class Spans:
    """The elements cut into pieces, on each of which the load is one straight line.

    Attributes:
        elements: The element of each piece.
        shares: Where each piece starts and ends along its member, (k, 2).
        chains: At the start of each piece, in local axes: the slope of the line load, the line
            load, and its first four integrals from the start of the element, (k, 6, 3).
        totals: The same at the end of each element.
    """

    elements: Indices
    shares: Floats
    chains: Floats
    totals: Floats

    @classmethod
    def of(cls, division: Division, loads: SpanLoads) -> "Spans":
        """Cut the elements wherever the load jumps."""
        starts = division.owners + 1j * np.tile(np.arange(division.count), len(division.members))
        starts = starts.real + 1j * (starts.imag / division.count)
        loaded = loads.members + 1j * loads.at
        # Complex numbers sort by member and then by place.
        cuts = np.union1d(starts, loaded)
        elements = np.searchsorted(starts, cuts, side="right") - 1
        same_member = np.append(cuts.real[1:] == cuts.real[:-1], False)[: len(cuts)]
        shares = np.column_stack([cuts.imag, np.where(same_member, np.roll(cuts.imag, -1), 1.0)])
        lengths = np.diff(shares)[:, 0] * division.lengths[elements] * division.count
        chains, ends = np.zeros((2, len(cuts), 6, 3))
        np.add.at(chains[:, :3], np.searchsorted(cuts, loaded), loads.jumps)
        rank = np.arange(len(cuts)) - np.searchsorted(cuts.real, cuts.real)
        for place in range(rank.max(initial=-1) + 1 if len(loaded) else 0):
            rows = np.flatnonzero(rank == place)
            if place:
                carried = ends[rows - 1]
                carried[elements[rows] != elements[rows - 1], 2:] = 0.0
                chains[rows] += carried
            for level in range(6):
                ends[rows, level] = polynomials(chains[rows], lengths[rows], level).sum(axis=-1)
        last = np.searchsorted(elements, np.arange(len(starts)), side="right") - 1
        totals = ends[last]
        if division.from_drawn is not None:
            chains, totals = chains @ division.from_drawn[elements], totals @ division.from_drawn
        return cls(elements, shares, chains, totals)

    def towards(self, other: "Spans", share: float) -> "Spans":
        """Go a share of the way to another load on the same pieces."""
        return replace(
            self,
            chains=self.chains + share * (other.chains - self.chains),
            totals=self.totals + share * (other.totals - self.totals),
        )

    def end_forces(self, division: Division) -> Floats:
        """Return what the lever rule gives the points, (points, 3)."""
        first = self.totals[:, 3] / division.lengths[:, None]
        local = np.stack([first, self.totals[:, 2] - first], axis=1)
        return sum_at(
            division.ends.ravel(),
            (local @ division.axes).reshape(-1, 3),
            len(division.layout.owners),
        )

    def deformations(self, division: Division) -> Floats:
        """Return the natural deformations that the loads cause, (elements, 6)."""
        length = division.lengths[:, None]
        second, third, fourth = np.moveaxis(self.totals[:, 3:, [2, 1]], 1, 0)
        at_end = third - fourth / length - length * second / 3
        at_start = third - length * second / 2 - at_end
        turns = np.stack([at_start, at_end], axis=-1) / division.rigidities[:, 2:, None]
        return np.column_stack([np.zeros((len(turns), 2)), turns.reshape(-1, 4)])


def polynomials(chains: Floats, lengths: Floats, level: int) -> Floats:
    """Return one level of the chains in a variable from 0 to 1 over each piece, (k, 3, 6)."""
    powers = np.arange(level + 1)
    terms = (
        chains[:, level - powers].mT * (lengths[:, None] ** powers / _FACTORIALS[powers])[:, None]
    )
    return np.pad(terms, ((0, 0), (0, 0), (0, 5 - level)))
