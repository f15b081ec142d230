"""Turn the user's arguments into checked, read-only arrays. Internal."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from gridform.errors import InputError
from gridform.model.advice import worded

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Namer = Callable[[Any], str]
_ArrayT = TypeVar("_ArrayT", bound=np.ndarray)

# Squares and products of larger numbers would overflow in the solvers.
LARGEST = 1e50
_SMALL = 4_000


def frozen(array: _ArrayT) -> _ArrayT:
    """Make an array that we own read-only."""
    array.setflags(write=False)
    return array


def smallest(array: Floats) -> float:
    """Return ``array.min()``, NaN included, in a third of the time if the array is small."""
    return array.item(array.argmin()) if array.size < _SMALL else float(array.min())


def largest(array: Floats) -> float:
    """Return ``array.max()``, NaN included, in a third of the time if the array is small."""
    return array.item(array.argmax()) if array.size < _SMALL else float(array.max())


def listing(noun: str, labels: Iterable[Any], count: int, most: int = 6) -> str:
    """Write 'node 3' or 'nodes 3, 4 and 9 more'; ``labels`` need hold only the first few."""
    shown = [str(label) for label, _ in zip(labels, range(most), strict=False)]
    more = f" and {count - len(shown)} more" if count > len(shown) else ""
    return f"{noun}{'s' * (count != 1)} {', '.join(shown)}{more}"


def as_floats(value: Any, what: str) -> Floats:
    """Copy ``value`` into a float array of any shape, NaN and infinity allowed."""
    try:
        array = np.asarray(value)
        if array.dtype.kind in "iufO" and value is not None:
            return np.array(array, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{what} must be real numbers in rows of equal length.{_hint(value, what)}")


def _hint(value: Any, what: str) -> str:
    """Say what to pass in place of a name or a table of groups, which only a scene takes."""
    data = {"q": "member_data", "loads": "node_data"}.get(what)
    if data and isinstance(value, str):
        return worded(f' For those that a file gave, pass network.{data}["{what}"].', scene="")
    if what == "q" and isinstance(value, Mapping):
        fill = ' To give it by group, fill an array: q[network.member_groups["edge"]] = 5.'
        return worded(fill, scene="")
    return ""


def require_finite(array: Floats, what: str, name: Namer | None = None) -> None:
    """Refuse NaN, infinity and absurd sizes, naming the rows that hold them."""
    if array.size < _SMALL and np.vdot(array, array) < LARGEST:
        return
    if array.min() > -LARGEST and array.max() < LARGEST:
        return
    bad = ~(np.abs(array) < LARGEST)
    found = array[bad].flat[0]
    place = ""
    if array.ndim:
        rows = np.flatnonzero(bad.reshape(len(array), -1).any(axis=1))
        place = f" at {name(rows) if name else listing('row', rows, len(rows))}"
    shown = "NaN" if np.isnan(found) else f"{found:g}"
    raise InputError(f"{what} must be finite (below {LARGEST:g}), but there is {shown}{place}.")


def as_number(value: Any, what: str, *, positive: bool = False) -> float:
    """Return one finite number."""
    array = as_floats(value, what)
    if array.ndim:
        raise InputError(f"{what} must be one number, not an array of shape {array.shape}.")
    require_finite(array, what)
    if positive and array <= 0:
        raise InputError(f"{what} must be greater than zero, not {array:g}.")
    return float(array)


def as_count(value: Any, what: str, least: int = 1) -> int:
    """Return a whole number of at least ``least``."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{what} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def as_flag(value: Any, what: str) -> bool:
    """Return True or False, refusing anything else."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{what} must be True or False, not {value!r}.")
    return bool(value)


def as_values(
    value: Any, count: int, what: str, name: Namer | None = None, *, positive: bool = False
) -> Floats:
    """Return ``count`` finite numbers; one number stands for all."""
    array = as_floats(value, what)
    if array.shape not in ((), (count,)):
        raise InputError(f"{what} must be one number or {count} numbers, not shape {array.shape}.")
    require_finite(array, what, name)
    if positive and (array <= 0).any():
        rows = np.flatnonzero(array <= 0)
        place = f" at {name(rows)}" if name and array.ndim else ""
        raise InputError(f"{what} must be greater than zero, but is {array.min():g}{place}.")
    return frozen(array if array.ndim else np.full(count, array))


def as_vectors(value: Any, count: int, what: str, name: Namer | None = None) -> Floats:
    """Return ``count`` finite vectors; one vector, or the number 0, stands for all."""
    array = as_floats(value, what)
    if array.shape not in ((3,), (count, 3)) and not (array.shape == () and array == 0):
        raise InputError(
            f"{what} must be one vector (x, y, z) or have shape ({count}, 3), "
            f"not shape {array.shape}."
        )
    require_finite(array, what, name if array.ndim == 2 else lambda _: "one component")
    return frozen(array if array.ndim == 2 else np.full((count, 3), array))


def as_points(value: Any, what: str, name: Namer | None = None) -> Floats:
    """Return any number of finite points, shape (k, 3)."""
    array = as_floats(value, what)
    if array.ndim != 2 or array.shape[1] != 3:
        raise InputError(f"{what} must have shape (n, 3), not {array.shape}.")
    require_finite(array, what, name)
    return frozen(array)


def as_direction(value: Any, what: str) -> Floats:
    """Return a unit vector."""
    vector = as_vectors(value, 1, what)[0]
    if not np.linalg.norm(vector):
        raise InputError(f"{what} must not be the zero vector.")
    return frozen(vector / np.linalg.norm(vector))


def as_indices(value: Any, count: int, what: str, noun: str = "node") -> Indices:
    """Copy ``value`` into an index array of any shape, with entries from 0 to ``count`` - 1."""
    try:
        array = np.asarray(sorted(value) if isinstance(value, set | frozenset) else value)
    except (TypeError, ValueError):
        array = np.array(None)
    kind = array.dtype.kind
    if array.size and kind not in "iu" and not (kind == "f" and (array == np.round(array)).all()):
        raise InputError(f"{what} must be whole {noun} indices, in rows of equal length.")
    if array.size and (array.min() < 0 or array.max() >= count):
        where = np.argwhere(np.atleast_1d((array < 0) | (array >= count)))[0]
        raise InputError(
            f"{what}[{where[0]}] refers to {noun} {np.atleast_1d(array)[tuple(where)]}, which is "
            f"out of range: there are {count} {noun}s, and indices start at 0."
        )
    return frozen(np.array(array, dtype=np.intp, order="C"))


def row_dots(first: Floats, second: Floats) -> Floats:
    """Return the dot product of each pair of vectors along the last axis."""
    if np.size(first) < 3_000 or not np.shape(first) == np.shape(second) == (len(first), 3):
        return np.einsum("...i,...i->...", first, second)
    # einsum is slow along a short axis. It never warns of overflow, so this does not either.
    with np.errstate(all="ignore"):
        products = first * second
        return products[:, 0] + products[:, 1] + products[:, 2]


def row_norms(vectors: Floats) -> Floats:
    """Return the length of each vector along the last axis."""
    return np.sqrt(row_dots(vectors, vectors))


def unit_rows(vectors: Floats) -> Floats:
    """Scale each vector along the last axis to length one; a zero vector stays zero."""
    lengths = row_norms(vectors)
    return vectors / np.where(lengths == 0, 1.0, lengths)[..., None]


def sum_at(indices: Indices, vectors: Floats, count: int) -> Floats:
    """Add row k of ``vectors`` into row ``indices[k]`` of a zero array of ``count`` rows."""
    total = np.empty((count, vectors.shape[1]))
    for axis, column in enumerate(vectors.T):
        total[:, axis] = np.bincount(indices, column, count)
    return total
