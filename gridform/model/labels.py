"""Ids, named groups, named arrays and selections of nodes or members. Internal."""

from collections.abc import Iterator, Mapping, Set
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gridform.errors import InputError, suggest
from gridform.model.arrays import Floats, Indices, as_floats, as_indices, frozen

Selection = ArrayLike | Set[int]
"""A group's name, a true/false mask, or indices."""

_V = TypeVar("_V")


class FrozenMap(Mapping[str, _V]):
    """A read-only dict that, unlike a mapping proxy, can be copied and sent to a worker."""

    def __init__(self, items: Any = ()) -> None:
        self._items: dict[str, _V] = dict(items)

    def __getitem__(self, key: str) -> _V:
        return self._items[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(self._items)


def as_ids(ids: Any, count: int, noun: str) -> NDArray[Any]:
    """Return distinct ids, as all integers or all text; the indices if none are given."""
    if ids is None:
        return frozen(np.arange(count))
    try:
        array = np.array(ids)
    except ValueError:
        array = np.array(None)
    if array.shape != (count,):
        raise InputError(f"{noun}_ids must hold {count} ids, not shape {array.shape}.")
    if array.dtype.kind == "f" and (np.abs(array) < 2**53).all() and not (array % 1).any():
        array = array.astype(np.int64)
    array = array.astype(np.int64 if array.dtype.kind in "iu" else str)
    ordered = np.sort(array)
    if (repeated := ordered[1:][ordered[1:] == ordered[:-1]]).size:
        raise InputError(f"The {noun} id {repeated[0]} is used more than once.")
    return frozen(array)


def extend_ids(ids: NDArray[Any], added: int, stem: str) -> NDArray[Any]:
    """Append ``added`` unused ids of the same kind."""
    if ids.dtype.kind == "i":
        return np.concatenate([ids, ids.max(initial=-1) + 1 + np.arange(added)])
    fresh = np.char.add(f"{stem}_", np.arange(1, added + len(ids) + 1).astype(str))
    return np.concatenate([ids, fresh[~np.isin(fresh, ids)][:added]])


def as_groups(groups: Any, count: int, noun: str) -> Mapping[str, Indices]:
    """Check named sets of nodes or members."""
    return FrozenMap(
        (name, select(rows, count, {}, noun, f"{noun} group {name!r}"))
        for name, rows in _named(groups, f"{noun}_groups")
    )


def as_data(data: Any, count: int, noun: str) -> Mapping[str, Floats]:
    """Check named arrays with one row per node or member. NaN marks a missing value."""
    checked = {}
    for name, rows in _named(data, f"{noun}_data"):
        checked[name] = array = frozen(as_floats(rows, f"{noun}_data[{name!r}]"))
        if array.shape[:1] != (count,):
            raise InputError(f"{noun}_data[{name!r}] needs {count} rows, not shape {array.shape}.")
    return FrozenMap(checked)


def select(
    selection: Any, count: int, groups: Mapping[str, Indices], noun: str, what: str | None = None
) -> Indices:
    """Return the indices that a group's name, a mask or a list of indices stands for."""
    what = what or f"{noun}s"
    if isinstance(selection, str):
        if selection == "all" and selection not in groups:
            return frozen(np.arange(count))
        if selection not in groups:
            raise InputError(
                f"There is no {noun} group {selection!r}. {suggest(selection, groups)}"
            )
        return groups[selection]
    try:
        given = np.asarray(selection)
    except ValueError:
        given = np.array(None)
    if given.dtype.kind == "b":
        if given.shape != (count,):
            raise InputError(f"A mask for {what} must have shape ({count},), not {given.shape}.")
        return frozen(np.flatnonzero(given))
    indices = as_indices(selection, count, what, noun)
    if indices.ndim > 1:
        raise InputError(f"{what} must be a flat list of indices, not shape {indices.shape}.")
    return indices.reshape(-1)


def _named(mapping: Any, what: str) -> list[tuple[str, Any]]:
    if mapping is None:
        return []
    if not isinstance(mapping, Mapping) or not all(isinstance(name, str) for name in mapping):
        raise InputError(f"{what} must be a dict whose keys are names.")
    return list(mapping.items())


def is_incidental(group: str) -> bool:
    """Say whether a group is a CAD program's default layer or user text, and so a poor name."""
    return "=" in group or group in ("0", "Default", "Standard", "Défaut", "Predeterminado")
