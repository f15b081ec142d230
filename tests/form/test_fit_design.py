"""Custom aims, limits and variable loads, against known values, closed forms and SLSQP."""

import re

import numpy as np
import pytest
from scipy.optimize import minimize

import gridform as gf
from benchmarks import design_problems as problems
from benchmarks.fit_rows import BOUNDS, creased_shell
from tests import shapes

DOWN = [0, 0, -1]
CHAIN, WEIGHT = shapes.chain(2), [0, 0, -2]


def solved_again(design, form):
    return gf.find_form(form.network, form.q, design.options["loads"])


def test_the_arch():
    design = problems.arch()
    form = solved_again(design, design.solve())
    assert form.load_path <= design.known
    assert form.q.max() < 0
    assert [form.lengths.min(), form.lengths.max()] == pytest.approx([0.75, 1.0], abs=1e-6)
    # The peer's answer is the best symmetric one.
    mirrored = design.solve(groups=[[i, 9 - i] for i in range(5)])
    assert mirrored.q[:5] == pytest.approx(
        [-1.88823, -1.51175, -1.15126, -0.6337, -0.45336], abs=1e-4
    )
    assert mirrored.objective == pytest.approx(design.known, abs=1e-6)


def test_the_pillow():
    design = problems.pillow()
    form = solved_again(design, design.solve())
    assert ((form.nodes - design.net.nodes)[:, :2] ** 2).sum() < design.known
    assert 0.625 <= form.lengths.min() <= form.lengths.max() <= 3.75
    assert -100 <= form.forces.min() <= form.forces.max() <= -1 + 1e-6
    for node in range(37, 44):
        spokes = form.nodes[node + np.array([9, 1, -9, -1, 9])] - form.nodes[node]
        spokes /= np.linalg.norm(spokes, axis=1)[:, None]
        assert 2 * np.pi - np.arccos((spokes[1:] * spokes[:-1]).sum(axis=1)).sum() <= -0.1 + 1e-6


def test_the_gridshell():
    design = problems.gridshell()
    net, start, free = design.net, design.options["target"], design.options["nodes"]

    def score(nodes):
        quads = type("Quads", (), {"positions": nodes[net.faces]})
        spans, pulls = np.diff(nodes[net.edges], axis=1)[:, 0], np.zeros(nodes.shape)
        np.add.at(pulls, net.edges, np.stack([spans, -spans], axis=1))
        squares = 0.07 * (nodes - start) ** 2 + 0.03 * pulls**2
        return np.abs(problems.twist(quads)).mean() + squares[free].sum(axis=1).mean()

    assert score(start) == pytest.approx(0.066680, abs=1e-6)
    form = design.solve()
    assert form.objective == pytest.approx(score(solved_again(design, form).nodes))
    assert form.objective < design.known
    assert np.abs(form.nodes[72:] - net.nodes[72:]).max(axis=0) == pytest.approx(
        [1, 0, 0], abs=1e-6
    )


def test_the_dome():
    design = problems.dome()
    form = solved_again(design, design.solve())
    ribs, lengths = form.nodes[8:] - form.nodes[:-8], form.lengths[:240, None]
    value = ((lengths - 0.03) ** 2).sum() + ((ribs / lengths - problems.dome_ribs()) ** 2).sum()
    assert 0.99 * design.known < value < design.known
    assert form.q.max() <= -1e-6


def test_multipliers_of_a_closed_form():
    """A sag f under a load of 2 has the load path 2 (f + 1 / f), whose slope is 2 − 2 / f²."""
    for lower, upper, sag in ((None, 0.5, 0.5), (2, None, 2), (2, 2, 2), (0.5, 2, 1)):
        limit = gf.Limit("-z", lower, upper)
        form = gf.fit_form(
            CHAIN, None, WEIGHT, 1, groups=[[0, 1]], aims=gf.LoadPathAim(), limits=limit
        )
        (found,) = form.limits
        assert found.values == pytest.approx([sag], abs=1e-6)
        assert found.active.tolist() == [sag != 1]
        assert found.multipliers == pytest.approx([2 / sag**2 - 2], abs=1e-5)


@pytest.mark.parametrize("loads", [DOWN, gf.SurfaceWeight(0.1)])
def test_limits_reach_the_optimum_of_slsqp(loads):
    net, _ = creased_shell(5)
    groups = np.arange(len(net.edges)) % 4

    def form(q):
        return gf.find_form(net, q[groups], loads)

    def room(q):
        found = form(q)
        return np.append(2 - found.nodes[:, 2], 2.2 - np.hypot(*found.reactions[:, :2].T))

    best = minimize(
        lambda q: ((form(q).nodes - net.nodes) ** 2).sum(),
        [-0.7] * 4,
        method="SLSQP",
        bounds=[(-20, -0.3)] * 4,
        constraints={"type": "ineq", "fun": room},
        tol=1e-11,
    )
    limits = [gf.Limit("z", None, 2), gf.Limit("hypot(rx, ry)", None, 2.2)]
    found = gf.fit_form(net, net.nodes, loads, -0.7, (-20, -0.3), groups=groups, limits=limits)
    assert found.objective == pytest.approx(best.fun, rel=1e-6)


