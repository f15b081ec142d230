"""Take a mesh apart along its seams, and open the pieces that are rings."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridform.design.patterns.geodesics import geodesic, shortest_path
from gridform.design.patterns.mesh import SeamMesh, following
from gridform.errors import InputError
from gridform.model.arrays import Floats, Indices, row_dots, row_norms, unit_rows

# Cloth that lacks this angle round a node is a peak, at which a single seam may end.
_PEAK = np.radians(20)


@dataclass(frozen=True, eq=False)
class Piece:
    """Triangles that hang together.

    Attributes:
        rows: Their places in the mesh.
        faces: The same triangles on the piece's own nodes.
        nodes: The mesh's node for each of those.
    """

    mesh: SeamMesh
    rows: Indices
    faces: Indices
    nodes: Indices

    @cached_property
    def loops(self) -> list[Indices]:
        """The piece's own sides round each of its edges, in order; the longest edge is first."""
        sides = np.flatnonzero(self.mesh.joined.reshape(-1, 3)[self.rows].ravel() < 0)
        starts, ends = self.pairs(sides).T.tolist()
        leaving = dict(zip(starts, zip(sides.tolist(), ends, strict=True), strict=True))
        loops = []
        while leaving:
            node, loop = next(iter(leaving)), []
            while node in leaving:
                side, node = leaving.pop(node)
                loop.append(side)
            loops.append(np.array(loop))
        return sorted(loops, key=lambda loop: -self.mesh.lengths[self.in_mesh(loop)].sum())

    @property
    def points(self) -> Floats:
        """Its nodes in space."""
        return self.mesh.points[self.nodes]

    @property
    def middle(self) -> Floats:
        """A point on it near its centre."""
        centres, areas = self.points[self.faces].mean(axis=1), self.mesh.areas[self.rows]
        return centres[row_norms(centres - areas @ centres / areas.sum()).argmin()]

    def pairs(self, sides: Indices) -> Indices:
        """Return the piece's own nodes at the ends of some of its sides."""
        return self.faces.ravel()[np.column_stack([sides, following(sides)])]

    def in_mesh(self, sides: Indices) -> Indices:
        """Return the mesh's numbers for some of its sides."""
        return 3 * self.rows[sides // 3] + sides % 3


def pieces_of(mesh: SeamMesh) -> list[Piece]:
    """Return the pieces between the seams."""
    order = np.argsort(mesh.regions, kind="stable")
    pieces = []
    for rows in np.split(order, np.flatnonzero(np.diff(mesh.regions[order])) + 1):
        _, first, faces = np.unique(mesh.opened[rows].ravel(), True, True)
        pieces.append(Piece(mesh, rows, faces.reshape(-1, 3), mesh.triangles[rows].ravel()[first]))
    return pieces


def refuse_loose_ends(mesh: SeamMesh, names: list[str]) -> None:
    """Refuse a seam that stops where it meets no edge, seam or peak."""
    sides = np.flatnonzero((mesh.seams.ravel() > 0) & (mesh.twins >= 0))
    starts = mesh.opened.ravel()
    tips = sides[starts[sides] == starts[following(mesh.twins[sides])]]
    if tips.size and (tips := tips[_lacking(mesh)[starts[tips]] < _PEAK]).size:
        node, number = mesh.ends[tips[0], 0], mesh.seams.ravel()[tips[0]]
        name = names[number - 1] if number <= len(names) else "A seam"
        raise InputError(
            f"{name} ends in mid-field, at {mesh.place(node)}. Take it on to an edge "
            "or to another seam.",
            nodes=[mesh.nearest_node(mesh.points[node])],
        )


def open_rings(mesh: SeamMesh, number: int, halve: bool) -> SeamMesh:
    """Cut from each hole or peak to the nearest edge, and to ``halve`` on beyond it."""
    while (found := _closed_round(mesh)) is not None:
        ring, hole, others = found
        sides = np.arange(ring.faces.size)
        links = ring.pairs(sides), mesh.lengths[ring.in_mesh(sides)]
        path = shortest_path(*links, hole, np.concatenate(others))
        assert path is not None
        ends = [path[[0, -1]]]
        if halve:
            edge = next(each for each in others if path[-1] in each)
            far = hole[row_norms(ring.points[hole] - ring.points[path[0]]).argmax()]
            beyond = ring.points[path[-1]] - ring.points[path[0]]
            sight = unit_rows(ring.points[edge] - ring.points[far]) @ beyond
            second = shortest_path(*links, [far], edge[sight <= np.quantile(sight, 0.25)])
            ends += [] if second is None else [second[[0, -1]]]
        before, inside = np.count_nonzero(mesh.joined < 0), mesh.parents[ring.rows]
        for start, end in ring.nodes[np.array(ends)].tolist():
            within = np.isin(mesh.parents, inside)
            if line := geodesic(mesh, start, end, mesh.joined, within):
                within = np.isin(line.mesh.parents, inside)
                mesh = line.mesh.marked(line.pairs, number, within)
        if np.count_nonzero(mesh.joined < 0) == before:
            break
    return mesh


def _closed_round(mesh: SeamMesh) -> tuple[Piece, Indices, list[Indices]] | None:
    """Return a piece that goes all round a hole or peak, the nodes of that, and its other edges."""
    lacking = _lacking(mesh)
    lacking[mesh.opened.ravel()[mesh.joined < 0]] = 0.0
    sharp = (lacking > _PEAK)[mesh.opened]
    # Sharp nodes side by side are only a coarse mesh.
    sharp &= ~np.isin(mesh.opened, mesh.opened[sharp.sum(axis=1) > 1])
    for piece in pieces_of(mesh):
        loops = [piece.pairs(loop)[:, 0] for loop in piece.loops]
        if len(loops) > 1:
            return piece, loops[-1], loops[:-1]
        if loops and (peaks := piece.faces[sharp[piece.rows]]).size:
            return piece, peaks[:1], loops
    return None


def _lacking(mesh: SeamMesh) -> Floats:
    """Return by how much the angles round each opened node fall short of a whole turn."""
    corners = mesh.points[mesh.triangles]
    after, before = (np.roll(corners, shift, axis=1) - corners for shift in (-1, 1))
    angles = np.arctan2(2 * mesh.areas[:, None], row_dots(after, before))
    return 2 * np.pi - np.bincount(mesh.opened.ravel(), angles.ravel()).astype(float)


def require_disc(piece: Piece) -> None:
    """Refuse a piece that cannot lie flat however it is stretched."""
    sides = (piece.faces.size + sum(map(len, piece.loops))) // 2
    if len(piece.loops) != 1 or len(piece.nodes) - sides + len(piece.faces) != 1:
        raise InputError(
            f"The cloth round {piece.mesh.place(piece.middle)}, closes on itself, so it cannot be "
            "laid flat. Give seams that divide it.",
            nodes=[piece.mesh.nearest_node(piece.middle)],
        )
