"""Geodesics on a mesh of triangles.

A strip of triangles between the two ends is unfolded, and a string is pulled taut in it by Lee and
Preparata's funnel. Where the string bends round a node and would be shorter on its other side, the
strip is led round that side, until it is so nowhere.
"""

from cmath import phase
from itertools import pairwise
from math import pi
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from gridform.design.patterns.mesh import SeamMesh, following
from gridform.model.arrays import Floats, Indices, Mask, row_dots, row_norms

_STRAIGHT = 1e-7
# A node with more curvature than this, in radians, is a peak that a geodesic goes round.
_SMOOTH = 0.2


class Geodesic(NamedTuple):
    """A mesh with sides along the line, the line's nodes, and those where an edge deflects it."""

    mesh: SeamMesh
    nodes: Indices
    deflected: list[int]

    @property
    def pairs(self) -> Indices:
        """The ends of its sides."""
        return np.column_stack([self.nodes[:-1], self.nodes[1:]])


class _Bend(NamedTuple):
    """A point of the taut string: at which side of the strip, its end (0 is right), and where."""

    gate: int
    end: int
    point: complex


def geodesic(mesh: SeamMesh, start: int, end: int, twins: Indices, within: Mask) -> Geodesic | None:
    """Join two nodes through some triangles and across sides that have twins, if that can be."""
    inside = np.repeat(within, 3)
    twins = np.where(inside & inside[twins], twins, -1)
    sides = np.flatnonzero(inside)
    surface = _Surface(mesh, twins)
    if max(start, end) < len(mesh.network.nodes):
        path = shortest_path(mesh.ends[sides], mesh.lengths[sides], [start], [end])
        if path is not None and surface.runs_straight(path, sides):
            return Geodesic(mesh, path, [])
    if (strip := _first_strip(mesh, twins, start, end, within)) is None:
        return None
    for _ in range(len(twins)):
        strip = surface.trimmed(strip, start, end)
        if not strip:
            return Geodesic(mesh, np.array([start, end]), [])
        gates = surface.unfolded(strip)
        bends = _taut(gates)
        shorter, deflected = surface.rerouted(strip, bends)
        if shorter is None:
            break
        strip = shorter
    else:
        return None
    mesh, crossed = mesh.split(np.array(strip), _crossings(gates, bends))
    nodes = np.concatenate([[start], crossed, [end]])
    return Geodesic(mesh, nodes[np.diff(nodes, prepend=-1) != 0], deflected)


def shortest_path(links: Indices, lengths: Floats, starts: Any, ends: Any) -> Indices | None:
    """Return the nodes of the shortest way along links from any start to any end."""
    from scipy.sparse.csgraph import dijkstra

    count = max(links.max(initial=0), np.max(starts), np.max(ends)) + 1
    # A link that is there twice would count with the sum of its lengths.
    kept = np.unique(links[:, 0].astype(np.int64) * count + links[:, 1], return_index=True)[1]
    rows, cols = links[kept].T.astype(np.int32)
    graph = sp.csr_array((lengths[kept], (rows, cols)), shape=(count, count))
    far, before, _ = dijkstra(graph, False, starts, return_predecessors=True, min_only=True)
    path = [ends[far[ends].argmin()]]
    if not np.isfinite(far[path[0]]):
        return None
    while before[path[-1]] >= 0:
        path.append(before[path[-1]])
    return np.array(path[::-1], dtype=np.intp)


def _first_strip(
    mesh: SeamMesh, twins: Indices, start: int, end: int, within: Mask
) -> list[int] | None:
    """Return the sides by which a short way from middle to middle of sides leaves each triangle."""
    count, sides = len(twins), np.flatnonzero(np.repeat(within, 3))
    inner = sides[twins[sides] > sides]
    links = [np.column_stack([sides, following(sides)]), np.column_stack([inner, twins[inner]])]
    lengths = [mesh.lengths[following(following(sides))] / 2, np.full(len(inner), mesh.snap)]
    for place, node in enumerate((start, end)):
        facing = following(sides[mesh.ends[sides, 0] == node])
        links.append(np.column_stack([facing, np.full(len(facing), count + place)]))
        lengths.append(row_norms(mesh.points[mesh.ends[facing]].mean(axis=1) - mesh.points[node]))
    path = shortest_path(np.vstack(links), np.concatenate(lengths), [count], [count + 1])
    if path is None:
        return None
    path = path[1:-1]
    return path[:-1][twins[path[:-1]] == path[1:]].tolist()


