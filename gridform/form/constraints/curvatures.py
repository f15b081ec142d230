"""Conditions on curvature. Their forces act along the normal, so q still spaces the nodes."""

from dataclasses import KW_ONLY, dataclass

import numpy as np
import scipy.sparse as sp

from gridform.errors import InputError
from gridform.form.constraints.base import (
    EPSILON,
    Constraint,
    Equations,
    Frame,
    Reading,
    Slopes,
    chosen_nodes,
    unfixed,
)
from gridform.geometry.differences import block_derivative, coordinates_of, scatter_blocks
from gridform.geometry.fused import as_columns, in_use
from gridform.geometry.stencils import Pointwise, Scheme, neighbourhoods, schemes_for
from gridform.linalg.kernels.spreading import for_each
from gridform.model.advice import setting, term, worded
from gridform.model.arguments import (
    NumberEach,
)
from gridform.model.arrays import Floats, Indices, as_floats, as_values
from gridform.model.labels import Selection

# With fewer nodes, a thread's start takes longer than its share of the stencils.
_THREADED = 20_000


class CurvatureEquations(Equations):
    """H or K at each node equals its target. Values are the distance that the node is off."""

    shapes_surface = True

    def __init__(
        self,
        frame: Frame,
        nodes: Indices,
        targets: Floats,
        *,
        gaussian: bool = False,
        cotangent: bool = False,
    ) -> None:
        self.gaussian, self._cotangent = gaussian, cotangent
        if gaussian and targets.min() < 0:
            self.advice = "A negative K inside a fixed boundary seldom has a solution; try H."
        elif not cotangent and np.abs(frame.q).max() > 10 * np.abs(frame.q).min():
            self.advice = (
                f"If q jumps from one member to the next, try {setting('cotangent', True)}."
            )
        self._schemes = schemes_for(frame.network, nodes, cotangent)
        ordered = np.concatenate([scheme.nodes for scheme in self._schemes])
        super().__init__(frame, ordered, ordered[:, None])
        by_node = np.zeros(len(frame.network.nodes))
        by_node[nodes] = targets
        self.targets = by_node[ordered]
        ends = np.cumsum([len(scheme.nodes) for scheme in self._schemes])
        self._rows = [
            slice(end - len(each.nodes), end) for each, end in zip(self._schemes, ends, strict=True)
        ]

    def measure(self, columns: Floats) -> tuple[Floats, Floats, Floats]:
        """Return values, misses and normals (3, k) for positions given as (3, n)."""
        values, misses = np.empty((2, len(self.items)))
        normals = np.empty((3, len(self.items)))
        size = self.frame.size

        def measure_part(part: tuple[Scheme, slice]) -> None:
            scheme, rows = part
            found = scheme.measure(columns, self.gaussian)
            values[rows], normals[:, rows] = self._offsets(found, rows), found.normal
            # Rounding the positions already changes the curvature by this much.
            beyond_rounding = np.maximum(np.abs(values[rows]) - EPSILON * size, 0)
            np.divide(beyond_rounding * size, np.abs(found.spacing2), out=misses[rows])

        parts = list(zip(self._schemes, self._rows, strict=True))
        for_each(measure_part, parts, threaded=len(values) > _THREADED and in_use(len(values)))
        return values, misses, normals

    def read(self, positions: Floats, q: Floats, multipliers: Floats) -> Reading:
        values, misses, normals = self.measure(as_columns(positions))
        forces = np.zeros(positions.shape)
        forces[self.items] = (normals * multipliers).T
        return Reading(values, misses, forces)

    def slopes(self, positions: Floats, q: Floats, multipliers: Floats) -> Slopes:
        columns = np.ascontiguousarray(positions.T)
        parts = [
            self._derivative(*each, columns) for each in zip(self._schemes, self._rows, strict=True)
        ]
        derivative = sp.vstack(parts, format="csr")
        rows = np.arange(4 * len(self.items)).reshape(-1, 4)
        places = coordinates_of(self.items)
        push = sp.csr_array(
            (np.repeat(multipliers, 3), (places.ravel(), rows[:, 1:].ravel())),
            shape=(positions.size, rows.size),
        )
        normals = self.measure(columns)[2].T[:, None]
        shape = (len(rows), positions.size)
        directions = scatter_blocks(normals, np.arange(len(rows))[:, None], places, shape)
        return Slopes(derivative[rows[:, 0]], directions, push @ derivative)

    def as_mean_curvature(self, positions: Floats, side: float) -> "CurvatureEquations":
        """Return the condition on H that would meet this one if k1 − k2 stayed as it is.

        ``side`` is 1 for the surface that bulges upwards, or along its normal, and otherwise -1.
        """
        if not self.gaussian:
            return self
        normals, mean, gaussian, _ = self.pointwise(positions)
        size = np.sqrt(np.maximum(mean**2 - gaussian + self.targets, 0))
        targets = np.nan_to_num(size) * (side if normals[2].mean() < -1e-6 else -side)
        return CurvatureEquations(self.frame, self.items, targets, cotangent=self._cotangent)

    def bending(self, positions: Floats) -> float:
        """Return the mean of H², which is small for a smooth surface."""
        return float(np.nan_to_num(np.mean(self.pointwise(positions).mean ** 2), nan=np.inf))

    def flaw(self, positions: Floats) -> tuple[str, Indices] | None:
        if not self.gaussian:
            return None
        network = self.frame.network
        bulge = np.zeros(len(positions))
        bulge[self.items] = np.sign(self.pointwise(positions).mean) * (self.targets > 0)
        kinks = np.unique(network.edges[bulge[network.edges].prod(axis=1) < 0])
        if not kinks.size:
            return None
        return (
            f"under {term(self.name)} the net bulges both ways at {network.name_nodes(kinks)}, in "
            "dimples. No smooth dome of this curvature may span these supports",
            kinks,
        )

    def pointwise(self, positions: Floats) -> Pointwise:
        """Return the normal and the curvatures at each node."""
        columns = as_columns(positions)
        parts = [scheme.measure(columns) for scheme in self._schemes]
        return Pointwise(*(np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)))

    def _offsets(self, found: Pointwise, rows: slice) -> Floats:
        if self.gaussian:
            return (self.targets[rows] - found.gaussian) * found.spacing2 * self.frame.size
        return (self.targets[rows] - found.mean) * found.spacing2

    def _derivative(self, scheme: Scheme, rows: slice, columns: Floats) -> sp.csr_array:
        """Differentiate each node's value and normal by all positions, (4k, 3n)."""
        scheme = scheme.near(columns)

        def value_and_normal(sums: Floats) -> Floats:
            found = scheme.finish(np.ascontiguousarray(sums.T))
            return np.vstack([self._offsets(found, rows), found.normal]).T

        sums = scheme.gather(columns)
        blocks = block_derivative(value_and_normal, sums.T, scheme.steps(sums).T)
        count = len(blocks)
        by_sums = sp.bsr_array((blocks, np.arange(count), np.arange(count + 1)))
        return by_sums.tocsr() @ scheme.gather_jacobian(columns)


