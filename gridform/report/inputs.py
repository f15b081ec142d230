"""What the structure is made of, and how it is held."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gridform.model.sections import Material, Section
from gridform.model.structure import Structure
from gridform.model.units import Unit, Units, number
from gridform.report.cells import MOST_ROWS, Column, loose, numbers, table, words
from gridform.report.markup import Html

_MATERIAL = (
    ("E", "modulus", "modulus"),
    ("G", "shear_modulus", "modulus"),
    ("strength", "strength", "stress"),
    ("shear strength", "shear_strength", "stress"),
    ("unit weight", "unit_weight", "unit weight"),
)
_SECTION = (
    ("A", "area", "section area"),
    ("Iy", "inertia_y", "inertia"),
    ("Iz", "inertia_z", "inertia"),
    ("J", "torsion_constant", "inertia"),
    ("Wy", "modulus_y", "section modulus"),
    ("Wz", "modulus_z", "section modulus"),
    ("breaking load", "breaking_load", "force"),
)


def materials_table(structure: Structure, units: Units) -> Html:
    """Return the materials that are in use."""
    if not (named := _materials(structure)):
        return Html()
    columns = [words("material", named.values()), *_values(list(named), _MATERIAL, units)]
    columns.append(loose("expansion", [m.expansion for m in named], Unit("10⁻⁶/°", 1e6)))
    return table(columns, "The strengths are those that the checks allow, as they were given")


def sections_table(structure: Structure, units: Units) -> Html:
    """Return the sections that are in use, and say what the other members have."""
    used, named = _sections(structure), _materials(structure)
    sections, index = list(used.values()), structure.section_index + 1
    size, places = len(structure.sections) + 1, [place + 1 for place in used]
    lengths = np.bincount(index, structure.network.lengths, size)[places]
    weights = lengths * [each.area * (each.material.unit_weight or np.nan) for each in sections]
    columns = [
        words("section", (each._label for each in sections)),
        words(units["small length"].heading("shape"), (_shape(each, units) for each in sections)),
        words("material", (named[each.material] for each in sections)),
        *_values(sections, _SECTION, units),
        words("curve", (each.buckling_curve * (each.shape != "cable") for each in sections)),
        loose("members", np.bincount(index, minlength=size)[places], Unit()),
        numbers("length", lengths, units["length"]),
        numbers("weight", weights, units["force"]),
    ]
    caption = "Local y is a section's width and z its height. " * bool(sections)
    if (bare := structure.EA[(structure.section_index < 0) & ~structure.rigid]).size:
        ends = dict.fromkeys(units.write(each, "force") for each in (bare.min(), bare.max()))
        caption += f"Members with no section: {bare.size:,}, with EA of {' to '.join(ends)}."
    return table(columns, caption.strip())


def springs_table(structure: Structure, units: Units) -> Html:
    """Return the stiffness of each spring."""
    rows, ids = structure._spring_rows, structure.network.node_ids
    if not len(ends := rows.ends[:MOST_ROWS]):
        return Html()
    starts = np.where(ends[:, 0] < 0, "ground", ids[ends[:, 0]].astype(str))
    columns = [words("from", starts), words("node", ids[ends[:, 1]])]
    turning = Unit(label + "/rad" if (label := units["moment"].label) else "")
    for way, (name, unit) in enumerate([("along", units["per length"]), ("about", turning)]):
        for axis, values in zip("xyz", rows.stiffness[:MOST_ROWS, way].T, strict=True):
            columns.append(loose(f"{name} {axis}", np.where(values > 0, values, np.nan), unit))
    senses = np.array(["", "tension", "compression"])[rows.sense[:MOST_ROWS].astype(np.intp)]
    return table([*columns, words("only", senses)], "Stiffness of springs, in their own axes")


def _sections(structure: Structure) -> dict[int, Section]:
    used = np.unique(structure.section_index)
    return {place: structure.sections[place] for place in used[used >= 0][:MOST_ROWS].tolist()}


def _materials(structure: Structure) -> dict[Material, str]:
    """Return a name for each material. Two that differ never share one."""
    named: dict[Material, str] = {}
    for material in dict.fromkeys(each.material for each in _sections(structure).values()):
        fresh = material.name and material.name not in named.values()
        named[material] = (
            material.name if fresh else f"{material.name} no. {len(named) + 1}".strip()
        )
    return named


def _values(things: Sequence[Any], listed: Any, units: Units) -> list[Column]:
    return [
        loose(heading, [getattr(each, name) for each in things], units[kind])
        for heading, name, kind in listed
    ]


def _shape(section: Section, units: Units) -> str:
    sizes = dict(section.dimensions)
    fill = f", fill {number(sizes.pop('fill'))}" if "fill" in sizes else ""
    listed = "\u00a0×\u00a0".join(number(v * units["small length"].factor) for v in sizes.values())
    name = {"other": "tabulated", "i_beam": "I"}.get(section.shape, section.shape)
    return f"{name} {listed}{fill}".strip()
