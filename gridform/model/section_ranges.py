"""Ranges of sections of one shape, to choose from."""

from collections.abc import Iterable, Mapping
from itertools import product
from math import prod
from typing import Any

import numpy as np

from gridform.errors import InputError, suggest
from gridform.model.arrays import as_floats, as_number
from gridform.model.sections import Material, Section

MAX_SECTIONS = 10_000

SIZES = {
    "tube": ("diameter", "thickness"),
    "round": ("diameter",),
    "cable": ("diameter",),
    "rectangle": ("width", "height"),
    "i_beam": ("height", "width", "web_thickness", "flange_thickness"),
}
"""The lengths that each shape needs, in the order of its arguments."""


def section_range(shape: str, material: Material, **sizes: Any) -> list[Section]:
    """Return a section for every combination of sizes, lightest first.

    Each has a name such as ``"tube 0.0603 x 0.004"``. Combinations that cannot exist, such as a
    wall thicker than half the diameter, are left out. There may be 10,000 combinations.

    Args:
        shape: ``"tube"``, ``"round"``, ``"cable"``, ``"rectangle"`` or ``"i_beam"``.
        material: What they are all made of.
        **sizes: The arguments of that method of ``Section``, each one value or a list. A cable's
            ``breaking_load`` is not combined with the others: it has one value per diameter.
    """
    if not isinstance(shape, str) or shape not in SIZES:
        raise InputError(f"There is no shape {shape!r}. {suggest(str(shape), SIZES)}")
    known = [
        *SIZES[shape],
        *(("fill", "breaking_load") if shape == "cable" else ("buckling_curve",)),
    ]
    for key in sizes:
        if key not in known:
            raise InputError(f"A range of shape {shape!r} takes no {key!r}. {suggest(key, known)}")
    if missing := [key for key in SIZES[shape] if sizes.get(key) is None]:
        raise InputError(f"A range of shape {shape!r} needs {' and '.join(missing)}.")
    lists = {key: _listed(sizes[key], key) for key in known if sizes.get(key) is not None}
    loads = (
        _breaking_loads(lists["diameter"], lists.pop("breaking_load"))
        if "breaking_load" in lists
        else {}
    )
    lists = {key: list(dict.fromkeys(values)) for key, values in lists.items()}
    if (count := prod(map(len, lists.values()))) > MAX_SECTIONS:
        raise InputError(
            f"These sizes make {count:,} combinations, and the limit is {MAX_SECTIONS:,}. "
            "Give fewer."
        )
    # These faults must not pass for impossible geometry below.
    for curve in lists.get("buckling_curve", ["c"]):
        Section(1.0, material, buckling_curve=curve)
    for fill in lists.get("fill", []):
        Section.cable(1.0, material, fill=fill)
    texts = {key: _distinct(values) for key, values in lists.items()}
    varied = [key for key in ("fill", "buckling_curve") if len(lists.get(key, ())) > 1]
    sections, cause = [], ""
    for values in product(*lists.values()):
        given = dict(zip(lists, values, strict=True))
        name = size_name(shape, {key: texts[key][value] for key, value in given.items()})
        name += "".join(f", {key.split('_')[-1]} {texts[key][given[key]]}" for key in varied)
        if loads:
            given["breaking_load"] = loads[given["diameter"]]
        try:
            sections.append(getattr(Section, shape)(material=material, name=name, **given))
        except InputError as error:
            cause = f"For {name}: {error}"
    if not sections:
        raise InputError(f"No combination of these sizes is possible. {cause}")
    return lightest_first(sections)


def size_name(shape: str, texts: Mapping[str, str]) -> str:
    """Name a section by its shape and sizes."""
    return f"{shape} {' x '.join(texts[key] for key in SIZES[shape])}"


def lightest_first(sections: Iterable[Section]) -> list[Section]:
    """Sort sections of one material. Areas that differ only by rounding keep their order."""
    return sorted(sections, key=lambda section: float(f"{section.area:.12g}"))


def _listed(value: Any, key: str) -> list[Any]:
    values: list[Any]
    if key == "buckling_curve":
        values = list(map(str, value if isinstance(value, list | tuple) else np.ravel(value)))
    elif (array := as_floats(value, key)).ndim > 1:
        raise InputError(f"{key} must be one number or a list, not shape {array.shape}.")
    elif array.size > MAX_SECTIONS:
        raise InputError(f"{key} has {array.size:,} values, and the limit is {MAX_SECTIONS:,}.")
    else:
        values = [as_number(each, key, positive=True) for each in array.ravel()]
    if not values:
        raise InputError(f"{key} must have at least one value.")
    return values


def _breaking_loads(diameters: list[float], loads: list[float]) -> dict[float, float]:
    if len(loads) != len(diameters):
        raise InputError(
            f"breaking_load must have one value per diameter: {len(diameters)}, not {len(loads)}."
        )
    found: dict[float, float] = {}
    for diameter, load in zip(diameters, loads, strict=True):
        if found.setdefault(diameter, load) != load:
            raise InputError(f"The diameter {diameter:g} has two breaking loads. Make two ranges.")
    return found


def _distinct(values: list[Any]) -> dict[Any, str]:
    """Write values with six digits, or as many more as tell them apart."""
    for digits in range(6, 18):
        texts = {each: each if isinstance(each, str) else f"{each:.{digits}g}" for each in values}
        if len(set(texts.values())) == len(values):
            break
    return texts
