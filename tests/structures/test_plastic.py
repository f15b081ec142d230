from dataclasses import replace

import numpy as np
import pytest

import gridform as gf
from gridform.structures import PlasticMember
from tests.structures.reference import assert_close, assert_printed, load, page_table

REFERENCE = load("plastic_member")
EI = 2.06e8 * 0.0141105
LIGHT = {"height": 0.84, "width": 0.25, "flange_thickness": 0.02}


def reference_member(X, Y, Z):
    return PlasticMember(6 * Z, X, axial_ratio=Y)


def fibres(member, force, curvature, count=20_000):
    """Sum thin fibres: return the moment and the largest plastic strain."""
    from scipy.optimize import brentq

    outer = member.height / 2
    inner = outer - member.flange_thickness
    cuts = np.linspace([-outer, -inner, inner], [-inner, inner, outer], count + 1)
    z, areas = (cuts[1:] + cuts[:-1]) / 2, np.diff(cuts, axis=0)
    areas *= [member.width, member.web_thickness, member.width]
    limits = np.array([member.strength, member.web_strength or member.strength, member.strength])

    def stress(strain):
        return np.clip(member.modulus * (strain + curvature * z), -limits, limits)

    strain = brentq(lambda each: (stress(each) * areas).sum() - force, -1, 1, xtol=1e-15)
    plastic = np.abs(strain + curvature * cuts) - limits / member.modulus
    return (stress(strain) * areas * z).sum(), plastic.max()


@pytest.mark.parametrize("row", REFERENCE["sections"], ids=lambda row: row["abs_Y"])
def test_section_limits(row):
    found = PlasticMember(axial_ratio=-row["abs_Y"]).section_limits()
    expected = (12240, row["M_elastic"], row["M_lim"], row["curvature_lim"])
    assert found[2:] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("row", REFERENCE["cases"], ids=lambda row: f"{row['X']},{row['Y']}")
def test_reference_cases(row):
    member = reference_member(row["X"], row["Y"], row["Z"])
    state = member.limit_state()
    found = (state.load, 1000 * state.deflection, state.deflection_position)
    found += (1000 * state.load_deflection, state.k_load, state.k_max)
    expected = [row[key] for key in ("P", "y_max_mm", "X_max", "y_load_mm", "k_load", "k_max")]
    assert found == pytest.approx(expected, rel=5e-4)
    assert found[:3] == pytest.approx(tuple(row["opensees"].values()), rel=2e-3)
    assert state.plastic_strain == pytest.approx(0.002, rel=1e-6)
    assert member.published_position() == pytest.approx(row["formula14"], abs=1e-6)


@pytest.mark.parametrize("ratio", [0.0, 0.4, -0.7, 0.93])
@pytest.mark.parametrize("web", [1.6e5, 3.9e5])
def test_separate_strengths_match_a_fibre_section(web, ratio):
    member = PlasticMember(6, 0.4, axial_ratio=ratio, strength=3.3e5, web_strength=web)
    limits, state = member.section_limits(), member.limit_state()
    assert limits.squash_load == pytest.approx(0.04 * 3.3e5 + 0.011 * web)
    found = fibres(member, limits.axial_force, limits.limit_curvature)
    assert found == pytest.approx((limits.limit_moment, 0.002), rel=1e-6)
    moment, _ = fibres(member, limits.axial_force, state.curvatures[300])
    assert moment == pytest.approx(state.moments[300], rel=1e-5)


@pytest.mark.parametrize(("force", "length"), [(-6000, 40), (6000, 40), (6000, 400)])
def test_an_elastic_state_is_the_beam_column(force, length):
    # The last is a tie with over 30 times its Euler load, where the paper's passes diverge.
    state = PlasticMember(length, axial_force=force).solve(20)
    u = length / 2 * np.sqrt(abs(force) / EI)
    factor = 3 * (np.tan(u) - u if force < 0 else u - np.tanh(u)) / u**3
    assert state.deflection == pytest.approx(20 * length**3 / (48 * EI) * factor, rel=2e-5)
    assert (state.load, state.plastic_strain) == (pytest.approx(20, rel=1e-9), 0)


