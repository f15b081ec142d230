"""What a run does to the files that it finds in its folder."""

import os
import shutil

import pytest

import gridform as gf
from gridform.io.swap import RECORD, read_record
from tests.scene.helpers import NET, NO_PICTURES, ROOT

PLAIN = gf.Scene(NET + NO_PICTURES)


def test_a_users_files_with_a_runs_names_are_neither_removed_nor_replaced(tmp_path):
    mine = [tmp_path / name for name in ("study_wind_tunnel.csv", "checks.csv", "form.png")]
    for path in mine:
        path.write_text("mine")
    gf.run_scene(PLAIN, tmp_path)
    written = {path for path in tmp_path.rglob("*") if path.is_file()} - set(mine)
    assert written == {tmp_path / name for name in (RECORD, *read_record(tmp_path))}
    with pytest.raises(gf.InputError, match=r"holds checks\.csv, which no earlier run"):
        gf.run_scene(PLAIN.with_values({"structure.EA": 1e4, "checks": {}}), tmp_path)
    assert [path.read_text() for path in mine] == ["mine"] * 3


def test_a_released_folder_is_known_by_its_result(tmp_path):
    shutil.copy(ROOT / "tests/fixtures/result-format-1.json", tmp_path / "result.json")
    own = ["form.obj", "form.stl", "report.html", "nodes.csv", "members.csv", "cutting_list.csv"]
    mine = ["study_wind_tunnel.csv", "springs.csv", "notes.txt"]
    for name in (*own, *mine):
        (tmp_path / name).write_text("earlier")
    next_day = (tmp_path / "result.json").stat().st_mtime + 86400
    os.utime(tmp_path / "members.csv", (next_day, next_day))
    gf.run_scene(PLAIN, tmp_path)
    left = {path.name for path in tmp_path.glob("*.*") if path.read_bytes() == b"earlier"}
    assert left == {*mine, "members.edited.csv"}


@pytest.mark.parametrize("saved", [False, True])
def test_a_result_json_that_no_run_wrote_is_no_record(tmp_path, saved):
    path = tmp_path / "result.json"
    gf.save_result(gf.run_scene(PLAIN).form, path) if saved else path.write_text('{"mine": 1}')
    with pytest.raises(gf.InputError, match=r"holds result\.json"):
        gf.run_scene(PLAIN, tmp_path)
    assert os.listdir(tmp_path) == ["result.json"]
