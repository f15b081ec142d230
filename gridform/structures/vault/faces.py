"""Siianov's decomposition: each face of the vault is a plane Pratt truss on its two gables.

Both directions take a few running sums, with no matrix. They are transposes of each other, and
each is checked on the whole space truss.
"""

import numpy as np

from gridform.errors import EquilibriumError
from gridform.model.arrays import Floats, row_dots, row_norms, sum_at, unit_rows
from gridform.structures.vault.layout import Layout

_TOLERANCE = 1e-9


def member_forces(layout: Layout, loads: Floats) -> Floats:
    """Return the force in every member under any nodal loads."""
    m, n, crown = layout.m, layout.n, layout.crown
    top, bottom, tangent = layout.top, layout.bottom, np.tan(layout.phi)
    grid = loads.reshape(m + 1, n + 1, 3)
    on_top = row_dots(grid[top], layout.splitters[0][:, None])
    inner = (on_top + row_dots(grid[bottom], layout.splitters[1][:, None]))[:, 1:-1]

    # A load along a rib runs to the first gable, and climbs from face to face to the crown.
    beyond = np.cumsum(grid[:, ::-1, 0], axis=1)[:, ::-1]
    ribs = beyond[:, 1:].copy()
    climbing = np.concatenate([np.cumsum(beyond[:crown, 0]), np.cumsum(beyond[:crown:-1, 0])[::-1]])
    end_moment = -climbing * tangent

    first_shear = (inner @ (n - np.arange(1, n)) - end_moment) / n
    shears = first_shear[:, None] - _running_sum(inner)
    moments = end_moment[:, None] + _running_sum(shears)
    np.add.at(ribs, top, -moments[:, layout.lower_end] / tangent)
    np.add.at(ribs, bottom, moments[:, layout.upper_end] / tangent)
    pulls = shears * (layout.lower_end - layout.upper_end)
    posts = -on_top
    posts[:, layout.upper_end] -= pulls
    if not layout.sliding:
        posts[:, ::n] = 0.0
    return np.concatenate([ribs, posts, pulls / np.sin(layout.phi)], axis=None)


def node_movements(layout: Layout, elongations: Floats) -> Floats:
    """Return the displacements that go with these elongations of the members."""
    m, n, crown = layout.m, layout.n, layout.crown
    top, bottom = layout.top, layout.bottom
    sine, cosine = np.sin(layout.phi), np.cos(layout.phi)
    ribs, posts, diagonals = layout.split_members(elongations.copy())
    if not layout.sliding:
        posts[:, ::n] = 0.0
    along = _running_sum(ribs)
    sense = layout.lower_end - layout.upper_end
    slips = along[bottom][:, layout.lower_end] - along[top][:, layout.upper_end]
    steps = sense * (diagonals / sine - posts[:, layout.upper_end]) - slips * cosine / sine
    # The bottom rib slides against the top one until the face meets its far support.
    turn = steps.mean(axis=1)
    lower = _running_sum(steps - turn[:, None])
    slide = turn * sine / cosine
    along[:crown] += np.cumsum(slide[crown - 1 :: -1])[::-1, None]
    along[crown + 1 :] += np.cumsum(slide[crown:])[:, None]

    movements = np.zeros((m + 1, n + 1, 3))
    np.add.at(movements, top, (lower - posts)[..., None] * layout.splitters[0][:, None])
    np.add.at(movements, bottom, lower[..., None] * layout.splitters[1][:, None])
    movements[..., 0] = along
    found = movements.reshape(-1, 3)
    _require_fit(layout, found, np.concatenate([ribs, posts, diagonals], axis=None))
    return found


def reactions(layout: Layout, loads: Floats, forces: Floats) -> tuple[Floats, float]:
    """Sum the forces at every node: return the supports' part, and the share that is left over."""
    network = layout.network
    pulls = forces[:, None] * _directions(layout)
    needed = -loads - sum_at(network.edges.T.ravel(), np.concatenate([pulls, -pulls]), len(loads))
    held = np.where(network.fixed, needed, 0.0)
    for roller in layout.rollers:
        nodes, normals = np.asarray(roller.nodes), np.asarray(roller.normal)
        held[nodes] += normals * row_dots(needed[nodes], normals)[:, None]
    left = row_norms(needed - held)
    imbalance = float(left.max() / (max(np.abs(forces).max(), row_norms(loads).max()) or 1.0))
    if not imbalance <= _TOLERANCE:
        raise EquilibriumError(
            f"The faces' forces leave {imbalance:.1e} of the largest out of balance, most at "
            f"{network.name_nodes(left.argmax())}. Use angles further from their limits.",
            imbalance=imbalance,
            nodes=[left.argmax()],
        )
    return held, imbalance


def _require_fit(layout: Layout, movements: Floats, elongations: Floats) -> None:
    ends = movements[layout.network.edges]
    misfit = np.abs(row_dots(ends[:, 1] - ends[:, 0], _directions(layout)) - elongations)
    if not misfit.max() <= _TOLERANCE * np.abs(movements).max():
        raise EquilibriumError(
            f"The faces' movements do not fit {layout.network.name_members(misfit.argmax())}. "
            "Use angles further from their limits.",
            members=[misfit.argmax()],
        )


def _directions(layout: Layout) -> Floats:
    ends = layout.network.nodes[layout.network.edges]
    return unit_rows(ends[:, 1] - ends[:, 0])


def _running_sum(rows: Floats) -> Floats:
    """Return the sum of the entries before each place, and one place more."""
    return np.cumsum(np.pad(rows, ((0, 0), (1, 0))), axis=1)
