"""Exports reopen in gridform, trimesh, PyVista and ezdxf with the same geometry."""

import ezdxf
import numpy as np
import pytest
import pyvista
import trimesh

import gridform as gf
from tests import shapes

# VTK numbers only the faces of an OBJ file by group, and PyVista remarks on it.
pytestmark = pytest.mark.filterwarnings("ignore:PolyData mesh is not valid")

SURVEY = np.array([512_345.0, 5_412_345.0, 310.0])


def sorted_rows(points):
    return points[np.lexsort(np.round(points, 4).T)]


def area(net):
    a, b, c, d = net.nodes[net.faces.T]
    return np.linalg.norm([np.cross(b - a, c - a), np.cross(c - a, d - a)], axis=2).sum() / 2


def solid(thing, path, **options):
    mesh = trimesh.load(gf.export(thing, path, **options))
    assert mesh.is_watertight
    assert mesh.is_winding_consistent
    return mesh


@pytest.mark.parametrize("suffix", ["obj", "ply", "dxf"])
@pytest.mark.parametrize("up", ["z", "y"])
def test_reads_back_the_same(form, mixed, tmp_path, suffix, up):
    for net in (form.network, mixed, shapes.chain(3), mixed.with_nodes(mixed.nodes + SURVEY)):
        back = gf.read_network(gf.export(net, tmp_path / f"{id(net)}.{suffix}", up=up), up=up)
        assert np.array_equal(back.nodes[back.edges], net.nodes[net.edges])
        assert np.array_equal(back.fixed[back.edges], net.fixed[net.edges])
        assert [back.nodes[f].tolist() for f in back.faces] == [
            net.nodes[f].tolist() for f in net.faces
        ]
        assert suffix == "dxf" or np.array_equal(back.edges, net.edges)


@pytest.mark.parametrize("suffix", ["obj", "ply"])
def test_nothing_is_added_or_merged_on_the_way_back(tmp_path, suffix):
    net = shapes.blank(shapes.grid(shapes.flat, 4))
    net = gf.Network(net.nodes, net.edges[1:], faces=net.faces)
    back = gf.read_network(gf.export(net, tmp_path / f"a.{suffix}"))
    assert (len(back.nodes), len(back.edges), back.fixed.any()) == (16, 23, False)


def test_obj_keeps_overlapping_groups_and_ply_keeps_loads_and_q(form, tmp_path):
    back = gf.read_network(gf.export(form, tmp_path / "a.obj"))
    assert {k: v.tolist() for k, v in back.member_groups.items()} == {
        k: v.tolist() for k, v in form.network.member_groups.items()
    }
    back = gf.read_network(gf.export(form, tmp_path / "a.ply"))
    assert np.array_equal(back.member_data["q"], form.q)
    assert np.array_equal(back.node_data["loads"], form.loads)


@pytest.mark.parametrize("suffix", ["obj", "stl", "ply", "gltf", "glb"])
def test_surfaces_reopen_in_trimesh_and_pyvista(form, tmp_path, suffix):
    path = gf.export(form, tmp_path / f"a.{suffix}", up="z")
    mesh = trimesh.load(path, force="mesh")
    assert sorted_rows(mesh.vertices) == pytest.approx(sorted_rows(form.nodes), abs=1e-6)
    assert mesh.area == pytest.approx(area(form.network), rel=1e-3)
    assert (mesh.face_normals[:, 2] > 0).all()
    assert pyvista.read(path).bounds == pytest.approx(mesh.bounds.T.ravel(), abs=1e-6)


@pytest.mark.parametrize("suffix", ["stl", "glb"])
def test_concave_faces_are_split_inside_themselves(mixed, tmp_path, suffix):
    dart = gf.Network.from_mesh([[0, 0, 0], [2, 1, 0], [4, 0, 0], [2, 3, 0]], [[0, 1, 2, 3]])
    for net, expected in ((mixed, 4.5), (dart, 4)):
        mesh = trimesh.load(gf.export(net, tmp_path / f"a.{suffix}"), force="mesh")
        assert mesh.area == pytest.approx(expected)


