"""Where a fit starts: the signs of q, and their common size."""

from collections.abc import Callable
from contextlib import suppress
from typing import Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from gridform.errors import ConvergenceError, GridformError
from gridform.form.fit.variables import Variables
from gridform.form.inverse import solve_force_densities
from gridform.form.inverse.bounds import as_densities
from gridform.form.laplacian import ForceDensityFactor, node_sums
from gridform.model.arrays import Floats
from gridform.model.equilibrium import Equilibrium
from gridform.model.loads import Loads
from gridform.model.network import Network

RUNAWAY = "The loads grow with the sag faster than these force densities hold."


class _Valued(Protocol):
    @property
    def value(self) -> float: ...


_T = TypeVar("_T", bound=_Valued)


def signed_starts(
    network: Network, q: ArrayLike | None, lower: Floats, upper: Floats, either_sign: bool
) -> list[Floats]:
    """Return the force densities to start from: one set, or one of each sign."""
    given = np.zeros(len(lower)) if q is None else as_densities(network, q)
    inside = np.clip(given, lower, upper)
    size = 0.1 * np.abs(inside[given != 0]).mean() if inside[given != 0].any() else 1.0
    size = np.minimum(size, (upper - lower) / 2)
    either = (lower < 0) & (upper > 0)
    sign = np.where(either, np.sign(given.sum()) or 1.0, np.where(upper > 0, 1.0, -1.0))
    # A member with no force could never gain one, so it starts with a little.
    start = np.where(given * inside > 0, inside, sign * size)
    mirrored = [np.where(either, -start, start)] if either_sign and either.any() else []
    return [np.clip(each, lower, upper) for each in (start, *mirrored)]


def in_proportion(
    network: Network, loads: Floats, q: Floats, bounds: tuple[Floats, Floats]
) -> Floats:
    """Scale q so that the loads sag the net by a quarter of its size, whatever the units."""
    sag = np.abs(ForceDensityFactor(network, q).solve(loads)).max()
    return np.clip(q * (4 * sag / network.size if sag and network.size else 1.0), *bounds)


def holding(
    shape: Network, loads: Loads, q: Floats, bounds: tuple[Floats, Floats]
) -> Equilibrium | None:
    """Return a shape held exactly by the q nearest to these, if forces can hold every node."""
    with suppress(GridformError):
        form = solve_force_densities(shape, loads, q=q, bounds=bounds, tolerance=0)
        # Without loads, q = 0 holds any shape.
        carrying = np.abs(form.forces) > 1e-9 * np.abs(q * form.lengths).mean()
        if (node_sums(shape, 1.0 * carrying) > 0)[~shape.fixed.any(axis=1)].all():
            return form
    return None


def regular(form: Equilibrium | None) -> list[Floats]:
    """Return the q of a form as a further start, if they fix every node."""
    with suppress(GridformError):
        if form is not None:
            ForceDensityFactor(form.network, form.q)
            return [form.q]
    return []


def lower_value(trial: _Valued, best: _Valued) -> bool:
    """Say whether a trial is clearly the better one."""
    return trial.value < best.value - 0.02 * abs(best.value)


def best_scaled(
    variables: Variables,
    evaluate: Callable[[Floats, _T | None], _T | None],
    better: Callable[[_T, _T], bool] = lower_value,
    most: int = 40,
) -> _T:
    """Return the start, with all q scaled by the power of three that fits best."""

    def scaled(factor: float, near: _T | None) -> _T | None:
        theta = variables.start.copy()
        theta[: variables.factors] = factor
        return evaluate(theta.clip(variables.lower, variables.upper), near)

    best, factor = scaled(1.0, None), 1.0
    while best is None and factor < 1e6:
        factor *= 3
        best = scaled(factor, None)
    if best is None:
        raise ConvergenceError(RUNAWAY)
    for ratio in (3.0, 1 / 3):
        start = best
        for _ in range(most):
            if (trial := scaled(factor * ratio, best)) is None or not better(trial, best):
                break
            best, factor = trial, factor * ratio
        if best is not start:
            break
    return best
