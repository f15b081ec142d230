"""A stored result reopens whole, now and in later releases."""

import dataclasses
import importlib
import json
import pkgutil
import re
import struct
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pytest

import gridform as gf
import gridform.model
from gridform.io.storage.catalogue import CLASSES
from tests.io.everything import everything

FIXTURE = Path(__file__).parents[1] / "fixtures" / "result-format-1.json"
NOT_RESULTS = {
    "Bands",
    "Following",
    "Forms",
    "Governing",
    "Unit",
    "Polygons",
    "Progress",
    "SpringRows",
}


def assert_same(found, expected, where="result"):
    """Compare every attribute, private ones too, and every float bit by bit."""
    if isinstance(expected, np.ndarray):
        assert (found.dtype.kind, found.shape) == (expected.dtype.kind, expected.shape), where
        assert found.astype(expected.dtype).tobytes() == expected.tobytes(), where
        assert not found.flags.writeable, where
    elif isinstance(expected, Mapping):
        assert list(found) == list(expected), where
        for key in expected:
            assert_same(found[key], expected[key], f"{where}[{key}]")
    elif dataclasses.is_dataclass(expected):
        assert type(found) is type(expected), where
        for name in {field.name for field in dataclasses.fields(expected)} - {"_derived"}:
            assert_same(getattr(found, name), getattr(expected, name), f"{where}.{name}")
    elif isinstance(expected, list | tuple):
        for place, pair in enumerate(zip(found, expected, strict=True)):
            assert_same(*pair, f"{where}[{place}]")
    elif isinstance(expected, float):
        assert struct.pack("d", found) == struct.pack("d", expected), where
    else:
        plain = expected.item() if isinstance(expected, np.generic) else expected
        assert (type(found), found) == (type(plain), plain), where


def test_every_field_comes_back(tmp_path):
    assert_same(gf.load_result(gf.save_result(everything(), tmp_path / "a.json")), everything())


def test_every_model_class_can_be_stored_and_is_tested(tmp_path):
    defined = set()
    for module in pkgutil.iter_modules(gridform.model.__path__, "gridform.model."):
        for name, kind in vars(importlib.import_module(module.name)).items():
            record = dataclasses.is_dataclass(kind) or hasattr(kind, "_fields")
            if isinstance(kind, type) and record and not name.startswith("_"):
                defined.add(name)
    text = gf.save_result(everything(), tmp_path / "a.json").read_text()
    assert defined - NOT_RESULTS == set(CLASSES) == set(re.findall(r'"\$type": "(\w+)"', text))


def test_the_format_1_file_still_opens():
    result = gf.load_result(FIXTURE)
    assert (result.title, dict(result.units)) == ('Roof "é"', {"length": "m", "force": "kN"})
    assert result.network.node_ids.tolist() == ["A", "B", "Ç", "D"]
    assert result.form.q.tolist() == [3 / 7, 4 / 7, 5 / 7, 6 / 7]
    assert result.structure.sections[0].material.strength == 355000
    assert result.cases["snow"].beam_forces(0, 0.5).moment_y == 2
    assert result.checks["snow"]["stress"].utilisation == np.inf
    assert result.studies["path"].limit_factor == 1.5
    assert result.studies["kinematics"].mechanisms[1, 3, 2] == 23 / 7
    assert result.studies["force method"].removed.tolist() == [1]
    assert result.studies["mohr"].value == pytest.approx(10)
    current = everything()
    kept = {name: current.studies[name] for name in result.studies}
    assert_same(result, dataclasses.replace(current, studies=kept))


def test_the_file_is_strict_json_and_shares_its_networks(tmp_path):
    path = gf.export(everything(), tmp_path / "a.json")
    document = json.loads(path.read_text(encoding="ascii"), parse_constant=pytest.fail)
    assert (document["format"], len(document["networks"]), len(document["structures"])) == (1, 4, 3)
    result = gf.load_result(path)
    assert result.cases["snow"].structure is result.structure
    assert result.structure.network is result.network is result.stages["first"].network
    assert gf.save_result(result, path).read_text() == gf.export(everything(), path).read_text()


def test_random_bits_survive(tmp_path):
    values = np.random.default_rng(0).integers(0, 2**64, 5000, np.uint64).view(np.float64)
    table = gf.Table({"v": values[~np.isnan(values)]})
    assert_same(gf.load_result(gf.save_result(table, tmp_path / "a.json")).studies["table"], table)


def test_what_cannot_be_stored_leaves_the_earlier_file(tmp_path):
    path = gf.save_result(gf.Result("earlier"), tmp_path / "a.json")
    loop = []
    loop.append(loop)
    for study, cause in (({"f": print}, "studies/a/f holds"), (loop, "nested too deeply")):
        with pytest.raises(gf.InputError, match=cause):
            gf.save_result(gf.Result(studies={"a": study}), path)
    assert gf.load_result(path).title == "earlier"


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        ("format", 2, "has format 2.*Upgrade"),
        ("format", "1", "not a gridform result"),
        ("title", 5, "title holds a value of the wrong type"),
        ("stages/first/$type", "subprocess.Popen", "unknown type 'subprocess.Popen'"),
        ("stages/first/$type", "Polygons", "unknown type"),
        ("stages/first/__class__", 1, "unknown field '__class__'"),
        ("stages/first/q/values", [1.0], "stages/first/q has 1 values"),
        ("stages/first/q/values/0", "one", "not float64"),
        ("stages/first/q/$array", "object", "lacks its type"),
        ("stages/first/q/shape", [2, 2], r"q has shape \(2, 2\)"),
        ("stages/first/network/$ref", "file:a.json", "which is not there"),
        ("structures/0/network/$ref", "#/structures/0", "refers to itself"),
        ("networks/0/edges/values/0", 9, "out of range"),
        ("networks/0/face_sizes/values/0", 5, "face_sizes"),
        ("studies/path/limit_points/values/0", 2, "out of range"),
        ("structures/0/sections/0/area", -1.0, "greater than zero"),
    ],
)
def test_damage_is_named(saved, place, value, message):
    parent = document = json.loads(FIXTURE.read_text())
    *steps, last = (int(step) if step.isdigit() else step for step in place.split("/"))
    for step in steps:
        parent = parent[step]
    parent[last] = value
    with pytest.raises(gf.InputError, match=rf"a\.json.*{message}"):
        gf.load_result(saved("a.json", json.dumps(document)))
