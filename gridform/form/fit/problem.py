"""The sum of squares that a fit lessens, and its gradient."""

from dataclasses import dataclass

import numpy as np

from gridform.errors import InputError, MechanismError
from gridform.form.fit.aims import Misses
from gridform.form.fit.shape import MOST_PASSES, Balance, Rows, Shape, equilibrate, stacked
from gridform.form.fit.target import Target
from gridform.form.fit.variables import Variables
from gridform.form.laplacian import incidence
from gridform.geometry.loading import Loading
from gridform.model.arrays import Floats, row_dots
from gridform.model.network import Network

_ADJOINT_PASSES = 60


@dataclass(frozen=True, eq=False)
class Trial:
    """One set of variables, with the shape that it gives and how far that misses."""

    theta: Floats
    shape: Shape
    offsets: Floats
    projectors: Floats
    aims: Rows
    value: float


class Problem:
    """Σ weight · distance² + Σ (weighted miss of each aim)², as a function of the variables."""

    def __init__(
        self,
        network: Network,
        drawn: Floats,
        loading: Loading,
        target: Target,
        aims: list[Misses],
        variables: Variables,
    ) -> None:
        self.network, self.drawn, self.loading = network, drawn, loading
        self.target, self.variables, self._aims = target, variables, aims
        self.free = np.flatnonzero(~network.fixed)
        self.balance = Balance(network, loading, self.free)
        self.passes = 0

    def trial(self, theta: Floats, near: Trial | None = None) -> Trial | None:
        """Return None if these variables give no shape. Only a first trial says why, by raising."""
        variables = self.variables
        start = (self.drawn if near is None else near.shape.positions).copy()
        moved = variables.coordinates
        start.flat[moved] = self.drawn.flat[moved] + theta[variables.factors :]
        try:
            shape = equilibrate(self.network, self.loading, variables.densities(theta), start)
        except (InputError, MechanismError):
            if near is None:
                raise
            return None
        self.passes += MOST_PASSES if shape is None else shape.passes
        if shape is None:
            return None
        offsets, projectors = self.target.offsets(shape.positions)
        aims = stacked([aim(shape) for aim in self._aims])
        value = self.target.weights @ row_dots(offsets, offsets) + aims.values @ aims.values
        return Trial(theta, shape, offsets, projectors, aims, float(value))

    def gradient(self, trial: Trial) -> Floats:
        """Return half the gradient by the variables, from one adjoint solve."""
        variables, aims, shape = self.variables, trial.aims, trial.shape
        direct = self.target.weights[:, None] * trial.offsets
        direct += aims.by_position.times_transposed(aims.values, direct.size).reshape(-1, 3)
        forces, adjoint = direct, shape.factor.solve(direct)
        if self.loading.follows_shape:
            following = self.loading.jacobian(shape.positions).T
            for _ in range(_ADJOINT_PASSES):
                forces = direct + (following @ adjoint.ravel()).reshape(-1, 3)
                previous, adjoint = adjoint, shape.factor.solve(forces)
                if np.abs(adjoint - previous).max() <= 1e-10 * np.abs(adjoint).max():
                    break
        members = incidence(self.network)
        apart = members @ adjoint
        by_density = aims.by_density.times_transposed(aims.values, len(apart))
        by_density -= row_dots(apart, shape.spans)
        by_factor = np.bincount(
            variables.owner + 1, by_density * variables.base, variables.factors + 1
        )
        if not len(variables.coordinates):
            return by_factor[1:].astype(float)
        by_position = forces - members.T @ (shape.q[:, None] * apart)
        return np.append(by_factor[1:], by_position.ravel()[variables.coordinates])
