"""Parse and check a scene's text, and say where a fault is. Internal."""

import json
import re
import tomllib
from bisect import bisect_left
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from gridform.errors import InputError, suggest
from gridform.io.text import fault, quoted
from gridform.scene.schema.base import KeyPath, attach
from gridform.scene.schema.root import EVERY_KEY, FORMAT, SceneKeys, keys_for

_STATEMENT = re.compile(r"""^[ \t]*(\[\[?[ \t]*[A-Za-z_]|[\w"'.\- ]+=)""", re.MULTILINE)
# --set often adds these, and another set of keys would have all its checks built again.
_OFTEN_SET = {"title", "output", "analysis"}
_KINDS = {
    "float_type": "a number",
    "int_type": "a whole number",
    "string_type": "text in quotes",
    "bool_type": "true or false",
    "list_type": "a list",
    "dict_type": "a table",
    "model_type": "a table",
    "model_attributes_type": "a table",
}


def parse(text: str, source: object) -> dict[str, Any]:
    """Return the tables of a scene's text."""
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cause, line = re.sub(r" \(at .*", "", str(error)), re.search(r"at line (\d+)", str(error))
        number = int(line[1]) if line else text.rstrip().count("\n") + 1
        row = text.split("\n")[number - 1]
        advice = ""
        if "\\" in row:
            advice = " Write paths with / or in single quotes."
        elif re.search(r"=\s*-?\d+,\d", row):
            advice = " Write decimals with a point."
        elif re.search("[“”‘’]", row):
            advice = " Use straight quotes."
        raise fault(source, number, f"this is not valid TOML ({cause}).{advice}") from None
    except (RecursionError, ValueError):
        raise fault(source, None, "the TOML is nested too deeply or has a huge number.") from None


def validate(data: Mapping[str, Any], text: str, source: object) -> SceneKeys:
    """Check every key and value, and refuse the first fault with its line."""

    def locate(path: KeyPath) -> str:
        line = _line_of(text, path)
        return f"{source}{f', line {line}' if line else ''}{': ' * bool(path)}{dotted(path)}"

    if type(number := data.get("format")) is int and number > FORMAT:
        raise InputError(
            f"{source} has format {number}, and this release of gridform reads up to format "
            f"{FORMAT}. Upgrade gridform to run it."
        )
    try:
        keys = keys_for(frozenset(data) & EVERY_KEY | _OFTEN_SET).model_validate(data)
    except ValidationError as error:
        path, message = _explain(error.errors(), data)
        raise InputError(f"{locate(path)}: {message}") from None
    attach(keys, locate)
    return keys


def dotted(path: KeyPath) -> str:
    """Write a key's path, such as ``form.conditions[0].value``."""
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in path).lstrip(".")


def _explain(errors: list[Any], data: Any) -> tuple[KeyPath, str]:
    """Each form that a value could take gives an error; the one that got furthest is meant."""
    placed = [(_real_path(error, data), error) for error in errors[:2000]]
    refused = [each for each in placed if each[1]["type"] == "refused"]
    path, error = (refused or placed)[0]
    for other, candidate in placed if not refused else ():
        further = len(other) > len(path) or (
            error["type"] in _KINDS and candidate["type"] not in _KINDS
        )
        if other[: len(path)] == path and further:
            path, error = other, candidate
    kind, context, value = error["type"], error.get("ctx", {}), error["input"]
    if kind in _KINDS:
        kinds = dict.fromkeys(
            _KINDS[e["type"]] for p, e in placed if p == path and e["type"] in _KINDS
        )
        shown = (
            _KINDS.get(f"{type(value).__name__}_type") if isinstance(value, list | dict) else None
        )
        return path, f"must be {' or '.join(kinds)}, not {shown or _written(value)}."
    if kind in ("union_tag_invalid", "literal_error"):
        known = re.findall("'(.*?)'", context.get("expected_tags") or context["expected"])
        word = context.get("tag", value)
        advice = suggest(str(word), known) if known else f"It must be {context['expected']}."
        return path + ("type",) * ("tag" in context), f"{quoted(word)} is unknown. {advice}"
    if kind in ("too_short", "too_long"):
        least, most = context.get("min_length"), context.get("max_length")
        wanted = f"at least {least}" if least else f"at most {most}"
        return path, f"must hold {wanted} values, not {len(value)}."
    plain = {
        "refused": context.get("message"),
        "missing": "this key is needed.",
        "union_tag_not_found": "needs a type.",
        "finite_number": f"must be a finite number, not {_written(value)}.",
        "string_pattern_mismatch": f"must be letters from x, y and z, not {_written(value)}.",
        "recursion_loop": "is nested too deeply.",
    }
    return path, plain.get(kind) or error["msg"].replace("Input should", "must") + "."


def _written(value: Any) -> str:
    return quoted(value) if isinstance(value, str) else str(value).lower()[:40]


def _real_path(error: Any, data: Any) -> KeyPath:
    """Drop the names that pydantic gives to the branches of a union."""
    path: list[str | int] = []
    tagged = None
    for key in error["loc"]:
        if isinstance(data, dict) and data is not tagged and key == data.get("type"):
            tagged = data
        elif _holds(data, key):
            path.append(key)
            data = data[key]
    if error["type"] == "missing":
        path.append(error["loc"][-1])
    elif key := error.get("ctx", {}).get("key"):
        path.append(key)
    return tuple(path)


def _holds(data: Any, key: str | int) -> bool:
    if isinstance(data, list):
        return isinstance(key, int) and key < len(data)
    return isinstance(data, dict) and key in data


def _line_of(text: str, path: KeyPath) -> int | None:
    """Find the statement that sets a key, as the shortest start of the text that holds it."""
    if len(text) > 300_000:
        return None
    starts = [match.start() for match in _STATEMENT.finditer(text)]

    def depth(end: int) -> int:
        try:
            data: Any = tomllib.loads(text[:end])
        except tomllib.TOMLDecodeError:
            return 0
        for count, key in enumerate(path):
            if not _holds(data, key):
                return count
            data = data[key]
        return len(path)

    if not starts or not (wanted := depth(len(text))):
        return None
    start = starts[bisect_left(starts[1:], wanted, key=depth)]
    line = text.count("\n", 0, start) + 1
    # Within a list over several lines, look for the line that names the key.
    end = next((each for each in starts if each > start), len(text))
    keys = [key for key in path[:wanted] if isinstance(key, str)]
    named = list(re.finditer(rf"\b{re.escape(keys[-1])}\s*=", text[start:end]))
    return line + (text.count("\n", start, start + named[0].start()) if len(named) == 1 else 0)


def json_schema() -> str:
    """Return the JSON Schema of scenes."""
    schema = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    schema |= keys_for(EVERY_KEY).model_json_schema() | {"title": "gridform scene"}
    return json.dumps(schema, indent=1) + "\n"
