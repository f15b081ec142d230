"""``subdivide``: halve every member and quarter every face."""

import numpy as np

from gridform.geometry.meshing.centres import centre_weights
from gridform.model.arrays import Floats, Indices, Mask, as_count, sum_at
from gridform.model.faces import Polygons, pair_keys
from gridform.model.labels import extend_ids
from gridform.model.limits import require_member_count, require_node_count
from gridform.model.network import Network, require_network


def subdivide(network: Network, times: int = 1) -> Network:
    """Halve every member. A triangle becomes four, and any other face a quad at each corner.

    The nodes keep their indices and ids, and each member's id stays with its first half. New
    nodes lie midway, and are supports where they lie between supports along an edge. Groups
    grow with the net, and braced quads stay braced. Data is interpolated, except that ``"loads"``
    stay on their nodes and ``"q"`` is shared out so that the net carries the same forces.
    """
    net, times = require_network(network), as_count(times, "times", 0)
    nodes, sides, corners = len(net.nodes), len(net.edges), len(net._polygons.corners)
    sides, what = max(sides, corners // 2), f"Subdivided {times} times, the net"
    for _ in range(min(times, 64)):
        nodes, sides, corners = nodes + sides, 2 * sides + corners, 4 * corners
    require_node_count(nodes, what)
    require_member_count(sides, what)
    for _ in range(times if sides else 0):
        net = _Split(net).network()
    return net


class _Split:
    """One halving. A span is a member or a side of a face, and each has a node in its middle."""

    def __init__(self, net: Network) -> None:
        self.net, self.faces = net, net._polygons
        faces, count = self.faces, len(net.nodes)
        pairs = np.concatenate([net.edges, faces.sides()])
        keys, first, span_of = np.unique(pair_keys(pairs), return_index=True, return_inverse=True)
        self.spans = pairs[first]
        self.member_span, self.side_span = np.split(span_of, [len(net.edges)])
        self.span_member = np.where(first < len(net.edges), first, -1)
        self.uses = np.bincount(self.side_span, minlength=len(keys))
        self.on_rim = np.zeros(count, bool)
        self.on_rim[self.spans[self.uses == 1]] = True

        # A quad's brace passes through the quad's own middle node.
        self.in_triangle = faces.sizes[faces.face_of] == 3
        across = np.column_stack([faces.corners, faces.corners[faces.following[faces.following]]])
        found = np.minimum(np.searchsorted(keys, pair_keys(across)), len(keys) - 1)
        is_brace = (keys[found] == pair_keys(across)) & (self.uses[found] == 0)
        self.braced = np.flatnonzero(is_brace & (faces.sizes[faces.face_of] == 4))
        self.braces = found[self.braced]
        self.plain = np.ones(len(keys), bool)
        self.plain[self.braces] = False
        self.middles = count - 1 + np.cumsum(self.plain)
        self.weights, self.hollow = centre_weights(net.nodes, faces)
        self.centred = faces.sizes > 3
        self.centres = count + self.plain.sum() - 1 + np.cumsum(self.centred)
        self.middles[self.braces] = self.centres[faces.face_of[self.braced]]

    def network(self) -> Network:
        net, faces = self.net, self.faces
        ahead = self.middles[self.side_span]
        behind, centre = ahead[faces.preceding], self.centres[faces.face_of]
        three = self.in_triangle
        quads = np.column_stack([faces.corners, ahead, centre, behind])
        # Turned so that each small quad starts at the same corner as the large one did.
        turn = np.arange(len(quads)) - faces.starts[faces.face_of]
        turn = np.where(self.hollow[faces.face_of], 0, turn)[:, None]
        quads = np.take_along_axis(quads, (np.arange(4) - turn) % 4, axis=1)[~three]
        tips = np.column_stack([faces.corners, ahead, behind])[three]
        sizes = np.repeat([4, 3], [len(quads), len(tips) + len(tips) // 3])
        corners = np.concatenate([quads.ravel(), tips.ravel(), ahead[three]])

        inner, beside, filled = self._inner_members(ahead, behind, centre)
        middle, count = self.middles[self.member_span], len(net.edges)
        halves = np.column_stack([net.edges[:, 0], middle, middle, net.edges[:, 1]]).reshape(-1, 2)
        fresh = extend_ids(net.member_ids, count + len(inner), "member")
        ids = np.append(fresh[: 2 * count].reshape(2, -1).T, fresh[2 * count :])
        nodes = self._interpolated(net.nodes)
        node_data = {name: self._interpolated(rows) for name, rows in net.node_data.items()}
        if "loads" in node_data:
            node_data["loads"][len(net.nodes) :] = 0
        source = np.append(np.repeat(np.arange(count), 2), self._nearest_kin(beside))
        member_data = {name: rows[source] for name, rows in net.member_data.items()}
        if "q" in member_data and member_data["q"].ndim == 1:
            member_data["q"] = self._shared_q(net.member_data["q"], beside, filled)
        return Network(
            nodes,
            np.concatenate([halves, inner]),
            np.column_stack([self._spread(axis) for axis in net.fixed.T]),
            Polygons(corners, np.append(0, np.cumsum(sizes)).astype(np.intp)),
            node_ids=extend_ids(net.node_ids, len(nodes) - len(net.nodes), "node"),
            member_ids=ids,
            node_groups={name: self._node_group(name) for name in net.node_groups},
            member_groups={
                name: self._member_group(rows, beside) for name, rows in net.member_groups.items()
            },
            node_data=node_data,
            member_data=member_data,
        )

    def _inner_members(
        self, ahead: Indices, behind: Indices, centre: Indices
    ) -> tuple[Indices, Indices, Indices]:
        """Return the new members within faces, the two old ones (or -1) that each runs beside,
        and the corners that they come from. A face of bare cloth gets none."""
        faces, three = self.faces, self.in_triangle
        members = self.span_member[self.side_span]
        held = self.net.fixed[self.spans].all(axis=(1, 2)) | (self.uses == 1)
        bare = np.bincount(faces.face_of, (members < 0) & ~held[self.side_span], len(faces)) > 0
        inland = np.bincount(faces.face_of, (members >= 0) & (self.uses[self.side_span] > 1))
        bare |= (inland == 0) & (np.bincount(faces.face_of, members < 0) > 0)
        filled = np.flatnonzero(~bare[faces.face_of])
        pairs = np.column_stack([ahead, np.where(three, behind, centre)])
        after = members[faces.following]
        beside = np.column_stack([after, np.where(three, after, members[faces.preceding])])
        # The small quads that an old brace misses get one beside it, unless a second crosses them.
        missed = faces.following[self.braced]
        braces = np.column_stack([ahead[missed], behind[missed]])
        kin = np.repeat(self.span_member[self.braces][:, None], 2, axis=1)
        pairs = np.concatenate([pairs[filled], braces])
        return pairs, np.concatenate([beside[filled], kin]), filled

    def _nearest_kin(self, beside: Indices) -> Indices:
        """Return the member to take data from: not an edge cable if there is a choice."""
        worth = np.where(beside < 0, -1, self.uses[self.member_span[beside]] != 1)
        return np.maximum(beside[np.arange(len(beside)), worth.argmax(axis=1)], 0)

    def _interpolated(self, values: Floats) -> Floats:
        faces, rows = self.faces, values.reshape(len(values), -1)
        centres = sum_at(faces.face_of, self.weights[:, None] * rows[faces.corners], len(faces))
        every = [rows, rows[self.spans[self.plain]].mean(axis=1), centres[self.centred]]
        return np.concatenate(every).reshape(-1, *values.shape[1:])

    def _spread(self, chosen: Mask) -> Mask:
        """Extend a set of nodes to the new ones between them, but not across a corner or gap."""
        faces = self.faces
        inland = chosen & ~self.on_rim
        follows = (self.uses == 1) | ((self.uses > 1) & inland[self.spans].any(axis=1))
        middles = chosen[self.spans].all(axis=1) & (follows | chosen.all() & inland.any())
        centres = np.bincount(faces.face_of, ~middles[self.side_span], len(faces)) == 0
        centres &= np.bincount(faces.face_of, inland[faces.corners], len(faces)) > 0
        return np.concatenate([chosen, middles[self.plain], centres[self.centred]])

    def _node_group(self, name: str) -> Indices:
        net, rows = self.net, self.net.node_groups[name]
        if name == "corners":
            return rows
        members = net.member_groups.get(name)
        if members is not None and np.array_equal(np.unique(net.edges[members]), np.sort(rows)):
            # Keep the order along a named edge.
            place = np.zeros(len(net.nodes))
            place[rows] = np.arange(len(rows))
            ends = place[net.edges[members]]
            between = np.where(np.ptp(ends, axis=1) == 1, ends.mean(axis=1), ends.max(axis=1) + 0.5)
            every = np.append(rows, self.middles[self.member_span[members]])
            every = every[np.argsort(np.append(place[rows], between), kind="stable")]
            return every[np.sort(np.unique(every, return_index=True)[1])]
        chosen = np.zeros(len(net.nodes), bool)
        chosen[rows] = True
        grown = np.flatnonzero(self._spread(chosen))
        return np.append(rows, grown[grown >= len(net.nodes)])

    def _member_group(self, rows: Indices, beside: Indices) -> Indices:
        """A group that is one line of members stays one; a family gains the new ones beside it."""
        faces, count = self.faces, len(self.net.edges)
        chosen = np.zeros(count + 1, bool)
        chosen[rows] = True
        halves: Indices = np.column_stack([2 * rows, 2 * rows + 1]).ravel()
        uses = self.uses[self.member_span[rows]]
        if (uses == 1).all():
            return halves
        sides = chosen[self.span_member[self.side_span]]
        facing = sides & sides[faces.following[faces.following]]
        facing &= ~self.in_triangle | sides[faces.following]
        if not (facing.any() or (uses == 0).all()):
            return halves
        return np.append(halves, 2 * count + np.flatnonzero(chosen[beside].any(axis=1)))

    def _shared_q(self, q: Floats, beside: Indices, filled: Indices) -> Floats:
        """Half the length doubles q, less what the new members alongside take over."""
        faces, padded = self.faces, np.append(q, np.inf)
        # The weakest neighbour stands for the net, so that no edge cable leaks into it.
        sides = padded[self.span_member[self.side_span]]
        options = np.tile(padded[beside], 2)
        three = np.flatnonzero(self.in_triangle[filled])
        options[three, 2:] = np.column_stack([sides, sides[faces.preceding]])[filled[three]]
        inner = options[np.arange(len(options)), np.abs(options).argmin(axis=1)]
        inner = np.where(np.isinf(inner), sides[np.abs(sides).argmin()] if len(sides) else 0, inner)
        known = beside >= 0
        shares = np.broadcast_to(inner[:, None] / 4, beside.shape)
        taken = np.bincount(beside[known], shares[known], len(q))
        return np.append(np.repeat(2 * q - taken, 2), inner)
