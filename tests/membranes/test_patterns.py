"""Flattening, compensation and allowances against closed forms, and the panels sewn up again."""

import numpy as np
import pytest
import shapely

import gridform as gf
from tests.membranes import meshes, shapes
from tests.membranes.shapes import area, clothed


def sides_in_space_and_flat(patterns, panel):
    corners = patterns.nodes[panel.sewn_nodes[panel.faces]], panel.nodes[panel.faces]
    return [np.linalg.norm(each - np.roll(each, 1, axis=1), axis=2) for each in corners]


@pytest.mark.parametrize("top", [2.0, 0.8], ids=["cylinder", "cone"])
@pytest.mark.parametrize("seams", [[], 5, [[0, 6 * 24 + 4], [11, 6 * 24 + 14]]])
def test_a_developable_surface_is_not_strained(top, seams):
    net = meshes.tube(np.linspace(2, top, 7), np.linspace(0, 3, 7), 24, quads=True)
    patterns = gf.cut_patterns(clothed(net, "radial"), seams, compensation=0)
    assert len(patterns) == (seams if seams == 5 else max(1, len(seams)))
    for panel in patterns:
        stressed, flat = sides_in_space_and_flat(patterns, panel)
        assert flat == pytest.approx(stressed, abs=1e-10)
        assert panel.strain < 1e-10


