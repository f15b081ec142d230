"""The Newton matrix against the equations it linearises, by the Taylor remainder."""

import numpy as np
import pytest
import scipy.sparse as sp

import gridform as gf
from gridform.form.constraints.base import Frame
from gridform.form.correction.system import System, bind
from gridform.geometry.loading import Loading
from tests.shapes import grid, scherk

CONDITIONS = [
    gf.MeanCurvature(0.3),
    gf.MeanCurvature(0.3, cotangent=True),
    gf.GaussianCurvature(0.2),
    gf.GaussianCurvature(0.2, cotangent=True),
    gf.OnPlane([0, 0, 0], [1, 2, 3]),
    gf.OnLine([0, 0, 0], [1, 2, 3]),
    gf.OnSurface("x^2 + 2*y^2 + (z + 3)^2 - 9"),
    gf.OnCurve([[-3, 0, 0], [0, 0.2, 1], [3, 0, 0]]),
    gf.FlatQuads(),
    gf.CustomConstraint(lambda p: np.sin(p[:, 0, 0]) * p[:, 1, 2], [[7, 8], [14, 21]]),
    gf.Length(0.5),
    gf.Force(2.0),
    gf.RestLength(0.5, 10.0),
    gf.EqualLength(),
    gf.Sag(0.1, np.arange(2, 30, 6)),
    gf.Sag(0.1, np.arange(2, 30, 6), ends=[14]),
    gf.Height(0.2, [14], "u"),
]


@pytest.mark.parametrize("condition", CONDITIONS, ids=lambda each: type(each).__name__)
def test_remainder_is_second_order(condition):
    random = np.random.default_rng(0)
    net = grid(scherk, 6)
    positions = net.nodes + 0.03 * random.normal(size=net.nodes.shape)
    q = random.uniform(1, 2, len(net.edges))
    frame = Frame(net, ~net.fixed, q, np.zeros(3), positions, net.size)
    loads = [gf.SelfWeight(1.0), gf.SurfaceWeight(1.0), gf.Snow(1.0), gf.Pressure(1.0)]
    system = System(frame, Loading(net, loads), bind([condition], frame))
    multipliers, free = random.normal(size=system.count), system.free
    direction = random.normal(size=len(free) + system.count)

    def equations(step):
        moved = positions.copy()
        moved.ravel()[free] += step * direction[: len(free)]
        state = system.evaluate(moved, multipliers + step * direction[len(free) :])
        return np.concatenate([state.imbalance.ravel()[free], state.values])

    K, B, J, G, _ = system.linearise(system.evaluate(positions, multipliers))
    slope = sp.block_array([[K, B.T], [J, G]]) @ direction
    coarse, fine = (
        np.linalg.norm(equations(step) - equations(0) - step * slope) for step in (1e-3, 1e-4)
    )
    assert coarse / fine == pytest.approx(100, rel=0.05)
