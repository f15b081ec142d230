"""Load each kernel when it is first called for. One that does not compile costs only speed."""

import logging
from collections.abc import Callable, Hashable
from importlib import import_module
from typing import Any

_kernels: dict[tuple[str, Hashable], Callable[..., Any] | None] = {}
_log = logging.getLogger(__name__)


def kernel(
    path: str, arguments: tuple[Any, ...], variant: Hashable = None
) -> Callable[..., Any] | None:
    """Return the function at a dotted ``path`` compiled for such arguments, or ``None``.

    The types are not looked at again: give each further set of them its own ``variant``.
    """
    if (path, variant) not in _kernels:
        _kernels[path, variant] = _compiled(path, arguments)
    return _kernels[path, variant]


def is_loaded(path: str, variant: Hashable = None) -> bool:
    """Say whether ``kernel`` would return at once."""
    return (path, variant) in _kernels


def _compiled(path: str, examples: tuple[Any, ...]) -> Callable[..., Any] | None:
    module, _, name = path.rpartition(".")
    try:
        from gridform.linalg.kernels.compiling import compile_kernel

        return compile_kernel(getattr(import_module(module), name), examples)
    except Exception as error:
        # A later Numba may change what the kernels are built on.
        _log.warning("The work goes on more slowly, as %s does not compile: %s", name, error)
        return None
