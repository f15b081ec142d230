from . import structures
from .analysis.envelopes import envelope
from .analysis.stability import buckling
from .analysis.statics.counting import kinematics
from .analysis.statics.flexibility import force_method
from .analysis.statics.joints import solve_joints
from .analysis.statics.unit_loads import influence, mohr
from .analysis.stiffness import analyze, analyze_cases
from .analysis.tracing import trace_path
from .design.checks import check
from .design.equal_meshes import equal_mesh
from .design.patterns.cutting import cut_patterns
from .design.patterns.sewing import sew_panels
from .design.prestress import find_prestress
from .design.reserves import reserve
from .design.rings import funicular_ring
from .design.sizing import size_members
from .design.vibrations import vibration
from .design.workshop import workshop_list
from .errors import (
    ConvergenceError,
    EquilibriumError,
    GridformError,
    InputError,
    MechanismError,
    SizingError,
    StabilityError,
)
from .form import (
    AtHeight,
    AtPoint,
    Constraint,
    CustomConstraint,
    EqualForce,
    EqualLength,
    FlatQuads,
    Force,
    GaussianCurvature,
    Height,
    Length,
    MeanCurvature,
    OnCurve,
    OnLine,
    OnMesh,
    OnPlane,
    OnSurface,
    RestLength,
    Sag,
    find_form,
)
from .form.constraints.volume import Volume
from .form.fit import (
    ConditionAim,
    CustomAim,
    DirectionAim,
    EvenAim,
    ForceAim,
    LengthAim,
    Limit,
    LoadPathAim,
    ReactionAim,
    ReactionSizeAim,
    SmoothnessAim,
    VariableLoad,
    fit_form,
)
from .form.gradients import differentiable
from .form.inverse import solve_force_densities
from .form.many.finding import find_forms
from .geometry import Curvature, curvature, nodal_loads
from .geometry.building.adding import add_hangers, add_masts, add_members, add_ring, add_spokes
from .geometry.building.cladding import add_faces
from .geometry.building.joining import join, mirror, repeat
from .geometry.building.layers import add_layer
from .geometry.meshing.edges import Arc, Circle, Polyline, Spline
from .geometry.meshing.outlines import mesh_outline
from .geometry.meshing.subdivision import subdivide
from .interactive.exporting import export
from .interactive.shaping import live
from .interactive.showing import show
from .io.readers.sections import read_sections
from .io.reading import Reading, read_model, read_network
from .io.storage import load_result, save_result
from .io.tables import tabulate
from .model.assessment import Buckling, Check, Checks, Envelope, EquilibriumPath, Extremes, Reserve
from .model.cases import (
    Combination,
    LineLoad,
    LoadCase,
    NodeLoad,
    NodeMoment,
    OwnWeight,
    PointLoad,
    SealedAir,
    Settlement,
    Temperature,
    Water,
    Wind,
)
from .model.equilibrium import ConditionResult, Equilibrium, LimitResult
from .model.forms import Forms
from .model.kinematics import Kinematics
from .model.loads import Pressure, SelfWeight, Snow, SurfaceWeight
from .model.membranes import Fabric, Membrane
from .model.network import Network
from .model.patterns import Panel, PanelSide, Patterns, Seam
from .model.progress import Progress
from .model.quantities import Displacement, MemberForce, Reaction, ReactionMoment, Rotation
from .model.response import BeamForces, Response
from .model.result import Result, Table
from .model.rollers import Roller
from .model.section_ranges import section_range
from .model.sections import Material, Section
from .model.springs import Spring
from .model.statics import ForceMethod, Influence, MohrIntegral
from .model.structure import Structure
from .model.vibration import Vibration
from .scene.running import run_scene
from .scene.scene import Scene, read_scene
from .sweeps.sweeping import sweep

__version__: str
__all__ = [
    "Arc",
    "AtHeight",
    "AtPoint",
    "BeamForces",
    "Buckling",
    "Check",
    "Checks",
    "Circle",
    "Combination",
    "ConditionAim",
    "ConditionResult",
    "Constraint",
    "ConvergenceError",
    "Curvature",
    "CustomAim",
    "CustomConstraint",
    "DirectionAim",
    "Displacement",
    "Envelope",
    "EqualForce",
    "EqualLength",
    "Equilibrium",
    "EquilibriumError",
    "EquilibriumPath",
    "EvenAim",
    "Extremes",
    "Fabric",
    "FlatQuads",
    "Force",
    "ForceAim",
    "ForceMethod",
    "Forms",
    "GaussianCurvature",
    "GridformError",
    "Height",
    "Influence",
    "InputError",
    "Kinematics",
    "Length",
    "LengthAim",
    "Limit",
    "LimitResult",
    "LineLoad",
    "LoadCase",
    "LoadPathAim",
    "Material",
    "MeanCurvature",
    "MechanismError",
    "MemberForce",
    "Membrane",
    "MohrIntegral",
    "Network",
    "NodeLoad",
    "NodeMoment",
    "OnCurve",
    "OnLine",
    "OnMesh",
    "OnPlane",
    "OnSurface",
    "OwnWeight",
    "Panel",
    "PanelSide",
    "Patterns",
    "PointLoad",
    "Polyline",
    "Pressure",
    "Progress",
    "Reaction",
    "ReactionAim",
    "ReactionMoment",
    "ReactionSizeAim",
    "Reading",
    "Reserve",
    "Response",
    "RestLength",
    "Result",
    "Roller",
    "Rotation",
    "Sag",
    "Scene",
    "SealedAir",
    "Seam",
    "Section",
    "SelfWeight",
    "Settlement",
    "SizingError",
    "SmoothnessAim",
    "Snow",
    "Spline",
    "Spring",
    "StabilityError",
    "Structure",
    "SurfaceWeight",
    "Table",
    "Temperature",
    "VariableLoad",
    "Vibration",
    "Volume",
    "Water",
    "Wind",
    "add_faces",
    "add_hangers",
    "add_layer",
    "add_masts",
    "add_members",
    "add_ring",
    "add_spokes",
    "analyze",
    "analyze_cases",
    "buckling",
    "check",
    "curvature",
    "cut_patterns",
    "differentiable",
    "envelope",
    "equal_mesh",
    "export",
    "find_form",
    "find_forms",
    "find_prestress",
    "fit_form",
    "force_method",
    "funicular_ring",
    "influence",
    "join",
    "kinematics",
    "live",
    "load_result",
    "mesh_outline",
    "mirror",
    "mohr",
    "nodal_loads",
    "read_model",
    "read_network",
    "read_scene",
    "read_sections",
    "repeat",
    "reserve",
    "run_scene",
    "save_result",
    "section_range",
    "sew_panels",
    "show",
    "size_members",
    "solve_force_densities",
    "solve_joints",
    "structures",
    "subdivide",
    "sweep",
    "tabulate",
    "trace_path",
    "vibration",
    "workshop_list",
]
