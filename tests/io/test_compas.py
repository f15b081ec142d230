import json

import pytest

import gridform as gf

NODES = {"'a'": {"x": 0, "is_support": True}, "'b'": {"x": 1, "pz": -2}, "7": {"x": 2, "z": 1}}
GRAPH = {
    "default_node_attributes": {"x": 0.0, "y": 0.0, "z": 0.0, "pz": 0.0, "is_support": False},
    "default_edge_attributes": {"q": 1.5},
    "node": NODES,
    "edge": {"'a'": {"'b'": {"q": 4, "EA": 9}}, "'b'": {"7": {"group": "tie"}}, "7": {}},
}
OLD_GRAPH = {
    "dna": GRAPH["default_node_attributes"],
    "dea": GRAPH["default_edge_attributes"],
    "node": NODES,
    "edge": GRAPH["edge"],
}
MESH = {
    "vertex": {str(i): {"x": i % 2, "y": i // 2, "z": 0} for i in range(4)},
    "face": {"0": [0, 1, 3, 2]},
    "dea": {"q": 1.0},
}


@pytest.mark.parametrize(
    "document",
    [
        {"dtype": "compas.datastructures/Graph", "data": GRAPH},
        {"dtype": "compas.datastructures/Network", "value": OLD_GRAPH},
        OLD_GRAPH,
        {"session": [{"data": GRAPH}], "settings": {"tolerance": 1}},
    ],
)
def test_graphs_of_each_release(saved, document):
    net = gf.read_network(saved("a.json", json.dumps(document)))
    assert net.node_ids.tolist() == ["a", "b", "7"]
    assert net.nodes.tolist() == [[0, 0, 0], [1, 0, 0], [2, 0, 1]]
    assert net.edges.tolist() == [[0, 1], [1, 2]]
    assert net.fixed[:, 0].tolist() == [True, False, False]
    assert net.node_data["loads"][:, 2].tolist() == [0, -2, 0]
    assert (net.member_data["q"].tolist(), net.member_data["EA"][0]) == ([4, 1.5], 9)
    assert net.member_groups["tie"].tolist() == [1]


def test_loads_turn_with_a_y_up_model(saved):
    net = gf.read_network(saved("a.json", json.dumps(GRAPH)), up="y")
    assert (net.nodes[2].tolist(), net.node_data["loads"][1].tolist()) == ([2, -1, 0], [0, 2, 0])


@pytest.mark.parametrize("key", ["(3, 1)", "3-1", "[3, 1]"])
def test_mesh_edge_data(saved, key):
    mesh = MESH | {"edgedata": {key: {"q": 5}, "(0, 2)": {"_is_edge": False}, "(0, 3)": {"q": 8}}}
    reading = gf.read_model(saved("a.json", json.dumps(mesh)))
    assert reading.network.edges.tolist() == [[3, 1], [0, 1], [3, 2]]
    assert reading.network.member_data["q"].tolist() == [5, 1, 1]
    assert sum(reading.skipped.values()) == 2


def test_what_compas_itself_writes(tmp_path):
    compas = pytest.importorskip("compas")
    from compas.datastructures import Mesh
    from compas.geometry import Frame, Line, Point, Polyline

    mesh = Mesh.from_meshgrid(2, 2)
    mesh.vertex_attribute(4, "load", [0, 0, -3])
    mesh.vertices_attribute("is_anchor", True, keys=[0, 8])
    compas.json_dump(mesh, tmp_path / "mesh.json")
    net = gf.read_network(tmp_path / "mesh.json")
    assert set(map(frozenset, net.edges.tolist())) == set(map(frozenset, mesh.edges()))
    assert (len(net.edges), net.fixed.sum(), net.node_data["loads"][4, 2]) == (12, 6, -3)
    shapes = [Line([0, 0, 0], [1, 0, 0]), Polyline([[1, 0, 0], [1, 1, 0], [1, 1, 1]])]
    compas.json_dump([*shapes, Point(1, 1, 0), Frame.worldXY()], tmp_path / "lines.json")
    reading = gf.read_model(tmp_path / "lines.json")
    assert reading.network.fixed[:, 0].tolist() == [0, 0, 1, 0]
    assert dict(reading.skipped) == {"objects of type Frame": 1}


def test_plain_arrays(saved):
    document = {"nodes": [[0, 0, 0], [1, 0, 0], [2, 0, 0]], "edges": [[0, 1], [1, 2]], "fixed": [2]}
    assert gf.read_network(saved("a.json", json.dumps(document))).fixed[:, 0].tolist() == [0, 0, 1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{\n"node": {', "line 2: .*cut short"),
        (json.dumps(GRAPH | {"edge": {"7": {"9": {}}}}), "edge 7-9 refers to node '9'"),
        (json.dumps(GRAPH | {"node": NODES | {"7": {"x": "far"}}}), "node 7 has x = 'far'"),
        (json.dumps(GRAPH | {"node": NODES | {"7": {"x": None}}}), "node 7 lacks a coordinate"),
        (json.dumps([GRAPH, MESH]), "2 networks or meshes"),
        ('{"colour": "red"}', "not a COMPAS"),
        ('{"format": 1, "$type": "Result"}', "load_result"),
        ("[" * 100_000, "nested too deeply"),
    ],
    ids=range(8),
)
def test_faults(saved, text, cause):
    with pytest.raises(gf.InputError, match=rf"a\.json.*{cause}"):
        gf.read_network(saved("a.json", text))


def test_values_that_are_only_defaults(saved):
    defaults = {"EA": 100, "group": "net", "lmax": 1e7, "area": 0.0, "is_cut": True}
    graph = GRAPH | {"default_edge_attributes": defaults, "edge": {"'a'": {"'b'": {}, "7": {}}}}
    graph["default_node_attributes"] = GRAPH["default_node_attributes"] | {"mass": 2.0}
    net = gf.read_network(saved("a.json", json.dumps(graph)))
    assert {name: rows.tolist() for name, rows in net.member_data.items()} == {"EA": [100, 100]}
    assert (net.node_data["mass"].tolist(), len(net.member_groups["net"])) == ([2] * 3, 2)


def test_one_of_several_is_chosen_by_name(saved):
    path = saved("a.json", json.dumps({"stays": GRAPH, "roof": {"data": MESH}}))
    assert len(gf.read_network(path, diagram="roof").faces) == 1
    with pytest.raises(gf.InputError, match="one of 'stays', 'roof'"):
        gf.read_network(path)


def test_numbers_as_grasshopper_hands_them_on(saved):
    mesh = MESH | {"face": {"0": [0.0, 1.0, 3.0, 2.0]}, "dea": {"q": "2.5"}}
    net = gf.read_network(saved("a.json", json.dumps(mesh)))
    assert (net.faces.tolist(), net.member_data["q"].tolist()) == ([[0, 1, 3, 2]], [2.5] * 4)
