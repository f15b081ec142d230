"""Form-finding as a JAX function: calls back to the solvers, with a rule for reverse mode."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from gridform.errors import GridformError
from gridform.form.gradients.batches import FIRST_ORDER_ONLY, Batches

try:
    # It lends XLA's own memory. ``pure_callback`` spends longer on copies than a small solve takes.
    from jax.experimental.buffer_callback import buffer_callback
except ImportError:
    buffer_callback = None


def wrap(batches: Batches) -> Callable[..., Any]:
    """Return ``solve(q, loads=None, nodes=None)``."""

    @jax.custom_vjp
    def shape(q: Any, loads: Any, nodes: Any) -> Any:
        return _call(lambda *given: [batches.solve(*given)], [loads], q, loads, nodes)[0]

    def backward(inputs: tuple[Any, Any, Any], by_found: Any) -> tuple[Any, Any, Any]:
        q, loads, nodes = inputs
        by_q, by_loads, by_nodes = _call(batches.pull_back, [q, loads, loads], *inputs, by_found)
        return by_q, by_loads, None if nodes is None else by_nodes

    shape.defvjp(lambda *inputs: (shape(*inputs), inputs), backward)

    def solve(q: Any, loads: Any = None, nodes: Any = None) -> Any:
        """Return the nodes (n, 3) of the form under ``q``, ``loads`` and supports at ``nodes``."""
        q, loads = jnp.asarray(q), jnp.asarray([0, 0, 0] if loads is None else loads)
        nodes = None if nodes is None else jnp.asarray(nodes)
        members, points = batches.shapes(q.shape, loads.shape, getattr(nodes, "shape", None))
        kind = jnp.result_type(q, loads, 0.0 if nodes is None else nodes, 0.0)
        try:
            return shape(
                jnp.broadcast_to(q.astype(kind), members),
                jnp.broadcast_to(loads.astype(kind), points),
                None if nodes is None else jnp.broadcast_to(nodes.astype(kind), points),
            )
        except TypeError as error:
            # JAX has no hook for this, and its own words name a function that users never see.
            if "forward-mode" not in str(error):
                raise
            raise GridformError(FIRST_ORDER_ONLY) from None

    return solve


def _call(function: Callable[..., Any], like: list[Any], *arguments: Any) -> list[Any]:
    """Call a NumPy function whose results have the shapes and the precision of ``like``."""
    kind = like[0].dtype

    def on_host(*given: Any) -> list[Any]:
        return [np.asarray(each, dtype=kind) for each in function(*given)]

    def in_place(context: Any, outputs: list[Any], *buffers: Any) -> None:
        given = (None if each is None else np.asarray(each) for each in buffers)
        for output, values in zip(outputs, function(*given), strict=True):
            np.asarray(output)[...] = values

    # A direct call keeps the type of gridform's errors, which JAX would wrap in its own.
    if not any(isinstance(each, jax.core.Tracer) for each in arguments):
        return [jnp.asarray(each) for each in on_host(*arguments)]
    results = [jax.ShapeDtypeStruct(each.shape, kind) for each in like]

    @jax.custom_jvp
    def called_back(*given: Any) -> Any:
        if buffer_callback and jax.default_backend() == "cpu" and jax.device_count() == 1:
            return buffer_callback(in_place, results, vmap_method="broadcast_all")(*given)
        return jax.pure_callback(on_host, results, *given, vmap_method="broadcast_all")

    @called_back.defjvp
    def refuse(primals: Any, tangents: Any) -> Any:
        raise GridformError(FIRST_ORDER_ONLY)

    return called_back(*arguments)
