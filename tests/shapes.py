"""Nets on known surfaces, shared by the tests."""

import numpy as np

import gridform as gf


def scherk(u, v):
    return 1.2 * u, 1.2 * v, np.log(np.cos(1.2 * v) / np.cos(1.2 * u))


def catenoid_patch(u, v):
    return np.cosh(0.8 * v) * np.cos(1.2 * u), np.cosh(0.8 * v) * np.sin(1.2 * u), 0.8 * v


def sphere_cap(u, v):
    return u, v, np.sqrt(4 - u**2 - v**2)


def hypar(u, v):
    return u, v, 0.5 * u * v


def flat(u, v):
    return u, v, 0 * u


def off_scherk(nodes):
    x, y, z = nodes.T
    return np.abs(z - np.log(np.cos(y) / np.cos(x))).max()


def off_catenoid(nodes):
    return np.abs(np.hypot(*nodes.T[:2]) - np.cosh(nodes[:, 2])).max()


def off_sphere(nodes):
    return np.abs(np.linalg.norm(nodes, axis=1) - 2).max()


def grid(surface, n, fixed="boundary"):
    """An n × n quad net on a surface over u, v in [-1, 1]."""
    u, v = np.meshgrid(*[np.linspace(-1, 1, n)] * 2, indexing="ij")
    return gf.Network.from_grid(np.stack(surface(u, v), axis=-1), fixed=fixed)


def blank(net):
    """The same net with its free nodes at one point, so that a solver gets no hint."""
    return net.with_nodes(np.where(net.fixed, net.nodes, net.nodes[0]))


def triangulated(net, seed=None):
    """Split every quad, along a random diagonal if seeded."""
    quads = net.faces
    if seed is not None:
        turn = np.random.default_rng(seed).random(len(quads)) < 0.5
        quads = np.where(turn[:, None], np.roll(quads, 1, axis=1), quads)
    return gf.Network.from_mesh(net.nodes, np.vstack([quads[:, :3], quads[:, [0, 2, 3]]]))


def tube(around, along, gap, radius=1.0):
    """A closed cylinder of quads, normals outward, with both rings fixed."""
    angle, z = np.meshgrid(
        np.arange(around) * 2 * np.pi / around, np.linspace(-gap / 2, gap / 2, along), indexing="ij"
    )
    index = np.arange(around * along).reshape(around, along)
    ahead = np.roll(index, -1, axis=0)
    quads = np.stack([index[:, :-1], ahead[:, :-1], ahead[:, 1:], index[:, 1:]], axis=-1)
    nodes = np.stack([radius * np.cos(angle), radius * np.sin(angle), z], axis=-1)
    return gf.Network.from_mesh(nodes.reshape(-1, 3), quads.reshape(-1, 4))


def chain(members, span=2.0):
    """A straight chain between two supports, centred on the origin."""
    nodes = np.outer(np.linspace(-span / 2, span / 2, members + 1), [1, 0, 0])
    return gf.Network(nodes, np.arange(members)[:, None] + [0, 1], fixed=[0, members])


def shuffled(net, seed=0, flipped=0.3):
    """Renumber a mesh and rewind some faces; node i becomes node ``number[i]``."""
    random = np.random.default_rng(seed)
    number = random.permutation(len(net.nodes))
    faces = [
        np.roll(number[face], random.integers(4))[:: -1 if random.random() < flipped else 1]
        for face in net.faces
    ]
    nodes = np.empty_like(net.nodes)
    nodes[number] = net.nodes
    return gf.Network.from_mesh(nodes, [faces[i] for i in random.permutation(len(faces))]), number


def imbalance(form):
    """The largest force left at a node, over the largest member force, summed member by member."""
    total = form.loads + form.reactions + form.constraint_forces
    for (first, second), q in zip(form.network.edges, form.q, strict=True):
        pull = q * (form.nodes[second] - form.nodes[first])
        total[first] += pull
        total[second] -= pull
    assert not form.reactions[~form.network.fixed].any()
    return np.abs(total).max() / np.abs(form.forces).max()
