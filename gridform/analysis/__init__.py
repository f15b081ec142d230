"""Analysis of rods, cables and beams."""

from gridform.model.assessment import Buckling, Check, Checks, Envelope, EquilibriumPath, Extremes
from gridform.model.cases import (
    Combination,
    LineLoad,
    LoadCase,
    NodeLoad,
    NodeMoment,
    OwnWeight,
    PointLoad,
    Settlement,
    Temperature,
)
from gridform.model.response import BeamForces, Response
from gridform.model.sections import Material, Section
from gridform.model.structure import Roller, Structure

__all__ = [
    "BeamForces",
    "Buckling",
    "Check",
    "Checks",
    "Combination",
    "Envelope",
    "EquilibriumPath",
    "Extremes",
    "LineLoad",
    "LoadCase",
    "Material",
    "NodeLoad",
    "NodeMoment",
    "OwnWeight",
    "PointLoad",
    "Response",
    "Roller",
    "Section",
    "Settlement",
    "Structure",
    "Temperature",
]
