"""Fabrics, the fields that they make, and the stresses in them."""

from collections.abc import Mapping

import numpy as np

from gridform.geometry.slopes import face_slopes
from gridform.model.arrays import Floats
from gridform.model.equilibrium import Equilibrium
from gridform.model.membranes import Fabric, Membrane
from gridform.model.patterns import Patterns
from gridform.model.response import Response
from gridform.model.result import Table
from gridform.model.structure import Structure
from gridform.model.units import Unit, Units, number
from gridform.report.cells import Column, loose, numbers, plain_table, table, words
from gridform.report.markup import Html, joined

_FABRIC = ("warp_modulus", "weft_modulus", "shear_modulus", "warp_strength", "weft_strength")


def fabrics_table(model: Structure | Equilibrium, units: Units) -> Html:
    """Return the fabrics, and each field's prestress as it was asked for and as it is."""
    if (cloth := model.cloth) is None:
        return Html()
    fields, nodes, unit = model.membranes, model.network.nodes, units["per length"]
    fabrics = dict.fromkeys(each.fabric for each in fields if each.fabric is not None)
    named: dict[Fabric | None, str] = {None: ""}
    for fabric in fabrics:
        named[fabric] = fabric.name if fabric.name not in named.values() else ""
        named[fabric] = named[fabric] or f"{fabric.name} no. {len(named) - 1}".strip()
    made_of = [words("fabric", (named[each] for each in fabrics))]
    made_of += [loose(n.replace("_", " "), [getattr(f, n) for f in fabrics], unit) for n in _FABRIC]
    made_of.insert(4, loose("Poisson's ratio", [each.poisson for each in fabrics], Unit()))
    stresses = cloth.by_face(cloth.prestress, nodes, len(model.network._polygons))
    laid = [
        words("field", (each.name or place for place, each in enumerate(fields, 1))),
        words("fabric", (named[each.fabric] for each in fields)),
        numbers("area", np.bincount(cloth.fields, cloth.areas(nodes), len(fields)), units["area"]),
        words("warp along", map(_direction, fields)),
    ]
    for axis, thread in enumerate(("warp", "weft")):
        asked = (np.asarray(each.prestress)[..., axis] for each in fields)
        achieved = (stresses[np.asarray(each.faces), axis] for each in fields)
        laid.append(Column(unit.heading(f"{thread} asked"), [_span(a) for a in asked], True))
        laid.append(Column(unit.heading(f"{thread} achieved"), [_span(a) for a in achieved], True))
    caption = "The strengths are those at which it breaks, before any factor" * bool(fabrics)
    return joined([table(made_of, caption), table(laid, "The prestress of each field, by face")])


def stresses_table(states: Mapping[str, Equilibrium | Response], units: Units) -> Html:
    """Return the extreme stresses, the wrinkled area and the least slope in each state."""
    rows = []
    for name, state in states.items():
        model = state if isinstance(state, Equilibrium) else state.structure
        if model.cloth is None or (stresses := state.stresses) is None:
            continue
        net, cloth = model.network, model.cloth
        areas = np.bincount(cloth.faces, cloth.areas(net.nodes), len(stresses))
        wrinkled = getattr(state, "wrinkled", None)
        shares = np.full(3, np.nan) if wrinkled is None else np.bincount(wrinkled, areas, 3)
        least, most = np.nanmin(stresses, axis=0), np.nanmax(stresses, axis=0)
        extremes = least[0], most[0], least[1], most[1], max(most[2], -least[2])
        slope = face_slopes(net, state.nodes)[cloth.faces].min()
        rows.append((name, extremes, shares[1:] / areas.sum(), slope))
    if not rows:
        return Html()
    names, peaks, parts, slopes = zip(*rows, strict=True)
    headings = ("least warp", "greatest warp", "least weft", "greatest weft", "greatest shear")
    columns = [words("case", names)]
    for heading, values in zip(headings, np.transpose(peaks), strict=True):
        columns.append(numbers(heading, values, units["per length"], [np.max(peaks)]))
    for heading, values in zip(("wrinkled", "slack"), np.transpose(parts), strict=True):
        columns.append(numbers(f"{heading} area", values, units["percent"], [1.0]))
    columns.append(numbers("least slope", slopes, units["degrees"], [90.0], 3))
    return table(columns, "Stresses are forces per width, and each is the mean over a face")


def panel_tables(patterns: Patterns, units: Units) -> Html:
    """Return the panels, and the sides of each."""
    kinds = dict.fromkeys(("width", "seam_length", "edge_length"), "length")
    kinds |= {"area": "area", "cut_area": "area", "allowance": "small length"}
    parts = []
    for given in patterns.panel_table(), patterns.seam_table():
        columns = {}
        for name, values in given.columns.items():
            stem, _, unit = name.rpartition("_")
            if unit in ("percent", "degrees"):
                name, values = stem, values / units[unit].factor
                kinds[name] = "small percent" if unit == "percent" else unit
            columns[name] = values
        parts.append(plain_table(Table(columns, given.caption), units, kinds))
    return joined(parts)


def _direction(field: Membrane) -> str:
    if isinstance(field.direction, str):
        return "radii"
    ways = np.unique(np.reshape(np.asarray(field.direction), (-1, 3)).round(3), axis=0)
    return f"({', '.join(map(number, ways[0]))})" if len(ways) == 1 else "as given by face"


def _span(values: Floats) -> str:
    return " to ".join(dict.fromkeys(number(each, 3) for each in (values.min(), values.max())))
