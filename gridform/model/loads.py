"""Loads that follow the shape. Form-finding lumps them at the nodes."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from numpy.typing import ArrayLike

from gridform.model.labels import Selection


@dataclass(frozen=True, eq=False)
class SelfWeight:
    """Weight per length of member, downward: one number, or one for each chosen member."""

    per_length: ArrayLike
    members: Selection | None = None


@dataclass(frozen=True, eq=False)
class SurfaceWeight:
    """Weight per area of surface, downward: one number, or one for each chosen face.

    In analysis it bends the beams and rods round each face, unless ``at_nodes`` says that the
    cladding is fixed at the nodes alone. So do ``Snow`` and ``Pressure``.
    """

    per_area: ArrayLike
    faces: Selection | None = None
    _: KW_ONLY
    at_nodes: bool = False


@dataclass(frozen=True, eq=False)
class Snow:
    """Weight per area of plan, downward: one number, or one for each chosen face."""

    per_area: ArrayLike
    faces: Selection | None = None
    _: KW_ONLY
    at_nodes: bool = False


@dataclass(frozen=True, eq=False)
class Pressure:
    """Force per area along the surface normal: one number, or one for each chosen face.

    The normal follows the right-hand rule round the faces. Where their winding is mixed, that
    of most faces counts.
    """

    per_area: ArrayLike
    faces: Selection | None = None
    _: KW_ONLY
    at_nodes: bool = False


ShapeLoad = SelfWeight | SurfaceWeight | Snow | Pressure
Loads = ArrayLike | ShapeLoad | Sequence[ArrayLike | ShapeLoad] | None
"""Nodal forces (one vector or (n, 3)), a load that follows the shape, or a list of these."""
