"""Place numbers so that none overlaps another, and none could be taken for a neighbour's.

The paper is a raster of small cells. Each possible place is tried for all waiting labels at once,
and a label gets it if the cells under it are free and no earlier label wants them.
"""

from typing import NamedTuple

import numpy as np

from gridform.model.arrays import Floats, Indices, Mask, row_norms, unit_rows

HEIGHT = 2.1
"""The size of the type, in millimetres."""

_CELL, _MARGIN = 0.5, 0.4
_SHARES = (0.5, 0.38, 0.62, 0.27, 0.73, 0.17, 0.83)
_AROUND = unit_rows(
    np.array([[1, -1], [-1, 1], [-1, -1], [1, 1], [0, -1], [0, 1], [1, 0], [-1, 0]])
)


class Labels(NamedTuple):
    """For each item: whether it has a label, the centre and angle of that, and where it points."""

    placed: Mask
    centres: Floats
    angles: Floats
    anchors: Floats
    led: Mask


def label_widths(texts: np.ndarray) -> Floats:
    """Return the width that each label is drawn at."""
    wide = np.strings.str_len(np.strings.encode(texts, "utf-8", "replace")) > np.strings.str_len(
        texts
    )
    letter = np.where(wide, 0.8, np.where(np.strings.isdigit(texts), 0.56, 0.6))
    return HEIGHT * letter * np.strings.str_len(texts)


