"""Divide cloth evenly: into strips along the warp, or into gores round an axis."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gridform.design.patterns.borders import corner_nodes
from gridform.design.patterns.courses import Courses, Fan, courses_of, with_hubs
from gridform.design.patterns.geodesics import geodesic
from gridform.design.patterns.mesh import SeamMesh, following
from gridform.design.patterns.pieces import Piece, pieces_of
from gridform.linalg.graphs import connected_parts
from gridform.model.arrays import Floats, Indices, Mask, row_norms
from gridform.model.structure import Structure

# As shares of a strip's width: the shortest seam to make, and how far an end moves to a corner.
_SHORTEST, _REACH = 0.35, 0.2


class _Contour(NamedTuple):
    """Where a level crosses sides, and the pairs of those crossings that a triangle joins."""

    sides: Indices
    shares: Floats
    points: Floats
    links: Indices


@dataclass(eq=False)
class _Division:
    """A region, the levels that must be seams, and the number of strips between each two."""

    region: int
    courses: Courses
    bounds: Floats
    counts: Indices

    def levels(self) -> list[tuple[float, float]]:
        """Return the level of each seam, and the step to the next."""
        steps = np.diff(self.bounds) / self.counts
        levels = [
            (float(low + step * k), float(step))
            for low, step, count in zip(self.bounds, steps, self.counts, strict=False)
            for k in range(count)
        ]
        return levels if self.courses.closed else levels[1:]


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
        self._mesh, self._width = mesh, width
        self._divisions = []
        for region, piece in enumerate(pieces_of(mesh)):
            courses = courses_of(structure, piece, axes)
            bounds = courses.bounds(to_corners=count is None)
            # Compensation and curvature make strips narrower than this, so start a little low.
            least = np.ceil(0.95 * np.diff(bounds) * courses.scale / width).clip(1)
            counts = least.astype(np.intp) if count is None else np.array([count])
            self._divisions.append(_Division(region, courses, bounds, counts))

    @property
    def count(self) -> int:
        """The number of strips in all."""
        return sum(int(each.counts.sum()) for each in self._divisions)

    def laid(self, number: int) -> SeamMesh:
        """Return the mesh with the seams: geodesics, or where those stray the levels themselves."""
        mesh = self._mesh
        for division in self._divisions:
            mesh = self._geodesics(mesh, division, number) or self._levels(mesh, division, number)
        return mesh

    def narrow(self, excesses: list[tuple[Piece, float]]) -> None:
        """Add strips where pieces are too wide by these factors."""
        wanted = [each.counts.copy() for each in self._divisions]
        for piece, factor in excesses:
            region = self._mesh.regions[piece.mesh.sources[piece.rows[0]]]
            division = self._divisions[region]
            bay = division.courses.bay(division.bounds, piece.middle)
            count = division.counts[bay]
            wanted[region][bay] = max(wanted[region][bay], count + 1, int(0.9 * count * factor))
        for division, counts in zip(self._divisions, wanted, strict=True):
            division.counts = counts

    def order(self, piece: Piece) -> tuple[int, float]:
        """Return what sorts the pieces from one side of each region to the other."""
        region = int(self._mesh.regions[piece.mesh.sources[piece.rows[0]]])
        return region, self._divisions[region].courses.level_of(piece)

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
        nodes = mesh.ends[sides, 0]
        corners = nodes[corner_nodes(mesh)[nodes]]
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
