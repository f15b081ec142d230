import numpy as np
import pytest

import gridform as gf
from tests import shapes
from tests.analysis import models
from tests.analysis.models import BAR, EI, close, simple_beam, straight

DOWN = np.array([0, 0, -1.0])
TRIANGLE = gf.Network(
    [[0, 0, 0], [8, 0, 0], [4, 0, 3]], [[0, 1], [0, 2], [1, 2]], [[1, 1, 1], [0, 0, 1], [0, 0, 0]]
)
FAN = gf.Network([[-1, 0, 1], [0, 0, 1], [1, 0, 1], [0, 0, 0]], [[0, 3], [1, 3], [2, 3]], [0, 1, 2])


def test_joints_need_no_stiffness():
    found = gf.solve_joints(TRIANGLE, gf.NodeLoad(2, 6 * DOWN))
    close(found.forces, [4, -5, -5])
    close(found.reactions[:, 2], [3, 3, 0])
    with pytest.raises(gf.InputError, match="indeterminate to degree 1"):
        gf.solve_joints(FAN, DOWN)
    with pytest.raises(gf.MechanismError, match="node 2 can move along y"):
        gf.solve_joints(TRIANGLE.replace(fixed=[0, 1]), [0, 1, 0])
    with pytest.raises(gf.MechanismError, match="compresses members 1"):
        gf.solve_joints(gf.Structure(TRIANGLE, cables=True), DOWN)


def test_mohrs_shares():
    found = gf.mohr(gf.Structure(TRIANGLE, 100), gf.NodeLoad(2, 6 * DOWN), gf.Displacement(2, "-z"))
    close(found.shares, np.array([16 * 8, 25 * 5, 25 * 5]) / 600)
    turned = gf.mohr(simple_beam(), gf.LineLoad(0, DOWN), gf.Rotation(0, "y"))
    close(turned.bending, 6**3 / (24 * EI))


def test_the_flexibility_of_a_fan_of_three_bars():
    found = gf.force_method(gf.Structure(FAN, 10), gf.NodeLoad(3, DOWN), redundants=[1])
    close(found.flexibility, (1 + np.sqrt(2)) / 10)
    close(found.load_terms, -np.sqrt(2) / 10)
    close(found.values, 2 - np.sqrt(2))


def test_reactions_and_moments_as_redundants():
    beam = gf.Structure(
        straight(2, 12, [[1, 1, 1], [0, 1, 1], [0, 1, 1]]), sections=BAR, beams=True
    )
    load = gf.LineLoad([0, 1], DOWN)
    by_support = gf.force_method(beam, load, [gf.Reaction(1, "z")])
    close([*by_support.values, *by_support.flexibility[0] * EI], [7.5, 12**3 / 48])
    close(gf.force_method(beam, load, [gf.MemberForce(0, "moment_y", 1)]).values, -4.5)
    close(gf.force_method(beam, load, [gf.MemberForce(0, "moment_y", 0.5)]).values, 2.25)
    with pytest.raises(gf.InputError, match="no stable primary structure: node"):
        gf.force_method(beam, load, [gf.Reaction(0, "x")])
    with pytest.raises(gf.InputError, match="degree 1"):
        gf.force_method(beam, load, [0, 1])


def test_the_force_method_removes_cables_or_reports_collapse():
    fan = gf.Structure(FAN, 10, cables=True)
    found = gf.force_method(fan, gf.NodeLoad(3, [1, 0, -1.1]))
    assert found.removed.tolist() == [2]
    close(found.response.forces, [np.sqrt(2), 0.1, 0])
    with pytest.raises(gf.MechanismError, match="without that cable"):
        gf.force_method(fan, gf.NodeLoad(3, -DOWN))
    determinate = gf.force_method(gf.Structure(TRIANGLE), gf.NodeLoad(2, 6 * DOWN))
    close(determinate.response.forces, [4, -5, -5])


def test_the_influence_line_of_a_moment():
    line = gf.influence(simple_beam(), gf.MemberForce(0, "moment_y", 0.25))
    close(line.beam_values[0], 6 * np.minimum(0.75 * line.at, 0.25 * (1 - line.at)))


def strains(net, velocities):
    spans = np.diff(net.nodes[net.edges], axis=1)[:, 0]
    return (np.diff(velocities[:, net.edges], axis=2)[:, :, 0] * spans).sum(axis=-1)


@pytest.mark.parametrize("n", [4, 9, 21])
def test_a_flat_grid_has_a_mechanism_per_node_and_a_state_per_line(n):
    net = shapes.grid(shapes.flat, n)
    found = gf.kinematics(net, np.ones(len(net.edges)))
    assert found.mechanisms.shape == ((n - 2) ** 2, n * n, 3)
    assert found.self_stresses.shape == (2 * (n - 2) + 4 * (n - 1), len(net.edges))
    close(strains(net, found.mechanisms), 0, floor=1)
    spans = np.diff(net.nodes[net.edges], axis=1)[:, 0] / net.lengths[:, None]
    for state in found.self_stresses[:5]:
        left = np.zeros(net.nodes.shape)
        np.add.at(left, net.edges, (state[:, None] * spans)[:, None] * [[1], [-1]])
        close(left[~net.fixed], 0, floor=1)
    assert found.stiffened
    assert not gf.kinematics(net, -np.ones(len(net.edges))).stiffened


@pytest.mark.parametrize(("twist", "mechanisms"), [(150, 7), (140, 6)])
def test_the_tensegrity_prism_has_a_mechanism_at_one_twist(twist, mechanisms):
    angles = np.radians([0, 120, 240, twist, twist + 120, twist + 240])
    nodes = np.column_stack([np.cos(angles), np.sin(angles), [0, 0, 0, 1, 1, 1]])
    rings = [[0, 1], [1, 2], [2, 0], [3, 4], [4, 5], [5, 3]]
    net = gf.Network(nodes, [*rings, [0, 3], [1, 4], [2, 5], [1, 3], [2, 4], [0, 5]])
    found = gf.kinematics(net)
    assert (found.mechanism_count, found.rigid_count) == (mechanisms, 6)
    assert found.self_stress_count == mechanisms - 6
    if found.self_stress_count:
        assert gf.kinematics(net, found.self_stresses[0]).stiffened
        assert not gf.kinematics(net, -found.self_stresses[0]).stiffened


def test_frames_planes_and_near_mechanisms():
    assert gf.kinematics(gf.Structure(TRIANGLE)).determinate
    assert gf.kinematics(TRIANGLE).mechanism_count == 2
    assert gf.kinematics(simple_beam(fixed_rotations=[0, 1])).self_stress_count == 2
    shallow = gf.kinematics(models.two_bars(1e-7)[0])
    assert shallow.determinate
    assert "nearly a mechanism: node 1 can move along z" in shallow.notes[-1]


def test_a_large_net_is_counted_sparsely():
    found = gf.kinematics(models.hypar_net(70))
    assert found.mechanism_count - found.self_stress_count == 3 * 68**2 - 2 * 70 * 69
    assert found.stiffened
    close(strains(found.network, found.modes), 0, 1e-8, floor=1)
    with pytest.raises(gf.InputError, match="too large to list"):
        _ = found.mechanisms
