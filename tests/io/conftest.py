import numpy as np
import pytest

import gridform as gf
from tests import shapes


@pytest.fixture
def saved(tmp_path):
    """Save text or bytes under a name, and return the path."""

    def save(name, content):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture(scope="session")
def form():
    """A braced, loaded hypar with named nodes, overlapping groups and a sliding support."""
    net = shapes.grid(shapes.hypar, 5).braced()
    fixed = net.fixed.copy()
    fixed[2] = [True, False, True]
    net = net.replace(fixed=fixed, node_ids=[f"N{i}" for i in range(25)])
    return gf.find_form(net, np.linspace(1, 3, len(net.edges)), [0, 0, -0.1])


@pytest.fixture(scope="session")
def mixed():
    """A quad, a triangle, a concave hexagon of area 3, and a stay with no face."""
    nodes = [[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2], [3, 0], [3, 1], [4, 0.5], [5, 0.5]]
    nodes = np.pad(nodes, [(0, 0), (0, 1)])
    net = gf.Network.from_mesh(nodes, [[1, 6, 7, 2], [6, 8, 7], [2, 3, 4, 5, 0, 1]])
    return gf.Network(nodes, np.vstack([net.edges, [8, 9]]), [0, 5, 9], net.faces)
