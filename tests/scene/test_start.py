"""What a run loads, and that leaving the rest out changes nothing."""

import subprocess
import sys
from pathlib import Path

import pytest

import gridform as gf

ROOF = Path(__file__).parents[2] / "scenes" / "minimal_roof.toml"
SCRIPT = """
import sys
from gridform.cli import main
try:
    main()
except SystemExit as end:
    assert not end.code
slow = ["pyvista", "matplotlib", "numba", "gridform.form.fit", "gridform.structures"]
assert not [name for name in slow if name in sys.modules]
import numpy as np
from scipy.spatial.transform import Rotation
np.testing.assert_allclose(Rotation.from_rotvec([0, 0, np.pi]).apply([1, 0, 0])[0], -1)
"""


def test_a_run_loads_nothing_slow_and_what_it_postpones_still_works(tmp_path):
    words = [sys.executable, "-c", SCRIPT, "run", ROOF, "--out", tmp_path]
    done = subprocess.run(words, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert gf.load_result(tmp_path / "result.json").verdict == "passed"


@pytest.mark.parametrize(
    "table", ["fit", "lattice_truss", "barrel_vault", "strutted_roof", "plastic_member"]
)
def test_tables_that_are_loaded_late_are_checked(table):
    with pytest.raises(gf.InputError, match=f"{table}.nonsense: this key is unknown"):
        gf.Scene(f"[{table}]\nnonsense = 1")


def test_a_bad_setting_is_not_blamed_on_the_scene(monkeypatch):
    monkeypatch.setenv("GRIDFORM_KERNELS", "banana")
    with pytest.raises(gf.InputError, match=r"^GRIDFORM_KERNELS is 'banana'"):
        gf.run_scene(Path(__file__).parents[2] / "scenes" / "sail.toml")
