"""Build a result from parsed JSON, using only the classes of the catalogue."""

import math
import re
from collections.abc import Mapping
from functools import cache
from operator import attrgetter
from types import UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

import numpy as np

from gridform.errors import InputError
from gridform.io.storage.catalogue import CLASSES, SHAPES, SHARED, field_names
from gridform.io.text import quoted
from gridform.model.arrays import frozen
from gridform.model.faces import Polygons
from gridform.model.labels import FrozenMap
from gridform.model.network import Network
from gridform.model.result import Result
from gridform.model.structure import Structure

_SPECIAL = {"NaN": math.nan, "Infinity": math.inf, "-Infinity": -math.inf}
_CELLS: dict[str, tuple[type, set[type]]] = {
    "float64": (np.float64, {float, int, str}),
    "int64": (np.int64, {int}),
    "bool": (np.bool_, {bool}),
    "text": (np.str_, {str}),
}
_MOST_CHARACTERS = 500_000_000


class Decoder:
    """Reads one document. Errors name the place as a path of keys."""

    def __init__(self, document: dict[str, Any]) -> None:
        self._document = document
        self._shared: dict[str, Any] = {}

    def result(self) -> Result:
        """Return the result that the document holds."""
        outside = {"format", *SHARED.values()}
        return self._object({k: v for k, v in self._document.items() if k not in outside}, "")

    def _value(self, stored: Any, where: str) -> Any:
        if isinstance(stored, list):
            return tuple(self._value(each, f"{where}/{i}") for i, each in enumerate(stored))
        if not isinstance(stored, dict):
            return stored
        if "$type" in stored:
            return self._object(stored, where)
        if "$array" in stored:
            return _array(stored, where)
        if stored.keys() == {"$ref"}:
            return self._referred(str(stored["$ref"]), where)
        if stored.keys() == {"$float"} and str(stored["$float"]) in _SPECIAL:
            return _SPECIAL[stored["$float"]]
        if any(re.match(r"\$(?!\$)", key) for key in stored):
            raise _damage(where, "is a value of an unknown kind.")
        return FrozenMap(
            (key.removeprefix("$"), self._value(each, f"{where}/{key}"))
            for key, each in stored.items()
        )

    def _referred(self, target: str, where: str) -> Any:
        if target not in self._shared:
            found = re.fullmatch(rf"#/({'|'.join(SHARED.values())})/([0-9]{{1,9}})", target)
            items = self._document.get(found[1]) if found else None
            if not found or not isinstance(items, list) or int(found[2]) >= len(items):
                raise _damage(where, f"refers to {quoted(target)}, which is not there.")
            self._shared[target] = None
            self._shared[target] = self._value(items[int(found[2])], target[1:])
        if type(self._shared[target]) not in SHARED:
            raise _damage(where, "refers to itself, or to something of the wrong kind.")
        return self._shared[target]

    def _object(self, stored: dict[str, Any], where: str) -> Any:
        name = str(stored["$type"])
        if name not in CLASSES:
            raise _damage(where, f"has the unknown type {quoted(name)}. {_LATER}")
        kind = CLASSES[name]
        own = {k: self._value(v, f"{where}/{k}") for k, v in stored.items() if k != "$type"}
        if kind is Network:
            own["faces"] = _faces(own.pop("face_sizes", None), own.pop("face_nodes", None), where)
        hints = _hints(kind)
        for key, value in own.items():
            if key not in hints:
                raise _damage(where, f"has the unknown field {quoted(key)}. {_LATER}")
            if not _fits(value, hints[key]):
                raise _damage(f"{where}/{key}", "holds a value of the wrong type.")
        try:
            _require_shapes(own, SHAPES.get(name, {}))
            with np.errstate(all="ignore"):
                made = kind(**own)
        except (ValueError, TypeError, LookupError, ArithmeticError, AttributeError) as error:
            raise _damage(where, f"is not a valid {name}: {error}") from None
        if kind is Structure:
            # The constructor has checked these, but may have rounded them by normalising again.
            kept = {k: v for k, v in own.items() if k != "rollers" or _resolved(v)}
            made.__dict__.update({k: v for k, v in kept.items() if k not in _AS_CONSTRUCTED})
        return made


_AS_CONSTRUCTED = ("springs", "sliding", "membranes")
_LATER = "If a later release of gridform wrote the file, upgrade."


def _damage(where: str, cause: str) -> InputError:
    return InputError(f"{where[1:200] or 'the result'} {cause}")


