"""RhinoVAULT's diagrams, signs and weight."""

import json

import numpy as np
import pytest

import gridform as gf

# A crown 0.5 above four 1 by 1 faces carries 8 areas of |(1, 0, -.5) x (.5, .5, -.375)| / 4.
AREA = 2 * np.linalg.norm([0.25, 0.125, 0.5])


def cap(q, crown=0.5, marked=False, **at_crown):
    vertices = {3 * i + j: {"x": i, "y": j, "is_support": True} for i in range(3) for j in range(3)}
    return {
        "default_vertex_attributes": {"z": 0.0, "is_support": False, "pz": 0.0, "t": 1.0},
        "default_edge_attributes": {"q": q, "_is_edge": True, "_is_tension": marked},
        "vertex": vertices | {4: {"x": 1, "y": 1, "z": crown, **at_crown}},
        "face": {k: [k, k + 3, k + 4, k + 1] for k in (0, 1, 3, 4)},
    }


def thrice(data):
    vertices = {k + n: each for n in (0, 9, 18) for k, each in data["vertex"].items()}
    faces = {k + n: [c + n for c in each] for n in (0, 9, 18) for k, each in data["face"].items()}
    return data | {"vertex": vertices, "face": faces}


@pytest.mark.parametrize(
    ("data", "q", "load"),
    [
        (cap(AREA / 2), -AREA / 2, -AREA),
        (cap(AREA / 4 + 1, t=0.5, pz=2), -AREA / 4 - 1, -AREA / 2 - 2),
        (thrice(cap(11 * AREA)), -11 * AREA, -22 * AREA),
        (cap(3, pz=6), -3, -6),
        (cap(-3, pz=-6), -3, -6),
        (cap(-AREA / 2, -0.5, marked=True), AREA / 2, -AREA),
    ],
    ids=["weight", "thin and loaded", "dense", "weightless", "compas_tno", "hanging"],
)
def test_a_solved_diagram_stands_as_it_is(saved, data, q, load):
    net = gf.read_network(saved("a.json", json.dumps({"dtype": "a/FormDiagram", "data": data})))
    assert (net.member_data["q"][0], net.node_data["loads"][4, 2]) == pytest.approx((q, load))
    form = gf.find_form(net, net.member_data["q"], net.node_data["loads"])
    assert form.nodes == pytest.approx(net.nodes)


def test_a_scaled_vault_keeps_its_shape(saved):
    net = gf.read_network(saved("a.json", json.dumps(cap(AREA / 2))), scale=0.1)
    form = gf.find_form(net, net.member_data["q"], net.node_data["loads"])
    assert form.nodes[4, 2] == pytest.approx(0.05)


def test_an_unsolved_session_of_rhinovault_2(saved):
    force = {"vertex": {"0": {"x": 0}, "1": {"x": 1}, "2": {"y": 1}}, "face": {"0": [0, 1, 2]}}
    path = saved(
        "a.rv2", json.dumps({"data": {"pattern": None, "force": force, "form": cap(1, 0)}})
    )
    reading = gf.read_model(path)
    assert reading.network.node_data["loads"].sum() == pytest.approx(-4)
    assert "Read the form diagram" in str(reading)
    assert "not in balance" in str(reading)
    assert len(gf.read_network(path, diagram="ForceDiagram").nodes) == 3
    with pytest.raises(gf.InputError, match="no diagram 'thrust'"):
        gf.read_network(path, diagram="thrust")


def test_the_sample_session(samples):
    path = samples / "compas_rv/examples_creases_8.json"
    net = gf.read_network(path)
    assert (len(net.nodes), net.nodes[:, 2].max()) == (121, pytest.approx(3.533218, abs=1e-6))
    stored = json.loads(path.read_text())["scene"]["data"]["items"][2]["data"]
    for diagram in ("thrust", "form"):
        read = gf.read_network(path, diagram=diagram)
        form = gf.find_form(read, read.member_data["q"], read.node_data["loads"])
        # RhinoVAULT stops while its horizontal forces are still out by 0.01.
        assert form.nodes == pytest.approx(net.nodes, abs=5e-3)
        assert form.forces.min() == pytest.approx(-stored["edgedata"]["(0, 11)"]["_f"], rel=1e-3)
    assert gf.read_network(path, diagram="pattern").member_data["q"].min() > 0
