"""The checks of slack, deflection and frequency. Internal."""

from dataclasses import replace

import numpy as np

from gridform.analysis.assembly.actions import actions_of, own_weight, without_own_weight
from gridform.analysis.assembly.freedoms import held_directions, projectors
from gridform.analysis.responses import quietly
from gridform.analysis.stiffness import analyze
from gridform.design.findings import Gap, plain_check, ratio_check
from gridform.design.members.bars import STATIONS, BentRods, bent_rods, cable_sags
from gridform.design.vibrations import vibration
from gridform.errors import GridformError
from gridform.geometry.bays import local_spans
from gridform.model.arrays import Floats, Indices, row_norms
from gridform.model.assessment import Check
from gridform.model.response import Response
from gridform.model.structure import Structure


def slack_check(response: Response, allowed: bool) -> Check:
    """List the slack cables."""
    rows, cables = np.flatnonzero(response.slack), response.structure.cables
    message = "No cable is slack." if cables.any() else "There are no cables."
    if rows.size:
        listed = response.structure.network.name_members(rows)
        message = f"Slack{', which is allowed' * allowed}: {listed}."
    values, failed = np.where(cables, response.slack, np.nan), rows[: 0 if allowed else None]
    return Check("slack", not failed.size, None, message, "member", values, failed)


def deflection_check(
    response: Response,
    span: float | None,
    limit: float,
    rods: BentRods | None = None,
    datum: Response | None = None,
) -> Check:
    """Hold every node, and every point of a loaded member, against its span over a limit."""
    structure, network = response.structure, response.structure.network
    rods = bent_rods(response) if rods is None else rods
    # The sag of a stay under its own weight is part of its shape.
    carried = response.actions and without_own_weight(structure, response.actions)
    cables, sags = cable_sags(replace(response, actions=carried))
    members = np.concatenate([np.flatnonzero(structure.beams), rods.members, cables])
    along = response.beam_displacements(members, STATIONS)
    along[np.count_nonzero(structure.beams) :] += np.concatenate([rods.bows, sags])
    displacements = response.displacements
    if datum is not None:
        along -= datum.beam_displacements(members, STATIONS)
        displacements = displacements - datum.displacements
    count, ends = len(network.nodes), network.edges[members]
    furthest = along[np.arange(len(members)), row_norms(along).argmax(axis=1)]
    moves = np.concatenate([displacements, furthest])
    moved = row_norms(moves)
    spans = _local_spans(structure, members, moves) if span is None else np.full(len(moved), span)
    if span is None:
        # A beam or rod spans between its own ends too, whatever carries them.
        chords = along[:, :1] + STATIONS[:, None] * (along[:, -1:] - along[:, :1])
        stiff = slice(len(members) - len(cables))
        moved = np.append(moved, row_norms(along - chords).max(axis=1)[stiff])
        spans = np.append(spans, network.lengths[members[stiff]])
    ratios = moved * limit / spans

    # A member's sag is charged to whichever of its nodes moves more.
    charged = ends[np.arange(len(ends)), moved[ends].argmax(axis=1)]
    owners = np.concatenate([np.arange(count), charged, charged])[: len(ratios)]
    by_node = np.zeros(count)
    np.maximum.at(by_node, owners, ratios)

    def finding(_: int) -> str:
        row = int(np.argmax(ratios >= ratios.max() * (1 - 1e-6)))
        place = (
            network.name_nodes(row)
            if row < count
            else network.name_members(members[(row - count) % len(members)])
        )
        verb = "moves" if row < len(moves) else "bows by"
        return (
            f"{place} {verb} {moved[row]:.4g} against {spans[row] / limit:.4g} "
            f"({'a local ' * (span is None)}span of {spans[row]:.4g}, over {limit:g})"
        )

    gaps = []
    if (loose := np.flatnonzero(response.loose)).size:
        gaps = [Gap(f"Slack cables leave {network.name_nodes(loose)} free to move further.")]
    if rods.unknown.size:
        listed = network.name_members(rods.unknown)
        words = f"For the bow of {listed} it needs a section with second moments of area."
        gaps.append(Gap(words, rods.unknown))
    return ratio_check("deflection", "node", by_node, finding, gaps)


def erected_response(structure: Structure) -> Response | None:
    """Return the state that deflections count from, if that is not the drawn one."""
    if structure.erected is None:
        return None
    with quietly():
        return analyze(structure, structure.erected.loads)


def frequency_check(response: Response, least: float, gravity: float, braced: bool) -> Check:
    """Hold the lowest frequency, of the whole or of one member, against the least allowed."""
    whole, network = actions_of(response), response.structure.network
    try:
        found = vibration(response, 1, None, gravity, loads=whole.permanent, braced=braced)
    except GridformError as error:
        return plain_check("frequency", None, str(error))
    moved, inner = (
        row_norms(found.modes[0]),
        row_norms(found.beam_modes[0]).max(axis=1, initial=0.0),
    )
    lowest = float(found.frequencies[0])
    place = f"most at {network.name_nodes(moved.argmax())}"
    if inner.max(initial=0.0) > 1.000001 * moved.max():
        beam = np.flatnonzero(response.structure.beams)[inner.argmax()]
        place = f"most in {network.name_members(beam)}"
    if found.member is not None and found.member_frequency < lowest:
        lowest, place = found.member_frequency, f"in {network.name_members(found.member)} alone"
    message = f"It vibrates at {lowest:.4g} Hz, {place}, and {least:g} Hz is needed."
    doubts = [note for note in found.notes if not note.startswith("Between")]
    weight = np.zeros(len(network.edges)) if whole.own_weight is None else whole.own_weight
    if whole.permanent is None and whole.exceeds(own_weight(response.structure, weight)):
        doubts.append("No load is marked as permanent, so none was counted as mass.")
    passed = False if lowest < least else None if doubts else True
    return plain_check("frequency", passed, " ".join([message, *doubts]), least / lowest)


def _local_spans(structure: Structure, members: Indices, moves: Floats) -> Floats:
    """Return the span of each node, then of each member, among the supports against its move."""
    network = structure.network
    ends = network.edges[members]
    points = np.concatenate([network.nodes, network.nodes[ends].mean(axis=1)])
    part = structure._parts
    parts, axes = np.append(part, part[ends[:, 0]]), np.abs(moves).argmax(axis=1)
    holding = (
        np.einsum("nii->ni", projectors((held_directions(structure) + structure._sprung)[:, 0]))
        > 0.1
    )
    supported = structure.supported
    spans, moving = np.full(len(points), network.size), moves.any(axis=1)
    for piece, axis in (divmod(key, 3) for key in np.unique((3 * parts + axes)[moving])):
        rows, inside = np.flatnonzero(parts == piece), part == piece
        held = inside & (holding[:, axis] if holding[inside, axis].any() else supported)
        found = local_spans(points[rows], network.nodes[held], axis) if held.any() else spans[rows]
        if axis != 2 and held.any():
            # What slides along a deck or a tie has come the whole way from its anchorage.
            anchors = network.nodes[held, axis]
            beyond = np.maximum(
                points[rows, axis] - anchors.max(), anchors.min() - points[rows, axis]
            )
            found = np.maximum(found, beyond)
        spans[rows] = np.where((axes[rows] == axis) & (found > 0), found, spans[rows])
    return spans
