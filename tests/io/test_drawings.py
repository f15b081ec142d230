"""Drawings as people draw them: ends on lines, overlaps, crossings, and guessed supports."""

import numpy as np
import pytest

import gridform as gf
from gridform.geometry.touching import crossing_segments, points_on_segments

FRAME = "v 0 0 0\nv 0 0 3\nv 0 0 6\nv 6 0 0\nv 6 0 3\nv 6 0 6\ng posts\nl 1 3 6 4\ng floor\nl 2 5\n"
CHORD = "v 0 0 0\nv 4 0 0\nv 8 0 0\nv 12 0 0\ng a\nl 3 1\ng b\nl 2 4\np 1 4\n"


def lines(ends):
    points = "".join(f"v {x!r} {y!r} {z!r}\n" for x, y, z in np.reshape(ends, (-1, 3)).tolist())
    return points + "".join(f"l {k} {k + 1}\n" for k in range(1, 2 * len(ends), 2))


def held(net):
    return sorted(net.nodes[net.fixed.any(axis=1)].tolist())


def test_a_line_that_ends_on_another_is_joined_to_it(saved):
    reading = gf.read_model(saved("a.obj", FRAME))
    net = reading.network
    assert held(net) == [[0, 0, 0], [6, 0, 0]]
    assert net.node_ids[net.edges].tolist() == [[1, 2], [2, 3], [3, 6], [6, 5], [5, 4], [2, 5]]
    assert net.member_groups["posts"].tolist() == [0, 1, 2, 3, 4]
    assert "at 2 places: (0, 0, 3), (6, 0, 3). To keep them apart, give join_ends=False" in str(
        reading
    )


def test_ends_that_are_kept_apart_are_not_fixed_in_mid_air(saved):
    reading = gf.read_model(saved("a.obj", FRAME), join_ends=False)
    assert (len(reading.network.edges), held(reading.network)) == (4, [[0, 0, 0], [6, 0, 0]])
    assert "not joined" in str(reading)


@pytest.mark.parametrize("x", [0.01, -0.01])
def test_an_end_that_just_misses_is_named_and_a_weld_joins_it(saved, x):
    path = saved("a.obj", FRAME.replace("v 0 0 3", f"v {x} 0 3"))
    reading = gf.read_model(path)
    assert held(reading.network) == [[0, 0, 0], [6, 0, 0]]
    assert f"of another member: node 2 at ({x}, 0, 3)" in str(reading)
    assert len(gf.read_network(path, weld=0.02).edges) == 6


def test_guessed_supports_that_may_be_in_mid_air_are_named(saved):
    mast = gf.read_model(saved("a.obj", FRAME + "v 3 0 6\nv 3 0 9\nl 7 8\n"))
    assert "1 above the lowest level: node 8 at (3, 0, 9)" in str(mast)
    square = "v 0 0 0\nv 9 0 0\nv 9 9 0\nv 0 9 0\nv 4 4 0\nl 1 2 3 4 1 5\n"
    assert "1 well inside the plan: node 5" in str(gf.read_model(saved("b.obj", square)))
    ring = "v 0 0 0\nv 9 0 0\nv 0 9 0\nv 2 2 0\nv 4 2 0\nv 2 4 0\nf 1 2 5 4\nf 2 3 6 5\nf 3 1 4 6\n"
    assert "3 round holes or gaps between faces: node 4" in str(gf.read_model(saved("c.obj", ring)))
    assert "Check" not in str(gf.read_model(saved("d.obj", FRAME)))


def test_overlaps_are_merged_and_keep_the_groups_of_both(saved):
    reading = gf.read_model(path := saved("a.obj", CHORD))
    net = reading.network
    assert net.lengths.tolist() == [4, 4, 4]
    assert {k: v.tolist() for k, v in net.member_groups.items()} == {"a": [0, 1], "b": [0, 2]}
    assert "Merged lines that overlap" in str(reading)
    assert len(gf.read_network(path, join_ends=False).edges) == 3
    kept = gf.read_model(path, merge_overlaps=False)
    assert kept.network.lengths.tolist() == [8, 8]
    assert "each is a member" in str(kept)


def test_a_support_part_way_along_a_line(saved):
    net = gf.read_network(saved("a.obj", "v 0 0 0\nv 9 3 0\nv 3 1 0\nl 1 2\np 1 3\n"), weld=0)
    assert (len(net.edges), held(net)) == (2, [[0, 0, 0], [3, 1, 0]])


def test_a_support_that_misses_its_node_is_named(saved):
    reading = gf.read_model(saved("a.obj", FRAME + "v 6 0.1 0\np 1 7\n"))
    assert "any support or load there is lost: (6, 0.1, 0)" in str(reading)


