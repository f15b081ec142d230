"""Bands of colour that tell values apart, for every kind of picture. Internal."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gridform.model.arrays import Floats, Indices
from gridform.model.units import number

UNKNOWN = "#c3c8d1"
SLACK = "#6fd000"
_ZERO = "#8d939e"
_WARM = ("#f3c53c", "#f58f29", "#e4502a", "#b81535", "#650a3c")
_COOL = ("#7fd6e0", "#3fa5e0", "#2a6ad0", "#22389f", "#17154f")
_PINK, _GREEN = ("#f3cbe4", "#de77ae", "#8e0152"), ("#d3ecb0", "#7fbc41", "#276419")
_SIZES = ("#f0dc3c", "#7ccb55", "#22a088", "#31688e", "#46206f")
_PALE = ("#f6f7d4", "#c3e6c0", "#7ccad0", "#5b9ad6", "#7462bd")
_USED = ("#3f7fc4", "#35a7b0", "#4fb562", "#a9c63a", "#f0c030", "#f08a24")
_SLOPES = ("#1c3f9e", "#3f86d8", "#8fcbe8", "#d6ecd0", "#eee7a8", "#e3c47e", "#c4955a", "#96663e")
_BANDS = 9
# The share of a band's limit that is set by how many values lie below it, and not by their range.
_BY_RANK = 0.6


@dataclass(frozen=True)
class Bands:
    """Band k has ``colours[k]``, and the values from ``edges[k]`` to ``edges[k + 1]``.

    Attributes:
        ticks: The legend's labels, each with its place counted in bands.
    """

    edges: Floats
    colours: tuple[str, ...]
    ticks: tuple[tuple[float, str], ...]

    def of(self, values: Floats) -> Indices:
        """Return the band of each value; NaN gets the number after the last."""
        found = np.searchsorted(self.edges[1:-1], values)
        return np.where(np.isnan(values), len(self.colours), found)


def signed_bands(
    values: Floats, noise: float = 0.0, ramps: Sequence[Sequence[str]] = (_WARM, _COOL)
) -> Bands:
    """Return warm bands for the positive values, cool ones for the negative, and grey for zero.

    The bands are narrow where the values crowd, so a few large ones do not hide the others.
    """
    values = values[np.isfinite(values)]
    noise = max(noise, 1e-6 * np.abs(values).max(initial=0.0))
    above, below = values[values > noise], -values[values < -noise]
    up = down = _BANDS
    if above.size and below.size:
        up = int(np.clip(round(10 * above.size / (above.size + below.size)), 3, 7))
        down = 10 - up
    upper, lower = _limits(above, up), [-each for each in _limits(below, down)][::-1]
    warm, cool = _shades(ramps[0], len(upper) - 1), _shades(ramps[1], len(lower) - 1)[::-1]
    if above.size + below.size < max(values.size, 1):
        edges = [*lower[:-1], -noise, noise, *upper[1:]]
        ticks = [*_ticks(lower[:-1]), (len(cool) + 0.5, "0"), *_ticks(upper[1:], len(cool) + 2)]
        return Bands(np.array(edges), (*cool, _ZERO, *warm), tuple(ticks))
    edges = [*lower[:-1], 0.0, *upper[1:]] if upper and lower else upper or lower
    return Bands(np.array(edges), (*cool, *warm), _ticks(edges))


def second_bands(values: Floats, noise: float = 0.0) -> Bands:
    """Return pink and green bands, for a signed quantity that is shown beside the forces."""
    return signed_bands(values, noise, (_PINK, _GREEN))


def size_bands(values: Floats, noise: float = 0.0, ramp: Sequence[str] = _SIZES) -> Bands:
    """Return bands for a quantity that has no sign, such as a displacement."""
    values = values[np.isfinite(values)]
    noise = max(noise, 1e-6 * values.max(initial=0.0))
    edges = _limits(np.where(values > noise, values, 0.0), _BANDS, 0.15) or [0.0, 0.0]
    return Bands(np.array(edges), _shades(ramp, len(edges) - 1), _ticks(edges))


def surface_bands(values: Floats, noise: float = 0.0) -> Bands:
    """Return paler bands of size, on which members and seams stand out."""
    return size_bands(values, noise, _PALE)


def utilisation_bands(values: Floats) -> Bands:
    """Return the same bands for every model, in per cent, with one more for what fails."""
    edges, most = [0.0, 20.0, 40.0, 60.0, 80.0, 90.0, 100.0], np.fmax.reduce(values, initial=0.0)
    if most <= 100:
        return Bands(np.array(edges), _USED, _ticks(edges))
    edges.append(float(np.ceil(most)))
    return Bands(np.array(edges), (*_USED, "#c4002b"), _ticks(edges))


def slope_bands(values: Floats, noise: float = 0.0) -> Bands:
    """Return the same bands for every model, in degrees, with blue where water may lie."""
    edges = [0.0, 2.0, 5.0, 10.0, 15.0, 20.0, 30.0, 45.0, 90.0]
    return Bands(np.array(edges), _SLOPES, _ticks(edges))


WRINKLES = Bands(
    np.array([-0.5, 0.5, 1.5, 2.5]),
    ("#dfe6ef", "#f5a623", "#c4002b"),
    ((0.5, "taut"), (1.5, "wrinkled"), (2.5, "slack")),
)
PONDS = Bands(
    np.array([-0.5, 0.5, 1.5]), ("#dfe6ef", "#1c5fd0"), ((0.5, "drains"), (1.5, "hollow"))
)


def _limits(sizes: Floats, count: int, by_rank: float = _BY_RANK) -> list[float]:
    """Return round limits of bands that all hold some of these values, none of them negative."""
    if not sizes.size:
        return []
    ordered = np.sort(sizes)
    least, most = ordered[0], ordered[-1]
    if most - least <= 2e-3 * most:
        return [float(f"{most:.3g}")] * 2
    figures = 2 if most > 2.5 * least else 3 if most > 1.1 * least else 4
    places = by_rank * np.linspace(0, 1, len(ordered))
    places += (1 - by_rank) * (ordered - least) / (most - least)
    inner = np.interp(np.arange(1, count) / count, places, ordered)
    inner = np.unique([float(f"{each:.{figures}g}") for each in inner])
    # Values that differ by round-off alone, as in a symmetric net, must share a band.
    first, last = (float(f"{each:.{max(figures, 3)}g}") for each in (least, most))
    first = first if first > 1e-3 * last else 0.0
    inner = inner[(inner > max(first, least)) & (inner * (1 + 1e-6) < min(last, most))] * (1 + 1e-6)
    below = np.searchsorted(ordered, inner, side="right")
    inner = inner[np.diff(below, prepend=0) > 0]
    if not inner.size:
        inner = np.array([(least + most) / 2])
    return [first, *inner.tolist(), last]


def _ticks(edges: Sequence[float], first: int = 0) -> tuple[tuple[float, str], ...]:
    if len(edges) == 2 and edges[0] == edges[1]:
        return ((first + 0.5, number(edges[0])),)
    return tuple((first + k, number(float(f"{edge:.4g}"))) for k, edge in enumerate(edges))


def _shades(ramp: Sequence[str], count: int) -> tuple[str, ...]:
    """Return colours from one end of a ramp to the other; a single one is its middle."""
    stops = np.array([[int(each[a:b], 16) for a, b in pairwise((1, 3, 5, 7))] for each in ramp])
    reach = 0.5 if count > 3 else 0.35 * (count > 1)
    at = np.linspace(0.5 - reach, 0.5 + reach, max(count, 0)) * (len(ramp) - 1)
    mixed = np.column_stack([np.interp(at, range(len(ramp)), each) for each in stops.T])
    return tuple("#{:02x}{:02x}{:02x}".format(*row) for row in mixed.round().astype(int))
