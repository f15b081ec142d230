"""The triangles of all membranes, as one family.

A triangle's three rows are its stresses times its width, the root of its area. Its strains are
multiplied by that width too, so that the rows are forces and lengths like those of any family.
"""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from gridform.elements.family import Deformed, Family, Imposed, Pose, Results, times
from gridform.elements.layout import Layout
from gridform.elements.membranes.wrinkling import tangent_moduli
from gridform.geometry.strains import (
    FlatTriangles,
    add_by_axis,
    strain_change,
    strain_of,
    true_stresses,
)
from gridform.model.actions import Actions
from gridform.model.arrays import Floats, Indices, Mask, sum_at
from gridform.model.cloth import Cloth, corner_pulls, principal, weave_axes
from gridform.model.response import Response
from gridform.model.weaving import name_faces

# Cloth that gathers by less than this share of the largest stress, or has no more, is on the verge.
_VERGE = 1e-7
# Under pressure, wrinkles deepen into folds until they have used up the cloth that they gather.
# This share of the tension along them, acting across them too, is enough to tell that from
# buckling.
_FOLDING = 0.25


def membranes(layout: Layout) -> list[Family]:
    """Return the family, if the structure has cloth."""
    cloth = layout.structure.cloth
    return [] if cloth is None else [Membranes(layout, cloth)]


