import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import ellipe, ellipk

import gridform as gf
from benchmarks import opensees
from gridform.analysis.assembly.actions import read_actions
from gridform.analysis.assembly.loading import Load
from gridform.analysis.assembly.state import State
from gridform.analysis.solvers.tangent import Tangent
from gridform.analysis.stiffness import build_system
from tests import shapes
from tests.analysis import models
from tests.analysis.models import EI, STEEL, cantilever, close, simple_beam, straight, two_bars

DOWN = np.array([0, 0, -1.0])


@pytest.mark.parametrize("seed", range(4))
def test_the_tangent_is_the_derivative_of_the_forces(seed):
    structure, loads = models.random_structure(seed, beams=True)
    structure = structure.replace(rollers=gf.Roller(4, [1, 2, 3]))
    actions = read_actions(structure, loads)
    system = build_system(structure, actions, True, 2)
    random, freedoms = np.random.default_rng(seed), system.freedoms
    state = State.drawn(system, Load.of(freedoms, actions))
    state = state.moved(freedoms.spread(random.normal(size=freedoms.size) * 0.1))
    way = random.normal(size=freedoms.size)
    step = freedoms.spread(way)
    ahead, behind = (state.moved(size * step).imbalance for size in (1e-6, -1e-6))
    skew = np.cross(state.holding(state.forces)[:, 3:], step[:, 3:]) / 2
    expected = (behind - ahead) / 2e-6 + freedoms.gather(np.hstack([0 * skew, skew]))
    close(system.pattern.matrix(Tangent(state).values) @ way, expected, 1e-7)


@pytest.mark.parametrize("hold_plane", [True, False])
def test_a_cantilever_rolls_into_a_circle(hold_plane):
    rod = gf.Section.round(0.05, STEEL)
    rigidity, beam = (
        STEEL.modulus * rod.inertia_y,
        cantilever(4, section=rod, hold_plane=hold_plane),
    )
    angle = 2 * np.pi if hold_plane else 1.5
    found = gf.analyze(beam, gf.NodeMoment(4, [0, -angle * rigidity / 6, 0]))
    turned = np.linspace(0, angle, 5)
    circle = 6 / angle * np.column_stack([np.sin(turned), 0 * turned, 1 - np.cos(turned)])
    close(found.nodes, circle, 2e-6)
    close(found.rotations[:, 1], -turned)
    close(found.beam_forces(2, [0, 0.3, 1]).moment_y, angle * rigidity / 6)


def test_the_elastica():
    """A tip load with PL²/EI = 2, by the elliptic integrals of Bisshopp and Drucker."""
    beam = cantilever(2, length=60.0)
    found = gf.analyze(beam, gf.NodeLoad(2, 2 * EI / 3600 * DOWN))
    assert -found.displacements[2, [0, 2]] / 60 == pytest.approx([0.16064, 0.49346], abs=2e-5)
    assert found.rotations[2, 1] == pytest.approx(0.78175, abs=2e-5)


def test_a_nudged_column_follows_the_elastica_past_its_euler_load():
    modulus = np.sin(np.radians(30)) ** 2
    load = EI * ellipk(modulus) ** 2 / 3600
    found = gf.analyze(cantilever(2, length=60.0), gf.NodeLoad(2, [-load, 0, 1e-4 * load]))
    tip = [2 * ellipe(modulus) / ellipk(modulus) - 1, 1 / ellipk(modulus)]
    assert found.nodes[2, [0, 2]] / 60 == pytest.approx(tip, abs=5e-4)


def test_the_45_degree_bend_of_bathe_and_bolourchi():
    angles = np.linspace(0, np.pi / 4, 9)
    nodes = 100 * np.column_stack([1 - np.cos(angles), np.sin(angles), 0 * angles])
    square = gf.Section(
        1,
        gf.Material(1e7, poisson=0),
        inertia_y=1 / 12,
        inertia_z=1 / 12,
        torsion_constant=1 / 6,
    )
    net = gf.Network(nodes, np.arange(8)[:, None] + [0, 1], fixed=[0])
    bend = gf.Structure(net, sections=square, beams=True, fixed_rotations=[0])
    found = gf.analyze(bend, gf.NodeLoad(8, [0, 0, 600]))
    assert found.nodes[8] == pytest.approx([15.7, 47.2, 53.4], abs=0.15)


