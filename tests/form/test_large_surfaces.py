"""What only a large net gets: a second core for its layout, and a factor in single precision."""

import threading

import numpy as np
import pytest

import gridform as gf
from gridform.form.correction import surface_laplacian
from gridform.linalg import backends, threads


@pytest.mark.parametrize("everywhere", [True, False])
def test_the_short_cuts_of_a_large_net_change_no_form(monkeypatch, everywhere):
    u, v = np.meshgrid(*[np.linspace(-1.3, 1.3, 31)] * 2, indexing="ij")
    points = np.stack([u, v, np.log(np.cos(v) / np.cos(u))], axis=-1)
    chosen = None if everywhere else np.flatnonzero(u.ravel() < 0.9)[::-1]

    def solve():
        net = gf.Network.from_grid(points)
        form = gf.find_form(net, constraints=[gf.MeanCurvature(0.0, nodes=chosen)])
        return form, net._cached(surface_laplacian._last_layouts)

    expected, layouts = solve()
    assert list(layouts) == [False]
    monkeypatch.setattr(surface_laplacian, "_LARGE", 0)
    monkeypatch.setattr(backends, "_SIMPLICIAL_ENTRIES", 0)
    monkeypatch.setattr(threads, "workers", lambda: 2)
    running = threading.active_count()
    form, layouts = solve()
    assert (list(layouts), form.method) == ([True], "one-factor")
    assert form.nodes == pytest.approx(expected.nodes, abs=1e-8)
    assert len(form.history) <= len(expected.history) + 2
    assert threading.active_count() <= running
