"""Air that faces enclose, and water that stands on them. Internal."""

import numpy as np

from gridform.errors import InputError
from gridform.geometry.loading import area_vectors
from gridform.geometry.orientation import oriented_mesh, wound_alike
from gridform.linalg.graphs import connected_parts
from gridform.model.actions import Fluid
from gridform.model.advice import term
from gridform.model.arrays import Floats, Indices, as_number, row_dots, sum_at
from gridform.model.cases import SealedAir, Water
from gridform.model.labels import select
from gridform.model.loads import Pressure
from gridform.model.network import Network
from gridform.model.triangulation import triangulate


class Enclosure:
    """The space behind some faces. Each opening is closed by a fan from its own middle.

    The volume is positive if the faces' normals point out of it.

    Attributes:
        faces: The nodes of the faces, for each size of face.
    """

    def __init__(self, network: Network, faces: Indices) -> None:
        polygons, self._count = oriented_mesh(network).polygons, len(network.nodes)
        chosen = np.isin(np.arange(len(polygons)), faces)
        self.faces = [n[chosen[rows]] for rows, n in polygons.by_size() if chosen[rows].any()]
        sides = polygons.sides()[chosen[polygons.face_of]]
        self._rim = sides[~np.isin(sides @ [self._count, 1], sides @ [1, self._count])]
        self._loops = connected_parts(self._count, *self._rim.T)[1][self._rim[:, 0]]
        if (loose := np.unique(self._rim[~network.fixed[self._rim].all(axis=2)])).size:
            raise InputError(
                f"the air would escape at {network.name_nodes(loose)}, where the faces end and no "
                "support holds them in every direction. Close the surface, or fix that edge.",
                nodes=loose,
            )

    def volume(self, positions: Floats) -> float:
        """Return the volume."""
        local = positions - positions[self.faces[0][0, 0]]
        corners = [local[nodes] for nodes in self.faces]
        if len(self._rim):
            counts = np.bincount(self._loops).clip(1)[:, None]
            middles = sum_at(self._loops, local[self._rim[:, 0]], len(counts)) / counts
            corners.append(np.hstack([local[self._rim[:, ::-1]], middles[self._loops, None]]))
        return sum(row_dots(each.mean(axis=1), area_vectors(each)).sum() for each in corners) / 3

    def pushes(self, positions: Floats) -> Floats:
        """Return the forces of a unit pressure, (n, 3), as ``Pressure`` shares them."""
        total = np.zeros((self._count, 3))
        for nodes in self.faces:
            shares = np.repeat(area_vectors(positions[nodes]) / nodes.shape[1], nodes.shape[1], 0)
            total += sum_at(nodes.ravel(), shares, self._count)
        return total

    def gradient(self, positions: Floats) -> Floats:
        """Return the volume's derivatives by the free nodes. For triangles they are ``pushes``."""
        local, total = positions - positions[self.faces[0][0, 0]], self.pushes(positions) / 3
        for nodes in self.faces:
            turning = np.cross(local[nodes].mean(axis=1, keepdims=True), across(local[nodes])) / 3
            total += sum_at(nodes.ravel(), turning.reshape(-1, 3), self._count)
        return total


def across(corners: Floats) -> Floats:
    """Return v for each corner of some polygons, such that its shift u adds v × u to the area."""
    return (np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1)) / 2


def pond_triangles(network: Network, faces: Indices) -> Indices:
    """Return the triangles of some faces, wound so that their normals point away from the water."""
    triangles = wound_alike(network, *triangulate(network, faces))
    sheet = connected_parts(len(network.nodes), *triangles[:, [0, 1, 1, 2]].reshape(-1, 2).T)[1]
    upward = np.bincount(sheet[triangles[:, 0]], area_vectors(network.nodes[triangles])[:, 2]) > 0
    return np.where(upward[sheet[triangles[:, :1]]], triangles[:, ::-1], triangles)


def pond_heads(depths: Floats) -> Floats:
    """Return each corner's share of its triangle's area, times the depth that acts on it."""
    wet = depths.clip(0)
    return (wet + wet.sum(axis=1, keepdims=True)) / 12


def read_water(network: Network, load: Water) -> Fluid:
    """Check a load of water."""
    weight = as_number(load.unit_weight, f"{term('Water')}'s unit_weight", positive=True)
    return Fluid(
        _chosen(network, load), weight, level=as_number(load.level, f"{term('Water')}'s level")
    )


def water_loads(network: Network, water: Fluid) -> Floats:
    """Return its forces on the net as it stands, (n, 3)."""
    corners = network.nodes[triangles := pond_triangles(network, water.faces)]
    heads = pond_heads(np.float64(water.level) - corners[..., 2])
    forces = water.size * heads[..., None] * area_vectors(corners)[:, None]
    return sum_at(triangles.ravel(), forces.reshape(-1, 3), len(network.nodes))


def read_air(network: Network, load: SealedAir) -> tuple[Fluid, Pressure]:
    """Check a chamber of air. Return it, and the pressure that it has in the drawn shape."""
    outside = as_number(load.atmosphere, f"{term('SealedAir')}'s atmosphere", positive=True)
    pressure, faces = (
        as_number(load.pressure, f"{term('SealedAir')}'s pressure"),
        _chosen(network, load),
    )
    if pressure <= -outside:
        raise InputError(f"{term('SealedAir')}'s pressure must be above a vacuum, at {-outside:g}.")
    try:
        volume = Enclosure(network, faces).volume(network.nodes)
    except InputError as error:
        raise InputError(f"{term('SealedAir')}: {error}", nodes=error.nodes) from None
    if abs(volume) < 1e-9 * network.size**3:
        raise InputError(
            f"{term('SealedAir')}: its faces enclose no volume as drawn. Find their inflated form "
            "first, or blow them up with a pressure that follows."
        )
    gauge = Pressure(pressure * np.sign(volume), faces, follow=True)
    return Fluid(faces, pressure, atmosphere=outside), gauge


def _chosen(network: Network, load: Water | SealedAir) -> Indices:
    faces = select("all" if load.faces is None else load.faces, len(network._polygons), {}, "face")
    if not faces.size:
        raise InputError(f"{term(type(load).__name__)} acts on faces, and is given none.")
    return np.unique(faces)
