import numpy as np
import pytest

import gridform as gf


def grid(count):
    u, v = np.meshgrid(*[np.linspace(0, 4, count + 1)] * 2, indexing="ij")
    return gf.Network.from_grid(np.stack([u, v, u * v / 4], axis=-1))


def places(points):
    return sorted(map(tuple, points.round(9)))


@pytest.mark.parametrize("braced", [False, True])
def test_a_grid_becomes_the_finer_grid(braced):
    coarse, fine = (net.braced() if braced else net for net in (grid(2), grid(8)))
    net = gf.subdivide(coarse, 2)
    flat = [1, 1, 0]
    assert np.array_equal(net.nodes[:9], coarse.nodes)
    assert places(net.nodes) == places(fine.nodes)
    assert places(net.nodes[net.fixed[:, 0]]) == places(fine.nodes[fine.fixed[:, 0]])
    for name in fine.node_groups:
        assert places(net.nodes[net.node_groups[name]]) == places(
            fine.nodes[fine.node_groups[name]]
        )
    for name in [*fine.member_groups, "all"]:
        ours, theirs = (n.nodes[n.edges[n.select_members(name)]] * flat for n in (net, fine))
        assert places(ours.mean(axis=1)) == places(theirs.mean(axis=1))


def test_a_cable_keeps_its_force_its_loads_and_its_ids():
    net = gf.Network(
        [[0, 0, 0], [2, 0, 0], [4, 0, 0]],
        [[0, 1], [1, 2]],
        [0, 2],
        node_ids=["A", "B", "C"],
        member_ids=["left", "right"],
        node_data={"loads": [[0, 0, 0], [0, 0, -3], [0, 0, 0]], "heat": [0, 2, 4]},
        member_data={"q": [5, 5]},
    )
    fine = gf.subdivide(net)
    form = gf.find_form(fine, fine.member_data["q"], fine.node_data["loads"])
    assert form.nodes[1, 2] == pytest.approx(-3 / (2 * 5))
    assert fine.node_data["heat"] == pytest.approx(fine.nodes[:, 0])
    assert list(fine.member_ids[::2]) == ["left", "right"]
    assert fine.fixed[:, 0].sum() == 2


@pytest.mark.parametrize("kind", ["triangles", "quads"])
def test_a_sail_keeps_its_reactions(kind):
    corners = [[0, 0, 0], [8, 0, 3], [8, 8, 0], [0, 8, 3]]
    net = gf.mesh_outline(corners, 1, kind=kind).replace(fixed="corners")
    q = np.ones(len(net.edges))
    q[net.member_groups["boundary"]] = 20
    fine = gf.subdivide(net.replace(member_data={"q": q}))
    before, after = gf.find_form(net, q), gf.find_form(fine, fine.member_data["q"])
    assert after.reactions[:4] == pytest.approx(before.reactions[:4], rel=0.02)
    assert (np.diff(fine.nodes[fine.node_groups["edge_1"], 0]) > 0).all()


def test_too_many_times_is_refused_at_once():
    with pytest.raises(gf.InputError, match="limit"):
        gf.subdivide(grid(2), 10**9)


def test_bare_cloth_gains_no_members():
    net = gf.mesh_outline([[0, 0, 0], [9, 0, 2], [4, 8, 0]], 1, scallop=0.05)
    rim = net.member_groups["outline"]
    cloth = net.without_members(np.setdiff1d(np.arange(len(net.edges)), rim))
    assert len(gf.subdivide(cloth).edges) == 2 * len(rim)
