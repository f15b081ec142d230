import numpy as np
import pytest

import gridform as gf
from tests.form.tensegrities import by_group, mast, spoiled, strut_lengths
from tests.scene.helpers import run
from tests.shapes import imbalance


@pytest.mark.parametrize("sides", [3, 5])
def test_an_untwisted_prism_finds_the_closed_form(sides):
    net = mast(sides=sides, twist=0.0)
    form = gf.find_form(net, by_group(net), constraints=gf.Length(2.7, "struts"))
    lower, upper = form.nodes[[0, sides], :2] @ [1, 1j]
    assert np.angle(upper / lower) == pytest.approx(np.pi / 2 - np.pi / sides)
    ring, tie, strut = form.q[[0, 2 * sides, -1]]
    assert [tie, -strut] == pytest.approx([2 * np.sin(np.pi / sides) * ring] * 2)
    assert not form.network.fixed.any()


@pytest.mark.parametrize("stages", [1, 3])
def test_a_drawing_that_stands_is_returned(stages):
    net = mast(stages, radii=np.linspace(1.2, 0.8, stages + 1))
    form = gf.find_form(net, by_group(net), constraints=strut_lengths(net))
    assert form.nodes == pytest.approx(net.nodes, abs=1e-8)


def test_force_densities_that_can_stand_are_kept():
    q = by_group(mast(), ties=3**0.5, struts=-(3**0.5))
    form = gf.find_form(spoiled(mast(), 0.1, 0), q, constraints=strut_lengths(mast()))
    assert form.q == pytest.approx(q, rel=1e-4)


@pytest.mark.parametrize(("stages", "sides"), [(1, 3), (2, 4), (5, 3)])
def test_a_rough_mast_stands_where_it_was_drawn(stages, sides):
    exact = mast(stages, sides)
    exact = exact.with_nodes(exact.nodes + np.array([50, -20, 7]))
    net = spoiled(exact, 0.12, stages)
    form = gf.find_form(net, by_group(net), constraints=strut_lengths(exact))
    assert imbalance(form) < 1e-9
    assert not form.reactions.any()
    assert (form.q * by_group(net)).min() > 0.2
    moves, arms = form.nodes - net.nodes, net.nodes - net.nodes.mean(axis=0)
    assert moves.sum(axis=0) == pytest.approx(0, abs=1e-8)
    assert np.cross(arms, moves).sum(axis=0) == pytest.approx(0, abs=1e-8)
    assert np.linalg.norm(moves) < np.linalg.norm(exact.nodes - net.nodes)


def test_balanced_loads_are_carried():
    net, loads = spoiled(mast(), 0.02, 0), np.outer([1, 1, 1, -1, -1, -1], [0, 0, 0.1])
    form = gf.find_form(net, by_group(net), loads, strut_lengths(mast()))
    assert imbalance(form) < 1e-9
    assert np.abs(form.nodes - net.nodes).max() < 0.3


@pytest.mark.parametrize(
    ("loads", "message"),
    [
        ([0, 0, -1], r"a force of \(0, 0, -6\)"),
        (gf.SelfWeight(1.0), "a force of"),
        (np.outer([1, 1, 1, -1, -1, -1], [1, 0, 0]), r"a moment of \(0, -6, 0\)"),
    ],
)
def test_unbalanced_loads_are_refused(loads, message):
    with pytest.raises(gf.InputError, match=message):
        gf.find_form(mast(), by_group(mast()), loads, strut_lengths(mast()))


def test_cables_alone_cannot_stand():
    with pytest.raises(gf.ConvergenceError, match="strut"):
        gf.find_form(mast(), 1.0, constraints=strut_lengths(mast()))


def test_a_scene_needs_no_supports(tmp_path):
    net = mast(twist=0.2)
    points = "".join(f"v {x} {y} {z}\n" for x, y, z in net.nodes)
    (tmp_path / "prism.obj").write_text(points + "".join(f"l {a} {b}\n" for a, b in net.edges + 1))
    result = run(f"""
supports = []
[geometry]
file = "{(tmp_path / "prism.obj").as_posix()}"
[form]
q = {by_group(net).tolist()}
conditions = [{{ type = "length", length = 2.7, members = [9, 10, 11] }}]
""")
    assert result.form.lengths[9:] == pytest.approx(2.7)
    assert not result.form.network.fixed.any()
