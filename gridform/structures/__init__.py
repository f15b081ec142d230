"""Four published structures, each with its own fast or exact method, and formulas by induction."""

from gridform.structures.induction.exact import ExactSolution, solve_exact
from gridform.structures.induction.induce import (
    DeflectionFormula,
    SequenceFormula,
    induce,
    induce_deflection,
)
from gridform.structures.lattice.formulas import LatticeCoefficients
from gridform.structures.lattice.truss import LatticeTruss, LatticeValues
from gridform.structures.plastic.fit import FactorFit
from gridform.structures.plastic.member import PlasticMember
from gridform.structures.plastic.state import PlasticState, SectionLimits
from gridform.structures.roof.roof import StruttedRoof
from gridform.structures.vault.vault import BarrelVault

__all__ = [
    "BarrelVault",
    "DeflectionFormula",
    "ExactSolution",
    "FactorFit",
    "LatticeCoefficients",
    "LatticeTruss",
    "LatticeValues",
    "PlasticMember",
    "PlasticState",
    "SectionLimits",
    "SequenceFormula",
    "StruttedRoof",
    "induce",
    "induce_deflection",
    "solve_exact",
]
