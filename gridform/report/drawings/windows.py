"""A direction to look from, and the part of the model that fits on the paper."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridform.model.arrays import Floats, Mask, unit_rows
from gridform.model.units import Units, number
from gridform.report import svg
from gridform.report.markup import Html

LEFT, TOP, WIDTH = 9.0, 5.0, 168.0
_SQUARE, _BORDER = 28.0, 7.0
_SCALES = (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5)


class View(NamedTuple):
    """``axes`` has the directions to the right and up, and ``labels`` their names, if any."""

    name: str
    axes: Floats
    labels: str = ""

    def in_front(self, points: Floats) -> Mask:
        """Say which lines (k, 2, 3) or points (k, 1, 3), in a model of size 1, no other hides."""
        places = (points @ self.axes.T * 4000 + 0.123).round().astype(np.int64)
        keys = np.sort(places[..., 0] * 2**31 + places[..., 1], axis=1)
        order = np.lexsort((-points.sum(axis=1) @ np.cross(*self.axes), *keys.T))
        front = np.ones(len(points), dtype=bool)
        front[order[1:]] = np.diff(keys[order], axis=0).any(axis=1)
        return front


def _oblique(*towards: float) -> View:
    right = np.cross([0, 0, 1], towards)
    return View("Oblique view", unit_rows(np.array([right, np.cross(towards, right)])))


PLAN = View("Plan", np.eye(3)[[0, 1]], "xy")
SQUARE_ON = (
    PLAN,
    View("Elevation, looking along +y", np.eye(3)[[0, 2]], "xz"),
    View("Elevation, looking along −x", np.eye(3)[[1, 2]], "yz"),
)
# These directions are parallel to nothing that a regular net is likely to have.
OBLIQUE = (_oblique(0.43, -1.0, 0.93), _oblique(1.0, 0.29, 0.47))


@dataclass(frozen=True)
class Window:
    """A view on paper.

    Attributes:
        centre: The point of the view that is in the middle.
        scale: Millimetres per unit of the model.
        height: In millimetres; the width is ``WIDTH``.
    """

    view: View
    centre: Floats
    scale: float
    height: float

    @classmethod
    def around(
        cls, view: View, points: Floats, tallest: float, units: Units, most: float = np.inf
    ) -> "Window":
        """Fit points at a round scale, which is no larger than ``most``."""
        seen = points @ view.axes.T
        low, high = seen.min(axis=0), seen.max(axis=0)
        room = np.array([WIDTH, tallest]) - 2 * _BORDER
        per_millimetre = max(((high - low) / room).max(), 1 / most) or 1.0
        millimetres = 1e3 * (units.metres or 1.0)
        scale = millimetres / svg.round_up(per_millimetre * millimetres, _SCALES)
        height = max(np.ceil((high - low)[1] * scale + 2 * _BORDER), _SQUARE)
        return cls(view, (low + high) / 2, scale, float(height))

    @property
    def size(self) -> Floats:
        """The width and the height."""
        return np.array([WIDTH, self.height])

    def place(self, points: Floats) -> Floats:
        """Return where points are, from the upper left corner of the frame."""
        return (points @ self.view.axes.T - self.centre) * [self.scale, -self.scale] + self.size / 2

    def holds(self, places: Floats) -> Mask:
        """Say which places are within the frame."""
        return np.asarray(((places >= 0) & (places < self.size)).all(axis=-1))

    def clipped(self, ends: Floats) -> tuple[Floats, Mask]:
        """Return the parts of lines (k, 2, 2) that are in the frame, and which lines have one."""
        start, along = ends[:, 0], ends[:, 1] - ends[:, 0]
        steps = np.where(np.abs(along) < 1e-9, 1e-9, along)
        shares = np.array([-start / steps, (self.size - start) / steps])
        first = shares.min(axis=0).max(axis=1).clip(0)
        last = shares.max(axis=0).min(axis=1).clip(max=1)
        kept = first < last
        both = np.column_stack([first, last])[kept, :, None]
        return start[kept, None] + both * along[kept, None], kept

    def ratio(self, units: Units) -> str:
        """Write the scale, if the unit of length is a known one."""
        if not units.metres:
            return ""
        smaller = 1e3 * units.metres / self.scale
        return f"1:{number(smaller)}" if smaller > 0.999 else f"{number(1 / smaller)}:1"

    def square(self, place: Floats) -> str:
        """Name the square of the border's letters and numbers that a place is in."""
        return f"{'ABCDEF'[int(place[0] // _SQUARE)]}{int(place[1] // _SQUARE) + 1}"

    def drawn(self, inside: list[Html], units: Units, label: str, key: Sequence[Html] = ()) -> Html:
        """Return the SVG: the frame with its squares, axes and scale bar, round what is inside."""
        parts = [
            *([] if key else self._squares()),
            *inside,
            svg.box(0, 0, WIDTH, self.height, "frame"),
        ]
        parts += self._axes(units) if self.view.labels else self._triad()
        parts += [*self._scale_bar(units), *key]
        group = Html(f'<g transform="translate({LEFT} {TOP})">{"".join(parts)}</g>')
        return svg.sheet([group], TOP + self.height + 16, label)

    def _squares(self) -> list[Html]:
        across, down = np.arange(0, WIDTH, _SQUARE), np.arange(0, self.height, _SQUARE)
        rules = [[[x, -3], [x, self.height]] for x in across[1:]]
        rules += [[[0, y], [WIDTH + 3, y]] for y in down[1:]]
        parts = [svg.lines(np.array(rules), "rule")]
        for letter, x in zip("ABCDEF", across, strict=True):
            parts.append(svg.text(letter, x + _SQUARE / 2, -2.2, "zone"))
        for row, y in enumerate(down, 1):
            middle = (y + min(y + _SQUARE, self.height)) / 2
            parts.append(svg.text(str(row), WIDTH + 2.5, middle, "zone"))
        return parts

    def _axes(self, units: Units) -> list[Html]:
        (left, low), (right, high) = self.centre + np.outer([-0.5, 0.5], self.size) / self.scale
        parts, ticks = [], []
        # Survey coordinates make long labels, which need more room, in millimetres, than is usual.
        wide, tall = (2 + 1.6 * len(number(round(abs(each) + 1))) for each in self.centre.tolist())
        margin = max(5, wide / 2) / self.scale
        least = svg.round_up(wide / self.scale, (1, 2, 5))
        for value in svg.round_values(left + margin, right - margin, 10, least):
            x = (value - left) * self.scale
            ticks.append([[x, self.height], [x, self.height + 1.2]])
            parts.append(svg.text(number(value, 13), x, self.height + 3))
        least = svg.round_up(min(tall, self.height) / self.scale, (1, 2, 5))
        for value in svg.round_values(low, high, max(4, int(self.height // 15)), least):
            y = (high - value) * self.scale
            ticks.append([[0, y], [-1.2, y]])
            parts.append(svg.text(number(value, 13), -2.8, y, angle=-90))
        across, up = (units["length"].heading(each) for each in self.view.labels)
        parts.append(svg.text(across, WIDTH / 2, self.height + 6.5))
        parts.append(svg.text(up, -7, self.height / 2, angle=-90))
        return [*parts, svg.lines(np.array(ticks), "frame")]

    def _triad(self) -> list[Html]:
        origin, tips = np.array([WIDTH - 12, self.height + 10.5]), self.view.axes.T * [1, -1]
        parts = [svg.lines(np.stack([0 * tips, 5 * tips], axis=1) + origin, "frame")]
        ends = (origin + 5 * tips + 2 * unit_rows(tips)).tolist()
        return parts + [svg.text(n, x, y) for n, (x, y) in zip("xyz", ends, strict=True)]

    def _scale_bar(self, units: Units) -> list[Html]:
        length, y = svg.round_up(16 / self.scale, (1, 2, 5)), self.height + 10
        half = length * self.scale / 2
        return [
            svg.box(0, y, half, 1, "bar"),
            svg.box(half, y, half, 1, "frame"),
            svg.text("0", 0, y + 3.2),
            svg.text(units.write(length, "length"), 2 * half, y + 3.2),
        ]
