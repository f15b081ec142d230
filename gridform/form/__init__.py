"""Form-finding by force densities, with exact conditions, and the inverse solves."""

from gridform.form.constraints.base import Constraint
from gridform.form.constraints.blocks import CustomConstraint, FlatQuads
from gridform.form.constraints.curvatures import GaussianCurvature, MeanCurvature
from gridform.form.constraints.members import EqualForce, EqualLength, Force, Length, RestLength
from gridform.form.constraints.positions import (
    AtHeight,
    AtPoint,
    OnCurve,
    OnLine,
    OnMesh,
    OnPlane,
    OnSurface,
)
from gridform.form.constraints.scaling import Height, Sag
from gridform.form.constraints.volume import Volume
from gridform.form.forward import find_form

__all__ = [
    "AtHeight",
    "AtPoint",
    "Constraint",
    "CustomConstraint",
    "EqualForce",
    "EqualLength",
    "FlatQuads",
    "Force",
    "GaussianCurvature",
    "Height",
    "Length",
    "MeanCurvature",
    "OnCurve",
    "OnLine",
    "OnMesh",
    "OnPlane",
    "OnSurface",
    "RestLength",
    "Sag",
    "Volume",
    "find_form",
]
