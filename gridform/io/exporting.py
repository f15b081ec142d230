"""Write a model or result in the format that its file name asks for."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridform.errors import InputError, suggest
from gridform.io.atomic import write_file
from gridform.io.storage import save_result
from gridform.io.subjects import as_result, network_of, networks_in
from gridform.io.tables import table_builders
from gridform.io.text import PathLike, as_path
from gridform.io.writers import dxf, gltf, obj, ply, rhino, sheets, solids, stl, vtp
from gridform.io.writers.shape import Shape, principal_state, shape_of
from gridform.model.advice import worded
from gridform.model.arrays import as_number, as_values, as_vectors
from gridform.model.network import Network
from gridform.model.patterns import Patterns
from gridform.model.result import Result

_GEOMETRY = {"case", "deformed", "solid", "thickness", "scale", "up"}
_OPTIONS = {
    **dict.fromkeys([".obj", ".ply", ".gltf", ".glb", ".vtp", ".dxf", ".3dm"], _GEOMETRY),
    ".stl": _GEOMETRY | {"origin"},
    ".svg": {"scale"},
    ".csv": {"case", "table"},
    ".xlsx": {"case", "table"},
    ".json": {"case"},
}
_PLAIN_WRITERS = {
    ".obj": obj.write_obj,
    ".ply": ply.write_ply,
    ".vtp": vtp.write_vtp,
    ".dxf": dxf.write_dxf,
}
_OF_PATTERNS = ("panels", "seams")
_TABLE_WORDS = {
    "cutting_list": "cut|cuts|cutting|cutlist|cuttinglist",
    "reactions": "reactions?",
    "beam_forces": "beams",
    "checks": "checks",
    "panels": "panels?",
    "seams": "seams?",
    "members": "members?|edges",
    "nodes": "nodes?",
}


def export(
    thing: Any,
    path: PathLike,
    *,
    case: str | None = None,
    table: str | None = None,
    deformed: bool | float = False,
    solid: str | None = None,
    thickness: ArrayLike | None = None,
    scale: float | None = None,
    up: str | None = None,
    origin: ArrayLike | None = None,
) -> Path:
    """Write geometry (3DM, OBJ, STL, PLY, glTF, GLB, VTP, DXF), tables (CSV, xlsx) or all (JSON).

    A name that ends in ``.html`` gives a model that turns in any browser or, if it has the word
    "report" in it, the report. The file is written whole or not at all, and never over one that
    the model was read from.

    ``Patterns`` go to DXF or SVG, and so do those of a ``Result`` if a DXF file's name has the word
    "patterns" or "panels" in it. With the word "key" the file holds the key plan alone.

    Args:
        thing: A ``Network``, ``Equilibrium``, ``Structure``, ``Response``, dict of responses,
            ``Table`` or ``Result``. The geometry of a ``Result`` is its last form.
        path: The file, which is returned. Its ending chooses the format.
        case: The one stage or load case to write.
        table: One of the names that ``tabulate`` gives. By default a CSV file holds the table that
            its name mentions, or else the members, and a workbook holds them all.
        deformed: Whether to write a response's displaced shape, or a factor on its displacements.
        solid: ``"shell"`` thickens the faces and ``"members"`` makes struts, both watertight.
            STL of a net without faces is always struts.
        thickness: Of the shell (one, or one per node) or the struts (one, or one per member), in
            the model's units; by default a tenth of the median member. Given alone, it asks for
            a shell if there are faces and for struts if not.
        scale: A factor on the coordinates and thickness, such as 10 for metres at 1:100 in mm.
        up: The file's vertical axis, ``"y"`` or ``"z"``; by default y for glTF and z otherwise.
        origin: For STL, the point that becomes (0, 0, 0). By default the model is moved, with a
            warning, only if single precision would blur it.
    """
    result, path = as_result(thing, case), as_path(path)
    suffix = path.suffix.lower()
    if suffix not in _OPTIONS:
        known = ", ".join([*_OPTIONS, ".html"])
        raise InputError(f"{path}: files of type {suffix!r} cannot be written. Use one of {known}.")
    options = {"table": table, "deformed": None if deformed is False else deformed, "solid": solid}
    for name, value in dict(
        options, thickness=thickness, scale=scale, up=up, origin=origin
    ).items():
        if value is not None and name not in _OPTIONS[suffix]:
            raise InputError(f"{name} does not apply to {suffix} files.")
    if suffix == ".json":
        return save_result(result, path)
    if suffix in (".csv", ".xlsx"):
        content = _tables(result, path, table, isinstance(thing, Patterns))
    elif patterns := _patterns(thing, result, path):
        if any(each is not None for each in (*options.values(), thickness, up)):
            raise InputError("Of the options, only scale applies to patterns.")
        factor = 1.0 if scale is None else as_number(scale, "scale", positive=True)
        unit, key = patterns.unit or result.units.get("length", ""), _mentions(path, "key(plan)?")
        from gridform.io.writers.patterns import write_patterns

        content = [write_patterns(patterns, suffix, unit, factor, key)]
    else:
        factor = as_number(int(deformed) if isinstance(deformed, bool) else deformed, "deformed")
        state = principal_state(result, bool(factor))
        shape = shape_of(result, state, factor)
        if solid is None and (thickness is not None or suffix == ".stl"):
            surface = None if thickness is None else "shell"
            solid = surface if len(shape.polygons) else "members"
        shape, detail = _solid(shape, network_of(state), solid, thickness)
        cases = _load_cases(result, state) if suffix == ".3dm" and solid is None else {}
        content = _geometry(shape, cases, detail, suffix, scale, up, origin)
    return write_file(path, content, networks=networks_in(result))


def _load_cases(result: Result, written: object) -> dict[str, Shape]:
    """Return the displaced shape of each other load case, with only its own values."""
    return {
        name: shape_of(replace(result, cases={name: response}), response, 1.0)
        for name, response in result.cases.items()
        if response is not written
    }


def _patterns(thing: Any, result: Result, path: Path) -> Patterns | None:
    """Return the patterns, if they are what this file is to hold."""
    found = next((each for each in result.studies.values() if isinstance(each, Patterns)), None)
    suffix = path.suffix.lower()
    if suffix == ".svg" and found is None:
        advice = worded("Make them with cut_patterns.", scene="They need a [patterns] table.")
        raise InputError(f"{path}: an SVG file holds cutting patterns, and here are none. {advice}")
    if thing is found and suffix not in (".dxf", ".svg"):
        raise InputError(f"{path}: patterns are written as .dxf, .svg, .csv, .xlsx or .json.")
    named = suffix == ".dxf" and _mentions(path, "patterns?|panels?|key(plan)?")
    return found if thing is found or named or suffix == ".svg" else None


def _mentions(path: Path, words: str) -> bool:
    return any(re.fullmatch(words, word) for word in re.findall("[a-z]+", path.stem.lower()))


def _tables(result: Result, path: Path, name: str | None, patterns: bool) -> Iterable[str | bytes]:
    builders = table_builders(result)
    if patterns and name is None:
        builders = {each: builders[each] for each in _OF_PATTERNS}
        name = "seams" if path.suffix.lower() == ".csv" and _mentions(path, "seams?") else None
    if not builders:
        raise InputError("There is nothing here that makes a table. Save it as .json.")
    workbook = path.suffix.lower() == ".xlsx"
    if name is None and not workbook:
        name = _implied_table(result, path.stem, list(builders))
    if name is not None and (not isinstance(name, str) or name not in builders):
        advice = worded(
            " Rest lengths need a Structure.", scene=" Rest lengths need a [structure]."
        )
        advice *= name == "cutting_list"
        raise InputError(f"There is no table {name!r} here.{advice} {suggest(str(name), builders)}")
    chosen = {each: build() for each, build in builders.items() if name in (None, each)}
    return [sheets.write_xlsx(chosen)] if workbook else sheets.write_csv(*chosen.values())


def _implied_table(result: Result, stem: str, names: list[str]) -> str:
    """Choose the table that a file's name asks for; the last word that names one counts."""
    if stem in names:
        return stem
    if "members" in names:
        words = re.findall("[a-z]+", re.sub("beam[^a-z]?forces?", "beams", stem.lower()))
        for word in reversed(words):
            for name, spellings in _TABLE_WORDS.items():
                if re.fullmatch(spellings, word) and (name in names or name not in _OF_PATTERNS):
                    return name
    # An envelope or a path that is exported alone brings its structure with it.
    alone = [] if result.stages or result.cases else [n for n in result.studies if n in names]
    return (alone or (["members"] if "members" in names else names))[0]


