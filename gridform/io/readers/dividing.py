"""Turn a draft's curves into lines: members of a given size, or fine chords for an outline."""

from collections.abc import Sequence
from functools import cached_property
from math import factorial

import numpy as np

from gridform.errors import InputError
from gridform.geometry.touching import (
    closest_approach,
    crossing_segments,
    points_on_segments,
    repeats,
)
from gridform.io.readers.draft import MOST_PAIRS, TOO_MANY_CROSSINGS, Draft, chain_links
from gridform.io.readers.notes import several
from gridform.io.readers.nurbs import Nurbs, spline
from gridform.model.arrays import Floats, Indices, row_dots, row_norms, unit_rows
from gridform.model.limits import require_node_count

_CHORDS = 16
_STEPS = 8
# A chord that turns by this much strays from its arc by 1e-5 of the radius.
_FINE_TURN = 0.009
_GAUSS = np.polynomial.legendre.leggauss(4)


class Curves:
    """Many curves, evaluated at once. A place is the number of a knot span plus a share of it."""

    def __init__(self, curves: Sequence[Nurbs]) -> None:
        order = max(curve.degree for curve in curves) + 1
        blocks = []
        for curve in curves:
            knots = np.unique(curve.knots[curve.degree : -curve.degree])
            # Knots of any size become whole numbers of spans, so that their powers stay in range.
            unit = (knots[-1] - knots[0]) / (len(knots) - 1)
            whole = curve._replace(knots=curve.knots / unit).homogeneous()
            starts, widths = knots[:-1] / unit, np.diff(knots)[:, None] / unit
            blocks.append(block := np.zeros((len(starts), order, 4)))
            for power in range(curve.degree + 1):
                block[:, power] = whole(starts, power) * widths**power / factorial(power)
        self._powers = np.concatenate(blocks)
        if not np.isfinite(self._powers).all():
            raise InputError("a curve has knots that are too close together. Rebuild it.")
        self.spans = np.array(list(map(len, blocks)))
        self.first = np.cumsum(self.spans) - self.spans
        self.owner = np.repeat(np.arange(len(curves)), self.spans * _CHORDS)
        self.starts = np.arange(len(self.owner)) / _CHORDS

    def at(self, rows: Indices, places: Floats) -> tuple[Floats, Floats]:
        """Return points of the curves ``rows``, and their derivatives by the place."""
        span = places.astype(np.intp).clip(self.first[rows], (self.first + self.spans - 1)[rows])
        share = (places - span)[:, None]
        value, slope = np.zeros((2, len(span), 4))
        for power in reversed(range(self._powers.shape[1])):
            value, slope = value * share + self._powers[span, power], slope * share + value
        points = value[:, :3] / value[:, 3:]
        return points, (slope[:, :3] - points * slope[:, 3:]) / value[:, 3:]

    def within(self, rows: Indices, places: Floats) -> Floats:
        """Keep places between the ends of their curves."""
        return places.clip(self.first[rows], (self.first + self.spans)[rows])

    @cached_property
    def chords(self) -> tuple[Floats, Floats, Floats]:
        """The ends of short chords, and a bound on how far each strays from its curve."""
        start, *inner, end = (
            self.at(self.owner, self.starts + share / _CHORDS)[0] for share in (0, 0.3, 0.7, 1)
        )
        along = unit_rows(end - start)
        return start, end, 2 * np.max([row_norms(np.cross(p - start, along)) for p in inner], 0)

    @cached_property
    def turned(self) -> Floats:
        """The angle turned through up to the start of each chord, and to the end of the last."""
        start, end, _ = self.chords
        middle = self.at(self.owner, self.starts + 0.5 / _CHORDS)[0]
        bend = row_norms(unit_rows(end - middle) - unit_rows(middle - start))
        return np.append(0, np.cumsum(4 * np.arcsin(np.minimum(bend / 2, 1))))

    @cached_property
    def _run(self) -> Floats:
        chords = np.arange(len(self.owner))
        return np.append(0, np.cumsum(self._into(chords, self.starts + 1 / _CHORDS)))

    def _into(self, chords: Indices, places: Floats) -> Floats:
        start, rows = self.starts[chords], self.owner[chords]
        half = (places - start) / 2
        speeds = [row_norms(self.at(rows, start + half * (1 + x))[1]) for x in _GAUSS[0]]
        return half * (_GAUSS[1] @ np.array(speeds))

    def distances(self, places: Floats) -> Floats:
        """Return the length of all curves up to each place."""
        chords = (places * _CHORDS).astype(np.intp).clip(0, len(self.owner) - 1)
        return self._run[chords] + self._into(chords, places)

    def places(self, rows: Indices, distances: Floats) -> Floats:
        """Return the places at which ``distances`` are reached."""
        guess = np.interp(distances, self._run, np.arange(len(self._run)) / _CHORDS)
        places = guess
        for _ in range(3):
            speeds = np.maximum(row_norms(self.at(rows, places)[1]), 1e-100)
            step = (distances - self.distances(places)) / speeds
            places = (places + step).clip(guess - 1 / _CHORDS, guess + 1 / _CHORDS)
        return self.within(rows, places)

    def passing(self, points: Floats, reach: float) -> tuple[Indices, Floats, Indices]:
        """Return the curves that pass within ``reach`` of points, the places, and those points."""
        start, end, stray = self.chords
        chords, found, shares = points_on_segments(points, start, end, stray + reach)
        rows, places = self.owner[chords], self.starts[chords] + shares / _CHORDS
        for _ in range(_STEPS):
            here, slopes = self.at(rows, places)
            step = row_dots(points[found] - here, slopes) / (row_dots(slopes, slopes) + 1e-200)
            places = self.within(rows, places + step.clip(-1 / _CHORDS, 1 / _CHORDS))
        on = row_norms(self.at(rows, places)[0] - points[found]) <= reach
        return rows[on], places[on], found[on]

    def crossings(self, reach: float) -> Floats:
        """Return the points at which two curves pass within ``reach``."""
        start, end, stray = self.chords
        if (found := crossing_segments(start, end, 2 * stray + reach, MOST_PAIRS)) is None:
            raise InputError(TOO_MANY_CROSSINGS)
        apart = np.not_equal(*self.owner[found[0]].T)
        rows = self.owner[found[0][apart]]
        places = self.starts[found[0][apart]] + found[1][apart] / _CHORDS
        for _ in range(_STEPS):
            (a, first), (b, second) = (self.at(rows[:, k], places[:, k]) for k in (0, 1))
            steps, gaps = closest_approach(b - a, first, second)
            places = self.within(rows, places + steps.clip(-1 / _CHORDS, 1 / _CHORDS))
        # Curves that run together, as two copies do, have no one crossing.
        askew = row_norms(np.cross(unit_rows(first), unit_rows(second))) > 0.01
        return ((a + b) / 2)[(row_norms(a - b) <= reach) & np.isfinite(gaps) & askew]


