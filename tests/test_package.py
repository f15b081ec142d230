import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import gridform as gf

ROWS = [
    "errors linalg",
    "model",
    "geometry",
    "elements",
    "form analysis",
    "design",
    "structures io view report",
    "scene",
    "sweeps interactive cli __main__",
]
ROW = {folder: row for row, folders in enumerate(ROWS) for folder in folders.split()}
WITHIN_A_ROW = {
    ("linalg", "errors"),
    ("cli", "sweeps"),
    ("cli", "interactive"),
    ("__main__", "cli"),
}

ROOT = Path(gf.__file__).parent
FILES = {
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in ROOT.rglob("*.py")
    if path != ROOT / "__init__.py"
}
# The top level loads its names lazily, so using one imports the module that the stub gives.
PUBLIC = {
    f"gridform.{each.name}": f"gridform.{node.module or each.name}"
    for node in ast.parse((ROOT / "__init__.pyi").read_text("utf-8")).body
    if isinstance(node, ast.ImportFrom)
    for each in node.names
}


def imports_of(path):
    """Return the modules that a file uses, even inside functions or for annotations alone."""
    names = []
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        match node:
            case ast.Import():
                names += [each.name for each in node.names]
            case ast.ImportFrom():
                assert not node.level, f"{path} has a relative import"
                names += [f"{node.module}.{each.name}" for each in node.names]
            case ast.Attribute(value=ast.Name(id="gf" | "gridform")):
                names.append(f"gridform.{node.attr}")
    modules = (
        name if name in FILES else PUBLIC.get(name, name.rpartition(".")[0]) for name in names
    )
    return FILES.keys() & modules


def test_a_folder_imports_only_from_rows_above():
    assert {name.split(".")[1] for name in FILES} == set(ROW)
    for name, path in FILES.items():
        for imported in imports_of(path):
            own, other = name.split(".")[1], imported.split(".")[1]
            allowed = other == own or ROW[other] < ROW[own] or (own, other) in WITHIN_A_ROW
            assert allowed, f"{name} imports {imported}"


def test_no_files_import_one_another_in_a_circle():
    # The CycleError names the files.
    TopologicalSorter({name: imports_of(path) for name, path in FILES.items()}).prepare()


def test_solving_loads_no_viewer_and_no_mesh_library():
    script = (
        "import sys, gridform as gf; gf.find_form, gf.analyze, gf.fit_form, gf.export, gf.show;"
        "gf.differentiable;"
        "heavy = {'trimesh', 'pyvista', 'vtkmodules', 'matplotlib', 'sympy', 'shapely',"
        "'jax', 'torch'};"
        "print(*heavy & set(sys.modules))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert not done.stdout.strip()


def test_every_public_name_loads_and_is_described():
    assert all(getattr(gf, name).__doc__ for name in gf.__all__)
