"""Sizing, against closed forms and against trying every choice."""

import logging
from itertools import product

import numpy as np
import pytest

import gridform as gf

STEEL = gf.Material(2.1e8, strength=3.55e5, unit_weight=78.5)
STRAND = gf.Material(1.6e8, strength=7e5, unit_weight=78.5)


def tripod(**options):
    feet = [[3 * np.cos(angle), 3 * np.sin(angle), 0] for angle in 2 * np.pi * np.arange(3) / 3]
    net = gf.Network(
        [*feet, [0, 0, 4]], [[0, 3], [1, 3], [2, 3]], [0, 1, 2], member_groups={"legs": [0, 1, 2]}
    )
    return gf.Structure(net, sections=gf.Section.round(0.1, STEEL), **options)


def pergola():
    corners = [[0, 0], [6, 0], [6, 5], [0, 5]]
    net = gf.Network(
        [[x, y, z] for z in (0, 3.5) for x, y in corners],
        [[0, 4], [1, 5], [2, 6], [3, 7], [4, 5], [5, 6], [6, 7], [7, 4]],
        [0, 1, 2, 3],
        member_groups={"posts": [0, 1, 2, 3], "rails": [4, 5, 6, 7]},
    )
    return gf.Structure(net, sections=gf.Section.tube(0.1, 0.005, STEEL), beams=True)


def weight(structure):
    return structure.section_values("area") @ structure.network.lengths


def test_ties_get_the_first_diameter_that_statics_allows():
    diameters = np.arange(8, 40) / 1000
    bars = gf.section_range("round", STEEL, diameter=diameters)
    sized = gf.size_members(
        tripod(), {"lift": gf.NodeLoad(3, [0, 0, 240])}, {"legs": bars}, deflection_limit=None
    )
    needed = np.sqrt(4 * (240 / 3 * 5 / 4) / (np.pi * 3.55e5))
    assert sized.section_of(0).dimensions["diameter"] == diameters[diameters >= needed][0]


def test_struts_get_the_first_diameter_that_their_curve_allows():
    diameters = np.arange(40, 100, 2) / 1000
    squash = 3.55e5 * np.pi * diameters**2 / 4
    slenderness = np.sqrt(squash / (np.pi**3 * 2.1e8 * diameters**4 / 64 / 25))
    phi = (1 + 0.49 * (slenderness - 0.2) + slenderness**2) / 2
    allowed = squash / (phi + np.sqrt(phi**2 - slenderness**2))
    cases = {"lift": gf.NodeLoad(3, [0, 0, 240]), "press": gf.NodeLoad(3, [0, 0, -240])}
    sized = gf.size_members(
        tripod(), cases, {"all": gf.section_range("round", STEEL, diameter=diameters)}
    )
    assert sized.section_of(0).dimensions["diameter"] == diameters[allowed >= 100][0]


def test_the_result_is_the_lightest_of_all_that_pass():
    frame = pergola()
    tubes = gf.section_range("tube", STEEL, diameter=[0.09, 0.12, 0.15, 0.19], thickness=0.005)
    loads = [gf.OwnWeight(), gf.LineLoad("rails", [0, 0, -1.5]), gf.NodeLoad([4, 7], [1, 0, 0])]
    passing = []
    for post, rail in product(tubes, repeat=2):
        trial = frame.replace(sections={"posts": post, "rails": rail})
        try:
            passing += [weight(trial)] * (gf.check(gf.analyze(trial, loads)).verdict == "passed")
        except gf.StabilityError:
            continue
    sized = gf.size_members(frame, {"all": loads}, {"posts": tubes[::-1], "rails": tubes})
    assert 1 < len(passing) < 16
    assert weight(sized) == pytest.approx(min(passing))


def test_own_weight_is_that_of_the_section_tried():
    # Under its weight alone a flat's stress is 3 w L² / 4h, whatever its width.
    net = gf.Network([[0, 0, 0], [8, 0, 0]], [[0, 1]], [0, 1])
    soft = gf.Material(2.1e8, strength=5e4, unit_weight=78.5)
    heights = np.arange(40, 120, 5) / 1000
    flats = gf.section_range("rectangle", soft, width=0.2, height=heights)
    rod = gf.Structure(net, sections=flats[-1])
    sized = gf.size_members(rod, {"dead": gf.OwnWeight()}, {"all": flats}, deflection_limit=None)
    assert sized.section_of(0).dimensions["height"] == heights[heights >= 48 * 78.5 / 5e4][0]


