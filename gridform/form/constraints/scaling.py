"""Conditions on the shape that are met by scaling the q of whole sets of members."""

from abc import abstractmethod
from dataclasses import KW_ONLY, dataclass

import numpy as np
import scipy.sparse as sp

from gridform.errors import InputError
from gridform.form.balance import member_pull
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
from gridform.form.constraints.runs import Runs, find_runs
from gridform.geometry.differences import coordinates_of, scatter_blocks
from gridform.model.advice import term
from gridform.model.arguments import FurtherNodes, NumberEach
from gridform.model.arrays import Floats, Indices, as_values, row_dots, row_norms, unit_rows
from gridform.model.labels import Selection

# A start scales q by no more than this, either way. The shape is then at its limit.
_WIDEST_SCALE = 1e6


class ScalingEquations(Equations):
    """One equation for each set of members, whose multiplier is the change of their mean q."""

    single_valued = True

    def __init__(
        self, frame: Frame, items: Indices, nodes: Indices, members: Indices, sets: Indices
    ) -> None:
        super().__init__(frame, items, nodes)
        self.members, self._sets = members, sets
        q = frame.q[members]
        self._given = np.bincount(sets, q * q)
        if (idle := members[self._given[sets] == 0]).size:
            raise InputError(
                f"it scales q, which is zero in {frame.network.name_members(idle)}. Give them a q.",
                members=idle,
            )
        mean = np.bincount(sets, np.abs(q)) / np.bincount(sets)
        self._mean = np.copysign(mean, np.bincount(sets, q))
        shares = q / self._mean[sets]
        self.q_spread = sp.csr_array((shares, (members, sets)), shape=(len(frame.q), len(items)))

    def read(self, positions: Floats, q: Floats, multipliers: Floats) -> Reading:
        offsets, lengths = self._offsets(positions)
        # With no value beyond a factor of zero, no solver can turn cables into struts.
        values = np.where(self._factors(q) > 0, offsets, np.nan)
        return Reading(values, np.maximum(np.abs(values) - self.frame.rounding, 0) / lengths, None)

    def better_q(self, positions: Floats, q: Floats, response: Response) -> Floats:
        now = self._factors(q)
        wanted = now * np.nan_to_num(self._ratios(positions, q, response), nan=1.0)
        ratios = np.clip(wanted, 1 / _WIDEST_SCALE, _WIDEST_SCALE) / now
        return q[self.members] * ratios[self._sets]

    def through_binding(
        self, multipliers: Floats, by_value: Floats, by_q: Floats
    ) -> tuple[Floats | float, Floats | float]:
        scaled = np.zeros(len(by_q))
        scaled[self.members] = (multipliers / self._mean)[self._sets] * by_q[self.members]
        return scaled, 0.0

    def _factors(self, q: Floats) -> Floats:
        return np.bincount(self._sets, (q * self.frame.q)[self.members]) / self._given

    def _slopes(self, gradients: Floats, nodes: Indices) -> Slopes:
        count = len(self.items)
        rows, shape = np.arange(count)[:, None], (count, self.frame.free.size)
        by_position = scatter_blocks(gradients[:, None], rows, coordinates_of(nodes), shape)
        return Slopes(by_position, by_q=sp.csr_array((count, len(self.frame.q))))

    @abstractmethod
    def _offsets(self, positions: Floats) -> tuple[Floats, Floats | float]:
        """Return the equations' values, and the lengths to compare them with."""

    @abstractmethod
    def _ratios(self, positions: Floats, q: Floats, response: Response) -> Floats:
        """Return a factor on each set's q that would bring it nearer."""


