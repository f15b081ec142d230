"""Moment against curvature for an elastic-perfectly plastic I under a constant axial force."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gridform.errors import InputError
from gridform.model.arrays import Floats

_FIRST_POINTS = 64
_MOST_REFINEMENTS = 14
_TABLE_ERROR = 1e-5
_HALVINGS = 50


@dataclass(frozen=True)
class Plates:
    """Two flanges and a web. Plane sections stay plane, and nothing unloads."""

    height: float
    width: float
    web_thickness: float
    flange_thickness: float
    modulus: float
    flange_strength: float
    web_strength: float

    @property
    def clear(self) -> float:
        """The height of the web."""
        return self.height - 2 * self.flange_thickness

    @property
    def squash_load(self) -> float:
        """The axial force that yields the whole section."""
        flanges = 2 * self.width * self.flange_thickness * self.flange_strength
        return flanges + self.clear * self.web_thickness * self.web_strength

    def resultants(self, strain: ArrayLike, curvature: ArrayLike) -> tuple[Floats, Floats]:
        """Integrate the stress exactly: return N and M for an axial strain and a curvature > 0."""
        outer, inner = self.height / 2, self.clear / 2
        lows, highs = np.array([[-outer, -inner, inner], [-inner, inner, outer]])
        widths = np.array([self.width, self.web_thickness, self.width])
        strengths = np.array([self.flange_strength, self.web_strength, self.flange_strength])
        mean, slope = (self.modulus * np.asarray(each)[..., None] for each in (strain, curvature))
        # Each plate is elastic from ``start`` to ``end``, and has yielded outside.
        start = np.clip((-strengths - mean) / slope, lows, highs)
        end = np.clip((strengths - mean) / slope, lows, highs)
        depth, middle = end - start, (end + start) / 2
        elastic = depth * (mean + slope * middle)
        force = elastic + strengths * (highs - end - start + lows)
        moment = elastic * middle + slope * depth**3 / 12
        moment += strengths * (highs**2 - end**2 - start**2 + lows**2) / 2
        return force @ widths, moment @ widths

    def axial_strain(self, force: float, curvature: Floats) -> Floats:
        """Return the strain at the centroid that balances an axial force of either sign."""
        yielding = max(self.flange_strength, self.web_strength) / self.modulus
        return _bisect(
            lambda strain: self.resultants(strain, curvature)[0] >= abs(force),
            np.zeros(curvature.shape),
            yielding + curvature * self.height / 2,
        )

    def plastic_strain(self, strain: ArrayLike, curvature: ArrayLike) -> Floats:
        """Return the largest strain beyond yield, in flange or web; negative while elastic."""
        bend = np.asarray(curvature) / 2
        flange = bend * self.height - self.flange_strength / self.modulus
        return strain + np.maximum(flange, bend * self.clear - self.web_strength / self.modulus)


class Bending(NamedTuple):
    """The section's law from zero to the limit, as rising tables to interpolate in."""

    curvatures: Floats
    moments: Floats
    elastic_moment: float


@lru_cache(maxsize=64)
def bending_law(plates: Plates, force: float, strain_limit: float) -> Bending:
    """Tabulate M(κ) up to the curvature at which the plastic strain reaches its limit."""
    weakest = min(plates.flange_strength, plates.web_strength) / plates.modulus
    straight = np.array(1e-9 * weakest / plates.height)
    unbent = float(plates.axial_strain(force, straight))
    if (initial := unbent - weakest) >= strain_limit * (1 - 1e-6):
        raise InputError(
            f"The axial force alone strains the weaker steel {initial:.3g} beyond yield, and "
            f"strain_limit is {strain_limit:g}. Lower the force, or use closer strengths."
        )

    def reaching(plastic: float) -> float:
        """Return the curvature at which the worst fibre has this plastic strain."""
        margins = np.array([plates.flange_strength, plates.web_strength]) / plates.modulus + plastic
        levers = np.array([plates.height, plates.clear]) / 2

        def too_bent(curvature: Floats) -> ArrayLike:
            strain = (margins - curvature * levers).min()
            return plates.resultants(strain, curvature)[0] < abs(force)

        return float(_bisect(too_bent, straight, (margins / levers).min()))

    limit = reaching(strain_limit)
    first = reaching(0.0) if initial < 0 else 0.0
    start = np.geomspace(first or 1e-4 * limit, limit, _FIRST_POINTS)
    curvatures, moments = _refined(plates, force, start)
    return Bending(
        np.concatenate([[0.0], curvatures]),
        np.concatenate([[0.0], moments]),
        float(moments[0]) if first else 0.0,
    )


def _refined(plates: Plates, force: float, curvatures: Floats) -> tuple[Floats, Floats]:
    """Halve the table's steps wherever it reads badly, as it does where a flange yields."""

    def moment(at: Floats) -> Floats:
        return plates.resultants(plates.axial_strain(force, at), at)[1]

    moments = moment(curvatures)
    lows, highs = curvatures[:-1], curvatures[1:]
    for _ in range(_MOST_REFINEMENTS):
        middles = (lows + highs) / 2
        exact = moment(middles)
        coarse = np.abs(np.interp(exact, moments, curvatures) - middles) > _TABLE_ERROR * middles
        places = np.searchsorted(curvatures, middles)
        curvatures, moments = (
            np.insert(curvatures, places, middles),
            np.insert(moments, places, exact),
        )
        if not coarse.any():
            break
        lows = np.stack([lows[coarse], middles[coarse]], axis=1).ravel()
        highs = np.stack([middles[coarse], highs[coarse]], axis=1).ravel()
    return curvatures, moments


def _bisect(passed: Callable[[Floats], ArrayLike], low: Floats, high: Floats) -> Floats:
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        beyond = passed(middle)
        low, high = np.where(beyond, low, middle), np.where(beyond, middle, high)
    return (low + high) / 2