def test_faces_of_two_sizes_meet_without_a_false_boundary(saved):
    points = [(0, 0), (2, 0), (2, 2), (0, 2), (2, 1), (3, 0), (3, 1), (3, 2), (0, 1), (-4, 1)]
    text = "".join(f"v {x} {y} 0\n" for x, y in points)
    net = gf.read_network(saved("a.obj", text + "f 1 2 3 4\nf 2 6 7 5\nf 5 7 8 3\nl 9 10\nl 6 8\n"))
    assert net.node_ids[net.faces[0]].tolist() == [1, 2, 5, 3, 4, 9]
    assert net.node_ids[~net.fixed[:, 0]].tolist() == [5]
    assert net.lengths.sum() == 10 + 2 + 1 + 4


def test_lines_that_cross_are_joined_only_on_request(saved):
    across = [[[k, -1, 0], [k, 3, 0]] for k in range(3)] + [
        [[-1, k, 0], [3, k, 0]] for k in range(3)
    ]
    through, above = [[-1, -1, 0], [3, 3, 0]], [[0.5, -1, 1], [0.5, 3, 1]]
    path = saved("a.obj", lines([*across, through, above]))
    reading = gf.read_model(path)
    assert len(reading.network.edges) == 8
    assert "cross without a node at 9 places" in str(reading)
    net = gf.read_network(path, join_crossings=True)
    assert (len(net.nodes), len(net.edges), net.fixed[:, 0].sum()) == (16 + 9, 7 * 4 + 1, 16)


def test_a_table_is_taken_as_it_stands_unless_asked(saved):
    nodes = saved("nodes.csv", "id,x,y,z,fixed\n1,0,0,0,1\n2,1,0,0,0\n3,4,0,0,1\n4,1,0,2,1\n")
    saved("members.csv", "id,start,end,q,rest_length\ntie,1,3,5,3.6\npost,2,4,1,2\n")
    assert len(gf.read_network(nodes).edges) == 2
    net = gf.read_network(nodes, join_ends=True)
    assert net.member_ids.tolist() == ["tie", "part_1", "post"]
    assert net.member_data["q"].tolist() == [5, 5, 1]
    assert net.member_data["rest_length"] == pytest.approx([0.9, 2.7, 2])


@pytest.mark.parametrize("suffix", [".obj", ".dxf", ".ply", ".3dm"])
def test_what_gridform_wrote_is_not_joined_anew(tmp_path, suffix):
    net = gf.Network([[0, 0, 0], [1, 0, 0], [2, 0, 0]], [[0, 1], [1, 2], [0, 2]], [0, 2])
    assert len(gf.read_network(gf.export(net, tmp_path / f"a{suffix}")).edges) == 3


def test_a_large_net_of_long_lines(saved):
    k = 60
    long = [[[0, j, 0], [k, j, 0]] for j in range(k + 1)]
    short = [[[i, j, 0], [i, j + 1, 0]] for i in range(k + 1) for j in range(k)]
    turn = np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3)))[0]
    net = gf.read_network(saved("a.obj", lines(np.array(long + short) @ turn + 4e6)))
    assert len(net.edges) == 2 * k * (k + 1)
    assert net.lengths == pytest.approx(1, abs=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_the_searches_find_what_trying_every_pair_does(seed):
    import shapely

    dice = np.random.default_rng(seed)
    points, starts = dice.random((2, 300, 3)) * [1, 1, 0]
    ends = starts + dice.normal(size=(300, 3)) * dice.random((300, 1)) ** 4 * [1, 1, 0]
    drawn = shapely.linestrings(np.stack([starts, ends], axis=1))
    rows, found, _ = points_on_segments(points, starts, ends, 0.02)
    near = shapely.distance(drawn[:, None], shapely.points(points)) <= 0.02
    assert np.column_stack([rows, found]).tolist() == np.argwhere(near).tolist()
    pairs, shares = crossing_segments(starts, ends, 1e-13, 10**6)
    assert pairs.tolist() == np.argwhere(np.triu(shapely.crosses(drawn[:, None], drawn))).tolist()
    at = starts[pairs] + shares[..., None] * (ends - starts)[pairs]
    assert at[:, 0] == pytest.approx(at[:, 1])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"divide": 0}, "divide"),
        ({"hidden": "yes"}, "hidden"),
        ({"join_ends": 2}, "join_ends"),
        ({"objects": "mesh"}, "Did you mean 'meshes'"),
        ({"diagram": "form"}, "applies to RhinoVAULT"),
    ],
)
def test_bad_switches(saved, options, cause):
    with pytest.raises(gf.InputError, match=cause):
        gf.read_network(saved("a.obj", FRAME), **options)
