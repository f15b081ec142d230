"""Form-finding beside compas_fd, and start-up beside SciPy."""

import subprocess
import sys
from collections.abc import Callable
from functools import partial

import numpy as np

import gridform as gf
from benchmarks.harness import Outcome, Row, median_times, require_agreement, without_kernels
from benchmarks.nets import Arrays, as_arrays, irregular_net, quad_net

Maker = Callable[[int], gf.Network]


def _repeats(count: int) -> int:
    return int(np.clip(900_000 // count, 3, 50))


def _from_arrays(given: Arrays) -> np.ndarray:
    net = gf.Network(given.nodes, given.edges, given.fixed)
    return gf.find_form(net, given.q, given.loads).nodes


def _compas(given: Arrays) -> Callable[[], np.ndarray]:
    from compas_fd.solvers import fd_numpy

    # It loops over the members and supports in Python, which is faster on lists than on arrays.
    edges, fixed = list(map(tuple, given.edges.tolist())), given.fixed.tolist()
    return lambda: (
        fd_numpy(
            vertices=given.nodes.copy(),
            fixed=fixed,
            edges=edges,
            forcedensities=given.q,
            loads=given.loads,
        ).vertices
    )


def _plain(make: Maker, count: int, again: bool) -> Outcome:
    net = make(count)
    given = as_arrays(net)
    _from_arrays(as_arrays(make(20_000)))
    if again:
        gf.find_form(net)

    def ours() -> np.ndarray:
        return gf.find_form(net, given.q, given.loads).nodes if again else _from_arrays(given)

    times, answers = median_times(ours, _compas(given), repeats=_repeats(count))
    require_agreement(*answers, 1e-8, "positions")
    return Outcome(*times)


def _minimal(make: Maker, uneven: bool = False, compas: bool = False) -> Outcome:
    net = make(100_000)
    q = 10 ** (net.nodes[net.edges, 0].mean(axis=1) / 1.2) if uneven else 1.0

    def solve(*conditions: gf.Constraint) -> gf.Equilibrium:
        fresh = gf.Network(net.nodes * net.fixed, net.edges, net.fixed, net.faces)
        return gf.find_form(fresh, q, constraints=conditions)

    given = as_arrays(net)._replace(q=q * np.ones(len(net.edges)), loads=0 * net.nodes)
    plain = _compas(given) if compas else lambda: solve().nodes
    times, (form, theirs) = median_times(partial(solve, gf.MeanCurvature(0.0)), plain, repeats=7)
    require_agreement(solve().nodes, theirs, 1e-8, "plain forms")
    if not np.nanmax(np.abs(gf.curvature(form).mean)) * net.size < 1e-8:
        raise RuntimeError("The surface is not minimal.")
    return Outcome(*times, note=f"{len(form.history)} steps")


def _memory() -> Outcome:
    given = as_arrays(quad_net(1_000_000))
    return Outcome(median_times(partial(_from_arrays, given), repeats=1)[0][0])


def _start_up(*arguments: str) -> Outcome:
    def python(*words: str) -> Callable[[], object]:
        return partial(subprocess.run, [sys.executable, *words], check=True, capture_output=True)

    times, _ = median_times(
        python(*arguments), python("-c", "import scipy.sparse.linalg"), repeats=9
    )
    return Outcome(*times)


def _beside_compas(count: int, again: bool, target: float) -> list[Row]:
    kinds = {"quads": quad_net, "irregular": irregular_net}
    return [
        Row(
            f"{'again' if again else 'form'}-{count}-{kind}",
            f"`find_form`, {'new q' if again else 'from arrays'}, {count:,} nodes, {kind}",
            "compas_fd",
            partial(_plain, make, count, again),
            target=target,
            needs=("compas_fd",),
        )
        for kind, make in kinds.items()
    ]


_PLAIN, _SCIPY = "a plain solve", "`import scipy.sparse.linalg`"
ROWS = [
    *_beside_compas(100, False, 1),
    *_beside_compas(10_000, False, 3),
    *_beside_compas(100_000, False, 4),
    *_beside_compas(1_000_000, False, 4)[:1],
    *_beside_compas(100, True, 1),
    *_beside_compas(10_000, True, 4),
    *_beside_compas(100_000, True, 4),
    Row("minimal", "H = 0, 100,000 nodes, quads", _PLAIN, partial(_minimal, quad_net), "within", 6),
    *(
        Row(
            f"minimal-{key}",
            f"H = 0, 100,000 nodes, {words}",
            "compas_fd's plain solve",
            partial(_minimal, make, uneven, compas=True),
            target=1.3,
            needs=("compas_fd",),
        )
        for key, words, make, uneven in [
            ("even", "quads", quad_net, False),
            ("uneven", "quads, q graded 1 to 100", quad_net, True),
            ("irregular", "irregular", irregular_net, False),
        ]
    ),
    Row("memory", "`find_form`, 1,000,000 nodes", "", _memory, "memory", 2),
    Row(
        "import",
        "`import gridform`, up to `find_form`",
        _SCIPY,
        partial(_start_up, "-c", "import gridform; gridform.find_form"),
        "within",
        1.5,
        kernels="auto",
    ),
    Row(
        "help",
        "`gridform --help`",
        _SCIPY,
        partial(_start_up, "-m", "gridform", "--help"),
        "within",
        1.5,
        kernels="auto",
    ),
]
ROWS += [
    without_kernels(row)
    for row in ROWS
    if row.key in ("form-10000-quads", "form-100000-quads", "minimal-even")
]
