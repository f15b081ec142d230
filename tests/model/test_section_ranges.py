import numpy as np
import pytest

from gridform.errors import InputError
from gridform.model.section_ranges import section_range
from gridform.model.sections import Material

STEEL = Material(210e6)


def test_every_possible_combination_comes_lightest_first():
    found = section_range("tube", STEEL, thickness=[4, 12], diameter=np.array([60.3, 20, 20]))
    assert [each.name for each in found] == ["tube 20 x 4", "tube 60.3 x 4", "tube 60.3 x 12"]
    assert [each.area / np.pi for each in found] == pytest.approx([16 * 4, 56.3 * 4, 48.3 * 12])


def test_equal_areas_keep_their_order():
    found = section_range("rectangle", STEEL, width=[0.1, 0.3], height=[0.3, 0.9, 0.1])
    assert [each.name for each in found][3:5] == ["rectangle 0.1 x 0.9", "rectangle 0.3 x 0.3"]


def test_an_i_beam_takes_its_sizes_by_name():
    (beam,) = section_range(
        "i_beam", STEEL, flange_thickness=[10, 100], web_thickness=5, width=100, height=200
    )
    assert (beam.name, beam.area) == ("i_beam 200 x 100 x 5 x 10", 2900)


def test_breaking_loads_follow_the_diameters():
    found = section_range("cable", STEEL, diameter=[20, 10], fill=[0.6, 0.8], breaking_load=[4, 1])
    assert [(each.name, each.breaking_load) for each in found] == [
        ("cable 10, fill 0.6", 1),
        ("cable 10, fill 0.8", 1),
        ("cable 20, fill 0.6", 4),
        ("cable 20, fill 0.8", 4),
    ]


def test_names_are_unique():
    found = section_range("round", STEEL, diameter=[1, 1 + 1e-9], buckling_curve=["a", "c"])
    assert len({each.name for each in found}) == 4
    assert (found[0].name, found[0].buckling_curve) == ("round 1, curve a", "a")


@pytest.mark.parametrize(
    ("shape", "sizes", "message"),
    [
        ("tub", {}, "Did you mean 'tube'"),
        ("tube", {"diameter": 1}, "needs thickness"),
        ("round", {"diametre": 1}, "Did you mean 'diameter'"),
        ("round", {"diameter": []}, "at least one"),
        ("round", {"diameter": [1, -1]}, "greater than zero"),
        ("round", {"diameter": [1, np.nan]}, "finite"),
        ("round", {"diameter": "12"}, "real numbers"),
        ("round", {"diameter": [[1, 2]]}, "one number or a list"),
        ("round", {"diameter": 1, "buckling_curve": ["a", "e"]}, "no buckling_curve 'e'"),
        ("cable", {"diameter": 1, "fill": [0.5, 60]}, "at most 1"),
        ("cable", {"diameter": [1, 2], "breaking_load": 5}, "one value per diameter"),
        ("cable", {"diameter": [1, 1], "breaking_load": [5, 6]}, "two breaking loads"),
        ("tube", {"diameter": [1, 2], "thickness": 3}, "No combination.*half its diameter"),
        ("rectangle", {"width": range(1, 102), "height": range(1, 101)}, "10,100 combinations"),
    ],
)
def test_bad_sizes_are_refused(shape, sizes, message):
    with pytest.raises(InputError, match=message):
        section_range(shape, STEEL, **sizes)
