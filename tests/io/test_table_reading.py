import csv
import io
import zipfile

import numpy as np
import openpyxl
import pytest

import gridform as gf

NODES = "id,x,y,z,fixed,pz\n1,0,0,0.5,1,0\n2,1250.5,0,0,1,0\n3,600,-2.25,3,0,-1.5\n"
MEMBERS = "start,end,q,EA,group\n1,3,1.5,1000,Câble\n2,3,-2,2000,rod\n"


def german(text):
    return text.replace(",", ";").replace(".", ",")


def reordered(text):
    return "".join(",".join(line.split(",")[::-1]) + "\n" for line in text.splitlines())


def with_header(change):
    return lambda text: change(text.partition("\n")[0]) + "\n" + text.partition("\n")[2]


def with_units(text):
    header, _, rows = text.partition("\n")
    return f"{header}\n{'-,m,m,m,,kN' if 'pz' in header else ',,kN/m,[kN],'}\n{rows}"


def requoted(text):
    stream = io.StringIO()
    csv.writer(stream, quoting=csv.QUOTE_ALL).writerows(csv.reader(io.StringIO(text)))
    return stream.getvalue()


def assert_is_the_model(net):
    assert net.nodes.tolist() == [[0, 0, 0.5], [1250.5, 0, 0], [600, -2.25, 3]]
    assert net.edges.tolist() == [[0, 2], [1, 2]]
    assert net.fixed.tolist() == [[True] * 3, [True] * 3, [False] * 3]
    assert net.node_data["loads"].tolist() == [[0, 0, 0], [0, 0, 0], [0, 0, -1.5]]
    assert {k: v.tolist() for k, v in net.member_data.items()} == {
        "q": [1.5, -2],
        "EA": [1000, 2000],
    }
    assert {k: v.tolist() for k, v in net.member_groups.items()} == {"Câble": [0], "rod": [1]}


@pytest.fixture
def read(saved):
    def read(nodes=NODES, members=MEMBERS, **options):
        return gf.read_network(saved("n.csv", nodes), members=saved("m.csv", members), **options)

    return read


@pytest.fixture
def workbook(tmp_path):
    def workbook(**sheets):
        book = openpyxl.Workbook()
        book.active["B2"] = "A cover sheet"
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "a.xlsx")
        return tmp_path / "a.xlsx"

    return workbook


def typed(text):
    rows = csv.reader(io.StringIO(text))
    return [[float(cell) if cell[-1].isdigit() else cell for cell in row] for row in rows]


SAVED_AS = {
    "plain": str,
    "marked": lambda text: text.encode("utf-8-sig"),
    "unicode text": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "german excel": lambda text: german(text).encode("cp1252"),
    "thousands": lambda text: german(text).replace("1250,5", "1.250,5").replace("2000", "2.000,0"),
    "spaced thousands": lambda text: german(text).replace("1250,5", "1\u00a0250,5"),
    "quoted thousands": lambda text: text.replace("1250.5", '"1,250.5"'),
    "separator line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "spaces": lambda text: text.replace(",", "   "),
    "padded": lambda text: text.replace(",", " , "),
    "quoted": requoted,
    "title": lambda text: "Roof; version 2, in m\n\n" + text,
    "blank rows": lambda text: text.replace("\n", "\n,,,,\n\n"),
    "comments": lambda text: text + "# checked, twice\n",
    "indented": lambda text: "," + text.replace("\n", ",\n,"),
    "upper case": with_header(str.upper),
    "units in header": with_header(lambda h: h.replace("x,y,z", "X [m],Y (m),z_m")),
    "units row": with_units,
    "totals": lambda text: text + "Total,1850,4,3,2\n",
    "reordered": reordered,
    "typographic minus": lambda text: text.replace("-", "−"),
    "decomposed accents": lambda text: text.replace("â", "a\u0302"),
}


@pytest.mark.parametrize("way", SAVED_AS)
def test_tables_as_people_save_them(read, way):
    net = read(SAVED_AS[way](NODES), SAVED_AS[way](MEMBERS))
    assert_is_the_model(net)
    assert net.node_ids.tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("header", "ids", "ends", "kept"),
    [
        ("node", "0 1 2", "0 1 2", [0, 1, 2]),
        ("Node ID", "30 10 20", "30.0 010 20", [30, 10, 20]),
        ("name", "Süd B 3", "süd B 3", ["Süd", "B", "3"]),
        ("Sommet", "1.1 1.10 2", "1.1 1.10 2", ["1.1", "1.10", "2"]),
        ("remark", "a a a", "1 2 3", [1, 2, 3]),
        ("remark", "a a a", "0 1 2", [0, 1, 2]),
    ],
)
def test_ids(read, header, ids, ends, kept):
    nodes = f"{header},x,y\n" + "".join(f"{id},{i},1\n" for i, id in enumerate(ids.split()))
    net = read(nodes, "From,To\n{0},{2}\n{1},{2}\n".format(*ends.split()))
    assert (net.node_ids.tolist(), net.edges.tolist()) == (kept, [[0, 2], [1, 2]])


