import numpy as np
import pytest

import gridform as gf
from tests.analysis import models
from tests.analysis.models import BAR, EI, STEEL, cantilever, close, simple_beam, straight

WEAK = STEEL.modulus * BAR.inertia_z
PUSH = gf.NodeLoad(1, [-1, 0, 0])


@pytest.mark.parametrize(
    ("column", "lengths"),
    [
        (simple_beam(), 1.0),
        (cantilever(), 2.0),
        (simple_beam(fixed_rotations=[0]), 0.699156),
        (simple_beam(fixed_rotations=[0, 1]), 0.5),
        (simple_beam(fixed_rotations=[0, 1], releases={0: "both"}), 1.0),
    ],
)
def test_eulers_columns(column, lengths):
    exact = np.pi**2 * WEAK / (6 * lengths) ** 2
    assert gf.buckling(column, PUSH).factor == pytest.approx(exact, rel=6e-4)
    assert gf.buckling(column, PUSH, divisions=40).factor == pytest.approx(exact, rel=2e-6)


def test_modes_are_sines_and_a_large_model_agrees():
    found = gf.buckling(simple_beam(), PUSH, count=2, divisions=80)
    close(found.factors, np.pi**2 * WEAK / 36 * np.array([1, 4]), 1e-6)
    close(found.beam_modes[0, 0, :, 1], np.sin(np.linspace(0, np.pi, 81)), 1e-6)


def test_a_perfect_column_is_refused_beyond_its_euler_load():
    load = gf.NodeLoad(1, [-2 * np.pi**2 * WEAK / 36, 0, 0])
    with pytest.raises(gf.StabilityError, match=r"buckles at 0\.500") as caught:
        gf.analyze(simple_beam(), load)
    assert "member 0" in str(caught.value) or "turn" in str(caught.value)


def test_lateral_buckling_under_uniform_moment():
    blade = gf.Section.rectangle(0.02, 0.4, STEEL)
    forks = simple_beam(section=blade, hold_plane=False, fixed_rotations=[[1, 0, 0]] * 2)
    found = gf.buckling(forks, gf.NodeMoment([0, 1], [[0, 1, 0], [0, -1, 0]]), divisions=32)
    stiffness = STEEL.modulus * blade.inertia_z * STEEL.shear_modulus * blade.torsion_constant
    assert found.factor == pytest.approx(np.pi / 6 * np.sqrt(stiffness), rel=1e-3)


def test_a_post_on_a_spring_and_a_tie_that_cannot_buckle():
    net = gf.Network([[0, 0, 0], [0, 0, 2], [1, 0, 2]], [[0, 1], [1, 2]], fixed=[0, 2])
    post = gf.Structure(net, [1e7, 50])
    assert gf.buckling(post, gf.NodeLoad(1, [0, 0, -1])).factor == pytest.approx(100)
    assert gf.buckling(post, gf.NodeLoad(1, [0, 0, 1])).factor == np.inf
    assert gf.buckling(gf.analyze(models.hypar_net(), [0, 0, -0.1])).mode is None


def test_stress_and_deflection_of_a_beam():
    found = gf.check(gf.analyze(simple_beam(), gf.LineLoad(0, [0, 0, -30]), False))
    assert found["stress"].utilisation == pytest.approx(135 / BAR.modulus_y / 3e5)
    assert found["deflection"].utilisation == pytest.approx(5 * 30 * 6**4 / (384 * EI) / 0.03)
    assert "Member 0" in found["deflection"].message
    assert (found["stress"].passed, found["deflection"].passed, found.passed) == (
        True,
        False,
        False,
    )


def test_a_round_section_takes_the_resultant_moment():
    tube = gf.Section.tube(0.2, 0.01, STEEL)
    response = gf.analyze(cantilever(section=tube), gf.NodeLoad(1, [10, 3, 4]), False)
    exact = (10 / tube.area + 30 / tube.modulus_y) / 3e5
    assert gf.check(response)["stress"].utilisation == pytest.approx(exact, rel=1e-3)


def test_a_rods_euler_load_and_missing_data():
    net = straight(1, 6, [[1, 1, 1], [0, 1, 1]])
    load = gf.NodeLoad(1, [-1.1 * np.pi**2 * WEAK / 36, 0, 0])
    found = gf.check(gf.analyze(gf.Structure(net, sections=BAR), load, False))
    assert found["euler"].utilisation == pytest.approx(1.1)
    assert found["euler"].failed.tolist() == [0]
    bare = gf.check(gf.analyze(gf.Structure(net, 1e9), load, False))
    assert bare["euler"].passed is bare["stress"].passed is None


def test_slack_cables_and_an_unstable_form_fail():
    loaded = gf.analyze(models.hypar_net(), [0, 0, -30])
    assert set(gf.check(loaded)["slack"].failed) == set(np.flatnonzero(loaded.slack)) != set()
    assert gf.check(loaded, allow_slack=True)["slack"].passed
    vault = gf.find_form(models.hypar_net().network, -5.0, [0, 0, -1])
    found = gf.check(gf.analyze(gf.Structure.from_form(vault), vault.loads))
    assert found["stability"].passed is found["buckling"].passed is False
    assert found.buckling.factor == 0
