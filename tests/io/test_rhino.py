"""Rhino files made with rhino3dm are read, and those that gridform writes open in it."""

import numpy as np
import pytest
import rhino3dm as rh

import gridform as gf
from tests import shapes


class Drawing:
    def __init__(self, path):
        self.path, self.model = path, rh.File3dm()
        self.layer("Default")

    def layer(self, name, parent=None, visible=True):
        layer = rh.Layer()
        layer.Name, layer.Visible = name, visible
        if parent is not None:
            layer.ParentLayerId = self.model.Layers[parent].Id
        return self.model.Layers.Add(layer)

    def line(self, start, end, *where, **text):
        ends = rh.Point3d(*start), rh.Point3d(*end)
        self.model.Objects.AddLine(*ends, attributes(*where, **text))

    def point(self, at, *where, **text):
        self.model.Objects.AddPoint(rh.Point3d(*at), attributes(*where, **text))

    def block(self, name, parts):
        table = self.model.InstanceDefinitions
        index = table.Add(name, "", "", "", rh.Point3d(0, 0, 0), *zip(*parts, strict=True))
        return table.FindIndex(index).Id

    def read(self, **options):
        assert self.model.Write(str(self.path), 7)
        return gf.read_model(self.path, **options)


def attributes(layer=0, visible=True, **text):
    made = rh.ObjectAttributes()
    made.LayerIndex, made.Visible = layer, visible
    for key, value in text.items():
        made.SetUserString(key, value)
    return made


def xyz(point):
    return [point.X, point.Y, point.Z]


def groups(net):
    return {name: rows.tolist() for name, rows in net.member_groups.items()}


@pytest.fixture
def drawing(tmp_path):
    return Drawing(tmp_path / "Dachträger 屋根.3dm")


def test_layers_names_and_user_text(drawing):
    cables = drawing.layer("Cables", drawing.layer("Roof"))
    drawing.line((0, 0, 0), (4, 0, 0), cables, Q="2,5", section="CHS 60", **{"EA [kN]": "1e4"})
    # Within the file's tolerance of 0.001.
    drawing.line((4.0005, 0, 0), (8, 0, 0), q="3", group="back | stays")
    drawing.point((0, 0, 0))
    drawing.point((8, 0, 0), drawing.layer("supports_yz"))
    drawing.point((4, 0, 0), pz="-5", mass="7")
    drawing.point((4, 0, 0), fixed="y", Load_Z="-1")
    drawing.model.Objects.AddTextDot("A", rh.Point3d(0, 0, 0))
    reading = drawing.read()
    net = reading.network
    first = dict.fromkeys(["Roof", "Roof::Cables", "Cables", "section=CHS 60"], [0])  # noqa: RUF024
    assert groups(net) == first | {"Default": [1], "back": [1], "stays": [1]}
    assert net.member_data["q"].tolist() == [2.5, 3]
    np.testing.assert_array_equal(net.member_data["EA"], [1e4, np.nan])
    assert net.fixed.tolist() == [[1, 1, 1], [0, 1, 0], [0, 1, 1]]
    assert (net.node_data["loads"][:, 2].tolist(), net.node_data["mass"][1]) == ([0, -6, 0], 7)
    assert (dict(reading.skipped), reading.unit) == ({"texts": 1}, "millimetres")
    roof = drawing.read(only="Roof")
    assert (len(roof.network.edges), "Left out 4 points" in str(roof)) == (1, True)


@pytest.mark.parametrize(
    ("text", "cause"), [("high", "not a finite number"), ("1,250", "ambiguous")]
)
def test_bad_user_text_matters_only_where_it_is_used(drawing, text, cause):
    drawing.line((0, 0, 0), (4, 0, 0), q="1", price=text, Area="north")
    drawing.line((0, 0, 0), (0, 4, 0), drawing.layer("old"), q=text)
    with pytest.raises(gf.InputError, match=f"user text 'q' of the object .* in 'old' .*{cause}"):
        drawing.read()
    assert drawing.read(only="Default").network.member_data["q"].tolist() == [1]


def test_what_rhino_hides_is_left_out(drawing):
    old = drawing.layer("Old", visible=False)
    drawing.line((0, 0, 0), (1, 0, 0))
    drawing.line((0, 0, 0), (0, 2, 0), 0, False)
    drawing.line((0, 0, 0), (0, 0, 4), drawing.layer("Under", old))
    sheet = attributes()
    sheet.ActiveSpace = rh.ActiveSpace.PageSpace
    drawing.model.Objects.AddLine(rh.Point3d(0, 0, 0), rh.Point3d(-8, 0, 0), sheet)
    reading = drawing.read()
    assert reading.network.lengths.sum() == 1
    assert "Left out 2 hidden objects (layers turned off: 'Old')" in str(reading)
    assert drawing.read(hidden=True).network.lengths.sum() == 7
    assert drawing.read(only="Old").network.lengths.sum() == 4


