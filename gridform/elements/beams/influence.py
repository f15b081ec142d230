"""Influence lines between the ends of beams."""

from typing import Any

import numpy as np

from gridform.elements.beams.division import Division
from gridform.model.arrays import Floats
from gridform.model.quantities import MemberForce


def influence_along(
    division: Division, quantity: Any, shape: Floats, forces: Floats, unit: Floats, at: Floats
) -> Floats:
    """Return the deflection of a quantity's dual state along the load, at places on beams."""
    local, length = division.axes @ unit, division.lengths[:, None]
    first, second = (shape[points] @ unit for points in division.ends.T)
    values = np.outer(first, 1 - at) + np.outer(second, at)
    bulges = -at * (1 - at) * np.array([2 - at, 1 + at]) / 6
    for axis, start, rigidity in ((2, 2, 2), (1, 4, 3)):
        weights = local[:, [axis]] * length**2 / division.rigidities[:, [rigidity]]
        values += weights * (forces.reshape(-1, 6)[:, start : start + 2] @ bulges)
    if isinstance(quantity, MemberForce):
        for row in np.flatnonzero(
            division.members == division.structure.network.select_members(quantity.member)[0]
        ):
            # The simple span's own line. A load at the cut stands before it, as in the diagrams.
            shear = ((at <= quantity.at) & (at < 1)) - (1 - at)
            moment = -length[row] * np.minimum(at * (1 - quantity.at), quantity.at * (1 - at))
            values[row] += {
                "axial": -local[row, 0] * shear,
                "shear_y": local[row, 1] * shear,
                "shear_z": local[row, 2] * shear,
                "moment_y": local[row, 2] * moment,
                "moment_z": local[row, 1] * moment,
            }.get(quantity.component, 0.0)
    return values
