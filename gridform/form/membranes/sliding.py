"""Split each node's movement into what changes the shape, and what only slides along it."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from gridform.errors import InputError
from gridform.form.constraints.base import Equations, Frame
from gridform.form.constraints.members import MemberEquations
from gridform.form.membranes.chains import Chains
from gridform.geometry.differences import scatter_blocks
from gridform.geometry.strains import FlatTriangles
from gridform.linalg import factorize
from gridform.model.arrays import Floats, Indices, Mask, row_dots, row_norms, sum_at, unit_rows
from gridform.model.cloth import weave_axes
from gridform.model.faces import pair_keys
from gridform.model.triangulation import doubled_areas
from gridform.model.weaving import side_uses

# The cosine of the sharpest turn of a cable or an edge that is not a corner.
_CORNER = 0.42


class Sliding:
    """Inner nodes slide within the surface, and those of cables and edges along them.

    The rest, such as corners and the heads of masts, go where their forces take them.

    Attributes:
        chains: The cables and edges that nodes slide along.
        creases: The keys of the sides at which the surface may have a kink.
        owners: The node of each direction that changes the shape.
    """

    def __init__(
        self, frame: Frame, triangles: Indices, conditions: Sequence[Equations], pulling: Mask
    ) -> None:
        self._free, self._triangles, self._count = frame.free, triangles, len(frame.free)
        members, positions = frame.network.edges[pulling], frame.drawn
        sides, uses = side_uses(triangles)
        keys, on_cloth = pair_keys(sides), self._marked(triangles)
        is_cable = np.isin(keys, pair_keys(members))
        lines, knots = _guided(frame, sides, conditions)
        _require_edges(frame, sides[(uses == 1) & ~is_cable], members, conditions)
        lines |= is_cable | (uses != 2)
        self.creases = keys[lines | ~frame.free[sides].any(axis=(1, 2))]
        meeting = self._tally(sides[lines])
        knots |= ~on_cloth | (self._tally(members) > self._tally(sides[is_cable]))
        knots |= self._tally(sides[is_cable]) == 1
        movable = frame.free.any(axis=1)
        along = _passed(positions, frame.free, sides[lines], movable & ~knots & (meeting == 2))
        self.chains = Chains(sides[lines], along, positions)
        self._inner = np.flatnonzero(movable & ~knots & (meeting == 0))

        normals = self._normals(positions)
        self._raised = row_norms(normals * frame.free[self._inner]) > 0.1
        rest = movable & ~along & ~self._marked(self._inner)
        self._knots, axes = np.nonzero(frame.free & rest[:, None])
        self._axes = np.eye(3)[axes]
        tangents, free = self._tangents(positions), frame.free[self.chains.nodes]
        amounts, vectors = np.linalg.eigh(
            free[:, :, None] * np.eye(3) - tangents[:, :, None] * tangents[:, None]
        )
        self._crossing, which = np.nonzero(amounts > 0.5)
        self._across = vectors[self._crossing, :, which]
        self.owners = np.concatenate(
            [self._inner[self._raised], self.chains.nodes[self._crossing], self._knots]
        )
        self.remember(positions)

    def remember(self, positions: Floats) -> None:
        """Take the mesh in this shape as the one to keep, by its cotangent Laplacian."""
        corners = positions[self._triangles]
        axes = weave_axes(corners, corners[:, 1] - corners[:, 0])
        flat = FlatTriangles((corners - corners[:, :1]) @ axes.mT)
        blocks = flat.densities(np.array([[1.0, 1.0, 0.0]]))
        whole = scatter_blocks(blocks, self._triangles, self._triangles, (self._count,) * 2)
        self._laplacian = whole[self._inner]
        self._factor = factorize(self._laplacian[:, self._inner], definite=True, check=False)

    def directions(self, positions: Floats) -> Floats:
        """Return the unit vectors that change the shape, one for each of ``owners``."""
        normals = unit_rows(self._normals(positions) * self._free[self._inner])
        tangents = self._tangents(positions)[self._crossing]
        # Carried along from the last shape, so that an old matrix still fits them.
        self._across = unit_rows(
            self._across - tangents * row_dots(tangents, self._across)[:, None]
        )
        return np.concatenate([normals[self._raised], self._across, self._axes])

    def respaced(self, positions: Floats, directions: Floats) -> Floats:
        """Slide the nodes towards the spacing that they were drawn with."""
        moved = positions.copy()
        moved[self.chains.nodes] += self.chains.slides(positions) * self._tangents(positions)
        normals = np.zeros((len(self._inner), 3))
        normals[self._raised] = directions[: np.count_nonzero(self._raised)]

        def within(vectors: Floats) -> Floats:
            vectors = vectors * self._free[self._inner]
            return vectors - normals * row_dots(normals, vectors)[:, None]

        moved[self._inner] -= within(self._factor.solve(within(self._laplacian @ moved)))
        return moved

    def basis(self, directions: Floats) -> sp.csr_array:
        """Return the matrix that turns amounts along these directions into movements, (3n, k)."""
        places = (3 * self.owners[:, None] + np.arange(3)).ravel()
        arrays = directions.ravel(), places, 3 * np.arange(len(directions) + 1)
        return sp.csr_array(sp.csc_array(arrays, shape=(3 * self._count, len(directions))))

    def _normals(self, positions: Floats) -> Floats:
        areas = np.repeat(doubled_areas(positions[self._triangles]), 3, axis=0)
        return unit_rows(sum_at(self._triangles.ravel(), areas, self._count)[self._inner])

    def _tangents(self, positions: Floats) -> Floats:
        return unit_rows(self.chains.tangents(positions) * self._free[self.chains.nodes])

    def _tally(self, nodes: Indices) -> Indices:
        return np.bincount(nodes.ravel(), minlength=self._count)

    def _marked(self, nodes: Indices) -> Mask:
        return self._tally(nodes) > 0


def _passed(positions: Floats, free: Mask, lines: Indices, candidates: Mask) -> Mask:
    """Keep of the nodes on two lines those that are no corner, and may move along them."""
    trial = Chains(lines, candidates, positions)
    doubled = trial.tangents(positions)
    smooth = row_dots(doubled, doubled) > 2 + 2 * _CORNER
    kept = candidates.copy()
    kept[trial.nodes] = smooth & (row_norms(unit_rows(doubled) * free[trial.nodes]) > 0.7)
    return kept


def _guided(frame: Frame, sides: Indices, conditions: Sequence[Equations]) -> tuple[Mask, Mask]:
    """Return the sides that conditions or rollers make lines of, and the nodes that they pin."""
    count, fixed = len(frame.free), frame.free.sum(axis=1) == 0
    lines, pinned = np.zeros(len(sides), dtype=bool), np.zeros(count, dtype=bool)
    ranks = np.zeros(count, dtype=np.intp)
    for each in conditions:
        if isinstance(each, MemberEquations) and each.targets()[1] is None:
            # Their lengths space these nodes.
            pinned[frame.network.edges[each.members]] = True
        elif each.applies_to == "node" and each.q_spread is None and each.nodes.shape[1] == 1:
            own = np.bincount(each.nodes[:, 0], minlength=count)
            within = (own > 0)[sides].all(axis=1)
            thin = (own > 0) & (np.bincount(sides[within].ravel(), minlength=count) <= 2)
            thin &= np.bincount(sides[within].ravel(), minlength=count) > 0
            row = thin[sides].all(axis=1) | thin[sides].any(axis=1) & fixed[sides].any(axis=1)
            # The end of a row has one supported neighbour on its line, and perhaps others beside
            # it.
            crowded = np.bincount(sides[row].ravel(), minlength=count) > 2
            lines |= row & (within | ~(crowded & thin)[sides].any(axis=1))
            ranks += own
            pinned |= (own > 1) & (np.bincount(sides[row].ravel(), minlength=count) != 2)
    return lines, pinned | (ranks > 2)


def _require_edges(
    frame: Frame, bare: Indices, members: Indices, conditions: Sequence[Equations]
) -> None:
    """Refuse an edge of the cloth that nothing holds."""
    held = frame.network.fixed.sum(axis=1) > 0
    held[members] = True
    for each in conditions:
        held[each.nodes] |= each.applies_to == "node"
    if (loose := np.unique(bare[~held[bare]])).size:
        raise InputError(
            f"Nothing holds the edge of the cloth at {frame.network.name_nodes(loose)}, so its "
            "prestress would pull it away. Fix those nodes, or run a cable with a force along "
            "them.",
            nodes=loose,
        )
