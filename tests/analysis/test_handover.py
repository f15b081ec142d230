"""A form keeps its forces when it is built, or the response says what became of them."""

import re

import numpy as np
import pytest

import gridform as gf
from tests import shapes
from tests.analysis.models import STEEL, close
from tests.design.frames import chain, ring

TUBE, ROPE = gf.Section.tube(0.3, 0.01, STEEL), gf.Section.cable(0.03, STEEL)


def noted(response, words):
    return [note for note in response.notes if words in note]


@pytest.mark.parametrize("nonlinear", [False, True])
@pytest.mark.parametrize("beams", [False, range(8)])
def test_the_rim_of_a_wheel_keeps_the_spokes_taut(beams, nonlinear):
    rim = np.arange(8)
    fixed = np.zeros((9, 3), dtype=bool)
    fixed[rim, 2], fixed[[0, 4], 1], fixed[[2, 6], 0] = True, True, True
    edges = np.vstack([np.c_[rim, np.roll(rim, 1)], np.c_[rim, np.full(8, 8)]])
    net = gf.Network(np.vstack([ring(8, 10, 0), [0, 0, 0]]), edges, fixed)
    form = gf.solve_force_densities(net, min_tension=[-np.inf] * 8 + [50] * 8)
    wheel = gf.Structure.from_form(form, sections=[TUBE] * 8 + [ROPE] * 8, beams=beams)
    response = gf.analyze(wheel, nonlinear=nonlinear)
    close(response.forces, np.repeat([-25 / np.sin(np.pi / 8), 50], 8), 1e-5)
    close(response.displacements, 0, floor=10)
    assert not noted(response, "prestress")


@pytest.mark.parametrize("nonlinear", [False, True])
def test_an_arch_of_beams_carries_its_design_load_with_no_bending(nonlinear):
    net = chain(np.outer(np.arange(7), [2, 0, 0]), [0, 6])
    form = gf.find_form(net, -15.0, [0, 0, -10])
    arch = gf.Structure.from_form(form, sections=TUBE, beams=True, fixed_rotations=[0, 6])
    response = gf.analyze(arch, form.loads, nonlinear)
    close(response.forces, -np.hypot(30, 10 * (np.arange(6) - 2.5)), 1e-7)
    close(response.beam_forces(range(6)).moment_y, 0, 1e-7, floor=30)
    assert not noted(response, "prestress")


def tent(guy, mast):
    """A cable with 30 in it, from a wall to a mast whose guy slopes at 3 in 4."""
    nodes = [[0, 0, 3], [3, 0, 3], [6, 0, 3], [6, 0, 0], [10, 0, 0]]
    net = gf.Network(nodes, [[0, 1], [1, 2], [3, 2], [2, 4]], fixed=[0, 2, 3, 4])
    form = gf.find_form(net, [10, 10, mast / 3, guy / 5])
    return gf.Structure.from_form(form, [2e4, 2e4, 5e5, 2e4], fixed=[0, 3, 4])


@pytest.mark.parametrize("loads", [None, gf.NodeLoad(1, [0, 0, -2])])
def test_a_released_support_is_noted_with_how_much_and_where(loads):
    structure = tent(guy=5, mast=-3)
    settled = gf.analyze(structure)
    (note,) = noted(gf.analyze(structure, loads), "does not keep the form's prestress")
    # The head moves until cable, guy and mast balance.
    assert settled.forces[3] == pytest.approx(1.25 * settled.forces[0], rel=2e-3)
    assert f"carries {settled.forces[0]:.4g} in place of 30," in note
    assert f"node 2 moves {np.linalg.norm(settled.displacements[2]):.4g}" in note


def test_a_released_support_that_took_nothing_is_not_noted():
    response = gf.analyze(tent(guy=37.5, mast=-22.5))
    close(response.forces, [30, 30, -22.5, 37.5], 1e-8)
    assert not noted(response, "prestress")


def saddle():
    net = shapes.grid(lambda u, v: (4 * u, 4 * v, u * v), 5)
    return gf.Structure.from_form(gf.find_form(net, 10.0), 2e4)


def test_the_share_of_members_between_supports_is_noted_and_can_be_dropped():
    whole = saddle()
    edge = whole.network.between_supports
    inner = whole.without_members(edge)
    before, after = (gf.analyze(each, gf.NodeLoad(12, [0, 0, -3])) for each in (whole, inner))
    assert (len(edge), len(inner.EA)) == (16, 24)
    close(after.forces, np.delete(before.forces, edge))
    close(after.displacements, before.displacements)
    close(after.reactions[0], 0, floor=1)
    # Each of a corner's two members runs 2 along and 0.5 down, at a force density of 10.
    (note,) = noted(before, "16 members between two supports")
    assert float(re.search(r"up to ([\d.]+),", note)[1]) == pytest.approx(30)
    assert not noted(after, "between two supports")


def test_the_members_that_stay_keep_their_ids_groups_and_properties():
    net = chain(np.outer(range(5), [1, 0, 0]), [0, 4])
    net = net.replace(member_ids=[10, 20, 30, 40], member_groups={"ends": [0, 3]})
    whole = gf.Structure(
        net,
        sections=[ROPE, ROPE, TUBE, TUBE],
        cables=[0, 1],
        beams=[3],
        prestress=[1, 2, 3, 4],
        releases={3: "end"},
    )
    rest = whole.without_members([0])
    assert rest.network.member_ids.tolist() == [20, 30, 40]
    assert rest.network.member_groups["ends"].tolist() == [2]
    assert [rest.section_of(row) for row in range(3)] == [ROPE, TUBE, TUBE]
    for name in "cables", "beams", "prestress", "rest_lengths", "releases":
        assert np.array_equal(getattr(rest, name), getattr(whole, name)[1:])


@pytest.mark.parametrize(("q", "cables"), [(-1e-9, 0), (0.0, 0), (1e-9, 0), (0.05, 1)])
def test_round_off_in_q_makes_no_cable(q, cables):
    plain = shapes.grid(lambda u, v: (3 * u, 3 * v, 0 * u), 5)
    net = plain.braced()
    diagonal = np.arange(len(net.edges)) >= len(plain.edges)
    form = gf.find_form(net, np.where(diagonal, q, -3.0), [0, 0, -1])
    assert np.array_equal(gf.Structure.from_form(form, 1e5).cables, diagonal * cables)


def test_round_off_in_q_does_not_forbid_a_cable():
    plain = shapes.grid(lambda u, v: (3 * u, 3 * v, u * v), 5)
    net = plain.braced()
    diagonal = np.arange(len(net.edges)) >= len(plain.edges)
    built = gf.Structure.from_form(gf.find_form(net, np.where(diagonal, -1e-9, 3.0)), 1e5, True)
    assert not built.prestress[diagonal].any()
    with pytest.raises(gf.InputError, match="cannot be cables"):
        gf.Structure.from_form(gf.find_form(net, np.where(diagonal, -0.05, 3.0)), 1e5, True)
