"""The inverse solve: the force densities that hold a shape exactly."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from gridform.errors import EquilibriumError, InputError, suggest
from gridform.form.inverse.bounds import Bounds, as_bounds, as_densities
from gridform.form.inverse.cloth import hold_with_cloth
from gridform.form.inverse.drawing import ROUNDING, Held, hold_nearby, revived
from gridform.form.inverse.interior import Report
from gridform.form.inverse.request import Request
from gridform.form.inverse.search import solve_exactly
from gridform.form.inverse.verdict import advise_tolerance
from gridform.geometry.loading import Loading
from gridform.model.arrays import as_number
from gridform.model.equilibrium import Equilibrium
from gridform.model.loads import Loads
from gridform.model.network import Network, require_network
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
    tolerance: float = ROUNDING,
    cloth: Equilibrium | None = None,
    progress: ProgressCallback | None = None,
) -> Equilibrium:
    """Find force densities that hold the net as it stands, with no artificial forces.

    Args:
        network: The net in the shape to keep. A quad net usually needs ``braced()`` first. A
            tensegrity needs no supports.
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
        tolerance: How far a node may move, as a share of ``network.size``, if no q holds the
            shape exactly as drawn. With 0, no other shape is sought.
        cloth: A form with membranes, in this very shape. They keep their stresses while the members
            get their forces, as when masts and guys take over its corners. No node is moved.
        progress: Called after each step of an iteration.

    Returns:
        The form; ``self_stress_count`` and ``unique`` say whether other q would hold it too,
        and ``movement`` how its nodes differ from those given.

    Raises:
        EquilibriumError: No q within the bounds holds the shape. ``imbalance`` is the least
            ‖A q − p‖ / ‖p‖, ``nodes`` are the worst nodes, and ``state`` has that q.
            The message gives a tolerance that would do, if one was found.
    """
    require_network(network)
    if not isinstance(objective, str) or objective not in _OBJECTIVES:
        raise InputError(
            f"There is no objective {objective!r}. {suggest(str(objective), _OBJECTIVES)}"
        )
    lower, upper = as_bounds(network, bounds)
    tolerance = as_number(tolerance, "tolerance")
    if not 0 <= tolerance < 1:
        raise InputError(
            f"tolerance is a share of the model's size, from 0 to below 1, not {tolerance:g}."
        )
    wanted = np.zeros(len(lower)) if q is None else as_densities(network, q)
    loading = Loading(network, loads)
    log = _Log(as_callback(progress))

    def solve(net: Network, acting: Loading, reach: float) -> Equilibrium:
        return _solved(
            Request(net, acting, lower, upper, min_tension, wanted, objective), reach, log
        )

    if cloth is None:
        return solve(network, loading, tolerance)
    return hold_with_cloth(
        network,
        loading.at(network.nodes),
        cloth,
        lambda net, own: solve(net, Loading(net, own), 0.0),
    )


def _solved(request: Request, tolerance: float, log: "_Log") -> Equilibrium:
    held = _held(request, tolerance, log)
    method = "interior point" if log.errors else "projection"
    form = held.statics.form(
        held.x,
        method="least movement" if held.movement.any() else method,
        history=np.array(log.errors),
        self_stress_count=held.statics.self_stress_count(),
        movement=held.statics.network.nodes - request.network.nodes,
    )
    log.finish(form.residual)
    return form


def _held(request: Request, tolerance: float, report: Report) -> Held:
    """Hold the drawing itself or, failing that, a shape within the tolerance."""
    network = request.network
    try:
        exact = Held(*solve_exactly(request, None, report), np.zeros(network.nodes.shape))
    except EquilibriumError as error:
        if not tolerance:
            raise
        nearby = hold_nearby(request, tolerance, report)
        if isinstance(nearby, Held):
            return nearby
        advise_tolerance(error, nearby, network.size)
        raise
    return revived(request, exact, tolerance, report)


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
