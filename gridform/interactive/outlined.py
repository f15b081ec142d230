"""Tell a drawing that is only an outline from a net, and mesh it."""

from pathlib import Path
from typing import Any

import numpy as np

from gridform.errors import InputError
from gridform.io.outlines import read_outline
from gridform.io.reading import Reading, read_model
from gridform.model.network import Network

_MESHES_ACROSS = 20


def read_or_mesh(path: Path, options: dict[str, Any]) -> tuple[Reading, float | None]:
    """Return a file's net or, with the size chosen, the mesh of its outline."""
    try:
        reading = read_model(path, **options)
    except InputError as error:
        # A drawing of nothing but curves has no net.
        if "no lines or faces" not in str(error) or not (outline := _outline(path, options)):
            raise
    else:
        if _is_net(reading.network) or not (outline := _outline(path, options)):
            return reading, None
    from gridform.geometry.meshing.outlines import mesh_outline

    extent = np.ptp(np.concatenate([edge.points for edge in outline["points"]]), axis=0)
    size = float(f"{np.linalg.norm(extent) / _MESHES_ACROSS:.1g}")
    try:
        net = mesh_outline(size=size, **outline)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    groups = ", ".join(name for name in net.member_groups if name[-1].isdigit())
    note = f"The drawing is an outline, filled with triangles of size {size:g}. Groups: {groups}."
    return Reading(net, (path,), 0.0, 0, {}, "boundary", (note,)), size


def _is_net(net: Network) -> bool:
    """Lines that branch are a net, unless they are a few ridges in an outline that is not flat."""
    meeting = np.bincount(net.edges.ravel())
    if len(net.faces) > 1 or meeting.max() <= 2:
        return len(net.faces) > 1
    # A plane truss has such lines too, but it is flat.
    extents = np.linalg.svd(net.nodes - net.nodes.mean(axis=0), compute_uv=False)
    is_flat = extents[-1] <= 1e-3 * extents[0]
    has_few_ridges = meeting.min() == 2 and (meeting > 2).sum() <= min((meeting == 2).sum(), 4)
    return bool(is_flat or net.fixed.any() or not has_few_ridges)


def _outline(path: Path, options: dict[str, Any]) -> dict[str, Any] | None:
    if path.suffix.lower() not in (".dxf", ".obj") or "members" in options:
        return None
    try:
        return read_outline(path, **options)
    except InputError:
        return None
