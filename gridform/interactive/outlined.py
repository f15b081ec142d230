"""Tell a drawing that is only an outline from a net, and choose how to read either."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from gridform.errors import InputError
from gridform.io.outlines import read_outline
from gridform.io.reading import Reading, read_model
from gridform.linalg.graphs import connected_parts
from gridform.model.network import Network

Keys = dict[str, Any]

_MESHES_ACROSS = 20
_MOST_RIDGE_ENDS = 4
_MOST_LINES_CROSSED = 20_000
_OUTLINE_KEYS = {"weld", "up", "scale", "only", "objects", "hidden", "merge_overlaps"}
_CURVED = {"arcs", "circles", "ellipses", "splines", "curves", "curved lines"}


def read_or_mesh(path: Path, options: Keys) -> tuple[Reading, Keys]:
    """Return a file's net or the mesh of its outline, and the keys under ``geometry`` for that.

    The keys are ``options`` and what was chosen besides, with ``outline.`` before an outline's.
    """
    notes: list[str] = []
    try:
        reading = read_model(path, **options)
    except InputError as error:
        if "no lines or faces" not in str(error):
            raise
        # A drawing of nothing but curves has no net until they are divided.
        reading, refusal = None, error
    chosen = dict(options)
    joined = _with_curves(path, chosen, reading)
    if joined is not None:
        joined = _with_crossings(path, chosen, joined)
    outline = None if _is_net(path, options, joined) else _outline(path, options, notes)
    if outline is None:
        if joined is None:
            raise refusal
        return joined, chosen
    from gridform.geometry.meshing.outlines import mesh_outline

    size = _size(np.concatenate([edge.points for edge in outline["points"]]))
    try:
        net = mesh_outline(size=size, **outline)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    groups = ", ".join(name for name in net.member_groups if name[-1].isdigit())
    note = f"The drawing is an outline, filled with triangles of size {size:g}. Groups: {groups}."
    keys = {f"outline.{key}": value for key, value in (options | {"size": size}).items()}
    unit = joined.unit if joined else ""
    return Reading(net, (path,), 0.0, 0, {}, "boundary", (note, *notes), unit), keys


def _size(points: Any) -> float:
    return float(f"{np.linalg.norm(np.ptp(points, axis=0)) / _MESHES_ACROSS:.1g}")


def _is_display_mesh(reading: Reading) -> bool:
    """The mesh that Rhino shows a surface with is a last resort."""
    return any("stored for display" in note for note in reading.notes)


def _parts(net: Network) -> int:
    return connected_parts(len(net.nodes), *net.edges.T)[0]


def _with_curves(path: Path, chosen: Keys, reading: Reading | None) -> Reading | None:
    """Divide the curves, unless they stand apart from the net, as symbols on a drawing do."""
    is_whole = reading and not (_CURVED & reading.skipped.keys() or _is_display_mesh(reading))
    if "divide" in chosen or is_whole:
        return reading
    with suppress(InputError):
        # Divided as coarsely as may be, the curves show how large the drawing is.
        size = _size(read_model(path, **chosen, divide=1e40).network.nodes)
        divided = read_model(path, **chosen, divide=size)
        crossing: Keys = {"divide": size, "join_crossings": True}
        if (
            reading is None
            or _parts(divided.network) <= _parts(reading.network)
            or _parts(read_model(path, **(crossing | chosen)).network) == 1
        ):
            chosen["divide"] = size
            return divided
    return reading


def _with_crossings(path: Path, chosen: Keys, reading: Reading) -> Reading:
    """Join lines that run right across a net. The braces of a truss cross only one other each."""
    net = reading.network
    crossed = "divide" in chosen or any("join_crossings" in note for note in reading.notes)
    if "join_crossings" in chosen or not crossed or len(net.edges) > _MOST_LINES_CROSSED:
        return reading
    with suppress(InputError):
        joined = read_model(path, **chosen, join_crossings=True)
        before, after = (int((_meeting(each.network) > 2).sum()) for each in (reading, joined))
        # In a plane truss each braced bay adds one joint to at least one that it has.
        if _parts(joined.network) < _parts(net) or after > 2 * before:
            chosen["join_crossings"] = True
            return joined
    return reading


def _meeting(net: Network) -> Any:
    return np.bincount(net.edges.ravel(), minlength=len(net.nodes))


def _is_net(path: Path, options: Keys, reading: Reading | None) -> bool:
    """Lines that branch are a net, unless they are a few ridges in an outline that is not flat."""
    if reading is None or _is_display_mesh(reading):
        return False
    net = reading.network
    if len(net.faces) > 1 or (_meeting(net) > 2).sum() > _MOST_RIDGE_ENDS:
        return True
    # A line that only ends on the side of a loop is a ridge too, so look at the lines as drawn.
    apart: Keys = {**options, "join_ends": False}
    try:
        net = read_model(path, **apart).network
    except InputError:
        return False
    meeting = _meeting(net)
    if meeting.max() <= 2:
        return False
    # A plane truss has such lines too, but it is flat.
    extents = np.linalg.svd(net.nodes - net.nodes.mean(axis=0), compute_uv=False)
    is_flat = extents[-1] <= 1e-3 * extents[0]
    has_few_ridges = meeting.min() == 2 and (meeting > 2).sum() <= (meeting == 2).sum()
    return bool(is_flat or net.fixed.any() or not has_few_ridges)


def _outline(path: Path, options: Keys, notes: list[str]) -> Keys | None:
    if path.suffix.lower() not in (".dxf", ".obj", ".3dm") or options.keys() - _OUTLINE_KEYS:
        return None
    try:
        return read_outline(path, **options, notes=notes)
    except InputError:
        return None
