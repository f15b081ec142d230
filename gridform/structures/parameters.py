"""Check the parameters of a structure, with messages that state the range."""

from collections.abc import Collection
from typing import Any

import numpy as np

from gridform.errors import InputError, suggest
from gridform.model.arrays import as_number


def number_between(value: Any, what: str, low: float, high: float, why: str = "") -> float:
    """Return a number strictly between ``low`` and ``high``."""
    number = as_number(value, what)
    if not low < number < high:
        raise InputError(
            f"{what} must be above {low:g} and below {high:g}{why and f' ({why})'}, not {number:g}."
        )
    return number


def whole_between(value: Any, what: str, low: int, high: int, *, even: bool = False) -> int:
    """Return a whole number from ``low`` to ``high``. A sweep's 6.0 counts as 6."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        value = int(value)
    whole = isinstance(value, int | np.integer) and not isinstance(value, bool)
    if not whole or not low <= value <= high or (even and value % 2):
        kind = "an even" if even else "a whole"
        shown = "so large" if whole and abs(value) > 1e18 else value if whole else repr(value)
        raise InputError(f"{what} must be {kind} number from {low:,} to {high:,}, not {shown}.")
    return int(value)


def one_of(value: Any, what: str, words: Collection[str]) -> str:
    """Return one of the allowed words."""
    if not isinstance(value, str) or value not in words:
        hint = suggest(str(value), words)
        raise InputError(
            f"{what} must be one of {', '.join(map(repr, words))}, not {value!r}."
            + (f" {hint}" if hint.endswith("?") else "")
        )
    return value


def store_numbers(owner: Any, *names: str, positive: bool = True) -> None:
    """Check the named fields of a frozen dataclass, and keep them as floats."""
    for name in names:
        owner.__dict__[name] = as_number(getattr(owner, name), name, positive=positive)


def store_optional(owner: Any, *names: str, positive: bool = True) -> None:
    """Do as ``store_numbers`` for fields that may be None."""
    given = (name for name in names if getattr(owner, name) is not None)
    store_numbers(owner, *given, positive=positive)
