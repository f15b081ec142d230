"""OBJ, STL and PLY, welding, and the options of reading."""

import codecs
import os
import re
import struct

import numpy as np
import pytest
import trimesh

import gridform as gf
from gridform.model import limits
from tests import shapes

SQUARE = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\n"
ROOF = SQUARE + "v 2 0.5 1\ng Tür\nf 1 2 3 4\ng stay\nl 2 5 3\ng feet\np 1 4\n"


def soup(net, noise=0.0, offset=0.0):
    """Each member as a line with its own two vertices."""
    ends = net.nodes[net.edges].reshape(-1, 3) + offset
    ends = ends + noise * np.random.default_rng(0).uniform(-1, 1, ends.shape)
    lines = "".join(f"l {i + 1} {i + 2}\n" for i in range(0, len(ends), 2))
    return "".join(f"v {x!r} {y!r} {z!r}\n" for x, y, z in ends.tolist()) + lines


def test_obj_faces_lines_points_and_groups(saved):
    net = gf.read_network(saved("a.obj", ROOF))
    assert net.node_ids.tolist() == [1, 2, 3, 4, 5]
    assert net.edges.tolist() == [[1, 4], [4, 2], [0, 1], [1, 2], [2, 3], [3, 0]]
    assert net.faces.tolist() == [[0, 1, 2, 3]]
    assert np.flatnonzero(net.fixed.all(axis=1)).tolist() == [0, 3]
    assert {k: v.tolist() for k, v in net.member_groups.items()} == {
        "Tür": [2, 3, 4, 5],
        "stay": [0, 1],
    }
    assert net.node_groups["feet"].tolist() == [0, 3]


@pytest.mark.parametrize(
    "face",
    [
        "f -4 -3 -2 -1\nv 9 9 9",
        "vt 0 0\nvn 0 0 1\nf 1/1/1 2/1 3//1 4",
        "f 1 2 \\\n  3\\\n4",
        "usemtl a\ns off\nf\t1  2 3 4 # a quad",
        "f 1 2 3 4 4",
    ],
)
def test_obj_ways_to_write_a_face(saved, face):
    assert gf.read_network(saved("a.obj", SQUARE + face)).faces.tolist() == [[0, 1, 2, 3]]


def test_obj_straight_curves_are_read_and_others_reported(saved):
    text = SQUARE + "cstype bspline\ndeg 1\ncurv 0 2 1 2 3\nend\ndeg 2\ncurv 0 1 3 4 1\nend\n"
    reading = gf.read_model(saved("a.obj", text + "l 2 1\nl 3 3\nv 7 7 7\np 5\n"))
    assert reading.network.edges.tolist() == [[0, 1], [1, 2]]
    assert dict(reading.skipped) == {
        "curved lines": 1,
        "zero-length lines": 1,
        "duplicate lines": 1,
        "unused vertices": 1,
        "points that are on no node": 1,
    }
    assert "curved lines (1)" in str(reading)
    assert "2 loose ends were fixed" in str(reading)


@pytest.mark.parametrize(
    "content",
    [
        ROOF.encode("utf-8-sig"),
        ROOF.encode("utf-16"),
        codecs.BOM_UTF16_BE + ROOF.encode("utf-16-be"),
        ROOF.encode("utf-16-le"),
        ROOF.encode("utf-32"),
        ROOF.encode("cp1252"),
        "# é\n".encode("cp1252") + ROOF.encode(),
        ROOF.replace("ü", "u\u0308"),
        ROOF.replace("\n", "\r\n") + "\x1a",
        ROOF.replace("\n", "\r"),
        ROOF.replace("0.5", "0,5"),
    ],
    ids=range(11),
)
def test_text_as_people_save_it(saved, content):
    net = gf.read_network(saved("mon dôme/toit é.OBJ", content))
    assert net.nodes[4].tolist() == [2, 0.5, 1]
    assert list(net.member_groups) == ["Tür", "stay"]