class Membranes(Family):
    """Orthotropic triangles that wrinkle."""

    wrinkles = True

    def __init__(self, layout: Layout, cloth: Cloth) -> None:
        super().__init__(layout)
        self.cloth, self.points = cloth, cloth.triangles
        self.owners = np.full(len(cloth.faces), -1)
        nodes = self.structure.network.nodes
        drawn = nodes[self.points] - nodes[self.points[:, :1]]
        self.corners = drawn if layout.moves is None else drawn + layout.moves[self.points]
        rest = FlatTriangles(cloth.flat(nodes) if cloth.rest is None else cloth.rest)
        self._lack_of_fit = 0.0 if cloth.rest is None else strain_of(rest.threads(drawn))
        if layout.moves is not None or layout.imperfection is not None:
            # The cloth is cut to fit that other shape.
            self.corners = self.corners + (
                0.0 if layout.imperfection is None else layout.imperfection[self.points]
            )
            axes = weave_axes(self.corners, rest.threads(self.corners)[:, 0])
            rest = FlatTriangles(self.corners @ axes.mT)
        self.rest, self.threads = rest, rest.threads(self.corners)
        self.widths = np.sqrt(rest.areas)[:, None]
        fabrics = np.array([x.fabric.compliance for x in self.structure.membranes if x.fabric])
        self.compliance, self.stiffness = (
            fabrics[cloth.fields],
            np.linalg.inv(fabrics)[cloth.fields],
        )

    @cached_property
    def slopes(self) -> sp.csr_array:
        """The matrix that takes the points' shifts to the changes of warp and weft."""
        return self.rest.slopes(self.points, self.point_count)

    def deformed(self, pose: Pose) -> "StretchedCloth":
        return StretchedCloth(self, pose)

    def imposed(self, actions: Actions, prestressed: bool) -> Imposed:
        strains = times(self.compliance, self.cloth.prestress) + self._lack_of_fit
        return Imposed((prestressed * strains * self.widths).ravel())

    def recalled(self, response: Response) -> tuple[Floats, Mask]:
        assert response.stresses is not None
        assert response.wrinkled is not None
        faces = self.cloth.faces
        acting = np.repeat(response.wrinkled[faces] < 2, 3)
        return (response.stresses[faces] * self.widths).ravel(), acting

    def flexibility(self) -> Floats:
        return self.compliance

    def moduli(self, forces: Floats) -> Floats:
        """Return the tangent moduli where a sheet that could push would have these forces."""
        last = vars(self).get("_last")
        if last is None or not np.array_equal(last[0], forces):
            found = tangent_moduli(self.stiffness, self.compliance, forces.reshape(-1, 3))
            self._last = last = forces.copy(), found
        return last[1]

    def relaxed(self, forces: Floats, about: Floats) -> Floats:
        if (moduli := self.moduli(about)) is self.stiffness:
            return forces
        return times(moduli, times(self.compliance, forces.reshape(-1, 3))).ravel()

    def given_way(self, forces: Floats, noise: float) -> Mask:
        return np.repeat(principal(forces.reshape(-1, 3))[1] <= noise, 3)

    def folding(self, forces: Floats) -> Floats:
        tension = principal(self.relaxed(forces, forces).reshape(-1, 3) / self.widths)[0]
        return (
            _FOLDING * np.repeat(np.maximum(tension, tension.mean()), 3) * self.given_way(forces, 0)
        )

    def ties(self, forces: Floats, firm: float) -> Indices | None:
        taut = self.points[principal(forces.reshape(-1, 3))[1] > firm]
        return taut[:, [0, 1, 1, 2]].reshape(-1, 2)

    def name(self, rows: Indices) -> str:
        return name_faces(self.structure.network, np.unique(self.cloth.faces[rows // 3]))


class StretchedCloth(Deformed):
    """Such triangles in a pose."""

    family: Membranes

    def __init__(self, family: Membranes, pose: Pose) -> None:
        super().__init__(family, pose)
        self._change = self._moved(pose.shifts)
        self._threads = family.threads + self._change

    @property
    def strains(self) -> Floats:
        halfway = self.family.threads + self._change / 2
        return (strain_change(halfway, self._change) * self.family.widths).ravel()

    @cached_property
    def gradient(self) -> Floats:
        return self.family.rest.strain_gradient(self._threads) * self.family.widths[:, None]

    def curvature(self, forces: Floats) -> Floats:
        densities = self.family.rest.densities(self._stresses(forces))
        return add_by_axis(np.zeros((len(densities), 9, 9)), densities)

    def rates(self, step: Floats) -> Floats:
        return (strain_change(self._threads, self._moved(step)) * self.family.widths).ravel()

    def reach(self, step: Floats) -> float:
        moved = self._moved(step)
        return float(np.sqrt(np.einsum("tai,tai->t", moved, moved).max()))

    def hold(self, forces: Floats, total: Floats) -> None:
        pulls = self.family.rest.pulls(self._threads, self._stresses(forces))
        total[:, :3] += self.family.slopes.T @ pulls.reshape(-1, 3)

    def verify(self, forces: Floats, total: Floats) -> float:
        family = self.family
        corners = family.corners + self.pose.shifts[family.points]
        stresses = true_stresses(self._threads, self._stresses(forces))
        pulls = corner_pulls(corners, weave_axes(corners, self._threads[:, 0]), stresses)
        total[:, :3] -= sum_at(family.points.ravel(), pulls.reshape(-1, 3), len(total))
        return float(-principal(forces.reshape(-1, 3))[1].min(initial=0.0))

    def matrices(self, shares: Floats, forces: Floats | None, limp: Floats) -> list[Floats]:
        family = self.family
        if forces is not None and not shares.any() and not limp.any():
            return [self.curvature(forces)]
        if forces is None or not shares.any():
            return self.yielded(family.stiffness * shares[::3, None, None], forces, limp)
        return self.yielded(family.moduli(forces), family.relaxed(forces, forces), limp)

    def yielded(self, natural: Floats, forces: Floats | None, limp: Floats) -> list[Floats]:
        stresses = limp[::3, None] * [1.0, 1.0, 0.0]
        stresses += 0.0 if forces is None else self._stresses(forces)
        return [self.family.rest.stiffness(self._threads, natural, stresses)]

    def report(self, forces: Floats, idle: Mask, inside: Any, moved: Pose, into: Results) -> None:
        family, network = self.family, self.family.structure.network
        stresses, count = (
            true_stresses(self._threads, self._stresses(forces)),
            len(network._polygons),
        )
        most, least = principal(stresses)
        verge = _VERGE * most.max()
        gathered = self.strains.reshape(-1, 3) / family.widths + family._lack_of_fit
        gathered = times(family.stiffness, gathered) + family.cloth.prestress
        wrinkled = (least <= verge) & (principal(gathered)[1] < -verge)
        states = np.zeros(count, dtype=np.intp)
        np.maximum.at(states, family.cloth.faces, np.where(most <= verge, 2, wrinkled))
        into.more["stresses"] = family.cloth.by_face(stresses, network.nodes, count)
        # A face is slack only if all of it is.
        pulling = np.bincount(family.cloth.faces, most > verge, count) > 0
        into.more["wrinkled"] = np.where(pulling, states.clip(max=1), states)

    def _stresses(self, forces: Floats) -> Floats:
        return forces.reshape(-1, 3) / self.family.widths

    def _moved(self, step: Floats) -> Floats:
        return (self.family.slopes @ step[:, :3]).reshape(-1, 2, 3)
