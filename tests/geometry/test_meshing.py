import numpy as np
import pytest
import shapely

import gridform as gf

KINDS = ("triangles", "quads", "radial")
SQUARE = [[0, 0, 0], [8, 0, 0], [8, 8, 0], [0, 8, 0]]
SAIL = [[0, 0, 0], [9, -1, 4], [13, 6, 0.5], [6, 11, 5], [-2, 7, 2]]


def fans(net):
    return net.nodes[[[f[0], f[k], f[k + 1]] for f in net.faces for k in range(1, len(f) - 1)]]


def areas(net):
    a, b, c = fans(net).transpose(1, 0, 2)
    return np.cross(b - a, c - a) / 2


def least_angle(net):
    corners = fans(net)[..., :2] @ [1, 1j]
    turned = (np.roll(corners, 1, 1) - corners) / (np.roll(corners, -1, 1) - corners)
    return np.degrees(np.angle(turned)).min()


def assert_sound(net, holes=0):
    assert len(net.nodes) - len(net.edges) + len(net.faces) == 1 - holes
    assert (areas(net)[:, 2] > 0).all()
    assert set(net.boundary) == set(net.node_groups["boundary"])
    assert net.fixed[net.boundary].all()
    inside = shapely.Polygon(net.nodes[net.node_groups["outline"], :2]).area
    for k in range(holes):
        inside -= shapely.Polygon(net.nodes[net.node_groups[f"hole_{k + 1}"], :2]).area
    assert areas(net)[:, 2].sum() == pytest.approx(inside)


def random_job(seed):
    random = np.random.default_rng(seed)
    count = random.integers(5, 10)
    turn = 2 * np.pi * (np.arange(count) + random.uniform(-0.25, 0.25, count)) / count
    radii = random.uniform(6, 10, count)
    points = np.column_stack([radii * np.cos(turn), radii * np.sin(turn), random.random(count)])
    holes = [gf.Circle([*random.uniform(-0.5, 0.5, 2), 3], random.uniform(0.4, 2))] * (seed % 2)
    return points[:: random.choice([1, -1])], random.uniform(0.5, 1.5), holes, random


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(16))
def test_random_outlines(kind, seed):
    points, size, holes, random = random_job(seed)
    options = {"scallop": 0.04 * (seed % 3 == 0)}
    if kind != "radial":
        options["angle"] = random.uniform(0, 180)
        options["lines"] = [[points[0], points[2] * 0.6]] * (seed % 4 == 2)
    net = gf.mesh_outline(points, size, holes, kind, **options)
    assert_sound(net, len(holes))
    assert np.array_equal(net.nodes[: len(points)], points)
    flat = net.with_nodes(net.nodes * [1, 1, 0])
    if kind == "triangles":
        assert least_angle(net) > (8 if options["lines"] else 22)
    if kind == "quads":
        assert flat.lengths.min() > 0.19 * size
    assert_sound(gf.subdivide(net), len(holes))
    gf.find_form(net.braced(), 1.0, gf.Snow(0.01))


@pytest.mark.parametrize("kind", KINDS)
def test_a_disc_s_area_converges_as_the_square_of_size(kind):
    nets = (gf.mesh_outline(gf.Circle([3, 1, 2], 5), size, kind=kind) for size in (1, 0.25))
    coarse, fine = (25 * np.pi - areas(net)[:, 2].sum() for net in nets)
    assert 11 < coarse / fine < 22


@pytest.mark.parametrize("kind", KINDS)
def test_between_rings_the_start_is_a_logarithm_and_the_film_a_catenoid(kind):
    top = np.arccosh(4) - np.arccosh(1.5)
    net = gf.mesh_outline(gf.Circle([0, 0, 0], 4), 0.3, [gf.Circle([0, 0, top], 1.5)], kind)
    radii = np.hypot(*net.nodes[:, :2].T)
    assert net.nodes[:, 2] == pytest.approx(top * np.log(radii / 4) / np.log(1.5 / 4), abs=0.01)
    film = gf.find_form(net, 1.0, constraints=[gf.MeanCurvature()]).nodes
    assert film[:, 2] == pytest.approx(np.arccosh(4) - np.arccosh(np.hypot(*film.T[:2])), abs=0.02)


