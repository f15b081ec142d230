"""By default beams are divided as finely as their forces ask for."""

import numpy as np
import pytest

import gridform as gf
from tests.analysis.models import STEEL, cantilever, simple_beam
from tests.design.frames import chain, hinges

STRIP = gf.Section.rectangle(0.004, 0.2, STEEL)


def pieces(response):
    return len(response.curves.members) // response.structure.beams.sum()


def test_a_lightly_loaded_beam_is_not_refined():
    assert pieces(gf.analyze(simple_beam(), gf.LineLoad(0, [0, 0, -1]))) == 8


def test_a_clamped_column_near_its_euler_load():
    section = gf.Section.round(0.02, STEEL)
    column = simple_beam(section=section, fixed_rotations=[0, 1])
    rigidity, u = STEEL.modulus * section.inertia_y, np.pi * np.sqrt(0.98)
    loads = [gf.NodeLoad(1, [-rigidity * (u / 3) ** 2, 0, 0]), gf.LineLoad(0, [0, 0, -1e-5])]
    # Timoshenko and Gere's beam-column with built-in ends.
    exact = 1e-5 * 6**4 / (384 * rigidity) * 24 * (np.tan(u / 2) - u / 2) / u**3
    fine, coarse = (gf.analyze(column, loads, divisions=each) for each in (None, 8))
    assert pieces(coarse) == 8
    assert -coarse.beam_displacements(0, 0.5)[2] < 0.98 * exact
    assert -fine.beam_displacements(0, 0.5)[2] == pytest.approx(exact, rel=5e-3)


def test_a_taut_wire_has_the_moment_of_its_boundary_layer():
    section = gf.Section.round(0.02, STEEL)
    wire = simple_beam(section=section, fixed_rotations=[0, 1])
    k = np.sqrt(60 / (STEEL.modulus * section.inertia_y))
    exact = 0.01 / k**2 * (3 * k / np.tanh(3 * k) - 1)
    response = gf.analyze(wire, [gf.NodeLoad(1, [60, 0, 0]), gf.LineLoad(0, [0, 0, -0.01])])
    assert -response.beam_forces(0, 0.0).moment_y == pytest.approx(exact, rel=5e-3)


def test_lateral_buckling_is_found_at_prandtls_load():
    stiffness = STEEL.modulus * STRIP.inertia_z * STEEL.shear_modulus * STRIP.torsion_constant
    prandtl = 4.013 * np.sqrt(stiffness) / 6**2
    strip, load = cantilever(section=STRIP), gf.NodeLoad(1, [0, 0, -prandtl])
    assert gf.reserve(strip, load).factor == pytest.approx(1, rel=5e-3)
    assert gf.reserve(strip, load, divisions=4).factor > 1.02


def test_a_heavy_column_buckles_at_greenhills_load():
    section = gf.Section.round(0.05, STEEL)
    greenhill = 7.8373 * STEEL.modulus * section.inertia_y / 6**3
    found = gf.reserve(cantilever(section=section), gf.LineLoad(0, [-greenhill, 0, 0]))
    assert found.factor == pytest.approx(1, rel=5e-3)


def test_lees_frame_is_refused_just_beyond_its_limit_load():
    section = gf.Section(6, gf.Material(720), inertia_y=2, inertia_z=2, torsion_constant=2)
    net = chain([[0, 0, 0], [0, 0, 120], [24, 0, 120], [120, 0, 120]], [0, 3])
    frame = gf.Structure(net, sections=section, beams=True, fixed_rotations=hinges(4, [0, 3]))
    with pytest.raises(gf.StabilityError) as caught:
        gf.analyze(frame, gf.NodeLoad(2, [0, 0, -1.87]))
    assert 1.87 * caught.value.factor == pytest.approx(1.8557, rel=5e-3)
