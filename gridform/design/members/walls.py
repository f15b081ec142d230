"""Walls so thin that they may buckle locally, which an elastic stress does not show.

The limits are those of class 3 in EN 1993-1-1, table 5.2, and that of shear buckling in its
6.2.6, taken at the stress that acts and for any modulus. The standard has none for a tube in
shear, which may take half the critical stress of a long cylinder in torsion, E (t/r)^1.5 / 4.
"""

import numpy as np

from gridform.design.members.stresses import Stresses
from gridform.model.arrays import Indices

# The standard's ε² is this share of the modulus, over the stress.
_REFERENCE_STRAIN = 235 / 210_000


def thin_walled(stresses: Stresses) -> Indices:
    """Return the tubes and I-sections that pass a limit, the furthest first."""
    structure = stresses.structure
    value = structure.section_values

    def size(shape: str, name: str) -> np.ndarray:
        sizes = [
            each.dimensions.get(name) if each.shape == shape else None
            for each in structure.sections
        ]
        return np.array([*sizes, None], dtype=float)[structure.section_index]

    push, shear_y, shear_z, torque, moment_y, moment_z = stresses.peaks.T / (
        _REFERENCE_STRAIN * value("modulus")
    )
    axial, strong, weak = (
        push / value("area"),
        moment_y / value("modulus_y"),
        moment_z / value("modulus_z"),
    )
    thinness = size("tube", "diameter") / size("tube", "thickness")
    tube = thinness * (axial + np.hypot(strong, weak)) / 90
    flow = 2 * np.hypot(shear_y, shear_z) / value("area") + torque / (2 * value("modulus_y"))
    twisted = 8 * _REFERENCE_STRAIN * flow * (thinness / 2) ** 1.5

    height, width, web, flange = (
        size("i_beam", name) for name in ("height", "width", "web_thickness", "flange_thickness")
    )
    clear = height - 2 * flange
    outstand = (width - web) / (2 * flange) * np.sqrt(axial + strong + weak) / 14
    edge = axial + strong * clear / height
    gradient = np.divide(2 * axial - edge, edge, out=np.zeros(len(edge)), where=edge > 0)
    pressed = clear / web * np.sqrt(edge) * (0.67 + 0.33 * gradient) / 42
    sheared = clear / web * np.sqrt(np.sqrt(3) * shear_z / (clear * web)) / 72
    worst = np.nan_to_num(np.fmax.reduce([tube, twisted, outstand, pressed, sheared]))
    return np.argsort(-worst, kind="stable")[: np.count_nonzero(worst > 1)]
