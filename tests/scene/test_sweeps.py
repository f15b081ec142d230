import csv
import os
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import active_children, get_context

import numpy as np
import pytest

import gridform as gf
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
    assert "cancel" in table["reason"][2]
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


def test_a_dask_cluster_gets_the_models_files(tmp_path, capsys):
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
