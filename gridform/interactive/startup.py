"""Shorten the start of a command. This changes the whole process, so a library call never does."""

import atexit
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import LazyLoader
from typing import Any

# SciPy and pydantic import these with their own packages, though few runs use any of them.
_SELDOM_USED = {
    "importlib.metadata",
    "numpy.ctypeslib",
    "numpy.f2py",
    "numpy.fft",
    "numpy.polynomial",
    "numpy.testing",
    "pydoc",
    "scipy.spatial.transform",
}


class _Postponing:
    """Finds those modules, and leaves each to be loaded when it is first used."""

    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name in _SELDOM_USED else None
        if spec is not None and spec.loader is not None:
            spec.loader = LazyLoader(spec.loader)
        return spec


@cache
def trim_start() -> None:
    """Leave out what the libraries do at the start and the end, and no command needs."""
    sys.meta_path.insert(0, _Postponing)
    # Pydantic would search every installed package for plugins.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    gc.disable()
    atexit.register(gc.freeze)


def started() -> None:
    """Let the garbage collector work again, on what is made from now on."""
    if not gc.isenabled():
        gc.freeze()
        gc.enable()


@contextmanager
def lasting() -> Iterator[None]:
    """Keep the garbage collector off what is made in this block, such as modules."""
    gc.disable()
    try:
        yield
    finally:
        started()
