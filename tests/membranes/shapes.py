"""Structures of the kinds that get built, for cutting patterns."""

from functools import cache

import numpy as np

import gridform as gf

FABRIC = gf.Fabric(800, 600, 0.3, 30)


def polygon(count, radius, heights=0.0):
    turn = radius * np.exp(2j * np.pi * np.arange(count) / count + 0.3j)
    return np.column_stack([turn.real, turn.imag, np.broadcast_to(heights, count)])


def built(net, membranes, q, loads=None):
    form = gf.find_form(net, q, loads, membranes=membranes)
    return gf.Structure.from_form(form, EA=2e4)


@cache
def five_point_sail(kind="triangles", size=0.6):
    net = gf.mesh_outline(polygon(5, 6, [0, 3, 0, 2.5, 1]), size, kind=kind, scallop=0.1)
    net = net.only_members("outline").replace(fixed=range(5))
    return built(net, [gf.Membrane(FABRIC, 2.0, name="sail")], 20 / net.lengths)


@cache
def cone(kind="radial", size=0.6):
    ring = gf.Circle([0, 0, 2.0], 1.0)
    net = gf.mesh_outline(polygon(6, 6), size, {"ring": ring}, kind, scallop=0.08)
    net = net.only_members("outline").replace(fixed=[*range(6), *net.node_groups["ring"]])
    return built(net, [gf.Membrane(FABRIC, 2.0, "radial")], 20 / net.lengths)


@cache
def ridge_roof(size=0.6):
    corners = [[-5, -4, 0], [0, -4, 3], [5, -4, 0], [5, 4, 0], [0, 4, 3], [-5, 4, 0]]
    net = gf.mesh_outline(corners, size, lines={"ridge": [corners[1], corners[4]]}, scallop=0.08)
    cables = np.concatenate([net.member_groups[name] for name in ("outline", "ridge")])
    net = net.only_members(cables).replace(fixed=range(6))
    west = net.nodes[net.faces].mean(axis=1)[:, 0] < 0
    fields = [
        gf.Membrane(FABRIC, 2.0, [1, 0, 0], west, name="west"),
        gf.Membrane(FABRIC, 2.0, [0, 1, 0], ~west, name="east"),
    ]
    return built(net, fields, 25 / net.lengths)


def cushion(flat, fields=2, rise=0.15):
    """Two layers on the rim of a flat net that spans from -1 to 1, both wound outward."""
    count, inner = len(flat.nodes), np.setdiff1d(np.arange(len(flat.nodes)), flat.boundary)
    x, y, _ = flat.nodes.T
    bulge = 1 - x**2 - y**2 if np.hypot(x, y).max() < 1.01 else (1 - x**2) * (1 - y**2)
    top, lower = np.column_stack([x, y, rise * bulge]), np.arange(count)
    lower[inner] = count + np.arange(len(inner))
    faces = np.vstack([flat.faces, lower[flat.faces][:, ::-1]])
    nodes = np.vstack([top, top[inner] * [1, 1, -1]])
    net = gf.Network(nodes, np.zeros((0, 2), int), flat.boundary, faces)
    layers = np.split(np.arange(len(faces)), fields)
    return gf.Structure(net, membranes=[gf.Membrane(FABRIC, 1.0, faces=each) for each in layers])


def clothed(net, direction=(1, 0, 0), fabric=FABRIC, prestress=2.0, **options):
    """The net as it stands, whether or not it is in balance."""
    return gf.Structure(net, membranes=[gf.Membrane(fabric, prestress, direction)], **options)


def length(line, closed=False):
    line = np.vstack([line, line[:1]]) if closed else np.asarray(line)
    return np.linalg.norm(np.diff(line, axis=0), axis=1).sum()


def area(loop):
    """Positive if it runs anticlockwise."""
    x, y = np.asarray(loop).T
    return (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2
