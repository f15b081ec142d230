"""What a long solve tells its progress callback."""

from collections.abc import Callable
from dataclasses import dataclass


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
