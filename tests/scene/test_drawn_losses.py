"""What a drawing states or loses reaches the verdict, the messages and the files written."""

import ezdxf
import numpy as np
import pytest
import rhino3dm as rh

import gridform as gf
from tests.io.test_rhino import Drawing, attributes
from tests.pages.examples import report
from tests.scene.helpers import command

SCENE = """
units = { length = "mm", force = "N" }
geometry.file = "cross.3dm"
cases.dead = [{ type = "force", force = "loads" }]
form = { q = 5.0, loads = "dead" }
materials.strand = { modulus = 160000, strength = 700 }
sections.cable = { shape = "cable", material = "strand", diameter = 13 }
structure.sections = "cable"
checks.deflection_limit = 100
"""
ENDS = np.array([[-4e3, 0, 1e3], [4e3, 0, 1e3], [0, -4e3, -1e3], [0, 4e3, -1e3]])
OWN_LOADS = {"cases.dead": [{"type": "force", "force": [0, 0, -1000]}]}


def cross(folder, unit="Millimeters", scale=1.0, load=None, q=None, at=0.0):
    drawing = Drawing(folder / "cross.3dm")
    drawing.model.Settings.ModelUnitSystem = getattr(rh.UnitSystem, unit)
    for end in ENDS * scale + at:
        drawing.line(np.zeros(3) + at, end, **q or {})
        drawing.point(end)
    if load != {}:
        drawing.point(np.zeros(3) + at, **load or {"pz": "-1000"})
    return drawing


def run(drawing, **values):
    drawing.read()
    return gf.run_scene(gf.Scene(SCENE, drawing.path.with_name("s.toml")).with_values(values))


def test_a_lost_load_counts_if_the_scene_uses_the_loads(tmp_path):
    drawing = cross(tmp_path)
    drawing.point((0, 0, 30), pz="-50000")
    result = run(drawing)
    assert (result.passed, result.verdict) == (True, "incomplete")
    assert "A load was lost, of -50,000 along z" in result.gaps[0]
    assert run(drawing, **OWN_LOADS).verdict == "passed"
    assert "Added up the loads of 2 points" in str(run(drawing, **{"geometry.weld": 40}).notes)


@pytest.mark.parametrize("kind", ["curve", "support", "surfaces", "linked"])
def test_skipped_geometry_counts_unless_it_is_hidden_or_not_chosen(tmp_path, kind):
    def drawn(visible):
        drawing = cross(tmp_path)
        objects, layer = drawing.model.Objects, attributes(drawing.layer("other", None, visible))
        objects.AddTextDot("north", rh.Point3d(0, 0, 0))
        if kind == "curve":
            objects.AddCircle(rh.Circle(500), layer)
        elif kind == "support":
            objects.AddPoint(rh.Point3d(9, 99, 999), layer)
        elif kind == "surfaces":
            objects.AddSphere(rh.Sphere(rh.Point3d(0, 0, 0), 500), layer)
        else:
            block = drawing.model.Layers[0].Id
            objects.Add(rh.InstanceReference(block, rh.Transform.Identity()), layer)
        return drawing

    (gap,) = run(drawn(True)).gaps
    assert kind in gap
    assert run(drawn(True), **{"geometry.only": "Default"}).verdict == "passed"
    assert run(drawn(False)).verdict == "passed"


def test_a_helix_in_a_dxf_counts_only_where_it_is_shown_and_chosen(tmp_path):
    space = ezdxf.new().modelspace()
    space.add_line((0, 0), (1, 0), {"layer": "net"})
    space.add_helix(1, 1, 2, dxfattribs={"layer": "stair"})
    space.doc.saveas(path := tmp_path / "a.dxf")
    assert "HELIX" in gf.read_model(path)._losses[0].note
    assert not gf.read_model(path, only="net")._losses
    space.doc.layers.add("stair").off()
    space.doc.saveas(path)
    assert not gf.read_model(path)._losses


def test_loads_in_another_unit_than_the_scenes_do_not_pass(tmp_path):
    drawing = cross(tmp_path, load={"Pz [kN]": "-1"})
    assert "given in kN, and the numbers are taken in N" in run(drawing).gaps[0]
    assert run(cross(tmp_path, load={"Pz [N]": "-1"})).verdict == "passed"


@pytest.mark.parametrize(
    ("drawn", "flags", "units", "width", "said"),
    [
        ({"scale": 0.08}, [], "mm N", 640, "taken in N, are -1000 along z."),
        ({"unit": "Centimeters", "scale": 0.2, "load": {}}, [], "cm kN", 1600, "own unit"),
        ({"unit": "Yards", "scale": 0.001, "load": {}}, [], "m kN", 8 * 0.9144, "scaled"),
        ({"scale": 0.001, "load": {}}, [], "m kN", 8, "If the file is right, give --scale 0.001"),
        ({}, ["--scale", 0.001], "m N", 8, "taken in N"),
        ({"load": {"pz [kN]": "-1"}}, [], "mm kN", 8000, "taken in kN"),
        ({"load": {"pz [kN]": "-1"}, "q": {"q [kN/m]": "5"}}, [], "m kN", 8, "taken in kN/m"),
    ],
)
def test_init_takes_the_units_that_a_file_states(
    tmp_path, capsys, drawn, flags, units, width, said
):
    path = cross(tmp_path, **drawn).read().files[0]
    assert said in command(capsys, "init", path, "--out", tmp_path / "s.toml", *flags)[1]
    result = gf.run_scene(tmp_path / "s.toml")
    assert (" ".join(result.units.values()), result.verdict) == (units, "passed")
    assert np.ptp(result.network.nodes[:, 0]) == pytest.approx(width)


