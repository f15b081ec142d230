import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest

import gridform as gf
from gridform.structures import induce, induce_deflection, solve_exact
from tests.structures.reference import assert_close

sympy = pytest.importorskip("sympy")
k, a, b, h, P, EA = sympy.symbols("k a b h P EA")
c = sympy.sqrt(a**2 + h**2)


def simply_supported(points, edges, right):
    fixed = np.zeros((len(points), 3), dtype=bool)
    fixed[0, 0] = fixed[[0, right], 2] = True
    return gf.Network([(x, 0, z) for x, z in points], edges, fixed)


def downward(net, nodes):
    loads = np.zeros(net.nodes.shape)
    loads[nodes, 2] = -1
    return loads


def pratt(size, top=lambda i: 1):
    """2k panels of a by h, with diagonals that fall towards mid-span."""
    row = 2 * size + 1
    points = [(i, 0) for i in range(row)] + [(i, top(min(i, row - 1 - i))) for i in range(row)]
    edges = [(i + up, i + up + 1) for up in (0, row) for i in range(row - 1)]
    edges += [(i, i + row) for i in range(row)]
    edges += [(row + i, i + 1) if i < size else (row + i + 1, i) for i in range(row - 1)]
    return simply_supported(points, edges, row - 1)


def warren(size):
    """2k panels of 2a by h."""
    row = 2 * size + 1
    points = [(2 * i, 0) for i in range(row)] + [(2 * i + 1, 1) for i in range(row - 1)]
    edges = [(i, i + 1) for i in range(2 * row - 2) if i != row - 1]
    edges += [(i + side, row + i) for i in range(row - 1) for side in (0, 1)]
    return simply_supported(points, edges, row - 1)


def mast(size):
    """A triangular space mast of k storeys, pushed along x and y at its top."""
    nodes = [(x, y, z) for z in range(size + 1) for x, y in ((0, 0), (1, 0), (0, 1))]
    edges = []
    for low in range(0, 3 * size, 3):
        for i in range(3):
            turn = low + 3 + (i + 1) % 3
            edges += [(low + i, low + 3 + i), (low + i, turn), (low + 3 + i, turn)]
    net = gf.Network(nodes, edges, [0, 1, 2])
    loads = np.zeros(net.nodes.shape)
    loads[-1] = (1, 0.5, -2)
    return net, loads, len(nodes) - 1


def same(found, expected):
    return sympy.simplify(found - expected) == 0


def test_pratt_truss_under_a_central_load():
    # By sections: chords carry iPa/2h, diagonals Pc/2h, and all posts but the middle one P/2.
    found = induce_deflection(lambda n: (pratt(n), downward(pratt(n), n), n))
    known = k * ((2 * k**2 + 1) * a**3 + 3 * c**3 + 3 * h**3) / (6 * h**2)
    assert same(found.expression, P / EA * known)
    assert found.terms["a**3/h**2"].recurrence == (4, -6, 4, -1)


def test_warren_truss_under_a_uniform_load_tends_to_the_beam():
    found = induce_deflection(lambda n: (warren(n), downward(warren(n), range(1, 2 * n)), n))
    chords = found.terms["a**3/h**2"].expression
    # 5wL⁴/384EI, with w = P/2a, L = 4ka and EI = EA h²/2.
    assert sympy.LC(chords, k) == sympy.Rational(5 * 4**4, 384)
    assert same(found.expression, P / EA * k**2 * ((10 * k**2 - 1) * a**3 / 3 + c**3) / h**2)


def test_a_load_off_the_centre_gives_a_ratio():
    found = induce_deflection(lambda n: (warren(n), downward(warren(n), 1), 1))
    # Σ V² over the diagonals, with reactions 1 − 1/2k and 1/2k.
    web = found.terms["(a**2 + h**2)**(3/2)/h**2"]
    assert same(web.expression, 2 - 1 / k)
    assert web.divisor == k
    assert web(1000) == Fraction(1999, 1000)


def test_a_space_truss_under_a_slanting_load_matches_the_general_solver():
    found = induce_deflection(mast, (0, 1, 0))
    net, loads, node = mast(17)
    stretched = net.with_nodes(net.nodes * [1.3, 0.7, 2.1])
    response = gf.analyze(gf.Structure(stretched, EA=5e4), 3 * loads, nonlinear=False)
    value = found(17, a=1.3, b=0.7, h=2.1, P=3, EA=5e4)
    assert value == pytest.approx(response.displacements[node, 1], rel=1e-9)


