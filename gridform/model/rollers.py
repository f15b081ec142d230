"""Inclined supports."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridform.errors import InputError
from gridform.model.arrays import as_vectors, frozen, unit_rows
from gridform.model.labels import Selection
from gridform.model.network import Network


@dataclass(frozen=True, eq=False)
class Roller:
    """An inclined support. Give one of the two directions, as one vector or one per node.

    Attributes:
        nodes: The supported nodes. What ``Network.fixed`` holds there stays held.
        normal: The direction held: the nodes slide on the plane square to it.
        along: The only direction left free: the nodes slide on a line.
    """

    nodes: Selection
    normal: ArrayLike | None = None
    _: KW_ONLY
    along: ArrayLike | None = None


def resolved_roller(network: Network, roller: Any) -> Roller:
    """Check a roller, and give it node indices and unit normals."""
    if not isinstance(roller, Roller) or (roller.normal is None) == (roller.along is None):
        raise InputError("Each of rollers must be a Roller with either normal or along.")
    nodes = network.select_nodes(roller.nodes)
    given = roller.normal if roller.along is None else roller.along
    directions = unit_rows(as_vectors(given, len(nodes), "A roller's direction"))
    if (zero := nodes[~directions.any(axis=1)]).size:
        raise InputError(f"The roller at {network.name_nodes(zero)} has a zero direction.")
    if roller.along is not None:
        directions = np.linalg.svd(directions[:, None])[2][:, 1:].reshape(-1, 3)
        nodes = np.repeat(nodes, 2)
    return Roller(frozen(nodes), frozen(directions))
