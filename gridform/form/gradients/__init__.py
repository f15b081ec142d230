"""Form-finding as a function that JAX and PyTorch can differentiate."""

from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.util import find_spec
from typing import Any, Literal

from gridform.errors import GridformError, InputError, suggest
from gridform.form.constraints.base import Constraint
from gridform.form.gradients.batches import Batches
from gridform.form.problem import as_conditions
from gridform.model.loads import Loads
from gridform.model.network import Network, require_network

_FRAMEWORKS = {"jax": "JAX", "torch": "PyTorch"}


def differentiable(
    network: Network,
    framework: Literal["jax", "torch"] = "jax",
    constraints: Sequence[Constraint] | Constraint | None = (),
    *,
    other_loads: Loads = None,
) -> Callable[..., Any]:
    """Return ``solve(q, loads=None, nodes=None)``, which gives the nodes (n, 3) of the form.

    It solves and checks as ``find_form`` does, and has first derivatives in reverse mode by all
    three arguments. ``q`` is one number or (m,), ``loads`` is (3,) or (n, 3), and ``nodes`` (n, 3)
    places the supports. Leading axes on any of them make a batch, as ``vmap`` does.

    Args:
        network: The net. It needs supports.
        framework: ``"jax"`` or ``"torch"``; each is an extra of that name.
        constraints: Exact conditions, which the derivatives respect.
        other_loads: Loads that act in every solve beside ``loads``, such as ``SurfaceWeight``.
    """
    require_network(network)
    if not isinstance(framework, str) or framework not in _FRAMEWORKS:
        advice = suggest(str(framework), tuple(_FRAMEWORKS))
        raise InputError(f"There is no framework {framework!r}. {advice}")
    if find_spec(framework) is None:
        raise GridformError(
            f"This needs {_FRAMEWORKS[framework]}, which comes with the {framework!r} extra: "
            f"pip install '.[{framework}]' in gridform's folder."
        )
    batches = Batches(network, as_conditions(constraints), other_loads)
    return import_module(f"{__name__}.for_{framework}").wrap(batches)
