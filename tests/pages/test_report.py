import re
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

import gridform as gf
from gridform.model.units import Units, number
from gridform.report.wording import with_units
from tests import shapes
from tests.analysis import models
from tests.io.everything import everything
from tests.pages.examples import NASTY, TRUSS, report, tables, text_of, truss
from tests.scene.helpers import NET, run


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    return report(truss(), tmp_path_factory.mktemp("report"))


def test_the_inputs_are_listed_in_customary_units(page):
    assert re.search(f"gridform {gf.__version__} on {date.today().year}-", page)
    assert "<script" not in page
    ((steel,),), ((flat,),) = tables(page, "Materials"), tables(page, "Sections")
    assert (steel["E [GPa]"], steel["strength [MPa]"]) == ("210", "355")
    assert (flat["shape [mm]"], flat["A [cm²]"]) == ("rectangle 20 × 50", "10")
    assert (flat["Iy [cm⁴]"], flat["weight [kN]"]) == ("20.83", "0.7850")
    push = tables(page, "Loads")[0][1]
    assert (push["size"], push["total x [kN]"]) == ("force (16, 0, 24) kN", "16.0")
    assert [list(row.values()) for row in tables(page, "Combinations")[0]][::2] == [
        ["strong", "ultimate", "1.5 × lift"],
        ["daily", "service", "0.1 × lift"],
    ]


def test_the_total_of_a_case_counts_the_loads_along_beams():
    line = {"type": "line", "members": "bars", "start": [0, 0, -1], "end": [0, 0, -3]}
    point = {"type": "point", "members": "bars", "force": [2, 0, 0], "at": 0.3}
    changes = {"structure.beams": "bars", "cases.push": [line | {"span": [0.2, 0.8]}, point]}

    loads = run(TRUSS.split("[checks]")[0], **changes).loading["loads"]
    assert loads["load"][1:4].tolist() == ["line", "point", "total"]
    assert np.isnan(loads["total_z"][1:3]).all()
    assert [loads[f"total_{axis}"][3] for axis in "xyz"] == pytest.approx([4, 0, -12])


def test_each_check_names_what_governs_it(page):
    rows = {row["check"]: row for row in tables(page, "Governing checks")[0]}
    stress = rows["stress"]
    assert (stress["case"], stress["utilisation"]) == ("strong", "0.97")
    assert stress["finding"].lower().startswith(stress["governed by"])
    assert "a stress of 345 MPa against 355 MPa" in stress["finding"]
    # N L / EA / sin = 23 × 5 / 210,000 / 0.6
    assert "Node 1 moves 0.913 mm against 40 mm" in rows["deflection"]["finding"]
    assert not re.search(r"\de\+\d", text_of(page.split("<h2>Input")[0]))


def test_the_member_that_sags_governs_and_not_its_node(tmp_path):
    beam = gf.analyze(models.simple_beam(), gf.PointLoad(0, [0, 0, -9], 0.3), False)
    result = gf.Result(cases={"a": beam}, checks={"a": gf.check(beam, limit_state="service")})
    rows = {row["check"]: row for row in tables(report(result, tmp_path), "Governing checks")[0]}
    assert rows["deflection"]["governed by"] == "member 0"


def test_a_narrow_failure_does_not_read_as_a_pass(tmp_path):
    page = report(truss(**{"materials.steel.strength": 344_900.0}), tmp_path)
    stress = tables(page, "Governing checks")[0][0]
    assert (stress["verdict"], stress["utilisation"]) == ("FAILED", "1.01")
    assert "345 MPa against 344.9 MPa" in stress["finding"]


def test_a_member_that_was_not_examined_has_no_utilisation(tmp_path):
    built = truss().structure
    half = built.replace(sections=[built.sections[0], None], EA={1: 2.1e5})
    response = gf.analyze(half, gf.NodeLoad(1, [0, 0, 120]))
    result = gf.Result(cases={"a": response}, checks={"a": gf.check(response)})
    rows = tables(report(result, tmp_path), "Members")[0]
    assert [(r["utilisation"], r["check"]) for r in rows] == [
        ("0.28", "stress"),
        ("", "not examined"),
    ]


def test_the_envelope_keeps_the_limit_states_apart(page):
    ultimate, service = tables(page, "Envelope of reactions")
    left = ultimate[0]
    assert (left["least z [kN]"], left["greatest z [kN]"]) == ("-207.0 #1", "-18.0 #2")
    assert (left["greatest horizontal [kN]"], left["greatest x [kN]"]) == ("276.0 #1", "-24.0 #2")
    assert service[0]["least z [kN]"] == "-13.80 #"


def test_each_row_balances_with_the_artificial_forces(tmp_path):
    result = run(NET + 'conditions = [{ type = "mean_curvature", value = 0.0 }]')
    row = tables(report(result, tmp_path), "Equilibrium")[0][-1]
    parts = [float(row[name]) for name in ("loads", "artificial forces", "reactions")]
    assert (parts[0], float(row["sum"])) == (-2.5, 0)
    assert parts[1] > 0.5
    assert sum(parts) == pytest.approx(0, abs=2e-3)


