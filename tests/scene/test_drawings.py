"""Scenes, and `gridform init`, on Rhino files and on drawings that need joining or dividing."""

import ezdxf
import numpy as np
import pytest
import rhino3dm as rh

import gridform as gf
from tests.scene.test_commands import command


def started(capsys, model, folder, *flags):
    status, printed = command(capsys, "init", model, "--out", folder / "s.toml", *flags)
    assert status == 0, printed
    return gf.read_scene(folder / "s.toml"), printed


@pytest.mark.parametrize(
    ("name", "supports"),
    [
        ("examples_cross_vault.3dm", 40),
        ("examples_holes.3dm", 44),
        ("rhinogeometry.3dm", 80),
        ("examples_creases_8.json", 6),
    ],
)
def test_init_then_run_then_back_to_rhino(samples, tmp_path, capsys, name, supports):
    scene, _ = started(capsys, *samples.glob(f"*/{name}"), tmp_path)
    output = {"pictures": False, "files": [{"file": "back.3dm"}]}
    result = gf.run_scene(scene.with_values({"output": output}), tmp_path / "out")
    assert (result.passed, result.form.network.fixed[:, 0].sum()) == (True, supports)
    back = gf.read_network(tmp_path / "out/back.3dm")
    assert back.nodes.tolist() == result.form.nodes.tolist()
    if name.endswith(".json"):
        assert back.nodes[:, 2].max() == pytest.approx(3.533218, abs=1e-3)
        assert result.form.forces.max() < 0
    else:
        objects = rh.File3dm.Read(str(tmp_path / "out/back.3dm")).Objects
        used = [float(e.Attributes.GetUserString("utilisation") or 0) for e in objects]
        assert max(used) >= result.checks["one_side"]["stress"].utilisation > 0


@pytest.fixture
def wheel(tmp_path):
    """Three diameters drawn right across a hoop and a ring, and an old line on a frozen layer."""
    space = ezdxf.new(units=2).modelspace()
    space.doc.layers.add("old").freeze()
    space.add_line((0, 0), (0, 0, 9), {"layer": "old"})
    for radius in (4, 8):
        space.add_circle((0, 0), radius)
    for angle in (0, 60, 120):
        end = ezdxf.math.Vec3.from_deg_angle(angle, 10)
        space.add_line(-end, end)
    space.doc.saveas(tmp_path / "wheel.dxf")
    return tmp_path / "wheel.dxf"


def test_init_divides_curves_and_joins_what_runs_right_across(wheel, tmp_path, capsys):
    scene, printed = started(capsys, wheel, tmp_path)
    assert "--hidden" in printed
    assert "--scale 0.3048" in printed
    result = gf.run_scene(scene)
    meeting = np.bincount(result.form.network.edges.ravel())
    assert [(meeting == count).sum() for count in (1, 4, 6)] == [6, 12, 1]
    assert any("hidden = true" in note for note in result.notes)


def test_every_switch_is_a_flag_and_a_key(wheel, tmp_path, capsys):
    flags = "--hidden --no-join-ends --no-merge-overlaps --no-join-crossings --divide 50"
    flags += " --objects lines --only 0 --only old"
    scene, _ = started(capsys, wheel, tmp_path, *flags.split())
    assert len(gf.run_scene(scene).network.edges) == 1 + 3 + 2 * 4


@pytest.mark.parametrize("kind", ["curves", "surface"])
def test_an_outline_from_rhino(tmp_path, capsys, kind):
    model, rim = rh.File3dm(), rh.Circle(6.0).ToNurbsCurve()
    unseen = rh.ObjectAttributes()
    unseen.Visible = False
    model.Objects.AddCurve(rh.Circle(9.0).ToNurbsCurve(), unseen)
    if kind == "curves":
        model.Objects.AddCurve(rim)
        model.Objects.AddCircle(rh.Circle(rh.Point3d(0, 0, 1), 2.0))
    else:
        model.Objects.AddBrep(rh.Brep.CreateTrimmedPlane(rh.Plane.WorldXY(), rim))
    model.Write(str(tmp_path / "plan.3dm"), 7)
    scene, printed = started(capsys, tmp_path / "plan.3dm", tmp_path)
    assert "1 hidden object" in printed
    areas = {False: 32} if kind == "curves" else {False: 36, True: 81}
    for hidden, area in areas.items():
        drawn = gf.Scene(scene.text.partition("[cases]")[0], scene.path)
        net = gf.run_scene(drawn.with_values({"geometry.outline.hidden": hidden})).network
        assert gf.nodal_loads(net, gf.Snow(-1)).sum() == pytest.approx(area * np.pi, rel=0.01)


def test_an_outline_with_a_side_drawn_twice(tmp_path):
    (tmp_path / "a.obj").write_text("v 0 0 0\nv 4 0 0\nv 4 4 0\nv 1 0 0\nl 1 2 3 1\nl 4 2\n")
    text = "[geometry.outline]\nfile = 'a.obj'\nsize = 1"
    result = gf.run_scene(gf.Scene(text, tmp_path / "s.toml"))
    assert "line_1" not in result.network.member_groups
    assert "a.obj: Merged lines that overlap" in result.notes[0]


def test_a_scene_in_a_code_page_says_so(tmp_path):
    text = 'title = "Łódź"\n[geometry.grid]\ndivisions = 2\n'
    (tmp_path / "s.toml").write_bytes(text.encode("cp1250"))
    scene = gf.read_scene(tmp_path / "s.toml").with_values({"geometry.grid.divisions": 3})
    assert "save it as UTF-8" in gf.run_scene(scene).notes[0]
