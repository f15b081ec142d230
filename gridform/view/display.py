"""Find out whether there is a screen, and OpenGL, before VTK can crash for the lack of them."""

import atexit
import os
import subprocess
import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from gridform.errors import InputError
from gridform.model.advice import worded
from gridform.model.processes import HIDDEN, python_program

_REMEDIES = {
    "win32": "Install the graphics card's driver or, in a virtual machine, Mesa's OpenGL.",
    "darwin": "Run it in a session that is logged in at the screen.",
    "linux": "On Debian or Ubuntu: apt install libosmesa6 libegl1 libgl1-mesa-dri",
}
NO_OPENGL = f"Pictures need OpenGL, and this machine has none. {_REMEDIES.get(sys.platform, '')}"
_WINDOW_CLASS = "VTK_DEFAULT_OPENGL_WINDOW"
_X_WINDOW = "vtkXOpenGLRenderWindow"
# Only a pixel proves it: Windows without a driver names an OpenGL that is too old to draw with.
_PROBE = """
import ctypes, sys
sys.path.append(sys.argv[1])
if sys.platform == "win32":
    ctypes.windll.kernel32.SetErrorMode(3)  # A crash must not wait at a dialog box.
import vtkmodules.vtkRenderingOpenGL2
from vtkmodules.vtkCommonCore import vtkObject, vtkUnsignedCharArray
from vtkmodules.vtkRenderingCore import vtkRenderer, vtkRenderWindow
vtkObject.GlobalWarningDisplayOff()
window, renderer, pixel = vtkRenderWindow(), vtkRenderer(), vtkUnsignedCharArray()
window.SetOffScreenRendering(True)
window.AddRenderer(renderer)
renderer.SetBackground(1, 0, 1)
window.Render()
for front in (1, 0):
    window.GetPixelData(5, 5, 5, 5, front, pixel, 0)
    if [value > 127 for value in pixel.GetTuple3(0)] == [True, False, True]:
        print("drawn by", window.GetClassName(), flush=True)
"""


def has_opengl() -> bool:
    """Say whether pictures can be drawn."""
    if not sys.platform.startswith("linux"):
        # A program that embeds Python, such as Rhino, draws with OpenGL itself.
        return python_program() is None or bool(_window_class(""))
    found = _window_class(os.environ.get("DISPLAY", ""))
    if found and found != _X_WINDOW:
        # Otherwise VTK tries the screen first, and complains of it.
        os.environ.setdefault(_WINDOW_CLASS, found)
    return bool(found)


def require_opengl() -> None:
    """Refuse to go on if nothing can be drawn."""
    if not has_opengl():
        raise InputError(NO_OPENGL)


def require_screen() -> None:
    """Refuse to go on if no window can be opened."""
    display = os.environ.get("DISPLAY", "")
    if not sys.platform.startswith("linux"):
        require_opengl()
    elif not display or _window_class(display) != _X_WINDOW:
        picture = worded(
            "show(..., screenshot='picture.png')",
            command="gridform view FILE --screenshot picture.png",
        )
        raise InputError(
            f"There is no display to open a window on. Save a picture instead: {picture}"
        )


def start_probe() -> None:
    """Begin to look for OpenGL, so that the answer is ready when the pictures are due."""
    _probe(os.environ.get("DISPLAY", "") if sys.platform.startswith("linux") else "", os.getpid())


@cache
def _window_class(display: str) -> str:
    """Return the kind of window that another process could draw in, if any."""
    if (process := _probe(display, os.getpid())) is None:
        return ""
    try:
        kind = process.communicate(timeout=60)[0].partition(b"drawn by")[2].split()
    except (OSError, subprocess.TimeoutExpired):
        _end(process)
        return ""
    return kind[0].decode() if kind and process.returncode == 0 else ""


@cache
def _probe(display: str, owner: int) -> "subprocess.Popen[bytes] | None":
    """Start a process that tries to draw. A forked child, with another id, starts its own."""
    python, vtk = python_program(), find_spec("vtkmodules")
    if python is None or vtk is None or vtk.origin is None:
        return None
    try:
        process = subprocess.Popen(
            [python, "-P", "-c", _PROBE, Path(vtk.origin).parents[1]],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            creationflags=HIDDEN,
        )
    except OSError:
        return None
    atexit.register(_end, process)
    return process


def _end(process: "subprocess.Popen[bytes]") -> None:
    with process:
        process.kill()