def _solid(
    shape: Shape, network: Network, solid: str | None, thickness: ArrayLike | None
) -> tuple[Shape, float]:
    """Return the shape to write, and the smallest length in it that matters."""
    if not len(shape.lines) and not len(shape.polygons):
        raise InputError("There are no members or faces to write.")
    if solid is None:
        return shape, shape.typical_length
    if not isinstance(solid, str) or solid not in ("shell", "members"):
        raise InputError(f"solid must be 'shell' or 'members', not {solid!r}.")
    if thickness is None:
        thickness = shape.typical_length / 10 or 1.0
    if solid == "shell":
        sizes = as_values(
            thickness, len(shape.points), "thickness", network.name_nodes, positive=True
        )
        return solids.shell(shape, network, sizes), float(sizes.min())
    sizes = as_values(thickness, len(shape.lines), "thickness", network.name_members, positive=True)
    return solids.struts(shape, sizes), float(sizes.min())


def _geometry(
    shape: Shape,
    cases: dict[str, Shape],
    detail: float,
    suffix: str,
    scale: float | None,
    up: str | None,
    origin: ArrayLike | None,
) -> Iterable[str | bytes]:
    if up is not None and (not isinstance(up, str) or (up := up.lower()) not in ("y", "z")):
        raise InputError(f"up must be 'z' or 'y', not {up!r}.")
    factor = 1.0 if scale is None else as_number(scale, "scale", positive=True)
    if factor != 1:
        shape = replace(shape, points=shape.points * factor, length_unit="")
        cases = {name: replace(each, points=each.points * factor) for name, each in cases.items()}
    if suffix in (".gltf", ".glb"):
        return gltf.write_gltf(shape, detail * factor, binary=suffix == ".glb", y_up=up != "z")
    zero = None if origin is None else as_vectors(origin, 1, "origin") * factor
    if up == "y":
        shape, cases = _turned(shape), {name: _turned(each) for name, each in cases.items()}
        zero = None if zero is None else _y_up(zero)
    if suffix == ".stl":
        return stl.write_stl(shape, None if zero is None else zero[0], detail * factor)
    return rhino.write_rhino(shape, cases) if suffix == ".3dm" else _PLAIN_WRITERS[suffix](shape)


def _turned(shape: Shape) -> Shape:
    vectors = {name: v for name, v in shape.point_data.items() if v.shape[1:] == (3,)}
    return replace(
        shape,
        points=_y_up(shape.points),
        held=None if shape.held is None else _y_up(shape.held),
        point_data=shape.point_data | {name: _y_up(v) for name, v in vectors.items()},
    )


def _y_up(vectors: np.ndarray) -> np.ndarray:
    turned = vectors[:, [0, 2, 1]]
    return turned if vectors.dtype.kind == "b" else turned * [1, 1, -1]
