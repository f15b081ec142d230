"""Many small solves, and gradients, beside jax_fdm once it is compiled."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import gridform as gf
from benchmarks.harness import Outcome, Row, median_times, require_agreement
from benchmarks.nets import as_arrays, irregular_net, quad_net
from gridform.form.many.loops import LONG_LOOP

Maker = Callable[[int], gf.Network]
DESIGNS = 1024
# Beyond this many nodes, jax_fdm's dense solver is far behind its sparse one.
_DENSE_NODES = 1100


def _jax() -> Any:
    import jax

    jax.config.update("jax_enable_x64", True)
    # Handing a short job to another thread only delays it.
    jax.config.update("jax_cpu_enable_async_dispatch", False)
    return jax


def _problem(make: Maker, count: int, designs: int) -> tuple[gf.Network, np.ndarray, np.ndarray]:
    net = make(count)
    q = 10 ** np.random.default_rng(2).uniform(0, 2, (designs, len(net.edges)))
    return net, q, as_arrays(net).loads


def _peers(net: gf.Network, loads: np.ndarray) -> dict[str, Callable[[Any], Any]]:
    """Return jax_fdm's solvers as functions from q to the nodes alone, with no iteration."""
    from jax_fdm import equilibrium as fdm

    array, held = _jax().numpy.asarray, net.fixed[:, 0]
    supports, forces = array(net.nodes[held]), array(loads)

    def solver(model: Any, kind: Any) -> Callable[[Any], Any]:
        structure = kind(np.arange(len(held)), np.array(net.edges), held.astype(int))
        return lambda q: model.nodes_positions(
            model.equilibrium(q, supports, forces, structure), supports, structure
        )

    peers = {"sparse": solver(fdm.EquilibriumModelSparse(tmax=1), fdm.EquilibriumStructureSparse)}
    if len(held) <= _DENSE_NODES:
        peers["dense"] = solver(fdm.EquilibriumModel(tmax=1), fdm.EquilibriumStructure)
    return peers


def _fastest(calls: dict[str, Callable[[], Any]]) -> str:
    """Compile each way of calling the peer, and name the one that then takes least time."""
    for call in calls.values():
        call()
    times, _ = median_times(*calls.values(), repeats=5)
    return list(calls)[int(np.argmin(times))]


def _in_turn(function: Callable[[Any], Any], inputs: Any) -> Callable[[], Any]:
    """Return a call that goes through all the inputs, and gives the last answer."""

    def call() -> Any:
        for each in inputs:
            answer = function(each)
        return answer

    return call


def _waiting(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    jax = _jax()
    compiled = jax.jit(function)

    def call(q: Any) -> Any:
        answer = compiled(q)
        (answer[1] if isinstance(answer, tuple) else answer).block_until_ready()
        return answer

    return call


def _batch(make: Maker, count: int) -> Outcome:
    jax, (net, q, loads) = _jax(), _problem(make, count, DESIGNS)
    peers, given = _peers(net, loads), jax.numpy.asarray(q)
    ways = {f"{name}, one by one": (_waiting(peer), 0) for name, peer in peers.items()}
    ways["sparse, `lax.map`"] = _waiting(partial(jax.lax.map, peers["sparse"])), 32
    # Parts that fit in the caches can beat the whole batch, which soon outgrows memory.
    for size in {100: (32, 128, DESIGNS), 324: (8, 32), 1024: (4,)}[count]:
        ways[f"dense, `vmap` by {size}"] = _waiting(jax.vmap(peers["dense"])), size

    def peer(name: str, designs: int) -> Callable[[], Any]:
        function, size = ways[name]
        part = given[:designs]
        return _in_turn(function, list(part.reshape(-1, size, q.shape[1]) if size else part))

    best = _fastest({name: peer(name, DESIGNS if count <= 100 else 32) for name in ways})
    ours = partial(gf.find_forms, net, q, loads)
    ours()
    times, (forms, theirs) = median_times(
        ours, peer(best, DESIGNS), repeats=9 if count < 500 else 3
    )
    theirs = np.reshape(theirs, (-1, *net.nodes.shape))
    require_agreement(forms.nodes[-len(theirs) :], theirs, 1e-9, "positions")
    if not forms.solved.all():
        raise RuntimeError("A design was not solved.")
    return Outcome(*times, note=best)


def _per_call(ours: Callable[[], Any], peers: dict[str, Any], q: Any) -> tuple[Outcome, list[Any]]:
    """Time runs of calls, each with a new q, as a loop makes them."""
    given = list(_jax().numpy.asarray(q))
    calls = {name: _in_turn(_waiting(peer), given) for name, peer in peers.items()}
    best = _fastest(calls)
    ours()
    times, answers = median_times(ours, calls[best], repeats=15)
    return Outcome(times[0] / len(q), times[1] / len(q), best), answers


def _again(make: Maker) -> Outcome:
    net, q, loads = _problem(make, 100, LONG_LOOP)
    ours = _in_turn(lambda each: gf.find_form(net, each, loads).nodes, q)
    outcome, answers = _per_call(ours, _peers(net, loads), q)
    require_agreement(*answers, 1e-9, "positions")
    return outcome


def _gradient(make: Maker, count: int) -> Outcome:
    jax, (net, q, loads) = _jax(), _problem(make, count, 30 if count < 1000 else 2)

    def with_gradient(solve: Callable[[Any], Any]) -> Callable[[Any], Any]:
        return jax.value_and_grad(lambda each: ((solve(each) - net.nodes) ** 2).sum())

    solve = partial(gf.differentiable(net, "jax"), loads=loads)
    ours = _in_turn(_waiting(with_gradient(solve)), list(jax.numpy.asarray(q)))
    peers = {name: with_gradient(peer) for name, peer in _peers(net, loads).items()}
    outcome, (own, theirs) = _per_call(ours, peers, q)
    require_agreement(own[0], theirs[0], 1e-9, "values")
    require_agreement(own[1], theirs[1], 1e-8, "gradients")
    return outcome


def _rows(key: str, work: str, run: Callable[..., Outcome], target: float, *more: int) -> list[Row]:
    return [
        Row(
            f"{key}-{kind}",
            f"{work}, {kind}",
            "jax_fdm",
            partial(run, make, *more),
            target=target,
            needs=("jax_fdm",),
        )
        for kind, make in {"quads": quad_net, "irregular": irregular_net}.items()
    ]


ROWS = [
    *(
        row
        for count in (100, 324, 1024)
        for row in _rows(
            f"batch-{count}",
            f"`find_forms`, {DESIGNS:,} designs of {count:,} nodes",
            _batch,
            10,
            count,
        )
    ),
    *_rows("loop-100", "`find_form` in a loop, new q, 100 nodes", _again, 2),
    Row(
        "loop-100-uncompiled",
        "The same on quads, before the kernel is loaded",
        "jax_fdm",
        partial(_again, quad_net),
        needs=("jax_fdm",),
        kernels="off",
    ),
    *_rows("gradient-324", "Value and gradient, 324 nodes", _gradient, 2, 324),
    *_rows("gradient-10000", "Value and gradient, 10,000 nodes", _gradient, 4, 10_000),
]
