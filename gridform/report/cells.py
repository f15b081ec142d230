"""Tables on the page, with units in their headings and numbers that line up."""

import re
from collections.abc import Iterable, Mapping, Sequence
from math import floor, log10
from typing import Any, NamedTuple

import numpy as np

from gridform.model.result import Table
from gridform.model.units import Unit, Units, number
from gridform.report.markup import Html, joined, note, tag

MOST_ROWS = 2000
# How many letters fit across the paper, and how many make a cell too short to be wrapped.
_MOST_LETTERS, _SHORT = 142, 14
_MARKUP = re.compile("<[^>]*>")
# The kinds of the columns in tables that are made elsewhere.
_NAMED = {
    "length": "length rest_length stressed_length unstressed_length cut_length mark "
    "stressed_distance start_deduction end_deduction",
    "force": "force prestress EA stressed_force greatest_force least_force weight rx ry rz "
    "resultant force_x force_y force_z total_x total_y total_z axial_force squash_load load",
    "moment": "mx my mz moment moment_x moment_y moment_z elastic_moment limit_moment",
    "per length": "warp_asked warp_least warp_mean warp_greatest weft_asked weft_least weft_mean "
    "weft_greatest",
    "curvature": "mean k1 k2",
    "gaussian curvature": "gaussian",
    "hertz": "frequency",
    "time": "period",
    "mass": "modal_mass",
    "percent": "wrinkled_share mass_share_x mass_share_y mass_share_z",
    "degrees": "reference_temperature",
}
_KINDS = {name: kind for kind, names in _NAMED.items() for name in names.split()}
# Lengths are cut to a finer tolerance than forces are known to.
_PRECISE = set(_NAMED["length"].split()) - {"start_deduction", "end_deduction"}
_KINDS |= dict.fromkeys(("x", "y", "z", "total_length", "displacement", "deflection"), "length")
# These kinds have the decimals that suit this size, whatever their values.
_USUAL = {"percent": 1.0, "small percent": 0.1, "degrees": 180.0}
# Parts of one vector share their decimals, and what is round-off beside the others reads as zero.
_VECTORS = ["rx ry rz resultant", "mx my mz", "force_x force_y force_z", "total_x total_y total_z"]
_VECTORS += ["moment_x moment_y moment_z", "x y z", "mass_share_x mass_share_y mass_share_z"]


class Column(NamedTuple):
    """A heading and its cells, which are text or ``Html``."""

    heading: str
    cells: Sequence[str]
    numeric: bool = False


def words(heading: str, cells: Iterable[Any]) -> Column:
    """Return a column of text."""
    return Column(heading, [each if isinstance(each, Html) else str(each) for each in cells])


def numbers(heading: str, values: Any, unit: Unit, among: Any = None, figures: int = 4) -> Column:
    """Return a column with the same decimals all the way down, which suit the values ``among``."""
    shown = np.asarray(values, dtype=np.float64) * unit.factor
    sizes = np.abs(shown if among is None else np.asarray(among, dtype=np.float64) * unit.factor)
    largest = sizes[np.isfinite(sizes)].max(initial=0.0)
    if not 1e-5 <= largest < 1e12:
        return loose(heading, np.where(np.abs(shown) <= 1e-9 * largest, 0.0, values), unit)
    decimals = figures - 1 - floor(log10(largest))
    # A few large values must leave the usual ones some figures.
    usual = np.median(sizes[sizes > 1e-6 * largest].clip(max=largest))
    decimals = max(0, decimals, min(decimals + 2, 2 - floor(log10(usual))))
    form = f"{',' * bool(largest >= 1e4)}.{decimals}f"
    cells = ["" if v != v else format(v, form) for v in (shown.round(decimals) + 0.0).tolist()]
    return Column(unit.heading(heading), cells, True)


def loose(heading: str, values: Any, unit: Unit, figures: int = 4) -> Column:
    """Return a column in which each number has its own decimals."""
    shown = (np.asarray(values, dtype=np.float64) * unit.factor).tolist()
    return Column(
        unit.heading(heading), ["" if v != v else number(v, figures) for v in shown], True
    )