class Paper:
    """A drawing that takes labels.

    Args:
        size: Its width and height.
        lines, owners: The lines that a label could be taken to mean, and the item of each.
        points: Likewise the points.
    """

    def __init__(self, size: Floats, lines: Floats, owners: Indices, points: Floats) -> None:
        self._shape = np.ceil(size / _CELL).astype(np.intp) + 2
        taken = np.ones(self._shape, dtype=bool)
        taken[1:-1, 1:-1] = False
        self._taken = taken.ravel()
        self._block = np.add.outer(self._shape[1] * np.arange(-1, 2), np.arange(-1, 2)).ravel()
        steps = (row_norms(lines[:, 1] - lines[:, 0]) / (0.8 * _CELL)).astype(np.intp) + 2
        line = np.repeat(np.arange(len(lines)), steps)
        at = (np.arange(len(line)) - (np.cumsum(steps) - steps)[line]) / (steps[line] - 1)
        cells = self._cells(lines[line, 0] + at[:, None] * (lines[:, 1] - lines[:, 0])[line])
        self._inked = np.zeros(taken.size, dtype=bool)
        self._inked[cells] = True
        # A cell that only one item's line passes through has that item; one of several has -2.
        self._owner = np.full(taken.size, -1, dtype=np.int32)
        self._owner[cells] = owners[line]
        self._owner[cells[self._owner[cells] != owners[line]]] = -2
        self._points = np.bincount(self._cells(points), minlength=taken.size)
        self._taken[self._near(points)] = True
        self._claims = np.zeros(taken.size, dtype=np.int32)

    def keep_clear(self, places: Floats) -> None:
        """Put no label on the symbols at these places."""
        self._taken[self._near(places)] = True

    def label(
        self, items: Indices, ends: Floats, is_line: Mask, widths: Floats, first: Mask
    ) -> None:
        """Label what there is room for, in order. A point's two ends are alike.

        The items marked ``first`` get leaders if need be, before the rest have their turn. This
        sets ``labels``, and ``reachable`` for the items left that a leader could point at.
        """
        middles, none = ends.mean(axis=1), np.zeros(len(items), dtype=bool)
        self.labels = Labels(
            none.copy(), middles.copy(), np.zeros(len(items)), middles, none.copy()
        )
        self.reachable, self._widths = none, widths + 2 * _MARGIN
        for wanted in first, ~first:
            self._on_lines(np.flatnonzero(wanted & is_line), items, ends)
            self._by_points(np.flatnonzero(wanted & ~is_line))
            self.lead(wanted & first, crowded=True)

    def lead(self, wanted: Mask, crowded: bool = False) -> None:
        """Label more items from a distance, with a leader to a spot that is the item's own."""
        if not (rows := np.flatnonzero(wanted & self.reachable)).size:
            return
        self._taken[self._cells(self.labels.anchors[rows])] = True
        for gap, ink in [(3.0, 0.05), (6.0, 0.05), (3.5, 0.3), (10.0, 0.15), *[(3.0, 1)] * crowded]:
            for way in _AROUND:
                self._beside(rows, way, gap, ink)
        self.labels.led[rows] = self.labels.placed[rows]
        self.reachable[rows] = False

    def _on_lines(self, chosen: Indices, items: Indices, ends: Floats) -> None:
        found, widths, along = self.labels, self._widths, ends[:, 1] - ends[:, 0]
        lengths, ways = row_norms(along), unit_rows(along)[:, None]
        angles = (np.arctan2(along[:, 1], along[:, 0]) + 0.51 * np.pi) % np.pi - 0.51 * np.pi
        for share in _SHARES:
            fits = ~found.placed & (lengths * min(share, 1 - share) >= widths / 2)
            if (rows := chosen[fits[chosen]]).size:
                centres = ends[rows, 0] + share * along[rows]
                spots = np.outer(widths[rows], [0, -0.45, 0.45])[..., None] * ways[rows]
                alone = self._alone(centres[:, None] + spots, items[rows])
                clear = alone[:, 0] & alone[:, 1:].any(axis=1)
                self._claim(rows[clear], centres[clear], angles[rows[clear]], centres[clear], 1.0)
        for share in _SHARES:
            if (rows := chosen[~(found.placed | self.reachable)[chosen]]).size:
                spots = ends[rows, 0] + share * along[rows]
                alone = self._alone(spots[:, None], items[rows])[:, 0]
                alone &= ~self._taken[self._cells(spots)]
                found.anchors[rows[alone]], self.reachable[rows[alone]] = spots[alone], True

    def _by_points(self, chosen: Indices) -> None:
        anchors = self.labels.anchors
        rows = chosen[self._points_near(anchors[chosen], 5) <= 1]
        # Level with its point, a label that is on a line would read as that line's.
        for ink, ways in (0.0, _AROUND), (0.3, _AROUND[:4]):
            for way in ways:
                self._beside(rows, way, 1.1, ink)
        rows = chosen[~self.labels.placed[chosen]]
        self.reachable[rows] = self._points_near(anchors[rows], 2) <= 1

    def _beside(self, rows: Indices, way: Floats, gap: float, ink: float) -> None:
        if (rows := rows[~self.labels.placed[rows]]).size:
            halves = np.column_stack([self._widths[rows], np.full(len(rows), HEIGHT + _MARGIN)]) / 2
            anchors = self.labels.anchors[rows]
            centres = anchors + gap * way + np.sign(way) * halves
            self._claim(rows, centres, np.zeros(len(rows)), anchors, ink, gap * way)

    def _claim(
        self,
        rows: Indices,
        centres: Floats,
        angles: Floats,
        anchors: Floats,
        ink: float,
        leader: Floats | None = None,
    ) -> None:
        """Give these places to the labels that can have them. ``ink`` is the share on lines."""
        if not (free := ~self._taken[self._cells(centres)]).any():
            return
        rows, centres, angles, anchors = rows[free], centres[free], angles[free], anchors[free]
        found, widths = self.labels, self._widths[rows]
        across = widths[:, None, None] * np.linspace(-0.5, 0.5, int(widths.max() / _CELL) + 2)
        down = np.linspace(-0.5, 0.5, 6)[:, None] * (HEIGHT + _MARGIN / 2)
        cos, sin = np.cos(angles)[:, None, None], np.sin(angles)[:, None, None]
        x = centres[:, :1, None] + cos * across - sin * down
        y = centres[:, 1:, None] + sin * across + cos * down
        cells = self._cell(x, y).reshape(len(rows), -1)
        able = self._inked[cells].mean(axis=1) <= ink
        if leader is not None and (length := float(np.hypot(*leader))) > 2:
            path = anchors[:, None] + np.outer(np.arange(1.4, length, _CELL / 2) / length, leader)
            cells = np.hstack([cells, self._cells(path)])
        for _ in range(3):
            if not (trying := np.flatnonzero(able & ~self._taken[cells].any(axis=1))).size:
                break
            # Where an index is repeated the last value stays, so the first label is written last.
            self._claims[cells[trying[::-1]]] = trying[::-1, None]
            won = trying[(self._claims[cells[trying]] == trying[:, None]).all(axis=1)]
            self._taken[cells[won]] = self._taken[self._cells(anchors[won])] = True
            found.placed[rows[won]], found.centres[rows[won]] = True, centres[won]
            found.angles[rows[won]], found.anchors[rows[won]] = angles[won], anchors[won]

    def _alone(self, places: Floats, items: Indices) -> Mask:
        """Say where, of some places for each item, no other item's line is near."""
        owners = self._owner[self._near(places)]
        return ((owners == -1) | (owners == items[:, None, None])).all(axis=-1)

    def _points_near(self, places: Floats, reach: int) -> Indices:
        steps = np.arange(-reach, reach + 1)
        cells = self._cells(places)[:, None] + np.add.outer(self._shape[1] * steps, steps).ravel()
        return self._points.take(cells, mode="clip").sum(axis=1)

    def _near(self, places: Floats) -> Indices:
        return (self._cells(places)[..., None] + self._block).clip(0, self._taken.size - 1)

    def _cells(self, places: Floats) -> Indices:
        return self._cell(places[..., 0], places[..., 1])

    def _cell(self, x: Floats, y: Floats) -> Indices:
        columns, rows = self._shape
        cells = _counted(x, columns)
        cells *= rows
        cells += _counted(y, rows)
        return cells


def _counted(places: Floats, count: int) -> Indices:
    """Return the cell of each place along one axis; those off the paper share the outermost."""
    cells = places / _CELL
    cells += 1
    return cells.clip(0, count - 1, out=cells).astype(np.intp)
