"""Example supports for a starter scene, where a model or a part of it has none."""

import numpy as np

from gridform.linalg.graphs import connected_parts
from gridform.model.arrays import Floats, Indices, Mask
from gridform.model.network import Network

_MOST_PARTS = 100


def example_supports(net: Network) -> tuple[Mask, str, str]:
    """Return the nodes to fix besides, the selector of all supports in TOML, and a sentence.

    They are the lowest nodes of each part that nothing holds, or its rim if it is level.
    """
    count, parts = connected_parts(len(net.nodes), *net.edges.T)
    held, chosen = net.fixed.any(axis=1), np.zeros(len(net.nodes), bool)
    bare = np.setdiff1d(np.arange(count), parts[held])
    # A scene's supports replace the model's, and one selector cannot keep those that slide.
    if not len(bare) or (held != net.fixed.all(axis=1)).any():
        return chosen, "", ""
    slack, kinds = 1e-6 * net.size, set()
    for among in [parts == k for k in bare] if len(bare) <= _MOST_PARTS else [np.isin(parts, bare)]:
        low = among & (net.nodes[:, 2] <= net.nodes[among, 2].min() + slack)
        if level := (low == among).all():
            low[low] = _on_rim(net.nodes[:, :2], net.edges[among[net.edges[:, 0]]], low, slack)
        kinds.add("the nodes on its rim" if level else "its lowest nodes")
        chosen |= low
    selectors = ['"supports"'] * bool(held.any()) + _selectors(net, chosen, slack)
    selector = selectors[0] if len(selectors) == 1 else f"{{ any = [{', '.join(selectors)}] }}"
    what = "The model has no supports, so" if count == 1 else "Where a part has no supports,"
    return chosen, selector, f"{what} the scene fixes {' or '.join(sorted(kinds))}."


def _on_rim(plan: Floats, edges: Indices, among: Mask, slack: float) -> Mask:
    import shapely

    lines = shapely.get_parts(shapely.union_all(shapely.linestrings(plan[edges])))
    region = shapely.union_all(shapely.get_parts(shapely.polygonize(lines)))
    if region.is_empty:
        return np.ones(among.sum(), bool)
    shapely.prepare(rim := region.boundary)
    return shapely.dwithin(rim, shapely.points(plan[among]), slack)


def _selectors(net: Network, chosen: Mask, slack: float) -> list[str]:
    """Choose by place, because a drawing's nodes are numbered anew whenever it is edited."""
    nodes, selectors, left = net.nodes, [], chosen.copy()
    for axis, end in [(2, np.min), *((axis, end) for axis in (0, 1) for end in (np.min, np.max))]:
        at = float(end(nodes[chosen, axis]))
        there = np.abs(nodes[:, axis] - at) <= slack
        if chosen[there].all() and left[there].sum() > (0 if axis == 2 else 1):
            selectors.append(f"{{ {'xyz'[axis]} = {at} }}")
            left &= ~there
    if left.any():
        places = nodes[left].round(5 - int(np.log10(net.size or 1))) + 0.0
        rows = [", ".join(map(str, places[k : k + 3].tolist())) for k in range(0, len(places), 3)]
        selectors.append("{ nearest = [\n" + "".join(f"    {row},\n" for row in rows) + "] }")
    return selectors
