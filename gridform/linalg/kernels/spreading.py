"""Spread a kernel's work over plain threads. No work outlives the call, so forking is safe."""

import os
from _thread import LockType, allocate_lock, start_new_thread
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np


def spread(work: Callable[[Iterator[int]], None], starts: range) -> None:
    """Call ``work`` in several threads, which all draw from one iterator over ``starts``."""
    # Drawing from a list's iterator is atomic, and a thread that is held up simply draws less.
    waiting = list(starts)
    shared, running = iter(waiting), []
    errors: list[BaseException] = []

    def guarded(lock: LockType) -> None:
        try:
            work(shared)
        except BaseException as error:
            waiting.clear()
            errors.append(error)
        finally:
            lock.release()

    # threading.Thread waits for each thread to wake, which can take as long as the work.
    for _ in range(min(_cores(), len(starts)) - 1):
        try:
            start_new_thread(guarded, (lock := _held_lock(),))
        except RuntimeError:
            break
        running.append(lock)
    guarded(_held_lock())
    for lock in running:
        lock.acquire()
    if errors:
        raise errors[0]


def for_each(task: Callable[[Any], object], items: Sequence[Any], threaded: bool = True) -> None:
    """Call ``task`` with each item, in threads that treat NumPy's errors as the caller does."""
    if not threaded or len(items) < 2:
        for item in items:
            task(item)
        return
    handling = np.geterr()

    def work(numbers: Iterator[int]) -> None:
        with np.errstate(**handling):
            for number in numbers:
                task(items[number])

    spread(work, range(len(items)))


def _held_lock() -> LockType:
    lock = allocate_lock()
    lock.acquire()
    return lock


def _cores() -> int:
    usable = getattr(os, "sched_getaffinity", None)
    count = len(usable(0)) if usable else os.cpu_count() or 1
    limit = os.environ.get("NUMBA_NUM_THREADS", "")
    return min(count, int(limit)) if limit.isdecimal() else count
