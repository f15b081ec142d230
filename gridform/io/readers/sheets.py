"""Find the tables in CSV files and workbooks, under any title and with any separator."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any

from gridform.errors import InputError
from gridform.io.readers import headers
from gridform.io.text import decode_text, fault, read_bytes
from gridform.model import limits

Row = tuple[int, list[Any]]
"""A line number and its cells: text without outer spaces, or a workbook's own numbers."""

_HEADER_WITHIN = 100
_MOST_COLUMNS = 1000
_MOST_CELLS = 100_000_000
_SHEET_ROWS = 1_048_576
_PLAUSIBLE_UNPACKED, _PLAUSIBLE_RATIO = 20_000_000, 100
_UNCALCULATED = re.compile(rb'<c (?:r="\w+"|s="\d+"|t="n"| )+><f\b[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
_TABLE = re.compile("node|member", re.IGNORECASE)
_RECOGNISERS: dict[str, Callable[[set[str]], object]] = {
    "nodes": lambda keys: all(headers.coordinate_keys(keys)[:2]),
    "members": headers.end_keys,
    "segments": headers.segment_keys,
}


@dataclass
class Sheet:
    """The rows of a file or worksheet that are not blank. ``separator`` is None in a workbook."""

    source: str
    name: str
    rows: list[Row]
    separator: str | None = None

    def header(self, kind: str) -> int | None:
        """Return the place of the header of ``"nodes"``, ``"members"`` or ``"segments"``."""
        recognise = _RECOGNISERS[kind]
        for place, keys in enumerate(self._keys):
            # A title such as "Nodes: id, x, y, z" is followed by the real header.
            below = self._keys[place + 1 : place + 2] if kind == "nodes" else []
            if recognise(keys) and not any(map(recognise, below)):
                return place
        return None

    @cached_property
    def _keys(self) -> list[set[str]]:
        return [
            {headers.key_of(c[:200]) for c in cells[:_MOST_COLUMNS] if type(c) is str}
            for _, cells in self.rows[:_HEADER_WITHIN]
        ]

    @property
    def kind(self) -> str | None:
        """What the header says that the rows are."""
        return next((kind for kind in _RECOGNISERS if self.header(kind) is not None), None)


def read_sheets(
    path: Path,
    encoding: str | None,
    notes: list[str],
    has_header: Callable[[Sheet], object] = lambda sheet: sheet.kind,
) -> list[Sheet]:
    """Return the one sheet of a text file, or all those of a workbook.

    ``has_header`` tells whether text was split at the right separator.
    """
    data = read_bytes(path)
    if path.suffix.lower() in (".xlsx", ".xlsm") or data.startswith(b"PK\3\4"):
        sheets = _read_workbook(path, data, notes)
    else:
        sheets = [_text_sheet(path, decode_text(data, path, encoding, notes), has_header)]
    if not any(sheet.rows for sheet in sheets):
        raise fault(path, None, "the file is empty.")
    return sheets


def _text_sheet(path: Path, text: str, has_header: Callable[[Sheet], object]) -> Sheet:
    separator = _separator(text, path, has_header)
    rows = list(_text_rows(text, separator, path))
    if rows and re.fullmatch("sep=.?", "".join(rows[0][1]), re.IGNORECASE):
        del rows[0]
    return Sheet(str(path), path.stem, rows, separator)


def _separator(text: str, path: Path, has_header: Callable[[Sheet], object]) -> str:
    """Choose the separator under which a header is recognised, or else splits the last row."""
    trials = {}
    for separator in ";\t,| ":
        try:
            rows = list(islice(_text_rows(text[:200_000], separator, path), _HEADER_WITHIN))
        except InputError:
            rows = []
        trials[separator] = Sheet("", "", rows)
    splitting = [mark for mark, sheet in trials.items() if sheet.rows and sheet.rows[-1][1][1:]]
    headed = [mark for mark, sheet in trials.items() if has_header(sheet)]
    return [*(mark for mark in headed if mark in splitting), *headed, *splitting, ","][0]


def _text_rows(text: str, separator: str, path: Path) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if any(cells := list(map(str.strip, row))):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise fault(path, line, "a cell is far too long. Is a quotation mark left open?") from None


def _read_workbook(path: Path, data: bytes, notes: list[str]) -> list[Sheet]:
    from openpyxl import load_workbook

    try:
        uncalculated = _inspect_archive(path, data)
        with warnings.catch_warnings():
            # openpyxl warns of every style and extension that it does not keep.
            warnings.simplefilter("ignore")
            books = [
                load_workbook(io.BytesIO(data), read_only=True, data_only=values, keep_links=False)
                for values in (True, False)[: 1 + uncalculated]
            ]
            sheets, damaged = [], {}
            for twins in zip(*(book.worksheets for book in books), strict=True):
                source = f"{path}, sheet {twins[0].title!r}"
                try:
                    sheets.append(Sheet(source, twins[0].title, list(_sheet_rows(twins, source))))
                except InputError:
                    raise
                except Exception as error:
                    damaged[twins[0].title] = error
            # A damaged sheet does no harm if the model is whole without it.
            kinds = {sheet.kind for sheet in sheets}
            if damaged and (not kinds >= {"nodes", "members"} or any(map(_TABLE.search, damaged))):
                raise next(iter(damaged.values()))
            notes += [f"The sheet {name!r} is damaged, and was not read." for name in damaged]
            return sheets
    except InputError:
        raise
    except Exception as error:
        # A damaged archive can fail anywhere in zipfile, the XML parser or openpyxl.
        cause = f"this is not a readable xlsx workbook ({str(error)[:100]})"
        raise fault(path, None, f"{cause}. Save it again, without a password.") from None


def _inspect_archive(path: Path, data: bytes) -> bool:
    """Refuse an archive that would blow up; return whether it has formulas without values."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(entry.file_size for entry in archive.infolist())
        plausible = max(_PLAUSIBLE_UNPACKED, _PLAUSIBLE_RATIO * len(data))
        if size > (most := min(plausible, limits.MAX_FILE_BYTES)):
            cause = f"it unpacks to {size / 1e6:,.0f} MB, and the limit is {most / 1e6:,.0f} MB"
            raise fault(path, None, f"{cause}. Save the two tables as CSV.")
        uncalculated = False
        for entry in archive.infolist():
            with archive.open(entry) as stream:
                part = stream.read(entry.file_size)
            if b"<!ENTITY" in part.replace(b"\0", b""):
                raise fault(path, None, "it defines XML entities, which no spreadsheet does.")
            uncalculated |= b"</f>" in part and bool(_UNCALCULATED.search(part))
    return uncalculated


def _sheet_rows(twins: Iterable[Any], source: str) -> Iterator[Row]:
    """Yield the rows of values; where a second view is given, its formulas fill the gaps."""
    views, cells_seen = [], 0
    for sheet in twins:
        # The stored extent may be wrong, or cover a million formatted but empty rows.
        sheet.reset_dimensions()
        views.append(islice(sheet.iter_rows(values_only=True), _SHEET_ROWS))
    for line, (values, *formulas) in enumerate(zip(*views, strict=True), 1):
        cells_seen += len(values)
        limits.require_count(cells_seen, _MOST_CELLS, "cells or more", source)
        values = values[:_MOST_COLUMNS]
        if formulas:
            values = [
                formula if value is None else value
                for value, formula in zip(values, formulas[0], strict=False)
            ]
        if values.count(None) < len(values):
            cells = [_cell(value) for value in values]
            if cells.count("") < len(cells):
                yield line, cells


def _cell(value: Any) -> Any:
    if type(value) in (int, float):
        return value
    return "" if value is None else str(value).strip()


def transposed(rows: list[Row], width: int) -> list[tuple[Any, ...]]:
    """Return the first ``width`` columns, with blanks where a row is short."""
    limits.require_count(len(rows) * width, _MOST_CELLS, "cells", "The table")
    columns = list(islice(zip_longest(*(cells for _, cells in rows), fillvalue=""), width))
    return columns + [("",) * len(rows)] * (width - len(columns))
