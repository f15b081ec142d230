"""A watch runs again at each save, however the file is saved, and outlives every fault."""

import os
import signal
import subprocess
import sys
import time
from pathlib import PureWindowsPath
from queue import Empty, Queue
from threading import Event, Thread

import pytest

import gridform as gf
from gridform.interactive import console, watching
from gridform.io.reads import noting_reads
from gridform.io.text import read_text
from tests.scene.helpers import NO_PICTURES, ROOT

SCENE = '[geometry]\nfile = "net.obj"\n[form]\n' + NO_PICTURES


def drawing(height):
    """The middle node comes to rest at half this height."""
    return f"v 0 0 0\nv 1 0 9\nv 2 0 {height}\nl 1 2 3\n"


def save_by_renaming(path, text):
    path.with_suffix(".tmp").write_text(text)
    os.replace(path, path.with_suffix(".bak"))
    os.replace(path.with_suffix(".tmp"), path)


@pytest.fixture
def watch(monkeypatch):
    """Return a function that starts a watch, and gives one that waits for its next outcome."""
    monkeypatch.setattr(watching, "_POLL_SECONDS", 0.005)
    monkeypatch.setattr(watching, "_QUIET_SECONDS", 0.02)
    monkeypatch.setattr(watching, "_WARY_SECONDS", 0.02)
    stop, found, threads = Event(), Queue(), []

    def start(job):
        threads.append(Thread(target=lambda: list(map(found.put, watching.outcomes(job, stop)))))
        threads[0].start()
        return lambda seconds=30: found.get(timeout=seconds)

    yield start
    stop.set()
    threads[0].join()


def test_saves_of_every_kind_and_faults_between(tmp_path, watch):
    scene, net, out = tmp_path / "a.toml", tmp_path / "net.obj", tmp_path
    outcome = watch(lambda check: gf.run_scene(scene, out, progress=lambda _: check()))

    def height():
        return gf.load_result(out / "result.json").form.nodes[1, 2]

    def until(words):
        while words not in str(outcome().error):
            pass

    def until_solved(middle):
        while (last := outcome()).error or abs(last.value.form.nodes[1, 2] - middle) > 1e-9:
            pass
        return last

    until("a.toml: there is no such file")
    scene.write_text(SCENE)
    until("net.obj: there is no such file")
    net.write_text(drawing(2))
    assert (until_solved(1).files, height()) == ([scene, net], pytest.approx(1))
    net.write_text(drawing(4)[:-3] + "7")
    until("no vertex")
    assert height() == pytest.approx(1)
    dates = net.stat()
    save_by_renaming(net, drawing(6))
    os.utime(net, ns=(dates.st_atime_ns, dates.st_mtime_ns))
    until_solved(3)
    assert height() == pytest.approx(3)
    (tmp_path / "other.obj").write_text(drawing(8))
    save_by_renaming(scene, SCENE.replace("net.obj", "other.obj"))
    assert (until_solved(4).files[1].name, height()) == ("other.obj", pytest.approx(4))
    # Neither its own output nor a drawing that it no longer reads starts a run.
    net.write_text(drawing(0))
    with pytest.raises(Empty):
        outcome(0.2)


def test_a_run_that_a_save_overtakes_writes_nothing(tmp_path, watch):
    (net := tmp_path / "net.obj").write_text(drawing(2))
    scene, seen = gf.Scene(SCENE, tmp_path / "a.toml"), []

    def job(check):
        def progress(step):
            if (step.task, step.fraction) == ("Writing", 1):
                seen.append((tmp_path / "out/result.json").exists())
                if len(seen) == 1:
                    net.write_text(drawing(10))
            check()

        return gf.run_scene(scene, tmp_path / "out", progress=progress)

    assert watch(job)().value.form.nodes[1, 2] == pytest.approx(5)
    assert seen == [False, False]


def test_a_file_saved_in_pieces_is_read_whole(tmp_path, watch, monkeypatch):
    monkeypatch.setattr(watching, "_WARY_SECONDS", 1.0)
    (path := tmp_path / "a.txt").write_text("old" * 100)
    outcome = watch(lambda _: read_text(path))
    outcome()
    with path.open("w") as stream:
        for _ in range(3):
            print("piece" * 3, file=stream, flush=True)
            time.sleep(0.1)
    assert outcome().value.count("piece") == 9


