"""The lines that strips follow: levels of the distance across the warp, or of an angle."""

from typing import NamedTuple

import numpy as np

from gridform.design.patterns.borders import corner_nodes
from gridform.design.patterns.mesh import SeamMesh
from gridform.design.patterns.pieces import Piece, pieces_of
from gridform.geometry.strains import FlatTriangles
from gridform.linalg import SymmetricPattern
from gridform.model.arrays import Floats, Indices, Mask, row_dots, row_norms, unit_rows
from gridform.model.cloth import weave_axes
from gridform.model.structure import Structure
from gridform.model.triangulation import doubled_areas
from gridform.model.weaving import _hub

_TURN = 2 * np.pi


class Axis(NamedTuple):
    """The line that gores go round, and the node at which it passes through the cloth, if any."""

    centre: Floats
    direction: Floats
    hub: int | None = None

    def plan(self, points: Floats) -> np.ndarray:
        """Return points as complex numbers in the plane across the axis."""
        first = np.eye(3)[np.abs(self.direction).round(6).argmin()]
        second = unit_rows(np.cross(self.direction, first))
        return (points - self.centre) @ (np.cross(second, self.direction) + 1j * second)


class Parallel:
    """Levels of the function whose gradient is nearest to the weft."""

    closed, scale = False, 1.0

    def __init__(self, piece: Piece, warp: Floats) -> None:
        corners, faces = piece.points[piece.faces], piece.faces
        # A warp that is given face by face may point either way.
        leading = np.linalg.eigh(warp.T @ warp)[1][:, -1]
        leading *= np.sign(leading[np.abs(leading).argmax()])
        axes = weave_axes(corners, np.where(_reversed(piece, warp, leading)[:, None], -warp, warp))
        flat = FlatTriangles((corners - corners[:, :1]) @ axes.mT)
        matrices = flat.gradients @ flat.gradients.mT * flat.areas[:, None, None]
        loads = np.bincount(faces.ravel(), (flat.gradients[..., 1] * flat.areas[:, None]).ravel())
        first, second = np.triu_indices(3)
        pattern = SymmetricPattern(len(loads) - 1, faces[:, first] - 1, faces[:, second] - 1)
        factor = pattern.factor(matrices[:, first, second], definite=True, check=False)
        self._values = np.append(0.0, factor.solve(loads[1:].astype(float)))
        self._rows, self._origins = piece.rows, corners[:, 0]
        self._starts = self._values[faces[:, 0]]
        self._slopes = (self._values[faces][:, None] @ flat.gradients @ axes)[:, 0]

    def bounds(self, to_corners: bool) -> Floats:
        """Return the first and the last level."""
        return np.array([self._values.min(), self._values.max()])

    def heights(self, mesh: SeamMesh, rows: Indices, level: float) -> Floats:
        """Return how far beyond a level the corners of some triangles are."""
        return self.levels_at(mesh.points[mesh.triangles[rows]], mesh.sources[rows, None]) - level

    def reaches(self, points: Floats, level: float) -> Mask:
        """Mark the points of no height that belong to the level: all."""
        return np.ones(len(points), dtype=bool)

    def scale_at(self, point: Floats) -> float:
        """Return the distance for a unit of level."""
        return 1.0

    def levels_at(self, points: Floats, sources: Indices) -> Floats:
        """Return the levels of points in these triangles of the mesh that the piece is of."""
        own = np.searchsorted(self._rows, sources)
        return self._starts[own] + row_dots(points - self._origins[own], self._slopes[own])


class Fan:
    """Levels of the angle round an axis, with the same methods as ``Parallel``."""

    def __init__(self, piece: Piece, axis: Axis) -> None:
        self._piece, self._axis, mesh = piece, axis, piece.mesh
        self.hub = axis.hub if axis.hub in piece.nodes else None
        plan = axis.plan(piece.points)
        self.scale = float(np.abs(plan).max())
        angles = np.sort(np.angle(plan[np.abs(plan) > mesh.snap]))
        gaps = np.diff(angles, append=angles[0] + _TURN)
        sides = [piece.pairs(loop) for loop in piece.loops]
        ends = [plan[pairs][(np.abs(plan[pairs]) > mesh.snap).all(axis=1)] for pairs in sides]
        turns = [np.angle(each[:, 1] / each[:, 0]) for each in ends]
        self.closed = all(abs(each.sum()) > 0.99 * _TURN for each in turns[:1]) and not (
            self.hub is not None and any(self.hub in piece.nodes[pairs] for pairs in sides)
        )
        self._start, self._span = angles[(gaps.argmax() + 1) % len(gaps)], _TURN - gaps.max()
        if self.closed:
            self._start, self._span = (
                np.angle(plan[(np.abs(plan) / self.scale).round(6).argmax()]),
                _TURN,
            )
        else:
            # The edge tells where a ring was opened, which the angles alone do not.
            reached = np.angle(ends[0][0, 0]) + np.append(0, np.cumsum(turns[0]))
            if self.hub is None or np.ptp(reached) > self._span:
                self._start, self._span = reached.min(), min(np.ptp(reached), _TURN)

    def bounds(self, to_corners: bool) -> Floats:
        """Return the first and the last level and, in a whole ring, those of its outer corners."""
        levels = np.array([0.0, self._span])
        if self.closed and to_corners and self._piece.loops:
            piece = self._piece
            nodes = piece.nodes[piece.pairs(piece.loops[0])[:, 0]]
            corners = piece.mesh.points[nodes[corner_nodes(piece.mesh)[nodes]]]
            found = np.sort(self._level(corners))
            if len(found) > 1 and np.diff(found, append=found[0] + _TURN).min() > _TURN / 50:
                levels = np.append(found, found[0] + _TURN)
        return self._start + levels

    def heights(self, mesh: SeamMesh, rows: Indices, level: float) -> Floats:
        return (self._axis.plan(mesh.points[mesh.triangles[rows]]) * np.exp(-1j * level)).imag

    def reaches(self, points: Floats, level: float) -> Mask:
        return (self._axis.plan(points) * np.exp(-1j * level)).real > 1e-3 * self._piece.mesh.snap

    def scale_at(self, point: Floats) -> float:
        return float(np.abs(self._axis.plan(point)))

    def levels_at(self, points: Floats, sources: Indices) -> Floats:
        return self._start + self._level(points)

    def _level(self, points: Floats) -> Floats:
        return (np.angle(self._axis.plan(points)) - self._start + 1e-9) % _TURN - 1e-9