def test_nested_blocks_pass_on_their_place_layer_and_text(drawing):
    strut = rh.LineCurve(rh.Point3d(1, 0, 0), rh.Point3d(1, 0, 3))
    inner = drawing.block("strut", [(strut, attributes(q="1", EA="5"))])
    turn = rh.Transform.Rotation(np.pi / 2, rh.Vector3d(0, 0, 1), rh.Point3d(0, 0, 0))
    outer = drawing.block("bay", [(rh.InstanceReference(inner, turn), attributes())])
    for x, layer in ((10, drawing.layer("frame")), (20, drawing.layer("off", visible=False))):
        placed = rh.InstanceReference(outer, rh.Transform.Translation(x, 0, 0))
        drawing.model.Objects.AddInstanceObject(placed, attributes(layer, q="-2"))
    net = drawing.read().network
    assert net.nodes == pytest.approx(np.array([[10, 1, 0], [10, 1, 3]]))
    assert (net.member_data["q"][0], net.member_data["EA"][0]) == (-2, 5)
    assert set(net.member_groups) == {"Default", "frame"}


def test_a_joined_curve_keeps_its_straight_parts(drawing):
    curve = rh.PolyCurve()
    curve.Append(rh.Line(rh.Point3d(-1, -3, 0), rh.Point3d(-1, 0, 0)))
    curve.Append(rh.Arc(rh.Point3d(-1, 0, 0), rh.Point3d(0, 1, 0), rh.Point3d(1, 0, 0)))
    drawing.model.Objects.AddCurve(curve, attributes(q="4"))
    assert drawing.read().network.lengths.tolist() == [3]
    net = drawing.read(divide=1.1).network
    assert net.lengths == pytest.approx([3, 1, 1, 1])
    assert net.member_data["q"].tolist() == [4] * 4


def test_surfaces(drawing):
    box = rh.Brep.CreateFromBoundingBox(rh.BoundingBox(0, 0, 0, 1, 2, 3))
    drawing.model.Objects.AddBrep(box, attributes(q="2"))
    net = drawing.read().network
    assert (len(net.nodes), net.faces.shape, net.lengths.sum()) == (8, (6, 4), 24)
    assert net.member_data["q"].tolist() == [2] * 12
    drawing.line((5, 0, 0), (6, 0, 0))
    assert dict(drawing.read().skipped) == {"surfaces": 1}
    net = drawing.read(objects="surfaces", divide=1, scale=2).network
    assert (len(net.faces), len(net.boundary)) == (22 * 4, 0)
    assert net.lengths == pytest.approx(1)


def test_damage_never_loses_objects_unseen(drawing):
    for k in range(3):
        drawing.line((k, 0, 0), (k + 1, 0, 0))
    drawing.read()
    sound, refused = drawing.path.read_bytes(), 0
    path, dice = drawing.path.with_name("b.3dm"), np.random.default_rng(0)
    for at in range(0, len(sound), 47):
        damaged = bytearray(sound[:at] if at % 5 == 0 else sound)
        if at % 5:
            damaged[at] ^= dice.integers(1, 256)
        path.write_bytes(damaged)
        try:
            reading = gf.read_model(path)
            lost = sum(reading.skipped.values())
            assert reading.network.lengths.tolist() == [1] * (3 - lost)
        except gf.InputError as error:
            refused += "b.3dm" in str(error)
    assert refused > 30


def test_a_wrong_length_inside_a_layer_is_refused_at_once(drawing):
    drawing.line((0, 0, 0), (1, 0, 0))
    drawing.read()
    data = bytearray(drawing.path.read_bytes())
    data[data.index(b"\x00\x80\x00\x40", data.index("Default".encode("utf-16-le"))) + 11] = 0x6C
    drawing.path.write_bytes(data)
    with pytest.raises(gf.InputError, match="damaged"):
        gf.read_model(drawing.path)


@pytest.fixture(scope="module")
def result(form):
    structure = gf.Structure.from_form(form, EA=1e3)
    cases = gf.analyze_cases(structure, {"snow: half": [0, 0, -0.2], "(wind)": [0.1, 0, 0]})
    return gf.Result(
        "Roof", {"length": "m"}, stages={"form": form}, structure=structure, cases=cases
    )


def test_results_open_in_rhino3dm(result, form, tmp_path):
    model = rh.File3dm.Read(str(gf.export(result, tmp_path / "a.3dm")))
    assert model.Settings.ModelUnitSystem == rh.UnitSystem.Meters
    assert all(each.Geometry.IsValid for each in model.Objects)
    layers = {layer.Index: layer for layer in model.Layers}
    assert {"members::braces", "faces", "supports", "load cases::_wind)::members::u"} <= {
        layer.FullPath for layer in layers.values()
    }
    off = tuple(layer.FullPath for layer in layers.values() if not layer.Visible)
    for case, state in {"": form, **result.cases}.items():
        own = [each for each in model.Objects if each.Attributes.GetUserString("case") == case]
        paths = {layers[each.Attributes.LayerIndex].FullPath for each in own}
        assert {path.startswith(off) for path in paths} == {bool(case)}
        lines = [each for each in own if isinstance(each.Geometry, rh.LineCurve)]
        ends = [[xyz(e.Geometry.PointAtStart), xyz(e.Geometry.PointAtEnd)] for e in lines]
        assert ends == state.nodes[form.network.edges].tolist()
        assert [float(e.Attributes.GetUserString("force")) for e in lines] == state.forces.tolist()
        assert {e.Attributes.ColorSource for e in lines} == {rh.ObjectColorSource.ColorFromObject}
        assert len({each.Attributes.ObjectColor for each in lines}) > 5
        (mesh,) = (each.Geometry for each in own if isinstance(each.Geometry, rh.Mesh))
        assert list(map(xyz, mesh.Vertices.ToPoint3dArray())) == state.nodes.tolist()
        points = [each.Attributes for each in own if isinstance(each.Geometry, rh.Point)]
        lifts = [float(each.GetUserString("reaction_z")) for each in points]
        assert lifts == state.reactions[:, 2].tolist()


