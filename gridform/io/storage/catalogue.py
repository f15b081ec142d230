"""The classes that a stored result may hold, and the shapes of their arrays.

Stored files must open in every later release. So the names here never change, and a field that
is added to a class needs a default.
"""

from dataclasses import fields, is_dataclass
from typing import Any

from gridform.model import (
    actions,
    assessment,
    cases,
    equilibrium,
    loads,
    patterns,
    quantities,
    response,
    sections,
    statics,
)
from gridform.model.cloth import Cloth
from gridform.model.erection import ErectedShape
from gridform.model.kinematics import Kinematics
from gridform.model.membranes import Fabric, Membrane
from gridform.model.network import Network
from gridform.model.result import Result, Table
from gridform.model.rollers import Roller
from gridform.model.springs import Spring
from gridform.model.structure import Structure
from gridform.model.vibration import Vibration

FORMAT = 1

CLASSES: dict[str, type] = {
    "Result": Result,
    "Table": Table,
    "Network": Network,
    "Equilibrium": equilibrium.Equilibrium,
    "ConditionResult": equilibrium.ConditionResult,
    "LimitResult": equilibrium.LimitResult,
    "Structure": Structure,
    "Roller": Roller,
    "Spring": Spring,
    "ErectedShape": ErectedShape,
    "Fabric": Fabric,
    "Membrane": Membrane,
    "Cloth": Cloth,
    "Patterns": patterns.Patterns,
    "Panel": patterns.Panel,
    "PanelSide": patterns.PanelSide,
    "Seam": patterns.Seam,
    "Vibration": Vibration,
    "Section": sections.Section,
    "Material": sections.Material,
    "Response": response.Response,
    "Actions": actions.Actions,
    "Fluid": actions.Fluid,
    "SpanLoads": actions.SpanLoads,
    "BeamCurves": response.BeamCurves,
    "BeamForces": response.BeamForces,
    "Envelope": assessment.Envelope,
    "Extremes": assessment.Extremes,
    "Checks": assessment.Checks,
    "Check": assessment.Check,
    "Buckling": assessment.Buckling,
    "Reserve": assessment.Reserve,
    "EquilibriumPath": assessment.EquilibriumPath,
    "Kinematics": Kinematics,
    "ForceMethod": statics.ForceMethod,
    "MohrIntegral": statics.MohrIntegral,
    "Influence": statics.Influence,
    "MemberForce": quantities.MemberForce,
    "Reaction": quantities.Reaction,
    "ReactionMoment": quantities.ReactionMoment,
    "Displacement": quantities.Displacement,
    "Rotation": quantities.Rotation,
    "SelfWeight": loads.SelfWeight,
    "SurfaceWeight": loads.SurfaceWeight,
    "Snow": loads.Snow,
    "Pressure": loads.Pressure,
    "NodeLoad": cases.NodeLoad,
    "NodeMoment": cases.NodeMoment,
    "LineLoad": cases.LineLoad,
    "PointLoad": cases.PointLoad,
    "Wind": cases.Wind,
    "Water": cases.Water,
    "SealedAir": cases.SealedAir,
    "OwnWeight": cases.OwnWeight,
    "Temperature": cases.Temperature,
    "Settlement": cases.Settlement,
    "LoadCase": cases.LoadCase,
    "Combination": cases.Combination,
}

SHARED: dict[type, str] = {Structure: "structures", Network: "networks"}
"""Classes that are stored once, in a list of this name, and referred to by position."""

