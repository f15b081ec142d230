"""Hand designs to workers, and lose none when a worker dies."""

import logging
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future
from contextlib import contextmanager
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any

from gridform.errors import InputError
from gridform.model.advice import worded
from gridform.sweeps.designs import Row, Task, evaluate

_log = logging.getLogger(__name__)

_Tasks = Callable[[int], Task]
_Rows = Generator[tuple[int, Row], None, Any]
_MOST_QUEUED = 2000
_LONE_TRIES = 2
_PATIENCE_SECONDS = 0.5
# Idle workers stop by themselves, so that none outlives a sweep that was killed.
_IDLE_SECONDS = 20
_ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "RAYON_NUM_THREADS"], "1"
)


def run_all(task: _Tasks, indices: list[int], executor: Any, workers: int | None) -> _Rows:
    """Yield the row of every design as it finishes."""
    waiting = deque(indices)
    if executor is not None:
        if workers is not None:
            raise InputError(
                worded(
                    "workers is for local processes. Set their number on the executor.",
                    command="--workers is for local processes, so it does not go with --dask.",
                )
            )
        if hasattr(executor, "get_executor"):
            executor = executor.get_executor(pure=False)
        if not hasattr(executor, "submit"):
            raise InputError("executor must be a concurrent.futures executor or a Dask client.")
        waiting += yield from _drain(
            executor, task, waiting, _MOST_QUEUED, partial(_alive, executor)
        )
        if waiting:
            _log.warning("The executor broke down. Local processes run the designs left.")
    while waiting:
        from loky import cpu_count

        count = min(workers or cpu_count(), len(waiting))
        with _local_pool(count) as pool:
            suspects = yield from _drain(pool, task, waiting, count + 1)
        for index in suspects:
            yield from _alone(task, index)


def _alive(executor: Any) -> bool:
    """A Dask client that closes, or loses its scheduler, leaves its futures pending for ever."""
    return getattr(getattr(executor, "_client", None), "status", None) not in ("closing", "closed")


def _drain(
    executor: Any,
    task: _Tasks,
    waiting: deque[int],
    most: int,
    alive: Callable[[], bool] = lambda: True,
) -> _Rows:
    """Run designs until none waits or the executor breaks; return those that it dropped."""
    running: dict[Future[Row], int] = {}
    # Unlike concurrent.futures.wait, a callback hears of futures that a shutdown cancels.
    finished = SimpleQueue[Future[Row]]()
    dropped: list[int] = []
    try:
        while running or (waiting and not dropped):
            while waiting and not dropped and len(running) < most:
                index = waiting.popleft()
                sent = task(index)
                try:
                    future = executor.submit(evaluate, sent)
                except Exception:
                    # Each kind of executor has an error of its own for being closed.
                    dropped.append(index)
                else:
                    running[future] = index
                    future.add_done_callback(finished.put)
            try:
                future = finished.get(timeout=_PATIENCE_SECONDS if running else 0)
            except Empty:
                if alive():
                    continue
                return dropped + list(running.values())
            index = running.pop(future)
            try:
                row = future.result()
            except Exception as error:
                if isinstance(error, BrokenExecutor | CancelledError) or not alive():
                    dropped.append(index)
                    continue
                row = Row("failed", f"{type(error).__name__}: {error}", {}, retry=True)
            yield index, row
    finally:
        for future in running if alive() else ():
            future.cancel()
    return dropped


def _alone(task: _Tasks, index: int) -> _Rows:
    """Run a design that was under way when a worker died, to see whether it was the cause."""
    for _ in range(_LONE_TRIES):
        with _local_pool(1) as pool:
            if not (yield from _drain(pool, task, deque([index]), 1)):
                return
    reason = "Its process died each time that it was run. It may need more memory."
    yield index, Row("failed", reason, {}, retry=True)


@contextmanager
def _local_pool(count: int) -> Iterator[Any]:
    # Unlike the standard pool, loky's does not run the user's script again in each worker.
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(count, timeout=_IDLE_SECONDS, env=_ONE_THREAD if count > 1 else {})
    try:
        yield pool
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise
    pool.shutdown()


@contextmanager
def dask_client(address: str | None) -> Iterator[Any]:
    """Yield a client of the Dask scheduler at an address, or None if there is no address."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("Dask is not installed. Install gridform with its dask extra.") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from None
    with client:
        yield client
