import csv
import os
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import active_children, get_context
from unittest.mock import patch

import numpy as np
import pytest

import gridform as gf
from gridform.sweeps.designs import Designs, Task, evaluate
from tests.scene.helpers import NET, SCENES, command, run

SCENE = gf.Scene(NET)
VARY = {"form.q": [1.0, 0.0, 4.0], "cases.dead[0].force[2]": [-0.1, -0.2]}


class Counting(ThreadPoolExecutor):
    submitted = 0

    def submit(self, *arguments):
        self.submitted += 1
        return super().submit(*arguments)


def assert_whole(table):
    assert table["status"].tolist() == ["ok", "ok", "failed", "failed", "ok", "ok"]
    assert "has q = 0" in table["reason"][2]
    last = run(NET, **{"form.q": 4.0, "cases.dead[0].force[2]": -0.2})
    assert table["load_path"][-1] == pytest.approx(last.form.load_path)
    assert np.isnan(table["load_path"][2])


def test_the_command_on_local_processes(tmp_path, capsys):
    words = ["sweep", SCENES / "catenoid.toml", "--out", tmp_path, "--workers", 2]
    words += ["--vary", "parameters.gap=0.5:1.5:3", "--set", "geometry.grid.divisions=[24, 8]"]
    code, printed = command(capsys, *words)
    assert (code, "3 designs: 2 ok, 1 failed" in printed) == (0, True)
    rows = list(csv.DictReader((tmp_path / "sweep.csv").read_text().splitlines()))
    assert [float(row["parameters.gap"]) for row in rows] == [0.5, 1, 1.5]
    assert "neck" in rows[2]["reason"]


def test_standard_executors():
    for pool in (ThreadPoolExecutor(2), ProcessPoolExecutor(1, get_context("spawn"))):
        with pool:
            assert_whole(gf.sweep(SCENE, VARY, executor=pool))


def test_a_dask_cluster_gets_the_models_files(tmp_path, capsys, caplog):
    distributed = pytest.importorskip("distributed")
    gf.export(run(NET).network, tmp_path / "net.obj")
    scene = tmp_path / "net.toml"
    scene.write_text(SCENE.with_values({"geometry": {"file": "net.obj"}}).text)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        with distributed.Client(cluster) as client:
            assert_whole(gf.sweep(scene, VARY, executor=client))
        words = ["--vary", "form.q=1,2", "--dask", cluster.scheduler_address, "--out", tmp_path]
        assert "2 designs: 2 ok" in command(capsys, "sweep", scene, *words)[1]
        with distributed.Client(cluster) as client:
            assert_finished_without(client, client.close, caplog)


def assert_finished_without(executor, close, caplog):
    def progress(step):
        if step.step == 1:
            close()

    # Threads stand in for the local processes, which take seconds to start.
    with patch("gridform.sweeps.workers._local_pool", ThreadPoolExecutor):
        table = gf.sweep(SCENE, {"form.q": range(1, 41)}, executor=executor, progress=progress)
    assert table["status"].tolist() == ["ok"] * 40
    assert "Local processes run the designs left" in caplog.text


def test_an_executor_that_is_shut_down_loses_no_row(caplog):
    with ThreadPoolExecutor(1) as pool:
        assert_finished_without(pool, lambda: pool.shutdown(cancel_futures=True), caplog)


@pytest.mark.parametrize(
    ("scene", "named", "sent"),
    [
        ("/nowhere/a/s.toml", "net.obj", "/nowhere/a/net.obj"),
        ("/nowhere/a/s.toml", "/else/net.obj", "/else/net.obj"),
        (r"Q:\Users\a\s.toml", "net.obj", r"Q:\Users\a\net.obj"),
        (r"Q:\Users\a\s.toml", r"..\b\net.obj", r"Q:\Users\a\..\b\net.obj"),
        (r"Q:\Users\a\s.toml", "r:/Users/a/net.obj", r"r:\Users\a\net.obj"),
        (r"Q:\work\s.toml", "~/b/net.obj", r"Q:\Users\a\b\net.obj"),
        (r"\\localhost\nowhere\s.toml", "net.obj", r"\\localhost\nowhere\net.obj"),
    ],
)
def test_a_worker_takes_files_from_any_system(scene, named, sent):
    text = f"[geometry]\nfile = '{named}'\n[form]"
    row = evaluate(Task(text, scene, {"form.q": 2}, {sent: b"v 0 0 0\nv 1 0 1\nv 2 0 0\nl 1 2 3"}))
    # Two members of length 1, each with a force of 2.
    assert (row.reason, row.figures["load_path"]) == ("", pytest.approx(4))


def test_an_outline_travels_and_its_change_is_not_resumed(tmp_path):
    scene = gf.Scene("[geometry.outline]\nfile = 'plan.obj'\nsize = 1", tmp_path / "a.toml")
    keys = set()
    for side in (2, 3):
        (tmp_path / "plan.obj").write_text(f"v 0 0 0\nv {side} 0 0\nv 0 2 0\nl 1 2 3 1")
        designs = Designs(scene, [{"form.q": 1}])
        keys.add(designs.key(0))
    (tmp_path / "plan.obj").unlink()
    assert (len(keys), evaluate(designs.task(0)).reason) == (2, "")


@pytest.mark.parametrize("name", ["sweep.csv", "sweep.jsonl"])
def test_a_users_file_in_the_way_is_refused(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(gf.InputError, match="was not written by a sweep"):
        gf.sweep(SCENE, VARY, tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_an_interrupted_sweep_resumes_and_a_changed_scene_does_not(tmp_path):
    vary = {"form.q": np.linspace(1, 2, 8)}

    def interrupt(step):
        if step.step == 3:
            raise KeyboardInterrupt

    with Counting(1) as pool, pytest.raises(KeyboardInterrupt):
        gf.sweep(SCENE, vary, tmp_path, executor=pool, progress=interrupt)
    with (tmp_path / "sweep.jsonl").open("a") as journal:
        journal.write('{"format": 1, "key": "cut sho')
    for scene, expected in ((SCENE, 5), (SCENE, 0), (SCENE.with_values({"title": "new"}), 8)):
        with Counting(1) as pool:
            assert set(gf.sweep(scene, vary, tmp_path, executor=pool)["status"]) == {"ok"}
        assert pool.submitted == expected


def test_a_killed_worker_loses_no_row():
    before, killed = set(active_children()), []

    def kill(step):
        if step.step == 2 and not killed:
            killed.append((set(active_children()) - before).pop().pid)
            os.kill(killed[0], signal.SIGKILL)

    table = gf.sweep(SCENE, {"form.q": range(1, 31)}, workers=2, progress=kill)
    assert killed
    assert table["status"].tolist() == ["ok"] * 30


@pytest.mark.parametrize(
    ("vary", "words"),
    [({"form.qq": [1]}, "Did you mean 'q'"), ({"form.q": 3}, "must be a list"), (None, "nothing")],
)
def test_a_wrong_sweep_is_refused_at_once(vary, words):
    with pytest.raises(gf.InputError, match=words):
        gf.sweep(SCENE, vary)
