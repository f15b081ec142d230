import ezdxf
import numpy as np
import pytest

import gridform as gf
from tests.geometry.test_meshing import areas
from tests.scene.helpers import ROOT, command, run

SAIL = """
[parameters]
r = 5.0
[geometry]
subdivide = 1
[geometry.outline]
points = { sides = 4, radius = "r", heights = [0, "r / 5"] }
holes.eye = [[-1, 0, 0], { arc = [[-1, 0, 0], [0, "-r / 5", 0], [1, 0, 0]] }]
size = "r / 10"
[form]
"""


def test_an_outline_with_formulas():
    net = run(SAIL).form.network
    assert net.nodes[1] == pytest.approx([0, 5, 1])
    assert areas(net)[:, 2].sum() == pytest.approx(50 - np.pi / 2, abs=0.1)
    assert len(net.member_groups["edge_1"]) == 2 * 14


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('radius = "r"', "radius = 0.5", r"line 6: geometry.outline: The hole eye"),
        ('"r / 10"', '"s / 10"', r"line 9: geometry.outline.size"),
        ("sides = 4, ", "", "heights: goes only with sides"),
        ("arc =", "ark =", "Did you mean 'arc'"),
        ("subdivide = 1", "subdivide = 30", "geometry.subdivide: .* limit"),
    ],
)
def test_a_fault_is_placed(old, new, message):
    with pytest.raises(gf.InputError, match=message):
        run(SAIL.replace(old, new))


@pytest.mark.parametrize("curved", [False, True])
def test_init_meshes_an_outline_with_curves(curved, tmp_path, capsys):
    document = ezdxf.new()
    space = document.modelspace()
    if curved:
        space.add_ellipse((5, 5), (10, 0), 0.6)
    else:
        space.add_lwpolyline([(0, 0, 0), (10, 0, 1), (10, 10, 0), (0, 10, 0)], "xyb", close=True)
    space.add_circle((5, 5, 1), 2)
    document.saveas(tmp_path / "plan.dxf")
    status, printed = command(capsys, "init", tmp_path / "plan.dxf", "--out", tmp_path / "s.toml")
    assert status == 0, printed
    assert "hole_1" in printed
    scene = gf.read_scene(tmp_path / "s.toml").with_values({"geometry.outline.size": 0.7})
    area = (60 * np.pi if curved else 100 + 12.5 * np.pi) - 4 * np.pi
    assert areas(gf.run_scene(scene).form.network)[:, 2].sum() == pytest.approx(area, rel=0.005)


def test_a_scene_adds_to_the_drawing():
    net = run(
        f"[geometry.outline]\nfile = '{ROOT / 'examples/courtyard.obj'}'\nsize = 1\n"
        "kind = 'quads'\nlines.hip = [[9, 9, 0], [6, 6, 1.5]]\n[form]"
    ).form.network
    assert {"hip", "hole_1", "edge_6"} <= set(net.member_groups)
    assert areas(net)[:, 2].sum() == pytest.approx(20 * 9 + 9 * 8 - 9)


def test_a_gap_is_found(tmp_path):
    (tmp_path / "a.obj").write_text("v 0 0 0\nv 4 0 0\nv 4 4 0\nv 0 0.1 0\nl 1 2 3 4\n")
    with pytest.raises(gf.InputError, match=r"no closed outline.*\(0, 0.1, 0\)"):
        run(f"[geometry.outline]\nfile = '{tmp_path / 'a.obj'}'\nsize = 1")


def test_a_ridge_drawn_from_corner_to_corner_is_an_inner_line(tmp_path, capsys):
    drawing, scene = tmp_path / "ridge.obj", tmp_path / "ridge.toml"
    points = "v 0 0 2\nv 8 0 5\nv 8 6 2\nv 0 6 5\nv 4 3 4.5\n"
    drawing.write_text(f"{points}l 1 2 3 4 1\nl 2 5 4\n", encoding="utf-8")
    assert command(capsys, "init", str(drawing), "--out", str(scene))[0] == 0
    net = gf.run_scene(scene).network
    assert areas(net)[:, 2].sum() == pytest.approx(48)
    assert net.lengths[net.member_groups["line_1"]].sum() == pytest.approx(2 * 25.25**0.5, 1e-3)


def test_the_summary_counts_the_supports_of_each_stage(tmp_path, capsys):
    scene = tmp_path / "sail.toml"
    scene.write_text(f'{SAIL}supports = [{{ nodes = "corners" }}]\n', encoding="utf-8")
    assert "4 supports in form" in command(capsys, "run", str(scene))[1]
