"""The form found is the form drawn, and never an unstable or flattened one."""

import re

import numpy as np
import pytest

import gridform as gf
from tests import shapes
from tests.form.tensegrities import by_group, mast, spoiled, strut_lengths


def cap(opening, side, n=11):
    """A cap of the unit sphere, up to a polar angle, with its normals up at the pole."""

    def surface(a, b):
        u, v = a * np.sqrt(1 - b**2 / 2), b * np.sqrt(1 - a**2 / 2)
        polar, round_about = opening * np.hypot(u, v), np.arctan2(v, u)
        radius = np.sin(polar)
        return radius * np.cos(round_about), radius * np.sin(round_about), side * np.cos(polar)

    return shapes.grid(surface, n)


def on_cap(opening, side, condition):
    def miss(x):
        return max(np.abs(np.linalg.norm(x, axis=1) - 1).max(), abs(x[60, 2] - side))

    return cap(opening, side), 1.0, condition, miss, 0.05


def prisms(stages, struts):
    net = mast(stages).replace(fixed=[0, 1, 2])
    q = by_group(net, ties=3**0.5, struts=struts)
    q[3 : 3 * stages] = 2
    return net, q, strut_lengths(net), lambda x: np.abs(x - net.nodes).max(), 1e-7


def guyed_mast(side):
    """The q add up to zero at the top, so there is no plain form."""
    nodes = np.array([[0, 0, 4 * side], [0, 0, 0], [3, 0, 0], [-3, 0, 0], [0, 3, 0], [0, -3, 0]])
    nodes[2:, 2] = -side
    net = gf.Network(nodes, [[0, end] for end in range(1, 6)], range(1, 6))
    return net, [-4, 1, 1, 1, 1], gf.Length(4, [0]), lambda x: np.abs(x - nodes).max(), 1e-7


KNOWN = {
    "dome by K": on_cap(0.8, 1, gf.GaussianCurvature(1.0)),
    "bowl by K": on_cap(0.8, -1, gf.GaussianCurvature(1.0)),
    "small cap by H": on_cap(0.9, 1, gf.MeanCurvature(-1.0)),
    "bowl on a sphere": on_cap(1.4, -1, gf.OnSurface("x^2 + y^2 + z^2 - 1")),
    "prism": prisms(1, -1.5),
    "prism with no plain form": prisms(1, -(3**0.5)),
    "three prisms": prisms(3, -1.0),
    "mast": guyed_mast(1),
    "hanging mast": guyed_mast(-1),
    "catenoid": (
        shapes.tube(24, 9, 1.2, np.cosh(0.6)),
        1.0,
        gf.MeanCurvature(0.0),
        shapes.off_catenoid,
        0.03,
    ),
}


@pytest.mark.parametrize("name", KNOWN)
def test_spoiled_drawings_come_back(name):
    net, q, condition, miss, allowed = KNOWN[name]
    for seed, amount in enumerate([0.05, 0.15, 0.25]):
        assert miss(gf.find_form(spoiled(net, amount, seed), q, None, condition).nodes) < allowed


def cone(rings, around=12):
    """A straight cone between two circles of the catenoid r = 0.7 cosh(z / 0.7)."""
    tube = shapes.tube(around, rings, 1.0)
    share = tube.nodes[:, 2] + 0.5
    top = np.arccosh(0.8 / 0.7) - np.arccosh(8 / 0.7)
    radius, z = 8 - 7.2 * share, 0.7 * (np.arccosh(8 / 0.7) + share * top)
    return tube.with_nodes(np.column_stack([tube.nodes[:, :2] * radius[:, None], z]))


