"""The cloth of a structure: from its membranes, a form or the structure before. Internal."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gridform.errors import InputError
from gridform.model.advice import worded
from gridform.model.arrays import Mask
from gridform.model.cloth import Cloth
from gridform.model.equilibrium import Equilibrium
from gridform.model.faces import pair_keys
from gridform.model.membranes import Membrane
from gridform.model.network import Network
from gridform.model.weaving import Warps, as_membranes, field_name, is_directed, side_uses, weave


def structural_cloth(network: Network, membranes: Sequence[Membrane], given: Any) -> Cloth | None:
    """Return the cloth of a structure: that which is given, if it fits, or else a new one."""
    if not membranes:
        if given is not None:
            raise InputError("cloth goes only with membranes.")
        return None
    for place, each in enumerate(membranes):
        if each.fabric is None:
            raise InputError(
                f"To be analysed, {field_name(membranes, place)} needs a fabric."
                + worded(" Give it one, as in Membrane(Fabric(...), ...).", scene="")
            )
    if given is not None:
        return _fitting(network, membranes, given)
    cloth = weave(network, membranes)
    Warps(network, membranes, cloth).require_across(network.nodes, is_directed(membranes, cloth))
    return cloth


def handed_over(form: Equilibrium, given: Any) -> dict[str, Any]:
    """Return the arguments with which a structure keeps the cloth of a form."""
    if given is None:
        membranes = form.membranes
    elif form.cloth is None:
        return {}
    elif not _same_layout(form.membranes, membranes := as_membranes(form.network, given)):
        raise InputError(
            "These membranes have other faces or another warp than those of the form, whose "
            "stresses they are to keep. Change only the fabric, or find the form with them."
        )
    pairs = zip(membranes, form.membranes, strict=True)
    membranes = tuple(replace(new, prestress=old.prestress) for new, old in pairs)
    if form.cloth is not None and given is not None:
        directed = is_directed(membranes, form.cloth)
        Warps(form.network, membranes, form.cloth).require_across(form.nodes, directed)
    return {"membranes": membranes, "cloth": form.cloth}


def refuse_mesh_lines(form: Equilibrium, bare: Mask) -> None:
    """Refuse to make rods of the lines of a cloth's mesh, which would stiffen it unasked."""
    if form.cloth is None:
        return
    network = form.network
    sides = pair_keys(side_uses(form.cloth.triangles)[0])
    lines = np.isin(pair_keys(network.edges), sides) & bare & (form.q == 0)
    lines[network.between_supports] = False
    if (rows := np.flatnonzero(lines)).size:
        raise InputError(
            f"The form has no force in {network.name_members(rows)}, along the cloth. As rods they "
            "would stiffen it. If they are only its mesh, leave them out"
            f"{worded(' with only_members', scene=' of members in [membranes]')}. If "
            "they are real, give them sections, or say which members are cables.",
            members=rows,
        )


def kept_cloth(
    network: Network, membranes: Sequence[Membrane], cloth: Cloth | None, moved: Network, given: Any
) -> Cloth | None:
    """Return the cloth for a changed structure, which keeps its cut if it can; otherwise None."""
    faces = [(each._polygons.corners, each._polygons.starts) for each in (network, moved)]
    if cloth is None or not all(map(np.array_equal, *faces)):
        return None
    if given is not None and not _same_layout(membranes, as_membranes(moved, given), "prestress"):
        return None
    if np.array_equal(network.nodes, moved.nodes) or cloth.rest is not None:
        return cloth
    return replace(cloth, rest=cloth.flat(network.nodes)) if cloth.prestress.any() else None


def _same_layout(old: Sequence[Membrane], new: Sequence[Membrane], *further: str) -> bool:
    """Say whether checked membranes have the same faces and warp, and the same in further keys."""
    keys = ("faces", "direction", "centre", "axis", *further)
    return len(old) == len(new) and all(
        np.array_equal(getattr(one, key), getattr(other, key))
        for one, other in zip(old, new, strict=True)
        for key in keys
    )


def _fitting(network: Network, membranes: Sequence[Membrane], cloth: Any) -> Cloth:
    polygons = network._polygons
    if not (
        isinstance(cloth, Cloth)
        and np.array_equal(np.unique(cloth.fields), np.arange(len(membranes)))
        and all(
            np.array_equal(
                np.unique(cloth.faces[cloth.fields == place]), np.sort(np.asarray(each.faces))
            )
            for place, each in enumerate(membranes)
        )
        and np.isin(
            cloth.faces[:, None] * len(network.nodes) + cloth.triangles,
            polygons.face_of * len(network.nodes) + polygons.corners,
        ).all()
    ):
        raise InputError("cloth does not belong to these membranes and faces. Leave it out.")
    return cloth
