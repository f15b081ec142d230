"""Form-finding with membranes, from the checked arguments to the result."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridform.errors import InputError
from gridform.form.constraints.base import Constraint, Frame
from gridform.form.correction.system import State, System, bind
from gridform.form.correction.tracker import Tracker
from gridform.form.laplacian import ForceDensityFactor, local_origin, require_supports
from gridform.form.membranes import failures
from gridform.form.membranes.film import Film
from gridform.form.membranes.finishing import Finishing
from gridform.form.membranes.judging import sharpest_kink, unstable_nodes
from gridform.form.membranes.shaping import Shaping, Stuck
from gridform.form.membranes.surface import Surface
from gridform.geometry.loading import Loading, load_terms
from gridform.geometry.orientation import wound_alike
from gridform.model.advice import worded
from gridform.model.arrays import Floats, Mask
from gridform.model.cloth import Cloth, weave_axes
from gridform.model.equilibrium import Equilibrium
from gridform.model.faces import pair_keys
from gridform.model.loads import Loads, Pressure
from gridform.model.membranes import Membrane
from gridform.model.network import Network, require_lengths
from gridform.model.weaving import Warps, field_name, is_directed, side_uses, weave

_log = logging.getLogger(__name__)
_NOTICEABLE = 0.2


def find_cloth_form(
    network: Network,
    free: Mask,
    q: Floats,
    loads: Loads,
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
    film = Film(
        System(frame, Loading(network, loads), bind(conditions, frame)),
        _sheared(network, cloth, loads),
    )
    _require_held(network, cloth, film.pulling)
    triangles, warps = (
        wound_alike(network, cloth.triangles, cloth.faces),
        Warps(network, membranes, cloth),
    )
    asked = cloth.prestress
    with np.errstate(all="ignore"):
        surface = Surface(film, cloth, triangles, warps)
        if isinstance(state := Shaping(surface).run(tracker), Stuck):
            raise failures.unsettled(film, cloth, triangles, state, tracker.newton_steps <= 0)
        if (nodes := unstable_nodes(surface, state)).size:
            raise failures.unstable(network, nodes)
        failures.require_smooth(network, *sharpest_kink(surface, state.positions))
        warps.require_across(state.positions + origin, is_directed(membranes, cloth))
        axes = weave_axes(state.positions[cloth.triangles], warps.at(state.positions, origin))
        state, cloth = Finishing(film, replace(cloth, warp=axes[:, 0]), state, surface.cables).run()
    failures.require_tension(network, cloth)
    _tell_differences(film, membranes, asked, cloth, state)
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


def _tell_differences(
    film: Film, membranes: Sequence[Membrane], asked: Floats, cloth: Cloth, state: State
) -> None:
    """Warn of stresses and forces that are far from those asked for."""
    network, ratios = film.system.frame.network, cloth.prestress[:, :2] / asked[:, :2]
    for place in np.unique(cloth.fields[np.abs(ratios - 1).max(axis=1) > _NOTICEABLE]):
        own = 100 * ratios[cloth.fields == place]
        _log.warning(
            "No shape balances just the prestress of %s. Its warp has %.0f to %.0f %% of that "
            "asked for, and its weft %.0f to %.0f %%.",
            field_name(membranes, place),
            *np.column_stack([own.min(axis=0), own.max(axis=0)]).ravel(),
        )
    changes = np.abs(state.q * film.lengths(state.positions) - film.forces)
    if (uneven := np.flatnonzero(changes > 1e-3 * np.abs(film.forces))).size:
        _log.warning(
            "The cloth or a weight drags along %s, so the force that is given is their mean. They "
            "differ from it by up to %.3g.",
            network.name_members(uneven),
            changes[uneven].max(),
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


def _sheared(network: Network, cloth: Cloth, loads: Loads) -> Mask:
    """Mark the members along the cloth that a weight, or unequal stresses, drag on."""
    weights = [each for each in load_terms(loads) if not isinstance(each, Pressure)]
    dragged = any(Loading(network, each).at(network.nodes).any() for each in weights)
    unequal = cloth.triangles[dragged | (cloth.prestress[:, 0] != cloth.prestress[:, 1])]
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
            worded("only_members", scene="members in [membranes]"),
        )
