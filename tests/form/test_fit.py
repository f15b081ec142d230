import numpy as np
import pytest
from scipy.optimize import least_squares

import gridform as gf
from benchmarks.fit_rows import BOUNDS, creased_shell, rms_distance
from gridform.form.fit import search
from gridform.form.fit.folding import Folding
from gridform.form.fit.step import Stepper
from tests import shapes

DOWN = np.array([0, 0, -0.05])


def hidden(n=9, seed=0, sign=1, loads=DOWN):
    net = shapes.grid(shapes.hypar, n)
    q = sign * np.random.default_rng(seed).uniform(0.5, 5, len(net.edges))
    return net, gf.find_form(net, q, loads)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("loads", [DOWN, gf.SurfaceWeight(0.8)])
def test_a_shape_from_hidden_force_densities_is_recovered(sign, loads):
    net, form = hidden(sign=sign, loads=loads)
    found = gf.fit_form(shapes.blank(net), form.nodes, loads, q=sign)
    assert found.distances.max() < 1e-8
    assert found.nodes == pytest.approx(gf.find_form(net, found.q, loads).nodes, abs=1e-8)
    assert shapes.imbalance(found) < 1e-9
    assert not found.constraint_forces.any()


def test_bounds_that_allow_both_signs_let_the_start_change_them():
    net, form = hidden(sign=-1)
    assert gf.fit_form(net, form, DOWN, 1.0, (-9, 9), groups=["u", "v"]).q.max() < 0
    mixed = gf.find_form(net, np.where(np.arange(len(net.edges)) % 17, 2.0, -0.4), DOWN)
    assert gf.fit_form(net, mixed, DOWN, 1.0, (-9, 9)).distances.max() < 1e-8


@pytest.mark.parametrize(("scale", "offset"), [(1000, 0), (1, 5e6)])
def test_units_and_origin_do_not_matter(scale, offset):
    net, form = hidden()
    found = gf.fit_form(
        net.with_nodes(net.nodes * scale + offset), form.nodes * scale + offset, DOWN
    )
    assert found.distances.max() < 1e-6 * scale


@pytest.mark.parametrize(("shaken", "peer"), [(False, 0.128466), (True, 0.130818)])
def test_an_unreachable_target_gives_the_optimum_of_jax_fdm(shaken, peer):
    """The peer's figures are from jax_fdm 0.14.1, by ``benchmarks.fit_rows.jax_fit``."""
    net, loads = creased_shell(13, shaken)
    found = gf.fit_form(net, net.nodes, loads, -1.0, BOUNDS)
    assert rms_distance(net, found.nodes) == pytest.approx(peer, rel=0.01)
    assert BOUNDS[0] <= found.q.min() <= found.q.max() <= BOUNDS[1]
    assert found.distances == pytest.approx(np.linalg.norm(found.nodes - net.nodes, axis=1))


def test_surfaces_as_text_function_and_mesh():
    net = shapes.grid(shapes.sphere_cap, 9)
    sphere = ["x^2 + y^2 + z^2 = 4", lambda x, y, z: x**2 + y**2 + z**2 - 4]
    for target in (*sphere, shapes.grid(lambda u, v: shapes.sphere_cap(1.1 * u, 1.1 * v), 40)):
        found = gf.fit_form(net, target, DOWN, bounds=(-50, -0.01))
        assert shapes.off_sphere(found.nodes) < (1e-8 if target in sphere else 1e-3)


def test_groups_share_a_factor_and_reach_the_optimum_of_scipy():
    net, form = hidden()
    found = gf.fit_form(net, form, DOWN, 1.0, groups=["u", "v"])
    across = np.isin(np.arange(len(net.edges)), net.member_groups["v"]).astype(int)
    best = least_squares(
        lambda q: (gf.find_form(net, q[across], DOWN).nodes - form.nodes).ravel(),
        [1, 1],
        xtol=1e-13,
        ftol=1e-13,
    )
    assert found.q == pytest.approx(best.x[across], rel=1e-4)
    assert gf.fit_form(net, form, DOWN, 1.0, groups=across).q == pytest.approx(found.q)


