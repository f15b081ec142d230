"""Form-finding on the real, elastic supports."""

import logging
from typing import Any

import numpy as np

from gridform.analysis.assembly.actions import read_actions
from gridform.analysis.responses import quietly
from gridform.analysis.solvers.refinement import finer_divisions, first_divisions
from gridform.analysis.stiffness import analyze
from gridform.design.stressing import Stressing
from gridform.errors import EquilibriumError, InputError
from gridform.geometry.loading import area_vectors
from gridform.model import assignments
from gridform.model.arrays import Floats, Indices, as_count, as_values, row_norms
from gridform.model.connections import passed_nodes
from gridform.model.labels import Selection
from gridform.model.limits import require_node_count
from gridform.model.progress import ProgressCallback, as_callback
from gridform.model.structure import PerMember, Structure, require_structure

_log = logging.getLogger(__name__)


def find_prestress(
    structure: Structure,
    members: Selection,
    forces: PerMember | None = None,
    q: PerMember | None = None,
    loads: Any = None,
    *,
    divisions: int | None = None,
    progress: ProgressCallback | None = None,
) -> Structure:
    """Cut some rods or cables so that they have given forces once the rest has given way.

    The other members keep their lengths, and beams are unstressed as drawn. The result has the
    same network, new ``rest_lengths``, and in ``erected`` the shape that it takes.

    Args:
        members: The members to stress.
        forces, q: One of these: a number, one for each of ``members``, or a dict by group.
        loads: What acts meanwhile, such as ``OwnWeight()``: anything that ``analyze`` takes.
        divisions: The number of elements in each beam; by default as many as it takes.

    Raises:
        StabilityError: The rest of the structure cannot carry these forces.
    """
    network = require_structure(structure).network
    rows = np.asarray(network.select_members(members))
    if (forces is None) == (q is None):
        raise InputError("Prestress needs either forces or q.")
    values = _values(structure, rows, q if forces is None else forces, forces is None)
    actions, progress = read_actions(structure, loads), as_callback(progress)
    count = first_divisions(structure) if divisions is None else as_count(divisions, "divisions")
    while True:
        require_node_count(int(structure.beams.sum()) * count, "The divided structure")
        found = Stressing(structure, values, forces is None, actions, count).run(progress)
        if divisions is not None or (needed := finer_divisions(found, False)) == count:
            break
        count = needed
    cut = found.state.system.mesh.structure
    _verify(cut, divisions)
    _warn_of_turned_faces(cut)
    return cut


def _values(structure: Structure, rows: Indices, given: Any, densities: bool) -> Floats:
    """Return the force or q of each member, or NaN."""
    network, what = structure.network, "q" if densities else "forces"
    values = np.full(len(structure.EA), np.nan)
    if isinstance(given, dict):
        values[rows] = assignments.member_values(network, given, what)[rows]
    elif np.shape(given) == values.shape != rows.shape:
        values[rows] = as_values(given, len(values), what)[rows]
    else:
        values[rows] = as_values(given, len(rows), what)
    if not rows.size:
        raise InputError("Prestress needs at least one member.")

    def refuse(bad: Indices, fault: str) -> None:
        if bad.size:
            raise InputError(fault.format(network.name_members(bad)), members=bad)

    refuse(rows[np.isnan(values[rows])], f"{what} gives no value for {{}}.")
    refuse(rows[structure._bending[rows]], "Only rods and cables can be stressed, and not {}.")
    refuse(np.flatnonzero(structure.cables & (values < 0)), "A cable cannot push: {}.")
    refuse(np.flatnonzero(structure.compression_only & (values > 0)), "These cannot pull: {}.")
    if not densities:
        refuse(np.flatnonzero(values <= -structure.EA), "The push is more than EA in {}.")
    for cable in structure.sliding:
        clamps = np.flatnonzero(~structure._rolling[passed_nodes(network, cable)[1:-1]])
        for run in np.split(cable, clamps + 1):
            if len(run) > 1 and not np.isnan(own := values[run]).all():
                uneven = densities or np.nanmax(own) != np.nanmin(own)
                refuse(run[: len(run) * int(uneven)], "A sliding cable takes one force: {}.")
                values[run] = np.nanmax(own)
    return values


def _verify(cut: Structure, divisions: int | None) -> None:
    erected = cut.erected
    assert erected is not None
    with quietly():
        response = analyze(cut, erected.loads, divisions=divisions)
    misses = np.abs(response.forces[erected.members] - erected.forces)
    if misses.max() > 1e-6 * np.abs(response.forces).max() + 1e-14 * cut.EA.max():
        worst = erected.members[misses.argmax()]
        raise EquilibriumError(
            f"The lengths found do not give the forces back: {cut.network.name_members(worst)} is "
            f"off by {misses.max():.3g}. The structure is close to a mechanism or to buckling.",
            members=[worst],
            state=response,
        )


def _warn_of_turned_faces(cut: Structure) -> None:
    assert cut.erected is not None
    network = cut.network
    moved = network.nodes + cut.erected.moves[:, :3]
    for _, faces in network._polygons.by_size():
        before, after = area_vectors(network.nodes[faces]), area_vectors(moved[faces])
        if row_norms(after - before).sum() > 0.05 * row_norms(before).sum():
            _log.warning(
                "The prestress moves the faces far from where they are drawn, and loads on them "
                "are worked out as drawn. Start from a form that is nearer to the result."
            )
            return
