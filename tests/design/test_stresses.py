"""Shear, torsion, and the bending of members by loads along them."""

from dataclasses import replace

import numpy as np
import pytest

import gridform as gf
from tests.analysis.models import cantilever
from tests.design.frames import STEEL
from tests.design.members import FY, JOIST, TUBE, E, checked, open_checks, pinned, push, stress

ROOT3 = np.sqrt(3)
ROUND, PLANK = gf.Section.round(0.08, STEEL), gf.Section.rectangle(0.05, 0.1, STEEL)


def stub_stress(section, force=(0, 0, 0), moment=(0, 0, 0)):
    """Von Mises's stress in a cantilever so short that a force does not bend it."""
    return stress(cantilever(1, 1e-3, section), [gf.NodeLoad(1, force), gf.NodeMoment(1, moment)])


@pytest.mark.parametrize(
    ("section", "axis", "shear"),
    [
        (ROUND, 1, 4 / 3 / ROUND.area),
        (ROUND, 2, 4 / 3 / ROUND.area),
        (TUBE, 2, (0.1**3 - 0.09**3) / 12 / (TUBE.inertia_y * 0.01)),
        (PLANK, 1, 1.5 / PLANK.area),
        (PLANK, 2, 1.5 / PLANK.area),
        (JOIST, 1, 1.5 / (2 * 0.12 * 0.01)),
        (JOIST, 2, (0.12 * 0.24**2 - 0.114 * 0.22**2) / 8 / (JOIST.inertia_y * 0.006)),
    ],
)
def test_shear_by_jourawskis_formula(section, axis, shear):
    assert stub_stress(section, np.eye(3)[axis]) == pytest.approx(ROOT3 * shear, rel=1e-3)


@pytest.mark.parametrize(
    ("section", "shear"),
    [
        (ROUND, 16 / (np.pi * 0.08**3)),
        (TUBE, 16 * 0.1 / (np.pi * (0.1**4 - 0.09**4))),
        # Timoshenko and Goodier's table of Saint-Venant's solution.
        (gf.Section.rectangle(0.1, 0.1, STEEL), 1 / (0.208 * 0.1**3)),
        (PLANK, 1 / (0.246 * 0.1 * 0.05**2)),
        (gf.Section.rectangle(0.1, 0.01, STEEL), 1 / (0.312 * 0.1 * 0.01**2)),
        (JOIST, 3 * 0.01 / (2 * 0.12 * 0.01**3 + 0.23 * 0.006**3)),
    ],
)
def test_torsion(section, shear):
    assert stub_stress(section, moment=[0.1, 0, 0]) == pytest.approx(ROOT3 * shear / 10, rel=5e-3)


@pytest.mark.parametrize(("share", "verdict"), [(0.99, "passed"), (1.01, "failed")])
def test_a_shaft_in_bending_and_torsion(share, verdict):
    moment = np.array([3.0, 1.2, -1.6])
    moment *= share * FY * TUBE.modulus_y / np.sqrt(2**2 + 0.75 * 3**2)
    found = checked(cantilever(1, 0.5, TUBE), gf.NodeMoment(1, moment))
    assert found.verdict == verdict
    assert found["stress"].utilisation == pytest.approx(share)


def test_shear_and_torsion_add_on_one_side_of_a_tube():
    apart = stub_stress(TUBE, [0, 6, -8]) + stub_stress(TUBE, moment=[0.5, 0, 0])
    assert stub_stress(TUBE, [0, 6, -8], [0.5, 0, 0]) == pytest.approx(apart, rel=1e-6)


@pytest.mark.parametrize("section", [PLANK, JOIST])
def test_a_corner_takes_both_moments_and_the_force(section):
    expected = 20 / section.area + 2 / section.modulus_y + 1 / section.modulus_z
    assert stub_stress(section, [20, 0, 0], [0, 2, -1]) == pytest.approx(expected)


def test_timber_fails_in_shear_before_it_does_in_bending():
    timber = gf.Material(1.1e7, strength=2.4e4, shear_strength=2e3)
    beam = pinned(gf.Section.rectangle(0.2, 0.2, timber), 1.0)
    found = checked(beam, gf.LineLoad(0, [0, 0, -120]))["stress"]
    assert found.utilisation == pytest.approx(1.5 * 60 / 0.04 / 2e3)
    assert found.passed is False


def test_a_tabulated_section_is_incomplete_only_where_a_missing_value_matters():
    table = replace(TUBE, shape="other", dimensions={})
    limit = FY / ROOT3 * 2 * TUBE.modulus_y

    def twisted(section, share):
        return checked(cantilever(1, 0.5, section), gf.NodeMoment(1, [share * limit, 0, 0]))

    assert twisted(table, 0.1).verdict == "passed"
    assert open_checks(twisted(table, 1.05)) == ["stress"]
    known = replace(table, torsion_modulus=2 * TUBE.modulus_y)
    assert twisted(known, 1.05)["stress"].utilisation == pytest.approx(1.05)
    bare = replace(table, modulus_y=None, modulus_z=None)
    assert "stress" in open_checks(checked(pinned(bare), gf.LineLoad(0, [0, 0, -0.1])))


