"""Conditions on small blocks of nodes, whose forces act along their gradients."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from gridform.errors import InputError
from gridform.form.constraints.base import (
    Constraint,
    Equations,
    Frame,
    Reading,
    Slopes,
    chosen_nodes,
    distinct,
)
from gridform.geometry.differences import (
    binary_step,
    block_derivative,
    coordinates_of,
    fine_gradient,
    scatter_blocks,
)
from gridform.model.arrays import (
    Floats,
    Indices,
    as_floats,
    as_indices,
    row_dots,
    row_norms,
    sum_at,
)
from gridform.model.labels import Selection, select

Measure = Callable[[Floats], tuple[Floats, Floats]]
"""From blocks of points (k, s, 3) to r distances each (k, r) and their gradients (k, r, s, 3)."""


class BlockEquations(Equations):
    """``rank`` equations on each block of nodes, measured in the user's coordinates."""

    def __init__(
        self, frame: Frame, items: Indices, blocks: Indices, measure: Measure, rank: int = 1
    ) -> None:
        super().__init__(frame, np.repeat(items, rank), np.repeat(blocks, rank, axis=0))
        self._blocks, self._measure, self._rank = blocks, measure, rank

    def read(self, positions: Floats, q: Floats, multipliers: Floats) -> Reading:
        values, gradients = self._measure(positions[self._blocks] + self.frame.origin)
        pushes = self._pushes(gradients, multipliers).reshape(-1, 3)
        misses = np.maximum(np.abs(values.ravel()) - self.frame.rounding, 0) / self.frame.size
        return Reading(values.ravel(), misses, sum_at(self._blocks.ravel(), pushes, len(positions)))

    def slopes(self, positions: Floats, q: Floats, multipliers: Floats) -> Slopes:
        def values_and_pushes(points: Floats) -> Floats:
            values, gradients = self._measure(points)
            return np.hstack([values, self._pushes(gradients, multipliers)])

        points = positions[self._blocks] + self.frame.origin
        step = binary_step(max(1e-7 * self.frame.size, 1e3 * self.frame.rounding))
        derivative = block_derivative(values_and_pushes, points, step)
        gradients = self._measure(points)[1].reshape(len(points), self._rank, -1)
        rows = np.arange(len(self.items)).reshape(-1, self._rank)
        places, shape = coordinates_of(self._blocks), (rows.size, positions.size)
        return Slopes(
            scatter_blocks(derivative[:, : self._rank], rows, places, shape),
            scatter_blocks(gradients, rows, places, shape),
            scatter_blocks(derivative[:, self._rank :], places, places, (positions.size,) * 2),
        )

    def project(self, positions: Floats) -> Floats:
        if self._blocks.shape[1] > 1:
            return positions
        moved, nodes = positions.copy(), self._blocks[:, 0]
        for _ in range(8):
            values, gradients = self._measure(moved[self._blocks] + self.frame.origin)
            step = np.nan_to_num(self._pushes(gradients, values), posinf=0, neginf=0)
            moved[nodes] -= step * self.frame.free[nodes]
            if np.abs(step).max(initial=0.0) < 1e-6 * self.frame.size:
                break
        return moved

    def _pushes(self, gradients: Floats, multipliers: Floats) -> Floats:
        pushes = np.einsum("kr,krsi->ksi", multipliers.reshape(-1, self._rank), gradients)
        return pushes.reshape(len(self._blocks), 3 * self._blocks.shape[1])


@dataclass(frozen=True, eq=False)
class FlatQuads(Constraint):
    """Make quads flat: the distance between the two diagonals of each is zero.

    Args:
        faces: The faces, by index or, in Python, by mask; by default every quad.
    """

    faces: Selection | None = None

    def _bind(self, frame: Frame) -> Equations:
        polygons = frame.network._polygons
        faces, quads = polygons.of_size(4)
        if not faces.size:
            raise InputError("the network has no quads.")
        if self.faces is not None:
            chosen = distinct(select(self.faces, len(polygons), {}, "face"), frame.network, "face")
            if (others := np.setdiff1d(chosen, faces)).size:
                raise InputError(f"face {others[0]} is not a quad.")
            faces, quads = chosen, quads[np.searchsorted(faces, chosen)]
        equations = BlockEquations(frame, faces, quads, _twist)
        equations.applies_to, equations.shapes_surface = "face", True
        equations.advice = (
            "Quads along a saddle's straight lines cannot be flat: turn the grid towards the "
            "directions of greatest curvature, or free more of the boundary."
        )
        return equations