Courses = Parallel | Fan


def with_hubs(
    structure: Structure, layers: SeamMesh, mesh: SeamMesh
) -> tuple[SeamMesh, list[Axis | None]]:
    """Return the mesh with a node wherever gores meet, and the axis of each cloth triangle."""
    axes: np.ndarray = np.full(len(layers.triangles), None)
    for layer in pieces_of(layers):
        if (axis := _axis(structure, layer)) is None:
            continue
        rows = np.flatnonzero(np.isin(mesh.parents, layer.rows))
        plan = axis.plan(mesh.points[mesh.triangles[rows]])
        weights = (np.roll(plan, -1, axis=1).conj() * np.roll(plan, 1, axis=1)).imag
        total = weights.sum(axis=1, keepdims=True)
        seen = np.abs(total[:, 0]) > 1e-6 * mesh.areas[rows]
        weights = weights / np.where(seen[:, None], total, 1.0)
        if (over := np.flatnonzero(seen & (weights > -1e-9).all(axis=1))).size:
            row, shares = rows[over[0]], weights[over[0]]
            if shares.max() > 0.7:
                hub = int(mesh.triangles[row, shares.argmax()])
            else:
                mesh, hub = mesh.pierced(row, shares @ mesh.points[mesh.triangles[row]])
            axis = Axis(mesh.points[hub], axis.direction, hub)
        axes[layer.rows] = np.fromiter([axis], dtype=object)
    return mesh.restarted(), axes.tolist()


def courses_of(structure: Structure, piece: Piece, axes: list[Axis | None]) -> Courses:
    """Return the lines for the strips of a piece."""
    assert structure.cloth is not None
    parents = piece.mesh.parents[piece.rows]
    if (axis := axes[parents[0]]) is not None:
        return Fan(piece, axis)
    return Parallel(piece, structure.cloth.warp[parents])


def _axis(structure: Structure, layer: Piece) -> Axis | None:
    """Return the axis of a radial field, or of a tube or cone whose warp runs from end to end."""
    cloth, network = structure.cloth, structure.network
    assert cloth is not None
    field = cloth.fields[layer.rows[0]]
    membrane = structure.membranes[field]
    if isinstance(membrane.direction, str):
        centre = membrane.centre
        if centre is None:
            centre = network.nodes[_hub(network, cloth.triangles[cloth.fields == field])].mean(0)
        return Axis(np.asarray(centre), np.asarray(membrane.axis))
    if len(layer.loops) != 2:
        return None
    outer, inner = (layer.points[layer.pairs(loop)] for loop in layer.loops)
    centre = inner[:, 0].mean(axis=0)
    direction = unit_rows(np.cross(outer[:, 0] - centre, outer[:, 1] - centre).sum(axis=0))
    direction = direction * np.sign(direction[np.abs(direction).argmax()])
    corners = layer.points[layer.faces]
    doubled = doubled_areas(corners)
    shares = row_norms(doubled) / row_norms(doubled).sum()
    hoops = unit_rows(np.cross(direction, corners.mean(axis=1) - centre))
    round_it = shares @ row_dots(hoops, cloth.warp[layer.rows]) ** 2
    tube = shares @ np.abs(unit_rows(doubled) @ direction) < 0.5
    return Axis(centre, direction) if round_it < (0.9 if tube else 0.2) else None


def _reversed(piece: Piece, warp: Floats, leading: Floats) -> Mask:
    """Mark the triangles whose warp runs against the leading one, if neighbours ever disagree."""
    twins = piece.mesh.joined.reshape(-1, 3)[piece.rows]
    own, side = np.nonzero(twins >= 0)
    other = np.searchsorted(piece.rows, twins[own, side] // 3)
    return (warp @ leading < 0) & (row_dots(warp[own], warp[other]) < -0.9).any()
