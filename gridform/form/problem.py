"""A net with its loads and conditions, ready to be solved. Internal."""

from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridform.errors import GridformError, InputError, MechanismError
from gridform.form.constraints.base import Constraint, Frame
from gridform.form.constraints.curvatures import MeanCurvature
from gridform.form.correction.failures import Trial
from gridform.form.correction.free_standing import require_balanced_loads, require_one_body
from gridform.form.correction.search import correct
from gridform.form.correction.surface_laplacian import laid_out_meanwhile
from gridform.form.correction.system import System, bind, naming
from gridform.form.correction.tracker import Tracker
from gridform.form.laplacian import ForceDensityFactor, local_origin, require_supports
from gridform.geometry import fused
from gridform.geometry.loading import Loading
from gridform.model.arrays import Floats, Mask
from gridform.model.equilibrium import Equilibrium
from gridform.model.network import Network

MOST_STEPS = 120
_TRIAL_STEPS = 30


@dataclass(frozen=True, eq=False)
class Problem:
    """A net with its loads and conditions, to be solved for any force densities."""

    network: Network
    free: Mask
    loading: Loading
    conditions: list[Constraint]
    fast: bool

    def solve(self, q: Floats, tracker: Tracker, works_with: Trial | None = None) -> Equilibrium:
        """Return the form, or raise an error with advice that ``works_with`` has tried."""
        curved = any(isinstance(each, MeanCurvature) for each in self.conditions)
        if curved:
            fused.expect_correction(len(self.network.nodes))
        with laid_out_meanwhile(self.network) if curved and self.fast else nullcontext():
            return correct(*self.equations(q), self.fast, tracker, works_with)

    def equations(
        self, q: Floats, factor: ForceDensityFactor | None = None
    ) -> tuple[System, ForceDensityFactor | None]:
        """Return the equations, and the factor of the plain form if there is one."""
        network, origin = self.network, local_origin(self.network)
        factor, plain = factor or self._factor(q), network.nodes - origin
        if factor:
            plain = factor.shape(plain, self.loading.constant)
        frame = Frame(network, self.free, q, origin, plain, form_size(network, q, plain))
        system = System(frame, self.loading, bind(self.conditions, frame))
        if frame.is_free_standing:
            require_balanced_loads(system)
        return system, factor

    def works_with(self, q: Floats) -> bool:
        """Whether a short solve succeeds with other force densities."""
        # Where the fast solver applies, a trial is left to it alone.
        quick = self.fast and all(isinstance(each, MeanCurvature) for each in self.conditions)
        try:
            self.solve(q, Tracker(0 if quick else _TRIAL_STEPS, None))
        except GridformError:
            return False
        return True

    def _factor(self, q: Floats) -> ForceDensityFactor | None:
        """Factor D, unless it is singular and the conditions may yet settle the shape."""
        network = self.network
        if self.conditions and not network.fixed.any():
            require_one_body(network, q)
            return None
        try:
            return ForceDensityFactor(network, q)
        except (InputError, MechanismError):
            if not (self.conditions and network.lengths.all()):
                raise
            require_supports(network, q)
            return None


def form_size(network: Network, q: Floats, plain: Floats) -> float:
    """Return the length that misses are compared with."""
    size = float(np.linalg.norm([np.ptp(axis) for axis in plain.T]))
    if q.min(initial=0.0) < 0 < q.max(initial=0.0) and network.lengths.all():
        # Where tension and compression nearly cancel, the plain form is of any size.
        size = network.size
    return size or network.size or 1.0


def as_conditions(constraints: Any) -> list[Constraint]:
    """Take none, one or several conditions."""
    if constraints is None:
        return []
    conditions = list(constraints) if isinstance(constraints, Iterable) else [constraints]
    for each in conditions:
        if not isinstance(each, Constraint):
            raise InputError(
                f"constraints must hold conditions such as MeanCurvature(0.0), not {each!r}. "
                "Wrap a function of your own in CustomConstraint."
            )
    return conditions


def pin_sliding_supports(network: Network, conditions: list[Constraint]) -> tuple[Network, Mask]:
    """Return the net with its sliding supports held, and the coordinates that may move."""
    free = ~network.fixed
    if not conditions:
        return network, free
    sliding = np.zeros(len(free), dtype=bool)
    for index, condition in enumerate(conditions):
        with naming(conditions, index):
            sliding[condition._sliding_nodes(network)] = True
    if not sliding.any():
        return network, free
    free[sliding & ~free.any(axis=1)] = True
    if not network.fixed[sliding].all():
        network = network.replace(fixed=network.fixed | sliding[:, None])
    return network, free
