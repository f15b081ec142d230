"""Rhino's user text as a table's columns would be: numbers, supports, loads and groups."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gridform.errors import InputError
from gridform.io.readers import headers
from gridform.io.readers.columns import is_held
from gridform.io.readers.numbers import NOTHING, NumberStyle, looks_numeric
from gridform.io.tables import GROUP_SEPARATOR
from gridform.io.text import quoted
from gridform.model.arrays import Floats

Text = Mapping[str, str]

LOADS = ("px", "py", "pz")
_ACTED_ON = {"q", *LOADS, *headers.DATA_NAMES.values()}
_MOST_KEYS = 200


class Tag(NamedTuple):
    """What an object is known by: its groups, its user text by ``key_name``, and its id."""

    groups: tuple[str, ...]
    text: Text
    identity: object


@lru_cache(maxsize=4096)
def key_name(key: str) -> str:
    """Return the name under which a key's values are kept."""
    plain = headers.key_of(key)
    if plain in headers.FORCE_DENSITIES:
        return "q"
    if any(axes := headers.load_keys([plain])):
        return LOADS[axes.index(plain)]
    if headers.support_meaning(plain):
        return plain
    return "group" if plain in headers.GROUPS else headers.data_name(key)


def columns(
    tags: Sequence[Tag], decimal: str | None, notes: list[str], passed_over: Sequence[str] = ()
) -> tuple[dict[str, Floats], list[list[str]]]:
    """Return the numbers of each key, with NaN where it is missing, and each object's groups.

    A value that is not a number makes a group named ``key=value``.
    """
    groups = [list(tag.groups) for tag in tags]
    keys = dict.fromkeys(key for tag in tags for key in tag.text if key and key not in passed_over)
    names = [key for count, key in enumerate(keys) if count < _MOST_KEYS or key in _ACTED_ON]
    cells = {name: [tag.text.get(name, "") for tag in tags] for name in names}
    for own, cell in zip(groups, cells.pop("group", ()), strict=False):
        own += filter(None, map(str.strip, cell.split(GROUP_SEPARATOR)))
    style, data = NumberStyle(cells.values(), ",", decimal), {}
    for name, column in cells.items():
        if headers.support_meaning(name):
            continue
        if (values := style.at_once(column)) is not None:
            data[name] = values
            continue
        known = dict.fromkeys(column, np.nan)
        words = {cell for cell in known if cell.lower() not in NOTHING and not looks_numeric(cell)}
        # "Area" may as well name a part of the roof, if it is nowhere a number.
        vital = name in ("q", *LOADS) or (name in _ACTED_ON and any(map(looks_numeric, known)))
        for cell in known.keys() - (set() if vital else words):
            try:
                known[cell] = style.read(cell, np.nan)
            except ValueError as error:
                where = _place(tags[column.index(cell)])
                if vital:
                    raise InputError(f"the user text {name!r} of {where} {error}") from None
                notes.append(f"The user text {quoted(name)} of {where} {error}")
        if not np.isnan(values := np.array(list(map(known.__getitem__, column)))).all():
            data[name] = values
        for own, cell in zip(groups, column if words else (), strict=False):
            # Rhino stores a text field, such as a curve's length, as its formula.
            own += [f"{name}={cell[:200]}"] * (cell in words and not cell.startswith("%<"))
    notes += style.notes
    return data, groups


def held_axes(tag: Tag) -> list[bool] | None:
    """Return the axes that a point's user text holds, or None if it says nothing of them."""
    held = None
    for key, cell in tag.text.items():
        if not (meaning := headers.support_meaning(key)):
            continue
        word, (means_held, axes) = cell.lower(), meaning
        if len(axes) == 3 and re.fullmatch("[xyz]([ ,+]*[xyz]){0,2}", word):
            flags = [(axis in word) == means_held for axis in headers.AXES]
        elif (flag := is_held(word, means_held)) is not None:
            flags = [flag and axis in axes for axis in range(3)]
        else:
            raise InputError(
                f"the user text {key!r} of {_place(tag)} is {quoted(cell)}. "
                "Write 1 or 0, yes or no, or axes such as xz."
            )
        held = [a or b for a, b in zip(held or flags, flags, strict=True)]
    return held


def _place(tag: Tag) -> str:
    return f"the object {tag.identity}" + (f" in {quoted(tag.groups[0])}" if tag.groups else "")
