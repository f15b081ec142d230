"""Buckling curves of columns and beams, and walls that are too thin."""

import numpy as np
import pytest

import gridform as gf
from tests.analysis.models import cantilever
from tests.design.frames import STEEL, chain
from tests.design.members import FY, TUBE, E, checked, euler, open_checks, pinned, push, reduction

STRIP = gf.Section.rectangle(0.012, 0.2, STEEL)


def length_at(slenderness, section):
    return slenderness * np.sqrt(euler(section, 1.0) / (FY * section.area))


@pytest.mark.parametrize("beam", [False, True])
@pytest.mark.parametrize(
    ("curve", "chi"), [("a0", 0.7253), ("a", 0.6656), ("b", 0.5970), ("c", 0.5399), ("d", 0.4671)]
)
def test_the_curves_at_a_slenderness_of_one(curve, chi, beam):
    tube = gf.Section.tube(0.1, 0.005, STEEL, buckling_curve=curve)
    column = pinned(tube, length_at(1, tube), beam=beam)
    for share, verdict in (0.99, "passed"), (1.01, "failed"):
        found = checked(column, push(share * chi * FY * tube.area))
        assert found.verdict == verdict
        assert found["compression"].utilisation == pytest.approx(share, rel=2e-3 if beam else 2e-4)


@pytest.mark.parametrize("slenderness", [0.15, 0.5, 1.5, 3.0])
def test_a_rod_follows_its_curve_about_its_weak_axis(slenderness):
    rod = pinned(STRIP, length_at(slenderness, STRIP), beam=False)
    found = checked(rod, push(10))["compression"]
    assert found.utilisation == pytest.approx(10 / (reduction(slenderness, 0.49) * FY * STRIP.area))


def test_a_cantilever_has_twice_its_length():
    found = checked(cantilever(3, length_at(0.5, TUBE), TUBE), gf.NodeLoad(3, [-100, 0, 0]))
    assert found["compression"].utilisation == pytest.approx(
        100 / (0.5399 * FY * TUBE.area), rel=2e-3
    )


def test_a_stocky_column_is_not_given_the_factor_of_a_slender_neighbour():
    slenderness, shares = np.array([2.0, 0.6]), np.array([0.7, 0.95])
    nodes = [
        [x * length_at(each, TUBE), y, 0] for y, each in enumerate(slenderness) for x in (0, 1)
    ]
    fixed = np.array([[1, 1, 1], [0, 1, 1]] * 2, dtype=bool)
    pair = gf.Structure(
        gf.Network(nodes, [[0, 1], [2, 3]], fixed),
        sections=TUBE,
        beams=True,
        fixed_rotations=np.array([[True, False, False]] * 4),
    )
    forces = shares * [reduction(each, 0.49) for each in slenderness] * FY * TUBE.area
    found = checked(pair, gf.NodeLoad([1, 3], np.outer(forces, [-1, 0, 0])))
    assert found["compression"].values == pytest.approx(shares, rel=5e-3)


def test_a_push_locked_in_by_prestress_or_heat_counts():
    length, force = length_at(1, TUBE), 0.5399 * FY * TUBE.area / 2
    rod = gf.Structure(chain([[0, 0, 0], [length, 0, 0]], [0, 1]), sections=TUBE)
    heat = gf.Temperature(force / (E * TUBE.area), expansion=1.0)
    for found in checked(rod, heat), checked(rod.replace(prestress=-force), None):
        assert found["compression"].utilisation == pytest.approx(0.5, rel=2e-3)


def critical_moment(section, length):
    return np.sqrt(euler(section, length) * STEEL.shear_modulus * section.torsion_constant)


def end_moments(size):
    return gf.NodeMoment([0, 1], [[0, size, 0], [0, -size, 0]])


