"""A set of files replaces only what an earlier set recorded, and a death leaves one whole set."""

import itertools
import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import gridform as gf
from gridform.io import folders, swap
from gridform.io.folders import write_folder

OLD, NEW = ("a", "b", "gone/c"), ("a", "b", "come/d")
MOVES = len(OLD) + len(NEW) + 2  # and the note that they have begun, and the record
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX")


def contents(folder):
    paths = (path for path in folder.rglob("*") if path.name != swap.RECORD)
    return {
        path.relative_to(folder).as_posix(): path.is_file() and path.read_text() for path in paths
    }


def whole(names, text):
    return dict.fromkeys(names, text) | {name[:-2]: False for name in names if "/" in name}


def write_set(folder, names=NEW, text="new", then=lambda: None, **options):
    with write_folder(folder, **options) as fresh:
        for name in names:
            (fresh / name).parent.mkdir(exist_ok=True)
            (fresh / name).write_text(text)
        then()


def until(condition):
    for _ in range(3000):
        if condition():
            return
        time.sleep(0.01)
    pytest.fail("It never happened.")


@pytest.fixture
def here(monkeypatch):
    """Make the moves in this process, as where no other Python can be started."""
    monkeypatch.setattr(folders, "python_program", lambda: None)


@pytest.fixture
def out(tmp_path):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(folders, "python_program", lambda: None)
        write_set(tmp_path / "out", OLD, "old", last="a")
    return tmp_path / "out"


def mover_that(action, move, tmp_path):
    """Return the mover as a script that does something else just before one of its moves."""
    script = tmp_path / "mover.py"
    script.write_text(
        "import itertools, os, runpy, signal, time\n"
        "real, count = os.replace, itertools.count()\n"
        f"def replace(*paths):\n    if next(count) == {move}:\n        {action}\n    real(*paths)\n"
        f"os.replace = replace\nrunpy.run_path({swap.__file__!r}, run_name='__main__')\n"
    )
    return str(script)


def test_a_set_replaces_and_removes_its_own_files_only(out):
    (out / "mine").write_text("mine")
    (out / ".gridform-notes").write_text("mine")
    write_set(out)
    assert contents(out) == whole(NEW, "new") | {"mine": "mine", ".gridform-notes": "mine"}


def test_a_users_file_in_the_way_is_refused(out):
    (out / "come").mkdir()
    (out / "come/d").write_text("mine")
    before = contents(out)
    with pytest.raises(gf.InputError, match="holds come/d, which no earlier run recorded"):
        write_set(out)
    assert contents(out) == before


def test_edited_files_are_kept(out, here, caplog):
    for name in ("a", "gone/c"):
        (out / name).write_text("edited")
    (out / "a.edited").write_text("edited before")
    write_set(out)
    kept = whole(["a.edited-2", "gone/c"], "edited") | {"a.edited": "edited before"}
    assert contents(out) == whole(NEW, "new") | kept
    assert "kept as a.edited-2" in caplog.text


@posix
def test_a_name_that_windows_cannot_hold_is_refused(out, here):
    with pytest.raises(gf.InputError, match="'a:b' cannot be the name"):
        write_set(out, ["a:b"])


def test_inputs_stay_though_on_record(out, here):
    with pytest.raises(gf.InputError, match="b is an input"):
        write_set(out, protect=[out / "." / "b"])
    write_set(out, protect=[out / "gone/c"])
    assert contents(out) == whole(NEW, "new") | whole(["gone/c"], "old")


def test_a_record_reaches_nothing_outside_its_folder(out, here):
    (outside := out.with_name("outside")).write_text("mine")
    names = ["../outside", str(outside), "..\\outside", "gone/../../outside"]
    files = swap.read_record(out) | dict.fromkeys(names, swap.digest(outside))
    (out / swap.RECORD).write_text(json.dumps({"files": files}))
    write_set(out)
    assert outside.read_text() == "mine"


def test_a_name_in_other_case_is_the_same_file_where_the_disk_says_so(out, here):
    if not (out / "A").exists():
        os.link(out / "a", out / "A")
    assert swap._among(out, "A", ["b", "a"]) == "a"
    if not (out / "B").exists():
        (out / "B").write_text("mine")
        assert swap._among(out, "B", ["b", "a"]) is None


def test_an_interrupted_set_leaves_no_trace(out):
    for folder in (out, out / "deep" / "er"):
        with pytest.raises(KeyboardInterrupt):
            write_set(folder, then=lambda: signal.default_int_handler(0, None))
    assert contents(out) == whole(OLD, "old")


