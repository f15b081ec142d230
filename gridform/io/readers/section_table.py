"""A sheet of sections as rows of values, in the model's units, each with its shape."""

import re
from collections.abc import Iterator
from math import isclose, isnan, nan
from typing import Any

from gridform.errors import InputError, suggest
from gridform.io.readers.columns import Columns
from gridform.io.readers.headers import key_of
from gridform.io.readers.numbers import NOTHING, looks_numeric
from gridform.io.readers.section_headers import (
    FORCES,
    LENGTHS,
    NUMBERS,
    SPELLINGS,
    Head,
    parse_unit,
    read_head,
    rejoined,
    unit_text,
)
from gridform.io.readers.section_rows import ALL_SIZES
from gridform.io.readers.sheets import Row, Sheet
from gridform.io.text import fault, quoted
from gridform.model.advice import setting, worded
from gridform.model.section_ranges import MAX_SECTIONS, SIZES
from gridform.model.sections import BUCKLING_CURVES

_SHAPES = {
    key: shape
    for shape, others in {
        "tube": "chs pipe",
        "round": "rod",
        "cable": "rope strand",
        "rectangle": "rect flat",
        "i_beam": "i ipe hea heb hem ub uc",
        "other": "rhs shs box channel angle",
    }.items()
    for key in (key_of(shape), *others.split())
}
_NO_SIZE = re.compile(r"mass|weight|gewicht|price|preis|cost|^[gm]$")
_MENTION = re.compile(
    r"(?<![a-z])(?:[mc]m|inch(?:es)?|(?:milli|centi)met(?:er|re)s?)(?![a-z])", re.I
)


