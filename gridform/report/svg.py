"""Plain SVG, in millimetres on paper with y downward. The classes are those of report.css."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from gridform.model.arrays import Floats
from gridform.report.markup import Html, tag

WIDTH = 182.0
"""What A4 leaves between the margins."""


def sheet(parts: Iterable[Html], height: float, label: str, width: float = WIDTH) -> Html:
    """Return a drawing that prints at its true size."""
    size = {"width": f"{width:g}mm", "viewBox": f"0 0 {width:g} {height:.1f}"}
    return tag("svg", *parts, **size, role="img", aria_label=label)


def lines(ends: Floats, kind: str, **attributes: Any) -> Html:
    """Return separate lines, (k, 2, 2)."""
    return _path("M%g %gL%g %g", ends, kind, attributes)


def dots(points: Floats, kind: str, **attributes: Any) -> Html:
    """Return a dot at each point, as wide as the stroke of its class."""
    return _path("M%g %gh0", points, kind, attributes)


def polygons(corners: Floats, kind: str, **attributes: Any) -> Html:
    """Return closed shapes with the same number of corners, (k, s, 2)."""
    return _path("M" + " ".join(["%g %g"] * corners.shape[1]) + "z", corners, kind, attributes)


def box(x: float, y: float, width: float, height: float, kind: str, **attributes: Any) -> Html:
    """Return a rectangle."""
    corners = np.array([[[0, 0], [width, 0], [width, height], [0, height]]]) + np.array([x, y])
    return polygons(corners, kind, **attributes)


def text(words: str, x: float, y: float, kind: str = "", angle: float = 0, **more: Any) -> Html:
    """Return words centred on a point, or with the class "start" or "end" beside it."""
    turn = f" rotate({angle:.0f})" if round(angle) else ""
    # Browsers round a baseline of their own to whole units, which here are millimetres.
    place = {"transform": f"translate({x:.1f} {y:.1f}){turn}", "y": ".36em"}
    return tag("text", words, kind=kind, **place, **more)


def round_values(low: float, high: float, most: int, least_step: float = 0.0) -> list[float]:
    """Return at most about ``most`` evenly spaced round numbers between two others."""
    step = max(round_up((high - low) / most, (1, 2, 5)), least_step)
    return (np.arange(np.ceil(low / step), np.floor(high / step) + 1) * step + 0.0).tolist()


def round_up(value: float, series: Iterable[float]) -> float:
    """Return the least of a series, times a power of ten, that is no less than a value."""
    decade = 10.0 ** np.floor(np.log10(value))
    return float(next(s for s in (*series, 10) if s * decade >= value * (1 - 1e-9)) * decade)


def _path(template: str, points: Floats, kind: str, attributes: dict[str, Any]) -> Html:
    if not len(points):
        return Html()
    path = template * len(points) % tuple((points.round(1) + 0.0).ravel().tolist())
    return tag("path", kind=kind, d=path, **attributes)
