import numpy as np
import pytest

import gridform as gf
from tests import shapes


def test_quadric_has_exact_forms_and_curvatures():
    net = shapes.grid(lambda u, v: (u, v, 0.3 * u**2 + 0.4 * u * v - 0.1 * v**2), 9)
    found = gf.curvature(net)
    inner = ~net.fixed[:, 0]
    x, y, _ = net.nodes[inner].T
    p, q = 0.6 * x + 0.4 * y, 0.4 * x - 0.2 * y
    w = 1 + p**2 + q**2
    mean = ((1 + q**2) * 0.6 - 2 * p * q * 0.4 - (1 + p**2) * 0.2) / (2 * w**1.5)
    assert found.mean[inner] == pytest.approx(mean, abs=1e-13)
    assert found.gaussian[inner] == pytest.approx(-0.28 / w**2, abs=1e-13)
    assert (found.k1 * found.k2)[inner] == pytest.approx(-0.28 / w**2, abs=1e-13)
    assert (found.k1 > found.k2)[inner].all()
    assert found.normals[inner] == pytest.approx(np.c_[-p, -q, 1 + 0 * p] / np.sqrt(w)[:, None])
    assert found.first_form[40] == pytest.approx([1 / 16, 0, 1 / 16])
    assert found.second_form[40] == pytest.approx([0.6 / 16, 0.4 / 16, -0.2 / 16])
    assert np.isnan(found.mean[~inner]).all()
    assert set(found.kind[~inner]) == {"undefined"}


@pytest.mark.parametrize("mesh", [lambda net: net, shapes.triangulated])
def test_sphere_converges_at_second_order(mesh):
    found = [gf.curvature(mesh(shapes.grid(shapes.sphere_cap, n))) for n in (33, 65)]
    coarse = np.abs(found[0].gaussian.reshape(33, 33) - 0.25)[1:-1, 1:-1]
    fine_at_same_nodes = np.abs(found[1].gaussian.reshape(65, 65) - 0.25)[2:-2:2, 2:-2:2]
    assert coarse.max() / fine_at_same_nodes.max() == pytest.approx(4, abs=0.2)
    assert np.nanmax(np.abs(found[1].mean + 0.5)) < 5e-4


def test_cotangents_see_the_twist_of_skewed_quads():
    net = shapes.grid(lambda u, v: (u + 0.5 * v, v, 0.5 * (u + 0.5 * v) * v + 0.2 * v**2), 41)
    centre = 20 * 41 + 20
    faces = [list(face) for face in net.faces]
    a, b, c, d = faces.pop(20 * 40 + 20)
    assert a == centre
    # Splitting one quad leaves the other three to the cotangent formula.
    found = gf.curvature(gf.Network.from_mesh(net.nodes, [*faces, [a, b, c], [a, c, d]]))
    assert np.isnan(found.first_form[centre]).all()
    assert found.mean[centre] == pytest.approx(0.2, abs=0.08)
    from gridform.geometry.stencils import schemes_for

    (fan,) = schemes_for(net, np.array([centre]), cotangent=True)
    quads_only = fan.finish(fan.gather(net.nodes.T))
    assert quads_only.mean == pytest.approx(0.2, abs=1e-3)
    assert quads_only.gaussian == pytest.approx(-0.25, abs=1e-3)


def test_numbering_and_winding_do_not_matter():
    net = shapes.grid(shapes.sphere_cap, 9)
    other, number = shapes.shuffled(net)
    np.testing.assert_allclose(gf.curvature(other).mean[number], gf.curvature(net).mean)


def test_a_hole_has_a_boundary_of_its_own():
    net = shapes.grid(shapes.sphere_cap, 9)
    holed = gf.Network.from_mesh(net.nodes, np.delete(net.faces, 27, axis=0))
    expected = gf.curvature(net).mean.copy()
    expected[net.faces[27]] = np.nan
    np.testing.assert_allclose(gf.curvature(holed).mean, expected)


@pytest.mark.parametrize(
    ("net", "kind"),
    [
        (shapes.grid(shapes.sphere_cap, 7), "synclastic"),
        (shapes.grid(shapes.hypar, 7), "anticlastic"),
        (shapes.grid(shapes.flat, 7), "flat"),
        (shapes.tube(12, 5, 1.0), "developable"),
        (shapes.triangulated(shapes.tube(12, 5, 1.0)), "developable"),
    ],
)
def test_nodes_are_classified_in_any_units(net, kind):
    for nodes in (net.nodes, 1000 * net.nodes, net.nodes + 5e6):
        assert set(gf.curvature(net.with_nodes(nodes)).kind[~net.fixed[:, 0]]) == {kind}


def test_angle_defects_of_an_octahedron_add_up_to_four_pi():
    nodes = np.vstack([np.eye(3), -np.eye(3)])
    faces = [[x, y, z] for x in (0, 3) for y in (1, 4) for z in (2, 5)]
    found = gf.curvature(gf.Network.from_mesh(nodes, faces))
    assert found.gaussian.sum() * 4 * np.sqrt(3) / 6 == pytest.approx(4 * np.pi)
    assert found.mean == pytest.approx(-1)


def test_surfaces_without_a_normal_are_refused():
    with pytest.raises(gf.InputError, match="needs faces"):
        gf.curvature(shapes.chain(3))
    nodes = np.random.default_rng(0).random((6, 3))
    band = gf.Network.from_mesh(nodes, [[0, 1, 3, 2], [2, 3, 5, 4], [4, 5, 0, 1]])
    with pytest.raises(gf.InputError, match="one-sided"):
        gf.curvature(band)
