"""Rhino's .3dm: curves, meshes, surfaces and points, also inside blocks, with their user text."""

import re
import unicodedata
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from gridform.errors import InputError
from gridform.io.readers import headers, rhino_own
from gridform.io.readers import rhino_shapes as shapes
from gridform.io.readers.draft import DAMAGED_CURVES, Draft, Options, grouped
from gridform.io.readers.notes import hidden_note, option, points_note, several
from gridform.io.readers.numbers import looks_numeric
from gridform.io.readers.rhino_archive import open_archive
from gridform.io.readers.rhino_objects import Thing, Walker
from gridform.io.readers.user_text import LOADS, Tag, columns, held_axes, key_name
from gridform.io.text import fault
from gridform.model.arrays import LARGEST, Floats

_NOT_SUPPORTS = re.compile("loads?|nodes?", re.IGNORECASE)


def read_rhino(path: Path, options: Options) -> Draft:
    """Read what the model's views show."""
    draft, model = Draft([path]), open_archive(path)
    try:
        with np.errstate(all="ignore"):
            _read(draft, model, options)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (UnicodeError, RuntimeError, IndexError, TypeError):
        raise fault(path, None, "an object or a name in it is damaged. Save it again.") from None
    return draft


def _read(draft: Draft, model: Any, options: Options) -> None:
    unit = re.sub("(?<=.)([A-Z])", r" \1", model.Settings.ModelUnitSystem.name).lower()
    draft.unit = "" if unit in ("none", "unset", "???") else unit.replace("meter", "metre")
    draft.tolerance = max(0.0, model.Settings.ModelAbsoluteTolerance)
    walker = Walker(model, options, draft.skipped)
    found = list(walker.objects())
    for key in walker.keys:
        if (name := key_name(key)) in ("q", *LOADS):
            draft.take_unit("q" if name == "q" else "loads", key)
    if options.only is not None:
        draft.point_groups |= dict.fromkeys(walker.cases, draft.marks)
    if hidden := [each.veils for each in found if each.veils]:
        draft.notes += hidden_note(len(hidden), list(set().union(*hidden) - {""}), options.hidden)
        draft.skipped["hidden objects"] += 0 if options.hidden else len(hidden)
    found = [each for each in found if options.hidden or not each.veils]
    own = any(rhino_own.WRITTEN in each.tag.text for each in found)
    parts = _Parts(draft, options)
    for each in _chosen(found, draft, options):
        parts.add(each)
    parts.fill(rhino_own.KEYS if own else ())
    if own and not options.outline:
        rhino_own.restore(draft, parts.line_tags, parts.point_tags, [t for _, t in parts.sheets])


def _chosen(found: list[Thing], draft: Draft, options: Options) -> list[Thing]:
    if options.only is not None:
        named = set(options.only)
        groups = [_all_groups(each.tag) for each in found]
        inside = [not named.isdisjoint(each) for each in groups]
        # The others are dropped here, so that a flaw in them does no harm. Their names stay known.
        for name in set().union(*groups):
            draft.point_groups[unicodedata.normalize("NFC", name)] = draft.marks
        draft.skipped["objects of other groups"] += inside.count(False)
        apart = [each for each, keep in zip(found, inside, strict=True) if not keep]
        # Each load case that gridform wrote has supports of its own.
        cased = any(each.tag.text.get(rhino_own.WRITTEN) == rhino_own.LOAD_CASE for each in found)
        draft.notes += points_note(0 if cased else sum(each.kind == "points" for each in apart))
        found = [each for each, keep in zip(found, inside, strict=True) if keep]
    kinds = set(options.objects or ("lines", "meshes"))
    if options.objects is None and not any(each.kind in kinds for each in found):
        kinds.add("surfaces")
    others = [each.kind for each in found if each.kind not in (*kinds, "points")]
    draft.skipped.update(others)
    if "surfaces" in others and options.objects is None:
        draft.notes.append(f"To read the surfaces, give {option('objects', 'surfaces')}.")
    return [each for each in found if each.kind in (*kinds, "points")]


def _all_groups(tag: Tag) -> list[str]:
    stated = [name.strip() for name in tag.text.get("group", "").split("|")]
    own = rhino_own.KEYS if rhino_own.WRITTEN in tag.text else ()
    words = [
        f"{key}={value}"
        for key, value in tag.text.items()
        if key not in (*own, "group") and not (headers.support_meaning(key) or looks_numeric(value))
    ]
    return [*tag.groups, *filter(None, stated), *words]