def test_an_elastic_state_equals_the_general_solver():
    # Slender and lightly stressed, since the general solver lets the member shorten too.
    member = PlasticMember(200, 0.3, axial_force=-300, load=1)
    response = gf.analyze(member.structure(), member.loads())
    (node,) = member.structure().network.node_groups["load"]
    assert member.solve().k_load > 1.6
    assert -response.displacements[node, 2] == pytest.approx(member.solve().load_deflection, 1e-3)


def test_a_given_load_leads_up_to_the_limit_state_and_no_further():
    member = reference_member(0.25, -0.5, 2)
    limit = member.limit_state()
    states = [member.solve(share * limit.load) for share in (0.5, 0.9, 0.99, 1 - 1e-7)]
    assert [each.load / limit.load for each in states] == pytest.approx([0.5, 0.9, 0.99, 1 - 1e-7])
    assert states[0].plastic_strain == 0 < states[1].plastic_strain < states[2].plastic_strain
    assert states[-1].deflection == pytest.approx(limit.deflection, rel=1e-4)
    with pytest.raises(gf.InputError, match=r"at most 1473\.5.*plastic strain reaches"):
        member.solve(1474)


def test_the_load_can_peak_before_the_strain_limit():
    member = reference_member(0.45, -0.9, 3.5)
    limit = member.limit_state()
    assert not limit.stable
    assert member.capacity() == pytest.approx(108.8, abs=0.05)
    rising = member.solve(limit.load)
    assert rising.stable
    assert rising.deflection < 0.95 * limit.deflection
    with pytest.raises(gf.InputError, match="the member buckles"):
        member.solve(109)


def test_a_slender_strut_never_reaches_the_strain_limit():
    member = PlasticMember(48, axial_ratio=-0.85)
    with pytest.raises(gf.EquilibriumError, match="buckles at a load of"):
        member.limit_state()
    u = 24 * np.sqrt(0.85 * 12240 / EI)
    first_yield = member.section_limits().elastic_moment / (12 * np.tan(u) / u)
    assert first_yield < member.capacity() < 1.1 * first_yield
    assert member.tables()["states"]["state"].tolist() == ["peak load"]


def test_the_worst_section_can_leave_the_load():
    state = reference_member(0.05, -0.9, 3.5).limit_state()
    assert state.stations[state.moments.argmax()] / 21 == pytest.approx(0.105, abs=0.003)


def test_mirrored_and_in_millimetres():
    member = reference_member(0.3, 0.5, 2)
    sizes = {"height": 1180, "width": 500, "web_thickness": 10, "flange_thickness": 40}
    other = PlasticMember(
        12e3, 0.7, axial_ratio=0.5, modulus=206e3, strength=240, metre=1e3, **sizes
    )
    here, there = member.limit_state(), other.limit_state()
    assert_close(there.deflections[::-1], 1000 * here.deflections, 1e-8)
    assert there.load == pytest.approx(1000 * here.load)
    assert other.published_position() == pytest.approx(1 - member.published_position())


def test_the_sine_arcs_are_a_rough_shape():
    member = reference_member(0.25, -0.5, 2)
    state = member.limit_state()
    top = state.deflection_position
    arcs = member.published_shape([0, top / 3, top, (2 + top) / 3, 1])
    assert_close(arcs, state.deflection * np.array([0, 0.5, 1, 0.5, 0]))
    assert_close(member.published_shape(state.stations / 12), state.deflections, 0.16)


def test_the_fit_in_the_papers_terms_is_the_reference_refit():
    grid = (np.arange(1, 11) / 20, np.arange(-9, 10) / 10, np.arange(6, 22, 3))
    fit = PlasticMember().fit_factor(*grid, terms=["1", "YY", "Y", "Z", "YZ"])
    assert (fit.points, fit.left_out) == (1140, 0)
    assert list(fit.coefficients.values()) == pytest.approx(
        [1.029, 0.404, 0.142, 0.016, -0.134], abs=2e-3
    )


