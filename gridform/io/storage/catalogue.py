"""The classes that a stored result may hold, and the shapes of their arrays.

Stored files must open in every later release. So the names here never change, and a field that
is added to a class needs a default.
"""

from dataclasses import fields, is_dataclass
from typing import Any

from gridform.model import assessment, cases, equilibrium, loads, response, sections
from gridform.model.network import Network
from gridform.model.result import Result, Table
from gridform.model.structure import Roller, Structure

FORMAT = 1

CLASSES: dict[str, type] = {
    "Result": Result,
    "Table": Table,
    "Network": Network,
    "Equilibrium": equilibrium.Equilibrium,
    "ConditionResult": equilibrium.ConditionResult,
    "Structure": Structure,
    "Roller": Roller,
    "Section": sections.Section,
    "Material": sections.Material,
    "Response": response.Response,
    "BeamCurves": response.BeamCurves,
    "BeamForces": response.BeamForces,
    "Envelope": assessment.Envelope,
    "Extremes": assessment.Extremes,
    "Checks": assessment.Checks,
    "Check": assessment.Check,
    "Buckling": assessment.Buckling,
    "EquilibriumPath": assessment.EquilibriumPath,
    "SelfWeight": loads.SelfWeight,
    "SurfaceWeight": loads.SurfaceWeight,
    "Snow": loads.Snow,
    "Pressure": loads.Pressure,
    "NodeLoad": cases.NodeLoad,
    "NodeMoment": cases.NodeMoment,
    "LineLoad": cases.LineLoad,
    "PointLoad": cases.PointLoad,
    "OwnWeight": cases.OwnWeight,
    "Temperature": cases.Temperature,
    "Settlement": cases.Settlement,
    "LoadCase": cases.LoadCase,
    "Combination": cases.Combination,
}

SHARED: dict[type, str] = {Structure: "structures", Network: "networks"}
"""Classes that are stored once, in a list of this name, and referred to by position."""

# Each key gives the axes of some fields: n counts the nodes, m the members, and any other letter
# is a length that must agree within the object. After "<" comes a bound on the values.
SHAPES: dict[str, dict[str, str]] = {
    "Equilibrium": {
        "m": "q lengths",
        "n3": "loads reactions constraint_forces",
        "n": "distances",
        "h": "history",
    },
    "Structure": {
        "m": "EA cables rest_lengths section_index beams shortening prestress",
        "m23": "releases",
        "m3": "up",
        "n3": "fixed_rotations design_loads",
    },
    "Response": {
        "m": "forces slack",
        "n3": "displacements reactions loads moments rotations reaction_moments",
        "n": "loose",
        "k<m": "curves.members",
    },
    "BeamCurves": {"k": "members", "k2": "spans", "k6p": "forces", "k3r": "displacements"},
    "Envelope": {
        "c": "cases",
        "m": "slack forces.least forces.greatest",
        "m<c": "forces.least_case forces.greatest_case",
        "n3": "displacements.least displacements.greatest reactions.least reactions.greatest "
        "reaction_moments.least reaction_moments.greatest",
        "m6": "beam_forces.least beam_forces.greatest",
    },
    "Check": {"v": "values", "f": "failed"},
    "Buckling": {"k": "factors", "kn3": "modes", "kbp3": "beam_modes"},
    "EquilibriumPath": {
        "k": "factors stable",
        "kn3": "displacements",
        "km": "forces",
        "p<k": "limit_points",
    },
}


def field_names(kind: Any) -> list[str]:
    """Return the public fields of a class in the catalogue."""
    names = [each.name for each in fields(kind)] if is_dataclass(kind) else kind._fields
    return [name for name in names if not name.startswith("_")]
