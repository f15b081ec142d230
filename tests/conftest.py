import json
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _fresh_count_of_work(monkeypatch):
    """Whether a test gets the kernels must not depend on the tests before it."""
    monkeypatch.setattr("gridform.linalg.kernels.switch._forgone", 0.0)


@pytest.fixture(scope="session")
def samples():
    """Other people's models, read in place from beside the checkout."""
    if not (SHARED / "samples").is_dir():
        pytest.skip("the sample models (../shared/samples) are not beside this checkout")
    return SHARED / "samples"


@pytest.fixture(scope="session")
def crossvault(samples):
    """The cross vault's network, force densities, loads and stored load path."""
    import numpy as np

    import gridform as gf

    data = json.loads((samples / "compas_tno/crossvault_form.json").read_text())["data"]
    vertices = [data["default_vertex_attributes"] | each for each in data["vertex"].values()]
    index = {int(key): row for row, key in enumerate(data["vertex"])}
    edges = [[index[int(end)] for end in key.strip("()").split(",")] for key in data["edgedata"]]
    net = gf.Network(
        [[each[axis] for axis in "xyz"] for each in vertices],
        edges,
        fixed=[bool(each["is_fixed"]) for each in vertices],
    )
    q = [(data["default_edge_attributes"] | each)["q"] for each in data["edgedata"].values()]
    loads = [[each["p" + axis] for axis in "xyz"] for each in vertices]
    return net, np.array(q), np.array(loads, dtype=float), data["attributes"]["loadpath"]