def test_any_error_is_outlived_and_a_lock_let_go_is_tried_again(tmp_path, watch, monkeypatch):
    (path := tmp_path / "a.3dm").write_text("1")
    locked = [True]
    monkeypatch.setattr(watching, "_opens", lambda _: not locked)
    outcome = watch(lambda _: int(read_text(path)) / (not locked))
    assert isinstance(outcome().error, ZeroDivisionError)
    locked.clear()
    assert outcome().value == 1


def test_a_table_of_members_that_comes_later_is_noticed(tmp_path, watch):
    (tmp_path / "nodes.csv").write_text("id,x,y,z\n1,0,0,0\n2,1,0,0\n")
    outcome = watch(lambda _: gf.read_network(tmp_path / "nodes.csv"))
    assert outcome().error is not None
    (tmp_path / "members.csv").write_text("start,end\n1,2\n")
    while (last := outcome()).error:
        pass
    assert [path.name for path in last.files] == ["nodes.csv", "members.csv"]


def test_outlines_and_targets_are_watched_too(tmp_path):
    (tmp_path / "target.obj").write_text("v -9 -9 0\nv 9 -9 0\nv 0 30 0\nf 1 2 3\n")
    scene = gf.Scene(
        f"[geometry.outline]\nfile = '{ROOT / 'examples/courtyard.obj'}'\nsize = 5\n"
        "[form]\nconditions = [{ type = 'on_mesh', mesh = { file = 'target.obj' } }]\n"
        "[structure]\nEA = 1.0\n[materials.m]\nmodulus = 1.0\n"
        "[sizing.all]\nmaterial = 'm'\nfile = 'tubes.csv'\n",
        tmp_path / "a.toml",
    )
    for without, last in (({}, "tubes.csv"), ({"sizing": {}, "hold.keep": "none"}, "target.obj")):
        with noting_reads() as reads, pytest.raises(gf.InputError):
            gf.run_scene(scene.with_values(without))
        assert [path.name for path in reads] == ["courtyard.obj", last]


@pytest.mark.skipif(sys.platform == "win32", reason="sends Ctrl+C as a signal")
def test_the_command(tmp_path):
    (tmp_path / "a.toml").write_text(SCENE)
    (tmp_path / "net.obj").write_text(drawing(2))
    words = [sys.executable, "-m", "gridform", "run", "a.toml", "--watch", "--set", "title=Mine"]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    # A shell starts a job in the background with Ctrl+C switched off.
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(words, cwd=tmp_path, **options) as process:

        def printed():
            lines = [next(process.stdout)]
            while "Watching a.toml" not in lines[-1]:
                lines.append(next(process.stdout))
            return "".join(lines)

        try:
            assert "Written to out" in printed()
            save_by_renaming(tmp_path / "a.toml", SCENE + "[form")
            assert "Nothing in out was changed" in printed()
            save_by_renaming(tmp_path / "a.toml", SCENE + "# mended")
            assert "a.toml changed\nMine" in printed()
            process.send_signal(signal.SIGINT)
            assert process.wait(30) == 0
        finally:
            process.kill()


@pytest.mark.parametrize(
    ("platform", "word", "written"),
    [
        ("win32", PureWindowsPath(r"models\roof.toml"), r"models\roof.toml"),
        ("win32", PureWindowsPath(r"C:\Tom's R&D\a.toml"), '"C:\\Tom\'s R&D\\a.toml"'),
        ("win32", "cases.snow[0].force=[0,0,1]", '"cases.snow[0].force=[0,0,1]"'),
        ("win32", "$(calc).toml", "..."),
        ("win32", "%PATH%.toml", "..."),
        ("linux", "my $(roof).toml", "'my $(roof).toml'"),
        ("linux", PureWindowsPath("-a.toml"), "./-a.toml"),
    ],
)
def test_hints_suit_the_systems_shells(monkeypatch, platform, word, written):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        line = console.command_line("run", word)
    assert line == f"gridform run {written}"


def test_an_analysis_that_reports_no_progress_is_broken_off_too():
    net = gf.Network([[0, 0, 0], [1, 0, 0], [2, 0, 0]], [[0, 1], [1, 2]], [0, 2])
    structure, stop, finished = gf.Structure.from_form(gf.find_form(net), EA=100.0), Event(), []

    def job(_):
        stop.set()
        finished.append(gf.analyze(structure, [0, 0, -1]))

    assert list(watching.outcomes(job, stop)) == finished == []
