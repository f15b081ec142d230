"""A trial equilibrium, and sparse derivatives as lists of entries."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gridform.form.laplacian import ForceDensityFactor, incidence
from gridform.geometry.loading import Loading
from gridform.model.arrays import Floats, Indices
from gridform.model.network import Network

MOST_PASSES = 200
# Passes that still close in after so many are extrapolated from the last few, as by Anderson.
_PLAIN_PASSES, _REMEMBERED = 30, 8


class Entries(NamedTuple):
    """A sparse matrix. The places stay the same from one shape to the next."""

    rows: Indices
    columns: Indices
    values: Floats

    def times_transposed(self, vector: Floats, size: int) -> Floats:
        """Return Mᵀ vector."""
        return np.bincount(self.columns, self.values * vector[self.rows], size).astype(float)


NO_ENTRIES = Entries(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0))


class Rows(NamedTuple):
    """Functions of the form, with their derivatives by the coordinates and by q."""

    values: Floats
    by_position: Entries
    by_density: Entries


def summed(matrices: list[Entries]) -> Entries:
    """Add matrices."""
    parts: list[Any] = list(zip(NO_ENTRIES, *matrices, strict=True))
    return Entries(*map(np.concatenate, parts))


def stacked(parts: list[Rows]) -> Rows:
    """Put sets of rows below one another."""
    if len(parts) == 1:
        return parts[0]
    starts = np.cumsum([0, *(len(part.values) for part in parts)])[:-1]

    def joined(matrices: list[Entries]) -> Entries:
        moved = [
            each._replace(rows=each.rows + at) for each, at in zip(matrices, starts, strict=True)
        ]
        return summed(moved)

    return Rows(
        np.concatenate([np.zeros(0), *(part.values for part in parts)]),
        joined([part.by_position for part in parts]),
        joined([part.by_density for part in parts]),
    )


@dataclass(frozen=True, eq=False)
class Shape:
    """The net in equilibrium under one set of force densities."""

    q: Floats
    positions: Floats
    spans: Floats
    loads: Floats
    factor: ForceDensityFactor
    passes: int = 1


def equilibrate(
    network: Network, loading: Loading, q: Floats, start: Floats, added: Floats | None = None
) -> Shape | None:
    """Return the shape with the supports at ``start``, or None if the loads run away with it."""
    factor = ForceDensityFactor(network, q)
    positions, previous = start, np.inf
    recent: list[tuple[Floats, Floats]] = []
    for passes in range(1, MOST_PASSES + 1):
        loads = loading.at(positions) if loading.follows_shape else loading.constant
        loads = loads if added is None else loads + added
        moved = factor.shape(start, loads)
        shift, positions = (moved - positions).ravel(), moved
        change = np.abs(shift).max()
        size = np.abs(moved).max()
        if not size < 1e30:
            break
        if not loading.follows_shape or change <= 1e-14 * size or previous <= change < 1e-12 * size:
            if recent and _repels(loading, factor, positions):
                break
            return Shape(q, positions, incidence(network) @ positions, loads, factor, passes)
        if recent or (passes > _PLAIN_PASSES and change < previous):
            recent = [*recent[-_REMEMBERED:], (moved.ravel(), shift)]
            places, shifts = np.diff(np.array(recent), axis=0).transpose(1, 2, 0)
            positions = moved - (places @ np.linalg.lstsq(shifts, shift, 1e-10)[0]).reshape(-1, 3)
        previous = change
    return None


def _repels(loading: Loading, factor: ForceDensityFactor, positions: Floats) -> bool:
    """Say whether plain passes would leave this shape: extrapolation finds unstable ones too."""
    following, growth = loading.jacobian(positions), 0.0
    movement = np.random.default_rng(0).random(positions.shape)
    for turn in range(40):
        movement = factor.solve((following @ movement.ravel()).reshape(-1, 3))
        if not (size := np.linalg.norm(movement)):
            return False
        movement, growth = movement / size, growth + np.log(size) * (turn >= 20)
    return bool(growth > 0)


class Balance:
    """D x − p at chosen coordinates: zero where the net is free, and the reaction where held."""

    def __init__(self, network: Network, loading: Loading, coordinates: Indices) -> None:
        self._loading, self._coordinates = loading, coordinates
        self._number = np.full(network.nodes.size, -1)
        self._number[coordinates] = np.arange(len(coordinates))
        ends = 3 * network.edges[:, :, None] + np.arange(3)
        self._members, side, self._axes = np.nonzero(self._number[ends] >= 0)
        own, other = (ends[self._members, each, self._axes] for each in (side, 1 - side))
        self._rows, self._signs = self._number[own], 2.0 * side - 1
        self._places = (
            np.concatenate([np.arange(len(coordinates)), self._rows]),
            np.concatenate([coordinates, other]),
        )

    def at(self, shape: Shape) -> Rows:
        """Return the values and their derivatives."""
        q, count = shape.q[self._members], len(self._coordinates)
        arms = self._signs * shape.spans[self._members, self._axes]
        values = np.bincount(self._rows, q * arms, count) - shape.loads.ravel()[self._coordinates]
        by_position = Entries(*self._places, np.append(np.bincount(self._rows, q, count), -q))
        if self._loading.follows_shape:
            loads = self._loading.jacobian(shape.positions)[self._coordinates].tocoo()
            by_position = summed([by_position, Entries(loads.row, loads.col, -loads.data)])
        return Rows(values, by_position, Entries(self._rows, self._members, arms))
