"""Pressure that follows the surface, and wind."""

import numpy as np
import pytest

import gridform as gf
from gridform.elements.pressure import FollowingPressure
from tests import shapes
from tests.analysis import models
from tests.analysis.models import STEEL, close
from tests.elements.taylor import assert_second_order

FLAT = gf.Section.rectangle(0.5, 0.02, STEEL)


def drum(count=32, radius=2.0):
    """Two rings of beams, a unit apart, that may only move in their planes. Normals point out."""
    turns = 2 * np.pi * np.arange(count) / count
    ring = radius * np.column_stack([np.cos(turns), np.sin(turns), 0 * turns])
    here, ahead = np.arange(count), np.roll(np.arange(count), -1)
    edges = np.column_stack([here, ahead])
    fixed = np.tile([False, False, True], (2 * count, 1))
    quarters = np.arange(8) * count // 4
    fixed[quarters, [1, 0] * 4] = True
    net = gf.Network(
        np.vstack([ring, ring + np.array([0, 0, 1])]),
        np.vstack([edges, edges + count]),
        fixed,
        np.column_stack([here, ahead, ahead + count, here + count]),
    )
    up = net.nodes[net.edges].sum(axis=1) * [1, 1, 0]
    flat = np.tile([True, True, False], (2 * count, 1))
    return gf.Structure(net, sections=FLAT, beams=True, up=up, fixed_rotations=flat)


def dead(structure, load):
    return gf.analyze(structure, load, nonlinear=False).loads


def shell(height=lambda u, v: 1 - u**2, flip=False):
    net = shapes.grid(lambda u, v: (u, v, height(u, v)), 5)
    net = net.replace(fixed=range(25), faces=net.faces[:, :: -1 if flip else 1])
    return gf.Structure(net.replace(node_groups={"west": net.nodes[:, 0] <= 0}))


def test_the_tangent():
    net = models.hypar_net(4, cables=False)
    faces = [*net.network.faces[1:], net.network.faces[0, :3], net.network.faces[0, [0, 2, 3]]]
    mixed = net.replace(network=net.network.replace(faces=faces, fixed=[0, 3, 12]))
    load = gf.Pressure(np.linspace(-3e3, 5e3, 10), follow=True)
    assert_second_order(mixed, load, FollowingPressure)


@pytest.mark.parametrize("at_nodes", [True, False])
def test_a_ring_buckles_at_three_under_a_following_pressure_and_at_four_otherwise(at_nodes):
    ring, unit = drum(), 2 * STEEL.modulus * FLAT.inertia_y / 2.0**3
    for follow, expected in ((True, 3), (False, 4)):
        load = gf.Pressure(-unit, follow=follow, at_nodes=at_nodes)
        assert gf.reserve(ring, load, divisions=2).least == pytest.approx(expected, rel=0.01)
        assert gf.buckling(ring, load, divisions=2).factor == pytest.approx(expected, rel=0.01)


def test_a_soft_tube_swells_as_its_hoops_say():
    """With N = p R a unit of length and N = EA (R / R0 - 1) in each of two rings."""
    ring = drum(8)
    along = np.cos(np.pi / 8) * 2.0 / 2
    net = ring.network.replace(fixed=ring.network.fixed)
    hoops = gf.Structure(net, 10.0, cables=True, prestress=1e-3)
    found = gf.analyze(hoops, gf.Pressure(3.0, follow=True))
    stretch = 10.0 / (10.001 - 3.0 * along)
    close(np.hypot(*found.nodes[:, :2].T), [2 * stretch] * 16)
    close(found.loads, gf.nodal_loads(net.with_nodes(found.nodes), gf.Pressure(3.0)))


def test_a_sail_with_free_edges_balances_the_pressure_on_its_displaced_shape():
    net = shapes.grid(lambda u, v: (4 * u, 4 * v, u * v), 7)
    q = np.where(np.isin(np.arange(len(net.edges)), net.member_groups["boundary"]), 10.0, 1.0)
    sail = gf.Structure.from_form(gf.find_form(net.replace(fixed="corners"), q), 200.0)
    following, fixed = (gf.analyze(sail, gf.Pressure(1.0, follow=each)) for each in (True, False))
    loads = gf.nodal_loads(net.with_nodes(following.nodes), gf.Pressure(1.0))
    close(gf.analyze(sail, loads).nodes, following.nodes, 1e-8)
    close(fixed.loads, gf.nodal_loads(sail.network, gf.Pressure(1.0)))
    assert np.abs(following.nodes - fixed.nodes).max() > 0.02


@pytest.mark.parametrize("flip", [False, True])
def test_wind_presses_on_the_upper_side_however_the_faces_are_wound(flip):
    roof = shell(flip=flip)
    close(dead(roof, gf.Wind(2.0, 0.5)).sum(axis=0), [0, 0, -4])
    close(dead(roof, gf.Wind(2.0, {"west": 0.5, "all": -1.0})).sum(axis=0), [6, 0, 2])
    close(dead(roof, gf.Wind(2.0, 0.5, outside=[0, 0, -1])).sum(axis=0), [0, 0, 4])


def test_wind_by_formula_drags_a_cylinder():
    """With Cp = -nx, the drag on a unit of length is q π R."""
    total = dead(drum(64), gf.Wind(1.5, "-nx")).sum(axis=0)
    close(total, [1.5 * np.pi * 2, 0, 0], 1e-3)


@pytest.mark.parametrize(
    ("wind", "words"),
    [
        (gf.Wind(1.0, {"west": 0.5}), "no coefficient on faces"),
        (gf.Wind(1.0, {"wset": 0.5}), "Did you mean 'west'"),
        (gf.Wind(1.0, "sqrt(x)"), "no coefficient on faces"),
        (gf.Wind(1.0, [1, 2]), "one number or 16"),
        (gf.Wind(1.0, 1.0, outside=[0, 1, 0]), "which side"),
        (gf.Wind(1.0, 1.0, follow="yes"), "True or False"),
    ],
)
def test_bad_wind(wind, words):
    with pytest.raises(gf.InputError, match=words):
        gf.analyze(shell(), wind)
