"""Say why cloth has no form, where, and what to try."""

import logging

import numpy as np

from gridform.errors import ConvergenceError
from gridform.form.correction.system import State
from gridform.form.membranes.film import Film
from gridform.form.membranes.shaping import Stuck
from gridform.geometry.loading import area_vectors
from gridform.linalg.graphs import connected_parts
from gridform.model.advice import term
from gridform.model.arrays import Floats, Indices, row_dots, row_norms, sum_at, unit_rows
from gridform.model.cloth import Cloth, principal
from gridform.model.network import Network
from gridform.model.units import coordinates
from gridform.model.weaving import name_faces, side_uses

_log = logging.getLogger(__name__)
# Angles between neighbouring triangles, in degrees.
_COARSE, _KINKED = 40.0, 75.0


def unsettled(
    film: Film, cloth: Cloth, triangles: Indices, stuck: Stuck, ran_out: bool
) -> ConvergenceError:
    """Return the error for a search that found no surface."""
    system, state = film.system, stuck.state
    network, sizes = system.frame.network, row_norms(stuck.step)
    nodes = np.argsort(-sizes, kind="stable")[: max(np.count_nonzero(sizes > 0.9 * sizes.max()), 1)]
    place = _place(network, nodes)
    if (
        cause := _cable_gives(film, state)
        or _bursts(film, cloth, triangles, state, nodes)
        or _necks(film, cloth, triangles, state)
    ):
        message, nodes = cause
    elif stuck.crushed.size:
        nodes = np.unique(triangles[stuck.crushed])
        message = (
            f"it collapses at {name_faces(network, np.unique(cloth.faces[stuck.crushed]))}. A "
            "point or a small ring cannot hold cloth high, and edge cables that sag into one "
            "another leave no corner. Widen or lower it, raise the stress that runs towards it, or "
            "tighten the cables."
        )
    else:
        message = (
            f"it does not come to rest, and moves most at {place}. Bring the warp and weft "
            "stresses nearer to one another, or draw the net nearer to the shape that you expect."
        ) + " Raising max_steps may help." * ran_out
    misses = np.nan_to_num(state.misses, nan=np.inf)
    for each, rows in zip(system.conditions, system.rows, strict=True):
        if misses[rows].max() == misses.max() > 1e-3:
            row = int(misses[rows].argmax())
            message += (
                f" {each.place(np.array([row]))} is not met. {each.shortfall(state.positions, row)}"
            )
    return refusal(message.strip(), nodes)


def unstable(network: Network, nodes: Indices) -> ConvergenceError:
    """Return the error for a surface that balances, but which a soap film would leave."""
    return refusal(
        f"the one nearest the drawing is an unstable soap film, which would give way at "
        f"{_place(network, nodes)}. Draw a neck wider, or a cushion flatter; to go beyond the "
        f"greatest pressure, give a {term('Volume')} condition.",
        nodes,
    )


def require_smooth(network: Network, angle: float, nodes: Indices) -> None:
    """Refuse a form that only the corners of its mesh hold up, and warn of one that they may."""
    if angle > _KINKED:
        raise refusal(
            f"it would kink by {angle:.0f}° at {_place(network, nodes)}, and only the coarse mesh "
            "keeps it from pinching off there. If rings are too far apart, bring them closer, "
            "widen them, or raise the stress that runs from one to the other. Otherwise refine the "
            "mesh.",
            nodes,
        )
    if angle > _COARSE:
        _log.warning(
            "The cloth turns by %.0f° from one face to the next at %s. Refine the mesh there: a "
            "finer one may show that this prestress has no form.",
            angle,
            _place(network, nodes),
        )


def require_tension(network: Network, cloth: Cloth) -> None:
    """Refuse a form that would need its cloth to push."""
    least = principal(cloth.prestress)[1]
    if (pushed := np.argsort(least)[: np.count_nonzero(least < 0)]).size:
        raise refusal(
            f"to balance, it would have to push at {name_faces(network, cloth.faces[pushed])}, and "
            "so it would wrinkle. Bring the warp and weft stresses nearer to one another, let "
            "fields that meet pull alike on their seam, or carry a load at a point by a cable.",
            np.unique(cloth.triangles[pushed]),
        )


