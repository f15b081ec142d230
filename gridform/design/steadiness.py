"""The checks of the structure's stability as a whole. Internal."""

import numpy as np

from gridform.analysis.solvers.modes import unit_mode
from gridform.analysis.solvers.refinement import COARSE, stiffness_error
from gridform.design.findings import plain_check, sentence
from gridform.design.stability.climbing import Climb
from gridform.model.assessment import Buckling, Check, Reserve
from gridform.model.response import Response


def stability_check(response: Response, climbs: list[Climb | None], reserve: Reserve) -> Check:
    """Say whether the structure stands under the load."""
    if response.stable is not False and all(each and each.loaded for each in climbs):
        return plain_check("stability", True, "The tangent stiffness is positive definite.")
    if response.stable is False or reserve.event == "unstable":
        message = "The tangent stiffness is not positive definite: this equilibrium is unstable."
        if response.stable is not False:
            message = "With large displacements it has no stable equilibrium under this load."
        return plain_check("stability", False, message)
    if reserve.event in ("stopped", "none"):
        return plain_check("stability", None, "The nonlinear analysis did not reach this load.")
    return plain_check("stability", False, sentence(f"it does not stand: {reserve._words()}"))


def buckling_check(reserve: Reserve, needed: float, held: bool) -> Check:
    """Hold the reserve against the factor needed."""
    message = sentence(reserve._words("the variable load" if held else "the load"))
    if reserve.event != "none":
        message += f" A factor of {needed:g} is needed."
    passed = True if reserve.factor >= needed else None if reserve.event == "stopped" else False
    ratio = needed / reserve.factor if 0 < reserve.factor < np.inf else None
    return plain_check("buckling", passed, message, ratio)


def doubts(perfect: Climb | None, reserve: Reserve) -> list[Check]:
    """Return a check that is not passed for each motion that was not, or not well, examined."""
    items = [plain_check("plane", None, note) for note in reserve.notes]
    if perfect and perfect.loaded and (error := stiffness_error(perfect.loaded.state)) > COARSE:
        message = (
            f"The beams are too slender for their forces to be resolved, and may be off by "
            f"{min(error, 1):.0%} or more. Make the most slender ones rods or cables."
        )
        items.append(plain_check("divisions", None, message))
    return items


def as_buckling(climbs: list[Climb | None], reserve: Reserve) -> Buckling:
    """Return the reserve as a buckling factor or, where the search stopped, its forecast."""
    structure = reserve.structure
    count, beams = len(structure.network.nodes), int(structure.beams.sum())
    factor, mode, inner = reserve.factor, reserve.mode, reserve.beam_mode
    if reserve.event == "stopped":
        worst = min(filter(None, climbs), key=lambda climb: climb.forecast.factor)
        system, factor = worst.ramp.system, worst.forecast.factor
        if worst.forecast.mode is not None:
            shifts = unit_mode(system, worst.forecast.mode)
            mode, inner = shifts[:count], shifts[system.mesh.stations()]
    if mode is None or inner is None:
        mode, inner = np.zeros((count, 3)), np.zeros((beams, 2, 3))
    found = slice(int(np.isfinite(factor)))
    return Buckling(structure, np.array([factor])[found], mode[None][found], inner[None][found])
