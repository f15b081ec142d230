"""Semi-rigid joints, shear, rigid links and members that cannot pull, against closed forms."""

import numpy as np
import pytest

import gridform as gf
from gridform.elements.beams.family import Beams
from gridform.elements.links import RigidLinks
from tests.analysis import models
from tests.analysis.models import BAR, EI, STEEL, cantilever, close, simple_beam, straight
from tests.elements.taylor import assert_second_order

TIMBER = gf.Material(1.1e7, shear_modulus=6.9e5, strength=2e4)
GLULAM = gf.Section.rectangle(0.2, 0.8, TIMBER)
GA = 6.9e5 * 5 / 6 * 0.16
POST = gf.Section.i_beam(0.3, 0.15, 0.007, 0.011, STEEL)


def bracket(link=None, **options):
    net = gf.Network([[0, 0, 0], [0, 0, 4], [0.3, 0, 4]], [[0, 1], [1, 2]], [0])
    return gf.Structure(net, sections=[POST, link], beams=True, fixed_rotations=[0], **options)


@pytest.mark.parametrize("kind", [Beams, RigidLinks])
def test_the_tangent(kind):
    structure, loads = models.random_structure(1, beams=True)
    first = np.flatnonzero(structure.beams)[:2]
    changes = {"rigid": first} if kind is RigidLinks else {"joint_stiffness": [2e4, 5e3]}
    assert_second_order(structure.replace(shear=True, **changes), loads[0], kind)


def test_a_material_keeps_its_own_shear_modulus_and_renews_a_derived_one():
    from dataclasses import replace

    assert replace(TIMBER, modulus=1e7).shear_modulus == 6.9e5
    assert replace(STEEL, modulus=2.6).shear_modulus == pytest.approx(1)


@pytest.mark.parametrize("nonlinear", [False, True])
def test_semi_rigid_ends_take_their_share_of_the_fixed_moment(nonlinear):
    ends = {"fixed_rotations": [0, 1], "joint_stiffness": 4e3}
    found = gf.analyze(simple_beam(**ends), gf.LineLoad(0, [0, 0, -0.01]), nonlinear)
    moment = 0.01 * 36 / 12 / (1 + 2 * EI / (4e3 * 6))
    close(found.beam_forces(0).moment_y, [-moment, 0.045 - moment, -moment], 1e-6)
    sag = 5 * 0.01 * 6**4 / (384 * EI) - moment * 36 / (8 * EI)
    assert found.beam_displacements(0, 0.5)[2] == pytest.approx(-sag)


def test_a_column_on_a_semi_rigid_foot():
    """The critical k L has k L tan k L = c L / EI."""
    rod = gf.Section.round(0.1, STEEL)
    rigidity = STEEL.modulus * rod.inertia_y
    column = cantilever(section=rod, joint_stiffness=[np.tan(1) * rigidity / 6, np.inf])
    assert gf.reserve(column, gf.NodeLoad(1, [-1, 0, 0])).least == pytest.approx(
        rigidity / 36, 1e-3
    )


def test_a_joint_without_stiffness_is_a_hinge():
    hinged = simple_beam(fixed_rotations=[0, 1], joint_stiffness=[0, np.inf])
    found = gf.analyze(hinged, gf.LineLoad(0, [0, 0, -1]), nonlinear=False)
    close(found.beam_forces(0, [0, 1]).moment_y, [0, -4.5])


@pytest.mark.parametrize("nonlinear", [False, True])
def test_shear_adds_to_a_timber_beams_sag(nonlinear):
    rigidity = 1.1e7 * GLULAM.inertia_y
    beam = simple_beam(section=GLULAM, shear=True)
    found = gf.analyze(beam, gf.LineLoad(0, [0, 0, -0.1]), nonlinear)
    sag = 0.1 * (5 * 6**4 / (384 * rigidity) + 36 / (8 * GA))
    assert found.beam_displacements(0, 0.5)[2] == pytest.approx(-sag)
    tip = gf.analyze(
        cantilever(section=GLULAM, shear=True), gf.NodeLoad(1, [0, 0, -0.1]), nonlinear
    )
    assert tip.displacements[1, 2] == pytest.approx(-0.1 * (72 / rigidity + 6 / GA))


