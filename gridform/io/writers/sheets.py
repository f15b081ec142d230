"""Tables as CSV and xlsx. Text that a spreadsheet would take for a formula stays text."""

import io
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridform.errors import InputError
from gridform.io.text import xml_safe
from gridform.model.result import Table

# Apostrophes in front count too, so that a reader can always take exactly one away.
FORMULA_LIKE = re.compile(r"[\s']*[=+\-@＝＋－＠]|'*[\t\r]")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^\s|\s$')
_CHUNK = 500_000
_SHEET_ROWS = 1_048_575


def write_csv(table: Table) -> Iterator[str]:
    """Yield comma-separated text with full precision, and blanks for NaN."""
    yield ",".join(map(_text_cell, table.columns)) + "\n"
    for start in range(0, len(table), _CHUNK):
        cells = [_cells(column[start : start + _CHUNK]) for column in table.columns.values()]
        if len(cells) == 1:
            cells = [[cell or '""' for cell in cells[0]]]
        yield "\n".join(map(",".join, zip(*cells, strict=True))) + "\n"


def write_xlsx(tables: Mapping[str, Table]) -> bytes:
    """Return a workbook with a sheet for each table."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    def text(sheet: Any, value: str) -> Any:
        cell = WriteOnlyCell(sheet, xml_safe(value))
        cell.data_type = "s"
        return cell

    def cells(sheet: Any, column: NDArray[Any]) -> Any:
        if column.dtype.kind == "U":
            return (text(sheet, value) if value else None for value in column.tolist())
        values = column.astype(object)
        values[np.isinf(column)] = column[np.isinf(column)].astype(str)
        values[np.isnan(column)] = None
        return values

    for name, table in tables.items():
        if len(table) > _SHEET_ROWS:
            raise InputError(
                f"The table {name!r} has {len(table):,} rows, and a sheet holds {_SHEET_ROWS:,}. "
                "Write it as CSV, or choose one case."
            )
    book = Workbook(write_only=True)
    for name, table in tables.items():
        sheet = book.create_sheet(
            re.sub(r"[\\/*?:\[\]'\x00-\x1f]", "_", xml_safe(name))[:28] or "table"
        )
        sheet.freeze_panes = "A2"
        sheet.append([text(sheet, header) for header in table.columns])
        for row in zip(*(cells(sheet, column) for column in table.columns.values()), strict=True):
            sheet.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _cells(column: NDArray[Any]) -> list[str]:
    # Cases repeat ids, names and coordinates, so each distinct value is formatted once.
    if column.dtype.kind == "U":
        texts = column.tolist()
        written = {text: _text_cell(text) for text in set(texts)}
        return list(map(written.__getitem__, texts))
    values, places = np.unique(column + 0, return_inverse=True)
    cells = _digits(values)
    cells[np.isnan(values)] = ""
    return cells[places].tolist()


def _digits(values: NDArray[Any]) -> NDArray[Any]:
    """Write numbers as ``repr`` does. pydantic is faster, and differs only in its exponents."""
    from pydantic_core import to_json

    cells, plain = np.empty(len(values), dtype=object), np.zeros(len(values), dtype=bool)
    if values.dtype == np.float64:
        plain = (np.abs(values) >= 1e-4) & (np.abs(values) < 1e15)
    if plain.any():
        cells[plain] = to_json(values[plain].tolist())[1:-1].decode().split(",")
    cells[~plain] = list(map(repr, values[~plain].tolist()))
    return cells


def _text_cell(text: str) -> str:
    if FORMULA_LIKE.match(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
