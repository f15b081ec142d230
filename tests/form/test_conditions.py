import numpy as np
import pytest
from scipy.optimize import brentq

import gridform as gf
from tests import shapes
from tests.shapes import chain, flat, grid, hypar, imbalance, sphere_cap

DOWN = [0, 0, -0.05]


@pytest.mark.parametrize(
    "surface",
    [
        "x**2 + y**2 + z**2 - 4",
        "z - sqrt(4 - x^2 - y^2)",
        lambda x, y, z: x * x + y * y + z * z - 4,
        lambda points: np.linalg.norm(points, axis=1) - 2,
    ],
)
def test_net_on_an_implicit_surface(surface):
    form = gf.find_form(shapes.blank(grid(sphere_cap, 9)), constraints=[gf.OnSurface(surface)])
    assert shapes.off_sphere(form.nodes) < 1e-8
    assert form.nodes[:, 2].min() > 1.4
    assert np.cross(form.constraint_forces, form.nodes) == pytest.approx(0, abs=1e-8)
    assert imbalance(form) < 1e-9


def test_a_chain_on_a_cylinder_is_a_helix():
    net = chain(12)
    ends = np.array([[1, 0, 0], [np.cos(2), np.sin(2), 1]])
    net = net.with_nodes(np.linspace(*ends, 13))
    form = gf.find_form(net, constraints=[gf.OnSurface("x^2 + y^2 - 1")])
    t = np.linspace(0, 1, 13)
    assert form.nodes == pytest.approx(np.column_stack([np.cos(2 * t), np.sin(2 * t), t]), abs=1e-8)


def test_net_on_a_target_mesh():
    target = shapes.triangulated(grid(lambda u, v: sphere_cap(1.2 * u, 1.2 * v), 41))
    form = gf.find_form(grid(sphere_cap, 8), constraints=[gf.OnMesh(target)])
    assert 0 < shapes.off_sphere(form.nodes) < 2e-3
    assert imbalance(form) < 1e-9


def test_point_height_plane_and_line_together():
    conditions = [
        gf.AtPoint([0.1, 0.2, 0.7], [24]),
        gf.AtHeight([0.3, -0.2], [8, 12]),
        gf.OnPlane([0, 0, 0.1], [0, 1, 1], [36, 37]),
        gf.OnLine([0.5, 0.5, 0], [1, 0, 1], [40]),
    ]
    form = gf.find_form(grid(flat, 7), 1, DOWN, conditions)
    x = form.nodes
    assert x[24] == pytest.approx([0.1, 0.2, 0.7])
    assert x[[8, 12], 2] == pytest.approx([0.3, -0.2])
    assert x[[36, 37], 1:].sum(axis=1) == pytest.approx(0.1)
    assert [x[40, 1], x[40, 0] - x[40, 2]] == pytest.approx([0.5, 0.5])
    assert form.constraint_forces[8, :2] == pytest.approx(0)
    assert form.constraint_forces[40] @ [1, 0, 1] == pytest.approx(0, abs=1e-12)
    assert [len(each.multipliers) for each in form.conditions] == [3, 2, 2, 2]
    assert imbalance(form) < 1e-9


def test_two_conditions_on_one_node():
    conditions = [gf.OnSurface("x^2 + y^2 + z^2 - 4"), gf.OnPlane([0.2, 0, 0], [1, 0, 0], [40])]
    form = gf.find_form(grid(sphere_cap, 9), constraints=conditions)
    assert form.nodes[40] == pytest.approx([0.2, 0, np.sqrt(3.96)], abs=1e-8)


def test_a_sliding_support_gives_a_reaction_square_to_its_rail():
    rail = gf.OnLine([1, 0, 0], [1, 0, 1], [2], support=True)
    form = gf.find_form(chain(2), constraints=[rail])
    assert form.nodes[2] == pytest.approx([0, 0, -1], abs=1e-9)
    assert form.reactions[2] == pytest.approx([0.5, 0, -0.5])
    assert form.artificial_share == 0


def test_a_support_slides_on_a_curve_to_the_nearest_point():
    angle = np.arange(60) * np.pi / 30
    circle = np.column_stack([2 + np.cos(angle), 4 + np.sin(angle), 0 * angle])
    net = chain(3).with_nodes([[-1, 0, 0], [0, 1, 0], [1, 2, 0], [2, 3, 0]])
    form = gf.find_form(net, constraints=[gf.OnCurve(circle, [3], closed=True, support=True)])
    assert form.nodes[3] == pytest.approx([1.4, 3.2, 0], abs=1e-4)


