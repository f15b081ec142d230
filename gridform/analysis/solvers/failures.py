"""The errors of an analysis, with the places at fault."""

import numpy as np

from gridform.analysis.assembly.freedoms import Freedoms
from gridform.analysis.assembly.mesh import Mesh
from gridform.errors import MechanismError
from gridform.model.advice import worded
from gridform.model.arrays import Floats, Indices, Mask, row_norms

_MOST_CONTRAST = 3e7
_BRACE = "Add a member or a support that stops this movement."


def describe_mode(freedoms: Freedoms, unknowns: Floats) -> tuple[str, Indices, Floats]:
    """Return a movement in words, the nodes that take part, and their shifts scaled to 1."""
    mesh = freedoms.mesh
    moves = freedoms.spread(unknowns)
    shifts, turns = moves[:, :3], moves[:, 3:] * mesh.length
    largest = max(row_norms(shifts).max(), row_norms(turns).max()) or 1.0
    shifts, turns = shifts[: mesh.node_count] / largest, turns[: mesh.node_count] / largest
    shifting = row_norms(shifts).max() > 1e-3
    vectors = shifts if shifting else turns
    sizes = row_norms(vectors)
    if not sizes.max() > 1e-6:
        inner, own = np.zeros(len(mesh.network.edges)), slice(mesh.node_count, None)
        np.maximum.at(inner, mesh.layout.owners[own], row_norms(moves[own, :3]))
        members = np.argsort(-inner)[: np.count_nonzero(inner > 0.3 * inner.max())]
        return f"{mesh.network.name_members(members)} can bow", np.zeros(0, np.intp), 0 * shifts
    nodes = np.argsort(-sizes.round(9), kind="stable")[
        : np.count_nonzero(sizes > 1e-3 * sizes.max())
    ]
    verb = "move along" if shifting else "turn about"
    direction = name_direction(vectors[nodes[0]])
    words = f"{mesh.network.name_nodes(nodes[0])} can {verb} {direction}"
    if len(nodes) > 1:
        words += f", and with it {mesh.network.name_nodes(nodes[1:])}"
    return words, nodes, shifts / sizes.max() if shifting else 0 * shifts


def name_direction(vector: Floats) -> str:
    """Write a direction, whatever its sense, as an axis or as a unit vector."""
    axis = int(np.abs(vector).argmax())
    unit = vector / np.linalg.norm(vector) * np.sign(vector[axis])
    if unit[axis] > 0.9999:
        return "xyz"[axis]
    return "({:.2f}, {:.2f}, {:.2f})".format(*(unit.round(2) + 0.0))


def mechanism(
    freedoms: Freedoms,
    unknowns: Floats,
    cause: str = "The structure is a mechanism",
    advice: str = _BRACE,
) -> MechanismError:
    """Return the error for a movement that nothing resists."""
    words, nodes, mode = describe_mode(freedoms, unknowns)
    structure, network = freedoms.mesh.structure, freedoms.mesh.network
    part = structure._parts
    if (adrift := np.flatnonzero(~np.isin(part, part[structure.supported]))).size:
        cause = f"The part with {network.name_nodes(adrift)} has no support"
        advice = "Support it, join it to the rest, or remove it."
    else:
        feet = np.intersect1d(network.edges[structure.beams], np.flatnonzero(structure.supported))
        turns = row_norms(freedoms.spread(unknowns)[:, 3:])
        if (pinned := feet[turns[feet] > 1e-3 * turns.max()]).size:
            how = worded("fixed_rotations", scene='clamp = "xyz" in [[supports]]')
            advice += f" Beams can turn at {network.name_nodes(pinned)}: to clamp them, give {how}."
        advice += too_stiff(freedoms.mesh)
    if (
        len(nodes)
        and structure._rolling[nodes[0]]
        and nodes[0] in network.edges[structure._sliding]
    ):
        advice += " A node on a sliding cable rolls along it, unless pulleys leaves it out."
    return MechanismError(f"{cause}: {words}. {advice}", mode=mode, nodes=nodes, state=structure)


def too_stiff(mesh: Mesh) -> str:
    """Return a sentence on members so stiff that round-off may hide their neighbours, if any."""
    ends, ratios = mesh.network.edges, np.zeros(len(mesh.network.edges))
    for kind in (mesh.is_moment, ~mesh.is_moment):
        own, least = np.zeros(len(ends)), np.full(mesh.node_count, np.inf)
        rows = kind & (mesh.members >= 0)
        np.maximum.at(own, mesh.members[rows], mesh.stiffness[rows])
        np.minimum.at(least, ends, np.where(own > 0, own, np.inf)[:, None])
        ratios = np.maximum(ratios, own / least[ends].min(axis=1))
    if not (stiff := np.flatnonzero(ratios > _MOST_CONTRAST)).size:
        return ""
    return (
        f" Or round-off is to blame: {mesh.network.name_members(stiff)} may be too stiff, at up to "
        f"{ratios.max():.0e} times a neighbour. Use less, or make such members rigid links."
    )


def let_go(freedoms: Freedoms, unknowns: Floats, slack: Mask) -> MechanismError:
    """Return the error for a movement that only rows which have let go would resist."""
    mesh = freedoms.mesh
    names, members = mesh.name_rows(np.flatnonzero(slack)), mesh.members[slack]
    cause = f"Cables cannot carry this load, and once {names} went slack"
    advice = "Add prestress, make some of them rods, or use nonlinear analysis."
    if (mesh.sense[slack] < 0).any() or (members < 0).any():
        cause = f"This load acts the wrong way for {names}, and without them"
        advice = "Add weight, or let them act both ways."
    error = mechanism(freedoms, unknowns, f"{cause} the structure is a mechanism", advice)
    error.members = tuple(members[members >= 0].tolist())
    return error
