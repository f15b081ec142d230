"""Tables of cross-sections, under the headers and in the units that catalogues use."""

import logging
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from math import inf, isclose, isnan, nan, pi, sqrt
from pathlib import Path
from typing import Any

from gridform.errors import InputError, suggest
from gridform.io.readers.columns import Columns
from gridform.io.readers.headers import key_of
from gridform.io.readers.numbers import NOTHING, looks_numeric
from gridform.io.readers.sheets import Row, Sheet, read_sheets
from gridform.io.text import PathLike, as_path, fault, quoted
from gridform.model.arrays import as_number
from gridform.model.section_ranges import MAX_SECTIONS, SIZES, lightest_first, size_name
from gridform.model.sections import BUCKLING_CURVES, Material, Section

_log = logging.getLogger(__name__)

_LENGTHS = {"m": 1.0, "mm": 1e-3, "cm": 1e-2, "in": 0.0254, "ft": 0.3048}
_FORCES = {"N": 1.0, "daN": 10.0, "kN": 1e3, "MN": 1e6, "kgf": 9.80665, "tf": 9806.65}
_FORCES |= {"lbf": 4.4482216152605, "kip": 4448.2216152605}
UNITS = {"length": _LENGTHS, "force": _FORCES}
_SPELLINGS = {unit.lower(): unit for unit in (*_LENGTHS, *_FORCES, "%")}
_SPELLINGS |= {"inch": "in", "inches": "in", "kips": "kip", "lb": "lbf", "lbs": "lbf"}
_SPELLINGS |= {"kg": "kgf", "t": "tf"}

# Each quantity's power of length, and its headers besides its own name.
_NUMBERS = {
    "diameter": (
        1,
        "d od dia diam dout outerdiameter outsidediameter nominaldiameter durchmesser ø",
    ),
    "thickness": (1, "t wall wallthickness wanddicke"),
    "height": (1, "h depth hohe"),
    "width": (1, "b bf breadth flangewidth breite"),
    "web_thickness": (1, "tw"),
    "flange_thickness": (1, "tf"),
    "area": (2, "a sectionarea sectionalarea crosssectionalarea metallicarea flache"),
    "shear_area_y": (2, ""),
    "shear_area_z": (2, ""),
    "inertia": (4, "i momentofinertia secondmomentofarea"),
    **{f"inertia_{axis}": (4, f"i{axis} i{axis}{axis}") for axis in "xyz"},
    "modulus_": (3, "wel sectionmodulus elasticsectionmodulus"),
    **{f"modulus_{axis}": (3, f"wel{axis} w{axis} w{axis}el") for axis in "xyz"},
    "torsion_constant": (4, "it j torsionalconstant"),
    "torsion_modulus": (3, "wt torsionalmodulus"),
    "breaking_load": (
        0,
        "mbl mbf breakingforce minimumbreakingload minimumbreakingforce bruchkraft",
    ),
    "fill": (0, "fillfactor"),
}
_TEXTS = {
    "name": "section sectionname designation profile profil bezeichnung size label id",
    "shape": "",
    "buckling_curve": "curve",
}
_MEANINGS = {
    key: name
    for name, others in (_TEXTS | {name: keys for name, (_, keys) in _NUMBERS.items()}).items()
    for key in (key_of(name), *others.split())
    # Alone, the word usually means Young's modulus.
    if key != "modulus"
}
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
_ALL_SIZES = tuple(dict.fromkeys(key for keys in SIZES.values() for key in keys))
_NO_SIZE = re.compile(r"mass|weight|gewicht|price|preis|cost|^[gm]$")
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻×·", "0123456789-xx")
_TIMES = r"[x*]?\s*(?:10\^|1e\+?)(\d)(?!\d)"
_WORD = "|".join(sorted(_SPELLINGS, key=len, reverse=True))
_UNIT = rf"(?:{_TIMES}\s*)?({_WORD})\.?(?:\^?([1-6]))?(?:\s*{_TIMES})?"
_TRAILING = re.compile(rf"[\s_/,]+(?:in )?({_UNIT})$", re.IGNORECASE)
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_MENTION = re.compile(
    r"(?<![a-z])(?:[mc]m|inch(?:es)?|(?:milli|centi)met(?:er|re)s?)(?![a-z])", re.I
)
# Also a spoilt number, so that it gets an error of its own, but not the unit 10^4 mm4.
_FIGURE = re.compile(r"=.*|['\-+−.,]*\d[\d.,\s'’]*(?:[eE][-+]?\d+|[a-z]{1,2})?")
_ADVICE = "Name the columns such as name, diameter and thickness, or name, A, Iy and Iz."


