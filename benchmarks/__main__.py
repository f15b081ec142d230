"""Run the benchmark rows, each in a fresh process, and print a Markdown table."""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from fnmatch import fnmatch
from importlib.util import find_spec
from multiprocessing import get_context

from benchmarks.harness import Outcome, Row
from benchmarks.rows import all_rows, measure


def judge(row: Row, outcome: Outcome, peak: float) -> tuple[list[str], bool]:
    """Return a row's cells from the times on, and whether it meets its target."""
    ours, theirs = outcome.ours, outcome.theirs
    if row.goal == "memory" or theirs is None:
        value, form = peak, "{:.2g} GB"
    elif row.goal == "within":
        value, form = ours / theirs, "{:.2g}× as long"
    else:
        value, form = theirs / ours, "{:.3g}× faster"
    met = row.target is None or (value >= row.target if "faster" in form else value <= row.target)
    target = "" if row.target is None else form.format(row.target) + ("" if met else ": MISSED")
    times = [
        f"{1e3 * each:,.{int(each < 0.1) + int(each < 0.01)}f}" if each else ""
        for each in (ours, theirs)
    ]
    return [*times, form.format(value), target, f"{peak:.2f}", outcome.note], met


def main() -> int:
    rows = all_rows()
    parser = argparse.ArgumentParser("python -m benchmarks", epilog="Rows: " + " ".join(rows))
    parser.add_argument("rows", nargs="*", default=["*"], help="keys or patterns, such as 'form-*'")
    patterns = parser.parse_args().rows
    chosen = [row for key, row in rows.items() if any(fnmatch(key, each) for each in patterns)]
    if not chosen:
        parser.error("no row matches; --help lists them")
    print("| Work | Beside | Ours, ms | Theirs, ms | Result | Target | Peak, GB | Note |")
    print("|---|---|---:|---:|---|---|---:|---|")
    failed = False
    for row in chosen:
        if absent := [name for name in row.needs if not find_spec(name)]:
            cells, met = [""] * 5 + [f"skipped: needs {', '.join(absent)}"], True
        else:
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                cells, met = judge(row, *pool.submit(measure, row.key).result())
        print("|", " | ".join([row.work, row.beside, *cells]), "|", flush=True)
        failed |= not met
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
