"""Results whose values are known by hand, and a reader of reports."""

import html
import re
from functools import cache

import gridform as gf

NASTY = "</script><img src=x onerror=alert(1)> $title &amp; <!--"
# Two bars of 5 m, at 3 in 4, under an apex. Each carries P / 1.2, on 10 cm².
TRUSS = """
title = "Two bars"
units = { length = "m", force = "kN" }

[geometry]
steps = [{ type = "line", group = "bars", points = [[-4, 0, 0], [0, 0, 3], [4, 0, 0]] }]

[[supports]]
nodes = { z = 0 }

[[supports]]
nodes = { z = 3 }
fix = "y"

[cases]
lift = [{ type = "force", nodes = { z = 3 }, force = [0, 0, 276] }]
push = [{ type = "force", nodes = { z = 3 }, force = [16, 0, 24] }]

[combinations]
strong = { lift = 1.5 }
side = { push = 1.0 }
daily = { lift = 0.1 }

[materials]
steel = { modulus = 2.1e8, strength = 3.55e5, unit_weight = 78.5 }

[sections]
flat = { shape = "rectangle", material = "steel", width = 0.02, height = 0.05 }

[structure]
sections = "flat"

[analysis]
nonlinear = false

[checks]
ultimate = ["strong", "side"]
service = "daily"
"""


@cache
def truss(**values):
    return gf.run_scene(gf.Scene(TRUSS).with_values(values))


def report(thing, folder):
    return gf.export(thing, folder / "report.html").read_text("utf-8")


def text_of(markup):
    words = html.unescape(re.sub("<[^>]*>", "", markup.replace("<sub>", " #")))
    return words.replace("\u00a0", " ").strip()


def tables(page, heading):
    """Return the tables under a heading, each as rows that are dicts."""
    section = page.split(f"<h2>{heading}</h2>")[1].split("</section>")[0]
    found = []
    for head, body in re.findall("<thead>(.*?)</thead><tbody>(.*?)</tbody>", section, re.DOTALL):
        names = [text_of(each) for each in re.findall("<th[^>]*>(.*?)</th>", head)]
        rows = (re.split("<td[^>]*>", row)[1:] for row in body.split("<tr>")[1:])
        found.append([dict(zip(names, map(text_of, row), strict=True)) for row in rows])
    return found