def _twist(quads: Floats) -> tuple[Floats, Floats]:
    """The volume spanned by three corners from the first, over the diagonals' cross product."""
    b, c, d = (quads[:, corner] - quads[:, 0] for corner in (1, 2, 3))
    slopes = np.stack([np.cross(c, d), np.cross(d, b), np.cross(b, c)], axis=1)
    slopes /= row_norms(np.cross(c, d - b))[:, None, None]
    gradients = np.concatenate([-slopes.sum(axis=1, keepdims=True), slopes], axis=1)
    return row_dots(b, slopes[:, 0])[:, None], gradients[:, None]


@dataclass(frozen=True, eq=False)
class CustomConstraint(Constraint):
    """Your own condition, ``function(points) = 0``, with forces along its gradient.

    Args:
        function: Takes the positions of ``nodes`` and returns one value for each row of
            ``nodes``, which must depend on that row alone.
        nodes: k nodes, so that ``points`` is (k, 3); or k rows of s nodes, so that it is
            (k, s, 3). ``None`` is every free node.
        gradient: Takes the same points and returns the derivatives, in the points' shape. It is
            checked against differences, which stand in for it if it is left out.
        name: What messages call this condition.
    """

    function: Callable[[Floats], Any]
    nodes: Selection | None = None
    _: KW_ONLY
    gradient: Callable[[Floats], Any] | None = None
    name: str | None = None

    def _bind(self, frame: Frame) -> Equations:
        if not callable(self.function) or not (self.gradient is None or callable(self.gradient)):
            raise InputError("its function and gradient must be Python functions.")
        network = frame.network
        first = self.nodes[0] if isinstance(self.nodes, list | tuple) and self.nodes else None
        if np.asarray(first).ndim == 1 or getattr(self.nodes, "ndim", 0) == 2:
            nodes = as_indices(self.nodes, len(network.nodes), "nodes")
        else:
            nodes = chosen_nodes(frame, self.nodes)
        if not nodes.size:
            raise InputError("it is given no nodes.")
        blocks = nodes.reshape(len(nodes), -1)

        def measure(points: Floats) -> tuple[Floats, Floats]:
            given = points.reshape(*nodes.shape, 3)
            gradients = self._gradients(given, frame.size).reshape(points.shape)
            slope = row_norms(gradients.reshape(len(points), -1))
            slope[slope == 0] = np.nan
            return (self._values(given) / slope)[:, None], (gradients.T / slope).T[:, None]

        if self.gradient is not None:
            self._check_gradient(frame, nodes)
        equations = BlockEquations(frame, blocks[:, 0], blocks, measure)
        equations.name = self.name or ""
        return equations

    def _values(self, points: Floats) -> Floats:
        values = as_floats(self.function(points.copy()), "The function's values")
        if values.size != len(points):
            raise InputError(
                f"A CustomConstraint's function got points of shape {points.shape}, so it must "
                f"return {len(points)} values, not shape {values.shape}."
            )
        return values.reshape(-1)

    def _gradients(self, points: Floats, size: float) -> Floats:
        if self.gradient is None:
            return fine_gradient(self._values, points, size)
        gradients = as_floats(self.gradient(points.copy()), "The gradient")
        if gradients.shape != points.shape:
            raise InputError(f"the gradient must have shape {points.shape}, not {gradients.shape}.")
        return gradients

    def _check_gradient(self, frame: Frame, nodes: Indices) -> None:
        points = frame.network.nodes[nodes]
        points = points + 1e-2 * frame.size * np.random.default_rng(0).random(points.shape)
        expected = fine_gradient(self._values, points, frame.size).reshape(len(nodes), -1)
        given = self._gradients(points, frame.size).reshape(expected.shape)
        wrong = row_norms(given - expected) > 1e-3 * row_norms(expected)
        # A few rows may sit on a kink, where differences are the ones at fault.
        if wrong.mean() > 0.1:
            place = frame.network.name_nodes(nodes.reshape(len(nodes), -1)[wrong, 0])
            raise InputError(
                f"the gradient is not the function's derivative at {place}. Correct it, or leave "
                "it out."
            )
