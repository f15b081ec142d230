"""Descriptions of keys, taken from the docstrings of the library's classes."""

import ast
import inspect
import re
import sys
from functools import cache
from itertools import pairwise


def summary(kind: type) -> str:
    """Return the first paragraph."""
    return _markdown(inspect.cleandoc(kind.__doc__ or "").split("\n\n")[0])


def meanings(kind: type) -> dict[str, str]:
    """Return what the ``Args`` or ``Attributes`` section says of each name."""
    text = inspect.cleandoc(kind.__doc__ or "")
    listed = "".join(re.findall(r"^(?:Args|Attributes):((?:\n {4}.*)+)", text, re.MULTILINE))
    entries = re.findall(r"^ {4}(\w[\w, ]*): (.*(?:\n {8}.*)*)", listed, re.MULTILINE)
    return {name: _markdown(meaning) for names, meaning in entries for name in names.split(", ")}


def under_attributes(kind: type) -> dict[str, str]:
    """Return the string under each annotated attribute of a class and of its bases."""
    found: dict[str, str] = {}
    for each in reversed(kind.__mro__):
        if each.__module__.startswith("gridform."):
            for first, second in pairwise(_class_bodies(each.__module__).get(each.__name__, [])):
                match first, second:
                    case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                        found[name] = inspect.cleandoc(text)
    return found


@cache
def _class_bodies(module: str) -> dict[str, list[ast.stmt]]:
    tree = ast.parse(inspect.getsource(sys.modules[module]))
    return {each.name: each.body for each in tree.body if isinstance(each, ast.ClassDef)}


def _markdown(text: str) -> str:
    return " ".join(text.replace("``", "`").split())
