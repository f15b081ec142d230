"""Elastic checks of a response. No design code is applied: the strength is the user's."""

from collections.abc import Callable
from itertools import product

import numpy as np

from gridform.analysis.envelopes import force_ranges, peaks
from gridform.analysis.stability import buckling
from gridform.errors import InputError
from gridform.model.arrays import Floats, Indices, as_number, row_norms
from gridform.model.assessment import Buckling, Check, Checks
from gridform.model.response import Response

_NONE: Indices = np.zeros(0, dtype=np.intp)


def check(
    response: Response,
    *,
    span: float | None = None,
    deflection_limit: float | None = 200.0,
    allow_slack: bool = False,
    buckling_factor: float | None = 1.0,
) -> Checks:
    """Check stress, Euler loads, slack cables, deflection and stability.

    Args:
        response: The result of ``analyze``.
        span: For the deflection; by default the greatest distance between two supports.
        deflection_limit: No point may move more than span over this number. None leaves it out.
        allow_slack: Whether slack cables pass.
        buckling_factor: The least buckling factor that passes. None leaves buckling out.
    """
    if not isinstance(response, Response):
        raise InputError(f"check takes the result of analyze, not {type(response).__name__}.")
    items = [_stress(response), _euler(response), _slack(response, allow_slack)]
    if deflection_limit is not None:
        span = _span(response) if span is None else as_number(span, "span", positive=True)
        limit = as_number(deflection_limit, "deflection_limit", positive=True)
        items.append(_deflection(response, span, limit))
    found = None
    if buckling_factor is not None:
        needed = as_number(buckling_factor, "buckling_factor", positive=True)
        found = buckling(response)
    items.append(_stability(response, found))
    if found is not None:
        items.append(_buckling(found, needed))
    return Checks(response.case, tuple(items), found)


