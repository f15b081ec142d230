"""Find the force densities that hold a given shape."""

from gridform.form.inverse.solve import solve_force_densities

__all__ = ["solve_force_densities"]
