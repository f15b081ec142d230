"""The shape in plan in which a ring carries the pull of its spokes without bending."""

import numpy as np

from gridform.errors import EquilibriumError, InputError
from gridform.model.arrays import Floats, row_dots, row_norms, sum_at
from gridform.model.equilibrium import Equilibrium
from gridform.model.labels import Selection
from gridform.model.network import Network


def funicular_ring(form: Equilibrium, nodes: Selection) -> Network:
    """Slide the supports of a form along their spokes, until a ring through them does not bend.

    Of all such rings it is the nearest to the one drawn. ``solve_force_densities`` then finds its
    forces, once the ring is supported in z alone.

    Args:
        nodes: The supports that the ring joins. Members between two of them are the ring's own.
    """
    if not isinstance(form, Equilibrium):
        raise InputError(
            f"funicular_ring takes the result of form-finding, not {type(form).__name__}."
        )
    network = form.network
    rows = np.unique(network.select_nodes(nodes))
    if len(rows) < 3 or not network.fixed[rows, :2].all():
        raise InputError("A ring needs at least three nodes, each held along x and y in the form.")
    offsets = network.nodes[rows] - network.nodes[rows].mean(axis=0)
    order = np.argsort(np.arctan2(offsets[:, 1], offsets[:, 0]))
    rows, places = rows[order], offsets[order, :2]
    spokes = ~np.isin(network.edges, rows).all(axis=1)
    ends = network.edges[spokes]
    along = form.q[spokes, None] * np.diff(network.nodes[ends], axis=1)[:, 0]
    pulls = sum_at(ends.T.ravel(), np.vstack([along, -along]), len(network.nodes))[rows]
    sizes = row_norms(pulls[:, :2])
    if (idle := rows[sizes <= 1e-9 * sizes.max()]).size:
        raise InputError(f"Nothing pulls in plan at {network.name_nodes(idle)}.", nodes=idle)
    turning = _cross(places, pulls).sum() / network.size
    if np.hypot(np.linalg.norm(pulls[:, :2].sum(axis=0)), turning) > 1e-8 * sizes.sum():
        raise EquilibriumError(
            "The pulls on these nodes do not balance in plan, so no free ring can carry them. "
            "Include all the supports, and leave out loads that act sideways."
        )
    slides = _slides(places, pulls[:, :2])
    shortest = np.full(len(network.nodes), np.inf)
    np.minimum.at(shortest, ends, network.lengths[spokes, None])
    moves = pulls * (slides / sizes)[:, None]
    if (far := rows[~(row_norms(moves) < 0.9 * shortest[rows]) & ~(slides < 0)]).size:
        raise EquilibriumError(
            f"A ring that suits these spokes would cut into the net at {network.name_nodes(far)}. "
            "Draw it further out, or even out the forces.",
            nodes=far,
        )
    moved = network.nodes.copy()
    moved[rows] += moves
    return network.with_nodes(moved)


def _slides(places: Floats, pulls: Floats) -> Floats:
    """Return how far each place moves along its pull.

    The ring's forces are rays from a pole to the polygon of the pulls, and each side is parallel to
    its ray. The pole and the first slide are free, and make the movement least.
    """
    from scipy.optimize import least_squares

    units, polygon = pulls / row_norms(pulls)[:, None], np.cumsum(pulls, axis=0)
    sides = np.roll(places, -1, axis=0) - places
    sides /= row_norms(sides)[:, None]
    pole = np.linalg.lstsq(sides[:, ::-1] * [1, -1], _cross(polygon, sides), rcond=None)[0]

    def slides(pole: Floats) -> Floats:
        rays = polygon - pole
        # Each slide is linear in the one before, and so in the first.
        ahead = _cross(np.roll(units, -1, axis=0), rays)
        gains = np.append(1.0, np.cumprod((_cross(units, rays) / ahead)[:-1]))
        steps = (_cross(places - np.roll(places, -1, axis=0), rays) / ahead)[:-1]
        base = gains * np.append(0.0, np.cumsum(steps / gains[1:]))
        return base - gains * row_dots(gains, base) / row_dots(gains, gains)

    return slides(least_squares(slides, pole, x_scale=np.abs(polygon).max()).x)


def _cross(first: Floats, second: Floats) -> Floats:
    return first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]
