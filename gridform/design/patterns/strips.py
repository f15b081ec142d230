"""Divide cloth evenly: into strips along the warp, or into gores round an axis."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from gridform.design.patterns.borders import corner_nodes
from gridform.design.patterns.courses import Courses, Fan, courses_of, with_hubs
from gridform.design.patterns.geodesics import geodesic
from gridform.design.patterns.mesh import SeamMesh, following
from gridform.design.patterns.pieces import Piece, pieces_of
from gridform.errors import InputError
from gridform.linalg.graphs import connected_parts
from gridform.model.arrays import Floats, Indices, Mask, row_norms
from gridform.model.structure import Structure

# As shares of a strip's width: the shortest seam to make, and how far an end moves to a corner.
_SHORTEST, _REACH = 0.35, 0.2
# Strips whose widths differ by less than this share stay evenly spaced.
_EVEN = 0.03
# How far a geodesic may leave its level, as a share of its length.
_ASTRAY = 0.08
_MOST_STRIPS = 500


class _Contour(NamedTuple):
    """Where a level crosses sides, and the pairs of those crossings that a triangle joins."""

    sides: Indices
    shares: Floats
    points: Floats
    links: Indices


@dataclass(eq=False)
class _Division:
    """A region in bays, between levels that must be seams. Each bay holds its strips' levels."""

    region: int
    courses: Courses
    bays: list[Floats]

    def levels(self) -> list[tuple[float, float]]:
        """Return the level of each seam, and the lesser step to the next on either side."""
        levels = np.concatenate([bay[:-1] for bay in self.bays])
        steps = np.concatenate([np.diff(bay) for bay in self.bays])
        found = list(zip(levels.tolist(), np.fmin(steps, np.roll(steps, 1)).tolist(), strict=True))
        return found if self.courses.closed and len(found) > 1 else found[1:]

    def respace(self, levels: Floats, shares: Floats, margin: float) -> None:
        """Even out and add strips in each bay where one takes more than the whole roll."""
        first = self.bays[0][0]
        levels = first + (levels - first) % (2 * np.pi) if self.courses.closed else levels
        for place, bay in enumerate(self.bays):
            taken = np.zeros(len(bay) + 1)
            np.maximum.at(taken, np.searchsorted(bay, levels), shares)
            if (taken := taken[1:-1]).max() <= 1:
                continue
            taken[taken == 0] = taken[taken > 0].mean()
            if np.ptp(taken) < _EVEN * taken.max():
                taken[:] = taken.max()
            reached = np.append(0, np.cumsum(taken))
            count = max(len(taken), int(np.ceil(reached[-1] * (1 + margin))))
            self.bays[place] = np.interp(np.linspace(0, reached[-1], count + 1), reached, bay)


