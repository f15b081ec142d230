from itertools import pairwise

import numpy as np
import pytest
from matplotlib.image import imread

import gridform as gf
from gridform.view import display
from tests import shapes
from tests.analysis import models
from tests.scene.helpers import NET, SCENES, command
from tests.scene.test_mechanics import MAST

pytestmark = pytest.mark.skipif(not display.has_opengl(), reason="this machine has no OpenGL")


@pytest.fixture
def picture(tmp_path):
    """Draw something, and return the pixels between the heading and the scales."""

    def draw(thing, **options):
        path = gf.show(thing, screenshot=tmp_path / "a.png", size=(480, 360), **options)
        return imread(path)[50:300, :, :3]

    return draw


def share(pixels, channel):
    others = np.delete(pixels, channel, axis=2).max(axis=2)
    return (pixels[..., channel] > others + 0.15).mean()


def test_tension_is_red_and_compression_blue_wherever_the_net_is(picture):
    net, bare = shapes.grid(shapes.hypar, 7), {"loads": False, "reactions": False}
    pulled, pushed = (picture(gf.find_form(net, q), **bare) for q in (1, -1))
    assert share(pulled, 0) > 0.01 > 10 * share(pulled, 2)
    assert share(pushed, 2) > 0.01 > 10 * share(pushed, 0)
    far = picture(gf.find_form(net.with_nodes(net.nodes + 5e6)), **bare)
    assert np.abs(far - pulled).mean() < 1e-3


def test_each_option_changes_the_picture(picture):
    beam = gf.analyze(models.simple_beam(), gf.PointLoad(0, [0, 0, -9], 0.3), False)
    plain = picture(beam)
    for options in ({"scale": 0}, {"diagram": "moment_y"}, {"reactions": False}, {"loads": False}):
        assert np.abs(picture(beam, **options) - plain).max() > 0.3, options
    form = gf.fit_form(shapes.grid(shapes.sphere_cap, 6), "z = 2", [0, 0, -1], groups=["u", "v"])
    surfaces = [picture(form, surface=name) for name in ("plain", "mean", "gaussian", "distance")]
    assert all(np.abs(a - b).mean() > 1e-3 for a, b in pairwise(surfaces))


def test_studies_errors_and_large_nets_are_drawn(picture):
    net, column = models.hypar_net(), models.simple_beam()
    with pytest.raises(gf.MechanismError) as caught:
        gf.structures.LatticeTruss(8)
    things = [
        net.network,
        net,
        gf.analyze(net, [0, 0, -30]),
        gf.kinematics(net),
        gf.buckling(column, gf.NodeLoad(1, [-1, 0, 0])),
        gf.influence(column, gf.Reaction(0)),
        gf.envelope([gf.analyze(net, [0, 0, load]) for load in (1, -1)]),
        caught.value,
        gf.find_form(shapes.grid(shapes.hypar, 90)),
    ]
    for thing in things:
        assert (picture(thing).min(axis=2) < 0.8).mean() > 0.002, thing


def test_the_view_command(tmp_path, capsys, monkeypatch):
    (tmp_path / "net.toml").write_text(NET)
    gf.run_scene(tmp_path / "net.toml", tmp_path / "out")
    for number, name in enumerate(["net.toml", "out", "out/result.json", "out/form.obj"]):
        shot = tmp_path / f"{number}.png"
        assert command(capsys, "view", tmp_path / name, "--screenshot", shot)[0] == 0
        assert imread(shot).std() > 0.02
    words = ["--set", "lattice_truss.n=8", "--screenshot", tmp_path / "mode.png"]
    code, printed = command(capsys, "view", SCENES / "lattice_truss.toml", *words)
    assert (code, "is a mechanism" in printed, (tmp_path / "mode.png").exists()) == (1, True, True)
    monkeypatch.delenv("DISPLAY", raising=False)
    code, printed = command(capsys, "view", tmp_path / "out")
    assert (code, "no display" in printed, "--screenshot" in printed) == (2, True, True)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"case": "from"}, "Did you mean 'form'"),
        ({"surface": "distance"}, "no values"),
        ({"diagram": "moment"}, "Did you mean"),
        ({"screenshot": "a.obj"}, "must end in .png"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(gf.InputError, match=words):
        gf.show(gf.find_form(shapes.grid(shapes.hypar, 3)), **options)


def test_springs_links_and_modes_have_colours_of_their_own(picture):
    result = gf.run_scene(gf.Scene(MAST))
    still, mode = picture(result, reactions=False), picture(result, case="modes")
    assert (np.abs(still - [0, 0.52, 0.48]).max(axis=2) < 0.25).sum() > 10
    assert (np.ptp(mode, axis=2) > 0.4).mean() > 0.002


def test_no_words_overlap_or_leave_the_picture():
    from gridform.view.canvas import Style
    from gridform.view.frames import frame_of
    from gridform.view.window import Viewer

    net = models.hypar_net()
    beam = gf.analyze(models.simple_beam(), gf.PointLoad(0, [0, 0, -9.87654], 0.3), False)
    for response, size in (gf.analyze(net, [0, 0, -30]), (360, 300)), (beam, (860, 400)):
        style = Style(None, "displacement", "shear_z", title="A roof with a very long name " * 3)
        viewer = Viewer([frame_of("snow", response)], style, size=size, off_screen=True)
        viewer.plotter.screenshot()
        boxes = []
        for actor in viewer.plotter.actors.values():
            if actor.IsA("vtkTextActor"):
                actor.GetBoundingBox(viewer.plotter.renderer, box := [0.0] * 4)
                boxes.append(np.reshape(box, (2, 2)).T + np.multiply(actor.GetPosition(), size))
        viewer.plotter.close()
        low, high = np.swapaxes(boxes, 0, 1)
        assert len(boxes) > 6
        assert (low >= 0).all() & (high <= size).all()
        assert ((low[:, None] < high) & (low < high[:, None])).all(axis=2).sum() == len(boxes)
