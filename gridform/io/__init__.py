"""Read drawings, meshes and tables; write geometry, tables and whole results."""

from gridform.io.reading import Reading, read_model, read_network
from gridform.model.result import Result, Table

__all__ = ["Reading", "Result", "Table", "read_model", "read_network"]
