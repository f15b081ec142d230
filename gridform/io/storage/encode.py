"""Turn a result into JSON text, piece by piece."""

import json
from collections.abc import Iterable, Iterator, Mapping, Set
from typing import Any

import numpy as np

from gridform.errors import InputError
from gridform.io.storage.catalogue import CLASSES, FORMAT, SHARED, field_names
from gridform.model.network import Network
from gridform.model.result import Result

_NAMES = {kind: name for name, kind in CLASSES.items()}
_DTYPES = {"f": "float64", "i": "int64", "u": "int64", "b": "bool", "U": "text"}
_DEEPEST = 40


class Encoder:
    """Writes one document, with a key to a line and an array to a line."""

    def __init__(self) -> None:
        self._shared: dict[str, list[Any]] = {name: [] for name in SHARED.values()}
        self._places: dict[int, int] = {}

    def document(self, result: Result) -> Iterator[str]:
        """Yield the text. The shared lists come last, when all their items have been met."""
        entries: list[tuple[str, Iterable[str]]] = [("format", [str(FORMAT)])]
        entries += self._fields(result, "", 1)
        for name, items in self._shared.items():
            stored = (self._block("{}", self._fields(each, name, 3), 2) for each in items)
            entries.append((name, self._block("[]", ((None, each) for each in stored), 1)))
        yield from self._block("{}", entries, 0)
        yield "\n"

    def _fields(self, value: Any, where: str, depth: int) -> list[tuple[str, Iterable[str]]]:
        own = {name: getattr(value, name) for name in field_names(type(value))}
        if isinstance(value, Network):
            own |= {"face_sizes": value._polygons.sizes, "face_nodes": value._polygons.corners}
        own = {"$type": _NAMES[type(value)], **own}
        return [(name, self._value(each, f"{where}/{name}", depth)) for name, each in own.items()]

    def _value(self, value: Any, where: str, depth: int) -> Iterator[str]:
        kind = type(value)
        if depth > _DEEPEST:
            raise InputError(f"{where[1:80]}... is nested too deeply to be stored.")
        if isinstance(value, np.bool_ | np.integer | np.floating):
            value = float(value) if isinstance(value, np.floating) else value.item()
        if isinstance(value, float) and not np.isfinite(value):
            yield json.dumps({"$float": json.dumps(value)})
        elif isinstance(value, str | int | float | None):
            yield _dumps(value)
        elif isinstance(value, np.ndarray) and value.dtype.kind in _DTYPES:
            yield _array(value)
        elif kind in SHARED:
            items = self._shared[SHARED[kind]]
            place = self._places.setdefault(id(value), len(items))
            if place == len(items):
                items.append(value)
            yield json.dumps({"$ref": f"#/{SHARED[kind]}/{place}"})
        elif kind in _NAMES:
            yield from self._block("{}", self._fields(value, where, depth + 1), depth)
        elif isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
            entries = (
                ("$" * key.startswith("$") + key, self._value(each, f"{where}/{key}", depth + 1))
                for key, each in value.items()
            )
            yield from self._block("{}", entries, depth)
        elif isinstance(value, list | tuple | range | Set):
            listed = sorted(value) if isinstance(value, Set) else value
            parts = ((None, self._value(each, where, depth + 1)) for each in listed)
            yield from self._block("[]", parts, depth)
        else:
            raise InputError(
                f"{where[1:]} holds a value of type {kind.__name__}, which cannot be stored. "
                "Put its numbers in a Table, or in a dict whose keys are names."
            )

    @staticmethod
    def _block(
        brackets: str, entries: Iterable[tuple[str | None, Iterable[str]]], depth: int
    ) -> Iterator[str]:
        lead, indent = brackets[0], "\n" + "  " * depth
        for key, text in entries:
            yield f"{lead}{indent}  " + ("" if key is None else f"{_dumps(key)}: ")
            yield from text
            lead = ","
        yield indent + brackets[1] if lead == "," else brackets


def _dumps(value: Any) -> str:
    return json.dumps(value, allow_nan=False, separators=(",", ":"))


def _array(array: np.ndarray) -> str:
    # It writes the same shortest digits as the standard library, in a fifth of the time.
    from pydantic_core import to_json

    flat = array.ravel()
    if array.dtype.kind == "f" and not np.isfinite(flat).all():
        numbers, flat = flat, flat.astype(object)
        flat[np.isnan(numbers)] = "NaN"
        flat[np.isposinf(numbers)], flat[np.isneginf(numbers)] = "Infinity", "-Infinity"
    head = f'"$array": "{_DTYPES[array.dtype.kind]}", "shape": {list(array.shape)}'
    values = flat.tolist()
    text = _dumps(values) if array.dtype.kind == "U" else to_json(values).decode()
    return f'{{{head}, "values": {text}}}'
