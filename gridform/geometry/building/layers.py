"""Give a surface a second layer, to make a cushion."""

import numpy as np

from gridform.errors import InputError
from gridform.model.arrays import Indices
from gridform.model.faces import Polygons, pair_keys
from gridform.model.labels import extend_ids
from gridform.model.network import Network, require_network
from gridform.model.triangulation import triangulate


def add_layer(network: Network) -> Network:
    """Double the faces, so that a positive ``Pressure`` blows the two layers apart.

    The layers share their edges and their supports, and the new one has no members. Its faces come
    after the others. The nodes that each has to itself are the groups ``upper`` and ``lower``. A
    side that cuts straight across from one shared node to another first gets a node in its middle.
    """
    if not len(require_network(network)._polygons):
        raise InputError("A second layer needs faces, and this network has none.")
    if not len(network.boundary):
        raise InputError("The faces are closed already, and have no edge for a second layer.")
    network = _without_chords(network)
    polygons, count = network._polygons, len(network.nodes)
    inner = np.setdiff1d(polygons.corners, _shared(network))
    twins = np.arange(count)
    twins[inner] = count + np.arange(len(inner))
    last = (polygons.starts[:-1] + polygons.starts[1:] - 1)[polygons.face_of]
    under = twins[polygons.corners[last - np.arange(len(last))]]
    starts = np.append(polygons.starts, polygons.starts[1:] + len(under))
    doubled = _grown(network, inner[:, None], Polygons(np.append(polygons.corners, under), starts))
    return doubled.replace(
        node_groups={**doubled.node_groups, "upper": inner, "lower": twins[inner]}
    )


def _shared(network: Network) -> Indices:
    return np.union1d(network.boundary, np.flatnonzero(network.fixed.any(axis=1)))


def _grown(network: Network, parents: Indices, faces: Polygons) -> Network:
    """Return the net with other faces, and a new node in the middle of each row of parents."""
    added = len(parents)
    return network.replace(
        nodes=np.vstack([network.nodes, network.nodes[parents].mean(axis=1)]),
        fixed=np.pad(network.fixed, ((0, added), (0, 0))),
        faces=faces,
        node_ids=extend_ids(network.node_ids, added, "layer"),
        node_data={
            name: np.concatenate([rows, np.zeros((added, *rows.shape[1:]))])
            for name, rows in network.node_data.items()
        },
    )


def _without_chords(network: Network) -> Network:
    """Split the sides that would pinch the two layers together."""
    polygons = network._polygons
    sides = polygons.sides()
    _, first, key, uses = np.unique(pair_keys(sides), True, True, True)
    chords = (uses == 2) & np.isin(sides[first], network.boundary).all(axis=1)
    if not chords.any():
        return network
    after = np.flatnonzero(chords[key])
    middles = len(network.nodes) + (np.cumsum(chords) - 1)[key[after]]
    gained = np.bincount(polygons.face_of[after], minlength=len(polygons))
    starts = np.append(0, np.cumsum(polygons.sizes + gained))
    split = _grown(
        network.without_members(np.isin(pair_keys(network.edges), pair_keys(sides[after]))),
        sides[first[chords]],
        Polygons(np.insert(polygons.corners, after + 1, middles), starts),
    )
    triangles, whole = triangulate(split, np.flatnonzero(gained))[0], gained == 0
    sizes = np.append(polygons.sizes[whole], np.full(len(triangles), 3))
    corners = np.append(polygons.corners[whole[polygons.face_of]], triangles)
    return split.replace(faces=Polygons(corners, np.append(0, np.cumsum(sizes))))
