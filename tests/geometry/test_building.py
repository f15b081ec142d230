"""Joining, repeating and adding to nets."""

import numpy as np
import pytest

import gridform as gf
from gridform.geometry.loading import Loading
from tests import shapes
from tests.analysis.models import close, straight


def field(x0=0.0, count=3):
    return shapes.grid(lambda u, v: (x0 + u, v, 0 * u), count)


def rim(count=16, a=10.0, b=7.0, power=3.0):
    turns = 2 * np.pi * (np.arange(count) + 0.3) / count
    flat = np.column_stack([np.cos(turns), np.sin(turns)])
    flat = [a, b] * flat / np.linalg.norm(flat, power, axis=1)[:, None]
    points = np.pad(flat, ((0, 0), (0, 1)))
    return gf.add_ring(gf.Network(points, [], range(count)), "all", "rim")


def area(net):
    return gf.nodal_loads(net, gf.Pressure(1.0)).sum(axis=0)


def test_fields_share_their_seam():
    first = field().replace(node_ids=list("abcdefghi"), member_data={"q": np.arange(12.0)})
    both = gf.join([first, field(2.0), first])
    assert (len(both.nodes), len(both.edges), len(both.faces)) == (15, 22, 8)
    assert both.node_ids[:9].tolist() == list("abcdefghi")
    assert both.lengths[both.member_groups["boundary"]].sum() == 12
    assert both.nodes[both.node_groups["seams"], 0].tolist() == [1, 1, 1]
    assert len(both.node_groups["boundary"]) == 12
    assert both.fixed.any(axis=1).sum() == 13
    assert np.isnan(both.member_data["q"]).sum() == 10


def test_twins_within_a_net_stay_apart():
    twins = gf.Network([[0, 0, 0], [1, 0, 0], [1, 0, 0], [2, 0, 0]], [[0, 1], [2, 3]])
    assert len(gf.add_members(twins, [0], [[0, 1, 0]]).nodes) == 5


def test_a_polar_repeat_closes_and_turns_its_loads():
    turn = np.radians(60)
    sector = gf.Network.from_mesh(
        [[0, 0, 1], [2, 0, 0], [2 * np.cos(turn), 2 * np.sin(turn), 0]], [[0, 1, 2]]
    )
    whole = gf.repeat(sector.replace(node_data={"loads": sector.nodes}), 6)
    assert (len(whole.nodes), len(whole.edges), len(whole.faces)) == (7, 12, 6)
    close(area(whole), [0, 0, 6 * np.sqrt(3)])
    close(whole.node_data["loads"], whole.nodes)
    assert len(gf.repeat(field(), 4, shift=[2, 0, 0]).nodes) == 27


def test_a_mirror_keeps_the_normals_up_and_turns_the_supports():
    fixed = np.outer(np.arange(9) == 0, [True, False, False])
    both = gf.mirror(field(3.0).replace(fixed=fixed), [1, -1, 0])
    close(area(both), [0, 0, 8])
    assert both.fixed.sum(axis=0).tolist() == [1, 1, 0]
    with pytest.raises(gf.InputError, match="only some axes"):
        gf.repeat(both, 5)


def test_removing_a_node_takes_its_members_and_faces():
    less = field(count=4).without_nodes([5])
    assert (len(less.nodes), len(less.edges), len(less.faces)) == (15, 20, 5)
    assert 5 not in less.node_ids
    close(less.nodes[less.node_groups["corners"]], field().nodes[[0, 2, 6, 8]])


def test_masts_lean_outward_and_their_guys_land_behind():
    sail = shapes.grid(lambda u, v: (3 * u, 3 * v, 4 + 0 * u), 3).replace(fixed="corners")
    net = gf.add_masts(sail, [8], lean=15, reach=5, spread=90, ground=1)
    foot, *ends = net.nodes[net.node_groups["anchors"]]
    inward = 3 * np.tan(np.radians(15)) / np.sqrt(2)
    close(foot, [3 - inward, 3 - inward, 1])
    close(ends, [[8, 3, 1], [3, 8, 1]])
    assert net.fixed.all(axis=1).sum() == 7


def test_hangers_find_the_node_below():
    deck = straight(4, 8.0, [0, 4]).replace(node_groups={"deck": range(5)})
    cable = gf.add_members(deck, [0], [[8, 0, 9]], "cable", divisions=4)
    hung = gf.add_hangers(cable, "cable", "deck")
    close(hung.lengths[hung.member_groups["hangers"]], [2.25, 4.5, 6.75, 9])


