"""How to start another Python beside this one."""

import subprocess
import sys
from pathlib import Path

# On Windows: no console window, and out of reach of Ctrl+C in this one.
HIDDEN: int = getattr(subprocess, "CREATE_NO_WINDOW", 0)


def python_program() -> str | None:
    """Return this Python's program. Inside Rhino or the like, ``sys.executable`` is the host."""
    if getattr(sys, "frozen", False):
        return None
    prefix = Path(sys.exec_prefix)
    for path in (Path(sys.executable or ""), prefix / "python.exe", prefix / "bin" / "python3"):
        if path.name.lower().startswith(("python", "pypy")) and path.is_file():
            return str(path)
    return None
