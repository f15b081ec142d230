import json

import numpy as np
import pytest

import gridform as gf
from tests import shapes
from tests.analysis.models import (
    BAR,
    EI,
    STEEL,
    cantilever,
    close,
    simple_beam,
    star_dome,
    straight,
)

DOWN = np.array([0, 0, -1.0])


def linear(structure, loads=None):
    return gf.analyze(structure, loads, nonlinear=False)


@pytest.mark.parametrize("bars", [10, 25, 72, 120, 942])
def test_stored_trusses(samples, bars):
    data = json.loads((samples / f"slientruss3d/bar-{bars}_output_0.json").read_text())

    def by_joint(pairs):
        values = np.zeros((len(data["joint"]), 3))
        for joint, vector in pairs:
            values[joint, : len(vector)] = vector
        return values

    net = gf.Network(
        by_joint(enumerate(place for place, _ in data["joint"])),
        [ends for ends, _ in data["member"]],
        fixed=[support == "PIN" for _, support in data["joint"]],
    )
    structure = gf.Structure(net, [area * modulus for _, (area, modulus, _) in data["member"]])
    loads = by_joint(data["force"])
    forces = np.zeros(bars)
    for member, force in data["internal"]:
        forces[member] = force
    for response in (linear(structure, loads), gf.force_method(structure, loads).response):
        close(response.displacements, by_joint(data["displace"]), 1e-8)
        close(response.forces, forces, 1e-8)
        close(response.reactions + loads, by_joint(data["external"]), 1e-8)


def test_star_dome(samples):
    assert linear(*star_dome(samples)).displacements[0, 2] == pytest.approx(-0.20641184, abs=1e-8)


def test_the_two_member_frame_of_mcguire(samples):
    data = json.loads((samples / "conmech/uniform_load_analytical_model.json").read_text())
    net = gf.Network([each["point"] for each in data["nodes"]], [[0, 1], [1, 2]], fixed=[0, 2])
    sections = [
        gf.Section(s["A"], STEEL, inertia_y=s["Iy"], inertia_z=s["Iz"], torsion_constant=s["Jx"])
        for s in data["cross_secs"][2:]
    ]
    frame = gf.Structure(net, sections=sections, beams=True, fixed_rotations=[0, 2])
    found = linear(frame, [gf.NodeLoad(1, 5 * DOWN), gf.LineLoad(0, 3 * DOWN)])
    values = [found.displacements[1, 2], *found.rotations[1, :2]]
    assert values == pytest.approx([-0.02237, 4.195e-3, 5.931e-3], rel=2e-3)
    supports = np.column_stack([found.reactions[:, 2], found.reaction_moments[:, :2]])[[0, 2]]
    published = [[14.74, -6.45e-3, -36.21], [5.25, -41.94, -17.11e-3]]
    assert supports == pytest.approx(np.array(published), rel=2e-3)


def test_a_simple_beam_under_each_kind_of_load():
    beam, x = simple_beam(), np.linspace(0, 6, 13)
    even = linear(beam, gf.LineLoad(0, 2 * DOWN))
    close(even.beam_forces(0, x / 6).moment_y, x * (6 - x))
    close(even.beam_forces(0, x / 6).shear_z, 6 - 2 * x)
    close(even.beam_displacements(0, 0.5), 5 * 2 * 6**4 / (384 * EI) * DOWN)
    rising = linear(beam, gf.LineLoad(0, [0, 0, 0], 3 * DOWN))
    close(rising.reactions[:, 2], [3, 6])
    close(gf.envelope([rising]).beam_forces.greatest[0, 4], 3 * 36 / (9 * np.sqrt(3)))
    point = linear(beam, gf.PointLoad(0, 9 * DOWN, at=1 / 3))
    close(point.beam_forces(0, x / 6).moment_y, np.minimum(6 * x, 3 * (6 - x)))
    close(point.beam_displacements(0, 1 / 3)[2], -9 * 4 * 16 / (3 * EI * 6))
    part = linear(beam, gf.LineLoad(0, 2 * DOWN, span=(0.5, 1)))
    close(part.beam_forces(0, 0.5).moment_y, 4.5)
    close(linear(beam, gf.OwnWeight()).reactions[:, 2], [78.5 * 0.02 * 3] * 2)


