"""Prestressed structures with exact coordinates, each with the sign of its members."""

import numpy as np
from scipy.spatial.transform import Rotation

import gridform as gf


def _rings(count, rings):
    angles = 2 * np.pi * np.arange(count) / count + 0.1
    return np.vstack(
        [np.c_[r * np.cos(angles + t), r * np.sin(angles + t), 0 * angles + z] for r, z, t in rings]
    )


def _joined(count, links):
    """Join ring to ring by (from, to, shift, sign)."""
    i = np.arange(count)
    edges = [np.c_[i + count * a, (i + shift) % count + count * b] for a, b, shift, _ in links]
    return np.vstack(edges), np.repeat([link[3] for link in links], count)


def dome(count=12):
    """Geiger's cable dome."""
    rings = [(50, 0), (34, 4.5), (18, 7.2), (4, 8.2), (34, -4.5), (18, 0.5), (4, 3.7)]
    links = [(a, b, 0, 1) for a, b in [(0, 1), (1, 2), (2, 3), (0, 4), (1, 5), (2, 6)]]
    links += [(k, k, 1, 1) for k in (3, 4, 5, 6)] + [(k, k + 3, 0, -1) for k in (1, 2, 3)]
    edges, signs = _joined(count, links)
    return gf.Network(_rings(count, [(*each, 0) for each in rings]), edges, range(count)), signs


def wheel(count=16):
    """An oval spoke wheel with its compression ring, and no supports."""
    nodes = _rings(count, [(100, 0, 0), (50, 8, 0), (50, -6, 0)]) * [1, 0.8, 1]
    links = [(0, 0, 1, -1), (1, 1, 1, 1), (2, 2, 1, 1), (0, 1, 0, 1), (0, 2, 0, 1), (1, 2, 0, -1)]
    edges, signs = _joined(count, links)
    return gf.Network(nodes, edges, []), signs


def prism(count=3):
    """A tensegrity prism, which stands at a twist of 90° − 180°/count."""
    nodes = _rings(count, [(1, 0, 0), (1, 1.7, np.pi / 2 - np.pi / count)])
    edges, signs = _joined(count, [(0, 0, 1, 1), (1, 1, 1, 1), (0, 1, 0, 1), (0, 1, 1, -1)])
    return gf.Network(nodes, edges, []), signs


def mast(storeys=3):
    """Prisms on top of each other, with one state of self-stress each."""
    nodes = _rings(3, [(1, 1.7 * k, k * np.pi / 6) for k in range(storeys + 1)])
    links = [(k, k, 1, 1) for k in range(storeys + 1)]
    links += [(k, k + 1, shift, 1 - 2 * shift) for k in range(storeys) for shift in (0, 1)]
    edges, signs = _joined(3, links)
    return gf.Network(nodes, edges, []), signs


def truss(bays=8, turn=(0.3, 0.2, 0.7)):
    """A cable truss of two parabolas and ties, in a plane that is askew."""
    x = np.linspace(-20, 20, bays + 1)
    nodes = np.vstack([np.c_[x, 0 * x, side * (1 + x**2 / 130)] for side in (1, -0.7)])
    i, other = np.arange(bays), bays + 1
    edges = np.vstack([np.c_[i, i + 1], np.c_[i, i + 1] + other, np.c_[i, i + other][1:]])
    nodes = Rotation.from_rotvec(turn).apply(nodes)
    return gf.Network(nodes, edges, [0, bays, other, other + bays]), np.ones(len(edges))


def turned(made):
    """Turn a structure so that rounding spoils its symmetry."""
    net, signs = made
    return net.with_nodes(
        Rotation.from_rotvec([0.4, -0.3, 0.2]).apply(net.nodes.copy()) + 0.123456789
    ), signs


def signed(signs, least=0.0):
    """Bounds that make each member a cable or a strut."""
    return np.where(signs > 0, least, -np.inf), np.where(signs > 0, np.inf, 0.0)