class _Surface:
    """Walks from triangle to triangle.

    ``apexes`` holds the third corner of each side's triangle, with the side from 0 to 1.
    """

    def __init__(self, mesh: SeamMesh, twins: Indices) -> None:
        corners = mesh.points[mesh.triangles]
        along, other = (np.roll(corners, shift, axis=1) - corners for shift in (-1, 1))
        doubled = np.repeat(2 * mesh.areas, 3)
        self.apexes = (row_dots(along, other).ravel() + 1j * doubled) / mesh.lengths**2
        self.mesh, self.twins, self.nodes = mesh, twins, mesh.triangles.ravel()

    def fan(self, side: int) -> list[int] | None:
        """List the sides that leave a node, anticlockwise from this one; None at an edge."""
        sides = [side]
        while (side := int(self.twins[following(following(side))])) != sides[0]:
            if side < 0:
                return None
            sides.append(side)
        return sides

    def runs_straight(self, path: Indices, sides: Indices) -> bool:
        """Say whether a path along sides has the same angle to its left and right at each node.

        Such a line of the mesh, as a meridian, is nearer to the smooth surface's geodesic than is
        the shortest way over the facets, which passes by its nodes.
        """
        sides = sides[np.isin(self.nodes[sides], path)]
        leaving = dict(zip(map(tuple, self.mesh.ends[sides].tolist()), sides.tolist(), strict=True))
        for before, node, after in zip(path, path[1:], path[2:], strict=False):
            fan = self.fan(leaving[node, after]) if (node, after) in leaving else None
            if fan is None or leaving.get((node, before)) not in fan:
                return False
            angles = np.angle(self.apexes[fan])
            left, curvature = (
                angles[: fan.index(leaving[node, before])].sum(),
                2 * pi - angles.sum(),
            )
            lean = abs(2 * left - angles.sum())
            if abs(curvature) > _SMOOTH or lean > abs(curvature) / 2 + _STRAIGHT:
                return False
        return True

    def trimmed(self, strip: list[int], start: int, end: int) -> list[int]:
        """Leave out steps that are taken back, and those that only go round an end."""
        kept: list[int] = []
        for side in strip:
            if kept and self.twins[kept[-1]] == side:
                kept.pop()
            else:
                kept.append(side)
        ends = self.mesh.ends[kept].reshape(-1, 2)
        first = np.flatnonzero((ends == start).any(axis=1)).max(initial=-1) + 1
        last = np.flatnonzero((ends[first:] == end).any(axis=1)).min(initial=len(kept))
        return kept[first : first + last]

    def unfolded(self, strip: list[int]) -> list[tuple[complex, complex]]:
        """Return the right and left end of each side in the plane, from the start to the end."""
        entered = self.twins[strip]
        keeps_right = (following(entered[:-1]) == strip[1:]).tolist()
        right, left = 0j, complex(self.mesh.lengths[strip[0]])
        start = complex(left * self.apexes[strip[0]])
        gates = [(start, start)]
        for apex, keep in zip(self.apexes[entered].tolist(), [*keeps_right, True], strict=True):
            gates.append((right, left))
            third = left + (right - left) * apex
            right, left = (right, third) if keep else (third, left)
        return [*gates, (third, third)]

    def rerouted(self, strip: list[int], bends: list[_Bend]) -> tuple[list[int] | None, list[int]]:
        """Return a strip that holds a shorter line, if any, and the edge's nodes in the way."""
        ends = self.mesh.ends[strip].tolist()
        changed: list[int] = []
        done, deflected = 0, []
        for before, bend, after in zip(bends, bends[1:], bends[2:], strict=False):
            turn = abs(phase((after.point - bend.point) / (bend.point - before.point)))
            first = last = bend.gate - 1
            node = ends[first][bend.end]
            while first > 0 and ends[first - 1][bend.end] == node:
                first -= 1
            while last + 1 < len(strip) and ends[last + 1][bend.end] == node:
                last += 1
            fan = self.fan(following(strip[first]) if bend.end else strip[first])
            if fan is None:
                deflected += [node] * (turn > 1e3 * _STRAIGHT)
            elif first >= done and np.angle(self.apexes[fan]).sum() - turn < 2 * pi - _STRAIGHT:
                steps = len(fan) - (last - first + 1)
                clockwise = [fan[0], *fan[:0:-1]]
                around = clockwise if bend.end else [following(following(each)) for each in fan]
                changed += strip[done:first] + around[:steps]
                done = last + 1
        return changed + strip[done:] if done else None, deflected


def _taut(gates: list[tuple[complex, complex]]) -> list[_Bend]:
    """Return the corners of the shortest line through the gates."""
    bends = [_Bend(0, 0, gates[0][0])]
    apex, limits, gate = gates[0][0], [0, 0], 1
    while gate < len(gates):
        for end, sign in ((0, 1), (1, -1)):
            own, other = gates[limits[end]][end] - apex, gates[limits[1 - end]][1 - end] - apex
            new = gates[gate][end] - apex
            if sign * (own.conjugate() * new).imag < 0:
                continue
            if sign * (other.conjugate() * new).imag <= 0:
                limits[end] = gate
                continue
            gate = limits[1 - end]
            apex, limits = gates[gate][1 - end], [gate, gate]
            bends.append(_Bend(gate, 1 - end, apex))
            break
        gate += 1
    last = len(gates) - 1
    return [*(each for each in bends if each.gate < last), _Bend(last, 0, gates[last][0])]


def _crossings(gates: list[tuple[complex, complex]], bends: list[_Bend]) -> Floats:
    """Return the share of the way along each inner gate at which the line passes it."""
    right, left = np.array(gates).T
    shares = np.zeros(len(gates))
    for before, after in pairwise(bends):
        own = slice(before.gate, after.gate + 1)
        aim = (after.point - before.point).conjugate()
        low, high = (((each[own] - before.point) * aim).imag for each in (right, left))
        shares[own] = low / np.where(low == high, 1.0, low - high)
        for point in (after.point, before.point):
            shares[own][right[own] == point], shares[own][left[own] == point] = 0.0, 1.0
    return shares[1:-1].clip(0, 1)