def test_a_failed_run_shows_the_notes_and_replaced_supports_have_none(tmp_path, capsys):
    drawing = Drawing(tmp_path / "cross.3dm")
    for end in ENDS:
        drawing.line((0, 0, 0), end)
    assert "loose ends were fixed" in str(run(drawing, **OWN_LOADS).notes)
    for nodes, noted in ([1, 2, 3, 4], False), ({"any": ["supports"]}, True):
        notes = run(drawing, supports=[{"nodes": nodes}], **OWN_LOADS).notes
        assert ("loose ends were fixed" in str(notes)) == noted
    (tmp_path / "s.toml").write_text(SCENE)
    status, printed = command(capsys, "run", tmp_path / "s.toml", "--out", tmp_path / "out")
    assert status == 2
    assert "user text px, py or pz" in printed
    assert "\nNote: cross.3dm: The file marks no supports" in printed


def test_survey_coordinates_keep_their_digits(tmp_path):
    drawing = cross(tmp_path, at=np.array([512345678.0, 5412345678.0, 0]))
    drawing.point((512345678, 5412346428, 0))
    result = run(drawing)
    assert "(512345678, 5412346428, 0)" in result.gaps[0]
    assert ">512,346,000<" in report(result, tmp_path)


def test_results_keep_the_names_of_layers_and_cases(tmp_path):
    drawing = Drawing(tmp_path / "cross.3dm")
    roof = drawing.layer("Roof")
    lines = [rh.LineCurve(rh.Point3d(0, 0, 0), rh.Point3d(*end)) for end in ENDS[2:]]
    block = drawing.block("hog", [(line, attributes()) for line in lines])
    copy = rh.InstanceReference(block, rh.Transform.Identity())
    drawing.model.Objects.AddInstanceObject(copy, attributes(drawing.layer("Hogging", roof)))
    sagging = drawing.layer("Sagging", roof)
    for end in ENDS[:2]:
        drawing.line((0, 0, 0), end, sagging, maker="A")
    result = run(drawing, workshop={}, combinations={"ULS::1": {"dead": 1}}, **OWN_LOADS)
    assert sorted(result.studies["workshop_list"]["cable"]) == ["Hogging-1", "Sagging-1"]

    path = gf.export(result, tmp_path / "result.3dm")
    layers = {layer.FullPath for layer in rh.File3dm.Read(str(path)).Layers}
    assert {"members::Roof::Hogging", "members::Roof::Sagging"} <= layers
    case = gf.read_network(path, only="ULS::1")
    assert case.nodes.tolist() == result.cases["ULS::1"].nodes.tolist()
    with pytest.raises(gf.InputError, match=r"Choose from [^=]*ULS::1[^=]*$"):
        gf.read_network(path, only="???")


@pytest.mark.parametrize(
    ("values", "advice"),
    [
        ({"geometry.fixed": "Anchors"}, "[[supports]]"),
        ({"cases.dead": [{"type": "snow", "per_area": 1}]}, 'steps = [{ type = "faces" }]'),
    ],
)
def test_slips_in_a_scene_get_advice(tmp_path, values, advice):
    with pytest.raises(gf.InputError) as caught:
        run(cross(tmp_path), **values)
    assert advice in str(caught.value)


def test_slips_in_python_get_advice(tmp_path):
    net = cross(tmp_path).read().network
    for q, loads, advice in ("q", 0, "member_data"), ({}, 0, "groups"), (1, "loads", "node_data"):
        with pytest.raises(gf.InputError, match=advice):
            gf.find_form(net, q, loads)
    with pytest.raises(gf.InputError, match=r"\.html"):
        gf.export(net, tmp_path / "a.pdf")


def test_beams_on_a_pin_are_told_to_clamp_it():
    with pytest.raises(gf.MechanismError, match=r"turn at node 0: .* clamp = "):
        gf.run_scene(
            gf.Scene("""
            geometry = { nodes = [[0, 0, 0], [0, 0, 3]], edges = [[0, 1]] }
            supports = [{ nodes = [0] }]
            cases.wind = [{ type = "force", force = [1, 0, 0] }]
            materials.steel.modulus = 2e8
            sections.bar = { shape = "round", material = "steel", diameter = 0.1 }
            structure = { sections = "bar", beams = true }
            """)
        )
