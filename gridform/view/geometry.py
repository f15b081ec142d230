"""What a frame looks like, as plain arrays. Nothing here needs OpenGL."""

from typing import NamedTuple

import numpy as np

from gridform.model.arrays import Floats, Indices, row_dots, row_norms
from gridform.model.network import Network
from gridform.model.response import Response
from gridform.view.frames import BEAM_POINTS, Frame

_AXIS_OF_DIAGRAM = {
    "axial": 2,
    "shear_y": 1,
    "shear_z": 2,
    "torsion": 2,
    "moment_y": 2,
    "moment_z": 1,
}


class Segments(NamedTuple):
    """Straight pieces, (k, 2, 3), and the member of each."""

    ends: Floats
    members: Indices


def usual_scale(frame: Frame) -> float:
    """Return a round factor that makes the movement plain to see."""
    moves = [
        row_norms(each).max(initial=0.0)
        for each in (frame.moves, frame.beam_moves)
        if each is not None
    ]
    share = max(moves, default=0.0) / (frame.network.size or 1.0)
    if frame.is_mode:
        return 0.06 / share if share else 1.0
    if not 1e-9 < share < 0.015:
        return 1.0
    decade = 10 ** np.floor(np.log10(0.03 / share))
    return float(decade * max(step for step in (1, 2, 5) if step * decade * share <= 0.0301))


def segments(frame: Frame, nodes: Floats, scale: float) -> Segments:
    """Return the members between the drawn ``nodes``, moved by ``scale`` times the frame's."""
    edges = frame.network.edges
    moved = nodes if frame.moves is None else nodes + scale * frame.moves
    if frame.beam_moves is None or not frame.beam_moves.size:
        return Segments(moved[edges], np.arange(len(edges)))
    beams = frame.beams
    bars = np.setdiff1d(np.arange(len(edges)), beams)
    points = _along(nodes[edges[beams]], frame.beam_moves.shape[1]) + scale * frame.beam_moves
    pieces = np.stack([points[:, :-1], points[:, 1:]], axis=2).reshape(-1, 2, 3)
    owners = np.repeat(beams, points.shape[1] - 1)
    return Segments(np.concatenate([moved[edges[bars]], pieces]), np.append(bars, owners))


def radius(network: Network) -> float:
    """Return half the thickness of the most loaded member, as it is drawn."""
    size, lengths = network.size or 1.0, network.lengths
    if not lengths.size:
        lengths = row_norms(np.diff(network.nodes[network._polygons.sides()], axis=1)[:, 0])
    typical = float(np.median(lengths)) if lengths.size else size
    return min(0.12 * typical, 0.0035 * size) or 1e-3 * size


def widths(frame: Frame) -> Floats:
    """Return the thickness of each member, as a share of the greatest."""
    if frame.values is None:
        return np.full(len(frame.network.edges), 0.55)
    sizes = np.nan_to_num(np.abs(frame.values))
    return 0.4 + 0.6 * np.sqrt(sizes / (sizes.max(initial=0.0) or 1.0))


def diagram(frame: Frame, nodes: Floats, scale: float, name: str) -> tuple[Floats, Floats] | None:
    """Return strips (beams, points, 2, 3) from the beams to a diagram, and its values.

    Moments are drawn on the side that they stretch.
    """
    response, beams = frame.source, frame.beams
    if not isinstance(response, Response) or not beams.size:
        return None
    at = np.linspace(0, 1, 2 * BEAM_POINTS - 1)
    values = getattr(response.beam_forces(beams, at), name)
    axis = _along(nodes[frame.network.edges[beams]], len(at))
    axis += scale * response.beam_displacements(beams, at)
    height = 0.07 * frame.network.size / (np.abs(values).max() or 1.0)
    side = response.structure.axes[beams, _AXIS_OF_DIAGRAM[name]] * (-1 if "moment" in name else 1)
    return np.stack([axis, axis + height * values[..., None] * side[:, None]], axis=2), values


def nearest_segment(ends: Floats, point: Floats) -> tuple[int, float]:
    """Return the segment (k, 2, d) nearest to a point, and the distance."""
    along, offset = ends[:, 1] - ends[:, 0], point - ends[:, 0]
    share = (row_dots(offset, along) / np.maximum(row_dots(along, along), 1e-300)).clip(0, 1)
    distances = row_norms(offset - share[:, None] * along)
    return int(distances.argmin()), float(distances.min())


def face_under(network: Network, pixels: Floats, point: Floats) -> int | None:
    """Return the nearest face at a point, given the pixel and the depth of each node."""
    triangles, faces = network._polygons.triangles()
    x, y = (pixels[triangles, :2] - point).T
    turns = x * np.roll(y, 1, axis=0) - y * np.roll(x, 1, axis=0)
    rows = np.flatnonzero((turns > 0).all(axis=0) | (turns < 0).all(axis=0))
    return int(faces[rows[pixels[triangles[rows], 2].mean(axis=1).argmin()]]) if rows.size else None


def view_direction(points: Floats) -> tuple[Floats, bool]:
    """Return where to look from, and whether that is square on to an upright plane model."""
    plan = points[:, :2] - points[0, :2]
    _, sizes, axes = np.linalg.svd(np.linalg.qr(np.vstack([plan, [[0, 0], [0, 0]]]), mode="r"))
    if sizes[1] <= 1e-6 * sizes[0]:
        side = np.append(axes[1], 0.0) if sizes[0] else np.array([0.0, -1.0, 0.0])
        return side * (-1 if side[1] > 0 else 1), True
    return np.array([0.62, -1.0, 0.62]), False


def _along(ends: Floats, count: int) -> Floats:
    return np.linspace(ends[:, 0], ends[:, 1], count, axis=1)
