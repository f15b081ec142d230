"""The sets that forces and slacks must stay inside, for the interior-point method.

A cable's force and slack are positive numbers. Those of cloth are positive tensors, which in the
right coordinates fill a second-order cone; its steps are scaled after Nesterov and Todd. A slack is
kept as the force that would take it up. Each class has its own rows of the arrays that it is given.
"""

from typing import NamedTuple

import numpy as np

from gridform.elements.family import Family, times
from gridform.elements.vectors import outer
from gridform.model.arrays import Floats, Mask, row_dots, row_norms

_UNIT = np.array([1.0, 0.0, 0.0])
_MIRROR = np.array([1.0, -1.0, -1.0])
_TO_CONE = np.array([[1.0, 1.0, 0.0], [1.0, -1.0, 0.0], [0.0, 0.0, 2.0]]) / 2
_FROM_CONE = np.linalg.inv(_TO_CONE)


class Change(NamedTuple):
    """What a whole step adds to the forces and to the slacks of a cone."""

    pulls: Floats
    slack: Floats


class Cone:
    """Forces ``pulls`` and slacks ``slack`` that stay inside."""

    pulls: Floats
    slack: Floats

    def gap(self, change: Change | None = None, share: float = 0.0) -> float:
        """Return the sum of the products, after a share of a step."""
        if change is None:
            return float(np.vdot(self.pulls, self.slack))
        return float(np.vdot(self.pulls + share * change.pulls, self.slack + share * change.slack))

    def advance(self, change: Change, share: float) -> None:
        """Take a share of a step."""
        self.pulls, self.slack = (
            self.pulls + share * change.pulls,
            self.slack + share * change.slack,
        )


class Rays(Cone):
    """The rows that only pull or only push."""

    def __init__(self, rows: Mask, sense: Floats, elastic: Floats, tension: float) -> None:
        self.rows, self._sense = rows, sense[rows]
        pulls = self._of(elastic)
        self.pulls = np.maximum(pulls, tension)
        self.slack = np.maximum(-pulls, 0.0) + max(tension, float(np.abs(pulls).mean()))

    @property
    def forces(self) -> Floats:
        """The forces, by row."""
        return self._sense * self.pulls

    @property
    def guess(self) -> Floats:
        """The forces, of the wrong sign for the rows that look slack."""
        return self._sense * np.where(self.pulls > self.slack, self.pulls, -self.slack)

    @property
    def shares(self) -> Floats:
        """What is left of each row's stiffness."""
        return self.pulls / (self.pulls + self.slack)

    def undecided(self) -> Floats:
        """Return the lesser of force and slack."""
        return np.minimum(self.pulls, self.slack)

    def misfit(self, elastic: Floats) -> float:
        """Return how far force and slack are from the stretch, in the units of the gap."""
        return float(np.abs(self._of(elastic) + self.slack - self.pulls) @ self.pulls)

    def aim(self, centre: float, last: Change | None = None, share: float = 0.0) -> None:
        """Aim the products at a centre, less what a share of the last step showed to be missing."""
        self._products = centre - (0.0 if last is None else share**2 * last.pulls * last.slack)

    def yielding(self, elastic: Floats) -> Floats:
        """Return the forces after a step that leads to these ``elastic`` ones."""
        gain = self.shares * (self._of(elastic) + self._products / self.pulls - self.pulls)
        return self._sense * (self.pulls + gain)

    def change(self, forces: Floats, elastic: Floats) -> Change:
        """Return the step that leads to these forces, and to these ``elastic`` ones."""
        gain = self._of(forces) - self.pulls
        return Change(gain, (self._products - self.slack * gain) / self.pulls - self.slack)

    def steepest(self, change: Change) -> float:
        """Return one over the share of a step at which the first value reaches its bound."""
        return float(max((-change.pulls / self.pulls).max(), (-change.slack / self.slack).max()))

    def _of(self, forces: Floats) -> Floats:
        return self._sense * forces[self.rows]


