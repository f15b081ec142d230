"""Notes on what became of a form's forces once it was built as a structure."""

import numpy as np

from gridform.analysis.assembly.freedoms import held_directions, projectors
from gridform.model.actions import Actions
from gridform.model.advice import worded
from gridform.model.arrays import Floats, Indices, row_norms, sum_at, unit_rows
from gridform.model.connections import passed_nodes
from gridform.model.network import Network
from gridform.model.response import Response
from gridform.model.structure import Structure
from gridform.model.weaving import name_faces

# Smaller changes, as a share of the largest prestress, are not worth a reader's time.
_NOTICEABLE = 1e-4


def unbalanced_forces(structure: Structure) -> Floats | None:
    """Return what the prestress and design loads leave over at the nodes, if that is anything."""
    if structure.design_loads is None:
        return None
    network = structure.network
    left = structure.design_loads + _pulls(
        network, structure.prestress, np.arange(len(structure.EA))
    )
    largest = max(
        np.abs(structure.prestress).max(initial=0.0), row_norms(structure.design_loads).max()
    )
    if (cloth := structure.cloth) is not None:
        left += cloth.pull(network.nodes)
        largest = max(largest, cloth.largest_force(network.nodes))
    left -= np.einsum("nij,nj->ni", projectors(held_directions(structure)[:, 0]), left)
    for cable in structure.sliding:
        # Its forces even out, as if their difference acted at each node that it passes.
        nodes = passed_nodes(network, cable)[1:-1]
        left[nodes, 0] += np.diff(structure.prestress[cable]) * structure._rolling[nodes]
    return left if row_norms(left).max() > _NOTICEABLE * largest else None


def is_design_load(structure: Structure, actions: Actions, response: Response) -> bool:
    """Say whether a response is to the very load that the form was found under."""
    design = structure.design_loads
    if design is None or any(map(np.any, (actions.strain, actions.settlement, response.moments))):
        return False
    return bool(np.abs(response.loads - design).max() <= 1e-9 * np.abs(design).max())


def changed_prestress(settled: Response) -> list[str]:
    """Say how far the response to the design load is from the form, if it is."""
    structure, network = settled.structure, settled.structure.network
    change, moved = np.abs(settled.forces - structure.prestress), row_norms(settled.displacements)
    largest = np.abs(structure.prestress).max(initial=0.0)
    if not change.max(initial=0.0) > _NOTICEABLE * largest > 0:
        return _changed_cloth(settled)

    def carries(row: int) -> str:
        return (
            f"{network.name_members(row)} carries {settled.forces[row]:.4g} in place of "
            f"{structure.prestress[row]:.4g}"
        )

    worst, cable = int(change.argmax()), int((change * structure.cables).argmax())
    note = (
        f"The structure does not keep the form's prestress. Under the design load "
        f"{carries(worst)}, a change of {100 * change.max() / largest:.3g} % of the largest "
        f"force, and {network.name_nodes(moved.argmax())} moves {moved.max():.4g}."
    )
    if cable != worst and structure.cables[cable]:
        note += f" Of the cables, {carries(cable)}."
    return [note, *_changed_cloth(settled)]


def _changed_cloth(settled: Response) -> list[str]:
    cloth, network = settled.structure.cloth, settled.structure.network
    if cloth is None or settled.stresses is None:
        return []
    before = cloth.by_face(cloth.prestress, network.nodes, len(settled.stresses))[:, :2]
    change = np.abs(settled.stresses[:, :2] - before)
    face, thread = np.unravel_index(np.nanargmax(change), change.shape)
    if not change[face, thread] > 10 * _NOTICEABLE * np.nanmax(before):
        return []
    return [
        f"The cloth does not keep the form's prestress. Under the design load the "
        f"{('warp', 'weft')[thread]} of {name_faces(network, np.array([face]))} carries "
        f"{settled.stresses[face, thread]:.4g} in place of {before[face, thread]:.4g}."
    ]


def unheld_prestress(structure: Structure, left: Floats) -> list[str]:
    """Say where a form is out of balance, if the structure cannot stand under the design load."""
    sizes = row_norms(left)
    return [
        f"The structure does not keep the form's prestress: a force of {sizes.max():.4g} is left "
        f"over at {structure.network.name_nodes(sizes.argmax())}, and no equilibrium was found "
        "under the design load."
    ]


def share_of_reactions(network: Network, forces: Floats, members: Indices) -> list[str]:
    """Say what these members, which run between two supports, add to the reactions."""
    members = members[np.abs(forces[members]) > _NOTICEABLE * np.abs(forces).max(initial=0.0)]
    if not members.size:
        return []
    shares = row_norms(_pulls(network, forces, members))
    how = worded(
        "network.without_members(network.between_supports)",
        scene="drop_between_supports = true in [geometry]",
    )
    return [
        f"The reactions include the force of {len(members)} member{'s' * (len(members) > 1)} "
        f"between two supports: up to {shares.max():.4g}, at "
        f"{network.name_nodes(shares.round(9).argmax())}. If a rigid edge takes their place, drop "
        f"them: {how}."
    ]


def _pulls(network: Network, forces: Floats, members: Indices) -> Floats:
    ends = network.edges[members]
    pulls = forces[members, None] * unit_rows(np.diff(network.nodes[ends], axis=1)[:, 0])
    return sum_at(ends.T.ravel(), np.concatenate([pulls, -pulls]), len(network.nodes))
