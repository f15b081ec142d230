"""Springs to the ground and between nodes."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridform.errors import InputError
from gridform.model.arrays import (
    Floats,
    Indices,
    as_floats,
    as_indices,
    frozen,
    row_dots,
    row_norms,
)
from gridform.model.labels import Selection
from gridform.model.network import Network

SENSES = {"": 0.0, "tension": 1.0, "compression": -1.0}


@dataclass(frozen=True, eq=False)
class Spring:
    """Linear springs, from each of some nodes to the ground, or between pairs of nodes.

    Their directions stay as drawn. In ``Structure.springs`` each has a row per node or pair.

    Attributes:
        nodes: The nodes, or pairs of node indices, (k, 2). A pair must be at one point, unless
            the spring acts only along the line between them.
        stiffness: Force per length along the three axes: one vector, or one for each.
            Infinity makes it rigid.
        rotational: Moment per radian about them.
        axes: Their directions as rows, (3, 3) or one set for each; by default x, y and z.
        only: ``"compression"`` for a spring along one axis that can only push, as does a footing
            that may lift off: it pushes the node, or a pair's second, along that axis.
            ``"tension"`` for one that can only pull against it.
    """

    nodes: Selection
    stiffness: ArrayLike = (0.0, 0.0, 0.0)
    _: KW_ONLY
    rotational: ArrayLike = (0.0, 0.0, 0.0)
    axes: ArrayLike | None = None
    only: str = ""


@dataclass(frozen=True, eq=False)
class SpringRows:
    """All the springs of a structure, with a row for each node or pair. Internal.

    Attributes:
        ends: The two nodes; the first is -1 for the ground.
        stiffness: Along the axes and about them, (k, 2, 3).
    """

    ends: Indices
    stiffness: Floats
    axes: Floats
    sense: Floats

    @classmethod
    def of(cls, springs: Sequence[Spring]) -> "SpringRows":
        """Gather resolved springs."""
        parts = [(np.zeros((0, 2), np.intp), np.zeros((0, 2, 3)), np.zeros((0, 3, 3)), np.zeros(0))]
        for each in springs:
            nodes = np.asarray(each.nodes)
            ends = nodes if nodes.ndim == 2 else np.column_stack([np.full(len(nodes), -1), nodes])
            stiffness = np.stack([np.asarray(each.stiffness), np.asarray(each.rotational)], axis=1)
            sense = np.full(len(nodes), SENSES[each.only])
            parts.append((ends, stiffness, np.asarray(each.axes), sense))
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def grounded(self, count: int) -> Floats:
        """Return Σ d dᵀ over the directions along and about which each node is sprung."""
        rows, grams = self.ends[:, 0] < 0, np.zeros((count, 2, 3, 3))
        axes, acting = self.axes[rows], self.stiffness[rows] > 0
        np.add.at(grams, self.ends[rows, 1], np.einsum("ska,sai,saj->skij", acting, axes, axes))
        return grams


def as_springs(network: Network, given: Any) -> tuple[Spring, ...]:
    """Check springs, and give each a row per node or pair."""
    listed = given if isinstance(given, Sequence) else [given]
    if not all(isinstance(each, Spring) for each in listed):
        raise InputError("springs must be a list of Spring.")
    return tuple(_resolved(network, each) for each in listed)


def refuse_idle_springs(network: Network, springs: Sequence[Spring]) -> None:
    """Refuse a spring that is meant to let go where a support would hold on."""
    rows = SpringRows.of(springs)
    chosen = (rows.ends[:, 0] < 0) & (rows.sense != 0)
    nodes, axes = rows.ends[chosen, 1], rows.axes[chosen][rows.stiffness[chosen, 0] > 0]
    if (held := nodes[row_norms(axes * ~network.fixed[nodes]) < 1e-9]).size:
        raise InputError(
            f"The spring at {network.name_nodes(held)} can never let go, because the node is fixed "
            "in that direction too. Leave that direction out of its support.",
            nodes=held,
        )


def _resolved(network: Network, spring: Spring) -> Spring:
    if _is_pairs(spring.nodes):
        nodes = as_indices(spring.nodes, len(network.nodes), "A spring's nodes")
    else:
        nodes = frozen(network.select_nodes(spring.nodes).copy())
    if not len(nodes):
        raise InputError("A spring needs at least one node.")

    def refuse(rows: Any, fault: str) -> None:
        if rows.any():
            bad = np.unique(nodes[rows])
            raise InputError(f"The spring at {network.name_nodes(bad)} {fault}", nodes=bad)

    along = _rows(spring.stiffness, (len(nodes), 3), "stiffness")
    about = _rows(spring.rotational, (len(nodes), 3), "rotational")
    axes = _rows(np.eye(3) if spring.axes is None else spring.axes, (len(nodes), 3, 3), "axes")
    both = np.hstack([along, about])
    refuse(~(both >= 0).all(axis=1), "has a negative stiffness, or one that is not a number.")
    refuse(~both.any(axis=1), "has no stiffness.")
    with np.errstate(all="ignore"):
        sizes = row_norms(axes)[..., None]
        axes = axes / np.where(np.abs(sizes - 1) < 1e-14, 1.0, sizes)
        skew = ~(np.abs(axes @ axes.mT - np.eye(3)).max(axis=(1, 2)) < 1e-3)
    refuse(skew, "needs three axes that are square to one another.")
    if np.abs(axes @ axes.mT - np.eye(3)).max() > 1e-14:
        left, _, right = np.linalg.svd(axes)
        axes = left @ right
    if not isinstance(spring.only, str) or spring.only not in SENSES:
        raise InputError(f"A spring's only is 'compression' or 'tension', not {spring.only!r}.")
    if spring.only:
        refuse(
            (np.count_nonzero(along, axis=1) != 1) | about.any(axis=1),
            f"acts in {spring.only} only, so it needs a stiffness along just one axis. Give the "
            "others in a second spring.",
        )
    if nodes.ndim == 2:
        refuse(nodes[:, 0] == nodes[:, 1], "joins a node to itself.")
        gaps = np.diff(network.nodes[nodes], axis=1)
        levers = (row_norms(np.cross(axes, gaps)) * (along > 0)).max(axis=1)
        refuse(
            levers > 1e-6 * network.size,
            "acts across the gap between its nodes, and the moment of that would be lost. Put "
            "them at one point, and bridge the gap with a rigid link.",
        )
        # Between nodes that are apart, compression is what shortens the gap.
        axes = axes * np.where(row_dots(axes, gaps) < -1e-6 * network.size, -1.0, 1.0)[..., None]
    return Spring(
        nodes, frozen(along), rotational=frozen(about), axes=frozen(axes), only=spring.only
    )


def _is_pairs(nodes: Any) -> bool:
    try:
        return np.shape(nodes)[1:] == (2,)
    except ValueError:
        return False


def _rows(given: Any, shape: tuple[int, ...], what: str) -> Floats:
    values = as_floats(given, f"A spring's {what}")
    if values.shape not in (shape, shape[1:]):
        raise InputError(
            f"A spring's {what} must have shape {shape[1:]}, or {shape} for one each, not "
            f"{values.shape}."
        )
    return np.broadcast_to(values, shape).copy()
