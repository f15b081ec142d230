"""The inverse solves: ``fit_form`` beside jax_fdm, and ``solve_force_densities`` alone."""

import io
import time
from contextlib import redirect_stdout
from functools import partial

import numpy as np

import gridform as gf
from benchmarks.harness import Outcome, Row, median_times
from benchmarks.nets import quad_net

BOUNDS = (-20.0, -0.1)


def creased_shell(side: int, shaken: bool = False) -> tuple[gf.Network, np.ndarray]:
    """A vault with ripples that no compression-only net can take, and its loads."""
    u, v = np.meshgrid(*[np.linspace(-1, 1, side)] * 2, indexing="ij")
    if shaken:
        for grid, noise in zip(
            (u, v), np.random.default_rng(0).random((2, side, side)), strict=True
        ):
            grid[1:-1, 1:-1] += (noise[1:-1, 1:-1] - 0.5) / side
    height = 3 * (1 - u**2) * (1 - v**2) * (1 + 0.25 * np.cos(7 * u) * np.cos(5 * v + 1))
    net = gf.Network.from_grid(np.stack([5 * u, 5 * v, height], axis=-1))
    return net, np.tile([0.0, 0.0, -60 / side**2], (side**2, 1))


def rms_distance(net: gf.Network, nodes: np.ndarray) -> float:
    """Over the free nodes."""
    return float(np.sqrt(((nodes - net.nodes) ** 2).sum(axis=1)[~net.fixed[:, 0]].mean()))


def jax_fit(
    net: gf.Network, loads: np.ndarray, iterations: int = 1000, sparse: bool = True
) -> tuple[float, float]:
    """Return the RMS distance that jax_fdm's L-BFGS-B reaches, and the time of its loop alone."""
    from jax_fdm.datastructures import FDNetwork
    from jax_fdm.equilibrium import constrained_fdm
    from jax_fdm.goals import NodePointGoal
    from jax_fdm.losses import Loss, SquaredError
    from jax_fdm.optimization import LBFGSB
    from jax_fdm.parameters import EdgeForceDensityParameter

    class Timed(LBFGSB):
        def _minimize(self, problem):  # type: ignore[no-untyped-def]
            problem.fun(problem.x0)
            start = time.perf_counter()
            result = super()._minimize(problem)
            self.seconds = time.perf_counter() - start
            return result

    model = FDNetwork()
    for key, (x, y, z) in enumerate(net.nodes.tolist()):
        model.add_node(key, x=x, y=y, z=z)
        model.node_load(key, loads[key].tolist())
    for first, second in net.edges.tolist():
        model.add_edge(first, second)
    model.edges_forcedensities(-1.0)
    model.nodes_supports(np.flatnonzero(net.fixed[:, 0]).tolist())
    goals = [NodePointGoal(key, net.nodes[key].tolist()) for key in model.nodes_free()]
    parameters = [EdgeForceDensityParameter(edge, *BOUNDS) for edge in model.edges()]
    optimizer = Timed()
    with redirect_stdout(io.StringIO()):
        found = constrained_fdm(
            model,
            optimizer,
            Loss(SquaredError(goals)),
            parameters,
            maxiter=iterations,
            tol=1e-16,
            sparse=sparse,
        )
    nodes = np.array([found.node_coordinates(key) for key in range(len(net.nodes))])
    return rms_distance(net, nodes), optimizer.seconds


def _fit(side: int, shaken: bool) -> Outcome:
    net, loads = creased_shell(side, shaken)
    # Its dense solver can be the faster one on a small net.
    runs = [jax_fit(net, loads, sparse=sparse) for sparse in (True, False)[: 1 + (side < 20)]]
    reached, theirs = min(runs, key=lambda run: run[1])

    def ours() -> gf.Equilibrium:
        fresh = gf.Network(net.nodes, net.edges, net.fixed)
        return gf.fit_form(
            fresh, net.nodes, loads, -1.0, BOUNDS, near_enough=reached, tolerance=1e-9
        )

    (seconds,), (form,) = median_times(ours, repeats=5)
    best = rms_distance(net, gf.fit_form(net, net.nodes, loads, -1.0, BOUNDS).nodes)
    if rms_distance(net, form.nodes) > reached or best > 1.01 * reached:
        raise RuntimeError(f"The fit did not reach the peer's distance of {reached:.6g}.")
    note = f"{len(form.history) - 1} steps to RMS {reached:.4g}; run to its end, {best:.4g}"
    return Outcome(seconds, theirs, note)


def _hold() -> Outcome:
    form = gf.find_form(quad_net(10_000), constraints=[gf.MeanCurvature(0.0)])
    solve = partial(gf.solve_force_densities, form.network.braced(), [0, 0, -1e-4], q=form.q)
    (seconds,), (held,) = median_times(partial(solve, bounds=(0.0, 20.0)), repeats=1)
    active = int(np.isin(held.q, (0.0, 20.0)).sum())
    return Outcome(seconds, note=f"{len(held.history)} steps, {active} members at a bound")


ROWS = [
    *(
        Row(
            f"fit-{members}{'-irregular' * shaken}",
            f"`fit_form`, {members:,} members{', irregular' * shaken}",
            "jax_fdm",
            partial(_fit, side, shaken),
            target=10,
            needs=("jax_fdm",),
        )
        for side, members in ((13, 312), (50, 4900))
        for shaken in (False, True)
    ),
    Row("hold", "`solve_force_densities`, bounded, 10,000 nodes", "", _hold, "memory", 1),
]
