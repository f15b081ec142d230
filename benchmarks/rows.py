"""Find the rows, and measure one."""

import os
import resource
import sys
from importlib import import_module
from pathlib import Path

from benchmarks.harness import Outcome, Row


def all_rows() -> dict[str, Row]:
    """Return the rows of every ``*_rows`` module by key, form-finding first."""
    names = sorted(path.stem for path in Path(__file__).parent.glob("*_rows.py"))
    names.sort(key=lambda name: name != "form_rows")
    return {row.key: row for name in names for row in import_module(f"benchmarks.{name}").ROWS}


def measure(key: str) -> tuple[Outcome, float]:
    """Run one row, and return its outcome and this process's peak memory in GB."""
    row = all_rows()[key]
    os.environ["GRIDFORM_KERNELS"] = row.kernels
    outcome = row.run()
    unit = 1 if sys.platform == "darwin" else 1024
    return outcome, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
