import ezdxf
import numpy as np
import pytest
from ezdxf.disassemble import recursive_decompose

import gridform as gf


@pytest.fixture
def drawing():
    return ezdxf.new()


@pytest.fixture
def read(drawing, tmp_path):
    def read(fmt="asc"):
        drawing.saveas(tmp_path / "a.dxf", fmt=fmt)
        return gf.read_model(tmp_path / "a.dxf")

    return read


def segments(ends):
    return sorted(sorted(map(tuple, pair)) for pair in (np.round(ends, 8) + 0.0).tolist())


@pytest.mark.parametrize("fmt", ["asc", "bin"])
def test_entities_and_layers(drawing, read, fmt):
    space = drawing.modelspace()
    space.add_line((0, 0, 0), (0, 0, 3), {"layer": "Stütze"})
    space.add_polyline3d([(0, 0, 3), (2, 0, 3), (2, 2, 3)], close=True, dxfattribs={"layer": "Rim"})
    space.add_lwpolyline([(0, 0, 0), (2, 0, 0.5), (2, 2, 0)], "xyb", dxfattribs={"layer": "RIM"})
    space.add_3dface([(0, 0, 3), (2, 0, 3), (2, 2, 3)], {"layer": "Skin"})
    space.add_point((0, 0, 0), {"layer": "Feet"})
    space.add_point((2, 0, 0), {"layer": "supports_z"})
    space.add_point((0, 0, 3), {"layer": "Defpoints"})
    space.add_circle((0, 0), 1)
    space.add_text("Plan")
    drawing.paperspace().add_line((0, 0), (9, 9))
    reading = read(fmt)
    net = reading.network
    lengths = {name: net.lengths[rows].sum() for name, rows in net.member_groups.items()}
    assert lengths == pytest.approx({"Stütze": 3, "Rim": 6 + 8**0.5, "Skin": 4 + 8**0.5})
    assert (len(net.nodes), len(net.edges), net.faces.shape) == (5, 5, (1, 3))
    held = net.fixed.any(axis=1)
    assert np.hstack([net.nodes, net.fixed])[held].tolist() == [
        [0, 0, 0, 1, 1, 1],
        [2, 0, 0, 0, 0, 1],
    ]
    assert dict(reading.skipped) == {"arcs": 1, "POINT entities": 1, "circles": 1, "texts": 1}


def test_a_polyline_in_a_tilted_plane(drawing, read):
    attributes = {"extrusion": (0, -1, 0), "elevation": 2}
    drawing.modelspace().add_lwpolyline([(1, 0), (1, 5)], dxfattribs=attributes)
    assert read().network.nodes.tolist() == [[1, -2, 0], [1, -2, 5]]


def test_the_three_kinds_of_mesh(drawing, read):
    space = drawing.modelspace()
    space.add_polyface().append_faces([[(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)]])
    grid = space.add_polymesh((3, 2))
    for i, j in np.ndindex(3, 2):
        grid.set_mesh_vertex((i, j), (1 + i, j, 0))
    with space.add_mesh().edit_data() as mesh:
        mesh.add_face([(3, 0, 0), (4, 0, 0), (5, 0.5, 0), (4, 1, 0), (3, 1, 0)])
    net = read().network
    assert (len(net.nodes), len(net.edges), list(map(len, net.faces))) == (11, 14, [4, 4, 4, 5])


def test_nested_and_arrayed_blocks_land_where_ezdxf_puts_them(drawing, read):
    strut = drawing.blocks.new("strut", base_point=(1, 1, 0))
    strut.add_line((1, 1, 0), (2, 1.5, 3))
    strut.add_line((2, 1.5, 3), (4, 0, 1), {"layer": "ties"})
    strut.add_arc((0, 0), 1, 0, 90)
    bay = drawing.blocks.new("bay")
    bay.add_blockref("strut", (5, 0, 0), {"rotation": 30})
    bay.add_blockref("strut", (0, 7, 1), {"xscale": -2, "yscale": 2, "zscale": 2})
    placed = {"layer": "frame", "rotation": 75, "extrusion": (0, 1, 1)}
    drawing.modelspace().add_blockref("bay", (9, 8, 7), placed).grid((2, 3), (40, 50))
    reading = read()
    net = reading.network
    lines = [e.dxf for e in recursive_decompose(drawing.modelspace()) if e.dxftype() == "LINE"]
    assert segments(net.nodes[net.edges]) == segments([[e.start.xyz, e.end.xyz] for e in lines])
    assert {name: len(rows) for name, rows in net.member_groups.items()} == {
        "frame": 12,
        "ties": 12,
    }
    assert reading.skipped["arcs"] == 12


def test_blocks_that_contain_each_other(drawing, read):
    drawing.blocks.new("a").add_blockref("b", (0, 0))
    drawing.blocks.new("b").add_blockref("A", (0, 0))
    drawing.modelspace().add_blockref("a", (0, 0))
    with pytest.raises(gf.InputError, match="contains itself"):
        read()


@pytest.mark.parametrize(
    ("levels", "grid", "cause"),
    [(40, 1, "nested more than 32"), (3, 100, "the limit is"), (1, 30_000, "the limit is")],
)
def test_blocks_that_blow_up(drawing, read, levels, grid, cause):
    drawing.blocks.new("b0").add_line((0, 0), (1, 0))
    for level in range(levels):
        inner = drawing.blocks.new(f"b{level + 1}").add_blockref(f"b{level}", (0, 0))
        inner.grid((grid, grid), (1, 1))
    drawing.modelspace().add_blockref(f"b{levels}", (0, 0))
    with pytest.raises(gf.InputError, match=cause):
        read()


