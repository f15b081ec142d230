"""The symbols of supports, springs and forces, as plain arrays."""

from typing import NamedTuple

import numpy as np

from gridform.geometry.cloth_lines import pull_angles, strokes
from gridform.model.arrays import Floats, Indices, row_norms, unit_rows
from gridform.model.equilibrium import Equilibrium
from gridform.model.response import Response
from gridform.model.weaving import side_uses
from gridform.view.frames import Frame

INK, PLAIN, GHOST, SKIN = "#1d2430", "#59657a", "#b9c0cc", "#b4bfd1"
PART_HELD, SPRING, MARK = "#8ea0bd", "#00857a", "#e010c0"
MOST_ARROWS = 250
_ARROW_COLOURS = {"load": "#7a4fd0", "reaction": "#1e8e3e"}


class Arrows(NamedTuple):
    """Forces at some nodes, to scale. The tail of each is at its node plus ``offsets``."""

    name: str
    colour: str
    largest: float
    nodes: Indices
    offsets: Floats
    vectors: Floats


class Coils(NamedTuple):
    """Lines through points, each a share of the way between two nodes, plus an offset."""

    ends: Indices
    shares: Floats
    offsets: Floats

    def pieces(self, nodes: Floats) -> Floats:
        """Return the straight pieces, (k, 2, 3)."""
        start, end = nodes[self.ends.T][:, :, None]
        points = start + self.shares[:, None] * (end - start) + self.offsets
        return np.stack([points[:, :-1], points[:, 1:]], axis=2).reshape(-1, 2, 3)


class Traces(NamedTuple):
    """Lines on the cloth. Each end is a weighted sum of three nodes, (k, 2, 3)."""

    name: str
    colour: str
    width: float
    corners: Indices
    weights: Floats

    def pieces(self, nodes: Floats) -> Floats:
        """Return the ends, (k, 2, 3)."""
        return np.einsum("kec,keci->kei", self.weights, nodes[self.corners])


def traces(frame: Frame) -> list[Traces]:
    """Return the cloth's open edge, its seams, and strokes along its wrinkles."""
    if (cloth := frame.cloth) is None:
        return []
    sides, uses = side_uses(cloth.triangles)
    edge = np.repeat(sides[uses == 1, :, None], 3, axis=2)
    found = [Traces("", PLAIN, 1.0, edge, np.full(edge.shape, 1 / 3))]
    if frame.seams is not None:
        found.append(Traces("seams", INK, 1.2, *frame.seams))
    if getattr(frame.source, "wrinkled", None) is not None and not frame.is_mode:
        rows = np.flatnonzero(frame.source.wrinkled[cloth.faces] == 1)
        angles = pull_angles(frame.source.stresses[cloth.faces[rows]])
        corners = np.repeat(cloth.triangles[rows, None], 2, axis=1)
        weights = strokes(cloth, frame.network.nodes, rows, angles)
        found.append(Traces("wrinkles", "#d0102c", 1.5, corners, weights))
    return [each for each in found if len(each.corners)]


def supports(frame: Frame) -> tuple[Indices, Indices]:
    """Return the nodes that are held along all axes, and those with any other support."""
    fixed = frame.network.fixed
    held = frame.structure.supported if frame.structure else fixed.any(axis=1)
    return np.flatnonzero(fixed.all(axis=1)), np.flatnonzero(held & ~fixed.all(axis=1))


def arrows(frame: Frame) -> list[Arrows]:
    """Return the loads and the reactions, each kind to its own scale."""
    state, found = frame.source, []
    if not isinstance(state, Equilibrium | Response) or frame.is_mode:
        return []
    noise = 1e-9 * max(np.abs(state.forces).max(initial=0.0), np.abs(state.reactions).max())
    for name, forces in ("load", state.loads), ("reaction", state.reactions):
        sizes = row_norms(forces)
        if (rows := np.flatnonzero(sizes > max(1e-3 * sizes.max(), noise))).size:
            rows = np.random.default_rng(0).permutation(rows)[:MOST_ARROWS]
            length = (frame.network.size or 1.0) * (0.07 if len(rows) < 30 else 0.035)
            vectors = forces[rows] * length / sizes.max()
            # A load points at its node. A reaction does too if it pushes from below.
            behind = (name == "load") | (vectors[:, 2] > 0.9 * row_norms(vectors))
            offsets = -vectors * behind[:, None]
            found.append(Arrows(name, _ARROW_COLOURS[name], sizes.max(), rows, offsets, vectors))
    return found


def coils(frame: Frame) -> Coils | None:
    """Return a helix along each axis of each spring, and a spiral about each that resists turning.

    A helix runs between the nodes of a spring if they are apart, and else ends at its node.
    """
    if frame.structure is None or not len((rows := frame.structure._spring_rows).ends):
        return None
    spring, turning, axis = np.nonzero(rows.stiffness > 0)
    ends = np.where(rows.ends < 0, rows.ends[:, 1:], rows.ends)[spring]
    along, first, second = (rows.axes[spring, (axis + k) % 3][:, None] for k in range(3))
    size, at = 0.045 * (frame.network.size or 1.0), np.linspace(0, 1, 49)
    coiled = ((at - 0.15) / 0.7).clip(0, 1)[:, None]
    around = np.cos(8 * np.pi * coiled) * first + np.sin(8 * np.pi * coiled) * second
    helix = 0.17 * size * around * ((coiled > 0) & (coiled < 1))
    gaps = np.diff(frame.network.nodes[ends], axis=1)
    apart = row_norms(gaps)[..., None] > 0.2 * size
    helix -= np.where(apart, 0.0, size * (1 - at[:, None]) * unit_rows(along))
    angle = 4 * np.pi * at[:, None]
    spiral = 0.4 * size * at[:, None] * (np.cos(angle) * first + np.sin(angle) * second)
    return Coils(ends, at, np.where(turning[:, None, None], spiral, helix))
