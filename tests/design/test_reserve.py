"""The reserve against closed forms, and the verdicts that rest on it."""

import numpy as np
import pytest

import gridform as gf
from tests.analysis.models import two_bars
from tests.design import frames
from tests.design.capacities import EFFECTIVE_LENGTHS
from tests.design.frames import STEEL, chain
from tests.design.members import FY, JOIST, TUBE, E, checked, down, euler, pinned, push, tripod


@pytest.mark.parametrize("rise", [0.02, 0.1, 0.4])
@pytest.mark.parametrize("share", [0.01, 0.9, 30])
def test_two_bars_snap_at_their_limit_load_whatever_the_load_given(rise, share):
    bars, limit = two_bars(rise)
    found = gf.reserve(bars, down(share * limit), braced=True)
    assert (found.event, found.notes) == ("snaps", ())
    assert found.factor == pytest.approx(1 / share, rel=1e-3)
    assert np.abs(found.mode[1]) == pytest.approx([0, 0, 1], abs=1e-6)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_imperfection_flattens_two_bars(sign):
    bars, flatter = two_bars(0.1)[0], two_bars(0.08)[1]
    bars = bars.replace(network=bars.network.with_nodes(sign * bars.network.nodes))
    found = gf.reserve(bars, down(sign), imperfection=0.02, braced=True)
    assert found.factor == pytest.approx(flatter, rel=1e-3)
    assert found.imperfection == 0.02


def test_a_permanent_load_is_held():
    bars, limit = two_bars(0.1)
    found = gf.reserve(bars, down(0.1 * limit), down(0.6 * limit), braced=True)
    assert found.factor == pytest.approx(4, rel=2e-3)


def test_a_permanent_load_that_is_too_much_leaves_no_reserve():
    found = gf.reserve(pinned(), push(1), push(1.1 * euler(TUBE, 4)))
    assert (found.factor, found.event) == (0, "unstable")


@pytest.mark.parametrize(("permanent", "factor"), [(True, 3.0), (False, 1 / 0.6)])
def test_check_holds_the_cases_marked_permanent(permanent, factor):
    load = euler(TUBE, 8)
    cases = [
        gf.LoadCase("dead", push(0.2 * load), permanent=permanent),
        gf.LoadCase("live", push(0.2 * load)),
    ]
    response = gf.analyze_cases(pinned(length=8), cases, {"all": {"dead": 2, "live": 1}})["all"]
    found = gf.check(response, buckling_factor=2)["buckling"]
    assert found.passed is permanent
    assert found.utilisation == pytest.approx(2 / factor, rel=0.005)


@pytest.mark.parametrize("ends", EFFECTIVE_LENGTHS)
def test_eulers_columns(ends):
    sways = ends == "cantilever"
    fixed = np.array([[True] * 3, [False, not sways, not sways]])
    turns = np.array([[True, ends != "pinned", ends != "pinned"], [ends == "clamped"] * 3])
    net = chain([[0, 0, 0], [12, 0, 0]], fixed)
    found = gf.reserve(gf.Structure(net, sections=TUBE, beams=True, fixed_rotations=turns), push(1))
    assert found.event == "buckles"
    assert found.factor == pytest.approx(euler(TUBE, 12 * EFFECTIVE_LENGTHS[ends]), rel=0.005)


def test_a_tie_has_no_end_to_its_reserve():
    found = gf.reserve(tripod(), down(-10, 0))
    assert (found.event, found.least) == ("none", np.inf)


@pytest.mark.parametrize("nonlinear", [False, True])
def test_a_side_load_does_not_hide_buckling_out_of_the_plane(nonlinear):
    column = pinned(JOIST, 7)
    loads = [push(3 * euler(JOIST, 7)), gf.LineLoad(0, [0, 0, -0.05])]
    found = checked(column, loads, nonlinear)
    assert found.verdict == "failed"
    assert found.reserve.factor == pytest.approx(1 / 3, rel=0.005)
    assert checked(column, loads, nonlinear, braced=True).verdict == "passed"


def test_a_braced_column_has_the_reserve_of_its_strong_axis():
    loads = [push(100), gf.LineLoad(0, [0, 0, -0.001])]
    found = gf.reserve(pinned(JOIST, 20), loads, braced=True)
    assert found.least == pytest.approx(euler(JOIST, 20, JOIST.inertia_y) / 100, rel=0.01)


def test_the_reserve_of_a_plane_truss_says_what_it_leaves_out():
    bars, limit = two_bars(0.1)
    found = gf.reserve(bars, down(1))
    assert found.factor == pytest.approx(limit, rel=1e-3)
    assert "out of that plane was not examined" in str(found)


def test_rods_buckle_between_their_nodes():
    thin = gf.Section.tube(0.05, 0.003, STEEL)
    found = gf.reserve(tripod([TUBE, thin, TUBE]), down(1, 0))
    assert found.rod == 1
    assert found.least == found.rod_factor == pytest.approx(2.4 * euler(thin, 5), rel=0.002)


@pytest.mark.parametrize(("needed", "passed"), [(2.4, True), (2.6, False)])
def test_the_buckling_factor_is_asked_of_rods_too(needed, passed):
    found = checked(tripod(), down(2.4 * euler(TUBE, 5) / 2.5, 0), buckling_factor=needed)
    assert found.passed is found["euler"].passed is found["buckling"].passed is passed
    assert found["euler"].utilisation == pytest.approx(needed / 2.5, rel=1e-3)