@dataclass
class _Head:
    """A column's title, its symbol and meaning, and what is written as its unit."""

    title: str
    symbol: str
    meaning: str | None
    unit: str


def read_sections(
    path: PathLike,
    material: Material,
    *,
    shape: str | None = None,
    scale: float | None = None,
    length_unit: str | None = None,
    force_unit: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> list[Section]:
    """Read a CSV or xlsx table with one section a row, and return them lightest first.

    Columns are named as the arguments of ``Section`` and its methods, or by symbols such as D, t,
    h, b, tw, tf, A, Iy, Iz, It and Wel,y. Tabulated values overrule those that the sizes give, and
    a row whose values contradict one another is refused. Other columns are logged and not used.

    Args:
        path: The table.
        material: What the sections are made of, in the model's units.
        shape: ``"tube"``, ``"round"``, ``"cable"``, ``"rectangle"``, ``"i_beam"``, or ``"other"``
            for the tabulated values alone. By default a ``shape`` column or the sizes tell it.
        scale: The table's unit of length in the model's, such as 0.001 from millimetres to
            metres. Areas take its square, and so on. It does not apply to forces.
        length_unit: The model's unit, into which the units that the table names are converted:
            ``"m"``, ``"mm"``, ``"cm"``, ``"in"`` or ``"ft"``. ``scale`` is then for the columns
            that name none.
        force_unit: The same for breaking loads: ``"N"``, ``"daN"``, ``"kN"``, ``"MN"``,
            ``"kgf"``, ``"tf"``, ``"lbf"`` or ``"kip"``.
        sheet: The name of the sheet, if several in a workbook hold sections.
        encoding: The encoding of a text file that does not show its own.
        decimal: The decimal mark, ``"."`` or ``","``, where it is ambiguous.
    """
    path = as_path(path)
    if not isinstance(material, Material):
        raise InputError(f"material must be a Material, not {type(material).__name__}.")
    for what, value, known in (
        ("shape", shape, [*SIZES, "other"]),
        ("length_unit", length_unit, list(_LENGTHS)),
        ("force_unit", force_unit, list(_FORCES)),
        ("decimal", decimal, [".", ","]),
    ):
        if value is not None and (not isinstance(value, str) or value not in known):
            raise InputError(f"{what} must be one of {', '.join(map(repr, known))}, not {value!r}.")
    scale = None if scale is None else as_number(scale, "scale", positive=True)
    if path.suffix.lower() in (".xls", ".ods", ".numbers"):
        raise fault(path, None, "files of this type cannot be read. Save it as xlsx or CSV.")
    notes: list[str] = []
    sheets = read_sheets(path, encoding, notes, lambda each: _header(each) is not None)
    table = _Table(*_pick(sheets, sheet, path), decimal, notes)
    rows = table.values(table.factors(scale, length_unit, force_unit))
    sections = []
    for row, (kind, values) in enumerate(zip(table.shapes(shape), rows, strict=True)):
        try:
            sections.append(_section(kind, values, material, table.titles, notes))
            if length_unit and not 1e-9 < sections[-1].area * _LENGTHS[length_unit] ** 2 < 10:
                cause = f"an area of {sections[-1].area:.4g} {length_unit}2 is not plausible."
                raise InputError(f"{cause} Name the units in the headers, or check scale.")
        except InputError as error:
            raise table.columns.fault(row, str(error)) from None
    counts = Counter(each.name for each in sections)
    for row, (each, line) in enumerate(zip(sections, table.columns.lines, strict=True)):
        if counts[each.name] > 1 or not each.name:
            sections[row] = replace(each, name=f"{each.name or path.stem} (line {line})")
    for note in dict.fromkeys([*notes, *table.columns.notes]):
        _log.info("%s: %s", path.name, note)
    return lightest_first(sections)


def _pick(sheets: list[Sheet], name: str | None, path: Path) -> tuple[Sheet, int]:
    """Return the sheet of sections, and the place of its header."""
    if name is not None:
        if sheets[0].separator:
            raise fault(path, None, "sheet applies to workbooks, and this is text. Leave it out.")
        if name not in (names := [each.name for each in sheets]):
            raise fault(path, None, f"there is no sheet {name!r}. {suggest(str(name), names)}")
        sheets = [sheets[names.index(name)]]
    found = [(each, place) for each in sheets if (place := _header(each)) is not None]
    if not found:
        cause = "no header with an area, a diameter, or a width and height has numbers below it."
        raise fault(sheets[0].source if len(sheets) == 1 else path, None, f"{cause} {_ADVICE}")
    if len(found) > 1:
        listed = ", ".join(repr(each.name) for each, _ in found)
        raise fault(path, None, f"the sheets {listed} each hold sections. Give one as sheet.")
    return found[0]


def _header(sheet: Sheet) -> int | None:
    """Return the place of the header. Of a row of words over a row of symbols, it is the second."""
    found, vital = None, list[int]()
    for place, (_, cells) in enumerate(sheet.rows[:100]):
        if any(_FIGURE.fullmatch(str(cells[i])) for i in vital if cells[i:]):
            return found
        meant = [_head(cell).meaning for cell in cells[:1000]]
        enough = "area" in meant or "diameter" in meant or {"width", "height"} <= set(meant)
        if enough and not any(map(looks_numeric, cells[:1000])):
            found, vital = place, [i for i, name in enumerate(meant) if name in _NUMBERS]
    return None


def _plain(cell: Any) -> str:
    """Write 10⁴ mm⁴ as 10^4 mm^4."""
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", r"^\g<0>", " ".join(str(cell)[:200].split()))
    return text.translate(_RAISED)


def _meaning(symbol: str) -> str | None:
    """Look up a symbol, its name, or both, as in "Wall thickness t"."""
    # Joined first, or key_of would drop the unit of "D_cm" unseen.
    keys = [key_of(re.sub(r"[\W_]", "", word)) for word in symbol.split()]
    if not keys or re.search('[%"″]', symbol):
        return None
    first = _MEANINGS.get("".join(keys[:-1]))
    return _MEANINGS.get("".join(keys)) or (first if first == _MEANINGS.get(keys[-1]) else None)


def _head(cell: Any) -> _Head:
    text = _plain(cell)
    symbol, units = _BRACKETS.sub("", text).strip(), _BRACKETS.findall(text)
    if not _meaning(symbol) and (found := _TRAILING.search(symbol)):
        symbol, units = symbol[: found.start()], [found[1], *units]
    meaning = _meaning(symbol)
    # In "Area (A)" the bracket holds no unit.
    units = [unit for unit in units if not meaning or _meaning(unit) != meaning]
    return _Head(str(cell), symbol, meaning, _unit_text(*units))


def _unit_text(*parts: Any) -> str:
    texts = (_plain(part).strip("()[] ").lower() for part in parts)
    return " ".join(dict.fromkeys(text for text in texts if text not in NOTHING))


def _unit(text: str) -> tuple[str, int, float] | None:
    """Return the unit, its power of length and the multiplier in such as "10^4 mm4"."""
    found = re.fullmatch(_UNIT, text)
    if not found or (found[1] and found[4]):
        return None
    unit = _SPELLINGS[found[2]]
    return unit, int(found[3] or unit in _LENGTHS), 10.0 ** int(found[1] or found[4] or 0)


class _Table:
    """The columns that describe sections, under the names that ``Section`` has for them."""

    def __init__(self, sheet: Sheet, place: int, decimal: str | None, notes: list[str]) -> None:
        self._source, self._notes = sheet.source, notes
        self._line, header = sheet.rows[place]
        heads = list(map(_head, _rejoined(header, sheet.separator)))
        rows, self._remarks = self._body(sheet, place, heads)
        cells = [[str(row[i]) for _, row in rows if row[i:]] for i in range(len(heads))]
        filled = [[cell for cell in each if cell.lower() not in NOTHING] for each in cells]
        for head, column in zip(heads, filled, strict=True):
            if key_of(head.symbol) in ("unit", "units") and _SPELLINGS.keys() & set(column):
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

    def _body(self, sheet: Sheet, place: int, heads: list[_Head]) -> tuple[list[Row], list[Row]]:
        """Give rows of units to the heads; return the rows of sections, and the remarks."""
        numeric = [i for i, head in enumerate(heads) if head.meaning in _NUMBERS]
        remarks, seen = sheet.rows[:place], [sheet.rows[place][1]]
        rows: list[Row] = []
        for line, cells in sheet.rows[place + 1 :]:
            texts = [text for i in numeric if cells[i:] and (text := _unit_text(cells[i]))]
            lone = sum(cell != "" for cell in cells) == 1
            wordy = not any(re.match(r"[-+.,]?\d|=", text) and not _unit(text) for text in texts)
            if cells in seen:
                continue
            if str(cells[0]).startswith("# "):
                remarks.append((line, cells))
            elif not rows and texts and wordy and (not lone or _unit(texts[0])):
                seen.append(cells)
                for head, cell in zip(heads, cells, strict=False):
                    head.unit = _unit_text(head.unit, cell)
            elif lone and wordy and len(heads) > 1 and not any(map(_unit, texts)):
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

    def _settle(self, heads: list[_Head], filled: list[list[str]], count: int) -> None:
        """Decide the symbols whose meaning depends on their unit or on the other columns."""
        symbols, meant = {h.symbol for h in heads}, {h.meaning for h in heads}
        flanged = any(
            head.meaning == "flange_thickness" and len(column) == count
            for head, column in zip(heads, filled, strict=True)
        )
        axes = {name[-1] for name in meant if name and re.fullmatch("(inertia|modulus)_.", name)}
        for head, column in zip(heads, filled, strict=True):
            name, power = head.meaning or "", (_unit(head.unit) or (None, None))[1]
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
        first: dict[str, _Head] = {}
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
            if name not in _NUMBERS:
                continue
            power, title = _NUMBERS[name][0], self.titles[name]
            if not head.unit:
                factors[name] = (scale or 1.0) ** power
                bare += [title] * bool(power)
                continue
            unit, stated, factors[name] = _unit(head.unit) or ("", 0, 1.0)
            fitting = list(_LENGTHS if power else ["%"] if name == "fill" else _FORCES)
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
                raise self._fault(f"{cause} Give force_unit, the model's, such as 'kN'.")
            else:
                factors[name] *= _FORCES[unit] / _FORCES[force]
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
            for model, size in _LENGTHS.items()
            if scale and any(isclose(_LENGTHS[unit] / size, scale, rel_tol=1e-3) for unit in units)
        ]
        if length is None and (len(units) > 1 or not fits):
            cause += f", which scale={scale:g} does not settle" if scale else ""
            raise self._fault(f"{cause}. Give length_unit, the model's, such as 'm'.")
        if bare and scale is None:
            advice = "Name its unit too, or give scale for the columns without one."
            raise self._fault(f"{cause}, but no unit for {bare[0]}. {advice}")
        if length and scale and not bare and length not in fits:
            raise self._fault(
                f"{cause}, which scale={scale:g} does not turn into {length}. Leave it out."
            )
        for name, unit in named.items():
            factors[name] *= (_LENGTHS[unit] / _LENGTHS[length or fits[0]]) ** _NUMBERS[name][0]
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
        sizes = self._heads.keys() & _ALL_SIZES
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