def test_code_pages_are_guessed_aloud_and_can_be_given(saved):
    reading = gf.read_model(saved("a.obj", ROOF.replace("Tür", "Крыша").encode("cp1251")))
    assert "Крыша" in reading.network.member_groups
    assert "cp1251" in reading.notes[0]
    polish = saved("b.obj", ROOF.replace("Tür", "Słup").encode("cp1250"))
    assert "Słup" in gf.read_network(polish, encoding="cp1250").member_groups


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("v 1 2", "three coordinates"),
        ("v 1 two 3", "'two' is not a finite number"),
        ("v 1 nan 3", "'nan' is not a finite number"),
        ("v1 2 3", "not an OBJ statement"),
        ("f 1 2", "at least 3"),
        ("f 1 2 9", "no vertex 9"),
        ("l 0 1", "no vertex 0"),
        ("l -5 1", "no vertex -5"),
        ("f 1 2 x", "'x' is not a vertex number"),
    ],
)
def test_obj_faults_name_file_line_and_cause(saved, line, cause):
    with pytest.raises(gf.InputError, match=rf"a\.obj, line 5: .*{cause}"):
        gf.read_network(saved("a.obj", f"{SQUARE}{line}\nf 1 2 3\n"))


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-3, 0), (1e4, 0), (10, 5e6)])
def test_default_weld_follows_the_model_not_the_origin(saved, scale, offset):
    net = shapes.grid(shapes.hypar, 6)
    net = net.with_nodes(net.nodes * scale)
    reading = gf.read_model(saved("a.obj", soup(net, 3e-7 * scale, offset)))
    assert (len(reading.network.nodes), reading.merged) == (36, 120 - 36)
    assert reading.network.lengths == pytest.approx(net.lengths, rel=1e-5)


def test_near_misses_are_reported_and_a_weld_closes_them(saved):
    path = saved("a.obj", soup(shapes.grid(shapes.hypar, 6), noise=1e-4))
    assert "Did not merge" in str(gf.read_model(path))
    assert len(gf.read_network(path, weld=1e-3).nodes) == 36
    assert len(gf.read_network(path, weld=0).nodes) == 120
    with pytest.raises(gf.InputError, match="longer than every member"):
        gf.read_network(path, weld=5)


def test_a_distant_stray_line_does_not_collapse_the_net(saved):
    path = saved("a.obj", soup(shapes.grid(shapes.hypar, 6)) + "v 1e7 0 0\nv 1e7 1 0\nl -1 -2\n")
    assert len(gf.read_network(path).nodes) == 38


def test_weld_joins_clumps_larger_than_its_neighbour_lists(saved):
    hub = np.outer(np.repeat([0, 8e-4], 20) + 1e-7 * np.arange(40), [1, 0, 0])
    rim = np.column_stack([np.cos(np.arange(40)), np.sin(np.arange(40)), np.zeros(40)])
    wheel = gf.Network(np.vstack([hub, rim]), np.arange(40)[:, None] + [0, 40])
    assert len(gf.read_network(saved("a.obj", soup(wheel)), weld=1e-3).nodes) == 41


def test_thousands_of_object_names_do_not_become_groups(saved):
    text = re.sub(r"(?m)^l (\d+)", r"g net object_\1\nl \1", soup(shapes.chain(1200)))
    reading = gf.read_model(saved("a.obj", text))
    assert list(reading.network.member_groups) == ["net"]
    assert dict(reading.skipped) == {"names of groups of one object": 1200}


def test_up_scale_fixed_and_only(saved):
    path = saved("a.obj", ROOF + "g supports_y\np 5\n")
    net = gf.read_network(path, up="y", scale=1000)
    assert net.nodes[4].tolist() == [2000, -1000, 500]
    assert net.fixed[4].tolist() == [False, False, True]
    assert gf.read_network(path, fixed="stay").fixed[:, 0].tolist() == [0, 1, 1, 0, 1]
    assert gf.read_network(path, fixed="boundary").fixed[:, 0].tolist() == [1, 1, 1, 1, 0]
    assert not gf.read_network(path, fixed=[]).fixed.any()
    assert gf.read_network(path, only="stay").node_ids.tolist() == [2, 3, 5]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"weld": -1}, "weld"),
        ({"up": "x"}, "up must be"),
        ({"scale": 0}, "scale"),
        ({"only": "stays"}, "Did you mean 'stay'"),
        ({"fixed": [9]}, "out of range"),
        ({"encoding": "klingon"}, "no encoding"),
        ({"members": "b.csv"}, "applies to CSV"),
    ],
)
def test_bad_options(saved, options, cause):
    with pytest.raises(gf.InputError, match=cause):
        gf.read_network(saved("a.obj", ROOF), **options)


