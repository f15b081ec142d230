"""Springs, joints, sliding cables, wind, prestress and vibration in scenes."""

import numpy as np
import pytest

import gridform as gf
from tests.scene.helpers import NET, run

MAST = """
units = { length = "mm", force = "N" }

[geometry]
nodes = [[0, 0, 0], [0, 0, 6000], [-8000, 0, 0], [8000, 0, 0], [0, 0, 6500]]
edges = [["foot", "top"], ["west", "top"], ["top", "east"], ["top", "tip"]]
node_ids = ["foot", "top", "west", "east", "tip"]

[member_groups]
stay = [2, 1]

[[supports]]
nodes = ["foot", "west", "east"]

[materials]
steel = { modulus = 2.1e5, shear_modulus = 8e4, strength = 355.0 }

[sections]
post = { shape = "tube", material = "steel", diameter = 200.0, thickness = 8.0 }
rope = { shape = "cable", material = "steel", diameter = 12.0 }

[structure]
sections = { all = "post", stay = "rope" }
beams = [0]
rigid = [3]
sliding = [{ group = "stay" }]
joint_stiffness = { all = [1e10, inf] }
springs = [{ nodes = ["foot"], rotational = [1e10, 1e10, inf] }]

[prestress]
members = "stay"
forces = 10.0

[studies]
modes = { type = "vibration", case = "prestress", count = 1, loads = "lamp" }

[cases]
prestress = []
lamp = [{ type = "force", force = [0, 0, -981], nodes = ["top"] }]
"""


def test_a_mast_on_a_spring_has_its_frequency_in_the_scenes_units(tmp_path):
    result = gf.run_scene(gf.Scene(MAST + "[output]\npictures = false"), tmp_path)
    flexibility = 6000**3 / (3 * 2.1e5 * np.pi * (200**4 - 184**4) / 64) + 2 * 6000**2 / 1e10
    expected = 1 / np.sqrt(0.1 * flexibility) / (2 * np.pi)
    assert result.studies["modes"].frequencies == pytest.approx([expected], rel=1e-4)
    assert result.cases["prestress"].forces[1:3] == pytest.approx(10)
    assert {"springs.csv", "study_modes.csv"} <= {path.name for path in tmp_path.iterdir()}
    page = (tmp_path / "report.html").read_text("utf-8")
    assert f"Frequencies: {expected:.4g} Hz" in page
    again = gf.load_result(tmp_path / "result.json")
    assert gf.analyze(again.structure).forces[1:3] == pytest.approx(10)


def test_prestress_takes_the_forms_q_on_springs_that_replace_its_supports():
    bed = {"nodes": "boundary", "stiffness": [50, 50, 50]}
    structure = {"EA": 1e3, "supports": [], "springs": [bed]}
    found = run(NET, structure=structure, prestress={"members": "all", "loads": "dead"}).cases[
        "dead"
    ]
    assert not found.structure.network.fixed.any()
    assert found.forces == pytest.approx(
        2 * found.structure.network.with_nodes(found.nodes).lengths
    )
    assert found.reactions.sum(axis=0) == pytest.approx([0, 0, 2.5], abs=1e-9)


@pytest.mark.parametrize(
    ("coefficient", "lift"),
    [("-k * x^2 / x^2", 8), ({"all": -1, "west": "k / 2"}, 0), ([-1] * 16, 4)],
)
def test_wind(coefficient, lift):
    values = {
        "parameters": {"k": 2.0},
        "node_groups.west": {"x": [-1, 0]},
        "cases.wind": [{"type": "wind", "pressure": 1.0, "coefficient": coefficient}],
        "structure": {"EA": 1e3},
    }
    assert run(NET, **values).cases["wind"].loads[:, 2].sum() == pytest.approx(lift, abs=1e-9)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"structure.springs[0].rotational": [-1, 0, 0]}, r"springs\[0\]: .*foot has a negative"),
        ({"structure.springs": [{"pairs": [["foot", "nod"]]}]}, r"pairs: There is no node"),
        ({"structure.sliding": [[1, 0, 2]]}, "sliding cable is broken"),
        ({"prestress": {"members": "stay"}}, "prestress: needs forces or q"),
        ({"prestress.q": 1.0}, "does not go with forces"),
        ({"studies.modes.loads": []}, "studies.modes: Nothing that can move has any mass"),
    ],
)
def test_bad_keys(values, words):
    with pytest.raises(gf.InputError, match=words):
        run(MAST, **values)