def test_the_prestress_stays_and_the_rest_lengths_follow():
    u, v = np.meshgrid(*[np.linspace(-4, 4, 5)] * 2, indexing="ij")
    form = gf.find_form(gf.Network.from_grid(np.stack([u, v, (u**2 - v**2) / 10], -1)), 15.0)
    net = gf.Structure.from_form(form, sections=gf.Section.cable(0.05, STRAND))
    ropes = gf.section_range("cable", STRAND, diameter=[0.006, 0.008, 0.01, 0.012, 0.016])
    sized = gf.size_members(net, {"snow": gf.Snow(0.5)}, {"all": ropes})
    assert sized.EA.max() < net.EA.min() / 10
    assert sized.rest_lengths == pytest.approx(form.lengths / (1 + form.forces / sized.EA))
    assert gf.analyze(sized).forces == pytest.approx(form.forces)


def test_a_shortening_stays_a_shortening():
    bars = gf.section_range("round", STEEL, diameter=[0.01, 0.02])
    sized = gf.size_members(tripod(shortening=0.002), {"up": [0, 0, 10]}, {"legs": bars})
    assert sized.rest_lengths == pytest.approx(4.998)


def test_each_combination_gets_its_own_checks():
    bars = {"legs": gf.section_range("round", STEEL, diameter=np.arange(8, 60) / 1000)}
    cases = [gf.LoadCase("lift", gf.NodeLoad(3, [0, 0, 100]))]

    def diameter(state):
        marked = [gf.Combination("one", {"lift": 1.0}, limit_state=state)]
        sized = gf.size_members(tripod(), cases, bars, marked, span=4.0, deflection_limit=2000)
        return sized.section_of(0).dimensions["diameter"]

    force = 100 / 3 * 5 / 4
    areas = {"ultimate": force / 3.55e5, "service": force * 5 / 2.1e8 * 5 / 4 / 0.002}
    for state, area in areas.items():
        assert diameter(state) == pytest.approx(np.ceil(1000 * np.sqrt(4 * area / np.pi)) / 1000)


def test_a_section_that_cannot_be_examined_is_not_chosen():
    vague, tube = gf.Section(4e-4, STEEL), gf.Section.tube(0.1, 0.005, STEEL)
    sized = gf.size_members(tripod(), {"press": [0, 0, -10]}, {"legs": [vague, tube]})
    assert sized.section_of(0) is tube


def test_a_refusal_names_the_group_the_case_and_the_check():
    thin = gf.section_range("round", STEEL, diameter=[0.01, 0.012])
    with pytest.raises(gf.SizingError, match=r"'legs'.*'lift' fails the check of stress") as caught:
        gf.size_members(tripod(), {"lift": [0, 0, 240]}, {"legs": thin}, deflection_limit=None)
    assert sorted(caught.value.members) == [0, 1, 2]
    assert caught.value.state.section_of(0) is thin[1]


def test_a_fault_outside_the_groups_is_called_so():
    weak = tripod().replace(sections=gf.Section.round(0.01, STEEL))
    stout = [gf.Section.round(0.05, STEEL)]
    with pytest.raises(gf.SizingError, match="in no group"):
        gf.size_members(weak, {"lift": [0, 0, 240]}, {0: stout}, deflection_limit=None)


def test_trials_log_nothing(caplog):
    bars = gf.section_range("round", STEEL, diameter=[0.001, 0.002, 0.03])
    with caplog.at_level(logging.WARNING):
        gf.size_members(tripod(), {"lift": [0, 0, 240]}, {"legs": bars}, nonlinear=False)
    assert not caplog.records


@pytest.mark.parametrize(
    ("choices", "options", "words"),
    [
        ({}, {}, "choices must be a dict"),
        ({"leg": [gf.Section.round(0.1, STEEL)]}, {}, "Did you mean 'legs'"),
        ({"legs": [gf.Section.cable(0.1, STEEL, breaking_load=9)]}, {}, "need a cable_factor"),
        ({"legs": []}, {}, "at least one Section"),
        ({"legs": [gf.Section.round(0.1, gf.Material(1.0))]}, {}, "neither a strength"),
        ({"legs": [gf.Section.round(0.1, STEEL)]}, {"spann": 3}, "Did you mean 'span'"),
    ],
)
def test_bad_input(choices, options, words):
    with pytest.raises(gf.InputError, match=words):
        gf.size_members(tripod(), {"lift": [0, 0, 1]}, choices, **options)
