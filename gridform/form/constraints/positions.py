"""Conditions on where nodes lie.

With ``support=True`` the nodes are sliding supports: any that the network fixes are let go, and
the condition's forces count as reactions. The found network holds them where they came to rest.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gridform.errors import InputError
from gridform.form.constraints.base import Constraint, Equations, Frame, chosen_nodes
from gridform.form.constraints.blocks import BlockEquations
from gridform.geometry.curves import Curve
from gridform.geometry.targets import ImplicitSurface, MeshSurface
from gridform.model.advice import setting, term
from gridform.model.arguments import (
    FormulaOrFunction,
    NumberEach,
    OneVector,
    Points,
    VectorEach,
)
from gridform.model.arrays import Floats, Indices, as_direction, as_values, as_vectors, row_dots
from gridform.model.labels import Selection
from gridform.model.network import Network


class _Locus(NamedTuple):
    """Where nodes may lie: ``rank`` offsets and normals per point and, if bounded, a distance."""

    rank: int
    estimate: Callable[[Floats], tuple[Floats, Floats]]
    distance: Callable[[Floats], Floats] | None = None


class _LocusEquations(BlockEquations):
    def __init__(self, frame: Frame, nodes: Indices, locus: _Locus) -> None:
        def measure(points: Floats) -> tuple[Floats, Floats]:
            offsets, normals = locus.estimate(points[:, 0])
            return offsets.reshape(-1, locus.rank), normals.reshape(-1, locus.rank, 1, 3)

        super().__init__(frame, nodes, nodes[:, None], measure, locus.rank)
        self._distance = locus.distance

    def flaw(self, positions: Floats) -> tuple[str, Indices] | None:
        nodes = self._blocks[:, 0]
        if self._distance is None:
            return None
        distance = np.abs(self._distance(positions[nodes] + self.frame.origin))
        strays = nodes[distance > 1e-8 * self.frame.size + 4 * self.frame.rounding]
        if not strays.size:
            return None
        return (
            f"{term(self.name)} lets {self.frame.network.name_nodes(strays)} slide off the "
            "edge or end of its target. Extend the target, or hold the net back",
            strays,
        )


class _OnLocus(Constraint):
    if TYPE_CHECKING:

        @property
        def nodes(self) -> Selection | None: ...
        @property
        def support(self) -> bool: ...

    @abstractmethod
    def _locus(self, frame: Frame, count: int) -> _Locus: ...

    def _sliding_nodes(self, network: Network) -> Indices:
        if not self.support:
            return super()._sliding_nodes(network)
        if self.nodes is None:
            raise InputError(
                f"{setting('support', True)} needs nodes, to say which are the supports."
            )
        return network.select_nodes(self.nodes)

    def _bind(self, frame: Frame) -> Equations:
        nodes = chosen_nodes(frame, self.nodes)
        if not nodes.size:
            raise InputError("the network has no free nodes.")
        equations = _LocusEquations(frame, nodes, self._locus(frame, len(nodes)))
        equations.is_support = bool(self.support)
        equations.shapes_surface = isinstance(self, OnSurface | OnMesh)
        equations.single_valued = not isinstance(self, OnSurface | OnMesh | OnCurve)
        return equations


def _flat_locus(anchors: Floats, normals: Floats) -> _Locus:
    """A plane, line or point: fixed normals (r, 3) through one anchor, or one per node."""

    def estimate(points: Floats) -> tuple[Floats, Floats]:
        offsets = row_dots((points - anchors)[:, None], normals)
        return offsets, np.broadcast_to(normals, (len(points), *normals.shape))

    return _Locus(len(normals), estimate)


@dataclass(frozen=True, eq=False)
class OnSurface(_OnLocus):
    """Keep nodes on the surface φ(x, y, z) = 0.

    Args:
        surface: A formula in x, y and z that is zero on the surface, or an equation. In Python,
            also a function of x, y and z, or of points (k, 3).
        nodes: The nodes; by default every free node.
        support: Whether they are sliding supports, whose forces count as reactions.
    """

    surface: FormulaOrFunction
    nodes: Selection | None = None
    _: KW_ONLY
    support: bool = False

    def __post_init__(self) -> None:
        ImplicitSurface(self.surface)

    def _locus(self, frame: Frame, count: int) -> _Locus:
        return _Locus(1, ImplicitSurface(self.surface, frame.size).estimate)


@dataclass(frozen=True, eq=False)
class OnMesh(_OnLocus):
    """Keep nodes on the faces of another network.

    Args:
        mesh: That network. A scene gives it like ``geometry``.
        nodes: The nodes; by default every free node.
        support: Whether they are sliding supports, whose forces count as reactions.
    """

    mesh: Network
    nodes: Selection | None = None
    _: KW_ONLY
    support: bool = False

    def _locus(self, frame: Frame, count: int) -> _Locus:
        surface = MeshSurface(self.mesh)
        return _Locus(1, surface.estimate, lambda points: surface.locate(points)[0])


@dataclass(frozen=True, eq=False)
class OnPlane(_OnLocus):
    """Keep nodes on a plane.

    Args:
        point: A point of the plane.
        normal: Its normal.
        nodes: The nodes; by default every free node.
        support: Whether they are sliding supports, whose forces count as reactions.
    """

    point: VectorEach
    normal: OneVector
    nodes: Selection | None = None
    _: KW_ONLY
    support: bool = False

    def _locus(self, frame: Frame, count: int) -> _Locus:
        normal = as_direction(self.normal, "normal")
        return _flat_locus(as_vectors(self.point, count, "point"), normal[None])


@dataclass(frozen=True, eq=False)
class OnLine(_OnLocus):
    """Keep nodes on an endless line.

    Args:
        point: A point of the line, or one for each node. In a scene, ``["x", "y", "z"]`` gives each
            node a line through itself.
        direction: Its direction.
        nodes: The nodes; by default every free node.
        support: Whether they are sliding supports, whose forces count as reactions.
    """

    point: VectorEach
    direction: OneVector
    nodes: Selection | None = None
    _: KW_ONLY
    support: bool = False

    def _locus(self, frame: Frame, count: int) -> _Locus:
        direction = as_direction(self.direction, "direction")
        # Normals along the axes where possible, so that an axis a support holds drops out.
        first = np.cross(direction, np.eye(3)[np.abs(direction).argmin()])
        first /= np.linalg.norm(first)
        normals = np.array([first, np.cross(direction, first)])
        return _flat_locus(as_vectors(self.point, count, "point"), normals)


@dataclass(frozen=True, eq=False)
class OnCurve(_OnLocus):
    """Keep nodes on a curve.

    Args:
        points: Points of the curve, in order.
        nodes: The nodes; by default every free node.
        closed: Whether it is a loop.
        smooth: A cubic spline, or if false a polyline.
        support: Whether they are sliding supports, whose forces count as reactions.
    """

    points: Points
    nodes: Selection | None = None
    _: KW_ONLY
    closed: bool = False
    smooth: bool = True
    support: bool = False

    def _locus(self, frame: Frame, count: int) -> _Locus:
        curve = Curve(self.points, self.closed, self.smooth)
        return _Locus(2, curve.estimate, curve.distance)


@dataclass(frozen=True, eq=False)
class AtPoint(_OnLocus):
    """Put nodes at given points.

    Args:
        point: Where a node is to be, or a point for each of several.
        nodes: The nodes.
        support: Whether they are sliding supports, whose forces count as reactions.
    """

    point: VectorEach
    nodes: Selection
    _: KW_ONLY
    support: bool = False

    def _locus(self, frame: Frame, count: int) -> _Locus:
        return _flat_locus(as_vectors(self.point, count, "point"), np.eye(3))


@dataclass(frozen=True, eq=False)
class AtHeight(_OnLocus):
    """Put nodes at given heights; they stay free in plan.

    Args:
        height: Their z: one number, or one for each node.
        nodes: The nodes.
        support: Whether they are sliding supports, whose forces count as reactions.
    """

    height: NumberEach
    nodes: Selection
    _: KW_ONLY
    support: bool = False

    def _locus(self, frame: Frame, count: int) -> _Locus:
        up = np.array([[0.0, 0.0, 1.0]])
        return _flat_locus(as_values(self.height, count, "height")[:, None] * up, up)
