"""Small scenes, and the command line run in this process."""

import sys
from pathlib import Path
from unittest.mock import patch

import gridform as gf
from gridform.cli import main

ROOT = Path(__file__).resolve().parents[2]
SCENES = ROOT / "scenes"
NET = """
[geometry.grid]
divisions = 4
z = "0.5 * u * v"

[cases]
dead = [{ type = "force", force = [0, 0, -0.1] }]

[form]
q = 2.0
loads = "dead"
"""
NO_PICTURES = "\n[output]\npictures = false\n"


def run(text, **values):
    return gf.run_scene(gf.Scene(text).with_values(values) if values else gf.Scene(text))


def command(capsys, *words):
    """Return the exit status and all that was printed."""
    status = 0
    with patch.object(sys, "argv", ["gridform", *map(str, words)]):
        try:
            main()
        except SystemExit as stop:
            status = stop.code
    printed = capsys.readouterr()
    return status, printed.out + printed.err
