"""Whether compiled kernels may be used in this process."""

import logging
import os
import sys
from functools import cache
from importlib import import_module

from gridform.errors import InputError

WIDTH = 8
"""How many matrices lie side by side: one cache line, and one to four vector registers."""

# LLVM ends the process without a word when it runs out of memory.
_ADDRESS_SPACE = 4 * 2**30

_log = logging.getLogger(__name__)


def allowed() -> bool:
    """Say whether the kernels are wanted and can run. This loads Numba if they are wanted."""
    wanted = os.environ.get("GRIDFORM_KERNELS") or "auto"
    if wanted not in ("auto", "off"):
        raise InputError(f"GRIDFORM_KERNELS is {wanted!r}; it must be 'auto' or 'off'.")
    if wanted == "off" or (os.environ.get("GRIDFORM_SOLVER") or "auto") != "auto":
        return False
    return _has_room() and _loads()


def _has_room() -> bool:
    if sys.platform == "win32":
        return True
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return limit == resource.RLIM_INFINITY or limit >= _ADDRESS_SPACE


@cache
def _loads() -> bool:
    try:
        import_module("qdldl")
        return not import_module("numba").config.DISABLE_JIT
    except (ImportError, OSError) as error:
        _log.warning("Batches are solved one by one, as the kernels cannot be loaded: %s", error)
        return False
