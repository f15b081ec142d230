"""The headers of section tables: what catalogues call each quantity, and its unit."""

import re
from dataclasses import dataclass
from typing import Any

from gridform.io.readers.headers import key_of
from gridform.io.readers.numbers import NOTHING, looks_numeric
from gridform.io.readers.sheets import Sheet

LENGTHS = {"m": 1.0, "mm": 1e-3, "cm": 1e-2, "in": 0.0254, "ft": 0.3048}
FORCES = {"N": 1.0, "daN": 10.0, "kN": 1e3, "MN": 1e6, "kgf": 9.80665, "tf": 9806.65}
FORCES |= {"lbf": 4.4482216152605, "kip": 4448.2216152605}
UNITS = {"length": LENGTHS, "force": FORCES}
SPELLINGS = {unit.lower(): unit for unit in (*LENGTHS, *FORCES, "%")}
SPELLINGS |= {"inch": "in", "inches": "in", "kips": "kip", "lb": "lbf", "lbs": "lbf"}
SPELLINGS |= {"kg": "kgf", "t": "tf"}

# Each quantity's power of length, and its headers besides its own name.
NUMBERS = {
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
    for name, others in (_TEXTS | {name: keys for name, (_, keys) in NUMBERS.items()}).items()
    for key in (key_of(name), *others.split())
    # Alone, the word usually means Young's modulus.
    if key != "modulus"
}
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻×·", "0123456789-xx")
_TIMES = r"[x*]?\s*(?:10\^|1e\+?)(\d)(?!\d)"
_WORD = "|".join(sorted(SPELLINGS, key=len, reverse=True))
_UNIT = rf"(?:{_TIMES}\s*)?({_WORD})\.?(?:\^?([1-6]))?(?:\s*{_TIMES})?"
_TRAILING = re.compile(rf"[\s_/,]+(?:in )?({_UNIT})$", re.IGNORECASE)
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
# Also a spoilt number, so that it gets an error of its own, but not the unit 10^4 mm4.
_FIGURE = re.compile(r"=.*|['\-+−.,]*\d[\d.,\s'’]*(?:[eE][-+]?\d+|[a-z]{1,2})?")


@dataclass
class Head:
    """A column's title, its symbol and meaning, and what is written as its unit."""

    title: str
    symbol: str
    meaning: str | None
    unit: str


def header_place(sheet: Sheet) -> int | None:
    """Return the place of the header. Of a row of words over a row of symbols, it is the second."""
    found, vital = None, list[int]()
    for place, (_, cells) in enumerate(sheet.rows[:100]):
        if any(_FIGURE.fullmatch(str(cells[i])) for i in vital if cells[i:]):
            return found
        meant = [read_head(cell).meaning for cell in cells[:1000]]
        enough = "area" in meant or "diameter" in meant or {"width", "height"} <= set(meant)
        if enough and not any(map(looks_numeric, cells[:1000])):
            found, vital = place, [i for i, name in enumerate(meant) if name in NUMBERS]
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


def read_head(cell: Any) -> Head:
    """Split a title into its symbol and its unit, and look up what it means."""
    text = _plain(cell)
    symbol, units = _BRACKETS.sub("", text).strip(), _BRACKETS.findall(text)
    if not _meaning(symbol) and (found := _TRAILING.search(symbol)):
        symbol, units = symbol[: found.start()], [found[1], *units]
    meaning = _meaning(symbol)
    # In "Area (A)" the bracket holds no unit.
    units = [unit for unit in units if not meaning or _meaning(unit) != meaning]
    return Head(str(cell), symbol, meaning, unit_text(*units))


def unit_text(*parts: Any) -> str:
    """Join the places where a unit may be written, such as a bracket and the row below."""
    texts = (_plain(part).strip("()[] ").lower() for part in parts)
    return " ".join(dict.fromkeys(text for text in texts if text not in NOTHING))


def parse_unit(text: str) -> tuple[str, int, float] | None:
    """Return the unit, its power of length and the multiplier in such as "10^4 mm4"."""
    found = re.fullmatch(_UNIT, text)
    if not found or (found[1] and found[4]):
        return None
    unit = SPELLINGS[found[2]]
    return unit, int(found[3] or unit in LENGTHS), 10.0 ** int(found[1] or found[4] or 0)


def rejoined(header: list[Any], separator: str | None) -> list[Any]:
    """Mend the titles that their separator has split, such as Wel,y and D [mm]."""
    titles: list[Any] = []
    for cell in header[:1000]:
        loose = re.fullmatch(r"[(\[].*|([mc]m|kN)\^?\d?|[yz]( ?[(\[].*| [mc]m.*)?", _plain(cell))
        if loose and titles and separator in (",", " "):
            titles[-1] += f"{separator}{cell}"
        else:
            titles.append(cell)
    return titles