def test_a_facade_is_the_plain_grid():
    wall = [[2, 0, 0], [2, 12, 0], [2, 12, 7], [2, 0, 7]]
    net = gf.mesh_outline(wall, (1.5, 1), kind="quads", names=["sill", "jambs", "head", "jambs"])
    assert net.faces.shape == (8 * 7, 4)
    assert areas(net).sum(axis=0) == pytest.approx([84, 0, 0])
    assert net.lengths[net.select_members("u")] == pytest.approx([1.5] * 8 * 6)
    assert net.lengths[net.select_members("jambs")] == pytest.approx([1] * 14)
    assert net.nodes[net.select_nodes("sill"), 1] == pytest.approx(np.arange(9) * 1.5)


def test_grid_lines_keep_their_direction():
    net = gf.mesh_outline(SAIL, 0.7, kind="quads", angle=25, scallop=0.1)
    for name, angle in ("u", 25), ("v", 115):
        ends = net.edges[net.select_members(name)]
        off = np.degrees(np.angle(np.diff(net.nodes[ends, :2] @ [1, 1j])[:, 0])) - angle
        assert np.abs(off[~net.fixed[ends, 0].any(axis=1)]).max() < 1e-9
        assert np.abs(off).max() < 30


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "edge",
    [
        gf.Polyline([[0, 0, 1], [0, 7.5, 1]]),
        gf.Polyline([[0, 0, 1], [1, 2, 2], [0, 7.5, 1]]),
        gf.Arc([0, 0, 1], [0.5, 3, 2], [0, 7.5, 1]),
        gf.Spline([[0, 0, 1], [0.5, 2, 2], [-0.3, 6, 2], [0, 7.5, 1]]),
    ],
)
def test_two_fields_divide_an_edge_alike(kind, edge):
    left = gf.mesh_outline([edge, [-6, 8, 0], [-6, 0, 0]], 1)
    right = gf.mesh_outline(
        [[0, 7.5, 1], edge, [0, 0, 1], [7, -1, 0], [7, 8, 0]], 1, kind=kind, shared=["edge_1"]
    )
    ours, theirs = (net.nodes[net.select_nodes("edge_1")] for net in (left, right))
    assert ours == pytest.approx(theirs[::-1], abs=1e-10)


@pytest.mark.parametrize("kind", KINDS[:2])
def test_lines_cross_and_points_become_supports(kind):
    lines = {"ridge": [[0, 3.3, 0], [8, 4.4, 0]], "valley": [SQUARE[0], SQUARE[2]]}
    lines["hoop"] = gf.Circle([2, 6, 0], 1)
    net = gf.mesh_outline(SQUARE, 0.7, kind=kind, lines=lines, inner_points={"top": [6, 1.5, 2]})
    assert_sound(net)
    assert net.lengths[net.select_members("valley")].sum() == pytest.approx(8 * 2**0.5)
    assert len(np.intersect1d(net.node_groups["ridge"], net.node_groups["valley"])) == 1
    assert net.nodes[net.node_groups["top"]].tolist() == [[6, 1.5, 2]]
    assert net.fixed[net.node_groups["top"]].all()


def test_a_ridge_takes_the_place_of_a_radial():
    ridge = gf.Arc([8, 8, 0], [6, 6, 1], [4, 4, 3])
    net = gf.mesh_outline(SQUARE, 1, kind="radial", lines=[ridge], inner_points=[[4, 4, 3]])
    assert_sound(net)
    assert set(net.member_groups["line_1"]) < set(net.member_groups["radials"])


