"""Form-finding, geometry correction and analysis of cable-rod networks."""

from importlib import import_module
from typing import Any

from gridform.errors import (
    ConvergenceError,
    EquilibriumError,
    GridformError,
    InputError,
    MechanismError,
)
from gridform.form.forward import find_form
from gridform.geometry.loading import nodal_loads
from gridform.model.equilibrium import ConditionResult, Equilibrium
from gridform.model.loads import Pressure, SelfWeight, Snow, SurfaceWeight
from gridform.model.network import Network
from gridform.model.progress import Progress

__version__ = "0.1.0"

__all__ = [
    "ConditionResult",
    "ConvergenceError",
    "Equilibrium",
    "EquilibriumError",
    "GridformError",
    "InputError",
    "MechanismError",
    "Network",
    "Pressure",
    "Progress",
    "SelfWeight",
    "Snow",
    "SurfaceWeight",
    "find_form",
    "nodal_loads",
]

_PACKAGES = (
    "geometry",
    "form",
    "form.inverse",
    "form.fit",
    "analysis",
    "analysis.statics",
    "io",
    "view",
    "scene",
)


def __getattr__(name: str) -> Any:
    """Find a public name in the package that exports it."""
    for package in () if name.startswith("_") else _PACKAGES:
        try:
            module = import_module(f"gridform.{package}")
        except ImportError:
            continue
        if name in getattr(module, "__all__", ()):
            return getattr(module, name)
    raise AttributeError(f"module 'gridform' has no attribute {name!r}")
