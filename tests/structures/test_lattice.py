from fractions import Fraction

import numpy as np
import pytest

import gridform as gf
from gridform.structures import LatticeTruss, solve_exact
from tests.structures.reference import assert_close, assert_printed, load, page_table

REFERENCE = load("lattice_truss")
CASES = ("upper", "lower", "point", "upper_all")
STABLE = [n for n in range(3, 63) if n % 5 in (1, 2)]
SLOPES = ((1, 0, 0), (1, 0, 1), (3, 0, 1), (1, 0, 3))


def network(n, a=4, h=2):
    try:
        return LatticeTruss(n, a, h).structure().network
    except gf.MechanismError as error:
        return error.state


@pytest.mark.parametrize("model", REFERENCE["models"], ids=lambda model: model["n"])
def test_geometry_is_the_reference_one(model):
    net = network(model["n"])
    assert net.nodes[:, ::2].tolist() == model["nodes"]
    assert net.node_ids[net.edges].tolist() == model["bars"]


@pytest.mark.parametrize("row", REFERENCE["cases"], ids=lambda row: f"{row['n']}-{row['case']}")
def test_reference_values(row):
    truss, case = LatticeTruss(row["n"]), row["case"]
    values = truss.closed_form(case)
    assert truss.coefficients(case)[:4] == tuple(map(Fraction, row["coefficients"]))
    assert_close([values.deflection, values.shift], [row["deflection"], row["shift"]])
    assert_close([values.outer_reaction, values.inner_reaction], row["reactions_y"][:2])
    assert_close(solve_exact(truss.structure(), truss.loads(case)).forces, row["bar_forces"])


@pytest.mark.parametrize(("k", "n"), list(enumerate(STABLE, 1)))
def test_closed_forms_equal_the_general_solver(k, n):
    truss = LatticeTruss(n, 1.7, 2.3, EA=3e5, load=7)
    assert truss.k == k
    structure = truss.structure()
    for case in CASES:
        response = gf.analyze(structure, truss.loads(case), nonlinear=False)
        values = truss.closed_form(case)
        assert -response.displacements[n, 2] == pytest.approx(values.deflection, rel=1e-9)
        assert -response.displacements[0, 0] == pytest.approx(values.shift, rel=1e-9)
        assert_close(response.forces[[3 * n + 2, n - 1]], values[1:3])
        assert_close(response.reactions[:2, 2], values[3:5])


@pytest.mark.parametrize("n", STABLE)
def test_closed_forms_are_exact_in_rational_arithmetic(n):
    truss = LatticeTruss(n, 1, 1)
    for case in CASES:
        exact = solve_exact(truss.structure(), truss.loads(case))
        expected = truss.coefficients(case)
        assert exact.deflection_terms(n) == {
            v: C for v, C in zip(SLOPES, expected, strict=False) if C
        }
        assert exact.deflection_terms(0, (-1, 0, 0)) == {SLOPES[0]: expected.shift}
        assert tuple(2 * exact.force_densities[[3 * n + 2, n - 1]]) == expected[4:6]
        assert tuple(exact.reactions[:2, 2]) == expected[6:8]


@pytest.mark.parametrize("n", range(3, 41))
def test_the_mechanisms_are_those_that_the_rank_finds(n):
    modes = gf.kinematics(network(n, 3, 1.25), plane=True).mechanisms
    assert len(modes) == (n % 5 in (0, 3, 4)) == LatticeTruss.is_mechanism(n)
    if len(modes):
        with pytest.raises(gf.MechanismError, match=f"n = {n} is a mechanism") as caught:
            LatticeTruss(n, 3, 1.25)
        mode = caught.value.mode
        assert_close(modes[0] * np.vdot(mode, mode) / np.vdot(mode, modes[0]), mode)
        assert set(caught.value.nodes) == set(np.flatnonzero(mode.any(axis=1)))


def test_the_published_mechanism():
    with pytest.raises(gf.MechanismError, match="Use n = 6 or 7") as caught:
        LatticeTruss(3)
    assert_close(16 * caught.value.mode[:, ::2], REFERENCE["velocities"])
    with pytest.raises(gf.MechanismError, match="Use n = 25002 or 25006"):
        LatticeTruss(25_005)


def test_induction_finds_the_published_coefficients_by_itself():
    sympy = pytest.importorskip("sympy")
    k = sympy.Symbol("k")
    s = (-1) ** k
    found = LatticeTruss().induce("upper")
    C1 = 250 * k**4 + 4 * (263 - 35 * s) * k**3 + 2 * (823 - 255 * s) * k**2
    C1 += 4 * (229 - 205 * s) * k - 333 * s + 189
    chords = found.terms["a**3/h**2"]
    assert sympy.expand(chords.expression - C1 / 48) == 0
    assert min(chords.confirmed_on) > max(chords.found_from)
    far = LatticeTruss(502, 3, 2)
    assert found(far.k, a=3, h=2, EA=far.EA) == pytest.approx(far.closed_form().deflection, 1e-12)


def test_panel_counts_keep_the_span_and_the_total_load():
    truss = LatticeTruss(11, 1, 1.5, load=10)
    table = truss.panel_counts(range(3, 20))
    assert table["n"].tolist() == [6, 7, 11, 12, 16, 17]
    rival = LatticeTruss(17, 11 / 17, 1.5, load=10 * 24 / 36)
    response = gf.analyze(rival.structure(), rival.loads(), nonlinear=False)
    assert table["upper"][-1] == pytest.approx(-response.displacements[17, 2], rel=1e-9)
    assert table["total_length"][-1] == pytest.approx(rival.structure().network.lengths.sum())
    for case in CASES[:3]:
        best = truss.stiffest(case, range(3, 20))
        assert best.closed_form(case).deflection == pytest.approx(table[case].min())
        assert best.loads(case).sum() == pytest.approx(truss.loads(case).sum())


def test_tables():
    table = LatticeTruss(7).tables()["closed_forms"]
    assert len(table) == 18
    assert table["solver"] == pytest.approx(table["formula"], rel=1e-9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n": 2}, "n must be a whole number from 3 to"),
        ({"n": 6.5}, "n must be a whole number"),
        ({"n": 10**5000}, "n must be a whole number"),
        ({"a": 0}, "a must be greater than zero"),
        ({"h": np.nan}, "h must be finite"),
        ({"EA": "stiff"}, "EA must be real"),
    ],
    ids=range(6),
)
def test_parameters_out_of_range(arguments, message):
    with pytest.raises(gf.InputError, match=message):
        LatticeTruss(**arguments)


def test_an_unknown_case_gets_a_suggestion():
    with pytest.raises(gf.InputError, match="Did you mean 'upper'"):
        LatticeTruss().closed_form("uper")


def test_the_table_of_the_page():
    rows = page_table("lattice-truss", "k", "n")
    assert len(rows) == 5
    for k, n, published, computed, formula, solver in rows:
        unit, truss = LatticeTruss(int(n), 1, 1), LatticeTruss(int(n))
        terms = solve_exact(unit.structure(), unit.loads()).deflection_terms(int(n))
        assert truss.k == int(k)
        assert computed.replace("−", "-") == ", ".join(str(terms.get(v, 0)) for v in SLOPES)
        assert published == computed
        response = gf.analyze(truss.structure(), truss.loads(), nonlinear=False)
        assert_printed(formula, 1000 * truss.closed_form().deflection)
        assert_printed(solver, -1000 * response.displacements[int(n), 2])
