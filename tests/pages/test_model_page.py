"""Drive model.html in a real browser."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import gridform as gf
from tests import shapes
from tests.pages.examples import NASTY, TRUSS, truss
from tests.scene.helpers import NO_PICTURES

# Where the pixels are that are not white, and how many of them are warm and how many cool.
PICTURE = """
const done = arguments[0], canvas = document.getElementById("picture");
requestAnimationFrame(() => requestAnimationFrame(() => {
  const { width, height } = canvas;
  const { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
  const seen = { left: 1, right: 0, top: 1, bottom: 0, warm: 0, cool: 0 };
  for (let i = 0; i < width * height; i++) {
    const redder = data[4 * i] - data[4 * i + 2], x = (i % width) / width, y = i / width / height;
    if (Math.abs(redder) < 60) continue;
    seen[redder > 0 ? "warm" : "cool"] += 1 / (width * height);
    [seen.left, seen.right] = [Math.min(seen.left, x), Math.max(seen.right, x)];
    [seen.top, seen.bottom] = [Math.min(seen.top, y), Math.max(seen.bottom, y)];
  }
  done(seen);
}));
"""


class Page:
    def __init__(self, browser, path):
        self.browser = browser
        browser.get(path.as_uri())
        self.canvas = self["marks"]

    def __getitem__(self, name):
        return self.browser.find_element("id", name)

    def picture(self):
        return self.browser.execute_async_script(PICTURE)

    def choose(self, name, option):
        from selenium.webdriver.support.select import Select

        Select(self[name]).select_by_visible_text(option)

    def pointer(self, x=0.5, y=0.5):
        from selenium.webdriver import ActionChains

        size = self.canvas.size
        offset = (x - 0.5) * size["width"], (y - 0.5) * size["height"]
        return ActionChains(self.browser, 0).move_to_element_with_offset(self.canvas, *offset)

    def tip(self):
        self.picture()
        return self["tip"].text

    def find(self, words):
        self["find"].clear()
        self["find"].send_keys(words + "\n")
        return self.tip()


@pytest.fixture
def opened(browser, tmp_path):
    yield lambda thing, **more: Page(browser, gf.export(thing, tmp_path / "model.html", **more))
    assert [each for each in browser.get_log("browser") if each["level"] == "SEVERE"] == []


def test_turn_switch_and_point(opened):
    page = opened(truss())
    assert page.browser.execute_script(
        "return !document.createElement('canvas').getContext('webgl')"
    )
    page["exact"].click()
    seen = page.picture()
    assert seen["warm"] > 1e-3 > 100 * seen["cool"]
    quarter = 0.75 * seen["left"] + 0.25 * seen["right"], (seen["top"] + seen["bottom"]) / 2
    page.pointer(*quarter).perform()
    for words in "Member 0 (0-1)", "Axial force 345 kN", "345 MPa", "Utilisation 97.2 %", "5 m":
        assert words in page.tip()

    page.pointer(*quarter).click().perform()
    page.choose("frame", "side")
    assert "Axial force 30 kN" in page.tip()
    page.choose("frame", "strong")
    page.choose("members", "Utilisation")
    assert "Utilisation [%]" in page["keys"].text
    page.pointer(0.5, 0.95).click().perform()
    assert page.tip() == ""

    # A sixth of a turn about z halves the width of a plane truss, and leaves its height.
    page.pointer().click_and_hold().move_by_offset(round(np.pi / 3 / 0.008), 0).release().perform()
    turned = page.picture()
    for low, high, share in ("left", "right", 0.5), ("top", "bottom", 1):
        ratio = (turned[high] - turned[low]) / (seen[high] - seen[low])
        assert ratio == pytest.approx(share, abs=0.03)
    assert "Reaction z -207 kN" in page.find("node 2")
    assert (page.find("7"), page["found"].text) == ("", "There is no member or node 7 here.")


def test_compression_is_blue_and_one_case_keeps_the_whole_verdict(opened):
    result = truss(**{"combinations.strong.lift": -1.5})
    page = opened(result)
    assert page.picture()["cool"] > 1e-3 > 100 * page.picture()["warm"]
    page = opened(result, case="daily")
    assert (page["verdict"].text, page["notes"].text.split()[0]) == ("Checks FAILED", "daily")


def test_users_names_stay_text(opened):
    ids = {"node_ids": ["a", NASTY], "member_ids": [NASTY], "member_groups": {NASTY: [0]}}
    form = gf.find_form(gf.Network([[5e6, 0, 0], [5e6, 1.25, 1]], [[0, 1]], [0, 1], **ids))
    page = opened(gf.Result(NASTY, {"force": NASTY}, stages={NASTY: form}))
    assert page.browser.title == NASTY
    assert page.find(NASTY).count(NASTY) == 4
    assert "5000000, 1.25, 1" in page.find(f"node {NASTY}")
    assert not page.browser.find_elements("tag name", "img")
    assert len(page.browser.find_elements("tag name", "script")) == 2


def test_twenty_thousand_members(opened, tmp_path):
    form = gf.find_form(shapes.grid(shapes.hypar, 101), np.linspace(100, 200, 20_200))
    page = opened(form)
    assert (tmp_path / "model.html").stat().st_size < 2e6
    assert page.picture()["warm"] > 0.05
    found = page.find("17500")
    assert f"Member 17500 ({form.network.edges[17500, 0]}-" in found
    assert f"Axial force {form.forces[17500]:.4g}" in found
    page.canvas.send_keys("\ue00c")
    assert page.tip() == ""
    page.pointer().perform()
    assert page.tip() == found


def test_every_frame_and_colouring_is_drawn(opened):
    from tests.scene.test_mechanics import MAST

    result = gf.run_scene(gf.Scene(MAST))
    net = shapes.grid(shapes.hypar, 4)
    page = opened(replace(result, stages={"other net": gf.find_form(net, 1, [0, 0, -0.1])}))
    for name in "load", "reaction", "numbers":
        page[name].click()
    for surface in "Slope", "Hidden":
        page.choose("surface", surface)
        assert page.picture()["warm"] > 0
    for option in page["frame"].text.split("\n")[1:]:
        page.choose("frame", option)
        assert "springs" in page["notes"].text
        assert "rigid links: 1" in page["notes"].text
    assert "largest movement" in page["keys"].text
    page["swing"].click()
    assert page.picture() != page.picture()


def test_a_run_writes_both_pages_with_no_library_for_pictures(tmp_path):
    (tmp_path / "a.toml").write_text(TRUSS + NO_PICTURES, "utf-8")
    script = (
        "import sys, gridform as gf; gf.run_scene('a.toml', 'out');"
        "print(*{'matplotlib', 'pyvista', 'vtkmodules'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stdout.strip()) == (0, b""), done.stderr
    for name in "model.html", "report.html":
        assert "://" not in (tmp_path / "out" / name).read_text("utf-8")


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("a.html", {"scale": 2}, "scale does not apply"),
        ("a.html", {"case": "string"}, "Did you mean 'strong'"),
        ("report.html", {"case": "daily"}, "all cases"),
    ],
)
def test_bad_options(tmp_path, name, options, words):
    with pytest.raises(gf.InputError, match=words):
        gf.export(truss(), tmp_path / name, **options)
    assert not list(tmp_path.iterdir())
