"""The derivatives behind Newton's method, and fits that once collapsed or crawled."""

import numpy as np
import pytest

import gridform as gf
from gridform.form.fit import search
from gridform.form.fit.barrier import Barrier
from gridform.form.fit.newton import Curvature, NewtonSystem
from gridform.form.fit.program import Tangent
from tests import shapes

DOWN = [0, 0, -0.05]
NET = shapes.grid(shapes.hypar, 4)
Q = np.random.default_rng(0).uniform(1, 3, len(NET.edges))


class CaughtError(Exception):
    pass


def caught(monkeypatch, loads=DOWN, **options):
    def stop(*given):
        raise CaughtError(*given)

    monkeypatch.setattr(search, "Interior", stop)
    with pytest.raises(CaughtError) as error:
        gf.fit_form(NET, NET.nodes + 0.1, loads, Q, (0.1, 50), **options)
    return error.value.args[:2]


def differences(function, theta, step=1e-5):
    nudges = step * np.eye(len(theta))
    return np.array([function(theta + h) - function(theta - h) for h in nudges]).T / (2 * step)


EVERYTHING = {
    "aims": [
        gf.CustomAim("force * dz", weight=0.1),
        gf.CustomAim("x * rz + rx^2", [1, 2], weight=0.1),
        gf.CustomAim("x1 * z2", [[5, 6], [6, 10]], penalty="sum"),
        gf.SmoothnessAim(),
        gf.LoadPathAim(weight=0.1),
        gf.ReactionAim([0, np.nan, 1], [4]),
    ],
    "limits": gf.Limit("length", 0.7, 0.8),
    "groups": [[1, 2, 5]],
    "movable": [1, 4],
    "variable_loads": [gf.VariableLoad(DOWN, 0, 2), gf.VariableLoad([0.1, 0, 0], together=True)],
}
CONDITIONS = [
    gf.FlatQuads(),
    gf.MeanCurvature(0.1),
    gf.GaussianCurvature(0.1),
    gf.OnSurface("z = x^2"),
    gf.OnLine([0, 0, 0], [1, 1, 0]),
    gf.RestLength(0.5, 10),
    gf.EqualLength(),
    gf.Height(0.3, [5]),
    gf.EvenAim("force"),
]


@pytest.mark.parametrize(
    "options", [EVERYTHING, EVERYTHING | {"loads": gf.SelfWeight(0.1)}, {"aims": CONDITIONS}]
)
def test_first_derivatives_forward_and_adjoint(monkeypatch, options):
    program, point = caught(monkeypatch, **options)
    expected = differences(lambda theta: program.point(theta).rows, point.theta)
    tangent = Tangent(program, point)
    forward = [tangent.row_change(tangent.state_change(each)) for each in np.eye(len(point.theta))]
    assert pytest.approx(expected, abs=2e-6) == np.array(forward).T
    pulls = program.squares * point.rows + program.sums + np.isfinite(program.lower)
    adjoint = tangent.by_variables(tangent.by_state(pulls))[0]
    assert adjoint == pytest.approx(pulls @ expected, abs=2e-6)


def test_the_step_is_newtons_step_on_the_merit(monkeypatch):
    program, point = caught(monkeypatch, **EVERYTHING)
    ones = np.ones(len(point.theta))
    barrier = Barrier(program, point.theta, np.ones(len(point.rows)), ones, 100.0)

    def gradient(theta):
        at = program.point(theta)
        tangent, (by_rows, by_theta) = Tangent(program, at), barrier.slopes(at.rows, theta)
        return tangent.by_variables(tangent.by_state(by_rows))[0] + by_theta

    slope = gradient(point.theta)
    merits = differences(lambda theta: barrier.merit(program.point(theta).rows, theta), point.theta)
    assert slope == pytest.approx(merits, abs=1e-6)
    hessian = differences(gradient, point.theta, 1e-4)
    tangent, system = Tangent(program, point), NewtonSystem(program)
    weights, diagonal, multipliers = barrier.bends(point.rows, point.theta)
    apart = tangent.by_variables(tangent.by_state(multipliers))[1]
    curvature, least = (
        Curvature(tangent, weights, multipliers, apart),
        np.linalg.eigvalsh(hessian)[0],
    )
    assert not system.factor(curvature, diagonal - least - 0.05, 1e-6)
    assert system.factor(curvature, diagonal - least + 0.5, 1e-6)
    expected = np.linalg.solve(hessian + np.diag((0.5 - least) * ones), -slope)
    assert system.solve(slope)[0] == pytest.approx(expected, abs=1e-3 * np.abs(expected).max())
    assert system._inverse(-slope) == pytest.approx(expected, abs=1e-3 * np.abs(expected).max())


