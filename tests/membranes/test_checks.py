"""The checks of cloth: strength, wrinkles and ponding."""

import heapq
from dataclasses import replace

import numpy as np
import pytest

import gridform as gf
from gridform.geometry.hollows import find_hollows
from tests.membranes.meshes import CLOTH, disc, sail, square, tube

RATED = replace(CLOTH, warp_strength=100.0, weft_strength=60.0)


def checked(net, loads=None, fabric=RATED, prestress=(4, 3), **options):
    structure = gf.Structure(net.only_members([]), membranes=gf.Membrane(fabric, prestress))
    return gf.check(gf.analyze(structure, loads), **{"deflection_limit": None} | options)


def test_the_weaker_thread_governs_and_nothing_is_assumed():
    net = square(4, 1, lambda x, y: 0.0 * x)
    found = checked(net, fabric_factor=5)
    assert (found.verdict, found["fabric"].utilisation) == ("passed", pytest.approx(5 * 3 / 60))
    assert "weft of face" in found["fabric"].message
    assert len(checked(net, fabric_factor=21)["fabric"].failed) == 32
    assert checked(net).verdict == "incomplete"
    assert checked(net, prestress=(101, 3)).verdict == "failed"
    for fabric in CLOTH, replace(RATED, weft_strength=None), replace(RATED, warp_strength=6e3):
        assert checked(net, None, fabric, fabric_factor=5).verdict == "incomplete"
    assert checked(net, fabric_factor=0.2).verdict == "incomplete"


def test_the_wrinkled_share_is_of_the_area_and_counts_in_service():
    net = square(8)
    slack = net.nodes[net.faces].mean(axis=1)[:, 0] > 0.5
    # Every node is held, so each face keeps the prestress that it is given.
    held, prestress = net.replace(fixed="all"), np.where(slack[:, None], 0, [4, 3])
    for options, passed in (
        ({}, False),
        ({"wrinkled_share": 0.24}, False),
        ({"wrinkled_share": 0.26}, True),
        ({"limit_state": "ultimate"}, True),
    ):
        found = checked(held, prestress=prestress, **options)["wrinkles"]
        assert found.passed is passed
        assert "25 % slack" in found.message
    assert (
        checked(held, prestress=prestress)["wrinkles"].failed.tolist()
        == np.flatnonzero(slack).tolist()
    )


def test_snow_makes_a_pond_in_a_flat_roof_and_none_in_a_steep_one():
    response = gf.analyze(gf.Structure(disc(6, 3), membranes=gf.Membrane(RATED, 2)), gf.Snow(0.5))
    found = gf.check(response)["ponding"]
    assert found.passed is False
    assert f"{-response.displacements[0, 2]:.3g} deep at node 0" in found.message
    assert gf.check(response, drains=[0])["ponding"].passed
    assert gf.check(response, allow_ponding=True)["ponding"].passed
    assert gf.check(response, limit_state="ultimate")["ponding"].passed is False
    assert checked(square(8, 3, lambda x, y: 0.6 * x), gf.Snow(0.5))["ponding"].passed


def test_a_funnel_drains_through_its_ring_and_a_cushions_belly_is_dry():
    funnel = gf.find_form(
        tube([3, 2.5, 2, 1.5, 1], np.linspace(1, 0, 5), 24),
        membranes=gf.Membrane(RATED, 2, "radial"),
    )
    assert gf.check(gf.analyze(gf.Structure.from_form(funnel)))["ponding"].passed
    net, air = gf.add_layer(disc(5)), gf.Pressure(0.5, follow=True)
    cushion = gf.Structure.from_form(gf.find_form(net, 0, air, membranes=gf.Membrane(RATED, 1)))
    assert gf.check(gf.analyze(cushion, air))["ponding"].passed
    dent = gf.check(gf.analyze(cushion, [air, gf.NodeLoad([0], [0, 0, -0.15])]))["ponding"]
    assert dent.passed is False
    assert dent.failed.max() < len(net.faces) // 2


@pytest.mark.parametrize("seed", range(4))
def test_spill_levels_are_those_of_a_flood_from_the_edge(seed):
    heights = np.random.default_rng(seed).random((13, 13))
    net = square(12, 50, lambda x, y: heights)
    z, sides = net.nodes[:, 2], gf.Network.from_mesh(net.nodes, net.faces).edges
    levels, front = {}, [(z[node], node) for node in net.boundary]
    heapq.heapify(front)
    while front:
        level, node = heapq.heappop(front)
        if node not in levels:
            levels[node] = level
            for other in sides[(sides == node).any(axis=1)].ravel():
                heapq.heappush(front, (max(level, z[other]), other))
    hollows = find_hollows(net.nodes, net.faces, np.zeros(0, dtype=int), 1e-9)
    found = {node: each.level for each in hollows for node in each.nodes}
    assert found == {node: level for node, level in levels.items() if level > z[node]} != {}