@pytest.mark.parametrize(
    ("length", "force", "kind", "value", "written"),
    [
        ("m", "kN", "stress", 3.454e5, "345 MPa"),
        ("mm", "N", "stress", 345.4, "345 MPa"),
        ("cm", "kN", "modulus", 21_000, "210 GPa"),
        ("mm", "N", "pressure", 4e-4, "0.4 kN/m²"),
        ("mm", "N", "unit weight", 7.85e-5, "78.5 kN/m³"),
        ("ft", "kip", "stress", 7200, "50 ksi"),
        ("ft", "lbf", "small length", 0.25, "3 in"),
        ("m", "kN", "mass", 2.5, "2.5 t"),
        ("mm", "N", "mass", 2.5, "2.5 t"),
        ("m", "kN", "moment", 123_456.7, "123,457 kN·m"),
        ("m", "t", "stress", 34_540, "34,540 t/m²"),
        ("m", "mN", "stress", 12, "12 mN/m²"),
        ("", "kN", "stress", 3.454e5, "345,400"),
        ("ell", "kN", "small length", 0.00002, "0.00002 ell"),
    ],
)
def test_only_known_labels_are_converted(length, force, kind, value, written):
    assert Units({"length": length, "force": force}).write(value, kind) == written


def test_numbers():
    values = (0.0, -0.0, 9999.6, 0.99996, 1200, -np.inf, 1e-9)
    assert [number(v) for v in values] == ["0", "0", "10,000", "1", "1200", "-∞", "1e-09"]


def test_the_findings_of_a_pushed_rod_all_get_units():
    checks = truss(**{"combinations.strong.lift": -0.005}).checks["strong"]
    units = Units({"length": "m", "force": "kN"})
    euler, curve = (with_units(checks[n].message, units) for n in ("euler", "compression"))
    # π² E Iz / L², with Iz = 0.05 × 0.02³ / 12
    assert "carries 1.15 kN against an Euler load of 2.763 kN" in euler
    assert "a push of 1.15 kN" in curve


def test_users_names_stay_text(tmp_path):
    result = truss()
    net = result.structure.network.replace(member_ids=[NASTY, "b"], node_ids=["a", NASTY, "c"])
    section = replace(result.structure.sections[0], name=NASTY)
    response = gf.analyze(result.structure.replace(network=net, sections=section), [0, 0, 9])
    table = gf.Table({NASTY: [1.0, 2.0], "b": [NASTY, ""]}, NASTY, (NASTY, [NASTY]))
    named = {"cases": {NASTY: response}, "checks": {NASTY: gf.check(response)}}
    units = {"length": NASTY, "force": NASTY}
    page = report(gf.Result(NASTY, units, NASTY, studies={NASTY: table}, **named), tmp_path)
    assert not re.search("<img|</script|<!--", page)
    assert tables(page, "Members")[0][0]["member"] == NASTY


def test_whatever_can_be_exported_has_a_report(tmp_path):
    net = models.hypar_net()
    cloud = gf.Network([[1, 2, 3]], [])
    faces = shapes.grid(shapes.hypar, 3).without_members("all")
    for thing in net, net.network, gf.kinematics(net), cloud, faces, everything():
        assert "<h2>Plan and elevations</h2>" in report(thing, tmp_path)
        assert gf.export(thing, tmp_path / "model.html").stat().st_size
    assert tables(report(gf.Table({"a": [1.5]}), tmp_path), "Table") == [[{"a": "1.5"}]]
    assert "<h2>Checks</h2>" in report(truss().checks["strong"], tmp_path)


@pytest.mark.parametrize("beams", [True, False])
@pytest.mark.parametrize(
    ("load", "least", "greatest"),
    [
        ('type = "line", start = [0, 0, -10]', -30, 0),
        ('type = "line", start = [0, 0, 8], end = [0, 0, -8]', -6, 0),
        ('type = "point", force = [0, 0, 7], at = 0.01', 0, 7),
        ('type = "point", force = [0, 0, -7], at = 1.0', -7, -7),
    ],
)
def test_the_extreme_forces_are_those_along_a_post(tmp_path, beams, load, least, greatest):
    from gridform.report.summary import summarise

    result = run(f"""
        geometry = {{ nodes = [[0, 0, 0], [0, 0, 3]], edges = [[0, 1]] }}
        supports = [{{ nodes = [0], clamp = "{"xyz" * beams}" }}, {{ nodes = [1], fix = "xy" }}]
        cases.c = [{{ members = "all", {load} }}]
        materials.steel.modulus = 2e8
        sections.bar = {{ shape = "round", material = "steel", diameter = 0.1 }}
        structure = {{ sections = "bar"{", beams = true" * beams} }}
        analysis.nonlinear = false
    """)
    assert f"Forces {least} to {greatest};" in str(summarise(result))
    ((row,),) = tables(report(result, tmp_path), "Extreme forces")
    found = [float(row[f"{end} force"].replace("−", "-")) for end in ("least", "greatest")]
    assert found == [least, greatest]