def _rejoined(header: list[Any], separator: str | None) -> list[Any]:
    """Mend the titles that their separator has split, such as Wel,y and D [mm]."""
    titles: list[Any] = []
    for cell in header[:1000]:
        loose = re.fullmatch(r"[(\[].*|([mc]m|kN)\^?\d?|[yz]( ?[(\[].*| [mc]m.*)?", _plain(cell))
        if loose and titles and separator in (",", " "):
            titles[-1] += f"{separator}{cell}"
        else:
            titles.append(cell)
    return titles


def _section(
    shape: str,
    values: dict[str, Any],
    material: Material,
    titles: Mapping[str, str],
    notes: list[str],
) -> Section:
    """Return the section of one row. Errors are the end of a sentence about its line."""
    sizes = {key: values.pop(key) for key in _ALL_SIZES if key in values}
    fill, needed = values.pop("fill", None), SIZES.get(shape, ())
    by_sizes = bool(needed and (sizes or "area" not in values))
    for key in needed if by_sizes else ["area"]:
        if key not in sizes and key not in values:
            lack = f"the column {titles[key]} is empty" if key in titles else "no column gives it"
            raise InputError(f"the shape {shape!r} needs the {key}, but {lack}. Add it.")
    if not by_sizes:
        section = Section(material=material, shape=shape if shape == "cable" else "other", **values)
    elif extra := [key for key in sizes if key not in needed]:
        cause = (
            f"the shape {shape!r} has no {extra[0]}, but the column {titles[extra[0]]} gives one."
        )
        raise InputError(f"{cause} Correct the shape, or empty the cell.")
    else:
        if shape == "cable":
            if fill is None and "area" not in values:
                notes.append("Cables with no area or fill were taken as solid.")
            # Ropes have from a third of their circle to all of it.
            share = values.get("area", inf) / max(pi * sizes["diameter"] ** 2 / 4, 1e-300)
            sizes["fill"] = fill or min(max(share, 0.3), 1.0)
        try:
            made = getattr(Section, shape)(material=material, **sizes)
        except InputError as error:
            raise InputError(f"{error} Check {', '.join(titles[key] for key in needed)}.") from None
        name = values.pop("name") or size_name(shape, {key: f"{sizes[key]:g}" for key in needed})
        section = replace(made, name=name, **values)
        for key in (key for key in _NUMBERS if key in values and getattr(made, key)):
            # Root fillets add a few per cent to most values, but can double J.
            slack, expected = 3 if key == "torsion_constant" else 1.25, getattr(made, key)
            if not 1 / slack <= values[key] / expected <= slack:
                raise InputError(
                    f"the column {titles[key]} comes to {values[key]:.4g}, but the sizes give "
                    f"{expected:.4g} for the shape {shape!r}. Check the number, name each "
                    "column's unit in its header, or give the right shape, such as 'other'."
                )
    for key, least, most in _bounds(section, {} if by_sizes else sizes):
        if key in values and not least / 1.1 <= values[key] <= 1.1 * most:
            others = "the material and area" if key == "breaking_load" else "the other values"
            raise InputError(
                f"the column {titles[key]} comes to {values[key]:.4g}, but {others} allow "
                f"{least:.3g} to {most:.3g}. Check the number, and name each column's unit in "
                "its header."
            )
    return section


