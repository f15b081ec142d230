"""``check`` never passes a structure above its capacity, and passes it well below."""

from functools import cache

import numpy as np
import pytest

import gridform as gf
from tests.design import capacities, frames, opensees_frames
from tests.design.frames import DOWN, STEEL

ABOVE, BELOW = 1.05, 0.3

FAMILIES = {
    "column": (15, {"yield", "instability"}),
    "arch": (8, {"yield", "instability"}),
    "frame": (6, {"yield", "instability"}),
    "rod_dome": (12, {"yield", "instability", "euler"}),
    "rigid_dome": (2, {"yield", "instability"}),
    "cable_net": (4, {"yield", "slack"}),
    "guyed_mast": (5, {"yield", "euler"}),
    "strut_roof": (5, {"yield", "instability", "euler"}),
}
"""How many seeds each family gets, and the kinds of failure that must govern among them."""

CASES = [(family, seed) for family, (count, _) in FAMILIES.items() for seed in range(count)]


@cache
def make(family, seed):
    return getattr(capacities, family)(seed)


def checks(case, share, nonlinear):
    response = gf.analyze(case.structure, case.loads(share), nonlinear=nonlinear)
    return gf.check(response, deflection_limit=None, **case.options)


def theories(case):
    return [True] if case.mechanism else [True, False]


@pytest.mark.parametrize(("family", "seed"), CASES)
def test_nothing_passes_above_its_capacity(family, seed):
    case = make(family, seed)
    for nonlinear in theories(case):
        try:
            found = checks(case, ABOVE, nonlinear)
        except gf.StabilityError:
            continue
        assert found.verdict != "passed", f"{nonlinear=}, {case.capacity}\n{found}"


@pytest.mark.parametrize(("family", "seed"), CASES)
def test_everything_passes_well_below_its_capacity(family, seed):
    case = make(family, seed)
    for nonlinear in theories(case):
        found = checks(case, BELOW, nonlinear)
        assert found.verdict == "passed", f"{nonlinear=}, {case.capacity}\n{found}"


@pytest.mark.parametrize("family", FAMILIES)
def test_different_failures_govern(family):
    count, kinds = FAMILIES[family]
    assert {make(family, seed).capacity.kind for seed in range(count)} >= kinds


@pytest.mark.parametrize("ends", capacities.EFFECTIVE_LENGTHS)
@pytest.mark.parametrize("axis", [0, 1, 2])
def test_the_two_oracles_agree_on_columns(ends, axis):
    section = gf.Section.rectangle(0.09, 0.1, STEEL)
    length, tip = 3.5 / capacities.EFFECTIVE_LENGTHS[ends], ends == "cantilever"
    fixed = np.array([[True] * 3, [not tip, not tip, False]])
    turns = np.array([[ends != "pinned", ends != "pinned", True], [ends == "clamped"] * 3])
    column = gf.Structure(
        frames.chain([[0, 0, 0], [0, 0, length]], fixed),
        sections=section,
        beams=True,
        fixed_rotations=turns,
    )
    side = 0.02 * bool(axis)
    push = side * column.axes[0, axis]
    found = opensees_frames.capacity(
        column, [0 * DOWN, DOWN + push * tip], line_loads=[push * (not tip)], divisions=48
    )
    expected = capacities.column_capacity(ends, section, length, axis, side)
    assert found.kind == expected.kind == ("yield" if axis else "instability")
    assert found.factor == pytest.approx(expected.factor, rel=0.005)
