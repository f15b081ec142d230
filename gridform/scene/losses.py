"""What a scene's drawings hold that its results do not. Internal."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from gridform.model.units import Units

if TYPE_CHECKING:
    from gridform.io.reading import Reading


def unit_size(label: str) -> float | None:
    """Return a unit of force, or one such as kN/m, in newtons and metres, if it is known."""
    force, over, length = label.partition("/")
    units = Units({"force": force, "length": length if over else "m"})
    return round(units.newtons / units.metres, 9) if units.newtons and units.metres else None


def unit_clashes(reading: "Reading", units: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    """Yield "loads" or "q", and a sentence, where the file's unit for it is not the scene's."""
    force, length = (units.get(each) or "" for each in ("force", "length"))
    for name, taken in ("loads", force), ("q", f"{force}/{length}"):
        stated = sorted(reading._value_units.get(name, ()))
        sizes = {unit_size(each) for each in (*stated, taken)} - {None}
        if len(sizes) > 1:
            what = "The loads are" if name == "loads" else "q is"
            used = f"in {taken}" if unit_size(taken) else "as they stand"
            yield (
                name,
                f"{what} given in {' and '.join(stated)}, and the numbers are taken {used}. "
                "Nothing is converted: use the same units in the file and the scene.",
            )
