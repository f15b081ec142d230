"""Curvature, areas, loads on a shape, and surfaces and curves to lie on."""
