"""Frozen data: networks, loads, structures and results."""
