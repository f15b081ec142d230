"""Random bounded problems, most of them with no room inside their bounds."""

import numpy as np
import pytest
from scipy.optimize import linprog

import gridform as gf
from tests import shapes
from tests.form.test_inverse import dense_equations


def problem(seed):
    """Return a shape, its loads, and bounds that touch or just miss the q that made it."""
    random = np.random.default_rng(seed)
    net = shapes.grid(shapes.hypar, int(random.integers(4, 11))).braced()
    count = len(net.edges)
    q = np.exp(random.choice([0.3, 1, 2]) * random.normal(size=count))
    q[random.random(count) < random.choice([0, 0.15, 0.25])] = 0
    q[: count // 3] += 0.1 * (seed % 2)
    q *= 10.0 ** random.integers(-3, 4)
    loads = np.array([0, 0, -0.05 * q.mean() * (seed % 5 > 0)])
    net = gf.find_form(net, q, loads).network
    lower, upper, draw = np.zeros(count), np.full(count, np.inf), random.random(count)
    kind = seed % 4
    if kind == 1 or not loads.any():
        lower = np.where(draw < 0.4, q, 0)
    if kind == 2:
        lower, upper = np.where(draw < 0.5, q, 0), np.where(draw > 0.3, q, np.inf)
    if kind == 3:
        upper = np.maximum(lower, q * np.where(draw < 0.02, 0.7, random.choice([1, 1.2])))
    return net, loads, lower, upper, q.mean()


@pytest.mark.parametrize("objective", ["nearest", "load_path"])
@pytest.mark.parametrize("seed", range(24))
def test_what_highs_solves_is_held(seed, objective):
    net, loads, lower, upper, unit = problem(seed)
    matrix, rhs = dense_equations(net, loads)
    program = {"A_eq": matrix, "b_eq": rhs / unit, "bounds": np.c_[lower, upper] / unit}
    best = linprog(net.lengths**2, **program)
    try:
        held = gf.solve_force_densities(net, loads, bounds=(lower, upper), objective=objective)
    except gf.EquilibriumError:
        assert not best.success
        return
    assert (lower <= held.q).all()
    assert (held.q <= upper).all()
    assert shapes.imbalance(held) < 1e-8
    assert np.linalg.norm(held.nodes - net.nodes, axis=1).max() <= 1e-7 * net.size
    if best.success and objective == "load_path":
        assert held.load_path <= best.fun * unit * (1 + 1e-4)
    elif best.success:
        # At the optimum of a convex problem, no feasible point lies further down the gradient.
        x = held.q / unit
        other = linprog(x, **program)
        assert not other.success or other.fun >= x @ x * (1 - 1e-3)
