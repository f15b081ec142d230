"""The errors that gridform raises."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

__all__ = [
    "ConvergenceError",
    "EquilibriumError",
    "GridformError",
    "InputError",
    "MechanismError",
    "SizingError",
    "StabilityError",
]


class GridformError(Exception):
    """Base of every gridform error.

    The message uses the user's own ids. ``nodes`` and ``members`` hold the places at fault as
    indices, worst first, and ``state`` is the best state reached, if there is one. That state
    has passed no check.
    """

    def __init__(
        self,
        message: str,
        *,
        nodes: Iterable[Any] = (),
        members: Iterable[Any] = (),
        state: Any = None,
    ) -> None:
        super().__init__(message)
        self.nodes = tuple(map(int, nodes))
        self.members = tuple(map(int, members))
        self.state = state


class InputError(GridformError, ValueError):
    """The model, a file or an argument is wrong."""


class ConvergenceError(GridformError):
    """An iteration ended without a solution."""


class StabilityError(ConvergenceError):
    """The structure snaps through or buckles before the whole load is on.

    ``factor`` is the share of the load that it carried, ``state`` its response to that share,
    and ``mode`` the way it gives, shape (n, 3).
    """

    def __init__(
        self, message: str, *, factor: float | None = None, mode: Any = None, **places: Any
    ) -> None:
        super().__init__(message, **places)
        self.factor, self.mode = factor, mode


class MechanismError(GridformError):
    """The model can move without resistance; ``mode`` is that movement, shape (n, 3)."""

    def __init__(self, message: str, *, mode: Any = None, **places: Any) -> None:
        super().__init__(message, **places)
        self.mode = mode


class EquilibriumError(GridformError):
    """The forces do not balance; ``imbalance`` is the share of them left over."""

    def __init__(self, message: str, *, imbalance: float | None = None, **places: Any) -> None:
        super().__init__(message, **places)
        self.imbalance = imbalance


class SizingError(GridformError):
    """No choice of sections passes. ``state`` is the structure that came nearest."""


def suggest(word: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the known word nearest to ``word``, or lists them."""
    choices = sorted(known)
    near = get_close_matches(word, choices, n=1)
    if near:
        return f"Did you mean {near[0]!r}?"
    if not choices:
        return "None is defined."
    more = ", ..." if len(choices) > 20 else ""
    return f"Choose from {', '.join(choices[:20])}{more}."
