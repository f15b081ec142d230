"""Membranes in scenes."""

import numpy as np
import pytest

import gridform as gf
from tests.scene.helpers import NO_PICTURES, command, run

RIDGE = """
[geometry.outline]
points = [[0, -3, 2], [6, -3, 2], [7, 0, 4], [6, 3, 2], [0, 3, 2], [-1, 0, 4]]
lines.ridge = [[-1, 0, 4], [7, 0, 4]]
size = 1.0

[[supports]]
nodes = "corners"

[fabrics.pvc]
warp_modulus = 900
weft_modulus = 700
poisson = 0.3
shear_modulus = 30
warp_strength = 100
weft_strength = 100

[membranes.roof]
fabric = "pvc"
prestress = [2, "1.8 + 0.01 * x"]
members = { any = ["outline", "ridge"] }

[cases]
snow = [{ type = "snow", per_area = 0.1, faces = "roof" }]

[form]
q = { outline = 30, ridge = 60 }

[materials]
strand = { modulus = 1.3e8, strength = 7e5 }

[structure]

[sizing]
all = { shape = "cable", material = "strand", diameter = [0.006, 0.016, 0.03] }

[checks]
fabric_factor = 5
deflection_limit = 30
"""
BARE = """
[geometry.grid]
divisions = 6

[fabrics]
pvc = { warp_modulus = 900, weft_modulus = 700, poisson = 0.3, shear_modulus = 30 }

[membranes]
skin = { fabric = "pvc" }

[cases]
air = [{ type = "pressure", per_area = 0.5, follow = true }]

[structure]

[checks]
"""


def test_only_the_named_lines_are_members_and_they_can_be_sized():
    result = run(RIDGE)
    groups = result.network.member_groups
    assert len(result.network.edges) == len(groups["outline"]) + len(groups["ridge"])
    assert result.verdict == "passed"
    assert result.structure.sections[0].dimensions["diameter"] == 0.016
    assert np.ptp(result.form.membranes[0].prestress[:, 1]) > 0.05


def test_flat_cloth_with_no_members_writes_every_file(tmp_path):
    files = ", ".join(
        f'{{ file = "a.{end}" }}' for end in ("glb", "dxf", "ply", "vtp", "3dm", "xlsx")
    )
    result = gf.run_scene(gf.Scene(f"{BARE}{NO_PICTURES}files = [{files}]"), tmp_path)
    assert not len(result.network.edges)
    assert result.cases["air"].displacements[:, 2].max() > 0
    again = gf.load_result(tmp_path / "result.json")
    assert np.array_equal(again.cases["air"].stresses, result.cases["air"].stresses)
    assert gf.check(again.cases["air"]).verdict == result.verdict


def test_a_case_without_the_air_of_the_form_is_a_gap(capsys, tmp_path):
    inflated = BARE.replace('"pvc" }', '"pvc", prestress = 1 }').replace(
        "[structure]",
        'suction = [{ type = "wind", pressure = 0.5, coefficient = -1 }]\n'
        '[form]\nconditions = [{ type = "volume", volume = 0.3 }]\n[structure]',
    )
    result = run(inflated)
    assert result.omissions == (
        "Analysed without the air that the cloth was shaped by: 'suction'.",
    )
    (path := tmp_path / "a.toml").write_text(inflated + NO_PICTURES)
    printed = command(capsys, "run", path, "--out", tmp_path / "out")[1]
    assert f"a pressure of {result.form.multipliers[0]:.4g}" in printed


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('members = { any = ["outline", "ridge"] }', "", r"form\.q.*'ridge' are only lines"),
        ('fabric = "pvc"', 'fabric = "pvd"', r"roof\.fabric.*Did you mean 'pvc'"),
        ('fabric = "pvc"', "", "needs a fabric"),
        ("poisson = 0.3", "poisson = 3", r"fabrics\.pvc.*poisson"),
        ("prestress = [2, ", "prestress = [-2, ", r"membranes\.roof.*cannot push"),
        ("fabric_factor = 5", "fabric_factor = { snov = 5 }", "Did you mean 'snow'"),
        ("[cases]", "[membranes.patch]\nfaces = [0]\n[cases]", "twice on face 0"),
        ("[form]", "[fit]", "cannot shape cloth"),
    ],
)
def test_a_slip_is_named_with_its_key(old, new, words):
    with pytest.raises(gf.InputError, match=f"(?s){words}"):
        run(RIDGE.replace(old, new))
