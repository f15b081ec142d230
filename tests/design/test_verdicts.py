"""Passed, failed or incomplete, for each limit state, and what ``check`` refuses."""

from dataclasses import replace

import numpy as np
import pytest

import gridform as gf
from tests.design.frames import STEEL
from tests.design.members import (
    FY,
    TUBE,
    E,
    checked,
    down,
    euler,
    gable,
    open_checks,
    pinned,
    push,
    tripod,
)

UNRATED = gf.Section.tube(0.1, 0.005, gf.Material(E))


@pytest.mark.parametrize(("share", "verdict"), [(0.99, "passed"), (1.01, "failed")])
def test_a_tie_passes_up_to_its_strength(share, verdict):
    found = checked(tripod(), down(-share * 2.4 * FY * TUBE.area, 0))
    assert (found.verdict, found.passed, found.gaps) == (verdict, share < 1, ())
    assert str(found).startswith(f"Verdict: {verdict}.\n")


@pytest.mark.parametrize(
    ("structure", "options", "unexamined"),
    [
        (tripod(UNRATED), {}, ["stress", "compression"]),
        (tripod(gf.Section(TUBE.area, STEEL)), {}, ["euler", "compression"]),
        (tripod(None), {}, ["stress", "euler", "compression"]),
        (tripod([TUBE, TUBE, UNRATED]), {}, ["stress", "compression"]),
        (tripod(), {"buckling_factor": None}, ["buckling"]),
    ],
    ids=["no strength", "no inertia", "no section", "one member", "no reserve"],
)
def test_what_was_not_examined_is_said_first(structure, options, unexamined):
    found = checked(structure, down(10, 0), **options)
    assert (found.verdict, found.passed) == ("incomplete", True)
    assert [gap.split(":")[0] for gap in found.gaps] == unexamined
    assert ", ".join(unexamined) in str(found).splitlines()[0]


def test_a_failure_outranks_a_gap():
    found = checked(tripod([TUBE, TUBE, UNRATED]), down(-3 * FY * TUBE.area, 0))
    assert found.verdict == "failed"
    assert sorted(found["stress"].failed) == [0, 1]
    assert "member 2" in found["stress"].message


def test_no_checks_are_no_pass():
    assert gf.Checks("", ()).verdict == "incomplete"


@pytest.mark.parametrize("nonlinear", [False, True])
def test_a_plane_truss_is_incomplete_until_it_is_said_to_be_braced(nonlinear):
    found = checked(gable(), down(10), nonlinear)
    assert (found.verdict, open_checks(found)) == ("incomplete", ["plane"])
    assert checked(gable(), down(10), nonlinear, braced=True).verdict == "passed"


def test_a_plane_truss_that_hangs_needs_no_bracing():
    assert checked(gable(), down(-10)).verdict == "passed"


def states(load):
    combinations = [
        gf.Combination("ULS", {"live": 1.5}, limit_state="ultimate"),
        gf.Combination("SLS", {"live": 1.0}, limit_state="service"),
        gf.Combination("both", {"live": 1.0}),
    ]
    live = {"live": gf.LineLoad(0, [0, 0, -load])}
    return gf.analyze_cases(pinned(), live, combinations, nonlinear=False)


def test_each_limit_state_gets_its_own_checks():
    # This load sags the beam by twice its span over 200, at two thirds of its strength.
    load = 0.04 * 384 * E * TUBE.inertia_y / (5 * 4**4)
    found = {name: gf.check(response) for name, response in states(load).items()}
    names = {name: {each.name for each in checks.items} for name, checks in found.items()}
    assert [each.limit_state for each in found.values()] == ["ultimate", "service", ""]
    assert names["both"] - names["ULS"] == {"deflection"}
    assert names["both"] - names["SLS"] == {"stress", "euler", "compression", "buckling"}
    assert found["SLS"]["deflection"].utilisation == pytest.approx(2)
    assert found["ULS"]["stress"].utilisation == pytest.approx(3 * load / TUBE.modulus_y / FY)


def test_the_limit_state_of_a_combination_can_be_overruled():
    ultimate = states(2.0)["ULS"]
    assert gf.check(ultimate).verdict == "passed"
    assert gf.check(ultimate, limit_state="service").verdict == "failed"
    assert gf.check(ultimate, limit_state="").verdict == "failed"


def test_a_service_load_that_the_structure_cannot_carry_does_not_pass():
    found = checked(pinned(), gf.NodeLoad(1, [-1.2 * euler(TUBE, 4), 0, 0]), limit_state="service")
    assert found.verdict == "failed"


BAD_NUMBERS = [0, -1, np.nan, np.inf, "much", [1, 2]]
BAD_FOR_BOTH = [
    *[("imperfection", each) for each in (-0.01, np.nan, 300, "L/300")],
    *[("modes", each) for each in (0, 1.5, None)],
    ("braced", "no"),
]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *BAD_FOR_BOTH,
        *[("limit_state", each) for each in ("ULS", 1)],
        *[
            (name, each)
            for name in ("span", "deflection_limit", "buckling_factor", "cable_factor")
            for each in BAD_NUMBERS
        ],
    ],
)
def test_check_names_a_bad_option(name, value):
    with pytest.raises(gf.InputError, match=name):
        checked(tripod(), down(10, 0), **{name: value})


@pytest.mark.parametrize(("name", "value"), [*BAD_FOR_BOTH, ("divisions", 0), ("divisions", 2.5)])
def test_reserve_names_a_bad_option(name, value):
    with pytest.raises(gf.InputError, match=name):
        gf.reserve(tripod(), down(10, 0), **{name: value})


@pytest.mark.parametrize("loads", [None, [0, 0, 0], [0, 0, np.nan], "snow", np.ones((2, 3))])
def test_reserve_refuses_loads_that_cannot_be_raised(loads):
    with pytest.raises(gf.InputError, match="loads"):
        gf.reserve(tripod(), loads)


def test_the_wrong_kind_of_argument_is_refused():
    with pytest.raises(gf.InputError, match="result of analyze, not Structure"):
        gf.check(tripod())
    with pytest.raises(gf.InputError, match="must be a Structure, not Network"):
        gf.reserve(tripod().network, down(10, 0))
    with pytest.raises(gf.InputError, match="limit_state"):
        gf.Combination("ULS", {"live": 1.5}, limit_state="strength")


def test_a_breaking_load_says_nothing_of_a_bent_rod():
    bar = replace(gf.Section.round(0.02, gf.Material(2.1e8)), breaking_load=100)
    rod, sag = pinned(bar, beam=False), gf.LineLoad(0, [0, 0, -5])
    assert checked(rod, push(-1), cable_factor=2)["stress"].passed
    assert checked(rod, [push(-1), sag], cable_factor=2)["stress"].passed is None


@pytest.mark.parametrize("share", [0.9, 1.1])
def test_no_service_combination_passes_with_buckled_rods(share):
    load = down(share * 2.4 * euler(TUBE, 5), 0)
    assert checked(tripod(), load, True, limit_state="service").passed == (share < 1)
