"""A sheet's columns by name, read as numbers, names or flags, with the line of any fault."""

import re
from collections.abc import Sequence
from itertools import compress, islice
from typing import Any

import numpy as np

from gridform.errors import InputError
from gridform.io.readers import headers
from gridform.io.readers.numbers import NOTHING, NumberStyle, looks_numeric
from gridform.io.readers.sheets import Row, Sheet, transposed
from gridform.io.text import fault, quoted
from gridform.io.writers.sheets import FORMULA_LIKE
from gridform.model.arrays import Floats, Mask

_LONGEST_NAME = 1000
_YES = {"true", "t", "yes", "y", "x", "ja", "j", "wahr", "oui", "vrai", "si", "sí", "✓", "✔"}
_NO = {"false", "f", "no", "n", "nein", "falsch", "non", "faux"}
_UNIT_CELL = re.compile(r"[-–—]?|[(\[].*[)\]]|[a-zA-Z]{1,4}(/[a-zA-Z]{1,2}[23]?|[²³]|\^[23])")
# Analysis programs say under each header what its column holds.
_KIND_CELL = re.compile(
    r"text|unitless|yes/no|integer|real|string|deg(rees)?|rad(ians)?|°c?|%|[kmg]?pa|[kp]s[if]"
    r"|(mm|cm|m|in|ft)\^?[234²³⁴]"
    r"|(k?n|kips?|lbf?|tonf|kgf)([-·*./ ](mm|cm|m|in|ft|rad)\^?[23²³]?)*",
    re.IGNORECASE,
)
_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|gesamt|somme|Σ):?", re.IGNORECASE)
_FIXED = {"fixed", "fix", "pin", "pinned", "support", "anchor", "held", "fest"}
_FREE = {"free", "frei", "libre"}


