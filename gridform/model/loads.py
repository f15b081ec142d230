"""Loads that follow the shape. Form-finding lumps them at the nodes."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from numpy.typing import ArrayLike

from gridform.model.arguments import NumberEach
from gridform.model.labels import Selection


@dataclass(frozen=True, eq=False)
class SelfWeight:
    """Weight per length of member, downward.

    Args:
        per_length: Force per length: one number, or one for each member.
        members: The members; by default all.
    """

    per_length: NumberEach
    members: Selection | None = None


@dataclass(frozen=True, eq=False)
class SurfaceWeight:
    """Weight per area of surface, downward.

    In analysis it bends the beams and rods round each face. So do ``Snow`` and ``Pressure``.

    Args:
        per_area: Force per area: one number, or one for each face.
        faces: The faces; by default all.
        at_nodes: Whether the cladding is fixed at the nodes alone, and so bends no beam or rod.
    """

    per_area: NumberEach
    faces: Selection | None = None
    _: KW_ONLY
    at_nodes: bool = False


@dataclass(frozen=True, eq=False)
class Snow:
    """Weight per area of plan, downward. None lies on the underside of a closed surface.

    Args:
        per_area: Force per area: one number, or one for each face.
        faces: The faces; by default all.
        at_nodes: Whether the cladding is fixed at the nodes alone, and so bends no beam or rod.
    """

    per_area: NumberEach
    faces: Selection | None = None
    _: KW_ONLY
    at_nodes: bool = False


@dataclass(frozen=True, eq=False)
class Pressure:
    """Force per area along the surface normal, by the right-hand rule round the faces.

    Where their winding is mixed, that of most faces counts.

    Args:
        per_area: The pressure: one number, or one for each face.
        faces: The faces; by default all.
        at_nodes: Whether the cladding is fixed at the nodes alone, and so bends no beam or rod.
        follow: Whether it turns and grows with the faces in nonlinear analysis, as it always does
            in form-finding.
    """

    per_area: NumberEach
    faces: Selection | None = None
    _: KW_ONLY
    at_nodes: bool = False
    follow: bool = False


ShapeLoad = SelfWeight | SurfaceWeight | Snow | Pressure
"""The first field of each is its size, which a load factor multiplies."""
Loads = ArrayLike | ShapeLoad | Sequence[ArrayLike | ShapeLoad] | None
"""Nodal forces (one vector or (n, 3)), a load that follows the shape, or a list of these."""