HEAVY = gf.Section.tube(0.1, 0.005, gf.Material(E, strength=FY, unit_weight=2 / TUBE.area))


@pytest.mark.parametrize("beam", [False, True])
@pytest.mark.parametrize(
    ("load", "moment"),
    [
        (gf.LineLoad(0, [0, 0, -2]), 4.0),
        (gf.LineLoad(0, [0, 1.2, -1.6]), 4.0),
        (gf.SelfWeight(2.0), 4.0),
        (gf.OwnWeight(), 4.0),
        (gf.LineLoad(0, [0, 0, 0], [0, 0, -2]), 2 * 16 / (9 * ROOT3)),
        (gf.LineLoad(0, [0, 0, -2], span=(0, 0.5)), 9 * 2 * 16 / 128),
        (gf.PointLoad(0, [0, 0, -3]), 3.0),
    ],
    ids=["line", "skew", "self weight", "own weight", "triangle", "half", "point"],
)
def test_a_load_along_a_member_bends_it(beam, load, moment):
    found = stress(pinned(HEAVY, beam=beam), load)
    assert found == pytest.approx(moment / TUBE.modulus_y, rel=1e-3)


@pytest.mark.parametrize("pieces", [1, 2, 5])
@pytest.mark.parametrize("at", [0.02, 0.3, 0.485, 0.9])
def test_the_peak_under_point_loads_on_a_rod_is_not_missed(at, pieces):
    loads = [gf.PointLoad(0, [0, 0, -3 / pieces], at)] * pieces
    exact = 3 * 4 * at * (1 - at) / TUBE.modulus_y
    found = stress(pinned(beam=False), loads)
    assert exact * (1 - 1e-9) <= found <= exact + 3 * 4 / 128 / TUBE.modulus_y


@pytest.mark.parametrize("across", [[0, 0, 10], [0, 6, 8], [0, -6, 8], [0, 8, -6]])
def test_a_round_rod_is_the_same_from_every_side(across):
    found = stress(pinned(length=0.25, beam=False), gf.PointLoad(0, across))
    assert found == pytest.approx(
        stress(pinned(length=0.25), gf.PointLoad(0, [0, 0, 10])), rel=1e-3
    )


def test_tension_straightens_a_rod():
    k = np.sqrt(200 / (E * TUBE.inertia_y))
    exact = 200 / TUBE.area + 2 / k**2 * (1 - 1 / np.cosh(2 * k)) / TUBE.modulus_y
    found = stress(pinned(beam=False), [push(-200), gf.LineLoad(0, [0, 0, -2])])
    assert found == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize("beam", [False, True])
@pytest.mark.parametrize("along", [-5, 5])
def test_a_load_along_the_axis_counts_in_full_at_the_support(beam, along):
    found = stress(pinned(beam=beam), gf.LineLoad(0, [along, 0, 0]))
    assert found == pytest.approx(20 / TUBE.area, rel=1e-6)


def panel(beam, sides=(0, 1, 2, 3), slope=0.0):
    """A face of 4 by 2 on its corners, with pinned members on some of its sides."""
    y, z = 2 * np.cos(slope), 2 * np.sin(slope)
    edges = np.array([[0, 1], [1, 2], [2, 3], [3, 0]])[list(sides)]
    corners = [[0, 0, 0], [4, 0, 0], [4, y, z], [0, y, z]]
    net = gf.Network(corners, edges, fixed=[0, 1, 2, 3], faces=[[0, 1, 2, 3]])
    if not beam:
        return gf.Structure(net, sections=TUBE)
    hinges = np.tile([False, True, True], (len(edges), 2, 1))
    return gf.Structure(net, sections=TUBE, beams=True, releases=hinges, fixed_rotations=range(4))


@pytest.mark.parametrize("beam", [False, True])
@pytest.mark.parametrize(
    ("kind", "share"), [(gf.SurfaceWeight, 1), (gf.Snow, np.cos(0.5)), (gf.Pressure, 1)]
)
def test_a_load_on_a_face_bends_the_members_round_it(beam, kind, share):
    # The load is light, as beams between fixed ends would begin to hang.
    # A trapezium gives w (3 L² − 4 a²) / 24, and a triangle w L² / 12.
    moments = share * 0.01 * np.array([44 / 24, 4 / 12] * 2)
    found = checked(panel(beam, slope=0.5), kind(0.01))["stress"].values
    assert found[::2] == pytest.approx(moments[::2] / TUBE.modulus_y / FY, rel=1e-3)
    if kind is gf.Pressure:
        assert found[1::2] == pytest.approx(moments[1::2] / TUBE.modulus_y / FY, rel=1e-3)
    assert not checked(panel(beam, slope=0.5), kind(1.5, at_nodes=True))["stress"].values.any()


@pytest.mark.parametrize("beam", [False, True])
@pytest.mark.parametrize(("sides", "moment"), [((0, 2), 1 * 4**2 / 8), ((1, 3), 2 * 2**2 / 8)])
def test_two_purlins_carry_all_of_the_deck_between_them(beam, sides, moment):
    found = stress(panel(beam, sides), gf.Snow(1.0))
    assert found == pytest.approx(moment / TUBE.modulus_y, rel=1e-3)