@pytest.mark.parametrize(
    ("function", "gradient", "where"),
    [
        (
            lambda m: m.forces * m.lengths + m.q * m.vectors[:, 2],
            lambda m: {
                "forces": m.lengths,
                "lengths": m.forces,
                "q": m.vectors[:, 2],
                "vectors": np.outer(m.q, [0, 0, 1]),
            },
            {"members": "u"},
        ),
        (
            lambda n: (n.positions * n.reactions).sum(axis=(1, 2)),
            lambda n: {"positions": n.reactions, "reactions": n.positions},
            {"nodes": [[1, 5], [2, 6]]},
        ),
    ],
)
def test_a_given_gradient_is_chained(monkeypatch, function, gradient, where):
    program, point = caught(monkeypatch, aims=gf.CustomAim(function, gradient=gradient, **where))
    tangent, step = Tangent(program, point), np.linspace(-1, 1, len(point.theta))
    expected = differences(lambda theta: program.point(theta).rows, point.theta) @ step
    assert tangent.row_change(tangent.state_change(step)) == pytest.approx(expected, abs=1e-6)


TRUSS = gf.Network(
    [[0, 0, 0], [1, 0, 0], [2, 0, 0], [3, 0, 0], [1, 0, -1], [2, 0, -1]],
    [[0, 1], [1, 2], [2, 3], [0, 4], [4, 5], [5, 3], [1, 4], [2, 5]],
    fixed=[0, 3],
)
ON_TOP = np.outer([0, 1, 1, 0, 0, 0], [0, 0, -0.2])


def test_no_bounds_allow_a_start_of_mixed_signs():
    target = gf.find_form(TRUSS, [-1, -1, -1, 2, 2, 2, -0.5, -0.5], ON_TOP)
    assert gf.fit_form(TRUSS, target, ON_TOP).distances.max() < 1e-8


def test_a_collapsed_net_is_an_error():
    with pytest.raises(gf.ConvergenceError, match="collapses") as error:
        gf.fit_form(TRUSS, TRUSS.nodes[1:3], ON_TOP, nodes=[1, 2], aims=gf.ForceAim(1.5, [3, 4, 5]))
    assert sorted(error.value.members) == [6, 7]


def test_a_bridge_whose_deck_has_no_force():
    along, bays = np.linspace(0, 1, 21), np.arange(20)
    nodes = np.r_[
        np.c_[60 * along, 0 * along, 8 - 24 * along * (1 - along)], np.outer(along, [60, 0, 0])
    ]
    edges = np.r_[np.c_[bays, bays + 1], np.c_[bays + 21, bays + 22], np.c_[bays, bays + 21][1:]]
    fixed = np.zeros((42, 3), bool)
    fixed[[0, 20, 21]] = fixed[-1, 1:] = True
    q = np.repeat([100, 0.001, 5], [20, 20, 19])
    form = gf.fit_form(gf.Network(nodes, edges, fixed), nodes, gf.SelfWeight(5.0, bays + 20), q)
    assert form.reactions[0, 0] == pytest.approx(-5 * 60**2 / (8 * 6))
    assert len(form.history) < 100


@pytest.mark.parametrize("lost", [0.0, np.nan])
def test_q_of_zero_on_its_bound_is_reached(lost):
    net = shapes.grid(shapes.hypar, 7)
    q = -np.random.default_rng(0).uniform(0.5, 3, len(net.edges))
    q[3::7] = 0
    target = gf.find_form(net, q, DOWN).nodes.copy()
    target[24, 0] += lost
    form = gf.fit_form(net, target, DOWN, -1.0, (-20, 0))
    assert form.distances.max() < 1e-7
    assert len(form.history) < 400