def test_self_weight_chain_converges_to_the_catenary():
    a = brentq(lambda a: 2 * a * np.sinh(1 / a) - 3, 0.3, 5)
    errors = []
    for count in 10, 20, 40:
        form = gf.find_form(chain(count), 5, gf.SelfWeight(1.0), [gf.Length(3 / count)])
        x, _, z = form.nodes.T
        errors.append(np.abs(z - a * (np.cosh(x / a) - np.cosh(1 / a))).max())
    assert errors[2] < errors[1] / 3.8 < errors[0] / 14
    assert form.reactions[-1] == pytest.approx([a, 0, 1.5], rel=1e-3)


def test_self_weight_with_one_q_is_a_catenary_too():
    # Equal steps in x, and a thrust of q times that step.
    errors = []
    for count in 10, 20, 40:
        x, _, z = gf.find_form(chain(count), count / 2, gf.SelfWeight(1.0)).nodes.T
        errors.append(np.abs(z - np.cosh(x) + np.cosh(1)).max())
    assert errors[2] < errors[1] / 3.8 < errors[0] / 14


def test_snow_on_a_fixed_plan_equals_its_nodal_loads():
    net = grid(flat, 9)
    by_hand = gf.find_form(net, 1, [0, 0, -2.0 * 0.25**2])
    assert gf.find_form(net, 1, gf.Snow(2.0)).nodes == pytest.approx(by_hand.nodes, abs=1e-9)
    assert gf.find_form(net, 1, gf.SurfaceWeight(2.0)).nodes[40, 2] < 1.1 * by_hand.nodes[40, 2]


def test_a_weight_that_outgrows_the_net_is_refused():
    with pytest.raises(gf.ConvergenceError, match="No shape carries these loads"):
        gf.find_form(grid(flat, 7), 1, gf.Pressure(20.0))


def test_two_cables_of_given_length_force_or_rest_length():
    # A 3-4-5 triangle each side: a load of 8 puts 5 in each cable.
    net, loads = chain(2, span=6), [0, 0, -8]
    for condition in gf.Length(5), gf.Force(5), gf.RestLength(5 / 1.05, EA=100):
        form = gf.find_form(net, 3, loads, [condition])
        assert form.nodes[1] == pytest.approx([0, 0, -4], abs=1e-8)
        assert form.q == pytest.approx([1, 1])
        assert form.multipliers == pytest.approx([-2, -2])
        assert form.artificial_share == 0


def test_equal_lengths_along_edge_cables():
    net = grid(hypar, 9, fixed="corners")
    q = np.ones(len(net.edges))
    edge = net.member_groups["boundary"]
    q[edge] = 8
    form = gf.find_form(net, q, constraints=[gf.EqualLength("boundary")])
    assert np.ptp(form.lengths[edge]) < 1e-8
    assert form.q[edge].mean() == pytest.approx(8)
    assert imbalance(form) < 1e-9


def test_equal_forces_meet_at_120_degrees():
    net = gf.Network(
        [[0, 0, 0], [4, 0, 0], [1, 3, 0], [2, 2, 0]], [[3, 0], [3, 1], [3, 2]], [0, 1, 2]
    )
    form = gf.find_form(net, constraints=[gf.EqualForce()])
    spokes = (form.nodes[:3] - form.nodes[3]) / form.lengths[:, None]
    assert (spokes * np.roll(spokes, 1, axis=0)).sum(axis=1) == pytest.approx([-0.5] * 3)


def test_lengths_alone_give_back_a_hanging_net_and_its_q():
    net = grid(hypar, 9)
    hidden = gf.find_form(net, np.random.default_rng(0).uniform(1, 3, len(net.edges)), DOWN)
    form = gf.find_form(net, 1, DOWN, [gf.Length(hidden.lengths)])
    assert form.nodes == pytest.approx(hidden.nodes, abs=1e-7)
    free = ~net.fixed[net.edges].all(axis=(1, 2))
    assert form.q[free] == pytest.approx(hidden.q[free], rel=1e-4)


def test_a_cable_that_a_condition_turns_into_a_strut_is_noted(caplog):
    net = chain(2).replace(fixed=[[1, 1, 1], [0, 1, 1], [1, 1, 1]])
    form = gf.find_form(net, 1, [[0, 0, 0], [5, 0, 0], [0, 0, 0]], [gf.Length(5, [1])])
    assert form.forces[1] < 0
    assert "sign of q in member 1 (1-2)" in caplog.text


