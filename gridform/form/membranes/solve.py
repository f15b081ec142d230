"""Form-finding with membranes, from the checked arguments to the result."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridform.errors import InputError
from gridform.form.constraints.base import Constraint, Frame
from gridform.form.correction.system import System, bind
from gridform.form.correction.tracker import Tracker
from gridform.form.laplacian import ForceDensityFactor, local_origin, require_supports
from gridform.form.membranes import failures
from gridform.form.membranes.film import Film
from gridform.form.membranes.finishing import Finishing
from gridform.form.membranes.shaping import Shaping, Stuck
from gridform.geometry.loading import Loading
from gridform.geometry.orientation import wound_alike
from gridform.model.advice import worded
from gridform.model.arrays import Floats, Mask
from gridform.model.cloth import Cloth, weave_axes
from gridform.model.equilibrium import Equilibrium
from gridform.model.faces import pair_keys
from gridform.model.membranes import Membrane
from gridform.model.network import Network, require_lengths
from gridform.model.weaving import Warps, field_name, is_directed, side_uses, weave

_log = logging.getLogger(__name__)


def find_cloth_form(
    network: Network,
    free: Mask,
    q: Floats,
    loading: Loading,
    conditions: list[Constraint],
    membranes: Sequence[Membrane],
    tracker: Tracker,
) -> Equilibrium:
    """Return the form of a net whose ``membranes`` have been checked against it."""
    for place, each in enumerate(membranes):
        if not np.min(each.prestress) > 0:
            raise InputError(
                f"To be shaped, {field_name(membranes, place)} needs a prestress above zero along "
                "both warp and weft."
            )
    network = _drawn(network, membranes)
    cloth, origin = weave(network, membranes), local_origin(network)
    frame = Frame(network, free, q, origin, network.nodes - origin, network.size)
    film = Film(System(frame, loading, bind(conditions, frame)), _sheared(network, cloth))
    _require_held(network, cloth, film.pulling)
    triangles, warps = (
        wound_alike(network, cloth.triangles, cloth.faces),
        Warps(network, membranes, cloth),
    )
    with np.errstate(all="ignore"):
        shaping = Shaping(film, cloth, triangles, warps)
        if isinstance(state := shaping.run(tracker), Stuck):
            raise failures.unsettled(film, cloth, triangles, state, tracker.newton_steps <= 0)
        if (nodes := shaping.unstable_nodes(state)).size:
            raise failures.unstable(network, nodes)
        warps.require_across(state.positions + origin, is_directed(membranes, cloth))
        axes = weave_axes(state.positions[cloth.triangles], warps.at(state.positions, origin))
        state, cloth = Finishing(film, replace(cloth, warp=axes[:, 0]), state, shaping.cables).run()
    failures.require_tension(network, cloth)
    system = film.system
    changes = (
        np.where(system.changes_q, system.multipliers_for(state.q), state.multipliers)
        if system.count
        else state.multipliers
    )
    state = replace(state, multipliers=changes)
    return system.result(
        state, "membrane", tracker.history, membranes=tuple(membranes), cloth=cloth
    )


def _drawn(network: Network, membranes: Sequence[Membrane]) -> Network:
    """Return the net, spread between its supports if only they were given places."""
    sides, _ = network._polygons.edges_and_boundary()
    wires = Network(network.nodes, np.vstack([network.edges, sides]), network.fixed)
    if wires.lengths.min() > 1e-12 * network.size:
        return network
    rim = np.isin(pair_keys(wires.edges), pair_keys(network.edges))
    factor = ForceDensityFactor(wires, np.where(rim, np.sqrt(len(network.nodes)), 1.0))
    spread = network.with_nodes(factor.shape(network.nodes, np.zeros(network.nodes.shape)))
    require_lengths(spread)
    return spread


def _sheared(network: Network, cloth: Cloth) -> Mask:
    """Mark the members along cloth of unequal stresses, which drags on them."""
    unequal = cloth.triangles[cloth.prestress[:, 0] != cloth.prestress[:, 1]]
    return np.isin(pair_keys(network.edges), pair_keys(side_uses(unequal)[0]))


def _require_held(network: Network, cloth: Cloth, pulling: Mask) -> None:
    sides = side_uses(cloth.triangles)[0]
    links = np.vstack([network.edges[pulling], sides])
    require_supports(
        Network(network.nodes, links, network.fixed, node_ids=network.node_ids), np.ones(len(links))
    )
    inner = pair_keys(sides[~network.fixed[sides].all(axis=(1, 2))])
    if len(inner) > 20 and np.isin(inner, pair_keys(network.edges[pulling])).mean() > 0.6:
        _log.warning(
            "Most lines of the cloth's mesh are members with a force, and act as a cable net "
            "beside it. If they are not meant to, keep just the cables, with %s.",
            worded("only_members", scene='a step of type = "remove"'),
        )
