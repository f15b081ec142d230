"""Further aims of a fit. Each adds its weight times its squared miss to the squared distances."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from gridform.errors import InputError
from gridform.form.fit.shape import NO_ENTRIES, Balance, Entries, Rows, Shape
from gridform.geometry.loading import Loading
from gridform.model.arrays import (
    Floats,
    Indices,
    as_floats,
    as_values,
    as_vectors,
    row_norms,
    unit_rows,
)
from gridform.model.labels import Selection
from gridform.model.network import Network

Misses = Callable[[Shape], Rows]


@dataclass(frozen=True, eq=False)
class LengthAim:
    """Bring members near a length: one number, or one for each."""

    length: ArrayLike
    members: Selection | None = None
    _: KW_ONLY
    weight: ArrayLike = 1.0

    def _bind(self, network: Network, loading: Loading) -> Misses:
        members, root = _members(network, self)
        wanted = as_values(self.length, len(members), "LengthAim", positive=True)

        def misses(shape: Shape) -> Rows:
            spans = shape.spans[members]
            slopes = _by_ends(network, members, root[:, None] * unit_rows(spans))
            return Rows(root * (row_norms(spans) - wanted), slopes, NO_ENTRIES)

        return misses


@dataclass(frozen=True, eq=False)
class ForceAim:
    """Bring members near a force: one number, or one for each."""

    force: ArrayLike
    members: Selection | None = None
    _: KW_ONLY
    weight: ArrayLike = 1.0

    def _bind(self, network: Network, loading: Loading) -> Misses:
        members, root = _members(network, self)
        wanted = as_values(self.force, len(members), "ForceAim")

        def misses(shape: Shape) -> Rows:
            spans, q = shape.spans[members], shape.q[members]
            return Rows(
                root * (q * row_norms(spans) - wanted),
                _by_ends(network, members, (root * q)[:, None] * unit_rows(spans)),
                Entries(np.arange(len(members)), members, root * row_norms(spans)),
            )

        return misses


@dataclass(frozen=True, eq=False)
class ReactionAim:
    """Bring supports near a reaction: one vector, or one for each. NaN leaves a component free."""

    reaction: ArrayLike
    nodes: Selection | None = None
    _: KW_ONLY
    weight: ArrayLike = 1.0

    def _bind(self, network: Network, loading: Loading) -> Misses:
        supported = network.fixed.sum(axis=1) > 0
        nodes = network.select_nodes(supported if self.nodes is None else self.nodes)
        if (free := nodes[~supported[nodes]]).size:
            raise InputError(f"ReactionAim: there is no support at {network.name_nodes(free)}.")
        given = as_floats(self.reaction, "ReactionAim")
        wanted = as_vectors(np.where(np.isnan(given), 0.0, given), len(nodes), "ReactionAim")
        row, axis = np.nonzero(network.fixed[nodes] & ~np.isnan(given))
        root = _root(self, len(nodes))[row]
        balance = Balance(network, loading, 3 * nodes[row] + axis)

        def misses(shape: Shape) -> Rows:
            values, *slopes = balance.at(shape)
            weighted = (each._replace(values=each.values * root[each.rows]) for each in slopes)
            return Rows(root * (values - wanted[row, axis]), *weighted)

        return misses


@dataclass(frozen=True, eq=False)
class LoadPathAim:
    """Lessen Σ |q| L². This sum, not its square, is what the weight multiplies."""

    members: Selection | None = None
    _: KW_ONLY
    weight: ArrayLike = 1.0

    def _bind(self, network: Network, loading: Loading) -> Misses:
        members, root = _members(network, self)
        rows = np.arange(3 * len(members))
        ends = (3 * network.edges[members].T[:, :, None] + np.arange(3)).ravel()

        def misses(shape: Shape) -> Rows:
            q = np.repeat(shape.q[members], 3)
            slopes = np.repeat(root, 3) * np.sqrt(np.abs(q))
            values = slopes * shape.spans[members].ravel()
            return Rows(
                values,
                Entries(np.tile(rows, 2), ends, np.append(-slopes, slopes)),
                Entries(rows, np.repeat(members, 3), values / np.where(q == 0, np.inf, 2 * q)),
            )

        return misses


Aim = LengthAim | ForceAim | ReactionAim | LoadPathAim


def _members(network: Network, aim: LengthAim | ForceAim | LoadPathAim) -> tuple[Indices, Floats]:
    everything = np.arange(len(network.edges))
    members = everything if aim.members is None else network.select_members(aim.members)
    return members, _root(aim, len(members))


def _root(aim: Aim, count: int) -> Floats:
    return np.sqrt(as_values(aim.weight, count, f"{type(aim).__name__}'s weight", positive=True))


def _by_ends(network: Network, members: Indices, slopes: Floats) -> Entries:
    """Return the derivatives of one row per member, given those by the member's vector."""
    columns = 3 * network.edges[members][:, :, None] + np.arange(3)
    values = np.stack([-slopes, slopes], axis=1)
    return Entries(np.repeat(np.arange(len(members)), 6), columns.ravel(), values.ravel())
