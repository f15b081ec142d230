"""What a long solve tells its progress callback."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from gridform.errors import InputError


@dataclass(frozen=True)
class Progress:
    """One step of a long solve.

    Attributes:
        task: What is being solved, in a few words.
        step: The steps taken so far.
        fraction: An estimate of the share done, from 0 to 1.
        error: The solver's present error, if it has one.
    """

    task: str
    step: int
    fraction: float
    error: float | None = None


ProgressCallback = Callable[[Progress], object]
_check: ContextVar[Callable[[], None] | None] = ContextVar("check", default=None)


@contextmanager
def interruptible(check: Callable[[], None]) -> Iterator[None]:
    """Have ``check`` called at each ``checkpoint``, where it may raise to end the work."""
    token = _check.set(check)
    try:
        yield
    finally:
        _check.reset(token)


def checkpoint() -> None:
    """Mark a place in work too fine to report, at which it can be broken off."""
    if check := _check.get():
        check()


def as_callback(progress: ProgressCallback | None) -> ProgressCallback:
    """Return the user's callback or, for None, one that does nothing."""
    if progress is not None and not callable(progress):
        raise InputError("progress must be a function that takes a Progress.")
    return progress or (lambda _: None)
