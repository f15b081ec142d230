"""Drawings that are rounded or shaken, and structures without supports."""

import re

import numpy as np
import pytest

import gridform as gf
from gridform.form.inverse.linearised import stiffness
from gridform.geometry.loading import Loading
from gridform.report.summary import summarise
from tests import shapes
from tests.form import drawings
from tests.form.test_inverse import dense_equations

KINDS = ["dome", "wheel", "prism", "mast", "truss"]


def made(kind):
    return drawings.turned(getattr(drawings, kind)())


def reach(held):
    return np.linalg.norm(held.movement, axis=1).max()


def advised(net, *loads, **options):
    with pytest.raises(gf.EquilibriumError, match="tolerance=") as caught:
        gf.solve_force_densities(net, *loads, **options)
    return float(re.search(r"tolerance=(\S+)", str(caught.value))[1])


def shaken(net, share, seed=0):
    """Move every node by that share of the size, in a random direction."""
    steps = np.random.default_rng(seed).normal(size=net.nodes.shape)
    return net.with_nodes(
        net.nodes + share * net.size * steps / np.linalg.norm(steps, axis=1)[:, None]
    )


def kinked(height):
    return gf.Network([[0, 0, 0], [1, 0, height], [4, 0, 0]], [[0, 1], [1, 2]], [0, 2])


@pytest.mark.parametrize("kind", KINDS)
def test_a_millimetre_drawing_has_the_prestress_of_the_exact_shape(kind):
    net, signs = made(kind)
    matrix = dense_equations(net, 0.0)[0]
    expected = signs - np.linalg.pinv(matrix, rcond=1e-10) @ matrix @ signs
    drawn = net.with_nodes(net.nodes.round(3))
    tolerance = advised(drawn, q=signs)
    held = gf.solve_force_densities(drawn, q=signs, tolerance=tolerance)
    assert np.abs(held.q - expected).max() < 0.01 * np.abs(expected).max()
    assert 0 < reach(held) <= min(tolerance * drawn.size, 1.5e-3)
    assert held.nodes - drawn.nodes == pytest.approx(held.movement, abs=1e-15)
    assert not held.movement[net.fixed].any()
    assert shapes.imbalance(held) < 1e-11
    assert held.self_stress_count >= 1
    wide = gf.solve_force_densities(drawn, q=signs, tolerance=0.05)
    assert np.array_equal(wide.nodes, held.nodes)


@pytest.mark.parametrize("kind", KINDS)
def test_a_shape_just_within_the_default_tolerance_is_held(kind):
    net, signs = made(kind)
    drawn = shaken(net, 0.95e-7)
    held = gf.solve_force_densities(drawn, min_tension=np.where(signs > 0, 10, -np.inf))
    assert reach(held) <= 1e-7 * drawn.size
    assert held.forces[signs > 0].min() == pytest.approx(10, rel=1e-9)
    assert shapes.imbalance(held) < 1e-11


def test_a_rounded_dome_has_the_hoop_force_of_statics_and_stands():
    net, signs = drawings.dome()
    least = np.where(signs > 0, 600, -np.inf)
    held = gf.solve_force_densities(net.with_nodes(net.nodes.round(6)), min_tension=least)
    thrust = held.forces[36] * 16 / np.hypot(16, 4.5)
    assert held.forces[84:96] == pytest.approx(thrust / (2 * np.sin(np.pi / 12)), rel=1e-5)
    response = gf.analyze(gf.Structure.from_form(held, EA=1e6))
    assert np.abs(response.displacements).max() < 1e-9
    assert response.forces == pytest.approx(held.forces, rel=1e-8)


def test_the_movement_is_the_least():
    assert advised(kinked(0.01), min_tension=1.0) == pytest.approx(0.01 / 4, rel=0.05)
    held = gf.solve_force_densities(kinked(0.01), min_tension=1.0, tolerance=0.01)
    assert held.movement[1] == pytest.approx([0, 0, -0.01], abs=1e-4)
    with pytest.raises(gf.EquilibriumError):
        gf.solve_force_densities(kinked(0.01), min_tension=1.0, tolerance=0.0024)
    with pytest.raises(gf.EquilibriumError):
        gf.solve_force_densities(kinked(1e-7), min_tension=1.0, tolerance=0)


@pytest.mark.parametrize("options", [{"min_tension": 1.0}, {"bounds": ([1, 0], [1, None])}, {}])
def test_a_refusal_does_not_blame_the_bounds_for_a_q_of_zero(options):
    with pytest.raises(gf.EquilibriumError, match="cause is the geometry") as caught:
        gf.solve_force_densities(kinked(0.01), **options)
    assert "outside them" not in str(caught.value)


