"""Extreme thrusts against linear programmes, multipliers against differences, and endless aims."""

import numpy as np
import pytest
from scipy.optimize import linprog

import gridform as gf

DOWN, STRUTS = [0, 0, -1], (None, 0)
IN_PLAN = [gf.Limit("x - x0", 0, 0), gf.Limit("y - y0", 0, 0)]
X = np.linspace(-5, 5, 11)
ARCH = gf.Network(
    np.c_[X, 0 * X, np.sqrt(6.25**2 - X**2) - 3.75], [[i, i + 1] for i in range(10)], [0, 10]
)
MOST_THRUST = gf.CustomAim("-rx", [0], penalty="sum", name="thrust")


def vault(side, scale=1.0):
    u, v = np.meshgrid(*[np.linspace(-1, 1, side)] * 2, indexing="ij")
    return gf.Network.from_grid(scale * np.stack([5 * u, 5 * v, 3 * (1 - u**2) * (1 - v**2)], -1))


@pytest.mark.parametrize(("sense", "q"), [(-1, None), (-1, -5.0), (-1, -500.0), (1, None)])
def test_the_extreme_thrusts_of_an_arch(sense, q):
    """Its height is the simple beam's moment over the thrust, which is linear in 1 / H."""
    moments, drawn = (25 - X[1:-1, None] ** 2) / 2, ARCH.nodes[1:-1, 2]
    best = linprog([-sense], np.r_[moments, -moments], np.r_[drawn + 0.25, 0.25 - drawn])
    aim = gf.CustomAim(f"{sense} * rx", [0], penalty="sum")
    limits = [gf.Limit("z - z0", -0.25, 0.25), IN_PLAN[0]]
    form = gf.fit_form(ARCH, None, DOWN, q, STRUTS, aims=aim, limits=limits)
    assert form.reactions[0, 0] == pytest.approx(1 / best.x[0], rel=1e-6)
    rates = np.abs(best.ineqlin.marginals).sum() / best.x[0] ** 2
    assert np.abs(form.limits[0].multipliers).sum() == pytest.approx(rates, rel=1e-4)


def test_the_greatest_thrust_of_a_vault_needs_no_bound_on_q():
    aim = gf.CustomAim("-rx", [1, 2, 3], penalty="sum")
    limits = [gf.Limit("z - z0", -0.2, 0.2), *IN_PLAN]
    free, bounded = (
        gf.fit_form(vault(5), None, DOWN, q, bounds, aims=aim, limits=limits).objective
        for q, bounds in ((None, STRUTS), (-5.0, (-1000, 0)))
    )
    # Each of the three arches carries its own loads alone, and is as flat as it may be.
    assert free == pytest.approx(-5 / 2.8 - 2 * 5 / 2.05, rel=1e-6)
    assert free == pytest.approx(bounded, rel=1e-6)


def thrust_within(bound, scale, **options):
    net = vault(5, scale)
    limit = gf.Limit("hypot(rx, ry)", None, bound * scale, [1, 2, 3, 5, 10, 15])
    form = gf.fit_form(net, net.nodes, [0, 0, -scale], bounds=STRUTS, limits=limit, **options)
    return form.objective / scale**2, form.limits[0].multipliers.sum() / scale


def weight_within(bound, scale, **options):
    """The stiff members between the supports must not blur what the reactions say."""
    net = vault(6, scale)
    aim = gf.LoadPathAim(np.setdiff1d(np.arange(60), net.between_supports))
    limits = [gf.Limit("rz", None, (bound + 1.66) * scale, [1, 2, 3]), *IN_PLAN]
    form = gf.fit_form(
        net, None, [0, 0, -scale], -100, (-500, -0.05), aims=aim, limits=limits, **options
    )
    return form.objective / scale**2, form.limits[0].multipliers.sum() / scale


@pytest.mark.parametrize("fit", [thrust_within, weight_within])
def test_multipliers_are_the_objectives_slope_in_any_units_and_at_any_tolerance(fit):
    slope = (fit(0.799, 1)[0] - fit(0.801, 1)[0]) / 0.002
    assert slope > 0.1
    assert fit(0.8, 1, tolerance=1e-10)[1] == pytest.approx(slope, rel=2e-3)
    assert fit(0.8, 1000)[1] == pytest.approx(slope, rel=2e-3)


def test_limits_that_repeat_each_other_share_a_multiplier():
    one, both = (
        gf.fit_form(ARCH, ARCH.nodes, DOWN, bounds=STRUTS, limits=limit).limits[0].multipliers
        for limit in (gf.Limit("rx", None, 3.5, [0]), gf.Limit("hypot(rx, ry)", None, 3.5))
    )
    assert both == pytest.approx([one[0] / 2] * 2, rel=1e-4)


def test_a_fit_that_stops_short_claims_no_multipliers():
    with pytest.raises(gf.ConvergenceError) as caught:
        gf.fit_form(ARCH, ARCH.nodes, DOWN, limits=gf.Limit("rx", 3, 3, [0]), max_steps=1)
    assert np.isnan(caught.value.state.limits[0].multipliers).all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "q grows without end"),
        ({"limits": gf.Limit("z", -1, 5)}, "q grows without end"),
        ({"aims": gf.CustomAim("rx", [0], penalty="sum", name="thrust")}, "drives nodes"),
        ({"bounds": (-2, -2), "movable": [0]}, "drives nodes"),
        ({"bounds": (-2, -2), "variable_loads": gf.VariableLoad([1, 0, 0], nodes=[0])}, "load"),
    ],
)
def test_an_aim_without_a_least_value_is_named(options, words):
    with pytest.raises(gf.ConvergenceError, match=f"^thrust has no least value.*{words}"):
        gf.fit_form(ARCH, None, DOWN, -2, **{"bounds": STRUTS, "aims": MOST_THRUST} | options)


def test_a_far_bound_is_reached():
    form = gf.fit_form(ARCH, None, DOWN, -2, (-1e9, 0), aims=MOST_THRUST)
    assert form.reactions[0, 0] == pytest.approx(1e9)


def test_none_in_a_list_of_bounds_is_no_bound():
    limit = gf.Limit("z", None, [None, 2], [1, 5])
    assert gf.fit_form(ARCH, ARCH.nodes, DOWN, limits=limit).limits[0].active.tolist() == [0, 1]
