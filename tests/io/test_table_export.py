import csv

import numpy as np
import openpyxl
import pytest
import pyvista

import gridform as gf
from tests import shapes
from tests.io.everything import everything

FORMULAS = ["=1+1", "+A1", "-B2", "@SUM(A1)", " =cmd", "'=x", 'a,"b"', "x;=1"]


def rows(path):
    with open(path, newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def column(table, name, **where):
    return [float(row[name]) for row in table if where.items() <= row.items()]


@pytest.fixture(scope="module")
def result():
    return everything()


@pytest.fixture(scope="module")
def named():
    return shapes.chain(7).replace(node_ids=FORMULAS, member_groups={"=HYPERLINK(1)": [0]})


def test_members_has_a_row_per_stage_and_case(result, tmp_path):
    table = rows(gf.export(result, tmp_path / "members.csv"))
    assert [row["case"] for row in table] == ["first"] * 4 + ["snow (form)"] * 4 + ["snow"] * 4
    assert [(row["member"], row["start"], row["end"]) for row in table[:2]] == [
        ("10", "A", "B"),
        ("20", "B", "Ç"),
    ]
    assert column(table, "force", case="first") == result.stages["first"].forces.tolist()
    assert column(table, "force", case="snow") == result.cases["snow"].forces.tolist()
    assert (table[0]["slack"], table[-1]["q"], table[-1]["kind"]) == ("0", "", "rod")


def test_nodes_and_reactions(result, tmp_path):
    snow = result.cases["snow"]
    table = rows(gf.export(result, tmp_path / "roof-nodes.csv", case="snow"))
    assert column(table, "x") == snow.structure.network.nodes[:, 0].tolist()
    assert column(table, "uz") == snow.displacements[:, 2].tolist()
    table = rows(gf.export(snow, tmp_path / "reactions.csv"))
    assert [row["node"] for row in table] == ["A", "B", "D"]
    assert column(table, "my") == snow.reaction_moments[[0, 1, 3], 1].tolist()


def test_beam_forces_follow_the_curves(result):
    table = gf.tabulate(result)["beam_forces"]
    at = np.linspace(0, 1, 11)
    assert (set(table["member"]), set(table["case"])) == ({10}, {"snow"})
    assert table["distance"] == pytest.approx(4 * at)
    assert table["moment_y"] == pytest.approx(8 * at * (1 - at))


def test_cutting_list_gives_the_forces_back(form, tmp_path):
    table = rows(gf.export(gf.Structure.from_form(form, EA=500), tmp_path / "cutting_list.csv"))
    stretch = form.lengths / column(table, "rest_length") - 1
    assert 500 * stretch == pytest.approx(form.forces, rel=1e-11)


def test_checks_and_studies_are_tables_too(result):
    tables = gf.tabulate(result)
    assert tables["checks"]["verdict"].tolist() == ["failed", "not checked"]
    assert tables["envelope"]["greatest_case"].tolist() == ["wind"] * 4
    assert tables["path"]["factor"].tolist() == [0, 1.5]
    assert tables["force method"]["redundant"].tolist() == ["N 20", "M A"]
    assert tables["mohr"]["share"] == pytest.approx(np.array([6, 10, 14, 18]) / 7)
    assert tables["influence"]["turn B"].tolist() == [2 / 7, 3 / 7]
    assert tables["sizes"] is result.studies["sizes"]


@pytest.mark.parametrize(
    ("name", "key"),
    [("a", "force"), ("beam_members", "force"), ("cut_roof_nodes", "x"), ("sizes", "span")],
)
def test_the_file_name_chooses_the_table(result, tmp_path, name, key):
    assert key in rows(gf.export(result, tmp_path / f"{name}.csv"))[0]


def test_any_table(tmp_path):
    table = gf.Table(
        {"n": [1, 2], "=d": [0.1 + 0.2, np.nan], "ok": [True, False], "t": ["é", None]}
    )
    text = gf.export(table, tmp_path / "nodes.csv").read_text(encoding="utf-8")
    assert text == "n,'=d,ok,t\n1,0.30000000000000004,1,é\n2,,0,\n"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (({"a": [1], "b": [1, 2]},), "equal length"),
        (({"a": [[1]]},), "flat list"),
        (({"span": [1]}, "", ("spam", ["span"])), "Did you mean 'span'"),
    ],
)
def test_bad_tables(arguments, cause):
    with pytest.raises(gf.InputError, match=cause):
        gf.Table(*arguments)