def test_a_gore_of_a_sphere_is_longer_at_its_edges_and_shorter_in_its_middle():
    north, east = np.radians(np.mgrid[-80:80:161j, -7.5:7.5:17j])
    points = [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    net = gf.Network.from_grid(np.stack(points, axis=-1))
    [gore] = gf.cut_patterns(clothed(net, [0, 0, 1], meshes.isotropic(600, 0.3)), [], 0)
    flat = gore.nodes[np.argsort(gore.sewn_nodes)].reshape(161, 17, 2)
    strains = np.linalg.norm(flat[81] - flat[80], axis=1) / (2 * np.sin(np.radians(0.5))) - 1
    assert strains[[0, 8, 16]] == pytest.approx([0.00571, -0.00286, 0.00571], rel=0.02)
    assert gore.strain_range[:, 0] == pytest.approx([-0.00286, 0.00571], rel=0.02)
    assert gore.strain == pytest.approx(0.00571, rel=0.02)


@pytest.mark.parametrize(
    ("gores", "mean", "miss"), [(12, 2.571, 1.80), (24, 2.066, 0.84), (48, 2.003, 0.31)]
)
def test_sewn_gores_give_back_the_prestress_as_they_narrow(gores, mean, miss):
    """The values are a separate prototype's. The mesh's rows change the excess by a tenth."""
    neck, z = 5 * 0.848338, np.linspace(-2.5, 2.5, 25)
    net = meshes.tube(neck * np.cosh(z / neck), z, 6 * gores)
    form = gf.find_form(net, 0, membranes=[gf.Membrane(meshes.CLOTH, 2.0, "radial")])
    meridians = 6 * (np.arange(gores)[:, None] + gores * np.arange(25))
    sewn = gf.sew_panels(gf.cut_patterns(gf.Structure.from_form(form), meridians))
    assert not sewn.cloth.prestress.any()
    warp, areas = gf.analyze(sewn).stresses[:, 0], sewn.cloth.areas(sewn.network.nodes)
    assert np.average(warp, weights=areas) == pytest.approx(mean, abs=0.1 * (mean - 2) + 5e-4)
    assert np.average((warp - 2) ** 2, weights=areas) ** 0.5 == pytest.approx(miss, rel=0.04)


def test_a_sail_sewn_from_geodesic_strips_stands_where_it_was_found():
    sail = shapes.five_point_sail()
    sewn = gf.sew_panels(gf.cut_patterns(sail, roll_width=1.5))
    assert len(sewn.network.edges) > len(sail.network.edges)
    assert sewn.rest_lengths.sum() == pytest.approx(sail.rest_lengths.sum())
    response, areas = gf.analyze(sewn), sewn.cloth.areas(sewn.network.nodes)
    assert np.average(response.stresses, 0, areas) == pytest.approx([2, 2, 0], abs=0.04)
    assert np.abs(response.displacements).max() < 1e-3 * sail.network.size


def test_worked_out_compensation_gives_back_unequal_prestress_exactly_on_a_plane():
    structure = clothed(meshes.square(4), [2, 1, 0], prestress=(9.0, 4.0))
    patterns = gf.cut_patterns(structure, [[(-1, -0.3), (1, 0.8)], [(0.2, -1), (-0.6, 1)]])
    sewn = gf.sew_panels(patterns)
    response = gf.analyze(sewn)
    assert response.stresses == pytest.approx(
        np.tile([9, 4, 0], (len(sewn.cloth.faces), 1)), abs=1e-6
    )
    linear = [(9 - 0.3 * 4) / 800, 4 / 600 - 0.3 * 9 / 800]
    assert patterns[0].compensation == pytest.approx(linear, rel=0.03)
    again = gf.cut_patterns(sewn)
    assert again[0].area == pytest.approx(sum(panel.area for panel in patterns), rel=1e-9)


def test_sewing_divides_beams_and_sliding_cables_and_extends_rollers():
    net = meshes.square(2).replace(fixed="corners")
    steel = gf.Section.tube(0.1, 0.005, gf.Material(2e8))
    south, north, west = (
        np.flatnonzero((net.nodes[net.edges, axis] == at).all(axis=1))
        for axis, at in ((1, -1), (1, 1), (0, -1))
    )
    structure = clothed(
        net,
        sections=steel,
        beams=south,
        releases={int(south[0]): "both"},
        sliding=[north],
        rollers=[gf.Roller(np.unique(net.edges[west]), [0, 0, 1])],
    )
    seams = [[(-0.5, -1), (-0.4, 1)], [(-1, 0.5), (1, 0.5)]]
    sewn = gf.sew_panels(gf.cut_patterns(structure, seams))
    assert sewn.network.lengths[sewn.beams].sum() == pytest.approx(2)
    hinges = sewn.network.edges[sewn.releases.any(axis=2)]
    assert sorted(sewn.network.nodes[hinges, 0]) == [-1, 0]
    assert sewn.network.lengths[sewn.sliding[0]] == pytest.approx([0.6, 0.4, 1])
    assert sorted(sewn.network.nodes[sewn.rollers[0].nodes, 1]) == [-1, 0, 0.5, 1]


@pytest.mark.parametrize(("direction", "size"), [([1, 0, 0], (4, 2)), ([0, 1, 0], (2, 4))])
def test_compensation_shrinks_each_thread_and_the_warp_lies_along_x(direction, size):
    net = meshes.square(3, quads=True)
    structure = clothed(net.with_nodes(net.nodes * [2, 1, 1]), direction)
    patterns = gf.cut_patterns(structure, [], compensation=(0.01, 0.02))
    assert list(patterns) == list(patterns.panels) == [patterns[-1]]
    assert np.ptp(patterns[0].outline, axis=0) == pytest.approx(np.divide(size, [1.01, 1.02]))


def test_each_field_has_its_own_compensation_and_their_seam_the_mean():
    net = meshes.square(4, quads=True)
    halves = {"a": range(8), "b": range(8, 16)}
    fields = [gf.Membrane(shapes.FABRIC, faces=f, name=name) for name, f in halves.items()]
    patterns = gf.cut_patterns(gf.Structure(net, membranes=fields), None, {"b": 0.02, "all": 0.01})
    assert [panel.compensation[1] for panel in patterns] == pytest.approx([0.01, 0.02])
    [seam] = patterns.seams
    assert seam.lengths == pytest.approx([1 / 1.01 + 1 / 1.02] * 2)
    assert seam.mismatch == pytest.approx(0.01 / 1.015)


@pytest.mark.parametrize("share", [1.0, 0.5])
def test_a_decompensated_edge_keeps_more_of_its_length(share):
    net = gf.mesh_outline([[0, 0, 0], [2, 0, 0], [2, 8, 0], [0, 8, 0]], 0.25).only_members([])
    patterns = gf.cut_patterns(clothed(net, [0, 1, 0]), 2, 0.02, decompensation={"edge_1": share})
    table = patterns.seam_table()
    near, far = (table["length"][table["label"] == name].sum() for name in ("edge_1", "edge_3"))
    assert near == pytest.approx(2 / 1.02 + share * (2 - 2 / 1.02))
    assert far == pytest.approx(2 / 1.02, rel=1e-4)
    assert patterns[0].strain < 1e-9 < 0.9 * share * 0.02 < patterns[0].strains[:, 1].max()


def test_each_side_gets_its_own_allowance_with_mitred_corners():
    net = gf.mesh_outline([[0, 0, 0], [4, 0, 0], [4, 2, 0], [0, 2, 0]], 0.5).only_members([])
    edges = {"all": 0.1, "edge_2": 0.3, "edge_4": 0}
    patterns = gf.cut_patterns(
        clothed(net), [[(0, 0.7), (4, 0.7)]], 0, seam_allowance=0.02, edge_allowance=edges
    )
    lower, upper = sorted(patterns, key=lambda panel: panel.area)
    for panel, box in ((lower, (0, -0.1, 4.3, 0.72)), (upper, (0, -0.02, 4.3, 1.4))):
        assert shapely.Polygon(panel.cut_line).hausdorff_distance(shapely.box(*box)) < 1e-8
    assert (lower.length, lower.width, patterns.cloth_length) == pytest.approx((4.3, 0.82, 8.6))


BUILT = {
    "sail": shapes.five_point_sail,
    "trimmed quads": lambda: shapes.five_point_sail("quads"),
    "radial cone": shapes.cone,
    "cone of triangles": lambda: shapes.cone("triangles"),
    "ridge roof": shapes.ridge_roof,
    "square cushion": lambda: shapes.cushion(meshes.square(8)),
    "cushion of one field": lambda: shapes.cushion(meshes.disc(5), fields=1),
}


@pytest.mark.parametrize("name", BUILT)
def test_panels_fit_the_roll_and_each_other_and_none_is_mirrored(name):
    structure = BUILT[name]()
    net, cloth, size = structure.network, structure.cloth, structure.network.size
    roll, seam, edge = size / 5, size / 400, size / 100
    patterns = gf.cut_patterns(
        structure,
        compensation=(0.01, 0.02),
        roll_width=roll,
        seam_allowance=seam,
        edge_allowance=edge,
    )
    stressed = cloth.areas(net.nodes).sum()
    assert sum(area(p.outline) for p in patterns) == pytest.approx(stressed / 1.01 / 1.02, rel=3e-3)
    assert roll / 2 < max(np.ptp(panel.cut_line[:, 1]) for panel in patterns) <= roll
    marks = {}
    for panel in patterns:
        inner, outer = shapely.Polygon(panel.outline), shapely.Polygon(panel.cut_line)
        assert outer.is_valid
        assert outer.contains(inner)
        places = patterns.nodes[panel.sewn_nodes]
        facing = area(places[np.concatenate([s.nodes[:-1] for s in panel.sides]), :2])
        assert panel.seen_from == ("above" if facing > 0 else "below")
        assert (facing > 0) == ("cushion" not in name or places[:, 2].mean() > 0)
        for side in panel.sides:
            line = shapely.LineString(panel.nodes[side.nodes])
            assert side.allowance == (
                seam if side.seam >= 0 and places[side.nodes, 2].round(9).any() else edge
            )
            middle = line.interpolate(0.5, normalized=True)
            if line.length > 10 * edge:
                assert outer.exterior.distance(middle) == pytest.approx(side.allowance, rel=0.02)
            if side.seam >= 0:
                along = shapely.line_locate_point(line, shapely.points(side.marks[:, 0]))
                marks.setdefault(side.seam, []).append((line.length, along, panel.name, side.label))
    assert len(marks) == len(patterns.seams) > 2
    for (one, along, name, label), (other, back, other_name, other_label) in marks.values():
        assert one == pytest.approx(other, abs=1e-9 * size)
        assert along == pytest.approx(one - back[::-1], abs=1e-8 * size)
        assert (label.split()[2], other_label.split()[2]) == (other_name, name)


def test_faces_that_are_wound_against_the_rest_do_not_mirror_a_panel():
    net = meshes.square(4, height=lambda x, y: 0.1 * x * y)
    faces = np.where(np.arange(32)[:, None] % 3 == 0, net.faces[:, ::-1], net.faces)
    one, other = (
        gf.cut_patterns(clothed(n, [2, 1, 0]), 2) for n in (net, net.replace(faces=faces))
    )
    for mine, theirs in zip(one, other, strict=True):
        apart = shapely.Polygon(mine.outline).hausdorff_distance(shapely.Polygon(theirs.outline))
        assert (apart < 1e-6, theirs.seen_from) == (True, "above")


def test_a_weave_that_would_fold_up_is_flattened_as_a_foil_with_a_warning(caplog):
    bowl = meshes.square(8, height=lambda x, y: (x**2 + y**2) / 2)
    patterns = gf.cut_patterns(clothed(bowl, fabric=gf.Fabric(800, 600, 0.3, 0.01)), [], 0)
    [foil] = gf.cut_patterns(clothed(bowl, fabric=meshes.isotropic(600, 0)), [], 0)
    assert patterns[0].area == pytest.approx(foil.area, rel=0.01)
    assert f"{100 * max(panel.strain for panel in patterns):.1f} %" in caplog.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"compensation": (1, 2)}, r"for 2 % give 0\.02"),
        ({"compensation": (0.01, 0.01, 0.01)}, "a pair for warp and weft"),
        ({"compensation": {"sale": 0.01}}, "no membrane 'sale'.*'sail'"),
        ({"compensation": np.nan}, "finite"),
        ({"seam_allowance": -1}, "zero or more"),
        ({"seam_allowance": 40}, "model's units"),
        ({"edge_allowance": {"egde_1": 0.1}}, "no edge 'egde_1'.*'edge_1'"),
        ({"decompensation": 50}, "from 0 to 1"),
        ({"roll_width": 0.1, "seam_allowance": 0.05}, "leaves nothing"),
        ({"roll_width": 0.002}, "strips in one field"),
        ({"mark_spacing": 0}, "greater than zero"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(gf.InputError, match=message):
        gf.cut_patterns(shapes.five_point_sail(), **options)


def test_only_cloth_can_be_cut():
    with pytest.raises(gf.InputError, match="no membranes"):
        gf.cut_patterns(gf.Structure(meshes.square(2)))
    with pytest.raises(gf.InputError, match="model's units"):
        gf.cut_patterns(clothed(meshes.square(2), prestress=2000.0))