def _bounds(section: Section, sizes: Mapping[str, float]) -> Iterator[tuple[str, float, float]]:
    """Yield limits that any real section keeps, whatever its shape and units."""
    area, strong, weak = section.area, section.inertia_y, section.inertia_z
    across = [sizes.get(key, sizes.get("diameter")) for key in ("height", "width")]
    if across[0] and across[1]:
        yield "area", across[0] * across[1] / 80, across[0] * across[1]
    for axis, inertia, other in (("y", strong, weak), ("z", weak, strong)):
        # No shape has a smaller product of second moments than a circle.
        least = (area**2 / (4 * pi)) ** 2 / other if other else area**2 / 2000
        yield f"inertia_{axis}", least, 300 * area**2
        if inertia:
            # The outermost fibre is no nearer than the radius of gyration.
            yield f"modulus_{axis}", sqrt(inertia * area) / 8, sqrt(inertia * area)
        yield f"modulus_{axis}", area**1.5 / 200, 20 * area**1.5
        yield f"shear_area_{axis}", area / 50, area
    yield "torsion_constant", area**2 / 10_000, strong + weak if strong and weak else 300 * area**2
    yield "torsion_modulus", area**1.5 / 200, 20 * area**1.5
    yield "breaking_load", 3e-4 * section.material.modulus * area, section.material.modulus * area