def divide_curves(draft: Draft, size: float, weld: float, meeting: Floats | None) -> None:
    """Make equal members no longer than ``size``, with a node wherever ``meeting`` lies on a curve.

    The ends of the curves themselves count as such points, unless ``meeting`` is None.
    """
    curves = Curves(draft.curves)
    rows = np.tile(np.arange(len(draft.curves)), 2)
    places = np.concatenate([curves.first, curves.first + curves.spans]).astype(float)
    run = curves.distances(places)
    if meeting is not None:
        tips = curves.at(rows, places)[0]
        others, cuts, _ = curves.passing(np.concatenate([meeting, tips]), weld)
        low, high = run.reshape(2, -1)[:, others]
        reached = curves.distances(cuts)
        inner = (reached > low + weld) & (reached < high - weld)
        rows, places = np.append(rows, others[inner]), np.append(places, cuts[inner])
        run = np.append(run, reached[inner])
    order = np.lexsort([places, rows])
    fresh = (np.diff(rows[order], prepend=-1) > 0) | (np.diff(run[order], prepend=0) > weld)
    order = order[fresh]
    rows, places, run = rows[order], places[order], run[order]
    lengths, going = np.diff(run, append=run[-1]), np.diff(rows, append=-1) == 0
    turned = np.interp(places * _CHORDS, np.arange(len(curves.turned)), curves.turned)
    # No member cuts off more than a quarter turn, so a small loop stays a loop.
    wanted = np.maximum(lengths / size - 1e-6, np.diff(turned, append=0) / (np.pi / 2) - 0.02)
    counts = np.where(going, np.ceil(wanted).clip(1, 1e18), 1)
    require_node_count(int(counts.sum()), f"Divided at {size:g}, the drawing")
    stretch, step = repeats(counts.astype(np.intp))
    between = curves.places(rows[stretch], run[stretch] + step * (lengths / counts)[stretch])
    points = curves.at(rows[stretch], np.where(step, between, places[stretch]))[0]
    cut = going.sum() - len(np.unique(rows[going]))
    met = f", with {several(cut, 'cut')} where something meets them" if cut else ""
    draft.notes.append(
        f"Divided {several(len(draft.curves), 'curve')} into "
        f"{several(int(counts[going].sum()), 'member')} no longer than {size:g}{met}."
    )
    _become_lines(draft, points, np.bincount(rows[stretch], minlength=len(draft.curves)))


def curve_crossings(draft: Draft, straight: Indices, weld: float) -> Floats:
    """Return the points at which curves cross one another or the ``straight`` pairs of points."""
    lines = [spline(ends, 1, (), (), "lines") for ends in draft.points[straight]]
    return Curves([*draft.curves, *lines]).crossings(weld)


def flatten_curves(draft: Draft) -> None:
    """Make chords so short that they stand for the curves."""
    curves = Curves(draft.curves)
    counts = np.ceil(np.diff(curves.turned) / _FINE_TURN).astype(np.intp).clip(1)
    # The last chord of a curve also gives its end.
    last = np.diff(curves.owner, append=-1) != 0
    require_node_count(int(counts.sum()), "The outline")
    chords, step = repeats(counts + last)
    rows = curves.owner[chords]
    points = curves.at(rows, curves.starts[chords] + step / counts[chords] / _CHORDS)[0]
    _become_lines(draft, points, np.bincount(rows))


def _become_lines(draft: Draft, points: Floats, sizes: Indices) -> None:
    links, owner = chain_links(sizes)
    draft.add_lines(draft.add_points(points)[links], owner, draft.curve_groups, draft.curve_data)
    draft.curves, draft.curve_groups, draft.curve_data = [], {}, {}
