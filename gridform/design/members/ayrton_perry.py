"""Members in compression, by the formula of Ayrton and Perry with the bows of EN 1993-1-1.

With n the push over the squash load and α the factor to its critical value, the slenderness is
λ = 1/√(n α), and the bow adds the stress n η / (1 − 1/α), where η = a (λ − 0.2). The utilisation u
divides all the forces so that the stress is the strength. For a push alone it is n / χ.
"""

from typing import NamedTuple

import numpy as np

from gridform.design.members.slenderness import CriticalFactors
from gridform.design.members.stresses import Stresses
from gridform.design.stability.ramps import euler_loads
from gridform.model.arrays import Floats
from gridform.model.sections import BUCKLING_CURVES

# Below these slendernesses a column, and a beam that is bent, reach their full strength.
_PLATEAUS = np.array([[0.2], [0.4]])


class Columns(NamedTuple):
    """By member: the utilisation (NaN where it does not apply or is unknown) and what makes it.

    ``slenderness`` and ``shares`` have a row for flexural and one for lateral-torsional buckling.
    """

    utilisation: Floats
    slenderness: Floats
    shares: Floats
    applies: np.ndarray


def columns(stresses: Stresses, beams: tuple[CriticalFactors, CriticalFactors] | None) -> Columns:
    """Rate the rods and beams that are pushed, or bent about a strong axis."""
    structure, value = stresses.structure, stresses.structure.section_values
    push, moment_y, moment_z = stresses.peaks[:, [0, 4, 5]].T
    about_y, about_z = value("inertia_y"), value("inertia_z")
    strong_y, strong_z = about_y > 1.001 * about_z, about_z > 1.001 * about_y
    moment = moment_y * strong_y + moment_z * strong_z
    demands = np.array([push, moment]) * ~(structure.cables | structure._ropes)
    moduli = np.array([value("area"), np.where(strong_z, value("modulus_z"), value("modulus_y"))])
    shares = np.where(demands > 0, demands / moduli / value("strength"), 0.0)

    euler = euler_loads(structure)
    twisting = value("shear_modulus") * value("torsion_constant")
    left = np.maximum(np.where(structure.beams, 0.0, euler) - push, 1e-12 * push)
    critical = np.array([euler, np.sqrt(left * twisting)])
    factors = np.divide(critical, demands, out=np.full(demands.shape, np.inf), where=demands > 0)
    bows = [BUCKLING_CURVES[each.buckling_curve] for each in structure.sections]
    bow = np.array([*bows, np.nan])[structure.section_index]
    applies, stress = demands.any(axis=0), stresses.least / value("strength")

    def rated() -> Columns:
        slenderness = np.sqrt(_divided(1 / np.maximum(factors, 1e-12), shares))
        added = shares * bow * (slenderness - _PLATEAUS).clip(0)
        found = np.where(applies, _utilisation(stress, added, factors), np.nan)
        return Columns(found, slenderness, shares, applies)

    bent = structure.beams & (demands > 0)
    if beams is None:
        factors[bent] = np.nan
        return rated()
    rough = np.zeros(bent.shape, dtype=bool)
    for row, each in enumerate(beams):
        if (shares[row, bent[row]] > 0).any():
            factors[row, bent[row]], rough[row] = each.lowest[0], bent[row] & ~each.lowest[1]
    found = rated()
    # Higher modes are sought only if a member that is not in the lowest seems to govern.
    ratios = np.nan_to_num(found.utilisation)
    rough &= (ratios >= min(ratios.max(), 1.0)) & (ratios > 1.01 * stress)
    for row in np.flatnonzero(rough.any(axis=1)).tolist():
        factors[row, bent[row]] = beams[row].by_member[bent[row]]
    return rated() if rough.any() else found


def _utilisation(stress: Floats, added: Floats, factors: Floats) -> Floats:
    """Solve stress/u + Σ added / (u − 1/α) = 1 for its largest root."""
    poles = np.where(added > 0, 1 / np.maximum(factors, 1e-12), 0.0)
    low = np.maximum(stress, poles.max(axis=0))
    high = stress + poles.max(axis=0) + added.sum(axis=0)
    for _ in range(40):
        middle = (low + high) / 2
        over = _divided(stress, middle) + _divided(added, middle - poles).sum(axis=0) > 1
        low, high = np.where(over, middle, low), np.where(over, high, middle)
    return high


def _divided(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.zeros(top.shape), where=bottom != 0)
