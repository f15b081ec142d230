"""Every point is held against its own span."""

from dataclasses import replace

import numpy as np
import pytest

import gridform as gf
from tests.analysis.models import cantilever, straight
from tests.design import frames
from tests.design.frames import STRAND, chain
from tests.design.members import JOIST, TUBE, E, down, pinned

EI = E * TUBE.inertia_y
ROPE = gf.Section.cable(0.012, STRAND)


def deflection(structure, loads, nonlinear=False, **options):
    response = gf.analyze(structure, loads, nonlinear)
    return gf.check(response, limit_state="service", allow_slack=True, **options)["deflection"]


@pytest.mark.parametrize("beam", [False, True])
def test_a_member_sags_between_nodes_that_stay(beam):
    sag, load = 5 * 4**4 / (384 * EI), gf.LineLoad(0, [0, 0, -1])
    assert deflection(pinned(beam=beam), load).utilisation == pytest.approx(sag / 0.02, rel=2e-3)
    found = deflection(pinned(beam=beam), load, span=3, deflection_limit=500)
    assert found.utilisation == pytest.approx(sag / 0.006, rel=2e-3)
    assert found.passed is False


def test_a_loaded_rod_of_unknown_stiffness_is_not_passed():
    rod = pinned(replace(TUBE, shape="other", inertia_y=None), beam=False)
    found = deflection(rod, gf.LineLoad(0, [0, 0, -1]))
    assert found.passed is None
    assert "member 0" in found.message
    assert deflection(rod, gf.LineLoad(0, [1, 0, 0])).passed is True
    assert deflection(rod, gf.LineLoad(0, [0, 1, 0])).passed is True


@pytest.mark.parametrize("pieces", [1, 4])
def test_a_beam_over_many_bays_has_the_span_of_one(pieces):
    count = 8 * pieces
    beam = gf.Structure(
        straight(count, 48, range(0, count + 1, pieces)), sections=JOIST, beams=True
    )
    found = deflection(beam, gf.SelfWeight(30.0), braced=True)
    # The end bay of a long continuous beam, from beam tables.
    sag = 0.00655 * 30 * 6**4 / (E * JOIST.inertia_y)
    assert found.utilisation == pytest.approx(sag / 0.03, rel=5e-3)
    assert found.passed is False
    assert "local span of 6," in found.message


def test_a_cantilever_spans_twice_its_reach():
    found = deflection(cantilever(3, 2.0, TUBE), down(1, 3))
    assert found.utilisation == pytest.approx(2**3 / (3 * EI) / (4 / 200))


def test_a_support_that_does_not_resist_the_movement_does_not_shorten_the_span():
    fixed = np.array([[1, 1, 1], [0, 1, 0], [0, 1, 1]], dtype=bool)
    beam = gf.Structure(straight(2, 6, fixed), sections=TUBE, beams=True)
    assert deflection(beam, down(1)).utilisation == pytest.approx(6**3 / (48 * EI) / 0.03)


def test_separate_parts_do_not_lend_each_other_supports():
    nodes = [[x, y, 0] for y, ends in ((0, (0, 4, 8)), (0.5, (3, 4, 5))) for x in ends]
    net = gf.Network(nodes, [[0, 1], [1, 2], [3, 4], [4, 5]], fixed=[0, 2, 3, 5])
    beams = gf.Structure(net, sections=TUBE, beams=True, fixed_rotations=[0, 2, 3, 5])
    spans = np.array([8, 2])
    found = deflection(beams, down(1, [1, 4]))
    assert found.values[[1, 4]] == pytest.approx(spans**3 / (192 * EI) / (spans / 200))


@pytest.mark.parametrize("upright", [False, True])
def test_a_roof_or_a_facade_spans_the_shorter_way(upright):
    net = frames.grid(7, 12, 5, lambda u, v: 0 * u)
    order = [0, 2, 1] if upright else [0, 1, 2]
    net = net.with_nodes(net.nodes[:, order])
    cables = gf.Structure(net, sections=ROPE, cables=True, prestress=20)
    response = gf.analyze(cables, frames.on_free_nodes(net, frames.DOWN[order]))
    found = gf.check(response)["deflection"]
    assert found.utilisation == pytest.approx(np.abs(response.displacements).max() / (5 / 200))


def test_a_node_on_taut_cables_counts_although_its_tie_is_slack():
    nodes = [[0, 0, 0], [5, 0, 0], [10, 0, 0], [5, 0, -2]]
    net = gf.Network(nodes, [[0, 1], [1, 2], [1, 3]], fixed=[0, 2, 3])
    line = gf.Structure(net, sections=ROPE, cables=True, prestress=[40, 40, 0])
    response = gf.analyze(line, down(1))
    assert response.slack.tolist() == [False, False, True]
    assert not response.loose.any()
    found = deflection(line, down(1), True, span=10)
    assert found.utilisation == pytest.approx(1 * 10 / (4 * response.forces[0]) / 0.05, rel=1e-3)
    assert found.passed is False


def test_a_stiff_ring_on_taut_cables_is_not_loose():
    ring = [[4, 0, 0], [4.1, 0.06, 0], [4.1, -0.06, 0]]
    nodes = [*ring, [9, 0, 0], [0, 0, 0], [16, 0, 0], [4.1, 4, 0], [4.1, -4, 0], [4, 0, -2]]
    ropes = [[4, 0], [1, 3], [2, 3], [3, 5], [1, 6], [2, 7], [0, 8], [1, 8], [2, 8]]
    structure = gf.Structure(
        gf.Network(nodes, [[0, 1], [1, 2], [2, 0], *ropes], fixed=range(4, 9)),
        sections=[TUBE] * 3 + [ROPE] * 9,
        beams=range(3),
        cables=range(3, 12),
        prestress=[0, 0, 0, 12, 6, 6, 12, 12, 12, 0, 0, 0],
    )
    response = gf.analyze(structure, down(1, 3))
    assert response.slack[-3:].all()
    assert not response.loose.any()
    found = deflection(structure, down(1, 3), True, span=16)
    assert found.values[3] == pytest.approx(np.linalg.norm(response.displacements[3]) / 0.08)


def test_a_node_between_slack_cables_is_a_gap():
    net = chain([[0, 0, 0], [2, 0, 0], [4, 0, 0]], [0, 2])
    found = deflection(gf.Structure(net, sections=ROPE, cables=True, rest_lengths=2.1), None, True)
    assert found.passed is None
    assert "node 1" in found.message