@pytest.mark.parametrize(
    ("header", "cells", "held"),
    [
        ("Support", "yes||no", "xyz||"),
        ("is_fixed", "FALSCH|WAHR|0", "|xyz|"),
        ("fixed", "x||X", "xyz||xyz"),
        ("fixed", "x|y z|pinned", "x|yz|xyz"),
        ("is_free", "0|67|1", "xyz||"),
        ("fix_x,Z fixed", "1,0|1,1|,", "x|xz|"),
        ("free_z", "1|0|true", "|z|"),
        ("fixed", "0|0|0", "||"),
    ],
)
def test_supports(read, header, cells, held):
    rows = "".join(f"{i},{i},{i * i},{cell}\n" for i, cell in enumerate(cells.split("|"), 1))
    net = read(f"id,x,y,{header}\n{rows}")
    assert ["".join(np.array(list("xyz"))[row]) for row in net.fixed] == held.split("|")


def test_a_and_b_are_the_ends_only_if_nothing_else_is(read):
    net = read(members="Stab,A,b,i,j\nS1,2,1,1,3\nS2,3,1,2,3\n")
    assert (net.edges.tolist(), net.member_ids.tolist()) == ([[0, 2], [1, 2]], ["S1", "S2"])
    assert net.member_data["area"].tolist() == [2, 3]


def test_tables_without_headers_as_numpy_saves_them(tmp_path):
    np.savetxt(tmp_path / "nodes.txt", [[0, 0, 0.5], [4, 0, 0], [2, 1, 3]])
    np.savetxt(tmp_path / "edges.txt", [[0, 2], [1, 2]])
    reading = gf.read_model(tmp_path / "nodes.txt")
    assert reading.network.edges.tolist() == [[0, 2], [1, 2]]
    assert "no header" in str(reading)
    assert [path.name for path in reading.files] == ["nodes.txt", "edges.txt"]


def test_members_given_by_coordinates(saved):
    net = gf.read_network(saved("a.csv", "x1,y1,z1,x2,y2,z2,q\n0,0,0,1,0,1,2\n1,0,1,2,0,0,3\n"))
    assert (net.edges.tolist(), net.member_data["q"].tolist()) == ([[0, 1], [1, 2]], [2, 3])


def test_coincident_nodes_stay_apart_unless_welded(read):
    nodes = "id,x,y,z,pz\n1,0,0,0,0\n2,1,0,0,-1\n3,1,0,0,-2\n4,2,0,0,0\n"
    assert len(read(nodes, "i,j\n1,2\n3,4\n").nodes) == 4
    welded = read(nodes, "i,j\n1,2\n3,4\n", weld=1e-6)
    assert (welded.node_ids.tolist(), welded.node_data["loads"][1, 2]) == ([1, 2, 4], -3)


@pytest.mark.parametrize(
    "nodes", ["id\tx\ty\n1\t0\t0\n2\t1,250\t0\n3\t7\t5\n", "id;x;y\n1;0;0\n2;1.250;0\n3;7;5\n"]
)
def test_an_ambiguous_mark_is_refused_until_it_is_given(read, nodes):
    with pytest.raises(gf.InputError, match=r"n\.csv, line 3: .*ambiguous.*decimal"):
        read(nodes)
    pair = "start,end\n1,3\n2,3\n"
    assert {read(nodes, pair, decimal=mark).nodes[1, 0] for mark in ".,"} == {1.25, 1250}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("600", "six", r"n\.csv, line 4: the column 'x' has 'six'"),
        ("600", "6_00", r"n\.csv, line 4: the column 'x' has '6_00'"),
        ("600", "1e999", r"n\.csv, line 4: .*not a finite number"),
        ("0,-1.5", "0,NaN", r"n\.csv, line 4: the column 'pz' has 'NaN'"),
        ("600", "", r"n\.csv, line 4: the column 'x' is empty"),
        ("-2.25", "-2,25", r"n\.csv, line 4: there are 7 cells.*semicolons"),
        ("\n2,1250", "\n1,1250", r"n\.csv, line 3: the id '1' is already used on line 2"),
        ("3,0,-1.5", "3,roller,-1.5", r"n\.csv, line 4: the column 'fixed' has 'roller'"),
        ("x,y,z", "x [m],y [m],z [mm]", r"n\.csv: .*different units"),
        ("x,y,z", "x,y,Y", r"n\.csv: the columns 'y' and 'Y'"),
        ("x,y,z", "p,q,r", r"n\.csv, line 1: no header with columns x and y"),
        ("2,3,-2", "2,4,-2", r"m\.csv, line 3: there is no node '4'.* from 1 to 3"),
        ("2,3,-2", "3,3,-2", r"m\.csv, line 3: both ends are node 3"),
        ("2000", "#REF!", r"m\.csv, line 3: the column 'EA' has '#REF!'"),
    ],
)
def test_faults_name_file_line_and_cause(read, old, new, message):
    with pytest.raises(gf.InputError, match=message):
        read(NODES.replace(old, new), MEMBERS.replace(old, new))


