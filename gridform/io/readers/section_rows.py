"""Make a section from one row of a table, and refuse values that contradict one another."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import inf, pi, sqrt
from typing import Any

from gridform.errors import InputError
from gridform.io.readers.section_headers import NUMBERS
from gridform.model.section_ranges import SIZES, size_name
from gridform.model.sections import Material, Section

ALL_SIZES = tuple(dict.fromkeys(key for keys in SIZES.values() for key in keys))


def section_of_row(
    shape: str,
    values: dict[str, Any],
    material: Material,
    titles: Mapping[str, str],
    notes: list[str],
) -> Section:
    """Return the section of one row. Errors are the end of a sentence about its line."""
    sizes = {key: values.pop(key) for key in ALL_SIZES if key in values}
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
        for key in (key for key in NUMBERS if key in values and getattr(made, key)):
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
