import re

import numpy as np
import pytest

import gridform as gf
from tests.scene.helpers import run
from tests.shapes import chain, flat, grid, hypar, imbalance

DOWN = [0, 0, -1.0]


def sag_of(points):
    chord = points[-1] - points[0]
    return np.linalg.norm(np.cross(points - points[0], chord), axis=1).max() / (chord @ chord)


def edge_sags(form, n):
    x = form.nodes[: n * n].reshape(n, n, 3)
    return [sag_of(side) for side in (x[0], x[-1], x[:, 0], x[:, -1])]


@pytest.mark.parametrize("q", [1e-3, 1.0, 1e4, -2.0])
def test_a_parabola_has_the_thrust_of_statics(q):
    # H = w L² / 8 f, with a unit load on every unit of a span of 10.
    form = gf.find_form(chain(10, span=10), q, DOWN, gf.Sag(0.1, "all"))
    assert form.q == pytest.approx(np.sign(q) * 12.5)
    assert form.artificial_share == 0


def test_own_weight_gives_the_thrust_of_the_catenary():
    form = gf.find_form(chain(80), 1, gf.SelfWeight(1.0), gf.Sag((np.cosh(1) - 1) / 2, "all"))
    assert form.reactions[-1] == pytest.approx([1, 0, np.sinh(1)], rel=2e-4)


def test_each_span_has_its_own_sag_in_a_plane_model():
    fixed = np.tile([False, True, False], (11, 1))
    fixed[[0, 4, 10]] = True
    net = chain(10, span=10).replace(fixed=fixed)
    form = gf.find_form(net, 1, DOWN, gf.Sag([0.1] * 4 + [0.05] * 6, "all"))
    assert form.q == pytest.approx([4 / 0.8] * 4 + [6 / 0.4] * 6)


def test_runs_end_where_cables_branch():
    nodes = [[0, 0, 0], [1, 0, 0], [2, 0, 0], [-1, 1, 0], [-2, 2, 0], [-1, -1, 0], [-2, -2, 0]]
    net = gf.Network(nodes, [[0, 1], [1, 2], [0, 3], [3, 4], [0, 5], [5, 6]], [2, 4, 6])
    form = gf.find_form(net, 5, DOWN, gf.Sag(0.05, "all"))
    assert [sag_of(form.nodes[[0, a, a + 1]]) for a in (1, 3, 5)] == pytest.approx([0.05] * 3)


@pytest.mark.parametrize("n", [8, 11])
@pytest.mark.parametrize(
    ("loads", "others"),
    [
        (None, []),
        ([gf.Pressure(0.3), gf.SelfWeight(0.02)], []),
        (None, [gf.MeanCurvature(0.0)]),
    ],
)
def test_four_edge_cables(n, loads, others):
    net = grid(hypar, n, "corners")
    form = gf.find_form(net, 1, loads, [gf.Sag(0.1, "boundary"), *others])
    assert edge_sags(form, n) == pytest.approx([0.1] * 4, abs=1e-9)
    assert np.delete(form.q, net.member_groups["boundary"]) == pytest.approx(1)
    assert imbalance(form) < 1e-9


def test_sag_with_equal_lengths_on_the_same_cable():
    form = gf.find_form(chain(8), 1, DOWN, [gf.Sag(0.3, "all"), gf.EqualLength()])
    assert sag_of(form.nodes) == pytest.approx(0.3)
    assert np.ptp(form.lengths) < 1e-8


def test_a_height_scales_only_its_members():
    # Two cables cross, one hung at z = 1 and one at 0: z = q / (q + 1).
    nodes = [[0, 0, 0], [1, 0, 1], [-1, 0, 1], [0, 1, 0], [0, -1, 0]]
    net = gf.Network(nodes, [[0, 1], [0, 2], [0, 3], [0, 4]], [1, 2, 3, 4])
    assert gf.find_form(net, 1, None, gf.Height(0.9, 0, [0, 1])).q == pytest.approx([9, 9, 1, 1])
    assert gf.find_form(net, 1, None, gf.Height(0.2, 0, [2, 3])).q == pytest.approx([1, 1, 4, 4])
    with pytest.raises(gf.ConvergenceError, match=r"Height at node 0 .* than z = 1\."):
        gf.find_form(net, 1, None, gf.Height(1.2, 0, [0, 1]))


def test_the_rise_of_a_shell_is_inverse_to_q():
    net = grid(flat, 9)
    rise = gf.find_form(net, -1, DOWN).nodes[40, 2]
    form = gf.find_form(net, -1, DOWN, gf.Height(0.5, [40]))
    assert np.delete(form.q, net.between_supports) == pytest.approx(-rise / 0.5)


def test_height_and_sag_together_under_own_weight():
    net = grid(hypar, 9, "corners")
    inner = np.setdiff1d(np.arange(len(net.edges)), net.member_groups["boundary"])
    conditions = [gf.Sag(0.12, "boundary"), gf.Height(-0.3, [40], inner)]
    form = gf.find_form(net, 1, gf.SurfaceWeight(1.0), conditions)
    assert [*edge_sags(form, 9), form.nodes[40, 2]] == pytest.approx([0.12] * 4 + [-0.3])


def test_too_deep_a_sag_is_refused_with_one_that_works():
    net = grid(hypar, 9, "corners")
    with pytest.raises(gf.ConvergenceError, match="Ask for less") as caught:
        gf.find_form(net, 1, None, gf.Sag(0.8, "boundary"))
    sag = 0.98 * float(re.search(r"a sag of (0\.\d+)", str(caught.value))[1])
    form = gf.find_form(net, 1, None, gf.Sag(sag, "boundary"))
    assert edge_sags(form, 9) == pytest.approx([sag] * 4)


def test_an_unloaded_cable_cannot_sag():
    with pytest.raises(gf.ConvergenceError, match="Nothing pulls that run sideways"):
        gf.find_form(chain(4), 1, None, gf.Sag(0.1, "all"))


@pytest.mark.parametrize(
    ("fixed", "condition", "message"),
    [
        ("boundary", gf.Sag(0.1, "boundary"), "between supports"),
        ([12], gf.Sag(0.1, "boundary"), "close a loop"),
        ([0], gf.Sag(0.1, "boundary"), "close a loop"),
        ("corners", gf.Sag(0.1, "all"), "run of one member"),
        ("corners", gf.Sag(0.0, "boundary"), "greater than zero"),
        ("corners", gf.Sag(np.linspace(0.1, 0.2, 16), "boundary"), "a run has one sag"),
        ("corners", gf.Height(1, [0]), "a support holds node 0"),
        ("corners", gf.Height(1, [6, 7]), "one node, not 2"),
    ],
)
def test_slips(fixed, condition, message):
    with pytest.raises(gf.InputError, match=message):
        gf.find_form(grid(hypar, 5, fixed), 1, DOWN, condition)


def test_scene_keys():
    result = run("""
[geometry.grid]
divisions = 4
z = "0.5 * u * v"

[[supports]]
nodes = "corners"

[cases]
dead = [{ type = "force", force = [0, 0, -0.1] }]

[form]
loads = "dead"
conditions = [
  { type = "sag", sag = 0.1, members = "boundary", ends = "corners" },
  { type = "height", height = -0.3, nodes = [12], members = { excluding = "boundary" } },
]
""")
    assert [*edge_sags(result.form, 5), result.form.nodes[12, 2]] == pytest.approx(
        [0.1] * 4 + [-0.3]
    )