class Strips:
    """The seams that divide each piece of a mesh, into ``count`` strips or those of a ``width``."""

    def __init__(
        self,
        structure: Structure,
        layers: SeamMesh,
        mesh: SeamMesh,
        count: int | None,
        width: float,
    ) -> None:
        mesh, axes = with_hubs(structure, layers, mesh)
        self._mesh, self._corners = mesh, np.zeros(0, np.intp)
        self._divisions, self._trials = [], 0
        for region, piece in enumerate(pieces_of(mesh)):
            courses = courses_of(structure, piece, axes)
            bays, small = [], 2 * courses.scale <= width and courses.closed
            for low, high in pairwise(courses.bounds(to_corners=count is None and not small)):
                # Compensation and curvature make strips narrower than this, so start a little low.
                needed = 0.95 * (high - low) * courses.scale / width
                least = count or (1 if small else max(1, int(np.ceil(needed))))
                _refuse_so_many(least)
                bays.append(np.linspace(low, high, least + 1))
            self._divisions.append(_Division(region, courses, bays))

    def laid(self, number: int) -> SeamMesh:
        """Return the mesh with the seams: geodesics, or where those stray the levels themselves."""
        mesh = self._mesh
        for division in self._divisions:
            _refuse_so_many(len(division.levels()))
            # The ends of the seams in other fields are corners too, so that these meet them.
            self._corners = np.flatnonzero(corner_nodes(mesh))
            mesh = self._geodesics(mesh, division, number) or self._levels(mesh, division, number)
        return mesh

    def narrow(self, pieces: list[Piece], shares: Floats) -> None:
        """Move and add seams, given the share of the roll's width that each piece takes."""
        regions, levels = np.array([self.order(piece) for piece in pieces]).T
        for division in self._divisions:
            own = regions == division.region
            division.respace(levels[own], shares[own], 0.01 * self._trials**2)
        self._trials += 1

    def order(self, piece: Piece) -> tuple[int, float]:
        """Return a piece's region, and a level between those of its seams."""
        mesh = piece.mesh
        region = int(self._mesh.regions[mesh.sources[piece.rows[0]]])
        # Geodesics leave their levels in between, but not at their ends.
        sides = piece.in_mesh(np.concatenate(piece.loops))
        older = sides[mesh.seams.ravel()[sides] <= max(0, self._mesh.seams.max())]
        sides = older if older.size else sides
        points = mesh.points[mesh.ends[sides]].mean(axis=1)
        levels = self._divisions[region].courses.levels_at(points, mesh.sources[sides // 3])
        order = np.argsort(levels)
        reached = np.cumsum(mesh.lengths[sides[order]])
        return region, float(levels[order[np.searchsorted(reached, reached[-1] / 2)]])

    def _within(self, mesh: SeamMesh, division: _Division) -> Mask:
        return self._mesh.regions[mesh.sources] == division.region

    def _geodesics(self, mesh: SeamMesh, division: _Division, number: int) -> SeamMesh | None:
        for level, step in division.levels():
            # A seam that would graze a scalloped edge is moved aside.
            for shift in (0.0, 0.2, -0.2):
                if laid := self._geodesic(mesh, division, level + shift * step, step, number):
                    mesh = laid
                    break
            else:
                return None
        return mesh

    def _geodesic(
        self, mesh: SeamMesh, division: _Division, level: float, step: float, number: int
    ) -> SeamMesh | None:
        contour = self._contour(self._mesh, division, level, step)
        count, links = len(contour.sides), contour.links
        lines = connected_parts(count, *links.T)[1] if count else np.zeros(0, np.intp)
        tips = np.bincount(links.ravel(), minlength=count) == 1
        for line in np.unique(lines[links[:, 0]]):
            if len(ends := contour.points[tips & (lines == line)]) != 2:
                return None
            nodes = []
            for point in ends:
                mesh, node = self._end(mesh, division, point, step)
                nodes.append(node)
            if nodes[0] == nodes[1]:
                return None
            found = geodesic(mesh, nodes[0], nodes[1], mesh.joined, self._within(mesh, division))
            if found is None or found.deflected:
                return None
            if _strays(found.mesh.points[found.nodes], contour.points[lines == line]):
                return None
            mesh = found.mesh.marked(found.pairs, number, self._within(found.mesh, division))
        return mesh

    def _end(
        self, mesh: SeamMesh, division: _Division, point: Floats, step: float
    ) -> tuple[SeamMesh, int]:
        """Return the node at which a seam ends: a corner or the hub close by, or else a new one."""
        courses = division.courses
        hub = courses.hub if isinstance(courses, Fan) else None
        if hub is not None and np.linalg.norm(mesh.points[hub] - point) <= mesh.snap:
            return mesh, hub
        sides = np.flatnonzero((mesh.joined < 0) & np.repeat(self._within(mesh, division), 3))
        corners = np.intersect1d(mesh.ends[sides, 0], self._corners)
        gaps = row_norms(mesh.points[corners] - point)
        if corners.size and gaps.min() < _REACH * step * courses.scale_at(point):
            return mesh, int(corners[gaps.argmin()])
        shares, gaps = mesh.nearest_on(sides, point)
        mesh, nodes = mesh.split(sides[[gaps.argmin()]], shares[[gaps.argmin()]])
        return mesh, int(nodes[0])

    def _levels(self, mesh: SeamMesh, division: _Division, number: int) -> SeamMesh:
        for level, step in division.levels():
            contour = self._contour(mesh, division, level, step)
            mesh, nodes = mesh.split(contour.sides, contour.shares)
            mesh = mesh.marked(nodes[contour.links], number, self._within(mesh, division))
        return mesh

    def _contour(self, mesh: SeamMesh, division: _Division, level: float, step: float) -> _Contour:
        rows, courses = np.flatnonzero(self._within(mesh, division)), division.courses
        heights = np.zeros(mesh.opened.max() + 1)
        heights[mesh.opened[rows]] = courses.heights(mesh, rows, level)
        heights[np.abs(heights) < 1e-3 * mesh.snap] = 0.0
        heights = heights[mesh.opened.ravel()]
        own: Any = (3 * rows[:, None] + np.arange(3)).ravel()
        own = own[(heights[own] >= 0) != (heights[following(own)] >= 0)]
        own = np.where(mesh.joined[own] > own, mesh.joined[own], own)
        sides, links = np.unique(own, return_inverse=True)
        shares = heights[sides] / (heights[sides] - heights[following(sides)])
        start, end = mesh.points[mesh.ends[sides].T]
        points, links = start + shares[:, None] * (end - start), links.reshape(-1, 2)
        links = links[courses.reaches(points[links].mean(axis=1), level)]
        if links.size:
            lines = connected_parts(len(sides), *links.T)[1][links[:, 0]]
            lengths = np.bincount(lines, row_norms(points[links[:, 0]] - points[links[:, 1]]))
            least = mesh.snap if isinstance(courses, Fan) else _SHORTEST * step
            links = links[lengths[lines] > min(least, max(lengths.max() / 2, mesh.snap))]
        used, links = np.unique(links.ravel(), return_inverse=True)
        return _Contour(sides[used], shares[used], points[used], links.reshape(-1, 2))


def _strays(line: Floats, level: Floats) -> bool:
    """Say whether a geodesic leaves its level far behind, as it does on a deep dome."""
    steps = row_norms(np.diff(line, axis=0))
    gaps = row_norms(line[:: 1 + len(line) // 20, None] - level).min(axis=1)
    return bool(gaps.max() > _ASTRAY * steps.sum() + steps.max() / 2)


def _refuse_so_many(count: int) -> None:
    if count > _MOST_STRIPS:
        raise InputError(
            f"That would take {count:,} strips in one field, and {_MOST_STRIPS} is the most. A "
            "roll_width is in the model's units."
        )
