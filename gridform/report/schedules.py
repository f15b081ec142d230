"""The lists of members and nodes, which say where each is on the drawings."""

import numpy as np

from gridform.analysis.envelopes import force_ranges
from gridform.model.governing import governing
from gridform.model.result import Result
from gridform.model.structure import Structure
from gridform.model.units import Units
from gridform.report.cells import numbers, table, utilisations, words
from gridform.report.drawings.numbering import Numbering
from gridform.report.drawings.sheets import chief_members
from gridform.report.markup import Html

_MOST_OF_A_LARGE_NET = 300


def members_table(
    result: Result, structure: Structure | None, numbering: Numbering, units: Units
) -> Html:
    """Return each numbered member with its extreme forces and the check that governs it."""
    net, rows = numbering.network, numbering.rows["member"]
    if not rows.size:
        return Html()
    if len(rows) < len(net.edges):
        rows = np.union1d(rows, chief_members(result, net)[:_MOST_OF_A_LARGE_NET])
    start, end = net.node_ids[net.edges[rows].T]
    columns = [
        words("member", net.member_ids[rows]),
        words("drawing", (numbering.link("member", row) for row in rows.tolist())),
        words("start", start),
        words("end", end),
    ]
    if structure is not None:
        names = np.array([*(each._label for each in structure.sections), ""])
        columns.append(words("section", names[structure.section_index[rows]]))
    columns.append(numbers("length", net.lengths[rows], units["length"]))
    caption = "A place such as “4 C2” is square C2 of drawing 4"
    alike = [each for each in result.cases.values() if len(each.forces) == len(net.edges)]
    if alike:
        ranges = np.array([force_ranges(each)[:, rows, 0] for each in alike])
        ends = {"least force": ranges[:, 0].min(axis=0), "greatest force": ranges[:, 1].max(axis=0)}
        columns += [numbers(name, each, units["force"], ranges) for name, each in ends.items()]
        caption += ". The forces are the extremes of all cases, anywhere along the member"
    elif result.form is not None and len(result.form.forces) == len(net.edges):
        columns.append(numbers("force in the form", result.form.forces[rows], units["force"]))
    worst = governing(result.checks, "member", len(net.edges))
    if worst.sources:
        cases, checks = np.array([*worst.sources, ("", "not examined")])[worst.source[rows]].T
        columns += [utilisations(worst.utilisation[rows].tolist()), words("check", checks)]
        columns.append(words("case", cases))
    if len(rows) < len(net.edges):
        caption += (
            f". Of {len(net.edges):,} members, these {len(rows):,} are the most used or loaded"
        )
    return table(columns, caption)


def nodes_table(structure: Structure | None, numbering: Numbering, units: Units) -> Html:
    """Return each numbered node with its place and its support."""
    net, rows = numbering.network, numbering.rows["node"]
    # Site coordinates keep the decimals that the model's own size calls for.
    span = np.full(1, net.size)
    columns = [
        words("node", net.node_ids[rows]),
        words("drawing", (numbering.link("node", row) for row in rows.tolist())),
        *(numbers(a, net.nodes[rows, k], units["length"], span, 5) for k, a in enumerate("xyz")),
    ]
    axes = np.array(["", "z", "y", "yz", "x", "xz", "xy", "xyz"])
    columns.append(words("held along", axes[net.fixed[rows] @ [4, 2, 1]]))
    if structure is not None:
        columns.append(words("held about", axes[structure.fixed_rotations[rows] @ [4, 2, 1]]))
        other = np.full(len(net.nodes), "", dtype="U6")
        ends = structure._spring_rows.ends
        other[ends[ends[:, 0] < 0, 1]] = "spring"
        for roller in structure.rollers:
            other[np.asarray(roller.nodes)] = "roller"
        columns.append(words("other support", other[rows]))
    caption = "Before anything moves"
    if len(rows) < len(net.nodes):
        caption += f". These are the {len(rows):,} of {len(net.nodes):,} nodes that are numbered"
    return table(columns, caption)
