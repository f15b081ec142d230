"""Discrete curvature at chosen nodes: the 3×3 stencil on quads, cotangents elsewhere. Internal.

Each scheme first gathers a few sums round every node and then finishes them into a normal and
curvatures. Arrays here hold one component per row, (3, k), which NumPy works through fastest.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
import scipy.sparse as sp

from gridform.geometry.differences import coordinates_of, scatter_blocks, shape_derivative
from gridform.geometry.fused import in_use, measured
from gridform.geometry.orientation import oriented_mesh
from gridform.model.arrays import Floats, Indices, Mask
from gridform.model.network import Network

# A batch of this many stencils or triangles stays in the processor's cache.
_BATCH = 4096
# The kernels need no cache for their sums, and their threads take turns between batches.
_FUSED_BATCH = 30_000
# Between these levels of unevenness, central differences give way to cotangents.
_EVEN, _UNEVEN = 0.4, 0.6


class Pointwise(NamedTuple):
    """The surface at k nodes. A node moved by d along its normal changes H by −d / ``spacing2``."""

    normal: Floats
    mean: Floats
    gaussian: Floats
    spacing2: Floats


class Scheme(Protocol):
    """A way to measure curvature at ``nodes``."""

    nodes: Indices

    def gather(self, positions: Floats) -> Floats:
        """Return the sums (w, k) for positions (3, n)."""

    def gather_jacobian(self, positions: Floats) -> sp.csr_array:
        """Differentiate the sums, node by node, by the positions, node by node: (k·w, 3n)."""

    def steps(self, sums: Floats) -> Floats:
        """Return a small step for each sum, to differentiate ``finish``."""

    def finish(self, sums: Floats) -> Pointwise:
        """Turn the sums into normals and curvatures."""

    def measure(self, positions: Floats, gaussian: bool = True) -> Pointwise:
        """Return the normals and curvatures for positions (3, n); K only if ``gaussian``."""

    def near(self, positions: Floats) -> "Scheme":
        """Return a scheme whose ``finish`` agrees with ``measure`` near these positions."""


def schemes_for(network: Network, nodes: Indices, cotangent: bool = False) -> list[Scheme]:
    """Split interior nodes between the two schemes, or give them all to the cotangent one."""
    kept = network._cached(_last_schemes)
    last = kept.get(cotangent)
    if last is None or not np.array_equal(last[0], nodes):
        kept[cotangent] = last = nodes.copy(), _schemes(network, nodes, cotangent)
    return last[1]


def _last_schemes(_: Network) -> dict[bool, tuple[Indices, list[Scheme]]]:
    return {}


def _schemes(network: Network, nodes: Indices, cotangent: bool) -> list[Scheme]:
    hoods = neighbourhoods(network)
    most = _FUSED_BATCH if in_use(len(network.nodes)) else _BATCH
    regular = (hoods.ring[0, nodes] >= 0) & (not cotangent)
    schemes: list[Scheme] = [
        QuadStencil(batch, hoods.ring.take(batch, axis=1))
        for batch in np.array_split(nodes[regular], regular.sum() // most + 1)
        if batch.size
    ]
    if not regular.all():
        schemes += _fans(network, nodes[~regular], most)
    return schemes


def _fans(network: Network, nodes: Indices, most: int) -> list["CotangentFan"]:
    row_of = np.full(len(network.nodes), -1)
    row_of[nodes] = np.arange(len(nodes))
    triangles, weights = corner_triangles(network, row_of >= 0)
    count = len(weights)
    sums = sp.csr_array((weights, (row_of[triangles[:, 0]], np.arange(count))))
    columns, fans = np.ascontiguousarray(triangles.T), []
    for rows in np.array_split(np.arange(len(nodes)), min(count // most + 1, len(nodes))):
        starts = sums.indptr[rows[0] : rows[-1] + 2]
        own = slice(starts[0], starts[-1])
        local = sp.csr_array((sums.data[own], np.arange(own.stop - own.start), starts - own.start))
        fans.append(CotangentFan(nodes[rows], columns.take(sums.indices[own], axis=1).T, local))
    return fans


@dataclass(frozen=True, eq=False)
class Neighbourhoods:
    """Which nodes have faces all round, and the eight neighbours (8, n) of those with four quads.

    The neighbours run anticlockwise from +u, and are -1 at other nodes.
    """

    interior: Mask
    ring: Indices


def neighbourhoods(network: Network) -> Neighbourhoods:
    """Find the stencils from the faces alone, whatever the numbering."""
    return network._cached(_neighbourhoods)


def _neighbourhoods(network: Network) -> Neighbourhoods:
    mesh, count = oriented_mesh(network), len(network.nodes)
    polygons, corners = mesh.polygons, mesh.polygons.corners
    turn = mesh.twin[polygons.preceding]
    valence = np.bincount(corners, minlength=count)
    interior = valence >= 3
    interior[corners[(turn < 0) | (mesh.twin < 0)]] = False
    regular = interior & (valence == 4)
    regular[corners[(polygons.sizes != 4)[polygons.face_of]]] = False
    any_corner = np.zeros(count, dtype=np.intp)
    any_corner[corners] = np.arange(len(corners))
    nodes = np.flatnonzero(regular)
    ring = np.full((8, count), -1)
    corner = any_corner[nodes]
    for quarter in range(4):
        ahead = polygons.following[corner]
        ring[2 * quarter, nodes] = corners[ahead]
        ring[2 * quarter + 1, nodes] = corners[polygons.following[ahead]]
        corner = turn[corner]
    return Neighbourhoods(interior, ring)


def dot(first: Floats, second: Floats) -> Floats:
    """Dot products of vectors stored as columns."""
    return np.einsum("ik,ik->k", first, second)


def cross(first: Floats, second: Floats) -> Floats:
    """Cross products of vectors stored as columns."""
    product = np.empty(first.shape)
    for axis, one, other in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
        np.multiply(first[one], second[other], out=product[axis])
        product[axis] -= first[other] * second[one]
    return product


class QuadStencil:
    """Central differences with unit steps; the sums are x_u, x_v, x_uu, x_uv and x_vv.

    They do not converge where the spacing jumps, so ``measure`` blends in cotangents there.
    """

    # Columns: the eight neighbours anticlockwise from +u, then the node itself.
    _WEIGHTS = np.array(
        [
            [0.5, 0, 0, 0, -0.5, 0, 0, 0, 0],
            [0, 0, 0.5, 0, 0, 0, -0.5, 0, 0],
            [1, 0, 0, 0, 1, 0, 0, 0, -2],
            [0, 0.25, 0, -0.25, 0, 0.25, 0, -0.25, 0],
            [0, 0, 1, 0, 0, 0, 1, 0, -2],
        ]
    )

    def __init__(self, nodes: Indices, ring: Indices) -> None:
        self.nodes = nodes
        self._block = np.vstack([ring, nodes])

    def gather(self, positions: Floats) -> Floats:
        sums = np.empty((len(self._WEIGHTS), 3, len(self.nodes)))
        for axis, coordinate in enumerate(positions):
            np.matmul(self._WEIGHTS, coordinate.take(self._block, mode="clip"), out=sums[:, axis])
        return sums.reshape(-1, len(self.nodes))

    def gather_jacobian(self, positions: Floats) -> sp.csr_array:
        count, width = len(self.nodes), len(self._WEIGHTS)
        term, place = np.nonzero(self._WEIGHTS)
        rows = (width * np.arange(count) + term[:, None]).ravel()
        weights = np.repeat(self._WEIGHTS[term, place], count)
        shape = (width * count, positions.shape[1])
        scalar = sp.coo_array((weights, (rows, self._block[place].ravel())), shape=shape)
        return sp.csr_array(sp.kron(scalar, sp.eye_array(3), format="csr"))

    def steps(self, sums: Floats) -> Floats:
        shortest = np.minimum(dot(sums[:3], sums[:3]), dot(sums[3:6], sums[3:6]))
        return np.broadcast_to(1e-6 * np.sqrt(shortest), sums.shape)

    def forms(self, sums: Floats) -> tuple[Floats, list[Floats], list[Floats], Floats]:
        """Return the unit normal, (E, F, G), (L, M, N) and W = EG − F²."""
        x_u, x_v, *second = sums.reshape(5, 3, -1)
        normal = cross(x_u, x_v)
        area2 = dot(normal, normal)
        normal /= np.sqrt(area2)
        first = [dot(x_u, x_u), dot(x_u, x_v), dot(x_v, x_v)]
        return normal, first, [dot(each, normal) for each in second], area2

    def finish(self, sums: Floats) -> Pointwise:
        return self._central(sums)[0]

    def measure(self, positions: Floats, gaussian: bool = True) -> Pointwise:
        count = len(self.nodes)
        fused = measured("quads", count, count, positions, self._block, _EVEN, _UNEVEN)
        if fused is not None:
            return Pointwise(fused[:3], *fused[3:])
        sums = self.gather(positions)
        found, shares = self._central(sums)
        if (uneven := np.flatnonzero(shares)).size:
            block = positions[:, self._block[:, uneven]].swapaxes(0, 1)
            _blend(found, uneven, shares[uneven], block[:8] - block[8])
        return found

    def near(self, positions: Floats) -> Scheme:
        uneven = self._central(self.gather(positions))[1].any()
        return _BlendedStencil(self.nodes, self._block[:8]) if uneven else self

    def _central(self, sums: Floats) -> tuple[Pointwise, Floats]:
        """Return what central differences give, and the share that cotangents should have.

        Unevenness is the part of x_uu within the surface over x_u, or the same along v. Where
        the spacing changes by a factor r, that is 2 (r − 1) / (r + 1).
        """
        normal, (E, F, G), (L, M, N), W = self.forms(sums)
        mean = (L * G - 2 * F * M + E * N) / (2 * W)
        x_uu, x_vv = sums[6:9], sums[12:]
        squared = np.maximum((dot(x_uu, x_uu) - L * L) / E, (dot(x_vv, x_vv) - N * N) / G)
        shares = np.zeros(len(W))
        if (uneven := np.flatnonzero(squared > _EVEN**2)).size:
            ramp = np.minimum((np.sqrt(squared[uneven]) - _EVEN) / (_UNEVEN - _EVEN), 1.0)
            shares[uneven] = ramp**2 * (3 - 2 * ramp)
        return Pointwise(normal, mean, (L * N - M * M) / W, W / (E + G)), shares


class _BlendedStencil(QuadStencil):
    """The stencil with its blend, as a function of sums: those of the stencil, and the spokes."""

    _WEIGHTS = np.vstack([QuadStencil._WEIGHTS, np.hstack([np.eye(8), -np.ones((8, 1))])])

    def finish(self, sums: Floats) -> Pointwise:
        found, shares = self._central(sums[:15])
        uneven = np.flatnonzero(shares)
        _blend(found, uneven, shares[uneven], sums[15:, uneven].reshape(8, 3, len(uneven)))
        return found

    def measure(self, positions: Floats, gaussian: bool = True) -> Pointwise:
        return self.finish(self.gather(positions))


def _blend(found: Pointwise, rows: Indices, shares: Floats, spokes: Floats) -> None:
    """Mix the cotangent formula for H into some rows, given their spokes (8, 3, k)."""
    sides, corners = spokes[::2], spokes[1::2]
    following = np.roll(sides, -1, axis=0)
    first, second = (
        np.hstack([*sides, *corners, *sides]),
        np.hstack([*corners, *following, *following]),
    )
    fan = _fan_curvature(_triangle_terms(first, second).reshape(9, 12, len(rows)).sum(axis=1) / 2)
    for mine, other in zip(found, fan, strict=True):
        if mine is not found.gaussian:
            mine[..., rows] += shares * (other - mine[..., rows])
    normals = found.normal[:, rows]
    found.normal[:, rows] = normals / np.sqrt(dot(normals, normals))


class CotangentFan:
    """The cotangent formula (Pinkall and Polthier) and the angle defect, over Voronoi areas.

    A quad counts as the mean of its two triangulations, since one alone would miss or double
    its twist. The sums are the Laplacian, the area vector, the Voronoi area, the angle and the
    total cotangent weight.
    """

    def __init__(self, nodes: Indices, triangles: Indices, weights: sp.csr_array) -> None:
        """``weights`` has a row for each node and a column for each triangle, in that order."""
        self.nodes, self._triangles, self._sum = nodes, np.asfortranarray(triangles), weights

    def gather(self, positions: Floats) -> Floats:
        return (self._sum @ self._terms(positions.take(self._triangles.T, axis=1).T)).T

    def gather_jacobian(self, positions: Floats) -> sp.csr_array:
        blocks = shape_derivative(self._terms, positions.T[self._triangles])
        rows = np.arange(9 * len(blocks)).reshape(-1, 9)
        terms = scatter_blocks(
            blocks, rows, coordinates_of(self._triangles), (rows.size, positions.size)
        )
        return sp.csr_array(sp.kron(self._sum, sp.eye_array(9), format="csr") @ terms)

    def steps(self, sums: Floats) -> Floats:
        length = dot(sums[3:6], sums[3:6]) ** 0.25
        return 1e-6 * length ** np.array([1, 1, 1, 2, 2, 2, 2, 0, 0])[:, None]

    def finish(self, sums: Floats) -> Pointwise:
        return _fan_curvature(sums)

    def measure(self, positions: Floats, gaussian: bool = True) -> Pointwise:
        starts, weights = self._sum.indptr.astype(np.intp), self._sum.data
        arguments = positions, self._triangles.T, starts, weights, gaussian
        if (fused := measured("fans", len(self.nodes), len(weights), *arguments)) is not None:
            return Pointwise(fused[:3], *fused[3:])
        return self.finish(self.gather(positions))

    def near(self, positions: Floats) -> Scheme:
        return self

    @staticmethod
    def _terms(triangles: Floats) -> Floats:
        first, second = ((triangles[:, end] - triangles[:, 0]).T for end in (1, 2))
        return _triangle_terms(first, second).T


def _fan_curvature(sums: Floats) -> Pointwise:
    laplacian, area_vector, (voronoi, angle, weight) = sums.reshape(3, 3, -1)
    fan_area = np.sqrt(dot(area_vector, area_vector))
    normal = area_vector / fan_area
    # Very obtuse triangles can make the Voronoi area vanish.
    area = np.maximum(voronoi, fan_area / 12)
    mean = dot(laplacian, normal) / (2 * area)
    return Pointwise(normal, mean, (2 * np.pi - angle) / area, 2 * area / weight)


def _triangle_terms(first: Floats, second: Floats) -> Floats:
    """Return what triangles add to the sums of the corner that these two sides leave."""
    area_vector = cross(first, second) / 2
    area = np.sqrt(dot(area_vector, area_vector))
    between, first2, second2 = dot(first, second), dot(first, first), dot(second, second)
    # Three corners of a polygon may lie in a line; that sliver has no cotangents.
    inverse = np.where(area > 1e-9 * (first2 + second2), 0.25 / area, 0.0)
    on_first, on_second = (second2 - between) * inverse, (first2 - between) * inverse
    return np.vstack(
        [
            on_first * first + on_second * second,
            area_vector,
            (on_first * first2 + on_second * second2) / 4,
            np.arctan2(2 * area, between),
            on_first + on_second,
        ]
    )


def corner_triangles(network: Network, chosen: Mask) -> tuple[Indices, Floats]:
    """Return the triangles round the chosen nodes, that node first, and the weight of each."""
    triangles, weights = [], []
    for _, faces in oriented_mesh(network).polygons.by_size():
        size = faces.shape[1]
        face, corner = np.nonzero(chosen[faces])
        turned = faces[face[:, None], (corner[:, None] + np.arange(size)) % size]
        fan = [[0, ahead, ahead + 1] for ahead in range(1, size - 1)]
        pieces = turned[:, fan if size == 3 else [*fan, [0, 1, size - 1]]].reshape(-1, 3)
        triangles.append(pieces)
        weights.append(np.full(len(pieces), 1.0 if size == 3 else 0.5))
    return np.concatenate(triangles), np.concatenate(weights)
