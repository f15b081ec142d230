"""The inverse solve: the force densities that hold a shape exactly."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from gridform.errors import InputError, suggest
from gridform.form.inverse.bounds import Bounds, as_bounds, as_densities, as_limits
from gridform.form.inverse.search import hold, prestress
from gridform.form.inverse.statics import Statics
from gridform.geometry.loading import nodal_loads
from gridform.model.arrays import Floats
from gridform.model.equilibrium import Equilibrium
from gridform.model.loads import Loads
from gridform.model.network import Network, require_lengths, require_network
from gridform.model.progress import Progress, ProgressCallback, as_callback

_OBJECTIVES = ("nearest", "load_path")


def solve_force_densities(
    network: Network,
    loads: Loads = None,
    *,
    q: ArrayLike | None = None,
    bounds: Bounds | None = None,
    min_tension: ArrayLike | None = None,
    objective: Literal["nearest", "load_path"] = "nearest",
    progress: ProgressCallback | None = None,
) -> Equilibrium:
    """Find force densities that hold the net as it stands, with no artificial forces.

    Args:
        network: The net in the shape to keep. A quad net usually needs ``braced()`` first.
        loads: Nodal forces, loads that follow the shape, or a list of these. With none, the
            result is a prestress.
        q: The force densities to stay near: one number, one per member, or one per member of
            the net before ``braced()``. The default is 0, or ±1 for a prestress that the bounds
            give no size. Members between two supports keep this q, moved within their bounds.
        bounds: ``(lower, upper)`` on q; each is None, a number or one per member. ``(0, None)``
            makes all members cables and ``(None, 0)`` struts. Equal bounds pin a member.
        min_tension: The least force. One number applies to every member that is not pinned and
            whose bounds allow tension; in one value per member, ``-inf`` means no limit.
        objective: Which of many solutions to take: ``"nearest"`` has the least Σ (q − given q)²,
            and ``"load_path"`` the least Σ |q| L².
        progress: Called after each step of an iteration.

    Returns:
        The form; ``self_stress_count`` and ``unique`` say whether other q would hold it too.

    Raises:
        EquilibriumError: No q within the bounds holds the shape. ``imbalance`` is the least
            ‖A q − p‖ / ‖p‖, ``nodes`` are the worst nodes, and ``state`` has that q.
    """
    require_network(network)
    if not isinstance(objective, str) or objective not in _OBJECTIVES:
        raise InputError(
            f"There is no objective {objective!r}. {suggest(str(objective), _OBJECTIVES)}"
        )
    lower, upper = as_bounds(network, bounds)
    if min_tension is not None:
        lower = _with_tension(network, lower, upper, min_tension)
    forces = nodal_loads(network, loads)
    wanted = np.zeros(len(lower)) if q is None else as_densities(network, q)
    log = _Log(as_callback(progress))
    statics = Statics(network, forces, lower, upper, wanted)
    if not statics.may_rest:
        x = hold(statics, wanted, objective, log)
    elif objective == "nearest":
        statics, x = prestress(network, forces, lower, upper, wanted, log)
    else:
        raise InputError(
            "With no loads the least load path is no force at all. Give loads, a min_tension or "
            "bounds that exclude zero."
        )
    form = statics.form(
        x,
        method="interior point" if log.errors else "projection",
        history=np.array(log.errors),
        self_stress_count=statics.self_stress_count(),
    )
    log.finish(form.residual)
    return form


class _Log:
    """Keeps the error of each step, and tells the callback."""

    def __init__(self, progress: ProgressCallback) -> None:
        self.errors: list[float] = []
        self._progress, self._fraction = progress, 0.0

    def __call__(self, error: float) -> None:
        self.errors.append(error)
        digits = -np.log10(max(error, 1e-16))
        self._tell(float(np.clip(digits / 12, self._fraction, 0.99)), error)

    def finish(self, error: float) -> None:
        self._tell(1.0, error)

    def _tell(self, fraction: float, error: float) -> None:
        self._fraction = fraction
        self._progress(Progress("force densities", len(self.errors), fraction, error))


def _with_tension(network: Network, lower: Floats, upper: Floats, tension: ArrayLike) -> Floats:
    """Return the lower bounds, raised to give the least tension."""
    least = as_limits(network, tension, "min_tension", -np.inf) / require_lengths(network)
    if np.ndim(tension) == 0:
        exempt = (lower == upper) | (upper <= 0) & (least >= 0)
        if exempt.all() and (least > 0).any():
            raise InputError("min_tension applies to no member: all are pinned or in compression.")
        least[exempt] = -np.inf
    if (crossed := np.flatnonzero(least > upper)).size:
        raise InputError(
            f"min_tension needs q = {least[crossed[0]]:g}, above the upper bound of "
            f"{upper[crossed[0]]:g}, at {network.name_members(crossed)}.",
            members=crossed,
        )
    return np.maximum(lower, least)
