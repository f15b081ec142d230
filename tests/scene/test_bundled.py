"""Every scene in scenes/ runs, and does what it says."""

import json
import tomllib
from functools import cache

import jsonschema
import numpy as np
import pytest

import gridform as gf
from gridform.scene.document import json_schema
from tests import shapes
from tests.scene.helpers import ROOT, SCENES
from tests.scene.test_projects import PROJECTS

NAMES = sorted({path.stem for path in SCENES.glob("*.toml")} - {e.__name__ for e in PROJECTS})


@cache
def result(name):
    return gf.run_scene(SCENES / f"{name}.toml")


@pytest.mark.parametrize("name", NAMES)
def test_it_passes_is_stored_whole_and_meets_the_schema(name, tmp_path):
    found = result(name)
    checked = name in ("minimal_roof", "sail", "gridshell", "ring_beam")
    assert found.verdict == ("passed" if checked else "incomplete")
    again = gf.load_result(gf.save_result(found, tmp_path / "a.json"))
    assert (
        gf.save_result(again, tmp_path / "b.json").read_text() == (tmp_path / "a.json").read_text()
    )
    assert all(state.residual < 1e-9 for state in [*found.stages.values(), *found.cases.values()])
    jsonschema.validate(tomllib.loads(found.scene), json.loads(json_schema()))
    assert f"{name}.toml" in (ROOT / "docs/gallery.md").read_text(encoding="utf-8")


def test_the_minimal_roof():
    roof = result("minimal_roof")
    held, design, snow = roof.stages["hold"], roof.cases["design"], roof.cases["half_snow"]
    assert np.nanmax(np.abs(gf.curvature(held).mean)) * held.network.size < 1e-8
    assert not held.constraint_forces.any()
    assert shapes.imbalance(held) < 1e-9
    assert np.abs(design.displacements).max() < 1e-8 * held.network.size
    assert np.abs(design.forces - held.forces).max() < 1e-8 * held.forces.max()
    assert (snow.reactions - design.reactions)[:, 2].sum() == pytest.approx(0.6 * 10 * 16)


def test_the_sail_hangs_from_four_corners():
    sail = result("sail").form
    assert sail.network.fixed.any(axis=1).sum() == 4
    assert sail.forces.min() > 0
    assert sail.distances.max() < 0.005 * sail.network.size


def test_the_catenoid_and_its_refusal():
    assert np.hypot(*result("catenoid").form.nodes.T[:2]).min() == pytest.approx(0.8483, abs=5e-4)
    with pytest.raises(gf.ConvergenceError, match="neck"):
        gf.run_scene(gf.read_scene(SCENES / "catenoid.toml").with_values({"parameters.gap": 1.5}))


def test_the_net_is_on_its_ellipsoid():
    nodes = result("implicit_surface").form.nodes
    assert np.linalg.norm((nodes + np.array([0, 0, 4.2])) / [15, 10, 7], axis=1) == pytest.approx(1)


def test_the_gridshells_quads_are_flat():
    shell = result("gridshell").form.network
    corners = shell.nodes[shell.faces]
    assert np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])).max() < 1e-8


def test_the_gridshell_needs_its_stiff_joints():
    pinned = gf.read_scene(SCENES / "gridshell.toml").with_values({"structure.beams": False})
    assert gf.run_scene(pinned).checks["design"].reserve.factor < 1


def test_the_fitted_vault_is_in_compression_and_nearer_than_a_plain_one():
    vault = result("fitted_vault")
    plain = [gf.find_form(vault.network, -q, vault.form.loads).nodes for q in np.linspace(3, 9, 13)]
    assert vault.form.q.max() <= -0.5
    nearest = min(np.linalg.norm(nodes - vault.network.nodes) for nodes in plain)
    scene = gf.read_scene(SCENES / "fitted_vault.toml")
    kinked = gf.run_scene(scene.with_values({"fit.aims": []})).form
    assert np.linalg.norm(kinked.distances) < 0.6 * nearest
    # Smoothness is paid for in distance.
    assert np.linalg.norm(vault.form.distances) < 0.7 * nearest


def test_the_patch_alone_is_corrected():
    form = result("corrected_patch").form
    patch = form.network.node_groups["patch"]
    assert np.abs(gf.curvature(form).mean[patch]).max() < 1e-9
    assert np.flatnonzero(form.constraint_forces.any(axis=1)).tolist() == patch.tolist()


def test_the_ring_beam_gives_way_and_is_checked():
    ring = result("ring_beam")
    assert list(ring.checks) == ["permanent", "full_snow", "drifted_snow", "uplift"]
    assert all(item.passed for checks in ring.checks.values() for item in checks.items)
    assert np.isin(np.flatnonzero(ring.structure.supported), ring.network.boundary).all()
    snow, beams = ring.cases["full_snow"], ring.structure.beams
    assert snow.forces[beams].max() < 0 < snow.forces[~beams].min()
    assert np.abs(snow.displacements[ring.network.node_groups["boundary"]]).max() > 0.01
    assert snow.reactions.sum(axis=0) == pytest.approx(-snow.loads.sum(axis=0), abs=1e-8)


def test_the_published_scenes():
    assert result("lattice_truss").studies["deflection"].value == pytest.approx(0.0206380339887)
    ridge = result("strutted_roof").cases["prestress"].displacements[-1, 2]
    assert ridge == pytest.approx(0.09408, abs=1e-5)
    assert result("barrel_vault").studies["decomposition"]["force_difference"].max() < 1e-6
    assert "factor_fit" in result("plastic_member").studies


def test_a_scene_of_format_1_still_gives_its_result():
    found = gf.run_scene(ROOT / "tests/fixtures/scene-format-1.toml")
    assert found.form.nodes[4] == pytest.approx([1, 1, 0.5 - 1.2 / 40])
    assert list(found.cases) == ["design", "storm"]
    assert found.checks["storm"]["stress"].passed
