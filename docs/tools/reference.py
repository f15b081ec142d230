"""Write the pages that are made from the code: the API, the scene keys and their JSON Schema."""

import inspect
import json
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import gridform as gf
from gridform.scene.document import json_schema

DOCS = Path(__file__).resolve().parents[1]
_WORDS = {"string": "text", "integer": "whole number", "boolean": "true or false", "array": "list"}


def pages() -> dict[str, str]:
    """Return the text of each file."""
    return {
        "api.md": "\n\n".join(_api()) + "\n",
        "scene-keys.md": "\n\n".join(_keys(json.loads(json_schema()))) + "\n",
        "scene.schema.json": json_schema(),
    }


def _api() -> Iterator[str]:
    yield "# API\n\nMade from the docstrings by `docs/tools/reference.py`."
    for module in (gf, gf.structures):
        things = {name: getattr(module, name) for name in sorted(module.__all__, key=str.lower)}
        things = {name: each for name, each in things.items() if not inspect.ismodule(each)}
        yield f"## {module.__name__}"
        yield ", ".join(f"[`{name}`](#{name.lower()})" for name in things)
        for name, thing in things.items():
            yield f"### {name}"
            if not inspect.isclass(thing) or "Attributes:" not in thing.__doc__ or _is_input(thing):
                yield f"`{name}{_signature(thing)}`"
            yield _markdown(inspect.getdoc(thing) or "")
            if inspect.isclass(thing) and (members := "\n".join(_members(thing))):
                yield members


def _is_input(kind: type) -> bool:
    """Tell the classes that users make from those that they are given."""
    return kind.__name__ in (
        "Material",
        "Section",
        "Roller",
        "MemberForce",
        "Scene",
    ) or hasattr(kind, "load_cases")


def _signature(function: Any) -> str:
    parameters = inspect.signature(function).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in parameters if each.name[0] != "_"]
    return str(inspect.Signature([each for each in bare if each.name != "self"]))


def _members(kind: type) -> Iterator[str]:
    for name, member in vars(kind).items():
        is_value = isinstance(member, property | cached_property)
        if name[0] != "_" and (
            is_value or isinstance(member, classmethod | staticmethod) or inspect.isfunction(member)
        ):
            bound = getattr(kind, name)
            summary = " ".join((inspect.getdoc(bound) or "").split("\n\n")[0].split())
            yield f"- `.{name}{'' if is_value else _signature(bound)}`: {_markdown(summary)}"


def _markdown(text: str) -> str:
    """Turn a docstring's sections into lists."""
    text = re.sub(r"\n {8,}", " ", text.replace("``", "`"))
    text = re.sub(r"^(Args|Attributes|Returns|Raises):$", r"\1:\n", text, flags=re.MULTILINE)
    text = re.sub(r"^ {4}([\w, ]+): ", lambda m: f"- `{m[1]}`: ", text, flags=re.MULTILINE)
    return re.sub(r"^ {4}", "", text, flags=re.MULTILINE)


def _keys(schema: dict[str, Any]) -> Iterator[str]:
    yield "# Scene keys\n\nThe keys of [scenes](scenes.md), made by `docs/tools/reference.py`."
    yield from _table(schema)
    seen: set[str] = set()
    for key, value in schema["properties"].items():
        if found := list(_tables_in(value, schema["$defs"], seen)):
            yield f"## {key}"
        for table in found:
            tag = table["properties"].get("type", {}).get("const")
            if tag or len(found) > 1:
                yield f"### {table['title']}" + (f': `type = "{tag}"`' if tag else "")
            yield " ".join(table["description"].split())
            yield from _table(table)


def _tables_in(value: Any, tables: dict[str, Any], seen: set[str]) -> Iterator[dict[str, Any]]:
    for name in re.findall(r'"\$ref": "#/\$defs/(\w+)"', json.dumps(value)):
        if name not in seen:
            seen.add(name)
            yield tables[name]
            yield from _tables_in(tables[name], tables, seen)


def _table(table: dict[str, Any]) -> Iterator[str]:
    rows = ["| Key | Takes | Default | Meaning |", "|---|---|---|---|"]
    for key, value in table["properties"].items():
        if key == "type" and "const" in value:
            continue
        default = (
            ""
            if value.get("default") in (None, [], {}, "")
            else f"`{json.dumps(value['default'])}`"
        )
        default = "needed" if key in table.get("required", ()) else default
        rows.append(f"| `{key}` | {_takes(value)} | {default} | {value['description']} |")
    yield "\n".join(rows)


def _takes(value: dict[str, Any]) -> str:
    choices = value.get("anyOf", [value])
    if any(each.get("$ref", "").endswith("/Query") for each in choices):
        flag = any(each.get("type") == "boolean" for each in choices)
        return "true, false or selector" if flag else "selector"
    words = []
    for each in choices:
        if options := each.get("enum") or [each.get("const")] * ("const" in each):
            words += [f"`{json.dumps(option)}`" for option in options]
        elif (kind := each.get("type", "object")) != "null":
            words.append(_WORDS.get(kind, kind.replace("object", "table")))
    return ", ".join(dict.fromkeys(words))


if __name__ == "__main__":
    for file, content in pages().items():
        (DOCS / file).write_text(content, encoding="utf-8")
