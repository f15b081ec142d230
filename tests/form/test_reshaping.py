"""A warm start gives the form that a solve from scratch gives, in fewer steps."""

import numpy as np
import pytest

import gridform as gf
from gridform.form.reshaping import Reshaping

MINIMAL = [gf.MeanCurvature(0.0)]


def saddle():
    u, v = np.meshgrid(*[np.linspace(-1, 1, 17)] * 2, indexing="ij")
    return gf.Network.from_grid(np.stack([u + 500, v, 0.6 * (u**2 - v**2)], axis=-1))


@pytest.mark.parametrize(
    ("loads", "conditions"),
    [(None, MINIMAL), ([0, 0, -0.001], [gf.MeanCurvature(0.2)]), (gf.SelfWeight(0.05), [])],
)
def test_drags_and_sliders_give_the_forms_of_find_form(loads, conditions):
    net, reshaping, steps = saddle(), Reshaping(loads, conditions), []
    for frame in range(10):
        nodes, q = net.nodes.copy(), np.ones(len(net.edges))
        # Node 0 is the origin of the local coordinates.
        nodes[[0, 5]] += 0.01 * min(frame, 6) * np.array([-1, 0.3, 1])
        q[:100] += 0.05 * max(frame - 6, 0)
        moved = net.with_nodes(nodes)
        warm, cold = reshaping.solve(moved, q), gf.find_form(moved, q, loads, conditions)
        assert warm.nodes == pytest.approx(cold.nodes, abs=1e-8)
        assert warm.reactions == pytest.approx(cold.reactions, abs=1e-8)
        steps.append([len(warm.history), len(cold.history)])
    warm_steps, cold_steps = np.sum(steps[2:], axis=0)
    assert warm_steps < 0.8 * cold_steps


def test_a_change_that_fails_raises_the_usual_error_and_the_next_is_solved():
    net, reshaping = saddle(), Reshaping(None, MINIMAL)
    first = reshaping.solve(net, 1.0)
    with pytest.raises(gf.InputError, match="No support"):
        reshaping.solve(net, 0.0)
    assert reshaping.solve(net, 1.0).nodes == pytest.approx(first.nodes, abs=1e-8)


def test_a_leap_is_solved_too():
    net, reshaping = saddle(), Reshaping(None, MINIMAL)
    reshaping.solve(net, 1.0)
    turned = net.with_nodes(net.nodes[:, [2, 0, 1]] * [-1, 2, 1])
    expected = gf.find_form(turned, constraints=MINIMAL)
    assert reshaping.solve(turned, 1.0).nodes == pytest.approx(expected.nodes, abs=1e-7)


@pytest.mark.parametrize("axes", [[True, True, True], [False, False, True]])
def test_supports_dragged_one_after_the_other(axes):
    fixed = saddle().fixed.copy()
    fixed[5] = axes
    net, loads = saddle().replace(fixed=fixed), [0, 0, -0.001]
    reshaping = Reshaping(loads, MINIMAL)
    for node in (0, 0, 0, 5, 5, 5, 0):
        nodes = net.nodes.copy()
        nodes[node] += [-0.01, 0.003, 0.02]
        net = net.with_nodes(nodes)
        warm, cold = reshaping.solve(net, 1.0), gf.find_form(net, 1.0, loads, MINIMAL)
        assert warm.nodes == pytest.approx(cold.nodes, abs=1e-8)
        frame = reshaping._last[0].frame
        plain = gf.find_form(net, 1.0, loads).nodes
        assert frame.plain + frame.origin == pytest.approx(plain, abs=1e-10)
