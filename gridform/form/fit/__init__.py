"""Change force densities until the loaded net comes as near as it can to a target."""

from gridform.form.fit.aims import ForceAim, LengthAim, LoadPathAim, ReactionAim
from gridform.form.fit.custom import CustomAim, Limit
from gridform.form.fit.fitting import fit_form
from gridform.form.fit.loads import VariableLoad
from gridform.form.fit.ready import (
    ConditionAim,
    DirectionAim,
    EvenAim,
    ReactionSizeAim,
    SmoothnessAim,
)

__all__ = [
    "ConditionAim",
    "CustomAim",
    "DirectionAim",
    "EvenAim",
    "ForceAim",
    "LengthAim",
    "Limit",
    "LoadPathAim",
    "ReactionAim",
    "ReactionSizeAim",
    "SmoothnessAim",
    "VariableLoad",
    "fit_form",
]
