"""The span of the bay that a point lies in."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gridform.geometry.bays import local_spans
from tests.design.frames import ring


def lattice(xs, ys):
    return np.array([[x, y, 0.0] for x in xs for y in ys])


def walls(width, depth, step=1.0):
    points = lattice(np.arange(0, width + step / 2, step), np.arange(0, depth + step / 2, step))
    return points[np.isin(points[:, 0], [0, width]) | np.isin(points[:, 1], [0, depth])]


LAYOUTS = {
    "unequal bays": (lattice([0, 3, 10, 14], [0]), lattice([1, 5, 9, 12], [0]), [3, 7, 7, 4]),
    "overhangs": (lattice([0, 10], [0]), lattice([-1, -2, 5, 13], [0]), [4, 4, 10, 6]),
    "one support": (lattice([0], [0]), lattice([1, 2, 3], [0]), 6),
    "a canopy on a wall": (lattice([0], range(9)), lattice([1, 3], [2.5]), 6),
    "a rectangle": (walls(20, 6), lattice([5, 10, 10.5], [2, 3]), 6),
    "a square": (walls(8, 8), lattice([4], [4]), 8),
    "two walls": (lattice(range(21), [0, 6]), lattice([0.5, 10], [1, 3]), 6),
    "two rooms": (lattice([0, 4, 13], range(21)), lattice([2, 8], [10.3]), [4, 9]),
    "a ring": (ring(24, 7, 0), np.vstack([[0, 0, 2], ring(5, 4, 1)]), 14),
    "four corners": (lattice([0, 10], [0, 6]), lattice([3, 5], [2, 3]), 10),
    "edges of a panel": (lattice([0, 10], [0, 6]), np.array([[0, 3, 0], [5, 0, 0]]), [6, 10]),
    "columns": (lattice([0, 5, 13], [0, 4, 8]), lattice([2, 9], [2, 5]), [5, 5, 8, 8]),
    "columns on four feet": (
        lattice([-0.2, 0, 10, 10.2], [-0.2, 0, 8, 8.2]),
        lattice([5], [3, 4]),
        10,
    ),
    "an arch": (lattice([0, 12], [0]), np.array([[3, 0, 3], [6, 0, 4]]), 12),
    "a bracket": (np.array([[0, 0, 0], [0, 0, 1]]), lattice([2, 5], [0]), 10),
}


@pytest.mark.parametrize("name", LAYOUTS)
@pytest.mark.parametrize(("turn", "shift"), [(0, 0), (0.7, 0), (2.0, 5e5)])
def test_the_span_of_a_layout_wherever_it_stands(name, turn, shift):
    supports, points, expected = LAYOUTS[name]
    moved = [Rotation.from_rotvec([0, 0, turn]).apply(each) + shift for each in (points, supports)]
    assert local_spans(*moved, 2) == pytest.approx(expected, rel=0.015)


@pytest.mark.parametrize("name", LAYOUTS)
def test_supports_given_twice_change_nothing(name):
    supports, points, expected = LAYOUTS[name]
    found = local_spans(1.0 * points, np.vstack([supports, supports[::-1]]) * 1.0, 2)
    assert found == pytest.approx(expected, rel=0.015)


@pytest.mark.parametrize(("order", "axis"), [([0, 2, 1], 1), ([2, 0, 1], 0)])
@pytest.mark.parametrize("name", ["a rectangle", "two rooms", "four corners"])
def test_a_facade_spans_as_the_same_roof_does(name, order, axis):
    supports, points, expected = LAYOUTS[name]
    assert local_spans(points[:, order], supports[:, order], axis) == pytest.approx(expected)


def test_a_mast_spans_twice_its_height():
    assert local_spans(np.array([[0, 0, 30.0]]), ring(4, 1, 0), 0) == pytest.approx(60, rel=1e-3)


def test_a_saddle_on_four_corners_spans_in_plan():
    corners = lattice([0, 8], [0, 8]) + np.outer([0, 3, 3, 0], [0, 0, 1])
    assert local_spans(np.array([[4, 4, 1.5]]), corners, 2) == pytest.approx(8)


@pytest.mark.parametrize("seed", range(40))
def test_a_span_is_positive_and_within_twice_the_size_of_the_model(seed):
    random = np.random.default_rng(seed)
    scale = random.choice([0, 1e-4, 1, 1, 5], 3)
    supports = random.integers(-3, 4, (random.integers(1, 14), 3)) * scale
    points = random.uniform(-4, 4, (30, 3))
    size = np.linalg.norm(np.ptp(np.vstack([supports, points]), axis=0))
    for axis in range(3):
        found = local_spans(points, supports, axis)
        assert ((found > 0) & (found <= 2 * size)).all()
