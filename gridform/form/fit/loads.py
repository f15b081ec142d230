"""Loads whose size a fit may choose."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from gridform.errors import InputError
from gridform.form.fit.custom import filled
from gridform.form.fit.shape import Entries, summed
from gridform.geometry.differences import coordinates_of
from gridform.model.advice import term, worded
from gridform.model.arguments import NumberEach, VectorEach
from gridform.model.arrays import Floats, as_flag, as_floats, as_values, as_vectors, row_norms
from gridform.model.labels import Selection
from gridform.model.network import Network


@dataclass(frozen=True, eq=False)
class VariableLoad:
    """A force on nodes, times a factor that the fit chooses. It adds to the other loads.

    Args:
        force: The force at a factor of 1: one vector, or one for each node.
        lower: The least factor: one number, or one for each node.
        upper: The greatest factor. Each starts at 1, or at the bound nearest to 1.
        nodes: The nodes; by default every free node.
        together: Whether they share one factor.
    """

    force: VectorEach
    lower: NumberEach | None = None
    upper: NumberEach | None = None
    nodes: Selection | None = None
    _: KW_ONLY
    together: bool = False


class LoadFactors:
    """The factors of all variable loads, end to end. Those with no room are not variables."""

    def __init__(self, network: Network, loads: Sequence[VariableLoad]) -> None:
        parts, ends, self._size = [], np.zeros((2, 0)), network.nodes.size
        for load in loads:
            chosen = ~network.fixed.all(axis=1) if load.nodes is None else load.nodes
            nodes = network.select_nodes(chosen)
            forces = as_vectors(load.force, len(nodes), term("VariableLoad's force"))
            if not row_norms(forces).any():
                raise InputError(
                    f"A {term('VariableLoad')} needs nodes, and a force that is not zero."
                )
            count = 1 if as_flag(load.together, "together") else len(nodes)
            factors = ends.shape[1] + np.repeat(np.arange(len(nodes)) % count, 3)
            parts.append(Entries(coordinates_of(nodes).ravel(), factors, forces.ravel()))
            bounds = [_bound(load.lower, count, -np.inf), _bound(load.upper, count, np.inf)]
            if (crossed := np.flatnonzero(bounds[0] > bounds[1])).size:
                raise InputError(
                    f"A {term('VariableLoad')}'s lower bound is above its upper bound at "
                    f"{network.name_nodes(nodes[crossed])}.",
                    nodes=nodes[crossed],
                )
            ends = np.hstack([ends, bounds])
        self._all, self._varied = summed(parts), ends[0] < ends[1]
        self._start = np.clip(1.0, *ends)
        self.lower, self.upper = ends[:, self._varied]
        self.start = self._start[self._varied]
        width = self.upper - self.lower
        self.scales = np.where(width < np.inf, width / 2, np.maximum(np.abs(self.start), 1.0))
        rows, factors, values = (each[self._varied[self._all.columns]] for each in self._all)
        self.entries = Entries(rows, (np.cumsum(self._varied) - 1)[factors], values)
        self.constant = self._sum(self._all, np.where(self._varied, 0.0, self._start))

    def forces(self, factors: Floats) -> Floats:
        """Return the nodal forces (n, 3) of the factors that are variables."""
        return self._sum(self.entries, factors)

    def work(self, movement: Floats) -> Floats:
        """Return the work that each of them does along a movement (n, 3)."""
        return self.entries.times_transposed(movement.ravel(), len(self.start))

    def complete(self, factors: Floats) -> Floats:
        """Return all factors, given those that are variables."""
        whole = self._start.copy()
        whole[self._varied] = factors
        return whole

    def _sum(self, entries: Entries, factors: Floats) -> Floats:
        forces = np.bincount(entries.rows, entries.values * factors[entries.columns], self._size)
        return forces.reshape(-1, 3).astype(float)


def _bound(given: NumberEach | None, count: int, absent: float) -> Floats:
    values = as_floats(filled(given, absent), term("VariableLoad's bound"))
    if np.isnan(values).any():
        side = "lower" if absent < 0 else "upper"
        raise InputError(
            f"A {term('VariableLoad')}'s {side} bound is NaN. Where there is none, write "
            f"{worded('None or ', scene='')}{absent}."
        )
    finite = as_values(np.where(values == absent, 0.0, values), count, term("VariableLoad's bound"))
    return np.where(values == absent, absent, finite)
