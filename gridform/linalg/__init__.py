"""Sparse factorisation and graph searches: the only place that knows a sparse solver. Internal."""

from gridform.linalg.factor import Factor, SingularMatrixError
from gridform.linalg.one_off import factorize
from gridform.linalg.pattern import SymmetricPattern

__all__ = ["Factor", "SingularMatrixError", "SymmetricPattern", "factorize"]
