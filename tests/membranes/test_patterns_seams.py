"""Where seams run: geodesics against closed forms, given seams, and those that are placed."""

import numpy as np
import pytest

import gridform as gf
from tests.membranes import meshes, shapes
from tests.membranes.shapes import clothed, length


def seam_length(structure, seams):
    return sum(length(seam.points) for seam in gf.cut_patterns(structure, seams, 0).seams)


def grid():
    """Nine by nine nodes from -1 to 1; node 9 a + b is the a-th along x."""
    net = meshes.square(8)
    groups = {"middle": np.roll(np.arange(36, 45), 3), "west": [4], "east": [76]}
    return clothed(
        net.replace(
            node_groups=groups,
            edges=[[k, k + 1] for k in range(9, 12)],
            member_ids=None,
            member_groups={"stub": [0, 1, 2]},
        )
    )


@pytest.mark.parametrize("steps", [0, 1, 7, 11])
def test_a_geodesic_on_a_cylinder_is_a_helix(steps):
    net = meshes.tube(2, np.linspace(0, 3, 7), 24)
    across = steps * 4 * np.sin(np.pi / 24)
    found = seam_length(clothed(net, "radial"), [(0, 6 * 24 + steps)])
    assert found == pytest.approx(np.hypot(across, 3), rel=1e-7)


def test_a_geodesic_on_a_cone_is_straight_when_that_is_unrolled():
    net = meshes.tube(np.linspace(3, 1, 9), np.linspace(0, 4, 9), 32, quads=True)
    far, near = np.hypot(3, 6), np.hypot(1, 2)
    angle = 9 * 2 * np.arcsin(3 * np.sin(np.pi / 32) / far)
    expected = abs(far - near * np.exp(1j * angle))
    assert seam_length(clothed(net, "radial"), [(0, 8 * 32 + 9)]) == pytest.approx(expected, 1e-6)