def _bind_curvature(frame: Frame, condition: "MeanCurvature | GaussianCurvature") -> Equations:
    network = frame.network
    if not len(network._polygons):
        advice = worded(
            "Give faces=, or use Network.from_grid or Network.from_mesh.",
            scene='In [geometry], read a mesh, give faces, or add a step of type = "faces".',
        )
        raise InputError(f"curvature needs faces, and this network has none. {advice}")
    chosen = chosen_nodes(frame, condition.nodes)
    kept = (neighbourhoods(network).interior & network._cached(unfixed))[chosen]
    nodes = chosen[kept]
    if not nodes.size:
        raise InputError("none of its nodes is free and has faces all round it.")
    targets = as_floats(condition.value, "the curvature")
    if targets.shape == chosen.shape:
        targets = targets[kept]
    elif targets.shape == (len(network.nodes),):
        targets = targets[nodes]
    targets = as_values(
        targets, len(nodes), "the curvature", lambda rows: network.name_nodes(nodes[rows])
    )
    gaussian = isinstance(condition, GaussianCurvature)
    return CurvatureEquations(
        frame, nodes, targets, gaussian=gaussian, cotangent=condition.cotangent
    )


@dataclass(frozen=True, eq=False)
class MeanCurvature(Constraint):
    """Give nodes a mean curvature H; zero makes a minimal surface.

    H is positive where the surface bends towards its normal, so a dome of radius R with its
    normals up has H = −1/R.

    Args:
        value: The curvature: one number, one for each of ``nodes``, or one for every node of the
            net.
        nodes: A patch; by default the whole net. Supports and nodes on an open edge are skipped.
        cotangent: Use the cotangent formula even where four quads meet. It suits nets whose spacing
            jumps from one node to the next, where central differences are poor.
    """

    value: NumberEach = 0.0
    nodes: Selection | None = None
    _: KW_ONLY
    cotangent: bool = False

    def _bind(self, frame: Frame) -> Equations:
        return _bind_curvature(frame, self)


@dataclass(frozen=True, eq=False)
class GaussianCurvature(Constraint):
    """Give nodes a Gaussian curvature K.

    Args:
        value: The curvature: one number, one for each of ``nodes``, or one for every node of the
            net.
        nodes: A patch; by default the whole net. Supports and nodes on an open edge are skipped.
        cotangent: Use the cotangent formula even where four quads meet.
    """

    value: NumberEach = 0.0
    nodes: Selection | None = None
    _: KW_ONLY
    cotangent: bool = False

    def _bind(self, frame: Frame) -> Equations:
        return _bind_curvature(frame, self)
