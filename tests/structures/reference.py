"""Reference numbers, and the tables of the manual's pages."""

import json
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent


def load(name):
    return json.loads((HERE / "data" / f"{name}.json").read_text(encoding="utf-8"))


def assert_close(found, expected, share=1e-9):
    """Compare to within a share of the largest expected value."""
    assert np.shape(found) == np.shape(expected)
    assert np.abs(np.subtract(found, expected)).max() <= share * np.abs(expected).max()


def page_table(page, *heads):
    """Return the rows of the one table of a docs page whose columns start with these heads."""
    text = (HERE.parents[1] / "docs" / f"{page}.md").read_text(encoding="utf-8")
    tables = [
        [[cell.strip() for cell in line.strip("|").split("|")] for line in block.splitlines()]
        for block in text.split("\n\n")
        if block.startswith("|")
    ]
    (table,) = (each for each in tables if tuple(each[0][: len(heads)]) == heads)
    return table[2:]


def assert_printed(cell, *values):
    """Check that a cell's numbers are these values, rounded to the digits it shows."""
    for text, value in zip(cell.replace("−", "-").split(", "), values, strict=True):
        step = 10.0 ** -len(text.partition(".")[2])
        assert abs(float(text) - value) <= 0.501 * step, (cell, values)
