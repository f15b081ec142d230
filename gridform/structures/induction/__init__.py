"""Exact solutions of trusses, and the formulas that successive sizes obey."""
