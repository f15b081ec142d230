"""Other people's files read with the counts and answers that their README gives."""

import numpy as np
import pytest

import gridform as gf


@pytest.mark.parametrize(
    ("name", "nodes", "members", "faces", "supports", "source"),
    [
        ("compas/hypar.obj", 81, 144, 64, 32, "boundary"),
        ("compas/faces.obj", 36, 60, 25, 20, "boundary"),
        ("compas/mesh.obj", 309, 872, 563, 55, "boundary"),
        ("compas/boxes.obj", 27, 54, 36, 0, "none"),
        ("compas/lines.obj", 32, 40, 0, 16, "loose ends"),
        ("compas/lines.json", 32, 40, 0, 16, "loose ends"),
        ("compas/saddle.obj", 32, 40, 0, 16, "file"),
        ("compas/butt_model.obj", 232, 391, 0, 45, "file"),
        ("jax_fdm/barrel.obj", 441, 840, 400, 80, "boundary"),
        ("jax_fdm/monkey_saddle.json", 13, 18, 6, 12, "boundary"),
        ("jax_fdm/olympia-nodes.csv", 102, 166, 0, 15, "file"),
        ("compas_tno/crossvault_form.json", 225, 448, 224, 4, "file"),
        ("finetools/star-dome-nodes.csv", 13, 24, 0, 6, "file"),
    ],
)
def test_counts(samples, name, nodes, members, faces, supports, source):
    reading = gf.read_model(samples / name)
    net = reading.network
    assert (len(net.nodes), len(net.edges), len(net.faces)) == (nodes, members, faces)
    assert (net.fixed.all(axis=1).sum(), reading.supports) == (supports, source)


@pytest.mark.parametrize("weld", [1e-9, 1e-3])
def test_counts_hold_for_any_sensible_weld(samples, weld):
    net = gf.read_network(samples / "compas/butt_model.obj", weld=weld)
    assert (len(net.nodes), len(net.edges)) == (232, 391)


@pytest.mark.parametrize(
    ("name", "nodes", "members", "length", "skipped"),
    [
        *[(f"trimesh/uc.{v}.dxf", 4, 4, 4, {}) for v in ("r12a", "r2000a", "r2000b", "r2013a")],
        ("ezdxf/Leica_Disto_S910.dxf", 11, 10, 4.582211, {"texts": 11}),
        ("ezdxf/1_polylines.dxf", 66, 52, 1493.262093, {"arcs": 22, "texts": 9}),
    ],
)
def test_drawings(samples, name, nodes, members, length, skipped):
    reading = gf.read_model(samples / name)
    net = reading.network
    assert (len(net.nodes), len(net.edges), dict(reading.skipped)) == (nodes, members, skipped)
    assert net.lengths.sum() == pytest.approx(length, abs=1e-6)


def test_hypar_keeps_its_quads_on_the_surface(samples):
    net = gf.read_network(samples / "compas/hypar.obj")
    x, y, z = net.nodes.T
    assert net.faces.shape == (64, 4)
    assert np.abs(z - (3 - 0.6 * x - 0.6 * y + 0.24 * x * y)).max() < 1e-14


def test_olympia_solves_to_its_stored_answer(samples):
    folder = samples / "jax_fdm"
    net = gf.read_network(folder / "olympia-nodes.csv", members=folder / "olympia-edges.csv")
    form = gf.find_form(net, net.member_data["q"])
    moves = np.column_stack([net.node_data[axis] for axis in "uvw"])
    assert net.node_ids.tolist() == list(range(1, 103))
    assert np.abs(form.nodes - net.nodes - moves).max() < 1e-7
    assert form.forces == pytest.approx(net.member_data["f"], abs=1e-6)


def test_cross_vault_stands_under_its_own_loads_and_q(samples):
    net = gf.read_network(samples / "compas_tno/crossvault_form.json")
    form = gf.find_form(net, net.member_data["q"], net.node_data["loads"])
    assert np.abs(form.nodes - net.nodes).max() < 1e-10
    assert form.load_path == pytest.approx(14835.581113574575, rel=1e-10)
    assert net.node_data["loads"].sum() == pytest.approx(-1524.20356, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "objects", "nodes", "members", "faces", "length"),
    [
        ("compas_rv/examples_cross_vault.3dm", None, 121, 240, 0, 248.284271),
        ("compas_rv/examples_holes.3dm", None, 132, 242, 110, None),
        ("compas_tna/rhinogeometry.3dm", None, 242, 440, 100, 440),
        ("compas_tna/rhinogeometry.3dm", "lines", 121, 220, 0, 220),
        ("compas_tna/rhinogeometry.3dm", "meshes", 121, 220, 100, 220),
        ("compas_tna/rhinogeometry.3dm", "surfaces", 121, 220, 100, 220),
    ],
)
def test_rhino_files(samples, name, objects, nodes, members, faces, length):
    net = gf.read_network(samples / name, objects=objects, divide=1)
    assert (len(net.nodes), len(net.edges), len(net.faces)) == (nodes, members, faces)
    assert length is None or net.lengths.sum() == pytest.approx(length, abs=1e-6)
