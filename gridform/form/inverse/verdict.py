"""Say why no force densities hold a shape, and what to do about it."""

import numpy as np

from gridform.errors import EquilibriumError, GridformError
from gridform.form.inverse.bounds import the_bounds
from gridform.form.inverse.statics import Statics
from gridform.model.advice import setting, worded
from gridform.model.arrays import Floats
from gridform.model.network import Network

# Beyond this share of its size, a moved shape is another design.
_FARTHEST = 0.1


def blame_geometry(statics: Statics, x: Floats, unbounded: Floats) -> EquilibriumError:
    """No q of any sign or size will do. ``x`` is the best within the bounds."""
    if adrift := _resultant(statics):
        return _error(statics, x, adrift)
    if statics.pinned.any() and _holds_unpinned(statics):
        return blame_bounds(statics, x, None)
    best, free = (statics.imbalance(statics.densities(each)) for each in (x, unbounded))
    aside = f" Without the bounds it would be {_percent(free)}." if best > 1.01 * free else ""
    advice = f"{_unreached(statics, x)}{_bracing(statics.network)}, or {_fitting()}."
    return _error(statics, x, f"The cause is the geometry: no bounds would help.{aside} {advice}")


def blame_bounds(statics: Statics, x: Floats, unbounded: Floats | None) -> EquilibriumError:
    """Some q would do, but none within the bounds. ``unbounded`` is one, if it is known."""
    example = ""
    if unbounded is not None and np.abs(unbounded).max() > 1e-6 * np.abs(x).max():
        q = unbounded * statics.unit
        example = f", such as one from {q.min():.3g} to {q.max():.3g}"
    bracing = f" add braces with {_braces()}," if _can_brace(statics.network) else ""
    return _error(
        statics,
        x,
        f"The cause is the bounds: a q outside them would hold it{example}. Widen "
        f"{the_bounds()} (allow both cables and rods, or pin fewer members),{bracing} or "
        f"{_fitting()}.",
    )


def blame_prestress(statics: Statics, x: Floats) -> EquilibriumError:
    """The net is unloaded and only q = 0 was found. ``x`` is the q to show."""
    if states := statics.self_stress_count():
        cause = (
            f"It has {states} state{'s' * (states != 1)} of self-stress, but none within the "
            f"bounds and near the given q. Widen {the_bounds()} (allow both cables and rods), "
            "give another q"
        )
    else:
        cause = (
            "The cause is the geometry: it has no state of self-stress. Give the loads. "
            + _bracing(statics.network)
        )
    return _error(
        statics, x, f"{cause}, or {_fitting()}.", "No prestress holds this unloaded shape"
    )


def advise_tolerance(error: GridformError, movement: float, size: float) -> None:
    """Add the tolerance that allows ``movement``, which is known to give a shape that is held."""
    share = movement / size
    if 0 < share <= _FARTHEST:
        step = 10.0 ** (np.floor(np.log10(share)) - 1)
        wider = setting("tolerance", float(f"{step * np.ceil(1.01 * share / step):.2g}"))
        advice = (
            f"Moving no node by more than {movement:.2g} gives a shape that can be held: "
            f"{wider} allows that."
        )
    else:
        advice = "No shape near this one was found that a wider tolerance would allow."
    error.args = (f"{error} {advice}",)


def _unreached(statics: Statics, x: Floats) -> str:
    """Name the worst node if a few free members, such as a mast and its guy, must hold it alone."""
    network, node = statics.network, statics.left_over(statics.densities(x)).argmax()
    meeting = (network.edges == node).any(axis=1)
    ends = network.nodes[network.edges[meeting & statics.unknown]]
    spans = (ends[:, 1] - ends[:, 0])[:, ~network.fixed[node]]
    if not spans.size or not (meeting & statics.pinned).any():
        return ""
    if np.linalg.matrix_rank(spans, rtol=1e-6) == spans.shape[1]:
        return ""
    return (
        f"The members whose q may change hold {network.name_nodes([node])} only in one plane or "
        "line: add one across it, such as a further guy. "
    )


def _resultant(statics: Statics) -> str:
    """Describe loads that would set a net without supports in motion."""
    network, loads = statics.network, statics.loads
    if network.fixed.any():
        return ""
    force = np.linalg.norm(loads.sum(axis=0))
    moment = np.linalg.norm(np.cross(network.nodes - network.nodes.mean(axis=0), loads).sum(axis=0))
    if max(force, moment / (network.size or 1.0)) <= 1e-6 * np.abs(loads).sum():
        return ""
    return (
        f"The net has no supports, and its loads leave a force of {force:.3g} and a moment of "
        f"{moment:.3g}. Fix some nodes, or give no loads to find a prestress."
    )


def _holds_unpinned(statics: Statics) -> bool:
    unlimited = np.full(len(statics.kept), np.inf)
    loose = Statics(statics.network, statics.loads, -unlimited, unlimited, statics.kept)
    if not loose.forced:
        # q = 0 would balance, but holds nothing.
        return loose.self_stress_count() > 0
    near = loose.scaled(loose.kept)
    return loose.balances(loose.equations.project(near, np.ones(len(near))))


def _error(
    statics: Statics, x: Floats, reason: str, verdict: str = "No force densities hold this shape"
) -> EquilibriumError:
    q = statics.densities(x)
    misses, imbalance = statics.left_over(q), statics.imbalance(q)
    order = np.argsort(-misses, kind="stable")
    worst = order[: max(1, np.count_nonzero(misses > 0.5 * misses.max()))]
    measure = "loads" if statics.free_loads.any() else "member forces"
    return EquilibriumError(
        f"{verdict}: an imbalance of {_percent(imbalance)} of the {measure} is left, most at "
        f"{statics.network.name_nodes(worst)}. {reason}",
        imbalance=imbalance,
        nodes=worst,
        state=statics.form(x, check=False, method="least squares"),
    )


def _fitting() -> str:
    return f"let the shape move a little with {worded('fit_form', scene='a [fit] table')}"


def _braces() -> str:
    return worded("network.braced()", scene="brace = true")


def _bracing(network: Network) -> str:
    if _can_brace(network):
        return f"Brace the quads with {_braces()}"
    return "Brace those nodes with more members or supports"


def _can_brace(network: Network) -> bool:
    return bool(len(network.faces)) and len(network.braced().edges) > len(network.edges)


def _percent(share: float) -> str:
    return f"{100 * share:.0f} %" if share >= 0.1 else f"{100 * share:.2g} %"