def utilisations(values: Iterable[float | None], heading: str = "utilisation") -> Column:
    """Return ratios to two places, but so that none which fails reads as 1.00."""

    def cell(value: float | None) -> str:
        if value is None or value != value:
            return ""
        if value <= 1:
            return f"{value:.2f}"
        return tag("b", f"{max(value, 1.01):.2f}".replace("inf", "∞"), kind="failed")

    return Column(heading, [cell(each) for each in values], True)


def table(columns: Sequence[Column], caption: str = "") -> Html:
    """Return a table, less the columns that are empty."""
    columns = [each for each in columns if any(each.cells)]
    if not columns:
        return note(caption)
    longest = [_MARKUP.sub("", max(each.cells, key=len)) for each in columns]
    least = sum(map(_least_letters, columns, longest))
    if least > _MOST_LETTERS and len(columns) > 3:
        # A table that is wider than the paper would make the browser shrink the drawings too.
        half = len(columns) // 2 + 1
        return joined([table(columns[:half], caption), table([columns[0], *columns[half:]])])
    heads = (tag("th", each.heading, kind="n" * each.numeric) for each in columns)
    cells = []
    for each, text in zip(columns, longest, strict=True):
        start = (
            "<td class=n>" if each.numeric else "<td class=s>" if len(text) <= _SHORT else "<td>"
        )
        cells.append([start + _safe(cell) for cell in each.cells])
    body = Html("".join(f"<tr>{''.join(row)}\n" for row in zip(*cells, strict=True)))
    whole = tag("table", tag("thead", tag("tr", *heads)), tag("tbody", body))
    rows, letters = len(columns[0].cells), sum(max(6, len(text)) + 2 for text in longest)
    kind = "scroll" + " wide" * (least > 100 or len(columns) > 11) + " short" * (rows <= 14)
    kind += " narrow" * (letters < 64 and rows > 40)
    return joined([note(caption), tag("div", whole, kind=kind)])


def plain_table(given: Table, units: Units, kinds: Mapping[str, str] | None = None) -> Html:
    """Return the first rows of any ``Table``, with a unit for each column whose name is known."""
    kinds, columns = _KINDS | dict(kinds or {}), []
    for name, whole in given.columns.items():
        heading, values = name.replace("_", " "), whole[:MOST_ROWS]
        unit = unit_of(name, units, kinds)
        if values.dtype.kind == "b":
            columns.append(words(heading, np.where(values, "yes", "no")))
        elif values.dtype.kind != "f":
            columns.append(
                words(heading, values.tolist())._replace(numeric=values.dtype.kind == "i")
            )
        elif name in kinds:
            parts = next((each.split() for each in _VECTORS if name in each.split()), [name])
            among = [given[n] for n in parts if n in given and given[n].dtype.kind == "f"]
            among = [np.array([_USUAL[kinds[name]]])] if kinds[name] in _USUAL else among
            columns.append(numbers(heading, values, unit, among, 6 if name in _PRECISE else 4))
        else:
            noise = 1e-11 * np.abs(values[np.isfinite(values)]).max(initial=0.0)
            columns.append(loose(heading, np.where(np.abs(values) < noise, 0.0, values), unit))
    caption = given.caption.removesuffix(".")
    if len(given) > MOST_ROWS:
        caption += f". These are the first {MOST_ROWS:,} of {len(given):,} rows, which are all in "
        caption += "the CSV file"
    return table(columns, caption.removeprefix(". "))


def unit_of(column: str, units: Units, kinds: Mapping[str, str] = _KINDS) -> Unit:
    """Return the unit of a column, if its name is known."""
    return units[kinds.get(column, "")]


def _least_letters(column: Column, longest: str) -> int:
    """Return about how narrow a column can be made by wrapping its words."""
    unbroken = [longest] if len(longest) <= _SHORT else longest.split(" ")
    return 2 + min(18, max(map(len, column.heading.split(" ") + unbroken)))


def _safe(cell: str) -> str:
    # A long name with no space in it would push its table off the paper.
    if len(cell) > 18 and not isinstance(cell, Html) and max(map(len, cell.split(" "))) > 18:
        return tag("span", cell, kind="long")
    return joined([cell]) if "<" in cell or "&" in cell else cell
