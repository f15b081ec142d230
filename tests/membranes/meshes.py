"""The meshes of the reference cases."""

import numpy as np

import gridform as gf

CLOTH = gf.Fabric(600, 600, 0.3, 30)
NO_MEMBERS = np.zeros((0, 2), dtype=int)


def isotropic(modulus, poisson):
    return gf.Fabric(modulus, modulus, poisson, modulus / (2 + 2 * poisson))


def halved(quads):
    return quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def square(count, half=1.0, height=lambda x, y: 0 * x, quads=False):
    """A grid with its boundary fixed, and members along that alone."""
    x, y = np.meshgrid(*[np.linspace(-half, half, count + 1)] * 2, indexing="ij")
    net = gf.Network.from_grid(np.stack([x, y, height(x, y)], axis=-1)).only_members("boundary")
    return net if quads else net.replace(faces=halved(net.faces))


def sail(count, warp=2 / 25, quads=False):
    """Corners at (±5, ±5) on z = warp·x·y, with cables between them."""
    return square(count, 5.0, lambda x, y: warp * x * y, quads).replace(fixed="corners")


def disc(rings, radius=1.0):
    """6·rings² triangles with the rim fixed. Node 0 is the centre."""
    from scipy.spatial import Delaunay

    turns = [2 * np.pi * np.arange(6 * k) / (6 * k) for k in range(1, rings + 1)]
    points = np.concatenate([[0], *((k + 1) * np.exp(1j * t) for k, t in enumerate(turns))])
    nodes = radius / rings * np.column_stack([points.real, points.imag, 0 * points.real])
    net = gf.Network.from_mesh(nodes, Delaunay(nodes[:, :2]).simplices)
    return net.replace(edges=NO_MEMBERS, member_ids=None)


def tube(radii, heights, around, quads=False):
    """Rings of these radii and heights, with the first and the last fixed."""
    turn = np.exp(2j * np.pi * np.arange(around) / around)
    radii, heights = np.broadcast_arrays(radii, heights)
    plan = np.outer(radii, turn).ravel()
    index = np.arange(len(plan)).reshape(-1, around)
    ahead = np.roll(index, -1, axis=1)
    faces = np.stack([index[:-1], ahead[:-1], ahead[1:], index[1:]], axis=-1).reshape(-1, 4)
    nodes = np.column_stack([plan.real, plan.imag, np.repeat(heights, around)])
    return gf.Network(nodes, NO_MEMBERS, index[[0, -1]].ravel(), faces if quads else halved(faces))


def airbag(count, fabric):
    """A quarter of the top of a square bag with a diagonal of 1.2. Node 0 is its centre."""
    side = 0.6 / np.sqrt(2)
    net = square(count, side / 2).only_members([])
    x, y, _ = (nodes := net.nodes + np.array([side / 2, side / 2, 0])).T
    fixed = np.column_stack([x < 1e-9, y < 1e-9, np.maximum(x, y) > side - 1e-9])
    return gf.Structure(net.replace(nodes=nodes, fixed=fixed), membranes=[gf.Membrane(fabric)])