def test_axial_force_amplifies_a_beam_columns_moment():
    push = 0.5 * np.pi**2 * EI / 60**2
    loads = [gf.NodeLoad(1, [-push, 0, 0]), gf.LineLoad(0, 1e-4 * DOWN)]
    found = gf.analyze(simple_beam(length=60.0), loads)
    exact = 1e-4 * EI / push * (1 / np.cos(30 * np.sqrt(push / EI)) - 1)
    assert found.beam_forces(0, 0.5).moment_y == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize("rise", [0.003, 0.1, 0.6])
@pytest.mark.parametrize("overload", [1.001, 1.5, 3, 10.39, 40, 1e4])
def test_two_bars_never_land_on_the_far_branch(rise, overload):
    arch, limit = two_bars(rise)
    with pytest.raises(gf.StabilityError, match=r"snaps through at .* node 1") as caught:
        gf.analyze(arch, gf.NodeLoad(1, overload * limit * DOWN))
    assert caught.value.factor * overload == pytest.approx(1, rel=1e-3)
    assert caught.value.state.nodes[1, 2] > 0


def test_a_small_snap_is_seen_on_a_structure_that_moves_much_more():
    nodes = [[-1, 0, 0], [0, 0, 0.01], [1, 0, 0], [5, 0, 0], [5, 0, -1]]
    fixed = np.ones((5, 3), dtype=bool)
    fixed[[1, 4], 2] = False
    both = gf.Structure(gf.Network(nodes, [[0, 1], [1, 2], [3, 4]], fixed), [1e4, 1e4, 0.1])
    with pytest.raises(gf.StabilityError, match="node 1"):
        gf.analyze(both, 20 * two_bars(0.01)[1] * DOWN)


def test_the_path_of_two_bars_is_the_closed_form():
    arch, limit = two_bars(0.1)
    path = gf.trace_path(arch, gf.NodeLoad(1, limit * DOWN), factor=2)
    height = 0.1 + path.displacements[:, 1, 2]
    exact = 2e4 * height * (1 / np.hypot(1, height) - 1 / np.hypot(1, 0.1))
    close(path.factors * limit, exact)
    assert path.factors[path.limit_points] == pytest.approx([1, -1], rel=1e-9)
    first, second = path.limit_points
    assert path.stable[:first].all()
    assert not path.stable[first + 1 : second].any()
    assert path.complete
    assert path.factors[-1] == 2
    assert gf.analyze(arch, gf.NodeLoad(1, 0.999 * limit * DOWN)).stable


def test_the_star_dome_snaps_through(samples):
    dome, load = models.star_dome(samples)
    path = gf.trace_path(dome, load, displacement=0.5)
    assert 220.46 * path.limit_factor == pytest.approx(146.78, abs=0.005)
    assert path.displacements[path.limit_points[0], 0, 2] == pytest.approx(-0.3025, abs=1e-4)
    with pytest.raises(gf.StabilityError, match=r"0\.665\d times the load"):
        gf.analyze(dome, load)


