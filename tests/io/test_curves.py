"""Curves of every format become members of a given size, with their nodes on the curve."""

import ezdxf
import numpy as np
import pytest
import rhino3dm as rh
from scipy.spatial import KDTree

import gridform as gf

ROOT_HALF = 0.5**0.5


def as_dxf(path, kind):
    space = ezdxf.new().modelspace()
    if kind == "arc":
        space.add_arc((0, 0), 5, 0, 180)
    elif kind == "mirrored":
        space.add_arc((0, 0), 5, 0, 180, dxfattribs={"extrusion": (0, 0, -1)})
    elif kind == "bulge":
        space.add_lwpolyline([(-5, 0, -1), (5, 0, 0)], "xyb")
    elif kind == "old bulge":
        space.add_polyline2d([(5, 0, 1), (-5, 0, 0)], "xyb")
    elif kind == "ellipse":
        space.add_ellipse((0, 0), (0, 5), 1, 1.5 * np.pi, 0.5 * np.pi)
    elif kind == "block":
        space.doc.blocks.new("b").add_ellipse((0, 0), (2, 0), 0.5, 0, np.pi)
        space.add_blockref("b", (0, 0), {"xscale": -2.5, "yscale": 5})
    else:
        points = [(5, 0), (5, 5), (0, 5), (-5, 5), (-5, 0)]
        weights, knots = [1, ROOT_HALF, 1, ROOT_HALF, 1], [0, 0, 0, 1, 1, 3, 3, 3]
        space.add_rational_spline(points, weights, 2, knots)
    space.doc.saveas(path)


def as_3dm(path, kind):
    model = rh.File3dm()
    arc = rh.Arc(rh.Point3d(5, 0, 0), rh.Point3d(0, 5, 0), rh.Point3d(-5, 0, 0))
    model.Objects.AddArc(arc) if kind == "arc" else model.Objects.AddCurve(arc.ToNurbsCurve())
    model.Write(str(path), 7)


def as_obj(path, kind):
    ring = [(5, 0), (5, 5), (0, 5), (-5, 5), (-5, 0), (-5, -5), (0, -5)]
    text = "".join(f"v {x} {y} 0 {ROOT_HALF if x * y else 1}\n" for x, y in ring)
    forms = {
        "bezier": "bezier\ndeg 2\ncurv 0 2 1 2 3 4 5\nparm u 0 1 2",
        "trimmed": "bspline\ndeg 2\ncurv 0 2 1 2 3 4 5 6 -1\nparm u 0 0 0 1 1 \\\n2 2 3 3 3",
    }
    path.write_text(f"{text}cstype rat {forms[kind]}\nend\n")


def as_json(path, kind):
    compas = pytest.importorskip("compas")
    from compas.geometry import Arc, Frame

    compas.json_dump(
        [Arc(5, 0.5 * np.pi, 1.5 * np.pi, frame=Frame([0, 0, 0], [0, -1, 0], [1, 0, 0]))], path
    )


@pytest.mark.parametrize(
    ("write", "kind"),
    [
        *[(as_dxf, k) for k in ("arc", "mirrored", "bulge", "old bulge", "ellipse", "block", "")],
        *[(as_3dm, "arc"), (as_3dm, "nurbs"), (as_obj, "bezier"), (as_obj, "trimmed")],
        (as_json, "arc"),
    ],
)
def test_a_half_circle_in_every_guise(tmp_path, write, kind):
    write(path := tmp_path / f"a.{write.__name__[3:]}", kind)
    with pytest.raises(gf.InputError, match="give their size as divide"):
        gf.read_network(path)
    net = gf.read_network(path, divide=2, scale=2, up="y")
    angles = np.linspace(np.pi, 0, 17)
    expected = 10 * np.column_stack([np.cos(angles), 0 * angles, np.sin(angles)])
    assert net.nodes[np.argsort(net.nodes[:, 0])] == pytest.approx(expected, abs=1e-8)
    assert (len(net.edges), net.fixed[:, 0].sum()) == (16, 2)


@pytest.fixture
def space():
    return ezdxf.new().modelspace()


