"""Analysis beside OpenSeesPy."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import gridform as gf
from benchmarks import opensees
from benchmarks.harness import Outcome, Row, median_times, require_agreement
from benchmarks.nets import irregular_net, quad_net

# OpenSees's banded and profile solvers are several times slower on these models.
_SYSTEMS = ("UmfPack", "SparseSYM", "Mumps")


def _fastest(solve: Callable[[str], Any]) -> str:
    """Name OpenSees's fastest system."""
    runs = []
    for system in _SYSTEMS:
        start = time.perf_counter()
        try:
            solve(system)
        except Exception:  # OpenSees raises a class of its own for a system that it lacks.
            continue
        runs.append((time.perf_counter() - start, system))
    return min(runs)[1]


def prestressed_net(make: Callable[[int], gf.Network], count: int) -> tuple[gf.Structure, Any]:
    """A saddle of cables with uneven prestress, and snow on one half that moves it far."""
    net = make(count)
    q = 10 ** np.random.default_rng(1).uniform(0, 0.5, len(net.edges))
    form = gf.find_form(net, q)
    loads = np.outer(form.nodes[:, 0] < 0, [0, 0, -12 / count])
    return gf.Structure.from_form(form, 300 * np.median(form.forces)), loads


def space_truss(side: int, shaken: bool) -> tuple[gf.Structure, list[Any]]:
    """A double-layer grid on its edges, and 20 load cases."""
    random = np.random.default_rng(2)
    lower = np.stack([*np.mgrid[:side, :side], np.zeros((side, side))], axis=-1)
    upper = lower[:-1, :-1] + [0.5, 0.5, 1.5]
    layers = [gf.Network.from_grid(points) for points in (lower, upper)]
    apexes = side**2 + np.arange((side - 1) ** 2)
    webs = np.column_stack([layers[0].faces.ravel(), np.repeat(apexes, 4)])
    nodes = np.vstack([layer.nodes for layer in layers])
    edges = np.vstack([layers[0].edges, layers[1].edges + side**2, webs])
    fixed = layers[0].node_groups["boundary"]
    if shaken:
        number = random.permutation(len(nodes))
        nodes = (nodes + random.uniform(-0.2, 0.2, nodes.shape))[np.argsort(number)]
        edges, fixed = number[edges], number[fixed]
    structure = gf.Structure(gf.Network(nodes, edges, fixed), random.uniform(1e5, 1e6, len(edges)))
    return structure, list(random.normal(size=(20, len(nodes), 3)))


def _large_displacements(make: Callable[[int], gf.Network]) -> Outcome:
    structure, loads = prestressed_net(make, 10_000)
    peer = partial(opensees.large_displacements, structure, loads, 1)
    system = _fastest(peer)
    (ours, theirs), (found, (moved, forces)) = median_times(
        partial(gf.analyze, structure, loads), partial(peer, system)
    )
    require_agreement(found.displacements, moved, 1e-6, "displacements")
    require_agreement(found.forces, forces, 1e-6, "forces")
    return Outcome(ours, theirs, f"{system}; {found.slack.sum()} slack cables")


def _load_cases(shaken: bool) -> Outcome:
    structure, cases = space_truss(73, shaken)
    peer = partial(opensees.linear_cases, structure, cases)
    system = _fastest(peer)
    named = {str(number): loads for number, loads in enumerate(cases)}
    solve = partial(gf.analyze_cases, structure, named, nonlinear=False)
    (ours, theirs), (found, answers) = median_times(solve, partial(peer, system))
    for response, (moved, forces) in zip(found.values(), answers, strict=True):
        require_agreement(response.displacements, moved, 1e-8, "displacements")
        require_agreement(response.forces, forces, 1e-8, "forces")
    return Outcome(ours, theirs, system)


ROWS = [
    Row(
        key,
        work,
        "OpenSeesPy",
        run,
        target=5 if key.startswith("net") else 3,
        needs=("openseespy",),
    )
    for key, work, run in [
        (
            "net-quads",
            "Prestressed net, 10,000 nodes, quads",
            partial(_large_displacements, quad_net),
        ),
        (
            "net-irregular",
            "Prestressed net, 10,000 nodes, irregular",
            partial(_large_displacements, irregular_net),
        ),
        ("truss", "Space truss, 30,675 unknowns, 20 cases", partial(_load_cases, False)),
        ("truss-irregular", "The same, shaken and renumbered", partial(_load_cases, True)),
    ]
]
