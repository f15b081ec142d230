"""The compiled stencils give what NumPy's give, and only long jobs load them."""

import numpy as np
import pytest

import gridform as gf
from gridform.geometry import fused
from gridform.geometry.stencils import neighbourhoods, schemes_for
from gridform.linalg.kernels import switch


@pytest.mark.skipif(not switch.allowed(), reason="the kernels are switched off")
@pytest.mark.parametrize("cotangent", [False, True])
def test_the_kernels_agree_with_numpy(monkeypatch, cotangent):
    random = np.random.default_rng(0)
    # The spacing is even, slightly uneven and very uneven, so every blend is met.
    steps = np.concatenate([np.ones(10), random.uniform(0.4, 1.6, 30)]).cumsum() / 20
    u, v = np.meshgrid(steps, steps, indexing="ij")
    net = gf.Network.from_grid(np.stack([u, v, np.sin(u) * v], axis=-1))
    positions = net.nodes + random.normal(0, 1e-3, net.nodes.shape)
    for scheme in schemes_for(net, np.flatnonzero(neighbourhoods(net).interior), cotangent):
        monkeypatch.setattr(switch, "_LOADING", np.inf)
        plain = scheme.measure(fused.as_columns(positions))
        monkeypatch.setattr(switch, "_LOADING", 0)
        monkeypatch.setattr(scheme, "gather", None)
        columns = fused.as_columns(positions)
        for ours, expected in zip(scheme.measure(columns), plain, strict=True):
            np.testing.assert_allclose(ours, expected, rtol=0, atol=1e-10 * abs(expected).max())
        assert scheme.measure(columns, gaussian=False).mean == pytest.approx(plain.mean, abs=1e-9)


def test_small_nets_never_add_up_to_a_load():
    u, v = np.meshgrid(*[np.linspace(-1, 1, 15)] * 2, indexing="ij")
    gf.curvature(gf.Network.from_grid(np.stack([u, v, u * v], axis=-1)))
    assert switch._forgone == 0
