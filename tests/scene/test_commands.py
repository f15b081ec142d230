import csv
import json
import shutil
import subprocess
import sys

import numpy as np
import pytest

import gridform as gf
from gridform.view import display, pictures
from tests.scene.helpers import NET, NO_PICTURES, ROOT, SCENES, command

FILES = {"result.json", "nodes.csv", "members.csv", "form.obj", "form.stl", "report.html"}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_main_job(tmp_path):
    words = ["run", SCENES / "minimal_roof.toml", "--out", tmp_path / "out put"]
    done = subprocess.run(
        [sys.executable, "-m", "gridform", *words], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert "half_snow" in done.stdout
    files = contents(tmp_path / "out put")
    assert files.keys() >= FILES | {"cutting_list.csv"}
    assert ("form.png" in files) == display.has_opengl()
    result = gf.load_result(tmp_path / "out put/result.json")
    rows = csv.DictReader(files["members.csv"].decode().splitlines())
    forces = [float(row["force"]) for row in rows if row["case"] == "half_snow"]
    assert forces == result.cases["half_snow"].forces.tolist()
    assert json.loads(files["result.json"])["format"] == 1
    report = files["report.html"].decode()
    for heading in (
        "Checks",
        "Extreme forces",
        "Convergence",
        "Reactions",
        "Cutting list",
        "Input",
    ):
        assert f"<h2>{heading}</h2>" in report
    assert 'src="http' not in report


@pytest.mark.parametrize(
    ("change", "status", "words"),
    [
        ("form.qq=1", 2, "Did you mean 'q'"),
        ("hold.loads=dead", 1, "brace = true"),
        ("form.conditions=[{type='mean_curvature', value=40}]", 1, "mean_curvature at"),
        ("output.files=[{file='a.xyz'}]", 2, "cannot be written"),
        ("nonsense", 2, "KEY=VALUE"),
    ],
)
def test_a_failed_run_leaves_the_output_as_it_was(tmp_path, capsys, change, status, words):
    scene, out = tmp_path / "net.toml", tmp_path / "out"
    scene.write_text(NET + NO_PICTURES)
    assert command(capsys, "run", scene, "--out", out)[0] == 0
    before = contents(out)
    moved = "hold.moves=[{nodes=[6], by=[0.1, 0, 0.1]}]" if "hold" in change else "title=x"
    code, printed = command(capsys, "run", scene, "--out", out, "--set", change, "--set", moved)
    assert code == status
    assert printed.startswith("Error: ")
    assert words in printed
    assert contents(out) == before


def test_a_solvers_warning_is_printed(tmp_path, capsys):
    longer = 'conditions = [{ type = "length", members = [7], length = 0.95 }]'
    (tmp_path / "a.toml").write_text(NET + longer + NO_PICTURES)
    code, printed = command(capsys, "run", tmp_path / "a.toml", "--out", tmp_path)
    assert (code, "Warning: The conditions reverse the sign of q" in printed) == (0, True)


def test_a_failed_check_is_written_and_exits_with_1(tmp_path, capsys):
    words = ["--set", "checks.deflection_limit=1e5", "--set", "output.pictures=false"]
    code, printed = command(capsys, "run", SCENES / "minimal_roof.toml", "--out", tmp_path, *words)
    assert code == 1
    assert "FAILED deflection" in printed
    assert not gf.load_result(tmp_path / "result.json").passed


def test_inputs_are_never_overwritten_and_stale_output_goes(tmp_path, capsys):
    (tmp_path / "net.toml").write_text(NET + "[structure]\nEA = 1e4\n" + NO_PICTURES)
    assert command(capsys, "run", tmp_path / "net.toml", "--out", tmp_path)[0] == 0
    (tmp_path / "again.toml").write_text('[geometry]\nfile = "form.obj"\n[form]' + NO_PICTURES)
    before = contents(tmp_path)
    code, printed = command(capsys, "run", tmp_path / "again.toml", "--out", tmp_path)
    assert (code, "is an input" in printed, contents(tmp_path)) == (2, True, before)
    (tmp_path / "net.toml").write_text(NET + NO_PICTURES)
    command(capsys, "run", tmp_path / "net.toml", "--out", tmp_path)
    assert not (tmp_path / "cutting_list.csv").exists()


def test_without_opengl_all_but_the_pictures_is_written(tmp_path, monkeypatch):
    monkeypatch.setattr(pictures, "has_opengl", lambda: False)
    result = gf.run_scene(gf.Scene(NET), tmp_path)
    assert contents(tmp_path).keys() >= FILES
    assert not (tmp_path / "form.png").exists()
    assert "OpenGL" in result.notes[-1]


def test_users_text_stays_text(tmp_path, capsys):
    name = "<script>=1+1 $x^$|\\u001b[2J"
    text = f'title = "{name}"\n' + NET.replace("dead =", f'"{name}" =').replace(
        '"dead"', f'"{name}"'
    )
    (tmp_path / "a.toml").write_text(text + "[structure]\nEA = 1e4\n")
    code, printed = command(capsys, "run", tmp_path / "a.toml", "--out", tmp_path / "out")
    assert code == 0
    assert "\x1b" not in printed
    assert "<script>" not in (tmp_path / "out/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["hypar", "barrel", "saddle", "mesh", "lines", "butt_model"])
def test_init_then_run(samples, tmp_path, capsys, name):
    (model,) = samples.glob(f"*/{name}.obj")
    scene = tmp_path / "Dachträger 1" / "roof.toml"
    assert command(capsys, "init", model, "--out", scene)[0] == 0
    code, printed = command(
        capsys, "run", scene, "--out", tmp_path, "--set", "output.pictures=false"
    )
    assert code == 0, printed
    result = gf.load_result(tmp_path / "result.json")
    assert all(checks["stress"].passed for checks in result.checks.values())
    assert list(result.checks) == ["design", "one_side"]


@pytest.mark.parametrize(
    "name", ["jax_fdm/olympia-nodes.csv", "compas_tno/crossvault_form.json", "compas/boxes.obj"]
)
def test_init_falls_back_to_what_runs(samples, tmp_path, capsys, name):
    assert command(capsys, "init", samples / name, "--out", tmp_path / "a.toml")[0] == 0
    assert gf.run_scene(tmp_path / "a.toml").passed


def test_the_whole_chain_on_a_rhino_file(samples):
    scene = gf.read_scene(SCENES / "minimal_roof.toml")
    changes = {
        "geometry": {"file": samples / "compas/hypar.obj"},
        "cases.snow[0].faces": {"x": [0, 2.5]},
    }
    result = gf.run_scene(scene.with_values(changes))
    assert np.nanmax(np.abs(gf.curvature(result.form).mean)) * result.network.size < 1e-8
    assert np.abs(result.cases["design"].forces - result.form.forces).max() < 1e-8
    assert result.cases["half_snow"].stable


def test_init_of_a_bundled_scene_and_of_millimetres(tmp_path, capsys):
    assert command(capsys, "init", "--out", tmp_path / "a.toml")[0] == 0
    assert (tmp_path / "a.toml").read_bytes() == (SCENES / "minimal_roof.toml").read_bytes()
    assert command(capsys, "init", "--out", tmp_path / "a.toml")[0] == 2
    assert "Did you mean 'sail'" in command(capsys, "init", "--example", "sale")[1]
    gf.export(gf.run_scene(gf.Scene(NET)), tmp_path / "big.obj", scale=5000)
    assert (
        "mm and N" in command(capsys, "init", tmp_path / "big.obj", "--out", tmp_path / "b.toml")[1]
    )
    moved = shutil.copytree(tmp_path, tmp_path.with_name(tmp_path.name + " moved"))
    assert gf.run_scene(moved / "b.toml").checks["one_side"].passed


def test_missing_files_and_the_schema(tmp_path, capsys):
    for words in (["run"], ["view"], ["sweep"], ["init"]):
        code, printed = command(capsys, *words, tmp_path / "none.toml")
        assert (code, printed.count("\n")) == (2, 1)
    assert command(capsys, "schema")[1] == (ROOT / "docs/scene.schema.json").read_text(
        encoding="utf-8"
    )


def test_a_missing_argument_is_named(capsys):
    code, printed = command(capsys, "run")
    assert (code, "Missing argument" in printed) == (2, True)
