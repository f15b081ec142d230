"""Design problems beside jax_fdm, and a large vault within limits."""

import io
import time
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import partial
from typing import Any

import numpy as np

import gridform as gf
from benchmarks import design_problems as problems
from benchmarks.harness import Outcome, Row, median_times


def _model(design: problems.Design) -> Any:
    from jax_fdm.datastructures import FDMesh, FDNetwork

    net, options = design.net, design.options
    supports = np.flatnonzero(net.fixed[:, 0]).tolist()
    if len(net.faces):
        model = FDMesh.from_vertices_and_faces(net.nodes.tolist(), np.array(net.faces).tolist())
        model.vertices_supports(supports)
        model.vertices_loads(options["loads"], keys=list(model.vertices_free()))
    else:
        model = FDNetwork.from_nodes_and_edges(net.nodes.tolist(), net.edges.tolist())
        model.nodes_supports(supports)
        model.nodes_loads(options["loads"], keys=list(model.nodes_free()))
    q = dict(zip(map(frozenset, net.edges.tolist()), options["q"].tolist(), strict=True))
    for edge in model.edges():
        model.edge_forcedensity(edge, q[frozenset(edge)])
    return model


def _loop(
    model: Any, method: Any, loss: Any, parameters: Any, enough: float, limits: Any = None
) -> tuple[float, float]:
    """Return the time of jax_fdm's loop alone, and its objective.

    Without limits it is stopped as soon as it has reached ``enough``.
    """
    from jax_fdm.equilibrium import constrained_fdm

    def watch(intermediate_result: Any) -> None:
        if intermediate_result.fun <= enough:
            raise StopIteration

    class Timed(method):  # type: ignore[misc]
        def _minimize(self, problem):  # type: ignore[no-untyped-def]
            problem.fun(problem.x0)
            for each in problem.constraints or ():
                each.fun(problem.x0), each.jac(problem.x0)
            problem.callback = None if limits else watch
            start = time.perf_counter()
            result = super()._minimize(problem)
            self.outcome = time.perf_counter() - start, float(result.fun)
            return result

    optimizer, tolerance = Timed(), 1e-6 if limits else 1e-16
    with redirect_stdout(io.StringIO()):
        constrained_fdm(
            model,
            optimizer,
            loss,
            parameters,
            limits,
            10_000,
            tolerance,
            sparse=len(parameters) > 200,
        )
    return optimizer.outcome


def _pillow(design: problems.Design) -> tuple[float, float]:
    from jax_fdm import constraints, goals, losses, optimization, parameters

    model, nodes = _model(design), design.net.nodes
    kinds = goals.VertexXCoordinateGoal, goals.VertexYCoordinateGoal
    aims = [
        kind(key, nodes[key, axis])
        for axis, kind in enumerate(kinds)
        for key in model.vertices_free()
    ]
    limits = [
        *(constraints.EdgeLengthConstraint(edge, 0.625, 3.75) for edge in model.edges()),
        *(constraints.EdgeForceConstraint(edge, -100.0, -1.0) for edge in model.edges()),
        *(
            constraints.VertexCurvatureConstraint(
                key, [key + 9, key + 1, key - 9, key - 1], -100.0, -0.1
            )
            for key in range(37, 44)
        ),
    ]
    varied = [parameters.EdgeForceDensityParameter(edge) for edge in model.edges()]
    return _loop(
        model, optimization.SLSQP, losses.Loss(losses.SquaredError(aims)), varied, 0, limits
    )


def _gridshell(design: problems.Design) -> tuple[float, float]:
    from jax_fdm import goals, losses, optimization, parameters

    model, target = _model(design), design.options["target"]
    near = [goals.VertexPointGoal(key, target[key].tolist()) for key in model.vertices_free()]
    loss = losses.Loss(
        losses.PredictionError([goals.MeshPlanarityGoal()]),
        losses.MeanSquaredError(near, alpha=0.07),
        losses.PredictionError([goals.MeshSmoothGoal()], alpha=0.03),
    )
    varied = [parameters.EdgeForceDensityParameter(edge, -50.0, -0.01) for edge in model.edges()]
    varied += [parameters.VertexSupportXParameter(key, 4.0, 6.0) for key in range(72, 81)]
    return _loop(model, optimization.LBFGSB, loss, varied, design.known)


def _dome(design: problems.Design) -> tuple[float, float]:
    from jax_fdm import goals, losses, optimization, parameters

    model, ribs = _model(design), [tuple(each) for each in design.net.edges[:240].tolist()]
    aims = [goals.EdgeLengthGoal(edge, 0.03) for edge in ribs]
    aims += map(goals.EdgeDirectionGoal, ribs, problems.dome_ribs().tolist())
    varied = [parameters.EdgeForceDensityParameter(edge, None, -1e-6) for edge in model.edges()]
    loss = losses.Loss(losses.SquaredError(aims))
    return _loop(model, optimization.LBFGSB, loss, varied, design.known)


def _beside(
    make: Callable[[], problems.Design], peer: Callable[..., tuple[float, float]]
) -> Outcome:
    design = make()
    theirs, reached = peer(design)
    (whole,), (form,) = median_times(design.solve, repeats=3)
    if form.objective > min(reached, design.known):
        raise RuntimeError(f"The fit did not reach the peer's objective of {reached:.6g}.")
    note = f"{len(form.history) - 1} steps and {1e3 * whole:.0f} ms to {form.objective:.5g}"

    def after(steps: int) -> gf.Equilibrium:
        try:
            return design.solve(max_steps=steps)
        except gf.ConvergenceError as error:
            return error.state

    def as_good(state: gf.Equilibrium) -> bool:
        pairs = zip(state.limits, design.options.get("limits", ()), strict=True)
        return state.objective <= reached and all(
            np.abs(found.values - found.values.clip(limit.lower, limit.upper)).max() <= 1e-6
            for found, limit in pairs
        )

    steps = next(count for count in range(1, len(form.history)) if as_good(after(count)))
    (seconds,), _ = median_times(partial(after, steps), repeats=5)
    return Outcome(seconds, theirs, f"{steps} steps to {reached:.5g}; run to its end, {note}")


def _vault() -> Outcome:
    design = problems.limited_vault(100)
    (seconds,), (form,) = median_times(design.solve, repeats=1)
    again = gf.find_form(design.net, form.q, design.options["loads"])
    for values, limit in zip((again.lengths, again.forces), design.options["limits"], strict=True):
        if (passed := np.abs(values - values.clip(limit.lower, limit.upper)).max()) > 1e-6:
            raise RuntimeError(f"The limit on {limit.function} is passed by {passed:.1e}.")
    active = sum(int(each.active.sum()) for each in form.limits)
    return Outcome(seconds, note=f"{len(form.history) - 1} steps, {active:,} limits active")


ROWS = [
    *(
        Row(
            f"design-{make.__name__}",
            f"`fit_form`, {make.__name__}",
            "jax_fdm",
            partial(_beside, make, peer),
            target=10,
            needs=("jax_fdm",),
        )
        for make, peer in (
            (problems.pillow, _pillow),
            (problems.gridshell, _gridshell),
            (problems.dome, _dome),
        )
    ),
    Row("design-vault", "`fit_form`, 10,000 nodes, 39,600 limits", "", _vault, "memory", 2),
]
