"""Descriptions of keys, taken from the docstrings of the library's classes."""

import inspect
import re


def summary(kind: type) -> str:
    """Return the first paragraph."""
    return _markdown(inspect.cleandoc(kind.__doc__ or "").split("\n\n")[0])


def meanings(kind: type) -> dict[str, str]:
    """Return what the ``Args`` or ``Attributes`` section says of each name."""
    text = inspect.cleandoc(kind.__doc__ or "")
    listed = "".join(re.findall(r"^(?:Args|Attributes):((?:\n {4}.*)+)", text, re.MULTILINE))
    entries = re.findall(r"^ {4}(\w[\w, ]*): (.*(?:\n {8}.*)*)", listed, re.MULTILINE)
    return {name: _markdown(meaning) for names, meaning in entries for name in names.split(", ")}


def _markdown(text: str) -> str:
    return " ".join(text.replace("``", "`").split())