@pytest.mark.parametrize("kind", KINDS)
def test_survey_coordinates_and_a_size_larger_than_the_outline(kind):
    far = gf.mesh_outline(np.add(SAIL, [5e5, 6e6, 300]), 1, kind=kind)
    assert len(far.nodes) == len(gf.mesh_outline(SAIL, 1, kind=kind).nodes)
    assert_sound(gf.mesh_outline(SAIL, 100, kind=kind))


def test_a_hole_within_one_mesh_is_tied_on():
    net = gf.mesh_outline(SQUARE, 2, [gf.Circle([3, 3, 0], 0.3)], "quads")
    assert_sound(net, 1)
    assert len(net.member_groups["ties"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"points": [SQUARE[k] for k in (0, 2, 1, 3)]}, r"edge_1 and edge_3 at \(4, 4, 0\)"),
        ({"points": SQUARE[:2]}, "three distinct points"),
        ({"points": [[0, 0, 0], [1, 1, 1], [3, 3, 3]]}, "in one line"),
        ({"points": [[0, 0], [1, 0], [0, 1]]}, r"Item 1 of the outline must be one point"),
        ({"points": [*SQUARE, [0, np.nan, 0]]}, "Item 5 .* finite"),
        ({"points": [[0, 0, 2], [8, 0, 5], [0, 6, 5], [8, 6, 2]]}, "itself in plan"),
        ({"points": "square"}, "list of points"),
        ({"holes": [gf.Circle([20, 4, 0], 1)]}, "hole_1.* lies outside"),
        ({"holes": [gf.Circle([8, 4, 0], 1)]}, "hole_1.* crosses"),
        ({"holes": [gf.Circle([x, 4, 0], 1) for x in (3, 4)]}, "hole_1 and hole_2 overlap"),
        ({"holes": SQUARE}, "list of its own"),
        ({"holes": {"boundary": gf.Circle([4, 4, 0], 1)}}, "cannot name"),
        ({"lines": [[[4, 4, 0], [12, 4, 0]]]}, "line_1 runs outside"),
        ({"lines": [[[0, 4, 2], [8, 4, 0]]]}, "line_1 .* over or under edge_4"),
        ({"lines": [SQUARE[:2]]}, "along an edge"),
        ({"inner_points": [[9, 9, 0]]}, "point_1.* outside"),
        ({"size": 1e-4}, "limit of 10,000,000 nodes"),
        ({"size": 1e-300}, "limit of 10,000,000 nodes"),
        ({"size": 0}, "greater than zero"),
        ({"kind": "quad"}, "Did you mean 'quads'"),
        ({"names": ["a"]}, "4 names"),
        ({"shared": ["edge_9"]}, "no edge 'edge_9'"),
        ({"scallop": 0.3}, "less scallop"),
        ({"kind": "radial", "inner_points": [[2, 2, 1], [5, 5, 1]]}, "one hub"),
        ({"kind": "radial", "scallop": 0.18, "centre": [2, 2, 0]}, "No straight radial"),
    ],
)
def test_bad_input_names_its_cause(changes, message):
    with pytest.raises(gf.InputError, match=message):
        gf.mesh_outline(**{"points": SQUARE, "size": 1} | changes)


def test_an_upright_sail_may_cross_itself_in_plan():
    net = gf.mesh_outline([[0, 0, 0], [8, 2, 0], [8, 0, 6], [0, 2, 6]], 1.0)
    assert abs(areas(net)[:, 1].sum()) == pytest.approx(48)


@pytest.mark.parametrize("size", [6, 12])
@pytest.mark.parametrize("second", [[0.02, -2.1, 3], [0.4, -4, 3]])
def test_no_member_passes_through_an_inner_point(size, second):
    outline = [[6, -1, 1], [3, 10, 1], [-7, 11, 1], [-11, -9, 2], [1, -7, 1]]
    net = gf.mesh_outline(outline, size, kind="quads", inner_points=[[0, -2, 3], second])
    assert_sound(net)
    assert areas(net)[:, 2].min() > 0.01
