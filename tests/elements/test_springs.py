"""Springs, against closed forms."""

import numpy as np
import pytest

import gridform as gf
from gridform.elements.bars import Bars
from gridform.elements.beams.family import Beams
from gridform.elements.springs import Springs, TurningSprings
from tests.analysis import models
from tests.analysis.models import BAR, EI, close, straight
from tests.elements.taylor import assert_second_order

INF = np.inf


def beam(members=2, length=6.0, fixed=None, **options):
    return gf.Structure(straight(members, length, fixed), sections=BAR, beams=True, **options)


def footing(count=21):
    """A stiff strip of length 4 on springs that cannot pull."""
    stiff = gf.Section.rectangle(0.5, 0.5, models.STEEL)
    fixed = np.zeros((count, 3), dtype=bool)
    fixed[0, 0] = True
    soil = np.outer(np.r_[0.5, np.ones(count - 2), 0.5] * 4e4 / (count - 1), [0, 0, 1])
    bed = gf.Spring(range(count), soil, only="compression")
    return gf.Structure(straight(count - 1, 4.0, fixed), sections=stiff, beams=True, springs=bed)


@pytest.mark.parametrize("kind", [Bars, Beams, Springs, TurningSprings])
@pytest.mark.parametrize("seed", range(2))
def test_the_tangent(kind, seed):
    structure, loads = models.random_structure(seed, beams=True, cables=True)
    random = np.random.default_rng(seed)
    axes = np.linalg.qr(random.normal(size=(2, 3, 3)))[0]
    springs = [
        gf.Spring([3, 4], [1e5, 2e5, 3e5], rotational=[3e5, 1e5, 2e5], axes=axes),
        gf.Spring([[3, 5], [4, 1]], rotational=[4e5, 2e5, 1e5], axes=axes),
    ]
    assert_second_order(structure.replace(springs=springs), loads, kind, seed)


@pytest.mark.parametrize("nonlinear", [False, True])
def test_a_cantilever_on_an_elastic_foot(nonlinear):
    foot = gf.Spring(0, [1e6, 1e6, 5e4], rotational=[1e4, 2e4, 1e4])
    found = gf.analyze(beam(springs=foot), gf.NodeLoad(2, [0, 0, -0.01]), nonlinear)
    assert found.displacements[2, 2] == pytest.approx(-0.01 * (72 / EI + 1 / 5e4 + 36 / 2e4))
    close(found.reactions[0], [0, 0, 0.01])
    close(found.reaction_moments[0], [0, -0.06, 0], 1e-8)
    close(found.spring_forces, [[0, 0, -0.01, 0, 0.06, 0]], 1e-8)
    assert gf.tabulate(found)["reactions"]["rz"] == pytest.approx([0.01])
    assert gf.tabulate(found)["springs"]["from"].tolist() == ["ground"]


def test_a_settlement_moves_the_foot_of_a_spring():
    fixed = np.array([[1, 1, 1], [0, 0, 0], [0, 1, 1]], dtype=bool)
    propped = beam(fixed=fixed, springs=gf.Spring(1, [0, 0, 2e3]))
    found = gf.analyze(propped, gf.Settlement(1, [0, 0, -0.01]), nonlinear=False)
    assert found.reactions[1, 2] == pytest.approx(-0.01 / (1 / 2e3 + 216 / (48 * EI)))
    with pytest.raises(gf.InputError, match="no support holds"):
        gf.analyze(propped, gf.Settlement(1, [0.01, 0, 0]))


def test_a_rigid_post_on_a_spring_buckles_at_k_over_l():
    net = gf.Network([[0, 0, 0], [0, 0, 3]], [[0, 1]], [0])
    post = gf.Structure(net, 1e9, springs=gf.Spring(1, [40, 50, 0]))
    load = gf.NodeLoad(1, [0, 0, -10])
    assert gf.reserve(post, load).factor == pytest.approx(12, rel=1e-3)
    assert gf.buckling(post, load, count=2).factors == pytest.approx([12, 15])


def test_a_spring_turns_far():
    hinge = gf.Spring(0, rotational=[INF, 10.0, INF])
    found = gf.analyze(beam(fixed=[0], springs=hinge), gf.NodeLoad(2, [0, 0, -2]))
    angle = found.rotations[0, 1]
    assert angle > 0.8
    assert 10 * angle == pytest.approx(2 * found.nodes[2, 0])


