"""Compile kernels, and keep them on disk where that is possible."""

import logging
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any
from zlib import crc32

import numba

_log = logging.getLogger(__name__)
# Kernels allocate nothing, so they need no reference counts.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
# Machine code is freed with its dispatcher.
_alive: list[Any] = []


def step(function: Callable[..., Any]) -> Any:
    """Mark a function that only kernels call."""
    return numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)


def compile_kernel(function: Any, examples: tuple[Any, ...]) -> Callable[..., Any]:
    """Compile ``function`` for arguments like these, or read it from Numba's cache.

    The result does not look at its arguments' types, which would take longer than a small solve.
    """
    signature = tuple(map(_type_of, examples))
    # Numba watches only the kernel's own file, and processes that add different signatures under
    # one name can mix up their files. A name from all sources and the signature mends both.
    stamp = crc32(str(signature).encode())
    own = Path(sys.modules[function.__module__].__file__ or "")
    for path in sorted({*Path(__file__).parent.glob("*.py"), *own.parent.glob("*.py")}):
        with suppress(OSError):
            stamp = crc32(path.read_bytes(), stamp)
    named = FunctionType(function.__code__, function.__globals__)
    named.__qualname__ = f"{function.__name__}_{stamp:08x}"
    try:
        kernel = numba.njit(cache=True, **_OPTIONS)(named)
        try:
            kernel.compile(signature)
        except Exception:
            # This empties the index of a damaged cache, which would slow every later process.
            kernel.recompile()
            kernel.compile(signature)
    except Exception as error:
        # No folder can be written. Any other fault comes again below.
        _log.info("The kernel is compiled without a cache: %s", error)
        kernel = numba.njit(signature, **_OPTIONS)(named)
    _alive.append(kernel)
    return kernel.get_overload(signature)


def _type_of(example: Any) -> Any:
    """Give read-only arrays the type of the others, so that one compilation serves both."""
    kind = numba.typeof(example)
    return kind.copy(readonly=False) if isinstance(kind, numba.types.Array) else kind
