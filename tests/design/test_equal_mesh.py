"""Nets of equal meshes."""

import numpy as np
import pytest

import gridform as gf
from gridform.geometry.chebyshev import _terms, chebyshev_coordinates
from gridform.geometry.differences import block_derivative
from tests import shapes
from tests.analysis.models import close

CORNERS = [[0, 0, 2.5], [12, 0, 7], [12, 12, 2.5], [0, 12, 7]]


def sail():
    net = gf.mesh_outline(CORNERS, 1.0, scallop=0.1).replace(fixed="corners")
    return gf.find_form(net, 2.0, constraints=[gf.Sag(0.1, "outline")])


def test_the_rates_of_the_terms():
    jacobians = np.eye(2) + 0.2 * np.random.default_rng(0).normal(size=(5, 2, 2))
    expected = block_derivative(lambda each: _terms(each)[0], jacobians, 1e-6)
    close(_terms(jacobians)[1].reshape(5, 4, 4), expected, 1e-8)


def test_a_cylinder_is_unrolled():
    net = shapes.grid(lambda u, v: (np.sin(u), v, np.cos(u)), 9)
    places = chebyshev_coordinates(net.nodes, net._polygons.triangles()[0], net.nodes[:, :2])
    close(net.with_nodes(np.pad(places, ((0, 0), (0, 1)))).lengths, net.lengths, 1e-6)


@pytest.mark.parametrize("angle", [0, 45])
def test_a_sail_keeps_its_corners_edges_and_forces(angle):
    form = sail()
    woven = gf.equal_mesh(form, 0.75, angle)
    net, groups = woven.network, woven.network.member_groups
    close(woven.lengths[groups["meshes"]], 0.75)
    assert shapes.imbalance(woven) < 1e-9
    assert woven.forces.min() > 0
    assert net.nodes[:4].tolist() == CORNERS
    assert np.flatnonzero(net.fixed.all(axis=1)).tolist() == [0, 1, 2, 3]
    before = form.network.member_groups["edge_1"]
    assert woven.lengths[groups["edge_1"]].sum() == pytest.approx(form.lengths[before].sum(), 0.005)
    assert woven.forces[groups["edge_1"]].mean() == pytest.approx(form.forces[before].mean(), 0.15)
    along = np.diff(net.nodes[net.edges[groups["u"]], :2], axis=1)[:, 0]
    assert np.degrees(np.median(np.arctan(along[:, 1] / along[:, 0]))) == pytest.approx(
        angle, abs=5
    )


def test_bad_input():
    form = sail()
    masted = gf.add_masts(form.network, "corners")
    pinned = form.network.replace(fixed=[0, 1, 2, 3, len(form.nodes) - 1])
    for net, q, words in (
        (masted, 1.0, "Add masts after"),
        (pinned, 1.0, "needs a hole there"),
        (form.network, -1.0, "in tension"),
    ):
        with pytest.raises(gf.InputError, match=words):
            gf.equal_mesh(gf.find_form(net, q), 0.75)
