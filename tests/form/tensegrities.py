"""Prisms, and masts of stacked prisms, in their closed forms."""

import numpy as np

import gridform as gf


def mast(stages=1, sides=3, twist=None, radii=None, height=2.0):
    """Prisms of alternate hand that share their polygons. They stand twisted by 90° − 180°/n."""
    twist = np.pi / 2 - np.pi / sides if twist is None else twist
    radii = np.ones(stages + 1) if radii is None else np.asarray(radii)
    level, corner = np.indices((stages + 1, sides))
    angle = 2 * np.pi * corner / sides + twist * (level % 2)
    radius = radii[level]
    nodes = np.stack([radius * np.cos(angle), radius * np.sin(angle), height * level], axis=-1)
    index = level * sides + corner
    ahead = level * sides + (corner + np.where(level % 2, 1, -1)) % sides
    pairs = (index, np.roll(index, 1, axis=1)), (index[:-1], index[1:]), (index[:-1], ahead[1:])
    edges = np.concatenate([np.stack(pair, axis=-1).reshape(-1, 2) for pair in pairs])
    kinds = np.repeat(["rings", "ties", "struts"], [index.size, *[index.size - sides] * 2])
    groups = {kind: kinds == kind for kind in ("rings", "ties", "struts")}
    return gf.Network(nodes.reshape(-1, 3), edges, member_groups=groups)


def by_group(net, rings=1.0, ties=1.0, struts=-1.0):
    q = np.empty(len(net.edges))
    for name, value in {"rings": rings, "ties": ties, "struts": struts}.items():
        q[net.member_groups[name]] = value
    return q


def strut_lengths(net):
    return gf.Length(net.lengths[net.member_groups["struts"]], "struts")


def spoiled(net, amount, seed):
    """Shake the free nodes by a share of the typical member's length."""
    shake = np.random.default_rng(seed).uniform(-1, 1, net.nodes.shape) * ~net.fixed
    return net.with_nodes(net.nodes + amount * np.median(net.lengths) * shake)
