"""Drive the real window with a real pointer, on a virtual screen."""

import json
import os
import shutil
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest

import gridform as gf
from gridform.view.display import has_opengl
from tests.scene.helpers import NET, NO_PICTURES

pytestmark = pytest.mark.skipif(
    not (shutil.which("Xvfb") and shutil.which("xdotool") and has_opengl()),
    reason="needs Xvfb, xdotool and OpenGL",
)


@pytest.fixture
def screen():
    reading, writing = os.pipe()
    words = ["Xvfb", "-displayfd", str(writing), "-screen", "0", "1400x1000x24", "-nolisten", "tcp"]
    # A server that resets when the OpenGL probe leaves would refuse the window that follows it.
    words.append("-noreset")
    with subprocess.Popen(words, pass_fds=[writing], stderr=subprocess.DEVNULL) as server:
        os.close(writing)
        with os.fdopen(reading) as pipe:
            number = pipe.readline().strip()
        settings = {k: v for k, v in os.environ.items() if k != "VTK_DEFAULT_OPENGL_WINDOW"}
        yield settings | {"DISPLAY": f":{number}"}
        server.terminate()


def test_a_slider_a_drag_a_pick_and_saving(screen, tmp_path):
    scene, log = tmp_path / "net.toml", tmp_path / "log"
    scene.write_text(NET)

    def state(ready=lambda _: True):
        for _ in range(900):
            lines = log.read_text().split("\n")[:-1]
            if lines and ready(found := json.loads(lines[-1])):
                return found
            assert window.poll() is None
            time.sleep(0.1)
        pytest.fail("The window did not respond.")

    def xdotool(*words):
        subprocess.run(["xdotool", *map(str, words)], env=screen, check=True)

    def drag(start, end):
        start, end = (np.add(each, first["corner"]).astype(int) for each in (start, end))
        xdotool("mousemove", *start, "mousedown", 1, "mousemove", *end, "mouseup", 1)

    script = [sys.executable, Path(__file__).with_name("live_window.py"), scene]
    with log.open("w") as stream, subprocess.Popen(script, env=screen, stdout=stream) as window:
        try:
            first = state()
            drag([0.88 * 1280, 0.07 * 860], [0.93 * 1280, 0.07 * 860])
            slid = state(lambda now: now["q"] != first["q"])
            assert max(slid["q"]) > 10
            assert min(slid["q"]) == 2

            corner = np.array(slid["pixels"][0])
            drag(corner, corner - [0, 90])
            dragged = state(lambda now: now["nodes"][0] != slid["nodes"][0])
            assert dragged["pixels"][0] == pytest.approx(corner - [0, 90], abs=2)

            middle = np.mean([dragged["pixels"][row] for row in (12, 13)], axis=0)
            drag(middle, middle)
            assert "(12-13)" in state(lambda now: now["picked"])["picked"]
            xdotool("key", "s", "key", "c")
            last = state(lambda now: now["surface"] == "mean")
            xdotool("key", "q")
            assert window.wait(60) == 0
        finally:
            window.kill()
    assert scene.read_text() == NET
    saved = gf.run_scene(tmp_path / "net-live.toml")
    assert saved.form.nodes == pytest.approx(np.array(last["nodes"]))


def test_a_window_follows_a_run_and_keeps_its_view(screen, tmp_path):
    def run(rise):
        values = {"geometry.grid.z": f"{rise} * u * v", "structure.EA": 1e4}
        gf.run_scene(gf.Scene(NET + NO_PICTURES).with_values(values), tmp_path)

    def after(start):
        return next(line for line in window.stdout if line.startswith(start)).removeprefix(start)

    run(0.5)
    script = [sys.executable, Path(__file__).with_name("following_window.py"), "view", tmp_path]
    script += ["--watch", "--case", "dead"]
    with subprocess.Popen(script, env=screen, stdout=subprocess.PIPE, text=True) as window:
        guard = threading.Timer(120, window.kill)
        guard.start()
        try:
            after("That took")
            run(0.45)
            first = json.loads(after("state"))
            assert (first["frame"], first["height"], first["warned"]) == ("dead", 0.45, False)
            with (tmp_path / "result.json").open("a") as stream:
                stream.write("spoilt")
            assert json.loads(after("state")) == first | {"warned": True}
            run(0.4)
            assert json.loads(after("state")) == first | {"height": 0.4}
            subprocess.run(["xdotool", "mousemove", "600", "400", "key", "q"], env=screen)
            assert window.wait(60) == 0
        finally:
            guard.cancel()
            window.kill()
