"""The family of beams."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from gridform.elements.beams.bending import Bending
from gridform.elements.beams.curves import beam_curves, merged
from gridform.elements.beams.division import Division
from gridform.elements.beams.inertia import mass_samples
from gridform.elements.beams.spans import Spans
from gridform.elements.family import Chords, Deformed, Family, Imposed, Pose, Results, times
from gridform.elements.layout import Layout
from gridform.model.actions import Actions, join_spans
from gridform.model.arrays import Floats, Mask, row_dots, sum_at, unit_rows
from gridform.model.response import Response

_AXIAL = np.eye(6)[0]


class Beams(Family):
    """The members that are beams, in the elements of ``division``."""

    width = 6

    def __init__(self, layout: Layout, division: Division | None = None) -> None:
        super().__init__(layout)
        if division is None:
            division = Division(layout, layout.claim(self.structure.beams), layout.divisions)
            self.divided = len(division.members)
        self.division, self.stiffness = division, division.stiffness
        self.points, self.owners = division.ends, division.owners
        self.length = float(np.median(division.lengths)) if len(self.owners) else 0.0

    @property
    def is_moment(self) -> Mask:
        return np.tile(_AXIAL == 0, len(self.owners))

    @property
    def chords(self) -> Chords:
        return Chords(self.points, self.division.vectors, 6 * np.arange(len(self.owners)))

    def deformed(self, pose: Pose) -> "BentBeams":
        return BentBeams(self, pose)

    def imposed(self, actions: Actions, prestressed: bool) -> Imposed:
        division, along = self.division, actions.on_beams
        if (erected := self.structure.erected) is not None:
            # Every path starts from those loads, so the elements are cut for them too.
            along = join_spans([(1.0, along), (0.0, erected.loads.on_beams)])
        spans = Spans.of(division, along.among(self._chosen))
        misfit = -spans.deformations(division)
        misfit[:, 0] = self._stretch(actions, prestressed)
        return Imposed(misfit.ravel(), spans.end_forces(division), spans)

    def recalled(self, response: Response) -> tuple[Floats, Mask]:
        members, count = self.division.members, self.division.count
        ends = response.beam_forces(members, np.linspace(0, 1, count + 1))
        middles = response.beam_forces(members, (np.arange(count) + 0.5) / count)
        moments = [each[:, part] for each in ends[4:] for part in (slice(-1), slice(1, None))]
        forces = np.stack([middles.axial, middles.torsion, *moments], axis=-1).ravel()
        return forces * self.division.carried.ravel(), np.ones(self.size, dtype=bool)

    def steadied(self, forces: Floats, pull: float) -> Floats:
        return forces + pull * ~self.is_moment

    def resisted(self) -> Floats:
        network, members = self.structure.network, self.division.members
        joined = ~self.structure.releases[members]
        joined[:, :, 0] = joined[:, :, 0].all(axis=1, keepdims=True)
        axes = self.division.axes.reshape(-1, self.division.count, 3, 3)[:, [0, -1]]
        grams = np.zeros((len(network.nodes), 3, 3))
        shares = np.einsum("bea,beai,beaj->beij", joined, axes, axes)
        np.add.at(grams, network.edges[members], shares)
        return grams

    def flexibility(self) -> Floats:
        return self.division.flexibility

    def independent(self, plane: Floats | None) -> Mask:
        carried = self.division.carried > 0
        if plane is not None:
            carried[:, 1] = False
            carried[:, 2:] &= np.repeat(np.abs(self.division.axes[:, 1:] @ plane) > 1e-6, 2, axis=1)
        return carried.ravel()

    def _stretch(self, actions: Actions, prestressed: bool) -> Floats:
        return self.layout.misfit(actions.strain, prestressed)[self.owners] / self.division.count

    @cached_property
    def _chosen(self) -> Mask:
        return np.bincount(self.owners, minlength=len(self.structure.EA)) > 0


class BentBeams(Deformed):
    """Beams in a pose. An element's axial strain includes what its bow adds to its chord."""

    family: Beams

    def __init__(self, family: Beams, pose: Pose) -> None:
        super().__init__(family, pose)
        self.division = family.division
        self.bending = Bending(self.division, *pose)
        self.bow = times(self.division.bowing, self.bending.deformations)

    @property
    def strains(self) -> Floats:
        strains = self.bending.deformations.copy()
        strains[:, 0] += row_dots(self.bow, strains) / 2
        return strains.ravel()

    @cached_property
    def gradient(self) -> Floats:
        gradient = self.bending.gradient.copy()
        gradient[:, 0] += times(gradient.mT, self.bow)
        return gradient

    def curvature(self, forces: Floats) -> Floats:
        natural, gradient = forces.reshape(-1, 6), self.bending.gradient
        axial = natural[:, :1]
        bowing = gradient.mT @ (axial[:, :, None] * self.division.bowing) @ gradient
        return bowing + self.bending.curvature(natural + axial * self.bow)

    def verify(self, forces: Floats, total: Floats) -> float:
        self.hold(forces, total)
        ends, shifts = self.end_forces(forces), self.pose.shifts[self.family.points]
        left = ends.sum(axis=1)
        chords = self.division.vectors + (shifts[:, 1] - shifts[:, 0])
        left[:, 3:] = (left[:, 3:] + np.cross(chords, ends[:, 1, :3])) / self.family.length
        return float(np.abs(left).max())

    def inertia(self, line_masses: Floats) -> sp.sparray | Floats:
        return mass_samples(self.division, self.bending, self.axes, line_masses)

    def coarseness(
        self, forces: Floats, inside: Spans, plane: Floats | None, critical: bool
    ) -> float:
        """With l the element's length, the leading errors are (N l²/EI)²/720 for an axial force,
        (N l)²/(12 EI GA) with shear, and (M l)²/(12 EI GJ) for the twist that a moment causes. An
        element also takes its axial force as constant, which counts in a ``critical`` load."""
        natural, lengths = forces.reshape(-1, 6), self.division.lengths
        _, twisting, about_y, about_z = self.division.rigidities.T
        moment_y, moment_z = (np.abs(natural[:, ends]).max(axis=1) for ends in ([2, 3], [4, 5]))
        if plane is None:
            bending = np.minimum(about_y, about_z)
            error = (moment_y**2 / about_z + moment_z**2 / about_y) * lengths**2 / (12 * twisting)
        else:
            bending = np.where(np.abs(self.division.axes[:, 1] @ plane) > 0.7, about_y, about_z)
            error = (np.hypot(moment_y, moment_z) * lengths / bending) ** 4 / 720
        error += (natural[:, 0] * lengths**2 / bending) ** 2 / 720
        shear = self.division.shear_rigidities.min(axis=1)
        error += natural[:, 0] ** 2 * lengths**2 / (12 * bending * shear)
        if critical and (push := -natural[:, 0].min()) > 0:
            steps = inside.totals[:, 2, 0] * (natural[:, 0] < 0)
            error += 0.4 * np.minimum((steps / push) ** 2, np.abs(steps) * lengths**2 / bending)
        return float(error.max())

    def report(self, forces: Floats, idle: Mask, inside: Spans, moved: Pose, into: Results) -> None:
        division, natural = self.division, forces.reshape(-1, 6)
        second_order = None
        if moved is self.pose:
            second_order = self.axes, natural + natural[:, :1] * self.bow
        curves = beam_curves(division, inside, moved.shifts, natural, second_order)
        into.more["curves"] = merged(into.more.get("curves"), curves)
        # Loads on the inner points are shared between the members' ends.
        shares = np.arange(1, division.count) / division.count
        inner = into.loads[division.stations[:, 1:-1]]
        ends = np.einsum("bpi,ep->bei", inner, [1 - shares, shares]).reshape(-1, 3)
        into.loads += sum_at(division.stations[:, [0, -1]].ravel(), ends, len(into.loads))

    @cached_property
    def axes(self) -> Floats:
        """The present local axes of each element."""
        along, carried = self.bending.chords, self.division.carried
        # A released end may have turned far from the beam, so it has no say in the axes.
        joined = [carried[:, [1, 2 + end, 4 + end]].prod(axis=1) + 1e-9 for end in (0, 1)]
        up = sum(w[:, None] * t[:, 2] for w, t in zip(joined, self.bending.triads, strict=True))
        up = unit_rows(up - along * row_dots(np.asarray(up), along)[:, None])
        return np.stack([along, np.cross(up, along), up], axis=1)
