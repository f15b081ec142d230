"""All the membranes of a net, as triangles with a warp and a stress."""

from dataclasses import dataclass

import numpy as np

from gridform.model.arrays import Floats, Indices, frozen, row_dots, row_norms, sum_at, unit_rows
from gridform.model.triangulation import doubled_areas


@dataclass(frozen=True, eq=False, repr=False)
class Cloth:
    """The triangles of all membranes, in the shape of their net.

    Attributes:
        triangles: Their nodes, wound as their faces are, (t, 3).
        faces: The face of each, ascending.
        fields: The place of its ``Membrane`` among those given.
        warp: The unit vector of the warp in each. The weft is the normal times this.
        prestress: Warp, weft and shear, (t, 3).
        rest: The places of the corners along warp and weft where the triangle has just that
            prestress, (t, 3, 2), if those are not their places in the net.
    """

    triangles: Indices
    faces: Indices
    fields: Indices
    warp: Floats
    prestress: Floats
    rest: Floats | None = None

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if value is not None:
                frozen(value)

    def areas(self, nodes: Floats) -> Floats:
        """Return the area of each triangle."""
        return row_norms(doubled_areas(nodes[self.triangles])) / 2

    def flat(self, nodes: Floats) -> Floats:
        """Return the places of the corners along warp and weft, from the first, (t, 3, 2)."""
        corners = nodes[self.triangles]
        return (corners - corners[:, :1]) @ weave_axes(corners, self.warp).mT

    def pull(self, nodes: Floats) -> Floats:
        """Return the forces of the prestress on the nodes, (n, 3)."""
        corners = nodes[self.triangles]
        pulls = corner_pulls(corners, weave_axes(corners, self.warp), self.prestress)
        return sum_at(self.triangles.ravel(), pulls.reshape(-1, 3), len(nodes))

    def largest_force(self, nodes: Floats) -> float:
        """Return about the most that the prestress of one triangle pulls on a node."""
        return float((np.abs(self.prestress).max(axis=1) * np.sqrt(self.areas(nodes))).max())

    def by_face(self, values: Floats, nodes: Floats, count: int) -> Floats:
        """Average values by triangle, (t, k), over each of ``count`` faces; NaN where no cloth."""
        areas = self.areas(nodes)[:, None]
        sums = sum_at(self.faces, np.hstack([values * areas, areas]), count)
        return sums[:, :-1] / np.where(sums[:, -1:] > 0, sums[:, -1:], np.nan)

    def __repr__(self) -> str:
        return f"Cloth({len(self.triangles)} triangles)"


def weave_axes(corners: Floats, warp: Floats) -> Floats:
    """Return the unit warp and weft of triangles, (t, 2, 3), from a direction near the warp."""
    normals = unit_rows(doubled_areas(corners))
    weft = np.cross(normals, warp)
    lost = ~(row_dots(weft, weft) > 1e-12 * row_dots(warp, warp))
    weft[lost] = corners[lost, 1] - corners[lost, 0]
    weft = unit_rows(weft)
    return np.stack([np.cross(weft, normals), weft], axis=1)


def corner_pulls(corners: Floats, axes: Floats, stresses: Floats) -> Floats:
    """Return the force on each corner, (t, 3, 3): half of that across the side opposite."""
    sides = (corners[:, [2, 0, 1]] - corners[:, [1, 2, 0]]) @ axes.mT
    outward = np.stack([sides[..., 1], -sides[..., 0]], axis=-1)
    return outward @ as_tensors(stresses / 2) @ axes


def as_tensors(stresses: Floats) -> Floats:
    """Write warp, weft and shear as symmetric matrices, (t, 2, 2)."""
    return stresses[:, [[0, 2], [2, 1]]]


def principal(stresses: Floats) -> tuple[Floats, Floats]:
    """Return the greater and the lesser principal stress."""
    warp, weft, shear = np.moveaxis(stresses, -1, 0)
    mean, radius = (warp + weft) / 2, np.hypot((warp - weft) / 2, shear)
    return mean + radius, mean - radius
