"""Numbers as spreadsheets write them, with either decimal mark and with thousands set off."""

import re
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from gridform.io.text import quoted
from gridform.model.advice import worded
from gridform.model.arrays import LARGEST, Floats

NOTHING = {"", "-", "–", "—", "n/a", "na", "nan", "none", "null"}

_OTHER = {".": ",", ",": "."}
# The typographic minus, and the wide signs and digits of East Asian keyboards.
_PLAIN = {ord("−"): "-"} | {ord(each) + 0xFEE0: each for each in "+-.0123456789"}
_ACCOUNTING = re.compile(r"\((\d[\d.,]*)\)|(\d[\d.,]*)-")
_SPACERS = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?"
    )
    for mark, other in _OTHER.items()
}


def looks_numeric(cell: Any) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return any(form.fullmatch(_tidy(str(cell))) for form in _NUMBER.values())


class NumberStyle:
    """Reads the numbers of one table. Where 1,250 could mean two things, the others decide."""

    def __init__(
        self, columns: Iterable[Sequence[Any]], separator: str | None, decimal: str | None
    ) -> None:
        self._columns, self._separator, self._decimal = list(columns), separator, decimal
        self._proofs: dict[tuple[str, str], bool] = {}
        self.notes: list[str] = []

    def at_once(self, cells: Sequence[Any]) -> Floats | None:
        """Return a column of plain finite numbers, or None if its cells need a closer look."""
        text = self._joined(cells)
        marks = [mark for mark in _OTHER if mark in text]
        # Python would take "1_0" for ten.
        if "_" in text or marks not in ([], [self._mark]):
            return None
        try:
            plain = cells if marks != [","] else [str(cell).replace(",", ".") for cell in cells]
            values = np.array(plain, dtype=np.float64)
        except (ValueError, OverflowError):
            return None
        return values if (np.abs(values) < LARGEST).all() else None

    def read(self, cell: Any, blank: float | None) -> float:
        """Return one number, or raise ValueError with the end of a sentence about its column."""
        text = _tidy(str(cell))
        # "NaN" and "n/a" may stand for a missing value, but not for zero.
        if blank is not None and text.lower() in NOTHING and (len(text) < 2 or np.isnan(blank)):
            return blank
        if not text:
            raise ValueError("is empty.")
        if text.startswith("="):
            raise ValueError("has a formula with no value. Open the file in Excel and save it.")
        if debit := _ACCOUNTING.fullmatch(text):
            self.notes.append(
                "Numbers in brackets, or with a minus after them, were read as negative."
            )
            text = f"-{debit[1] or debit[2]}"
        marks = "." if type(cell) is not str else self._decimal or ".,"
        fits = [mark for mark in marks if _NUMBER[mark].fullmatch(text)]
        if len(fits) == 2 and _EITHER.fullmatch(text):
            mark = self._mark
            if mark is None or not (mark in text or self._proves(mark, _OTHER[mark])):
                raise ValueError(
                    f"has {text}, which is ambiguous: the mark may set off thousands or decimals. "
                    f"Give {worded('decimal', command='--decimal')} as '.' or ',', or write the "
                    "numbers without thousands separators."
                )
            fits = [mark]
        if fits and (_OTHER[fits[0]] not in text or self._mark in (None, fits[0])):
            value = float(text.replace(_OTHER[fits[0]], "").replace(",", "."))
            if abs(value) < LARGEST:
                return value
        raise ValueError(f"has {quoted(cell)}, which is not a finite number.")

    def _joined(self, cells: Sequence[Any]) -> str:
        return "\n".join(cells if self._separator else (c for c in cells if type(c) is str))

    @cached_property
    def _text(self) -> str:
        return "\n".join(map(self._joined, self._columns)).replace("−", "-")

    def _proves(self, mark: str, holding: str) -> bool:
        """Whether a cell with the character ``holding`` is a number only under ``mark``."""
        if (mark, holding) not in self._proofs:
            cell = rf"(?m)^(?=.*[{holding}])(?!{_EITHER.pattern}$){_NUMBER[mark].pattern}$"
            found = holding in self._text and re.search(cell, self._text)
            self._proofs[mark, holding] = bool(found)
        return self._proofs[mark, holding]

    @cached_property
    def _mark(self) -> str | None:
        """The table's decimal mark, if it can be told."""
        if self._decimal:
            return self._decimal
        if "," not in self._text and self._proves(".", "."):
            return "."
        proven = [m for m, other in _OTHER.items() if self._proves(m, m) or self._proves(m, other)]
        if proven:
            return proven[0] if len(proven) == 1 else None
        used = {found[-4] for found in re.findall(rf"(?m)^{_EITHER.pattern}$", self._text)}
        usual = "," if self._separator == ";" else "."
        if used == {","} == {usual}:
            self.notes.append("Commas in numbers were read as decimal marks.")
        return usual if used <= {usual} else None


def _tidy(text: str) -> str:
    return _SPACERS.sub("", text.lstrip("'").translate(_PLAIN))
