"""Cloth under load, against closed forms, published figures and Kratos."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq, minimize
from scipy.special import j0

import gridform as gf
from gridform.elements.fluids import Chamber, Pond
from gridform.elements.membranes.family import Membranes
from gridform.elements.membranes.wrinkling import tangent_moduli
from tests.elements.taylor import assert_second_order
from tests.membranes.kratos import KratosCloth
from tests.membranes.meshes import CLOTH, airbag, disc, isotropic, sail, square

WOVEN = gf.Fabric(800, 500, 0.3, 20)


def clothed(net, fabric, prestress=0.0, **options):
    return gf.Structure(net.only_members([]), membranes=[gf.Membrane(fabric, prestress, **options)])


def law(fabric, strains):
    compliance = np.tile(fabric.compliance, (len(strains), 1, 1))
    moduli = np.linalg.inv(compliance)
    tangents = tangent_moduli(moduli, compliance, strains @ moduli[0])
    return np.einsum("tij,tj->ti", tangents, strains), tangents


@pytest.mark.parametrize(
    ("fabric", "tension", "angle"), [(isotropic(1000, 0.3), 5.0, 45.0), (WOVEN, 0.384227, 41.642)]
)
def test_sheared_cloth_pulls_along_one_direction(fabric, tension, angle):
    warp, weft, shear = law(fabric, np.array([[0, 0, 0.01]]))[0][0]
    assert warp + weft == pytest.approx(tension, abs=5e-7)
    assert np.degrees(np.arctan2(shear, warp)) == pytest.approx(angle, abs=5e-4)
    assert warp * weft == pytest.approx(shear**2)


@pytest.mark.parametrize("fabric", [WOVEN, gf.Fabric(2000, 300, 0.9, 3), isotropic(1, 0.49)])
def test_the_stress_is_the_best_of_all_tensions_and_its_tangent_is_exact(fabric):
    strains = np.random.default_rng(1).normal(size=(2000, 3))
    stresses, tangents = law(fabric, strains)
    # These three conditions make a stress the least of the complementary energy.
    gathered = (stresses @ fabric.compliance - strains) * [1, 1, 0.5]
    for tensors in stresses / fabric.warp_modulus, gathered:
        assert np.linalg.eigvalsh(tensors[:, [[0, 2], [2, 1]]]).min() > -1e-9
    assert np.abs((stresses * gathered) @ [1, 1, 2]).max() < 1e-9 * fabric.warp_modulus
    for axis, step in enumerate(1e-6 * np.eye(3)):
        slopes = (law(fabric, strains + step)[0] - law(fabric, strains - step)[0]) / 2e-6
        assert np.abs(slopes - tangents[:, axis]).max() < 1e-5 * fabric.warp_modulus


@pytest.mark.parametrize("quads", [False, True])
@pytest.mark.parametrize(
    ("kind", "loads"),
    [(Membranes, None), (Pond, gf.Water(50.0, 0.3)), (Chamber, gf.SealedAir(5.0, 100.0))],
)
def test_each_tangent_is_second_order(kind, loads, quads):
    net = square(4, 1, lambda x, y: 0.6 * (1 - x * x) * (1 - y * y), quads)
    assert_second_order(clothed(net, WOVEN, (3, 1), direction=[1, 0.3, 0]), loads, kind, size=0.02)


def test_henckys_circle():
    errors = []
    for rings in 12, 24:
        response = gf.analyze(
            clothed(net := disc(rings), isotropic(1, 0.3)), gf.Pressure(1e-6, follow=True)
        )
        errors.append(abs(response.displacements[0, 2] / 1e-2 - 0.65344))
    assert errors[1] < 3e-4
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.3)
    assert response.stresses[:, 0].max() == pytest.approx(0.43110e-4, rel=2e-3)
    rim = net.fixed[:, 0]
    pull = -(response.reactions[rim] * -net.nodes[rim]).sum() / (2 * np.pi)
    assert pull == pytest.approx(0.33296e-4, rel=2e-3)


@pytest.mark.parametrize("quads", [False, True])
def test_a_flat_unstressed_square(quads):
    structure = clothed(square(32, quads=quads), isotropic(1, 0.3))
    response = gf.analyze(structure, gf.Pressure(1e-6, follow=True))
    assert response.displacements[:, 2].max() == pytest.approx(0.722e-2, abs=5e-6)
    assert response.stresses[:, 0][len(response.stresses) // 2 :].max() >= 0.430e-4
    middle = (
        np.abs(structure.network.nodes[structure.network.faces].mean(axis=1)).sum(axis=1).argmin()
    )
    assert response.stresses[middle, 0] == pytest.approx(0.433e-4, abs=2.5e-7)


@pytest.mark.parametrize("count", [8, 16, 28])
def test_the_airbag_of_contri_and_schrefler(count):
    response = gf.analyze(airbag(count, isotropic(352.8, 0.4)), gf.Pressure(5, follow=True))
    assert response.displacements[0, 2] == pytest.approx(0.217, abs=6e-4)
    assert count < 28 or response.stresses[0, :2] == pytest.approx(2.34, rel=0.02)
    assert np.linalg.eigvalsh(response.stresses[:, [[0, 2], [2, 1]]]).min() > -1e-9
    assert response.wrinkled[0] == 0 < response.wrinkled.mean() - 0.5
    assert response.stable


@pytest.mark.parametrize("fabric", [isotropic(5e5, 0.4), CLOTH])
def test_stiff_or_woven_bags_fill_too(fabric):
    response = gf.analyze(airbag(16, fabric), gf.Pressure(5, follow=True))
    assert 0.21 < response.displacements[0, 2] < 0.222


def test_a_pond_deepens_by_bessels_function_and_runs_away_at_its_zero():
    errors, push = [], gf.Pressure(-1e-6, follow=True)
    for rings in 16, 32:
        response = gf.analyze(clothed(disc(rings), isotropic(1, 0.3), 1.0), [push, gf.Water(4, 0)])
        errors.append(abs(-response.displacements[0, 2] / (1e-6 / 4 * (1 / j0(2) - 1)) - 1))
    assert errors[1] < 9e-4
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.05)
    found = gf.reserve(clothed(disc(12), isotropic(1, 0.3), 1.0), gf.Water(1, 0), push)
    assert found.factor == pytest.approx(5.783, rel=5e-3)


@pytest.mark.parametrize("turned", [False, True])
def test_water_weighs_what_fills_the_bowl(turned):
    net = disc(24)
    net = net.with_nodes(net.nodes + np.outer((net.nodes**2).sum(axis=1), [0, 0, 1]))
    net = net.replace(faces=net.faces[:, ::-1]) if turned else net
    response = gf.analyze(clothed(net, isotropic(1e7, 0.3), direction="radial"), gf.Water(10, 1))
    assert response.reactions.sum(axis=0) == pytest.approx([0, 0, 10 * np.pi / 2], abs=0.03)


@pytest.mark.parametrize("turned", [False, True])
def test_sealed_air_obeys_boyle(turned):
    def volume(nodes):
        return abs(np.linalg.det(nodes[net.faces]).sum()) / 6

    net, inside = gf.add_layer(disc(8)), 1 - 2 * turned
    net = net.replace(faces=net.faces[:, ::inside])
    form = gf.find_form(
        net, 0, gf.Pressure(0.8 * inside), membranes=gf.Membrane(isotropic(200, 0.4), 1)
    )
    structure, snow = gf.Structure.from_form(form), gf.Snow(0.9, np.arange(len(net.faces) // 2))
    sealed = gf.analyze(structure, [gf.SealedAir(0.8, 100), snow])
    (rise,) = sealed.air_changes
    assert (100.8 + rise) * volume(sealed.nodes) == pytest.approx(
        100.8 * volume(form.nodes), rel=1e-10
    )
    blown = gf.analyze(structure, [gf.Pressure((0.8 + rise) * inside, follow=True), snow])
    assert rise > 0.3
    assert sealed.displacements == pytest.approx(blown.displacements, abs=1e-8)
    assert sealed.loads == pytest.approx(blown.loads, abs=1e-9)


@pytest.mark.parametrize(
    ("fabric", "warp"), [(isotropic(600, 0.3), (1, 0, 0)), (WOVEN, (1, 0, 0)), (WOVEN, (1, 0.6, 0))]
)
def test_taut_cloth_agrees_with_kratos(fabric, warp):
    pytest.importorskip("KratosMultiphysics", reason="the extra kratos is not installed")
    net = square(10, 5, lambda x, y: 0.08 * x * y)
    net = net.with_nodes(net.nodes + np.random.default_rng(0).normal(0, 0.05, net.nodes.shape))
    response = gf.analyze(
        clothed(net, fabric, (9, 7), direction=warp), gf.Pressure(0.3, follow=True)
    )
    peer = KratosCloth(net, fabric, (9, 7), warp)
    peer.press(0.3)
    theirs = peer.analyse()
    assert not response.wrinkled.any()
    assert np.abs(response.displacements - theirs).max() < 1e-6 * np.abs(theirs).max()


def test_a_strip_stretches_as_its_fabric_says():
    net = square(4)
    x, y, _ = net.nodes.T
    held = net.replace(fixed=np.column_stack([np.abs(x) > 0.99, (x < -0.99) & (y < -0.99), x < 9]))
    pull = gf.Settlement(np.flatnonzero(x > 0.99), [0.1, 0, 0])
    response = gf.analyze(clothed(held, WOVEN), pull)
    strain = (1.05**2 - 1) / 2
    assert response.reactions[x > 0.99, 0].sum() == pytest.approx(2 * 1.05 * 800 * strain)
    assert not response.stresses[:, 1:].round(7).any()


def test_cloth_with_cables_rests_where_its_energy_is_least():
    net = sail(3)
    structure = gf.Structure(
        net, 3e3, True, prestress=20, membranes=gf.Membrane(isotropic(300, 0), 0.5)
    )
    free, load = np.flatnonzero(~net.fixed[:, 0]), np.array([0.3, 0, -1.5])
    spokes = (corners := net.nodes[net.faces])[:, 1:] - corners[:, :1]
    roots = np.linalg.inv(np.linalg.cholesky(metric := spokes @ spokes.mT))

    def energy(moves):
        nodes = net.nodes.copy()
        nodes[free] += moves.reshape(-1, 3)
        threads = roots @ (nodes[net.faces][:, 1:] - nodes[net.faces][:, :1])
        strains = (np.linalg.eigvalsh(threads @ threads.mT) - 1) / 2 + 0.5 / 300
        stretch = (net.with_nodes(nodes).lengths - structure.rest_lengths).clip(0)
        cloth = 150 * (strains.clip(0) ** 2).sum(axis=1) @ np.sqrt(np.linalg.det(metric)) / 2
        return (
            cloth + 1500 * (stretch**2 / structure.rest_lengths).sum() - (nodes[free] @ load).sum()
        )

    response = gf.analyze(structure, load)
    least = minimize(energy, np.zeros(3 * len(free)), method="BFGS", options={"gtol": 1e-7})
    assert response.wrinkled.any()
    assert response.displacements[free].ravel() == pytest.approx(least.x, abs=1e-4)


def test_cloth_bends_the_beam_that_it_hangs_on():
    net = square(8, 2, quads=True)
    x, y, _ = net.nodes.T
    ends = (y > 1.99) & (np.abs(x) > 1.99)
    net = net.replace(fixed=np.column_stack([np.abs(x) > 1.99, ends | (y < -1.99), x < 9]))
    net = net.only_members((y[net.edges] > 1.99).all(axis=1))
    section = gf.Section.round(0.1, material=gf.Material(2e8))
    # So soft a cloth keeps its prestress, and is a line load.
    skin = gf.Membrane(isotropic(1e-2, 0), 0.5)
    response = gf.analyze(gf.Structure(net, sections=section, beams=True, membranes=skin))
    sag = 5 * 0.5 * 4**4 / (384 * 2e8 * section.inertia_y)
    assert -response.displacements[:, 1].min() == pytest.approx(sag, rel=0.02)


def test_a_drum_has_the_frequency_of_bessels_zero():
    response = gf.analyze(clothed(disc(16, 2), CLOTH, 3.0))
    found = gf.vibration(response, 1, loads=gf.SurfaceWeight(0.0981))
    root = brentq(j0, 2, 3)
    assert found.frequencies[0] == pytest.approx(
        root / 2 * np.sqrt(3 / 0.01) / (2 * np.pi), rel=2e-3
    )
    assert any("air" in note for note in found.notes)


def test_a_structure_keeps_its_cut_when_it_is_changed():
    form = gf.find_form(sail(6), 1, None, gf.Force(30), membranes=gf.Membrane(None, (3, 1.5)))
    with pytest.raises(gf.InputError, match="needs a fabric"):
        gf.Structure.from_form(form)
    with pytest.raises(gf.InputError, match="another warp"):
        gf.Structure.from_form(form, membranes=gf.Membrane(CLOTH, direction=[0, 1, 0]))
    structure = gf.Structure.from_form(form, 2e4, membranes=gf.Membrane(CLOTH))
    stiffer = structure.replace(membranes=replace(structure.membranes[0], fabric=WOVEN))
    assert gf.analyze(stiffer).stresses == pytest.approx(form.stresses)
    shift, nodes = np.array([-0.02, -0.02, 0.02]), form.nodes.copy()
    nodes[0] += shift
    moved = gf.analyze(structure.replace(network=form.network.with_nodes(nodes)))
    settled = gf.analyze(structure, gf.Settlement([0], shift))
    assert moved.stresses == pytest.approx(settled.stresses, abs=1e-7)
    assert np.abs(settled.stresses - form.stresses).max() > 0.1


@pytest.mark.parametrize(
    ("work", "words"),
    [
        (lambda s: gf.analyze(s, gf.Snow(1), nonlinear=False), "nonlinearly"),
        (lambda s: gf.force_method(s, gf.Snow(1)), "membranes"),
        (lambda s: gf.analyze(s, gf.SealedAir(1, 100)), "no volume"),
        (lambda s: gf.analyze(s, gf.SealedAir(1, 100, [10])), "would escape at node"),
        (lambda s: gf.analyze(s, gf.Water(-1, 0)), "unit_weight"),
        (lambda s: gf.Fabric(500, 800, 0.8, 20), "below 0.7906"),
        (lambda s: gf.Fabric(500, 0, 0.3, 20), "weft_modulus"),
        (lambda s: clothed(s.network, CLOTH, direction=[0, 0, 1]), "straight out"),
    ],
)
def test_bad_input(work, words):
    with pytest.raises(gf.InputError, match=words):
        work(clothed(square(4), CLOTH))
