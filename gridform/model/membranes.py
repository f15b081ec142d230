"""Fabrics, and the fields of a net that are made of them. Stresses are forces per width."""

from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from gridform.errors import InputError
from gridform.model.arrays import Floats, as_number
from gridform.model.labels import Selection


@dataclass(frozen=True)
class Fabric:
    """An orthotropic cloth that wrinkles under compression. All but ``poisson`` are per width.

    Attributes:
        warp_modulus, weft_modulus: Stress over strain when it is pulled along those threads alone.
        poisson: How much the weft then shortens for each unit that the warp is stretched.
        shear_modulus: Shear stress over the change of the angle between the threads.
        warp_strength, weft_strength: The stresses at which it breaks. ``check`` divides them by its
            ``fabric_factor``.
        name: A label for tables.
    """

    warp_modulus: float
    weft_modulus: float
    poisson: float
    shear_modulus: float
    _: KW_ONLY
    warp_strength: float | None = None
    weft_strength: float | None = None
    name: str = ""

    def __post_init__(self) -> None:
        own = self.__dict__
        for key in ("warp_modulus", "weft_modulus", "shear_modulus"):
            own[key] = as_number(own[key], key, positive=True)
        for key in ("warp_strength", "weft_strength"):
            own[key] = None if own[key] is None else as_number(own[key], key, positive=True)
        own["poisson"] = as_number(self.poisson, "poisson")
        if not 0 <= self.poisson < (most := (self.warp_modulus / self.weft_modulus) ** 0.5):
            raise InputError(
                f"poisson must be from 0 to below {most:.4g}, the root of the warp's modulus over "
                f"the weft's, not {self.poisson:g}."
            )

    @property
    def compliance(self) -> Floats:
        """The strains of warp, weft and shear for a unit of each stress, (3, 3)."""
        matrix = np.diag([1 / self.warp_modulus, 1 / self.weft_modulus, 1 / self.shear_modulus])
        matrix[0, 1] = matrix[1, 0] = -self.poisson / self.warp_modulus
        return matrix


@dataclass(frozen=True, eq=False)
class Membrane:
    """A field of cloth on faces of a net. Faces of up to eight sides are cut into triangles.

    Args:
        fabric: What it is made of. Form-finding can do without.
        prestress: The stress along the warp and along the weft: a pair, one number for both, or a
            pair for each face.
        direction: That of the warp, which is projected onto the cloth: a vector, one for each face,
            or ``"radial"``.
        faces: The faces; by default all.
        centre: A point on the axis of a radial warp. By default that is the middle of the field's
            smallest hole, or else its one inner support, or else its own middle.
        axis: The direction of that axis.
        name: A label for messages and tables.
    """

    fabric: Fabric | None = None
    prestress: ArrayLike = (0.0, 0.0)
    direction: ArrayLike | str = (1.0, 0.0, 0.0)
    faces: Selection | None = None
    _: KW_ONLY
    centre: ArrayLike | None = None
    axis: ArrayLike = (0.0, 0.0, 1.0)
    name: str = ""
