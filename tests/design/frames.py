"""Geometry of the arches, domes and roofs that the tests of design load to failure."""

import numpy as np

import gridform as gf

STEEL = gf.Material(2.1e8, strength=3.55e5)
STRAND = gf.Material(1.6e8, strength=9e5)
DOWN = np.array([0.0, 0.0, -1.0])


def chain(nodes, fixed):
    return gf.Network(nodes, np.arange(len(nodes) - 1)[:, None] + [0, 1], fixed=fixed)


def hinges(count, nodes):
    """The ``fixed_rotations`` that let these nodes turn in the plane y = 0 only."""
    held = np.zeros((count, 3), dtype=bool)
    held[nodes] = [True, False, True]
    return held


def ring(count, radius, height, turn=0.0):
    angles = 2 * np.pi * (np.arange(count) + turn) / count
    return np.stack([radius * np.cos(angles), radius * np.sin(angles), np.full(count, height)], 1)


def dome(sides, radius, rise):
    """A crown, a ring of free nodes and a ring of supports on a paraboloid, all in triangles."""
    nodes = np.vstack(
        [[0, 0, rise], ring(sides, radius / 2, 0.75 * rise), ring(sides, radius, 0.0, 0.5)]
    )
    edges = []
    for side in range(sides):
        here, ahead = 1 + side, 1 + (side + 1) % sides
        edges += [[0, here], [here, ahead], [here, here + sides], [ahead, here + sides]]
    return gf.Network(nodes, edges, fixed=np.arange(len(nodes)) > sides)


def grid(count, width, depth, height):
    """A quad net over a rectangle, held all round, without the members along its edge."""
    u, v = np.meshgrid(*[np.linspace(-1, 1, count)] * 2, indexing="ij")
    net = gf.Network.from_grid(np.stack([width * u / 2, depth * v / 2, height(u, v)], axis=-1))
    held = net.fixed.all(axis=1)
    edges = net.edges[~held[net.edges].all(axis=1)]
    used = np.unique(edges)
    return gf.Network(net.nodes[used], np.searchsorted(used, edges), fixed=held[used])


def suspended_dome(sides, radius, rise, drop, tube, rope, pull):
    """A rod dome whose ring stands on flying struts, on a hoop and stays with force ``pull``."""
    top = dome(sides, radius, rise)
    nodes = np.vstack([top.nodes, ring(sides, radius / 2, -drop)])
    side = np.arange(sides)
    feet, supports = len(top.nodes) + side, 1 + sides + side
    bars = np.vstack([top.edges, np.c_[1 + side, feet]])
    ropes = np.vstack(
        [np.c_[feet, np.roll(feet, 1)], np.c_[feet, supports], np.c_[feet, np.roll(supports, 1)]]
    )
    cables = np.arange(len(bars) + len(ropes)) >= len(bars)
    return gf.Structure(
        gf.Network(nodes, np.vstack([bars, ropes]), fixed=supports),
        sections=[rope if cable else tube for cable in cables],
        cables=cables,
        prestress=pull * cables,
    )


def on_free_nodes(net, force):
    return ~net.fixed.all(axis=1)[:, None] * np.asarray(force, dtype=float)