@pytest.mark.parametrize("names", [("nodes.csv", "members.csv"), ("book.xlsx",)])
def test_tables_read_back_as_the_form(form, tmp_path, names):
    start = gf.find_form(shapes.grid(shapes.hypar, 3))
    paths = [gf.export(gf.Result(stages={"a": start, "b": form}), tmp_path / n) for n in names]
    back = gf.read_network(paths[0])
    for name in ("edges", "fixed", "node_ids", "member_ids"):
        assert np.array_equal(getattr(back, name), getattr(form.network, name))
    for name in ("node_groups", "member_groups"):
        for group, items in getattr(form.network, name).items():
            assert set(getattr(back, name)[group]) == set(items)
    again = gf.find_form(back, back.member_data["q"], back.node_data["loads"])
    assert np.abs([back.nodes - form.nodes, again.nodes - form.nodes]).max() < 1e-13
    assert len(gf.read_network(paths[0], case="a").nodes) == 9


def test_formula_like_names_stay_text_in_csv(named, tmp_path):
    paths = [gf.export(named, tmp_path / name) for name in ("nodes.csv", "members.csv")]
    for row in rows(paths[0]) + rows(paths[1]):
        for key in row.keys() & {"node", "start", "end", "group"}:
            assert not row[key].lstrip().startswith(tuple("=+-@"))
    assert rows(paths[0])[0]["x"] == "-1.0"
    back = gf.read_network(paths[0])
    assert (back.node_ids.tolist(), list(back.member_groups)) == (FORMULAS, ["=HYPERLINK(1)"])


def test_formula_like_names_stay_text_in_a_workbook(named, tmp_path):
    sheet = openpyxl.load_workbook(gf.export(named, tmp_path / "a.xlsx"))["nodes"]
    assert [(cell.value, cell.data_type) for cell in sheet["B"][1:]] == [(f, "s") for f in FORMULAS]


def test_a_response_is_drawn_or_deformed(result, tmp_path):
    snow = result.cases["snow"]
    drawn = snow.structure.network.nodes
    for thing, options, nodes in [
        (snow, {}, drawn),
        (snow, {"deformed": True}, snow.nodes),
        (result, {"deformed": 20, "case": "snow"}, drawn + 20 * snow.displacements),
    ]:
        mesh = pyvista.read(gf.export(thing, tmp_path / "a.vtp", **options))
        assert np.array_equal(mesh.points, nodes)
    mesh = pyvista.read(gf.export(result, tmp_path / "a.vtp"))
    assert np.array_equal(mesh.cell_data["force: snow"][:4], snow.forces)
    with pytest.raises(gf.InputError, match="Choose case from a, b"):
        gf.export({"a": snow, "b": snow}, tmp_path / "a.obj", deformed=True)


def test_what_xml_forbids_is_not_written(tmp_path):
    from xml.etree import ElementTree

    name = "a\uffff\ufffe\ud800\x0bz"
    net = gf.Network([[0, 0, 0], [1, 0, 0]], [[0, 1]], member_groups={name: [0]})
    assert list(gf.read_network(gf.export(net, tmp_path / "a.xlsx")).member_groups) == ["a    z"]
    assert list(gf.read_network(gf.export(net, tmp_path / "a.3dm")).member_groups) == ["a    z"]
    path = gf.export({name: gf.Table({name: [1.0]})}, tmp_path / "b.xlsx")
    assert openpyxl.load_workbook(path)["a    z"]["A1"].value == "a    z"
    path = gf.export(net.replace(member_data={name: [1.0]}), tmp_path / "a.vtp")
    assert ElementTree.parse(path).find(".//DataArray[@Name='a    z']") is not None
