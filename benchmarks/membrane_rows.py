"""Cloth beside Kratos, and beside itself at a tenth of the size."""

import os
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import gridform as gf
from benchmarks.harness import Outcome, Row, median_times, require_agreement
from tests.membranes.kratos import KratosCloth
from tests.membranes.meshes import sail, square

_CLOTH = gf.Fabric(800, 500, 0.3, 20)
_LIMP = gf.Fabric(1e-9, 1e-9, 0.0, 1e-9)
# Kratos's shape has then settled to a millionth of the span.
_KRATOS_STEPS = 10


def _form(count: int) -> Callable[[], gf.Equilibrium]:
    net, skin = sail(count), gf.Membrane(None, 2.0)
    return lambda: gf.find_form(net.replace(), 1.0, None, gf.Force(30.0), membranes=skin)


def _saddle(count: int) -> gf.Network:
    return square(count, 5.0, lambda x, y: 0.08 * x * y).only_members([])


def _analysis(count: int) -> Callable[[], gf.Response]:
    net, skin = _saddle(count), gf.Membrane(_CLOTH, 4.0)
    return lambda: gf.analyze(
        gf.Structure(net.replace(), membranes=skin), gf.Pressure(0.3, follow=True)
    )


def _peer(*arguments: Any, **options: Any) -> KratosCloth:
    # Kratos prints a banner, which would land in the table. Each row has a process of its own.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    return KratosCloth(*arguments, **options)


def _timed(solve: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    answer = solve()
    return time.perf_counter() - start, answer


def _mid_edge(nodes: np.ndarray) -> float:
    """Return the distance of a cable's middle from the centre. Kratos's nodes drift along it."""
    near = nodes[33:38]
    return float(np.polyfit(near[:, 1], np.linalg.norm(near, axis=1), 2)[-1])


def _form_beside_kratos() -> Outcome:
    (ours,), (form,) = median_times(_form(70))
    peer = _peer(sail(70), _LIMP, (2.0, 2.0), cable_force=30.0)
    theirs, nodes = _timed(partial(peer.find_form, _KRATOS_STEPS))
    require_agreement(_mid_edge(form.nodes), _mid_edge(nodes), 1e-5, "middles of an edge cable")
    return Outcome(ours, theirs, f"{len(form.history)} steps; Kratos {_KRATOS_STEPS}")


def _analysis_beside_kratos() -> Outcome:
    (ours,), (response,) = median_times(_analysis(71))
    peer = _peer(_saddle(71), _CLOTH, (4.0, 4.0))
    peer.press(0.3)
    theirs, moves = _timed(partial(peer.analyse, 1e-8))
    require_agreement(response.displacements, moves, 1e-6, "displacements")
    return Outcome(ours, theirs)


def _growth(job: Callable[[int], Callable[[], Any]]) -> Outcome:
    times, peaks = [], []
    for count in 71, 224:
        times += median_times(job(count), repeats=3)[0]
        tracemalloc.start()
        job(count)()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    return Outcome(times[1], times[0], f"its arrays grow {np.divide(*peaks[::-1]):.1f}-fold")


_KRATOS = ("KratosMultiphysics",)
ROWS = [
    Row(
        "cloth-form",
        "Form-finding of a sail, 9,800 triangles",
        "Kratos",
        _form_beside_kratos,
        "faster",
        5,
        _KRATOS,
    ),
    Row(
        "cloth-analysis",
        "Cloth under a pressure that follows, 10,082 triangles",
        "Kratos",
        _analysis_beside_kratos,
        "faster",
        5,
        _KRATOS,
    ),
    Row(
        "growth-cloth-form",
        "Form-finding of cloth, 100,000 triangles",
        "10,000 triangles",
        partial(_growth, _form),
        "within",
        32,
    ),
    Row(
        "growth-cloth-analysis",
        "`analyze`, cloth, 100,000 triangles",
        "10,000 triangles",
        partial(_growth, _analysis),
        "within",
        32,
    ),
]
