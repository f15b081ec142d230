"""Tables of cross-sections, under the headers and in the units that catalogues use."""

import logging
from collections import Counter
from dataclasses import replace
from pathlib import Path

from gridform.errors import InputError, suggest
from gridform.io.readers.section_headers import FORCES, LENGTHS, header_place
from gridform.io.readers.section_rows import section_of_row
from gridform.io.readers.section_table import SectionTable
from gridform.io.readers.sheets import Sheet, read_sheets
from gridform.io.text import PathLike, as_path, fault
from gridform.model.arrays import as_number
from gridform.model.section_ranges import SIZES, lightest_first
from gridform.model.sections import Material, Section

_log = logging.getLogger(__name__)

_ADVICE = "Name the columns such as name, diameter and thickness, or name, A, Iy and Iz."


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
        ("length_unit", length_unit, list(LENGTHS)),
        ("force_unit", force_unit, list(FORCES)),
        ("decimal", decimal, [".", ","]),
    ):
        if value is not None and (not isinstance(value, str) or value not in known):
            raise InputError(f"{what} must be one of {', '.join(map(repr, known))}, not {value!r}.")
    scale = None if scale is None else as_number(scale, "scale", positive=True)
    if path.suffix.lower() in (".xls", ".ods", ".numbers"):
        raise fault(path, None, "files of this type cannot be read. Save it as xlsx or CSV.")
    notes: list[str] = []
    sheets = read_sheets(path, encoding, notes, lambda each: header_place(each) is not None)
    table = SectionTable(*_pick(sheets, sheet, path), decimal, notes)
    rows = table.values(table.factors(scale, length_unit, force_unit))
    sections = []
    for row, (kind, values) in enumerate(zip(table.shapes(shape), rows, strict=True)):
        try:
            sections.append(section_of_row(kind, values, material, table.titles, notes))
            if length_unit and not 1e-9 < sections[-1].area * LENGTHS[length_unit] ** 2 < 10:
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
    found = [(each, place) for each in sheets if (place := header_place(each)) is not None]
    if not found:
        cause = "no header with an area, a diameter, or a width and height has numbers below it."
        raise fault(sheets[0].source if len(sheets) == 1 else path, None, f"{cause} {_ADVICE}")
    if len(found) > 1:
        listed = ", ".join(repr(each.name) for each, _ in found)
        raise fault(path, None, f"the sheets {listed} each hold sections. Give one as sheet.")
    return found[0]