@pytest.mark.parametrize("EA", [50, 1e4, 1e8])
@pytest.mark.parametrize("cables", [True, False])
def test_the_elastic_catenary_from_a_straight_start(EA, cables):
    def half_span(pull):
        return pull * 6 / EA + pull * np.arcsinh(6 / pull)

    pull = brentq(lambda pull: half_span(pull) - 5, 0.1, 100)
    sag = 18 / EA + np.hypot(pull, 6) - pull
    errors = []
    for count in (20, 40):
        cable = gf.Structure(straight(count, 10, [0, count]), EA, cables, 12 / count)
        found = gf.analyze(cable, 12 / count * DOWN)
        errors.append(abs(found.displacements[count // 2, 2] + sag))
    assert errors[1] < 5e-4 * sag
    assert errors[0] / errors[1] == pytest.approx(4, abs=0.1)
    assert found.reactions[-1, 0] == pytest.approx(pull, rel=1e-3)


@pytest.mark.parametrize("cables", [True, False])
@pytest.mark.parametrize("load", [1e-4, 1, 1e4])
def test_a_straight_unstressed_cable(cables, load):
    cable = gf.Structure(straight(2, 2, [0, 2]), 1e5, cables)
    sag = -gf.analyze(cable, gf.NodeLoad(1, load * DOWN)).displacements[1, 2]
    length = np.hypot(1, sag)
    assert 2e5 * sag**3 / (length * (length + 1)) == pytest.approx(load, rel=1e-9)


def test_a_flat_unstressed_net_on_flexible_masts():
    net = shapes.grid(shapes.flat, 7)
    rim = net.node_groups["boundary"]
    feet = len(net.nodes) + np.arange(len(rim))
    whole = gf.Network(
        np.vstack([net.nodes, net.nodes[rim] + DOWN]),
        np.vstack([net.edges, np.column_stack([feet, rim])]),
        fixed=feet,
    )
    masts = np.arange(len(whole.edges)) >= len(net.edges)
    rope, tube = gf.Section.cable(0.01, STEEL), gf.Section.tube(0.1, 0.005, STEEL)
    sections = [tube if mast else rope for mast in masts]
    structure = gf.Structure(
        whole, None, ~masts, sections=sections, beams=masts, fixed_rotations=feet
    )
    found = gf.analyze(structure, 0.1 * DOWN)
    assert found.stable
    close(found.reactions.sum(axis=0), [0, 0, 0.1 * len(whole.nodes)])
    assert found.displacements[24, 2] == found.displacements[:, 2].min() < -0.01


@pytest.mark.parametrize(("load", "slack"), [(0.5, False), (12.0, True), (60.0, True)])
def test_a_prestressed_hypar_agrees_with_opensees(load, slack):
    pytest.importorskip("openseespy.opensees")
    net = models.hypar_net()
    loads = np.outer(np.where(net.network.nodes[:, 0] < 0.1, 1, 0.4), [0.1, 0, -load])
    found = gf.analyze(net, loads)
    moved, forces = opensees.large_displacements(net, loads, steps=200)
    assert found.slack.any() == slack
    close(found.displacements, moved, 1e-6)
    close(found.forces, forces, 1e-6)


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1000, 0), (1, 5e6)])
@pytest.mark.parametrize("q", [3.0, -3.0])
def test_the_design_load_returns_the_form(scale, offset, q):
    net = shapes.grid(shapes.hypar, 9)
    form = gf.find_form(net.with_nodes(net.nodes * scale + offset), q / scale, 0.02 * DOWN)
    made = gf.Structure.from_form(form)
    for structure in (made, gf.Structure(form.network, 1e5, q > 0, made.rest_lengths)):
        found = gf.analyze(structure, form.loads)
        close(found.displacements, 0, 1e-8, floor=scale)
        close(found.forces, form.forces, 1e-8)
        assert found.stable == (q > 0)


def test_members_cut_to_length_find_the_form_from_another_shape():
    net = shapes.grid(shapes.hypar, 11)
    form = gf.find_form(net, np.random.default_rng(0).uniform(1, 5, len(net.edges)), 0.05 * DOWN)
    rest = gf.Structure.from_form(form).rest_lengths
    found = gf.analyze(gf.Structure(net, 1e5, True, rest), form.loads)
    close(found.nodes, form.nodes, 1e-8)
    close(found.forces, form.forces, 1e-8)


def test_uplift_is_refused_only_if_the_net_goes_slack_on_the_way():
    hanging = gf.find_form(shapes.grid(shapes.flat, 7), 1.0, 0.05 * DOWN)
    with pytest.raises(gf.MechanismError, match="inside out"):
        gf.analyze(gf.Structure.from_form(hanging), -hanging.loads)
    stretchy = gf.analyze(gf.Structure.from_form(hanging, EA=1.0), -hanging.loads)
    close(stretchy.nodes, hanging.nodes * [1, 1, -1])
    tether = gf.Structure(straight(1, 1, [[1, 1, 1], [0, 1, 1]]), cables=True)
    with pytest.raises(gf.MechanismError, match="push"):
        gf.analyze(tether, [-1, 0, 0])


def test_from_form_refuses_artificial_forces():
    form = gf.find_form(shapes.grid(shapes.scherk, 7), constraints=[gf.MeanCurvature(0.0)])
    with pytest.raises(gf.InputError, match=r"artificial forces.*solve_force_densities"):
        gf.Structure.from_form(form)


def test_progress_is_reported():
    steps = []
    gf.analyze(cantilever(length=60.0), gf.NodeLoad(1, 10 * DOWN), progress=steps.append)
    assert [each.fraction for each in steps] == sorted(each.fraction for each in steps)
    assert steps[-1].fraction == 1