def test_flat_quads():
    net = grid(lambda u, v: (u, v, 0.3 * (2 - u**2 - v**2)), 9)

    def warp(form):
        corners = form.nodes[net.faces]
        return np.linalg.svd(corners - corners.mean(axis=1, keepdims=True))[1][:, 2].max()

    assert warp(gf.find_form(net, -1, DOWN)) > 1e-3
    form = gf.find_form(net.replace(fixed="corners"), -1, DOWN, [gf.FlatQuads()])
    assert warp(form) < 1e-8
    assert np.ptp(form.nodes[:, 2]) > 0.3
    assert imbalance(form) < 1e-9


@pytest.mark.parametrize("gradient", [None, lambda points: 2 * points])
def test_own_condition_with_or_without_its_derivative(gradient):
    own = gf.CustomConstraint(lambda points: (points**2).sum(axis=1) - 4, gradient=gradient)
    net = grid(sphere_cap, 7)
    expected = gf.find_form(net, constraints=[gf.OnSurface("x^2 + y^2 + z^2 - 4")])
    assert gf.find_form(net, constraints=[own]).nodes == pytest.approx(expected.nodes, abs=1e-8)


def test_own_condition_between_nodes():
    level = gf.CustomConstraint(lambda pairs: pairs[:, 0, 2] - pairs[:, 1, 2], [[1, 2]])
    form = gf.find_form(chain(3), 1, [[0, 0, 0], [0, 0, -2], [0, 0, 0], [0, 0, 0]], [level])
    assert form.nodes[1:3, 2] == pytest.approx([-1, -1])


@pytest.mark.parametrize(
    ("conditions", "message"),
    [
        (
            [gf.AtHeight(1, [12]), gf.AtHeight(2, [12])],
            r"conflict or repeat: AtHeight \(condition 1 of 2\) at node 12 and AtHeight",
        ),
        ([gf.MeanCurvature(0), gf.MeanCurvature(0, [7])], "conflict or repeat.* at node 7"),
        ([gf.AtPoint([0, 0, 1], [12]), gf.OnPlane([0, 0, 0], [1, 1, 0], [12])], "conflict"),
        ([gf.AtHeight(1, [0])], "AtHeight at node 0 conflicts with the supports"),
        ([gf.Length(1, [7]), gf.Length(2, [7])], r"conflict or repeat.*member 7 \(7-12\)"),
        ([gf.Length(-1)], "Length: length must be greater than zero"),
        ([gf.AtHeight(1, [99])], "AtHeight: .*node 99, which is out of range"),
        ([gf.AtHeight(1, [6, 6])], "repeats node 6"),
        ([gf.MeanCurvature(np.nan)], "NaN"),
        ([gf.MeanCurvature(0, [0])], "none of its nodes is free"),
        ([gf.OnPlane([0, 0, 0], [0, 0, 0])], "zero vector"),
        ([gf.OnSurface("sqrt(-1 - x^2) - z")], "no value"),
        ([gf.CustomConstraint(lambda p: p[:, 2], gradient=lambda p: p)], "not the function's"),
        ([gf.CustomConstraint(lambda p: p)], "must return 9 values"),
    ],
)
def test_conflicts_and_slips_name_conditions_and_nodes(conditions, message):
    with pytest.raises(gf.InputError, match=message):
        gf.find_form(grid(flat, 5), 1, DOWN, conditions)


@pytest.mark.parametrize(
    ("net", "condition", "message"),
    [
        (chain(4), gf.Length(0.4), "Length on member"),
        (chain(4), gf.Force(0.01), "Force on member"),
        (grid(flat, 5), [gf.MeanCurvature(0), gf.AtHeight(1, [7])], "together with AtHeight"),
        (grid(flat, 5), gf.OnSurface("x^2 + y^2 + z^2 + 1"), "OnSurface at node"),
        (chain(2), gf.OnCurve([[5, 1, 0], [6, 1, 0]], [1], smooth=False), "slide off"),
    ],
)
def test_shapes_that_do_not_exist_end_within_the_step_limit(net, condition, message):
    steps = []
    with pytest.raises(gf.ConvergenceError, match=message):
        gf.find_form(net, 1, DOWN, condition, max_steps=40, progress=steps.append)
    assert len(steps) <= 40
