"""Read drawings, meshes and tables; write geometry, tables and whole results."""

from gridform.io.exporting import export
from gridform.io.readers.sections import read_sections
from gridform.io.reading import Reading, read_model, read_network
from gridform.io.storage import load_result, save_result
from gridform.io.tables import tabulate
from gridform.model.result import Result, Table

__all__ = [
    "Reading",
    "Result",
    "Table",
    "export",
    "load_result",
    "read_model",
    "read_network",
    "read_sections",
    "save_result",
    "tabulate",
]
