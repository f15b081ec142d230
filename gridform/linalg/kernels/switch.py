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

# Importing Numba and reading a few kernels from its cache takes about so many seconds.
_LOADING = 0.4
_SETTINGS = ("auto", "on", "off")

_forgone = 0.0
_log = logging.getLogger(__name__)


def pays(saving: float = 0.0) -> bool:
    """Say whether to use a kernel that would save so many seconds now.

    Nobody knows how long a job will go on. Loading once the savings forgone have come to its cost
    never takes more than twice as long as the better choice. The savings are estimates from the
    size of the work, not timings, so that a script takes the same path each time it runs.
    """
    global _forgone
    _forgone += saving
    return (_forgone >= _LOADING or is_forced()) and allowed()


def load_for(saving: float) -> None:
    """Announce work, which counts at once if it is enough, and otherwise as it is done."""
    if saving >= _LOADING:
        pays(saving)


def is_forced() -> bool:
    """Say whether the user wants the kernels loaded without waiting for them to pay."""
    return _setting() == "on"


def allowed() -> bool:
    """Say whether the kernels are wanted and can run. This loads Numba if they are wanted."""
    if _setting() == "off" or (os.environ.get("GRIDFORM_SOLVER") or "auto") != "auto":
        return False
    return _has_room() and _loads()


def _setting() -> str:
    wanted = os.environ.get("GRIDFORM_KERNELS", "").lower() or "auto"
    if wanted not in _SETTINGS:
        raise InputError(f"GRIDFORM_KERNELS is {wanted!r}; it must be 'auto', 'on' or 'off'.")
    return wanted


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
        _log.warning("The work goes on more slowly, as the kernels cannot be loaded: %s", error)
        return False