class _Parts:
    """Gathers the geometry of objects, each with its tag, and puts it in a draft."""

    def __init__(self, draft: Draft, options: Options) -> None:
        self._draft, self._options = draft, options
        self._ends: list[Any] = []
        self._line_counts: list[int] = []
        self._curve_owners: list[int] = []
        self._points: list[Any] = []
        self._made: Counter[str] = Counter()
        self.line_tags: list[Tag] = []
        self.point_tags: list[Tag] = []
        self.sheets: list[tuple[shapes.Sheet, Tag]] = []

    def add(self, thing: Thing) -> None:
        """Take one object."""
        try:
            if thing.kind == "lines":
                self._add_curves(thing, [thing.geometry])
            elif thing.kind == "points":
                self._points.append(thing.placed(shapes.xyz(thing.geometry.Location)))
                self.point_tags.append(thing.tag)
            elif thing.kind == "meshes":
                self._add_sheet(thing, shapes.mesh_sheet(thing.geometry))
                if not thing.geometry.Vertices.UseDoublePrecisionVertices:
                    self._draft.precision = np.float32
            else:
                self._add_surface(thing, shapes.as_brep(thing.geometry))
        except InputError:
            raise
        except ValueError:
            if thing.kind != "lines":
                raise InputError(f"the object {thing.tag.identity} is damaged.") from None
            self._draft.skipped[DAMAGED_CURVES] += 1

    def _add_curves(self, thing: Thing, geometry: list[Any]) -> None:
        parts = [shapes.curve_parts(each) for each in geometry]
        lines = [ends for straight, _ in parts for ends in straight]
        curves = [curve for _, curved in parts for curve in curved]
        self._ends += map(thing.placed, lines)
        self._line_counts.append(len(lines))
        self._draft.curves += [each._replace(points=thing.placed(each.points)) for each in curves]
        self._curve_owners += [len(self.line_tags)] * len(curves)
        self.line_tags.append(thing.tag)

    def _add_sheet(self, thing: Thing, sheet: shapes.Sheet) -> None:
        self.sheets.append((sheet._replace(points=thing.placed(sheet.points)), thing.tag))

    def _add_surface(self, thing: Thing, brep: Any) -> None:
        if self._options.outline:
            self._add_curves(thing, shapes.free_edges(brep))
            return
        size = self._options.divide
        if size is not None:
            stretch = 1.0 if thing.matrix is None else np.linalg.norm(thing.matrix[:3, :3], 2)
            size /= self._options.scale * float(stretch)
        for face in brep.Faces:
            if made := shapes.face_sheet(brep, face, size):
                self._add_sheet(thing, made[0])
                self._made[made[1]] += 1
            else:
                self._draft.skipped["surfaces without a stored mesh"] += 1

    def fill(self, passed_over: tuple[str, ...]) -> None:
        """Set the draft's geometry, groups and data."""
        draft = self._draft
        draft.notes += [how.format(several(count, "surface")) for how, count in self._made.items()]

        def table(tags: list[Tag]) -> tuple[dict[str, Floats], list[list[str]]]:
            return columns(tags, self._options.decimal, draft.notes, passed_over)

        ends = draft.add_points(np.array(self._ends, float).reshape(-1, 3)).reshape(-1, 2)
        data, groups = table(self.line_tags)
        owner = np.repeat(np.arange(len(groups)), self._line_counts)
        draft.add_lines(ends, owner, _by_name(np.arange(len(groups)), groups), data)
        draft.curve_groups = _by_name(self._curve_owners, groups)
        draft.curve_data = {name: rows[self._curve_owners] for name, rows in data.items()}
        self._refuse_shared_lengths(data)
        if self.sheets:
            sheets = [sheet for sheet, _ in self.sheets]
            counts = np.array([len(each.points) for each in sheets])
            firsts = len(draft.points) + np.cumsum(counts) - counts
            draft.add_points(np.concatenate([each.points for each in sheets]))
            draft.corners = np.concatenate(
                [s.corners + k for s, k in zip(sheets, firsts, strict=True)]
            )
            draft.sizes = np.concatenate([each.sizes for each in sheets])
            data, groups = table([tag for _, tag in self.sheets])
            owner = np.repeat(np.arange(len(sheets)), [len(each.sizes) for each in sheets])
            draft.face_groups = _by_name(owner, groups)
            draft.face_data = {name: rows[owner] for name, rows in data.items()}
        self._fill_points(*table(self.point_tags))
        if not (np.abs(draft.points) < LARGEST).all():
            raise InputError("a coordinate, or the scale of a block, is not a finite number.")

    def _refuse_shared_lengths(self, data: dict[str, Floats]) -> None:
        pieces = np.bincount(self._curve_owners, minlength=len(self.line_tags))
        mixed = pieces + (np.array(self._line_counts) > 0) > 1
        if (rows := np.flatnonzero(mixed & ~np.isnan(data.get("rest_length", np.nan)))).size:
            raise InputError(
                f"the curve {self.line_tags[rows[0]].identity} has one rest length and several "
                "parts. Explode it, and give each its own."
            )

    def _fill_points(self, data: dict[str, Floats], groups: list[list[str]]) -> None:
        draft, count = self._draft, len(groups)
        points = draft.add_points(np.array(self._points, float).reshape(-1, 3))
        draft.mark(points, _by_name(np.arange(count), groups))
        loads = np.column_stack([data.pop(key, np.full(count, np.nan)) for key in LOADS])
        for row, tag in enumerate(self.point_tags):
            if (held := held_axes(tag)) is not None:
                draft.held[row] = held
            elif not np.isnan(loads[row]).all() or any(map(_NOT_SUPPORTS.fullmatch, groups[row])):
                # A load is put on a node with a point, which must not make that node a support.
                draft.held[row] &= any(map(_names_supports, groups[row]))
        holding = draft.held.any(axis=1)
        draft.marks, draft.held, draft.tagged = (
            points[holding],
            draft.held[holding],
            points[~holding],
        )
        data.pop("loads", None)
        for name, rows in data.items():
            draft.point_data[name] = np.full(len(draft.points), np.nan)
            draft.point_data[name][points] = rows
        if not np.isnan(loads).all():
            draft.point_data["loads"] = np.zeros(draft.points.shape)
            draft.point_data["loads"][points] = np.nan_to_num(loads)


def _names_supports(group: str) -> bool:
    meaning = headers.support_meaning(headers.key_of(re.sub("[ _-][xyzXYZ]{1,3}$", "", group)))
    return bool(meaning and meaning[0])


def _by_name(owners: Any, groups: list[list[str]]) -> dict[str, Any]:
    """Return the items of each group, where item i has the groups of object ``owners[i]``."""
    sets: dict[tuple[str, ...], int] = {}
    labels = np.array([sets.setdefault(tuple(each), len(sets)) for each in groups], np.intp)
    return grouped(labels[np.asarray(owners, np.intp)], list(sets))
