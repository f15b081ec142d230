"""The wording that the readers' notes share."""

from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import NDArray

from gridform.io.text import quoted
from gridform.model.advice import setting, worded
from gridform.model.arrays import Floats
from gridform.model.units import coordinates, number

LEAVE_OUT = "Or hide what is no part of the structure, or choose layers with only."


def option(name: str, value: bool | str) -> str:
    """Write an option of reading as an argument, a scene's key or a flag of ``init``."""
    flag = name.replace("_", "-")
    flag = f"--{'' if value else 'no-'}{flag}" if isinstance(value, bool) else f"--{flag} {value}"
    return worded(setting(name, value), command=flag)


def several(count: Any, noun: str) -> str:
    """Write a count with its noun."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def spots(points: Floats, size: float, ids: NDArray[Any] | None = None) -> str:
    """Write the first few of some points, or nodes, of a model of this size."""
    first = [coordinates(point, size) for point in points[:3]]
    if ids is not None:
        first = [f"node {name} at {place}" for name, place in zip(ids[:3], first, strict=True)]
    return ", ".join(first) + (f" and {len(points) - 3} more" if len(points) > 3 else "")


def load_total(loads: Floats) -> str:
    """Write the sum of some loads along each axis on which any of them acts."""
    sums, sizes = loads.sum(axis=0), abs(loads).sum(axis=0)
    parts = [
        f"{number(total * (abs(total) > 1e-10 * size))} along {axis}"
        for axis, total, size in zip("xyz", sums, sizes, strict=True)
        if size
    ]
    return " and ".join(parts) + " in all" * int(loads.any(axis=1).sum() > 1)


def skipped_note(skipped: Mapping[str, int]) -> list[str]:
    """List what was left out."""
    listed = ", ".join(f"{what} ({count})" for what, count in skipped.items() if count)
    return [f"Skipped {listed}."] if listed else []


def points_note(count: int) -> list[str]:
    """Warn that choosing layers has left out what may be the supports."""
    advice = "To make supports of them, choose their layer too."
    return [f"Left out {several(count, 'point')} of other layers or groups. {advice}"] * bool(count)


def hidden_note(count: int, layers: Sequence[str], read: bool) -> list[str]:
    """Say what became of the objects that a CAD program hides."""
    if not count:
        return []
    names = ", ".join(map(quoted, sorted(layers)[:10])) + " and more" * (len(layers) > 10)
    which = several(count, "hidden object") + (f" (layers turned off: {names})" if names else "")
    if read:
        return [f"Read {which} too."]
    return [f"Left out {which}. To read what is hidden, give {option('hidden', True)}."]
