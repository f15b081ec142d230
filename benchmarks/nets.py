"""The nets that the form-finding rows solve, as plain arrays."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import Delaunay

import gridform as gf


class Arrays(NamedTuple):
    """What a user hands to a force density solver."""

    nodes: np.ndarray
    edges: np.ndarray
    fixed: np.ndarray
    q: np.ndarray
    loads: np.ndarray


def scherk_points(count: int) -> np.ndarray:
    """A square grid of about ``count`` points on Scherk's surface."""
    u, v = np.meshgrid(*[np.linspace(-1.2, 1.2, round(count**0.5))] * 2, indexing="ij")
    return np.stack([u, v, np.log(np.cos(v) / np.cos(u))], axis=-1)


def quad_net(count: int) -> gf.Network:
    """The grid as a quad net with its boundary fixed."""
    return gf.Network.from_grid(scherk_points(count))


def irregular_net(count: int) -> gf.Network:
    """The same points shaken, triangulated and numbered at random."""
    random = np.random.default_rng(0)
    points = scherk_points(count)
    spacing = 2.4 / (len(points) - 1)
    inner = points[1:-1, 1:-1, :2]
    inner += random.uniform(-0.35, 0.35, inner.shape) * spacing
    nodes = random.permutation(points.reshape(-1, 3))
    return gf.Network.from_mesh(nodes, Delaunay(nodes[:, :2]).simplices)


def as_arrays(net: gf.Network) -> Arrays:
    """Give a net force densities with a spread of 100, and a load."""
    q = 10 ** np.random.default_rng(1).uniform(0, 2, len(net.edges))
    loads = np.tile([0.0, 0.0, -20 / len(net.nodes)], (len(net.nodes), 1))
    return Arrays(net.nodes.copy(), net.edges.copy(), np.flatnonzero(net.fixed[:, 0]), q, loads)
