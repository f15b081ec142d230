import numpy as np
import pytest
from scipy.optimize import brentq

import gridform as gf
from tests import shapes
from tests.shapes import blank, catenoid_patch, grid, imbalance, scherk, sphere_cap, tube

MINIMAL = [gf.MeanCurvature(0.0)]
REFERENCE = {
    "scherk": (scherk, 0.0, shapes.off_scherk, [3.804e-3, 1.764e-3, 5.285e-4, 1.427e-4]),
    "catenoid": (
        catenoid_patch,
        0.0,
        shapes.off_catenoid,
        [9.236e-3, 2.372e-3, 5.970e-4, 1.495e-4],
    ),
    "sphere": (sphere_cap, -0.5, shapes.off_sphere, [1.637e-3, 4.171e-4, 1.048e-4, 2.624e-5]),
}


def miss(form, target=0.0, **options):
    """abs(H − target) times the model's size."""
    return (
        np.nanmax(np.abs(gf.curvature(form.network, **options).mean - target)) * form.network.size
    )


@pytest.mark.parametrize("name", REFERENCE)
def test_reference_surfaces_converge_at_second_order(name):
    surface, mean, distance, expected = REFERENCE[name]
    forms = [
        gf.find_form(blank(grid(surface, n)), constraints=[gf.MeanCurvature(mean)])
        for n in (9, 17, 33, 65)
    ]
    errors = [distance(form.nodes) for form in forms]
    assert errors == pytest.approx(expected, rel=5e-4)
    assert np.log2(errors[-2] / errors[-1]) > 1.85
    assert max(miss(form, mean) for form in forms) < 1e-8
    assert {form.method for form in forms} == {"one-factor"}


@pytest.mark.parametrize("name", REFERENCE)
@pytest.mark.parametrize("backend", ["auto", "superlu"])
def test_newton_agrees_with_the_fast_solver(name, backend, monkeypatch):
    monkeypatch.setenv("GRIDFORM_SOLVER", backend)
    surface, mean, *_ = REFERENCE[name]
    net, conditions = blank(grid(surface, 13)), [gf.MeanCurvature(mean)]
    fast, newton = (gf.find_form(net, 1, None, conditions, solver=s) for s in ("auto", "newton"))
    assert newton.method == "newton"
    assert newton.nodes == pytest.approx(fast.nodes, abs=1e-8)
    assert newton.multipliers == pytest.approx(fast.multipliers, abs=1e-8)


def test_artificial_forces_are_the_multipliers_along_the_normal():
    form = gf.find_form(grid(scherk, 9), loads=[0, 0, -0.02], constraints=MINIMAL)
    x = form.nodes.reshape(9, 9, 3)
    normals = np.cross(x[2:, 1:-1] - x[:-2, 1:-1], x[1:-1, 2:] - x[1:-1, :-2]).reshape(-1, 3)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    forces = form.constraint_forces[form.conditions[0].items]
    assert forces == pytest.approx(form.multipliers[:, None] * normals)
    assert form.artificial_share > 0.01
    assert imbalance(form) < 1e-9


def smooth_q(net):
    middle = net.nodes[net.edges].mean(axis=1)
    return 10 ** (middle[:, 0] / 1.2)


