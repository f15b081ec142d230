"""How much smaller than the stressed cloth its panels are cut."""

import logging
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from gridform.errors import InputError, suggest
from gridform.geometry.strains import FlatTriangles
from gridform.model.arrays import Floats, as_floats, require_finite
from gridform.model.cloth import Cloth, as_tensors, weave_axes
from gridform.model.structure import Structure
from gridform.model.weaving import field_name, name_faces

_log = logging.getLogger(__name__)
_MOST = 0.2


class Shrinkage(NamedTuple):
    """By triangle of the cloth.

    Attributes:
        maps: What takes a vector in its plane to warp and weft of the unstressed cloth, (t, 2, 3).
        compensation: The strain of warp and weft from there to the stressed cloth, (t, 2).
        moduli: The stiffness of its fabric, (t, 3, 3).
    """

    maps: Floats
    compensation: Floats
    moduli: Floats


def shrinkage(structure: Structure, cloth: Cloth, given: Any) -> Shrinkage:
    """Use the compensation given for each field, or else that which gives its prestress."""
    corners = structure.network.nodes[cloth.triangles]
    axes = weave_axes(corners, cloth.warp)
    compliances = np.array([each.fabric.compliance for each in structure.membranes if each.fabric])
    strains = _by_field(structure, given)[cloth.fields]
    if (odd := strains[(strains < -0.005) | (strains > 0.06)]).size:
        _log.warning("A compensation of %g is %g %%. Is that meant?", odd[0], 100 * odd[0])
    maps = axes / (1 + strains[:, :, None])
    if (rows := np.flatnonzero(np.isnan(strains[:, 0]))).size:
        stretch = _stretch(compliances[cloth.fields[rows]], cloth.prestress[rows])
        if (soft := rows[~(np.abs(stretch - np.eye(2)) < 2 * _MOST).all(axis=(1, 2))]).size:
            raise InputError(
                f"The prestress would stretch the fabric by over {2 * _MOST:.0%} at "
                f"{name_faces(structure.network, np.unique(cloth.faces[soft]))}. See that the "
                "fabric has the model's units, or give the compensation."
            )
        if cloth.rest is not None:
            stretch = (
                axes[rows] @ FlatTriangles(cloth.rest[rows]).threads(corners[rows]).mT @ stretch
            )
        maps[rows] = np.linalg.inv(stretch) @ axes[rows]
        strains[rows] = np.linalg.norm(stretch, axis=1) - 1
    return Shrinkage(maps, strains, np.linalg.inv(compliances)[cloth.fields])


def _stretch(compliance: Floats, stresses: Floats) -> Floats:
    """Return the deformation, with the warp kept along x, that gives these true stresses."""
    true, stretch = as_tensors(stresses), np.tile(np.eye(2), (len(stresses), 1, 1))
    for _ in range(100):
        along, skew, across = stretch[:, 0, 0], stretch[:, 0, 1], stretch[:, 1, 1]
        back = np.column_stack([across, -skew, 0 * skew, along]).reshape(-1, 2, 2)
        nominal = (back @ true @ back.mT)[:, [0, 1, 0], [0, 1, 1]] / (along * across)[:, None]
        warp, weft, shear = np.einsum("tij,tj->it", compliance, nominal).clip(-0.3, 0.6)
        along = np.sqrt(1 + 2 * warp)
        across = np.sqrt(np.maximum(1 + 2 * weft - (shear / along) ** 2, 0.01))
        before = stretch
        stretch = np.column_stack([along, shear / along, 0 * along, across]).reshape(-1, 2, 2)
        if np.abs(stretch - before).max() < 1e-14:
            break
    return stretch


def _by_field(structure: Structure, given: Any) -> Floats:
    """Return warp and weft for each field; NaN where they are to be worked out."""
    membranes = structure.membranes
    if isinstance(given, Mapping):
        places: dict[Any, int] = {place: place for place in range(len(membranes))}
        places |= {each.name: place for place, each in enumerate(membranes) if each.name}
        if unknown := [key for key in given if key not in places and key != "all"]:
            names = [each.name for each in membranes if each.name]
            raise InputError(
                f"There is no membrane {unknown[0]!r} to compensate. "
                f"{suggest(str(unknown[0]), names)}"
            )
        listed = [given.get("all")] * len(membranes)
        for key in given.keys() & places.keys():
            listed[places[key]] = given[key]
    elif (
        given is not None
        and not isinstance(given, str)
        and as_floats(given, "compensation").ndim > 1
    ):
        if len(listed := list(given)) != len(membranes):
            raise InputError(f"compensation has {len(listed)} pairs for {len(membranes)} fields.")
    else:
        listed = [given] * len(membranes)
    return np.array([_pair(each, field_name(membranes, k)) for k, each in enumerate(listed)])


def _pair(given: Any, field: str) -> Floats:
    if given is None or (isinstance(given, str) and given == "auto"):
        return np.full(2, np.nan)
    pair = as_floats(given, "compensation")
    if pair.shape not in ((), (2,)):
        raise InputError("compensation must be one number, or a pair for warp and weft.")
    require_finite(pair, "compensation")
    if (worst := np.abs(pair).max()) >= _MOST:
        raise InputError(
            f"The compensation of {field} is a share below {_MOST:g}, not {worst:g}: for "
            f"{worst:g} % give {worst / 100:g}."
        )
    return np.full(2, pair)