def test_a_geodesic_on_a_sphere_nears_the_great_circle_at_second_order():
    errors = []
    for count in (8, 16, 32):
        net = meshes.square(count, 0.5, lambda x, y: np.sqrt(1 - x**2 - y**2))
        ends = [count // 4, count * (count + 1) + 7 * count // 8]
        exact = np.arccos(net.nodes[ends[0]] @ net.nodes[ends[1]])
        errors.append(abs(seam_length(clothed(net), [ends]) / exact - 1))
    assert errors[2] < 2e-4
    assert errors[0] / errors[2] > 10


def test_geodesics_on_a_plane_are_straight_whatever_the_mesh():
    net = gf.mesh_outline([[0, 0, 0], [5, 0, 0], [5, 3, 0], [0, 3, 0]], 0.35).only_members([])
    for left, right in np.random.default_rng(3).uniform(0.1, 2.9, (6, 2)):
        found = seam_length(clothed(net), [[(0, left, 0), (5, right, 0)]])
        assert found == pytest.approx(np.hypot(5, right - left), abs=3e-4)


@pytest.mark.parametrize(
    ("seams", "panels", "total"),
    [
        (None, 1, 0),
        ([], 1, 0),
        ([range(36, 45)], 2, 2),
        (list(range(36, 45)), 2, 2),
        (np.array([[18, 26], [54, 62]]), 3, 4),
        ([[4, 13, 22, 23, 24, 25, 26]], 2, 1.5),
        ([range(9), range(36, 45)], 2, 2),
        ((2, 78), 2, 5**0.5),
        ([(2, 78), (6, 74)], 4, 2 * 5**0.5),
        ([(-1.0, 0.1, 0.0), (1.0, 0.1, 0.0)], 2, 2),
        ([np.array([[-1, 0.1, 0.3], [1.2, 0.1, 0]])], 2, 2),
        ([[4, (0.1, 0.3), 76]], 2, np.hypot(1.1, 0.3) + np.hypot(0.9, 0.3)),
        ([[(0.1, 0.11), (0.1, 1)], [(-1, 0.1), (1, 0.1)]], 3, 2.9),
        ("middle", 2, 2),
        ([["west", "east"]], 2, 2),
        ([[3, "middle", 75]], 2, 2),
        ({"across": {4, 13, 22, 31, 40, 49, 58, 67, 76}}, 2, 2),
        (["stub", [12, 17]], 2, 2),
        (4, 4, 6),
    ],
)
def test_seams_may_be_given_in_many_ways(seams, panels, total):
    patterns = gf.cut_patterns(grid(), seams, 0)
    assert len(patterns) == panels
    assert sum(seam.length for seam in patterns.seams) == pytest.approx(total)
    assert sum(panel.area for panel in patterns) == pytest.approx(4)


@pytest.mark.parametrize(
    ("seams", "message", "node"),
    [
        ([range(36, 41)], r"Seam 1 ends in mid-field, at node 40 at \(0, 0, 0\)", 40),
        (
            [[0, 8], [4, (0.3, 0.05)]],
            r"Seam 2 ends in mid-field, at \(0.3, 0.05, 0\), near node 49",
            49,
        ),
        ("stub", "Seam 'stub' ends in mid-field", 12),
        ([[4, (900, 0, 0)]], "cannot be followed.* 899 from the cloth", 76),
        ([{4, 76}], "cannot be followed: no side of the mesh joins node 4", 4),
        ([[4, 4]], "starts and ends at node 4", None),
        ([[4, 81]], "out of range", None),
        ([[4]], "at least two", None),
        ("midle", "Did you mean 'middle'", None),
        ("auto", "need a roll_width", None),
        (0, "at least 1", None),
        (2.5, "must be a list", None),
    ],
)
def test_a_bad_seam_is_refused_with_its_place(seams, message, node):
    with pytest.raises(gf.InputError, match=message) as caught:
        gf.cut_patterns(grid(), seams)
    assert node is None or caught.value.nodes[0] == node


def test_a_geodesic_that_would_leave_the_cloth_is_refused():
    sail = shapes.five_point_sail()
    with pytest.raises(gf.InputError, match=r"from node 0 .* runs into the edge") as caught:
        gf.cut_patterns(sail, [(0, 1)])
    assert caught.value.nodes[0] in sail.network.node_groups["edge_1"][1:-1]


def test_a_panel_is_wider_than_the_roll_with_its_allowances():
    options = {"compensation": 0, "roll_width": 1.55, "seam_allowance": 0.02}
    assert len(gf.cut_patterns(grid(), [(2, 74)], edge_allowance=0.03, **options)) == 2
    with pytest.raises(gf.InputError, match=r"P2, round .* wider than the roll: 1.56 ") as caught:
        gf.cut_patterns(grid(), [(2, 74)], edge_allowance=0.04, **options)
    assert grid().network.nodes[caught.value.nodes[0], 1] > -0.5
    assert len(gf.cut_patterns(grid(), [(2, 74), "auto"], edge_allowance=0.04, **options)) == 3


@pytest.mark.parametrize(("roll", "count"), [(2.0, 1), (1.2, 2), (0.7, 3), (0.69, 4)])
def test_there_are_no_more_strips_than_the_roll_needs(roll, count):
    patterns = gf.cut_patterns(grid(), compensation=0, roll_width=roll, seam_allowance=0.015)
    assert len(patterns) == count
    for seam in patterns.seams:
        assert np.ptp(seam.points, axis=0) == pytest.approx([2, 0, 0], abs=1e-9)


@pytest.mark.parametrize("direction", ["radial", [0, 0, 1], [1, 0, 0]])
def test_a_tube_is_divided_into_equal_gores(direction):
    z = np.linspace(-2, 2, 7)
    structure = clothed(
        meshes.tube(4 * np.cosh(z / 4), z, 40, quads=True), direction, meshes.isotropic(600, 0.3)
    )
    patterns = gf.cut_patterns(structure, 8, 0)
    assert [panel.area for panel in patterns] == pytest.approx([patterns[0].area] * 8, rel=1e-3)
    for seam in patterns.seams:
        plan = seam.points[:, :2] @ [1, 1j]
        assert np.angle(plan / plan[0]) == pytest.approx(0, abs=1e-9)


def test_gores_run_to_the_corners_of_a_cone_and_meet_at_the_top_of_a_dome():
    seams = gf.cut_patterns(shapes.cone(), roll_width=3).seams
    ends = np.vstack([seam.points[[0, -1]] for seam in seams])
    for corner in shapes.cone().network.nodes[:6]:
        assert np.linalg.norm(ends - corner, axis=1).min() == 0
    net = meshes.square(7, height=lambda x, y: -0.1 * (x**2 + y**2))
    patterns = gf.cut_patterns(clothed(net, "radial"), 5)
    assert len(patterns) == 5
    for seam in patterns.seams:
        assert np.linalg.norm(seam.points[[0, -1], :2], axis=1).min() < 1e-9


def test_a_radial_field_that_fits_the_roll_stays_whole():
    assert len(gf.cut_patterns(clothed(meshes.square(4), "radial"), roll_width=3)) == 1


def test_a_deep_dome_is_cut_along_the_warp_where_geodesics_would_slide_off():
    disc = meshes.disc(6)
    slope = np.linalg.norm(disc.nodes, axis=1, keepdims=True) / 2
    nodes = disc.nodes * np.sinc(slope) * np.pi / 2 + np.cos(np.pi * slope) * [0, 0, 1]
    dome = clothed(disc.with_nodes(nodes), fabric=meshes.isotropic(600, 0.3))
    patterns = gf.cut_patterns(dome, 7)
    assert len(patterns) == 7
    assert max(panel.strain for panel in patterns) < 0.04


def test_a_peak_is_opened_and_a_flat_ring_is_halved():
    ring = meshes.tube(np.linspace(2, 1, 3), 0, 16)
    halves = gf.cut_patterns(clothed(ring), None, 0, seam_allowance=0.02)
    assert [panel.area for panel in halves] == pytest.approx([12 * np.sin(np.pi / 8)] * 2, rel=0.3)
    pyramid = meshes.square(2, height=lambda x, y: 1 - np.maximum(abs(x), abs(y)))
    for seams in ([], [(4, 0)]):
        [panel] = gf.cut_patterns(clothed(pyramid, "radial"), seams, 0)
        assert panel.strain < 1e-9


def test_a_ridge_cable_is_a_seam_but_a_mesh_of_members_is_not():
    roof = shapes.ridge_roof()
    one_field = gf.Structure(roof.network, membranes=[gf.Membrane(shapes.FABRIC)])
    ridge = roof.network.lengths[roof.network.member_groups["ridge"]].sum()
    for structure in (roof, one_field):
        patterns = gf.cut_patterns(structure)
        assert [seam.length for seam in patterns.seams] == pytest.approx([ridge])
        assert "S1 to P2 (ridge)" in [side.label for side in patterns[0].sides]
    meshed = gf.Network.from_mesh(roof.network.nodes, roof.network.faces, fixed="all")
    assert len(gf.cut_patterns(clothed(meshed))) == 1


def test_a_seam_between_points_of_a_rim_divides_both_layers():
    patterns = gf.cut_patterns(shapes.cushion(meshes.square(6)), [[(-1, 0.1, 0), (1, 0.1, 0)]])
    assert [panel.seen_from for panel in patterns] == ["above", "above", "below", "below"]


def test_closed_cloth_needs_seams():
    nodes = np.vstack([np.eye(3), -np.eye(3)])
    top = [[0, 1, 2], [1, 3, 2], [3, 4, 2], [4, 0, 2]]
    faces = top + [[b, a, 5] for a, b, _ in top]
    ball = clothed(gf.Network(nodes, meshes.NO_MEMBERS, None, faces))
    with pytest.raises(gf.InputError, match="closes on itself"):
        gf.cut_patterns(ball)
    gores = gf.cut_patterns(ball, [[2, k, 5] for k in (0, 1, 3, 4)], 0)
    assert [gore.area for gore in gores] == pytest.approx([3**0.5] * 4)


@pytest.mark.parametrize(("rise", "allowance"), [(0.0, 0.0), (0.1, 0.1), (None, 0.0)])
def test_a_panel_that_overlaps_itself_is_refused(rise, allowance):
    """A flat ring touches itself, a shallow cone leaves too small a gap, and a wavy ring laps."""
    net = meshes.tube([2, 1.5, 1], np.linspace(0, rise or 0, 3), 24, quads=True)
    if rise is None:
        x, y, _ = net.nodes.T
        net = net.with_nodes(np.column_stack([x, y, 0.2 * x * y]))
    with pytest.raises(gf.InputError, match=r"P1 overlaps itself when flat.* near node") as caught:
        gf.cut_patterns(clothed(net, "radial"), [[0, 24, 48]], 0, seam_allowance=allowance)
    assert net.nodes[caught.value.nodes[0], 0] > 0.9
