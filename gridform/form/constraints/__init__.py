"""Exact conditions for ``find_form``: one vectorised class per kind."""
