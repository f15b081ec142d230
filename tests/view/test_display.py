"""A machine without OpenGL is found out before VTK can crash, whatever its system."""

import os
import subprocess
import sys

import pytest

from gridform.model import processes
from tests.scene.helpers import NET

SCRIPT = """
import sys, types, gridform as gf
from gridform.view import display
for display.sys in (types.SimpleNamespace(platform=name) for name in ("win32", "darwin")):
    result = gf.run_scene(gf.Scene(sys.argv[1]), "out")
    try:
        gf.show(result)
    except gf.InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="hides OpenGL from the Linux loader")
def test_windows_and_macos_without_opengl_get_all_but_the_pictures(tmp_path):
    for name in ("OSMesa.so", "OSMesa.so.6", "OSMesa.so.8", "EGL.so", "EGL.so.1"):
        (tmp_path / f"lib{name}").touch()
    env = os.environ | {"LD_LIBRARY_PATH": str(tmp_path), "DISPLAY": ""}
    words = [sys.executable, "-c", SCRIPT, NET]
    done = subprocess.run(words, cwd=tmp_path, env=env, capture_output=True, text=True)
    assert (done.returncode, done.stdout.count("Pictures need OpenGL")) == (0, 2), done.stderr
    assert {"result.json", "report.html", "form.stl"} <= set(os.listdir(tmp_path / "out"))
    assert not (tmp_path / "out/form.png").exists()


def test_a_program_that_embeds_python_is_never_started(tmp_path, monkeypatch):
    (tmp_path / "Rhino.exe").touch()
    monkeypatch.setattr(sys, "executable", str(tmp_path / "Rhino.exe"))
    monkeypatch.setattr(sys, "exec_prefix", str(tmp_path))
    assert processes.python_program() is None
    (tmp_path / "python.exe").touch()
    assert processes.python_program() == str(tmp_path / "python.exe")
