"""Find out whether there is a screen, and OpenGL, before VTK can crash for the lack of them."""

import os
import subprocess
import sys
from functools import cache

from gridform.errors import InputError

NO_OPENGL = (
    "Pictures need OpenGL, and this machine has none. On Debian or Ubuntu: "
    "apt install libosmesa6 libegl1 libgl1-mesa-dri"
)
_WINDOW_CLASS = "VTK_DEFAULT_OPENGL_WINDOW"
_PROBE = """
import vtkmodules.vtkRenderingOpenGL2
from vtkmodules.vtkRenderingCore import vtkRenderer, vtkRenderWindow
window = vtkRenderWindow()
window.SetOffScreenRendering(True)
window.AddRenderer(vtkRenderer())
window.Render()
if "OpenGL version" in window.ReportCapabilities():
    print(window.GetClassName())
"""


def has_opengl() -> bool:
    """Say whether pictures can be drawn."""
    if not sys.platform.startswith("linux"):
        return True
    found = _window_class(os.environ.get("DISPLAY", ""))
    if found and found != "vtkXOpenGLRenderWindow":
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
    if sys.platform.startswith("linux") and (
        not display or _window_class(display) != "vtkXOpenGLRenderWindow"
    ):
        raise InputError(
            "There is no display to open a window on. Save a picture instead: "
            "gridform view FILE --screenshot picture.png, or show(..., screenshot='picture.png')."
        )


@cache
def _window_class(display: str) -> str:
    """Try to draw in another process, and return the kind of window that worked, if any."""
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-c", _PROBE], capture_output=True, text=True, timeout=60
        )
    except (OSError, subprocess.TimeoutExpired):
        return ""
    return done.stdout.strip() if done.returncode == 0 else ""