class Columns:
    """The table under a header row. Each method that reads a column marks it as used."""

    def __init__(self, sheet: Sheet, header: list[Any], rows: list[Row], decimal: str | None):
        self.source, self._separator = sheet.source, sheet.separator
        titles = [_unescaped(str(cell)) for cell in header]
        rows = [row for row in rows if not _is_remark(row[1], header)]
        for _ in "types", "units":
            if rows and _holds_units(rows[0][1], titles):
                del rows[0]
        notes = []
        if rows and _TOTAL.fullmatch(next(str(cell) for cell in rows[-1][1] if cell != "")):
            notes.append(f"Skipped the totals on line {rows.pop()[0]} of {sheet.name}.")
        if not rows:
            raise fault(self.source, None, "there are no rows under the header.")
        self._require_width(rows, max(i for i, title in enumerate(titles) if title) + 1)
        self.lines = [line for line, _ in rows]
        self.titles: dict[str, str] = {}
        self._cells: dict[str, Sequence[Any]] = {}
        self._doubled: dict[str, InputError] = {}
        for place, (title, cells) in enumerate(
            zip(titles, transposed(rows, len(titles)), strict=True)
        ):
            key = headers.key_of(title) or f"#{place}"
            if key in self._cells and cells != self._cells[key]:
                cause = f"the columns {quoted(self.titles[key])} and {quoted(title)} have one name."
                self._doubled[key] = fault(self.source, None, f"{cause} Rename or remove one.")
            if title or cells.count("") < len(cells):
                self.titles[key], self._cells[key] = title, cells
        self.unused = list(self._cells)
        naming = {*headers.NODE_IDS, *headers.MEMBER_IDS, *headers.GROUPS, *headers.CASES}
        naming.update(headers.end_keys(self._cells) or ())
        values = (cells for key, cells in self._cells.items() if key not in naming)
        self._style = NumberStyle(values, sheet.separator, decimal)
        self.notes = self._style.notes
        self.notes += notes

    def __contains__(self, key: object) -> bool:
        return key in self._cells

    def __len__(self) -> int:
        return len(self.lines)

    def fault(self, row: int, cause: str) -> InputError:
        """Return the error for a row."""
        return fault(self.source, self.lines[row], cause)

    def keep(self, rows: list[bool]) -> None:
        """Drop the other rows."""
        self.lines = list(compress(self.lines, rows))
        self._cells = {key: list(compress(cells, rows)) for key, cells in self._cells.items()}

    def peek(self, key: str) -> Sequence[Any]:
        """Return a column's cells without marking it."""
        return self._cells[key]

    def names(self, key: str, *, required: bool = False) -> list[str]:
        """Return a column as text."""
        texts = list(map(str, self._take(key)))
        if required and "" in texts:
            raise self.fault(texts.index(""), f"the column {self._title(key)} is empty.")
        if len(longest := max(texts, key=len)) > _LONGEST_NAME:
            cause = f"a name has more than {_LONGEST_NAME} letters. Is a quotation mark left open?"
            raise self.fault(texts.index(longest), cause)
        return list(map(_unescaped, texts)) if "'" in "".join(texts) else texts

    def numeric_share(self, key: str) -> float:
        """Return the share of the first filled cells that hold numbers."""
        filled = (cell for cell in self._cells[key] if str(cell).lower() not in NOTHING)
        sample = list(islice(filled, 200))
        return sum(map(looks_numeric, sample)) / max(len(sample), 1)

    def numbers(self, key: str, blank: float | None = None) -> Floats:
        """Return a column of finite numbers; ``blank`` stands for empty cells if they may be."""
        cells = self._take(key)
        if (values := self._style.at_once(cells)) is not None:
            return values
        known: dict[Any, float] = {}
        for cell in dict.fromkeys(cells):
            try:
                known[cell] = self._style.read(cell, blank)
            except ValueError as error:
                cause = f"the column {self._title(key)} {error}"
                raise self.fault(cells.index(cell), cause) from None
        return np.array(list(map(known.__getitem__, cells)))

    def supports(self, key: str, means_held: bool, axes: list[int]) -> Mask:
        """Return the (rows, 3) mask that a column of flags, words or axes stands for."""
        words = [text.lower() for text in self.names(key)]
        distinct = dict.fromkeys(words)
        spelt = {word for word in distinct if re.fullmatch("[xyz]([ ,+]*[xyz]){0,2}", word)}
        # Alone, "x" is a tick and "y" is yes.
        by_axis = len(axes) == 3 and bool(spelt - {"x", "y"} or len(spelt) > 1)
        concerned = np.isin(range(3), axes)
        masks = []
        for word in distinct:
            if by_axis and word in spelt:
                masks.append([(axis in word) == means_held for axis in headers.AXES])
            elif (held := is_held(word, means_held)) is not None:
                masks.append(list(concerned & held))
            else:
                cause = f"the column {self._title(key)} has {quoted(word) if word else 'a gap'}."
                advice = "Write 1 or 0, yes or no, or axes such as xz."
                raise self.fault(words.index(word), f"{cause} {advice}")
        if spelt == {"x"} and len(axes) == 3:
            self.notes.append(f"'x' in the column {self._title(key)} was read as a tick: all axes.")
        place = {word: index for index, word in enumerate(distinct)}
        return np.array(masks)[list(map(place.__getitem__, words))]

    def _take(self, key: str) -> Sequence[Any]:
        if key in self._doubled:
            raise self._doubled[key]
        if key in self.unused:
            self.unused.remove(key)
        return self._cells[key]

    def _title(self, key: str) -> str:
        return quoted(self.titles[key])

    def _require_width(self, rows: list[Row], width: int) -> None:
        if self._separator is None:
            return
        full = sum(len(cells) >= width for _, cells in rows)
        for line, cells in rows:
            short = len(cells) < width and self._separator == " " and full
            # A remark beside the table does no harm, unless a comma or space may have cut a cell.
            beside = self._separator not in ", " and not any(map(looks_numeric, cells[width:]))
            if short or (any(cells[width:]) and not beside):
                advice = " With decimal commas, separate cells by semicolons."
                cause = f"there are {len(cells)} cells, and the header has {width}."
                raise fault(self.source, line, cause + advice * (self._separator == ","))


def _unescaped(text: str) -> str:
    return text[1:] if text.startswith("'") and FORMULA_LIKE.match(text[1:]) else text


def _holds_units(cells: list[Any], titles: list[str]) -> bool:
    # Nodes may be named M and N, so under the ends of members a bare unit is a name.
    keys = list(map(headers.key_of, titles))
    ends = headers.end_keys(keys) or ()
    return all(
        _UNIT_CELL.fullmatch(cell)
        or (key not in ends and (headers.is_unit(cell) or _KIND_CELL.fullmatch(cell)))
        or cell.lower() in ("text", "unitless", "integer", "string")
        for key, cell in zip(keys, map(str, cells), strict=False)
    )


def _is_remark(cells: list[Any], header: list[Any]) -> bool:
    """Whether a row is a comment, or the header again."""
    first = cells[0]
    if type(first) is str and first.startswith("#"):
        return first[1:2] in " #" or cells.count("") == len(cells) - 1
    return cells == header or str(first).startswith("```")


def is_held(word: str, means_held: bool) -> bool | None:
    """Read a flag about a support, in lower case; None if it is not one."""
    if word in _FIXED | _FREE:
        return word in _FIXED
    if word in _YES | _NO:
        return (word in _YES) == means_held
    if word in NOTHING:
        return False if means_held else None
    if not re.fullmatch(r"[-+]?\d+(\.\d*)?(e[-+]?\d+)?", word := word.replace(",", ".")):
        return None
    # A column of free nodes may number them, so there only zero has a meaning.
    if not means_held:
        return float(word) == 0
    return float(word) != 0 if abs(float(word)) in (0, 1) else None
