"""Steps, parts, supports by stage, and own weight while shaping."""

import numpy as np
import pytest

import gridform as gf
from tests.scene.helpers import NO_PICTURES, run

STAY = """
[parameters]
h = 4.0

[geometry]
steps = [
    { type = "line", group = "rope", points = [[-5, 0, "h"], [5, 0, "h"]], divisions = 10 },
    { type = "masts", nodes = { nearest = [[-5, 0, 4], [5, 0, 4]] }, spread = 90 },
]

[cases]
dead = [
    { type = "own_weight" },
    { type = "line", members = "rope", start = [0, 0, -1], per = "plan" },
]

[form]
supports = [{ nodes = { any = ["anchors", "masts"] } }]
q = { all = 0.0, rope = 20.0 }
loads = "dead"

[hold]
supports = [{ nodes = "anchors" }]
keep = "rope"
loads = "dead"

[materials]
steel = { modulus = 2e8, unit_weight = 78.5 }

[sections]
rope = { shape = "cable", material = "steel", diameter = 0.02 }
mast = { shape = "tube", material = "steel", diameter = 0.1, thickness = 0.005 }

[structure]
sections = { all = "rope", masts = "mast" }

[workshop]
deductions = { anchors = 0.25 }
"""


def test_masts_take_over_and_the_structure_gives_the_form_back(tmp_path):
    result = gf.run_scene(gf.Scene(STAY + NO_PICTURES), tmp_path)
    form, held = result.stages.values()
    assert [each.network.fixed.any(axis=1).sum() for each in (form, held)] == [8, 6]
    assert held.q[:10] == pytest.approx(20)
    # Each guy takes half of the pull of 20, at 45 degrees in plan and in elevation.
    assert held.forces[held.network.member_groups["guys"]] == pytest.approx(20)
    assert np.abs(result.cases["dead"].displacements).max() < 1e-9
    cables = result.studies["workshop_list"]
    assert cables["unstressed_length"] - cables["cut_length"] == pytest.approx([0, *[0.25] * 4])
    assert {"workshop_list.csv", "clamp_marks.csv"} <= {path.name for path in tmp_path.iterdir()}


def test_parts_and_steps():
    def field(x):
        return {"grid": {"divisions": 2, "x": f"u + {x}"}}

    steps = [
        {"type": "remove", "nodes": {"nearest": [3, 1, 0]}},
        {"type": "members", "nodes": {"x": -1}, "by": [0, 0, "-2 - y"], "anchored": True},
        {"type": "mirror", "normal": [1, 0, 0], "point": [-1, 0, 0]},
        {"type": "repeat", "count": 2, "shift": [0, 5, 0]},
    ]
    net = run(
        "[geometry.grid]\ndivisions = 1", geometry={"parts": [field(0), field(2)], "steps": steps}
    ).network
    assert (len(net.nodes), len(net.faces)) == (2 * (25 + 3), 2 * 14)
    assert sorted(net.nodes[net.node_groups["anchors"], 2]) == [-3, -3, -2, -2, -1, -1]


def test_a_ring_is_slid_to_suit_its_spokes():
    text = """
    geometry.steps = [
        { type = "ring", group = "rim", radius = [10, 7], count = 12 },
        { type = "spokes", nodes = "rim", depth = 2 },
    ]
    form = { supports = [{ nodes = "rim" }], q = { all = "1 + x^2 / 100", inner_ring = 6.0 } }

    [hold]
    supports = [{ nodes = "all", fix = "z" }]
    ring = "rim"
    lower = { inner_ring = 6.0 }
    """
    form, held = run(text).stages.values()
    assert held.forces[12:] == pytest.approx(form.forces[12:] * held.forces[-1] / form.forces[-1])
    assert held.forces[:12].max() < 0


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"geometry.steps": [{"type": "repeat", "count": 2}]}, r"steps\[0\]: there is no net yet"),
        ({"geometry.steps[1].nodes": "tops"}, r"steps\[1\].nodes: There is no node group"),
        ({"geometry.steps[1].ground": 9.0}, r"steps\[1\]: .*not above the ground"),
        ({"geometry.steps[1].lean": "1 / 0"}, r"lean: .*no finite value"),
        ({"materials.steel": {"modulus": 1.0}}, "own weight needs a section"),
        ({"structure.sections": {"tension": "rope", "compression": "mast"}}, "shape decides"),
        ({"workshop.deductions": 9.0}, "workshop: The deductions"),
    ],
)
def test_bad_keys(values, words):
    with pytest.raises(gf.InputError, match=words):
        run(STAY, **values)