def test_what_is_not_a_model_file(saved, tmp_path):
    for path, cause in [
        (tmp_path / "none.obj", "no such file"),
        (tmp_path, "a folder"),
        (saved("a.dwg", "x"), "Save it as DXF"),
        (saved("a.obj", SQUARE), "no lines or faces"),
        (saved("b.obj", bytes(range(256))), "binary data"),
        (7, "must be a file name"),
    ]:
        with pytest.raises(gf.InputError, match=cause):
            gf.read_network(path)


def test_limits(saved, monkeypatch):
    huge = saved("huge.obj", "")
    os.truncate(huge, limits.MAX_FILE_BYTES + 1)
    with pytest.raises(gf.InputError, match="the limit is 1,000 MB"):
        gf.read_network(huge)
    with pytest.raises(gf.InputError, match="the limit is 10,000,000"):
        gf.read_network(saved("a.ply", "ply\nformat ascii 1.0\nelement vertex 99999999999\n"))
    with pytest.raises(gf.InputError, match="The grid has more than 1e18 nodes"):
        limits.require_node_count(10**5000, "The grid")
    monkeypatch.setattr(limits, "MAX_NODES", 4)
    with pytest.raises(gf.InputError, match="5 nodes, and the limit is 4"):
        gf.read_network(saved("a.obj", ROOF))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.stl", {"file_type": "stl"}),
        ("a.stl", {"file_type": "stl_ascii"}),
        ("a.ply", {"file_type": "ply"}),
        ("a.ply", {"file_type": "ply", "encoding": "ascii"}),
    ],
)
def test_meshes_written_by_trimesh(saved, name, options):
    source = shapes.triangulated(shapes.grid(shapes.hypar, 5))
    content = trimesh.Trimesh(source.nodes, source.faces, process=False).export(**options)
    net = gf.read_network(saved(name, content))
    assert (len(net.nodes), len(net.edges), net.fixed[:, 0].sum()) == (25, 56, 16)
    assert net.nodes[net.faces] == pytest.approx(source.nodes[source.faces], abs=1e-7)
    with pytest.raises(gf.InputError, match=r"cut short|does not fit"):
        gf.read_network(saved(name, content[: len(content) * 3 // 4 // 50 * 50 + 34]))


def test_binary_stl_named_solid_whose_corners_differ_in_the_last_bit(saved):
    source = shapes.triangulated(shapes.grid(shapes.hypar, 5))
    corners = (source.nodes + 500)[source.faces].astype("<f4")
    corners[::2] = np.nextafter(corners[::2], np.float32(1e9))
    body = b"".join(bytes(12) + each.tobytes() + bytes(2) for each in corners)
    path = saved("a.stl", b"solid roof".ljust(80) + struct.pack("<I", len(corners)) + body)
    assert len(gf.read_network(path).nodes) == 25


def test_big_endian_ply_with_mixed_faces_and_supports(saved):
    header = (
        "ply\nformat binary_big_endian 1.0\nelement vertex 5\nproperty float x\nproperty float y\n"
        "property float z\nproperty uchar is_fixed\nelement face 2\n"
        "property list uchar int vertex_index\nproperty uchar red\nend_header\n"
    )
    points = [(0, 0, 0, 1), (1, 0, 0, 0), (1, 1, 0, 0), (0, 1, 0, 1), (2, 0.5, 1, 0)]
    body = b"".join(struct.pack(">3fB", *point) for point in points)
    body += struct.pack(">B3iB", 3, 1, 4, 2, 9) + struct.pack(">B4iB", 4, 0, 1, 2, 3, 9)
    net = gf.read_network(saved("a.ply", header.encode() + body))
    assert [face.tolist() for face in net.faces] == [[1, 4, 2], [0, 1, 2, 3]]
    assert net.fixed[:, 2].tolist() == [1, 0, 0, 1, 0]


@pytest.mark.parametrize(
    ("declared", "face"),
    [
        ("property uchar red\n", "3 0 1 2 3 1 1 1"),
        ("property uchar red\n", "3 0 1 2 pink"),
        ("element material 2\nproperty float shine\nMade with a scanner\n", "3 0 1 2\nx"),
    ],
)
def test_a_flaw_in_what_a_ply_file_only_looks_like(saved, declared, face):
    text = "ply\nformat ascii 1.0\nelement vertex 3\n"
    text += "".join(f"property float {axis}\n" for axis in "xyz")
    text += f"element face 1\nproperty list uchar int vertex_indices\n{declared}end_header\n"
    net = gf.read_network(saved("a.ply", f"{text}0 0 0\n1 0 0\n0 1 0\n{face}\n"))
    assert net.faces.tolist() == [[0, 1, 2]]
