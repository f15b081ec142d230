"""The list of continuous cables."""

import numpy as np
import pytest

import gridform as gf
from tests import shapes
from tests.analysis.models import close, straight

STRAND = gf.Material(1.6e8, expansion=1.2e-5)
ROPE, EDGE = gf.Section.cable(0.01, STRAND, name="rope"), gf.Section.cable(0.02, STRAND)
EA = 1.6e8 * ROPE.area


def sail():
    net = shapes.grid(lambda u, v: (4 * u, 4 * v, u * v), 6).replace(fixed="corners")
    q = np.where(np.isin(np.arange(60), net.member_groups["boundary"]), 30.0, 3.0)
    return gf.Structure.from_form(gf.find_form(net, q), sections={"all": ROPE, "boundary": EDGE})


def line(**options):
    net = straight(4, 10.0, [0, 4])
    # The members are listed and run in no order.
    return gf.Structure(
        net.replace(edges=[[2, 1], [3, 4], [0, 1], [3, 2]]),
        sections=ROPE,
        cables=True,
        prestress=20.0,
        **options,
    )


def test_a_sail_has_a_row_for_each_cable_and_every_member_is_in_one():
    structure = sail()
    rows, marks = gf.workshop_list(structure).values()
    assert (
        sorted(name.split("-")[0] for name in rows["cable"])
        == ["boundary"] * 4 + ["u"] * 4 + ["v"] * 4
    )
    assert rows["clamps"].tolist() == [4] * 12
    assert rows["stressed_length"].sum() == pytest.approx(structure.network.lengths.sum())
    assert rows["cut_length"].sum() == pytest.approx(structure.rest_lengths.sum())
    assert np.bincount(marks["node"]).sum() == 2 * 16 + 16


def test_marks_follow_deductions_temperature_and_the_marking_force():
    options = {"deductions": {0: 0.1, 4: 0.1}, "shop_temperature": 5.0, "marking_force": 4.0}
    rows, marks = gf.workshop_list(line(), **options).values()
    rest = 10 / (1 + 20 / EA)
    measured = rest * (1 - 15 * 1.2e-5 + 4 / EA)
    close(
        [rows[f"{key}_length"][0] for key in ("stressed", "unstressed", "cut")],
        [10, rest, measured - 0.2],
    )
    close(marks["mark"], measured * np.array([1, 2, 3]) / 4 - 0.1)
    assert marks["node"].tolist() in ([1, 2, 3], [3, 2, 1])


def test_stressed_lengths_are_those_that_the_structure_takes():
    soft = line(springs=gf.Spring(4, [1e3, 1e9, 1e9]))
    soft = soft.replace(network=soft.network.replace(fixed=[0]))
    rows = gf.workshop_list(gf.find_prestress(soft, "all", 30.0))["workshop_list"]
    close(rows["stressed_length"], [10 - 0.03])
    close(rows["unstressed_length"], [9.97 / (1 + 30 / EA)])


def test_a_hoop_is_one_cable_and_a_sliding_one_has_no_clamps():
    turns = np.arange(12) * np.pi / 6
    rim = gf.Network(5 * np.column_stack([np.cos(turns), np.sin(turns), 0 * turns]), [], "all")
    wheel = gf.add_spokes(rim, "all", 2.0)
    rows = gf.workshop_list(gf.Structure(wheel, 1e4, True, shortening=1e-3))["workshop_list"]
    assert (len(rows), rows["cable"][-1], rows["clamps"][-1]) == (13, "inner_ring-1", 11)
    assert rows["start"][-1] == rows["end"][-1]
    sliding = gf.workshop_list(
        line(sliding=[[2, 0, 3, 1]], springs=gf.Spring([1, 2, 3], [1, 1, 1]))
    )
    assert (len(sliding["workshop_list"]), len(sliding["clamp_marks"])) == (1, 0)


def test_cables_of_ones_own_choice():
    rows = gf.workshop_list(line(), cables={"left": [0, 2]})["workshop_list"]
    assert rows["cable"].tolist() == ["left", "cable-1"]
    close(rows["stressed_length"], [5, 5])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"deductions": 3.0}, "reach past its first clamp"),
        ({"deductions": -0.1}, "negative"),
        ({"cables": {"a": [0, 1]}}, "does not go on"),
        ({"cables": {"a": [0], "b": [0]}}, "in two"),
        ({"marking_force": -1}, "negative"),
    ],
)
def test_bad_input(options, words):
    with pytest.raises(gf.InputError, match=words):
        gf.workshop_list(line(), **options)


def test_the_greatest_force_is_that_of_the_worst_case():
    structure = line()
    cases = gf.analyze_cases(structure, {"light": [0, 0, -0.1], "heavy": [0, 0, -2.0]})
    rows = gf.workshop_list(structure, cases=cases)["workshop_list"]
    close(rows["stressed_force"], 20.0)
    close(rows["greatest_force"], cases["heavy"].forces.max())
    assert list(rows["greatest_case"]) == ["heavy"]
    with pytest.raises(gf.InputError, match="responses of this structure"):
        gf.workshop_list(sail(), cases=cases)


def test_a_marking_force_in_the_wrong_unit_is_refused():
    with pytest.raises(gf.InputError, match=r"more than .* can bear"):
        gf.workshop_list(line(), marking_force=1000)


def test_the_loop_round_a_small_hole_is_one_cable():
    corners = [[0, 0, 0], [9, 0, 2], [9, 9, 0], [0, 9, 2]]
    net = gf.mesh_outline(corners, 1.2, [gf.Circle([4, 4, 1], 1.0)]).replace(fixed="outline")
    structure = gf.Structure.from_form(gf.find_form(net, 1.0), sections=ROPE)
    rows = gf.workshop_list(structure)["workshop_list"]
    assert sum(name.startswith("hole_1") for name in rows["cable"]) == 1