class Tensions(Cone):
    """The rows of a family that wrinkles, as mean stress and the two parts of its deviator."""

    def __init__(self, family: Family, rows: slice, elastic: Floats, tension: float) -> None:
        self.rows, self.family = rows, family
        compliance = _FROM_CONE.T @ family.flexibility() @ _FROM_CONE
        self._modulus = 1 / compliance[:, :1, :1]
        self._compliance = compliance * self._modulus
        sheet = self._of(elastic)
        spread = row_norms(sheet[:, 1:])
        self.pulls, self.slack = sheet.copy(), np.zeros(sheet.shape)
        self.pulls[:, 0] = np.maximum(sheet[:, 0], 1.5 * spread + tension)
        self.slack[:, 0] = self.pulls[:, 0] - sheet[:, 0] + max(tension, float(spread.mean()))
        self._rescale()

    @property
    def forces(self) -> Floats:
        """The forces, by row."""
        return (self.pulls @ _FROM_CONE.T).ravel()

    @property
    def guess(self) -> Floats:
        """The forces that a sheet which could push would have."""
        return ((self.pulls - times(_inverse(self._compliance), self.slack)) @ _FROM_CONE.T).ravel()

    @property
    def natural(self) -> Floats:
        """What is left of the family's natural stiffness."""
        return _FROM_CONE @ (self._stiffness * self._modulus) @ _FROM_CONE.T

    def undecided(self) -> Floats:
        """Return about the lesser of force and slack, where they share a direction."""
        return row_dots(self.pulls, self.slack) / np.maximum(self.pulls[:, 0], self.slack[:, 0])

    def misfit(self, elastic: Floats) -> float:
        """Return how far force and slack are from the stretch, in the units of the gap."""
        return float(row_norms(self._excess(elastic)) @ self.pulls[:, 0])

    def aim(self, centre: float, last: Change | None = None, share: float = 0.0) -> None:
        """Aim the products at a centre, less what a share of the last step showed to be missing."""
        wanted = np.tile(centre * _UNIT, (len(self.pulls), 1))
        if last is not None:
            scaled = times(self._scaling, last.pulls), times(self._unscaling, last.slack)
            wanted -= share**2 * _product(*scaled)
        middle = times(self._scaling, self.pulls)
        self._drift = times(self._scaling, _quotient(wanted, middle) - middle)

    def yielding(self, elastic: Floats) -> Floats:
        """Return the forces after a step that leads to these ``elastic`` ones."""
        gain = times(self._stiffness, self._excess(elastic) + self._drift)
        return ((self.pulls + gain) @ _FROM_CONE.T).ravel()

    def change(self, forces: Floats, elastic: Floats) -> Change:
        """Return the step that leads to these forces, and to these ``elastic`` ones."""
        gain = self._of(forces) - self.pulls
        # The scaling would give the same slack, but loses its digits where the cloth has gathered.
        return Change(gain, times(self._compliance, gain) - self._excess(elastic))

    def steepest(self, change: Change) -> float:
        """Return one over the share of a step at which the first value reaches its bound."""
        return max(_steepest(self.pulls, change.pulls), _steepest(self.slack, change.slack))

    def advance(self, change: Change, share: float) -> None:
        super().advance(change, share)
        self._rescale()

    def _of(self, forces: Floats) -> Floats:
        return forces[self.rows].reshape(-1, 3) @ _TO_CONE.T

    def _excess(self, elastic: Floats) -> Floats:
        return times(self._compliance, self._of(elastic) - self.pulls) + self.slack

    def _rescale(self) -> None:
        """Find the symmetric W that maps the force to W⁻¹ times the slack."""
        sizes = [np.sqrt(_determinants(each))[:, None] for each in (self.pulls, self.slack)]
        pulls, slack = self.pulls / sizes[0], self.slack / sizes[1]
        point = (slack + _MIRROR * pulls) / np.sqrt(2 + 2 * row_dots(pulls, slack))[:, None]
        root = (point + _UNIT) / np.sqrt(2 + 2 * point[:, :1])
        unit, size = 2 * outer(root, root) - np.diag(_MIRROR), np.sqrt(sizes[1] / sizes[0])[:, None]
        self._scaling, self._unscaling = unit * size, unit * np.outer(_MIRROR, _MIRROR) / size
        inner = self._unscaling @ self._compliance @ self._unscaling + np.eye(3)
        self._stiffness = self._unscaling @ _inverse(inner) @ self._unscaling


def _inverse(matrices: Floats) -> Floats:
    """Invert symmetric 3 × 3 matrices, several times faster than LAPACK does."""
    cofactors = np.cross(matrices[:, [1, 2, 0]], matrices[:, [2, 0, 1]])
    return cofactors / row_dots(cofactors[:, 0], matrices[:, 0])[:, None, None]


def _determinants(tensors: Floats) -> Floats:
    spread = row_norms(tensors[:, 1:])
    return np.maximum(tensors[:, 0] - spread, 1e-16 * tensors[:, 0]) * (tensors[:, 0] + spread)


def _product(first: Floats, second: Floats) -> Floats:
    """Return the symmetric part of the product of two tensors."""
    rest = first[:, :1] * second[:, 1:] + second[:, :1] * first[:, 1:]
    return np.column_stack([row_dots(first, second), rest])


def _quotient(product: Floats, factor: Floats) -> Floats:
    """Return the other factor of a ``_product``."""
    mean = (row_dots(product, _MIRROR * factor) / _determinants(factor))[:, None]
    return np.hstack([mean, (product[:, 1:] - mean * factor[:, 1:]) / factor[:, :1]])


def _steepest(tensors: Floats, change: Floats) -> float:
    size = _determinants(tensors)
    half, square = (
        row_dots(tensors, _MIRROR * change) / size,
        row_dots(change, _MIRROR * change) / size,
    )
    return float((np.sqrt(np.maximum(half**2 - square, 0.0)) - half).max())
