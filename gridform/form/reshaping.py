"""Solve one net again and again while its supports and force densities are changed. Internal."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from gridform.errors import GridformError
from gridform.form.constraints.base import Constraint
from gridform.form.correction.system import System
from gridform.form.correction.warm import WarmStart
from gridform.form.forward import find_form
from gridform.form.laplacian import ForceDensityFactor
from gridform.form.problem import Problem, as_conditions, pin_sliding_supports
from gridform.geometry import fused
from gridform.geometry.loading import Loading
from gridform.model.arrays import Floats, as_values
from gridform.model.equilibrium import Equilibrium
from gridform.model.loads import Loads
from gridform.model.membranes import Membrane
from gridform.model.network import Network


class Reshaping:
    """``find_form`` for nets that differ only in their nodes' positions and their q.

    Where the one-factor iteration found the last form, it goes on from there. Whenever that
    fails, ``find_form`` decides, so errors and their advice are the same.
    """

    def __init__(
        self,
        loads: Loads = None,
        constraints: Sequence[Constraint] = (),
        membranes: Sequence[Membrane] = (),
    ) -> None:
        self._loads, self._membranes = loads, membranes
        self._conditions = as_conditions(constraints)
        self._warm: WarmStart | None = None
        self._factored: tuple[Floats, ForceDensityFactor | None] = np.zeros(0), None
        self._is_fused = False

    def solve(self, network: Network, q: ArrayLike) -> Equilibrium:
        """Return the form."""
        densities = as_values(q, len(network.edges), "q", network.name_members)
        if not self._is_fused and fused.in_use(len(network.nodes)):
            # The factors that were made before the kernels came solve more slowly.
            self._is_fused, self._factored = True, (densities, None)
            if self._warm is not None:
                self._warm.forget_factor()
        if self._warm is not None:
            with suppress(GridformError):
                system, factor = self._equations(network, densities)
                if factor and (form := self._warm.solve(system, factor)):
                    return form
        self._warm = None
        form = find_form(
            network, densities, self._loads, self._conditions, membranes=self._membranes
        )
        if form.method == "one-factor" and form.cloth is None:
            frame = self._equations(network, densities)[0].frame
            self._warm = WarmStart(frame.plain, form.nodes - frame.origin)
        return form

    def _equations(self, network: Network, q: Floats) -> tuple[System, ForceDensityFactor | None]:
        pinned = pin_sliding_supports(network, self._conditions)
        problem = Problem(*pinned, Loading(network, self._loads), self._conditions, fast=True)
        last_q, factor = self._factored
        system, factor = problem.equations(q, factor if np.array_equal(q, last_q) else None)
        self._factored = q, factor
        return system, factor