def test_shear_lowers_the_buckling_load_as_engesser_has_it():
    euler = np.pi**2 * 1.1e7 * GLULAM.inertia_z / 1.5**2
    column = simple_beam(length=1.5, section=GLULAM, shear=True)
    found = gf.buckling(column, gf.NodeLoad(1, [-1, 0, 0]), divisions=32).factor
    assert found == pytest.approx(euler / (1 + euler / GA), rel=1e-3)


def test_mohrs_integral_counts_shear_and_joints():
    beam = cantilever(section=GLULAM, shear=True, joint_stiffness=[1e5, np.inf])
    found = gf.mohr(beam, gf.NodeLoad(1, [0, 0, -1]), gf.Displacement(1, "-z"))
    assert found.value == pytest.approx(72 / (1.1e7 * GLULAM.inertia_y) + 6 / GA + 36 / 1e5)


@pytest.mark.parametrize("factor", [None, 1e3, 1e5, 1e6])
def test_a_stiff_bracket_is_no_snap_through(factor):
    frame = bracket(rigid=[1]) if factor is None else bracket(stiffened(factor))
    found = gf.analyze(frame, gf.NodeLoad(2, [0, 0, -10]))
    reach = 4 * np.sqrt(10 / (STEEL.modulus * POST.inertia_y))
    assert found.displacements[1, 0] == pytest.approx(0.3 * (1 / np.cos(reach) - 1), rel=2e-4)
    assert found.beam_forces(1, 0.0).moment_y == pytest.approx(-3, rel=1e-5)


def stiffened(factor):
    values = {name: getattr(POST, name) * factor for name in ("inertia_y", "inertia_z")}
    return gf.Section(POST.area * factor, STEEL, torsion_constant=factor * 1e-7, **values)


def test_a_member_beyond_all_reason_is_named():
    with pytest.raises(gf.GridformError, match=r"member 1 \(1-2\) may be too stiff"):
        gf.analyze(bracket(stiffened(1e10)), gf.NodeLoad(2, [0, 0, -10]))


def test_a_rigid_link_needs_no_section_and_leaves_no_gap():
    found = gf.analyze(bracket(rigid=[1]), [gf.OwnWeight(), gf.NodeLoad(2, [0, 0, -10])])
    assert not found.notes[1:]
    assert gf.check(found).verdict == "passed"
    assert gf.tabulate(found)["members"]["kind"].tolist() == ["beam", "rigid"]


@pytest.mark.parametrize("nonlinear", [False, True])
@pytest.mark.parametrize("push", [6, -6])
def test_a_prop_that_cannot_pull(push, nonlinear):
    fixed = np.array([[1, 1, 1], [0, 1, 1], [1, 1, 1]], dtype=bool)
    line = gf.Structure(straight(2, 2.0, fixed), [1e3, 2e3], compression_only=[1])
    found = gf.analyze(line, gf.NodeLoad(1, [push, 0, 0]), nonlinear)
    close(found.forces, [2, -4] if push > 0 else [-6, 0])
    assert ("Out of action" in " ".join(found.notes)) == (push < 0)
    assert not found.slack.any()


def test_influence_lines_count_springs_in_the_reaction():
    beam = simple_beam(2, springs=gf.Spring(1, [0, 0, 48 * EI / 216]))
    close(gf.influence(beam, gf.Reaction(1, "z")).values, [0, 0.5, 0])
    with pytest.raises(gf.InputError, match="not springs"):
        gf.force_method(beam, [0, 0, -1])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"joint_stiffness": -1}, "negative stiffness"),
        ({"joint_stiffness": [1, 2, 3]}, "must be one number"),
        ({"joint_stiffness": {0: 1.0}, "beams": False}, "is for beams"),
        ({"compression_only": True}, "Both a beam and compression-only"),
        ({"rigid": [0], "cables": [0]}, "Both a cable and rigid"),
        ({"sections": stiffened(1), "shear": True}, "needs shear_area_y"),
    ],
)
def test_bad_input(options, words):
    with pytest.raises(gf.InputError, match=words):
        gf.Structure(straight(1, 1.0, [0]), **{"sections": BAR, "beams": True, **options})
