"""Name the panels and seams, and put labels and match marks on their sides."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from gridform.design.patterns.allowances import outward
from gridform.design.patterns.borders import corner_nodes
from gridform.design.patterns.panels import FlatPiece
from gridform.design.patterns.pieces import Piece
from gridform.model.arrays import Floats, Indices, row_dots, row_norms
from gridform.model.patterns import PanelSide, Seam
from gridform.model.triangulation import doubled_areas


class _Run(NamedTuple):
    """The steps round a panel's outline from one corner to the next."""

    panel: int
    steps: Indices


def marked_sides(
    flats: list[FlatPiece], widths: list[Floats], names: np.ndarray, spacing: float
) -> tuple[list[tuple[PanelSide, ...]], tuple[Seam, ...]]:
    """Return the sides of each panel, and the seams."""
    mesh, runs = flats[0].piece.mesh, _runs(flats, widths, names)
    meeting: dict[int, list[_Run]] = defaultdict(list)
    for run in runs:
        meeting[mesh.keys[flats[run.panel].sides[run.steps]].min()].append(run)
    joins = [each for each in meeting.values() if len(each) > 1]
    joins.sort(key=lambda each: [run.panel for run in each])
    numbers = {id(run): number for number, each in enumerate(joins) for run in each}
    sides: list[list[PanelSide]] = [[] for _ in flats]
    for run in runs:
        flat, number = flats[run.panel], numbers.get(id(run), -1)
        nodes, width = _nodes(flat, run), float(widths[run.panel][run.steps[0]])
        label, marks = names[mesh.origins.ravel()[flat.sides[run.steps[0]]]], np.zeros((0, 2, 2))
        if number >= 0:
            others = ", ".join(f"P{each.panel + 1}" for each in joins[number] if each is not run)
            label = f"S{number + 1} to {others}" + f" ({label})" * bool(label)
            first = joins[number][0]
            start = flats[first.panel].piece.nodes[_nodes(flats[first.panel], first)[:2]]
            forward = np.array_equal(flat.piece.nodes[nodes[:2]], start)
            marks = _marks(flat.nodes[nodes], forward, _length(flats, first), spacing, width)
        side = PanelSide(nodes, _length(flats, run), number, label or "edge", width, marks)
        sides[run.panel].append(side)
    seams = (_seam(f"S{number + 1}", flats, each) for number, each in enumerate(joins))
    return [tuple(each) for each in sides], tuple(seams)


def seen_from(piece: Piece) -> str:
    """Say on which side of the built cloth a piece's triangles run anticlockwise."""
    corners = piece.points[piece.faces]
    doubled = doubled_areas(corners)
    mean = doubled.sum(axis=0) / row_norms(doubled).sum()
    if abs(mean[2]) > 0.15:
        return "above" if mean[2] > 0 else "below"
    if np.abs(mean).max() > 0.3:
        axis = int(np.abs(mean).argmax())
        return ("+" if mean[axis] > 0 else "-") + "xy"[axis]
    arms = corners.mean(axis=1) - piece.points.mean(axis=0)
    return "outside" if row_dots(arms, doubled).sum() > 0 else "inside"


def _runs(flats: list[FlatPiece], widths: list[Floats], names: np.ndarray) -> list[_Run]:
    """Divide the outlines at the same nodes on either side of each seam."""
    mesh = flats[0].piece.mesh
    corners = corner_nodes(mesh)
    for flat, width in zip(flats, widths, strict=True):
        starts = mesh.ends[flat.sides, 0]
        for kind in (names[mesh.origins.ravel()[flat.sides]], width, mesh.uses[flat.sides]):
            corners[starts[kind != np.roll(kind, 1)]] = True
    for flat in flats:
        if not corners[starts := mesh.ends[flat.sides, 0]].any():
            corners[starts.min()] = True
    runs = []
    for panel, flat in enumerate(flats):
        breaks = np.flatnonzero(corners[mesh.ends[flat.sides, 0]])
        steps = np.roll(np.arange(len(flat.sides)), -breaks[0])
        runs += [_Run(panel, each) for each in np.split(steps, breaks[1:] - breaks[0])]
    return runs


def _nodes(flat: FlatPiece, run: _Run) -> Indices:
    return flat.loop[np.append(run.steps, run.steps[-1] + 1) % len(flat.loop)]


def _length(flats: list[FlatPiece], run: _Run) -> float:
    flat = flats[run.panel]
    return float(row_norms(np.diff(flat.nodes[_nodes(flat, run)], axis=0)).sum())


def _seam(name: str, flats: list[FlatPiece], runs: list[_Run]) -> Seam:
    flat = flats[runs[0].panel]
    before = np.array([flats[run.panel].unmatched[run.steps].sum() for run in runs])
    return Seam(
        name,
        flat.piece.points[_nodes(flat, runs[0])],
        np.array([run.panel for run in runs]),
        np.array([_length(flats, run) for run in runs]),
        float(np.ptp(before) / before.mean()),
    )


def _marks(line: Floats, forward: bool, length: float, spacing: float, width: float) -> Floats:
    """Space marks evenly, and double the first so that the seam cannot be sewn end for end."""
    if length < spacing / 4:
        return np.zeros((0, 2, 2))
    count = max(3, int(np.ceil(length / spacing - 1e-6)))
    stroke = min(spacing, length) / 25
    places = length * np.arange(1, count) / count
    places = np.append(places[0] - stroke, places)
    places = places if forward else length - places[::-1]
    along = np.append(0, np.cumsum(row_norms(np.diff(line, axis=0))))
    points = np.column_stack([np.interp(places, along, each) for each in line.T])
    steps = np.searchsorted(along, places).clip(1, len(line) - 1)
    normals = outward(line[steps] - line[steps - 1])
    return np.stack([points, points + normals * (width or -stroke)], axis=1)
