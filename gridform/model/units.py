"""Numbers as engineers write them. Internal.

A scene's units are labels. Where both are known ones, a stress in kN/m² is shown in MPa; where
they are not, it is shown as it is, in a unit made of the labels.
"""

from collections.abc import Iterable, Mapping
from math import floor, isfinite, log10
from typing import NamedTuple

_INCH, _POUND = 0.0254, 4.4482216152605
_METRES = {"mm": 1e-3, "cm": 1e-2, "dm": 0.1, "m": 1.0, "in": _INCH, "ft": 12 * _INCH}
_NEWTONS = {"N": 1.0, "daN": 10.0, "kN": 1e3, "KN": 1e3, "kn": 1e3, "MN": 1e6}
_NEWTONS |= {"kgf": 9.80665, "tf": 9806.65}
_NEWTONS |= {"lbf": _POUND, "lb": _POUND, "kip": 1e3 * _POUND, "kips": 1e3 * _POUND}
_RAISED = {1: "", 2: "²", 3: "³", 4: "⁴"}


class _Kind(NamedTuple):
    """Powers of force and length, and the customary metric and US units with their SI sizes."""

    force: int
    length: int
    metric: tuple[str, float] | None = None
    us: tuple[str, float] | None = None


_KSI = "ksi", 1e3 * _POUND / _INCH**2
_KINDS = {
    "length": _Kind(0, 1),
    "small length": _Kind(0, 1, ("mm", 1e-3), ("in", _INCH)),
    "area": _Kind(0, 2, ("m²", 1.0), ("ft²", (12 * _INCH) ** 2)),
    "volume": _Kind(0, 3, ("m³", 1.0), ("ft³", (12 * _INCH) ** 3)),
    "section area": _Kind(0, 2, ("cm²", 1e-4), ("in²", _INCH**2)),
    "section modulus": _Kind(0, 3, ("cm³", 1e-6), ("in³", _INCH**3)),
    "inertia": _Kind(0, 4, ("cm⁴", 1e-8), ("in⁴", _INCH**4)),
    "curvature": _Kind(0, -1),
    "gaussian curvature": _Kind(0, -2),
    "force": _Kind(1, 0),
    "moment": _Kind(1, 1),
    "per length": _Kind(1, -1),
    "pressure": _Kind(1, -2, ("kN/m²", 1e3), ("psf", _POUND / (12 * _INCH) ** 2)),
    "stress": _Kind(1, -2, ("MPa", 1e6), _KSI),
    "modulus": _Kind(1, -2, ("GPa", 1e9), _KSI),
    "unit weight": _Kind(1, -3, ("kN/m³", 1e3), ("pcf", _POUND / (12 * _INCH) ** 3)),
}
_FIXED = {"percent": ("%", 100.0), "degrees": ("°", 1.0), "hertz": ("Hz", 1.0), "time": ("s", 1.0)}
_FIXED["small percent"] = _FIXED["percent"]


class Unit(NamedTuple):
    """A label, and the factor that takes a model's numbers to it."""

    label: str = ""
    factor: float = 1.0

    def write(self, value: float, figures: int = 4) -> str:
        """Write a number and the label."""
        gap = " " * (self.label not in ("", "°"))
        return f"{number(value * self.factor, figures)}{gap}{self.label}"

    def heading(self, name: str) -> str:
        """Write the name of a quantity and the label."""
        return f"{name} [{self.label}]" if self.label else name


class Units:
    """The unit of each kind of quantity, such as ``units["stress"]``; ``""`` has none."""

    def __init__(self, labels: Mapping[str, str]) -> None:
        self._length, self._force = (labels.get(each, "").strip() for each in ("length", "force"))
        self.metres = _METRES.get(self._length)
        self.newtons = _NEWTONS.get(self._force)

    def __getitem__(self, kind: str) -> Unit:
        if not kind or kind in _FIXED:
            return Unit(*_FIXED.get(kind, ()))
        if kind == "mass":
            return self._mass()
        force, length, metric, us = _KINDS[kind]
        customary = us if self._length in ("in", "ft") else metric
        if customary and self.metres and (self.newtons or not force):
            size = (self.newtons or 1.0) ** force * self.metres**length
            return Unit(customary[0], size / customary[1])
        if (force and not self._force) or (length and not self._length):
            return Unit()
        raised = self._length + _RAISED[abs(length)] if length else ""
        if length < 0:
            return Unit(f"{self._force if force else 1}/{raised}")
        return Unit("·".join(filter(None, (self._force * force, raised))))

    def write(self, value: float, kind: str, figures: int | None = None) -> str:
        """Write a number of the model in its unit."""
        return self[kind].write(value, figures or (3 if kind in ("stress", "small length") else 4))

    def _mass(self) -> Unit:
        if self.metres and self.newtons:
            kilograms = self.newtons / self.metres
            us = self._length in ("in", "ft")
            return Unit("lb", kilograms / 0.45359237) if us else Unit("t", kilograms / 1e3)
        return Unit(f"{self._force}·s²/{self._length}" if self._force and self._length else "")


def number(value: float, figures: int = 4) -> str:
    """Write so many figures or the whole part, with an exponent only far from everyday sizes."""
    size = abs(value)
    if not isfinite(value) or not 1e-6 <= size < 1e13:
        return f"{value + 0.0:.{figures}g}".replace("inf", "∞")
    decimals = max(0, figures - 1 - floor(log10(size)))
    text = f"{value:{',' * (round(size) >= 10_000)}.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def coordinates(point: Iterable[float], size: float) -> str:
    """Write a point to a ten-thousandth of its model's size or finer, however far out it lies."""
    decimals = max(0, 4 - floor(log10(size))) if 0 < size < 1e300 else 4
    texts = (f"{round(float(each), decimals) + 0.0:.15g}" for each in point)
    return f"({', '.join(texts)})"
