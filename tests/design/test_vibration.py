"""Natural frequencies, against closed forms."""

import numpy as np
import pytest
from scipy.optimize import brentq

import gridform as gf
from tests import shapes
from tests.analysis.models import BAR, STEEL, cantilever, close, simple_beam, straight

ROPE = gf.Section.cable(0.02, gf.Material(1.6e8, unit_weight=78.5))
LINE = 78.5 * ROPE.area / 9.81
BEAM = 78.5 * BAR.area / 9.81


def string(count, **options):
    return gf.Structure(
        straight(count, 10.0, [0, count]), sections=ROPE, cables=True, prestress=50.0, **options
    )


@pytest.mark.parametrize("count", [8, 200])
def test_the_taut_string(count):
    found = gf.vibration(gf.analyze(string(count)), 6)
    waves = np.repeat([1, 2, 3], 2)
    beads = count / (10 * np.pi) * np.sqrt(50 / LINE) * np.sin(waves * np.pi / (2 * count))
    close(found.frequencies, beads, 1e-8)
    close(found.frequencies, waves / 20 * np.sqrt(50 / LINE), 4 / count**2)
    assert found.mass == pytest.approx(10 * LINE)
    assert found.effective_masses[:2].sum() == pytest.approx(
        2 * 8 / np.pi**2 * 10 * LINE, 3 / count**2
    )


@pytest.mark.parametrize("irvine", [5.0, 4 * np.pi**2 * 2])
def test_irvines_sagging_cable(irvine):
    """The first symmetric mode has tan(w/2) = w/2 - 4 (w/2)^3 / lambda^2."""
    weight = 9.81 * LINE
    pull = np.cbrt((weight * 100) ** 2 * 1.6e8 * ROPE.area / irvine)
    form = gf.find_form(straight(100, 100.0, [0, 100]), pull, [0, 0, -weight])
    response = gf.analyze(gf.Structure.from_form(form, sections=ROPE), form.loads)
    half = brentq(lambda x: np.sin(x) - np.cos(x) * (x - 4 * x**3 / irvine), 1.6, 4.6)
    unit = np.sqrt(pull / LINE) / (2 * np.pi * 100)
    in_plane = gf.vibration(response, 2, braced=True).frequencies
    close(in_plane, unit * np.sort([2 * half, 2 * np.pi]), 5e-3)
    assert gf.vibration(response, 1).frequencies[0] == pytest.approx(np.pi * unit, rel=2e-3)


@pytest.mark.parametrize("nonlinear", [False, True])
def test_a_cantilevers_modes(nonlinear):
    found = gf.vibration(gf.analyze(cantilever(), None, nonlinear), 5)
    roots = np.array([1.875104069, 4.694091133, 7.854757438])
    inertias = np.array([BAR.inertia_z, BAR.inertia_y])
    exact = np.outer(roots**2 / 36, np.sqrt(2e8 * inertias / BEAM)).ravel() / (2 * np.pi)
    assert found.frequencies == pytest.approx(exact[:5], rel=1e-4)
    assert found.effective_masses[::2, 1] / found.mass == pytest.approx(
        [0.6131, 0.1883, 0.0647], 2e-3
    )
    assert found.modal_masses == pytest.approx(6 * BEAM / 4, rel=1e-3)
    close(np.abs(found.modes[:2, 1]), [[0, 1, 0], [0, 0, 1]], 1e-6)


def test_twist_and_hinged_ends():
    stub = gf.Section.round(0.5, STEEL)
    found = gf.vibration(gf.analyze(cantilever(length=1.0, section=stub)), 3).frequencies
    assert found[2] == pytest.approx(np.sqrt(STEEL.shear_modulus * 9.81 / 78.5) / 4, rel=1e-3)
    hinges = np.array([[[0, 1, 1]] * 2], dtype=bool)
    hinged = simple_beam(fixed_rotations=[0, 1], releases=hinges)
    exact = np.pi / 72 * np.sqrt(2e8 * BAR.inertia_z / BEAM)
    assert gf.vibration(gf.analyze(hinged), 1).frequencies[0] == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize("nonlinear", [False, True])
def test_a_push_lowers_the_frequency(nonlinear):
    euler = np.pi**2 * 2e8 * BAR.inertia_z / 36
    free, pushed = (
        gf.vibration(gf.analyze(simple_beam(), gf.NodeLoad(1, [-push, 0, 0]), nonlinear), 1)
        for push in (0.0, 0.75 * euler)
    )
    assert pushed.frequencies / free.frequencies == pytest.approx(0.5, rel=1e-3)
    with pytest.raises(gf.StabilityError, match="no stable equilibrium"):
        gf.vibration(gf.analyze(simple_beam(), gf.NodeLoad(1, [-2 * euler, 0, 0]), False))