def test_results_read_back(result, form, tmp_path):
    reading = gf.read_model(path := gf.export(result, tmp_path / "a.3dm"))
    net, original = reading.network, form.network
    for name in ("nodes", "edges", "faces", "fixed", "node_ids", "member_ids"):
        assert getattr(net, name).tolist() == getattr(original, name).tolist()
    assert (groups(net), dict(reading.skipped)) == (groups(original), {})
    again = gf.find_form(net, net.member_data["q"], net.node_data["loads"])
    assert again.nodes == pytest.approx(form.nodes)
    loaded = gf.read_network(path, only="snow: half")
    assert loaded.nodes.tolist() == result.cases["snow: half"].nodes.tolist()
    with pytest.raises(gf.InputError, match="will not be overwritten"):
        gf.export(net, path)


def test_a_file_that_was_edited_is_read_as_a_drawing(form, drawing):
    drawing.model = rh.File3dm.Read(str(gf.export(form, drawing.path.with_name("a.3dm"))))
    drawing.line(form.nodes[12], (0, 0, 50), drawing.layer("stay"))
    net = drawing.read().network
    assert (len(net.nodes), len(net.edges)) == (26, len(form.q) + 1)
    assert net.fixed.sum() == form.network.fixed.sum()
    assert net.member_data["q"][:-1].tolist() == form.q.tolist()
    assert net.member_groups["stay"].tolist() == [len(form.q)]


def test_polygons_survey_coordinates_and_solids(mixed, tmp_path):
    far = mixed.with_nodes(mixed.nodes + np.array([5e6 + 0.001, 4e5, 0]))
    net = gf.read_network(gf.export(far, tmp_path / "a.3dm", up="y"), up="y")
    assert net.nodes.tolist() == far.nodes.tolist()
    assert [face.tolist() for face in net.faces] == [face.tolist() for face in far.faces]
    path = gf.export(shapes.grid(shapes.hypar, 3), tmp_path / "b.3dm", thickness=0.05)
    (solid,) = rh.File3dm.Read(str(path)).Objects
    assert solid.Geometry.IsClosed


@pytest.mark.parametrize("suffix", [".3dm", ".obj", ".ply", ".dxf", ".stl", ".glb", ".vtp"])
def test_faces_without_members_are_written(tmp_path, suffix):
    grid = shapes.grid(shapes.hypar, 3)
    skin = gf.Network(grid.nodes * [1, 1, 0], [], grid.fixed, grid.faces)
    path = gf.export(skin, tmp_path / f"a{suffix}")
    if suffix in (".glb", ".vtp"):
        import pyvista
        import trimesh

        mesh = trimesh.load(path, force="mesh") if suffix == ".glb" else pyvista.read(path)
        assert mesh.area == pytest.approx(4)
        return
    net = gf.read_network(path)
    assert (len(net.nodes), len(net.faces)) == (9, 8 if suffix == ".stl" else 4)
    assert len(net.edges) == (16 if suffix == ".stl" else 0)


def test_a_membrane_is_coloured_by_its_stresses(tmp_path):
    grid = shapes.triangulated(shapes.grid(shapes.hypar, 5))
    skin = gf.Membrane(gf.Fabric(800, 600, 0.3, 30), prestress=(2.0, 2.0))
    form = gf.find_form(gf.Network(grid.nodes, [], grid.fixed, grid.faces), membranes=[skin])
    response = gf.analyze(gf.Structure.from_form(form), gf.Snow(1.0))
    model = rh.File3dm.Read(str(path := gf.export(response, tmp_path / "a.3dm", deformed=True)))
    (mesh,) = (each for each in model.Objects if isinstance(each.Geometry, rh.Mesh))
    assert len({mesh.Geometry.VertexColors[k] for k in range(25)}) > 4
    greater = np.linalg.eigvalsh(response.stresses[:, [[0, 2], [2, 1]]])[:, 1]
    assert mesh.Attributes.GetUserString("colours").endswith(f"to {greater.max():.4g}")
    net = gf.read_network(path)
    assert (net.nodes.tolist(), len(net.edges)) == (response.nodes.tolist(), 0)
