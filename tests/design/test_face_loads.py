"""A face's load reaches whatever members lie along its sides."""

import numpy as np
import pytest

import gridform as gf
from tests.design.frames import STRAND
from tests.design.members import TUBE, checked

CORNERS = [[0, 0, 0], [4, 0, 0], [4, 2, 0], [0, 2, 0]]
SIDES = [[0, 1], [1, 2], [2, 3], [3, 0]]
FACE = {"fixed": range(4), "faces": [[0, 1, 2, 3]]}
# Of a trapezium of height 1 with ramps of 1, on a span of 4.
MOMENT = (3 * 4**2 - 4) / 24


def test_a_side_that_other_nodes_divide_is_loaded_like_a_whole_one():
    inner = [[0.5, 0, 0], [2, 0, 0], [3.3, 0, 0]]
    net = gf.Network([*CORNERS, *inner], [[0, 4], [5, 4], [5, 6], [1, 6], *SIDES[1:]], **FACE)
    hinges = dict.fromkeys([4, 5, 6], "both")
    forks = np.zeros((7, 3), dtype=bool)
    forks[0, 0] = True
    frame = gf.Structure(net, sections=TUBE, beams=True, releases=hinges, fixed_rotations=forks)
    response = gf.analyze(frame, gf.Snow(1.0), nonlinear=False)
    assert abs(response.beam_forces(2, 0.0).moment_y) == pytest.approx(MOMENT)
    assert response.reactions[:4, 2] == pytest.approx(2.0)


def test_a_rod_beside_a_cable_takes_the_load():
    twin = gf.Structure(gf.Network(CORNERS, [*SIDES, [0, 1]], **FACE), sections=TUBE, cables=[0])
    stress = checked(twin, gf.Snow(1.0))["stress"].values[4] * TUBE.material.strength
    assert stress == pytest.approx(MOMENT / TUBE.modulus_y)


def test_cables_carry_a_face_that_has_no_free_node():
    rope = gf.Section.cable(0.005, STRAND)
    ring = gf.Structure(gf.Network(CORNERS, SIDES, **FACE), sections=rope, cables=True, prestress=5)
    assert checked(ring, gf.Snow(20.0), True)["stress"].passed is False
    assert checked(ring, gf.Snow(20.0, at_nodes=True), True)["stress"].passed
