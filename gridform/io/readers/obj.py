"""Wavefront OBJ, as Rhino, Blender and gridform write it."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gridform.io.readers.draft import (
    DAMAGED_CURVES,
    Draft,
    Options,
    chain_links,
    grouped,
    parse_floats,
    parse_integers,
)
from gridform.io.readers.nurbs import Nurbs, lines_and_curves, spline, trimmed
from gridform.io.text import fault, quoted, read_text
from gridform.model.arrays import Floats, Indices

EXACT = "# gridform network: the lines are the members and the points are the supports"

_NO_GEOMETRY = re.compile(
    "v[tnp]|s|mg|usemtl|mtllib|usemap|maplib|lod|bevel|[cd]_interp|(shadow|trace)_obj|[cs]tech"
    "|parm|trim|hole|scrv|sp|con|bmat|step|curv2"
)
_LEAST = {"f": 3, "l": 2, "p": 1}


class _Curve(NamedTuple):
    """A ``curv`` statement, with what is in force at it. Its knots come after it."""

    words: list[str]
    form: str
    degree: str
    seen: int
    label: int
    knots: list[str]


class _Elements:
    """The statements of one kind, kept as words so that they are converted all at once."""

    def __init__(self) -> None:
        self.words: list[str] = []
        self.facts: list[tuple[int, int, int, int]] = []

    def resolve(self, path: Path, count: int) -> tuple[Indices, Indices, Indices]:
        """Return the vertices end to end, and the size and group label of each statement."""
        sizes, lines, seen, labels = np.array(self.facts, np.intp).reshape(-1, 4).T
        lines = np.repeat(lines, sizes)
        words = self.words
        if "/" in "".join(words):
            words = [word.partition("/")[0] for word in words]
        numbers = parse_integers(words, lambda at, cause: fault(path, lines[at], cause))
        indices = np.where(numbers < 0, np.repeat(seen, sizes) + numbers, numbers - 1)
        if (bad := np.flatnonzero((indices < 0) | (indices >= count))).size:
            raise fault(
                path,
                lines[bad[0]],
                f"there is no vertex {numbers[bad[0]]}. The file has {count}, numbered from 1.",
            )
        return indices, sizes, labels


def read_obj(path: Path, options: Options) -> Draft:
    """Read vertices, faces, lines, curves, points and groups."""
    draft = Draft([path])
    text = read_text(path, options.encoding, draft.notes)
    if text.lstrip().startswith(EXACT):
        draft.connected = draft.supports_stated = True
        draft.sides_are_members = False
    coordinates: list[str] = []
    vertex_lines: list[int] = []
    elements = {key: _Elements() for key in _LEAST}
    labels: dict[tuple[str, ...], int] = {(): 0}
    groups: list[str] = []
    objects: list[str] = []
    curves: list[_Curve] = []
    weights: dict[int, str] = {}
    knots: list[str] = []
    label, degree, form, stranger = 0, "1", "bspline", None
    for line, key, words in _statements(text):
        if key == "v":
            if len(words) < 3:
                raise fault(path, line, "a vertex needs three coordinates.")
            coordinates += words[:3]
            if len(words) == 4:
                weights[len(vertex_lines)] = words[3]
            vertex_lines.append(line)
        elif key in elements or (key == "curv" and (degree == "1" or len(words) == 4)):
            if key == "curv":
                key, words = "l", words[2:]
            if len(words) < _LEAST[key]:
                raise fault(path, line, f"'{key}' needs at least {_LEAST[key]} vertices.")
            elements[key].words += words
            elements[key].facts.append((len(words), line, len(vertex_lines), label))
        elif key in ("g", "o"):
            if key == "g":
                groups = [name for name in words if name not in ("default", "(null)")]
            else:
                groups, objects = [], [" ".join(words)] if words else []
            label = labels.setdefault((*objects, *groups), len(labels))
        elif key == "deg":
            degree = "".join(words)
        elif key == "cstype":
            form = " ".join(words)
        elif key == "curv":
            curves.append(_Curve(words, form, degree, len(vertex_lines), label, knots := []))
        elif key == "parm" and words[:1] == ["u"]:
            knots += words[1:]
        elif key in ("end", "surf"):
            knots = []
            draft.skipped["NURBS surfaces"] += key == "surf"
        elif not _NO_GEOMETRY.fullmatch(key):
            # A damaged vertex would shift the number of every later one.
            if len(words) >= 2 and re.fullmatch(r"[vfl]?[-+.\d/]+", key):
                raise fault(path, line, f"{quoted(key)} is not an OBJ statement.")
            stranger = stranger or f"The first unknown statement is {quoted(key)}, on line {line}."
            draft.skipped["unknown statements"] += 1
    draft.notes += [stranger] if stranger else []
    draft.points = parse_floats(
        coordinates, lambda at, cause: fault(path, vertex_lines[at // 3], cause)
    ).reshape(-1, 3)
    draft.point_ids = np.arange(1, len(vertex_lines) + 1)
    _connect(draft, elements, list(labels))
    _add_curves(draft, curves, weights, list(labels))
    return draft


def _add_curves(
    draft: Draft, curves: list[_Curve], weights: dict[int, str], names: list[tuple[str, ...]]
) -> None:
    ends: list[Floats] = []
    line_labels, curve_labels = [], []
    for curve in curves:
        try:
            lines, curved = lines_and_curves(_nurbs(curve, draft.points, weights))
        except (ValueError, IndexError, OverflowError):
            draft.skipped[DAMAGED_CURVES] += 1
            continue
        ends += lines
        draft.curves += curved
        line_labels += [curve.label] * len(lines)
        curve_labels += [curve.label] * len(curved)
    draft.curve_groups = grouped(curve_labels, names)
    if ends:
        pairs = draft.add_points(np.concatenate(ends)).reshape(-1, 2)
        draft.add_lines(pairs, np.arange(len(pairs)), grouped(line_labels, names), {})


def _nurbs(curve: _Curve, points: Floats, weights: dict[int, str]) -> Nurbs:
    numbers = np.array([word.partition("/")[0] for word in curve.words[2:]], np.intp)
    rows = np.where(numbers < 0, curve.seen + numbers, numbers - 1)
    if (rows < 0).any() or not curve.form.endswith(("bspline", "bezier")):
        raise ValueError("not a curve that can be read")
    degree, knots = int(curve.degree), np.array(curve.knots, float)
    if curve.form.endswith("bezier"):
        knots = np.repeat(knots, min(degree, len(rows)))
    heavy = [weights.get(row, "1") for row in rows.tolist()] if "rat" in curve.form else []
    whole = spline(points[rows], degree, knots, heavy, "curved lines")
    return trimmed(whole, float(curve.words[0]), float(curve.words[1])) if knots.size else whole


def _connect(draft: Draft, elements: dict[str, _Elements], names: list[tuple[str, ...]]) -> None:
    path, count = draft.files[0], len(draft.points)
    draft.corners, draft.sizes, labels = elements["f"].resolve(path, count)
    draft.face_groups = grouped(labels, names)
    ends, sizes, labels = elements["l"].resolve(path, count)
    links, owner = chain_links(sizes)
    draft.lines, draft.line_groups = ends[links], grouped(labels[owner], names)
    points, sizes, labels = elements["p"].resolve(path, count)
    draft.mark(points, grouped(np.repeat(labels, sizes), names))


def _statements(text: str) -> Iterator[tuple[int, str, list[str]]]:
    """Yield the line number, keyword and other words of each statement."""
    begun: list[str] = []
    for number, line in enumerate((text + "\n").split("\n"), 1):
        if "#" in line:
            line = re.split(r"(?:^|\s)#|(?<=\d)#(?!\d)", line, maxsplit=1)[0]
        words = line.split()
        if words and words[-1][-1] == "\\":
            begun += line.rstrip()[:-1].split()
            continue
        if begun:
            words, begun = begun + words, []
        if words:
            yield number, words[0].lower(), words[1:]
