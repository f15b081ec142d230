"""A scene does what the library does, and a wrong one is refused with its place."""

import random
import tomllib

import numpy as np
import pytest
import tomli_w

import gridform as gf
from gridform.interactive.writing import scene_text
from tests import shapes
from tests.scene.helpers import NET, ROOT, run

FRAME = """
[geometry]
nodes = [[0, 0, 0], [0, 0, 3], [4, 0, 3], [4, 0, 0]]
node_ids = [1, 2, 3, 4]
edges = [[1, 2], [2, 3], [4, 3], [1, 3]]

[member_groups]
frame = [0, 1, 2]
rafter = { z = 3 }
tie = { excluding = "frame" }

[[supports]]
nodes = [1]
clamp = "y"

[[supports]]
nodes = [4]
normal = [1, 0, 2]

[cases]
roof = [
    { type = "line", members = "rafter", start = [0, 0, -2], end = [0, 0, -4], per = "plan" },
    { type = "point", members = "rafter", force = [0, 0, -5], at = 0.25 },
    { type = "moment", nodes = [2], moment = [0, 3, 0] },
    { type = "own_weight" },
]
other = [
    { type = "temperature", change = 20, members = "frame" },
    { type = "settlement", nodes = [1], displacement = [0, 0, -0.002] },
]

[combinations]
both = { roof = 1.5, other = 0.5 }

[materials]
steel = { modulus = 2e8, strength = 3e5, unit_weight = 78.5, expansion = 1e-5 }

[sections]
rope = { shape = "cable", material = "steel", diameter = 0.02 }

[sections.girder]
shape = "i_beam"
material = "steel"
height = 0.3
width = 0.15
web_thickness = 0.007
flange_thickness = 0.01

[structure]
sections = { all = "girder", tie = "rope" }
beams = "frame"
prestress = { tie = 30 }
releases = { rafter = ["start_y"] }

[analysis]
nonlinear = false

[studies]
count = { type = "kinematics" }
modes = { type = "buckling", case = "both", count = 2 }
path = { type = "path", loads = "roof", factor = 2 }
forces = { type = "force_method", loads = "both", members = "tie" }
girder = { type = "plastic_member", case = "both", members = "rafter" }

[studies.sway]
type = "mohr"
loads = "both"
quantity = { type = "displacement", node = [3], direction = "x" }

[studies.lines]
type = "influence"
quantities = [
    { type = "force", member = "rafter", component = "moment_y" },
    { type = "reaction", node = [1] },
]
"""


def test_a_frame_with_every_load_and_study(tmp_path):
    steel = gf.Material(2e8, strength=3e5, unit_weight=78.5, expansion=1e-5)
    nodes = [[0, 0, 0], [0, 0, 3], [4, 0, 3], [4, 0, 0]]
    released = np.zeros((4, 2, 3), dtype=bool)
    released[1, 0, 1] = True
    frame = gf.Structure(
        gf.Network(nodes, [[0, 1], [1, 2], [3, 2], [0, 2]], [0]),
        sections=[gf.Section.i_beam(0.3, 0.15, 0.007, 0.01, steel)] * 3
        + [gf.Section.cable(0.02, steel)],
        beams=[0, 1, 2],
        cables=[3],
        prestress=[0, 0, 0, 30],
        releases=released,
        fixed_rotations=np.outer([1, 0, 0, 0], [0, 1, 0]),
        rollers=gf.Roller(3, [1, 0, 2]),
    )
    roof = [gf.LineLoad(1, [0, 0, -2], [0, 0, -4]), gf.PointLoad(1, [0, 0, -5], 0.25)]
    roof += [gf.NodeMoment(1, [0, 3, 0]), gf.OwnWeight()]
    other = [gf.Temperature(20, [0, 1, 2]), gf.Settlement(0, [0, 0, -0.002])]
    factors = {"both": {"roof": 1.5, "other": 0.5}}
    expected = gf.analyze_cases(frame, {"roof": roof, "other": other}, factors, nonlinear=False)[
        "both"
    ]
    found = gf.run_scene(gf.Scene(FRAME).with_values({"output.pictures": False}), tmp_path)
    for response in (found.cases["both"], found.studies["forces"].response):
        assert response.displacements == pytest.approx(expected.displacements, abs=1e-12)
    assert found.studies["sway"].value == pytest.approx(expected.displacements[2, 0])
    assert found.studies["count"].self_stress_count == 1
    assert found.studies["path"].complete
    assert len(found.studies["modes"].factors) == 2
    assert gf.load_result(tmp_path / "result.json").studies.keys() == found.studies.keys()
    assert {"study_lines.csv", "study_girder_states.csv"} <= {p.name for p in tmp_path.iterdir()}


@pytest.mark.parametrize(
    ("selector", "nodes"),
    [
        ("corners", [0, 4, 20, 24]),
        ([3, 1], [3, 1]),
        ({"box": [[0.9, -1, -9], [1, 0, 9]]}, [20, 21, 22]),
        ({"nearest": [0.4, 0.1, 0]}, [17]),
        ({"group": "boundary", "y": [0.4, 0.6]}, [3, 23]),
        ({"any": ["corners", {"x": 0, "y": 0}], "excluding": {"x": 1}}, [0, 4, 12]),
    ],
)
def test_selectors(selector, nodes):
    found = run(NET, node_groups={"chosen": selector})
    assert found.network.node_groups["chosen"].tolist() == nodes