def test_crossing_laths_share_a_load_through_a_rigid_spring():
    nodes = [[-3, 0, 0], [0, 0, 0], [3, 0, 0], [0, -2, 0], [0, 0, 0], [0, 2, 0]]
    net = gf.Network(nodes, [[0, 1], [1, 2], [3, 4], [4, 5]], [0, 2, 3, 5])
    cross = gf.Structure(
        net, sections=BAR, beams=True, fixed_rotations=[0, 2, 3, 5],
        springs=gf.Spring([[1, 4]], [INF] * 3),
    )  # fmt: skip
    found = gf.analyze(cross, gf.NodeLoad(1, [0, 0, -35]), nonlinear=False)
    assert found.spring_forces[0, 2] == pytest.approx(27, rel=1e-6)
    close(found.reactions[:, 2], [4, 0, 4, 13.5, 0, 13.5], 1e-6)


@pytest.mark.parametrize("nonlinear", [False, True])
def test_a_footing_lifts_off(nonlinear):
    # A load 0.8 from the edge presses a triangle three times as long.
    found = gf.analyze(footing(), gf.NodeLoad(4, [0, 0, -12]), nonlinear)
    assert np.count_nonzero(found.reactions[:, 2] > 1e-3) in (12, 13)
    assert found.reactions[:, 2].min() == 0
    assert found.displacements[0, 2] == pytest.approx(-2 * 12 / 2.4 / 1e4, rel=0.01)
    assert found.displacements[-1, 2] > 0


@pytest.mark.parametrize("nonlinear", [False, True])
def test_a_footing_that_is_pulled_up_has_no_equilibrium(nonlinear):
    with pytest.raises(gf.MechanismError, match="wrong way for the springs at nodes"):
        gf.analyze(footing(5), gf.NodeLoad(2, [0, 0, 12]), nonlinear)


def test_a_skew_spring_takes_a_model_out_of_its_plane():
    skew = gf.Spring(2, [1e3, 0, 0], axes=[[0, 1, 1], [1, 0, 0], [0, 1, -1]])
    found = gf.analyze(beam(fixed=[0], fixed_rotations=[0], springs=skew), [0, 0, -1], False)
    assert found.displacements[2, 1] > 0.1 * abs(found.displacements[2, 2])


def test_springs_are_stored(tmp_path):
    found = gf.analyze(footing(5), gf.NodeLoad(1, [0, 0, -12]))
    (again,) = gf.load_result(gf.save_result(found, tmp_path / "a.json")).cases.values()
    assert again.structure.springs[0].only == "compression"
    close(gf.analyze(again.structure, again.loads).spring_forces, again.spring_forces)


@pytest.mark.parametrize(
    ("spring", "words"),
    [
        (gf.Spring(1, [0, 0, -1]), "node 1 has a negative stiffness"),
        (gf.Spring(1, [0, 0, np.nan]), "not a number"),
        (gf.Spring(1), "no stiffness"),
        (gf.Spring(1, 5.0), "must have shape"),
        (gf.Spring(9, [1, 1, 1]), "out of range"),
        (gf.Spring([[1, 1]], [1, 1, 1]), "to itself"),
        (gf.Spring([[0, 1]], [0, 0, 1]), "across the gap"),
        (gf.Spring(1, [1, 1, 1], only="compression"), "just one axis"),
        (gf.Spring(1, [1, 0, 0], only="push"), "'compression' or 'tension'"),
        (gf.Spring(1, [1, 0, 0], axes=np.ones((3, 3))), "square to one another"),
        ([1, 2], "list of Spring"),
    ],
)
def test_bad_input(spring, words):
    with pytest.raises(gf.InputError, match=words):
        beam(springs=spring)


@pytest.mark.parametrize("stiffness", [1e3, 1e8, INF])
def test_lifting_off_a_prop_is_no_buckling(stiffness):
    prop = gf.Spring(2, [0, 0, stiffness], only="compression")
    propped = beam(fixed=[0], fixed_rotations=[0], springs=prop)
    up = gf.NodeLoad(2, [0, 0, 1])
    assert gf.analyze(propped, up).displacements[2, 2] == pytest.approx(72 / EI, rel=1e-4)
    loads = [gf.LoadCase("dead", gf.NodeLoad(2, [0, 0, -1.25]), permanent=True), up]
    assert gf.check(gf.analyze(propped, loads), buckling_factor=3, braced=True)["buckling"].passed
    with pytest.raises(gf.InputError, match="can never let go"):
        beam(fixed=[0, 2], springs=prop)
