import ast
import subprocess
import sys
from pathlib import Path

import gridform as gf

ROWS = [
    "errors linalg",
    "model",
    "geometry",
    "elements",
    "form analysis",
    "design",
    "structures io view",
    "scene cli __main__",
]
ROW = {folder: row for row, folders in enumerate(ROWS) for folder in folders.split()}


def test_a_folder_imports_only_from_rows_above():
    root = Path(gf.__file__).parent
    for path in set(root.rglob("*.py")) - {root / "__init__.py"}:
        own = path.relative_to(root).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("gridform."):
                other = node.module.split(".")[1]
                allowed = other in (own, "errors") or ROW[other] < ROW[own] or ROW[own] == 7
                assert allowed, f"{path.name} imports {node.module}"


def test_solving_loads_no_viewer_and_no_mesh_library():
    script = (
        "import sys, gridform as gf; gf.find_form, gf.analyze, gf.fit_form, gf.export, gf.show;"
        "print(*{'trimesh', 'pyvista', 'vtkmodules', 'matplotlib', 'sympy'} & set(sys.modules))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert not done.stdout.strip()


def test_every_public_name_loads_and_is_described():
    assert all(getattr(gf, name).__doc__ for name in gf.__all__)