class SectionTable:
    """The columns that describe sections, under the names that ``Section`` has for them."""

    def __init__(self, sheet: Sheet, place: int, decimal: str | None, notes: list[str]) -> None:
        self._source, self._notes = sheet.source, notes
        self._line, header = sheet.rows[place]
        heads = list(map(read_head, rejoined(header, sheet.separator)))
        rows, self._remarks = self._body(sheet, place, heads)
        cells = [[str(row[i]) for _, row in rows if row[i:]] for i in range(len(heads))]
        filled = [[cell for cell in each if cell.lower() not in NOTHING] for each in cells]
        for head, column in zip(heads, filled, strict=True):
            if key_of(head.symbol) in ("unit", "units") and SPELLINGS.keys() & set(column):
                raise self._fault(
                    f"{quoted(head.title)} gives units by row. Put them in the headers."
                )
            if rows and not column:
                head.meaning = None
        self._settle(heads, filled, len(rows))
        self._heads = {head.meaning: head for head in heads if head.meaning}
        self.titles = {name: quoted(head.title) for name, head in self._heads.items()}
        unused = [(h, c) for h, c in zip(heads, filled, strict=True) if c and not h.meaning]
        if unused:
            listed = ", ".join(quoted(head.title) for head, _ in unused[:40])
            notes.append(f"Columns that were not used: {listed}.")
        self._doubtful = [
            quoted(head.title)
            for head, column in unused
            if any(map(looks_numeric, column)) and not _NO_SIZE.search(key_of(head.symbol))
        ]
        # Iy and iy would be one name to Columns, so it gets names of ours.
        names = [h.meaning or (f"unused {i}" if h.title else "") for i, h in enumerate(heads)]
        self.columns = Columns(sheet, names, rows, decimal)
        self.columns.titles |= {key_of(name): head.title for name, head in self._heads.items()}

    def _fault(self, cause: str) -> InputError:
        return fault(self._source, self._line, cause)

    def _body(self, sheet: Sheet, place: int, heads: list[Head]) -> tuple[list[Row], list[Row]]:
        """Give rows of units to the heads; return the rows of sections, and the remarks."""
        numeric = [i for i, head in enumerate(heads) if head.meaning in NUMBERS]
        remarks, seen = sheet.rows[:place], [sheet.rows[place][1]]
        rows: list[Row] = []
        for line, cells in sheet.rows[place + 1 :]:
            texts = [text for i in numeric if cells[i:] and (text := unit_text(cells[i]))]
            lone = sum(cell != "" for cell in cells) == 1
            wordy = not any(
                re.match(r"[-+.,]?\d|=", text) and not parse_unit(text) for text in texts
            )
            if cells in seen:
                continue
            if str(cells[0]).startswith("# "):
                remarks.append((line, cells))
            elif not rows and texts and wordy and (not lone or parse_unit(texts[0])):
                seen.append(cells)
                for head, cell in zip(heads, cells, strict=False):
                    head.unit = unit_text(head.unit, cell)
            elif lone and wordy and len(heads) > 1 and not any(map(parse_unit, texts)):
                remarks.append((line, cells))
                self._notes.append(f"Skipped line {line}, which has no numbers.")
            elif sheet.separator == " " and len(cells) < len(heads):
                cause = f"there are {len(cells)} cells, and the header has {len(heads)}."
                raise fault(self._source, line, f"{cause} Separate them by commas or tabs.")
            else:
                rows.append((line, cells))
        if len(rows) > MAX_SECTIONS:
            raise self._fault(f"{len(rows):,} rows follow, and the limit is {MAX_SECTIONS:,}.")
        return rows, remarks

    def _settle(self, heads: list[Head], filled: list[list[str]], count: int) -> None:
        """Decide the symbols whose meaning depends on their unit or on the other columns."""
        symbols, meant = {h.symbol for h in heads}, {h.meaning for h in heads}
        flanged = any(
            head.meaning == "flange_thickness" and len(column) == count
            for head, column in zip(heads, filled, strict=True)
        )
        axes = {name[-1] for name in meant if name and re.fullmatch("(inertia|modulus)_.", name)}
        for head, column in zip(heads, filled, strict=True):
            name, power = head.meaning or "", (parse_unit(head.unit) or (None, None))[1]
            twin = sum(other.symbol == head.symbol for other in heads) > 1
            symbol = head.symbol.lower() if twin and power == 1 else head.symbol
            gyration = re.fullmatch(r"i[\W_]*[xyz]{0,2}", symbol) and power != 4
            per_length = name in ("area", "torsion_modulus") and re.search("/|kg|lb", head.unit)
            lesser = head.symbol in ("a", "d") and head.symbol.upper() in symbols
            if gyration or per_length or lesser:
                head.meaning = None
            elif head.symbol == "W" and power == 3:
                head.meaning = "modulus_"
            elif name == "shape" and not _SHAPES.keys() & set(map(key_of, column)):
                head.meaning = name if "name" in meant else "name"
            elif key_of(head.symbol) == "d" and "width" in meant and "height" not in meant:
                head.meaning = "height"
            elif name == "diameter" and flanged:
                head.meaning = None
            elif re.fullmatch("(inertia|modulus)_[xy]", name) and "x" in axes and "z" not in axes:
                head.meaning = name[:-1] + {"x": "y", "y": "z"}[name[-1]]
                self._notes.append("The table's axes x and y were read as y and z.")
            elif name.endswith("_x"):
                head.meaning = None
        first: dict[str, Head] = {}
        for head in sorted(heads, key=lambda head: key_of(head.symbol) in ("id", "size")):
            if head.meaning and (other := first.setdefault(head.meaning, head)) is not head:
                if head.meaning != "name":
                    both = f"the columns {quoted(other.title)} and {quoted(head.title)}"
                    what = head.meaning.rstrip("_")
                    raise self._fault(f"{both} could each be the {what}. Rename or remove one.")
                head.meaning = None

    def factors(
        self, scale: float | None, length: str | None, force: str | None
    ) -> dict[str, float]:
        """Return, for each column of numbers, the factor that leads to the model's units."""
        factors, named, bare = {}, {}, []
        for name, head in self._heads.items():
            if name not in NUMBERS:
                continue
            power, title = NUMBERS[name][0], self.titles[name]
            if not head.unit:
                factors[name] = (scale or 1.0) ** power
                bare += [title] * bool(power)
                continue
            unit, stated, factors[name] = parse_unit(head.unit) or ("", 0, 1.0)
            fitting = list(LENGTHS if power else ["%"] if name == "fill" else FORCES)
            if unit not in fitting or stated != power:
                choices = ", ".join(each + str(power) * (power > 1) for each in fitting)
                cause = f"the column {title} cannot have the unit {quoted(head.unit)}."
                raise self._fault(f"{cause} Use one of {choices}, or rename the column.")
            if power:
                named[name] = unit
            elif unit == "%":
                factors[name] /= 100
            elif force is None:
                cause = f"the column {title} is in {unit}."
                raise self._fault(f"{cause} Give {_own_unit('force', 'kN')}.")
            else:
                factors[name] *= FORCES[unit] / FORCES[force]
        if not named:
            for line, cells in self._remarks if scale is None else ():
                if found := _MENTION.search(" ".join(map(str, cells))):
                    cause = f"this mentions {found[0]}, but the columns name no unit."
                    advice = "Name it in the headers, or give scale (1 for no change)."
                    raise fault(self._source, line, f"{cause} {advice}")
            return factors
        units = list(dict.fromkeys(named.values()))
        cause = f"the table names lengths in {' and '.join(units)}"
        fits = [
            model
            for model, size in LENGTHS.items()
            if scale and any(isclose(LENGTHS[unit] / size, scale, rel_tol=1e-3) for unit in units)
        ]
        if length is None and (len(units) > 1 or not fits):
            cause += f", which {setting('scale', scale)} does not settle" if scale else ""
            raise self._fault(f"{cause}. Give {_own_unit('length', 'm')}.")
        if bare and scale is None:
            advice = "Name its unit too, or give scale for the columns without one."
            raise self._fault(f"{cause}, but no unit for {bare[0]}. {advice}")
        if length and scale and not bare and length not in fits:
            raise self._fault(
                f"{cause}, which {setting('scale', scale)} does not turn into {length}. "
                "Leave it out."
            )
        for name, unit in named.items():
            factors[name] *= (LENGTHS[unit] / LENGTHS[length or fits[0]]) ** NUMBERS[name][0]
        self._notes.append(f"Lengths in {' and '.join(units)} were read into {length or fits[0]}.")
        return factors

    def values(self, factors: dict[str, float]) -> list[dict[str, Any]]:
        """Return the filled cells of each row, in the model's units."""
        rows: list[dict[str, Any]] = [{} for _ in range(len(self.columns))]
        for name, factor in factors.items():
            for row, value in enumerate(self.columns.numbers(key_of(name), nan).tolist()):
                if value <= 0:
                    cause = f"the column {self.titles[name]} has {value:g}."
                    raise self.columns.fault(row, f"{cause} Write more than zero, or nothing.")
                if not isnan(value):
                    rows[row][name] = float(f"{value * factor:.15g}")
        for row, name in enumerate(self._texts("name")):
            rows[row]["name"] = " ".join(name.split())
        for row, curve in enumerate(self._texts("buckling_curve")):
            if curve.lower() in BUCKLING_CURVES:
                rows[row]["buckling_curve"] = curve.lower()
            elif curve:
                cause = f"the column {self.titles['buckling_curve']} has {quoted(curve)}."
                raise self.columns.fault(row, f"{cause} Write a0, a, b, c or d.")
        for both in ("inertia", "modulus_"):
            pair = [f"{both.rstrip('_')}_{axis}" for axis in "yz"]
            if both in self.titles:
                self._notes.append(f"The column {self.titles[both]} was read for both axes.")
                self.titles = dict.fromkeys(pair, self.titles[both]) | self.titles
            rows = [
                (dict.fromkeys(pair, row.pop(both)) if both in row else {}) | row for row in rows
            ]
        return rows

    def _texts(self, name: str) -> list[str]:
        if name not in self._heads:
            return [""] * len(self.columns)
        return [
            "" if text.lower() in NOTHING else text for text in self.columns.names(key_of(name))
        ]

    def shapes(self, given: str | None) -> Iterator[str]:
        """Yield the shape of each row."""
        for row, text in enumerate(self._texts("shape")):
            stated = _SHAPES.get(key_of(text))
            if text and not given and not stated:
                advice = suggest(text, [*SIZES, "other"])
                raise self.columns.fault(row, f"there is no shape {quoted(text)}. {advice}")
            if stated and given and stated != given:
                cause = f"the column {self.titles['shape']} has {quoted(text)}, not {given!r}."
                raise self.columns.fault(row, f"{cause} Leave out shape, or the row.")
            yield given or stated or self._inferred()

    def _inferred(self) -> str:
        """Tell the shape by the columns, as an empty cell must not make a tube a solid bar."""
        sizes = self._heads.keys() & ALL_SIZES
        shape = next((name for name, keys in SIZES.items() if sizes == set(keys)), "other")
        if (
            shape in ("round", "other")
            and sizes <= {"diameter"}
            and self._heads.keys() & {"fill", "breaking_load"}
        ):
            shape = "cable"
        if "area" not in self._heads:
            if shape == "other":
                cause = f"the sizes ({', '.join(sorted(sizes))}) are not those of one shape."
                raise self._fault(
                    f"{cause} Add a column named shape, the missing sizes or the area."
                )
            if shape in ("round", "rectangle") and self._doubtful:
                cause = f"the column {self._doubtful[0]} is unknown, so the sections may be hollow."
                raise self._fault(f"{cause} Rename it, such as to thickness, or give shape.")
        self._notes.append(f"The columns were taken for those of the shape {shape!r}.")
        return shape


def _own_unit(kind: str, example: str) -> str:
    return worded(
        f"{kind}_unit, the model's, such as {example!r}",
        scene=f'the model\'s unit in [units], such as {kind} = "{example}"',
    )
