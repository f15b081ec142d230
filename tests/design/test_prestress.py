"""Form-finding on elastic supports."""

import numpy as np
import pytest
from scipy.special import ellipe, ellipk

import gridform as gf
from gridform.analysis.assembly.mesh import Mesh
from gridform.analysis.assembly.system import System
from gridform.elements.jacks import Jacks
from tests import shapes
from tests.analysis.models import close
from tests.design.frames import STRAND
from tests.elements.taylor import assert_second_order

STEEL = gf.Material(2.1e8, strength=3.55e5, unit_weight=78.5, expansion=1.2e-5)
ROPE = gf.Section.cable(0.016, gf.Material(1.6e8, strength=7e5, unit_weight=78.5, expansion=1.2e-5))
LATH = gf.Section.rectangle(0.08, 0.02, gf.Material(1.2e7))
EULER = np.pi**2 * 1.2e7 * LATH.inertia_y / 100


def mast(beam=True, clamped=False, diameter=0.2):
    feet = [[12 * np.cos(turn), 12 * np.sin(turn), 0] for turn in np.radians([0, 120, 240])]
    net = gf.Network(
        [[0, 0, 0], [0, 0, 20], *feet],
        [[0, 1], [1, 2], [1, 3], [1, 4]],
        [0, 2, 3, 4],
        member_groups={"guys": [1, 2, 3]},
    )
    return gf.Structure(
        net,
        cables="guys",
        sections={0: gf.Section.tube(diameter, diameter / 25, STEEL), "guys": ROPE},
        beams=[0] * beam,
        fixed_rotations=[0] * clamped,
    )


def oval():
    def place(u, v):
        return 12 * u * np.sqrt(1 - v**2 / 2), 8 * v * np.sqrt(1 - u**2 / 2), 1.5 * (u**2 - v**2)

    form = gf.find_form(shapes.grid(place, 7), 20.0)
    rim = form.network.node_groups["boundary"]
    fixed = np.zeros((49, 3), dtype=bool)
    fixed[rim, 2], fixed[[3, 45], 1], fixed[[21, 27], 0] = True, True, True
    net = form.network.replace(fixed=fixed)
    inner = np.setdiff1d(np.arange(len(net.edges)), net.member_groups["boundary"])
    sections = {"all": ROPE, "boundary": gf.Section.tube(0.4, 0.012, STEEL)}
    return gf.Structure(net, cables=inner, sections=sections, beams="boundary"), inner


def bow(members, camber=0.0):
    along = np.linspace(0, 1, members + 1)
    nodes = np.column_stack([10 * along, 0 * along, camber * np.sin(np.pi * along)])
    fixed = np.zeros((members + 1, 3), dtype=bool)
    fixed[0], fixed[-1, 1:] = True, True
    net = gf.Network(nodes, [*(np.arange(members)[:, None] + [0, 1]), [0, members]], fixed)
    sections = [*[LATH] * members, gf.Section.cable(0.004, STRAND)]
    return gf.Structure(net, cables=[members], sections=sections, beams=range(members))


@pytest.mark.parametrize("densities", [False, True])
def test_the_tangent(densities):
    values = np.array([np.nan, 2e3, 3e3, 4e3])
    mesh = Mesh(mast(), 2, first=lambda layout: Jacks(layout, values, densities))
    assert_second_order(mast(), None, Jacks, system=System(mesh, None, nonlinear=True))


@pytest.mark.parametrize(("beam", "clamped"), [(False, False), (True, False), (True, True)])
@pytest.mark.parametrize("forces", [30.0, [15.0, 15.2, 14.9]])
def test_a_guyed_mast(beam, clamped, forces):
    drawn, loads = mast(beam, clamped), [gf.OwnWeight(), gf.Temperature(15)]
    cut = gf.find_prestress(drawn, "guys", forces, loads=loads)
    close(gf.analyze(cut, loads).forces[1:], np.broadcast_to(forces, 3), 1e-9)
    assert cut.rest_lengths[0] == 20
    # The lengths alone give those forces, with no memory of the shape.
    rebuilt = drawn.replace(rest_lengths=cut.rest_lengths)
    close(gf.analyze(rebuilt, loads).forces[1:], np.broadcast_to(forces, 3), 1e-8)


def test_the_guys_make_up_for_the_masts_shortening():
    cut = gf.find_prestress(mast(beam=False), "guys", q=2.0)
    height = 20 / (1 + 6 * 20 / cut.EA[0])
    length = np.hypot(12, height)
    close(cut.rest_lengths[1:], [length / (1 + 2 * length / cut.EA[1])] * 3, 1e-12)


@pytest.mark.parametrize("given", [{"forces": 50.0}, {"q": 20.0}])
def test_a_net_in_an_oval_ring(given):
    ring, cables = oval()
    cut = gf.find_prestress(ring, cables, loads=gf.OwnWeight(), **given)
    found = gf.analyze(cut, gf.OwnWeight())
    lengths = cut.network.with_nodes(found.nodes).lengths[cables]
    close(found.forces[cables], given.get("forces", 20 * lengths), 1e-9)
    assert np.abs(found.displacements[ring.network.node_groups["boundary"]]).max() > 0.02
    assert gf.check(found)["deflection"].utilisation < 0.01
    rebuilt = gf.analyze(ring.replace(rest_lengths=cut.rest_lengths), gf.OwnWeight())
    close(rebuilt.forces, found.forces, 1e-8)