@pytest.mark.parametrize(("share", "verdict"), [(0.95, "passed"), (1.05, "failed")])
def test_a_strip_under_a_uniform_moment_tips_over(share, verdict):
    critical, elastic = critical_moment(STRIP, 4), FY * STRIP.modulus_y
    moment = share * elastic * reduction(np.sqrt(elastic / critical), 0.49, plateau=0.4)
    found = checked(pinned(STRIP), end_moments(moment))
    assert found.verdict == verdict
    assert found["compression"].utilisation == pytest.approx(share, rel=0.01)
    assert found.reserve.least == pytest.approx(critical / moment, rel=0.01)


def test_a_braced_strip_reaches_its_strength():
    moment = 0.95 * FY * STRIP.modulus_y
    assert moment > 2 * critical_moment(STRIP, 4)
    assert checked(pinned(STRIP), end_moments(moment), braced=True).verdict == "passed"
    assert checked(pinned(STRIP), end_moments(moment)).verdict == "failed"


@pytest.mark.parametrize("beam", [False, True])
@pytest.mark.parametrize("flat", [False, True])
def test_a_line_load_tips_a_strip_over_whichever_axis_is_strong(beam, flat):
    section = gf.Section.rectangle(0.2, 0.012, STEEL) if flat else STRIP
    # Timoshenko and Gere: q L³ = 28.3 √(EI GJ).
    critical = 28.3 / np.pi * critical_moment(section, 4) / 4**2
    direction = np.array([0, 1, 0] if flat else [0, 0, -1])
    for share, verdict in (0.5, "passed"), (1.02, "failed"):
        found = checked(pinned(section, beam=beam), gf.LineLoad(0, share * critical * direction))
        assert found.verdict == verdict


def test_a_beam_that_nothing_keeps_from_rolling_is_incomplete():
    loose = pinned(STRIP).replace(fixed_rotations=None)
    assert open_checks(checked(loose, gf.LineLoad(0, [0, 0, -1]))) == ["plane"]


def stub(section, loads):
    return checked(cantilever(1, 0.3, section), loads)


@pytest.mark.parametrize(("share", "gaps"), [(0.98, []), (1.02, ["walls"])])
def test_a_tube_is_examined_up_to_the_limit_of_class_3(share, gaps):
    tube = gf.Section.tube(0.4, 0.4 / (90 * share), STEEL)
    assert open_checks(stub(tube, push(235e3 * tube.area))) == gaps
    assert open_checks(stub(tube, gf.NodeMoment(1, [0, 235e3 * tube.modulus_y, 0]))) == gaps
    assert stub(tube, push(-300e3 * tube.area)).verdict == "passed"


@pytest.mark.parametrize(("share", "gaps"), [(0.98, []), (1.02, ["walls"])])
def test_so_are_the_flange_and_the_web_of_an_i_section(share, gaps):
    wide = gf.Section.i_beam(0.2, 0.01 + 2 * 0.14 * share, 0.01, 0.01, STEEL)
    deep = gf.Section.i_beam(0.04 + 0.42 * share, 0.2, 0.01, 0.02, STEEL)
    for section in wide, deep:
        assert open_checks(stub(section, push(235e3 * section.area))) == gaps


def test_a_thin_web_in_shear_is_not_passed():
    girder = gf.Section.i_beam(1.04, 0.3, 0.01, 0.02, STEEL)
    # At a depth of 72 thicknesses the web would be good for 235 / √3.
    limit = 235e3 / np.sqrt(3) * 0.72**2 * 0.01
    for share, gaps in (0.95, []), (1.05, ["walls"]):
        assert open_checks(stub(girder, gf.NodeLoad(1, [0, 0, share * limit]))) == gaps


def test_a_thin_tube_in_torsion_is_not_passed():
    tube = gf.Section.tube(0.3, 0.001, STEEL)
    # Timoshenko and Gere's critical stress of a long cylinder.
    critical = E / (3 * np.sqrt(2) * 0.91**0.75) * (0.001 / 0.15) ** 1.5
    for share, verdict in (0.3, "passed"), (1.0, "incomplete"):
        torque = gf.NodeMoment(1, [share * critical * 2 * tube.modulus_y, 0, 0])
        assert checked(cantilever(1, 10.0, tube), torque).verdict == verdict