def stresses(response: Response) -> Floats:
    """Return the largest normal stress, from N and M, in each member; NaN if unknown."""
    value = response.structure.section_values
    stress = np.abs(response.forces) / value("area")
    if (curves := response.curves) is None:
        return stress
    moduli = np.column_stack([value("area"), value("modulus_y"), value("modulus_z")])
    parts = curves.forces[:, [0, 4, 5]] / moduli[curves.members, :, None]
    # A corner fibre takes both moments in full. A round section is probed all the way round.
    corners = np.array(list(product((1, -1), repeat=3)), dtype=float)
    angles = np.linspace(0, 2 * np.pi, 73)[:-1]
    circle = np.array([(sign, np.cos(a), np.sin(a)) for sign in (1, -1) for a in angles])
    shapes = np.array([each.shape in ("tube", "round") for each in response.structure.sections])
    circular = shapes[response.structure.section_index[curves.members]]
    worst = np.zeros(len(parts))
    for rows, fibres in ((~circular, corners), (circular, circle)):
        for some in np.array_split(fibres, len(fibres) // 8):
            worst[rows] = np.maximum(worst[rows], peaks(some @ parts[rows]).max(axis=1))
    beams, first = np.unique(curves.members, return_index=True)
    stress[beams] = np.maximum.reduceat(worst, first)
    return stress


def _stress(response: Response) -> Check:
    stress, name = stresses(response), response.structure.network.name_members
    strength = response.structure.section_values("strength")
    return _ratio_check(
        "stress",
        "member",
        stress / strength,
        lambda row: f"{name(row)} has a stress of {stress[row]:.4g} against {strength[row]:.4g}",
        int(np.isnan(stress / strength).sum()),
        "a section and a strength",
    )


def _euler(response: Response) -> Check:
    structure, value = response.structure, response.structure.section_values
    rigidity = value("modulus") * np.minimum(value("inertia_y"), value("inertia_z"))
    capacity = np.pi**2 * rigidity / structure.network.lengths**2
    push = -force_ranges(response)[0, :, 0]
    pressed = ~structure.beams & (push > 1e-9 * np.abs(response.forces).max())
    if not pressed.any():
        return Check(
            "euler", True, None, "No rod is in compression.", "member", np.nan * push, _NONE
        )
    name = structure.network.name_members
    return _ratio_check(
        "euler",
        "member",
        np.where(pressed, push / capacity, np.nan),
        lambda row: (
            f"{name(row)} carries {push[row]:.4g} against an Euler load of {capacity[row]:.4g}"
        ),
        int(np.isnan(capacity[pressed]).sum()),
        "a section with second moments of area",
    )


def _slack(response: Response, allowed: bool) -> Check:
    rows, cables = np.flatnonzero(response.slack), response.structure.cables
    message = "No cable is slack." if cables.any() else "There are no cables."
    if rows.size:
        listed = response.structure.network.name_members(rows)
        message = f"Slack{', which is allowed' * allowed}: {listed}."
    values = np.where(cables, response.slack, np.nan)
    return Check(
        "slack",
        allowed or not rows.size,
        None,
        message,
        "member",
        values,
        rows[: 0 if allowed else None],
    )


def _deflection(response: Response, span: float, limit: float) -> Check:
    structure, network = response.structure, response.structure.network
    moved = np.where(response.loose, 0.0, row_norms(response.displacements))
    places = {}
    if (beams := np.flatnonzero(structure.beams)).size:
        # A beam's sag is charged to whichever of its nodes moves more.
        inner = row_norms(response.beam_displacements(beams, np.linspace(0, 1, 41))).max(axis=1)
        ends = network.edges[beams]
        nodes = ends[np.arange(len(ends)), moved[ends].argmax(axis=1)]
        if inner.max() > 1.000001 * moved.max():
            places[nodes[inner.argmax()]] = network.name_members(beams[inner.argmax()])
        np.maximum.at(moved, nodes, inner)

    def finding(row: int) -> str:
        place = places.get(row) or network.name_nodes(row)
        return f"{place} moves {moved[row]:.4g} against {span / limit:.4g} (span / {limit:g})"

    return _ratio_check("deflection", "node", moved * limit / span, finding)


def _span(response: Response) -> float:
    """Return the greatest distance between supports or, for a cantilever, twice its reach."""
    nodes = response.structure.network.nodes
    supports = nodes[response.structure.supported]
    far = supports[0]
    for _ in range(4):
        distances = row_norms(supports - far)
        far = supports[distances.argmax()]
    return float(distances.max() or 2 * row_norms(nodes - far).max())


def _stability(response: Response, found: Buckling | None) -> Check:
    stable = response.stable
    if stable is None and found is not None:
        stable = found.factor > 1
    message = {
        True: "The tangent stiffness is positive definite.",
        False: "The tangent stiffness is not positive definite: this equilibrium is unstable.",
        None: "First-order theory does not test it, and buckling was left out.",
    }[stable]
    return Check("stability", stable, None, message, "structure", np.zeros(0), _NONE)


def _buckling(found: Buckling, needed: float) -> Check:
    message, ratio = "These forces cannot buckle the structure as a whole.", None
    if found.mode is not None:
        network, inner = found.structure.network, row_norms(found.beam_modes[0])
        place = network.name_nodes(row_norms(found.mode).argmax())
        if inner.max(initial=0.0) > 1.000001 * row_norms(found.mode).max():
            beams = np.flatnonzero(found.structure.beams)
            place = network.name_members(beams[inner.max(axis=1).argmax()])
        message = (
            f"The lowest buckling factor is {found.factor:.4g}, and {needed:g} is needed. "
            f"Its mode is largest at {place}."
        )
        ratio = needed / found.factor if found.factor else None
    return Check(
        "buckling", found.factor >= needed, ratio, message, "structure", np.zeros(0), _NONE
    )


def _ratio_check(
    name: str,
    applies_to: str,
    ratios: Floats,
    finding: Callable[[int], str],
    unknown: int = 0,
    lacking: str = "",
) -> Check:
    gap = f"{unknown} {applies_to}{'s lack' if unknown != 1 else ' lacks'} {lacking}."
    if np.isnan(ratios).all():
        return Check(name, None, None, gap, applies_to, ratios, _NONE)
    order = np.argsort(-np.nan_to_num(ratios), kind="stable")
    worst, failed = int(np.nanargmax(ratios)), order[: np.count_nonzero(ratios > 1)]
    message = finding(worst)
    message = f"{message[0].upper()}{message[1:]}."
    if len(failed) > 1:
        message += f" {len(failed)} {applies_to}s fail."
    if unknown:
        message += f" Not checked: {gap}"
    # A check that could not see every member has not passed.
    passed = False if len(failed) else None if unknown else True
    return Check(name, passed, float(ratios[worst]), message, applies_to, ratios, failed)
