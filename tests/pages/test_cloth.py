import re
from dataclasses import replace

import numpy as np
import pytest

import gridform as gf
from gridform.report.summary import summarise
from gridform.view import display, fields, symbols
from gridform.view.frames import frames_of
from tests.membranes import meshes
from tests.pages.cloths import sheared, sheet
from tests.pages.examples import report, tables
from tests.pages.test_model_page import Page


def test_the_report_lists_fabrics_and_stresses(tmp_path):
    page = report(sheet(), tmp_path)
    (fabric,), (field,) = tables(page, "Fabrics")
    assert list(fabric.values()) == ["PVC", "800", "500", "20", "0.3", "80", "60"]
    assert (field["area [m²]"], field["weft achieved [kN/m]"]) == ("5.000", "1.5")
    ((still,),) = tables(page, "Stresses in the cloth")
    assert (still["greatest warp [kN/m]"], still["least slope [°]"]) == ("3.000", "36.9")
    assert "Wrinkles in" not in page
    assert "Cloth: warp 3 kN/m, weft 1.5 kN/m" in str(summarise(sheet()))


def test_the_table_of_cloth():
    cloth = gf.tabulate(sheet())["cloth"]
    assert (len(cloth), set(cloth["state"]), set(cloth["field"])) == (32, {"taut"}, {"roof"})
    assert cloth["weft"] == pytest.approx(1.5)
    assert cloth["slope"] == pytest.approx(np.degrees(np.arctan(0.75)))
    assert cloth["area"].sum() == pytest.approx(5)


def test_wrinkles_run_along_the_stretched_diagonal(tmp_path):
    (frame,) = frames_of(sheared())
    (wrinkles,) = (each for each in symbols.traces(frame) if each.name == "wrinkles")
    x, y, _ = np.diff(wrinkles.pieces(frame.network.nodes), axis=1)[:, 0].T
    assert y / x == pytest.approx(np.ones(18), abs=0.02)
    page = report(sheared(), tmp_path)
    assert tables(page, "Stresses in the cloth")[0][0]["wrinkled area [%]"] == "100.0"
    assert "Wrinkles in racked" in page
    assert "100% wrinkled" in page


def test_a_hollow_is_mapped_and_findings_have_units(tmp_path):
    (skin,) = sheet().structure.membranes
    flat = gf.Structure(meshes.square(4).only_members([]), membranes=[replace(skin, faces=None)])
    response = gf.analyze(flat, gf.Snow(0.5))
    for factor in 4, None:
        checks = {"snow": gf.check(response, fabric_factor=factor, buckling_factor=None)}
        result = gf.Result(units=sheet().units, cases={"snow": response}, checks=checks)
        used = fields.surface_values(frames_of(result)[0], "utilisation")
        if factor:
            worst = 4 * (response.stresses[:, :2] / [80, 60]).max(axis=1)
            assert used.values == pytest.approx(worst, abs=1e-3)
    assert used is None
    page = report(result, tmp_path)
    rows = {row["check"]: row for row in tables(page, "Governing checks")[0]}
    assert " kN/m against a strength of " in rows["fabric"]["finding"]
    assert f"{rows['fabric']['governed by']} (" in rows["fabric"]["finding"]
    assert f"{-1000 * response.displacements[12, 2]:.3g} mm deep" in rows["ponding"]["finding"]
    assert "Hollows that cannot drain, in snow." in page


def test_seams_move_with_the_cloth_and_panels_are_listed(tmp_path):
    result = sheared()
    patterns = gf.cut_patterns(result.structure, [[[-1, 0.2, 0], [1, 0.2, 0]]], (0.0, 0.0))
    result = replace(result, studies={"patterns": patterns})
    (seams,) = (each for each in symbols.traces(frames_of(result)[0]) if each.name == "seams")
    x, y, _ = seams.pieces(result.cases["racked"].nodes).reshape(-1, 3).T
    assert y == pytest.approx(0.2)
    assert (x.min(), x.max()) == pytest.approx((-0.998, 1.002))
    page = report(result, tmp_path)
    panels, _ = tables(page, "Cutting patterns")
    assert sorted(float(row["width [m]"]) for row in panels) == [0.8, 1.2]
    assert sorted(re.findall('class="panel"[^>]*>(\\w+)<', page)) == ["P1", "P2"]
    assert "<h2>Panels</h2>" not in page


def test_both_skins_of_a_cushion_are_mapped(tmp_path):
    net = meshes.square(2).only_members([])
    nodes, faces = (
        np.vstack([net.nodes, net.nodes + np.array([0, 0, 1])]),
        [net.faces, net.faces + 9],
    )
    both = gf.Network(nodes, [], range(18), np.vstack(faces))
    skins = [gf.Membrane(meshes.CLOTH, k + 1.0, faces=np.arange(8) + 8 * k) for k in (0, 1)]
    page = report(gf.Structure(both, membranes=skins), tmp_path)
    maps = [each for each in page.split("<figure>") if "The warp prestress" in each]
    for drawn, side, band in zip(maps, ("upper side", "lower side"), (1, 0), strict=True):
        *patches, low, high = re.findall('fill="(#\\w+)"', drawn.split("</figure>")[0])
        assert side in drawn
        assert patches[-1] == (low, high)[band]


def test_pointing_at_cloth_in_a_browser(browser, tmp_path):
    page = Page(browser, gf.export(sheet(), tmp_path / "model.html"))
    assert "Warp stress [kN/m]" in page["keys"].text
    page.picture()
    page.pointer(0.53, 0.52).perform()
    for words in "Face", "Field roof", "Weft stress 1.5 kN/m", "Wrinkles taut", "Slope 36.9°":
        assert words in page.tip()
    page = Page(browser, gf.export(replace(sheared(), title="b"), tmp_path / "b.html"))
    assert "wrinkles" in page["notes"].text
    assert page.picture()["warm"] > 1e-3


@pytest.mark.skipif(not display.has_opengl(), reason="this machine has no OpenGL")
def test_the_window_colours_and_picks_cloth():
    from gridform.interactive.showing import viewer_of

    viewer = viewer_of(sheared(), off_screen=True, surface="wrinkles", size=(400, 300))
    viewer.interact()
    middle = viewer.canvas.on_screen(
        viewer.canvas.nodes[viewer.frame.network.faces[7]].mean(axis=0)
    )
    viewer.press(middle[:2])
    viewer.release(middle[:2])
    red, _, blue = viewer.plotter.screenshot().astype(int).T
    viewer.plotter.close()
    assert viewer.picked_face == 7
    assert (red - blue > 100).mean() > 0.05
