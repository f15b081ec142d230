import numpy as np
import pytest

import gridform as gf
from gridform.geometry.loading import Loading
from tests import shapes

SLOPE = shapes.grid(lambda u, v: (u, v, 0.75 * u), 5)


@pytest.mark.parametrize(
    ("load", "total"),
    [
        (gf.Snow(2.0), [0, 0, -8]),
        (gf.Snow(2.0, faces=range(8)), [0, 0, -4]),
        (gf.SurfaceWeight(2.0), [0, 0, -10]),
        (gf.Pressure(2.0), [-6, 0, 8]),
        (gf.SelfWeight(2.0), [0, 0, -45]),
        (gf.SelfWeight(2.0, members="v"), [0, 0, -20]),
        ([gf.Snow(2.0), [1, 0, 0]], [25, 0, -8]),
        ([np.ones((25, 3)), np.ones((25, 3))], [50, 50, 50]),
    ],
)
def test_totals_on_a_slope(load, total):
    assert gf.nodal_loads(SLOPE, load).sum(axis=0) == pytest.approx(total)


def test_pressure_follows_the_winding_of_most_faces():
    mixed, number = shapes.shuffled(SLOPE)
    expected = gf.nodal_loads(SLOPE, gf.Pressure(1.0))
    assert gf.nodal_loads(mixed, gf.Pressure(1.0))[number] == pytest.approx(expected)


def test_jacobian_predicts_a_small_change():
    net = shapes.grid(shapes.sphere_cap, 5)
    loading = Loading(net, [gf.Snow(1), gf.SurfaceWeight(2), gf.Pressure(3), gf.SelfWeight(4)])
    move = 1e-5 * np.random.default_rng(0).normal(size=net.nodes.shape)
    change = (loading.at(net.nodes + move) - loading.at(net.nodes - move)) / 2
    assert loading.jacobian(net.nodes) @ move.ravel() == pytest.approx(change.ravel(), abs=1e-12)


def test_area_loads_need_faces():
    with pytest.raises(gf.InputError, match="Snow acts on faces"):
        gf.nodal_loads(shapes.chain(3), gf.Snow(1.0))
