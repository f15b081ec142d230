"""Solve one net again and again while its supports and force densities are changed. Internal."""

from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from gridform.errors import GridformError
from gridform.form.constraints.base import Constraint
from gridform.form.correction.system import System
from gridform.form.correction.warm import WarmStart
from gridform.form.forward import find_form
from gridform.form.laplacian import ForceDensityFactor
from gridform.form.problem import Problem, as_conditions, form_size, pin_sliding_supports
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
        self._last: tuple[System, ForceDensityFactor | None] | None = None
        self._influence: tuple[int, Floats] = -1, np.zeros(0)
        self._is_fused = False

    def solve(self, network: Network, q: ArrayLike) -> Equilibrium:
        """Return the form."""
        densities = as_values(q, len(network.edges), "q", network.name_members)
        if not self._is_fused and fused.in_use(len(network.nodes)):
            # The factors that were made before the kernels came solve more slowly.
            self._is_fused, self._last = True, None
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
        loading, last = Loading(network, self._loads), self._last
        factor = last[1] if last and np.array_equal(q, last[0].frame.q) else None
        if last and factor and (system := self._dragged(last[0], factor, network, loading)):
            self._last = system, factor
        else:
            pinned = pin_sliding_supports(network, self._conditions)
            self._last = Problem(*pinned, loading, self._conditions, fast=True).equations(q, factor)
            self._influence = -1, np.zeros(0)
        return self._last

    def _dragged(
        self, last: System, factor: ForceDensityFactor, network: Network, loading: Loading
    ) -> System | None:
        """Carry the equations over if one support has moved. The plain form is linear in it."""
        frame = last.frame
        places = np.flatnonzero((network.nodes != frame.network.nodes) & network.fixed)
        if not places.size or (node := places[0] // 3) != places[-1] // 3:
            return None
        if not np.array_equal(loading.constant, last.loading.constant):
            return None
        if self._influence[0] != node:
            unit = np.zeros(network.nodes.shape)
            unit[node] = 1.0
            self._influence = node, factor.shape(unit, 0 * unit)
        plain = frame.plain + self._influence[1] * (network.nodes[node] - frame.network.nodes[node])
        # Sums of moves would leave the supports off by rounding.
        np.subtract(network.nodes, frame.origin, out=plain, where=network.fixed)
        frame = replace(
            frame, network=network, plain=plain, size=form_size(network, frame.q, plain)
        )
        # The one-factor iteration has conditions on curvature alone, which hold no positions.
        conditions = [copy(each) for each in last.conditions]
        for each in conditions:
            each.frame = frame
        return System(frame, loading, conditions)
