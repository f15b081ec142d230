"""Unbounded coordinates for bounded variables.

A factor on q is first replaced by its logarithm. Inside the bounds a coordinate is that value
itself; near a bound it bends over as a parabola and turns back. An optimum on a bound becomes an
ordinary minimum, so no step is ever clipped. The map is Hansen's, from CMA-ES.
"""

from typing import NamedTuple

import numpy as np

from gridform.form.fit.variables import Variables
from gridform.model.arrays import Floats

_WIDEST_BEND = 2.0
_FAR = 1e3


class Place(NamedTuple):
    """Variables, with their first derivatives by the coordinates and the bend of the map.

    ``slopes`` and ``bends`` are in units of ``scales``, the size of a large change.
    """

    theta: Floats
    scales: Floats
    slopes: Floats
    bends: Floats


class Folding:
    """The map from coordinates to variables."""

    def __init__(self, variables: Variables) -> None:
        self._variables = variables
        self._low, self._high = (
            self._straight(limit).clip(-_FAR, _FAR) for limit in (variables.lower, variables.upper)
        )
        self._width = np.clip((self._high - self._low) / 2, 1e-12, _WIDEST_BEND)

    def coordinates(self, theta: Floats) -> Floats:
        """Return coordinates for these variables, a little inside any bound that they are on."""
        low, high, width = self._low, self._high, self._width
        value = self._straight(theta).clip(low + 1e-3 * width, high - 1e-3 * width)
        near_low = low - width + 2 * np.sqrt(width * np.abs(value - low))
        near_high = high + width - 2 * np.sqrt(width * np.abs(high - value))
        return np.where(
            value < low + width, near_low, np.where(value > high - width, near_high, value)
        )

    def at(self, coordinates: Floats) -> Place:
        """Return the variables for any coordinates."""
        low, high, width, variables = self._low, self._high, self._width, self._variables
        period = 2 * (high - low) + 4 * width
        phase = coordinates - low + width
        phase -= period * np.floor(phase / period)
        sense = np.where(phase > period / 2, -1.0, 1.0)
        rise = np.minimum(phase, period - phase)
        under, over = (2 * width - rise).clip(0), (rise - period / 2 + 2 * width).clip(0)
        value = low - width + rise + (under**2 - over**2) / (4 * width)
        theta = value * variables.span
        theta[: variables.factors] = np.exp(value[: variables.factors])
        theta = theta.clip(variables.lower, variables.upper)
        scales = np.append(
            theta[: variables.factors], [variables.span] * len(variables.coordinates)
        )
        slopes = sense * (1 - (under + over) / (2 * width))
        return Place(theta, scales, slopes, (np.sign(under) - np.sign(over)) / (2 * width))

    def _straight(self, theta: Floats) -> Floats:
        factors = self._variables.factors
        return np.append(np.log(theta[:factors]), theta[factors:] / self._variables.span)
