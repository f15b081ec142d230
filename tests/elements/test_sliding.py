"""Cables over saddles and pulleys, against closed forms."""

import numpy as np
import pytest
from scipy.optimize import brentq

import gridform as gf
from gridform.elements.sliding import SlidingCables
from tests.analysis import models
from tests.analysis.models import close
from tests.elements.taylor import assert_second_order


def pulley(start, rise=0.0, length=12.0, EA=1e4, **options):
    """A cable of this length between two anchors 10 apart, through node 1."""
    net = gf.Network([[0, 0, 0], start, [10, 0, rise]], [[0, 1], [2, 1]], [0, 2])
    rest = length * net.lengths / net.lengths.sum()
    return gf.Structure(net, EA, rest_lengths=rest, sliding=[[0, 1]], **options)


def test_the_tangent():
    net = models.hypar_net(5)
    line = net.network.member_groups["u"][np.isin(net.network.edges[:, 0], [2, 7, 12, 17])[:20]]
    sliding = net.replace(sliding=[line], rollers=gf.Roller(7, [1, 2, 3]))
    assert_second_order(sliding, [0, 0, -1], SlidingCables, size=1e-4)


@pytest.mark.parametrize("EA", [1e3, 1e7])
@pytest.mark.parametrize(
    ("start", "rise", "length"),
    [([5, 0, -3], 0, 12), ([2, 0, -2], 3, 12), ([8, 0, -2.0], -2, 11), ([3, 0, 0], 0, 10)],
)
def test_a_weight_on_a_pulley(start, rise, length, EA):
    """Both sides have one slope, so cos θ = span / length and 2 N sin θ = W."""
    found = gf.analyze(pulley(start, rise, length, EA), gf.NodeLoad(1, [0, 0, -10]))

    def sine(force):
        return np.sqrt(1 - (10 / (length * (1 + force / EA))) ** 2)

    force = brentq(lambda each: 2 * each * sine(each) - 10, 1e-3, 1e5, xtol=1e-13)
    slope = sine(force) / np.sqrt(1 - sine(force) ** 2)
    x = 5 - rise / (2 * slope)
    close(found.forces, [force] * 2, 1e-8)
    close(found.nodes[1], [x, 0, -slope * x], 1e-7)


@pytest.mark.parametrize("nonlinear", [False, True])
def test_a_cable_over_a_saddle_pulls_equally_on_both_sides(nonlinear):
    fixed = np.array([[1, 1, 1], [1, 1, 1], [1, 1, 0]], dtype=bool)
    net = gf.Network([[-4, 0, 0], [0, 0, 3], [0, 0, 1]], [[0, 1], [1, 2]], fixed)
    found = gf.analyze(
        gf.Structure(net, 1e3, sliding=[[0, 1]]), gf.NodeLoad(2, [0, 0, -5]), nonlinear
    )
    close(found.forces, [5, 5])
    close(found.displacements[2], [0, 0, -5 * 7 / 1e3])
    close(found.reactions[1], [4, 0, 8])


def test_a_loop_has_one_force():
    turns = np.array([0, 1.2, 2.1, 3.3, 5.0])
    ring = np.column_stack([np.cos(turns), np.sin(turns), 0 * turns])
    net = gf.Network(ring, np.column_stack([range(5), np.roll(range(5), -1)]), range(5))
    looped = gf.Structure(
        net.replace(member_groups={"loop": [3, 0, 4, 1, 2]}),
        1e3,
        shortening={0: 0.01},
        sliding="loop",
    )
    close(gf.analyze(looped).forces, [10 / (net.lengths.sum() - 0.01)] * 5)


def test_it_goes_slack_as_a_whole():
    held = pulley([5, 0, -3], length=11.6, springs=gf.Spring(1, [50, 50, 50]))
    found = gf.analyze(held, gf.NodeLoad(1, [5, 0, 40]))
    assert found.slack.all()
    close(found.displacements[1], [0.1, 0, 0.8], 1e-7)


def test_sliding_adds_a_mechanism():
    straight = pulley([3, 0, 0], length=9.9)
    assert gf.kinematics(straight).mechanism_count == 3
    assert gf.kinematics(straight.replace(sliding=())).mechanism_count == 2


def test_a_form_with_uneven_forces_is_not_kept():
    form = gf.find_form(models.straight(2, 10, [0, 2]), [1.0, 3.0], [0, 0, -2])
    found = gf.analyze(gf.Structure.from_form(form, 1e4, sliding=[[0, 1]]), [0, 0, -3])
    assert "does not keep the form's prestress" in " ".join(found.notes)


@pytest.mark.parametrize(
    ("sliding", "words"),
    [
        ([[0, 2]], r"member 2 \(2-3\) does not go on from member 0"),
        ([[0, 1, 3]], "does not go on"),
        ([[0, 1], [1, 2]], "twice"),
        ([[0]], "at least two"),
        ([0, 1], "list of cables"),
    ],
)
def test_bad_input(sliding, words):
    with pytest.raises(gf.InputError, match=words):
        gf.Structure(models.straight(4, 4.0, [0, 4]), sliding=sliding)


def test_a_divided_cable_slides_only_at_its_pulleys():
    x = np.linspace(-8, 8, 9)
    net = models.straight(8, 1.0, [0, 4, 8]).with_nodes(
        np.column_stack([x, 0 * x, 6 - 0.75 * abs(x)])
    )
    stay = gf.Structure(net, 1e4, prestress=[60] * 4 + [40] * 4, sliding=[range(8)], pulleys=[4])
    found = gf.analyze(stay, gf.SelfWeight(0.01))
    assert found.forces[3] == pytest.approx(found.forces[4])
    assert found.forces[3] - found.forces[0] == pytest.approx(0.01 * 4.5, rel=1e-3)
    with pytest.raises(gf.MechanismError, match="rolls along it"):
        gf.analyze(stay.replace(pulleys="all"), gf.SelfWeight(0.01))
