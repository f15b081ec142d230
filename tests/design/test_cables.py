"""Ropes that push, breaking loads, slack, and the sag of a cable between its nodes."""

import numpy as np
import pytest
from scipy.optimize import brentq

import gridform as gf
from tests.design.frames import STRAND, chain
from tests.design.members import checked, down, open_checks, tripod

ROPE = gf.Section.cable(0.02, STRAND, fill=0.7)
RATED = gf.Section.cable(0.02, gf.Material(1.6e8), fill=0.7, breaking_load=300)


@pytest.mark.parametrize("nonlinear", [False, True])
@pytest.mark.parametrize("section", [ROPE, RATED])
def test_a_rope_that_pushes_fails(section, nonlinear):
    found = checked(tripod(section), down(0.01, 0), nonlinear, cable_factor=2)
    assert found.verdict == "failed"
    assert sorted(found["euler"].failed) == [0, 1, 2]
    assert "is a rope" in found["euler"].message
    assert checked(tripod(section), down(-10, 0), nonlinear, cable_factor=2).verdict == "passed"


@pytest.mark.parametrize(("factor", "verdict"), [(2.9, "passed"), (3.1, "failed")])
def test_a_breaking_load_is_divided_by_the_factor(factor, verdict):
    found = checked(tripod(RATED, cables=True), down(-240, 0), cable_factor=factor)
    assert found.verdict == verdict
    assert found["breaking"].values == pytest.approx([factor / 3] * 3)


def test_with_no_factor_a_breaking_load_can_fail_but_not_pass():
    hung = tripod(RATED, cables=True)
    assert open_checks(checked(hung, down(-240, 0))) == ["breaking"]
    assert checked(hung, down(-730, 0))["breaking"].passed is False


def test_cables_with_no_breaking_load_are_checked_by_stress():
    mixed = tripod([RATED, ROPE, RATED], cables=True)
    found = checked(mixed, down(-2.4 * 1.02 * 9e5 * ROPE.area, 0), cable_factor=1.2)
    assert found["breaking"].passed is True
    assert found["stress"].failed.tolist() == [1]


@pytest.mark.parametrize(
    ("options", "verdict"),
    [
        ({}, "failed"),
        ({"limit_state": "service"}, "failed"),
        ({"limit_state": "ultimate"}, "passed"),
        ({"allow_slack": True}, "passed"),
    ],
)
def test_slack_is_a_matter_of_service(options, verdict):
    net = chain([[0, 0, 0], [0, 0, 2], [0, 0, 4]], [0, 2])
    hanger = gf.Structure(net, sections=ROPE, cables=True, prestress=5)
    found = checked(hanger, down(20), True, **options)
    assert found.verdict == verdict
    assert found["slack"].values.tolist() == [1, 0]


def stay(prestress, pieces=1):
    net = chain(np.outer(np.linspace(0, 20, pieces + 1), [1, 0, 0]), [0, pieces])
    return gf.Structure(net, sections=ROPE, cables=True, prestress=prestress)


def test_a_load_along_a_cable_raises_its_tension():
    stiffness = STRAND.modulus * ROPE.area
    pull = brentq(lambda h: h**2 * (h - 30) - stiffness * (2 * 20) ** 2 / 24, 30, 1e3)
    found = checked(stay(30), gf.LineLoad(0, [0, 0, -2]), True)
    tension = found["stress"].utilisation * STRAND.strength * ROPE.area
    assert tension == pytest.approx(np.hypot(pull, 20), rel=2e-3)
    assert open_checks(found) == ["sag"]


@pytest.mark.parametrize("load", [0.05, 0.4])
def test_the_sag_of_a_cable_does_not_depend_on_its_being_divided(load):
    whole, divided = (
        checked(stay(100, pieces), gf.SelfWeight(load), True, deflection_limit=200)["deflection"]
        for pieces in (1, 20)
    )
    assert whole.utilisation == pytest.approx(divided.utilisation, rel=5e-3)
    assert whole.passed is (load * 20**2 / (8 * 100) < 0.1)