def test_a_cantilever_bends_both_ways_twists_and_stretches():
    found = linear(cantilever(), [gf.NodeLoad(1, [3, 2, 1]), gf.NodeMoment(1, [4, 0, 0])])
    weak = STEEL.modulus * BAR.inertia_z
    close(found.displacements[1] * [2e8 * 0.02, weak, EI], [18, 2 * 72, 72])
    close(found.rotations[1, 0], 24 / (STEEL.shear_modulus * BAR.torsion_constant))
    close(found.beam_forces(0, 0.0), [3, -2, -1, 4, 6, 12])
    hanging = linear(cantilever(), gf.LineLoad(0, [1, 0, 0]))
    close(hanging.beam_forces(0, [0, 0.5, 1]).axial, [6, 3, 0])
    close(hanging.beam_displacements(0, 0.5)[0], 13.5 / 4e6)


def test_a_release_makes_a_propped_cantilever():
    net = straight(1, 6, [0, 1])
    clamped = gf.Structure(net, sections=BAR, beams=True, fixed_rotations=[0, 1])
    load = gf.LineLoad(0, 2 * DOWN)
    close(linear(clamped, load).beam_forces(0).moment_y, [-6, 3, -6])
    propped = linear(clamped.replace(releases={0: "end"}), load)
    close(propped.beam_forces(0).moment_y, [-9, 4.5, 0])
    close(propped.beam_displacements(0, 0.5)[2], -2 * 6**4 / (192 * EI))


def test_load_per_plan_and_an_inclined_roller():
    net = gf.Network([[0, 0, 0], [4, 0, 3]], [[0, 1]], fixed=[0])
    rafter = gf.Structure(net, sections=BAR, beams=True, rollers=gf.Roller(1, [-3, 0, 4]))
    found = linear(rafter, gf.LineLoad(0, DOWN, per="plan"))
    close(found.beam_forces(0, 0.5).moment_y, 2)
    close(found.reactions[1], 1.6 * np.array([-0.6, 0, 0.8]))
    close(found.displacements[1] @ [-3, 0, 4], 0, floor=1e-7)


def test_temperature_settlement_and_the_three_ways_to_prestress():
    net = straight(1, 2.0, [0, 1])
    close(linear(gf.Structure(net, sections=BAR), gf.Temperature(10)).forces, -4e6 * 1.2e-4)
    close(linear(gf.Structure(net, 100), gf.Settlement(1, [0.02, 0, 0])).forces, 1)
    close(linear(gf.Structure(net, 100, prestress=3)).forces, 3)
    close(linear(gf.Structure(net, 100, rest_lengths=1.6)).forces, 25)
    close(linear(gf.Structure(net, 100, shortening=0.02)).forces, 1)
    two_spans = gf.Structure(straight(2, 12, [0, 1, 2]), sections=BAR, beams=True)
    sunk = linear(two_spans, gf.Settlement(1, 0.01 * DOWN))
    close(sunk.beam_forces(0, 1.0).moment_y, 3 * EI * 0.01 / 36)
    free = linear(simple_beam(), [gf.Temperature(10), gf.Settlement(1, DOWN * 0.01)])
    close(free.displacements[1], [7.2e-4, 0, -0.01])


def braced_frame():
    nodes = [[0, 0, 0], [4, 0, 0], [0, 0, 3], [4, 0, 3]]
    net = gf.Network(nodes, [[0, 2], [1, 3], [2, 3], [0, 3], [1, 2]], [0, 1], node_ids=list("ABCD"))
    return gf.Structure(net, 1e5, cables=[3, 4])


def test_the_compressed_diagonal_goes_slack():
    for sense, taut, slack in ((1, 3, 4), (-1, 4, 3)):
        found = linear(braced_frame(), gf.NodeLoad(2, [8 * sense, 0, 0]))
        assert np.flatnonzero(found.slack).tolist() == [slack]
        close(found.forces[[taut, slack]], [10, 0])