def refusal(message: str, nodes: Indices) -> ConvergenceError:
    """Return an error that goes on from the words 'no form'."""
    return ConvergenceError(f"This prestress gives the cloth no form: {message}", nodes=nodes)


def _place(network: Network, nodes: Indices) -> str:
    point = coordinates(network.nodes[nodes[0]], network.size)
    return f"{network.name_nodes(nodes)} (drawn near {point})"


def _cable_gives(film: Film, state: State) -> tuple[str, Indices] | None:
    """Find a cable that the cloth has drawn far in."""
    frame = film.system.frame
    members = np.flatnonzero(state.q > 0)
    ends = frame.network.edges[members]
    passing = (np.bincount(ends.ravel(), minlength=len(frame.free)) == 2) & frame.free.any(axis=1)
    bends = []
    for positions in (frame.drawn, state.positions):
        along = unit_rows(positions[ends[:, 1]] - positions[ends[:, 0]])
        kinks = sum_at(ends.T.ravel(), np.vstack([along, -along]), len(passing))
        bends.append(row_norms(kinks) * passing)
    run = connected_parts(len(passing), *ends[passing[ends].all(axis=1)].T)[1]
    drawn, now = (np.bincount(run, each) for each in bends)
    if not now[worst := int((now * (drawn < 3)).argmax())] * (drawn[worst] < 3) > 1.2:
        return None
    nodes = np.flatnonzero(run == worst)
    own = members[np.isin(ends, nodes).any(axis=1)]
    return (
        f"it draws in the cable of {frame.network.name_members(own)} until the cloth collapses. A "
        "cable's force is the stress times its radius, so raise that force, or ask for less sag.",
        nodes,
    )


def _bursts(
    film: Film, cloth: Cloth, triangles: Indices, state: State, nodes: Indices
) -> tuple[str, Indices] | None:
    """Find a load that the whole edge of the cloth could hardly carry."""
    positions = state.positions
    shares = np.repeat(area_vectors(positions[triangles]), 3, axis=0) / 3
    normals = sum_at(triangles.ravel(), shares, len(positions))
    pushes, areas = np.abs(row_dots(state.loads, unit_rows(normals))), row_norms(normals)
    pressure = float(pushes[nodes].sum() / max(areas[nodes].sum(), 1e-300))
    stress = float(
        cloth.prestress[np.isin(triangles, nodes).any(axis=1), :2].sum(axis=1).max(initial=0.0)
    )
    if not pressure * film.system.frame.size > stress > 0:
        return None
    return (
        f"the pressure is too high, and it swells without end, most at "
        f"{_place(film.system.frame.network, nodes)}. A stress n holds at most 2n/R on a ring of "
        f"radius R, and {pressure:.4g} would need a radius below {stress / pressure:.4g}. Lower "
        f"the pressure, raise the prestress, or give a {term('Volume')} condition.",
        nodes,
    )


def _necks(
    film: Film, cloth: Cloth, triangles: Indices, state: State
) -> tuple[str, Indices] | None:
    """Find where a tube between separate edges has drawn together."""
    frame, (sides, uses) = film.system.frame, side_uses(triangles)
    rim = sides[uses == 1]
    if len(np.unique(connected_parts(len(frame.free), *rim.T)[1][rim])) < 2:
        return None

    def lengths(positions: Floats) -> Floats:
        return row_norms(positions[sides[:, 1]] - positions[sides[:, 0]])

    left = lengths(state.positions) / lengths(frame.drawn)
    if left.min() > 0.6:
        return None
    nodes = np.unique(sides[left < 1.1 * left.min()])
    return (
        f"it necks and pinches off at {_place(frame.network, nodes)}, because its rings are too "
        "far apart. Bring them closer, widen them, or raise the stress that runs from one to the "
        "other: with equal stresses, two rings of radius R hold cloth only up to a gap of 1.3255 "
        "R.",
        nodes,
    )