def test_ply_of_mixed_faces_reopens(mixed, tmp_path):
    path = gf.export(mixed, tmp_path / "a.ply")
    assert pyvista.read(path).faces.tolist() == [4, 1, 6, 7, 2, 3, 6, 8, 7, 6, 2, 3, 4, 5, 0, 1]
    assert len(trimesh.load(path, force="mesh").faces) == 7


def test_gltf_is_y_up_and_keeps_survey_coordinates(form, tmp_path):
    net = form.network.with_nodes(form.nodes + SURVEY)
    mesh = trimesh.load(gf.export(net, tmp_path / "a.glb"), force="mesh")
    turned = net.nodes[:, [0, 2, 1]] * [1, 1, -1]
    assert np.abs(sorted_rows(mesh.vertices) - sorted_rows(turned)).max() < 1e-6


def test_stl_far_from_the_origin_is_moved_aloud_and_reads_back(form, tmp_path, caplog):
    net = form.network.with_nodes(form.nodes + SURVEY)
    path = gf.export(net, tmp_path / "a.stl")
    assert "add (512345, 5412345, 310)" in caplog.text
    assert trimesh.load(path).area == pytest.approx(area(form.network), rel=1e-6)
    assert np.abs(sorted_rows(gf.read_network(path).nodes) - sorted_rows(net.nodes)).max() < 1e-6
    gf.export(net, tmp_path / "b.stl", origin=0)
    assert "STL rounds these coordinates" in caplog.text


def test_vtp_has_named_arrays(form, tmp_path):
    odd = form.network.replace(member_data={'é <"&>': form.q})
    mesh = pyvista.read(gf.export(form, tmp_path / "a.vtp"))
    count = len(form.q)
    assert np.array_equal(mesh.points, form.nodes)
    assert np.array_equal(mesh.lines.reshape(-1, 3)[:, 1:], form.network.edges)
    assert np.array_equal(mesh.faces.reshape(-1, 5)[:, 1:], form.network.faces)
    assert np.array_equal(mesh.cell_data["force"][:count], form.forces)
    assert np.isnan(mesh.cell_data["force"][count:]).all()
    assert np.array_equal(mesh.point_data["reaction"], form.reactions)
    assert mesh.point_data["node_id"].tolist() == form.network.node_ids.tolist()
    assert 'é <"&>' in pyvista.read(gf.export(odd, tmp_path / "b.vtp")).cell_data


def test_dxf_is_sound_and_by_layer(form, tmp_path):
    net = form.network.replace(member_groups={"Câble/1": [0, 1, 2], "ridge": [2]})
    result = gf.Result(units={"length": "mm"}, structure=gf.Structure(net, cables=[3]))
    drawing = ezdxf.readfile(gf.export(result, tmp_path / "a.dxf"))
    audit, space = drawing.audit(), drawing.modelspace()
    assert not audit.has_errors
    assert not audit.has_fixes
    lines = [line.dxf for line in space.query("LINE")]
    assert np.array_equal([[e.start.xyz, e.end.xyz] for e in lines], net.nodes[net.edges])
    assert [e.layer for e in lines[:5]] == ["Câble_1", "Câble_1", "ridge", "cables", "rods"]
    assert (len(space.query("3DFACE")), len(space.query("POINT")), drawing.units) == (16, 16, 4)
    assert max(int(e.dxf.handle, 16) for e in space) < int(drawing.header["$HANDSEED"], 16)