def test_a_mast_that_the_sail_overloads_fails():
    net = gf.add_masts(
        sail(6).replace(nodes=sail(6).nodes + np.array([0, 0, 5.0])), "corners", lean=10, reach=4
    )
    q = np.isin(np.arange(len(net.edges)), net.member_groups["boundary"]) * 20.0
    form = gf.find_form(net, q, membranes=gf.Membrane(RATED, 2))
    held = gf.solve_force_densities(form.network.replace(fixed="anchors"), cloth=form)
    steel = gf.Material(2.1e8, strength=3.55e5)
    for diameter, verdict in (0.25, "passed"), (0.08, "failed"):
        sections = {
            "all": gf.Section.cable(0.03, material=steel),
            "masts": gf.Section.tube(diameter, 0.008, material=steel),
        }
        response = gf.analyze(
            gf.Structure.from_form(held, sections=sections), gf.Pressure(0.8, follow=True)
        )
        assert gf.check(response, fabric_factor=4, limit_state="ultimate").verdict == verdict


def test_a_roof_above_a_hollow_does_not_keep_it_dry():
    low = disc(4, 3)
    both = gf.join([low, low.with_nodes(low.nodes + np.array([0, 0, 2.0]))])
    snow = gf.Snow(0.5, np.arange(len(low.faces)))
    assert checked(both, snow)["ponding"].passed is False


@pytest.mark.parametrize("direction", [(1, 0, 0), (1, 1, 0)])
def test_a_foil_is_checked_in_every_direction(direction):
    foil = gf.Fabric(200, 200, 0, 100, warp_strength=5, weft_strength=5)
    net = square(2).only_members([]).replace(fixed="all")
    pull = gf.Settlement("all", net.nodes * [0.02, 0, 0])
    response = gf.analyze(gf.Structure(net, membranes=gf.Membrane(foil, 0, direction)), pull)
    found = gf.check(response, fabric_factor=1)["fabric"]
    assert found.utilisation == pytest.approx(1.02 * 100 * (1.02**2 - 1) / 5)


def test_an_air_hall_snaps_when_the_snow_outweighs_its_air(caplog):
    air = gf.Pressure(0.3, follow=True)
    hall = gf.Structure.from_form(
        gf.find_form(disc(3, 10), 0, air, membranes=gf.Membrane(RATED, 2))
    )
    with pytest.raises(gf.StabilityError) as caught:
        gf.analyze(hall, [air, gf.Snow(0.5)])
    assert caught.value.factor == pytest.approx(0.3 / 0.5, rel=0.01)
    gf.analyze(hall, gf.Pressure(0.3))
    assert "give follow=True" in caplog.text


def test_flat_cloth_passes_from_one_side_to_the_other():
    form = gf.find_form(
        disc(4, 3), 0, gf.Pressure(0.1), membranes=gf.Membrane(gf.Fabric(60, 60, 0.3, 9), 2)
    )
    assert gf.analyze(gf.Structure.from_form(form), gf.Snow(1.0)).nodes[0, 2] < -0.3


@pytest.mark.parametrize("inside", [1, -1])
def test_weather_meets_the_top_of_a_cushion(inside):
    net = gf.add_layer(disc(4))
    net, air = net.replace(faces=net.faces[:, ::inside]), gf.Pressure(0.5 * inside, follow=True)
    form = gf.find_form(net, 0, air, membranes=gf.Membrane(RATED, 1))
    snow = gf.nodal_loads(form.network, gf.Snow(1.0))
    assert snow[:, 2].sum() == pytest.approx(-12 * np.sin(np.pi / 12))
    assert not snow[net.node_groups["lower"]].any()
    cushion, top = gf.Structure.from_form(form), np.arange(len(net.faces) // 2)
    with pytest.raises(gf.InputError, match="underside"):
        gf.analyze(cushion, [air, gf.Wind(0.5, "-1 - nx", outside=None)])
    lifted = gf.analyze(cushion, [air, gf.Wind(0.5, -1.0, top)])
    assert lifted.reactions[:, 2].sum() == pytest.approx(-6 * np.sin(np.pi / 12))
