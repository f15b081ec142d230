"""Recognise a model that lies in one plane with its loads and supports."""

import numpy as np

from gridform.analysis.assembly.freedoms import held_directions, projectors
from gridform.model.actions import Actions
from gridform.model.arrays import Floats, row_norms
from gridform.model.structure import Structure

_FLAT = 1e-10


def find_plane(structure: Structure, actions: Actions | None = None) -> Floats | None:
    """Return the normal of the plane to hold the model in. That hold will carry no force."""
    if not structure.hold_plane:
        return None
    nodes = structure.network.nodes
    few = nodes[np.linspace(0, len(nodes) - 1, 23).astype(int)] - nodes[0]
    if np.linalg.svd(few, compute_uv=False)[-1] > 1e-6 * np.abs(nodes).max():
        return None
    offsets = nodes - nodes[0]
    flat = _FLAT + 4 * np.finfo(float).eps * np.abs(nodes).max() / structure.network.size
    normals = _square_to(offsets, np.eye(3), flat)
    if not len(normals):
        return None
    moments = np.zeros((1, 3))
    if actions is not None:
        moments = actions.nodal[:, 3:]
        along = actions.on_beams.jumps @ structure.axes[actions.on_beams.members]
        for vectors in (actions.nodal[:, :3], actions.settlement, *np.moveaxis(along, 1, 0)):
            normals = _square_to(vectors, normals, flat)
    if structure.design_loads is not None:
        normals = _square_to(structure.design_loads, normals, flat)
    if (erected := structure.erected) is not None:
        moved = np.concatenate([erected.moves, erected.beam_moves.reshape(-1, 6)])[:, :3]
        if np.abs(moved).max() > 1e-6 * structure.network.size:
            normals = _square_to(moved, normals, 100 * flat)
        normals = _square_to(erected.loads.nodal[:, :3], normals, flat)
    if len(normals) == 2 and structure.beams.any():
        normals = _for_a_column(structure, moments, normals)
    if len(normals) != 1:
        return None
    normal = np.where(np.abs(normals[0]) > 1e-14, normals[0], 0.0)
    normal *= np.sign(normal[np.abs(normal).argmax()]) / np.linalg.norm(normal)
    turning = row_norms(np.cross(moments, normal)).max() > flat * row_norms(moments).max()
    return normal if not turning and _is_mirror(structure, normal, 10 * flat) else None


def _square_to(vectors: Floats, directions: Floats, flat: float) -> Floats:
    """Return an orthonormal basis of the part of ``directions`` that is square to all vectors."""
    size = np.abs(vectors).max(initial=0.0)
    if not size or not len(directions):
        return directions
    parts = vectors @ directions.T / size
    turned = np.linalg.svd(np.linalg.qr(parts, mode="r"))[2]
    return (turned @ directions)[np.abs(parts @ turned.T).max(axis=0) <= flat]


def _for_a_column(structure: Structure, moments: Floats, normals: Floats) -> Floats:
    """Choose among the planes through a straight beam: that of the moments, or the weak one."""
    if moments.any():
        wanted = moments[row_norms(moments).argmax()]
    else:
        first = structure.beams.argmax()
        about_y, about_z = (structure.section_values(f"inertia_{axis}")[first] for axis in "yz")
        wanted = structure.axes[first, 1 if about_y <= about_z else 2]
    inside = normals.T @ (normals @ wanted)
    size = np.linalg.norm(inside)
    return inside[None] / size if size > 0.5 * np.linalg.norm(wanted) else normals[:0]


def _is_mirror(structure: Structure, normal: Floats, flat: float) -> bool:
    """Say whether every support, spring and section is its own mirror image in the plane."""
    held = held_directions(structure)[structure.supported].reshape(-1, 3, 3)
    if (row_norms(np.cross(projectors(held) @ normal, normal)) > flat).any():
        return False
    springs = structure._spring_rows
    finite = np.where(np.isinf(springs.stiffness), 0.0, springs.stiffness)
    sizes = np.minimum(springs.stiffness, 1 + 2 * finite.max(axis=2, keepdims=True))
    sizes /= np.maximum(sizes.max(axis=2, keepdims=True, initial=0.0), 1e-300)
    pushed = np.einsum("ska,sa,sai->ski", sizes, springs.axes @ normal, springs.axes)
    if (row_norms(np.cross(pushed, normal)) > flat).any():
        return False
    bent = structure._bending
    tilted = np.abs(structure.axes[bent, 1:] @ normal).min(axis=1) > flat
    return not (tilted & ~structure._round[bent]).any()