# Each key gives the axes of some fields: n counts the nodes, m the members, F the faces, and any
# other letter is a length that must agree within the object. After "?" the first axis may be left
# out if its length is 1, and after "<" comes a bound on the values.
SHAPES: dict[str, dict[str, str]] = {
    "Equilibrium": {
        "m": "q lengths",
        "n3": "loads reactions constraint_forces movement",
        "n": "distances",
        "h": "history",
        "t3<n": "cloth.triangles",
        "t<F": "cloth.faces",
    },
    "Structure": {
        "m": "EA cables rest_lengths section_index beams shortening prestress rigid "
        "compression_only shear",
        "m23": "releases joint_stiffness",
        "m3": "up",
        "n3": "fixed_rotations design_loads",
        "p<n": "pulleys",
    },
    "Response": {
        "m": "forces slack",
        "n3": "displacements reactions loads moments rotations reaction_moments",
        "n": "loose",
        "s6": "spring_forces",
        "F3": "stresses",
        "F": "wrinkled",
        "k<m": "curves.members",
        "n6": "actions.nodal",
        "b<m": "actions.on_beams.members",
        "r<m": "actions.on_bars.members",
    },
    "Actions": {
        "n6": "nodal permanent.nodal",
        "n3": "settlement",
        "m": "strain permanent.strain own_weight",
        "f": "pressure",
    },
    "Cloth": {"t3": "triangles warp prestress", "t": "faces fields", "t32": "rest"},
    "Patterns": {"k3": "nodes", "a2": "between"},
    "Panel": {
        "k2": "nodes",
        "k": "sewn_nodes",
        "t3<k": "faces",
        "t3": "strains",
        "b2": "outline",
        "c2": "cut_line",
        "2": "compensation",
        "23": "strain_range",
    },
    "PanelSide": {"k": "nodes", "j22": "marks"},
    "Seam": {"k3": "points", "p": "panels lengths"},
    "ErectedShape": {"n6": "moves loads.nodal", "bp6": "beam_moves", "k": "members forces"},
    "Vibration": {
        "k": "frequencies modal_masses",
        "k3": "effective_masses",
        "kn3": "modes",
        "kbp3": "beam_modes",
    },
    "SpanLoads": {"k": "members at", "k33": "jumps"},
    "BeamCurves": {"k": "members", "k2": "spans", "k6p": "forces", "k3r": "displacements"},
    "Envelope": {
        "c": "cases",
        "m": "slack forces.least forces.greatest",
        "m<c": "forces.least_case forces.greatest_case",
        "n3": "displacements.least displacements.greatest reactions.least reactions.greatest "
        "reaction_moments.least reaction_moments.greatest",
        "m6": "beam_forces.least beam_forces.greatest",
    },
    "Check": {"v": "values", "f": "failed", "u": "unexamined"},
    "Buckling": {"k": "factors", "kn3": "modes", "kbp3": "beam_modes"},
    "Reserve": {"n3": "mode", "bp3": "beam_mode"},
    "EquilibriumPath": {
        "k": "factors stable",
        "kn3": "displacements",
        "km": "forces",
        "p<k": "limit_points",
    },
    "Kinematics": {
        "jn3": "modes mode_rotations",
        "sm": "states",
        "sm23": "state_moments",
        "3": "plane",
        "n3": "near_mode",
    },
    "ForceMethod": {
        "r": "redundants labels values load_terms",
        "rr": "flexibility",
        "rm": "unit_forces",
        "m": "primary_forces slack_lengths",
        "rm23": "unit_moments",
        "m23": "primary_moments",
        "pr": "passes",
        "s<m": "step_cables",
        "s": "step_removed",
    },
    "MohrIntegral": {
        "m": "axial bending torsion imposed unit_forces",
        "n": "settlement",
        "m23": "unit_moments",
    },
    "Influence": {
        "q": "quantities labels",
        "3": "direction",
        "p<n": "nodes",
        "b<m": "beams",
        "t": "at",
        "?qp": "values",
        "?qn3": "shapes",
        "?qbt": "beam_values",
    },
}


def field_names(kind: Any) -> list[str]:
    """Return the public fields of a class in the catalogue."""
    names = [each.name for each in fields(kind)] if is_dataclass(kind) else kind._fields
    return [name for name in names if not name.startswith("_")]
