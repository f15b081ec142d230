"""Turn a flat mesh into a network in space, with its groups and supports."""

import numpy as np

from gridform.geometry.meshing.plan import Plan
from gridform.geometry.meshing.planar import Filling, links
from gridform.geometry.meshing.trimming import look_up
from gridform.linalg import SymmetricPattern
from gridform.model.arrays import Floats, Indices
from gridform.model.faces import pair_keys
from gridform.model.network import Network


def lift(plan: Plan, filling: Filling, corners: Floats, point_names: list[str]) -> Network:
    """Return the net. The outline's corners are its first nodes, exactly as given."""
    frame, faces = filling.frame, filling.faces
    nodes = plan.view.lift(filling.flat, _heights(filling, plan.view.heights(frame.nodes)))
    nodes[: len(frame.nodes)] = frame.nodes
    first = np.array([((plan.nodes - each) ** 2).sum(axis=1).argmin() for each in corners], np.intp)
    nodes[first] = corners

    chains: dict[str, list[Indices]] = {"boundary": [], "outline": []}
    for run, chain in zip(plan.runs, frame.chains, strict=True):
        for name in [run.name, *["boundary"] * (run.loop >= 0), *["outline"] * (run.loop == 0)]:
            chains.setdefault(name, []).append(chain)
    # Members lie in order along each edge and cable line, and point the same way.
    pairs = np.concatenate([links(frame.chains), *filling.families.values(), faces.sides()])
    edges = pairs[np.sort(np.unique(pair_keys(pairs), return_index=True)[1])]
    named = {name: links(own) for name, own in chains.items()} | filling.families
    rows = look_up(
        pair_keys(edges), np.arange(len(edges)), pair_keys(np.concatenate([*named.values()]))
    )
    cuts = np.cumsum([len(each) for each in named.values()])[:-1]
    member_groups = dict(zip(named, np.split(rows, cuts), strict=True))
    if filling.families and (ties := np.arange(rows.max() + 1, len(edges))).size:
        member_groups["ties"] = ties

    for name, node in zip(point_names, plan.points, strict=True):
        chains.setdefault(name, []).append(np.array([node]))
    node_groups = {name: _distinct(np.concatenate(own)) for name, own in chains.items()}
    node_groups["corners"] = first
    order = np.append(first, np.delete(np.arange(len(nodes)), first))
    number = np.argsort(order)
    return Network(
        nodes[order],
        number[edges],
        number[np.union1d(node_groups["boundary"], plan.points)],
        type(faces)(number[faces.corners], faces.starts),
        node_groups={name: number[own] for name, own in node_groups.items()},
        member_groups=member_groups,
    )


def _distinct(values: Indices) -> Indices:
    return values[np.sort(np.unique(values, return_index=True)[1])]


def _heights(filling: Filling, known: Floats) -> Floats:
    """Solve Laplace's equation by linear elements, which leave a sloping plane flat."""
    flat, count = filling.flat, len(known)
    heights = np.append(known, np.full(len(flat) - count, known[0]))
    if count == len(flat) or np.ptp(known) <= 1e-13 * np.ptp(flat):
        return heights
    triangles = filling.faces.triangles()[0]
    ahead, behind = triangles.T[[1, 2, 0]].ravel(), triangles.T[[2, 0, 1]].ravel()
    points = flat[:, 0] + 1j * flat[:, 1]
    here = points.take(triangles.T.ravel())
    products = (points.take(ahead) - here).conj() * (points.take(behind) - here)
    weights = products.real / products.imag
    # The diagonals of the grid's squares have no weight, and would only fill the matrix.
    kept = np.flatnonzero(np.abs(weights) > 1e-9)
    ends, weights = np.stack([ahead[kept], behind[kept]]), weights[kept]
    heights[count:] = 0
    sums, pulls = (
        np.bincount(ends.ravel(), each.ravel(), len(flat))[count:].astype(float)
        for each in (np.tile(weights, 2), weights * heights.take(ends[::-1]))
    )
    pattern = SymmetricPattern(len(flat) - count, *(ends - count))
    heights[count:] = pattern.factor(-weights, sums, definite=True, check=False).solve(pulls)
    return heights