@pytest.mark.parametrize("net", [cone(11), shapes.triangulated(cone(11))])
def test_a_cone_with_tight_hoops_is_refused_with_advice_that_works(net):
    with pytest.raises(gf.ConvergenceError, match="No sound shape") as caught:
        gf.find_form(net, 1.0, None, gf.MeanCurvature(0.0), max_steps=30)
    q = np.ones(len(net.edges))
    q[list(caught.value.members)] *= float(re.search(r"q by (\S+)", str(caught.value))[1])
    x = gf.find_form(net, q, None, gf.MeanCurvature(0.0)).nodes
    radii = np.hypot(x[:, 0], x[:, 1])
    assert radii.min() == pytest.approx(0.8)
    assert x[:, 2] == pytest.approx(0.7 * np.arccosh(radii / 0.7), abs=0.1)


def test_a_drawn_thin_catenoid_gives_the_stable_one():
    # Rings of radius 1, a unit apart, hold catenoids with waists of 0.2351 and 0.8483.
    net = shapes.tube(24, 13, 1.0)
    radii = 0.2351 * np.cosh(net.nodes[:, 2:] / 0.2351)
    thin = np.where(net.fixed, net.nodes, net.nodes * np.hstack([radii, radii, radii**0]))
    x = gf.find_form(net.with_nodes(thin), constraints=gf.MeanCurvature(0.0)).nodes
    assert np.hypot(x[:, 0], x[:, 1]).min() == pytest.approx(0.8483, abs=5e-3)


@pytest.mark.parametrize("jump", [2, 10])
def test_a_minimal_surface_converges_across_a_jump_in_q(jump):
    errors = []
    for n in 15, 29:
        net = shapes.grid(shapes.scherk, n)
        q = np.where((net.edges // n < n // 2).all(axis=1), jump, 1.0)
        errors.append(shapes.off_scherk(gf.find_form(net, q, None, gf.MeanCurvature()).nodes))
    assert errors[1] < errors[0] / 2.5 < 0.005


def test_a_prism_that_falls_flat_is_refused_with_advice_that_works():
    net = mast().replace(fixed=[0, 1, 2])
    q = by_group(net, ties=3**0.5)
    with pytest.raises(gf.ConvergenceError, match=r"falls flat.*Lengthen"):
        gf.find_form(net, q, None, gf.Length(1.8, "struts"))
    assert gf.find_form(net, q, None, gf.Length(2.5, "struts")).nodes[3:, 2].min() > 1


@pytest.mark.parametrize("mast_q", [-1.0, -30.0])
def test_a_sail_with_a_corner_on_a_guyed_mast(mast_q):
    sail, load = shapes.grid(shapes.hypar, 7, "corners"), gf.SurfaceWeight(0.1)
    sag = gf.Sag(0.1, sail.member_groups["boundary"], ends=[48])
    known = gf.find_form(sail, 1.0, load, sag)
    # Statics gives the q with which a mast and two guys replace the support at that corner.
    feet = np.array([[0.8, 0.8, -1], [2.5, 1, -1], [1, 2.5, -1]])
    stays = np.linalg.solve((feet - sail.nodes[48]).T, known.reactions[48])
    edges = np.vstack([sail.edges, [[48, 49], [48, 50], [48, 51]]])
    net = gf.Network(np.vstack([sail.nodes, feet]), edges, [0, 6, 42, 49, 50, 51], sail.faces)
    q = np.r_[np.ones(len(sail.edges)), mast_q, stays[1:]]
    length = gf.Length(net.lengths[-3], [len(sail.edges)])
    form = gf.find_form(spoiled(net, 0.25, 0), q, load, [sag, length])
    assert form.nodes[:49] == pytest.approx(known.nodes, abs=1e-7)
    assert form.q[-3] == pytest.approx(stays[0])


def test_a_drawn_large_cap_is_not_swapped_for_the_small_one():
    errors = []
    for n in 11, 21:
        form = gf.find_form(spoiled(cap(2.0, 1, n), 0.15, 0), constraints=gf.MeanCurvature(-1.0))
        errors.append(abs(form.nodes[n * n // 2, 2] - 1))
    assert errors[1] < errors[0] / 3 < 0.1