def test_combinations_are_solved_whole_and_enveloped():
    cases = {"wind": gf.NodeLoad(2, [8, 0, 0]), "weight": gf.NodeLoad([2, 3], DOWN)}
    factors = {"east": {"wind": 1.5, "weight": 1}, "west": {"wind": -1, "weight": 1}}
    found = gf.analyze_cases(braced_frame(), cases, factors, nonlinear=False)
    assert [each.case for each in found.values()] == ["east", "west"]
    extremes = gf.envelope(found)
    close(extremes.forces.greatest[3:], [15, 10])
    assert extremes.forces.greatest_case[3:].tolist() == [0, 1]
    assert not extremes.forces.least[3:].any()
    assert extremes.slack[3:].all()
    with pytest.raises(gf.InputError, match="Did you mean 'wind'"):
        gf.analyze_cases(braced_frame(), cases, {"typo": {"wnid": 1}})


@pytest.mark.parametrize("nonlinear", [False, True])
def test_a_mechanism_is_named_and_carried(nonlinear):
    net = braced_frame().network
    sway = gf.Structure(net.replace(edges=net.edges[:3], member_ids=None))
    with pytest.raises(gf.MechanismError, match=r"node C can move along x.*node D") as caught:
        gf.analyze(sway, gf.NodeLoad(2, [1, 0, -1]), nonlinear)
    close(np.abs(caught.value.mode), [[0, 0, 0], [0, 0, 0], [1, 0, 0], [1, 0, 0]], 1e-6)
    with pytest.raises(gf.MechanismError, match="has no support"):
        gf.analyze(gf.Structure(net.replace(fixed=[])), [1, 0, -1], nonlinear)


@pytest.mark.parametrize("nonlinear", [False, True])
def test_cables_do_not_push(nonlinear):
    net = gf.Network([[-1, 0, 0], [0, 0, -1], [1, 0, 0]], [[0, 1], [1, 2]], fixed=[0, 2])
    with pytest.raises(gf.MechanismError, match="slack") as caught:
        gf.analyze(gf.Structure(net, cables=True), gf.NodeLoad(1, -DOWN), nonlinear)
    assert caught.value.nodes == (1,)


def test_a_prestressed_quad_net_needs_nonlinear_analysis():
    form = gf.find_form(shapes.grid(shapes.hypar, 5))
    with pytest.raises(gf.MechanismError, match="needs nonlinear"):
        linear(gf.Structure.from_form(form), DOWN)


def test_a_near_mechanism_is_noted():
    net = gf.Network([[-1, 0, 0], [0, 0, 1e-6], [1, 0, 0]], [[0, 1], [1, 2]], fixed=[0, 2])
    assert "nearly a mechanism: node 1 can move along z" in linear(gf.Structure(net), DOWN).notes[0]


@pytest.mark.parametrize(
    ("loads", "error", "words"),
    [
        (np.zeros((3, 3)), gf.InputError, r"shape \(4, 3\)"),
        ([0, np.nan, 0], gf.InputError, "NaN"),
        (gf.NodeLoad(9, DOWN), gf.InputError, "out of range"),
        (gf.NodeMoment(2, [0, 1, 0]), gf.MechanismError, "Nothing resists the moment at node C"),
        (gf.Settlement(2, DOWN), gf.InputError, "settlement of node C"),
        (gf.Temperature(10), gf.InputError, "expansion"),
        (gf.OwnWeight(), gf.InputError, "unit_weight"),
        (gf.LineLoad(0, DOWN, span=(0.6, 0.2)), gf.InputError, "span"),
        (gf.LineLoad(0, DOWN, per="area"), gf.InputError, "'plan'"),
        (gf.PointLoad(0, DOWN, at=2), gf.InputError, "from 0 to 1"),
    ],
)
def test_bad_loads_are_refused(loads, error, words):
    with pytest.raises(error, match=words):
        linear(braced_frame(), loads)
