"""What the plastic member's methods return."""

from dataclasses import dataclass
from typing import NamedTuple

from gridform.model.arrays import Floats
from gridform.model.response import FrozenArrays


class SectionLimits(NamedTuple):
    """What an I-section can take beside its axial force.

    Attributes:
        axial_force, axial_ratio: N, and Y = N / squash_load; tension is positive.
        squash_load: The axial force that yields the whole section.
        elastic_moment: The moment at first yield.
        limit_moment, limit_curvature: The state in which the plastic strain reaches its limit.
    """

    axial_force: float
    axial_ratio: float
    squash_load: float
    elastic_moment: float
    limit_moment: float
    limit_curvature: float


@dataclass(frozen=True, eq=False, repr=False)
class PlasticState(FrozenArrays):
    """The member in equilibrium. Deflections are positive along the transverse force.

    Attributes:
        load: The transverse force P.
        deflection, deflection_position: The largest deflection, and its share of the length.
        load_deflection: The deflection under the force.
        k_load, k_max: The deflection over the first-order elastic one due to the same P: under
            the force, and between the two maxima.
        plastic_strain: The largest plastic strain.
        stable: False if P has passed its peak, so that a steady force cannot hold this state.
        stations: Distances along the member.
        deflections, moments, curvatures: Values at the stations.
        residual: The largest gap between the section's moment and P g − N y, over the largest.
    """

    load: float
    deflection: float
    deflection_position: float
    load_deflection: float
    k_load: float
    k_max: float
    plastic_strain: float
    stable: bool
    stations: Floats
    deflections: Floats
    moments: Floats
    curvatures: Floats
    residual: float

    def __repr__(self) -> str:
        warning = "" if self.stable else ", PAST THE PEAK LOAD"
        return (
            f"PlasticState(load={self.load:.6g}, deflection={self.deflection:.6g}, "
            f"plastic_strain={self.plastic_strain:.3g}{warning})"
        )
