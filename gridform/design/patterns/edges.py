"""The names of a cloth's edges, and the values that the user gives along them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gridform.design.patterns.borders import rims
from gridform.design.patterns.mesh import SeamMesh, keys_of
from gridform.errors import InputError, suggest
from gridform.model.arrays import Floats, Indices, Mask, as_number


class Edges:
    """Values by side of the undivided mesh. Each array has one more, for the sides that are new.

    Attributes:
        names: The smallest group that each side of an edge or of the structure's seams is in.
    """

    def __init__(self, mesh: SeamMesh) -> None:
        self._mesh, network = mesh, mesh.network
        self._border = mesh.joined < 0
        self.names = np.full(len(mesh.ends) + 1, "", dtype=object)
        groups = {
            name: self._along(name) for name in (*network.member_groups, *network.node_groups)
        }
        for name, sides in sorted(groups.items(), key=lambda group: -group[1].sum()):
            if (sides & self._border).sum() > 0.8 * sides.sum():
                self.names[:-1][sides & self._border] = name

    def values(self, given: Any, what: str, most: float = np.inf, rim: float = 0.0) -> Floats:
        """Return a value for each side, or NaN, from one for all edges or a dict by edge.

        The rim of a cushion has at least the value ``rim``, unless it is named.
        """
        values = np.full(len(self.names), np.nan)
        listed = dict(given) if isinstance(given, Mapping) else {"all": given}
        for key in sorted(listed, key=lambda key: key != "all"):
            value = as_number(listed[key], what)
            if not 0 <= value <= most:
                limit = f"from 0 to {most:g}" if np.isfinite(most) else "zero or more"
                raise InputError(f"{what} must be {limit}, not {value:g}.")
            if key == "all":
                values[:-1][self._mesh.uses == 1] = value
                values[:-1][rims(self._mesh)] = max(value, rim)
                continue
            if not (sides := self._along(key) & self._border).any():
                shown = repr(key) if isinstance(key, str) else "a list of its nodes"
                raise InputError(f"In {what}, {shown} is along no edge of the cloth or of a field.")
            values[:-1][sides] = value
        return values

    def _along(self, key: Any) -> Mask:
        mesh, network = self._mesh, self._mesh.network
        if isinstance(key, str):
            members: Indices = network.member_groups.get(key, np.zeros(0, np.intp))
            if len(members) or (key in network.member_groups and key not in network.node_groups):
                return np.isin(mesh.keys, keys_of(network.edges[members]))
            if key not in network.node_groups:
                known = {*network.node_groups, *network.member_groups}
                raise InputError(f"There is no edge {key!r}. {suggest(key, known)}")
        return np.isin(mesh.ends, network.select_nodes(key)).sum(axis=1) == 2
