"""With and without kernels, the correction takes the same few steps to the same surface."""

import numpy as np
import pytest

import gridform as gf
from benchmarks.nets import irregular_net, quad_net
from gridform.form.correction import judge
from gridform.form.reshaping import Reshaping
from gridform.linalg.kernels import switch

pytestmark = pytest.mark.skipif(not switch.allowed(), reason="The kernels are not available.")
MINIMAL = [gf.MeanCurvature(0.0)]


def both_ways(monkeypatch, job):
    for setting in ("off", "on"):
        monkeypatch.setenv("GRIDFORM_KERNELS", setting)
        yield job()


@pytest.mark.parametrize(("make", "count"), [(quad_net, 25_000), (irregular_net, 3_000)])
def test_a_graded_net_reaches_scherks_surface(make, count, monkeypatch, caplog):
    net = make(count)
    q = 10 ** (net.nodes[net.edges, 0].mean(axis=1) / 1.2)
    net = net.with_nodes(net.nodes * net.fixed)
    plain, fused = both_ways(monkeypatch, lambda: gf.find_form(net.replace(), q, None, MINIMAL))
    assert "does not compile" not in caplog.text
    assert fused.nodes == pytest.approx(plain.nodes, abs=1e-8)
    assert fused.reactions == pytest.approx(plain.reactions, abs=1e-7)
    x, y, z = fused.nodes.T
    assert np.abs(np.abs(z) - np.abs(np.log(np.cos(x) / np.cos(y)))).max() < 0.02
    assert max(len(plain.history), len(fused.history)) <= 15


def test_patches_pressure_and_supports_by_axis(monkeypatch, caplog):
    net = quad_net(2_500)
    fixed, x = net.fixed.copy(), net.nodes[:, 0]
    fixed[1_275, 0] = True
    inner = np.flatnonzero(~fixed.any(axis=1))
    patches = [
        gf.MeanCurvature(0.1, inner[x[inner] < -0.2]),
        gf.MeanCurvature(0.0, inner[x[inner] > 0.3], cotangent=True),
    ]
    plain, fused = both_ways(
        monkeypatch, lambda: gf.find_form(net.replace(fixed=fixed), 1.0, gf.Pressure(0.2), patches)
    )
    assert "does not compile" not in caplog.text
    assert fused.method == plain.method == "one-factor"
    assert fused.nodes == pytest.approx(plain.nodes, abs=1e-8)


def test_a_drag_goes_on_when_the_kernels_arrive(monkeypatch):
    net, reshaping = quad_net(2_500), Reshaping(None, MINIMAL)
    for frame in range(8):
        monkeypatch.setenv("GRIDFORM_KERNELS", "off" if frame < 4 else "on")
        nodes = net.nodes.copy()
        nodes[20] += 0.005 * np.array([frame, 0, frame**2 / 5])
        form = reshaping.solve(net.with_nodes(nodes), 1.0)
    cold = gf.find_form(net.with_nodes(nodes), constraints=MINIMAL)
    assert form.nodes == pytest.approx(cold.nodes, abs=1e-8)
    assert len(form.history) < len(cold.history)


@pytest.mark.parametrize(("turn", "folds"), [(130, False), (140, True)])
@pytest.mark.parametrize("crease", [2, 20])
def test_a_fold_is_found_however_little_lies_beyond_it(turn, folds, crease, monkeypatch):
    u, v = np.meshgrid(np.arange(40.0) - crease, np.arange(40.0), indexing="ij")
    cos, sin = np.cos(np.radians(turn)), np.sin(np.radians(turn))
    net = gf.Network.from_grid(np.stack([np.where(u < 0, u * cos, u), v, u * sin * (u < 0)], -1))

    def folded():
        return judge._folded(net, judge._area_vectors(net, net.nodes), np.ones(1600, bool))

    for found in both_ways(monkeypatch, folded):
        assert found.tolist() == np.flatnonzero(folds & (u == 0)).tolist()
