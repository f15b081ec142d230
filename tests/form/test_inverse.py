import numpy as np
import pytest
from scipy.optimize import linprog, minimize

import gridform as gf
from tests import shapes

DOWN = np.array([0, 0, -0.01])


def minimal(n):
    return gf.find_form(shapes.grid(shapes.scherk, n), constraints=[gf.MeanCurvature(0.0)]).network


def dense_equations(net, loads):
    matrix = np.zeros((*net.nodes.shape, len(net.edges)))
    for column, (first, second) in enumerate(net.edges):
        span = net.nodes[second] - net.nodes[first]
        matrix[first, :, column], matrix[second, :, column] = -span, span
    return matrix[~net.fixed], np.broadcast_to(loads, net.nodes.shape)[~net.fixed]


@pytest.mark.parametrize(("n", "imbalance"), [(9, 0.056), (17, 0.077)])
def test_a_quad_net_is_refused_with_the_ways_out(n, imbalance):
    with pytest.raises(gf.EquilibriumError, match=r"most at node.*braced\(\).*fit_form") as caught:
        gf.solve_force_densities(minimal(n), DOWN)
    assert caught.value.imbalance == pytest.approx(imbalance, abs=6e-4)
    assert caught.value.nodes


def test_the_nearest_solution_is_the_projection():
    net = minimal(9).braced()
    matrix, loads = dense_equations(net, DOWN)
    held = gf.solve_force_densities(net, DOWN, q=2.0)
    expected = 2 + np.linalg.lstsq(matrix, loads - matrix.sum(axis=1) * 2)[0]
    assert held.q == pytest.approx(expected, abs=1e-8)
    acting = matrix.any(axis=0)
    assert held.self_stress_count == acting.sum() - np.linalg.matrix_rank(matrix) > 0
    assert not held.unique
    assert np.array_equal(held.nodes, net.nodes)
    assert not held.constraint_forces.any()


def test_bounds_give_the_optimum_of_another_solver():
    net = minimal(5).braced()
    matrix, loads = dense_equations(net, DOWN)
    held = gf.solve_force_densities(net, DOWN, q=1.0, bounds=(-0.02, 0.9))
    other = minimize(
        lambda q: (q - 1) @ (q - 1),
        np.zeros(len(net.edges)),
        jac=lambda q: 2 * (q - 1),
        bounds=[(-0.02, 0.9)] * len(net.edges),
        constraints={"type": "eq", "fun": lambda q: matrix @ q - loads, "jac": lambda _: matrix},
        options={"ftol": 1e-14, "maxiter": 500},
    )
    assert held.q == pytest.approx(other.x, abs=1e-6)
    assert held.q.min() >= -0.02
    assert held.q.max() == 0.9


def test_the_least_load_path_is_that_of_a_linear_program():
    net = minimal(7).braced()
    matrix, loads = dense_equations(net, DOWN)
    best = linprog(np.tile(net.lengths**2, 2), A_eq=np.hstack([matrix, -matrix]), b_eq=loads)
    held = gf.solve_force_densities(net, DOWN, objective="load_path")
    assert held.load_path == pytest.approx(best.fun, rel=1e-7)


@pytest.mark.parametrize("seed", range(12))
def test_bounds_are_refused_just_when_a_linear_program_finds_no_room(seed):
    random = np.random.default_rng(seed)
    net = shapes.grid(shapes.hypar, 6).braced()
    net = gf.find_form(net, random.uniform(0.3, 2, len(net.edges)), DOWN).network
    bounds = (random.uniform(0, 1), random.uniform(1.2, 2.2))
    matrix, loads = dense_equations(net, DOWN)
    if linprog(np.zeros(len(net.edges)), A_eq=matrix, b_eq=loads, bounds=bounds).success:
        held = gf.solve_force_densities(net, DOWN, bounds=bounds)
        assert bounds[0] <= held.q.min() <= held.q.max() <= bounds[1]
        assert shapes.imbalance(held) < 1e-9
    else:
        with pytest.raises(gf.EquilibriumError, match="cause is the bounds"):
            gf.solve_force_densities(net, DOWN, bounds=bounds)


def test_the_cross_vault_gets_compression_back_from_its_geometry(crossvault):
    net, _, loads, load_path = crossvault
    held = gf.solve_force_densities(net, loads, bounds=(None, 0))
    assert held.q.max() <= 0
    assert shapes.imbalance(held) < 1e-9
    least = gf.solve_force_densities(net, loads, bounds=(None, 0), objective="load_path")
    assert least.load_path <= load_path * (1 + 1e-7)


def test_a_prestress_and_a_least_tension():
    net = gf.find_form(shapes.grid(shapes.scherk, 9)).network
    held = gf.solve_force_densities(net, min_tension=2.0)
    assert held.forces.min() == pytest.approx(2.0)
    assert shapes.imbalance(held) < 1e-9
    assert gf.solve_force_densities(net, bounds=(0, None)).q.min() > 0
    tripod = gf.Network(np.vstack([np.eye(3), [0, 0, 0]]), [[0, 3], [1, 3], [2, 3]], [0, 1, 2])
    assert gf.solve_force_densities(tripod, DOWN).unique
    with pytest.raises(gf.EquilibriumError, match="no state of self-stress"):
        gf.solve_force_densities(tripod)


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1000, 0), (1, 4e6)])
def test_nodes_moved_by_hand_stand_under_analysis(scale, offset):
    nodes = minimal(9).nodes.copy()
    nodes[40] += [0.02, 0, 0.05]
    net = minimal(9).with_nodes(nodes * scale + offset).braced()
    held = gf.solve_force_densities(net, DOWN, q=1.0 / scale)
    response = gf.analyze(gf.Structure.from_form(held), DOWN)
    assert np.abs(response.displacements).max() < 1e-8 * scale
    assert np.abs(response.forces - held.forces).max() < 1e-8 * np.abs(held.forces).max()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"bounds": (2, 1)}, "above the upper"),
        ({"bounds": 1}, "pair"),
        ({"objective": "loadpath"}, "Did you mean 'load_path'"),
        ({"bounds": (0, 1), "min_tension": 9}, "min_tension needs"),
        ({"q": [1, 2]}, "q must be"),
    ],
)
def test_bad_arguments(options, words):
    with pytest.raises(gf.InputError, match=words):
        gf.solve_force_densities(minimal(5).braced(), DOWN, **options)


def test_a_mast_with_one_guy_is_told_to_take_another():
    nodes = [[0, 0, 4], [0, 0, 0], [3, 0, 0], [-5, 2, 4]]
    net = gf.Network(nodes, [[0, 1], [0, 2], [0, 3]], fixed=[1, 2, 3])
    with pytest.raises(gf.EquilibriumError, match=r"node 0 only in one plane .* a further guy"):
        gf.solve_force_densities(net, None, bounds=([-np.inf, 0, 2], [0, np.inf, 2]))