def test_shell_volume_is_area_times_thickness(mixed, tmp_path):
    path = tmp_path / "a.stl"
    assert solid(mixed, path, thickness=0.1).volume == pytest.approx(0.45)
    assert solid(mixed, path, thickness=0.1, scale=10).volume == pytest.approx(450)
    scrambled, _ = shapes.shuffled(shapes.tube(48, 4, gap=2))
    assert solid(scrambled, path, thickness=0.1).volume == pytest.approx(0.4 * np.pi, rel=2e-3)
    folded = gf.Network.from_grid([[[x, y, abs(x)] for y in (0, 1)] for x in (-1, 0, 1)])
    assert solid(folded, path, thickness=0.1).volume == pytest.approx(0.1 * 8**0.5)


def test_shells_of_closed_and_touching_surfaces(tmp_path):
    ball = trimesh.creation.icosphere(3)
    hollow = solid(
        gf.Network.from_mesh(ball.vertices, ball.faces), tmp_path / "a.stl", thickness=0.1
    )
    assert hollow.volume == pytest.approx(4 / 3 * np.pi * (1.05**3 - 0.95**3), rel=0.01)
    board = shapes.grid(shapes.flat, 3)
    touching = board.replace(faces=board.faces[[0, 3]])
    assert solid(touching, tmp_path / "a.stl", thickness=0.1).volume == pytest.approx(0.2, rel=0.01)


def test_shells_that_cannot_be_made(tmp_path, caplog):
    nodes = [[0, 0, 0], [0, 0, 1], [1, 0, 0], [0, 1, 0], [-1, -1, 0]]
    fins = gf.Network.from_mesh(nodes, [[0, 1, 2], [0, 1, 3], [0, 1, 4]])
    with pytest.raises(gf.InputError, match="More than two faces share a side at nodes 0, 1"):
        gf.export(fins, tmp_path / "a.stl", solid="shell")
    with pytest.raises(gf.InputError, match="needs faces"):
        gf.export(shapes.chain(2), tmp_path / "a.stl", solid="shell")
    gf.export(shapes.tube(12, 3, gap=1), tmp_path / "a.stl", thickness=3)
    assert "too thick" in caplog.text


@pytest.mark.parametrize("suffix", ["stl", "obj", "ply"])
def test_struts_are_watertight(form, tmp_path, suffix):
    chain = shapes.chain(3)
    doubled = chain.replace(edges=[[0, 1], [0, 1], [1, 0], [0, 2], [2, 3]], member_ids=None)
    far = form.network.with_nodes(form.nodes + SURVEY)
    for thing in (form, doubled, far):
        mesh = solid(thing, tmp_path / f"a.{suffix}", solid="members")
        assert mesh.volume > 0


def test_struts_have_their_diameter_and_end_inside_their_joints(tmp_path):
    bar = gf.Network([[0, 0, 0], [30, 40, 120]], [[0, 1]])
    parts = solid(bar, tmp_path / "a.stl", thickness=2).split()
    *balls, strut = sorted(parts, key=lambda part: part.volume)
    assert strut.volume == pytest.approx(8**0.5 * 130, rel=0.01)
    inside = [
        (((strut.vertices[:, None] - ball.triangles_center) * ball.face_normals).sum(2) < 0).all(1)
        for ball in balls
    ]
    assert np.sum(inside, axis=1).tolist() == [8, 8]


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("a.step", {}, "cannot be written"),
        ("a.stl", {"solid": "ball"}, "solid must be"),
        ("a.stl", {"thickness": -1}, "greater than zero"),
        ("a.stl", {"deformed": True}, "needs the response"),
        ("a.stl", {"table": "nodes"}, "does not apply"),
        ("a.stl", {"scale": 1e40}, "too large"),
        ("a.obj", {"up": "x"}, "up must be"),
        ("a.obj", {"case": "from"}, "Did you mean 'form'"),
        ("a.csv", {"table": "node"}, "Did you mean 'nodes'"),
        ("cutting-list.csv", {}, "need a Structure"),
    ],
)
def test_bad_requests_write_nothing(form, tmp_path, name, options, cause):
    with pytest.raises(gf.InputError, match=cause):
        gf.export(form, tmp_path / "new" / name, **options)
    assert not list(tmp_path.iterdir())