def test_the_fit_states_its_error():
    member = PlasticMember(8, **LIGHT)
    fit = member.fit_factor()
    errors = []
    for X, Y, length in np.random.default_rng(2).uniform([0.1, -0.8, 4], [0.9, 0.8, 12], (12, 3)):
        exact = replace(member, position=X, axial_ratio=Y, length=length).limit_state().k_load
        errors.append(abs(fit(X, Y, length) / exact - 1))
    assert fit.rms_error / 3 < max(errors) < fit.largest_error < 0.15
    with pytest.raises(gf.InputError, match="length from 4 to 12, not 13"):
        fit(0.5, 0, 13)


def test_section_and_force_come_from_an_analysed_structure():
    section = gf.Section.i_beam(0.4, 0.2, 0.008, 0.014, gf.Material(2.1e8, strength=3.55e5))
    fixed = [[True] * 3, [True] * 3, [False] * 3]
    net = gf.Network([(0, 0, 0), (8, 0, 0), (4, 0, 3)], [(0, 2), (1, 2)], fixed)
    loads = [[0, 0, 0], [0, 0, 0], [0, 0, -600]]
    response = gf.analyze(gf.Structure(net, sections=section), loads, nonlinear=False)
    member = PlasticMember.from_response(response, 0, position=0.4)
    assert (member.length, member.axial_force) == pytest.approx((5, -500))
    assert member.section_limits().squash_load == pytest.approx(section.area * 3.55e5)
    assert (member.position, member.modulus) == (0.4, 2.1e8)
    with pytest.raises(gf.InputError, match="straight line"):
        PlasticMember.from_response(response, [0, 1])
    with pytest.raises(gf.InputError, match=r"Section\.i_beam"):
        PlasticMember.from_response(gf.analyze(gf.Structure(net), loads, nonlinear=False), 0)


def test_tables():
    tables = PlasticMember(12, 0.25, axial_ratio=-0.5, load=1400).tables()
    assert tables["states"]["load"] == pytest.approx([1400, 1473.55], rel=1e-5)
    assert tables["load_deflection"]["deflection"][-1] == pytest.approx(0.014586, rel=5e-4)
    assert "Its error is at most" in tables["factor_fit"].caption


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: PlasticMember(position=1), "above 0 and below 1"),
        (lambda: PlasticMember(axial_ratio=-1), "above -1 and below 1"),
        (lambda: PlasticMember(axial_force=13e3), "above -12240 and below 12240"),
        (lambda: PlasticMember(axial_force=1, axial_ratio=0.1), "not both"),
        (lambda: PlasticMember(80, axial_ratio=-0.5), "Euler load, 4482"),
        (lambda: PlasticMember(flange_thickness=0.6), "below half its height"),
        (lambda: PlasticMember(strain_limit=0), "above 0 and below 0.05"),
        (lambda: PlasticMember(30).published_position(), "6 to 21 m"),
        (lambda: PlasticMember().fit_factor([0.7]), "up to 0.5"),
        (lambda: PlasticMember().fit_factor(terms=["X**2"]), "products of X, Y and Z"),
        (lambda: PlasticMember().solve(-1), "greater than zero"),
        (
            lambda: PlasticMember(axial_ratio=0.99, strength=9e5, web_strength=2e5).solve(),
            "axial force alone",
        ),
    ],
)
def test_parameters_out_of_range(make, message):
    with pytest.raises(gf.InputError, match=message):
        make()


def test_the_tables_of_the_page():
    rows = page_table("plastic-member", "X", "Y", "Z")
    for row, known in zip(rows, REFERENCE["cases"], strict=True):
        member = reference_member(known["X"], known["Y"], known["Z"])
        state, fibre = member.limit_state(), known["opensees"]
        values = (known["X"], known["Y"], known["Z"], state.load, fibre["P"])
        values += (1000 * state.deflection, fibre["y_max_mm"], state.k_load)
        assert_printed(
            ", ".join(row), *values, state.deflection_position, member.published_position()
        )
    error, share = page_table("plastic-member", "Quantity", "Published")
    member = reference_member(0.5, 0.9, 3.5)
    miss = member.limit_state().deflection_position - member.published_position()
    assert_printed(error[2], miss)
    assert_printed(share[2], 100 * miss / member.published_position())