def test_the_declared_code_page_and_padded_lines(saved, tmp_path):
    old = ezdxf.new("R2000")
    old.encoding = "cp1250"
    old.modelspace().add_line((0, 0), (1, 0), {"layer": "Słup"})
    old.saveas(tmp_path / "a.dxf")
    data = (tmp_path / "a.dxf").read_bytes()
    for content in (data, data.replace(b"\n", b" \r\n"), data.decode("cp1250").encode("utf-16")):
        assert list(gf.read_network(saved("b.dxf", content)).member_groups) == ["Słup"]


@pytest.mark.parametrize(
    ("tags", "cause"),
    [
        ("10\n0\n20\n0\n11\none\n21\n1\n0\nENDSEC\n0\nEOF\n", r"line:? 1\d"),
        ("10\n0\n20\n0\n0\nENDSEC\n0\nEOF\n", "lacks a vertex"),
        ("10\n0\n20\n0\n11\nnan\n21\n1\n0\nENDSEC\n0\nEOF\n", "not a finite number"),
        ("10\n0\n20\n0\n11\n1\n21\n1\n", "cut short"),
    ],
)
def test_broken_drawings(saved, tags, cause):
    with pytest.raises(gf.InputError, match=rf"a\.dxf.*{cause}"):
        gf.read_network(saved("a.dxf", "0\nSECTION\n2\nENTITIES\n0\nLINE\n" + tags))


@pytest.mark.parametrize("fmt", ["asc", "bin"])
def test_what_cad_hides_is_left_out(drawing, tmp_path, fmt):
    space, path = drawing.modelspace(), tmp_path / "a.dxf"
    drawing.layers.add("Off").off()
    drawing.layers.add("Frozen").freeze()
    space.add_line((0, 0), (1, 0))
    space.add_line((0, 1), (2, 1), {"invisible": 1})
    space.add_line((0, 2), (4, 2), {"layer": "OFF"})
    space.add_point((0, 0), {"layer": "Frozen"})
    block = drawing.blocks.new("b")
    block.add_line((0, 0), (8, 0), {"layer": "Steel"})
    block.add_line((0, 1), (16, 1))
    for y, where in ((10, {"layer": "Off"}), (20, {"layer": "Frozen"}), (30, {"invisible": 1})):
        space.add_blockref("b", (0, y), where)
    drawing.saveas(path, fmt=fmt)
    reading = gf.read_model(path)
    assert (reading.network.lengths.tolist(), reading.supports) == ([1, 8], "loose ends")
    assert "left out 8 hidden objects (layers turned off: 'frozen', 'off')" in str(reading).lower()
    assert gf.read_network(path, hidden=True).lengths.sum() == 7 + 3 * 24
    assert gf.read_network(path, only="OFF").lengths.tolist() == [4, 16]


@pytest.mark.parametrize("kind", ["asc", "bin", "polyface"])
def test_hidden_sides_do_not_brace_a_panel(drawing, read, tmp_path, kind):
    space, (a, b, c, d) = drawing.modelspace(), [(0, 0, 0), (2, 0, 0), (2, 2, 1), (0, 2, 0)]
    if kind == "polyface":
        mesh = space.add_polyface()
        mesh.append_faces([[a, c, b], [a, c, d]])
        for record in (each.dxf for each in mesh.vertices if each.is_face_record):
            record.vtx0 *= -1
    else:
        space.add_3dface([a, c, b], {"invisible_edges": 1})
        space.add_3dface([a, c, d], {"invisible_edges": 1 + 8 * (kind == "bin")})
        space.add_line(d, a)
    reading = read("bin" if kind == "bin" else "asc")
    assert (len(reading.network.edges), reading.network.faces.shape) == (4, (1, 4))
    assert "1 hidden side" in str(reading)
    assert len(gf.read_network(tmp_path / "a.dxf", hidden=True).edges) == 5


@pytest.mark.parametrize(("code", "unit"), [(0, ""), (7, "kilometres"), (21, "US survey feet")])
def test_units_are_reported(drawing, read, code, unit):
    drawing.units = code
    drawing.modelspace().add_line((0, 0), (1, 0))
    reading = read()
    assert (reading.unit, f"unit as {unit}" in str(reading)) == (unit, bool(unit))


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text + "999\nremark\n",
        lambda text: text[: text.index("OBJECTS") + 300],
        lambda text: text.replace("\n77.7\n", "\nhigh\n"),
        lambda text: text.replace("$LTSCALE\n 40\n1.0", "$LTSCALE\n 40\n1,0"),
        lambda text: text.replace("ACAD_GROUP\n350", "ACAD_GROUP\nx"),
        lambda text: text.replace("\n88.8\n", "\nnan\n"),
        lambda text: text.replace("  2\nspare\n 10", "  2\nlost\n 10"),
    ],
    ids=["remark", "cut", "text", "header", "objects", "hidden line", "hidden block"],
)
def test_a_flaw_in_an_unused_part_does_no_harm(drawing, tmp_path, saved, damage):
    space = drawing.modelspace()
    drawing.layers.add("old").freeze()
    drawing.blocks.new("spare")
    space.add_lwpolyline([(0, 0), (4, 0)])
    space.add_text("Plan", height=77.7)
    space.add_line((0, 0), (88.8, 1), {"layer": "old"})
    space.add_blockref("spare", (0, 0), {"layer": "old"})
    drawing.saveas(tmp_path / "a.dxf")
    text = (tmp_path / "a.dxf").read_text()
    assert damage(text) != text
    assert gf.read_network(saved("b.dxf", damage(text))).lengths.tolist() == [4]
