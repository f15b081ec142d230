"""Spread a kernel's work over plain threads. None outlives the call, so forking is safe."""

import os
from collections.abc import Callable, Iterator, Sequence
from threading import Thread
from typing import Any


def spread(work: Callable[[Iterator[int]], None], starts: range) -> None:
    """Call ``work`` in several threads, which all draw from one iterator over ``starts``."""
    # Drawing from a list's iterator is atomic, and a thread that is held up simply draws less.
    waiting = list(starts)
    shared, threads = iter(waiting), []
    errors: list[BaseException] = []

    def guarded() -> None:
        try:
            work(shared)
        except BaseException as error:
            waiting.clear()
            errors.append(error)

    for _ in range(min(_cores(), len(starts)) - 1):
        thread = Thread(target=guarded)
        try:
            thread.start()
        except RuntimeError:
            break
        threads.append(thread)
    guarded()
    for thread in threads:
        thread.join()
    if errors:
        raise errors[0]


def for_each(task: Callable[[Any], object], items: Sequence[Any]) -> None:
    """Call ``task`` with each item, in several threads."""

    def work(numbers: Iterator[int]) -> None:
        for number in numbers:
            task(items[number])

    spread(work, range(len(items)))


def _cores() -> int:
    usable = getattr(os, "sched_getaffinity", None)
    count = len(usable(0)) if usable else os.cpu_count() or 1
    limit = os.environ.get("NUMBA_NUM_THREADS", "")
    return min(count, int(limit)) if limit.isdecimal() else count
