from dataclasses import replace

import numpy as np
import pytest

import gridform as gf
from gridform.structures import StruttedRoof
from tests.structures.reference import assert_close, assert_printed, load, page_table

DATA = load("strutted_roof")
ROOF = StruttedRoof()
IDS = ROOF.structure().network
NODE, MEMBER = (
    {str(name): row for row, name in enumerate(ids)} for ids in (IDS.node_ids, IDS.member_ids)
)
ALIASES = {"M A": "M A(AB)", "M B": "M B(AB)", "M C": "M C(BC)"}


def misses(values, column, unsound=()):
    rows = [row for row in DATA["table"] if row["row"] not in unsound]
    return [
        abs(values[ALIASES.get(row["quantity"], row["quantity"])] - row[column]) for row in rows
    ]


def test_the_geometry():
    for name, place in DATA["nodes"].items():
        assert IDS.nodes[NODE[name], [0, 2]] == pytest.approx(place)


@pytest.mark.parametrize(("roof", "tolerance"), [(StruttedRoof.fitted(), 0.01), (ROOF, 0.45)])
def test_the_28_sound_published_values(roof, tolerance):
    found = misses(roof.forces(roof.solve().response), "published_method", (5, 13, 21))
    assert len(found) == 28
    assert max(found) < tolerance


def test_the_nonlinear_column():
    values = ROOF.forces(gf.analyze(ROOF.structure(), ROOF.loads()))
    assert max(misses(values, "published_MAV", (13, 21))) < 0.8


def test_the_ridge_and_the_flexibility():
    rest, loaded = (ROOF.solve(p).response.displacements[NODE["D"], 2] * 1e3 for p in (0, 18))
    assert [rest, loaded - rest] == pytest.approx([94.08, -70.75], abs=0.006)
    assert ROOF.solve().flexibility * 1e3 == pytest.approx(np.array(DATA["flexibility"]), abs=1e-5)
    assert ROOF.solve().load_terms * 1e3 == pytest.approx(DATA["free_terms"], abs=1e-3)


@pytest.mark.parametrize("case", DATA["cases"], ids=lambda case: case["name"])
def test_further_cases(case):
    loads = ROOF.loads(case["p_left"], case["p_right"])
    solved = ROOF.solve(case["p_left"], case["p_right"])
    assert solved.passes == pytest.approx(np.array(case["force_method_X_per_pass"]), abs=1e-3)
    for response in (solved.response, gf.analyze(ROOF.structure(), loads, nonlinear=False)):
        for name, force in case["bar_forces"].items():
            assert response.forces[MEMBER[name]] == pytest.approx(force, abs=1e-3)
        for name, moved in case["displacements_mm"].items():
            assert response.displacements[NODE[name], [0, 2]] * 1e3 == pytest.approx(
                moved, abs=1e-3
            )
        assert ROOF.forces(response, 1)["M C(BC)"] == pytest.approx(
            case["moments"]["C_r"], abs=1e-3
        )
        assert response.loose.any() == (case["name"] == "uplift")
        assert ROOF.deflection_check(response).passed == (case["name"] != "uplift")
        if not response.loose.any():
            assert IDS.member_ids[response.slack].tolist() == case["slack"]
    if "nonlinear" in case:
        # The reference takes the tie's strain against its drawn length, 17 and not 16.85.
        sections = [ROOF.structure().section_of(row) for row in range(len(MEMBER))]
        tie = sections[MEMBER["4"]]
        sections[MEMBER["4"]] = replace(tie, area=tie.area * 16.85 / 17)
        large = gf.analyze(ROOF.structure().replace(sections=sections), loads)
        found = [*large.forces[[MEMBER[n] for n in ("4", "5_l", "5_r")]], large.nodes[-1, 2] - 4.5]
        expected = list(case["nonlinear"].values())
        assert np.multiply(found, [1, 1, 1, 1e3]) == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("ribs", [3, 4, 7, 12])
def test_the_dome_agrees_with_the_plane_model(ribs):
    dome = StruttedRoof(ribs=ribs)
    plane = ROOF.forces(ROOF.solve().response)
    for response in (dome.solve().response, gf.analyze(dome.structure(), dome.loads(), False)):
        found = dome.forces(response, ribs - 1)
        for ring in ("N4", "N7"):
            found[ring] *= 2 * np.sin(np.pi / ribs)
        assert_close(list(found.values()), list(plane.values()))


@pytest.mark.parametrize("case", DATA["dome"])
def test_the_dome_under_one_sided_load(case):
    dome = StruttedRoof(ribs=12)
    response = dome.solve(case["p_left"], case["p_right"]).response
    found = dome.forces(response)
    values = [
        *(found[n] for n in ("N4", "N7", "N5", "M C(BC)")),
        response.displacements[-1, 2] * 1e3,
    ]
    names = (
        "ring_cable_force strut_ring_force N5_most_loaded_rib M_C_most_loaded_rib ridge_total_mm"
    )
    assert values == pytest.approx([case[name] for name in names.split()], abs=0.02)


def test_tables():
    tables = ROOF.tables()
    assert_close(tables["forces"]["force_method"], tables["forces"]["stiffness"])
    assert tables["passes"]["step"].tolist() == ["all cables", "remove 5_l", "remove 5_r"]
    assert tables["diagrams_far_side"]["M"].min() == pytest.approx(-113.007, abs=1e-3)
    assert len(StruttedRoof(ribs=6).tables()["ridge"]) == 3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"ribs": 1}, "from 2 to"),
        ({"tie_offset": 13}, "above 0 and below 12"),
        ({"spreader_depth": 1}, "above 1.125 and below 6.5"),
        ({"upper_lean": 6}, "between B and D"),
        ({"rise": 0}, "greater than zero"),
    ],
)
def test_parameters_out_of_range(change, message):
    with pytest.raises(gf.InputError, match=message):
        StruttedRoof(**change)


def test_the_table_of_the_page():
    fitted = StruttedRoof.fitted()
    columns = [each.forces(each.solve().response) for each in (fitted, ROOF)]
    columns.append(ROOF.forces(gf.analyze(ROOF.structure(), ROOF.loads())))
    rows = page_table("strutted-roof", "Quantity")
    assert len(rows) == 31
    for (name, _, *cells), row in zip(rows, DATA["table"], strict=True):
        assert name == row["quantity"]
        for cell, column in zip([*cells[:2], cells[3]], columns, strict=True):
            assert_printed(cell, column[ALIASES.get(name, name)])
