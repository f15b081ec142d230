"""The factor on the loads at which a structure snaps or buckles."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gridform.analysis.assembly.actions import read_actions
from gridform.analysis.solvers.modes import unit_mode
from gridform.design.stability.climbing import Climb
from gridform.design.stability.examination import Examination
from gridform.errors import InputError
from gridform.model.actions import combine
from gridform.model.arrays import as_count, as_flag, as_number
from gridform.model.assessment import Reserve
from gridform.model.limits import require_node_count
from gridform.model.structure import Structure, require_structure


def reserve(
    structure: Structure,
    loads: Any,
    permanent: Any = None,
    imperfection: float = 0.0,
    *,
    modes: int = 1,
    braced: bool = False,
    divisions: int | None = None,
) -> Reserve:
    """Find the factor on ``loads`` at which the nonlinear analysis loses its stability.

    The prestress is held. Strength plays no part: that is for ``check``.

    Args:
        loads: What is raised: anything that ``analyze`` takes.
        permanent: Further loads, which are held.
        imperfection: A length. Each of the lowest buckling modes, bows of beams included, is scaled
            to it and built into the shape, in both signs. The least factor counts, and it is never
            above that of the perfect shape.
        modes: How many modes to try.
        braced: Whether a plane model is braced out of its plane. If not, it may buckle out of it.
        divisions: The number of elements in each beam; by default as many as it takes.
    """
    raised = read_actions(require_structure(structure), loads)
    held = read_actions(structure, permanent)
    size, count = as_imperfection(imperfection, structure), as_count(modes, "modes")
    if divisions is not None:
        require_node_count(
            int(structure.beams.sum()) * as_count(divisions, "divisions"), "The divided structure"
        )
    if not raised.acts:
        raise InputError("These loads are zero, so no factor on them changes anything.")
    whole = combine([(1.0, held), (1.0, raised)])
    examination = Examination(
        structure, whole, held, as_flag(braced, "braced"), divisions=divisions
    )
    climbs = [perfect := examination.perfect()]
    if perfect is not None and size:
        climbs += examination.imperfect(perfect, size, count)
    return least_reserve(structure, climbs, size)


def as_imperfection(given: Any, structure: Structure) -> float:
    """Return the size of an imperfection."""
    size = as_number(given, "imperfection")
    if not 0 <= size <= structure.network.size / 10:
        raise InputError(
            f"imperfection is a length, such as the span over 300, and must be from 0 to a tenth "
            f"of the model's size ({structure.network.size / 10:.4g}), not {size:g}."
        )
    return size


def least_reserve(structure: Structure, climbs: Sequence[Climb | None], size: float) -> Reserve:
    """Describe the worst of the perfect climb, which comes first, and the imperfect ones."""
    made = [each for each in climbs if each is not None]
    if len(made) < len(climbs):
        return Reserve(structure, 0.0, "unstable", imperfection=size if made else 0.0)
    worst = min(made, key=lambda climb: climb.end.factor)
    system, end = worst.ramp.system, worst.end
    mode = None if end.mode is None else unit_mode(system, end.mode)
    rod = min((each.rod for each in made), key=lambda event: event.factor)
    doubt = worst.ramp.bracing.doubt(made[0].last.state)
    return Reserve(
        structure,
        float(end.factor),
        end.kind,
        None if mode is None else mode[: system.mesh.node_count],
        None if mode is None else mode[system.mesh.stations()],
        float(rod.factor),
        rod.member if np.isfinite(rod.factor) else None,
        float(min(each.bending.factor for each in made)),
        size if len(made) > 1 else 0.0,
        (doubt,) if doubt else (),
    )