@pytest.mark.parametrize("loads", [[0, 0, -0.05], gf.Pressure(1.0), gf.SelfWeight(0.2)])
def test_a_rounded_quad_net_carries_the_loads_of_its_moved_shape(loads):
    form = gf.find_form(shapes.grid(shapes.hypar, 7), 2.0, loads)
    drawn = form.network.with_nodes(form.nodes.round(4))
    options = {"q": 2.0, "bounds": (0, None)}
    held = gf.solve_force_densities(drawn, loads, tolerance=1e-4, **options)
    assert reach(held) < 1.5e-4
    assert held.q == pytest.approx(2.0, rel=0.02)
    assert gf.find_form(held.network, held.q, loads).nodes == pytest.approx(held.nodes, abs=1e-8)


def test_a_part_that_rounding_spares_does_not_leave_the_others_slack():
    (first, _), (second, _) = drawings.truss(2, (0, 0, 0)), drawings.truss()
    net = gf.Network(
        np.vstack([first.nodes, second.nodes]).round(6),
        np.vstack([first.edges, second.edges + len(first.nodes)]),
        np.vstack([first.fixed, second.fixed]),
    )
    assert gf.solve_force_densities(net, bounds=(0, None)).q.min() > 1e-2


def test_a_shape_that_is_held_is_not_moved():
    net, _ = made("dome")
    held = gf.solve_force_densities(net, tolerance=0.01)
    assert np.array_equal(held.nodes, net.nodes)
    assert not held.movement.any()


@pytest.mark.parametrize("count", [3, 4, 7])
def test_a_free_prism_has_the_force_densities_of_the_closed_form(count):
    net, signs = drawings.prism(count)
    q = gf.solve_force_densities(net, bounds=drawings.signed(signs)).q
    ratio = 2 * np.sin(np.pi / count)
    assert q / q[0] == pytest.approx(np.repeat([1, 1, ratio, -ratio], count))


def test_a_prism_drawn_with_the_wrong_twist_is_mended_and_stands_on_three_feet():
    net, signs = drawings.prism()
    nodes = net.nodes.copy()
    nodes[3:] = nodes[3:] @ [
        [np.cos(0.1), np.sin(0.1), 0],
        [-np.sin(0.1), np.cos(0.1), 0],
        [0, 0, 1],
    ]
    drawn, least = net.with_nodes(nodes), np.where(signs > 0, 10, -np.inf)
    tolerance = advised(drawn, min_tension=least)
    held = gf.solve_force_densities(drawn, min_tension=least, tolerance=tolerance)
    # Turning each triangle back by half of the error would move its nodes by 0.05.
    assert reach(held) == pytest.approx(0.05, rel=0.1)
    structure = gf.Structure.from_form(held, EA=1e4, fixed=[0, 1, 2])
    assert np.abs(gf.analyze(structure).displacements).max() < 1e-10
    loads = np.repeat([[0, 0, 0], [0, 0, -1.0]], 3, axis=0)
    assert gf.analyze(structure, loads).reactions.sum(axis=0) == pytest.approx([0, 0, 3], abs=1e-7)


def test_unbalanced_loads_on_a_free_structure_are_named():
    with pytest.raises(gf.EquilibriumError, match="no supports, and its loads leave a force of 6"):
        gf.solve_force_densities(drawings.prism()[0], [0, 0, -1])


def test_the_stiffness_is_the_derivative_of_the_imbalance():
    net, random = shapes.grid(shapes.hypar, 4), np.random.default_rng(0)
    q, step = random.normal(size=len(net.edges)), 1e-6 * random.normal(size=net.nodes.shape)
    loading = Loading(net, [gf.Pressure(2.0), gf.SelfWeight(1.0)])

    def imbalance(nodes):
        matrix, loads = dense_equations(net.with_nodes(nodes), loading.at(nodes))
        return matrix @ q - loads

    change = (imbalance(net.nodes + step) - imbalance(net.nodes - step)) / 2
    assert stiffness(net, loading, q) @ step.ravel() == pytest.approx(change, abs=1e-13)


@pytest.mark.parametrize("tolerance", [-1e-3, 1, np.nan, [0.1, 0.1]])
def test_a_bad_tolerance(tolerance):
    with pytest.raises(gf.InputError, match="tolerance"):
        gf.solve_force_densities(kinked(0), tolerance=tolerance)


def test_a_scene_takes_the_tolerance_and_stores_the_movement(tmp_path):
    text = """
        format = 1
        [geometry]
        nodes = [[0, 0, 0], [1, 0, 0.01], [4, 0, 0]]
        edges = [[0, 1], [1, 2]]
        [[supports]]
        nodes = [0, 2]
        [hold]
        min_tension = 1.0
    """
    with pytest.raises(gf.EquilibriumError, match=r"hold: .*tolerance = 0.0026"):
        gf.run_scene(gf.Scene(text))
    result = gf.run_scene(gf.Scene(text + "tolerance = 0.0026"))
    assert "moved by up to 0.01" in str(summarise(result))
    gf.save_result(result, tmp_path / "result.json")
    stored = gf.load_result(tmp_path / "result.json").stages["hold"]
    assert stored.movement[1] == pytest.approx([0, 0, -0.01], abs=1e-4)
