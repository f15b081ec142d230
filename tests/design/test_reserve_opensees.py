"""``reserve`` against OpenSeesPy, and OpenSeesPy against published values."""

import numpy as np
import pytest

import gridform as gf
from tests.analysis import models
from tests.design import frames
from tests.design.frames import DOWN, STEEL, STRAND
from tests.design.opensees_frames import critical_factor

COARSE, FINE = 16, 32
"""Elements in each beam. The error falls with their square, to a third of the gap between these."""


def by_opensees(structure, loads, divisions, imperfection=0.0, **options):
    if imperfection:
        lowest = gf.buckling(structure, loads, divisions=divisions)
        options["shift"] = imperfection * lowest.modes[0]
        options["bows"] = imperfection * lowest.beam_modes[0]
    return critical_factor(structure, loads, divisions=divisions, **options)


def converged(structure, loads, imperfection=0.0, **options):
    """OpenSees's factor, once twice the elements have changed it by under 0.6 %."""
    factors = [
        by_opensees(structure, loads, each, imperfection, **options) for each in (COARSE, FINE)
    ]
    assert factors[0] == pytest.approx(factors[1], rel=0.006)
    return factors[1]


def at_node(structure, node, force=DOWN):
    return np.outer(np.arange(len(structure.network.nodes)) == node, force)


def lees_frame():
    section = gf.Section(6, gf.Material(720), inertia_y=2, inertia_z=2, torsion_constant=2)
    net = frames.chain([[0, 0, 0], [0, 0, 120], [24, 0, 120], [120, 0, 120]], [0, 3])
    return gf.Structure(net, sections=section, beams=True, fixed_rotations=frames.hinges(4, [0, 3]))


def gridshell(lean=0.0):
    """A shallow quad shell of tubes, with ``lean`` more load towards two opposite corners."""
    net = frames.grid(5, 10, 7, lambda u, v: 0.5 * (1 - (u**2 + v**2) / 2))
    shell = gf.Structure(net, sections=gf.Section.tube(0.06, 0.004, STEEL), beams=True)
    u, v = net.nodes[:, :1] / 5, net.nodes[:, 1:2] / 3.5
    return shell, frames.on_free_nodes(net, DOWN) * (1 + lean * u * v)


def test_opensees_finds_the_limit_load_of_two_bars():
    bars, limit = models.two_bars(0.1)
    assert critical_factor(bars, at_node(bars, 1), braced=True) == pytest.approx(limit, rel=1e-3)


def test_opensees_finds_the_lateral_buckling_of_a_strip():
    section = gf.Section.rectangle(0.004, 0.2, STEEL)
    strip = models.cantilever(section=section)
    stiffness = STEEL.modulus * section.inertia_z * STEEL.shear_modulus * section.torsion_constant
    prandtl = 4.013 * np.sqrt(stiffness) / 6**2
    found = critical_factor(strip, at_node(strip, 1), divisions=64)
    assert found == pytest.approx(prandtl, rel=2e-3)


def test_opensees_holds_prestress_and_permanent_load():
    # A hinged post is held upright only by the cable that pulls its top upwards.
    net = frames.chain([[0, 0, 0], [0, 0, 2], [0, 0, 3]], [0, 2])
    post = gf.Structure(net, [1e9, 1e3], cables=[1], prestress=[10, 10])
    # Sideways stiffness is (10 − P) / 2 + 10 / 1, and 12 of the 30 are there already.
    found = critical_factor(post, at_node(post, 1), permanent=12 * at_node(post, 1))
    assert found == pytest.approx(18, rel=1e-3)


@pytest.mark.parametrize("loaded", ["crown", "all", "half"])
def test_a_rod_dome(loaded):
    net = frames.dome(6, 8.0, 1.2)
    dome = gf.Structure(net, sections=gf.Section.tube(0.1, 0.004, STEEL))
    everywhere = frames.on_free_nodes(net, DOWN)
    half = everywhere * (net.nodes[:, :1] > -0.1)
    loads = {"crown": at_node(dome, 0), "all": everywhere, "half": half}[loaded]
    assert gf.reserve(dome, loads).factor == pytest.approx(critical_factor(dome, loads), rel=0.01)


def test_williams_toggle():
    net = frames.chain([[-12.943, 0, 0], [0, 0, 0.386], [12.943, 0, 0]], [0, 2])
    strip = gf.Section.rectangle(0.753, 0.243, gf.Material(10.3e6))
    toggle = gf.Structure(net, sections=strip, beams=True, fixed_rotations=[0, 2])
    loads = at_node(toggle, 1)
    assert gf.reserve(toggle, loads).factor == pytest.approx(converged(toggle, loads), rel=0.01)


@pytest.mark.parametrize("braced", [True, False])
def test_a_shallow_arch_that_is_weak_sideways(braced):
    x = np.linspace(-1, 1, 5)
    net = frames.chain(np.stack([6 * x, 0 * x, 0.6 * (1 - x**2)], axis=1), [0, 4])
    section = gf.Section.rectangle(0.05, 0.15, STEEL)
    arch = gf.Structure(net, sections=section, beams=True, fixed_rotations=frames.hinges(5, [0, 4]))
    loads = frames.on_free_nodes(net, DOWN)
    expected = converged(arch, loads, braced=braced)
    assert gf.reserve(arch, loads, braced=braced).factor == pytest.approx(expected, rel=0.01)


def test_lees_frame():
    frame = lees_frame()
    loads = at_node(frame, 2)
    expected = converged(frame, loads, braced=True)
    assert expected == pytest.approx(1.8557, rel=2e-3)
    assert gf.reserve(frame, loads, braced=True).factor == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("pull", [5.0, 40.0])
def test_a_cable_strut_roof_keeps_its_prestress_and_permanent_load(pull):
    tube, rope = gf.Section.tube(0.14, 0.005, STEEL), gf.Section.cable(0.02, STRAND)
    roof = frames.suspended_dome(6, 8.0, 0.8, 0.8, tube, rope, pull)
    top = (roof.network.nodes[:, 2:] > 0) * DOWN
    snow = 10 * top * np.where(roof.network.nodes[:, :1] > 0.1, 1, 0.5)
    expected = critical_factor(roof, snow, permanent=30 * top)
    assert expected < 0.9 * critical_factor(roof, snow)
    assert gf.reserve(roof, snow, 30 * top).factor == pytest.approx(expected, rel=0.01)


def test_a_perfect_gridshell():
    shell, loads = gridshell()
    assert gf.reserve(shell, loads).factor == pytest.approx(converged(shell, loads), rel=0.01)


def test_an_imperfect_gridshell_takes_the_worse_sign():
    shell, loads = gridshell(lean=0.3)
    first, second = gf.buckling(shell, loads, count=2).factors
    assert second > 1.3 * first
    rough = {size: by_opensees(shell, loads, 8, size) for size in (0.02, -0.02)}
    assert min(rough.values()) < 0.97 * max(rough.values())
    worse = converged(shell, loads, min(rough, key=rough.get))
    assert worse < 0.9 * critical_factor(shell, loads)
    assert gf.reserve(shell, loads, imperfection=0.02).factor == pytest.approx(worse, rel=0.01)
