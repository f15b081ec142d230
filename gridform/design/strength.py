"""The checks of single members. Internal."""

from dataclasses import replace

import numpy as np

from gridform.design.findings import Gap, plain_check, ratio_check
from gridform.design.members.ayrton_perry import columns
from gridform.design.members.slenderness import CriticalFactors
from gridform.design.members.stresses import Stresses
from gridform.design.members.walls import thin_walled
from gridform.design.stability.ramps import euler_loads
from gridform.model.arrays import Mask
from gridform.model.assessment import Check
from gridform.model.structure import Structure

# A cable's own sag may add this share of the largest force before the analysis is in doubt.
_MOST_SAG_FORCE = 0.1


def stress_check(stresses: Stresses) -> Check:
    """Hold von Mises's stress against the strength."""
    structure = stresses.structure
    strength, name = structure.section_values("strength"), structure.network.name_members
    ratios = stresses.least / strength
    by_breaking = ~np.isnan(structure.section_values("breaking_load")) & ~structure.beams
    by_breaking &= ~stresses.peaks[:, 4:].any(axis=1)
    gaps = [
        *_lacking(
            stresses,
            np.isnan(ratios) & ~by_breaking & ~structure.rigid,
            "a section with a strength",
        ),
        *_lacking(
            stresses,
            (stresses.most > strength) & (ratios <= 1),
            "section moduli, shear areas or a torsion_modulus for the forces carried",
        ),
    ]

    def finding(row: int) -> str:
        if row < 0:
            return "Every member is checked by its breaking load."
        return f"{name(row)} has a stress of {stresses.least[row]:.4g} against {strength[row]:.4g}"

    return ratio_check("stress", "member", ratios, finding, gaps)


def has_breaking_loads(structure: Structure) -> bool:
    """Say whether any rod or cable is to be checked by its breaking load."""
    return not np.isnan(structure.section_values("breaking_load")[~structure.beams]).all()


def breaking_check(stresses: Stresses, factor: float | None) -> Check:
    """Hold the cables that have a breaking load against that over a factor."""
    structure = stresses.structure
    loads = np.where(structure.beams, np.nan, structure.section_values("breaking_load"))
    gaps = [] if factor else [Gap("No cable_factor is given to divide the breaking loads by.")]

    def finding(row: int) -> str:
        over = f" over {factor:g}" if factor else ""
        return (
            f"{structure.network.name_members(row)} carries {stresses.tensions[row]:.4g} against "
            f"a breaking load of {loads[row]:.4g}{over}"
        )

    ratios = (factor or 1.0) * stresses.tensions.clip(0) / loads
    return ratio_check("breaking", "member", ratios, finding, gaps)


def euler_check(stresses: Stresses, factor: float) -> Check:
    """Hold each rod's push, times a factor, against its Euler load. A rope's is zero."""
    structure, push = stresses.structure, stresses.peaks[:, 0]
    loads, name = euler_loads(structure), structure.network.name_members
    pressed = (push > 1e-6 * np.abs(stresses.response.forces).max() * (loads == 0)) & (
        loads != np.inf
    )
    ratios = np.divide(factor * push, loads, out=np.full(len(push), np.inf), where=loads != 0)

    def finding(row: int) -> str:
        if row < 0:
            return "No rod is in compression."
        if not loads[row]:
            return (
                f"{name(row)} is a rope, and would have to push with {push[row]:.4g}. To let it "
                "go slack, make it one of the cables"
            )
        over = f" over {factor:g}" if factor != 1 else ""
        return (
            f"{name(row)} carries {push[row]:.4g} against an Euler load of {loads[row]:.4g}{over}"
        )

    gaps = _lacking(stresses, pressed & np.isnan(loads), "a section with second moments of area")
    return ratio_check("euler", "member", np.where(pressed, ratios, np.nan), finding, gaps)


def compression_check(
    stresses: Stresses, beams: tuple[CriticalFactors, CriticalFactors] | None
) -> Check:
    """Hold rods and beams against their buckling curves."""
    structure, found = stresses.structure, columns(stresses, beams)

    def finding(row: int) -> str:
        if row < 0:
            return "No rod or beam is pushed, or bent about a strong axis."
        (flexural, lateral), section = found.slenderness[:, row], structure.section_of(row)
        ways = [f"a push of {stresses.peaks[row, 0]:.4g} at a slenderness of {flexural:.2f}"]
        ways = ways if found.shares[0, row] > 0.01 * found.shares[1, row] else []
        if lateral > 0.4 or not ways:
            ways.append(f"bending at a lateral-torsional slenderness of {lateral:.2f}")
        return (
            f"{structure.network.name_members(row)} has {' and '.join(ways)}, and is used to "
            f"{found.utilisation[row]:.0%} on curve {getattr(section, 'buckling_curve', '')}"
        )

    unknown = found.applies & np.isnan(found.utilisation)
    unsolved = unknown & structure.beams & (beams is None)
    gaps = [
        *_lacking(stresses, unknown & ~unsolved, "a strength, or section values, for the curve"),
        *_lacking(stresses, unsolved, "a stable equilibrium, to find the slenderness from"),
    ]
    return ratio_check("compression", "member", found.utilisation, finding, gaps)


def beyond_the_model(stresses: Stresses) -> list[Check]:
    """Return a check that is not passed for each thing that these members' theory cannot see."""
    name, forces = stresses.structure.network.name_members, stresses.response.forces
    items = []
    if (thin := thin_walled(stresses)).size:
        message = (
            f"The walls of {name(thin)} are so thin for their stress that they may buckle locally, "
            "which is not examined. Use thicker ones."
        )
        items.append(replace(plain_check("walls", None, message), unexamined=thin))
    added = stresses.tensions - forces
    if (sagging := np.flatnonzero(added > _MOST_SAG_FORCE * np.abs(forces).max())).size:
        message = (
            f"The loads along {name(sagging)} would add up to {added.max():.4g} to their tension, "
            "and the rest of the structure was analysed without that. Divide them to let them sag."
        )
        items.append(plain_check("sag", None, message))
    return items


def _lacking(stresses: Stresses, members: Mask, what: str) -> list[Gap]:
    rows, name = np.flatnonzero(members), stresses.structure.network.name_members
    return [Gap(f"For {name(rows)} it needs {what}.", rows)] if rows.size else []