def test_a_support_moves_within_its_reach():
    net = shapes.grid(shapes.hypar, 5, fixed="corners")
    lifted = net.nodes.copy()
    lifted[0, 2] += 0.4
    target = gf.find_form(net.with_nodes(lifted), 2.0, DOWN).nodes
    free = gf.fit_form(net, target, DOWN, 2.0, (2, 2), movable=[0])
    assert free.nodes == pytest.approx(target, abs=1e-8)
    tied = gf.fit_form(net, target, DOWN, 2.0, (2, 2), movable=[0], reach=0.1)
    assert tied.nodes[0] - net.nodes[0] == pytest.approx([0, 0, 0.1], abs=1e-6)


def test_aims():
    chain, load = shapes.chain(2), [0, 0, -2]
    assert gf.fit_form(chain, None, load, 1, aims=gf.LengthAim(1.25)).nodes[1, 2] == pytest.approx(
        -0.75
    )
    assert gf.fit_form(chain, None, load, 1, aims=gf.ForceAim(2.0)).forces == pytest.approx(2.0)
    thrust = gf.ReactionAim([3, np.nan, np.nan], nodes=[2])
    assert gf.fit_form(chain, None, load, 1, aims=thrust).reactions[2, 0] == pytest.approx(3)
    least = gf.fit_form(chain, None, load, 3, groups=[[0, 1]], aims=gf.LoadPathAim())
    assert least.nodes[1, 2] == pytest.approx(-1, abs=1e-5)


@pytest.mark.parametrize("target", ["points", "z - 0.3*x*y + 0.2"])
def test_the_gradient_and_the_step_against_differences(monkeypatch, target):
    caught = []
    monkeypatch.setattr(search, "descend", lambda *given: caught.extend(given) or ())
    net, form = hidden(4)
    aims = [gf.LengthAim(0.5), gf.ForceAim(1, "u"), gf.ReactionAim([0, 0, 1]), gf.LoadPathAim("v")]
    loads = [DOWN, gf.SelfWeight(0.05)]
    target = form.nodes + 0.1 if target == "points" else target
    gf.fit_form(net, target, loads, form.q, aims=aims, groups=[[1, 2, 5]], movable=[1, 4])
    problem, now = caught[:2]

    def misses(theta):
        trial = problem.trial(theta, now)
        return np.append(
            np.sqrt(problem.target.weights)[:, None] * trial.offsets, trial.aims.values
        )

    nudges = 1e-5 * np.eye(len(now.theta))
    slopes = np.array([misses(now.theta + h) - misses(now.theta - h) for h in nudges]) / 2e-5
    gradient = problem.gradient(now)
    assert gradient == pytest.approx(slopes @ misses(now.theta), abs=1e-6)
    if not isinstance(target, str):
        stepper = Stepper(problem)
        stepper.linearise(now)
        expected = np.linalg.solve(slopes @ slopes.T + np.eye(len(slopes)), gradient)
        assert stepper.factor(np.ones(len(slopes)))(gradient) == pytest.approx(expected, abs=1e-5)

    folding = Folding(problem.variables)
    at = np.linspace(-60, 60, len(now.theta))
    ahead, here, behind = (folding.at(at + h) for h in (1e-6, 0, -1e-6))
    assert (ahead.theta - behind.theta) / 2e-6 / here.scales == pytest.approx(here.slopes, abs=1e-6)


def test_an_unfinished_fit_is_an_error_and_progress_is_told():
    net, loads = creased_shell(9)
    steps = []
    with pytest.raises(gf.ConvergenceError, match="still gaining after 3 steps") as caught:
        gf.fit_form(net, net.nodes, loads, max_steps=3, progress=steps.append)
    assert [each.step for each in steps] == [1, 2, 3]
    assert caught.value.state.q.max() < 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"target": np.zeros((3, 3))}, "target must be points"),
        ({"target": None}, "nothing to fit"),
        ({"target": "x +"}, "formula"),
        ({"movable": [40]}, "Only supports"),
        ({"groups": ["w"]}, "no member group"),
        ({"aims": [1]}, "aims must"),
        ({"weights": -1}, "negative"),
    ],
)
def test_bad_arguments(options, words):
    net, form = hidden()
    with pytest.raises(gf.InputError, match=words):
        gf.fit_form(net, **{"target": form.nodes, **options})
