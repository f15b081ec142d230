"""The points of a cross-section at which the stress can be greatest.

Each has six coefficients, one on the size of each of N, Qy, Qz, T, My and Mz. The first and the
last two give its normal stress, and the others its shear stress.
"""

from collections.abc import Callable

import numpy as np

from gridform.model.arrays import Floats
from gridform.model.sections import Section

FIBRES = 7
UNKNOWN = 1e30
"""Stands for a coefficient that nothing bounds."""

# No practical section carries its shear on less than this share of its area.
_LEAST_SHEAR_AREA = 0.1


def is_circular(section: Section) -> bool:
    """Say whether the moments act as one resultant."""
    return section.shape in ("tube", "round")


def fibre_bounds(section: Section) -> Floats:
    """Return the least and the most that the coefficients can be, (2, fibres, 6).

    The two differ only for a tabulated section that lacks some value. A circular section takes its
    resultant moment as My, and the shear that goes with it as Qz.
    """
    shear, sizes = _SHEAR.get(section.shape, (None, ""))
    if shear and section.torsion_constant and section.dimensions.keys() >= set(sizes.split()):
        least = most = shear(section, *map(section.dimensions.get, sizes.split()))
    else:
        least, most = _tabulated(section)
    bounds = np.array([least, most])
    bounds[..., 0] = 1 / section.area
    for column, modulus in ((4, section.modulus_y), (5, section.modulus_z)):
        bounds[..., column] *= 1 / modulus if modulus else np.array([[0.0], [UNKNOWN]])
    return bounds


def _table(*columns: Floats | float | list[float]) -> Floats:
    """Arrange Qy, Qz and T, and the shares of the edge stresses from My and Mz."""
    return np.column_stack([np.broadcast_to(each, FIBRES) for each in (0.0, *columns)])


def _tube(section: Section, diameter: float, thickness: float | None = None) -> Floats:
    bore = 0.0 if thickness is None else 1 - 2 * thickness / diameter
    peak = 4 / 3 * (1 + bore + bore**2) / (1 + bore**2) / section.area
    angles = np.linspace(0, np.pi / 2, FIBRES)
    twist = diameter / 2 / (section.torsion_constant or 1.0)
    return _table(peak * np.cos(angles), peak * np.sin(angles), twist, np.cos(angles), 0.0)


def _rectangle(section: Section, width: float, height: float) -> Floats:
    """Go from the middle of the top, round the corner, to the middle of a side."""
    y, z = np.array([0, 0.4, 0.7, 1, 1, 1, 1]), np.array([1, 1, 1, 1, 0.7, 0.4, 0])
    short, long = sorted((width, height))
    # Saint-Venant's greatest stress, by Roark's fit. It is taken to act all the way round.
    ratio = short / long
    twist = 3 * np.polyval([0.91, -1.8023, 0.8865, 0.6095, 1], ratio) / (long * short**2)
    peak = 1.5 / section.area
    return _table(peak * (1 - y**2), peak * (1 - z**2), twist, z, y)


def _i_beam(section: Section, height: float, width: float, web: float, flange: float) -> Floats:
    """Take a flange's tip, its middle and its root, and then the web down to its centre."""
    y = np.array([1, 0.5, 0])
    z = np.array([1, 2 / 3, 1 / 3, 0]) * (height - 2 * flange) / height
    inertia = section.inertia_y or (width * height**3 - (width - web) * (z[0] * height) ** 3) / 12
    of_flange = width * flange * (height - flange) / 2
    of_web = web * height**2 / 8 * (z[0] ** 2 - z**2)
    return _table(
        np.append(0.75 * (1 - y**2) / (width * flange), 0 * z),
        np.append(of_flange * (1 - y) / (2 * flange), (of_flange + of_web) / web) / inertia,
        np.repeat([flange, web], [3, 4]) / (section.torsion_constant or 1.0),
        np.append(np.ones(3), z),
        np.append(y, np.full(4, web / width)),
    )


def _tabulated(section: Section) -> tuple[Floats, Floats]:
    """With no shape to go by, let the greatest shear and normal stresses meet."""
    pairs = (section.inertia_y, section.modulus_y), (section.inertia_z, section.modulus_z)
    # The stress of torsion is at most G θ times the section's least depth.
    depths = [2 * inertia / modulus for inertia, modulus in pairs if inertia and modulus]
    twist = (
        min(depths) / section.torsion_constant if depths and section.torsion_constant else UNKNOWN
    )
    given = section.shear_area_y, section.shear_area_z, section.torsion_modulus
    bounds = [1 / (_LEAST_SHEAR_AREA * section.area)] * 2 + [twist]
    least = [1 / each if each else 0.0 for each in given]
    most = [known or bound for known, bound in zip(least, bounds, strict=True)]
    return _table(*least, 1.0, 1.0), _table(*most, 1.0, 1.0)


_SHEAR: dict[str, tuple[Callable[..., Floats], str]] = {
    "tube": (_tube, "diameter thickness"),
    "round": (_tube, "diameter"),
    "rectangle": (_rectangle, "width height"),
    "i_beam": (_i_beam, "height width web_thickness flange_thickness"),
}