@pytest.mark.parametrize(("scale", "offset", "force"), [(1e-3, 0, 1e6), (1, 5e6, 1)])
def test_a_vault_between_intrados_and_extrados(scale, offset, force):
    net = shapes.grid(shapes.sphere_cap, 7)
    radius = gf.Limit(lambda n: np.linalg.norm(n.positions - offset, axis=1) / scale, 1.98, 2.02)
    form = gf.fit_form(
        net.with_nodes(net.nodes * scale + offset),
        None,
        [0, 0, -force],
        bounds=(None, 0),
        aims=gf.CustomAim("rx^2 + ry^2", penalty="sum"),
        limits=[radius, gf.Limit("length", 0.1 * scale)],
    )
    assert np.linalg.norm(form.nodes - offset, axis=1).max() / scale == pytest.approx(
        2.02, abs=1e-6
    )
    assert np.linalg.norm(form.nodes - offset, axis=1).min() / scale > 1.98 - 1e-6
    assert not form.constraint_forces.any()


def test_the_three_penalties_give_mean_median_and_bound():
    def sag(penalty, **options):
        aim = gf.CustomAim(
            lambda n: -n.positions[:, 2] - [1, 2, 6], [1, 1, 1], penalty=penalty, **options
        )
        return -gf.fit_form(CHAIN, None, WEIGHT, 1, (0.01, 4), aims=aim).nodes[1, 2]

    assert [sag("square"), sag("absolute"), sag("sum")] == pytest.approx([3, 2, 0.25], abs=1e-6)
    slopes = {"positions": np.tile([0, 0, -1.0], (3, 1))}
    assert sag("square", weight=[3, 1, 0], gradient=lambda n: slopes) == pytest.approx(1.25)


def test_ready_forms():
    def fit(aim):
        return gf.fit_form(CHAIN, None, WEIGHT, [1, 2], (0, None), aims=aim)

    slanted = fit(gf.DirectionAim([[1, 0, -2], [-1, 0, -2]]))
    assert slanted.nodes[1] - slanted.nodes[0] == pytest.approx([1, 0, -2], abs=1e-6)
    assert np.linalg.norm(fit(gf.ReactionSizeAim(5)).reactions[0]) == pytest.approx(5)
    pull = fit(gf.DirectionAim([3, 0, 1], nodes=[2])).reactions[2]
    assert pull[0] == pytest.approx(3 * pull[2])
    for word, name in (("q", "q"), ("length", "lengths"), ("force", "forces")):
        assert np.ptp(getattr(fit(gf.EvenAim(word)), name)) < 1e-7
    # The miss of (f − 1)² + 3 f² is least at a quarter.
    smooth = gf.fit_form(CHAIN, CHAIN.nodes - [0, 0, 1], WEIGHT, 1, aims=gf.SmoothnessAim(weight=3))
    assert smooth.nodes[1, 2] == pytest.approx(-0.25)


def test_conditions_are_approached_by_real_forces():
    net = shapes.grid(shapes.hypar, 7)
    q = np.random.default_rng(0).uniform(1, 3, len(net.edges))
    form = gf.fit_form(net, None, None, q, aims=gf.MeanCurvature(0))
    assert gf.find_form(net, form.q, None, [gf.MeanCurvature(0)]).artificial_share < 1e-6
    net, loads = creased_shell(5)
    quads = gf.fit_form(net, None, loads, -1, BOUNDS, aims=gf.FlatQuads(faces=[5, 6, 9, 10])).nodes
    corners = quads[net.faces[[5, 6, 9, 10]]]
    assert np.linalg.det(corners[:, 1:] - corners[:, :1]) == pytest.approx(0, abs=1e-7)
    assert gf.fit_form(CHAIN, None, WEIGHT, 1, aims=gf.Force(2.0)).forces == pytest.approx(2)


def test_loads_as_variables():
    target = CHAIN.nodes - [0, 0, 1.5]
    for upper, factor in ((5, 2), (1.2, 1.2), (0, 0)):
        ballast = gf.VariableLoad(DOWN, 0, upper)
        form = gf.fit_form(CHAIN, target, DOWN, 1, (1, 1), variable_loads=ballast)
        assert form.load_factors == pytest.approx([factor], abs=1e-6)
        assert form.loads[1, 2] == pytest.approx(-1 - factor, abs=1e-6)
        assert form.nodes[1, 2] == pytest.approx(-(1 + factor) / 2, abs=1e-6)