class _SagEquations(ScalingEquations):
    """Sag times chord, less the distance of the run's farthest node from the chord's line."""

    applies_to = "member"

    def __init__(self, frame: Frame, runs: Runs, sags: Floats) -> None:
        first = np.unique(runs.of_member, return_index=True)[1]
        self._runs, self._sags = runs, sags[first]
        if (uneven := runs.members[sags != self._sags[runs.of_member]]).size:
            raise InputError(
                f"a run has one sag, but it changes at {frame.network.name_members(uneven)}.",
                members=uneven,
            )
        super().__init__(frame, runs.members[first], runs.ends, runs.members, runs.of_member)
        self._last = np.cumsum(np.bincount(runs.of_inner)) - 1

    def slopes(self, positions: Floats, q: Floats, multipliers: Floats) -> Slopes:
        chords, farthest, shares, offsets = self._measure(positions)
        out, along = unit_rows(offsets), self._sags[:, None] * unit_rows(chords)
        gradients = np.hstack([(1 - shares) * out - along, shares * out + along, -out])
        return self._slopes(gradients, np.column_stack([self.nodes, farthest]))

    def place(self, rows: Indices) -> str:
        ids = self.frame.network.node_ids
        more = f" and {len(rows) - 1} more" if len(rows) > 1 else ""
        return "{} on the run from node {} to {}{}".format(
            term(self.name), *ids[self.nodes[rows[0]]], more
        )

    def shortfall(self, positions: Floats, row: int) -> str:
        chords, _, _, offsets = self._measure(positions)
        reached, wanted = row_norms(offsets)[row] / row_norms(chords)[row], self._sags[row]
        if reached < 1e-6:
            return "Nothing pulls that run sideways, so it is straight at any q. Add a load on it."
        return (
            f"Scaling its q came no nearer to {wanted:.3g} than a sag of {reached:.3g}. Ask for "
            f"{'less' if reached < wanted else 'more'} than that."
        )

    def _offsets(self, positions: Floats) -> tuple[Floats, Floats]:
        chords, _, _, offsets = self._measure(positions)
        lengths = row_norms(chords)
        return self._sags * lengths - row_norms(offsets), lengths

    def _ratios(self, positions: Floats, q: Floats, response: Response) -> Floats:
        values, lengths = self._offsets(positions)
        return np.clip(1 - values / (self._sags * lengths), 0.25, 4.0)

    def _measure(self, positions: Floats) -> tuple[Floats, Indices, Floats, Floats]:
        """Return each chord, its farthest node, how far along that lies, and its offset."""
        inner, run = self._runs.inner, self._runs.of_inner
        starts = positions[self.nodes[:, 0]]
        chords = positions[self.nodes[:, 1]] - starts
        spokes = positions[inner] - starts[run]
        shares = (row_dots(spokes, chords[run]) / row_dots(chords, chords)[run])[:, None]
        offsets = spokes - shares * chords[run]
        farthest = np.lexsort((row_norms(offsets), run))[self._last]
        return chords, inner[farthest], shares[farthest], offsets[farthest]


class _HeightEquations(ScalingEquations):
    def __init__(self, frame: Frame, node: Indices, height: Floats, members: Indices) -> None:
        super().__init__(frame, node, node[:, None], members, np.zeros(len(members), np.intp))
        self._height = height - frame.origin[2]

    def slopes(self, positions: Floats, q: Floats, multipliers: Floats) -> Slopes:
        return self._slopes(np.array([[0.0, 0.0, 1.0]]), self.nodes)

    def shortfall(self, positions: Floats, row: int) -> str:
        reached = positions[self.items[row], 2] + self.frame.origin[2]
        return (
            f"Scaling the q of its members brought the node no nearer than z = {reached:.4g}. Ask "
            "for a height short of that, or choose members that pull it the right way."
        )

    def _offsets(self, positions: Floats) -> tuple[Floats, float]:
        return positions[self.items, 2] - self._height, self.frame.size

    def _ratios(self, positions: Floats, q: Floats, response: Response) -> Floats:
        own = np.zeros(len(q))
        own[self.members] = q[self.members]
        rise = response(member_pull(self.frame.network, own, positions)[0])[self.items, 2]
        return np.exp(np.clip(-self._offsets(positions)[0] / rise, -0.7, 0.7))


@dataclass(frozen=True, eq=False)
class Sag(Constraint):
    """Give cables a sag, by scaling the q of each run of them between supports.

    Args:
        sag: A run's greatest distance from its chord, over the length of the chord. One number, or
            one for each member that is the same along each run.
        members: The members along the cables. Runs end at supports and where these branch.
        ends: Further nodes at which runs end, such as corners on the tops of masts.
    """

    sag: NumberEach
    members: Selection
    _: KW_ONLY
    ends: FurtherNodes | None = None

    def _bind(self, frame: Frame) -> Equations:
        network, chosen = frame.network, chosen_members(frame, self.members)
        sags = np.zeros(len(network.edges))
        sags[chosen] = member_values(frame, self.sag, chosen, "sag", positive=True)
        runs = find_runs(
            network, chosen, network.select_nodes([] if self.ends is None else self.ends)
        )
        return _SagEquations(frame, runs, sags[runs.members])


@dataclass(frozen=True, eq=False)
class Height(Constraint):
    """Bring a node to a height, by scaling the q of some members by one factor.

    Args:
        height: Its z.
        nodes: The one node. For several, give each a condition with members of its own.
        members: The members; by default all that can move.
    """

    height: NumberEach
    nodes: Selection
    members: Selection | None = None

    def _bind(self, frame: Frame) -> Equations:
        network = frame.network
        node = network.select_nodes(self.nodes)
        if len(node) != 1:
            raise InputError(
                f"one factor on q can place one node, not {len(node)}. Give each node a "
                f"{term('Height')} condition with members of its own.",
                nodes=node,
            )
        if not frame.free[node[0], 2]:
            raise InputError(
                f"a support holds {network.name_nodes(node)} in z. Free it, or move it.", nodes=node
            )
        height = as_values(self.height, 1, "height")
        return _HeightEquations(frame, node, height, chosen_members(frame, self.members))
