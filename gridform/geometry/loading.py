"""Turn loads into nodal forces for a given shape."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from gridform.errors import InputError
from gridform.geometry.differences import coordinates_of, scatter_blocks, shape_derivative
from gridform.geometry.orientation import oriented_mesh, wholly_chosen
from gridform.model.advice import term, worded
from gridform.model.arrays import (
    Floats,
    Indices,
    Mask,
    as_floats,
    as_values,
    as_vectors,
    row_norms,
    sum_at,
)
from gridform.model.cases import LineLoad, NodeLoad, OwnWeight, StructuralLoad
from gridform.model.labels import select
from gridform.model.loads import Loads, Pressure, SelfWeight, ShapeLoad, Snow, SurfaceWeight
from gridform.model.network import Network, require_network

_DOWN = np.array([0.0, 0.0, -1.0])


def nodal_loads(network: Network, loads: Loads) -> Floats:
    """Return the forces (n, 3) that ``loads`` put on the nodes of a network as it stands."""
    return Loading(require_network(network), loads).at(network.nodes)


def area_vectors(corners: Floats) -> Floats:
    """Return area times unit normal, ½ Σ x_i × x_(i+1), for polygons of shape (k, s, 3)."""
    if corners.shape[1] == 4:
        return np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1]) / 2
    spokes = corners[:, 1:] - corners[:, :1]
    return np.cross(spokes[:, :-1], spokes[:, 1:]).sum(axis=1) / 2


@dataclass(frozen=True, eq=False)
class _Lumped:
    """A load on members, or on faces of one size, shared equally among their nodes.

    With ``taker``, the node in that place alone gets its share.
    """

    nodes: Indices
    intensity: Floats
    unit_resultant: Callable[[Floats], Floats]
    taker: int | None = None

    @property
    def takers(self) -> Indices:
        return self.nodes if self.taker is None else self.nodes[:, self.taker, None]

    def share(self, points: Floats) -> Floats:
        return self.unit_resultant(points) * (self.intensity / self.nodes.shape[1])[:, None]


class Loading:
    """Loads checked against a network, to be evaluated at any positions of its nodes."""

    def __init__(self, network: Network, loads: Loads) -> None:
        self._count = len(network.nodes)
        self._lumped: list[_Lumped] = []
        if isinstance(loads, np.ndarray):
            self.constant = as_vectors(loads, self._count, "loads", network.name_nodes).copy()
            return
        self.constant = np.zeros((self._count, 3))
        for load in load_terms(loads):
            if isinstance(load, SelfWeight):
                self._lumped += _on_members(network, load)
            elif isinstance(load, SurfaceWeight | Snow | Pressure):
                self._lumped += _on_faces(network, load)
            elif isinstance(load, LineLoad):
                self._lumped += _along_members(network, load)
            elif isinstance(load, NodeLoad):
                rows = network.select_nodes(load.nodes)
                np.add.at(self.constant, rows, as_vectors(load.force, len(rows), term("NodeLoad")))
            elif isinstance(load, OwnWeight):
                weight = worded("SelfWeight(section.weight, members)", scene="a self_weight")
                raise InputError(
                    f"{term('OwnWeight')} needs sections, and a network has none. To shape under "
                    f"it, give {weight} for each section."
                )
            else:
                self.constant += as_vectors(load, self._count, "loads", network.name_nodes)

    @property
    def follows_shape(self) -> bool:
        """Whether the forces depend on the positions."""
        return bool(self._lumped)

    def at(self, positions: Floats) -> Floats:
        """Return the nodal forces, (n, 3)."""
        forces = self.constant.copy()
        for load in self._lumped:
            shares = np.repeat(load.share(positions[load.nodes]), load.takers.shape[1], axis=0)
            forces += sum_at(load.takers.ravel(), shares, self._count)
        return forces

    def jacobian(self, positions: Floats) -> sp.csr_array:
        """Return the derivative of ``at(positions).ravel()`` by ``positions.ravel()``."""
        shape = (3 * self._count, 3 * self._count)
        total = sp.csr_array(shape)
        for load in self._lumped:
            blocks = shape_derivative(load.share, positions[load.nodes])
            rows, columns = coordinates_of(load.takers), coordinates_of(load.nodes)
            total += scatter_blocks(
                np.tile(blocks, (load.takers.shape[1], 1)), rows, columns, shape
            )
        return total


def load_terms(loads: Any) -> list[Any]:
    """Split a list of loads into its terms; rows of numbers are one term."""
    if loads is None:
        return []
    if isinstance(loads, list | tuple) and (
        not loads
        or any(
            isinstance(term, ShapeLoad | StructuralLoad) or getattr(term, "ndim", 0) == 2
            for term in loads
        )
    ):
        return list(loads)
    return [loads]


def face_resultants(
    network: Network, load: SurfaceWeight | Snow | Pressure
) -> list[tuple[Indices, Floats]]:
    """Return the nodes of the loaded faces and the whole force on each, for each size of face."""
    return [
        (part.nodes, part.share(network.nodes[part.nodes]) * part.nodes.shape[1])
        for part in _on_faces(network, load)
    ]


def face_intensities(network: Network, load: SurfaceWeight | Snow | Pressure) -> Floats:
    """Return the force per area on every face."""
    kind, count = term(type(load).__name__), len(network._polygons)
    if not count:
        raise InputError(f"{kind} acts on faces, and this network has none.")
    chosen = np.arange(count) if load.faces is None else select(load.faces, count, {}, "face")
    intensities = np.bincount(chosen, as_values(load.per_area, len(chosen), kind), count).astype(
        float
    )
    if isinstance(load, Snow):
        intensities[_sheltered(network, intensities != 0)] = 0.0
    return intensities


def _sheltered(network: Network, loaded: Mask) -> Mask:
    """Mark the undersides of the closed surfaces, such as cushions, that are loaded all over."""
    if (sheet := wholly_chosen(network, loaded)).max() < 0:
        return sheet >= 0
    polygons = oriented_mesh(network).polygons
    upward, heights = np.zeros((2, len(loaded)))
    for faces, nodes in polygons.by_size():
        upward[faces] = area_vectors(network.nodes[nodes])[:, 2]
        heights[faces] = network.nodes[nodes, 2].mean(axis=1) - network.nodes[0, 2]
    inside_out = np.bincount(sheet + 1, upward * heights) < -1e-9 * network.size**3
    return (sheet >= 0) & ((upward < 0) != inside_out[sheet + 1])


def member_weights(network: Network, load: SelfWeight) -> tuple[Indices, Floats]:
    """Return the members that a ``SelfWeight`` acts on, and the weight per length of each."""
    everything = np.arange(len(network.edges))
    members = everything if load.members is None else network.select_members(load.members)
    weight = as_values(
        load.per_length,
        len(members),
        term("SelfWeight"),
        lambda rows: network.name_members(members[rows]),
    )
    return members, weight


def _on_members(network: Network, load: SelfWeight) -> list[_Lumped]:
    members, weight = member_weights(network, load)

    def resultant(ends: Floats) -> Floats:
        return row_norms(ends[:, 1] - ends[:, 0])[:, None] * _DOWN

    return [_Lumped(network.edges[members], weight, resultant)] if len(members) else []


def line_extents(load: LineLoad, count: int) -> tuple[Floats, Floats]:
    """Check a line load, and return where it starts and ends along each of its members."""
    span = as_floats(load.span, f"A {term('LineLoad')}'s span")
    if span.shape not in ((2,), (count, 2)):
        raise InputError(
            f"A {term('LineLoad')}'s span must be (start, end), or one such pair per member."
        )
    start, end = np.broadcast_to(span, (count, 2)).T
    if not ((start >= 0) & (start < end) & (end <= 1)).all():
        raise InputError(
            f"A {term('LineLoad')}'s span must rise, within 0 to 1 of the member's length."
        )
    if load.per not in ("length", "plan"):
        raise InputError(f"A {term('LineLoad')} is per 'length' or 'plan', not {load.per!r}.")
    return start, end


def _along_members(network: Network, load: LineLoad) -> list[_Lumped]:
    """Give each end of the members what the lever rule does."""
    if load.local:
        raise InputError(
            f"A {term('LineLoad')} that shapes a net must be in the global axes, not local."
        )
    members = network.select_members("all" if load.members is None else load.members)
    start, end = line_extents(load, len(members))
    first, last = (
        as_vectors(given, len(members), term("LineLoad")) * (end - start)[:, None]
        for given in (load.start, load.start if load.end is None else load.end)
    )
    far = (first * (2 * start + end)[:, None] + last * (start + 2 * end)[:, None]) / 3
    seen = np.array([1.0, 1.0, load.per == "length"])

    def lumped(taker: int, vectors: Floats) -> _Lumped:
        def resultant(ends: Floats) -> Floats:
            return row_norms((ends[:, 1] - ends[:, 0]) * seen)[:, None] * vectors

        return _Lumped(network.edges[members], np.ones(len(members)), resultant, taker)

    return [lumped(0, first + last - far), lumped(1, far)] if len(members) else []


def _on_faces(network: Network, load: SurfaceWeight | Snow | Pressure) -> list[_Lumped]:
    polygons = oriented_mesh(network).polygons if isinstance(load, Pressure) else network._polygons
    intensity = face_intensities(network, load)

    def resultant(corners: Floats) -> Floats:
        area = area_vectors(corners)
        if isinstance(load, Pressure):
            return area
        return (np.abs(area[:, 2]) if isinstance(load, Snow) else row_norms(area))[:, None] * _DOWN

    return [
        _Lumped(nodes[loaded], intensity[faces[loaded]], resultant)
        for faces, nodes in polygons.by_size()
        if (loaded := intensity[faces] != 0).any()
    ]
