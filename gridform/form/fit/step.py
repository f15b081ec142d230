"""The damped Gauss-Newton step, as one sparse quasi-definite system on a fixed pattern.

The step keeps equilibrium to first order, D dx + A dq = 0. With the q of single members
eliminated, the unknowns are dx and the multipliers y:

    [ H    Dᵀ     ] [dx]   [   0   ]
    [ D   −A W Aᵀ ] [y ] = [ A W g ]        dq = −W (g + Aᵀ y)

g is the gradient, W the inverse of the damping, and H holds the nodes' weights. For points H = I,
and eliminating dx gives A W Aᵀ + D². Keeping dx serves surfaces and aims too, which add rows.
"""

from collections.abc import Callable

import numpy as np

from gridform.form.fit.problem import Problem, Trial
from gridform.form.fit.shape import Rows, stacked
from gridform.linalg import SymmetricPattern
from gridform.model.arrays import Floats, Indices

_UPPER = np.triu_indices(3)
# Shares of their natural size that keep the pivots of both blocks from vanishing.
_PRIMAL_SHIFT = 1e-7
_DUAL_SHIFT = 1e-11


class Stepper:
    """Solves for steps, and keeps the pattern between them."""

    def __init__(self, problem: Problem) -> None:
        self.problem, variables = problem, problem.variables
        coordinates = np.append(problem.free, variables.coordinates)
        self._number = np.full(problem.drawn.size, -1)
        self._number[coordinates] = np.arange(len(coordinates))
        self._coordinates = coordinates
        groups = len(coordinates) + np.arange(variables.factors - variables.singles)
        self._kept = np.append(groups, self._number[variables.coordinates])
        self._primal = len(coordinates) + len(groups)
        self._columns: Indices | None = None

    def linearise(self, trial: Trial) -> None:
        """Take the derivatives that the next steps will use."""
        problem, variables = self.problem, self.problem.variables
        balance = problem.balance.at(trial.shape)
        rows = stacked([balance, trial.aims]) if len(trial.aims.values) else balance
        if self._columns is None or not np.array_equal(self._columns, rows.by_position.columns):
            self._analyse(rows)
        weights = problem.target.weights
        slopes = rows.by_density.values * variables.base[rows.by_density.columns]
        self._slopes = slopes[self._single]
        self._products = self._slopes[self._first] * self._slopes[self._second]
        blocks = weights[:, None] * trial.projectors[:, *_UPPER]
        self._fixed = np.concatenate(
            [blocks, rows.by_position.values, slopes[self._grouped]], axis=None
        )
        aim_slopes = trial.aims.by_position.values
        self.firmness = float(weights.sum() + aim_slopes @ aim_slopes / 3) / len(weights) or 1.0
        stiffness = trial.shape.factor.stiffness[problem.free // 3]
        self._diagonal = np.concatenate(
            [
                np.full(self._primal, _PRIMAL_SHIFT * self.firmness),
                -_DUAL_SHIFT * stiffness**2 / self.firmness,
                -np.ones(len(trial.aims.values)),
            ]
        )

    def factor(self, damping: Floats) -> Callable[[Floats], Floats]:
        """Return the inverse of JᵀJ + diag(damping), where J is the misses' derivative."""
        singles, size = self.problem.variables.singles, self._pattern.size
        ease, slopes, diagonal = 1 / damping[:singles], self._slopes, self._diagonal.copy()
        diagonal -= _DUAL_SHIFT * np.bincount(self._rows, slopes**2 * ease[self._owner], size)
        diagonal[self._kept] = damping[singles:]
        values = np.append(self._fixed, -self._products * ease[self._owner[self._first]])
        factor = self._pattern.factor(values, diagonal, definite=True, check=False)

        def solve(gradient: Floats) -> Floats:
            alone, rhs = ease * gradient[:singles], np.zeros(size)
            rhs -= np.bincount(self._rows, slopes * alone[self._owner], size)
            rhs[self._kept] = gradient[singles:]
            solution = factor.solve(rhs)
            pulled = np.bincount(self._owner, slopes * solution[self._rows], singles)
            return np.append(alone - ease * pulled, solution[self._kept])

        return solve

    def _analyse(self, rows: Rows) -> None:
        variables, primal = self.problem.variables, self._primal
        self._columns = rows.by_position.columns
        owner = variables.owner[rows.by_density.columns]
        single = np.flatnonzero((owner >= 0) & (owner < variables.singles))
        self._single = single[np.argsort(owner[single], kind="stable")]
        self._grouped = np.flatnonzero(owner >= variables.singles)
        self._owner, self._rows = owner[self._single], primal + rows.by_density.rows[self._single]
        # Pair each entry of a column of A with itself and with those before it.
        partners = np.arange(len(single)) - np.searchsorted(self._owner, self._owner) + 1
        self._first = first = np.repeat(np.arange(len(single)), partners)
        self._second = first - (np.arange(len(first)) - (np.cumsum(partners) - partners)[first])
        nodes = self._number.reshape(-1, 3)
        places = [
            (nodes[:, _UPPER[0]], nodes[:, _UPPER[1]]),
            (primal + rows.by_position.rows, self._number[self._columns]),
            (
                primal + rows.by_density.rows[self._grouped],
                len(self._coordinates) + owner[self._grouped] - variables.singles,
            ),
            (self._rows[self._first], self._rows[self._second]),
        ]
        sides = (np.concatenate(side, axis=None) for side in zip(*places, strict=True))
        self._pattern = SymmetricPattern(primal + len(rows.values), *sides, busy=True)