@pytest.fixture
def read(space, tmp_path):
    def read(**options):
        space.doc.saveas(tmp_path / "a.dxf")
        return gf.read_model(tmp_path / "a.dxf", **options)

    return read


def test_hangers_meet_an_arch_at_nodes(space, read):
    space.add_arc((0, 0), 5, 0, 180, dxfattribs={"layer": "arch"})
    space.add_arc((0, 0), 5, 0, 90, dxfattribs={"layer": "copy"})
    space.add_line((-5, 0), (5, 0))
    for x in (-3, 3):
        space.add_line((x, 0), (x, 4))
    assert "4 on skipped curves" in str(read())
    net = read(divide=2).network
    arch = net.member_groups["arch"]
    sweeps = np.repeat([np.arctan2(4, 3) / 3, np.arctan2(3, 4) / 2], [6, 4])
    assert np.sort(net.lengths[arch]) == pytest.approx(10 * np.sin(sweeps / 2))
    assert set(net.member_groups["copy"]) < set(arch)
    assert (len(net.edges), np.bincount(net.edges.ravel()).min()) == (10 + 3 + 2, 2)
    assert read(divide=2, only="copy").network.lengths == pytest.approx(
        [10 * np.sin(np.pi / 16)] * 4
    )


def test_curves_that_cross(space, read):
    for radius in (2, 4):
        space.add_circle((0, 0), radius)
    space.add_line((-6, -8), (6, 8))
    space.add_arc((4, 4), 4, 150, 300)
    net = read(divide=0.7, join_crossings=True).network
    joints = net.nodes[np.bincount(net.edges.ravel()) == 4]
    assert len(joints) == 4 + 4 + 1
    for point in ([1.2, 1.6, 0], [-2.4, -3.2, 0], [0, 4, 0], [4, 0, 0]):
        assert np.linalg.norm(joints - point, axis=1).min() < 1e-8


def test_a_small_loop_stays_a_loop_and_a_slip_of_size_is_refused(space, read):
    space.add_circle((0, 0), 1)
    assert read(divide=50).network.lengths == pytest.approx([2**0.5] * 4)
    with pytest.raises(gf.InputError, match="the limit is"):
        read(divide=1e-9)


@pytest.mark.parametrize("closed", [False, True])
def test_splines_through_points(space, read, closed):
    points = [(0, 0, 0), (4, 1, 2), (5, 6, 0), (0, 4, 1)]
    space.add_spline(points).closed = closed
    net = read(divide=0.05).network
    assert KDTree(net.nodes).query(points)[0].max() < 0.025
    assert len(net.edges) == len(net.nodes) - (not closed)
    assert net.lengths == pytest.approx(net.lengths.mean(), rel=1e-3)


def test_a_periodic_curve_lies_where_rhino_has_it(tmp_path):
    points = [
        rh.Point3d(*each) for each in [(0, 0, 0), (4, 0, 2), (5, 6, 0), (0, 4, 1), (-2, 2, 0)]
    ]
    model, curve = rh.File3dm(), rh.NurbsCurve.Create(True, 3, points)
    model.Objects.AddCurve(curve)
    model.Write(str(tmp_path / "a.3dm"), 7)
    net = gf.read_network(tmp_path / "a.3dm", divide=1)
    places = map(curve.PointAt, np.linspace(curve.Domain.T0, curve.Domain.T1, 5000))
    fine = np.array([(p.X, p.Y, p.Z) for p in places])
    assert KDTree(fine).query(net.nodes)[0].max() < 2e-3
    assert len(net.edges) == np.ceil(np.linalg.norm(np.diff(fine, axis=0), axis=1).sum())


def test_straight_splines_are_lines_without_a_size(space, read):
    space.add_spline([(0, 0, 0), (3, 0, 1), (3, 2, 1)], degree=1)
    space.add_spline([(0, 5, 0), (3, 5, 4)])
    space.add_spline([(0, 6), (1, 6), (7, 6)])
    space.add_open_spline([(x, 9, 0) for x in range(4)], degree=3)
    space.add_circle((0, 0), 0)
    reading = read()
    assert reading.network.lengths == pytest.approx([10**0.5, 2, 5, 7, 3])
    assert dict(reading.skipped) == {"damaged curves": 1}
