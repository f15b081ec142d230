"""Pattern files are read back by other libraries, and a scene writes them."""

import csv
from xml.etree import ElementTree

import ezdxf
import numpy as np
import pytest

import gridform as gf
from tests.membranes import shapes
from tests.membranes.shapes import area, clothed, length

SVG = "{http://www.w3.org/2000/svg}"
NAME = "<a & b> %%d"
SCENE = """
units = { length = "m", force = "kN" }
[geometry.outline]
points = [[0, 0, 0], [4, 0, 0], [4, 3, 0], [0, 3, 0]]
size = 0.5
[fabrics.cloth]
warp_modulus = 800.0
weft_modulus = 600.0
poisson = 0.3
shear_modulus = 30.0
[membranes.roof]
fabric = "cloth"
prestress = 2.0
[structure]
[output]
pictures = false
[patterns]
compensation = { roof = [0.01, 0.02] }
"""


def triangle(unit="m", **options):
    """Sides of 3, 4 and 5, with the right angle at the lower left."""
    net = gf.mesh_outline([[0, 0, 0], [4, 0, 0], [0, 3, 0]], 1.0, names=["foot", "leech", NAME])
    return gf.cut_patterns(clothed(net.only_members([])), [], 0, unit=unit, **options)


def outlines(path, layer):
    found = ezdxf.readfile(path).modelspace().query(f'LWPOLYLINE[layer=="{layer}"]')
    assert all(each.closed for each in found)
    return [np.array(each.get_points("xy")) for each in found]


def test_the_dxf_reopens_as_closed_outlines_of_the_right_lengths(tmp_path):
    patterns = gf.cut_patterns(shapes.ridge_roof(), 3, seam_allowance=0.03, edge_allowance=0.1)
    path = gf.export(patterns, tmp_path / "roof.dxf")
    document = ezdxf.readfile(path)
    assert (document.audit().errors, document.units) == ([], 0)
    sewn, cut = outlines(path, "OUTLINE"), outlines(path, "CUT")
    for panel, inner, outer in zip(patterns, sewn, cut, strict=True):
        assert length(inner, closed=True) == pytest.approx(sum(s.length for s in panel.sides))
        assert inner - inner[0] == pytest.approx(panel.outline - panel.outline[0])
        assert outer - inner[0] == pytest.approx(panel.cut_line - panel.outline[0])
    boxes = np.array([[each.min(axis=0), each.max(axis=0)] for each in cut])
    apart = (boxes[:, None, 0] > boxes[None, :, 1]).any(axis=2)
    assert np.count_nonzero(~(apart | apart.T)) == len(cut)
    space = document.modelspace()
    assert len(space.query('LINE[layer=="MARKS"]')) == patterns.seam_table()["marks"].sum() > 0
    assert len(space.query('*[layer=="WARP"]')) == len(patterns)
    for layer in ("LABELS", "KEY_PLAN", "TABLE"):
        words = {each.dxf.text for each in space.query(f'TEXT[layer=="{layer}"]')}
        assert words >= {panel.name for panel in patterns}


@pytest.mark.parametrize(("scale", "code"), [(None, 6), (1000, 4), (7, 0)])
def test_the_dxf_states_its_unit_only_where_it_is_at_full_size(tmp_path, scale, code):
    path = gf.export(triangle(), tmp_path / "a.dxf", scale=scale)
    assert ezdxf.readfile(path).units == code
    [outline] = outlines(path, "OUTLINE")
    assert length(outline, closed=True) == pytest.approx(12 * (scale or 1))
    x, y = ((outline - outline.min(axis=0)) / (scale or 1)).T
    assert (x / 4 + y / 3).max() == pytest.approx(1)


def test_the_svg_is_at_full_size_and_not_mirrored(tmp_path):
    root = ElementTree.parse(gf.export(triangle(unit="ft"), tmp_path / "a.svg")).getroot()
    millimetres = float(root.get("width").removesuffix("mm")) / float(
        root.get("viewBox").split()[2]
    )
    [shape] = root.findall(f"{SVG}g[@id='OUTLINE']/{SVG}polygon")
    points = np.array([pair.split(",") for pair in shape.get("points").split()], dtype=float)
    x, up = (points * [1, -1] * millimetres / 304.8).T
    assert ((x - x.min()) / 4 + (up - up.min()) / 3).max() == pytest.approx(1)
    assert area(np.column_stack([x, up])) == pytest.approx(6)
    assert NAME in [each.text for each in root.iter(f"{SVG}text")]


def test_the_name_of_a_file_chooses_what_it_holds(tmp_path):
    patterns = triangle(unit="")
    result = gf.Result(
        units={"length": "cm"}, structure=patterns.structure, studies={"a": patterns}
    )
    assert not outlines(gf.export(result, tmp_path / "roof.dxf"), "CUT")
    assert not outlines(gf.export(result, tmp_path / "key_plan.dxf"), "CUT")
    path = gf.export(result, tmp_path / "roof_panels.dxf")
    assert (len(outlines(path, "CUT")), ezdxf.readfile(path).units) == (1, 5)
    for name, column, values in (("a.csv", "area", [6]), ("seams.csv", "length", [3, 4, 5])):
        with gf.export(patterns, tmp_path / name).open(encoding="utf-8-sig") as stream:
            assert sorted(float(row[column]) for row in csv.DictReader(stream)) == pytest.approx(
                values
            )
    for thing, name, options, message in (
        (patterns.structure, "a.svg", {}, "here are none"),
        (patterns, "a.stl", {}, "patterns are written as"),
        (patterns, "a.dxf", {"up": "y"}, "only scale"),
    ):
        with pytest.raises(gf.InputError, match=message):
            gf.export(thing, tmp_path / name, **options)


def test_a_scene_writes_its_patterns_and_stores_them(tmp_path):
    keys = """seams = [{ points = [[0, 1], [4, 1]] }, { nodes = [0, 2] }, "auto"]
    roll_width = 1.5
    seam_allowance = 0.02
    edge_allowance = { all = 0.1, edge_1 = 0.2 }
    """
    (scene := tmp_path / "a.toml").write_text(SCENE + keys)
    gf.run_scene(scene, out := tmp_path / "out")
    assert ezdxf.readfile(out / "patterns.dxf").units == 6
    drawn = outlines(out / "patterns.dxf", "OUTLINE")
    assert sum(map(area, drawn)) == pytest.approx(12 / 1.01 / 1.02)
    names = {"patterns.svg", "key_plan.svg", "panels.csv", "seams.csv"}
    assert names < {each.name for each in out.iterdir()}
    stored = gf.load_result(out / "result.json")
    again = gf.export(stored, tmp_path / "patterns.svg")
    assert again.read_text() == (out / "patterns.svg").read_text()
    assert {s.allowance for p in stored.studies["patterns"] for s in p.sides} == {0.02, 0.1, 0.2}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('seams = ["rigde"]', r"line 19.*patterns\.seams.*no node group 'rigde'"),
        (
            "seams = [{ points = [[0, 1], [2, 1]] }]",
            r"patterns.*ends in mid-field, at .*\(2, 1, 0\)",
        ),
        ("seams = 2\nroll_width = 1", 'wider than the roll.*seams = "auto"'),
    ],
)
def test_a_scene_is_blamed_for_its_seams(tmp_path, keys, message):
    (scene := tmp_path / "a.toml").write_text(SCENE + keys)
    with pytest.raises(gf.InputError, match=message):
        gf.run_scene(scene)
