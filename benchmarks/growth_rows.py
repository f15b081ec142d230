"""Every stage at 100,000 nodes beside itself at 10,000.

The work of a sparse factorisation of a net grows as n^1.5, or 32-fold here.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import gridform as gf
from benchmarks.analysis_rows import prestressed_net, space_truss
from benchmarks.fit_rows import BOUNDS, creased_shell
from benchmarks.harness import Outcome, Row, median_times
from benchmarks.nets import quad_net

Stage = Callable[[int, Path], Callable[[], Any]]
"""Sets a stage up for a node count and a scratch folder, and returns the work to time."""


def _form(count: int) -> gf.Equilibrium:
    return gf.find_form(quad_net(count), loads=[0, 0, -1 / count])


def _read(suffix: str) -> Stage:
    return lambda count, folder: partial(
        gf.read_network, gf.export(_form(count), folder / f"{count}{suffix}")
    )


def _write(suffix: str) -> Stage:
    return lambda count, folder: partial(gf.export, _form(count), folder / f"{count}{suffix}")


def _hold(count: int, _: Path) -> Callable[[], Any]:
    form = gf.find_form(quad_net(count), constraints=[gf.MeanCurvature(0.0)])
    return partial(gf.solve_force_densities, form.network.braced(), [0, 0, -1 / count], q=form.q)


def _fit(count: int, _: Path) -> Callable[[], Any]:
    net, loads = creased_shell(round(count**0.5))

    def ten_steps() -> None:
        with suppress(gf.ConvergenceError):
            gf.fit_form(net, net.nodes, loads, -1.0, BOUNDS, max_steps=10)

    return ten_steps


def _linear(count: int, _: Path) -> Callable[[], Any]:
    structure, cases = space_truss(round((count / 2) ** 0.5), False)
    return partial(gf.analyze, structure, cases[0], False)


def _checks(count: int, folder: Path) -> Callable[[], Any]:
    return partial(gf.check, _linear(count, folder)())


_STAGES: dict[str, tuple[str, Stage]] = {
    "read-obj": ("Reading OBJ", _read(".obj")),
    "read-dxf": ("Reading DXF", _read(".dxf")),
    "curvature": ("`curvature`", lambda n, _: lambda: gf.curvature(quad_net(n))),
    "form": ("`find_form`", lambda n, _: partial(_form, n)),
    "minimal": (
        "H = 0",
        lambda n, _: lambda: gf.find_form(quad_net(n), constraints=[gf.MeanCurvature(0.0)]),
    ),
    "hold": ("`solve_force_densities`, braced", _hold),
    "fit": ("`fit_form`, ten steps", _fit),
    "linear": ("`analyze`, linear space truss", _linear),
    "nonlinear": (
        "`analyze`, net",
        lambda n, _: partial(gf.analyze, *prestressed_net(quad_net, n)),
    ),
    "check": ("`check`, linear space truss", _checks),
    "kinematics": ("`kinematics`", lambda n, _: partial(gf.kinematics, _form(n))),
    "write-stl": ("Writing STL", _write(".stl")),
    "write-json": ("Writing `result.json`", _write(".json")),
    "write-csv": ("Writing `members.csv`", _write(".csv")),
    "picture": (
        "The viewer's first frame",
        lambda n, folder: partial(gf.show, _form(n), screenshot=folder / "net.png"),
    ),
}


def _growth(stage: Stage) -> Outcome:
    with TemporaryDirectory() as scratch:
        (small,), _ = median_times(stage(10_000, Path(scratch)), repeats=3)
        (large,), _ = median_times(stage(100_000, Path(scratch)), repeats=1 if small > 0.5 else 3)
    return Outcome(large, small)


ROWS = [
    Row(
        f"growth-{key}",
        f"{work}, 100,000 nodes",
        "10,000 nodes",
        partial(_growth, stage),
        "within",
        32,
    )
    for key, (work, stage) in _STAGES.items()
]