def two_families(net):
    return np.where(np.arange(len(net.edges)) < len(net.edges) // 2, 1.0, 100.0)


def random_q(net):
    return np.random.default_rng(1).uniform(1, 100, len(net.edges))


def wild_q(net):
    return 10 ** np.random.default_rng(2).uniform(0, 2, len(net.edges))


@pytest.mark.parametrize("q_of", [smooth_q, two_families, random_q, wild_q])
@pytest.mark.parametrize("name", REFERENCE)
def test_uneven_q(name, q_of):
    surface, mean, *_ = REFERENCE[name]
    net = grid(surface, 17)
    form = gf.find_form(blank(net), q_of(net), constraints=[gf.MeanCurvature(mean)])
    assert miss(form, mean) < 1e-8
    assert imbalance(form) < 1e-9


def test_skewed_and_graded_grid():
    def skewed(u, v):
        return scherk(0.6 * np.sinh(u) / np.sinh(1) + 0.4 * v, v)

    forms = [gf.find_form(blank(grid(skewed, n)), constraints=MINIMAL) for n in (17, 33)]
    assert max(map(miss, forms)) < 1e-8
    assert shapes.off_scherk(forms[1].nodes) < shapes.off_scherk(forms[0].nodes) / 3


@pytest.mark.parametrize(
    ("scale", "origin", "q"),
    [(1e3, 0, 1), (1e-3, 0, 1e6), (10, [4.5e5, 5.4e6, 300], 1), (1, 0, -1)],
)
def test_units_origin_and_sign_do_not_matter(scale, origin, q):
    net = blank(grid(scherk, 17))
    near = gf.find_form(net, 1, [0, 0, -0.01], MINIMAL)
    moved = net.with_nodes(net.nodes * scale + origin)
    far = gf.find_form(moved, q, [0, 0, -0.01 * q * scale], MINIMAL)
    assert (far.nodes - origin) / scale == pytest.approx(near.nodes, abs=1e-8)


def test_numbering_and_winding_do_not_matter():
    net = grid(scherk, 11)
    mixed, number = shapes.shuffled(net)
    expected = gf.find_form(net, constraints=MINIMAL).nodes
    assert gf.find_form(mixed, constraints=MINIMAL).nodes[number] == pytest.approx(
        expected, abs=1e-8
    )


def test_a_patch_leaves_the_rest_in_plain_equilibrium():
    net = grid(scherk, 15)
    patch = np.flatnonzero(np.abs(net.nodes[:, :2] - 0.2).max(axis=1) < 0.5)
    form = gf.find_form(net, 1, [0, 0, -0.01], [gf.MeanCurvature(0.0, patch)])
    mean = gf.curvature(form.network).mean
    assert np.abs(mean[patch]).max() * net.size < 1e-8
    assert np.nanmax(np.abs(mean)) > 0.1
    assert not np.delete(form.constraint_forces, patch, axis=0).any()
    assert imbalance(form) < 1e-9


def test_curvature_per_node():
    net = grid(shapes.flat, 11)
    wanted = -0.3 * np.cos(2 * net.nodes[:, 0])
    form = gf.find_form(net, constraints=[gf.MeanCurvature(wanted)])
    assert miss(form, wanted) < 1e-8


def test_tube_becomes_the_catenoid():
    waist = brentq(lambda a: a * np.cosh(0.5 / a) - 1, 0.6, 1)
    assert waist == pytest.approx(0.8483, abs=5e-5)
    errors = []
    for around, along in (32, 9), (64, 17), (128, 33):
        form = gf.find_form(tube(around, along, gap=1), constraints=MINIMAL)
        errors.append(abs(np.hypot(*form.nodes.T[:2]).min() - waist))
    assert errors[2] < 2e-4
    assert np.log2(errors[1] / errors[2]) > 1.9


def test_too_long_a_tube_is_refused_for_necking():
    net = tube(32, 13, gap=1.5)
    with pytest.raises(gf.ConvergenceError, match="necking") as caught:
        gf.find_form(net, constraints=MINIMAL)
    assert np.abs(net.nodes[list(caught.value.nodes), 2]).max() < 0.3


@pytest.mark.parametrize("seed", [None, 3])
def test_triangle_mesh_converges_to_the_catenoid(seed):
    errors = []
    for n in 9, 17, 33:
        net = shapes.triangulated(grid(catenoid_patch, n), seed)
        errors.append(shapes.off_catenoid(gf.find_form(blank(net), constraints=MINIMAL).nodes))
    assert errors[2] < 1e-3
    assert errors[2] < errors[1] / 2.5 < errors[0] / 6


def test_a_net_with_a_hole():
    net = grid(catenoid_patch, 17)
    kept = np.abs(np.arange(16) - 7.5) > 1
    faces = net.faces[np.logical_or.outer(kept, kept).ravel()]
    used, faces = np.unique(faces, return_inverse=True)
    holed = gf.Network.from_mesh(net.nodes[used], faces.reshape(-1, 4))
    form = gf.find_form(holed, constraints=MINIMAL)
    assert miss(form) < 1e-8
    assert shapes.off_catenoid(form.nodes) < 2.4e-3


def test_free_edges_hang_on_boundary_cables():
    net = grid(shapes.hypar, 11, fixed="corners")
    q = np.ones(len(net.edges))
    q[net.member_groups["boundary"]] = 10
    form = gf.find_form(net, q, constraints=MINIMAL)
    assert miss(form) < 1e-8
    assert not form.constraint_forces[net.boundary].any()
    assert form.nodes[5, 0] > -0.9
    assert imbalance(form) < 1e-9


def test_pressure_and_constant_curvature_give_the_sphere():
    errors = []
    for n in 9, 17, 33:
        net = blank(grid(sphere_cap, n))
        form = gf.find_form(net, 1, gf.Pressure(1.0), [gf.MeanCurvature(-0.5)])
        errors.append(shapes.off_sphere(form.nodes))
        # A membrane of tension 1 under pressure 1 has this very radius, so little else is needed.
        assert np.abs(form.constraint_forces[:, 2].sum()) < 0.05 * form.loads[:, 2].sum()
    assert errors[2] < errors[1] / 3.8 < errors[0] / 14


def test_positive_gaussian_curvature_gives_the_sphere():
    errors = []
    for n in 9, 17:
        form = gf.find_form(blank(grid(sphere_cap, n)), constraints=[gf.GaussianCurvature(0.25)])
        assert np.nanmax(np.abs(gf.curvature(form.network).gaussian - 0.25)) < 1e-8
        errors.append(shapes.off_sphere(form.nodes))
    assert errors[1] < errors[0] / 3.5 < 1e-3


def test_zero_gaussian_curvature_gives_the_cylinder():
    net = grid(lambda u, v: (np.sin(0.8 * u), v, np.cos(0.8 * u)), 11)
    form = gf.find_form(net, constraints=[gf.GaussianCurvature(0.0)])
    assert np.hypot(form.nodes[:, 0], form.nodes[:, 2]) == pytest.approx(1, abs=1e-3)


def test_curvature_that_the_boundary_cannot_hold_is_refused():
    with pytest.raises(gf.ConvergenceError, match=r"MeanCurvature at nodes? \d") as caught:
        gf.find_form(grid(shapes.flat, 9), constraints=[gf.MeanCurvature(-5.0)])
    assert caught.value.nodes
    assert caught.value.state.method == "failed"


def test_progress_is_reported_and_ends_complete():
    seen = []
    form = gf.find_form(grid(scherk, 9), constraints=MINIMAL, progress=seen.append)
    assert [each.error for each in seen] == form.history.tolist()
    assert sorted(each.fraction for each in seen) == [each.fraction for each in seen]
    assert seen[-1].fraction == 1


@pytest.mark.parametrize("q_of", [smooth_q, lambda net: 1.0])
@pytest.mark.parametrize("triangles", [False, True])
def test_fast_solver_needs_few_steps_whatever_the_q(q_of, triangles):
    net = shapes.triangulated(grid(scherk, 33), 0) if triangles else grid(scherk, 33)
    form = gf.find_form(blank(net), q_of(net), constraints=MINIMAL)
    assert form.method == "one-factor"
    assert len(form.history) <= 25


def test_one_net_takes_different_patches_in_turn():
    net = grid(scherk, 25)
    for patch in (None, np.flatnonzero(net.nodes[:, 0] > 0), None):
        conditions = [gf.MeanCurvature(0.0, patch)]
        again, fresh = (gf.find_form(each, constraints=conditions) for each in (net, net.replace()))
        assert again.method == "one-factor"
        assert len(again.history) == len(fresh.history)
        assert again.nodes == pytest.approx(fresh.nodes, abs=1e-12)


def test_a_start_far_from_the_answer_does_not_derail_the_fast_solver():
    u, v = np.meshgrid(np.linspace(-1, 1, 14), np.linspace(-1, 1, 34), indexing="ij")
    height = -1.52 * u * v + 0.45 * (u**2 - v**2) + 0.22 * np.sin(3 * u) - 0.12 * v**3
    net = gf.Network.from_grid(np.stack([1.82 * u - 0.19 * v, v, height], axis=-1))
    form = gf.find_form(net, 1.0, [0, 0, -0.004], [gf.MeanCurvature(0.276)])
    assert form.method == "one-factor"
    assert np.nanmax(np.abs(gf.curvature(form).mean - 0.276)) < 1e-8
