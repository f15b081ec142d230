"""Read drawings, meshes and tables; write geometry, tables and whole results."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "exporting": ["export"],
        "readers.sections": ["read_sections"],
        "reading": ["Reading", "read_model", "read_network"],
        "storage": ["Result", "load_result", "save_result"],
        "tables": ["Table", "tabulate"],
    },
)