@pytest.mark.parametrize(("needed", "passed"), [(1.15, True), (1.25, False)])
def test_the_prestress_is_not_raised_with_the_load(needed, passed):
    # The sideways stiffness of the post's top is (100 − P) / 2 + 100 / 1, so it falls at 300.
    net = chain([[0, 0, 0], [0, 0, 2], [0, 0, 3]], [0, 2])
    post = gf.Structure(net, [1e9, 1e3], cables=[1], prestress=[100, 100])
    found = checked(post, down(250), True, buckling_factor=needed)["buckling"]
    assert found.passed is passed
    assert found.utilisation == pytest.approx(needed / 1.2, rel=0.005)


@pytest.mark.parametrize("beam", [True, False])
@pytest.mark.parametrize("share", [0.3, 0.9])
def test_a_first_order_beam_column_is_amplified(beam, share):
    thrust, side = share * euler(TUBE, 8), 0.2
    k = np.sqrt(thrust / (E * TUBE.inertia_y))
    exact = thrust / TUBE.area + side / k**2 * (1 / np.cos(4 * k) - 1) / TUBE.modulus_y
    found = checked(pinned(length=8, beam=beam), [push(thrust), gf.LineLoad(0, [0, 0, -side])])
    # Large displacements take a few per cent off Timoshenko's moment so near the Euler load.
    assert found["stress"].utilisation == pytest.approx(exact / FY, rel=0.04 * share**2)
    assert found["stress"].passed is (share < 0.5)


def test_a_first_order_result_beyond_the_limit_load_is_not_judged():
    section = gf.Section.round(0.2, STEEL)
    bars, limit = two_bars(0.01, E * section.area)
    found = checked(gf.Structure(bars.network, sections=section), down(1.2 * limit), braced=True)
    assert found["stress"].utilisation < 0.1
    assert found["stress"].passed is None
    assert (found["stability"].passed, found["buckling"].passed) == (False, False)


def test_the_bow_of_an_imperfect_column_is_amplified():
    thrust, bow = 0.5 * euler(TUBE, 8), 0.02
    found = checked(pinned(length=8), push(thrust), True, imperfection=bow)["stress"]
    perry = thrust / TUBE.area + 2 * bow * thrust / TUBE.modulus_y
    assert found.utilisation == pytest.approx(perry / FY, rel=0.015)


def bay(ties):
    corners = [[0, 0, 0], [0, 0, 3], [5, 0, 3], [5, 0, 0]]
    net = gf.Network(corners, [[0, 1], [1, 2], [3, 2], *ties], fixed=[0, 3])
    sections = [TUBE] * 3 + [gf.Section.round(0.016, frames.STEEL)] * len(ties)
    return gf.Structure(net, sections=sections, cables=np.arange(len(sections)) > 2)


@pytest.mark.parametrize("nonlinear", [False, True])
@pytest.mark.parametrize("wind", [0.0, 0.01, -5.0])
def test_crossed_ties_hold_a_bay_although_gravity_slackens_both(nonlinear, wind):
    loads = [down(60, [1, 2]), gf.NodeLoad(1, [wind, 0, 0])]
    found = checked(bay([[0, 2], [3, 1]]), loads, nonlinear, allow_slack=True, braced=True)
    assert found.verdict == "passed", found


@pytest.mark.parametrize("nonlinear", [False, True])
def test_a_single_tie_does_not(nonlinear):
    try:
        found = checked(bay([[0, 2]]), down(60, [1, 2]), nonlinear, allow_slack=True, braced=True)
    except (gf.StabilityError, gf.MechanismError):
        return
    assert found.verdict == "failed", found


def test_a_single_tie_holds_a_bay_that_the_wind_leans_on_it():
    loads = [down(60, [1, 2]), gf.NodeLoad(1, [5, 0, 0])]
    assert checked(bay([[0, 2]]), loads, True, braced=True).verdict == "passed"


def test_a_round_mast_needs_no_clamp_against_spinning():
    feet = [[14 * np.cos(turn), 14 * np.sin(turn), 0] for turn in np.radians([0, 120, 240])]
    net = gf.Network(
        [[0, 0, 0], [0, 0, 10], [0, 0, 20], *feet],
        [[0, 1], [1, 2], *([level, foot] for level in (1, 2) for foot in (3, 4, 5))],
        [0, 3, 4, 5],
    )
    guys, tube = tuple(range(2, 8)), gf.Section.tube(0.12, 0.005, TUBE.material)
    mast = gf.Structure(
        net, {guys: 1e4}, guys, sections={(0, 1): tube}, beams=[0, 1], prestress={guys: 8}
    )
    loads = [gf.LineLoad([0, 1], [0.1, 0, 0]), gf.NodeLoad(2, [0, 0, -10])]
    clamped = mast.replace(fixed_rotations=np.outer(np.arange(6) == 0, [0, 0, 1]))
    assert gf.reserve(mast, loads).least == pytest.approx(gf.reserve(clamped, loads).least, 1e-3)
    with pytest.raises(gf.MechanismError, match="Nothing resists the moment at node 2"):
        gf.analyze(mast, [*loads, gf.NodeMoment(2, [0, 0, 1])])