def test_mass_from_nodes_and_loads():
    net = gf.Network([[0, 0, 0], [0, 0, -2]], [[0, 1]], [0])
    weight = gf.NodeLoad(1, [0, 0, -3 * 9.81])
    hanging = gf.analyze(gf.Structure(net, 1e4), weight)
    swing = np.sqrt(9.81 / (2 + 6 * 9.81 / 1e4))
    expected = np.array([swing, swing, np.sqrt(5e3 / 3)]) / (2 * np.pi)
    close(gf.vibration(hanging, masses=[0, 3]).frequencies, expected)
    close(gf.vibration(hanging, loads=weight).frequencies, expected)
    close(gf.vibration(hanging, loads=weight, gravity=4 * 9.81).frequencies, 2 * expected)


def test_a_load_along_a_beam_is_mass_along_it_and_own_weight_counts_once():
    response = gf.analyze(simple_beam())
    loads = [gf.OwnWeight(), gf.LineLoad(0, [0, 0, -3 * 9.81 * BEAM])]
    bare, laden = (gf.vibration(response, 2, loads=each) for each in (None, loads))
    close(laden.frequencies, bare.frequencies / 2, 1e-4)


def test_equal_modes_are_all_found():
    net = shapes.grid(lambda u, v: (5 * u, 5 * v, 0 * u), 21)
    found = gf.vibration(gf.analyze(gf.Structure(net, 1e9, True, prestress=10.0)), 10, masses=0.1)
    waves = np.sin(np.arange(1, 20) * np.pi / 40) ** 2
    exact = np.sort(np.sqrt(4 * 20 / 0.1 * np.add.outer(waves, waves)), axis=None) / (2 * np.pi)
    close(found.frequencies, exact[:10], 1e-8)


def test_a_member_that_vibrates_by_itself_is_noted_and_checked():
    stay = gf.analyze(string(2, springs=gf.Spring(1, [1e5, 1e5, 1e5])))
    own = np.sqrt(50 / LINE) / 10
    assert gf.vibration(stay).member_frequency == pytest.approx(own)
    assert "Between its own nodes" in gf.vibration(stay).notes[0]
    for share in (0.99, 1.01):
        assert gf.check(stay, least_frequency=share * own)["frequency"].passed == (share < 1)


def test_the_check_takes_the_permanent_loads_as_mass():
    deck = gf.LoadCase(
        "deck", [gf.OwnWeight(), gf.LineLoad(0, [0, 0, -9.81 * BEAM])], permanent=True
    )
    response = gf.analyze(simple_beam(), [deck, gf.LineLoad(0, [0, 0, -1])])
    exact = np.pi / 72 * np.sqrt(2e8 * BAR.inertia_y / (2 * BEAM))
    found = gf.check(response, least_frequency=5.0, braced=True)["frequency"]
    assert found.utilisation == pytest.approx(5 / exact, rel=1e-3)
    massless = gf.analyze(string(2).replace(sections=gf.Section.cable(0.02, gf.Material(1e8))))
    assert gf.check(massless, least_frequency=1.0)["frequency"].passed is None


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "Nothing that can move has any mass"),
        ({"masses": [5, 0, 5]}, "Nothing that can move has any mass"),
        ({"masses": [0, -1, 0]}, "mass at node 1 is negative"),
        ({"masses": [1, 1]}, "one number or 3"),
        ({"masses": 1, "count": 0}, "count must be"),
        ({"masses": 1, "gravity": 0}, "greater than zero"),
    ],
)
def test_bad_input(options, words):
    response = gf.analyze(gf.Structure(straight(2, 2.0, [0, 2]), 1e3, prestress=1.0))
    with pytest.raises(gf.InputError, match=words):
        gf.vibration(response, **options)


def test_what_hangs_on_a_rod_slows_it():
    pipe = gf.LoadCase("pipe", gf.LineLoad(0, [0, 0, -3 * 9.81 * BEAM]), permanent=True)
    exact = np.pi / 72 * np.sqrt(2e8 * BAR.inertia_z / (4 * BEAM))
    response = gf.analyze(simple_beam().replace(beams=False), pipe)
    assert gf.check(response, least_frequency=exact)["frequency"].utilisation == pytest.approx(1)


def test_a_mass_that_is_in_doubt_does_not_pass():
    def verdict(structure, loads):
        return gf.check(gf.analyze(structure, loads), least_frequency=0.1, braced=True)[
            "frequency"
        ].passed

    load, light = gf.LineLoad(0, [0, 0, -1]), gf.Section.rectangle(0.1, 0.2, gf.Material(2e8))
    assert verdict(simple_beam(), gf.OwnWeight())
    assert verdict(simple_beam(), [gf.OwnWeight(), load]) is None
    assert verdict(simple_beam(section=light), gf.LoadCase("a", load, permanent=True)) is None
