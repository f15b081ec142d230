"""Share the numbers of members and nodes among a plan, two elevations and enough details."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gridform.model.arrays import Indices, Mask, row_norms
from gridform.model.network import Network
from gridform.model.units import Units
from gridform.report.drawings.labels import Labels, Paper, label_widths
from gridform.report.drawings.windows import OBLIQUE, SQUARE_ON, View, Window
from gridform.report.markup import Html, tag

_TALLEST, _TALLEST_BESIDE = 210.0, 100.0
# No sheet has room for more labels than this, so a larger set is halved without a trial.
_MOST_ON_A_SHEET = 1100
_MOST_SHEETS, _ROUNDS = 120, 7


class Sheet(NamedTuple):
    """One drawing, the items that are numbered on it, and their labels."""

    window: Window
    items: Indices
    labels: Labels
    is_detail: bool


class _Trial(NamedTuple):
    window: Window
    items: Indices
    paper: Paper

    @property
    def promise(self) -> float:
        """About how many labels it will hold, once there are leaders too."""
        placed = self.paper.labels.placed
        return placed.sum() + min(0.8 * self.paper.reachable.sum(), 16 + 0.06 * len(placed))


class Numbering:
    """The sheets of a net. The items are the chosen members, then nodes, then faces.

    Args:
        rows: The members, nodes and faces to number, ascending.
        marked: Those to point out. They are placed first, and then the supports.
        held: Whether each node has a support.
    """

    def __init__(
        self,
        network: Network,
        rows: Mapping[str, Indices],
        marked: Sequence[tuple[str, int]],
        held: Mask,
        units: Units,
    ) -> None:
        self.network, self.rows, self.held, self.units = network, rows, held, units
        members, nodes, faces = rows["member"], rows["node"], rows["face"]
        self._first = {"member": 0, "node": len(members), "face": len(members) + len(nodes)}
        polygons = network._polygons
        corners = (polygons.corners[polygons.starts[f] : polygons.starts[f + 1]] for f in faces)
        points = np.vstack(
            [network.nodes[nodes], *(network.nodes[c].mean(axis=0) for c in corners)]
        )
        self.ends = np.concatenate(
            [network.nodes[network.edges[members]], np.stack([points] * 2, 1)]
        )
        ids = network.member_ids[members], network.node_ids[nodes], [f"face {f}" for f in faces]
        self.texts = np.concatenate([np.asarray(each, dtype=str) for each in ids])
        self.widths, count = label_widths(self.texts), len(self.texts)
        self.is_line = np.arange(count) < len(members)
        self.marked = np.zeros(count, dtype=bool)
        self.marked[[self._item(*each) for each in marked]] = True
        self._ranks = np.full(count, 2)
        self._ranks[len(members) + np.flatnonzero(held[nodes])] = 1
        self._ranks[self.marked] = 0
        shortest = np.full(len(network.nodes), np.inf)
        for pairs in network.edges, polygons.sides():
            np.minimum.at(shortest, pairs, row_norms(np.diff(network.nodes[pairs], axis=1)))
        self._sizes = np.concatenate([network.lengths[members], shortest[nodes], np.inf + faces])
        self._seen: dict[str, tuple[Indices, Indices]] = {}
        self.sheets: list[Sheet] = []
        self._where = np.full((count, 2), -1)
        self._overviews()
        self._details()

    def name(self, kind: str, row: int) -> str:
        """Name a member, node or face as the user does."""
        return f"{kind}\u00a0" * (kind != "face") + self.texts[self._item(kind, row)]

    def link(self, kind: str, row: int) -> Html:
        """Return the drawing and the square in which a member, node or face has its number."""
        item = self._item(kind, row)
        if item < 0 or self._where[item, 0] < 0:
            return Html()
        number, place = self._where[item].tolist()
        sheet = self.sheets[number]
        square = sheet.window.square(sheet.labels.centres[place])
        return tag("a", f"{number + 1}\u00a0{square}", href=f"#drawing-{number + 1}")

    def nodes_on(self, sheet: Sheet) -> Indices:
        """Return the nodes that a sheet numbers."""
        places = sheet.items[sheet.items < self._first["face"]] - self._first["node"]
        return self.rows["node"][places[places >= 0]]

    @property
    def missing(self) -> int:
        """How many of the items have their number on no sheet."""
        return int((self._where[:, 0] < 0).sum())

    def _item(self, kind: str, row: int) -> int:
        rows = self.rows[kind]
        place = int(rows.searchsorted(row))
        return self._first[kind] + place if place < len(rows) and rows[place] == row else -1

    def _overviews(self) -> None:
        nodes, everything = self.network.nodes, np.arange(len(self.texts))
        spans = [np.ptp(nodes @ view.axes.T, axis=0) for view in SQUARE_ON]
        main = max(range(3), key=lambda k: (spans[k].prod() * (1 + 2 * (k == 0)), spans[k].max()))
        self._main = SQUARE_ON[main]
        for view, span in zip(SQUARE_ON, spans, strict=True):
            if view is self._main or span.min() > 1e-4 * span.max():
                tallest = _TALLEST if view is self._main else _TALLEST_BESIDE
                window, sheet = Window.around(view, nodes, tallest, self.units), None
                if len(everything) <= 2 * _MOST_ON_A_SHEET:
                    sheet = self._finished(self._trial(window, everything), False)
                # A scatter of numbers over a net too dense to follow would help nobody.
                if sheet is None or len(sheet.items) < 0.2 * len(everything) - 20:
                    chief = np.flatnonzero(self._ranks < 2)
                    sheet = self._finished(self._trial(window, chief), False)
                self._keep(sheet)

    def _details(self) -> None:
        before = np.inf
        for last in [False] * (_ROUNDS - 1) + [True]:
            waiting = np.flatnonzero(self._where[:, 0] < 0)
            if waiting.size and (last or waiting.size < before):
                self._divide(waiting, last)
            before = waiting.size

    def _divide(self, items: Indices, last: bool) -> None:
        """Give items a sheet if most of them fit on one, and otherwise halve them."""
        if len(self.sheets) >= _MOST_SHEETS:
            return
        trials, enough = [], 0.85 * len(items) if len(items) > 12 else len(items) // 2
        for view in (self._main, *OBLIQUE) if len(items) <= _MOST_ON_A_SHEET else ():
            window = self._window(view, items)
            ends = window.place(self.ends[items])
            short = self.is_line[items] & (
                row_norms(ends[:, 1] - ends[:, 0]) < self.widths[items] + 2
            )
            if short.sum() < 16 + 0.2 * len(items):
                trials.append(self._trial(window, items, last))
                if trials[-1].promise >= 0.93 * len(items):
                    break
        best = max(trials, key=lambda each: each.promise, default=None)
        if best and best.promise >= enough:
            if len((sheet := self._finished(best, True)).items):
                self._keep(sheet)
            return
        for part in self._parted(items):
            self._divide(part, last)

    def _parted(self, items: Indices) -> list[Indices]:
        """Part the short members from the rest if they are close together; or else cut in two."""
        middles, sizes = self.ends[items].mean(axis=1), self._sizes[items]
        extent = np.ptp(middles, axis=0)
        for share in 0.85, 0.7, 0.5, 0.35:
            small = sizes <= 1.001 * np.quantile(sizes, share, method="lower")
            if np.ptp(middles[small], axis=0).max() < 0.55 * extent.max():
                return [items[small], items[~small]]
        order = np.argsort(middles[:, extent.argmax()], kind="stable")
        return np.array_split(items[order], 2)

    def _window(self, view: View, items: Indices) -> Window:
        ends = self.ends[items]
        # A long member needs only its middle in the frame.
        points = np.concatenate([0.85 * ends[:, k] + 0.15 * ends[:, 1 - k] for k in (0, 1)])
        usual = min(np.quantile(self._sizes[items], 0.2, method="lower"), self.network.size)
        most = (55 + 2 * self.widths[items].max()) / (usual or 1.0)
        tallest = _TALLEST if len(items) > 24 else _TALLEST_BESIDE
        return Window.around(view, points, tallest, self.units, most)

    def _trial(self, window: Window, items: Indices, last: bool = False) -> "_Trial":
        """Place labels. In the last round, even items that lie on one another get theirs."""
        net, lined = self.network, len(self.rows["member"])
        owners = np.concatenate([self.rows["member"], self.rows["node"], -1 - self.rows["face"]])
        # Seen square on, members often hide one another, and a number means the nearest.
        if window.view.labels and not last and lined == len(net.edges):
            line_owners, point_owners = self._in_front(window.view)
            seen = np.isin(owners[:lined], line_owners), np.isin(owners[lined:], point_owners)
            items = items[(np.concatenate(seen) | (owners < 0))[items]]
        else:
            line_owners = owners[items[self.is_line[items]]]
            point_owners = owners[items[~self.is_line[items] & (owners[items] >= 0)]]
        items = items[np.lexsort((self._where[items, 0] >= 0, self._ranks[items]))]
        places, kept = window.place(net.nodes), slice(0 if last else None)
        lines, inside = window.clipped(places[net.edges[line_owners]])
        points = places[point_owners][window.holds(places[point_owners])]
        paper = Paper(window.size, lines[kept], line_owners[inside][kept], points[kept])
        paper.keep_clear(places[self.held & window.holds(places)] + [0, 1.0])
        ends, is_line = window.place(self.ends[items]), self.is_line[items]
        paper.label(owners[items], ends, is_line, self.widths[items], self.marked[items])
        return _Trial(window, items, paper)

    def _in_front(self, view: View) -> tuple[Indices, Indices]:
        """Return the members and the numbered nodes that nothing hides."""
        if view.name not in self._seen:
            net, nodes = self.network, self.rows["node"]
            places = (net.nodes - net.nodes[0]) / (net.size or 1.0)
            lines = np.flatnonzero(view.in_front(places[net.edges]))
            self._seen[view.name] = lines, nodes[view.in_front(places[nodes, None])]
        return self._seen[view.name]

    def _finished(self, trial: "_Trial", detail: bool) -> Sheet:
        """Add leaders. On a whole view they are only for the last few items."""
        window, items, paper = trial
        waiting = ~paper.labels.placed & (self._where[items, 0] < 0)
        finishing = detail or (window.view is self._main and waiting.sum() < 0.12 * len(items))
        paper.lead(waiting & finishing, crowded=detail and int(waiting.sum()) <= 12)
        placed = paper.labels.placed
        return Sheet(
            window, items[placed], Labels._make(each[placed] for each in paper.labels), detail
        )

    def _keep(self, sheet: Sheet) -> None:
        fresh = np.flatnonzero(self._where[sheet.items, 0] < 0)
        self._where[sheet.items[fresh], 0] = len(self.sheets)
        self._where[sheet.items[fresh], 1] = fresh
        self.sheets.append(sheet)
