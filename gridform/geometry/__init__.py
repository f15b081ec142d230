"""Curvature, areas, loads on a shape, and surfaces and curves to lie on."""

from gridform.geometry.loading import nodal_loads
from gridform.geometry.surface import Curvature, curvature

__all__ = ["Curvature", "curvature", "nodal_loads"]