@pytest.mark.parametrize("limits", [(), gf.Limit("length", 0.1)])
def test_q_changes_sign_where_its_bounds_allow(limits):
    """A node beyond its supports needs one strut and one cable."""
    target = [[3, np.nan, -1]]
    form = gf.fit_form(CHAIN, CHAIN.nodes[0] + target, DOWN, 1, (-9, 9), nodes=[1], limits=limits)
    assert form.q == pytest.approx([-0.5, 1.5], abs=1e-6)
    kept = gf.fit_form(CHAIN, CHAIN.nodes[0] + target, DOWN, 1, (0, 9), nodes=[1], limits=limits)
    assert kept.q.min() >= 0


def test_limits_that_cannot_be_met_are_named():
    limits = [gf.Limit("force", 0, 100), gf.Limit("length", None, 0.9, name="short bars")]
    with pytest.raises(gf.ConvergenceError, match="cannot be met: short bars at member") as caught:
        gf.fit_form(CHAIN, None, WEIGHT, 1, (0.1, 10), limits=limits)
    assert "force" not in str(caught.value).split("Widen")[0]
    assert caught.value.members
    assert re.search(r"it is 1\.\d+ at member \d.*, and must be at most 0\.9\.", str(caught.value))


def test_a_kink_gives_the_optimum_or_an_error():
    net, loads = creased_shell(7)
    aim = gf.CustomAim(lambda n: np.abs(n.positions - net.nodes), "all", penalty="sum")
    with pytest.raises(gf.ConvergenceError, match="kink"):
        gf.fit_form(net, None, loads, -1, BOUNDS, aims=aim)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"aims": gf.CustomAim(lambda m: m.lengths[:1], name="mine")}, r"mine.*\(2,\).*not \(1,\)"),
        ({"aims": gf.CustomAim(lambda m: np.log(m.q - [0, 9]))}, r"aims\[0\].*row 1, at member 1"),
        ({"aims": gf.CustomAim(lambda m: m.lengths - m.lengths.mean())}, "its own members alone"),
        ({"aims": gf.CustomAim(lambda m: m.q, [1])}, "nodes have no 'q'"),
        ({"aims": gf.CustomAim("z", [1], [0])}, "not both"),
        ({"aims": gf.CustomAim("z", penalty="squared")}, "Did you mean 'square'"),
        ({"aims": gf.CustomAim("z", weight=-1)}, "not negative"),
        (
            {"aims": gf.CustomAim(lambda m: m.q, gradient=lambda m: {"q": 2 + 0 * m.q})},
            "derivative",
        ),
        ({"aims": gf.OnPlane([0, 0, 0], [0, 0, 1], [0], support=True)}, "movable"),
        ({"limits": gf.Limit("force", -1, -5)}, "no value lies between"),
        ({"limits": gf.Limit("force")}, "needs a lower or an upper"),
        ({"limits": gf.Limit("force", [1, 2, 3])}, "one number or fit"),
        ({"aims": gf.CustomAim("z", weight=-1)}, "To maximise"),
        ({"aims": gf.LengthAim(1, weight=-1)}, "To maximise"),
        ({"aims": gf.CustomAim("lenght - 1")}, "Did you mean 'length'"),
        ({"aims": gf.CustomAim(lambda m: m.length)}, "Did you mean 'lengths'"),
        ({"aims": gf.CustomAim(lambda m: m.q * m.force)}, "Did you mean 'forces'"),
        ({"aims": gf.CustomAim("force * z")}, "'force' belongs to members and 'z' to nodes"),
        ({"aims": gf.CustomAim(lambda m: m.q * m.positions)}, "cannot mix"),
        ({"aims": gf.CustomAim("length", [1])}, "give members in place of nodes"),
        ({"limits": gf.Limit("force", [1, np.nan])}, "lower bound is NaN at member 1"),
        ({"variable_loads": gf.VariableLoad(DOWN, 0, np.nan)}, "upper bound is NaN"),
        ({"limits": gf.Limit("rx", 0, 1, [0, 1])}, "no support along x at node 1"),
        ({"aims": gf.CustomAim(lambda n: n.reactions, "all")}, "no support at node 1"),
        ({"limits": [(0, 1)]}, "limits must hold"),
        ({"variable_loads": gf.VariableLoad(DOWN, 2, 1)}, "above its upper"),
    ],
)
def test_bad_aims_and_limits(options, words):
    with pytest.raises(gf.InputError, match=words):
        gf.fit_form(CHAIN, CHAIN.nodes, WEIGHT, 1, **options)
