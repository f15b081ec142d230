"""Springs, semi-rigid joints, shear and frequencies of random 3D frames, beside OpenSeesPy."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import gridform as gf
from tests import shapes
from tests.analysis.models import STEEL, close
from tests.elements.opensees_model import Model

TOLERANCE = 1e-6
WEIGHTLESS = gf.Material(2e8)
FEET = [0, 1, 2]
MODES = 6


@pytest.fixture(params=range(6))
def random(request):
    return np.random.default_rng(request.param)


def section(random, material, polar=False):
    """A tabulated section. OpenSees takes J as the inertia of twist, so ``polar`` makes it that."""
    area = random.uniform(0.01, 0.04)
    about_y, about_z, twist = random.uniform(1e-4, 6e-4, 3)
    return gf.Section(
        area,
        material,
        inertia_y=about_y,
        inertia_z=about_z,
        torsion_constant=about_y + about_z if polar else twist,
        shear_area_y=area * random.uniform(0.1, 0.8),
        shear_area_z=area * random.uniform(0.1, 0.8),
    )


def frame(random, material=WEIGHTLESS, polar=False):
    """Three clamped feet, and further nodes that each hang on two beams and a rod."""
    count = random.integers(7, 10)
    edges = [[a, b] for b in range(3, count) for a in random.choice(b, 3, replace=False)]
    edges[:6] = [[0, 3], [1, 3], [2, 3], [2, 4], [3, 4], [0, 4]]  # A beam meets every foot.
    return gf.Structure(
        gf.Network(random.uniform(-4, 4, (count, 3)), edges, fixed=FEET),
        sections=[section(random, material, polar) for _ in edges],
        beams=np.arange(len(edges)) % 3 < 2,
        up=random.normal(size=(len(edges), 3)),
        fixed_rotations=FEET,
    )


def skew(random, count):
    return Rotation.from_quat(random.normal(size=(count, 4))).as_matrix()


def springs(random, nodes):
    along, about = 10 ** random.uniform(3, 5, (2, len(nodes), 3))
    return gf.Spring(nodes, along, rotational=about, axes=skew(random, len(nodes)))


def on_springs(random, structure):
    """Stand a frame on springs alone."""
    return structure.replace(
        network=structure.network.replace(fixed=[]),
        fixed_rotations=[],
        springs=[*structure.springs, springs(random, FEET)],
    )


def with_pairs(random, structure):
    """Move the second ends of three beams to nodes of their own, and join those by springs."""
    net, rows = structure.network, [0, 3, 6]
    edges, nodes = net.edges.copy(), net.edges[rows, 1]
    edges[rows, 1] = twins = len(net.nodes) + np.arange(len(rows))
    return structure.replace(
        network=gf.Network(np.vstack([net.nodes, net.nodes[nodes]]), edges, fixed=FEET),
        fixed_rotations=FEET,
        springs=[springs(random, np.column_stack([nodes, twins]))],
    )


def with_joints(random, structure, twisting=True):
    """Make most ends of beams semi-rigid in bending, and in twist too unless told not to."""
    stiffness = 10 ** random.uniform(3, 5.5, (len(structure.beams), 2, 3))
    stiffness[random.random(stiffness.shape[:2]) < 0.3] = np.inf
    stiffness[~structure.beams] = np.inf
    if not twisting:
        stiffness[..., 0] = np.inf
    return structure.replace(joint_stiffness=stiffness)


def with_shear(random, structure):
    return structure.replace(shear=structure.beams & (random.random(len(structure.beams)) < 0.8))


def with_everything(random, structure):
    for change in (with_pairs, on_springs, with_joints, with_shear):
        structure = change(random, structure)
    return structure


def compare_statics(random, structure):
    """Load every node and beam, and compare all first-order results."""
    beams = np.flatnonzero(structure.beams)
    nodal = 10 * random.normal(size=(len(structure.network.nodes), 6))
    lines, points = 3 * random.normal(size=(2, len(structure.beams), 3))
    loads = [
        nodal[:, :3],
        gf.NodeMoment(np.arange(len(nodal)), nodal[:, 3:]),
        gf.LineLoad(beams, lines[beams]),
        gf.PointLoad(beams, points[beams], at=1 / 3),
    ]
    found = gf.analyze(structure, loads, nonlinear=False)
    model = Model(structure, divisions=3)
    model.solve(nodal, lines, points)

    inner = found.beam_forces(beams, at=[0, 1])
    forces = [inner.axial, inner.shear_y, inner.shear_z]
    moments = [inner.torsion, inner.moment_y, inner.moment_z]
    pairs = [
        (found.displacements, model.moves()[:, :3]),
        (found.rotations, model.moves()[:, 3:]),
        (found.beam_displacements(beams, np.linspace(0, 1, 4)), model.beam_moves()),
        (found.reactions, model.reactions()[:, :3]),
        (found.reaction_moments, model.reactions()[:, 3:]),
        (found.forces[~structure.beams], model.bar_forces()),
        (np.stack(forces, axis=-1), model.beam_forces()[..., :3]),
        (np.stack(moments, axis=-1), model.beam_forces()[..., 3:]),
    ]
    if structure.springs:
        pairs.append((found.spring_forces, model.spring_forces()))
    for ours, theirs in pairs:
        close(ours, theirs, TOLERANCE)
    return found


def compare_frequencies(found, model):
    close(found.frequencies / model.frequencies(MODES), np.ones(MODES), TOLERANCE)


def test_skew_springs_to_the_ground(random):
    compare_statics(random, on_springs(random, frame(random)))


def test_skew_springs_between_nodes(random):
    compare_statics(random, with_pairs(random, frame(random)))


def test_supports_that_only_push(random):
    structure = on_springs(random, frame(random))
    nodes = np.tile(np.arange(len(structure.network.nodes)), 2)
    stiffness = np.outer(10 ** random.uniform(3, 4.5, len(nodes)), [0, 0, 1])
    pads = gf.Spring(nodes, stiffness, axes=skew(random, len(nodes)), only="compression")
    found = compare_statics(random, structure.replace(springs=[pads, *structure.springs]))
    pushing = found.spring_forces[: len(nodes), 2] < 0
    assert 0 < pushing.sum() < len(nodes)


def test_props_that_only_push(random):
    structure = frame(random)
    props = ~structure.beams
    found = compare_statics(random, structure.replace(compression_only=props))
    assert (found.forces[props] == 0).any()


@pytest.mark.parametrize("twisting", [True, False])
def test_semi_rigid_joints(random, twisting):
    compare_statics(random, with_joints(random, frame(random), twisting))


def test_shear(random):
    compare_statics(random, with_shear(random, frame(random)))


def test_springs_joints_and_shear_together(random):
    compare_statics(random, with_everything(random, frame(random)))


@pytest.mark.parametrize("plain", [True, False])
def test_frequencies_of_nodal_masses(random, plain):
    structure = frame(random) if plain else with_everything(random, frame(random))
    masses = random.uniform(0.2, 3, len(structure.network.nodes))
    found = gf.vibration(gf.analyze(structure), MODES, masses)
    compare_frequencies(found, Model(structure, masses=masses))


def test_frequencies_of_rods_with_lumped_mass(random):
    structure = frame(random, STEEL).replace(beams=False, fixed_rotations=[])
    compare_frequencies(gf.vibration(gf.analyze(structure), MODES), Model(structure))


@pytest.mark.parametrize("divisions", [2, 5])
@pytest.mark.parametrize("plain", [True, False])
def test_frequencies_of_beams_with_consistent_mass(random, plain, divisions):
    """Shear is left out, since with it OpenSees adds the rotary inertia of bending."""
    structure = frame(random, STEEL, polar=True)
    if not plain:
        structure = on_springs(random, with_pairs(random, structure))
    found = gf.vibration(gf.analyze(structure), MODES, divisions=divisions)
    compare_frequencies(found, Model(structure, divisions))


def test_frequencies_of_heavy_beams_with_joints_that_bend(random):
    """A joint is condensed into its element here and not in OpenSees, so only fine meshes agree.

    Joints that twist are left out: their turn is spread over the inertia of the end element, an
    error that only halves with the element's length.
    """
    structure = with_joints(random, frame(random, STEEL, polar=True))
    found = gf.vibration(gf.analyze(structure), MODES, divisions=16)
    compare_frequencies(found, Model(structure, 16))


@pytest.mark.parametrize("load", [0.0, 2.0])
def test_frequencies_of_a_prestressed_net(random, load):
    net = shapes.grid(lambda u, v: (5 * u, 4 * v, 1.5 * (u**2 - v**2)), 6)
    form = gf.find_form(net, random.uniform(10, 30, len(net.edges)))
    structure = gf.Structure.from_form(form, sections=gf.Section.cable(0.014, STEEL))
    masses = random.uniform(0, 0.02, len(net.nodes))
    nodal = np.pad(load * random.normal(size=net.nodes.shape), [(0, 0), (0, 3)])
    model = Model(structure, masses=masses, large=True)
    model.solve(nodal)
    compare_frequencies(gf.vibration(gf.analyze(structure, nodal[:, :3]), MODES, masses), model)
