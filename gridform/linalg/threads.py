"""Whether rslab's threads can be used in this process."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

# Each thread reserves 2 GB of address space, though it uses next to none, and several may run.
_ADDRESS_SPACE = 32 * 2**30
_MOST_WORKERS = 4
_ARENA = "MIMALLOC_ARENA_RESERVE"

_lost = False


def lost() -> bool:
    """Say whether this process was forked from one with rslab, which would wait for its threads."""
    return _lost


def available() -> bool:
    """Say whether threads can be started and given work."""
    if sys.platform == "win32":
        return True
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    ample = limit == resource.RLIM_INFINITY or limit >= _ADDRESS_SPACE
    return ample and not _lost and not _reserving_uses_memory()


@cache
def workers() -> int:
    """Return how many threads to factor with. Left alone, rslab starts four even on two cores."""
    usable = getattr(os, "sched_getaffinity", None)
    return min(len(usable(0)) if usable else os.cpu_count() or 1, _MOST_WORKERS)


@contextmanager
def sparing_address_space() -> Iterator[None]:
    """Have an allocator that is loaded in this block reserve memory in steps of 64 MB, not 1 GB."""
    ours = _ARENA not in os.environ
    os.environ.setdefault(_ARENA, "64MiB")
    try:
        yield
    finally:
        if ours:
            os.environ.pop(_ARENA, None)


@cache
def _reserving_uses_memory() -> bool:
    with suppress(OSError):
        return Path("/proc/sys/vm/overcommit_memory").read_text().strip() == "2"
    return False


def _after_fork() -> None:
    global _lost
    _lost = "rslab" in sys.modules


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_after_fork)
