"""The whole run of the main scene, and what a designer waits for after each change."""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import replace
from functools import partial
from io import StringIO
from itertools import islice
from pathlib import Path
from statistics import median
from threading import Event

import numpy as np

import gridform as gf
from benchmarks.harness import Outcome, Row, median_times, require_agreement
from benchmarks.nets import irregular_net, quad_net
from gridform.form.reshaping import Reshaping
from gridform.interactive.console import print_run
from gridform.interactive.watching import outcomes

_SCENE = Path(__file__).parents[1] / "scenes" / "minimal_roof.toml"
_FILES = {"result.json", "report.html", "model.html", "form.stl", "members.csv", "checks.csv"}


def _python(*words: object) -> Callable[[], object]:
    command = [sys.executable, *map(str, words)]
    return partial(subprocess.run, command, check=True, capture_output=True)


def _require_files(folder: Path, pictures: bool) -> None:
    if missing := (_FILES | ({"form.png"} if pictures else set())) - {
        path.name for path in folder.iterdir()
    }:
        raise RuntimeError(f"The run did not write {sorted(missing)}.")


def _whole(pictures: bool) -> Outcome:
    with tempfile.TemporaryDirectory() as out:
        settings = () if pictures else ("--set", "output.pictures=false")
        run = _python("-m", "gridform", "run", _SCENE, "--out", out, *settings)
        run()  # This caches the bytecode.
        times, _ = median_times(run, _python("-c", "import scipy.sparse.linalg"), repeats=7)
        _require_files(Path(out), pictures)
    return Outcome(*times)


def _watched() -> Outcome:
    """Time from the start of a further run to its printed summary, without the wait for a save."""
    with tempfile.TemporaryDirectory() as folder:
        scene, out = Path(folder, "roof.toml"), Path(folder, "out")
        text = _SCENE.read_text(encoding="utf-8") + "\n[output]\npictures = false\n"
        scene.write_text(text, encoding="utf-8")

        def job(check: Callable[[], None]) -> None:
            result = gf.run_scene(gf.read_scene(scene), out, progress=lambda _: check())
            with redirect_stdout(StringIO()):
                print_run(result, scene, out, strict=False)

        runs, solves = [], []
        for count, outcome in enumerate(islice(outcomes(job, Event()), 10), 1):
            if outcome.error is not None:
                raise outcome.error
            runs.append(outcome.seconds)
            solves += median_times(partial(gf.run_scene, gf.read_scene(scene)), repeats=1)[0]
            scene.write_text(text.replace("q = 40.0", f"q = {40 + count / 10}"), encoding="utf-8")
        _require_files(out, pictures=False)
    return Outcome(median(runs[1:]), median(solves[1:]))


def _drag(make: Callable[[int], gf.Network]) -> Outcome:
    """Pull a support along a curve, by about three pixels of the viewer's window a frame."""
    net, minimal = make(2_500), [gf.MeanCurvature(0.0)]
    support = np.linalg.norm(net.nodes[:, :2] - [-1.2, -0.2], axis=1).argmin()
    reshaping, times, steps = Reshaping(None, minimal), [], []
    reshaping.solve(net, 1.0)
    for frame in range(1, 151):
        nodes = net.nodes.copy()
        nodes[support] += 0.04 * np.array([np.cos(frame / 5) - 1, 0, np.sin(frame / 5)])

        def warm(nodes: np.ndarray = nodes) -> gf.Equilibrium:
            return reshaping.solve(net.with_nodes(nodes), 1.0)

        def cold(nodes: np.ndarray = nodes) -> gf.Equilibrium:
            fresh = gf.Network(nodes, net.edges, net.fixed, net.faces)
            return gf.find_form(fresh, constraints=minimal)

        seconds, forms = median_times(warm, cold, repeats=1)
        require_agreement(forms[0].nodes, forms[1].nodes, 1e-8, "positions")
        times.append(seconds)
        steps.append([len(form.history) for form in forms])
    note = "{:.0f} steps beside {:.0f}".format(*np.median(steps, axis=0))
    return Outcome(*np.median(times, axis=0), note)


_DRAG = "A drag in the live viewer, H = 0, 2,500 nodes"
_SCIPY = "`import scipy.sparse.linalg`"
ROWS = [
    Row("run", "`gridform run`, no pictures", _SCIPY, partial(_whole, False), "within", 3),
    Row("run-pictures", "The same with pictures", _SCIPY, partial(_whole, True), "within", 7),
    Row("run-watch", "A further run under `--watch`", "its solves alone", _watched, "within", 3),
    Row("drag", f"{_DRAG}, quads", "a cold solve", partial(_drag, quad_net), target=2.5),
    Row("drag-irregular", "The same, irregular", "a cold solve", partial(_drag, irregular_net)),
]
# These run as a user's would, and load the kernels only if that pays.
ROWS = [replace(row, kernels="auto") for row in ROWS]