def test_named_nodes_are_not_taken_for_units_or_a_header(read):
    nodes = "id,x,y\nA,0,0\nB,1,0\nM,2,1\nN,3,0\n"
    assert read(nodes, "start,end\nM,N\nA,B\n").edges.tolist() == [[2, 3], [0, 1]]
    with pytest.raises(gf.InputError, match="could be the header or a member"):
        read(nodes, "M,N\nA,B\nB,M\n")


def test_rows_that_could_count_from_zero_or_one(read):
    with pytest.raises(gf.InputError, match="from 0 or from 1"):
        read("x,y\n5,0\n1,0\n2,0\n7,0\n", "i,j\n1,2\n2,3\n")


def test_the_other_table_is_found_by_name_or_asked_for(saved):
    with pytest.raises(gf.InputError, match="a table of members"):
        gf.read_network(nodes := saved("Roof nodes.csv", NODES))
    members = saved("Roof Members.csv", MEMBERS)
    assert_is_the_model(gf.read_network(nodes))
    assert_is_the_model(gf.read_network(members))


def test_workbooks(workbook):
    nodes = [["Roof"], [], *([None, *row] for row in typed(NODES))]
    assert_is_the_model(gf.read_network(workbook(Stäbe=typed(MEMBERS), Blatt2=nodes)))
    path = workbook(one=nodes, old=typed("i,j\n1,2\n"), new=typed(MEMBERS))
    assert_is_the_model(gf.read_network(path, members="new"))
    with pytest.raises(gf.InputError, match="'old', 'new' could each hold the members"):
        gf.read_network(path)
    with pytest.raises(gf.InputError, match="Did you mean 'new'"):
        gf.read_network(path, members="neww")


def test_a_formula_without_a_value_is_not_taken_for_no_load(workbook):
    nodes = typed(NODES)
    nodes[3][5] = "=-3/2"
    with pytest.raises(gf.InputError, match=r"sheet 'nodes', line 4: .*formula with no value"):
        gf.read_network(workbook(nodes=nodes, members=typed(MEMBERS)))


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b" " * 30_000_000, "unpacks to 30 MB"), (b'<!DOCTYPE a [<!ENTITY b "c">]>', "XML entities")],
    ids=["padding", "entities"],
)
def test_workbooks_that_would_blow_up(workbook, content, cause):
    path = workbook(nodes=typed(NODES), members=typed(MEMBERS))
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/more.xml", content)
    with pytest.raises(gf.InputError, match=cause):
        gf.read_network(path)


def test_tables_as_analysis_programs_lay_them_out(saved):
    nodes = "TABLE: Joint Coordinates\nJoint,CoordSys,XorR,Y,Z,Special,GlobalX,GlobalY,GlobalZ\n"
    nodes += "Text,Text,m,m,m,Yes/No,m,m,m\n"
    nodes += "1,A,7,7,7,No,0,0,0\n2,A,7,7,7,No,0,0,3\n3,A,7,7,7,No,4,0,3\n"
    members = "Frame,JointI,JointJ,Length,Angle,M3\nText,Text,Text,m,Degrees,KN-m\n"
    members += "11,1,2,3,0,0\n12,2,3,4,0,0\n"
    net = gf.read_network(saved("nodes.csv", nodes), members=saved("b.csv", members))
    assert (net.lengths.tolist(), net.member_ids.tolist()) == ([3, 4], [11, 12])


def test_flaws_in_columns_that_are_not_used(saved):
    nodes = saved("nodes.csv", "id;x;y;z;note;note\n1;0;0;0;a;b;check this\n2;3;0;0;c;d\n")
    saved("members.csv", "start;end\n1;2\n")
    assert gf.read_network(nodes).lengths.tolist() == [3]


@pytest.mark.parametrize("sheet", [1, 3])
def test_a_damaged_sheet_matters_only_if_it_is_used(form, tmp_path, sheet):
    # Saved again, each sheet states its extent, as Excel's do.
    openpyxl.load_workbook(gf.export(form, tmp_path / "a.xlsx")).save(tmp_path / "a.xlsx")
    with (
        zipfile.ZipFile(tmp_path / "a.xlsx") as sound,
        zipfile.ZipFile(tmp_path / "b.xlsx", "w") as copy,
    ):
        for name in sound.namelist():
            part = sound.read(name)
            copy.writestr(name, part[:-200] if name.endswith(f"sheet{sheet}.xml") else part)
    if sheet == 1:
        with pytest.raises(gf.InputError, match="not a readable xlsx"):
            gf.read_model(tmp_path / "b.xlsx")
    else:
        assert "'reactions' is damaged" in str(gf.read_model(tmp_path / "b.xlsx"))


def test_other_spellings_of_numbers_and_cases(saved):
    nodes = saved("nodes.csv", "id,x,y,z,pz\n1,0,0,0,(1.5)\n2,１．５,0,0,2-\n3,4,0,0,0\n")
    saved("members.csv", "case,start,end\nform,1,2\nform,2,3\nForm.,1,3\n")
    reading = gf.read_model(nodes)
    assert reading.network.lengths.tolist() == [1.5, 2.5, 4]
    assert reading.network.node_data["loads"][:, 2].tolist() == [-1.5, -2, 0]
    assert "read as negative" in str(reading)