def test_members_of_different_stiffness_count_in_proportion():
    def family(size):
        net = pratt(size)
        chords = np.arange(len(net.edges)) < 4 * size
        return gf.Structure(net, EA=np.where(chords, 3e5, 1e5)), downward(net, size), size

    assert same(induce_deflection(family).terms["h"].expression, 3 * k / 2)


def test_a_force_by_induction():
    def top_chord(size):
        net = pratt(size)
        return solve_exact(net, downward(net, range(1, 2 * size))).force_densities[3 * size]

    assert same(induce(top_chord).expression, -(k**2) / 2)


@pytest.mark.parametrize(
    "sequence",
    [
        lambda n: 3 * 2**n - n,
        lambda n: int(sympy.fibonacci(n)),
        lambda n: n * (n % 3) + n % 4,
        lambda n: [1, 0, 0, 2, 7][n % 5],
        lambda n: Fraction(n**2 + (-1) ** n, 2 * n + 1),
        lambda n: Fraction(1, 2**n),
        lambda n: 0,
    ],
)
def test_closed_forms_hold_far_from_the_sizes_used(sequence):
    found = induce(sequence)
    assert not set(found.confirmed_on) & set(found.found_from)
    for size in (1, 2, 101, 102):
        assert found(size) == sequence(size)
        assert float(found.expression.subs(k, size).evalf(40, chop=1e-45)) == pytest.approx(
            float(sequence(size)), rel=1e-12
        )


def test_first_sizes_may_break_the_rule():
    found = induce(lambda n: n**2 if n > 2 else 40)
    assert (found.expression, found.valid_from, found(2)) == (k**2, 3, 40)


def test_a_rule_that_fails_on_unseen_sizes_is_not_returned():
    found = induce(lambda n: min(n, 12))
    assert (found.expression, found.valid_from) == (12, 12)
    with pytest.raises(gf.ConvergenceError, match="No linear recurrence"):
        induce(lambda n: int(sympy.prime(n)), most=20)


def test_a_family_with_ever_new_slopes_is_refused():
    def family(size):
        net = pratt(size, top=lambda i: 1 + i)
        return net, downward(net, size), size

    with pytest.raises(gf.ConvergenceError, match="new slope"):
        induce_deflection(family, most=12)


def test_exact_solution_reads_decimals_and_inclined_rollers():
    fixed = [[True] * 3, [False] * 3, [False] * 3]
    net = gf.Network([(0, 0, 0), (0.8, 0, 0), (0.4, 0, 0.3)], [(0, 1), (0, 2), (1, 2)], fixed)
    truss = gf.Structure(net, rollers=gf.Roller(1, (-1, 0, 3)))
    found = solve_exact(truss, downward(net, 2) * 0.6)
    assert found.reactions[1].tolist() == [Fraction(-1, 10), 0, Fraction(3, 10)]
    assert_close(found.forces, [0.3, -0.5, -0.5], 1e-15)


def test_what_cannot_be_solved_exactly_is_refused():
    net = pratt(2)
    loads = downward(net, 2)
    with pytest.raises(gf.MechanismError, match="At size k = 2") as caught:
        induce_deflection(
            lambda n: (net.replace(edges=net.edges[:-1], member_ids=None), loads, 2), start=2
        )
    loose = caught.value
    ends, moves = loose.state.nodes[loose.state.edges], loose.mode[loose.state.edges]
    assert np.abs((np.diff(ends, axis=1) * np.diff(moves, axis=1)).sum(axis=2)).max() < 1e-14
    with pytest.raises(gf.InputError, match="1 more members"):
        solve_exact(net.replace(edges=[*net.edges, (0, 6)], member_ids=None), loads)
    with pytest.raises(gf.InputError, match=r"1\.732.* at nodes 5, 6"):
        solve_exact(net.with_nodes(net.nodes * [1, 1, 3**0.5]), loads)
    with pytest.raises(gf.InputError, match="nothing along y"):
        solve_exact(net, loads[:, [0, 2, 1]])
    with pytest.raises(gf.InputError, match="cable"):
        solve_exact(gf.Structure(net, cables=[0]), loads)
    with pytest.raises(gf.InputError, match="Fractions, not float"):
        induce(lambda n: n / 2)
    with pytest.raises(gf.InputError, match=r"\(truss, loads, node\)"):
        induce_deflection(pratt)


def test_sympy_is_imported_late_and_its_absence_names_the_extra(monkeypatch):
    script = "import sys, gridform.structures; sys.exit('sympy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
    monkeypatch.setitem(sys.modules, "sympy", None)
    with pytest.raises(gf.GridformError, match=r"gridform\[symbolic\]"):
        induce(lambda n: n)
    assert solve_exact(pratt(1), downward(pratt(1), 1)).reactions[0, 2] == Fraction(1, 2)
