"""The bundled real projects pass, and agree with statics."""

import json
import tomllib

import jsonschema
import numpy as np
import pytest

import gridform as gf
from benchmarks import opensees
from gridform.scene.document import json_schema
from tests.analysis.models import close
from tests.scene.helpers import ROOT, SCENES


def members(result, group):
    return result.network.member_groups[group]


def sag(points):
    chord = points[-1] - points[0]
    return np.linalg.norm(np.cross(points - points[0], chord), axis=1).max() / (chord @ chord)


def cone_tent(result):
    assert sag(result.form.nodes[result.network.node_groups["edge_1"]]) == pytest.approx(0.1)
    # What stands on the central mast is what hangs from its top.
    snow, net = result.cases["full_snow"], result.network
    hung = np.append(members(result, "hangers"), members(result, "stays"))
    along = np.diff(snow.nodes[net.edges[hung]], axis=1)[:, 0]
    down = snow.forces[hung] @ (along[:, 2] / np.linalg.norm(along, axis=1))
    down -= snow.loads[net.node_groups["peak"][0], 2]
    assert snow.forces[members(result, "centre")] == pytest.approx(-down, rel=1e-4)


def masted_sail(result):
    for edge in range(1, 6):
        points = result.form.nodes[result.network.node_groups[f"edge_{edge}"]]
        assert sag(points) == pytest.approx(0.1)
    assert result.form.forces[members(result, "guys")].min() > 0


def spoke_wheel(result):
    held, net = result.form, result.network
    assert np.ptp(net.nodes[:, :2], axis=0) == pytest.approx([200, 160])
    rim, upper, lower = (
        held.forces[members(result, k)] for k in ("rim", "upper_ring", "lower_ring")
    )
    close(rim, -(upper + lower))
    close(upper * 9, lower * 7)


def cable_dome(result):
    held, net = result.form, result.network
    outer = [row for row in members(result, "diagonals") if net.nodes[net.edges[row], 2].min() < 0]
    hoop = held.q[outer] * 16 / (2 * np.sin(np.pi / 16))
    close(held.forces[members(result, "outer_hoop")], hoop)


def tensegrity(result):
    form = result.form
    assert not form.network.fixed.any()
    assert not form.constraint_forces.any()
    # In a prism, the struts and the sides have opposite q.
    assert form.q[members(result, "struts")].mean() == pytest.approx(
        -form.q[members(result, "sides")].mean()
    )
    close(form.lengths[members(result, "struts")], [3.0] * 9)


def equal_mesh_net(result):
    meshes = members(result, "meshes")
    close(result.form.lengths[meshes], [0.75] * len(meshes))
    assert np.delete(result.form.forces, members(result, "masts")).min() > 0
    assert result.form.lengths[members(result, "ends")].max() < 1.7 * 0.75


def footbridge(result):
    form, main = result.form, members(result, "main")
    assert form.nodes[result.network.node_groups["main"], 2].min() == pytest.approx(2)
    # H = w L² / 8 f, with a hanger and 5 m of the cable's own weight at every 5 m.
    line = 11.7 / 5 + 78.5 * 0.85 * np.pi * 0.055**2 / 4
    assert 5 * form.q[main] == pytest.approx(line * 60**2 / (8 * 6), rel=0.01)
    assert 0.5 < result.studies["modes"].frequencies[0] < 1.5


def courtyard_gridshell(result):
    assert result.form.nodes[:, 2].max() == pytest.approx(2.4, rel=0.05)
    assert result.structure.beams.all()
    assert result.checks["drifted"].reserve.imperfection == 0.037
    assert result.structure.sections[0].dimensions["diameter"] > 0.0424


def facade(result):
    hot, level = result.cases["hot"], members(result, "u")
    lost = 35 * 1.6e-5 * result.structure.EA[level]
    assert hot.forces[level] == pytest.approx(60 - lost, rel=1e-3)


def fabric_sail(result):
    form, net = result.form, result.network
    assert form.stresses[:, :2] == pytest.approx(2, rel=0.01)
    for edge in (f"edge_{k}" for k in range(1, 5)):
        # A cable's force is the stress times its radius.
        before, here, after = form.nodes[net.node_groups[edge][8:11]]
        sides = np.linalg.norm([here - before, after - here, after - before], axis=1)
        radius = sides.prod() / (2 * np.linalg.norm(np.cross(here - before, after - here)))
        assert form.forces[members(result, edge)[8]] == pytest.approx(2 * radius, rel=0.02)
    assert result.cases["full_snow"].wrinkled.any()


def fabric_cone(result):
    form, ring = result.form, result.network.node_groups["ring"]
    # The ring holds up what the warp pulls across a level cut through the first row of faces.
    top = np.isin(form.cloth.triangles, ring).any(axis=1)
    row = np.unique(form.cloth.triangles[top])
    radius = np.hypot(*form.nodes[row, :2].T).mean()
    lift = np.mean(form.cloth.prestress[top, 0] * np.abs(form.cloth.warp[top, 2]))
    assert form.reactions[ring, 2].sum() == pytest.approx(2 * np.pi * radius * lift, rel=0.03)
    table = result.studies["cloth stresses"]
    assert table["warp_least"][0] < table["warp_asked"][0] == pytest.approx(3)


def cushion(result):
    def volume(nodes):
        return np.linalg.det(nodes[result.form.cloth.triangles]).sum() / 6

    gust = result.cases["gust"]
    assert gust.air_changes[0] < -0.1
    close((101.6 + gust.air_changes[0]) * volume(gust.nodes), 101.6 * volume(result.form.nodes))
    assert np.abs(result.cases["inflated"].displacements).max() < 1e-9


def fabric_ridge(result):
    assert [each.name for each in result.structure.membranes] == ["south", "north"]
    ridge = result.form.nodes[result.network.node_groups["ridge"]]
    assert sag(ridge) == pytest.approx(0.09)
    assert np.abs(ridge[:, 1]).max() < 1e-3
    assert result.form.forces[members(result, "masts")].max() < 0


PROJECTS = [
    fabric_sail,
    fabric_cone,
    cushion,
    fabric_ridge,
    cone_tent,
    masted_sail,
    spoke_wheel,
    cable_dome,
    tensegrity,
    equal_mesh_net,
    footbridge,
    courtyard_gridshell,
    facade,
]


@pytest.mark.parametrize("examine", PROJECTS)
def test_a_project(examine, tmp_path):
    path = SCENES / f"{examine.__name__}.toml"
    result = gf.load_result(gf.save_result(gf.run_scene(path), tmp_path / "a.json"))
    assert result.verdict == "passed"
    assert len(result.scene.splitlines()) <= 90
    assert path.name in (ROOT / "docs/gallery.md").read_text(encoding="utf-8")
    jsonschema.validate(tomllib.loads(result.scene), json.loads(json_schema()))
    for case in result.cases.values():
        assert (
            np.abs((case.loads + case.reactions).sum(axis=0)).max()
            < 1e-8 * np.abs(case.loads).sum()
        )
    examine(result)
    if examine in (masted_sail, cable_dome, equal_mesh_net):
        pytest.importorskip("openseespy.opensees", reason="OpenSeesPy is the yardstick")
        snow = result.cases["full_snow"]
        moved, forces = opensees.large_displacements(result.structure, snow.loads, 20, "UmfPack")
        close(snow.displacements, moved, 1e-6)
        close(snow.forces, forces, 1e-6)
