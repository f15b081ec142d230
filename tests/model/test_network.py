import copy
import dataclasses

import numpy as np
import pytest

import gridform as gf
from tests.shapes import flat, grid

NODES = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]
EDGES = [[0, 1], [1, 2], [2, 3]]


def test_network_is_frozen_and_apart_from_its_inputs():
    nodes = np.array(NODES, dtype=float)
    net = gf.Network(nodes, EDGES, fixed=[0, 3])
    nodes[0] = 9
    assert net.nodes[0].tolist() == [0, 0, 0]
    with pytest.raises(ValueError, match="read-only"):
        net.nodes[0] = 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        net.nodes = nodes


@pytest.mark.parametrize(
    "fixed", [[0, 3], {3, 0}, [True, False, False, True], "ends", np.outer([1, 0, 0, 1], [1, 1, 1])]
)
def test_every_way_to_give_supports(fixed):
    net = gf.Network(NODES, EDGES, fixed=fixed, node_groups={"ends": [0, 3]})
    assert net.fixed.tolist() == [[True] * 3, [False] * 3, [False] * 3, [True] * 3]


def test_grid_is_row_major_with_its_boundary_fixed():
    points = np.random.default_rng(0).random((4, 3, 3))
    net = gf.Network.from_grid(points)
    assert net.nodes[2 * 3 + 1].tolist() == points[2, 1].tolist()
    assert (len(net.edges), len(net.faces)) == (3 * 3 + 4 * 2, 6)
    assert np.flatnonzero(~net.fixed.any(axis=1)).tolist() == [4, 7]
    assert net.node_groups["corners"].tolist() == [0, 2, 9, 11]
    assert net.fixed[net.edges[net.member_groups["boundary"]]].all()
    assert len(net.member_groups["boundary"]) == 10


def test_mesh_of_mixed_faces():
    nodes = [*NODES, [2, 0.5, 0]]
    net = gf.Network.from_mesh(nodes, [[0, 1, 2, 3], [1, 4, 2]])
    assert len(net.edges) == 6
    assert [face.tolist() for face in net.faces] == [[0, 1, 2, 3], [1, 4, 2]]
    assert net.fixed.all()
    assert not gf.Network.from_mesh(nodes, net.faces, fixed=[]).fixed.any()


def test_bracing_adds_one_diagonal_per_quad_after_the_members():
    net = grid(flat, 4).replace(member_ids=[f"m{i}" for i in range(24)])
    braced = net.braced()
    assert braced.edges[:24].tolist() == net.edges.tolist()
    assert braced.lengths[24:] == pytest.approx([2 / 3 * np.sqrt(2)] * 9)
    assert braced.member_groups["braces"].tolist() == list(range(24, 33))
    assert len(set(braced.member_ids)) == 33
    assert len(braced.braced().edges) == 33


def test_a_solved_network_can_be_copied():
    net = grid(flat, 4)
    form = gf.find_form(net, loads=[0, 0, -1])
    assert gf.find_form(copy.deepcopy(net), loads=[0, 0, -1]).nodes == pytest.approx(form.nodes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"edges": [[0, 1], [1, 4]]}, r"edges\[1\] refers to node 4, which is out of range"),
        ({"edges": [[0, -1]]}, "node -1, which is out of range"),
        ({"edges": [[0, 1.5]]}, "whole node indices"),
        ({"edges": [[0, 1, 2]]}, r"shape \(m, 2\)"),
        ({"edges": [[2, 2]]}, r"Zero length in member 0 \(C-C\)"),
        ({"nodes": [*NODES[:3], [0, np.nan, 0]]}, "NaN at node D"),
        ({"nodes": [row[:2] for row in NODES]}, r"shape \(n, 3\)"),
        ({"nodes": [*NODES[:3], [0, 1]]}, "rows of equal length"),
        ({"fixed": [7]}, "node 7, which is out of range"),
        ({"fixed": np.ones((4, 2), bool)}, r"mask of shape \(4, 3\)"),
        ({"fixed": "endz", "node_groups": {"ends": [0]}}, "Did you mean 'ends'"),
        ({"faces": [[0, 1, 9]]}, "Face 0 refers to node 9"),
        ({"faces": [[0, 1, 2], [0, 1]]}, "Face 1 has fewer than three"),
        ({"faces": [[0, 1, 0, 2]]}, "uses a node twice"),
        ({"node_ids": list("ABCA")}, "id A is used more than once"),
        ({"member_data": {"q": [1]}}, "needs 3 rows"),
    ],
)
def test_bad_input_names_cause_and_place(changes, message):
    with pytest.raises(gf.InputError, match=message):
        gf.Network(**{"nodes": NODES, "edges": EDGES, "node_ids": list("ABCD"), **changes})
