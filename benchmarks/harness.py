"""What a benchmark row is, and how its two sides are timed."""

import gc
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np


@dataclass(frozen=True)
class Outcome:
    """One row's measurement: seconds for gridform and for what it is set beside."""

    ours: float
    theirs: float | None = None
    note: str = ""


@dataclass(frozen=True)
class Row:
    """One piece of work. Each row runs in a process of its own, which gives its peak memory.

    ``goal`` says what ``target`` limits: ``"faster"`` is theirs / ours from below, ``"within"``
    is ours / theirs from above, and ``"memory"`` is the peak in GB from above. ``needs`` names
    the modules without which the row is skipped. ``kernels`` is ``GRIDFORM_KERNELS``.
    """

    key: str
    work: str
    beside: str
    run: Callable[[], Outcome]
    goal: Literal["faster", "within", "memory"] = "faster"
    target: float | None = None
    needs: tuple[str, ...] = ()
    kernels: Literal["on", "off", "auto"] = "on"


def without_kernels(row: Row) -> Row:
    """Return the same work as it runs until the kernels are loaded."""
    work = f"{row.work}, without kernels"
    return replace(row, key=f"plain-{row.key}", work=work, target=None, kernels="off")


def median_times(*calls: Callable[[], Any], repeats: int = 5) -> tuple[list[float], list[Any]]:
    """Return each call's median wall time and last answer. Taking turns evens out the noise.

    The least time would favour the shorter call, which more often fits into a quiet moment.
    """
    times: list[list[float]] = [[] for _ in calls]
    answers: list[Any] = [None] * len(calls)
    for _ in range(repeats):
        for place, call in enumerate(calls):
            answers[place] = None
            gc.collect()
            start = time.perf_counter()
            answers[place] = call()
            times[place].append(time.perf_counter() - start)
    return [float(np.median(each)) for each in times], answers


def require_agreement(ours: Any, theirs: Any, tolerance: float, what: str) -> None:
    """Refuse to report a ratio for answers that differ."""
    difference = np.abs(np.asarray(ours) - np.asarray(theirs)).max() / np.abs(theirs).max()
    if not difference <= tolerance:
        raise RuntimeError(f"The {what} differ by {difference:.1e}, more than {tolerance:.0e}.")
