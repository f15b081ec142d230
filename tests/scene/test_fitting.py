"""A scene's aims, limits and variable loads."""

import numpy as np
import pytest

import gridform as gf
from gridform.report.summary import summarise
from tests.scene.helpers import ROOT, run

CHAIN = """
[parameters]
depth = 0.5

[geometry]
nodes = [[0, 0, 0], [1, 0, 0], [2, 0, 0]]
node_ids = ["A", "B", "C"]
edges = [["A", "B"], ["B", "C"]]

[[supports]]
nodes = ["A", "C"]

[cases]
dead = [{ type = "force", force = [0, 0, -2] }]
"""
FIT = {"points": "none", "loads": "dead", "q": 1.0, "lower": 0.01}


def test_a_limit_is_met_stored_and_summed_up(tmp_path):
    limits = [{"function": "z + depth", "lower": 0, "nodes": "free", "name": "headroom"}]
    result = run(
        CHAIN, fit=FIT | {"aims": [{"type": "load_path"}], "limits": limits, "groups": ["all"]}
    )
    gf.save_result(result, tmp_path / "chain.json")
    stored = gf.load_result(tmp_path / "chain.json")
    assert stored.form.objective == pytest.approx(5)
    assert stored.form.limits[0].active.tolist() == [True]
    assert stored.form.limits[0].multipliers == pytest.approx([-6], abs=1e-5)
    assert "active: headroom in 1 of 1" in str(summarise(stored))


@pytest.mark.parametrize(
    "aim",
    [
        {"type": "custom", "function": "length - 1.25", "members": "all", "penalty": "absolute"},
        {"type": "custom", "function": "z1 - z2 - 0.75", "nodes": [["A", "B"], ["C", "B"]]},
        {"type": "condition", "condition": {"type": "length", "length": 1.25}},
        {"type": "direction", "direction": ["2 * (x - 1)", 0, 0.75], "members": "all"},
        {"type": "reaction_size", "size": np.hypot(4 / 3, 3).item()},
        {"type": "reaction", "reaction": [4 / 3, float("nan"), 3], "nodes": ["C"]},
    ],
)
def test_each_aim_gives_the_same_sag(aim):
    assert run(CHAIN, fit=FIT | {"aims": [aim]}).form.nodes[1, 2] == pytest.approx(-0.75, abs=1e-6)


def test_tables_select_for_aims_limits_and_variable_loads():
    middle, left = {"x": 1.0}, {"touching": ["A"]}
    fit = FIT | {"lower": 1.0, "upper": 1.0}
    fit["variable_loads"] = [{"force": [0, 0, -1], "nodes": middle}]
    for aim, sag in (
        ({"type": "length", "length": 1.25, "members": left}, 0.75),
        ({"type": "force", "force": 1.25, "members": left}, 0.75),
        ({"type": "reaction", "reaction": [1, 0, 2.75], "nodes": {"x": 2.0}}, 0.75),
        ({"type": "custom", "function": "z + 0.75", "nodes": middle}, 0.75),
        ({"type": "condition", "condition": {"type": "length", "length": 9, "members": left}}, 2),
    ):
        limits = [{"function": "z", "lower": -2, "nodes": middle}]
        form = run(CHAIN, fit=fit | {"aims": [aim], "limits": limits}).form
        assert form.nodes[1, 2] == pytest.approx(-sag, abs=1e-6)


def test_a_variable_load():
    fit = FIT | {"points": [[1, 0, -2]], "nodes": ["B"], "lower": 1.0, "upper": 1.0}
    fit["variable_loads"] = [{"force": [0, 0, -1], "lower": 0, "upper": "10 * depth"}]
    assert run(CHAIN, fit=fit).form.load_factors == pytest.approx([2])


@pytest.mark.parametrize(
    ("limit", "words"),
    [({"function": "z"}, "either nodes or members"), ({"function": "z", "members": "all"}, "'z'")],
)
def test_a_wrong_limit_is_refused_with_its_place(limit, words):
    with pytest.raises(gf.InputError, match=f"fit.limits.*{words}"):
        run(CHAIN, fit=FIT | {"limits": [limit | {"upper": 1}]})


def test_the_bundled_vault_has_no_kinks():
    def sharpest_turn(scene):
        grid = gf.run_scene(scene).form.nodes.reshape(17, 17, 3)
        along = np.diff(grid[1:-1], axis=1)
        along /= np.linalg.norm(along, axis=2, keepdims=True)
        return np.degrees(np.arccos((along[:, 1:] * along[:, :-1]).sum(axis=2).min()))

    scene = gf.read_scene(ROOT / "scenes" / "fitted_vault.toml")
    assert sharpest_turn(scene) < 0.6 * sharpest_turn(scene.with_values({"fit.aims": []}))
