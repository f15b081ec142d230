"""Find members on the report's drawings as a checker would, from the page alone."""

import re
from base64 import b64decode
from dataclasses import replace

import numpy as np
import pytest
import shapely

import gridform as gf
from tests import shapes
from tests.pages.examples import report, tables

# The corners of each label's type, in the millimetres of its drawing.
LABELS = """
return [...document.querySelectorAll("figure[id] svg")].map((svg) =>
  [...svg.querySelectorAll(".m, .k")].map((label) => {
    const width = Math.max(label.getComputedTextLength(), label.textLength.baseVal.value);
    const x = -width / 2, matrix = label.transform.baseVal.consolidate().matrix;
    return [[x, -0.75], [x + width, -0.75], [x + width, 0.75], [x, 0.75]].map(([u, v]) =>
      [matrix.a * u + matrix.c * v + matrix.e, matrix.b * u + matrix.d * v + matrix.f]);
  }));
"""


def of(net):
    return gf.Result(units={"length": "m"}, network=net)


def crowded():
    """A net with a fine patch, a layer just over another, masts, and one member twice."""
    net = shapes.grid(shapes.hypar, 13)
    nodes = 10 * net.nodes * np.abs(net.nodes) ** [0.8, 0.8, 0]
    count, posts = len(nodes), np.arange(0, len(nodes), 12)
    edges = [net.edges, net.edges[:60] + count, np.column_stack([posts, posts + count]), [[0, 1]]]
    return gf.Network(np.vstack([nodes, nodes + np.array([0, 0, 2])]), np.vstack(edges), [0, 12])


def figure(page, number):
    return page.split(f'id="drawing-{number}"')[1].split("</figure>")[0]


def label(drawing, kind, name):
    found = re.search(f'class="{kind}[^>]*translate\\((\\S+) ([^)]+)\\)[^>]*>{name}<', drawing)
    return np.array(found.groups(), dtype=float)


@pytest.mark.parametrize("net", [crowded(), shapes.grid(shapes.hypar, 30)], ids=["knots", "dense"])
def test_each_number_is_in_the_square_that_the_list_gives(net, tmp_path):
    page = report(of(net), tmp_path)
    members, nodes = tables(page, "Members")[0], tables(page, "Nodes")[0]
    assert (len(members), len(nodes)) == (len(net.edges), len(np.unique(net.edges)))
    drawings = {str(k): figure(page, k) for k in range(1, page.count('id="drawing-') + 1)}
    for kind, key, rows in ("m", "member", members), ("k", "node", nodes):
        for row in rows:
            number, square = row["drawing"].split()
            x, y = label(drawings[number], kind, row[key])
            assert abs(x - 28 * ("ABCDEF".index(square[0]) + 0.5)) < 14.06
            assert abs(y - 28 * (int(square[1:]) - 0.5)) < 14.06


def test_the_plan_is_to_scale_and_numbers_the_upper_of_two_members(tmp_path):
    square = np.array([[0, 0, 0], [12, 0, 0], [12, 6, 0], [0, 6, 0]]) + np.array([5e5, 4e6, 0])
    ring = np.array([[0, 1], [1, 2], [2, 3], [3, 0]])
    net = gf.Network(np.vstack([square, square + np.array([0, 0, 3])]), np.vstack([ring, ring + 4]))
    page = report(of(net), tmp_path)
    plan, front = figure(page, 1), figure(page, 2)
    assert "Plan, 1:100" in plan
    assert 'width="182mm" viewBox="0 0 182 ' in plan
    assert set(re.findall('class="m"[^>]*>(\\d)<', plan)) == set("4567")
    assert set(re.findall('class="m"[^>]*>(\\d)<', front)) == set("04")
    assert label(plan, "m", 5) - label(plan, "m", 7) == pytest.approx([120, 0])
    assert label(plan, "m", 4) - label(plan, "m", 6) == pytest.approx([0, 60])
    tick = re.search(r"translate\((\S+) [^>]*>500,012<", plan)
    assert float(tick[1]) == pytest.approx(label(plan, "m", 5)[0])


def test_a_very_large_net_numbers_its_most_loaded_members(tmp_path):
    form = gf.find_form(shapes.grid(shapes.hypar, 60))
    page = report(form, tmp_path)
    listed = {int(row["member"]): row["drawing"] for row in tables(page, "Members")[0]}
    assert listed[form.forces.argmax()]
    assert len(listed) == 300
    assert "too large to number in full" in page


def test_no_labels_overlap_and_the_page_prints_on_a4(browser, tmp_path):
    net = crowded()
    names = [f"W{k}" if k % 3 else f"Träger_{k}" for k in range(len(net.edges))]
    wide = gf.Table({f"measurement_{k}": [123_456.7] for k in range(24)})
    report(replace(of(net.replace(member_ids=names)), studies={"wide": wide}), tmp_path)
    browser.get((tmp_path / "report.html").as_uri())
    drawings = [shapely.polygons(each) for each in browser.execute_script(LABELS) if each]
    assert sum(map(len, drawings)) > len(names)
    for boxes in drawings:
        first, second = shapely.STRtree(boxes).query(boxes, "intersects")
        assert (first == second).all()
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    spare = browser.execute_script(
        "const { body } = document; body.style.width = '182mm';"
        "return body.clientWidth - body.scrollWidth"
    )
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
    assert spare == 0
    printed = browser.execute_cdp_cmd(
        "Page.printToPDF", {"preferCSSPageSize": True, "pageRanges": "1"}
    )
    size = re.search(rb"/MediaBox \[0 0 (\S+) (\S+)\]", b64decode(printed["data"]))
    assert np.array(size.groups(), dtype=float) / 72 * 25.4 == pytest.approx([210, 297], abs=0.5)