def _resolved(rollers: Any) -> bool:
    return all(
        isinstance(each.nodes, np.ndarray)
        and each.nodes.dtype.kind == "i"
        and np.shape(each.normal) == (len(each.nodes), 3)
        for each in rollers
    )


def _array(stored: dict[str, Any], where: str) -> np.ndarray:
    dtype, cells = _CELLS.get(str(stored["$array"]), (None, set()))
    shape, values = stored.get("shape"), stored.get("values")
    if dtype is None or not isinstance(shape, list) or not isinstance(values, list):
        raise _damage(where, "is an array that lacks its type, shape or values.")
    if not all(type(length) is int and length >= 0 for length in shape):
        raise _damage(where, "is an array whose shape is not a list of lengths.")
    found = set(map(type, values))
    if not found <= cells:
        raise _damage(where, f"holds values that are not {stored['$array']}.")
    if dtype is np.str_ and len(values) * max(map(len, values), default=0) > _MOST_CHARACTERS:
        raise _damage(where, "holds too much text.")
    try:
        if dtype is np.float64 and str in found:
            values = [_SPECIAL[each] if type(each) is str else each for each in values]
        return frozen(np.array(values, dtype=dtype).reshape(shape))
    except (KeyError, OverflowError):
        raise _damage(where, f"holds values that are not {stored['$array']}.") from None
    except ValueError:
        raise _damage(where, f"has {len(values)} values, which is not its shape.") from None


def _faces(sizes: Any, nodes: Any, where: str) -> Polygons:
    if not (
        all(
            isinstance(a, np.ndarray) and a.ndim == 1 and a.dtype.kind == "i"
            for a in (sizes, nodes)
        )
        and ((sizes >= 3) & (sizes <= len(nodes))).all()
        and sizes.sum() == len(nodes)
    ):
        raise _damage(where, "has face_sizes that do not fit its face_nodes.")
    return Polygons(nodes, frozen(np.concatenate([[0], np.cumsum(sizes)])))


@cache
def _hints(kind: type) -> dict[str, Any]:
    hints = get_type_hints(kind)
    faces = {"faces": Polygons} if kind is Network else {}
    return {name: hints[name] for name in field_names(kind)} | faces


def _fits(value: Any, hint: Any) -> bool:
    """Whether a value has the annotated type. What is not understood here passes."""
    origin, inner = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        return any(_fits(value, each) for each in inner)
    if origin is np.ndarray:
        scalar = get_args(inner[1])[0]
        return isinstance(value, np.ndarray) and (
            scalar is Any or not value.size or np.issubdtype(value.dtype, scalar)
        )
    if origin is Mapping:
        return isinstance(value, Mapping) and all(_fits(each, inner[1]) for each in value.values())
    if origin is tuple:
        if not isinstance(value, tuple):
            return False
        kinds = inner[:1] * len(value) if inner[-1] is ... else inner
        return len(kinds) == len(value) and all(map(_fits, value, kinds))
    if hint is float:
        return type(value) is float or (isinstance(value, int) and abs(value) < 1e300)
    if hint in (int, bool):
        return isinstance(value, int)
    if hint in (str, type(None), *CLASSES.values()):
        return type(value) is hint
    return True


def _require_shapes(own: dict[str, Any], shapes: Mapping[str, str]) -> None:
    structure = own["response"].structure if own.get("response") else own.get("structure")
    network = structure.network if structure else own.get("network")
    lengths = {}
    if network:
        lengths = {"n": len(network.nodes), "m": len(network.edges), "F": len(network._polygons)}
    for rule, names in shapes.items():
        axes, _, bound = rule.lstrip("?").partition("<")
        for name in names.split():
            outer, _, inner = name.partition(".")
            if (value := own.get(outer)) is None:
                continue
            value = attrgetter(inner)(value) if inner else value
            shape = (len(value),) if isinstance(value, tuple) else value.shape
            if rule[0] == "?" and len(shape) < len(axes):
                shape = (1, *shape)
            wanted = tuple(
                int(axis) if axis.isdigit() else lengths.setdefault(axis, length)
                for axis, length in zip(axes, shape, strict=False)
            )
            if len(shape) != len(axes) or shape != wanted:
                raise InputError(f"{name} has shape {shape}, which does not fit the rest.")
            if bound and not ((value >= 0) & (value < lengths[bound])).all():
                raise InputError(f"{name} holds an index that is out of range.")