@pytest.mark.parametrize("failing", range(MOVES))
def test_any_failed_move_is_undone(out, here, monkeypatch, failing):
    calls, replace = itertools.count(), os.replace

    def flaky(source, target):
        # The first is the writing of the record.
        if next(calls) == failing + 1:
            raise PermissionError(13, "Permission denied", os.fspath(source))
        replace(source, target)

    monkeypatch.setattr(os, "replace", flaky)
    monkeypatch.setattr(swap, "_BUSY_SECONDS", 0)
    with pytest.raises(gf.InputError, match="open in another program") as caught:
        write_set(out)
    assert ".gridform" not in str(caught.value)
    assert contents(out) == whole(OLD, "old")
    # On Windows it waits for a file that a virus scanner holds.
    calls = itertools.count()
    monkeypatch.setattr(swap, "_BUSY_SECONDS", 30)
    write_set(out)
    assert contents(out) == whole(NEW, "new")


@pytest.mark.parametrize("move", range(MOVES))
def test_after_a_power_cut_no_sets_are_mixed_and_the_next_reader_finds_one(
    out, tmp_path, monkeypatch, move
):
    with monkeypatch.context() as patch:
        patch.setattr(swap, "__file__", mover_that("os._exit(9)", move, tmp_path))
        patch.setattr(swap, "install", lambda *_: sys.exit())
        patch.setattr(swap, "discard", lambda _: None)
        with pytest.raises(SystemExit):
            write_set(out, last="a")
    seen = {name: text for name, text in contents(out).items() if text and name[0] != "."}
    assert len(set(seen.values())) <= 1
    assert "a" not in seen or len(seen) == 3
    swap.recover(out)
    assert contents(out) == (whole(NEW, "new") if move else whole(OLD, "old"))
    write_set(out, OLD, "next")
    assert contents(out) == whole(OLD, "next")


def test_the_run_finishes_the_moves_if_the_mover_dies(out, tmp_path, monkeypatch):
    monkeypatch.setattr(swap, "__file__", mover_that("os._exit(9)", 5, tmp_path))
    write_set(out)
    assert contents(out) == whole(NEW, "new")


@posix
@pytest.mark.parametrize("moving", [False, True])
def test_a_killed_run_leaves_one_whole_set_and_nothing_hidden(out, tmp_path, moving):
    kill = "os.killpg(os.getppid(), signal.SIGKILL); time.sleep(0.1)"
    script = (
        "import os, sys; from gridform.io import folders, swap; swap.__file__ = sys.argv[2]\n"
        "with folders.write_folder(sys.argv[1]) as fresh:\n"
        "    for name in 'ab': (fresh / name).write_text('new')\n"
        f"    {moving} or os.killpg(0, 9)\n"
    )
    words = [sys.executable, "-c", script, out, mover_that(kill, 5, tmp_path)]
    assert subprocess.run(words, start_new_session=True).returncode == -signal.SIGKILL
    until(lambda: not any(name.startswith(".") for name in os.listdir(out)))
    assert contents(out) == (whole("ab", "new") if moving else whole(OLD, "old"))


def test_a_run_that_comes_between_two_moves_waits_its_turn(out, tmp_path, monkeypatch):
    monkeypatch.setattr(swap, "__file__", mover_that("time.sleep(0.4)", 3, tmp_path))
    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(write_set, out)
        until(lambda: not (out / "a").exists())
        monkeypatch.setattr(folders, "python_program", lambda: None)
        write_set(out, OLD, "second")
        first.result()
    assert contents(out) == whole(OLD, "second")


def test_simultaneous_runs_all_succeed_and_leave_one_set(tmp_path, here):
    sets = [(NEW if n % 2 else OLD, str(n)) for n in range(12)]
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda each: write_set(tmp_path / "out", *each), sets))
    assert contents(tmp_path / "out") in [whole(*each) for each in sets]


def test_what_release_0_1_left_hidden_goes_unless_it_holds_earlier_files(out, here):
    for name in (".gridform-0123456789ab/new/a", ".gridform-ba9876543210/earlier/a"):
        (out / name).parent.mkdir(parents=True)
        (out / name).write_text("left")
    write_set(out)
    assert [name for name in os.listdir(out) if name[0] == "."] == [".gridform-ba9876543210"]
