"""The checks of membranes, and the table of their stresses. Internal."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gridform.design.findings import Gap, ratio_check, sentence
from gridform.geometry.hollows import find_hollows
from gridform.geometry.orientation import wound_alike
from gridform.model.arrays import Floats, Indices
from gridform.model.assessment import Check
from gridform.model.cloth import Cloth, principal
from gridform.model.equilibrium import Equilibrium
from gridform.model.membranes import Fabric
from gridform.model.network import Network
from gridform.model.response import Response
from gridform.model.result import Table
from gridform.model.units import coordinates
from gridform.model.weaving import field_name, name_faces

_THREADS = ("warp", "weft")
# A hollow shallower than this share of the model's size is round-off.
_LEVEL = 1e-7


def fabric_check(response: Response, factor: float | None) -> Check:
    """Hold the stress along warp and weft, and in a foil the greatest, against the strength."""
    structure, whole = response.structure, _stresses(response)
    stresses = np.column_stack([whole[:, :2], principal(whole)[0]])
    strengths, gaps = np.full(stresses.shape, np.nan), []
    for place, each in enumerate(structure.membranes):
        own = [getattr(each.fabric, f"{thread}_strength") for thread in _THREADS]
        strengths[np.asarray(each.faces), :2] = known = np.array(own, dtype=float)
        if each.fabric is not None and _is_foil(each.fabric):
            strengths[np.asarray(each.faces), 2] = known.min()
        if None in own:
            name = field_name(structure.membranes, place)
            gaps.append(Gap(f"For {name} it needs a fabric with the strengths of warp and weft."))
    if not factor:
        gaps.append(Gap("No fabric_factor is given to divide the cloth's strength by."))
    ratios = (factor or 1.0) * stresses / strengths

    def finding(face: int) -> str:
        thread, over = int(np.nanargmax(ratios[face])), f" over {factor:g}" if factor else ""
        return (
            f"the {(*_THREADS, 'foil')[thread]} of "
            f"{name_faces(structure.network, np.array([face]))} carries "
            f"{stresses[face, thread]:.4g} against a strength of "
            f"{strengths[face, thread]:.4g}{over}"
        )

    return ratio_check("fabric", "face", np.fmax.reduce(ratios, axis=1), finding, gaps)


def wrinkle_check(response: Response, allowed: float) -> Check:
    """Hold the share of the cloth that is wrinkled or slack against the most allowed."""
    assert response.wrinkled is not None
    network, states = response.structure.network, response.wrinkled
    areas = _areas(network, response.structure.cloth)
    wrinkled, slack = (areas[states == state].sum() / areas.sum() for state in (1, 2))
    faces = np.argsort(-states, kind="stable")[: np.count_nonzero(states)]
    message = "No cloth is wrinkled or slack."
    if faces.size:
        limit = "which is allowed" if allowed == 1 else f"and {_percent(allowed)} is allowed"
        message = (
            f"{_percent(wrinkled)} of the cloth is wrinkled and {_percent(slack)} slack, {limit}: "
            f"{name_faces(network, faces)}."
        )
    passed = bool(allowed == 1 or wrinkled + slack <= allowed)
    ratio = float(wrinkled + slack) / allowed if 0 < allowed < 1 else None
    values = np.where(areas > 0, states > 0, np.nan)
    return Check("wrinkles", passed, ratio, message, "face", values, faces[: 0 if passed else None])


def ponding_check(response: Response, drains: Indices, allowed: bool) -> Check:
    """Look for hollows of the displaced cloth that cannot drain."""
    network, cloth, points = response.structure.network, response.structure.cloth, response.nodes
    assert cloth is not None
    triangles = wound_alike(network, cloth.triangles, cloth.faces)
    hollows = find_hollows(points, triangles, drains, _LEVEL * network.size)
    values = np.where(_areas(network, cloth) > 0, 0.0, np.nan)
    message, failed = "The cloth has no hollow in which water could stand.", cloth.faces[:0]
    if hollows:
        wet = np.isin(triangles, np.concatenate([each.nodes for each in hollows])).any(axis=1)
        failed = np.unique(cloth.faces[wet])
        values[failed], deepest = 1.0, hollows[0].nodes[0]
        place = coordinates(points[deepest], network.size)
        count = f"{len(hollows)} hollows, up to" if len(hollows) > 1 else "a hollow,"
        message = sentence(
            f"water would stand in {count} {hollows[0].level - points[deepest, 2]:.3g} deep at "
            f"{network.name_nodes(deepest)}, near {place}"
            + (", which is allowed" if allowed else ". Steepen or tighten it, or name its drains")
        )
    failed = failed[: 0 if allowed else None]
    return Check("ponding", not failed.size, None, message, "face", values, failed)


def stress_table(form: Equilibrium | None, cases: Mapping[str, Response]) -> dict[str, Table]:
    """Return each field's stresses in the form and in each case, beside those asked for."""
    subjects: list[tuple[str, Any, Any]] = [("form", form, form)] if form and form.cloth else []
    subjects += [
        (name, each, each.structure) for name, each in cases.items() if each.structure.cloth
    ]
    rows = []
    for name, subject, holder in subjects:
        areas = _areas(holder.network, holder.cloth)
        for place, each in enumerate(holder.membranes):
            faces, weights = each.faces, areas[each.faces]
            asked = np.average(np.broadcast_to(each.prestress, (len(faces), 2)), 0, weights)
            row = {"state": name, "membrane": each.name or str(place + 1)}
            for thread, own, wanted in zip(
                _THREADS, subject.stresses[faces].T, asked, strict=False
            ):
                row[f"{thread}_asked"] = wanted if subject is form else np.nan
                row[f"{thread}_least"], row[f"{thread}_mean"] = (
                    own.min(),
                    np.average(own, 0, weights),
                )
                row[f"{thread}_greatest"] = own.max()
            loose = 0.0 if subject is form else np.average(subject.wrinkled[faces] > 0, 0, weights)
            rows.append(row | {"wrinkled_share": loose})
    if not rows:
        return {}
    columns = {key: [row[key] for row in rows] for key in rows[0]}
    return {"cloth stresses": Table(columns, "The stresses in the cloth, as force per width")}


def _is_foil(fabric: Fabric) -> bool:
    """A weave is far softer in shear, and so carries its load along its threads."""
    return fabric.shear_modulus > min(fabric.warp_modulus, fabric.weft_modulus) / 6


def _stresses(response: Response) -> Floats:
    assert response.stresses is not None
    return response.stresses


def _areas(network: Network, cloth: Cloth | None) -> Floats:
    assert cloth is not None
    return np.bincount(cloth.faces, cloth.areas(network.nodes), len(network._polygons)).astype(
        float
    )


def _percent(share: float) -> str:
    return f"{100 * share:.3g} %"