def test_fit_and_hold_follow_on_from_the_form():
    fit = {"surface": "z = 0.5 * x * y", "loads": "dead", "lower": 0.1, "groups": ["u", "v"]}
    fit["aims"] = [{"type": "force", "force": 20, "weight": 1e-3}]
    moves = [{"nodes": [12], "by": [0, 0, 0.05]}]
    found = run(NET, fit=fit, hold={"brace": True, "loads": "dead", "moves": moves})
    assert list(found.stages) == ["form", "fit", "hold"]
    assert np.nanmax(found.stages["fit"].distances) < 0.01
    assert (found.form.nodes - found.stages["fit"].nodes)[12] == pytest.approx([0, 0, 0.05])
    assert len(found.form.q) == 56


def test_an_unstable_result_fails_even_with_no_checks():
    found = run(NET, **{"form.q": -2.0, "structure.EA": 1e4})
    assert not found.passed


def test_a_net_written_as_a_scene_gives_the_same_form():
    net = shapes.grid(shapes.hypar, 5, fixed="corners")
    net = net.replace(node_ids=[f"n{row}" for row in range(25)])
    q = np.where(np.isin(np.arange(40), net.member_groups["boundary"]), 9.0, 1.0)
    loads = [np.tile([0, 0, -0.01], (25, 1)), gf.Snow(0.02, faces=[0, 1])]
    conditions = [gf.MeanCurvature(0.0, [12]), gf.Length(0.5, [5]), gf.AtHeight(0.1, [6])]
    for densities in (q, q + np.linspace(0, 1, 40)):
        text = scene_text(net, densities, loads, conditions, None)
        expected = gf.find_form(net, densities, loads, conditions)
        assert run(text).form.nodes == pytest.approx(expected.nodes, abs=1e-12)
    with pytest.raises(gf.InputError, match="function"):
        scene_text(net, q, None, [gf.OnSurface(lambda x, y, z: z)], None)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("divisions", "divisons", r"line 3: geometry.grid.divisons: .*Did you mean 'divisions'"),
        ("[form]", "[from]", r"line 9: from: .*Did you mean 'form'"),
        ("q = 2.0", "q = nan", r"line 10: form.q: must be a finite number"),
        ("q = 2.0", "q = 2,5", "line 10: .*Write decimals with a point"),
        ("q = 2.0", "q = [1, 2]", "line 10: form.q: needs 40 values"),
        ("q = 2.0", "q = { u = 1 }", "no value for members"),
        ("q = 2.0", "q = { u = 1, v = -1 }", "line 9: form: The force densities cancel at nodes 6"),
        ('"dead"', '"deed"', "line 11: form.loads: .*Did you mean 'dead'"),
        ('"force"', '"froce"', "line 7: .*Did you mean 'force'"),
        ("force =", "nodes = [99], force =", "line 7: .*no node 99. The ids run from 0 to 24"),
        ("[0, 0, -0.1]", "[0, -0.1]", r"line 7: cases.dead\[0\].force"),
        ("0.5 * u * v", "__import__('os')", "line 4: geometry.grid.z"),
        ("divisions = 4", "divisions = 100000", "the limit is 10,000,000"),
        ("[geometry.grid]", "format = 2\n[geometry.grid]", "Upgrade gridform"),
        ("[form]", "[checks]\n[form]", r"checks: needs a \[structure\]"),
        ("[form]", '[structure]\nsections = "rope"\n[form]', "no section 'rope'"),
        ("[form]", '[output]\nfiles = [{ file = "../x.obj" }]\n[form]', "plain name"),
        ("[form]", "[combinations]\nall = { ded = 1 }\n[form]", "Did you mean 'dead'"),
        ("[form]", "[combinations]\nall = { dead = 1e300 }\n[form]", "line 10: .*must be finite"),
        ("[form]", "[[supports]]\nnodes = { z = 9 }\n[form]", "chooses no nodes"),
        ("[form]", '[[supports]]\nnodes = [0]\nfix = "z"\n[form]', "No support in x and y"),
    ],
)
def test_faults_are_named_with_their_place(old, new, words):
    with pytest.raises(gf.InputError, match=words):
        run(NET.replace(old, new))


def test_a_late_fault_is_found_before_anything_is_solved():
    steps = []
    scene = gf.Scene(
        NET + 'conditions = [{ type = "mean_curvature" }]\n[structure]\nEA = { w = 1 }'
    )
    with pytest.raises(gf.InputError, match="no member group 'w'"):
        gf.run_scene(scene, progress=steps.append)
    assert not steps


def leaves(value, path=()):
    children = (
        value.items()
        if isinstance(value, dict)
        else enumerate(value)
        if isinstance(value, list)
        else ()
    )
    for key, child in children:
        yield (*path, key)
        yield from leaves(child, (*path, key))


SOURCES = [
    FRAME,
    (ROOT / "tests/fixtures/scene-format-1.toml").read_text(),
    NET + "[fit]\n[hold]\n",
]
STRANGE = [
    0,
    -1,
    1e-300,
    1e300,
    10**18,
    float("nan"),
    "",
    "all",
    "x",
    True,
    [],
    [0],
    [[1]],
    {},
    {"x": 1},
]


@pytest.mark.parametrize("seed", range(150))
def test_a_damaged_scene_gives_a_result_or_a_clear_error(seed):
    chance = random.Random(seed)
    text = chance.choice(SOURCES)
    if seed % 3:
        data = part = tomllib.loads(text)
        *above, key = chance.choice(list(leaves(data)))
        for step in above:
            part = part[step]
        part[key] = chance.choice(STRANGE)
        if chance.random() < 0.2:
            del part[key]
        text = tomli_w.dumps(data)
    else:
        at = chance.randrange(len(text))
        text = (
            text[:at]
            + chance.choice(["", "\0", '"', "[", "9", "\n", "é"])
            + text[at + chance.randrange(4) :]
        )
    try:
        outcome = run(text)
    except gf.GridformError as error:
        outcome = str(error)
    assert isinstance(outcome, gf.Result) or outcome.startswith("scene.toml")