@pytest.mark.parametrize(("members", "camber"), [(1, 0), (2, 0), (6, 0), (6, 1e-5)])
@pytest.mark.parametrize("slope", [20, 60, 100])
def test_the_tied_elastica(members, camber, slope):
    m = np.sin(np.radians(slope) / 2) ** 2
    force = EULER * (2 * ellipk(m) / np.pi) ** 2
    cut = gf.find_prestress(bow(members, camber), [members], force)
    found = gf.analyze(cut)
    middle = found.beam_displacements(members // 2, members % 2 / 2)
    assert found.forces[-1] == pytest.approx(force, rel=1e-9)
    assert found.nodes[-1, 0] == pytest.approx(10 * (2 * ellipe(m) / ellipk(m) - 1), rel=2e-3)
    assert middle[2] == pytest.approx(10 * np.sqrt(m) / ellipk(m), rel=3e-3)


def test_a_bent_lath_takes_further_load_after_a_file_and_at_other_divisions(tmp_path):
    cut = gf.find_prestress(bow(2), [2], q=1.1 * EULER / 8)
    again = gf.load_result(gf.save_result(cut, tmp_path / "a.json")).structure
    load = gf.LineLoad([0, 1], [0, 0, -1e-3], span=(0.1, 0.6))
    coarse, fine = gf.analyze(cut, load), gf.analyze(again, load, divisions=24)
    assert 0 < np.abs(cut.erected.moves[1, :3] - coarse.displacements[1]).max() < 0.1
    close(coarse.nodes, fine.nodes, 1e-4)
    assert gf.check(coarse, braced=True)["stability"].passed


def test_a_sliding_cable_takes_one_force():
    net = gf.Network(
        [[-8, 0, 0], [0, 0, 6], [5, 0, 0], [0, 0, 0]], [[0, 1], [1, 2], [3, 1]], [0, 2, 3]
    )
    sections = [ROPE, ROPE, gf.Section.tube(0.2, 0.01, STEEL)]
    post = gf.Structure(net, sections=sections, beams=[2], fixed_rotations=[3], sliding=[[0, 1]])
    close(gf.analyze(gf.find_prestress(post, [0], 20.0)).forces[:2], [20, 20])
    with pytest.raises(gf.InputError, match="takes one force"):
        gf.find_prestress(post, [0, 1], [20.0, 21.0])


def test_sizing_stresses_each_trial_anew():
    cut = gf.find_prestress(mast(diameter=0.4), "guys", 30.0, loads=gf.OwnWeight())
    tubes = gf.section_range("tube", STEEL, diameter=[0.08, 0.14, 0.2, 0.3], thickness=0.008)
    cases = {"wind": [gf.OwnWeight(), gf.NodeLoad(1, [5, 0, 0])]}
    sized = gf.size_members(cut, cases, {0: tubes})
    assert sized.section_of(0).dimensions["diameter"] == 0.2
    close(gf.analyze(sized, gf.OwnWeight()).forces[1:], [30] * 3)


@pytest.mark.parametrize("side", [0.0, 0.1])
def test_a_mast_that_cannot_carry_the_prestress(side):
    slender = mast(diameter=0.1)
    critical = (
        np.pi**2 * 2.1e8 * slender.section_of(0).inertia_y / 400 / (3 * 20 / np.hypot(20, 12))
    )
    with pytest.raises(gf.StabilityError, match="cannot carry this prestress") as caught:
        gf.find_prestress(slender, "guys", 3 * critical, loads=gf.LineLoad(0, [side / 100, 0, 0]))
    assert caught.value.factor == pytest.approx(1 / 3, rel=0.15 if side else 0.01)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("guys",), "either forces or q"),
        (("guys", 1.0, 1.0), "either forces or q"),
        (([0], 1.0), "Only rods and cables"),
        (("guys", -1.0), "cannot push"),
        (("guys", [1.0, 2.0]), "one number or 3"),
        (("guys", {1: 2.0}), "no value for members 2"),
        (([], 1.0), "at least one member"),
    ],
)
def test_bad_input(arguments, words):
    with pytest.raises(gf.InputError, match=words):
        gf.find_prestress(mast(), *arguments)


def test_an_arm_that_its_stay_would_swing_up_is_refused():
    net = gf.Network(
        [[0, 0, 0], [0, 0, 4], [0, 0, 8], [8, 0, 4]], [[0, 1], [1, 2], [1, 3], [2, 3]], [0]
    )
    tube = gf.Section.tube(0.3, 0.01, STEEL)
    crane = gf.Structure(
        net, cables=[3], sections=[tube, tube, tube, ROPE], beams=[0, 1, 2], fixed_rotations=[0],
        releases={2: "start"},
    )  # fmt: skip
    with pytest.raises(gf.StabilityError):
        gf.find_prestress(crane, [3], 20.0, loads=gf.NodeLoad(3, [0, 0, -4]))


def test_first_order_theory_is_refused_for_a_bent_lath():
    with pytest.raises(gf.InputError, match="far from its drawing"):
        gf.analyze(gf.find_prestress(bow(1), [1], 1.1 * EULER), nonlinear=False)
