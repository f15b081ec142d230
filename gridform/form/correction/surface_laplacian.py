"""The Laplacian of the surface itself, which says how H responds to movement along the normal."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from gridform.geometry.stencils import cross, dot, neighbourhoods, schemes_for
from gridform.linalg import SymmetricPattern, threads
from gridform.model.arrays import Floats, Indices
from gridform.model.network import Network

_QUAD_LINKS = np.array([[0, 3, 0, 1, 0, 1], [1, 2, 3, 2, 2, 3]])
_TRIANGLE_LINKS = np.array([[1, 2, 0], [2, 0, 1]])
_LARGE = 20_000

_pending: dict[int, Any] = {}


class _Layout:
    """The links within the faces, and their places in the matrix of some nodes."""

    def __init__(self, network: Network, nodes: Indices, rough: bool) -> None:
        polygons = network._polygons
        self.quads = np.ascontiguousarray(polygons.of_size(4)[1].T)
        self.triangles = np.zeros((3, 0), dtype=np.intp)
        if self.quads.shape[1] < len(polygons):
            triangles, face = polygons.triangles()
            self.triangles = np.ascontiguousarray(triangles[polygons.sizes[face] != 4].T)
        self.nodes = nodes
        self.links = np.hstack(
            [self.quads[_QUAD_LINKS].reshape(2, -1), self.triangles[_TRIANGLE_LINKS].reshape(2, -1)]
        )
        self.rows = row = np.full(len(network.nodes), -1, dtype=np.int32)
        row[nodes] = np.arange(len(nodes))
        self.pattern = SymmetricPattern(len(nodes), *row.take(self.links), rough=rough)


def _last_layouts(_: Network) -> dict[bool, _Layout]:
    return {}


def _layout(network: Network, nodes: Indices, rough: bool) -> _Layout:
    """Keep the latest layout on the net, so that the next solve skips the symbolic analysis."""
    kept = network._cached(_last_layouts)
    if (pending := _pending.get(id(kept))) is not None:
        pending.exception()  # This waits for it.
    layout = kept.get(rough)
    if layout is None or len(layout.nodes) != len(nodes) or (layout.rows[nodes] < 0).any():
        kept[rough] = layout = _Layout(network, nodes, rough)
    return layout


@contextmanager
def laid_out_meanwhile(network: Network) -> Iterator[None]:
    """Have another core find a large net's stencils, and analyse the Laplacian of all of it."""
    kept = network._cached(_last_layouts)
    if len(network.nodes) < _LARGE or kept or threads.workers() < 2 or not threads.available():
        yield
        return

    from concurrent.futures import ThreadPoolExecutor

    def lay_out() -> None:
        inner = neighbourhoods(network).interior & ~network.fixed.all(axis=1)
        if inner.any():
            schemes_for(network, np.flatnonzero(inner))
            layout = _Layout(network, np.flatnonzero(inner), rough=True)
            layout.pattern.analyse(definite=True)
            kept[True] = layout

    # An error there is dropped, since the solve meets it again.
    with ThreadPoolExecutor(1) as pool:
        _pending[id(kept)] = pool.submit(lay_out)
        try:
            yield
        finally:
            _pending.pop(id(kept), None)


class SurfaceLaplacian:
    """The factored Laplace-Beltrami matrix of a shape on some nodes, with all others held.

    Triangles have cotangent weights. A quad has those of its mean parallelogram, cut both ways.
    ``softening`` is a share to take off the diagonal. ``rough`` is for a factor that only speeds
    up an iteration: it allows single precision, and does not pivot.
    """

    def __init__(
        self,
        network: Network,
        nodes: Indices,
        positions: Floats,
        softening: Floats | float = 0.0,
        rough: bool = False,
    ) -> None:
        layout = _layout(network, nodes, rough and len(network.nodes) >= _LARGE)
        columns, shares = np.ascontiguousarray(positions.T), np.ones(len(nodes))
        shares[layout.rows[nodes]] -= softening
        weights = np.concatenate(
            [
                *_quad_weights(*(columns.take(each, axis=1) for each in layout.quads)),
                *_cotangents(*(columns.take(each, axis=1) for each in layout.triangles)),
            ]
        )
        first, second = (np.bincount(ends, weights, len(positions)) for ends in layout.links)
        self._nodes, self._diagonal = layout.nodes, (first + second)[layout.nodes].astype(float)
        self._factor = layout.pattern.factor(
            -weights, self._diagonal * shares, definite=rough or not np.any(softening), check=False
        )

    def is_definite(self) -> bool:
        """Whether every eigenvalue is positive."""
        return self._factor.count_negative() == 0

    def movement(self, offsets: Floats) -> Floats:
        """Return how far all nodes must move together, given how far each would have to alone."""
        moved = np.zeros(len(offsets))
        moved[self._nodes] = self._factor.solve(offsets[self._nodes] * self._diagonal)
        return moved


def _quad_weights(a: Floats, b: Floats, c: Floats, d: Floats) -> list[Floats]:
    u, v = b - a + c - d, d - a + c - b
    normal = cross(u, v)
    scale = 0.5 / np.sqrt(dot(normal, normal))
    E, F, G = dot(u, u) * scale, dot(u, v) * scale, dot(v, v) * scale
    return [G, G, E, E, -F, F]


def _cotangents(a: Floats, b: Floats, c: Floats) -> list[Floats]:
    ab, bc, ca = b - a, c - b, a - c
    normal = cross(ab, bc)
    scale = -0.5 / np.sqrt(dot(normal, normal))
    return [dot(ca, ab) * scale, dot(ab, bc) * scale, dot(bc, ca) * scale]


def distortion(network: Network, positions: Floats) -> float:
    """Return (E + G) / 2√W, which is 1 for a regular polygon, for the worst twentieth of faces."""
    faces = max((network._polygons.of_size(size)[1] for size in (4, 3)), key=len)
    if not len(faces):
        return 1.0
    sample = faces[np.random.default_rng(0).integers(len(faces), size=1000)]
    corners = [positions[corner].T for corner in sample.T]
    if len(corners) == 3:
        measures = np.sum(_cotangents(*corners), axis=0) * 2 / np.sqrt(3)
    else:
        measures = np.sum(_quad_weights(*corners)[:4], axis=0) / 2
    return float(np.quantile(measures, 0.95))