def test_spokes_lead_to_a_ring_that_neither_bends():
    wheel = gf.add_spokes(rim(), "rim", 2.0)
    ring, outer = (wheel.member_groups[name] for name in ("inner_ring", "rim"))
    level = wheel.replace(fixed=np.tile([False, False, True], (32, 1)))
    (state,) = gf.kinematics(level).states
    close(state[ring], -state[outer])
    close(state[ring], [state[ring[0]]] * 16)


def test_a_ring_slides_to_suit_its_spokes():
    wheel = gf.add_spokes(rim(), "rim", 2.0)
    q = np.ones(48)
    q[wheel.member_groups["inner_ring"]] = 4 + np.cos(np.arange(16))
    form = gf.find_form(wheel, q)
    fixed = np.tile([False, False, True], (32, 1))
    assert gf.kinematics(form.network.replace(fixed=fixed)).self_stress_count == 0
    suited = gf.funicular_ring(form, "rim")
    (state,) = gf.kinematics(suited.replace(fixed=fixed)).states
    close(state[16:] / state[-1], form.forces[16:] / form.forces[-1], 1e-8)
    assert (state[:16] / state[-1]).max() < 0
    with pytest.raises(gf.EquilibriumError, match="do not balance"):
        gf.funicular_ring(gf.find_form(wheel, q, [0.01, 0, 0]), "rim")


def test_faces_fill_the_cells_and_leave_openings():
    wheel = gf.add_spokes(rim(power=2), "rim", 2.0, 1.0)
    x, y, _ = wheel.nodes.T
    outer, inner = (
        np.sum(x[r] * np.roll(y[r], -1) - y[r] * np.roll(x[r], -1)) / 2
        for r in np.arange(32).reshape(2, 16)
    )
    close(area(gf.add_faces(wheel))[2], outer)
    close(area(gf.add_faces(wheel, openings=[[0, 0, 0]], towards=[0, 0, -1]))[2], inner - outer)


def test_a_chain_under_a_load_per_plan_is_a_parabola():
    line = straight(10, 10.0, [0, 10])
    form = gf.find_form(
        line, 5.0, [gf.LineLoad("all", [0, 0, -2], per="plan"), gf.NodeLoad([0], [1, 0, 0])]
    )
    x = form.nodes[:, 0]
    close(form.nodes[:, 2], -2 * x * (10 - x) / (2 * 5))


def test_a_line_load_shapes_as_it_acts_in_analysis_and_has_its_derivative():
    net = shapes.grid(lambda u, v: (u, v, u * v), 3).replace(fixed=range(9))
    load = gf.LineLoad([1, 4], [1, 2, 3], [[0, -1, 2], [3, 0, 1]], span=(0.2, 0.7))
    close(gf.nodal_loads(net, load), gf.analyze(gf.Structure(net), load, False).loads)
    loading, way = Loading(net, load), np.random.default_rng(0).normal(size=(9, 3))
    change = (loading.at(net.nodes + 1e-6 * way) - loading.at(net.nodes - 1e-6 * way)) / 2e-6
    close(loading.jacobian(net.nodes) @ way.ravel(), change.ravel(), 1e-7)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: gf.join(field()), "list of networks"),
        (lambda: gf.join([field(), field(2.0)], weld=1.5), "shorter than the weld"),
        (lambda: gf.repeat(field(), 10**9), "nodes"),
        (lambda: gf.add_members(field(), [0, 1], [2, 3, 4]), "do not pair up"),
        (lambda: gf.add_members(field(), [0], [0]), "start and end at"),
        (lambda: gf.add_members(field(), [0], [0.5, 0, 1]), r"\[\[x, y, z\]\]"),
        (lambda: gf.add_ring(field(), [0, 1, 2]), "not in a line"),
        (lambda: gf.add_masts(field(), [0]), "not above the ground"),
        (lambda: gf.add_spokes(rim(), "rim", 50.0), "spokes would cross"),
        (lambda: gf.add_spokes(field(), "boundary", 0.1), "turn the same way"),
        (lambda: gf.add_faces(gf.add_members(field(), [0, 1], [4, 3])), "lies over another"),
        (lambda: gf.add_faces(straight(3, 1.0, [])), "enclose no cell"),
        (lambda: gf.add_faces(field(), openings=[[9, 9, 0]]), "in no cell"),
        (lambda: gf.find_form(field(), 1.0, gf.OwnWeight()), "SelfWeight"),
    ],
)
def test_bad_input(build, words):
    with pytest.raises(gf.InputError, match=words):
        build()
